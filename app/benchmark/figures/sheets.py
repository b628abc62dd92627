"""Whole figures, each saved as a PNG file."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from app.benchmark.figures import panels
from app.benchmark.records import Run
from app.benchmark.scores import score
from app.benchmark.tables import count, percent
from plant_sim.catalog import get_plant

Groups = Mapping[str, Sequence[Run]]


def plant_figure(runs: Sequence[Run], title: str, path: Path) -> Path:
    """The gaps, beside the iterates of a two-input plant or the final profiles of a batch."""
    spec = runs[0].spec
    plant = get_plant(spec.plant)
    vectors = [name for name, value in plant.start.items() if isinstance(value, list)]
    has_map = len(plant.space) == 2 and spec.scenario is None
    figure, axes = panels.new_figure(1, 1 + len(vectors) + has_map, (4.6, 3.8) if vectors or has_map else (8, 3.8))
    panels.gaps(axes[0], runs, "Gap of each run")
    if has_map:
        panels.cloud(axes[1], runs, panels.window_around([runs]), "Setpoints on the true plant")
    for ax, name in zip(axes[1:], vectors, strict=False):
        panels.profiles(ax, runs, name)
    figure.suptitle(title)
    panels.legend_below(figure, *axes)
    return panels.save(figure, path)


def _clouds(axes: Sequence[Axes], groups: Groups) -> None:
    window = panels.window_around(list(groups.values()))
    for ax, (label, runs) in zip(axes, groups.items(), strict=False):
        panels.cloud(ax, runs, window, label)


def _clouds_and_envelope(groups: Groups) -> Figure:
    figure, axes = panels.new_figure(*((2, 2) if len(groups) == 3 else (1, len(groups) + 1)))
    _clouds(axes, groups)
    panels.envelopes(axes[-1], groups)
    panels.legend_below(figure, axes[0])
    return figure


def _noise(groups: Groups) -> Figure:
    figure, axes = panels.new_figure(2, 3)
    known = {label: runs for label, runs in groups.items() if runs[0].spec.stated_noise == 1}
    _clouds(axes, {label: runs for label, runs in groups.items() if runs[0].spec.stated_noise})
    panels.envelopes(axes[4], known, "Noise known")
    panels.envelopes(axes[5], {label: runs for label, runs in groups.items() if label.startswith("EI")}, "EI")
    panels.legend_below(figure, axes[0])
    return figure


def _williams_otto(groups: Groups) -> Figure:
    figure, axes = panels.new_figure(2, 3)
    _clouds(axes, groups)
    window = panels.window_around(list(groups.values()))
    for column in (0, 2):
        label, runs = list(groups.items())[column]
        panels.trust_regions(axes[3 + column], runs[0], window, f"{label}: seed 0")
    panels.envelopes(axes[4], groups)
    panels.legend_below(figure, axes[0], axes[3])
    return figure


def _photobioreactor(groups: Groups) -> Figure:
    figure, axes = panels.new_figure(len(groups), 3)
    for row, (label, runs) in enumerate(groups.items()):
        panels.gaps(axes[3 * row], runs, label)
        panels.profiles(axes[3 * row + 1], runs, "I")
        panels.profiles(axes[3 * row + 2], runs, "F_N")
    panels.legend_below(figure, *axes)
    return figure


def paper_figures(results: Mapping[str, Groups], folder: Path) -> Iterator[Path]:
    special = {"noise": _noise, "williams-otto": _williams_otto, "photobioreactor": _photobioreactor}
    for study, groups in results.items():
        yield panels.save(special.get(study, _clouds_and_envelope)(groups), folder / f"paper-{study}.png")


def _margins(ax: Axes, runs: Sequence[Run]) -> None:
    plant = get_plant(runs[0].spec.plant)
    for offset, run in zip(np.linspace(-0.3, 0.3, len(runs)), runs, strict=True):
        numbers = np.array([move.number + offset for move in run.moves])
        worst = np.array([panels.worst_limit(plant, move.truth.constraints) for move in run.moves])
        feasible = np.array([move.truth.feasible for move in run.moves])
        ax.plot(numbers[feasible], worst[feasible], ".", color=panels.BLUE, markersize=4, alpha=0.6)
        ax.plot(numbers[~feasible], worst[~feasible], "x", color=panels.RED, markersize=4, alpha=0.8)
    ax.axhline(0, color="0.15", linewidth=1.2)
    ax.axhspan(0, 200, color="0.92", zorder=0)
    ax.set_yscale("symlog", linthresh=3)
    ticks = [-100, -10, -3, 0, 3, 10, 100]
    ax.set_yticks(ticks, map(str, ticks))
    ax.set_yticks([], minor=True)
    ax.set(ylim=(-200, 200), xlabel="move", ylabel="past a limit by (noise sd)")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))


def headline_figure(groups: Groups, path: Path) -> Path:
    """One column for each preset: where its setpoints went, and how they stood to the limits."""
    figure, axes = panels.new_figure(2, len(groups), (5.0, 3.3))
    window = panels.window_around(list(groups.values()))
    for column, (label, runs) in enumerate(groups.items()):
        scores = score(runs)
        panels.cloud(
            axes[column],
            runs,
            window,
            f"{label}\na median of {count(scores.median_moves)} moves to a 5% gap",
        )
        _margins(axes[len(groups) + column], runs)
        axes[len(groups) + column].set_title(f"{percent(scores.violations)} of setpoints break a limit")
    figure.suptitle(f"Williams-Otto reactor, {len(runs)} noisy runs each", fontweight="bold")
    panels.legend_below(figure, axes[0])
    return panels.save(figure, path)
