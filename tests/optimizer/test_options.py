"""Each option has a test here that fails if the option is ignored."""

import math

import numpy as np
import pytest

from app.optimizer.queries import diagnose
from app.plant.tuning import Tuning
from tests.support.loops import HISTORY, Loop, bowl

PAPER = {"preset": "paper", "solver": "slsqp", "starts": 2, "radius": 0.1}


def paper(changes=None, **options):
    return Loop(changes, history=HISTORY, **PAPER | options)


def radius_after(loop, **readings):
    loop.ask()
    loop.measure(**readings)
    return loop.ask().trust_region.radius


def test_the_paper_preset_is_the_published_algorithm():
    tuning = Tuning(preset="paper")
    assert (tuning.acquisition, tuning.kernel, tuning.solver, tuning.starts) == (
        "ei",
        "squared_exponential",
        "ipopt",
        20,
    )
    assert (tuning.eta1, tuning.eta2, tuning.gamma_red, tuning.gamma_inc, tuning.max_radius) == (
        0.2,
        0.8,
        0.8,
        1.2,
        0.7,
    )
    assert (tuning.constraint_backoff, tuning.criticality, tuning.lcb_weight) == (0, None, 3)
    assert Tuning(preset="paper", risk=0.05).constraint_backoff is None


@pytest.mark.parametrize(
    ("base", "option"),
    [
        (PAPER, {"acquisition": "lcb"}),
        (PAPER, {"acquisition": "none"}),
        (PAPER | {"acquisition": "lcb"}, {"lcb_weight": 0.5}),
        (PAPER, {"incumbent": "best_reading"}),
        (PAPER, {"kernel": "matern32"}),
        (PAPER, {"kernel": "matern52"}),
        (PAPER, {"fit": "priors"}),
        (PAPER, {"acceptance": "posterior"}),
        (PAPER, {"seed": 1}),
        ({}, {"acquisition": "ei"}),
        ({}, {"lcb_weight": 3}),
        ({}, {"kernel": "squared_exponential"}),
        ({}, {"fit": "likelihood"}),
        ({}, {"acceptance": "ratio"}),
        ({}, {"learn": "functions"}),
        (PAPER, {"learn": "outputs", "fit": "priors"}),
        ({"radius": 0.05}, {"gamma_inc": 1.0}),
    ],
    ids=lambda value: "paper" if value.get("preset") else ",".join(f"{k}={v}" for k, v in value.items()),
)
@pytest.mark.slow
def test_an_option_changes_the_path(base, option):
    def path(tuning):
        return Loop(history=HISTORY, noise=0.01, **tuning).run(9).path

    assert np.abs(path(base) - path(base | option)).max() > 1e-4


def test_ipopt_and_slsqp_find_the_same_move_by_different_roads():
    slsqp, ipopt = (paper(solver=solver, radius=0.6, acquisition="none").run(1).point for solver in ("slsqp", "ipopt"))
    assert ipopt == pytest.approx(slsqp, abs=5e-3)
    assert ipopt != slsqp


def test_more_starts_escape_a_local_optimum():
    two_wells = {
        "objective": {"minimize": "-exp(-200 * (a - 0.2)^2) - 3 * exp(-30 * (a - 0.8)^2)"},
        "constraints": None,
    }
    found = [paper(two_wells, radius=0.7, starts=starts).run(1).point[0] for starts in (1, 10)]
    assert found == pytest.approx([0.2, 0.8], abs=0.02)


def test_without_the_model_the_path_is_that_of_a_definition_with_none():
    ignored, absent = paper(use_model=False).run(3).path, paper({"model": None}).run(3).path
    assert ignored == pytest.approx(absent)
    assert ignored != pytest.approx(paper().run(3).path, abs=1e-4)


