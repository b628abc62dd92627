"""Which measurements say truly where the plant ran."""

from dataclasses import dataclass

import numpy as np

from app.optimizer.problem.readings import stated_noise_of
from app.optimizer.records import AlarmKind, Finding
from app.optimizer.watching import constants
from app.optimizer.watching.window import Window
from app.plant.layout import Array


@dataclass(frozen=True)
class Doubt:
    kind: AlarmKind
    input: int
    is_firm: bool = True  # or else a second measurement at the same place settles it


def judge_positions(window: Window, believed: set[int], home: Array | None) -> dict[int, Doubt]:
    """The doubtful measurements by their place in the window. `home` is where the plant was before them all.

    Those that were `believed` at an earlier step stay so, whatever has happened to the bounds since.
    """
    doubts: dict[int, Doubt] = {}
    accepted = {a.measurement_id for a in window.accepted if a.kind in ("input_outside", "input_jumped")}
    lowest, highest = window.statement.valid_inputs
    is_invalid = ((window.inputs < lowest) | (window.inputs > highest)) & ~(
        window.statement.units.may_stop & (window.inputs == 0)
    )
    has_invalid = is_invalid.any(axis=1).tolist()
    # A history may jump about, and the definition bears out one that comes to its start.
    are_home = np.zeros(len(window.ids), dtype=bool)
    if home is not None and not believed:
        are_home |= (np.abs(window.inputs - home) <= constants.CLOSE_ENOUGH * window.span).all(axis=1)
    last: int | None = None
    for place, measurement_id in enumerate(window.ids.tolist()):
        doubt = Doubt("input_invalid", int(np.argmax(is_invalid[place]))) if has_invalid[place] else None
        if doubt is None and measurement_id not in believed and measurement_id not in accepted and not are_home[place]:
            before = home if last is None else window.inputs[last]
            doubt = _judge(window, place, last, before, doubts)
        if doubt is None:
            last = place
        else:
            doubts[place] = doubt
    return doubts


def _judge(
    window: Window, place: int, last: int | None, before: Array | None, doubts: dict[int, Doubt]
) -> Doubt | None:
    statement, span, inputs = window.statement, window.span, window.inputs[place]
    asked = window.measurements[place].asked
    if asked == window.measurements[place].inputs:
        return None
    expected = [point for point in (statement.inputs.flatten(asked) if asked else None, before) if point is not None]
    # An input may be anywhere between where it was and where it was sent.
    low, high = (np.fmin.reduce(expected), np.fmax.reduce(expected)) if expected else (inputs * np.nan,) * 2
    astray = np.maximum(low - inputs, inputs - high) / span
    outside = np.maximum(statement.lower - inputs, inputs - statement.upper) / span
    units = statement.units
    # A unit is below its least load while it is stopped, and on its way up.
    outside = np.where(units.has_a_gap, np.maximum(-inputs, inputs - statement.upper) / span, outside)
    has_switched = before is not None and (units.running(inputs) != units.running(before))[units.may_stop].any()
    if (is_outside := (outside > constants.FAR_OUTSIDE) & ~(astray <= constants.SAME_PLACE)).any():
        return Doubt("input_outside", int(np.argmax(is_outside)))

    has_jumped = astray > np.minimum(constants.JUMP, 1.5 * statement.max_move / span)
    if window.measurements[place].path is not None or has_switched:
        return None  # its outputs have had no time to show a jump, or show much else
    if last is None or place < len(window.ids) - constants.LIVE or not has_jumped.any():
        return None
    unjumped = np.where(has_jumped, expected[0], inputs)
    is_belied = _do_the_outputs_belie(window, place, last, unjumped, doubts)
    if is_belied is None:
        earlier = doubts.get(place - 1)
        is_repeated = (
            earlier is not None and (np.abs(inputs - window.inputs[place - 1]) <= constants.SAME_PLACE * span).all()
        )
        is_belied_for_now = not is_repeated and _look_unchanged(window, place, last)
        return Doubt("input_jumped", int(np.argmax(has_jumped)), is_firm=False) if is_belied_for_now else None
    return Doubt("input_jumped", int(np.argmax(has_jumped))) if is_belied else None


def _do_the_outputs_belie(
    window: Window, place: int, last: int, unjumped: Array, doubts: dict[int, Doubt]
) -> bool | None:
    """Whether each output that the jump should have moved stands as if there had been none. None if none should."""
    earlier = [p for p in range(max(last + 1 - constants.FITTED, 0), last + 1) if p not in doubts]
    x = (window.inputs[earlier] - window.inputs[last]) / window.span
    reported, unmoved = (np.array([window.inputs[place], unjumped]) - window.inputs[last]) / window.span
    verdicts = []
    for readings, reading in zip(window.outputs[earlier].T, window.outputs[place], strict=True):
        usable = ~np.isnan(readings + x.sum(axis=1))
        if np.isnan(reading + reported.sum() + unmoved.sum()) or usable.sum() < x.shape[1] + 3:
            continue
        # A plane that is fitted most closely where the plant was.
        weights = 1 / np.hypot(np.linalg.norm(x[usable], axis=1), constants.SAME_PLACE)
        design = np.column_stack([np.ones(usable.sum()), x[usable]])
        solver = np.linalg.pinv(design * weights[:, None], rcond=1e-6) * weights
        plane = solver @ readings[usable]
        scatter = np.linalg.norm(design @ plane - readings[usable]) / np.sqrt(usable.sum() - len(plane))
        effect = plane[1:] @ (reported - unmoved)
        doubt = scatter * max(float(np.linalg.norm((reported - unmoved) @ solver[1:])), 1.0)
        surprise = abs(reading - plane[0] - plane[1:] @ unmoved)
        doubt_if_unmoved = scatter * max(float(np.linalg.norm(solver[0] + unmoved @ solver[1:])), 1.0)
        if surprise > 6 * doubt_if_unmoved + constants.PLAIN_CHANGE * abs(plane[0]):
            return False  # something has happened, even if a plane is too crude to say what
        if abs(effect) > 4 * doubt + 1e-9 * abs(plane[0]):
            verdicts.append(surprise < 0.25 * abs(effect))
    return bool(all(verdicts)) if verdicts else None


def _look_unchanged(window: Window, place: int, last: int) -> bool:
    """Against the larger of their noise and a small share of their size, when too little is known of their slopes."""
    before, now = window.outputs[last], window.outputs[place]
    allowed = np.maximum(4 * stated_noise_of(window.definition, before[None])[0], 0.03 * np.abs(before))
    return not (np.abs(now - before) > allowed).any()


def finding(window: Window, place: int, doubt: Doubt) -> Finding:
    statement = window.statement
    label, value = statement.inputs.labels[doubt.input], window.inputs[place, doubt.input]
    bounds = f"{statement.lower[doubt.input]:g} to {statement.upper[doubt.input]:g}"
    messages = {
        "input_invalid": f"{label} reads {value:g}, outside its valid range. Check the instrument and its unit.",
        "input_outside": (
            f"{label} reads {value:g}, far outside its bounds of {bounds}. If the unit has tripped, bring it back. "
            "If the reading is wrong, withdraw it. If the plant is meant to run there, override this alarm."
        ),
        "input_jumped": (
            f"{label} has jumped to {value:g} unasked, and the outputs do not show it. Check the reading. "
            f"If it is right, {'' if doubt.is_firm else 'measure again or '}override this alarm."
        ),
    }
    return Finding(kind=doubt.kind, variable=label, message=messages[doubt.kind])
