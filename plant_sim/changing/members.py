"""The family's members: each a changing problem, dressed in engineering units and written as a definition."""

import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from plant_sim.changing.moments import Moment
from plant_sim.changing.problems import COST_SHARE, draw_changing_problem, plus
from plant_sim.changing.schedule import MEASUREMENTS, draw_schedule
from plant_sim.changing.traits import SEED, TRAITS
from plant_sim.family.dressing import Output, draw_input, draw_limited_output, scaled_inputs
from plant_sim.family.mismatch import nominal_surface
from plant_sim.family.surfaces import rounded
from plant_sim.plant import Document, Plant, Truth
from plant_sim.space import InputSpace, Point

_USUAL_PRICE, _PRICE_SWING = 1.5, 1.0
_USUAL_LOAD, _LOAD_SWING = 100.0, 10.0
_MODEL_ERROR_ON_LOAD = 1.5  # greatest factor by which the model's effect of the disturbance is off, either way


class Member:
    """What stays the same through a run."""

    def __init__(self, name: str) -> None:
        self.name, self.traits = name, TRAITS[name]
        number = list(TRAITS).index(name)
        self.schedule = draw_schedule(np.random.default_rng([SEED, 2, number]), self.traits.changes)
        self.problem = problem = draw_changing_problem([SEED, 3, number], self.traits, self.schedule)

        rng, unchanged = np.random.default_rng([SEED, 4, number]), problem.unchanged
        self.inputs = dict(draw_input(rng, index + 1) for index in range(self.traits.inputs))
        self.objective = Output.draw(rng, "objective", "$/h", unchanged.cost)
        self.limits = [draw_limited_output(rng, index, g) for index, g in enumerate(unchanged.limits, start=1)]
        self.limit_noise = {limit.name: problem.limit_noise * abs(limit.scale) for limit in self.limits}
        size = abs(self.objective.scale)
        self.noise = {"objective": problem.cost_noise * size, **self.limit_noise}
        self.energy: Output | None = None
        if "price" in self.traits.changes:
            # The output `objective` leaves out the energy, so that the two add up to the cost at any price.
            self.energy = Output("energy", "kW", problem.usage, rounded(5 * size * unchanged.start_gap, 3), size)
            self.objective = replace(self.objective, surface=plus(unchanged.cost, problem.usage, -_USUAL_PRICE))
            self.noise["energy"] = self.noise["objective"] / (2 * _USUAL_PRICE)
        self.prices = _USUAL_PRICE + _PRICE_SWING * self.schedule.price
        self.effect_of_load = float(np.abs(self.schedule.disturbance).max()) / _LOAD_SWING  # in noise sd for each t/h
        self.definition = self._write_definition(rng)

    def _write_definition(self, rng: np.random.Generator) -> Document:
        outputs = [self.objective, *self.limits, *([self.energy] if self.energy else [])]
        is_minimised = self.objective.scale > 0
        objective = f"objective {'+' if is_minimised else '-'} price * energy" if self.energy else "objective"
        start = InputSpace(self.inputs).point(self.problem.unchanged.start)
        load = {"nominal": _USUAL_LOAD, "lower": _USUAL_LOAD - _LOAD_SWING, "upper": _USUAL_LOAD + _LOAD_SWING}
        return {
            "id": self.name,
            "description": f"A random plant that changes, with a {self.traits.model} model.",
            "inputs": self.inputs,
            "outputs": {output.name: {"unit": output.unit} for output in outputs},
            **({"disturbances": {"load": load | {"unit": "t/h"}}} if self.effect_of_load else {}),
            "objective": {"minimize" if is_minimised else "maximize": objective},
            "constraints": {limit.name: limit.limit for limit in self.limits},
            "start": {name: rounded(value, 10) for name, value in start.items()},
            "model": self._write_model(rng, outputs),
        }

    def _write_model(self, rng: np.random.Generator, outputs: list[Output]) -> Document:
        problem, define = self.problem, scaled_inputs(self.inputs)
        names, start = list(define), problem.unchanged.start
        for number, output in enumerate(outputs):
            nominal = nominal_surface(rng, output.surface, start, self.traits.model, is_cost=number == 0)
            define |= nominal.written(f"f{number}", names)
        if self.effect_of_load:
            for surface, sd in (("f0", COST_SHARE * problem.cost_noise), ("f1", problem.limit_noise)):
                slope = self.effect_of_load * sd * _MODEL_ERROR_ON_LOAD ** rng.uniform(-1, 1)
                define[surface] += f" + {slope:.6g} * (load - {_USUAL_LOAD:g})"
        written = {output.name: output.written(f"f{number}") for number, output in enumerate(outputs)}
        return {"kind": "steady_state", "define": define, "outputs": written}

    def moments(self) -> list[Moment]:
        schedule, moving = self.schedule, self.limits[0]
        return [
            Moment(
                hours=float(schedule.hours[number]),
                plant=MemberAt(self, number),
                has_heavy_tails="heavy tails" in self.traits.changes,
                errors={moving.name: float(error * np.sign(moving.scale))} if error else {},
                # The start's result is in before the optimiser is switched on.
                unread=(moving.name,) if schedule.lab_delays and number else (),
                lab_delay=schedule.lab_delays.get(number),
                follows_a_stop=number == schedule.restart,
            )
            for number, error in enumerate(schedule.errors)
        ]


class MemberAt(Plant):
    """A member at the moment of one measurement."""

    moves = MEASUREMENTS - 1

    def __init__(self, member: Member, number: int) -> None:
        self._member, self._number = member, number
        self.name, self.noise, self.constraint_noise = member.name, member.noise, member.limit_noise
        self.problem = problem = member.problem.moments[number]
        self.start = member.definition["start"]
        self.space, self.sign = InputSpace(member.inputs), float(np.sign(member.objective.scale))
        self.history = [self.start]
        self._price = float(member.prices[number])
        cost = plus(problem.cost, member.energy.surface, -self._price) if member.energy else problem.cost
        surfaces = zip([member.objective, *member.limits], [cost, *problem.limits], strict=True)
        self._outputs = [replace(output, surface=surface) for output, surface in surfaces]
        self._outputs += [member.energy] if member.energy else []

    def definition(self) -> Document:
        priced = {"parameters": {"price": self._price}} if self._member.energy else {}
        return copy.deepcopy(self._member.definition) | priced

    def disturbances(self) -> dict[str, float]:
        if not (effect := self._member.effect_of_load):
            return {}
        return {"load": _USUAL_LOAD + float(self._member.schedule.disturbance[self._number]) / effect}

    def outputs(self, inputs: Point) -> Point:
        z = self.space.scaled(inputs)
        return {output.name: output.level + output.scale * float(output.surface(z)) for output in self._outputs}

    def objective(self, inputs: Point, outputs: Point) -> float:
        return outputs["objective"] + self.sign * self._price * outputs.get("energy", 0.0)

    def constraints(self, outputs: Point) -> dict[str, float]:
        return {g.name: (outputs[g.name] - g.level) * (1 if g.scale > 0 else -1) for g in self._member.limits}

    def limit_sizes(self, outputs: Point) -> dict[str, float]:
        return {limit.name: limit.level for limit in self._member.limits}

    @cached_property
    def optimum(self) -> Truth:
        return self.evaluate(self.space.point(self.problem.optimum))