@pytest.mark.parametrize(
    ("noise", "believed"),
    [("known", [True, True]), ("estimated", [False, False]), ({"cost": "estimated"}, [False, True])],
)
def test_stated_noise_is_believed_or_estimated_for_each_output(noise, believed):
    loop = Loop({"outputs": {"cost": {"noise": 0.3}, "load": {"noise": 0.3}}}, history=HISTORY)
    loop.patch({"tuning": {"noise": noise}})
    report = diagnose(loop.definition, {}, loop.measurements)
    assert [
        part.noise == pytest.approx(0.3, rel=0.02) for part in (report.objective, report.constraints["capacity"])
    ] == believed


def test_constraints_can_be_relaxed_on_the_mean_or_tightened():
    for backoff in (-1, 0, 2):
        limit = (
            paper(constraint_backoff=backoff, radius=0.7, acquisition="none").ask().predicted.constraints["capacity"]
        )
        assert limit.margin / limit.sd == pytest.approx(backoff, abs=0.05)


@pytest.mark.parametrize(("risk", "own", "expected"), [(0.01, None, 0.01), (0.2, None, 0.2), (0.2, 0.001, 0.001)])
def test_a_move_to_a_limit_takes_the_accepted_risk(risk, own, expected):
    loop = Loop({"constraints": {"capacity": {"risk": own}}}, history=HISTORY, risk=risk).run(4)
    # The limits' shares of the risk are set with a tenth to spare.
    assert 0.85 * expected <= loop.last.predicted.constraints["capacity"].violation_probability <= 1.01 * expected


def test_two_active_limits_share_the_risk():
    changes = {"outputs": {"lean": {}}, "constraints": {"balance": {"expression": "lean <= 0"}}}
    loop = Loop(
        changes, plant=lambda a, b: bowl(a, b) | {"lean": a - b - 0.02}, history=[(0.1, 0.3), (0.3, 0.35), (0.2, 0.4)]
    )
    totals = [sum(c.violation_probability for c in d.predicted.constraints.values()) for d in loop.run(12).decisions]
    assert max(totals[2:]) <= 0.0152
    assert set(loop.last.explanation.shadow_prices) == {"capacity", "balance"}


@pytest.mark.parametrize(("relaxable", "accepted"), [(False, False), (True, True)])
def test_only_an_unrelaxable_violation_is_backtracked(relaxable, accepted):
    loop = paper({"constraints": {"capacity": {"relaxable": relaxable}}}, noise=1e-3)
    move = loop.ask().inputs
    loop.measure(load=1.01)
    assert loop.ask().trust_region.center == pytest.approx(move if accepted else {"a": 0.2, "b": 0.2})
    assert bool(loop.notices("move_rejected")) != accepted


@pytest.mark.parametrize(
    ("options", "readings", "radius"),
    [
        ({}, {}, 0.12),
        ({"gamma_inc": 2.0}, {}, 0.2),
        ({"max_radius": 0.11}, {}, 0.11),
        ({"radius": 0.05}, {}, 0.06),
        ({}, {"cost": 0.55}, 0.1),
        ({"eta2": 0.3}, {"cost": 0.55}, 0.12),
        ({"eta1": 0.6}, {"cost": 0.55}, 0.08),
        ({}, {"cost": 0.7}, 0.08),
        ({"gamma_red": 0.5}, {"cost": 0.7}, 0.05),
        ({"min_radius": 0.09}, {"cost": 0.7}, 0.09),
        ({}, {"load": 1.01}, 0.08),
        ({"shrink_on_violation": False}, {"load": 1.01}, 0.1),
    ],
    ids=str,
)
def test_the_radius_follows_the_published_rules(options, readings, radius):
    assert radius_after(paper(**options), **readings) == pytest.approx(radius)


def test_a_rise_that_was_predicted_is_not_accepted():
    loop = paper()
    loop.ask()
    loop.state["open_move"]["predicted_decrease"] = -0.05
    loop.measure(cost=0.66)
    assert loop.ask().trust_region.center == pytest.approx({"a": 0.2, "b": 0.2})


def test_a_measurement_elsewhere_is_only_data_unless_it_names_the_setpoint():
    for setpoint_id, radius in ((None, 0.1), (7, 0.08)):
        loop = paper()
        loop.ask()
        loop.measure({"a": 0.0, "b": 0.1}, setpoint_id=setpoint_id)
        assert loop.ask(open_setpoint_id=7).trust_region.radius == pytest.approx(radius)


