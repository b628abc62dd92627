"""The service in this process, on a database that is thrown away."""

import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from app.service.context import Service
from app.service.settings import Settings


@contextmanager
def scratch_service() -> Iterator[Service]:
    with tempfile.TemporaryDirectory() as folder:
        settings = Settings(database_url=f"sqlite:///{Path(folder, 'rto.db').as_posix()}", workers=1)
        with closing(Service.open(settings)) as service:
            yield service
