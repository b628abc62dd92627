"""The `rto-sim` command."""

from typing import Annotated

import typer

from plant_sim.dynamic.command import opcua
from plant_sim.restless.history import export

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.callback(invoke_without_command=True)
def serve(
    context: typer.Context,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on.")] = 8001,
) -> None:
    """Serve the simulated plants over HTTP."""
    if context.invoked_subcommand is not None:
        return
    import uvicorn

    from plant_sim.server import create_app

    uvicorn.run(create_app(), host=host, port=port, access_log=False)


app.command()(opcua)
app.command()(export)


def main() -> None:
    app()
