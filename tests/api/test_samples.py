import gzip
import io
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from app.reading.options import ReadOptions
from app.reading.series import Series, to_datetime
from app.service.context import Service
from app.service.recording import samples as use_case
from app.service.settings import Settings
from app.store import samples as store
from app.store.database import Database
from tests.support.servers import Server, wait_until
from tests.support.signals import MINUTE, START, document, every, plateaus, wide_csv

DATA = plateaus([4, 6, 5])


class Plant:
    def __init__(self, api, plant_id, **parts):
        self.api, self.path = api, f"/v1/plants/{plant_id}"
        assert api.post("/v1/plants", json=document(plant_id, **parts)).status_code == 201

    def post(self, content, **query):
        body = {"json": content} if isinstance(content, dict) else {"content": content}
        return self.api.post(f"{self.path}/samples", params=query, **body)

    def send(self, content, **query):
        response = self.post(content, **query)
        assert response.status_code == 200, response.text
        return response.json()

    def get(self, part=""):
        return self.api.get(f"{self.path}{part}").json()

    @property
    def measurements(self):
        return self.get("/measurements")["items"]


def skipped(reply):
    return {item["reason"]: item["count"] for item in reply["skipped"]}


def as_json(tag, series):
    pairs = zip(series.times.tolist(), series.values.tolist(), strict=True)
    return {"samples": [{"tag": tag, "time": to_datetime(t).isoformat(), "value": value} for t, value in pairs]}


def test_samples_become_measurements_and_a_setpoint(api, plant_id):
    plant = Plant(api, plant_id)
    reply = plant.send(wide_csv(DATA))
    assert (reply["kind"], reply["stored"], reply["measurement_ids"]) == ("samples", 540, [1, 2, 3])
    assert [m["inputs"]["u"] for m in plant.measurements] == [4, 6, 5]
    assert [m["outputs"]["y"] for m in plant.measurements] == pytest.approx([40, 60, 50], abs=0.05)
    assert all(0 < m["standard_errors"]["y"] < 0.05 for m in plant.measurements)
    assert 0 <= plant.get("/setpoint")["inputs"]["u"] <= 10


def test_overlapping_windows_store_nothing_twice(api, plant_id):
    plant = Plant(api, plant_id)
    replies = [plant.send(wide_csv(DATA, slice(max(end - 35, 0), end))) for end in range(10, 271, 10)]
    assert sum(reply["stored"] for reply in replies) == 540
    times = [datetime.fromisoformat(m["time"]) for m in plant.measurements]
    assert len(times) == 10
    assert min(np.diff(times)) == timedelta(minutes=20)
    revision = plant.get()["revision"]
    again = plant.send(wide_csv(DATA))
    assert (again["stored"], again["measurements"], skipped(again)) == (0, 0, {"duplicate": 540})
    assert plant.get()["revision"] == revision


@pytest.mark.slow
def test_two_replicas_make_no_measurement_twice(any_server, plant_id):
    plant = Plant(any_server.client, plant_id)
    with Server(any_server.database_url) as other, ThreadPoolExecutor(8) as pool:

        def post(number):
            client = (any_server, other)[number % 2].client
            return client.post(f"{plant.path}/samples", content=wide_csv(DATA)).raise_for_status().json()

        replies = list(pool.map(post, range(16)))
    assert sum(reply["stored"] for reply in replies) == 540
    assert sorted(number for reply in replies for number in reply["measurement_ids"]) == [1, 2, 3]


@pytest.mark.parametrize("order", ["uy", "yu"])
def test_tags_may_arrive_one_at_a_time(api, plant_id, order):
    plant = Plant(api, plant_id)
    by_exception = {"u": DATA["u"].take(np.array([0, 90, 180])), "y": DATA["y"]}
    first, second = (plant.send(as_json(tag, by_exception[tag])) for tag in order)
    assert (first["measurements"], first["missing_tags"], second["measurements"]) == (0, [order[1]], 3)


