"""Prometheus metrics of a replica. None has a plant for a label, so their number stays fixed as a fleet grows."""

from collections.abc import Iterable
from itertools import product
from typing import get_args

from prometheus_client import Counter, Gauge, Histogram

from app.optimizer.records import AlarmKind, Status

SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)
SOLVER_TASKS = ("check", "step", "predict", "diagnose")
FAILURE_CAUSES = ("timeout", "crash", "error")
SERVER_ERRORS = (500, 503)

REQUESTS = Counter("rto_http_requests", "Requests answered.", ["method", "route", "status"])
REQUEST_SECONDS = Histogram("rto_http_request_seconds", "Time to answer.", ["method", "route"], buckets=SECONDS)
MEASUREMENTS = Counter("rto_measurements", "Measurements stored.")
SETPOINTS = Counter("rto_setpoints", "Setpoints issued.", ["status"])
ALARMS = Counter("rto_alarms", "Alarms raised.", ["kind"])
# Prometheus has a label `job` of its own, and renames this one. It stays for the queries that use it.
SOLVE_SECONDS = Histogram("rto_solve_seconds", "Time in a solver worker.", ["job", "task"], buckets=SECONDS)
SOLVE_FAILURES = Counter("rto_solve_failures", "Solves that gave no answer.", ["cause"])
SOLVES_PENDING = Gauge("rto_solves_pending", "Solves running or waiting for a worker.")
WORKERS = Gauge("rto_workers", "Solver workers that are up.")
WORKER_PEAK_BYTES = Gauge("rto_worker_peak_memory_bytes", "The most that a live worker has held. Linux only.")
DATABASE_ERRORS = Counter("rto_database_errors", "Requests refused because the database was unavailable.")


def start_at_zero(routes: Iterable[tuple[str, str]]) -> None:
    """Prometheus sees no rise in a series that appears with its first event. A route is a method and a path."""
    for (method, path), code in product(routes, SERVER_ERRORS):
        REQUESTS.labels(method, path, code)
    for status in get_args(Status):
        SETPOINTS.labels(status)
    for kind in get_args(AlarmKind):
        ALARMS.labels(kind)
    for task in SOLVER_TASKS:
        SOLVE_SECONDS.labels(job=task, task=task)
    for cause in FAILURE_CAUSES:
        SOLVE_FAILURES.labels(cause)
