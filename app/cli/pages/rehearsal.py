"""A rehearsal, as its reader gets it."""

from collections.abc import Iterator

from app.cli.pages.parts import INK, Grid, Plot, Section, Text, band
from app.cli.wording import amount, counted, duration, percent
from app.rehearsal.summary import Rehearsal


def rehearsal_sections(found: Rehearsal) -> Iterator[Section]:
    unit, gain = found.unit, found.gain
    headline = (
        f"Expect {found.objective} to improve by {amount(gain.median, unit)}. "
        f"In 9 of 10 plausible plants, the gain was between {amount(gain.low)} and {amount(gain.high, unit)}."
    )
    runs = (
        f"From {counted(found.runs, 'simulated plant')} around the model, with {counted(found.moves_run, 'move')} each."
    )
    warnings = [Text(words, "warning") for words in found.warnings]
    yield Section("", [Text(headline, "lead"), Text(_pace(found)), Text(runs, "quiet"), *warnings])

    gain_title = f"gain ({unit})" if unit else "gain"
    edges = ([getattr(spread, edge) for spread in found.gain_by_move] for edge in ("low", "median", "high"))
    over_moves = Plot(band(list(range(found.moves_run + 1)), *edges), "move", gain_title)
    yield Section("The gain, move by move", [over_moves, Text("The median, and the band that holds 9 in 10.", "quiet")])
    histogram = {"type": "histogram", "x": found.gains, "nbinsx": 16, "marker": {"color": INK}, "name": ""}
    yield Section("The gain at the end", [Plot([histogram], gain_title, "plants")])

    if found.limits:
        rows = [["Limit", "Setpoints past it", "Furthest past", "As a share of it"]]
        for name, limit in found.limits.items():
            share = "" if not limit.worst_share else percent(limit.worst_share)
            rows.append(
                [name, percent(limit.broken_share), amount(limit.worst, digits=2) if limit.worst else "", share]
            )
        yield Section("Limits", [Text(f"{percent(found.broken_share)} of setpoints broke a limit."), Grid(rows)])
    if found.risks:
        rows = [["tuning.risk", "Gain", "Moves", "Setpoints past a limit"]]
        for item in found.risks:
            moves = "" if item.moves is None else f"{item.moves:g}"
            rows.append([f"{item.risk:.3g}", amount(item.gain, unit), moves, percent(item.broken_share)])
        yield Section("Another risk", [Grid(rows), Text("Medians, on the same few plants for each risk.", "quiet")])
    yield Section("What was assumed", [Text(words, "quiet") for words in found.assumptions])


def _pace(found: Rehearsal) -> str:
    if found.moves is None:
        return "No run gained anything."
    moves = f"{found.moves.median:.0f} moves" if round(found.moves.median) != 1 else "one move"
    if found.seconds is None:
        return f"90% of it takes {moves}, and seldom more than {found.moves.high:.0f}."
    each_move = found.seconds.high / found.moves.high
    usual, longest = (duration(each_move * round(count)) for count in (found.moves.median, found.moves.high))
    return f"90% of it takes {moves}, or {usual}, and seldom more than {found.moves.high:.0f}, or {longest}."
