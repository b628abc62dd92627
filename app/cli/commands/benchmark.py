"""`rto benchmark`: closed loops against the simulated plants."""

from typing import Annotated, Any, Literal

import typer
from typer.core import TyperGroup

from app.benchmark import console, importing
from app.benchmark.load.command import load
from app.benchmark.options import (
    DEFAULT_OUTPUT,
    Check,
    FirstSeed,
    Half,
    Jobs,
    Moves,
    Output,
    Overrides,
    Preset,
    Reuse,
    Runs,
    can_plot,
    chosen,
    session,
    tuning_from,
)


class _RunByDefault(TyperGroup):
    """Lets `rto benchmark williams-otto` stand for `rto benchmark run williams-otto`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        names_a_command = bool(args) and (args[0] in self.commands or args[0] in ctx.help_option_names)
        return super().parse_args(ctx, args if names_a_command else ["run", *args])


group = typer.Typer(
    cls=_RunByDefault,
    help="Score the optimiser on simulated plants. With no command it does `run`, so it takes a plant too.",
)


@group.command()
def run(
    plants: Annotated[
        list[str] | None, typer.Argument(help="Plants or scenarios; the five with targets if none.")
    ] = None,
    preset: Preset = "safe",
    overrides: Overrides = None,
    method: Annotated[Literal["step", "classical", "optuna"], typer.Option(help="Ours, or a baseline.")] = "step",
    gain: Annotated[
        float | None, typer.Option(min=0.01, max=1, help="The classical filter's gain; 0.5 if unset.")
    ] = None,
    stated_noise: Annotated[
        float | None, typer.Option(min=0, help="Tell the optimiser the noise, as this multiple of the true sd.")
    ] = None,
    first_seed: FirstSeed = 0,
    runs: Runs = None,
    moves: Moves = None,
    jobs: Jobs = None,
    output: Output = DEFAULT_OUTPUT,
    reuse: Reuse = "same-code",
    check: Check = False,
) -> None:
    """Score a preset on some plants, beside the targets."""
    from app.benchmark.records import RunSpec
    from app.benchmark.suites.plants import TARGETS, over_seeds, plant_and_scenario, plant_table
    from app.benchmark.tables import describe

    tuning = tuning_from(preset, overrides)
    if method != "step" and (tuning or stated_noise is not None):
        raise typer.BadParameter("A baseline takes no --preset, --set or --stated-noise.", param_hint="--method")
    if gain is not None and method != "classical":
        raise typer.BadParameter("Add --method classical.", param_hint="--gain")
    if plants and plants[0] in typer.main.get_group(group).commands:
        raise typer.BadParameter(f"Put the command first: rto benchmark {plants[0]} [OPTIONS]")
    title = describe(tuning) if method == "step" else method
    with session("run", output, jobs, reuse, check) as current:
        specs = {}
        for name in plants or TARGETS:
            plant, scenario = plant_and_scenario(name)
            specs[name] = over_seeds(
                RunSpec(plant, first_seed, tuning, scenario, moves, stated_noise, method, gain), runs
            )
        groups = current.runner.run_groups(specs)
        current.tables.append(plant_table(f"Scores: {title}", groups))
        if can_plot():
            from app.benchmark.figures.sheets import plant_figure

            current.figures += [plant_figure(groups[n], f"{n}: {title}", output / f"run-{n}.png") for n in groups]


@group.command()
def paper(
    studies: Annotated[list[str] | None, typer.Argument(help="Studies by name; all if none.")] = None,
    runs: Runs = None,
    moves: Moves = None,
    jobs: Jobs = None,
    output: Output = DEFAULT_OUTPUT,
    reuse: Reuse = "same-code",
    check: Check = False,
) -> None:
    """Rerun the paper's studies: classical, acquisition, noise, model, williams-otto, photobioreactor."""
    from app.benchmark.suites.paper import STUDIES, run_studies, study_tables

    with session("paper", output, jobs, reuse, check) as current:
        results = run_studies(current.runner, chosen("study", studies, STUDIES), runs, moves)
        current.tables += study_tables(results)
        if can_plot():
            from app.benchmark.figures.sheets import paper_figures

            current.figures += paper_figures(results, output)


