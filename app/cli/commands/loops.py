"""`rto demo` and `rto run`: the optimiser against a simulated plant, over HTTP."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from app.cli.client import DEFAULT_URL, CaFileOption, KeyOption, UrlOption, connect, fail, printable
from app.cli.files import checked_plant, located

if TYPE_CHECKING:
    from app.cli.loop.driver import Plan
    from app.rehearsal.stage import Stage

WATCHABLE_PACE = 3.0
DEFAULT_SPEED = 1200.0
_RESTART_PATIENCE = 60.0

_PLANTS = (
    "williams-otto (the default), photobioreactor, quadratic, column, gas-lift, chillers, blend, "
    "chillers-day (starts and stops), "
    "williams-otto-dynamic, williams-otto-restless (never steady), or another of rto-sim's."
)
PlantArgument = Annotated[str | None, typer.Argument(help=_PLANTS)]
ScenarioOption = Annotated[
    str | None,
    typer.Option(help="A change such as measured-step, or a restless plant's weather: wander, cycle or calm."),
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
    plant: Annotated[str | None, typer.Argument(help=f"Your own YAML or JSON definition; or {_PLANTS}")] = None,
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
    """Start the service and the simulator, and optimise a simulated plant, or one drawn around your own model."""
    from app.cli.loop.display import Display
    from app.cli.loop.driver import Plan, close_loop, simulated_rig
    from app.cli.loop.servers import ServerError, running_servers
    from app.plant.errors import DefinitionError

    plan = Plan(plant, scenario, seed, moves, preset, None, _pace(pace, keep), speed, keep)
    display = Display(as_json)
    is_a_file = plant is not None and re.search(r"[./\\]", plant) is not None
    stage = _stage(Path(plant or ""), plan) if is_a_file else None
    try:
        with _until_stopped(keep), running_servers(port, with_simulator=stage is None) as (url, *simulator_url):
            lifetime = "Ctrl-C stops it" if keep else "add --keep to have it stay up"
            display.say(f"Console: {url}/  ({lifetime})", "bold")
            with connect(url) as service:
                if stage is not None:
                    from app.cli.loop.drawn import DrawnRig

                    return close_loop(service, DrawnRig(service, stage, seed), plan, display)
                with connect(simulator_url[0]) as simulator:
                    close_loop(service, simulated_rig(service, simulator, plan), plan, display)
    except (ServerError, DefinitionError) as error:
        fail(str(error))


def _stage(file: Path, plan: "Plan") -> "Stage":
    from app.rehearsal.stage import Stage, with_no_approvals

    if plan.scenario:
        fail("A definition of your own has no scenarios. Leave out --scenario.")
    source, _ = checked_plant(file, None)
    # Only a demo that stays up has an operator to approve its moves.
    with located(file, source):
        stage = Stage.of(source.document if plan.keep else with_no_approvals(source.document))
    for name in stage.left_out:
        typer.echo(printable(f"The limit {name} is left out, as the model lacks its output."), err=True)
    return stage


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
    from app.cli.loop.driver import Plan, close_loop, simulated_rig

    plan = Plan(plant, scenario, seed, moves, preset, plant_id, _pace(pace, keep), speed, keep)
    with _until_stopped(keep), connect(url, key, ca_file) as service, connect(sim_url, None, ca_file) as simulator:
        # A wrong address fails soon. Once both have answered, the loop waits out a restart of the service.
        service.get("/healthz")
        simulator.get("/healthz")
        service.patience = _RESTART_PATIENCE
        close_loop(service, simulated_rig(service, simulator, plan), plan, Display(as_json))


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
