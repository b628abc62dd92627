"""The service in this process, on a database that is thrown away."""

import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from app.service.context import Service
from app.service.settings import Settings
from app.service.solving import jobs


class _InProcess:
    """In place of the solver pool, for a run that has a process of its own already."""

    def call(self, job: str, *arguments: Any) -> Any:
        return getattr(jobs, job)(*arguments)

    def close(self) -> None:
        pass


@contextmanager
def scratch_service(*, solves_in_process: bool = False) -> Iterator[Service]:
    with tempfile.TemporaryDirectory() as folder:
        settings = Settings(database_url=f"sqlite:///{Path(folder, 'rto.db').as_posix()}", workers=1)
        with closing(Service.open(settings)) as service:
            if solves_in_process:
                vars(service)["solvers"] = _InProcess()
            yield service
