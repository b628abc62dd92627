"""What a test would cost and show; and scheduling or cancelling one."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from math import ceil

import numpy as np

from app.optimizer.records import Estimate
from app.optimizer.valuing.sums import Prospect, Spells
from app.plant.definition import PlantDefinition
from app.plant.rates import split_rate
from app.plant.signals import duration
from app.service.change import Change, changing, definition_of, now, require_plant
from app.service.context import Service
from app.service.errors import ConflictError, InvalidError, NotFoundError
from app.service.queries import ask
from app.service.reporting.baselines import baselines_of, keep
from app.service.reporting.hands import HandMoves
from app.service.reporting.onoff.records import Forecast, OnOffTest
from app.service.reporting.onoff.spells import are_off, is_over, tests_of
from app.service.reporting.stretches import pieces_of
from app.service.reporting.timeline import Timeline
from app.store.plants import Plant

NOTHING_TO_COMPARE = "There is nothing to compare yet. Try again when the plant runs as usual, away from its baseline."
LONGEST_TEST = timedelta(days=366)
GAPS = 40  # the latest between measurements, which say how often they come
LEAST_READINGS, USUAL_CHANGEOVERS = 2, 3  # in a spell, after its changeover; and in one of the default length


@dataclass(frozen=True)
class Wish:
    pairs: int
    spell: float | None = None
    start: datetime | None = None


def forecast(service: Service, plant_id: str, wish: Wish) -> Forecast:
    with service.database.read() as connection:
        plant = require_plant(connection, plant_id)
        timeline = Timeline.read(connection, plant, baselines_of(connection, plant))
        hands = HandMoves.read(connection, timeline, plant)
    definition, gaps = definition_of(plant), np.diff(np.unique(timeline.times))[-GAPS:]
    last = len(timeline.ids) - 1
    if not len(gaps) or timeline.baseline_at(last) is None:
        raise ConflictError(NOTHING_TO_COMPARE)
    latest, interval = datetime.fromtimestamp(timeline.times[last], UTC), float(np.median(gaps))
    start = (wish.start or max(now(), latest)).astimezone(UTC)
    if start > now() + LONGEST_TEST:
        raise InvalidError.at("start", "This is more than a year ahead. Check the date.")
    if start < latest:
        raise InvalidError.at("start", f"This is before the latest measurement. Give {latest.isoformat()} or later.")
    *_, window = timeline.windows()
    [piece] = pieces_of(service, timeline, hands, window[-1:], timeline.evidence(window))

    def prospect_with(spell: float) -> Prospect:
        middles = (start - latest).total_seconds() + spell * (np.arange(2 * wish.pairs) + 0.5)
        found: Prospect | None = ask(
            service, "foresee_a_test", piece.packed, Spells(middles, are_off(wish.pairs), spell, interval)
        )
        if found is None or not np.isfinite([found.gain, found.sd_with]).all():
            raise ConflictError(NOTHING_TO_COMPARE)
        return found

    prospect = prospect_with(wish.spell or interval)
    changeover = _changeover(definition, prospect.moves, interval)
    shortest = changeover + LEAST_READINGS * interval
    spell = wish.spell or _rounded_up(max(shortest, USUAL_CHANGEOVERS * changeover))
    if spell < shortest:
        mend = f"The plant needs {duration(changeover)} to change over. Give {duration(_rounded_up(shortest))} or more."
        raise InvalidError.at("spell", mend)
    if 2 * wish.pairs * spell > LONGEST_TEST.total_seconds():
        raise InvalidError.at("spell", "The test would take more than a year. Give shorter spells, or fewer pairs.")
    prospect = prospect if wish.spell else prospect_with(spell)

    (amount, per), is_off = split_rate(definition.objective_unit), are_off(wish.pairs)
    time_off, visits = wish.pairs * spell / (per or interval), np.count_nonzero(np.diff(1 * is_off, prepend=0) > 0)
    return Forecast(
        start=start,
        end=start + timedelta(seconds=2 * wish.pairs * spell),
        spell=spell,
        pairs=wish.pairs,
        changeover=changeover,
        gain=prospect.gain,
        gain_unit=definition.objective_unit,
        sd_without=prospect.sd_without,
        sd_with=prospect.sd_with,
        cost=Estimate(mean=prospect.gain * time_off + visits * prospect.start_costs, sd=prospect.sd_without * time_off),
        cost_unit=amount,
    )


def _changeover(definition: PlantDefinition, moves: int, interval: float) -> float:
    timing = definition.steady_state
    return moves * max(interval, timing.time_between_moves) + timing.settling * timing.uses_transients


def _rounded_up(seconds: float) -> float:
    step = next((step for step in (3600, 60) if seconds > step), 1)
    return step * ceil(seconds / step)


def schedule(service: Service, plant_id: str, wish: Wish, actor: str, reason: str) -> OnOffTest:
    with service.database.read() as connection:
        _check_that_one_may_start(require_plant(connection, plant_id))
    plan = forecast(service, plant_id, wish)
    with changing(service, plant_id, actor) as change:
        _check_that_one_may_start(change.plant)
        keep(change, baselines_of(change.connection, change.plant))  # one that an earlier release left unstored
        earlier = tests_of(change.plant)
        test = OnOffTest(id=len(earlier) + 1, plan=plan, scheduled_by=actor, reason=reason)
        _store(change, [*earlier, test])
        spells = f"{plan.pairs} pairs of spells of {duration(plan.spell)}, from {plan.start:%Y-%m-%d %H:%M} UTC"
        message = f"Scheduled on/off test {test.id}: {spells}. Reason: {reason}"
        change.log("onoff_test_scheduled", message, test_id=test.id, reason=reason)
        return test


def cancel(service: Service, plant_id: str, test_id: int, actor: str, reason: str) -> OnOffTest:
    """The pairs that are complete are still compared."""
    with changing(service, plant_id, actor) as change:
        tests = tests_of(change.plant)
        if not 1 <= test_id <= len(tests):
            raise NotFoundError(f"Plant '{plant_id}' has no on/off test {test_id}. Its onoff-tests lists them.")
        test = tests[test_id - 1]
        if test.stopped_at is not None:
            return test  # a retry
        if is_over(test, change.plant):
            raise ConflictError(f"On/off test {test_id} is over already.")
        test.stopped_at = max(test.plan.start, change.plant.measured_at or test.plan.start)
        _store(change, tests)
        message = f"Cancelled on/off test {test_id}. Reason: {reason}"
        change.log("onoff_test_cancelled", message, test_id=test_id, reason=reason)
        return test


def _check_that_one_may_start(plant: Plant) -> None:
    if definition_of(plant).mode == "off":
        raise ConflictError("The plant is switched off, so nothing would move it. Set its mode to auto or advisory.")
    if (tests := tests_of(plant)) and not is_over(tests[-1], plant):
        raise ConflictError(f"On/off test {tests[-1].id} is not over. Wait for its end, or cancel it.")


def _store(change: Change, tests: list[OnOffTest]) -> None:
    change.plant.onoff_tests = [test.model_dump(mode="json") for test in tests]
    change.raise_revision()
