"""Prometheus sees a rise only in a series that it has seen before."""

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.reactor import Reactor


def scrape(server):
    families = text_string_to_metric_families(server.client.get("/metrics").text)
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
