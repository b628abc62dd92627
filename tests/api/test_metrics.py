"""Prometheus sees a rise only in a series that it has seen before."""

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.reactor import Reactor, ok, reading


def scrape(server, path="/metrics"):
    families = text_string_to_metric_families(server.client.get(path).text)
    return [sample for family in families for sample in family.samples]


def values(samples, name, **labels):
    return [sample.value for sample in samples if sample.name == name and labels.items() <= sample.labels.items()]


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        *(("rto_solve_failures_total", {"cause": cause}) for cause in ("timeout", "crash")),
        ("rto_http_requests_total", {"method": "GET", "route": "/v1/plants/{plant_id}/setpoint", "status": "500"}),
        ("rto_http_requests_total", {"method": "PATCH", "route": "/v1/plants/{plant_id}", "status": "503"}),
        ("rto_http_requests_total", {"method": "POST", "route": "other", "status": "503"}),
        ("rto_database_errors_total", {}),
    ],
)
def test_what_is_watched_for_a_rise_starts_at_0(server, name, labels):
    assert values(scrape(server), name, **labels) == [0]


def test_every_status_is_counted_before_it_is_first_served(server):
    statuses = {sample.labels["status"] for sample in scrape(server) if sample.name == "rto_setpoints_total"}
    assert statuses == {"initializing", "optimizing", "converged", "recovering", "holding"}


def test_a_solve_is_timed_under_task_and_still_under_job(server, plant_id):
    Reactor.create(server.client, plant_id).setpoint()
    samples = scrape(server)
    (count,) = values(samples, "rto_solve_seconds_count", task="step", job="step")
    assert count >= 1 and values(samples, "rto_solve_seconds_count", job="step") == [count]


def test_each_plant_says_whether_it_is_stale_alarmed_or_past_a_limit(server, plant_id):
    name = 'the "hot" \\ one'
    plant = Reactor.create(server.client, plant_id, constraints={name: {"expression": "waste <= 8"}})

    def figures():
        plant.setpoint()
        samples = scrape(server, "/metrics/plants")
        return [values(samples, f"rto_plant_{what}", plant=plant_id) for what in ("stale", "alarms", "limits_broken")]

    assert figures() == [[0], [0], [0]]
    asked = plant.setpoint()["inputs"]
    for waste in (9.1, 9.12, 9.08, 9.11):
        plant.measure(reading(asked) | {"outputs": {"profit": 31 + waste / 10, "waste": waste}})
    plant.patch(stale_after=0.001)
    assert figures() == [[1], [1], [1]]
    ok(plant.post("/alarms/acknowledge", {"kind": "limit_broken"}))
    assert values(
        scrape(server, "/metrics/plants"), "rto_plant_alarm", plant=plant_id, variable=name, state="acknowledged"
    ) == [1]
    server.client.delete(plant.path).raise_for_status()
    assert values(scrape(server, "/metrics/plants"), "rto_plant_stale", plant=plant_id) == []
