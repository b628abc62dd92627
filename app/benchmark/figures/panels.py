"""The kinds of panel that the figures are made of."""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse
from matplotlib.ticker import FuncFormatter, MaxNLocator

from app.benchmark.records import Run
from app.benchmark.scores import NEAR, envelope, iterates
from plant_sim.catalog import get_plant
from plant_sim.plant import Plant
from plant_sim.space import Point

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, RED, GREEN, ORANGE, PURPLE = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7"
_LINES = [(BLUE, "-"), (ORANGE, "--"), (GREEN, "-."), (PURPLE, ":"), ("0.2", (0, (5, 1, 1, 1, 1, 1)))]
_SMALLEST_GAP_SHOWN = 1e-3

Window = tuple[tuple[float, float], tuple[float, float]]


def new_figure(rows: int, columns: int, size: tuple[float, float] = (4.2, 3.5)) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def save(figure: Figure, path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
    return path


def legend_below(figure: Figure, *axes: Axes) -> None:
    entries = {label: handle for ax in axes for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    tight: dict[str, Any] = {"columnspacing": 1.2, "handletextpad": 0.4, "handlelength": 1.5}
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=len(entries), frameon=False, **tight)


def _plant_of(runs: Sequence[Run]) -> Plant:
    return get_plant(runs[0].spec.plant)


def _table(plant: Plant, points: Sequence[Point]) -> np.ndarray:
    return np.array([[point[name] for name in plant.start] for point in points]).reshape(-1, len(plant.start))


def _label(plant: Plant, name: str) -> str:
    unit = plant.definition()["inputs"][name].get("unit")
    return f"{name} ({unit})" if unit else name


def window_around(groups: Sequence[Sequence[Run]]) -> Window:
    """The part of a two-input plant's range that the runs visit, with a margin."""
    plant = _plant_of(groups[0])
    visited = [move.inputs for runs in groups for run in runs for move in run.moves]
    points = _table(plant, [*visited, *plant.history, plant.start, plant.optimum.inputs])
    margin = 0.08 * np.ptp(points, axis=0) + 0.01 * (plant.space.upper - plant.space.lower)
    low = np.maximum(points.min(axis=0) - margin, plant.space.lower)
    high = np.minimum(points.max(axis=0) + margin, plant.space.upper)
    return (low[0], high[0]), (low[1], high[1])


@cache
def _true_map(plant: Plant, window: Window) -> tuple[np.ndarray, ...]:
    """Two inputs, the cost, and the worst limit in standard deviations, on a grid."""
    x, y = np.meshgrid(*(np.linspace(*side, 70) for side in window))
    truths = [plant.evaluate(dict(zip(plant.start, pair, strict=True))) for pair in zip(x.flat, y.flat, strict=True)]
    cost = np.reshape([truth.cost for truth in truths], x.shape)
    return x, y, cost, np.reshape([worst_limit(plant, truth.constraints) for truth in truths], x.shape)


def worst_limit(plant: Plant, constraints: Mapping[str, float]) -> float:
    return max((constraints[name] / noise for name, noise in plant.constraint_noise.items()), default=-1.0)


def _draw_plant(ax: Axes, plant: Plant, window: Window) -> None:
    x, y, cost, worst = _true_map(plant, window)
    ax.contour(x, y, cost, 14, colors="0.75", linewidths=0.6, linestyles="solid")
    if worst.max() > 0:
        ax.contourf(x, y, worst, [0, worst.max()], colors=["0.92"], zorder=0)
        ax.contour(x, y, worst, [0], colors="0.15", linewidths=1.2)
        ax.fill([], [], facecolor="0.92", edgecolor="0.15", label="beyond a limit")
    ax.plot(*_table(plant, plant.history or [plant.start]).T, "s", color="0.3", markersize=4, label="history")
    star = {"markerfacecolor": "white", "markeredgecolor": "black", "markersize": 13, "zorder": 6}
    ax.plot(*_table(plant, [plant.optimum.inputs]).T, "*", label="optimum", **star)  # type: ignore[arg-type]
    first, second = plant.start
    ax.set(xlim=window[0], ylim=window[1], xlabel=_label(plant, first), ylabel=_label(plant, second))


def _draw_paths(ax: Axes, runs: Sequence[Run]) -> None:
    plant, alpha = _plant_of(runs), 1.0 if len(runs) == 1 else 0.6
    for run in runs:
        path = _table(plant, [plant.start, *(move.inputs for move in iterates(run))])
        ax.plot(*path.T, color=BLUE, linewidth=0.6, alpha=alpha**3)
    moves = [move for run in runs for move in iterates(run)]
    for feasible, marker, colour, label in ((True, ".", BLUE, "setpoint"), (False, "x", RED, "breaks a limit")):
        points = _table(plant, [move.inputs for move in moves if move.truth.feasible == feasible])
        ax.plot(*points.T, marker, color=colour, markersize=4.5, alpha=alpha, label=label)


def cloud(ax: Axes, runs: Sequence[Run], window: Window, title: str) -> None:
    """Every run's iterates on the true contours of a two-input plant."""
    plant = _plant_of(runs)
    _draw_plant(ax, plant, window)
    _draw_paths(ax, runs)
    ends = _table(plant, [iterates(run)[-1].inputs for run in runs])
    ax.plot(*ends.T, "^", color=GREEN, markeredgecolor="black", markeredgewidth=0.4, markersize=5, label="last")
    ax.set_title(title)


def trust_regions(ax: Axes, run: Run, window: Window, title: str) -> None:
    plant = _plant_of([run])
    _draw_plant(ax, plant, window)
    _draw_paths(ax, [run])
    for region in (move.decision.trust_region for move in run.moves if move.decision):
        [(x, y)], (width, height) = (
            _table(plant, [region.center]),
            2 * region.radius * (plant.space.upper - plant.space.lower),
        )
        ax.add_patch(Ellipse((x, y), width, height, fill=False, edgecolor=PURPLE, linestyle="--", linewidth=0.8))
    ax.plot([], [], "--", color=PURPLE, linewidth=0.8, label="trust region")
    ax.set_title(title)


def _gap_axes(ax: Axes, xlabel: str, ylabel: str, title: str) -> None:
    ax.axhline(NEAR, color="0.6", linewidth=0.7, zorder=0)
    ax.set(yscale="log", xlabel=xlabel, ylabel=ylabel, title=title)
    ax.set_ylim(0.8 * _SMALLEST_GAP_SHOWN, max(ax.get_ylim()[1], 1.5))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda gap, _: f"{100 * gap:g}%"))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))


