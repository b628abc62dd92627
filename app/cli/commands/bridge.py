"""`rto bridge`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.client import DEFAULT_URL, CaFileOption, KeyOption, connect, fail, printable
from app.cli.files import EncodingOption, fail_at, read_file

if TYPE_CHECKING:
    from app.bridge.config import BridgeConfig
    from app.bridge.namespaces import NamespacePins
    from app.client import ApiClient

_REQUEST_TIMEOUT = 30.0


def bridge(
    path: Annotated[Path, typer.Argument(metavar="CONFIG", help="The bridge's YAML or JSON file.")],
    check: Annotated[bool, typer.Option("--check", help="Try both sides and every node, move nothing, stop.")] = False,
    url: Annotated[str | None, typer.Option(envvar="RTO_URL", help="Overrides the file's service.url.")] = None,
    key: KeyOption = None,
    ca_file: CaFileOption = None,
    encoding: EncodingOption = None,
) -> None:
    """Read tags over OPC UA, post them as samples, and write setpoints back."""
    import logging

    from app.bridge.config import parse_config
    from app.plant.errors import DefinitionError

    file = read_file(path, encoding)
    try:
        config = parse_config(file.document, path.parent)
    except DefinitionError as error:
        fail_at(path, file, error.problems)
    _prepare_credentials(config)
    pins = _load_pins(config, path)
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)  # the bridge reports each fault once, in its own words
    url, ca_file = url or config.service.url or DEFAULT_URL, ca_file or config.service.ca_file
    with connect(url, key, ca_file, patience=0, timeout=_REQUEST_TIMEOUT) as api:
        (_check if check else _run)(config, api, pins)


def _prepare_credentials(config: "BridgeConfig") -> None:
    from app.bridge.errors import BridgeError

    try:
        from app.bridge import credentials
    except ModuleNotFoundError as error:
        fail(f'{error}. In the project\'s folder, run: pip install ".[opcua]"')
    try:
        if security := config.opcua.security:
            if credentials.create_if_missing(security):
                typer.echo(f"Made {security.certificate}. Have the OPC UA server trust it.", err=True)
            credentials.load(security)
        credentials.password(config.opcua)
    except BridgeError as error:
        fail(str(error))


def _load_pins(config: "BridgeConfig", path: Path) -> "NamespacePins":
    from app.bridge.errors import BridgeError
    from app.bridge.namespaces import NamespacePins

    file = path.with_name(f"{path.name}.namespaces.json") if path.is_file() else None  # or it came through a pipe
    try:
        return NamespacePins(config.nodes, file)
    except BridgeError as error:
        fail(str(error))


def _check(config: "BridgeConfig", api: "ApiClient", pins: "NamespacePins") -> None:
    from app.bridge.commissioning import check_both_sides

    findings = check_both_sides(config, api, pins)
    for finding in findings:
        typer.echo(printable(f"{'ok   ' if finding.ok else 'FAULT'} {finding.message}"))
    if not all(finding.ok for finding in findings):
        raise typer.Exit(1)


def _run(config: "BridgeConfig", api: "ApiClient", pins: "NamespacePins") -> None:
    import asyncio
    import logging
    import signal
    from contextlib import suppress

    from app.bridge.journal import logger
    from app.bridge.runner import Bridge

    async def until_stopped() -> None:
        loop, task = asyncio.get_running_loop(), asyncio.create_task(Bridge(config, api, pins).run())
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(task.cancel))
        with suppress(asyncio.CancelledError):
            await task

    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", datefmt="%Y-%m-%dT%H:%M:%S%z")
    logger.setLevel(logging.INFO)
    asyncio.run(until_stopped())
    logger.info("Stopped. The DCS keeps its setpoints.")


def register(app: typer.Typer) -> None:
    app.command()(bridge)
