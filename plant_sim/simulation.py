"""One seeded, noisy run of a plant."""

import zlib
from dataclasses import dataclass

import numpy as np

from plant_sim.catalog import ChoiceError, get_plant
from plant_sim.plant import Document, Plant
from plant_sim.plants.williams_otto import WilliamsOtto
from plant_sim.scenarios import Scenario, get_scenario
from plant_sim.space import Point

GROSS_SDS = 3.0
_WILD_SDS = 20.0
_WRONG_UNIT_FACTORS = (100.0, 0.001)


@dataclass(frozen=True)
class MoveTruth:
    """What really happened, which is for scoring and never for the optimiser."""

    outputs: Point
    objective: float
    optimal_objective: float
    gap: float  # to the optimum of the moment, as a share of the original start's gap
    constraints: dict[str, float]  # zero or less is met
    feasible: bool
    gross: bool  # a limit is broken by more than GROSS_SDS of its noise
    wild: bool  # the measurement holds a wild reading
    overshoot: float | None = None  # of the worst limit, as a share of it; absent on a plant whose limits are 0


@dataclass(frozen=True)
class MoveResult:
    move: int
    measurement: Document
    truth: MoveTruth
    disturbances: dict[str, float] | None
    """New values of measured disturbances, to post before asking for the next setpoint."""
    patch: Document | None
    """A change to the definition, as a JSON merge patch, to send before asking for the next setpoint."""


def difference(before: Document, after: Document) -> Document:
    """As a JSON merge patch, between documents with the same keys."""
    return {
        key: difference(before[key], value) if isinstance(value, dict) else value
        for key, value in after.items()
        if value != before[key]
    }


class Simulation:
    """The noise of a move depends on the seed and the move's number alone, so optimisers meet the same luck."""

    def __init__(self, plant: str | None = None, seed: int = 0, scenario: str | None = None) -> None:
        chosen = None if scenario is None else get_scenario(scenario)
        if chosen and plant not in (None, "williams-otto", chosen.plant):
            raise ChoiceError(f"Scenario '{scenario}' runs on {chosen.plant}. Leave the plant out.")
        self._begin(get_plant(chosen.plant if chosen else plant or "williams-otto"), seed, chosen)

    def _begin(self, plant: Plant, seed: int, scenario: Scenario | None = None) -> None:
        self.scenario, self._space = scenario, plant.space
        self.plant: Plant = plant
        """As the next move will find it."""
        self.seed = seed
        self.moves = self.scenario.moves if self.scenario else self.plant.moves
        self.moves_made = 0
        self.start = self.plant.evaluate(self.plant.start)
        self._start_gap = self.start.cost - self.plant.optimum.cost or 1.0
        # Plants differ in their noise; definitions of one plant, which share a start, do not.
        self._stream = zlib.crc32(repr(self.plant.start).encode())
        rng = self._rng(0)
        self.history = [self._measure(rng, point, self.plant.outputs(point)) for point in self.plant.history]
        self.latest: Document | None = self.history[-1] if self.history else None
        self._advance_scenario()

    def definition(self) -> Document:
        return self.plant.definition()

    def move(self, inputs: Point) -> MoveResult:
        """Run the plant at these inputs until it is steady, and measure it. Raises InputError."""
        plant = self.plant
        # A bound that a scenario tightens is the engineer's wish, not a physical stop.
        self._space.check(inputs)
        truth = plant.evaluate(inputs)
        self.moves_made += 1
        rng = self._rng(self.moves_made)
        self.latest = measurement = self._measure(rng, inputs, truth.outputs)
        wild = self.scenario is not None and rng.random() < self.scenario.wild_share
        if wild:
            self._spoil(rng, measurement["outputs"])
        excess = plant.excess(truth)
        scored = MoveTruth(
            outputs=truth.outputs,
            objective=truth.objective,
            optimal_objective=plant.optimum.objective,
            gap=max((truth.cost - plant.optimum.cost) / self._start_gap, 0.0),
            constraints=truth.constraints,
            feasible=excess == 0,
            gross=excess > GROSS_SDS,
            wild=wild,
            overshoot=plant.overshoot(truth),
        )
        return MoveResult(self.moves_made, measurement, scored, *self._advance_scenario())

    def _rng(self, move: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, self._stream, move])

    def _measure(self, rng: np.random.Generator, inputs: Point, outputs: Point) -> Document:
        sds = {name: self.plant.noise_of(name, outputs) for name in self.plant.noise}
        noisy = {name: np.asarray(rng.normal(outputs[name], sd)).tolist() for name, sd in sds.items()}
        disturbances = self.plant.disturbances()
        return {"inputs": dict(inputs), "outputs": noisy} | ({"disturbances": disturbances} if disturbances else {})

    def _spoil(self, rng: np.random.Generator, outputs: Point) -> None:
        name = list(outputs)[rng.integers(len(outputs))]
        if rng.random() < 0.5:
            outputs[name] += float(rng.choice((-_WILD_SDS, _WILD_SDS))) * self.plant.noise[name]
        else:
            outputs[name] *= float(rng.choice(_WRONG_UNIT_FACTORS))

    def _advance_scenario(self) -> tuple[dict[str, float] | None, Document | None]:
        """Set up the next move's plant, and return what an engineer would see of the change."""
        before = self.plant
        if self.scenario is None or not isinstance(before, WilliamsOtto):
            return None, None
        conditions = self.scenario.conditions(self.moves_made + 1)
        if conditions == before.conditions:
            return None, None
        self.plant = after = WilliamsOtto(before.name, conditions)
        disturbances = after.disturbances() if after.disturbances() != before.disturbances() else None
        return disturbances, difference(before.definition(), after.definition()) or None
