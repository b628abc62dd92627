"""For commands that work on the database itself, not through the API."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.client import fail

if TYPE_CHECKING:
    from app.service.context import Service
    from app.service.settings import Settings

DatabaseOption = Annotated[
    str | None, typer.Option("--database-url", help="Overrides RTO_DATABASE_URL. By default, rto.db in this folder.")
]


@contextmanager
def settings_from(**options: Any) -> Iterator["Settings"]:
    """The environment's settings under the options that were given. A refusal inside becomes a plain message."""
    from pydantic import ValidationError

    from app.service.errors import ServiceError
    from app.service.settings import Settings
    from app.store.database import DatabaseSetupError, DatabaseUnavailableError

    try:
        settings = Settings(**{name: value for name, value in options.items() if value is not None})
    except ValidationError as error:
        fail("\n".join(f"RTO_{str(item['loc'][0]).upper()}: {item['msg']}" for item in error.errors()))
    try:
        yield settings
    except (ServiceError, DatabaseSetupError) as error:
        fail(str(error))
    except DatabaseUnavailableError as error:
        fail(f"The database cannot be used: {error}. Check RTO_DATABASE_URL, and that the database is up.")


@contextmanager
def local_service(database_url: str | None, *, create: bool = False) -> Iterator["Service"]:
    from app.service.context import Service
    from app.store.database import Database

    with settings_from(database_url=database_url, workers=1) as settings:
        database = Database(settings.database_url)
        if not create and database.is_sqlite and not Path(database.url.database or "").exists():
            fail(f"There is no database at {database}. Run this in the service's folder, or set RTO_DATABASE_URL.")
        with closing(Service.open(settings)) as service:
            yield service
