"""The benchmark's figures hold for the service only if both feed the step alike."""

from itertools import pairwise

import pytest

from app.benchmark import supervisor
from app.benchmark.definitions import definition_for
from app.benchmark.loop import closed_loop
from app.benchmark.records import RunSpec
from app.optimizer.problem.history import RECENT
from plant_sim.changing.traits import TRAITS
from plant_sim.simulation import Simulation


@pytest.mark.parametrize("scenario", ["measured-step", "limit-change"])
def test_the_loop_in_process_issues_the_setpoints_that_the_service_does(server, plant_id, scenario):
    simulation = Simulation(scenario=scenario, seed=1)
    spec = RunSpec(simulation.plant.name, seed=1, scenario=scenario, moves=23)
    api, url = server.client, f"/v1/plants/{plant_id}"
    api.post("/v1/plants", json=definition_for(spec) | {"id": plant_id}).raise_for_status()
    api.post(f"{url}/measurements", json=simulation.history).raise_for_status()
    for move in closed_loop(spec):
        setpoint = api.get(f"{url}/setpoint").json()
        assert (setpoint["inputs"], setpoint["status"]) == (move.inputs, move.decision.status)
        result = simulation.move(setpoint["inputs"])
        api.post(f"{url}/measurements", json=result.measurement | {"setpoint_id": setpoint["id"]}).raise_for_status()
        if result.disturbances:
            api.post(f"{url}/disturbances", json=result.disturbances).raise_for_status()
        if result.patch:
            api.patch(url, json=result.patch).raise_for_status()


def test_a_step_is_given_the_recent_measurements_and_the_older_ones_it_asks_for(monkeypatch):
    given, real_step = [], supervisor.step

    def recording_step(definition, state, measurements, *rest):
        given.append([measurement.id for measurement in measurements])
        decision, state = real_step(definition, state, measurements, *rest)
        return decision, state | {"landmarks": [3, RECENT + 5]}

    monkeypatch.setattr(supervisor, "step", recording_step)
    simulation = Simulation("quadratic")
    history = [simulation.move(simulation.plant.start).measurement for _ in range(RECENT + 10)]
    optimiser = supervisor.Supervisor(simulation.definition(), history)
    optimiser.observe(simulation.move(optimiser.propose().inputs))
    optimiser.propose()
    assert given == [list(range(1, RECENT + 11)), [3, *range(12, RECENT + 12)]]


def test_a_late_result_is_placed_by_its_time_and_answers_no_setpoint(monkeypatch):
    given, real_step = [], supervisor.step
    monkeypatch.setattr(supervisor, "step", lambda *arguments: given.append(arguments[2]) or real_step(*arguments))
    name = next(name for name, traits in TRAITS.items() if traits.changes == ("late lab",))
    list(closed_loop(RunSpec(name, moves=9)))
    measurements = given[-1]
    assert [(m.time, m.id) for m in measurements] == sorted((m.time, m.id) for m in measurements)
    draw, late = next((a, b) for a, b in pairwise(measurements) if a.time == b.time)
    assert late.id > draw.id + 1 and late.time.tzinfo
    assert (late.inputs, late.setpoint_id, late.asked) == (draw.inputs, None, None)
