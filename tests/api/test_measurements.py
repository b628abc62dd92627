import csv
import io
import json
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.reactor import POSITION, Reactor, ok, reading, refusal

GOOD = json.dumps(reading(POSITION))
CSV = {"Accept": "text/csv"}


def at(hour, **more):
    return reading(POSITION, time=f"2025-01-01T{hour:02}:00:00Z", **more)


def changed(**changes):
    return json.dumps(reading(POSITION) | changes)


BAD_BODIES = [
    (changed(inputs={"flow": 1}), 422, "inputs.heat"),
    (changed(inputs={"flow": 1, "heat": 60, "Heat": 1}), 422, "inputs.Heat"),
    (changed(inputs={"flow": None, "heat": 60}), 422, "inputs.flow"),
    (changed(inputs={"flow": "2.5", "heat": 60}), 422, "inputs.flow"),
    (changed(inputs={"flow": True, "heat": 60}), 422, "inputs.flow"),
    (changed(inputs={"flow": [1], "heat": 60}), 422, "inputs.flow"),
    (changed(inputs={"\ud800": 1}), 422, None),
    (changed(outputs={"profit": 1}), 422, "outputs.waste"),
    (changed(outputs={"profit": float("nan"), "waste": 1}), 422, "outputs.profit"),
    (changed(outputs={"profit": 10**400, "waste": 1}), 422, "outputs.profit"),
    (GOOD.replace("2.5", "1e999"), 422, "inputs.flow"),
    (changed(disturbances={"fed": 1}), 422, "disturbances.fed"),
    (changed(standard_errors={"profit": -1}), 422, "standard_errors.profit"),
    (changed(time="2025-01-01T10:00:00"), 422, "time"),
    (changed(time="2925-01-01T10:00:00Z"), 422, "time"),
    (changed(time=1735725600), 422, "time"),
    (changed(setpoint_id=10**30), 422, "setpoint_id"),
    (changed(timestamp="now"), 422, "timestamp"),
    (f"[{GOOD}, {changed(outputs={})}]", 422, "1.outputs.profit"),
    (f"[{GOOD}, 3]", 422, "1"),
    ("[]", 422, "body"),
    ("null", 422, "body"),
    (GOOD.replace('"heat"', '"flow"'), 400, "flow"),
    (GOOD[:-1], 400, "body"),
    ("", 400, "body"),
    ("[" * 100_000, 400, "body"),
    (b'{"\xe9": 1}', 400, "body"),
]


def test_bad_input_names_its_field_and_stores_nothing(api, plant_id):
    reactor = Reactor.create(api, plant_id, with_history=False)
    for body, status, field in BAD_BODIES:
        refusal(api.post(f"{reactor.path}/measurements", content=body), status, field)
    assert reactor.items("measurements") == []
    assert ok(reactor.get())["revision"] == 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_windows_sent_by_plain_curl_is_read(server, plant_id, encoding):
    reactor = Reactor.create(server.client, plant_id, with_history=False)
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    ok(server.client.post(f"{reactor.path}/measurements", content=GOOD.encode(encoding), headers=form), 201)
    assert reactor.items("measurements")[0]["inputs"] == POSITION


def test_a_null_output_and_inputs_past_their_bounds_are_data(api, plant_id):
    reactor = Reactor.create(api, plant_id)
    stored = reactor.measure({"inputs": {"flow": -0.1, "heat": 62}, "outputs": {"profit": None, "waste": 0.5}})
    item = ok(reactor.get(f"/measurements/{stored['id']}"))
    assert (item["objective"], item["margins"], item["inputs"]["flow"]) == (None, {"clean": 7.5}, -0.1)
    assert 0 <= reactor.setpoint()["inputs"]["flow"] <= 1.4


