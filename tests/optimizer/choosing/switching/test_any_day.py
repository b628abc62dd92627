import numpy as np
import pytest

from app.optimizer.records import OperatorLimit
from tests.support.boilers import Boilers


@pytest.mark.parametrize("seed", range(3))
def test_whatever_the_demand_and_the_trips_each_setpoint_is_one_that_the_units_can_follow(seed):
    rng = np.random.default_rng(seed)
    min_run, min_rest = rng.integers(0, 4, 2).tolist()
    house = Boilers(
        {"min_run": 3600 * min_run, "min_rest": 3600 * min_rest, "start_cost": float(rng.choice([0, 10]))}, seed=seed
    )
    house.situation = {"operator_limits": {f"steam[{seed}]": OperatorLimit(upper=50)}}
    demands = np.clip(120 + np.cumsum(rng.normal(0, 25, 16)), 20, 190)
    house.run(demands[:10])
    house.dead = [house.running[0]]
    house.run(demands[10:])

    steam = house.steam
    assert ((steam == 0) | (steam >= 15) & (steam <= 70)).all() and steam[:, seed].max() <= 50
    assert not steam[12:, house.dead].any()
    is_met = np.isclose(steam.sum(axis=1), demands)
    assert is_met.tolist() == [setpoint["status"] != "recovering" for setpoint in house.setpoints]
    for unit in {0, 1, 2, 3} - set(house.dead):
        hours = np.flatnonzero(house.switches[:, unit])
        least = np.where(house.switches[hours[:-1], unit] > 0, min_run, min_rest)
        assert (np.diff(hours) >= least).all()
