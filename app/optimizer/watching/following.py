"""Inputs that do not go where they are sent: in manual, saturated, or offset from their setpoints."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from app.optimizer.records import Finding
from app.optimizer.watching import constants
from app.optimizer.watching.window import Window, trailing
from app.plant.layout import Array
from app.plant.paths import STEPS_TO_SETTLE


@dataclass(frozen=True)
class Following:
    """An entry for each input, in its own unit."""

    is_stuck: NDArray[np.bool_]
    offset: Array  # the reading minus the setpoint
    tolerance: Array  # the least that a reading can be seen to differ from a setpoint
    findings: list[Finding]


def check_following(window: Window) -> Following:
    statement, span = window.statement, window.span
    looked_at = constants.LOOKED_AT * (1 + window.is_on_the_move)
    recent = window.measurements[-looked_at:]
    tolerance = np.maximum(constants.CLOSE_ENOUGH * span, 0.6 * statement.resolution)
    following = Following(np.zeros(len(span), dtype=bool), np.zeros(len(span)), tolerance, [])
    if not recent or all(m.asked is None or m.asked == m.inputs for m in recent):
        return following
    asked = statement.inputs.table(m.asked or {} for m in recent)
    got, ids = window.inputs[-looked_at:], window.ids[-looked_at:]
    # Starts and stops are watched apart.
    units = statement.units
    asked[units.is_unit & ~(units.has_a_gap & units.running(asked) & units.running(got))] = np.nan
    for index in np.flatnonzero((np.abs(got - asked) > tolerance).any(axis=0) & (statement.upper > statement.lower)):
        label = statement.inputs.labels[index]
        retried = max([*window.accepted_at("input_stuck", label), *window.accepted_at("input_offset", label), 0])
        known = ~np.isnan(asked[:, index] + got[:, index]) & (ids > retried)
        sent, ran = asked[known, index], got[known, index]
        sent, ran, errors = _given_time(sent, ran) if window.is_on_the_move else (sent, ran, ran - sent)
        if len(sent) < 2 or not known[-3:].any() or not units.running(got[-1])[index]:
            continue
        tolerance[index] = max(tolerance[index], 4 * _meter_noise(errors, ran))
        if _is_stuck(sent, ran, errors, tolerance[index], span[index]):
            following.is_stuck[index] = True
            message = (
                f"{label} stays at {ran[-1]:.5g} whatever it is asked. It may be in manual, or saturated. "
                "The other inputs are optimised around it. Free it, or hold it with an operator limit."
            )
            following.findings.append(Finding(kind="input_stuck", variable=label, message=message))
        elif offset := _offset(errors, tolerance[index], span[index]):
            following.offset[index] = offset
            message = (
                f"{label} runs {abs(offset):.3g} {'above' if offset > 0 else 'below'} its setpoint. "
                "That is allowed for. Check its controller and its meter, and give its resolution if the DCS rounds it."
            )
            following.findings.append(Finding(kind="input_offset", variable=label, message=message))
    return following


def _given_time(sent: Array, ran: Array) -> tuple[Array, Array, Array]:
    """Readings on the move, a few as one, and their errors. It may be anywhere that it was lately sent."""
    size = constants.READINGS_AS_ONE
    if len(sent) < size + STEPS_TO_SETTLE:
        return sent[:0], ran[:0], ran[:0]
    sent, ran = (sliding_window_view(values, size).mean(axis=1) for values in (sent, ran))
    kept = np.arange(len(sent) - 1, STEPS_TO_SETTLE - 1, -size)[::-1]
    lately = sent[kept[:, None] - np.arange(STEPS_TO_SETTLE + 1)]
    return sent[kept], ran[kept], ran[kept] - np.clip(ran[kept], lately.min(axis=1), lately.max(axis=1))


def _meter_noise(errors: Array, ran: Array) -> float:
    """From one measurement to the next, a sound or offset input keeps its error, and a stuck one its reading."""
    jitter = np.minimum(np.abs(np.diff(errors)), 2 * np.abs(np.diff(ran)))
    return float(np.median(jitter)) if len(jitter) >= 3 else 0.0


def _is_stuck(sent: Array, ran: Array, errors: Array, tolerance: float, span: float) -> bool:
    still = trailing(np.abs(ran - ran[-1]) <= tolerance)
    errors = np.abs(errors)[-still:]
    if (errors > tolerance).sum() < 2:
        return False
    # While it is sent the same, an input that is a little off may just be offset.
    return bool(
        np.ptp(sent[-still:]) > tolerance + 2 * np.ptp(ran[-still:]) or errors.max() > constants.LARGEST_OFFSET * span
    )


def _offset(errors: Array, tolerance: float, span: float) -> float:
    latest = errors[-1]
    alike = errors[len(errors) - trailing(np.abs(errors - latest) <= max(0.3 * abs(latest), tolerance / 2)) :]
    offset = float(alike[-10:].mean())
    is_lasting = len(alike) >= (2 if abs(offset) > max(constants.PLAINLY_OFF * span, 2 * tolerance) else 3)
    return offset if is_lasting and tolerance < abs(offset) <= constants.LARGEST_OFFSET * span else 0.0