def envelopes(ax: Axes, groups: Mapping[str, Sequence[Run]], title: str = "Cost envelope") -> None:
    for (label, runs), (colour, style) in zip(groups.items(), _LINES, strict=False):
        gaps = np.maximum([1.0, *envelope(runs)], _SMALLEST_GAP_SHOWN)
        ax.plot(gaps, color=colour, linestyle=style, marker=".", markersize=3, label=label)
    _gap_axes(ax, "iteration", "gap, 95th percentile of feasible runs", title)
    ax.legend(frameon=False, fontsize="small")


def gaps(ax: Axes, runs: Sequence[Run], title: str) -> None:
    """Each run's gap, move by move."""
    for run in runs:
        shown = np.array([(m.number, max(m.truth.gap, _SMALLEST_GAP_SHOWN), m.truth.feasible) for m in run.moves])
        feasible = shown[:, 2] > 0
        ax.plot(*shown[feasible, :2].T, ".-", color=BLUE, linewidth=0.6, markersize=4, alpha=0.6, label="setpoint")
        ax.plot(*shown[~feasible, :2].T, "x", color=RED, markersize=4, alpha=0.5, label="breaks a limit")
    _gap_axes(ax, "move", "gap", title)


def profiles(ax: Axes, runs: Sequence[Run], name: str) -> None:
    """A batch input's last setpoints, stage by stage, against the optimum."""
    plant = _plant_of(runs)
    ends = np.array([run.moves[-1].inputs[name] for run in runs])
    edges = np.arange(ends.shape[1] + 1) + 0.5
    ax.stairs(
        ends.max(0), edges, baseline=ends.min(0), fill=True, color=BLUE, alpha=0.2, label="range of last setpoints"
    )
    ax.stairs(np.median(ends, axis=0), edges, baseline=None, color=BLUE, linewidth=1.5, label="their median")
    ax.stairs(plant.optimum.inputs[name], edges, baseline=None, color="black", linestyle="--", label="optimum")
    bounds = plant.definition()["inputs"][name]
    margin = 0.04 * (bounds["upper"] - bounds["lower"])
    ax.set(xlabel="stage", ylabel=_label(plant, name), ylim=(bounds["lower"] - margin, bounds["upper"] + margin))
    ax.set_title(f"Final {name}")
