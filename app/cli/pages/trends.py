"""Each tag's trend with the steady periods shaded, as one HTML file that needs no network."""

from html import escape
from typing import Any

import plotly.io

from app.cli.wording import counted
from app.historian.advice.preview import Advice, Finding
from app.historian.advice.trends import Trend

_INK = "#1f252a"
_SHADE = "rgba(46, 139, 87, 0.25)"
_PIXELS_A_TREND = 170
_PIXELS_OF_MARGINS = 150
_SHARE_OF_TITLE = 0.2


def trend_page(plant_id: str, advice: Advice) -> str:
    count = len(advice.trends)
    findings = {"The plant's settings": advice.present}
    if advice.suggestions:
        findings["Suggested settings"] = advice.suggested
    layout: dict[str, Any] = {
        "title": {"text": _heading(plant_id, next(iter(findings)))},
        "height": _PIXELS_A_TREND * count + _PIXELS_OF_MARGINS,
        "margin": {"t": 110, "b": 40, "r": 20},
        "plot_bgcolor": "#fafbfb",
        "showlegend": False,
        "xaxis": {"type": "date", "title": {"text": "UTC"}, "anchor": f"y{count}", "showgrid": False},
        "annotations": [],
        "updatemenus": [_switch(plant_id, findings)],
        "shapes": _shading(advice.present),
    }
    for row, trend in enumerate(advice.trends):
        top = 1 - row / count
        domain = [max(top - 1 / count, 0), top - _SHARE_OF_TITLE / count]
        layout[f"yaxis{row + 1}"] = {"domain": domain, "gridcolor": "#e2e4e6", "zeroline": False, "fixedrange": True}
        title = {"text": escape(_title(trend), quote=False), "x": 0, "y": domain[1], "showarrow": False}
        layout["annotations"].append(title | {"xref": "paper", "yref": "paper", "xanchor": "left", "yanchor": "bottom"})
    traces = [_trace(trend, f"y{row + 1}") for row, trend in enumerate(advice.trends)]
    page: str = plotly.io.to_html({"data": traces, "layout": layout}, config={"displayModeBar": False})
    return page


def _heading(plant_id: str, settings: str) -> str:
    return f"{escape(plant_id)}: steady periods with {settings.lower()}. Drag to zoom; double-click to go back."


def _title(trend: Trend) -> str:
    unit = f" ({trend.unit})" if trend.unit else ""
    return f"{trend.variable}{unit}, {trend.role.removesuffix('s')}"


def _trace(trend: Trend, axis: str) -> dict[str, Any]:
    return {
        "type": "scatter",
        "x": trend.times_ms,
        "y": trend.values,
        "yaxis": axis,
        "mode": "markers" if trend.is_lab else "lines",
        "line": {"color": _INK, "width": 1, "shape": "hv"},
        "marker": {"color": _INK},
        "hoverinfo": "x+y",
    }


def _shading(finding: Finding) -> list[dict[str, Any]]:
    """One shape for all periods, since thousands of shapes are slow to draw."""
    spans = [
        (round(1000 * period.start.timestamp()), round(1000 * period.end.timestamp())) for period in finding.periods
    ]
    path = "".join(f"M{start},0V1H{end}V0Z" for start, end in spans)
    shape = {
        "type": "path",
        "path": path,
        "yref": "paper",
        "fillcolor": _SHADE,
        "line": {"width": 0.5, "color": _SHADE},
    }
    return [shape] if spans else []


def _found(finding: Finding) -> str:
    return counted(len(finding.periods), "period") if finding.readings is None else counted(finding.readings, "reading")


def _switch(plant_id: str, findings: dict[str, Finding]) -> dict[str, Any]:
    buttons = [
        {
            "label": f"{label}: {_found(finding)}",
            "method": "relayout",
            "args": [{"shapes": _shading(finding), "title.text": _heading(plant_id, label)}],
        }
        for label, finding in findings.items()
    ]
    return {"type": "buttons", "direction": "right", "buttons": buttons, "x": 1, "y": 1, "yanchor": "bottom"}
