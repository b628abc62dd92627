import numpy as np
import pytest

from app.plant.checking import check_definition, check_start_within_bounds
from app.plant.compiled import compile_plant
from app.plant.errors import DefinitionError
from app.plant.findings import findings_of
from app.plant.parsing import parse_definition
from app.plant.statement import Statement
from app.rehearsal.stage import Stage
from app.rehearsal.trial import run_trial
from app.tabulating.design import _design
from tests.support.boilers import fuel, house


@pytest.mark.parametrize(
    ("changes", "field", "mend"),
    [
        ({"steam": {"lower": 0}}, "inputs.steam", "Give the least load"),
        ({"steam": {"may_stop": "yes"}}, "inputs.steam.may_stop", "true, false or advisory"),
        ({"steam": {"may_stop": None, "min_run": "3 h"}}, "inputs.steam", "Add may_stop"),
        ({"steam": {"min_rest": ["1 h", "2 h"]}}, "inputs.steam", "Give 4 numbers"),
        ({"steam": {"start_cost": -1}}, "inputs.steam.start_cost", "greater than or equal to 0"),
        ({"steam": {"may_stop": False}}, "outputs.fuel.runs_with", "never stops"),
        ({"outputs": {"fuel": {"runs_with": "stream"}}}, "outputs.fuel.runs_with", "Did you mean 'steam'?"),
        ({"outputs": {"noise": {"runs_with": "steam"}}}, "outputs.noise.runs_with", "as in steam[0]"),
        ({"start": {"steam": [60, 55, 5, 0]}}, "start.steam", "15 to 70, or 0"),
        ({"disturbances": {"demand": {"nominal": 10, "lower": 0}}}, "constraints.balance.expression", "No inputs"),
        ({"tuning": {"preset": "paper"}}, "tuning.learn", "Set this to outputs"),
    ],
)
def test_a_mistake_is_named_with_its_mend(changes, field, mend):
    with pytest.raises(DefinitionError) as caught:
        definition = parse_definition(house(**changes))
        check_definition(definition)
        check_start_within_bounds(definition)

    [problem] = caught.value.problems
    assert problem.field == field and mend in problem.message


def test_a_demand_that_only_fewer_units_can_meet_and_a_model_with_no_answer_at_zero_are_sound():
    changes = {"disturbances": {"demand": {"nominal": 20}}, "model": {"outputs": {"fuel": "20 * log(steam)"}}}
    for start in ([30, 30, 30, 30], [20, 0, 0, 0]):
        definition = parse_definition(house(start={"steam": start}, **changes))
        check_definition(definition)
        assert findings_of(definition).warnings == []


def test_only_a_limit_on_one_unit_alone_rests_with_it():
    limits = {"own": "fuel >= 0.5 * steam", "shared": "sum(fuel) >= 50", "mixed": "fuel[0] + steam[1] >= 50"}
    statement = Statement(parse_definition(house(constraints={name: {"expression": e} for name, e in limits.items()})))

    [values] = statement.values(np.array([[0.0, 20, 30, 0, 50]]), np.array([[77, 25, 35, np.nan]]))
    assert values[0] == 60 and np.isnan(values[statement.rows_of("own")]).tolist() == [True, False, False, True]
    assert values[statement.rows_of("shared") + statement.rows_of("mixed")].tolist() == [-10, 30]


def test_a_table_has_cases_with_each_unit_stopped_and_fits_its_curve_to_the_others():
    definition = parse_definition(house(constraints=None))
    steam = _design(definition, Statement(definition), np.array([True] * 4 + [False]), 60, 0)[:, :4]
    rows = [{"steam": each.tolist(), "fuel": fuel(each).tolist()} for each in steam]
    model = compile_plant(parse_definition(house(model={"outputs": None, "kind": "table", "rows": rows}))).model

    assert ((steam == 0) | (steam >= 15)).all() and (steam == 0).mean(axis=0) == pytest.approx(0.25, abs=0.06)
    assert model.values(np.array([[15.0, 70, 0, 40, 0]]))[0, [0, 1, 3]] == pytest.approx(
        fuel([15, 70, 0, 40])[[0, 1, 3]], rel=1e-3
    )


def test_a_rehearsal_approves_each_stop_and_finds_its_gain():
    definition = Stage.of(house(steam={"may_stop": "advisory"}, start={"steam": [40, 40, 40, 0]})).definition

    trial = run_trial(definition, seed=1, moves=8)
    assert trial.gain > 3 and not trial.is_broken.any()


def test_bounds_that_would_make_a_change_of_grade_jump_are_warned_of():
    definition = parse_definition(house(steam={"max_move": 5}, grades={"low": {"inputs": {"steam": {"upper": 40}}}}))

    [warning] = findings_of(definition).warnings
    assert "may move steam by 30 at once" in warning