@group.command()
def headline(
    runs: Runs = None,
    moves: Moves = None,
    jobs: Jobs = None,
    output: Output = DEFAULT_OUTPUT,
    reuse: Reuse = "same-code",
) -> None:
    """Draw preset safe against preset paper on Williams-Otto."""
    from app.benchmark.records import RunSpec
    from app.benchmark.suites.plants import over_seeds, score_cells
    from app.benchmark.tables import Table

    presets = {"paper": "Preset paper: the paper's algorithm", "safe": "Preset safe: the default"}
    specs = {p: over_seeds(RunSpec("williams-otto", tuning=tuning_from(p, None), moves=moves), runs) for p in presets}
    with session("headline", output, jobs, reuse) as current:
        groups = current.runner.run_groups(specs)
        current.tables.append(Table("Williams-Otto", [{"preset": p, **score_cells(groups[p])} for p in presets]))
        if can_plot():
            from app.benchmark.figures.sheets import headline_figure

            current.figures.append(headline_figure({presets[p]: groups[p] for p in presets}, output / "headline.png"))


@group.command()
def risk(
    plants: Annotated[
        list[str] | None,
        typer.Argument(help="Plants, `family` or `changing`; the paper's three and `changing` if none."),
    ] = None,
    half: Half = "reporting",
    overrides: Overrides = None,
    runs: Runs = None,
    jobs: Jobs = None,
    output: Output = DEFAULT_OUTPUT,
    reuse: Reuse = "same-code",
    check: Check = False,
) -> None:
    """Measure violations and gaps with tuning.risk at 1%, 5% and 20%."""
    from app.benchmark.suites.risk import CHANGING, PLANTS, risk_tables

    with session("risk", output, jobs, reuse, check) as current:
        wanted = plants or [*PLANTS, CHANGING]
        current.tables += risk_tables(current.runner, wanted, tuning_from("safe", overrides), runs, half)


@group.command()
def family(
    half: Half = "reporting",
    preset: Preset = "safe",
    overrides: Overrides = None,
    runs: Runs = None,
    jobs: Jobs = None,
    output: Output = DEFAULT_OUTPUT,
    reuse: Reuse = "same-code",
    check: Check = False,
) -> None:
    """Score a preset on 60 random plants."""
    from app.benchmark.suites.family import family_tables

    with session(f"family-{half}", output, jobs, reuse, check) as current:
        current.tables += family_tables(current.runner, tuning_from(preset, overrides), half, runs)


@group.command()
def hard(
    preset: Preset = "safe",
    overrides: Overrides = None,
    first_seed: FirstSeed = 0,
    runs: Runs = None,
    jobs: Jobs = None,
    output: Output = DEFAULT_OUTPUT,
    reuse: Reuse = "same-code",
    check: Check = False,
) -> None:
    """Score a preset on the column, gas lift, chillers and blend, from one measurement."""
    from app.benchmark.records import RunSpec
    from app.benchmark.suites.plants import HARD_TARGETS, over_seeds, plant_table
    from app.benchmark.tables import describe

    tuning = tuning_from(preset, overrides)
    with session("hard", output, jobs, reuse, check) as current:
        specs = {name: over_seeds(RunSpec(name, first_seed, tuning), runs) for name in HARD_TARGETS}
        current.tables.append(plant_table(f"Hard plants: {describe(tuning)}", current.runner.run_groups(specs)))


@group.command()
def steep(
    half: Half = "reporting",
    preset: Preset = "safe",
    overrides: Overrides = None,
    runs: Runs = None,
    jobs: Jobs = None,
    output: Output = DEFAULT_OUTPUT,
    reuse: Reuse = "same-code",
    check: Check = False,
) -> None:
    """Score a preset on 84 random plants that are steep, narrow or noisy."""
    from app.benchmark.suites.steep import steep_table

    with session(f"steep-{half}", output, jobs, reuse, check) as current:
        current.tables.append(steep_table(current.runner, tuning_from(preset, overrides), half, runs))


