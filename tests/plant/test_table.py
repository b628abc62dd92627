import itertools

import numpy as np
import pytest

from app.optimizer.queries import predict
from app.plant.checking import check_definition
from app.plant.compiled import compile_plant
from app.plant.errors import DefinitionError
from app.plant.findings import findings_of
from app.plant.parsing import parse_definition
from tests.support.loops import BOWL, BOWL_OPTIMUM, Loop

SHAPES = {
    "wavy": lambda a, b: np.sin(4 * a) * np.cos(3 * b),
    "ridge": lambda a, b: np.tanh(6 * (a - b)),
    "steep": lambda a, b: np.exp(9 * a - 5 * b * b),
    "one input": lambda a, b: np.sqrt(a + 0.1),
}


def rows_of(cost, points, fails=lambda a, b: False):
    failed = {"cost": None, "load": None}
    return [
        {"a": a, "b": b} | (failed if fails(a, b) else {"cost": float(cost(a, b)), "load": 0.8 * a + 0.7 * b})
        for a, b in np.asarray(points).tolist()
    ]


def scattered(count, seed=0):
    return np.random.default_rng(seed).random((count, 2))


def checked(rows, **changes):
    definition = parse_definition(BOWL | {"model": {"kind": "table", "rows": rows}} | changes)
    check_definition(definition)
    return definition


def model_of(rows):
    return compile_plant(checked(rows)).model


def as_patch(rows):
    return {"model": {"kind": "table", "outputs": None, "rows": rows}}


def rough_bowl(a, b):
    return (a - 0.5) ** 2 + (b - 0.9) ** 2


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_the_fit_is_as_good_as_it_says_and_its_derivatives_are_exact(shape):
    model, fresh = model_of(rows_of(shape, scattered(150))), 0.05 + 0.9 * scattered(200, seed=1)
    scale = np.log if model.curves[0].is_logarithmic else np.asarray
    error = np.sqrt(np.mean((scale(model.values(fresh)[:, 0]) - scale(shape(*fresh.T))) ** 2))
    assert error < 0.01 * np.ptp(scale(shape(*fresh.T))) and error < 3 * model.curves[0].error + 1e-6
    points = 1.6 * fresh[:20] - 0.3
    for leaning in (0.0, 0.5):
        slopes = [model.values(points + h, leaning) - model.values(points - h, leaning) for h in 1e-5 * np.eye(2)]
        assert model.derivatives(points, leaning)[1] == pytest.approx(np.stack(slopes, 2) / 2e-5, rel=1e-3, abs=1e-4)


def test_an_input_that_does_not_matter_has_no_slope_at_all():
    slopes = model_of(rows_of(SHAPES["one input"], scattered(60))).derivatives(scattered(9))[1]
    assert (slopes[:, 0, 1] == 0).all() and (slopes[:, 0, 0] > 0).all()


def test_a_coarse_grid_does_not_sag_between_its_levels():
    def shape(a, b):
        return np.sin(7 * a) * (1 + b)

    model = model_of(rows_of(shape, list(itertools.product(np.linspace(0, 1, 40), (0.0, 0.5, 1.0)))))
    assert model.values(scattered(99))[:, 0] == pytest.approx(shape(*scattered(99).T), abs=0.1)


def test_failures_that_lie_together_have_no_answer_and_scattered_ones_are_bridged():
    corner = model_of(rows_of(rough_bowl, scattered(80), fails=lambda a, b: a + b > 1.5))
    assert np.isnan(corner.values(np.array([[0.95, 0.9], [0.5, 0.5]]))[:, 0]).tolist() == [True, False]
    for seed in range(10):
        points = scattered(60, seed)
        unlucky = model_of(rows_of(rough_bowl, points, fails=lambda a, b, first=points[:6, 0]: a in first))
        assert unlucky.values(points[:6])[:, 0] == pytest.approx(rough_bowl(*points[:6].T), abs=1e-3)


def test_a_table_leads_to_the_plants_optimum_even_where_its_cases_failed():
    rows = rows_of(rough_bowl, scattered(80), fails=lambda a, b: a > 0.45 and b < 0.7)
    assert Loop(as_patch(rows)).run(30).point == pytest.approx(BOWL_OPTIMUM, abs=0.08)


def test_outside_its_cases_a_table_is_trusted_less_than_the_same_equations():
    history, doubts = [(0.1, 0.1), (0.2, 0.1), (0.1, 0.2), (0.2, 0.2)], []
    for changes in (None, as_patch(rows_of(rough_bowl, 0.4 * scattered(40)))):
        loop = Loop(changes, history=history)
        found = predict(loop.definition, {}, loop.measurements, [{"a": 0.3, "b": 0.25}, {"a": 0.9, "b": 0.25}])
        doubts.append([item.constraints["capacity"].sd for item in found])
    inside, outside = np.divide(doubts[1], doubts[0])
    assert inside == pytest.approx(1, abs=0.1) and outside > 1.3
    assert "trusted less" in findings_of(loop.definition).warnings[0]


GOOD = rows_of(rough_bowl, scattered(9))


@pytest.mark.parametrize(
    ("rows", "field", "message"),
    [
        ([], "model.rows", "no cases"),
        (GOOD[:3], "model.rows", "at least 4"),
        (GOOD[:1] * 9, "model.rows", "the same inputs"),
        (rows_of(rough_bowl, scattered(9), lambda a, b: True), "model.rows", "No case has an output"),
        ([*GOOD, {"a": 1, "b": 1, "cost": 1}], "model.rows.9.load", "as null if the case failed"),
        ([*GOOD, GOOD[0] | {"lod": 1}], "model.rows.9.lod", "Did you mean 'load'?"),
        ([*GOOD, GOOD[0] | {"a": None}], "model.rows.9.a", "finite number"),
        ([*GOOD, GOOD[0] | {"cost": [1, 2]}], "model.rows.9.cost", "finite number"),
        ([*GOOD, [1, 2, 3, 4]], "model.rows.9", "mapping"),
        (GOOD * 1200, "model.rows", "limit of 10,000 cases"),
        (rows_of(rough_bowl, scattered(80), lambda a, b: a + b < 0.7), "model.rows", "no answer at the start"),
    ],
)
def test_a_table_that_will_not_do_is_refused(rows, field, message):
    with pytest.raises(DefinitionError) as refusal:
        checked(rows)
    [problem] = refusal.value.problems
    assert problem.field == field and message in problem.message
