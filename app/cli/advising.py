"""Advice on detection, for a terminal: each tag's trend in characters, the steady periods, and better settings."""

import shutil
import sys
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path

import numpy as np

from app.cli import exports
from app.cli.client import fail
from app.cli.wording import counted
from app.historian.advice.preview import Advice, Finding, advise
from app.historian.advice.suggestions import as_patch
from app.historian.advice.trends import Trend
from app.plant.definition import PlantDefinition
from app.plant.yaml_writer import write_yaml
from app.reading.series import Series

# From low to high; then for steady, partly steady and not steady.
_SIGNS = ("▁▂▃▄▅▆▇█", "█▒·")
_ASCII_SIGNS = ("_.-~=^", "#+.")
_LABEL_WIDTH = 18
_RANGE_WIDTH = 24
_MOST_TRENDS = 40
_COLUMNS_OF_PLOT = 10_000


def prepare(definition: PlantDefinition, samples: Mapping[str, Series], plot: Path | None) -> Advice | None:
    """Writes the plot too, if one is asked for."""
    with exports.progress_bar() as progress:
        progress.add_task("Looking for steady states", total=None)
        advice = advise(definition, samples, _COLUMNS_OF_PLOT) if plot else advise(definition, samples)
    if plot and advice is None:
        fail("--plot draws raw samples, and these files hold none. Leave it out, or give --kind samples.")
    if plot and advice:
        from app.cli.pages.trends import trend_page

        try:
            plot.write_text(trend_page(definition.id, advice), encoding="utf-8")
        except OSError as error:
            fail(f"Cannot write {plot}: {error.strerror}.")
    return advice


def show(advice: Advice, plot: Path | None) -> None:
    exports.say("")
    _show_trends(advice)
    exports.say("")
    _show_finding("the plant's settings", advice.present)
    if advice.suggestions:
        _show_finding("the suggested settings", advice.suggested)
        exports.say("")
        for item in advice.suggestions:
            present = "not set" if item.present is None else str(item.present).lower()
            value = f"stays {present}" if item.value == item.present else f"{str(item.value).lower()} (now {present})"
            exports.say(f"{item.field}: {value}. {item.why}")
    if changes := as_patch([item for item in advice.suggestions if item.value != item.present]):
        exports.say("\nTo use them, put these keys into the definition, or upload the file in the console:")
        exports.say(write_yaml(changes))
    exports.say(f"Drew the trends in {plot}." if plot else "For a closer look, add --plot trends.html.")


def _show_finding(settings: str, finding: Finding) -> None:
    hours = sum((period.end - period.start).total_seconds() for period in finding.periods) / 3600
    length = f", {hours:,.1f} h in all" if finding.periods else ""
    found = counted(len(finding.periods), "steady period")
    found = found if finding.readings is None else f"{counted(finding.readings, 'reading')} on the move"
    exports.say(f"With {settings}: {found}{length}.")
    for obstacle in finding.obstacles:
        exports.say(f"  {obstacle}.")


def _show_trends(advice: Advice) -> None:
    from rich.console import Console
    from rich.text import Text

    levels, shares = _SIGNS if (sys.stdout.encoding or "").lower().startswith("utf") else _ASCII_SIGNS
    width = max(shutil.get_terminal_size((120, 24)).columns - _LABEL_WIDTH - _RANGE_WIDTH, 36)
    edges = np.linspace(advice.start.timestamp(), advice.end.timestamp() + 0.001, width + 1) * 1000
    steady = _steady_shares(advice.present, edges)
    console = Console(highlight=False, soft_wrap=True)
    first, last = (f"{moment:%Y-%m-%d %H:%M}" for moment in (advice.start, advice.end))
    exports.say(f"{'UTC':{_LABEL_WIDTH}}{first}{last:>{width - len(first)}}")
    for trend in advice.trends[:_MOST_TRENDS]:
        line = Text(f"{trend.variable[: _LABEL_WIDTH - 1]:{_LABEL_WIDTH}}")
        signs, extent = _sparkline(trend, edges, levels)
        for sign, share in zip(signs, steady, strict=True):
            line.append(sign, style="on dark_sea_green4" if share >= 0.5 else None)
        console.print(line.append(f"  {extent}"))
    if len(advice.trends) > _MOST_TRENDS:
        exports.say(f"and {len(advice.trends) - _MOST_TRENDS} more")
    for label, finding in (("steady now", advice.present), ("steady, suggested", advice.suggested)):
        row = (shares[0 if share > 0.9 else 1 if share > 0.1 else 2] for share in _steady_shares(finding, edges))
        if finding.readings is None:
            exports.say(f"{label:{_LABEL_WIDTH}}{''.join(row)}")


def _steady_shares(finding: Finding, edges_ms: np.ndarray) -> list[float]:
    covered = np.zeros(len(edges_ms))
    for period in finding.periods:
        start, end = 1000 * period.start.timestamp(), 1000 * period.end.timestamp()
        covered += edges_ms.clip(start, end) - start
    shares: list[float] = (np.diff(covered) / np.diff(edges_ms)).tolist()
    return shares


def _sparkline(trend: Trend, edges_ms: np.ndarray, levels: str) -> tuple[str, str]:
    """A character for each column's mean, and the range that they span."""
    times, values = np.array(trend.times_ms), np.array(trend.values, dtype=float)
    bounds = times.searchsorted(edges_ms)
    means = np.full(len(edges_ms) - 1, np.nan)
    for column, (lower, upper) in enumerate(pairwise(bounds)):
        is_held = lower == upper and 0 < lower < len(times) and not trend.is_lab
        inside = values[lower - is_held : upper]
        if np.any(~np.isnan(inside)):
            means[column] = np.nanmean(inside)
    if np.isnan(means).all():
        return " " * len(means), "no good value"
    lowest, highest = np.nanmin(means), np.nanmax(means)
    heights = (means - lowest) / (highest - lowest or 1) * (len(levels) - 1)
    signs = "".join(" " if np.isnan(height) else levels[round(height)] for height in heights)
    return signs, f"{lowest:.4g} to {highest:.4g}"
