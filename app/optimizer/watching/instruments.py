"""Output readings that cannot be true: outside `valid`, frozen, or in another unit. They count as missing."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.optimizer.records import AlarmKind, Finding, KnownChange
from app.optimizer.watching import constants
from app.optimizer.watching.vouching import Places, Question, Trial, try_new_level, try_repeats
from app.optimizer.watching.window import Window, trailing
from app.plant.layout import Array


@dataclass(frozen=True)
class Instruments:
    untrue: NDArray[np.bool_]  # (n, outputs)
    findings: list[Finding]
    questions: list[Question]
    changes: list[KnownChange]  # where a new level is believed, so that it is not taken for noise around the old


def check_instruments(window: Window) -> Instruments:
    """A unit's own instruments are judged by the time for which it ran."""
    statement = window.statement
    untrue, findings, questions, changes = np.zeros(window.outputs.shape, dtype=bool), [], [], []
    for owner in np.unique(statement.units.owner).tolist():
        is_read = ~statement.units.resting(window.conditions, np.array([owner]))[:, 0]
        own = _check(window.only(is_read), statement.units.owner == owner)
        untrue[is_read] |= own.untrue
        changes += own.changes
        if is_read[-1:].all():
            findings += own.findings
            questions += own.questions
    return Instruments(untrue, findings, questions, changes)


def _check(window: Window, outputs: NDArray[np.bool_]) -> Instruments:
    lowest, highest = window.statement.valid_outputs
    invalid = ((window.outputs < lowest) | (window.outputs > highest)) & outputs
    readings = np.where(invalid, np.nan, window.outputs)
    frozen, shifted = np.zeros((2, *readings.shape), dtype=bool)
    ratios = np.abs(readings[1:] / readings[:-1])
    has_gaps = np.any(np.isnan(readings), axis=0)
    may_be_frozen = (readings[1:] == readings[:-1]).any(axis=0) | has_gaps
    may_have_shifted = ((ratios > constants.UNIT_FACTOR / 2) | (ratios < 2 / constants.UNIT_FACTOR)).any(
        axis=0
    ) | has_gaps
    findings, questions, changes = [], [], []
    for output in np.flatnonzero(
        (may_be_frozen | may_have_shifted) & window.statement.is_output_named & outputs
    ).tolist():
        label = window.statement.outputs.labels[output]
        # The end of a range repeats, and may be far from the readings within it.
        is_exact = [label not in each.beyond for each in window.measurements]
        read = np.flatnonzero(~np.isnan(readings[:, output]) & is_exact)
        trials: dict[AlarmKind, Trial | None] = {}
        frozen[read, output], trials["output_frozen"] = _frozen(window, output, read)
        if may_have_shifted[output]:
            shifted[read, output], trials["output_shifted"], believed_from = _shifted(window, output, read)
            changes += [KnownChange(first - 1, outputs=[label]) for first in believed_from]
        found = _findings(window, output, invalid[:, output], frozen[:, output], shifted[:, output])
        findings += _with_the_trials(window, output, found, trials)
        if (trial := trials.get("output_shifted")) and trial.question and trial.run[-1] == read[-1]:
            questions.append(trial.question)
    return Instruments(invalid | frozen | shifted, findings, questions, changes)


def _frozen(window: Window, output: int, read: Places) -> tuple[NDArray[np.bool_], Trial | None]:
    """The repeats that neither rounding nor a plant without noise explains, and the last that were vouched for."""
    values, conditions, layout = window.outputs[read, output], window.conditions[read], window.statement.outputs
    spec, frozen = window.definition.outputs[layout.names[output]], np.zeros(len(read), dtype=bool)
    is_excused = np.array(
        [layout.labels[output] in window.measurements[place].may_repeat for place in read], dtype=bool
    )
    is_repeat = np.concatenate([[False], (values[1:] == values[:-1]) & ~is_excused[1:], [False]])
    element = int(layout.places[output, 1])
    if spec.may_be_flat or spec.lab or spec.is_exact(element) or not is_repeat.any():
        return frozen, None
    has_moved, changes = np.diff(conditions, axis=0) != 0, np.abs(np.diff(values))
    is_short_step = (np.abs(np.diff(window.inputs[read], axis=0)) / window.span).max(axis=1) <= constants.SHORT_STEP
    accepted, trial = window.accepted_at("output_frozen", layout.labels[output]), None
    for first, end in np.flatnonzero(is_repeat[1:] != is_repeat[:-1]).reshape(-1, 2).tolist():
        if values[first] == 0:
            continue  # nothing detected is a reading too
        step = _rounding_step(values[max(first - 5, 0) : first + 1])
        if vouches := _between(window, accepted, read, first, end + 1):
            earlier, run = read[:first][~frozen[:first]], read[first : end + 1]
            trial = try_repeats(window, output, earlier, run, max(vouches), step)
            frozen[first + 1 : end + 1] = trial.is_untrue
            continue
        moved, stated = has_moved[first:end].any(axis=0), spec.noise_at(element, values[first])
        # Earlier, did it ever change while all that stands still now stood still?
        witnesses = ~has_moved[:first, ~moved].any(axis=1) & (changes[:first] > 0)
        do_others_change = (np.abs(np.diff(window.outputs[read[first : end + 1]], axis=0)) > 0).any()
        if not witnesses.any() and not (stated and (moved.any() or do_others_change)):
            continue
        jitter = changes[:first][is_short_step[:first]][-10:]
        # Changes of one step may come from the least noise, at the edge between two values.
        noise = stated or (float(np.median(jitter)) if len(jitter) >= 3 and np.median(jitter) > 1.01 * step else 0.0)
        chance_of_a_repeat = min(step / (3 * noise), 1.0) if noise else float(step > 0)
        frozen[first + 1 : end + 1] = chance_of_a_repeat ** (end - first) < constants.COINCIDENCE
    return frozen, trial


