"""A plant's report over a period. It runs as a task of the solver pool."""

from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import partial
from typing import Any

import numpy as np

from app.optimizer.problem.history import RECENT
from app.optimizer.records import BestPoint, LimitWorth, Situation
from app.service import snapshot
from app.service.change import changing, definition_of, now, require_plant
from app.service.context import Service
from app.service.errors import InvalidError
from app.service.queries import ask
from app.service.reported_changes import GIVEN_TO_A_STEP, as_known
from app.service.reporting.baselines import baselines_of
from app.service.reporting.benefit import Tally
from app.service.reporting.hands import HandMoves
from app.service.reporting.onoff.comparing import compare
from app.service.reporting.onoff.spells import end_of, tests_of
from app.service.reporting.records import AlarmSummary, Benefit, Proposals, Report
from app.service.reporting.starts import starts_of
from app.service.reporting.timeline import Timeline
from app.service.solving.arguments import Arguments, parsed
from app.service.terms import TermsLog
from app.store import events, plants, setpoints
from app.store.events import Event
from app.store.paging import Window
from app.store.plants import Plant

SETPOINTS_SEARCHED = 20


def report(service: Service, plant_id: str, start: datetime | None, end: datetime | None) -> Report:
    """By default from the plant's beginning until now."""
    if start and end and start > end:
        raise InvalidError.at("from", "This is later than `to`. Swap them.")
    with service.database.read() as connection:
        plant = require_plant(connection, plant_id, even_archived=True)
        timeline = Timeline.read(connection, plant, baselines_of(connection, plant))
        first, last = _period(plant, timeline, start, end)
        is_latest = last.timestamp() >= timeline.times.max(initial=-np.inf)
        seen = int(np.searchsorted(timeline.times, last.timestamp()))
        terms = timeline.log.terms[-1 if is_latest else timeline.event_of[max(seen - 1, 0)]]
        document = timeline.log.whole_document(connection, terms)
        recent = np.arange(max(seen - RECENT, 0), seen)
        known = Situation(changes=as_known(timeline.reported_by(last, seen)[-GIVEN_TO_A_STEP:], parsed(document)))
        then = Arguments(document, "{}", timeline.packed(connection, recent[~timeline.is_flagged[recent]]), known)
        hands = HandMoves.read(connection, timeline, plant)
        starts = starts_of(connection, timeline, definition_of(plant))
        counts = events.counts(connection, plant_id, first, last)
        logged = events.of_kinds(
            connection, plant_id, ("alarm_raised", "alarm_cleared", "plant_archived", "plant_restored")
        )
        noise = _noise(setpoints.page(connection, plant_id, Window(SETPOINTS_SEARCHED, newest_first=True)))
        first_mode = parsed(plants.document_of(connection, plant_id, 1)).mode

    definition = parsed(document)
    best = _best(service, snapshot.take(service, plant_id).arguments if is_latest and not plant.archived_at else then)
    noise = noise or ({name: limit.noise for name, limit in best.predicted.constraints.items()} if best else {})
    tally = Tally(timeline, hands, starts, first.timestamp(), last.timestamp(), definition.objective_unit)
    longest_window = max((limit.averaged_over or 0.0 for limit in definition.constraints.values()), default=0.0)
    tally.add_up(service, partial(ask, service), noise, longest_window)
    benefit = tally.benefit()
    if start is None and end is None:
        _remember(service, plant, benefit, last)
    limits: list[LimitWorth] = best.limits if best else []
    past_limits, on_ramps = tally.past_limits.seconds()
    tests = [test for test in tests_of(plant) if end_of(test) >= first and (end is None or test.plan.start <= end)]
    log = timeline.log_by_the_measurements()
    return Report(
        plant=plant_id,
        objective=definition.objective.name or definition.objective.expression,
        objective_unit=definition.objective_unit,
        start=first,
        end=last,
        benefit=benefit,
        seconds_in_mode=_seconds_in_mode(first_mode, [*log.events, *logged], first, last),
        proposals=Proposals(
            made=counts.get("move_proposed", 0),
            approved=counts.get("proposal_approved", 0),
            rejected=counts.get("proposal_rejected", 0),
        ),
        seconds_past_limit=dict.fromkeys(definition.constraints, 0.0) | past_limits,
        seconds_on_ramps=on_ramps,
        seconds_in_grade=_seconds_in_grade(log, first, last),
        onoff_tests=[compare(service, plant, timeline, hands, test) for test in tests],
        alarms=_alarms(logged, first, last),
        limits=limits,
        ranks={name: limit.rank for name, limit in definition.constraints.items()},
        notes=list(tally.notes()),
    )


