"""rto backup"""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.local import DatabaseOption, settings_from


def backup(file: Annotated[Path, typer.Argument(help="The new file.")], database_url: DatabaseOption = None) -> None:
    """Copy the SQLite database, safely while the service runs. To restore, serve from the copy."""
    from app.store.backup import back_up
    from app.store.database import Database

    with settings_from(database_url=database_url) as settings:
        back_up(Database(settings.database_url), file)
    typer.echo(f"Wrote {file}.")


def register(app: typer.Typer) -> None:
    app.command()(backup)
