"""rto serve"""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.local import DatabaseOption, settings_from
from app.loading import loading_for_good


def serve(
    host: Annotated[str | None, typer.Option(help="Address to listen on.", show_default="127.0.0.1")] = None,
    port: Annotated[int | None, typer.Option(min=0, max=65535, show_default="8000")] = None,
    workers: Annotated[int | None, typer.Option(min=1, help="Solver processes.", show_default="cores, 2 to 8")] = None,
    database_url: DatabaseOption = None,
    root_path: Annotated[str | None, typer.Option(help="Path prefix behind a proxy, such as /rto.")] = None,
    tls_cert: Annotated[Path | None, typer.Option(help="Certificate chain (PEM), to serve HTTPS.")] = None,
    tls_key: Annotated[Path | None, typer.Option(help="Its private key (PEM).")] = None,
    allow_unauthenticated: Annotated[
        bool, typer.Option("--allow-unauthenticated", help="Serve other machines although no API key exists.")
    ] = False,
    allowed_host: Annotated[
        list[str] | None, typer.Option(help="A name to answer to while no API key exists. May be repeated.")
    ] = None,
) -> None:
    """Run the service. Each option has an RTO_ environment variable too."""
    with loading_for_good():
        from app.api import server

    with settings_from(
        host=host,
        port=port,
        workers=workers,
        database_url=database_url,
        root_path=root_path,
        tls_cert=tls_cert,
        tls_key=tls_key,
        allow_unauthenticated=allow_unauthenticated or None,
        allowed_hosts=allowed_host or None,
    ) as settings:
        server.serve(settings)


def register(app: typer.Typer) -> None:
    app.command()(serve)
