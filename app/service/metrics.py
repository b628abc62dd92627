"""Prometheus metrics. None has a plant for a label, so their number stays fixed as a fleet grows."""

from prometheus_client import Counter, Gauge, Histogram

SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)

REQUESTS = Counter("rto_http_requests", "Requests answered.", ["method", "route", "status"])
REQUEST_SECONDS = Histogram("rto_http_request_seconds", "Time to answer.", ["method", "route"], buckets=SECONDS)
MEASUREMENTS = Counter("rto_measurements", "Measurements stored.")
SETPOINTS = Counter("rto_setpoints", "Setpoints issued.", ["status"])
SOLVE_SECONDS = Histogram("rto_solve_seconds", "Time in a solver worker.", ["job"], buckets=SECONDS)
SOLVE_FAILURES = Counter("rto_solve_failures", "Solves that gave no answer.", ["cause"])
SOLVES_PENDING = Gauge("rto_solves_pending", "Solves running or waiting for a worker.")
WORKERS = Gauge("rto_workers", "Solver workers that are up.")
WORKER_PEAK_BYTES = Gauge("rto_worker_peak_memory_bytes", "The most that a live worker has held. Linux only.")
DATABASE_ERRORS = Counter("rto_database_errors", "Requests refused because the database was unavailable.")
