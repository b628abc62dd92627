"""Exploring must pay."""

import math

from tests.support.loops import HISTORY, Loop, bowl


def rough(a, b):
    return bowl(a, b) | {"cost": (a - 0.45) ** 2 + 4 * (b - 0.3) ** 2}


def losses(loop):
    """What each move truly gave up against the best point known at the time."""
    return [rough(**d.inputs)["cost"] - rough(**d.best.inputs)["cost"] for d in loop.decisions]


def test_max_loss_caps_what_a_move_gives_up():
    def runs(**tuning):
        return [Loop(plant=rough, history=HISTORY, noise=0.01, seed=seed, **tuning).run(16) for seed in range(3)]

    capped = runs(max_loss=0.005)
    assert sum(loss > 0.005 for loop in capped for loss in losses(loop)) <= 1
    assert max(loss for loop in runs(max_loss=10.0) for loss in losses(loop)) > 0.02
    assert any("max_loss" in d.explanation.limited_by for loop in capped for d in loop.decisions)
    assert any("max_loss limits the move" in d.reason for loop in capped for d in loop.decisions)


def test_max_loss_shortens_probes_too():
    assert math.dist(Loop(max_loss=0.01).run(2).point, (0.2, 0.2)) < 0.03 < math.dist(Loop().run(2).point, (0.2, 0.2))


def test_a_gain_that_is_lost_in_the_noise_ends_the_search_and_is_not_claimed():
    changes = {"constraints": None, "model": {"outputs": {"cost": "0.01 * (a - 0.5)^2 + 0.01 * (b - 0.1)^2"}}}
    loops = [Loop(changes, plant=lambda a, b: {"cost": 5.0}, noise=0.05, seed=seed).converge() for seed in range(5)]
    assert sum("lost in the noise" in loop.last.reason for loop in loops) >= 4
