"""A definition drafted from a file: valid as it stands, with each guess marked for the engineer."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from app.historian.advice import rounding
from app.historian.advice.roles import Candidate, assign_roles
from app.historian.advice.settling import CANNOT_TELL
from app.historian.advice.suggestions import Suggestion, as_patch, suggest
from app.historian.steady.channels import Role, channels, match_tags
from app.historian.steady.grid import Grid
from app.historian.steady.intake import Tally, gather
from app.historian.steady.rows import rows_are_far_apart
from app.plant.files import DRAFT_MARK as MARK
from app.plant.parsing import parse_definition
from app.plant.yaml_writer import write_inline
from app.reading import names
from app.reading.series import Export, Series

_MOVE_IN_RANGES = 0.1
_LONGEST_UNIT = 200
_ROLES: tuple[Role, ...] = ("inputs", "disturbances", "outputs")
_ABOUT_ROLE = {
    "inputs": f"# {MARK}: keep here only what the optimiser may move. lower and upper are the range in the file, not\n"
    "# safe limits, and max_move, the largest step from one setpoint to the next, is a tenth of it.",
    "disturbances": "# Measured, but not the optimiser's to move.",
    "outputs": f"# {MARK}: keep what the objective and the limits need, since each must be steady for a measurement.\n"
    "# Move a cause that nobody controls, such as a feed's quality, to disturbances, and give it a nominal value.\n"
    "# Give an analyser its delay, and a lab's result its noise.",
}


def draft(export: Export, plant_id: str, given: Mapping[Role, Collection[str]], time_zone: str | None) -> str:
    """As YAML. Takes the samples out of the export."""
    candidates = assign_roles(export, given)
    document: dict[str, Any] = {role: {c.name: _entry(c) for c in candidates if c.role == role} for role in _ROLES}
    goal = [candidate for candidate in candidates if candidate.role == "outputs"][-1]
    document |= {"id": plant_id, "objective": {"maximize": goal.name}}
    suggestions = _suggestions(document, export)
    patch = as_patch(suggestions)
    lines = [
        f"# Drafted from a historian's file. Settle each {MARK} and delete it, then run rto check and rto create.",
        f"id: {write_inline(plant_id)}",
        "mode: advisory  # each move waits for an operator's approval",
    ]
    for role in (role for role in _ROLES if document[role]):
        lines += ["", _ABOUT_ROLE[role], f"{role}:"]
        for candidate in (candidate for candidate in candidates if candidate.role == role):
            entry = document[role][candidate.name] | patch.get(role, {}).get(candidate.name, {})
            lines.append(f"  {write_inline(candidate.name)}: {write_inline(entry)}{_remark(candidate)}")
    limit = {"expression": f"{goal.name} <= {rounding.outwards(goal.values.min(), goal.values.max())[1]:g}"}
    lines += [
        "",
        f"# {MARK}: what to maximize or minimize, as an expression of the names above. This one only holds the place.",
        f"objective: {write_inline(document['objective'])}",
        "",
        f"# {MARK}: the limits that must be kept. There are none until you write them, like this:",
        "# constraints:",
        f"#   upper_limit: {write_inline(limit)}",
        *_settings(suggestions, export, time_zone),
    ]
    if unused := [f"# Left out {c.tag}: {c.why}." for c in candidates if c.role == "unused"]:
        lines += ["", *unused]
    return "\n".join(lines) + "\n"


def _entry(candidate: Candidate) -> dict[str, Any]:
    entry: dict[str, Any] = {}
    if candidate.role != "outputs":
        lower, upper = rounding.outwards(float(candidate.values.min()), float(candidate.values.max()))
        entry = {"lower": lower, "upper": upper}
        if candidate.role == "disturbances":
            entry = {"nominal": min(max(float(f"{np.median(candidate.values):.4g}"), lower), upper), **entry}
        elif upper > lower:
            entry["max_move"] = rounding.two_digits(_MOVE_IN_RANGES * (upper - lower))
    if candidate.unit:
        entry["unit"] = candidate.unit[:_LONGEST_UNIT]
    if names.key(candidate.name) != names.key(candidate.tag):
        entry["tag"] = candidate.tag
    return entry


def _remark(candidate: Candidate) -> str:
    if candidate.role == "outputs":
        return f"  # {candidate.values.min():.4g} to {candidate.values.max():.4g} in the file"
    return f"  # {MARK}: taken for an input because {candidate.why}" if candidate.why else ""


def _suggestions(document: dict[str, Any], export: Export) -> list[Suggestion]:
    definition = parse_definition(document)
    plant = channels(definition)
    matches = match_tags(plant, export.tags)
    if not export.timed or rows_are_far_apart(export, plant, matches, Grid.of(definition.steady_state).window):
        return []
    samples: dict[str, Series] = {}
    gather(export, matches, Tally(), samples)
    return suggest(definition, samples)


def _settings(suggestions: Sequence[Suggestion], export: Export, time_zone: str | None) -> Iterator[str]:
    timing = [suggestion for suggestion in suggestions if suggestion.field.startswith("steady_state.")]
    if timing or time_zone or export.missing_zone:
        yield from ["", "steady_state:"]
    for suggestion in timing:
        key = suggestion.field.removeprefix("steady_state.")
        held = " This one only holds the place." * (CANNOT_TELL in suggestion.why)
        yield f"  {key}: {suggestion.value}  # {f'{MARK}: ' * (key == 'settling_time')}{suggestion.why}{held}"
    if time_zone:
        yield f"  time_zone: {write_inline(time_zone)}"
    elif export.missing_zone:
        yield f"  # time_zone: Europe/Berlin  # {MARK}: the file's times name no zone, and an import needs one"