def _between(window: Window, measurement_ids: list[int], read: Places, first: int, end: int) -> list[int]:
    """Those from reading `first` on, and before reading `end`. The output may be null in them."""
    ids = window.ids[read[first] : read[end] if end < len(read) else None]
    return [each for each in measurement_ids if each in ids]


def _rounding_step(values: Array) -> float:
    """The last decimal place that any of them uses; 0 if they are too finely written to have been rounded."""
    size = 10.0 ** np.floor(np.log10(np.abs(values).max()))
    for digits in range(constants.FINE_DIGITS):
        steps = values / (size / 10**digits)
        if np.allclose(steps, steps.round(), rtol=2e-7, atol=0):  # a 32-bit float has lost that much
            # An instrument may also count in steps of 2 or 5, or of any other size.
            gaps = np.diff(np.unique(values))
            return float(max(size / 10**digits, gaps.min() if len(gaps) > 2 else 0.0))
    return 0.0


def _shifted(window: Window, output: int, read: Places) -> tuple[NDArray[np.bool_], Trial | None, list[int]]:
    """A new level is believed from when it is vouched for, unless its trial leaves it out. Also gives those ids."""
    accepted = window.accepted_at("output_shifted", window.statement.outputs.labels[output])
    upheld, left_out, trial = list[int](), np.zeros(len(read), dtype=bool), None
    values, ids = window.outputs[read, output], window.ids[read]
    shifted, end = _absurd_runs(window, output, read, upheld), 0
    for vouched_at in accepted:
        at = int(np.flatnonzero(ids <= vouched_at).max(initial=-1))
        if vouched_at not in window.ids and shifted[at + 1 : at + 2].any():
            at += 1  # the reading that was vouched for has left the window, but its level goes on
        if at < end:
            continue  # before the window, or within the last trial
        first = at + 1 - trailing(shifted[: at + 1])
        if first > at or window.spec_of(output).may_be_flat:
            upheld.append(int(ids[at]))
        else:
            # The level lasts until a reading is of the old size again.
            is_back = np.abs(np.log(np.abs(values[at + 1 :] / values[first - 1]))) < np.log(constants.UNIT_FACTOR) / 2
            end = at + 1 + int(np.argmax(np.append(is_back, True)))
            vouches = _between(window, accepted, read, first, end) or [vouched_at]
            trial = try_new_level(window, output, read[:first][~shifted[:first]], read[first:end], vouches)
            left_out[first:end] = trial.is_left_out
            upheld += [] if trial.is_left_out else [int(ids[at])]
        shifted = _absurd_runs(window, output, read, upheld) | left_out
    return shifted, trial, upheld


def _absurd_runs(window: Window, output: int, read: Places, accepted: list[int]) -> NDArray[np.bool_]:
    """Runs of two or more that are absurd beside the readings before them. One alone is merely wild."""
    statement, values, x = window.statement, window.outputs[read, output], window.scaled[read]
    is_absurd, is_checked = np.zeros((2, len(read)), dtype=bool)
    sound = list[int]()
    for index, (measurement_id, value) in enumerate(zip(window.ids[read].tolist(), values.tolist(), strict=True)):
        if measurement_id in accepted:
            sound = []
        if len(sound) >= 3 and not 0.5 < value / values[sound[-1]] < 2:
            distances = np.fmax.reduce(np.abs(x[sound] - x[index]), axis=1)
            is_absurd[index] = _is_absurd(value, values[sound], distances)
            is_vast = is_absurd[index - 1] and abs(value) > constants.VAST_FACTOR * abs(values[sound[-1]])
            # The move after a violation heads for safety, so a second vast one there is no cliff.
            is_checked[index] = (distances <= constants.VERY_PLACE).any() or (
                is_vast and _ran_as_asked(window, read[index])
            )
        if not is_absurd[index]:
            sound.append(index)
    if not is_absurd.any():
        return is_absurd

    # A steep plant can break a limit by any factor at a new place. To hold it there would be the worst mistake.
    rows = statement.values(window.conditions[read], window.outputs[read])
    is_telling = is_checked | ~((rows > 0) & ~statement.known)[:, 1:].any(axis=1)
    for first, end in np.flatnonzero(np.diff(np.concatenate([[False], is_absurd, [False]]))).reshape(-1, 2).tolist():
        is_absurd[first:end] = end - first >= 2 and is_telling[first:end].any()
    return is_absurd


