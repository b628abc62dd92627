from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, DotProduct, Matern, WhiteKernel

from app.optimizer.learning.gp.covariance import (
    GAIN,
    LEVEL,
    NOISE,
    NOISE_FLOOR,
    SIGNAL,
    STEADY_NOISE,
    TREND,
    WALK,
    Factorization,
    TrainingSet,
)
from app.optimizer.learning.gp.fitting import fit_likelihood, fit_with_prior
from app.optimizer.learning.gp.kernels import KERNELS
from app.optimizer.learning.gp.posterior import Posterior
from app.optimizer.learning.gp.priors import Prior
from app.optimizer.search import acquisition

ORACLES = {"squared_exponential": RBF(), "matern32": Matern(nu=1.5), "matern52": Matern(nu=2.5)}
every_kernel = pytest.mark.parametrize("kernel", KERNELS)


def model(x):
    return np.array([np.sin(x).sum(axis=-1), (x * x).sum(axis=-1)])


def training_set(kernel, n=14, noise=0.05):
    rng = np.random.default_rng(1)
    x = rng.uniform(-0.5, 0.5, (n, 3))
    y = np.array([np.sin(3 * x[:, 0]) + x[:, 1], 2 + x[:, 2] * x[:, 0]]) + noise * rng.normal(size=(2, n))
    data = TrainingSet(
        x=x,
        y=y,
        f=model(x),
        plane=np.array([[0.3, -0.2, 0.1], [0, 0, 0]]),
        known_variance=np.zeros((2, n)),
        steady_share=rng.uniform(0.5, 2, (2, n)),
        count=np.ones((2, n)),
        age=np.arange(n, 0, -1.0),
        changes_since=1.0 * (np.arange(n) < 5),
        relevant=np.ones((2, 3), dtype=bool),
        active=np.ones((2, 9), dtype=bool),
        constant=0.7,
        kernel=KERNELS[kernel],
    )
    theta = np.log([0.5, 0.8, 1.3, 0.7, 0.04, 0.9, 0.4, 0.3, 0.08, 0.01, 0.005, 0.1]) + 0.2 * rng.normal(size=(2, 12))
    return data, theta


def some_prior(theta):
    """For two elements of one instrument."""
    mean = theta + np.random.default_rng(3).normal(size=theta.shape)
    sd_below = np.where(np.arange(12) < 3, 1.3, 0.8) * np.ones_like(theta)
    return Prior(mean, np.full(theta.shape, 1.3), sd_below, np.full((2, 2), 0.5))


@every_kernel
def test_likelihood_mean_and_variance_match_scikit_learn(kernel):
    data, theta = training_set(kernel)
    data.active[:, [LEVEL, STEADY_NOISE, GAIN, *range(WALK, 0)]] = False
    factors = Factorization(data, theta)
    points = np.random.default_rng(2).uniform(-1, 1, (9, 3))
    mean, sd = Posterior(factors).predict(points, model(points))
    for row in range(2):
        lengths, variance = np.exp(theta[row, :3]), np.exp(2 * theta[row])
        noise = variance[NOISE] + NOISE_FLOOR**2
        smooth, trend = ConstantKernel(variance[SIGNAL]) * ORACLES[kernel], variance[TREND] * DotProduct(1e-12)
        oracle = GaussianProcessRegressor(smooth + trend + data.constant + WhiteKernel(noise), alpha=0, optimizer=None)
        oracle.fit(data.x / lengths, data.y[row] - factors.mean[row])
        expected_mean, expected_sd = oracle.predict(points / lengths, return_std=True)
        assert -factors.negative_log_likelihood()[row] == pytest.approx(oracle.log_marginal_likelihood_value_)
        assert mean[row] == pytest.approx(expected_mean + factors.mean[row])
        assert sd[row] ** 2 + noise == pytest.approx(expected_sd**2)


@every_kernel
def test_hyperparameter_gradient_matches_finite_differences(kernel):
    data, theta = training_set(kernel)
    data.y[1, 3], data.count[0, 2], data.relevant[0, 1] = np.nan, 4, False
    prior = some_prior(theta)

    def loss(flat):
        at = flat.reshape(theta.shape)
        return (Factorization(data, at).negative_log_likelihood() + prior.penalty(at)[0]).sum()

    exact = Factorization(data, theta).gradient() + prior.penalty(theta)[1]
    assert exact.ravel() == pytest.approx(approx_fprime(theta.ravel(), loss, 1e-6), abs=2e-4)


