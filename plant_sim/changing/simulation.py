"""One seeded, noisy run of a changing plant."""

import zlib
from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np

from plant_sim.catalog import ChoiceError
from plant_sim.changing.members import Member
from plant_sim.changing.moments import Moment
from plant_sim.changing.traits import REPORTING, TRAITS, TUNING
from plant_sim.changing.unit import SCENARIOS
from plant_sim.plant import Document, Plant, Truth
from plant_sim.simulation import GROSS_SDS, MoveResult, MoveTruth, difference
from plant_sim.space import Point

CHANGING_NAMES = [*SCENARIOS, *TRAITS]
BEGINNING = datetime(2024, 1, 1, tzinfo=UTC)
_TAIL_DEGREES = 3


@dataclass(frozen=True)
class MomentTruth:
    """What scores a setpoint on a changing plant, all at the moment of the measurement that answers it."""

    hours: float
    is_scored: bool  # not if the setpoint stood over a stop
    gain: float  # the start's cost less the setpoint's, and at most the possible gain
    possible_gain: float  # the start's cost less the optimal cost
    margins: dict[str, float]  # in noise sd; negative is past the limit
    noise: dict[str, float]  # of each limit


@dataclass(frozen=True)
class ChangingResult(MoveResult):
    moment: MomentTruth
    late: list[Document]
    """Lab results that have now come in, to post after the measurement."""


@cache
def _moments_of_member(name: str) -> list[Moment]:
    return Member(name).moments()


def moments_of(name: str, seed: int = 0) -> list[Moment]:
    """A member of the family changes in the same way for every seed."""
    if name not in CHANGING_NAMES:
        raise ChoiceError.unknown("changing plant", name, [*SCENARIOS, TUNING[0], REPORTING[-1]])
    return SCENARIOS[name](seed) if name in SCENARIOS else _moments_of_member(name)


class ChangingSimulation:
    """The noise of a move depends on the seed and the move's number alone, so optimisers meet the same luck."""

    def __init__(self, name: str, seed: int = 0) -> None:
        self.moments = moments_of(name, seed)
        self.moves, self.moves_made = len(self.moments) - 1, 0
        self._stream = [seed, zlib.crc32(name.encode())]
        self._at_the_lab: dict[int, list[Document]] = defaultdict(list)
        first = self.moments[0].plant
        self.history = [self._measure(first.evaluate(first.start))]

    def definition(self) -> Document:
        """With the prices of the next move."""
        return self.plant.definition()

    @property
    def plant(self) -> Plant:
        """As the next move will find it."""
        return self._next.plant

    @property
    def _next(self) -> Moment:
        return self.moments[min(self.moves_made + 1, self.moves)]

    def move(self, inputs: Point) -> ChangingResult:
        """Run the plant at these inputs until the next measurement, and take it. Raises InputError."""
        if self.moves_made == self.moves:
            raise ChoiceError(f"This plant's run ends after {self.moves} moves.")
        moment, plant = self._next, self.plant
        plant.space.check(inputs)
        self.moves_made += 1
        start = plant.evaluate(plant.start)
        truth = start if moment.follows_a_stop else plant.evaluate(inputs)
        possible_gain = start.cost - plant.optimum.cost
        gain, excess = min(start.cost - truth.cost, possible_gain), plant.excess(truth)
        noise = dict(plant.constraint_noise)
        margins = {name: -value / noise[name] for name, value in truth.constraints.items()}
        return ChangingResult(
            move=self.moves_made,
            measurement=self._measure(truth),
            truth=MoveTruth(
                outputs=truth.outputs,
                objective=truth.objective,
                optimal_objective=plant.optimum.objective,
                gap=1 - gain / possible_gain,
                constraints=truth.constraints,
                feasible=excess == 0,
                gross=excess > GROSS_SDS,
                wild=bool(moment.errors),
                overshoot=plant.overshoot(truth),
            ),
            disturbances=self.plant.disturbances() if self._next.announces_disturbances else None,
            patch=difference(plant.definition(), self.definition()) or None,
            moment=MomentTruth(moment.hours, not moment.follows_a_stop, gain, possible_gain, margins, noise),
            late=self._at_the_lab.pop(self.moves_made, []),
        )

    def _measure(self, truth: Truth) -> Document:
        """The routine measurement of the present moment. A sample goes to the lab."""
        moment, rng = self.moments[self.moves_made], np.random.default_rng([*self._stream, self.moves_made])
        readings = {
            name: truth.outputs[name] + sd * (_unit_noise(rng, moment) + moment.errors.get(name, 0.0))
            for name, sd in moment.plant.noise.items()
        }
        time = BEGINNING + timedelta(seconds=round(3600 * moment.hours))
        shared: Document = {"inputs": dict(truth.inputs), "time": time.isoformat()}
        if disturbances := moment.plant.disturbances():
            shared["disturbances"] = disturbances
        if moment.lab_delay is not None:
            result = {name: value if name in moment.unread else None for name, value in readings.items()}
            self._at_the_lab[self.moves_made + moment.lab_delay].append(shared | {"outputs": result})
        return shared | {"outputs": readings | dict.fromkeys(moment.unread)}


def _unit_noise(rng: np.random.Generator, moment: Moment) -> float:
    """With a standard deviation of 1, whatever its tails."""
    if moment.has_heavy_tails:
        return float(rng.standard_t(_TAIL_DEGREES) * np.sqrt((_TAIL_DEGREES - 2) / _TAIL_DEGREES))
    return float(rng.normal())