def _period(
    plant: Plant, timeline: Timeline, start: datetime | None, end: datetime | None
) -> tuple[datetime, datetime]:
    last = min(end or now(), now())
    counted = timeline.times[timeline.baseline_of >= 0][:1]
    beginning = min([plant.created_at, *(datetime.fromtimestamp(time, UTC) for time in counted.tolist())])
    return min(start or beginning, last), last


def _best(service: Service, arguments: Arguments) -> BestPoint | None:
    return ask(service, "find_best", arguments) if arguments.measurements else None


def _noise(latest: Sequence[setpoints.StoredSetpoint]) -> dict[str, float]:
    """Of each limit's readings, as the optimiser last judged it."""
    predicted: dict[str, Any] = next(
        (item.decision["predicted"] for item in latest if "predicted" in item.decision), {}
    )
    return {name: limit["noise"] for name, limit in predicted.get("constraints", {}).items() if "noise" in limit}


def _remember(service: Service, plant: Plant, benefit: Benefit, until: datetime) -> None:
    """For lists of plants, which never solve."""
    with changing(service, plant.id, "optimizer", even_archived=True) as change:
        if change.plant.baselines == plant.baselines and benefit.baselines:
            latest = {"unit": benefit.unit, "until": until.isoformat(), "revision": plant.revision}
            change.plant.benefit = benefit.total.model_dump() | benefit.model_dump(include={"from_setpoints"}) | latest


def _overlap(since: datetime, until: datetime, first: datetime, last: datetime) -> float:
    return max((min(until, last) - max(since, first)).total_seconds(), 0.0)


def _seconds_in_mode(mode: str, logged: list[Event], first: datetime, last: datetime) -> dict[str, float]:
    """Time in the archive counts as off."""
    seconds, is_archived = dict.fromkeys(("auto", "advisory", "off"), 0.0), False
    ordered = sorted((event for event in logged if not event.kind.startswith("alarm_")), key=lambda event: event.id)
    for event, until in zip(ordered, [*(event.time for event in ordered[1:]), last], strict=True):
        mode = event.details["new"] if event.kind == "mode_changed" else mode
        is_archived = {"plant_archived": True, "plant_restored": False}.get(event.kind, is_archived)
        seconds["off" if is_archived else mode] += _overlap(event.time, until, first, last)
    return seconds


def _seconds_in_grade(log: TermsLog, first: datetime, last: datetime) -> dict[str, float]:
    seconds: dict[str, float] = {}
    for event, terms, until in zip(log.events, log.terms, [*(each.time for each in log.events[1:]), last], strict=True):
        if terms.grade is not None and (overlap := _overlap(event.time, until, first, last)):
            seconds[terms.grade] = seconds.get(terms.grade, 0.0) + overlap
    return seconds


def _alarms(logged: list[Event], first: datetime, last: datetime) -> list[AlarmSummary]:
    """Those that stood at some time in the period, the longest first."""
    standing: dict[tuple[str, str | None], datetime] = {}
    spells = []
    for event in (event for event in logged if event.kind.startswith("alarm_")):
        key = event.details["alarm"], event.details["variable"]
        if event.kind == "alarm_raised":
            standing.setdefault(key, event.time)  # one that was overridden can be raised again
        elif key in standing:
            spells.append((key, _overlap(standing.pop(key), event.time, first, last)))
    spells += [(key, _overlap(since, last, first, last)) for key, since in standing.items()]
    counts = Counter(key for key, seconds in spells if seconds > 0)
    summaries = [
        AlarmSummary(kind=key[0], variable=key[1], count=count, seconds=sum(s for k, s in spells if k == key))
        for key, count in counts.items()
    ]
    return sorted(summaries, key=lambda summary: -summary.seconds)
