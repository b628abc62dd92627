"""Tables, uncertain parameters and quoted numbers, through the service."""

import json

import numpy as np
import pytest

from tests.support.reactor import Reactor, definition, ok, reading, refusal


def table(count):
    points = np.random.default_rng(0).uniform([0, 50], [10, 90], (count, 2)).tolist()
    inputs = [{"flow": flow, "heat": heat} for flow, heat in points]
    return {"kind": "table", "rows": [point | reading(point, feed=0.9)["outputs"] for point in inputs]}


def test_a_large_table_is_stored_with_its_plant_and_outlasts_edits_that_leave_it_out(api, plant_id):
    model = table(10_000)
    assert len(json.dumps(model)) > 2**20
    reactor = Reactor.create(api, plant_id, model=model)
    assert reactor.move()["status"] == "optimizing"
    assert ok(reactor.get(rows=False))["definition"]["model"] == {"kind": "table"}

    text = api.get(f"{reactor.path}/definition", headers={"Accept": "application/yaml"}).text
    assert "cases are left out" in text and len(text) < 1000
    edited = ok(api.put(reactor.path, content=text.replace("waste <= 8", "waste <= 7")))
    assert edited["definition"]["model"] == model
    reactor.patch(model=table(20))
    assert 'model.rows from "10,000 cases" to "20 cases"' in reactor.items("events")[-1]["message"]
    assert ok(reactor.get("/definition", version=1))["model"] == model


def test_a_table_that_will_not_do_stores_nothing_and_no_path_is_opened(server, plant_id, tmp_path):
    ragged, api = table(9), server.client
    del ragged["rows"][4]["waste"]
    (tmp_path / "cases.csv").write_text("flow,heat,profit\n" + "".join(f"{n},{50 + n * n},1\n" for n in range(9)))
    for model, field in (
        (ragged, "model.rows.4.waste"),
        ({"kind": "table", "rows": []}, "model.rows"),
        (table(10_001), "model.rows"),
        ({"kind": "table", "file": str(tmp_path / "cases.csv")}, "model.file"),
    ):
        refusal(api.post("/v1/plants", json=definition(plant_id, model=model)), 422, field)
    endless = '{"rows": [' + "{}," * 2_000_000 + "{}]}"
    assert "10,000 cases" in refusal(api.post("/v1/plants", content=endless), 413)
    refusal(api.get(f"/v1/plants/{plant_id}"), 404)


def test_a_file_of_cases_is_read_into_a_definition(server):
    def send(cases):
        text = json.dumps(definition("unit", model={"kind": "table"}))
        return server.client.post("/v1/definitions/cases", files={"definition": text, "cases": ("c.csv", cases)})

    read = ok(send("flow;heat;profit\n" + "".join(f"{n},5;{50 + n * n};{n}\n" for n in range(7))))
    assert read["definition"]["model"]["rows"][1] == {"flow": 1.5, "heat": 51, "profit": 1}
    assert "'waste'" in read["notes"][-1]
    assert "The table has 7 cases." in ok(server.client.post("/v1/definitions/check", json=read["definition"]))["notes"]
    assert "'c.csv': No column is named 'heat'" in refusal(send("flow,profit\n1,2\n"), 422, "model.file")


def test_diagnostics_show_each_estimate_over_time(api, plant_id):
    outputs = {"profit": "50 - (flow - k * feed)^2 - ((heat - 75) / 5)^2", "waste": "0.9 * flow + 0.01 * heat"}
    changes = {"parameters": {"price": 1, "k": {"value": 5, "sd": 1}}, "model": {"outputs": outputs}}
    reactor = Reactor.create(api, plant_id, with_history=False, start={"flow": 2, "heat": 60}, **changes)
    before = ok(reactor.get("/diagnostics"))["parameters"]["k"]
    assert (before["mean"], before["sd"], before["history"]) == (5, 1, [])
    served = [reactor.move() for _ in range(5)]
    found = ok(reactor.get("/diagnostics"))["parameters"]["k"]
    assert found["mean"] == pytest.approx(6, abs=2 * found["sd"]) and found["sd"] < 0.2
    assert [past["mean"] for past in found["history"]] == [item["parameters"]["k"]["mean"] for item in served[1:]]


def test_a_quoted_number_is_accepted_and_stored_as_a_number(server, plant_id):
    inputs = {"flow": {"lower": "0", "upper": " 1e1 ", "tag": "0101"}, "heat": {"lower": "50.5", "upper": 90}}
    reactor = Reactor.create(server.client, plant_id, inputs=inputs, tuning={"seed": "3"}, stale_after="60")
    stored = reactor.patch(parameters={"price": "2.5"}, outputs={"waste": {"noise": "0.02"}})["definition"]
    assert stored["inputs"]["flow"] == {"lower": 0, "upper": 10, "tag": "0101"}
    assert (stored["tuning"]["seed"], stored["parameters"]["price"], stored["outputs"]["waste"]["noise"]) == (
        3,
        2.5,
        0.02,
    )
    for doubtful in ("1,500", "2 EUR", "nan"):
        refusal(server.client.patch(reactor.path, json={"parameters": {"price": doubtful}}), 422, "parameters.price")
