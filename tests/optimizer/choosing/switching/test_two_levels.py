import numpy as np

from tests.support.loops import Loop, bowl

WITH_A_BYPASS = {"inputs": {"bypass": {"lower": 0, "upper": 1, "resolution": 1}}, "start": {"bypass": 0}}


def test_no_probe_or_test_opens_a_bypass_whose_effect_on_a_limit_is_unknown():
    def plant(a, b, bypass):
        return bowl(a, b) | {"load": a + b + 1.2 * bypass}

    loop = Loop(WITH_A_BYPASS | {"model": None}, plant=plant).run(20)

    assert not loop.path[:, 2].any() and loop.true("load").max() < 1.02
    assert loop.true("cost")[-1] < 0.2


def test_one_that_pays_and_is_safe_is_switched_and_the_reason_says_to_what():
    def plant(a, b, bypass):
        return {"cost": bowl(a, b)["cost"] - 0.1 * bypass, "load": a + b}

    loop = Loop(WITH_A_BYPASS | {"constraints": None}, plant=plant).run(14)

    first = int(np.argmax(loop.path[:, 2]))
    assert loop.decisions[first].reason.startswith("Switching bypass to 1") and loop.path[-3:, 2].all()
