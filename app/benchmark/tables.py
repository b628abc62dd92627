"""Results beside their targets, for the terminal, Markdown and JSON."""

import json
import math
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from rich import box
from rich.console import Console, ConsoleOptions
from rich.table import Table as RichTable
from rich.text import Text

_COMPARISONS = {"<=": operator.le, "<": operator.lt, ">=": operator.ge}


def percent(share: float) -> str:
    return f"{100 * share:.{2 if 0 < share < 0.01 else 1}f}%"


def count(number: float) -> str:
    return "never" if math.isinf(number) else f"{round(number, 2):g}"


def milliseconds(seconds: float) -> str:
    return f"{1000 * seconds:.0f} ms"


def ratio(number: float) -> str:
    return f"{number:.3g}x"


@dataclass(frozen=True)
class Figure:
    """A measured number, and its target if it has one."""

    value: float
    show: Callable[[float], str] = count
    target: float | None = None
    comparison: Literal["<=", "<", ">="] = "<="

    @property
    def missed(self) -> bool:
        return self.target is not None and not _COMPARISONS[self.comparison](self.value, self.target)

    def __str__(self) -> str:
        if self.target is None:
            return self.show(self.value)
        target = f"{100 * self.target:g}%" if self.show is percent else self.show(self.target)
        return f"{self.show(self.value)} ({self.comparison} {target}){' MISSED' if self.missed else ''}"


Cell = str | Figure


def _stacked(figure: str) -> str:
    """The value, its target and the verdict, one a line."""
    return figure.replace(" (", "\n").replace(") ", "\n").removesuffix(")")


def _missed(cell: Cell) -> bool:
    return isinstance(cell, Figure) and cell.missed


def _without_target(cell: Cell) -> Cell:
    return replace(cell, target=None) if isinstance(cell, Figure) else cell


@dataclass(frozen=True)
class Table:
    title: str
    rows: Sequence[dict[str, Cell]]
    """Each row maps the same column names to its cells."""
    note: str = ""
    target_note: str = ""
    """Explains the targets, and is shown only with them."""

    @property
    def misses(self) -> int:
        return sum(_missed(cell) for row in self.rows for cell in row.values())

    @property
    def _caption(self) -> str:
        return f"{self.note} {self.target_note}".strip()

    def without_targets(self) -> "Table":
        rows = [{column: _without_target(cell) for column, cell in row.items()} for row in self.rows]
        return Table(self.title, rows, self.note)

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[RichTable]:
        texts = {column: [str(row[column]) for row in self.rows] for column in self.rows[0]}
        narrow = sum(max(map(len, [column, *cells])) + 2 for column, cells in texts.items()) > options.max_width
        table = RichTable(
            title=Text(self.title, "bold"),
            caption=Text(self._caption) if self._caption else None,
            box=box.SIMPLE_HEAD,
            title_justify="left",
            caption_justify="left",
            pad_edge=False,
            show_edge=False,
            collapse_padding=True,
        )
        for column, cells in texts.items():
            is_figure = any(isinstance(row[column], Figure) for row in self.rows)
            lines = "\n".join(map(_stacked, cells)).splitlines() if narrow and is_figure else None
            table.add_column(column, overflow="fold", width=max(map(len, [*column.split(), *lines])) if lines else None)
        for row in self.rows:
            shown = (_stacked(str(cell)) if narrow and isinstance(cell, Figure) else str(cell) for cell in row.values())
            table.add_row(
                *(Text(text, "bold red" if _missed(c) else "") for text, c in zip(shown, row.values(), strict=True))
            )
        yield table

    def markdown(self) -> str:
        columns = list(self.rows[0])
        lines = [columns, ["---"] * len(columns), *([str(cell) for cell in row.values()] for row in self.rows)]
        body = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        return f"## {self.title}\n\n{body}\n" + (f"\n{self._caption}\n" if self._caption else "")

    def document(self) -> dict[str, Any]:
        rows = [{column: _cell_document(cell) for column, cell in row.items()} for row in self.rows]
        return {"title": self.title, "note": self._caption, "rows": rows}


def _cell_document(cell: Cell) -> Any:
    if isinstance(cell, str):
        return cell
    value = {"value": float(cell.value) if math.isfinite(cell.value) else None}
    return value if cell.target is None else value | {"target": cell.target, "met": not cell.missed}


def describe(tuning: dict[str, Any]) -> str:
    """Such as `safe, risk=0.05`."""
    options = [f"{k}={v if isinstance(v, str) else json.dumps(v)}" for k, v in tuning.items() if k != "preset"]
    return ", ".join([tuning.get("preset", "safe"), *options])
