"""Which measurements reach the optimiser with a time."""

import json
import time
from datetime import UTC, datetime, timedelta

import pytest

from app.service import queries
from app.service.reporting import report
from app.service.solving.packing import Packed, unpack
from tests.support.reactor import POSITION, Reactor, history, ok, reading
from tests.support.services import beside, jobs_of, next_arguments

MARCH = datetime(2025, 3, 3, 8, tzinfo=UTC)


def times_of(server, plant_id):
    return {item.id: item.time for item in next_arguments(server, plant_id).unpacked()}


def test_only_a_time_that_came_with_the_measurement_and_is_believed_reaches_a_step(any_server, plant_id):
    reactor, now = Reactor.create(any_server.client, plant_id, with_history=False), datetime.now(UTC)
    soon, later = now + timedelta(minutes=4), now + timedelta(minutes=10)
    reactor.measure([reading(POSITION, time="2025-03-03T09:00:00+01:00"), reading(POSITION)])
    for stamp in (soon, later, now + timedelta(minutes=3)):
        reactor.measure(reading(POSITION, time=stamp.isoformat()))
    assert times_of(any_server, plant_id) == {1: MARCH, 2: None, 3: soon, 4: None, 5: soon}


def test_imported_rows_and_steady_states_bring_their_times(server, plant_id):
    reactor = Reactor.create(server.client, plant_id, with_history=False, steady_state={"window": "10 min"})

    def upload(text, **params):
        ok(reactor.post("/samples", content=text, params=params, headers={"Content-Type": "text/csv"}))

    lines = [
        f"{MARCH + timedelta(minutes=n):%FT%TZ},2,60,1,{25 + n * 7 % 5 / 100},{2.4 + n * 3 % 7 / 1000}"
        for n in range(40)
    ]
    upload("\n".join(["time,flow,heat,feed,profit,waste", *lines]))
    upload("time,flow,heat,profit,waste\n2025-03-04T08:00:00Z,3,60,32,3.3", kind="rows")
    upload("flow,heat,profit,waste\n4,60,37,4.2", kind="rows")
    *steady, timed, untimed = times_of(server, plant_id).values()
    assert steady and all(MARCH < found <= MARCH + timedelta(minutes=40) for found in steady)
    assert (timed, untimed) == (MARCH + timedelta(days=1), None)


def test_a_burst_gives_the_same_setpoints_however_fast_it_is_posted(server, plant_id):
    fast, slow = (
        Reactor.create(server.client, plant_id),
        Reactor.create(server.client, f"{plant_id}-b", with_history=False),
    )
    for pause, item in zip((0, 0.3, 0, 0.1), history(), strict=True):
        time.sleep(pause)
        slow.measure(item)
    assert [fast.move()["inputs"] for _ in range(3)] == [slow.move()["inputs"] for _ in range(3)]


def test_questions_and_the_report_get_the_times_too(server, plant_id, monkeypatch):
    reactor = Reactor.create(server.client, plant_id, with_history=False)
    stamps = [MARCH + timedelta(hours=hours) for hours in (0, 1, 3, 7, 8)]
    reactor.measure([item | {"time": stamp.isoformat()} for item, stamp in zip(history(), stamps, strict=False)])
    reactor.measure(reading(reactor.setpoint()["inputs"], time=stamps[-1].isoformat()))
    with beside(server) as service:
        jobs = jobs_of(service, monkeypatch)

        def seen():
            return {
                job: [m.time for m in unpack(getattr(given, "evidence", given.measurements))] for job, given in jobs
            }

        queries.predict(service, plant_id, {"inputs": POSITION}, {})
        queries.diagnose(service, plant_id)
        report.report(service, plant_id, None, None)
        assert seen() == dict.fromkeys(("predict", "diagnose", "find_best", "value"), stamps)
        report.report(service, plant_id, None, stamps[-1] - timedelta(minutes=1))
        assert seen()["find_best"] == stamps[:-1]


@pytest.mark.parametrize(
    ("seconds_ahead", "stored", "has_a_time"),
    [
        (-60, {"sent_by": "dcs"}, True),
        (0, {"sent_by": "dcs"}, False),
        (2, {"sent_by": "dcs"}, False),  # it came with none, after the clock was set back
        (-60, {}, True),
        (0, {}, False),
        (60, {}, True),
        (3600, {}, False),
    ],
)
def test_a_row_of_an_earlier_release_shows_whether_it_had_a_time(seconds_ahead, stored, has_a_time):
    placed_at = MARCH + timedelta(seconds=seconds_ahead)
    [found] = unpack([Packed(1, placed_at, MARCH, json.dumps(reading(POSITION) | stored))])
    assert found.time == (placed_at if has_a_time else None)


def test_a_late_result_does_not_swing_a_setpoint_that_is_under_way_by_more_than_max_move(server, plant_id):
    def at(hours):
        return (datetime(2025, 3, 3, tzinfo=UTC) + timedelta(hours=hours)).isoformat()

    limits = {"clean": {"expression": "waste <= 4.5"}}
    reactor = Reactor.create(server.client, plant_id, with_history=False, constraints=limits)
    reactor.measure([item | {"time": at(hour)} for hour, item in enumerate(history())])
    under_way = reactor.setpoint()["inputs"]["flow"]
    for hour in (2.7, 2.8, 2.9, 2.95):
        reactor.measure({"inputs": POSITION, "outputs": {"profit": None, "waste": 2.5 + hour}, "time": at(hour)})

    assert under_way > POSITION["flow"] + 0.5
    assert reactor.setpoint()["inputs"]["flow"] == pytest.approx(under_way - 1.5, abs=0.3)
    assert reactor.setpoint()["inputs"]["flow"] >= under_way - 1.5 - 1e-9
