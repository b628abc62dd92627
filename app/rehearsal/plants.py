"""A plausible true plant: the engineer's model with wrong parameters, wrong slopes, a bend that it lacks, and noise.

Each output is spoilt on its own scale, in units of its change across the inputs' range. A plant's `wrongness` sets the
size of all its errors, since some models are good throughout and some poor.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import minimize

from app.optimizer.learning.constants import KNEE_SHARE
from app.optimizer.learning.sensitivity import ModelShape
from app.optimizer.learning.warping import warp_by_the_model
from app.optimizer.problem.problem import Problem
from app.optimizer.problem.readings import stated_noise_of
from app.optimizer.problem.room import Room
from app.optimizer.records import Measurement, Point, Situation
from app.plant.compiled import compile_plant
from app.plant.definition import PlantDefinition
from app.plant.errors import DefinitionError
from app.plant.layout import Array
from app.plant.switching.units import Flags

WRONGNESS = (0.6, 1.4)
GAIN, TILT, SHIFT, BEND, OFFSET = 0.5, 0.1, 0.1, 0.15, 0.15
"""Standard deviations: of the log of an output's slope, of a sideways slope, of where the model's features lie as a
share of each range, of a curvature, and of the level at the start."""
OWN_GAIN = 0.15
"""Each output has this much error of the slope to itself. The rest is common to all."""
WITH_PARAMETERS = 0.6
"""A model that declares its uncertain parameters has accounted for some of its error."""
LARGEST_LOG_OFFSET = 0.7
NOISE = (0.002, 0.02)
"""Unless it is stated, as a share of an output's change, or of its value if it spans decades."""
TRIES = 60


@dataclass(frozen=True)
class _Errors:
    parameters: Array
    shift: Array  # (free inputs,)
    gain: Array  # (outputs,)
    tilt: Array  # (outputs, free inputs)
    bend: Array  # (outputs, free inputs)
    curvature: Array  # (outputs,)
    offset: Array  # (outputs,)


