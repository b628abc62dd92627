"""`rto demo` and `rto run`: the optimiser against a simulated plant, over HTTP."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Literal

import typer

from app.cli.client import DEFAULT_URL, CaFileOption, KeyOption, UrlOption, connect, fail

WATCHABLE_PACE = 3.0
DEFAULT_SPEED = 1200.0
_RESTART_PATIENCE = 60.0

PlantArgument = Annotated[
    str | None,
    typer.Argument(
        help="williams-otto (the default), photobioreactor, quadratic, column, gas-lift, chillers, blend, "
        "williams-otto-dynamic, or another of rto-sim's."
    ),
]
ScenarioOption = Annotated[
    str | None, typer.Option(help="A change that the plant goes through, such as measured-step.")
]
SeedOption = Annotated[int, typer.Option(min=0, help="The seed of the noise and of the optimiser.")]
MovesOption = Annotated[int | None, typer.Option(min=1, help="How many moves. By default, the plant's usual run.")]
PresetOption = Annotated[Literal["safe", "paper"] | None, typer.Option(help="The tuning preset.")]
KeepOption = Annotated[bool, typer.Option("--keep", help="Go on, at a pace one can watch, until Ctrl-C.")]
PaceOption = Annotated[
    float | None, typer.Option(min=0, max=86_400, help="Seconds from move to move: 0, or 3 with --keep.")
]
SpeedOption = Annotated[
    float, typer.Option(min=1, max=10_000, help="For williams-otto-dynamic: seconds of plant time in a real one.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print each move as a line of JSON.")]


def demo(
    plant: PlantArgument = None,
    scenario: ScenarioOption = None,
    seed: SeedOption = 0,
    moves: MovesOption = None,
    preset: PresetOption = None,
    keep: KeepOption = False,
    pace: PaceOption = None,
    speed: SpeedOption = DEFAULT_SPEED,
    port: Annotated[int, typer.Option(min=0, max=65535, help="The console's port. By default, a free one.")] = 0,
    as_json: JsonOption = False,
) -> None:
    """Start the service and the simulator, and optimise a simulated plant."""
    from app.cli.loop.display import Display
    from app.cli.loop.driver import Plan, close_loop
    from app.cli.loop.servers import ServerError, running_servers

    plan = Plan(plant, scenario, seed, moves, preset, None, _pace(pace, keep), speed, keep)
    display = Display(as_json)
    try:
        with _until_stopped(keep), running_servers(port) as (url, simulator_url):
            lifetime = "Ctrl-C stops it" if keep else "add --keep to have it stay up"
            display.say(f"Console: {url}/  ({lifetime})", "bold")
            with connect(url) as service, connect(simulator_url) as simulator:
                close_loop(service, simulator, plan, display)
    except ServerError as error:
        fail(str(error))


def run(
    plant: PlantArgument = None,
    url: UrlOption = DEFAULT_URL,
    sim_url: Annotated[
        str, typer.Option(envvar="RTO_SIM_URL", help="The simulator's address.")
    ] = "http://127.0.0.1:8001",
    plant_id: Annotated[
        str | None, typer.Option("--id", help="The new plant's id. By default its name, numbered if that is taken.")
    ] = None,
    scenario: ScenarioOption = None,
    seed: SeedOption = 0,
    moves: MovesOption = None,
    preset: PresetOption = None,
    keep: KeepOption = False,
    pace: PaceOption = None,
    speed: SpeedOption = DEFAULT_SPEED,
    key: KeyOption = None,
    ca_file: CaFileOption = None,
    as_json: JsonOption = False,
) -> None:
    """Close the loop between a running service and a running simulator."""
    from app.cli.loop.display import Display
    from app.cli.loop.driver import Plan, close_loop

    plan = Plan(plant, scenario, seed, moves, preset, plant_id, _pace(pace, keep), speed, keep)
    with _until_stopped(keep), connect(url, key, ca_file) as service, connect(sim_url, None, ca_file) as simulator:
        # A wrong address fails soon. Once both have answered, the loop waits out a restart of the service.
        service.get("/healthz")
        simulator.get("/healthz")
        service.patience = _RESTART_PATIENCE
        close_loop(service, simulator, plan, Display(as_json))


def _pace(pace: float | None, keep: bool) -> float:
    return (WATCHABLE_PACE if keep else 0.0) if pace is None else pace


@contextmanager
def _until_stopped(keep: bool) -> Iterator[None]:
    from app.cli.loop.servers import Stopped, stoppable

    try:
        with stoppable():
            yield
    except Stopped as stopped:
        raise typer.Exit(0 if keep else stopped.exit_code) from None


def register(app: typer.Typer) -> None:
    app.command()(demo)
    app.command()(run)