@every_kernel
def test_input_gradients_match_finite_differences(kernel):
    posterior = Posterior(Factorization(*training_set(kernel)))
    x = np.array([0.1, -0.3, 0.6])
    mean, sd, *gradients = posterior.linearize(x, model(x), np.array([np.cos(x), 2 * x]))
    for which, (value, gradient) in enumerate(zip((mean, sd), gradients, strict=True)):

        def predicted(at, which=which):
            return posterior.predict(at[None], model(at[None]))[which][:, 0]

        assert value == pytest.approx(predicted(x))
        assert gradient == pytest.approx(approx_fprime(x, predicted, 1e-7), abs=1e-5)


def test_a_missing_output_and_leaving_one_out_equal_dropping_the_point():
    data, theta = training_set("matern52")
    whole = Factorization(data, theta)
    y = data.y.copy()
    y[:, 0] = np.nan
    masked = Factorization(replace(data, y=y), theta)
    by_row = {name: getattr(data, name)[:, 1:] for name in ("y", "f", "known_variance", "steady_share", "count")}
    by_point = {name: getattr(data, name)[1:] for name in ("x", "age", "changes_since")}
    dropped = Factorization(replace(data, **by_row, **by_point), theta)
    assert masked.negative_log_likelihood() == pytest.approx(dropped.negative_log_likelihood())
    _, sd = Posterior(dropped).predict(data.x[:1], data.f[:, :1], (data.age[:1], data.changes_since[:1]))
    assert whole.leave_one_out()[1][:, 0] ** 2 == pytest.approx(sd[:, 0] ** 2 + whole.noise[:, 0])


def test_both_fits_find_the_noise():
    data, theta = training_set("matern52", n=70)
    data.active[:, [LEVEL, STEADY_NOISE, *range(WALK, 0)]] = False
    prior = some_prior(theta)
    for theta in (fit_with_prior(data, prior, None), fit_likelihood(data, None, np.random.default_rng(0))):
        assert np.exp(theta[:, NOISE]) == pytest.approx(0.05, rel=0.3)


@pytest.mark.parametrize(
    "acquire",
    [
        acquisition.expected_improvement(1.0, 2.0),
        acquisition.expected_improvement(-40.0, 2.0),
        acquisition.improbability_of_feasibility(np.array([0.0, 1.0, 1.0])),
        acquisition.with_optimism(
            acquisition.lower_confidence_bound(0.0, 0.3, 1.5, 3), np.array([1.0, 0.0, 2.0]), np.full(3, 0.28)
        ),
        acquisition.with_learning_bonus(
            acquisition.lower_confidence_bound(2.0, 0.3, 1.5, 3), np.array([0, 1.0, 2.0]), np.array([0.1, 0.2, 0.3])
        ),
    ],
)
def test_acquisition_partials_match_finite_differences(acquire):
    both = np.array([0.7, -0.2, 0.4, 0.5, 0.3, 0.2])
    _, by_mean, by_sd = acquire(both[:3], both[3:])
    numeric = approx_fprime(both, lambda z: acquire(z[:3], z[3:])[0], 1e-7)
    assert np.concatenate([by_mean, by_sd]) == pytest.approx(numeric, abs=1e-4)


def test_expected_improvement_matches_sampling():
    samples = np.random.default_rng(0).normal(1.3, 0.5, 400_000)
    value = acquisition.expected_improvement(1.0, 1.0)(np.array([1.3]), np.array([0.5]))[0]
    assert np.exp(-np.sinh(value)) == pytest.approx(np.maximum(1 - samples, 0).mean(), rel=0.02)


def test_a_difference_is_surer_than_its_two_ends_when_they_are_close():
    posterior = Posterior(Factorization(*training_set("matern52")))
    x = np.array([[0.9, 0.9, 0.9], [0.9, 0.9, 0.88]])
    mean, sd = posterior.predict(x, model(x))
    change, change_sd = posterior.difference(x, model(x))
    assert change == pytest.approx(mean[:, 0] - mean[:, 1])
    assert (np.abs(sd[:, 0] - sd[:, 1]) <= change_sd).all()
    assert (change_sd < 0.2 * sd[:, 0]).all()
