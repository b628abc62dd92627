"""Cases as a CSV file, in the simulator's names and units."""

import csv
import io
import math
from collections.abc import Sequence

from app.plant.layout import Array
from app.plant.models.table.variables import Variable


def case_sheet(columns: Sequence[tuple[Variable, Array]], failures: Sequence[str | None] | None = None) -> str:
    """Each variable comes with its values (cases, elements), NaN where there is none."""
    headings = [_heading(name, variable.unit) for variable, _ in columns for name in variable.names()]
    cells = [[_cell(value) for value in column] for _, values in columns for column in values.T.tolist()]
    if failures is not None:
        headings.append("solver status")
        cells.append(["ok" if failure is None else f"failed: {' '.join(failure.split())}" for failure in failures])
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([headings, *zip(*cells, strict=True)])
    return text.getvalue()


def _heading(name: str, unit: str | None) -> str:
    heading = f"{name} ({unit})" if unit and not name.endswith(")") and "(" not in unit else name
    return f"'{heading}" if heading.startswith(("=", "+", "-", "@")) else heading  # or a spreadsheet would run it


def _cell(value: float) -> str:
    return f"{value:.12g}" if math.isfinite(value) else ""
