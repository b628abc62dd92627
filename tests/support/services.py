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