def _ran_as_asked(window: Window, place: int) -> bool:
    asked = window.statement.inputs.flatten(window.measurements[place].asked or {})
    return bool((np.abs(window.inputs[place] - asked) <= constants.SHORT_STEP * window.span).all())


def _is_absurd(value: float, earlier: Array, distances: Array) -> bool:
    nearest = np.nanmin(distances, initial=np.inf)
    recent, is_there = earlier[-8:], nearest <= constants.SAME_PLACE
    usual = earlier[int(np.nanargmin(distances))] if is_there else np.median(recent)
    factor = constants.UNIT_FACTOR if is_there else constants.UNIT_FACTOR_ELSEWHERE
    if 1 / factor < abs(value / usual) < factor:
        return False
    if recent.min() * recent.max() > 0 and np.abs(recent).max() < 5 * np.abs(recent).min():
        return True
    # An output that lingers near 0 changes by any factor, so it must also dwarf all that was read over a wide area.
    is_well_known = len(earlier) >= 8 and np.nanmax(distances) > 2 * constants.SAME_PLACE
    dwarfing = 3 if nearest <= constants.SHORT_STEP else constants.VAST_FACTOR
    return bool(is_well_known and usual != 0 and abs(value) > dwarfing * np.abs(earlier).max())


def _findings(
    window: Window, output: int, invalid: NDArray[np.bool_], frozen: NDArray[np.bool_], shifted: NDArray[np.bool_]
) -> list[Finding]:
    layout, values = window.statement.outputs, window.outputs[:, output]
    label, is_null = layout.labels[output], np.isnan(values)
    spec = window.definition.outputs[layout.names[output]]
    gap = trailing(is_null | invalid | frozen | shifted)
    if not gap:
        return []
    last = len(values) - 1 - trailing(is_null)  # the latest reading, true or not
    kind: AlarmKind
    if last >= 0 and invalid[last]:
        kind, message = (
            "output_invalid",
            f"{label} reads {values[last]:g}, outside its valid range. Check the instrument.",
        )
    elif last >= 0 and shifted[last]:
        kind = "output_shifted"
        message = (
            f"{label} now reads {values[last]:g}, so far from its earlier readings that its unit must have changed. "
            "Mend the instrument or its scale. If the plant has really changed so much, override this alarm."
        )
    elif last >= 0 and frozen[last] and gap >= 2:
        kind = "output_frozen"
        message = (
            f"{label} has read exactly {values[last]:g} since measurement {window.ids[max(len(values) - gap - 1, 0)]}. "
            "Check the instrument. If it is sound, override this alarm."
        )
    elif gap >= max(_longest_usual_gap(is_null[: len(values) - gap]), window.readings_to_wait(output)) and not spec.lab:
        kind = "output_missing"
        message = (
            f"{label} has had no reading since measurement {window.ids[len(values) - gap]}. "
            "Mend the instrument, or override this alarm to go on without it. If a lab gives it, have lab set."
        )
    else:
        return []
    return [Finding(kind=kind, variable=label, message=message, measurements=window.ids_from(len(values) - gap))]


def _with_the_trials(
    window: Window, output: int, found: list[Finding], trials: dict[AlarmKind, Trial | None]
) -> list[Finding]:
    """An instrument stays listed for as long as it stands on a person's word alone."""
    label, values = window.statement.outputs.labels[output], window.outputs[:, output]
    for kind, trial in trials.items():
        if trial is None or trial.has_answered or not np.isnan(values[trial.run[-1] + 1 :]).all():
            continue
        if not trial.is_left_out and found:
            continue  # it has gone missing since
        is_frozen, last = kind == "output_frozen", values[trial.run[-1]]
        reads = f"exactly {last:g}" if is_frozen else f"about {last:.3g}"
        if not trial.is_vouched_for:
            message = (
                f"{label} was vouched for, but does not respond: it still reads {reads} after moves that should "
                "have changed it. Mend the instrument. If the output really is flat here, have may_be_flat set."
            )
        elif trial.is_untrue:
            message = (
                f"{label} was vouched for, but still reads {reads} though the plant moved. Its readings are left out."
            )
        elif trial.is_left_out:
            message = (
                f"{label} reads {reads}, and was vouched for. Its limits are kept by prediction until it is seen to "
                "respond to a move."
            )
        else:
            message = f"{label} reads {reads}, and was vouched for. It has not yet been seen to respond to a move."
        ids = window.ids_from(int(trial.run[int(is_frozen)]))
        return [Finding(kind=kind, variable=label, message=message, accepted=trial.is_vouched_for, measurements=ids)]
    return found


def _longest_usual_gap(is_null: NDArray[np.bool_]) -> int:
    """An analyser that often skips a few measurements is not missed so soon."""
    edges = np.flatnonzero(np.diff(np.concatenate([[False], is_null, [False]])))
    gaps = np.sort(edges[1::2] - edges[::2])
    return max(constants.LONG_GAP, 2 * int(gaps[-3]) + 1) if len(gaps) >= 3 else constants.LONG_GAP