@group.command()
def changing(
    names: Annotated[
        list[str] | None, typer.Argument(help="`family`, scenarios or single plants; the first two if none.")
    ] = None,
    half: Half = "reporting",
    preset: Preset = "safe",
    overrides: Overrides = None,
    runs: Runs = None,
    jobs: Jobs = None,
    output: Output = DEFAULT_OUTPUT,
    reuse: Reuse = "same-code",
    check: Check = False,
) -> None:
    """Score a preset on 40 random plants that foul, cycle, wander or stop, and on three named scenarios."""
    from app.benchmark.suites.changing import changing_tables

    with session(f"changing-{half}", output, jobs, reuse, check) as current:
        current.tables += changing_tables(current.runner, tuning_from(preset, overrides), half, runs, names or ())


@group.command()
def units(
    parts: Annotated[list[str] | None, typer.Argument(help="chillers, week, family or speed; all if none.")] = None,
    half: Half = "reporting",
    overrides: Overrides = None,
    runs: Runs = None,
    jobs: Jobs = None,
    output: Output = DEFAULT_OUTPUT,
    reuse: Reuse = "same-code",
    check: Check = False,
) -> None:
    """Score starts and stops on six chillers and on 60 random banks of units, and time a step."""
    from app.benchmark.suites.units import unit_tables

    with session(f"units-{half}", output, jobs, reuse, check) as current:
        current.tables += unit_tables(current.runner, tuning_from("safe", overrides), half, runs, parts or ())


@group.command()
def scenarios(
    names: Annotated[list[str] | None, typer.Argument(help="Scenarios by name; all if none.")] = None,
    preset: Preset = "safe",
    overrides: Overrides = None,
    runs: Runs = None,
    jobs: Jobs = None,
    output: Output = DEFAULT_OUTPUT,
    reuse: Reuse = "same-code",
    check: Check = False,
) -> None:
    """Follow disturbances, drift, new prices and limits, and wild readings."""
    from app.benchmark.suites.scenarios import MEASURES, scenario_table

    with session("scenarios", output, jobs, reuse, check) as current:
        wanted = chosen("scenario", names, MEASURES)
        current.tables.append(scenario_table(current.runner, wanted, tuning_from(preset, overrides), runs))


@group.command()
def faults(
    names: Annotated[list[str] | None, typer.Argument(help="Faults by name; all if none.")] = None,
    first_seed: FirstSeed = 0,
    runs: Runs = None,
    jobs: Jobs = None,
    output: Output = DEFAULT_OUTPUT,
    check: Check = False,
) -> None:
    """Run stuck inputs and lying readings through a service of its own on loopback."""
    from app.benchmark.faults.kinds import FAULTS
    from app.benchmark.suites.faults import fault_tables

    with session("faults", output, check=check) as current:
        current.tables += fault_tables(chosen("fault", names, FAULTS), runs, first_seed, jobs)


@group.command()
def restless(
    parts: Annotated[list[str] | None, typer.Argument(help="published, settling, steady, family; all if none.")] = None,
    half: Half = "reporting",
    first_seed: FirstSeed = 0,
    runs: Runs = None,
    jobs: Jobs = None,
    output: Output = DEFAULT_OUTPUT,
    check: Check = False,
) -> None:
    """Run plants that are never steady through the service, from raw samples."""
    from app.benchmark.suites.restless import PARTS, restless_tables

    with session("restless", output, check=check) as current:
        current.tables += restless_tables(chosen("part", parts, PARTS), half, runs, first_seed, jobs)


@group.command()
def ageing(
    readings: Annotated[int, typer.Option(min=50, max=10_000, help="Of the young plant; a month's.")] = 4320,
    moves: Annotated[int, typer.Option(min=3, max=1000, help="Steps that are timed.")] = 60,
    browser: Annotated[str | None, typer.Option(metavar="PATH", help="A Chromium, if none is on PATH.")] = None,
    output: Output = DEFAULT_OUTPUT,
    check: Check = False,
) -> None:
    """Time a step, a report and the console, and weigh the database, after one month of transients and after ten."""
    from app.benchmark.restless.ageing import ageing_table

    with session("ageing", output, check=check) as current:
        current.tables.append(ageing_table((readings, 10 * readings), moves, browser or console.find_browser()))


