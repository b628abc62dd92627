"""Scores of runs, on the true plant. A gap is of the cost at rest, and time past a limit of the moving outputs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.benchmark.restless.trial import Trial, TrialSpec
from plant_sim.restless.simulation import SPELLS_TO_SETTLE, RestlessSimulation

CLOSE = 0.1
FLOOR_PAST = 0.02
_BACKOFFS = 0.001 * 1.3 ** np.arange(26)  # as shares of a limit's size


@dataclass(frozen=True)
class Scores:
    time_past: float
    worst: float
    arrival: float  # the median of the settling times until a spell is close and within every limit
    mean_gap: float
    final_gap: float  # over a run's last third
    moves: float  # in a settling time


def score(trials: Sequence[Trial]) -> Scores:
    gaps = np.array([np.maximum(trial.loss, 0) / trial.on_offer.mean() for trial in trials])
    excess = np.array([trial.excess for trial in trials])
    has_arrived = (gaps <= CLOSE) & (excess <= 0).all(axis=2)
    arrivals = np.where(has_arrived.any(axis=1), has_arrived.argmax(axis=1) / SPELLS_TO_SETTLE, np.inf)
    return Scores(
        time_past=float((excess > 0).mean()),
        worst=float(excess.max(initial=0)),
        arrival=float(np.median(arrivals)),
        mean_gap=float(gaps.mean()),
        final_gap=float(gaps[:, -gaps.shape[1] // 3 :].mean()),
        moves=float(np.mean([np.diff(trial.inputs, axis=0).any(axis=1) for trial in trials]) * SPELLS_TO_SETTLE),
    )


def floor(spec: TrialSpec) -> Trial:
    """A run that knows the true steady state, and keeps the least fixed back-off that holds the time past a limit."""
    too_small, enough = -1, len(_BACKOFFS) - 1
    while enough - too_small > 1:
        middle = (too_small + enough) // 2
        is_enough = score([_knowing(spec, _BACKOFFS[middle])]).time_past <= FLOOR_PAST
        too_small, enough = (too_small, middle) if is_enough else (middle, enough)
    return _knowing(spec, _BACKOFFS[enough])


def _knowing(spec: TrialSpec, backoff: float) -> Trial:
    simulation = RestlessSimulation(spec.plant, spec.weather, spec.seed, spec.length)
    plant, spells = simulation.plant, []
    best, most, inputs = plant.best_inputs(backoff), plant.of_inputs("max_move"), plant.start
    for _ in range(simulation.spells):
        spells.append(simulation.run_at(inputs))
        way = np.array([np.interp(simulation.disturbance, plant.weather_grid, each) for each in best.T]) - inputs
        inputs = inputs + way / max((np.abs(way) / most).max(), 1.0)
    return Trial.of(spec, spells)
