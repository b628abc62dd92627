"""The six chillers under a daily demand, measured every hour, and the best schedule in hindsight."""

from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import product

import numpy as np

from plant_sim.plant import Document
from plant_sim.simulation import Simulation
from plant_sim.space import Point
from plant_sim.units.bank import Bank
from plant_sim.units.members import CHILLERS, chillers_at

HOURS = {"chillers-day": 24, "chillers-week": 168}
MIN_RUN, MIN_REST, START_COST = 3, 2, 100.0
"""In hours, and kWh."""
BEGINNING = datetime(2024, 7, 1, tzinfo=UTC)
_WEEK = 168


def demands(seed: int) -> np.ndarray:
    """In whole RT for each hour: least at 4 in the morning, with warm and cool days, and noise."""
    rng, hours = np.random.default_rng([23, seed]), np.arange(_WEEK + 1)
    weather = np.interp(hours, np.arange(0, _WEEK + 25, 24), rng.normal(0, 250, _WEEK // 24 + 2))
    daily = 4700 - 1500 * np.cos(2 * np.pi * (hours - 4) / 24)
    return (daily + weather + rng.normal(0, 60, len(hours))).round().astype(int)


class DailySimulation(Simulation):
    """Each hour's demand is known when its setpoint is asked for. After a week the demands start again."""

    def __init__(self, name: str, seed: int = 0) -> None:
        self._demands = demands(seed).tolist()
        first = chillers_at(name, self._demands[0], HOURS[name])
        document = first.definition()
        document["stale_after"] = "3650 d"
        document["inputs"]["load"] |= {"min_run": f"{MIN_RUN} h", "min_rest": f"{MIN_REST} h", "start_cost": START_COST}
        del document["parameters"]["demand"]
        document["disturbances"] = {"demand": {"nominal": first.demand, "lower": 2000, "upper": 7500, "unit": "RT"}}
        self._first = Bank(name, CHILLERS, first.demand, document, first.moves)
        self._begin(self._first, seed)

    def _measure(self, rng: np.random.Generator, inputs: Point, outputs: Point) -> Document:
        time = BEGINNING + timedelta(hours=self.moves_made)
        return super()._measure(rng, inputs, outputs) | {"time": time.isoformat()}

    def _advance_scenario(self) -> tuple[dict[str, float] | None, Document | None]:
        self.plant = self._first.at(self._demands[1 + self.moves_made % _WEEK])
        return self.plant.disturbances(), None


def best_in_hindsight(hourly: np.ndarray) -> tuple[float, int]:
    """The least kWh with its starts' cost, and how many those are. All run at first, and are free to stop.

    By dynamic programming. Each unit's state is the hour of its run, or of its rest, up to the least that it may last.
    """
    count, states = len(CHILLERS.capacity), MIN_RUN + MIN_REST
    free_running, free_resting = MIN_RUN - 1, states - 1
    best = np.full((states,) * count, complex(np.inf))  # the cost, and as the imaginary part the starts
    best[(free_running,) * count] = 0
    is_running = np.ix_(*[1 * (np.arange(states) < MIN_RUN)] * count)
    for demand in hourly.tolist():
        for unit in range(count):
            before = np.moveaxis(best, unit, 0)
            after = np.roll(before, 1, axis=0)
            after[0] += START_COST + 1j
            for free in (free_running, free_resting):
                after[free] = np.minimum(after[free], before[free])
            best = np.moveaxis(after, 0, unit)
        best = best + _least_power()[..., demand][is_running]
    least = best.min()
    return float(least.real), round(least.imag)


@cache
def _least_power() -> np.ndarray:
    """For each line-up, an axis a unit, and each demand."""
    count = len(CHILLERS.capacity)
    table = np.empty((2,) * count + CHILLERS.none_running.shape)
    for lineup in product((0, 1), repeat=count):
        last = max(np.flatnonzero(lineup).tolist(), default=None)
        without_it = tuple(running * (unit != last) for unit, running in enumerate(lineup))
        table[lineup] = CHILLERS.none_running if last is None else CHILLERS.with_unit(table[without_it], last)[0]
    return table
