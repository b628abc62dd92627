"""Random plants with dynamics. Each output is a random surface, of inputs that reach it by their own ways."""

import copy
from dataclasses import dataclass, replace
from itertools import count
from typing import Literal, get_args

import numpy as np

from plant_sim.family.dressing import Output, draw_input, draw_limited_output, scaled_inputs
from plant_sim.family.mismatch import nominal_surface
from plant_sim.family.problems import Problem, draw_problem, local_optimum
from plant_sim.family.surfaces import rounded
from plant_sim.plant import Document
from plant_sim.restless.plant import SAMPLES_TO_SETTLE, RestlessPlant
from plant_sim.restless.responses import Trait, draw_responses
from plant_sim.restless.weather import Weather
from plant_sim.space import InputSpace

_SEED, _HALF = 2027, 28
_MEMORY = 16 * SAMPLES_TO_SETTLE  # samples after which every response is over
_SETTLING_TIMES = (1200.0, 7200.0, 28_800.0)
_USUAL_LOAD, _LOAD_SWING = 100.0, 10.0
_MOST_MOVE = 0.15  # of a range
_LEAST_GAIN = 0.6  # at the worst load, as a share of the gain at the usual one
# In units of a surface's spread over the inputs' box:
_SAMPLE_NOISE, _LOAD_EFFECT, _CYCLE = (0.015, 0.05), (0.08, 0.2), (0.04, 0.1)


@dataclass(frozen=True)
class Traits:
    dynamics: Trait
    model: Literal["good", "biased", "misleading", "none"]
    weather: Weather
    inputs: int
    limits: int


def _traits_of_half(half: int) -> list[Traits]:
    """Each kind of dynamics meets each kind of model once."""
    rng = np.random.default_rng([_SEED, half])
    pairs = [(dynamics, model) for dynamics in get_args(Trait) for model in ("good", "biased", "misleading", "none")]
    weathers, inputs, limits = (rng.permutation(_HALF) % 3 for _ in range(3))
    return [
        Traits(dynamics, model, get_args(Weather)[weather], 2 + int(more_inputs), 1 + int(more_limits))  # type: ignore[arg-type]
        for (dynamics, model), weather, more_inputs, more_limits in zip(pairs, weathers, inputs, limits, strict=True)
    ]


TUNING = [f"restless-{number}" for number in range(_HALF)]
REPORTING = [f"restless-{number}" for number in range(_HALF, 2 * _HALF)]
TRAITS = dict(zip(TUNING + REPORTING, _traits_of_half(0) + _traits_of_half(1), strict=True))


def _with_room_for_the_load(seed: list[int], traits: Traits) -> Problem:
    for attempt in count():
        problem = draw_problem([*seed, attempt], traits.inputs, traits.limits)
        worst = replace(problem, limits=[replace(g, offset=g.offset + _LOAD_EFFECT[1]) for g in problem.limits])
        optimum = local_optimum(worst, problem.optimum)
        if optimum is not None and replace(worst, optimum=optimum).start_gap > _LEAST_GAIN * problem.start_gap:
            return problem
    raise AssertionError("unreachable")


