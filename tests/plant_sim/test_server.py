from dataclasses import asdict

import pytest
from fastapi.testclient import TestClient
from ruamel.yaml import YAML

from plant_sim.server import create_app
from plant_sim.simulation import Simulation


@pytest.fixture
def client():
    return TestClient(create_app(max_instances=2))


def create(client, **body):
    response = client.post("/v1/instances", json=body)
    assert response.status_code == 201, response.text
    return response.json()


@pytest.mark.parametrize(
    "choice",
    [
        {"plant": "quadratic"},
        {"plant": "photobioreactor"},
        {"plant": "random-3"},
        {"scenario": "measured-step"},
        {"scenario": "price-change"},
    ],
    ids=str,
)
def test_an_instance_behaves_as_the_simulation_in_process(client, choice):
    instance, twin = create(client, seed=4, **choice), Simulation(seed=4, **choice)
    url, start = f"/v1/instances/{instance['id']}", instance["start"]["inputs"]
    assert (instance["definition"], instance["history"]) == (twin.definition(), twin.history)
    for _ in range(21):
        assert client.post(f"{url}/moves", json={"inputs": start}).json() == asdict(twin.move(start))
    assert client.get(f"{url}/measurement").json() == twin.latest
    later = client.get(url).json()
    assert (later["moves_made"], later["optimum"]["objective"]) == (21, twin.plant.optimum.objective)


@pytest.mark.parametrize("name", ["williams-otto", "random-3"])
def test_a_definition_is_the_same_as_json_and_as_yaml(client, name):
    url = f"/v1/plants/{name}/definition"
    assert name in client.get("/v1/plants").json()["items"]
    assert YAML(typ="safe").load(client.get(url, params={"format": "yaml"}).text) == client.get(url).json()


def test_every_listed_scenario_can_be_started(client):
    scenarios = client.get("/v1/scenarios").json()["items"]
    assert len(scenarios) == 9
    for scenario in scenarios:
        assert create(client, scenario=scenario["name"])["moves"] == scenario["moves"]


@pytest.mark.parametrize(
    ("body", "detail"),
    [
        ('{"inputs": {"F_B": NaN, "T_r": 80}}', "inputs.F_B"),
        ('{"inputs": {"F_B": 1e999, "T_r": 80}}', "inputs.F_B"),
        ('{"inputs": {"F_B": "5", "T_r": 80}}', "inputs.F_B"),
        ('{"inputs": {"F_B": 50, "T_r": 80}}', "between 4 and 7"),
        ('{"inputs": {"\\ud800": 5}}', "inputs"),
        ('{"inputs": ', "JSON"),
    ],
)
def test_a_bad_move_gets_a_problem_document(client, body, detail):
    url = f"/v1/instances/{create(client)['id']}"
    response = client.post(f"{url}/moves", content=body, headers={"content-type": "application/json"})
    assert (response.status_code, response.headers["content-type"]) == (422, "application/problem+json")
    assert detail in response.json()["detail"]
    assert client.get(url).json()["moves_made"] == 0


def test_unknown_names_are_refused(client):
    assert "quadratic" in client.post("/v1/instances", json={"plant": "quadratik"}).json()["detail"]
    assert client.post("/v1/instances", json={"seed": -1}).status_code == 422
    assert client.get("/v1/plants/none/definition").status_code == 404


def test_a_plant_with_no_history_has_no_measurement_yet(client):
    assert client.get(f"/v1/instances/{create(client, plant='random-3')['id']}/measurement").status_code == 409


def test_instances_go_when_deleted_or_longest_unused(client):
    first, second = (f"/v1/instances/{create(client)['id']}" for _ in range(2))
    client.get(first)
    create(client)
    assert (client.get(first).status_code, client.get(second).status_code) == (200, 404)
    assert client.delete(first).status_code == 204
    assert client.get(first).status_code == 404
