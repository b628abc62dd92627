"""What every use case works with."""

from dataclasses import dataclass
from functools import cached_property

from app.service.settings import Settings
from app.service.solving.solvers import SolverPool
from app.store.database import Database
from app.store.migrate import migrate


@dataclass
class Service:
    settings: Settings
    database: Database
    stopping_since: float | None = None  # on the monotonic clock

    @classmethod
    def open(cls, settings: Settings) -> "Service":
        """Connect and migrate."""
        database = Database(settings.database_url, connections=settings.database_connections)
        try:
            migrate(database)
        except BaseException:
            database.close()
            raise
        return cls(settings, database)

    @cached_property
    def solvers(self) -> SolverPool:
        """Started on first use, which commands that only touch the database never make."""
        settings = self.settings
        return SolverPool(settings.workers, timeout=settings.solve_timeout, max_waiting=settings.max_waiting_solves)

    def close(self) -> None:
        if "solvers" in vars(self):
            self.solvers.close()
        self.database.close()
