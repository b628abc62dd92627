import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from app.plant.files import read_definition, write_yaml
from app.store import plants
from app.store.database import Database
from tests.support.reactor import POSITION, Reactor, definition, ok, reading, refusal

YAML = {"Content-Type": "application/yaml"}
JSON = {"Content-Type": "application/json"}


def test_a_plant_reads_back_as_it_was_sent(api, plant_id):
    sent = definition(plant_id, tuning={"preset": "paper"})
    created = api.post("/v1/plants", json=sent)
    assert created.status_code == 201
    plant = ok(api.get(created.headers["location"]))
    assert json.dumps(plant["definition"]) == json.dumps(sent)  # key order too
    assert (plant["mode"], plant["version"], plant["state"]["status"]) == ("auto", 1, None)
    assert "taken" in refusal(api.post("/v1/plants", json=sent), 409, "id")


def test_a_retried_creation_succeeds_once(api, plant_id):
    def create(key, **changes):
        return api.post("/v1/plants", json=definition(plant_id, **changes), headers={"Idempotency-Key": key})

    with ThreadPoolExecutor(4) as threads:
        assert {response.status_code for response in threads.map(create, ["a"] * 4)} == {201}
    assert len(Reactor(api, plant_id).items("events")) == 1
    refusal(create("b"), 409)
    refusal(create("a", description="another"), 409)


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"objective": {"maximize": "profitt"}}, "objective.maximize"),
        ({"input": {}}, "input"),
        ({"start": {"flow": 11, "heat": 60}}, "start.flow"),
        ({"parameters": {"price": float("nan")}}, "parameters.price"),
        ({"description": "a\ud800"}, "description"),
    ],
)
def test_a_bad_definition_names_its_field_and_stores_nothing(api, plant_id, changes, field):
    body, headers = json.dumps(definition(plant_id, **changes)), {"Content-Type": "application/json"}
    refusal(api.post("/v1/plants", content=body, headers=headers), 422, field)
    refusal(api.get(f"/v1/plants/{plant_id}"), 404)


def test_yaml_is_checked_with_line_numbers_and_not_stored(server, plant_id):
    api, text = server.client, write_yaml(definition(plant_id))
    assert ok(api.post("/v1/definitions/check", content=text, headers=YAML))["definition"] == definition(plant_id)
    refusal(api.get(f"/v1/plants/{plant_id}"), 404)

    broken = text.replace("waste <= 8", "wasted <= 8")
    (error,) = ok(api.post("/v1/definitions/check", content=broken, headers=YAML), 422)["errors"]
    assert "wasted" in broken.splitlines()[error["line"] - 1]

    ok(api.post("/v1/plants", content=text, headers=YAML), 201)
    stored = api.get(f"/v1/plants/{plant_id}/definition", headers={"Accept": "application/yaml"})
    assert read_definition(stored.text).document == definition(plant_id)


def test_a_patch_merges_keeps_each_version_and_reprices_the_history(api, plant_id):
    reactor = Reactor.create(api, plant_id)
    before = reactor.items("measurements")[0]
    patch = {"parameters": {"price": 2}, "constraints": {"clean": None, "tight": {"expression": "waste <= 5"}}}
    plant = ok(api.patch(reactor.path, json=patch, params={"reason": "New contract"}))

    assert list(plant["definition"]["constraints"]) == ["tight"]
    after = reactor.items("measurements")[0]
    assert after["objective"] == pytest.approx(2 * before["objective"])
    assert after["margins"] == {"tight": pytest.approx(before["margins"]["clean"] - 3)}
    assert [item["definition"]["parameters"]["price"] for item in reactor.items("versions")] == [1, 2]
    message = reactor.items("events")[-1]["message"]
    assert "parameters.price from 1.0 to 2" in message and "New contract" in message
    assert reactor.patch(parameters={"price": 2})["revision"] == plant["revision"]


def test_a_refused_patch_changes_nothing(api, plant_id):
    reactor = Reactor.create(api, plant_id, with_history=False)
    refusal(api.patch(reactor.path, json={"inputs": {"flow": {"lower": 11}}}), 422, "inputs.flow")
    refusal(api.patch(reactor.path, json={"parameters": None}), 422)
    refusal(api.patch(reactor.path, json={"id": "other"}), 422, "id")
    refusal(api.patch(reactor.path, json={"mode": "manual"}), 422, "mode")
    refusal(api.patch(reactor.path, json=[]), 422, "body")
    assert ok(reactor.get())["version"] == 1


def test_if_match_lets_one_of_several_editors_win(api, plant_id):
    reactor = Reactor.create(api, plant_id)
    headers = {"If-Match": reactor.get().headers["etag"]}
    reactor.move()  # data is no edit

    def edit(price):
        return api.patch(reactor.path, json={"parameters": {"price": price}}, headers=headers).status_code

    with ThreadPoolExecutor(4) as threads:
        assert sorted(threads.map(edit, [2, 3, 4, 5])) == [200, 412, 412, 412]


