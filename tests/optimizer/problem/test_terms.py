"""What is learned is apart from what is wanted."""

import pytest

from tests.support.loops import HISTORY, Loop

PRICED = {"parameters": {"price": 3.0}, "objective": {"minimize": "price * cost"}}


@pytest.mark.parametrize(
    "label",
    [
        {"inputs": {"a": {"description": "Feed"}}},
        {"inputs": {"b": {"unit": "t/h"}}},
        {"outputs": {"load": {"description": "Motor load"}}},
        {"objective": {"name": "steam"}},
        {"constraints": {"capacity": {"description": "From the data sheet"}}},
    ],
)
def test_a_label_changes_no_setpoint(label):
    plain, labelled = Loop(history=HISTORY).run(5), Loop(history=HISTORY).run(5)
    labelled.patch(label)
    assert (labelled.run(4).path == plain.run(4).path).all()


@pytest.mark.parametrize(
    "patch",
    [
        lambda move: {"parameters": {"price": 3 + 0.001 * (move % 2)}},
        lambda move: {"parameters": {"price": 3 + 0.6 * (move % 2)}},
        lambda move: {"constraints": {"capacity": {"expression": f"load <= {1 - 1e-5 * (move % 2)}"}}},
    ],
    ids=["small price", "large price", "limit"],
)
def test_a_definition_that_changes_at_every_step_does_not_hide_a_change_in_the_plant(patch):
    loop = Loop(PRICED, history=HISTORY).shift_load(lambda hour: 0.12 * (hour >= 26))
    for move in range(32):
        loop.patch(patch(move))
        loop.run(1)
    assert len(loop.notices("plant_changed")) == 1
    assert (loop.true("load")[26:] > 1).sum() <= 1
