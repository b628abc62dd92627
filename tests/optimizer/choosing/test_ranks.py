"""When not every limit can be met, the last rank gives way, and as little as it must."""

import pytest

from app.optimizer.guard.holding import hold
from tests.support.loops import Loop, bowl

MODEL = {"cost": "(a - 0.5)^2 + (b - 0.9)^2", "load": "0.8 * a + 0.7 * b", "rate": "1.1 * (a + b)"}


def with_an_order(order, capacity=None, **more):
    """The order asks for more than the capacity allows, whichever way the inputs share it."""
    constraints = {"order": order, "capacity": capacity or {}, **more}
    changes = {"outputs": {"rate": {}}, "constraints": constraints, "model": {"outputs": MODEL}}
    return Loop(changes, plant=lambda a, b: bowl(a, b) | {"rate": a + b})


@pytest.mark.parametrize("place", [{"rank": 2}, {"relaxable": True}], ids=["rank", "relaxable"])
@pytest.mark.parametrize("quantity", ["rate", "a + b"], ids=["measured", "known"])
def test_a_later_limit_gives_way_by_the_least_and_the_rest_is_optimised(place, quantity):
    loop = with_an_order({"expression": f"{quantity} >= 1.3", **place}).run(25)
    assert (loop.true("load") > 1).sum() <= 1
    assert sum(loop.point) > 0.97
    assert loop.point == pytest.approx((0.55, 0.45), abs=0.1)
    assert "gives up order (by about 0.3" in loop.last.reason


def test_the_order_of_the_ranks_decides():
    loop = with_an_order({"expression": "rate >= 1.3"}, capacity={"rank": 2}).run(25)
    assert 1.3 <= sum(loop.point) < 1.33
    assert "gives up capacity" in loop.last.reason


def test_a_third_rank_is_still_met_where_the_second_cannot_be():
    loop = with_an_order({"expression": "rate >= 1.3", "rank": 2}, trim={"expression": "a <= 0.3", "rank": 3}).run(25)
    assert loop.point == pytest.approx((0.3, 0.7), abs=0.03)
    assert "trim" not in loop.last.reason.split(" and calls for")[0]


def test_a_limit_that_can_be_met_again_is():
    loop = with_an_order({"expression": "a + b >= 1.3", "rank": 2}).run(15)
    loop.patch({"constraints": {"capacity": {"expression": "load <= 1.33"}}})
    assert sum(loop.run(8).point) >= 1.3
    assert loop.last.status in ("optimizing", "converged")


def test_a_plant_that_is_held_is_not_sent_to_a_limit_that_had_given_way():
    loop = with_an_order({"expression": "a + b >= 1.3", "rank": 2}).run(15)
    assert sum(hold(loop.definition, loop.state, loop.measurements, "Held.").inputs.values()) <= 1
    for _ in range(5):
        loop.ask()
        loop.measure(rate=None, load=None)
    assert loop.last.status == "holding"
    assert sum(loop.point) <= 1


def test_of_two_known_limits_that_a_disturbance_sets_at_odds_the_first_holds():
    limits = {"supply": {"expression": "a + b <= 0.9"}, "demand": {"expression": "a + b >= d", "rank": 2}}
    loop = Loop({"disturbances": {"d": {"nominal": 0.3, "lower": 0, "upper": 2}}, "constraints": limits}).run(8)
    loop.disturbances = {"d": 1.4}
    assert loop.run(8).path.sum(axis=1).max() <= 0.9
    assert sum(loop.point) > 0.89
    assert "gives up demand" in loop.last.reason