def test_archiving_and_restoring_honour_if_match(api, plant_id):
    reactor = Reactor.create(api, plant_id, with_history=False)
    stale = {"If-Match": reactor.get().headers["etag"]}
    reactor.patch(mode="off")
    current = {"If-Match": reactor.get().headers["etag"]}

    refusal(api.delete(reactor.path, headers=stale), 412, "If-Match")
    assert reactor.items("events", kind="plant_archived") == []
    assert api.delete(reactor.path, headers=current).status_code == 204
    refusal(reactor.post("/restore", headers=stale), 412, "If-Match")
    refusal(reactor.get("/setpoint"), 410)
    ok(reactor.post("/restore", headers=current))


def wordy_outputs(prefix, count):
    """About 4 kB each in UTF-8, and three times that with JSON's escapes."""
    return {f"{prefix}{number}": {"description": "Δ" * 2000} for number in range(count)}


def test_a_patch_cannot_grow_a_definition_past_what_can_be_put_back(server, plant_id):
    api, reactor = server.client, Reactor.create(server.client, plant_id, with_history=False)

    def grow(prefix):
        body = json.dumps({"outputs": wordy_outputs(prefix, 150)}, ensure_ascii=False)
        return api.patch(reactor.path, content=body, headers=JSON)

    ok(grow("a"))
    assert "1,048,576" in refusal(grow("b"), 413, "body")
    assert ok(api.put(reactor.path, content=reactor.get("/definition").content, headers=JSON))["version"] == 2


def test_yaml_aliases_count_as_what_they_stand_for(server, plant_id):
    copies = "".join(f"  y{number}: *wordy\n" for number in range(300))
    head = f"id: {plant_id}\ninputs: {{u: {{lower: 0, upper: 1}}}}\nobjective: {{maximize: y}}\n"
    text = f"{head}outputs:\n  y: &wordy {{description: {'Δ' * 2000}}}\n{copies}"
    for path in ("/v1/definitions/check", "/v1/plants"):
        refusal(server.client.post(path, content=text, headers=YAML), 413, "body")


def test_a_definition_stored_past_the_limit_can_be_changed_but_not_grown(server, plant_id):
    reactor = Reactor.create(server.client, plant_id, with_history=False)
    large = definition(plant_id)
    large["outputs"] |= wordy_outputs("a", 300)
    with closing(Database(server.database_url)) as database, database.write() as connection:
        plants.update(connection, plant_id, {"document": json.dumps(large)})

    assert reactor.patch(mode="advisory")["mode"] == "advisory"
    assert len(reactor.patch(outputs={"a0": None})["definition"]["outputs"]) == 301
    refusal(server.client.patch(reactor.path, json={"description": "More words"}), 413)


def test_concurrent_patches_lose_nothing(api, plant_id):
    reactor = Reactor.create(api, plant_id, with_history=False)
    with ThreadPoolExecutor(6) as threads:
        list(threads.map(lambda name: reactor.patch(parameters={name: 1}), "abcdef"))
    assert set(ok(reactor.get("/definition"))["parameters"]) == {"price", *"abcdef"}


def test_replacing_a_definition_does_not_switch_the_plant_to_auto(server, plant_id):
    reactor = Reactor.create(server.client, plant_id, description="old")
    reactor.patch(mode="off")
    plant = ok(server.client.put(reactor.path, json=definition(plant_id)))
    assert (plant["description"], plant["mode"], plant["state"]["measurements"]) == (None, "off", 4)
    assert reactor.patch(mode="auto")["mode"] == "auto"


def test_an_archived_plant_keeps_its_data_and_gives_no_setpoint(api, plant_id):
    def listed(**params):
        return plant_id in [item["id"] for item in ok(api.get("/v1/plants", params={"limit": 1000, **params}))["items"]]

    reactor = Reactor.create(api, plant_id)
    reactor.setpoint()
    assert listed() and not listed(archived=True)
    assert api.delete(reactor.path).status_code == 204
    assert listed(archived=True) and not listed()
    refusal(reactor.get("/setpoint"), 410)
    refusal(reactor.post("/measurements", reading(POSITION)), 410)
    assert "archived" in refusal(api.post("/v1/plants", json=definition(plant_id)), 409)
    assert len(reactor.items("measurements")) == 4
    ok(reactor.post("/restore"))
    assert reactor.setpoint()["id"] == 2


def test_the_fleet_list_pages_and_shows_each_plants_state(api, plant_id):
    setpoint = Reactor.create(api, plant_id, mode="advisory").setpoint()
    Reactor.create(api, f"{plant_id}-2", with_history=False)
    seen, cursor = [], ""
    while cursor is not None:
        page = ok(api.get("/v1/plants", params={"limit": 3, "cursor": cursor}))
        seen, cursor = seen + page["items"], page["next"]
    assert len({item["id"] for item in seen}) == len(seen)
    (state,) = [item["state"] for item in seen if item["id"] == plant_id]
    assert (state["status"], state["gain"]) == (setpoint["status"], setpoint["gain_since_start"])
    assert state["proposal_pending"] and 0 <= state["data_age"] < 600 and not state["stale"]


@pytest.mark.parametrize("path", ["/v1/plants/nope/setpoint", "/v1/plants/a%00b", "/v1/plants/nope/events", "/v2"])
def test_what_does_not_exist_is_a_404_problem(api, path):
    refusal(api.get(path), 404)