@group.command("long-run")
def long_run(
    moves: Annotated[int | None, typer.Option(min=5, max=100_000, help="2,000 if unset.")] = None,
    overrides: Overrides = None,
    output: Output = DEFAULT_OUTPUT,
    reuse: Reuse = "same-code",
    check: Check = False,
) -> None:
    """Make 2,000 moves with drift and wild readings, and watch step time and memory."""
    from app.benchmark.suites.long_run import long_run_tables

    with session("long-run", output, reuse=reuse, check=check) as current:
        current.tables += long_run_tables(current.runner, tuning_from("safe", overrides), moves)


@group.command()
def speed(
    plants: Annotated[list[str] | None, typer.Argument(help="Williams-Otto and the photobioreactor if none.")] = None,
    overrides: Overrides = None,
    moves: Moves = None,
    output: Output = DEFAULT_OUTPUT,
    check: Check = False,
) -> None:
    """Time a step beside Optuna's GPSampler. Needs the extra `compare`."""
    from app.benchmark.suites.speed import PLANTS, speed_table

    with session("speed", output, check=check) as current:
        current.tables.append(speed_table(current.runner, plants or PLANTS, tuning_from("safe", overrides), moves))


@group.command()
def large(
    overrides: Overrides = None,
    moves: Moves = None,
    output: Output = DEFAULT_OUTPUT,
    reuse: Reuse = "same-code",
    check: Check = False,
) -> None:
    """Time a step on a plant with 30 inputs and 30 constraints."""
    from app.benchmark.suites.speed import large_table

    with session("large", output, reuse=reuse, check=check) as current:
        current.tables.append(large_table(current.runner, tuning_from("safe", overrides), moves))


@group.command()
def stored(
    overrides: Overrides = None, moves: Moves = None, output: Output = DEFAULT_OUTPUT, check: Check = False
) -> None:
    """Time a step through the database with 1,000 and with 10,000 stored measurements."""
    from app.benchmark.suites.stored import stored_table

    with session("stored", output, check=check) as current:
        current.tables.append(stored_table(tuning_from("safe", overrides), moves or 31))


@group.command()
def tables(
    runs: Runs = None,
    jobs: Jobs = None,
    output: Output = DEFAULT_OUTPUT,
    reuse: Reuse = "same-code",
    check: Check = False,
) -> None:
    """Score a table of a model's cases against its equations, and time a step with a large table."""
    from app.benchmark.suites.models import table_tables

    with session("tables", output, jobs, reuse, check) as current:
        current.tables += table_tables(current.runner, runs)


@group.command()
def parameters(
    half: Half = "reporting",
    runs: Runs = None,
    jobs: Jobs = None,
    output: Output = DEFAULT_OUTPUT,
    reuse: Reuse = "same-code",
) -> None:
    """Score plants whose models have wrong parameters, with and without declaring them uncertain."""
    from app.benchmark.suites.models import parameter_table

    with session(f"parameters-{half}", output, jobs, reuse) as current:
        current.tables.append(parameter_table(current.runner, half, runs))


@group.command()
def benefit(
    runs: Runs = None, first_seed: FirstSeed = 0, output: Output = DEFAULT_OUTPUT, check: Check = False
) -> None:
    """Compare the benefit report with the truth, and time it on a year of measurements."""
    from app.benchmark.suites.benefit import accuracy_table, time_table

    with session("benefit", output, check=check) as current:
        current.tables += [accuracy_table(runs or 20, first_seed), time_table()]


@group.command()
def rehearsal(
    half: Half = "reporting",
    runs: Runs = None,
    jobs: Jobs = None,
    output: Output = DEFAULT_OUTPUT,
    check: Check = False,
) -> None:
    """Rehearse the plants that have a model, and compare each range with the true gain."""
    from app.benchmark.suites.rehearsal import rehearsal_tables

    with session(f"rehearsal-{half}", output, jobs, check=check) as current:
        current.tables += rehearsal_tables(current.runner, half, runs)


group.command()(load)
group.command("import")(importing.command)
group.command("console")(console.command)


def register(app: typer.Typer) -> None:
    app.add_typer(group, name="benchmark")
