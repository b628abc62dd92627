"""Who brought each input from its baseline to where it ran: a setpoint that was sent, or a person.

Each leg of that way belongs to whoever last went along it, away from the baseline. A move back undoes the latest legs.
So a plant that is put back has gained nothing from anyone, however often that happens.
"""

from collections import deque
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection

from app.optimizer.valuing.constants import OUTSIDE
from app.optimizer.watching.constants import BY_HAND, CLOSE_ENOUGH
from app.plant.definition import Range
from app.plant.layout import Array, Layout
from app.service.change import definition_of
from app.service.reporting.onoff.spells import end_of, tests_of
from app.service.reporting.timeline import Indexes, Timeline
from app.store import setpoints
from app.store.plants import Plant

SETPOINTS_UNDER_WAY = 3
"""A reading may come after the next setpoints have been sent."""


@dataclass(frozen=True)
class HandMoves:
    """Arrays have an entry for each place of the timeline."""

    shares: dict[str, Array]  # for each input element, of its way from the baseline
    places: Indexes  # that show a move which no setpoint asked for

    @classmethod
    def read(cls, connection: Connection, timeline: Timeline, plant: Plant) -> "HandMoves":
        definition, is_in_a_test = definition_of(plant), _are_in_a_test(timeline, plant)
        layout = Layout.of(definition.inputs)
        ways = [Way(bounds) for spec in definition.inputs.values() for bounds in spec.ranges]
        shares, places = np.zeros((len(timeline.ids), len(ways))), []
        sent, baseline = deque(setpoints.sent(connection, timeline.plant_id)), None
        for place, inputs in timeline.measured_inputs(connection):
            if (present := timeline.baseline_at(place)) is None:
                continue
            if present is not baseline:
                baseline = present
                for way, value in zip(ways, layout.flatten(baseline).tolist(), strict=True):
                    way.start_at(value)
            while sent and sent[0][0] < timeline.revisions[place]:
                for way, value in zip(ways, layout.flatten(sent.popleft()[1]).tolist(), strict=True):
                    way.ask_for(value)
            if not is_in_a_test[place]:
                values = layout.flatten(inputs).tolist()
                are_by_hand = [way.follow(value) for way, value in zip(ways, values, strict=True)]
                places += [place] * any(are_by_hand)
            shares[place] = [way.hand_share for way in ways]
        return cls(dict(zip(layout.labels, shares.T, strict=True)), np.array(places, dtype=np.int64))


def _are_in_a_test(timeline: Timeline, plant: Plant) -> NDArray[np.bool_]:
    """Its trips to the baseline and back must not make the legs that people found into the optimiser's."""
    found = np.zeros(len(timeline.times), dtype=bool)
    for test in tests_of(plant):
        first, last = test.plan.start.timestamp(), end_of(test).timestamp()
        found |= (timeline.times > first) & (timeline.times <= last + test.plan.spell) & (last > first)
    return found


@dataclass
class Way:
    """Of one input."""

    bounds: Range
    baseline: float = np.nan
    position: float = np.nan
    hand_share: float = 0.0
    legs: list[tuple[float, bool]] = field(default_factory=list)  # how far from the baseline each ends; if by hand
    asked: deque[float] = field(default_factory=lambda: deque(maxlen=SETPOINTS_UNDER_WAY))

    def start_at(self, baseline: float) -> None:
        self.baseline, self.position, self.legs = baseline, baseline, []

    def ask_for(self, value: float) -> None:
        if not np.isnan(value) and value not in self.asked:
            self.asked.append(value)

    def follow(self, value: float) -> bool:
        """Whether this is plainly a move by hand. A shutdown or a wrong reading moves nothing."""
        span = self.bounds.upper - self.bounds.lower
        lowest, highest = min(self.bounds.lower, self.baseline), max(self.bounds.upper, self.baseline)
        is_credible = self.bounds.holds(value) or lowest - OUTSIDE * span <= value <= highest + OUTSIDE * span
        if not is_credible or np.isnan(self.baseline):
            return False
        ends = self.position, *self.asked
        as_asked = min(max(value, min(ends)), max(ends))
        is_far = abs(value - as_asked) > BY_HAND * span
        self._go_to(as_asked, by_hand=False)
        self._go_to(value, by_hand=is_far or not self.asked)
        for reached in [each for each in self.asked if abs(each - value) <= CLOSE_ENOUGH * span]:
            self.asked.remove(reached)
        return is_far

    def _go_to(self, value: float, *, by_hand: bool) -> None:
        if value == self.position:
            return
        distance, legs = abs(value - self.baseline), self.legs
        if (value - self.baseline) * (self.position - self.baseline) <= 0:
            legs.clear()
        while len(legs) > 1 and legs[-2][0] >= distance:
            legs.pop()
        if legs and (distance <= legs[-1][0] or legs[-1][1] == by_hand):
            by_hand = legs.pop()[1]
        legs.append((distance, by_hand))
        self.position = value
        if distance:
            beginnings = 0.0, *(end for end, _ in legs)
            lengths = (end - first for first, (end, is_by_hand) in zip(beginnings, legs, strict=False) if is_by_hand)
            self.hand_share = sum(lengths) / distance
