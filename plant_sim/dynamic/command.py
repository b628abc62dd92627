"""`rto-sim opcua`."""

import os
import signal
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

PASSWORD_VARIABLE = "RTO_OPCUA_PASSWORD"


def opcua(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 4840,
    speed: Annotated[float, typer.Option(min=1, max=10_000, help="Seconds of plant time in a real one.")] = 600,
    seed: Annotated[int, typer.Option(min=0, help="The seed of the noise and the dropouts.")] = 0,
    enabled: Annotated[bool, typer.Option("--enabled/--disabled", help="The enable tag's first value.")] = True,
    pki: Annotated[
        Path | None, typer.Option(file_okay=False, help="Require security, and admit the certificates in PKI/trusted.")
    ] = None,
    username: Annotated[
        str | None, typer.Option(help=f"Require this login, with the password in {PASSWORD_VARIABLE}.")
    ] = None,
    examples: Annotated[
        Path | None, typer.Option(file_okay=False, help="Write plant.yaml and bridge.yaml here, unless they exist.")
    ] = None,
) -> None:
    """Serve the dynamic Williams-Otto reactor over OPC UA."""
    import asyncio
    import logging

    from plant_sim.dynamic import documents
    from plant_sim.dynamic.clock import RunningReactor

    try:
        from plant_sim.dynamic.opcua import Access, serve
    except ModuleNotFoundError as error:
        raise SystemExit(f'{error}. In the project\'s folder, run: pip install ".[opcua]"') from None
    if username and not os.environ.get(PASSWORD_VARIABLE):
        raise SystemExit(f"Put the password for --username in {PASSWORD_VARIABLE}.")

    logging.getLogger("asyncua").setLevel(logging.CRITICAL)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    endpoint = f"opc.tcp://{f'[{host}]' if ':' in host else host}:{port}"
    access = Access(pki, (username, os.environ[PASSWORD_VARIABLE]) if username else None)
    try:
        if examples:
            documents.write_new(examples / "plant.yaml", documents.definition(speed))
            documents.write_new(examples / "bridge.yaml", documents.bridge_config(speed, endpoint, pki, username))
        with suppress(KeyboardInterrupt):
            asyncio.run(serve(RunningReactor(seed, speed), endpoint, access, enabled))
    except OSError as error:
        raise SystemExit(f"Cannot serve at {endpoint}: {error}.") from None
