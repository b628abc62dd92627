"""Results beyond a range, compressed tags, and mistakes that are mended, through a real service."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from app.service.replay import replay
from tests.support.commands import rto
from tests.support.reactor import ok
from tests.support.services import beside

BEGINNING = datetime.now(UTC).replace(minute=0, second=0, microsecond=0) - timedelta(hours=20)
KETTLE = {
    "inputs": {"T": {"lower": 60, "upper": 100, "max_move": 4}},
    "outputs": {"rate": {}, "colour": {}},
    "objective": {"maximize": "rate"},
    "constraints": {"spec": {"expression": "colour <= 12"}},
    "start": {"T": 75},
}


class Kettle:
    def __init__(self, server, plant_id, **colour):
        self.server, self.client, self.id, self.path = server, server.client, plant_id, f"/v1/plants/{plant_id}"
        self.rng = np.random.default_rng(0)
        ok(
            self.client.post("/v1/plants", json=KETTLE | {"id": plant_id, "outputs": {"rate": {}, "colour": colour}}),
            201,
        )

    def running(self, minutes, T=80.0, tags=("T", "rate", "colour")):
        rows = []
        for minute in minutes:
            now = T(minute) if callable(T) else T
            values = {
                "T": now,
                "rate": now / 2 + self.rng.normal(0, 0.05),
                "colour": now / 8 + self.rng.normal(0, 0.02),
            }
            rows += [(tag, minute, values[tag]) for tag in tags]
        return rows

    def send(self, rows, **query):
        samples = [{"tag": tag, "time": at(minute), "value": value} for tag, minute, value in rows]
        return ok(self.client.post(f"{self.path}/samples", json={"samples": samples}, params=query))

    def send_sheet(self, rows, header="time,T,rate,colour", **query):
        text = "\n".join([header, *(",".join(map(str, row)) for row in rows)])
        return ok(self.client.post(f"{self.path}/samples", content=text, params=query))

    def post(self, route, status=200, **body):
        return ok(self.client.post(self.path + route, json={"reason": "It was wrong."} | body), status)

    def get(self, route):
        return ok(self.client.get(self.path + route))

    def rescale(self, scale):
        ok(self.client.patch(self.path, json={"outputs": {"colour": {"scale": scale}}}))

    @property
    def history(self):
        return self.get("/measurements?limit=1000")["items"]

    @property
    def colours(self):
        return [
            item["outputs"]["colour"] for item in self.history if not item["excluded"] and item["outputs"]["colour"]
        ]


def at(minute):
    return (BEGINNING + timedelta(minutes=minute)).isoformat()


def skipped(reply):
    return {each["reason"]: each["count"] for each in reply["skipped"]}


@pytest.mark.parametrize(
    ("result", "colour"), [(">15", 15), ("> 12", 12.6), ("<0.5", 0.5), (">10", None), ("<15", None)]
)
def test_a_result_beyond_the_range_counts_where_it_shows_the_side_of_the_limit(any_server, plant_id, result, colour):
    kettle = Kettle(any_server, plant_id, lab=True)
    kettle.send([("colour", 60, result)])
    reply = kettle.send([*kettle.running(range(100), tags=("T", "rate")), ("colour", 60, result)])

    assert kettle.colours == ([] if colour is None else [pytest.approx(colour)])
    assert skipped(reply) == {"duplicate": 1} | ({"beyond_range": 1} if colour is None else {})
    assert [item["beyond"] for item in kettle.history] == [{} if colour is None else {"colour": result[0]}]


def test_results_above_a_limit_turn_the_plant_back_and_those_below_the_range_raise_no_alarm(server, plant_id, tmp_path):
    kettle = Kettle(server, plant_id)
    kettle.send(kettle.running(range(100)))
    for hour, T in enumerate((81, 82, 83, 84, 84), 2):
        minutes = range(60 * hour, 60 * hour + 60)
        rows = kettle.running(minutes, T, ("T", "rate")) + [("colour", minute, "<0.5") for minute in minutes]
        (tmp_path / "hour.csv").write_text("tag,time,value\n" + "".join(f"{a},{at(b)},{c}\n" for a, b, c in rows))
        assert rto("import", plant_id, tmp_path / "hour.csv", "--url", server.url).exit_code == 0
    assert kettle.colours[-5:] == [0.5] * 5 and kettle.get("/setpoint")["alarms"] == []

    kettle.send_sheet([(at(minute), 84, 42 + minute / 1e4, ">20") for minute in range(500, 800, 60)])
    setpoint = kettle.get("/setpoint")
    assert [alarm["kind"] for alarm in setpoint["alarms"]] == ["limit_broken"] and setpoint["status"] == "recovering"


def ramp(minute):
    return 75 + 10 * min(max(minute - 120, 0), 360) / 360


@pytest.mark.parametrize("interpolation", [None, "linear"])
def test_a_live_feed_of_a_ramps_two_ends_leaves_no_false_measurement(server, plant_id, interpolation):
    kettle, notes = Kettle(server, plant_id), []
    ok(server.client.patch(kettle.path, json={"inputs": {"T": {"interpolation": interpolation}}}))
    for start in range(0, 660, 30):
        ends = [("T", minute, ramp(minute)) for minute in (0, 120, 480, 630) if start <= minute < start + 30]
        notes += kettle.send(ends + kettle.running(range(start, start + 30), ramp, ("rate", "colour")))["read"]["notes"]

    in_use = [item for item in kettle.history if not item["excluded"]]
    assert {round(item["inputs"]["T"]) for item in in_use} == {75, 85}
    assert all(math.isclose(item["inputs"]["T"], 2 * item["outputs"]["rate"], abs_tol=0.3) for item in in_use)
    assert any("interpolation: linear" in note for note in notes) == (interpolation is None)


@pytest.mark.parametrize("way", ["replace", "exclude", "withdraw"])
def test_a_corrected_lab_result_wins_with_replace_or_once_the_wrong_one_is_refused(any_server, plant_id, way):
    kettle = Kettle(any_server, plant_id, lab=True)
    kettle.send(kettle.running(range(120), tags=("T", "rate")))
    [wrong] = kettle.send([("colour", 60, 1.3)])["measurement_ids"]
    assert skipped(kettle.send([("colour", 60, 13.0)])) == {"conflict": 1} and kettle.colours == [1.3]

    if way != "replace":
        kettle.post(f"/measurements/{wrong}/exclude", **({"outputs": ["colour"]} if way == "withdraw" else {}))
    tried = kettle.send([("colour", 60, 13.0)], replace=way == "replace", dry_run=True)
    assert not any(item["superseded"] for item in kettle.history)
    done = kettle.send([("colour", 60, 13.0)], replace=way == "replace")

    assert (tried["superseded_ids"], tried["measurements"]) == (done["superseded_ids"], 1) == ([wrong], 1)
    assert kettle.colours == [13] and not any(item["withdrawn"] for item in kettle.history if not item["excluded"])
    assert skipped(kettle.send([("colour", 60, 13.0)], replace=True)) == {"duplicate": 1}
    assert "superseded" in kettle.post(f"/measurements/{wrong}/restore", 409)["detail"]


def test_replaced_samples_change_only_the_measurements_that_rest_on_them(server, plant_id):
    kettle = Kettle(server, plant_id)
    rows = kettle.running(range(300), lambda minute: 80 + 2 * (minute // 100))
    kettle.send(rows)
    reply = kettle.send(
        [(tag, minute, 1.1 * v) for tag, minute, v in rows if tag == "colour" and minute >= 200], replace=True
    )

    assert reply["superseded_ids"] == [3] and kettle.colours == pytest.approx([10, 10.25, 11.55], abs=0.02)


def test_data_that_is_sent_again_does_not_bring_an_excluded_measurement_back_until_its_scale_is_mended(
    server, plant_id
):
    kettle = Kettle(server, plant_id, scale=0.1)
    rows = kettle.running(range(100))
    kettle.post(f"/measurements/{kettle.send(rows)['measurement_ids'][0]}/exclude")
    assert kettle.send(rows)["measurements"] == 0

    kettle.rescale(1)
    assert kettle.send(rows)["measurements"] == 1 and kettle.colours == [pytest.approx(10, abs=0.02)]


@pytest.mark.parametrize("header", ["time,T,rate,colour", "T,rate,colour"])
def test_a_row_that_is_sent_again_with_a_cell_filled_in_or_changed_stays_one_measurement(any_server, plant_id, header):
    kettle = Kettle(any_server, plant_id)

    def send(colour, **query):
        rows = [(at(0), 80, 40, 10), (at(240), 84, 42, 10.5), (at(480), 88, 44, colour)]
        return kettle.send_sheet([row[-len(header.split(",")) :] for row in rows], header, **query)

    send("")
    assert send(1.1)["superseded_ids"] == [3] and sorted(kettle.colours) == [1.1, 10, 10.5]
    assert skipped(send("")) == {"duplicate": 3} and skipped(send(11)) == {"duplicate": 2, "conflict": 1}
    assert send(11, replace=True)["superseded_ids"] == [4] and sorted(kettle.colours) == [10, 10.5, 11]
    assert sum(not item["excluded"] for item in kettle.history) == 3


def test_one_command_makes_the_measurements_again_and_replay_still_holds(any_server, plant_id):
    kettle = Kettle(any_server, plant_id, scale=0.1)
    for part in range(4):
        kettle.send(kettle.running(range(100 * part, 100 * part + 85), 80 + part))
        kettle.get("/setpoint")
    kettle.post("/measurements/1/exclude")
    kettle.post("/measurements/2/exclude", outputs=["rate"])
    assert kettle.post("/samples/remake")["superseded_ids"] == []

    kettle.rescale(1)
    assert kettle.post("/samples/remake", dry_run=True)["superseded_ids"] == [2, 3, 4] and max(kettle.colours) < 2
    told = rto("remake", plant_id, "--reason", "Wrong scale", "--url", any_server.url).output

    assert "Made 3 measurements and superseded 3" in told and "--with-excluded" in told
    assert kettle.colours == pytest.approx([81 / 8, 82 / 8, 83 / 8], abs=0.02)
    assert [item["id"] for item in kettle.history if item["superseded"]] == [2, 3, 4]
    assert [list(item["withdrawn"]) for item in kettle.history if not item["excluded"]] == [["rate"], [], []]
    assert kettle.get("/setpoint")["predicted"]["constraints"]["spec"]["margin"] < 3
    assert kettle.get("/events?kind=measurements_superseded")["items"][0]["details"]["measurement_ids"] == [2, 3, 4]
    with beside(any_server) as service:
        assert not any(step.differences for step in replay(service, plant_id))


def test_a_new_window_is_applied_and_a_tag_that_was_never_stored_is_asked_for(server, plant_id):
    kettle = Kettle(server, plant_id)
    kettle.send(kettle.running(range(200)))
    ok(server.client.patch(kettle.path, json={"steady_state": {"window": "1 h", "max_period": "1 h"}}))
    assert kettle.post("/samples/remake")["superseded_ids"] == [1] and len(kettle.colours) == 3

    ok(server.client.patch(kettle.path, json={"outputs": {"colour": {"tag": "AI7"}}}))
    assert "'AI7'" in kettle.post("/samples/remake", 409)["detail"] and len(kettle.colours) == 3