def test_the_reply_says_what_was_skipped_and_bad_values_are_never_averaged(api, plant_id):
    plant = Plant(api, plant_id, y={"valid": {"upper": 100}})
    body = as_json("u", DATA["u"].take(slice(30)))["samples"] + as_json("Y", DATA["y"].take(slice(30)))["samples"]
    body[35] |= {"value": 90, "good": False}
    body[36] |= {"value": 9999}
    tomorrow = (datetime.now(UTC) + timedelta(days=2)).isoformat()
    body += [body[0], body[1] | {"value": 7}, body[2] | {"tag": "other"}, body[3] | {"time": tomorrow}]
    reply = plant.send({"samples": body})
    reasons = ["bad_value", "out_of_range", "duplicate", "conflict", "unknown_tag", "future"]
    assert skipped(reply) == dict.fromkeys(reasons, 1)
    assert (reply["tags"]["Y"]["variables"], reply["tags"]["other"]["variables"]) == (["y"], [])
    assert [(m["inputs"]["u"], round(m["outputs"]["y"], 1)) for m in plant.measurements] == [(4, 40.0)]


def test_a_good_value_replaces_a_bad_one(api, plant_id):
    plant = Plant(api, plant_id)
    assert plant.send(wide_csv(DATA | {"y": every([np.nan] * 270)}))["measurements"] == 0
    assert plant.send(wide_csv(DATA))["measurements"] == 3


def test_the_plants_state_says_what_it_waits_for_and_old_data_does_not_change_it(api, plant_id):
    plant = Plant(api, plant_id)
    assert plant.get("/steady-state")["waiting_for"] == "No samples have arrived yet"
    plant.send(wide_csv(DATA, slice(50, 101)))
    plant.send(wide_csv(DATA, slice(50)))
    state = plant.get()["state"]["steady_state"]
    assert state == plant.get("/steady-state")
    assert (state["steady"], state["progress"]) == (False, 0.25)
    assert state["waiting_for"] == "u moved 10 min ago; settling and averaging take another 30 min"


def test_the_state_says_until_when_it_is_current(server, plant_id):
    state = Plant(server.client, plant_id).send(wide_csv(DATA))["steady_state"]
    assert datetime.fromisoformat(state["current_until"]) == to_datetime(DATA["y"].times[-1] + 20 * MINUTE)


def test_a_live_feed_waits_out_a_noisy_step(server, plant_id):
    plant, rng = Plant(server.client, plant_id), np.random.default_rng(0)
    samples = {"u": every(rng.normal([5] * 50 + [6.6] * 70, 0.2)), "y": every(rng.normal([80] * 70 + [88] * 50, 0.3))}
    for start in range(0, 120, 7):
        plant.send(wide_csv(samples, slice(start, start + 7)))
    assert [(m["inputs"]["u"], m["outputs"]["y"]) for m in plant.measurements] == [
        pytest.approx(point, abs=0.2) for point in [(5, 80), (5, 80), (6.6, 88), (6.6, 88)]
    ]


def test_a_frozen_output_is_logged_once(server, plant_id):
    plant = Plant(server.client, plant_id)
    for end in (30, 40):
        plant.send(wide_csv(DATA | {"y": every([7] * 270)}, slice(end)))
    assert [event["kind"] for event in plant.get("/events")["items"]].count("signal_flagged") == 1


def test_a_late_lab_result_is_used_once(api, plant_id):
    plant = Plant(api, plant_id, more_outputs={"purity": {"lab": True, "tag": "LIMS.7"}})
    plant.send(wide_csv(DATA))
    result = as_json("LIMS.7", every([0.93], start=START + 140 * MINUTE))
    assert [plant.send(result)["measurements"] for _ in range(2)] == [1, 0]
    assert [(m["inputs"]["u"], m["outputs"]["purity"]) for m in plant.measurements if m["id"] == 4] == [(6, 0.93)]


def test_a_dry_run_tells_what_would_happen_and_stores_nothing(api, plant_id):
    plant = Plant(api, plant_id)
    plant.send(wide_csv(DATA, slice(15)))
    before = plant.get()
    rehearsed = plant.send(wide_csv(DATA), dry_run=True)
    assert plant.get() == before
    assert rehearsed | {"dry_run": False, "measurement_ids": [1, 2, 3]} == plant.send(wide_csv(DATA))


