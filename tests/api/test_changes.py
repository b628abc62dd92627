"""People say that the plant or an instrument changed."""

import csv
import io
from datetime import UTC, datetime, timedelta

import pytest

from app.optimizer.records import KnownChange
from app.service.reporting import report
from tests.support.reactor import POSITION, Reactor, history, ok, reading, refusal
from tests.support.services import beside, jobs_of, next_arguments

MARCH = datetime(2025, 3, 3, 8, tzinfo=UTC)


def tell(reactor, reason="Exchanger cleaned", headers=None, **more):
    return ok(reactor.post("/changes", {"reason": reason, **more}, headers=headers), 201)


def known(server, plant_id):
    return next_arguments(server, plant_id).situation.changes


def test_a_change_is_stored_raises_the_revision_is_one_event_and_reaches_the_step(any_server, plant_id):
    reactor = Reactor.create(any_server.client, plant_id)
    before, logged = reactor.setpoint(), reactor.state["events"]
    first = tell(reactor)
    assert (first["id"], first["outputs"], first["time"], first["revision"]) == (1, [], None, before["revision"] + 1)
    [event] = reactor.items("events")[logged:]
    assert (event["kind"], event["revision"]) == ("change_reported", first["revision"])
    assert event["details"] == {"change_id": 1, "outputs": [], "time": None, "reason": "Exchanger cleaned"}
    assert reactor.setpoint()["revision"] == first["revision"]

    second = tell(reactor, "Recalibrated", outputs=["waste", "waste"], time="2025-03-03T09:00:00+01:00")
    assert reactor.items("events")[-1]["message"] == (
        "Reported a change in waste at 2025-03-03 08:00 UTC. Reason: Recalibrated"
    )
    assert reactor.items("changes", limit=1) == [first, second]
    assert known(any_server, plant_id) == [KnownChange(4), KnownChange(0, MARCH, ("waste",))]


def test_a_change_with_a_time_falls_between_measurements_with_none_by_their_arrival(any_server, plant_id):
    reactor = Reactor.create(any_server.client, plant_id)
    between = datetime.now(UTC)
    reactor.measure([reading(POSITION), reading(POSITION, time=MARCH.isoformat())])
    assert tell(reactor, time=between.isoformat())["after_measurement"] == 4


def test_a_step_gets_the_latest_20_and_none_about_an_output_that_is_gone(server, plant_id):
    reactor = Reactor.create(server.client, plant_id)
    for hours in range(22):
        tell(reactor, time=(MARCH + timedelta(hours=hours)).isoformat())
    assert [change.time for change in known(server, plant_id)] == [MARCH + timedelta(hours=n) for n in range(2, 22)]
    assert len(reactor.items("changes")) == 22

    reactor.patch(outputs={"colour": {}})
    tell(reactor, outputs=["colour", "waste"])
    tell(reactor, outputs=["colour"])
    reactor.patch(outputs={"colour": None})
    assert known(server, plant_id)[-1] == KnownChange(4, None, ("waste",))


def test_a_retry_stores_once(api, plant_id):
    reactor, key = Reactor.create(api, plant_id), {"Idempotency-Key": "first"}
    body = {"outputs": ["waste", "profit"], "time": "2025-03-03T09:00:00.5+01:00"}
    assert tell(reactor, headers=key, **body) == tell(reactor, headers=key, **body)
    refusal(reactor.post("/changes", {"reason": "Another"}, headers=key), 422, "Idempotency-Key")
    assert len(reactor.items("changes")) == len(reactor.items("events", kind="change_reported")) == 1
    assert [tell(reactor)["id"] for _ in range(2)] == [2, 3]


@pytest.mark.parametrize(
    ("body", "field", "mend"),
    [
        ({"reason": " "}, "reason", "Say why"),
        ({"reason": "a\0b"}, "reason", ""),
        ({"output": ["waste"]}, "output", "Did you mean 'outputs'?"),
        ({"outputs": "waste"}, "outputs", "Give a list"),
        ({"outputs": [3]}, "outputs.0", ""),
        ({"outputs": ["profit", "wast"]}, "outputs.1", "Did you mean 'waste'?"),
        ({"outputs": ["flow"]}, "outputs.0", "Use one of: profit, waste."),
        ({"outputs": ["waste[0]"]}, "outputs.0", "Name the whole output, as 'waste'"),
        ({"time": "yesterday"}, "time", "ISO 8601"),
        ({"time": "2025-03-03T08:00"}, "time", "offset"),
    ],
)
def test_a_bad_report_names_its_field_and_the_mend(server, plant_id, body, field, mend):
    reactor = Reactor.create(server.client, plant_id, with_history=False)
    assert mend in refusal(reactor.post("/changes", {"reason": "Cleaned"} | body), 422, field)
    assert (reactor.items("changes"), ok(reactor.get())["revision"]) == ([], 1)


def test_a_change_that_lies_ahead_or_has_no_plant_is_refused(server, plant_id):
    reactor = Reactor(server.client, plant_id)
    refusal(reactor.post("/changes", {"reason": "Cleaned"}), 404)
    Reactor.create(server.client, plant_id, with_history=False)
    ahead = (datetime.now(UTC) + timedelta(hours=1)).isoformat()
    assert "time zone" in refusal(reactor.post("/changes", {"reason": "Cleaned", "time": ahead}), 422, "time")
    assert tell(reactor)["after_measurement"] == 0
    server.client.delete(reactor.path).raise_for_status()
    refusal(reactor.post("/changes", {"reason": "Cleaned"}), 410)
    assert len(reactor.items("changes")) == 1


def test_a_reason_is_no_formula_in_csv(api, plant_id):
    reactor = Reactor.create(api, plant_id)
    tell(reactor, '=1+1,"é"\nmore', outputs=["waste", "profit"])
    [row] = csv.DictReader(io.StringIO(api.get(f"{reactor.path}/changes", headers={"Accept": "text/csv"}).text))
    assert (row["reason"], row["outputs"], row["time"]) == ('\'=1+1,"é"\nmore', "profit waste", "")


def test_the_report_knows_of_changes_and_withdrawn_readings(any_server, plant_id, monkeypatch):
    def at(hours):
        return (MARCH + timedelta(hours=hours)).isoformat()

    reactor = Reactor.create(any_server.client, plant_id, with_history=False)
    reactor.measure([item | {"time": at(hours)} for hours, item in enumerate(history())])
    ok(reactor.post("/measurements/1/exclude", {"reason": "So that places differ from ids"}))
    for hours in range(4, 10):
        reactor.measure(reading(reactor.setpoint()["inputs"], time=at(hours)))
        if hours == 5:
            tell(reactor)
    tell(reactor, outputs=["waste"], time=at(6.5))
    tell(reactor, outputs=["profit"], time=at(8.5))
    ok(reactor.post("/measurements/5/exclude", {"reason": "Mistyped", "outputs": ["profit"]}))
    assert ok(reactor.get("/report"))["benefit"]["total"]["mean"] > 0

    with beside(any_server) as service:
        jobs = jobs_of(service, monkeypatch)
        report.report(service, plant_id, None, MARCH + timedelta(hours=7.5))
    then, stretch = dict(jobs)["find_best"], dict(jobs)["value"]
    assert then.situation.changes == [KnownChange(5), KnownChange(6, MARCH + timedelta(hours=6.5), ("waste",))]
    assert stretch.changes == [KnownChange(5), KnownChange(6, outputs=("waste",)), KnownChange(8, outputs=("profit",))]
    for rows in (then.measurements, stretch.evidence):
        assert [row.id for row in rows if "profit" not in row.content] == [4]