class DrawnPlant:
    """It meets every limit on its outputs at the start, which the engineer knows to be safe."""

    def __init__(self, definition: PlantDefinition, seed: int) -> None:
        self.definition, self._compiled = definition, compile_plant(definition)
        self.statement = statement = self._compiled.statement
        with np.errstate(all="ignore"):
            problem = Problem(definition, self._compiled, [], Situation(), Room.of(statement))
            self._space = problem.space
            self._start = self.place_of(statement.inputs.record(problem.origin_inputs))
            # The errors are counted from a point at which every unit runs.
            self._anchor = np.where(self._is_stopped_at(self._start), 0.5, self._start)
            shape = ModelShape.around(problem, problem.first_point, of_outputs=True)
            knee = KNEE_SHARE * np.maximum(shape.middle, 0)
            self._warp = warp_by_the_model(shape, knee)
            self._slopes = shape.slopes(self._warp)[:, : self._space.size]
        self._level, self._change = self._warp(shape.middle), np.linalg.norm(self._slopes, axis=1)
        rng = np.random.default_rng([seed, 0])
        swing = np.where(self._warp.is_logarithmic, 1.0, np.where(self._change > 0, self._change, np.abs(self._level)))
        self._assumed_noise = np.exp(rng.uniform(*np.log(NOISE))) * swing
        self._is_stated = np.array([definition.outputs[name].noise is not None for name in statement.outputs.names])
        self._errors = self._safest_of_some(rng)
        self._make_the_start_safe()
        self._noise_rng = np.random.default_rng([seed, 1])

    def _safest_of_some(self, rng: np.random.Generator) -> _Errors:
        wrongness, tried = np.exp(rng.uniform(*np.log(WRONGNESS))), []
        is_learned = ~self.statement.known[1:]
        for _ in range(TRIES):
            self._errors = self._draw(rng, wrongness)
            if np.isfinite(rows := self.rows_at(self._start)).all():
                tried.append((int(np.count_nonzero(rows[1:][is_learned] > 0)), self._errors))
                if tried[-1][0] == 0:
                    break
        if not tried:
            raise DefinitionError.at("model", "The model fails all around the start. Check its parameters' sd.")
        return min(tried, key=lambda pair: pair[0])[1]

    def _make_the_start_safe(self) -> None:
        """Where no draw was, the levels give way, one broken limit at a time."""
        conditions, is_learned = self._conditions(self._start[None]), ~self.statement.known
        is_learned[0] = False
        for _ in range(TRIES):
            outputs = np.nan_to_num(self.outputs_at(self._start))
            [rows], _, [slopes] = self._compiled.linearize(conditions, outputs[None])
            if not len(broken := np.flatnonzero(is_learned & (rows > 0) & ~self.statement.resting_rows(conditions[0]))):
                return
            excess, slope = rows[broken[0]], slopes[broken[0]]
            room = 1.01 * excess + 3 * np.linalg.norm(slope * self.noise_at(outputs))
            pull = slope * self._warp.stretch(outputs)
            give = pull * np.square(self._change)
            if not pull @ give > 0:
                return
            self._errors = replace(self._errors, offset=self._errors.offset - room * give / (pull @ give))

    def _draw(self, rng: np.random.Generator, wrongness: float) -> _Errors:
        prior, (outputs, inputs) = self.statement.prior, self._slopes.shape
        size = wrongness * (WITH_PARAMETERS if len(prior.value) else 1.0)
        # An output goes on ignoring the inputs that its model ignores.
        is_felt = self._slopes > 1e-6 * self._change[:, None]
        across = is_felt / np.sqrt(np.maximum(is_felt.sum(axis=1, keepdims=True), 1))
        largest_offset = np.where(self._warp.is_logarithmic, LARGEST_LOG_OFFSET, np.inf)
        return _Errors(
            parameters=np.clip(rng.normal(prior.value, prior.sd), prior.lower, prior.upper),
            shift=size * SHIFT * rng.normal(size=inputs) / inputs**0.25,
            gain=np.exp(size * (GAIN * rng.normal() + OWN_GAIN * rng.normal(size=outputs))),
            tilt=size * TILT * rng.normal(size=(outputs, inputs)) * across * self._change[:, None],
            bend=rng.normal(size=(outputs, inputs)) * across,
            curvature=size * BEND * rng.normal(size=outputs) * self._change,
            offset=size * rng.normal(size=outputs) * np.minimum(OFFSET * self._change, largest_offset),
        )

    def outputs_at(self, x: Array) -> Array:
        """With no noise, at scaled inputs. NaN for an output that the model lacks, and where it does not solve."""
        errors, model, away = self._errors, self._compiled.model, np.maximum(x, -0.5) - self._anchor
        assert model is not None
        # The shift fades toward the bounds, beyond which the model may have no answer.
        points = np.array([self._anchor, self._anchor, x])
        points[1:] += errors.shift * 4 * np.clip(points[1:] * (1 - points[1:]), 0, None)
        with np.errstate(all="ignore"):
            arguments = self.statement.arguments_at(self._conditions(points), errors.parameters)
            at_start, shifted_start, here = self._warp(model.values(arguments))
            change = (
                errors.gain * (here - shifted_start) + errors.tilt @ away + errors.curvature * (errors.bend @ away) ** 2
            )
            outputs = np.where(self._compiled.modelled, self._warp.undo(at_start + errors.offset + change), np.nan)
        return np.where(self.statement.resting_outputs(self._conditions(x[None])[0]), 0.0, outputs)

    def rows_at(self, x: Array) -> Array:
        """The cost, and by how much each side of each limit is broken."""
        return self.rows_with(x, self.outputs_at(x))

    def rows_with(self, x: Array, outputs: Array) -> Array:
        conditions = self._conditions(x[None])
        values = self.statement.without_rounding(self.statement.values(conditions, outputs[None]))
        return np.where(self.statement.resting_rows(conditions), 0.0, values)[0]

    def place_of(self, inputs: Point) -> Array:
        """The scaled inputs. A stopped unit is below 0."""
        return (self.statement.inputs.flatten(inputs) - self.statement.lower)[self._space.free] / self._space.span

    def _conditions(self, x: Array) -> Array:
        statement = self.statement
        conditions = np.tile(np.concatenate([statement.lower, statement.nominal]), (len(x), 1))
        conditions[:, self._space.free] += x * self._space.span
        return conditions

    def _is_stopped_at(self, x: Array) -> Flags:
        units = self.statement.units
        return (units.has_a_gap & ~units.running(self._conditions(x[None])[0]))[self._space.free]

    @property
    def start(self) -> Point:
        return self.statement.inputs.record(self._compiled.reference[: self.statement.inputs.size])

    def noise_at(self, outputs: Array) -> Array:
        stated = stated_noise_of(self.definition, outputs[None])[0]
        return np.where(self._is_stated, stated, self._assumed_noise * self._warp.stretch(outputs))

    def measure(self, inputs: Point, number: int) -> Measurement:
        return self.reading_of(inputs, self.outputs_at(self.place_of(inputs)), number)

    def reading_of(self, inputs: Point, outputs: Array, number: int) -> Measurement:
        read = outputs + self.noise_at(outputs) * self._noise_rng.normal(size=len(outputs))
        readings = self.statement.outputs.split(np.where(np.isfinite(read), read, np.array(None)).tolist())
        return Measurement(number, inputs, readings, self.statement.disturbances.split(self.statement.nominal.tolist()))

    @cached_property
    def objective_noise(self) -> float:
        """Of one reading, at the start."""
        outputs = np.nan_to_num(self.outputs_at(self._start))
        slopes = self._compiled.linearize(self._conditions(self._start[None]), outputs[None])[2][0, 0]
        return float(np.linalg.norm(np.nan_to_num(slopes * self.noise_at(outputs))))

    @cached_property
    def least_cost(self) -> float:
        """Within the limits, by a local search from the start. It switches one unit at a time, while that gains."""
        units, running = self.statement.units, self.statement.units.running(self._compiled.reference)
        least = self._least_cost_with(running)
        while len(units):
            lineups = running ^ np.eye(len(running), dtype=bool)[units.index]
            costs = list(map(self._least_cost_with, lineups))
            if not min(costs) < least:
                break
            least, running = min(costs), lineups[np.argmin(costs)]
        return float(least if np.isfinite(least) else self.rows_at(self._start)[0])

    def _least_cost_with(self, running: Flags) -> float:
        """Infinite if no point was found that meets the limits."""
        statement = self.statement
        box = statement.units.box(running, statement.lower, statement.upper)
        lower, upper = (self.place_of(statement.inputs.record(side)) for side in box)
        start = np.clip(self._anchor, lower, upper)
        steps = 0.05 * np.vstack([np.eye(len(start)), -np.eye(len(start))])
        nudged = [self.rows_at(np.clip(start + step, lower, upper)) for step in steps]
        scale = np.nan_to_num(np.abs(nudged - self.rows_at(start))).max(axis=0) / 0.05
        scale, room = np.where(scale > 0, scale, 1.0), 1e-6 * statement.is_equality
        seen: dict[bytes, Array] = {}

        def rows(x: Array) -> Array:
            if x.tobytes() not in seen:
                seen[x.tobytes()] = np.nan_to_num(self.rows_at(x) / scale, nan=1e3) - room
            return seen[x.tobytes()]

        limits = {"type": "ineq", "fun": lambda x: -rows(x)[1:]}
        minimize(
            lambda x: rows(x)[0], start, method="SLSQP", bounds=np.column_stack([lower, upper]), constraints=limits
        )
        return float(
            min((values[0] for values in seen.values() if (values[1:] <= 1e-5).all()), default=np.inf) * scale[0]
        )
