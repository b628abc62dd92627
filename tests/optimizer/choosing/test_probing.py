import math

import numpy as np
import pytest

from tests.support.loops import HISTORY, Loop, bowl


def probe_lengths(loop):
    probes = [d for d in loop.decisions[1:] if "a little to learn" in d.reason]
    return [math.dist(d.inputs.values(), loop.path[0]) for d in probes]


@pytest.mark.parametrize("slope", [(60, 0), (0, -60), (50, -50)])
def test_with_no_model_the_first_probes_do_not_leap_over_a_steep_limit(slope):
    def plant(a, b):
        return bowl(a, b) | {"load": 0.5 * math.exp(np.dot(slope, (a - 0.2, b - 0.2)))}

    loop = Loop({"model": None}, plant=plant).run(8)
    assert max(plant(*point)["load"] for point in loop.path) < 1


def test_moves_grow_from_short_probes_while_nothing_responds():
    loop = Loop({"model": None}, noise=0.01).run(8)
    assert max(probe_lengths(loop)) < 0.015 < 0.04 < max(map(math.dist, loop.path, loop.path[1:]))


def test_units_that_the_model_keeps_apart_are_probed_together():
    changes = {
        "outputs": {"cost": None, "load": None, "first": {}, "second": {}},
        "objective": {"minimize": "first + second"},
        "constraints": None,
        "model": {"outputs": {"cost": None, "load": None, "first": "(a - 0.6)^2", "second": "(b - 0.5)^2"}},
    }
    loop = Loop(changes, plant=lambda a, b: {"first": (a - 0.8) ** 2, "second": (b - 0.7) ** 2}).run(3)
    assert [d.status for d in loop.decisions] == ["initializing", "initializing", "optimizing"]
    assert tuple(loop.path[1]) == pytest.approx((0.25, 0.25))


@pytest.mark.parametrize("seed", range(3))
def test_a_limit_on_a_new_output_is_probed_before_it_is_trusted(seed):
    loop = Loop({"constraints": None}, history=HISTORY, seed=seed).run(3)
    a0, b0 = loop.point
    loop.plant = lambda a, b: bowl(a, b) | {"heat": 1.4 * math.exp(3 * (a - a0) + 2 * (b - b0))}
    loop.patch({"outputs": {"heat": {}}, "constraints": {"hot": {"expression": "heat <= 1.5"}}})
    assert loop.ask().status == "holding"
    loop.measure()
    loop.run(10)
    assert loop.decisions[4].status == "initializing"
    assert max(loop.plant(*point)["heat"] for point in loop.path[4:]) < 1.51


def test_one_probe_is_enough_where_the_model_has_every_slope():
    assert [d.status for d in Loop().run(3).decisions] == ["initializing", "initializing", "optimizing"]


@pytest.mark.parametrize("seed", range(3))
def test_a_near_limit_is_probed_along_an_input_that_its_model_leaves_out(seed):
    def plant(a, b):
        return bowl(a, b) | {"load": 0.35 + a + 2 * b}

    loop = Loop({"model": {"outputs": {"load": "0.75 + a"}}}, plant=plant, seed=seed).run(10)
    assert loop.true("load").max() < 1.06
