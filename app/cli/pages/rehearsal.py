"""A rehearsal, as its reader gets it."""

import math
from collections.abc import Iterator

from app.cli.pages.parts import INK, Grid, Plot, Section, Text, band
from app.cli.wording import amount, counted, duration, percent
from app.rehearsal.defaults import TIME
from app.rehearsal.misses import LimitRecord
from app.rehearsal.setpoints import InputRecord
from app.rehearsal.summary import Rehearsal

_RUNS_FOR_A_RANGE = 20
_MOST_DIGITS = 9


def rehearsal_sections(found: Rehearsal) -> Iterator[Section]:
    unit = found.unit
    warnings = [Text(words, "warning") for words in found.warnings]
    opening = [Text(_headline(found), "lead"), Text(_year(found)), Text(_pace(found)), Text(_sample(found), "quiet")]
    yield Section("", [*opening, *warnings])
    rows = [["Input", "Start", "Likely", "In 9 of 10 plants"], *(_input_row(*each) for each in found.setpoint.items())]
    yield Section("The likely setpoint", [Grid(rows), Text("Likely is where the most typical run ended.", "quiet")])
    if found.limits:
        rows = [["Limit", "Setpoints past it", "Furthest past"]]
        rows += [[f"{name}: {it.expression}", percent(it.broken_share), _miss(it)] for name, it in found.limits.items()]
        yield Section("Limits", [Text(f"{percent(found.broken_share)} of setpoints broke a limit."), Grid(rows)])
    rows = [["Not stated", "Taken as", "Bears on"], *([it.setting, it.taken_as, it.bears_on] for it in found.defaults)]
    yield Section("Figures that rest on a default", [Grid(rows, holds_words=True)])

    gain_title = f"gain ({unit})" if unit else "gain"
    edges = ([getattr(spread, edge) for spread in found.gain_by_move] for edge in ("low", "median", "high"))
    over_moves = Plot(band(list(range(found.moves_run + 1)), *edges), "move", gain_title)
    yield Section("The gain, move by move", [over_moves, Text("The median, and the band that holds 9 in 10.", "quiet")])
    histogram = {"type": "histogram", "x": found.gains, "nbinsx": 16, "marker": {"color": INK}, "name": ""}
    yield Section("The gain at the end", [Plot([histogram], gain_title, "plants")])

    if found.risks:
        rows = [["tuning.risk", "Gain", "Moves", "Setpoints past a limit"]]
        for item in found.risks:
            moves = "" if item.moves is None else f"{item.moves:g}"
            rows.append([f"{item.risk:.3g}", amount(item.gain, unit), moves, percent(item.broken_share)])
        yield Section("Another risk", [Grid(rows), Text("Medians, on the same few plants for each risk.", "quiet")])
    yield Section("What else was assumed", [Text(words, "quiet") for words in found.assumptions])


def _headline(found: Rehearsal) -> str:
    gain, unit, sign = found.gain, found.unit, 1 if found.direction == "maximize" else -1
    way = "rise" if sign * gain.median >= 0 else "fall"
    change = f"Expect {found.objective} to {way} by {amount(abs(gain.median), unit)}"
    if found.at_start is not None:
        start, end = _side_by_side([found.at_start, found.at_start + sign * gain.median], abs(gain.median))
        change += f", from {start} at the start to {end} {unit or ''}".rstrip()
    loss = " That is a loss." if gain.median < 0 else ""
    return f"{change}.{loss} In 9 of 10 plausible plants, the gain was {amount(gain.low)} to {amount(gain.high, unit)}."


def _year(found: Rehearsal) -> str:
    if found.year is None:
        why = f"its unit, {found.unit}, is not one per s, min, h or d" if found.unit else "it has no unit"
        return (
            f"The gain in a year cannot be given, as the objective is not known to be a rate: {why}. "
            "If it is one, set objective.unit, as in EUR/h. For a batch, multiply by the batches in a year."
        )
    low, median, high = (amount(getattr(found.year.gain, edge), digits=2) for edge in ("low", "median", "high"))
    unit = f" {found.year.unit}" if found.year.unit else ""
    return f"In a year of {found.year.hours:,.0f} running hours, the gain is {median}{unit} ({low} to {high})."


def _sample(found: Rehearsal) -> str:
    sample = (
        f"From {counted(found.runs, 'simulated plant')} around the model, with {counted(found.moves_run, 'move')} each."
    )
    few = " So few make the ranges rough." if found.runs < _RUNS_FOR_A_RANGE else ""
    return f"{sample}{few} The starting figure is the model's. Check it against the plant's."


def _side_by_side(values: list[float], difference: float) -> list[str]:
    """With enough digits to show two of the difference."""
    largest = max(map(abs, values))
    more = math.floor(math.log10(largest)) - math.floor(math.log10(difference)) if largest and difference else 0
    return [amount(value, digits=min(max(2 + more, 3), _MOST_DIGITS)) for value in values]


def _input_row(label: str, item: InputRecord) -> list[str]:
    values = [item.start, item.likely, item.low, item.high]
    # What is left of a solver's rounding is no move.
    values = [0.0 if abs(value) < 1e-6 * max(map(abs, values)) else value for value in values]
    texts = _side_by_side(values, max(max(values) - min(values), 1e-4 * max(map(abs, values))))
    can_stop = item.stopped_share is not None
    start, likely, low, high = ("stopped" if can_stop and not v else t for v, t in zip(values, texts, strict=True))
    extent = low if low == high else f"{low} to {high}"
    if item.stopped_share and item.stopped_share < 1:
        extent = f"stopped in {percent(item.stopped_share)}, else {extent}"
    return [f"{label} ({item.unit})" if item.unit else label, start, likely, extent]


def _miss(limit: LimitRecord) -> str:
    return f"{amount(limit.worst, limit.unit, digits=2)} {limit.worst_side}" if limit.worst else "never"


def _pace(found: Rehearsal) -> str:
    if found.moves is None:
        return "No run gained anything."
    if found.gain.median <= 0:
        return "Most runs gained nothing."
    moves = f"{found.moves.median:.0f} moves" if round(found.moves.median) != 1 else "one move"
    if found.seconds is None:
        return f"90% of the gain takes {moves}, and seldom more than {found.moves.high:.0f}."
    each_move = found.seconds.high / found.moves.high
    usual, longest = (duration(each_move * round(count)) for count in (found.moves.median, found.moves.high))
    pace = f"90% of the gain takes {moves}, or {usual}, and seldom more than {found.moves.high:.0f}, or {longest}."
    unstated = [item.setting.removeprefix("steady_state.") for item in found.defaults if item.bears_on == TIME]
    return f"{pace} Those times rest on the default {' and '.join(unstated)}." if unstated else pace
