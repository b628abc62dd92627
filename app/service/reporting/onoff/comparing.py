"""The optimised spells of a test against those at the baseline, pair by pair."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from app.optimizer.problem.constants import SAME_POINT
from app.optimizer.valuing.sums import SpellReadings
from app.plant.layout import Array
from app.service.change import definition_of
from app.service.context import Service
from app.service.queries import ask
from app.service.reporting.hands import HandMoves
from app.service.reporting.onoff.records import Comparison, Difference, OnOffTest
from app.service.reporting.onoff.spells import are_off, end_of, state_of
from app.service.reporting.stretches import pieces_of
from app.service.reporting.timeline import LONGEST_WINDOW, Indexes, Timeline
from app.store.plants import Plant

ARRIVED, HALFWAY = 0.1, 0.5
"""Shares of the way between the two sides: within which a spell has arrived, and which a changeover must make."""
CONFIDENCE = 0.95


@dataclass(frozen=True)
class _Spell:
    times: Array
    readings: SpellReadings

    @property
    def end(self) -> Array:
        """Where the plant ran in the later half, from the baseline."""
        return np.median(self.readings.offsets[len(self.times) // 2 :], axis=0)

    def mean(self, way: float, settling: float) -> Array:
        """And its variance, from when the plant had arrived and settled. NaN if nothing was read after that."""
        distances = np.linalg.norm(self.readings.offsets - self.end, axis=1)
        has_arrived = distances <= max(ARRIVED * way, distances.min())
        gains = self.readings.gains[self.times >= self.times[np.argmax(has_arrived)] + settling]
        gains = gains[~np.isnan(gains)]
        return np.array([gains.mean(), gains.var() / len(gains)] if len(gains) else [np.nan, np.nan])


def compare(service: Service, plant: Plant, timeline: Timeline, hands: HandMoves, test: OnOffTest) -> Comparison:
    timing, plan = definition_of(plant).steady_state, test.plan
    reached = min(end_of(test), plant.measured_at or plan.start)
    pairs = max(int((reached - plan.start).total_seconds() // (2 * plan.spell)), 0)
    spells, settling = _spells(service, timeline, hands, test, pairs), timing.settling * timing.uses_transients
    differences, shares_left = [], []
    for pair, first_is_off in enumerate(are_off(pairs)[::2]):
        off, on = spells[2 * pair : 2 * pair + 2][:: 1 if first_is_off else -1]
        if off is None or on is None:
            continue
        way, left = float(np.linalg.norm(on.end)), float(np.linalg.norm(off.end))
        difference = on.mean(way, settling) + np.array([-1, 1]) * off.mean(way, settling)
        has_changed_over = way > SAME_POINT and np.linalg.norm(on.end - off.end) >= HALFWAY * way
        if has_changed_over and not np.isnan(difference).any():
            differences.append(difference)
            shares_left.append(left / way)
    return Comparison(
        **dict(test),
        state=state_of(test, plant),
        pairs_compared=len(differences),
        gain=_with_a_range(*np.transpose(differences)) if len(differences) > 1 else None,
        notes=list(_notes(pairs - len(differences), shares_left)),
    )


def _spells(service: Service, timeline: Timeline, hands: HandMoves, test: OnOffTest, pairs: int) -> list[_Spell | None]:
    """A measurement shows the setpoint before it, so the one that ends a spell belongs to it."""
    numbers = np.ceil((timeline.times - test.plan.start.timestamp()) / test.plan.spell) - 1
    places: Indexes = np.flatnonzero((numbers >= 0) & (numbers < 2 * pairs) & (timeline.baseline_of >= 0))
    places = places[:: 1 + len(places) // LONGEST_WINDOW]
    if not len(places):
        return [None] * (2 * pairs)
    pieces = pieces_of(service, timeline, hands, places, timeline.evidence(places))
    parts: list[SpellReadings] = [ask(service, "read_a_test", piece.packed) for piece in pieces]
    width = max(part.offsets.shape[1] for part in parts)
    gains = np.concatenate([part.gains for part in parts])
    offsets = np.vstack([np.pad(part.offsets, [(0, 0), (0, width - part.offsets.shape[1])]) for part in parts])
    is_in = [(numbers[places] == number) & ~np.isnan(offsets).any(axis=1) for number in range(2 * pairs)]
    return [
        _Spell(timeline.times[places[own]], SpellReadings(gains[own], offsets[own])) if own.any() else None
        for own in is_in
    ]


def _with_a_range(differences: Array, variances: Array) -> Difference:
    """A few pairs can agree by luck, but they are no surer than the scatter within their spells allows."""
    mean, sd = differences.mean(), np.sqrt(max(differences.var(ddof=1), variances.mean()) / len(differences))
    reach = sd * stdtrit(len(differences) - 1, (1 + CONFIDENCE) / 2)
    return Difference(mean=mean, sd=sd, low=mean - reach, high=mean + reach)


def _notes(left_out: int, shares_left: list[float]) -> Iterator[str]:
    if left_out:
        yield f"{left_out} of the pairs are left out: the plant did not change over, or a spell had no reading."
    if max(shares_left, default=0) > ARRIVED:
        yield (
            f"The plant stayed up to {max(shares_left):.0%} of the way from the baseline, as when that no longer meets "
            "a limit. The test shows the gain over where it stayed."
        )
