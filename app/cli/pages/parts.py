"""What a report is made of, for the terminal and for a page to print. All text is escaped here, and only here."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

from app.cli.client import fail

INK, BAND, GRID = "#1f252a", "rgba(106, 115, 123, 0.25)", "#e2e4e6"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1f252a; max-width: 720px; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.5rem; margin: 0 } h2 { font-size: 1.05rem; margin: 1.6rem 0 .4rem }
p { margin: .4rem 0; overflow-wrap: anywhere } .lead { font-size: 1.2rem; margin: 1rem 0 } .quiet { color: #555d64 }
.warning { border-left: 4px solid #b26a00; padding: .2rem .7rem }
table { border-collapse: collapse; width: 100% } thead { border-bottom: 1px solid #6a737b }
th, td { padding: .25rem .5rem; text-align: right; font-variant-numeric: tabular-nums; overflow-wrap: anywhere }
th:first-child, td:first-child { text-align: left; padding-left: 0 } tbody tr { border-bottom: 1px solid #e2e4e6 }
.words th, .words td { text-align: left; vertical-align: top; overflow-wrap: break-word }
section { break-inside: avoid } @media print { body { margin: 0 auto } }
"""


@dataclass(frozen=True)
class Text:
    words: str
    style: str = ""  # lead, quiet or warning


@dataclass(frozen=True)
class Grid:
    """The first row holds the headings."""

    rows: Sequence[Sequence[str]]
    holds_words: bool = False  # which stand to the left, where figures stand to the right


@dataclass(frozen=True)
class Plot:
    traces: list[dict[str, Any]]
    x_title: str
    y_title: str


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[Text | Grid | Plot]


def band(
    x: Sequence[Any], low: Sequence[float], middle: Sequence[float], high: Sequence[float]
) -> list[dict[str, Any]]:
    edge = {"type": "scatter", "mode": "lines", "x": x, "line": {"width": 0}, "hoverinfo": "skip"}
    line = {"type": "scatter", "mode": "lines", "x": x, "y": middle, "line": {"color": INK, "width": 2}, "name": ""}
    return [edge | {"y": low}, edge | {"y": high, "fill": "tonexty", "fillcolor": BAND}, line]


def as_lines(sections: Sequence[Section]) -> Iterator[str]:
    """Without the plots."""
    for section in sections:
        if any(isinstance(part, Plot) for part in section.parts):
            continue
        yield from ("", section.title) if section.title else ()
        for part in section.parts:
            if isinstance(part, Text):
                yield f"Warning: {part.words}" if part.style == "warning" else part.words
            elif isinstance(part, Grid):
                widths = [max(map(len, column)) for column in zip(*part.rows, strict=True)]
                align = str.ljust if part.holds_words else str.rjust
                for first, *rest in part.rows:
                    yield "  ".join(["", first.ljust(widths[0]), *map(align, rest, widths[1:])]).rstrip()


def write_page(path: Path, title: str, sections: Sequence[Section]) -> None:
    from plotly.offline import get_plotlyjs

    body = "".join(map(_section, sections))
    head = f'<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>{escape(title)}</title>'
    head += f'<link rel="icon" href="data:,"><style>{_STYLE}</style><script>{get_plotlyjs()}</script>'
    page = f'<!doctype html><html lang="en"><head>{head}</head><body><h1>{escape(title)}</h1>{body}</body></html>'
    try:
        path.write_text(page, encoding="utf-8", errors="replace")
    except OSError as error:
        fail(f"Cannot write {path}: {error.strerror}.")


def check_page_path(path: Path) -> None:
    """Before the work, so that none is lost."""
    if path.suffix.lower() not in (".html", ".htm") or not path.parent.is_dir():
        fail(f"Cannot write {path}. Give --output a name that ends in .html, in a folder that exists.")


def _section(section: Section) -> str:
    heading = f"<h2>{escape(section.title)}</h2>" if section.title else ""
    return f"<section>{heading}{''.join(map(_html, section.parts))}</section>"


def _html(part: Text | Grid | Plot) -> str:
    if isinstance(part, Text):
        return f'<p class="{part.style}">{escape(part.words)}</p>'
    if isinstance(part, Grid):
        headings, *rows = ([escape(cell) for cell in row] for row in part.rows)
        body = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in rows)
        table = '<table class="words">' if part.holds_words else "<table>"
        return f"{table}<thead><tr><th>{'</th><th>'.join(headings)}</th></tr></thead><tbody>{body}</tbody></table>"
    # plotly.js reads some HTML in its labels.
    x_axis, y_axis = (
        {"title": {"text": escape(t, quote=False)}, "gridcolor": GRID} for t in (part.x_title, part.y_title)
    )
    layout = {"xaxis": x_axis, "yaxis": y_axis | {"zerolinecolor": "#6a737b"}, "showlegend": False, "bargap": 0.05}
    layout |= {"height": 270, "width": 690, "margin": {"l": 70, "r": 10, "t": 10, "b": 50}}
    arguments = json.dumps([part.traces, layout, {"displayModeBar": False}]).replace("<", "\\u003c")
    return f"<div></div><script>Plotly.newPlot(document.currentScript.previousSibling, ...{arguments})</script>"
