"""A drawn plant that takes time to answer, for a definition that learns from transients."""

from dataclasses import replace

import numpy as np

from app.historian.steady.channels import channels
from app.historian.steady.paths import with_paths
from app.historian.steady.points import OperatingPoint
from app.optimizer.records import Measurement, Point
from app.plant.layout import Array
from app.plant.paths import STEPS_TO_SETTLE, TIME_CONSTANTS
from app.reading.series import Series, microseconds, to_datetime
from app.rehearsal.plants import DrawnPlant

SETTLING = (0.5, 1.3)
"""Of each output to each input, as a share of the stated time."""
LONGEST_DEAD_TIME = 0.12
"""Of each output, as such a share."""


class LaggingPlant:
    """It starts at rest. Each call of `run_at` is one reading's time."""

    def __init__(self, plant: DrawnPlant, seed: int) -> None:
        self._plant, self._step = plant, microseconds(plant.definition.steady_state.step)
        self._inputs = [plant.start]
        rng, start = np.random.default_rng([seed, 2]), plant.place_of(plant.start)
        self._places = [start]
        self._instruments = np.unique(plant.statement.outputs.names, return_inverse=True)[1]
        count = self._instruments.max() + 1
        self._lags = rng.uniform(*SETTLING, (count, len(start))) * STEPS_TO_SETTLE / TIME_CONSTANTS
        self._dead_times = rng.uniform(0, LONGEST_DEAD_TIME, (count, 1)) * STEPS_TO_SETTLE

    def run_at(self, inputs: Point, number: int) -> tuple[Measurement, Array]:
        """The reading, and the true cost and excess over each limit in the middle of its time."""
        plant = self._plant
        self._inputs.append(inputs)
        self._places.append(plant.place_of(inputs))
        moves = np.diff(self._places, axis=0)
        ages = np.arange(len(moves))[::-1, None, None] + 0.5
        arrived = 1 - np.exp(-np.maximum(ages - self._dead_times, 0) / self._lags)
        felt = self._places[0] + (arrived * moves[:, None]).sum(axis=0)
        outputs = np.array([plant.outputs_at(x) for x in felt])
        outputs = outputs[self._instruments, np.arange(len(self._instruments))]
        read = plant.reading_of(inputs, outputs, number)
        return self._with_time_and_path(read), plant.rows_with(self._places[-1], outputs)

    def _with_time_and_path(self, read: Measurement) -> Measurement:
        starts = self._step * np.arange(len(self._inputs))
        table = self._plant.statement.inputs.table(self._inputs)
        inputs = [channel for channel in channels(self._plant.definition) if channel.role == "inputs"]
        data = {channel: Series(starts, values) for channel, values in zip(inputs, table.T, strict=True)}
        end = int(starts[-1]) + self._step
        [point] = with_paths([OperatingPoint(end, {"inputs": dict(read.inputs)})], data, self._step, [self._step])
        return replace(read, time=to_datetime(end), path=point.path)
