"""The published plants, and the studies of the paper that they come from."""

from typing import Annotated, Literal

import typer

from app.benchmark.options import (
    DEFAULT_OUTPUT,
    Check,
    FirstSeed,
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


def run(
    context: typer.Context,
    plants: Annotated[
        list[str] | None, typer.Argument(help="Plants or scenarios; the five published ones if none.")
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
    """Score a preset on some plants."""
    from app.benchmark.records import RunSpec
    from app.benchmark.suites.plants import TARGETS, over_seeds, plant_and_scenario, plant_table
    from app.benchmark.tables import describe

    tuning = tuning_from(preset, overrides)
    if method != "step" and (tuning or stated_noise is not None):
        raise typer.BadParameter("A baseline takes no --preset, --set or --stated-noise.", param_hint="--method")
    if gain is not None and method != "classical":
        raise typer.BadParameter("Add --method classical.", param_hint="--gain")
    if plants and context.parent and plants[0] in getattr(context.parent.command, "commands", ()):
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