class Member(RestlessPlant):
    """Its state is the scaled inputs and load of late, the newest first."""

    def __init__(self, name: str) -> None:
        self.name, self.traits = name, TRAITS[name]
        number, traits = list(TRAITS).index(name), self.traits
        self._problem = problem = _with_room_for_the_load([_SEED, 2, number], traits)
        rng = np.random.default_rng([_SEED, 3, number])
        self.settling = float(rng.choice(_SETTLING_TIMES))
        self._inputs = dict(draw_input(rng, index + 1) for index in range(traits.inputs))
        self._lower, self._upper = np.array([[spec["lower"], spec["upper"]] for spec in self._inputs.values()]).T
        limits = [draw_limited_output(rng, index, g) for index, g in enumerate(problem.limits, start=1)]
        self._outputs = [Output.draw(rng, "objective", "$/h", problem.cost), *limits]
        self._levels, self._scales = np.array([[output.level, output.scale] for output in self._outputs]).T

        size = len(self._outputs)
        self.noise = (rng.uniform(*_SAMPLE_NOISE) * np.abs(self._scales)).tolist()
        self._load_effects = rng.uniform(*_LOAD_EFFECT, size) * rng.choice((-1, 1), size)
        self._cycle = rng.uniform(*_CYCLE, size) * self._scales * (traits.dynamics == "unmeasured cycle")
        self._period, self._phases = rng.choice((3.0, rng.uniform(2, 8))) * self.settling, rng.uniform(0, 1, size)
        time = np.arange(_MEMORY + 1) / SAMPLES_TO_SETTLE
        responses = np.array([draw_responses(rng, traits.dynamics, time, traits.inputs + 1) for _ in range(size)])
        responses[:, :, 0], responses[:, :, -1] = 0.0, 1.0
        self._pulses = np.diff(responses)
        self._definition = self._write_definition(rng)

    def _write_definition(self, rng: np.random.Generator) -> Document:
        objective, *limits = self._outputs
        start = InputSpace(self._inputs).point(self._problem.start)
        load = {"nominal": _USUAL_LOAD, "lower": _USUAL_LOAD - _LOAD_SWING, "upper": _USUAL_LOAD + _LOAD_SWING}
        return {
            "id": self.name,
            "inputs": {
                name: spec | {"max_move": rounded(_MOST_MOVE * (spec["upper"] - spec["lower"]))}
                for name, spec in self._inputs.items()
            },
            "outputs": {output.name: {"unit": output.unit} for output in self._outputs},
            "disturbances": {"load": load | {"unit": "t/h"}},
            "objective": {"minimize" if objective.scale > 0 else "maximize": objective.name},
            "constraints": {limit.name: limit.limit for limit in limits},
            "start": {name: rounded(value, 10) for name, value in start.items()},
            "steady_state": self.timing(),
        } | self._write_model(rng)

    def _write_model(self, rng: np.random.Generator) -> Document:
        if self.traits.model == "none":
            return {}
        define = scaled_inputs(self._inputs)
        names, start = list(define), self._problem.start
        for number, output in enumerate(self._outputs):
            nominal = nominal_surface(rng, output.surface, start, self.traits.model, is_cost=number == 0)
            slope = self._load_effects[number] / _LOAD_SWING * rng.uniform(0.6, 1.5)
            define |= nominal.written(f"f{number}", names)
            define[f"f{number}"] += f" + ({slope:.6g}) * (load - {_USUAL_LOAD:g})"
        outputs = {output.name: output.written(f"f{number}") for number, output in enumerate(self._outputs)}
        return {"model": {"kind": "steady_state", "define": define, "outputs": outputs}}

    def definition(self) -> Document:
        return copy.deepcopy(self._definition)

    def objective_of(self, cost: float) -> float:
        return float(self._levels[0] + self._scales[0] * cost)

    def first_guess(self) -> np.ndarray:
        return self._lower + self._problem.optimum * (self._upper - self._lower)

    def _scaled(self, u: np.ndarray, d: float) -> np.ndarray:
        return np.append((u - self._lower) / (self._upper - self._lower), (d - _USUAL_LOAD) / _LOAD_SWING)

    def at_rest(self, u: np.ndarray, d: float) -> np.ndarray:
        return np.tile(self._scaled(u, d)[:, None], _MEMORY)

    def advanced(self, state: np.ndarray, u: np.ndarray, d: float) -> np.ndarray:
        return np.column_stack([self._scaled(u, d), state[:, :-1]])

    def outputs(self, state: np.ndarray, u: np.ndarray, d: float) -> np.ndarray:
        felt = np.vecdot(self._pulses, state)
        # A response that overshoots may pass a bound, and a little way beyond that a surface has no value.
        values = [output.surface(z.clip(-0.05, 1.05)) for output, z in zip(self._outputs, felt[:, :-1], strict=True)]
        return self._levels + self._scales * (np.array(values) + self._load_effects * felt[:, -1])

    def unmeasured(self, seconds: float) -> np.ndarray:
        return self._cycle * np.sin(2 * np.pi * (seconds / self._period + self._phases))

    def terms(self, outputs: np.ndarray, u: np.ndarray, d: float) -> np.ndarray:
        """A limit's size is its spread over the inputs' box."""
        return (outputs - self._levels) / self._scales