@pytest.mark.parametrize(("shrink", "radius"), [(True, 0.08), (False, 0.1)])
def test_an_infeasible_subproblem_keeps_the_centre(shrink, radius):
    changes = {"outputs": {"load": {"noise": 0.3}}}
    decision = paper(changes, constraint_backoff=10, shrink_on_infeasible=shrink, fit="priors").ask()
    assert (decision.status, decision.inputs) == ("holding", pytest.approx({"a": 0.2, "b": 0.2}))
    assert decision.trust_region.radius == pytest.approx(radius)


def test_criticality_uses_the_gradient_along_the_active_limit():
    def radius(a, b, **options):
        history = [*HISTORY, (0.5, 0.4), (0.6, 0.3), (0.4, 0.55), (a, b)]
        return Loop({"start": {"a": a, "b": b}}, history=history, noise=0, **PAPER | options).ask().trust_region.radius

    assert radius(0.55, 0.45, criticality=1.0) == pytest.approx(0.08)
    assert radius(0.55, 0.45) == radius(0.2, 0.8, criticality=1.0) == radius(0.3, 0.3, criticality=1.0) == 0.1


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({}, [1, 2, 3, 4, 5, 6]),
        ({"memory": "latest", "memory_size": 3}, [4, 5, 6]),
        ({"memory": "nearest", "memory_size": 3}, [1, 2, 6]),
        ({"merge_radius": 0.15}, [3, 4, 5, 6]),
    ],
    ids=str,
)
def test_memory_chooses_the_training_points(options, kept):
    assert paper(**options).run(1).state["landmarks"] == kept


def test_hyperparameters_are_refitted_every_k_moves():
    loop = paper(refit_every=3)
    fits = [np.array(loop.run(1).state["hyperparameters"]) for _ in range(4)]
    assert [np.allclose(fit, fits[0]) for fit in fits] == [True, True, True, False]


@pytest.mark.parametrize(("startup", "inputs_moved"), [("axes", 1), ("sobol", 2)])
def test_start_up_probes_along_axes_or_sobol_directions(startup, inputs_moved):
    loop = Loop(**PAPER, startup=startup, probe_size=0.1).run(3)
    for point in loop.path[1:]:
        assert np.count_nonzero(np.abs(point - 0.2) > 1e-9) == inputs_moved
        assert math.dist(point, (0.2, 0.2)) == pytest.approx(0.1)


def test_the_first_radius_can_come_from_the_confidence_that_history_gives():
    def radius(spread):
        history = (0.4 + spread * np.random.default_rng(0).uniform(-1, 1, (12, 2))).tolist()
        return (
            Loop({"start": {"a": 0.4, "b": 0.4}}, history=history, radius="confidence", max_radius=1.0)
            .ask()
            .trust_region.radius
        )

    assert radius(0.4) > 1.5 * radius(0.03)


@pytest.mark.parametrize("screen", [True, False])
def test_screening_can_be_switched_off(screen):
    loop = Loop(history=HISTORY, screen_readings=screen).run(8)
    loop.measure(cost=50.0)
    assert bool(loop.ask().flagged) == screen


@pytest.mark.slow
def test_tracking_drift_keeps_a_creeping_limit_and_without_it_the_risk_checks_itself():
    def margins(track):
        loop = Loop(history=HISTORY, track_drift=track, screen_readings=False).run(15)
        loads = []
        for move in range(60):
            loop.plant = lambda a, b, creep=0.0004 * move: bowl(a, b) | {"load": a + b + creep}
            loads.append(loop.plant(*loop.run(1).point)["load"])
        return 1 - np.array(loads)

    tracked, untracked = margins(True), margins(False)
    assert np.mean(tracked < 0) < 0.1 and np.mean(untracked < 0) < 0.2
    assert not np.array_equal(tracked, untracked)
