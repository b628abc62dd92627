"""The service's use cases in the test's own process, on the database of a running server."""

from contextlib import closing, contextmanager

from app.service import snapshot
from app.service.context import Service
from app.service.settings import Settings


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