def test_vectors_are_checked_and_spread_over_csv_columns(server, plant_id):
    plant = {
        "id": plant_id,
        "inputs": {"u": {"lower": 0, "upper": 1, "size": 2}},
        "outputs": {"y": {"size": 2}, "time": {}},
        "objective": {"maximize": "y[-1]"},
    }
    ok(server.client.post("/v1/plants", json=plant), 201)
    reactor, outputs = Reactor(server.client, plant_id), {"y": [None, -3], "time": 5}
    assert "list of 2" in refusal(reactor.post("/measurements", {"inputs": {"u": [0]}, "outputs": outputs}), 422)
    reactor.measure({"inputs": {"u": [0, 0.5]}, "outputs": outputs})
    (row,) = csv.DictReader(io.StringIO(server.client.get(f"{reactor.path}/measurements", headers=CSV).text))
    assert [row[name] for name in ("u[1]", "y[0]", "y[1]", "time", "objective")] == ["0.5", "", "-3.0", "5.0", "-3.0"]
    assert row["rto.time"].endswith("Z")


def test_an_idempotency_key_stores_once_and_belongs_to_one_body(api, plant_id):
    reactor, key = Reactor.create(api, plant_id, with_history=False), {"Idempotency-Key": "k"}
    refusal(reactor.post("/measurements", {"inputs": {}, "outputs": {}}, headers=key), 422)  # does not use the key up
    first = ok(reactor.post("/measurements", [at(1), at(2)], headers=key), 201)
    reactor.measure(at(3))
    assert ok(reactor.post("/measurements", [dict(reversed(at(1).items())), at(2)], headers=key), 201) == first
    refusal(reactor.post("/measurements", [at(1)], headers=key), 422, "Idempotency-Key")
    assert (first["ids"], reactor.state["measurements"]) == ([1, 2], 3)


def test_history_is_ordered_by_time_in_pages_either_way(api, plant_id):
    reactor = Reactor.create(api, plant_id, with_history=False)
    reactor.measure([at(5), at(3), at(3), reading(POSITION, time="2025-01-01T06:00:00+02:00")])
    reactor.measure(at(1))
    assert [item["id"] for item in reactor.items("measurements", limit=2)] == [5, 2, 3, 4, 1]
    assert [item["id"] for item in reactor.items("measurements", limit=1, order="newest")] == [1, 4, 3, 2, 5]
    assert ok(reactor.get("/measurements", limit=5))["next"] is None
    refusal(reactor.get("/measurements", cursor="nonsense"), 422, "cursor")
    refusal(reactor.get("/measurements", limit=0), 422, "limit")


def test_a_late_measurement_is_not_where_the_plant_is(api, plant_id):
    reactor = Reactor.create(api, plant_id)
    reactor.measure(reading({"flow": 7.0, "heat": 75.0}, time="2025-01-01T00:00:00Z"))
    assert abs(reactor.setpoint()["inputs"]["flow"] - POSITION["flow"]) <= 1.5


def test_a_measurement_without_a_time_is_the_newest_despite_a_fast_clock(api, plant_id):
    reactor = Reactor.create(api, plant_id, with_history=False)
    reactor.measure(reading(POSITION, time=(datetime.now(UTC) + timedelta(hours=1)).isoformat()))
    reactor.measure(reading(POSITION))
    assert [item["id"] for item in reactor.items("measurements")] == [1, 2]


def test_csv_holds_the_whole_history_and_no_formula(api, plant_id):
    def rows(what, **params):
        response = api.get(f"{reactor.path}/{what}", headers=CSV, params=params)
        assert response.headers["content-type"].startswith("text/csv")
        return list(csv.DictReader(io.StringIO(response.text))), response.links

    reactor = Reactor.create(api, plant_id, mode="off")
    reactor.measure([reading({"flow": -1.0, "heat": 60.0})] * 1100)
    ok(reactor.post("/measurements/1/exclude", {"reason": '=1+1,"x"\nmore'}))
    reactor.setpoint()

    measurements, _ = rows("measurements")
    assert [int(row["id"]) for row in measurements] == list(range(1, 1105))
    assert (measurements[0]["exclusion_reason"], measurements[-1]["flow"]) == ('\'=1+1,"x"\nmore', "-1.0")
    page, links = rows("measurements", limit=2)
    assert len(page) == 2 and "cursor=" in links["next"]["url"]
    assert rows("setpoints")[0][0]["status"] == "holding"
    assert rows("events")[0][0]["kind"] == "plant_created"


