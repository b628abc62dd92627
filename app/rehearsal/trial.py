"""The real optimiser, in a closed loop with one drawn plant."""

from dataclasses import dataclass, replace

import numpy as np

from app.optimizer.problem.limits import Limits
from app.optimizer.records import Measurement, Point, Situation, State
from app.optimizer.step import step
from app.plant.definition import PlantDefinition
from app.plant.layout import Array
from app.plant.paths import STEPS_TO_SETTLE
from app.plant.rolling import rolling_means
from app.rehearsal.lagging import LaggingPlant
from app.rehearsal.pace import slow_labs
from app.rehearsal.plants import DrawnPlant

RESTING_MOVES = 3
"""A run ends early once it has been converged for this long."""
FINAL_MOVES = 3
ARRIVED = 0.9
"""Of the run's final gain."""


@dataclass(frozen=True)
class Trial:
    """The truth at the start, and then at each setpoint."""

    gains: Array  # (1 + moves,), on the start
    excess: Array  # (1 + moves, sides of limits), by how much each is broken; NaN where the plant has no answer
    limit_sizes: Array  # (sides of limits,)
    objective_noise: float
    last_setpoint: Array  # (inputs,)

    @property
    def gain(self) -> float:
        return float(np.nan_to_num(self.gains[-FINAL_MOVES:]).mean())

    @property
    def is_broken(self) -> Array:
        """For each setpoint. Rounding breaks no limit."""
        return np.asarray(self.excess[1:] > 1e-9 * self.limit_sizes)

    @property
    def moves_to_arrive(self) -> int | None:
        """None if nothing was gained."""
        has_arrived = (self.gains[1:] >= ARRIVED * self.gain) & ~self.is_broken.any(axis=1)
        return int(np.argmax(has_arrived)) + 1 if self.gain > 0 and has_arrived.any() else None


def run_trial(
    definition: PlantDefinition, seed: int, moves: int, risk: float | None = None, lab_every: int = 1
) -> Trial:
    """A seed gives the same plant and the same luck at any `risk`. A lab has a result once in `lab_every` moves."""
    plant = DrawnPlant(definition, seed)
    if risk is not None:
        tuning = definition.tuning.model_copy(update={"risk": risk, "constraint_backoff": None})
        definition = definition.model_copy(update={"tuning": tuning})
    (table, last), statement = _closed_loop(definition, plant, seed, moves, lab_every), plant.statement
    at_start = (
        np.append(statement.inputs.flatten(plant.start), statement.nominal),
        plant.outputs_at(plant.place_of(plant.start)),
    )
    with np.errstate(all="ignore"):
        sizes = np.nan_to_num(statement.limit_sizes(*at_start)[1:])
    return Trial(table[0, 0] - table[:, 0], table[:, 1:], sizes, plant.objective_noise, statement.inputs.flatten(last))


def _closed_loop(
    definition: PlantDefinition, plant: DrawnPlant, seed: int, moves: int, lab_every: int
) -> tuple[Array, Point]:
    """The true rows, and the last setpoint.

    On the move, the cost is that at which the plant would rest, and the limits' are of the moment.
    """
    timing = definition.steady_state
    lagging = LaggingPlant(plant, seed) if timing.uses_transients else None

    def run_at(inputs: Point, number: int) -> tuple[Measurement, Array]:
        at_rest = plant.rows_at(plant.place_of(inputs))
        if lagging is None:
            return plant.measure(inputs, number), at_rest
        read, rows = lagging.run_at(inputs, number)
        return read, np.append(at_rest[0], rows[1:])

    read, rows = run_at(plant.start, 1)
    measurements, table, resting = [read], [rows], 0
    state: State = {}
    no_results = dict.fromkeys(slow_labs(definition))
    approved: Point | None = None
    for move in range(1, moves + 1):
        if resting < max(STEPS_TO_SETTLE if lagging else RESTING_MOVES, lab_every + 1):
            situation = Situation(open_setpoint_id=move - 1 or None, standing=approved)
            decision, state = step(definition, state, measurements, seed, situation)
            approved = decision.switch.inputs if decision.switch else None
            read, rows = run_at(approved or decision.inputs, move + 1)
            outputs = {**read.outputs, **(no_results if move % lab_every else {})}
            measurements.append(replace(read, outputs=outputs, setpoint_id=move, asked=read.inputs))
            resting = (resting + 1) * (
                decision.status == "converged" and decision.units is None
            )  # a unit may be waiting
        table.append(rows)
    windows = Limits(definition, plant.statement).window * timing.uses_transients
    return rolling_means(timing.step * np.arange(len(table), dtype=np.float64), np.array(table), windows), dict(
        read.inputs
    )