def test_rows_load_once_and_the_services_own_csv_loads_again(api, plant_id):
    plant = Plant(api, plant_id)
    first, again = (plant.send("u;y\n4;40,5\n6;60\n;1\n5;50\n") for _ in range(2))
    assert (first["kind"], first["measurements"], skipped(first)) == ("rows", 3, {"incomplete_row": 1})
    assert (again["measurements"], skipped(again)["duplicate"]) == (0, 3)
    api.post(f"{plant.path}/measurements/2/exclude", json={"reason": "wrong unit"})
    copy = Plant(api, f"{plant_id}-copy")
    copy.send(api.get(f"{plant.path}/measurements", headers={"Accept": "text/csv"}).content)
    assert [m["outputs"]["y"] for m in copy.measurements] == [40.5, 50]


def test_an_ambiguous_file_names_the_option_and_stores_nothing(server, plant_id):
    plant = Plant(server.client, plant_id)
    problem = plant.post("time,u,y\n03/04/2025 08:00Z,1,2\n").json()
    assert (problem["status"], problem["errors"][0]["field"], problem["choices"]) == (422, "date_order", ["dmy", "mdy"])
    local = wide_csv(DATA, zoned=False)
    assert plant.post(local).json()["errors"][0]["field"] == "time_zone"
    assert "Did you mean 'time_zone'" in plant.post(local, timezone="UTC").text
    assert plant.post(wide_csv(DATA) + "2025-13-45 08:00,1,2\n").status_code == 422
    server.client.patch(plant.path, json={"steady_state": {"time_zone": "Asia/Tokyo"}})
    reply = plant.send(local)
    assert (reply["stored"], reply["tags"]["u"]["first"]) == (540, "2025-03-03T02:20:00+00:00")


def test_forms_gzip_and_the_upload_limit(sqlite_url):
    with Server(sqlite_url, env={"RTO_MAX_UPLOAD_BYTES": "9000"}) as server:
        plant, content = Plant(server.client, "unit"), wide_csv(DATA).encode()
        url = f"{plant.path}/samples"
        for too_large in ({"content": content}, {"content": iter([content])}, {"files": {"file": content}}):
            response = server.client.post(url, **too_large)
            assert (response.status_code, "RTO_MAX_UPLOAD_BYTES" in response.text) == (413, True)
        assert server.client.post(url, files={"file": b"u,y\n1,2"}, data={"dry_run": "true"}).status_code == 422
        assert server.client.post(url, files={"file": gzip.compress(content)}).json()["stored"] == 540


def test_samples_expire_but_their_measurements_stay_and_are_not_made_again(api, plant_id):
    plant = Plant(api, plant_id, steady_state={"retention": 0.05})
    plant.send(wide_csv(DATA))
    time.sleep(0.1)
    again = plant.send(wide_csv(DATA))
    assert (again["stored"], again["measurements"], len(plant.measurements)) == (540, 0, 3)


@pytest.mark.slow
def test_the_samples_of_a_plant_that_went_quiet_expire_too(sqlite_url):
    with Server(sqlite_url) as server:
        for name, retention in (("brief", 0.05), ("usual", "30 d")):
            Plant(server.client, name, steady_state={"retention": retention}).send(wide_csv(DATA))
        server.stop()
        server.start()
        with closing(Database(sqlite_url)) as database, database.read() as connection:
            wait_until(lambda: list(store.oldest_arrivals(connection)) == ["usual"])


def test_pieces_in_any_order_are_stored_as_the_whole(any_server, plant_id, monkeypatch):
    Plant(any_server.client, plant_id)
    monkeypatch.setattr(store, "BLOCK_SAMPLES", 16)
    monkeypatch.setattr(use_case, "SAMPLES_IN_TRANSACTION", 100)
    whole = plateaus([4, 6, 5] * 3)
    service = Service.open(Settings(database_url=any_server.database_url))
    pieces = [slice(start, start + 150, 2) for start in np.random.default_rng(0).permutation(range(0, 810, 81))]
    try:
        for rows in [*pieces, slice(None)]:
            use_case.add(service, plant_id, io.BytesIO(wide_csv(whole, rows).encode()), ReadOptions(), "test")
        with service.database.read() as connection:
            held = Series(*store.unpack(store.blocks_around(connection, plant_id, "y", 0, 2 * START)))
            periods = store.periods_between(connection, plant_id, 0, 2 * START)
    finally:
        service.close()
    assert np.array_equal(held.times, whole["y"].times)
    assert np.array_equal(held.values, whole["y"].values)
    assert len(periods) >= 9
    assert np.all(np.diff(np.ravel(periods)) >= 0)
