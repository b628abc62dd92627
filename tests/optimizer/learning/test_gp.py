from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, DotProduct, Matern, WhiteKernel

from app.optimizer.learning.constants import NOISE_FLOOR, OFFSET_VARIANCE
from app.optimizer.learning.gp.covariance import Covariance, Factorization
from app.optimizer.learning.gp.data import Points, TrainingSet
from app.optimizer.learning.gp.fitting import fit_with_prior
from app.optimizer.learning.gp.kernels import KERNELS
from app.optimizer.learning.gp.posterior import Posterior
from app.optimizer.learning.gp.priors import LogNormal, Prior
from app.optimizer.learning.gp.terms.drift import Cycle, Drift, Jumps, Trend, Wander
from app.optimizer.learning.gp.terms.mismatch import Bowl, Gain, Shape
from app.optimizer.learning.gp.terms.noise import Noise
from app.optimizer.paper.improvement import expected_improvement
from app.optimizer.paper.likelihood import fit_likelihood
from app.optimizer.problem.clock import Moments
from app.optimizer.search import acquisition

ORACLES = {"squared_exponential": RBF(), "matern32": Matern(nu=1.5), "matern52": Matern(nu=2.5)}
every_kernel = pytest.mark.parametrize("kernel", KERNELS)
SIZES = {"length": 0.8, "level": 0.7, "signal": 0.9, "tilt": 0.4, "gain": 0.3, "noise": 0.04, "steady_noise": 0.03}


def at_ages(age):
    angles = np.outer(age / 2, [1, 2, 3])
    return Moments(age, np.hstack([np.cos(angles), np.sin(angles)]), np.tile(1.0 * (age > 9), (2, 1)))


NOW = at_ages(np.array([-1.0]))


def model(x):
    return np.array([np.sin(x).sum(axis=-1), (x * x).sum(axis=-1)])


def now_at(x):
    return Points(x, model(x), NOW[np.zeros(len(x), dtype=int)])


def training_set(n=14, first=0):
    rng = np.random.default_rng(1)
    x = rng.uniform(-0.5, 0.5, (n, 3))
    y = np.array([np.sin(3 * x[:, 0]) + x[:, 1], 2 + x[:, 2] * x[:, 0]]) + 0.05 * rng.normal(size=(2, n))
    x, y, age = x[first:], y[:, first:], np.arange(n - first, 0, -1.0)
    return TrainingSet(Points(x, model(x), at_ages(age)), y, np.zeros(y.shape), np.ones(y.shape))


def with_every_term(data, kernel):
    points, plane, both = data.points, np.array([[0.3, -0.2, 0.1], [0, 0, 0]]), np.ones(2)
    rhythms = [Wander(), Trend(), Cycle(), Jumps()]
    terms = [
        Shape(points, KERNELS[kernel], plane, np.array([[1, 0, 1], [1, 1, 1]]), both, True),
        Gain(points),
        Bowl(points, np.array([[True, False, True], [False, False, False]])),
        Drift(points, rhythms, np.ones((2, len(rhythms)))),
    ]
    return Covariance(data, terms, Noise(data, 1 + points.f**2, both, both))


def standing_still(data, kernel):
    shape = Shape(data.points, KERNELS[kernel], np.zeros((2, 3)), np.ones((2, 3)), np.zeros(2), True)
    return Covariance(data, [shape, Gain(data.points)], Noise(data, data.count, np.ones(2), np.zeros(2)))


def some_theta(covariance):
    sizes = [SIZES.get(each.name, 0.02) for each in covariance.hyperparameters]
    return np.log(sizes) + 0.2 * np.random.default_rng(2).normal(size=(2, len(sizes)))


def some_prior(covariance):
    """For two elements of one instrument."""
    medians = np.exp(some_theta(covariance) + np.random.default_rng(3).normal(size=covariance.active.shape)).T
    beliefs = [
        LogNormal(median, 1.3, 1.3 if each.name == "length" else 0.8, each.name == "length", each.name == "noise")
        for each, median in zip(covariance.hyperparameters, medians, strict=True)
    ]
    return Prior(beliefs, np.full((2, 2), 0.5))


def posterior_of(covariance):
    return Posterior(Factorization(covariance, some_theta(covariance)), NOW)


@every_kernel
def test_likelihood_mean_and_variance_match_scikit_learn(kernel):
    data = training_set()
    covariance = standing_still(data, kernel)
    covariance.active[:, covariance.columns_of("gain")] = 0
    posterior = posterior_of(covariance)
    factors, x = posterior.factors, np.random.default_rng(2).uniform(-1, 1, (9, 3))
    mean, sd = posterior.predict(now_at(x))
    for row, theta in enumerate(factors.theta):
        lengths = np.exp(theta[:3])
        signal, tilt, noise = np.exp(2 * theta[covariance.columns_of("signal", "tilt", "noise")])
        noise += NOISE_FLOOR**2
        smooth, trend = ConstantKernel(signal) * ORACLES[kernel], tilt * DotProduct(1e-12)
        oracle = GaussianProcessRegressor(
            smooth + trend + OFFSET_VARIANCE + WhiteKernel(noise), alpha=0, optimizer=None
        )
        oracle.fit(data.points.x / lengths, data.y[row] - factors.mean[row])
        expected_mean, expected_sd = oracle.predict(x / lengths, return_std=True)
        assert -factors.negative_log_likelihood()[row] == pytest.approx(oracle.log_marginal_likelihood_value_)
        assert mean[row] == pytest.approx(expected_mean + factors.mean[row])
        assert sd[row] ** 2 + noise == pytest.approx(expected_sd**2)


