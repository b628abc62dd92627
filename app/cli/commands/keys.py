"""rto keys"""

from typing import Annotated

import typer

from app.cli.local import DatabaseOption, local_service
from app.service.roles import Role

keys = typer.Typer(help="Make, list and revoke API keys, in the service's database.", no_args_is_help=True)


@keys.command()
def create(
    name: Annotated[str, typer.Argument(help="Who or what uses the key. The event log shows it.")],
    role: Annotated[Role, typer.Option(help="viewer reads; operator also posts and approves; engineer also defines.")],
    plant: Annotated[list[str] | None, typer.Option(help="Limit the key to this plant. May be repeated.")] = None,
    database_url: DatabaseOption = None,
) -> None:
    """Print a new key, once. From then on the service asks every caller for a key."""
    from app.service import access

    with local_service(database_url, create=True) as service:
        typer.echo(access.create_key(service, name, role, plant))
        typer.echo(f"Made key '{name}' in {service.database}. It cannot be shown again.", err=True)


@keys.command("list")
def list_keys(database_url: DatabaseOption = None) -> None:
    """Show each key's name, role and plants."""
    from rich.console import Console
    from rich.table import Table

    from app.service import access

    table = Table("Name", "Role", "Plants", "Created (UTC)", "Revoked (UTC)", box=None)
    for column in table.columns:
        column.overflow = "fold"
    with local_service(database_url) as service:
        for key in access.list_keys(service):
            times = (f"{time:%Y-%m-%d %H:%M}" if time else "" for time in (key.created_at, key.revoked_at))
            table.add_row(key.name, key.role, ", ".join(key.plants or ["(all)"]), *times)
    Console().print(table if table.rows else "There are no keys. `rto keys create NAME --role ROLE` makes one.")


@keys.command()
def revoke(name: str, database_url: DatabaseOption = None) -> None:
    """Stop a key from working, at once and on every replica."""
    from app.service import access

    with local_service(database_url) as service:
        access.revoke_key(service, name)
    typer.echo(f"Revoked key '{name}'.")


def register(app: typer.Typer) -> None:
    app.add_typer(keys, name="keys")
