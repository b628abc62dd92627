"""The service's use cases in the test's own process, on the database of a running server."""

from contextlib import closing, contextmanager
from unittest.mock import patch

from app.optimizer.records import Decision, Finding
from app.service import setpoints, snapshot
from app.service.context import Service
from app.service.settings import Settings

STILL_PAST = Finding(kind="limit_broken", variable="clean", message="The plant is still past clean. Watch it return.")


@contextmanager
def beside(server):
    with closing(Service.open(Settings(database_url=server.database_url, workers=1))) as service:
        yield service


def next_arguments(server, plant_id):
    """What the plant's next step will be given."""
    with beside(server) as service:
        return snapshot.take(service, plant_id).arguments


def jobs_of(service, monkeypatch):
    """A list that gains the name and first argument of each job that the solvers are given from now on."""
    seen, call = [], service.solvers.call

    def watched(job, first, *rest):
        seen.append((job, first))
        return call(job, first, *rest)

    monkeypatch.setattr(service.solvers, "call", watched)
    return seen


def solve_with(service, plant_id, **found):
    """Store the plant's next setpoint as if its step had found these `alarms` or `notices`."""
    call = service.solvers.call

    def amended(job, arguments):
        answer, state = call(job, arguments)
        return Decision.model_validate_json(answer).model_copy(update=found).model_dump_json(), state

    with patch.object(service.solvers, "call", amended):
        setpoints.solve(service, plant_id)