@every_kernel
def test_hyperparameter_gradient_matches_finite_differences(kernel):
    data = training_set()
    data.y[1, 3], data.count[0, 2] = np.nan, 4
    covariance = with_every_term(data, kernel)
    theta, prior = some_theta(covariance), some_prior(covariance)

    def loss(flat):
        at = flat.reshape(theta.shape)
        return (Factorization(covariance, at).negative_log_likelihood() + prior.penalty(at)[0]).sum()

    exact = Factorization(covariance, theta).gradient() + prior.penalty(theta)[1]
    assert exact.ravel() == pytest.approx(approx_fprime(theta.ravel(), loss, 1e-6), abs=2e-4)


@every_kernel
def test_input_gradients_match_finite_differences(kernel):
    posterior = posterior_of(with_every_term(training_set(), kernel))
    x = np.array([0.1, -0.3, 0.6])
    mean, sd, *gradients = posterior.linearize(x, model(x), np.array([np.cos(x), 2 * x]))
    for which, (value, gradient) in enumerate(zip((mean, sd), gradients, strict=True)):

        def predicted(at, which=which):
            return posterior.predict(now_at(at[None]))[which][:, 0]

        assert value == pytest.approx(predicted(x))
        assert gradient == pytest.approx(approx_fprime(x, predicted, 1e-7), abs=1e-5)


def test_a_missing_output_and_leaving_one_out_equal_dropping_the_point():
    data = training_set()
    y = data.y.copy()
    y[:, 0] = np.nan
    whole, masked, dropped = (
        posterior_of(with_every_term(each, "matern52")) for each in (data, replace(data, y=y), training_set(first=1))
    )
    assert masked.factors.negative_log_likelihood() == pytest.approx(dropped.factors.negative_log_likelihood())
    sd = dropped.predict(data.points)[1]
    expected = sd[:, 0] ** 2 + whole.factors.noise_variance[:, 0]
    assert whole.factors.leave_one_out()[1][:, 0] ** 2 == pytest.approx(expected)


@pytest.mark.parametrize("rhythm", [Wander(), Trend(), Cycle(), Jumps()], ids=lambda rhythm: rhythm.name)
def test_each_way_of_changing_is_a_covariance_over_past_and_future(rhythm):
    when = at_ages(np.random.default_rng(0).uniform(-5, 400, 40))
    pattern = np.broadcast_to(rhythm.pattern(when, when), (2, 40, 40))[0]
    assert np.linalg.eigvalsh(pattern).min() > -1e-9 * pattern.max()
    assert pattern.diagonal() == pytest.approx(np.broadcast_to(rhythm.variance(when), (2, 40))[0])


def test_both_fits_find_the_noise():
    covariance = standing_still(training_set(n=70), "matern52")
    with_prior = fit_with_prior(covariance, some_prior(covariance), np.nan * some_theta(covariance))
    for theta in (with_prior, fit_likelihood(covariance, None, np.random.default_rng(0))):
        assert np.exp(theta[:, covariance.columns_of("noise")]) == pytest.approx(0.05, rel=0.3)


@pytest.mark.parametrize(
    "acquire",
    [
        expected_improvement(1.0, 2.0),
        expected_improvement(-40.0, 2.0),
        acquisition.improbability_of_feasibility(np.array([False, True, True])),
        acquisition.lower_confidence_bound(2.0, 0.3, 1.5, 3),
    ],
)
def test_acquisition_partials_match_finite_differences(acquire):
    both = np.array([0.7, -0.2, 0.4, 0.5, 0.3, 0.2])
    _, by_mean, by_sd = acquire(both[:3], both[3:])
    numeric = approx_fprime(both, lambda z: acquire(z[:3], z[3:])[0], 1e-7)
    assert np.concatenate([by_mean, by_sd]) == pytest.approx(numeric, abs=1e-4)


def test_expected_improvement_matches_sampling():
    samples = np.random.default_rng(0).normal(1.3, 0.5, 400_000)
    value = expected_improvement(1.0, 1.0)(np.array([1.3]), np.array([0.5]))[0]
    assert np.exp(-np.sinh(value)) == pytest.approx(np.maximum(1 - samples, 0).mean(), rel=0.02)


def test_a_difference_is_surer_than_its_two_ends_when_they_are_close():
    posterior = posterior_of(with_every_term(training_set(), "matern52"))
    x = np.array([[0.9, 0.9, 0.9], [0.9, 0.9, 0.88]])
    mean, sd = posterior.predict(now_at(x))
    ends, change_sd = posterior.difference(now_at(x))
    assert ends == pytest.approx(mean)
    assert (np.abs(sd[:, 0] - sd[:, 1]) <= change_sd).all()
    assert (change_sd < 0.2 * sd[:, 0]).all()