def test_an_excluded_measurement_is_as_if_never_sent_until_it_is_restored(api, plant_id):
    clean, spoiled = Reactor.create(api, plant_id), Reactor.create(api, f"{plant_id}-b")
    wrong = spoiled.measure(reading({"flow": 8.0, "heat": 80.0}))["id"]
    refusal(spoiled.post(f"/measurements/{wrong}/exclude", {"reason": " "}), 422, "reason")
    refusal(spoiled.post(f"/measurements/{wrong}/exclude"), 422, "reason")
    refusal(spoiled.post("/measurements/99/exclude", {"reason": "Typo"}), 404)

    assert ok(spoiled.post(f"/measurements/{wrong}/exclude", {"reason": "Typo"}))["excluded"]
    assert spoiled.setpoint()["inputs"] == clean.setpoint()["inputs"]
    assert not ok(spoiled.post(f"/measurements/{wrong}/restore", {"reason": "It was real"}))["excluded"]
    assert spoiled.setpoint()["inputs"]["flow"] >= 6.5
    logged = spoiled.items("events", kind=["measurement_excluded", "measurement_restored"])
    assert [event["details"]["reason"] for event in logged] == ["Typo", "It was real"]


def test_excluding_the_latest_reading_does_not_move_the_plant_back(server, plant_id):
    reactor = Reactor.create(server.client, plant_id, mode="advisory")
    there = ok(reactor.post(f"/setpoints/{reactor.setpoint()['id']}/approve"))["inputs"]
    reactor.move()
    ok(reactor.post("/measurements/5/exclude", {"reason": "Analyser fault"}))
    reactor.patch(inputs={"flow": {"max_move": 0.01}})
    assert abs(there["flow"] - POSITION["flow"]) > 0.1
    assert reactor.setpoint()["inputs"] == there


def test_disturbances_posted_alone_steer_the_setpoint_and_fill_later_measurements(api, plant_id):
    reactor = Reactor.create(api, plant_id)
    before = reactor.setpoint()
    refusal(reactor.post("/disturbances", {"fed": 0.5}), 422, "fed")
    refusal(reactor.post("/disturbances", {"feed": None}), 422, "feed")
    assert ok(reactor.post("/disturbances", {"feed": 0.5}))["disturbances"] == {"feed": 0.5}
    after = reactor.setpoint()
    assert after["id"] == before["id"] + 1
    assert after["predicted"]["objective"]["mean"] != pytest.approx(before["predicted"]["objective"]["mean"], abs=0.1)

    ok(reactor.post("/disturbances", {"feed": 0.5}))
    assert reactor.setpoint() == after
    reactor.measure([reading(POSITION, 0.5), reading(POSITION, 0.7, disturbances={"feed": 0.7})])
    reactor.measure(reading(POSITION, 0.7))
    assert [item["disturbances"] for item in reactor.items("measurements")[4:]] == [
        {"feed": x} for x in (0.5, 0.7, 0.7)
    ]
    assert reactor.state["disturbances"] == {"feed": 0.7}


def test_a_late_measurement_gets_the_disturbance_of_its_own_time(api, plant_id):
    reactor = Reactor.create(api, plant_id, with_history=False)
    reactor.measure([at(2, disturbances={"feed": 0.8}), at(6, disturbances={"feed": 1.2})])
    ok(reactor.post("/disturbances", {"feed": 1.9}))
    reactor.measure([at(7), at(1), at(3)])
    assert [item["disturbances"].get("feed") for item in reactor.items("measurements")] == [None, 0.8, 0.8, 1.2, 1.2]
    assert reactor.state["disturbances"] == {"feed": 1.9}
