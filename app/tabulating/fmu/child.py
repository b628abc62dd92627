"""One case after another in an FMU, each in a new instance: to steady state, or through one batch."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from typing import Any

import fmpy
import numpy as np
from fmpy.simulation import apply_start_values, settable_in_initialization_mode, settable_in_instantiated

from app.cores import follow_parent
from app.plant.layout import Array
from app.tabulating.fmu.settling import has_settled
from app.tabulating.fmu.timing import Timing
from app.tabulating.fmu.wiring import FRACTIONS, Wire, works_it_out

MOST_WINDOWS = 1000
TOLERANCE = 1e-8
WARNING, FATAL = 1, 4
"""The standard's statuses. After a fatal one, no instance in the process may be called."""
MESSAGES_KEPT, LONGEST_MESSAGE = 3, 200


@dataclass(frozen=True)
class Experiment:
    folder: str
    wires: list[Wire]
    timing: Timing


@dataclass(frozen=True)
class Outcome:
    outputs: list[Array] | None = None
    failure: str | None = None
    warnings: list[str] = field(default_factory=list)
    mend: str | None = None  # if other cases are likely to fail in the same way


class CaseError(Exception):
    """A case that gave no answer."""

    def __init__(self, cause: str, mend: str | None = None) -> None:
        super().__init__(cause)
        self.mend = mend


def serve(parent: Connection, experiment: Experiment) -> None:
    """Answers each case, which is values for the wires that are not outputs."""
    follow_parent()
    for descriptor in (1, 2):  # an FMU may print at every step
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
    session = _Session(experiment)
    parent.send(Outcome())
    while True:
        parent.send(session.answer(parent.recv()))


class _Session:
    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        self._description = fmpy.read_model_description(experiment.folder, validate=False)
        self._said: dict[str, int] = {}
        self._is_used = self._is_spoilt = False

    def answer(self, case: Sequence[Array], *, with_logging: bool = False) -> Outcome:
        self._said = {}
        try:
            return Outcome(self._in_a_new_instance(case, with_logging=with_logging), warnings=list(self._said))
        except Exception as error:  # FMPy raises nothing narrower
            is_ours = isinstance(error, CaseError)
            # The standard lets an FMU explain its errors only when logging is on, which can make it slow.
            if not (is_ours or self._said or with_logging or self._is_spoilt):
                return self.answer(case, with_logging=True)
            cause = str(error)[:LONGEST_MESSAGE] or type(error).__name__
            said = f"the FMU said: {' '.join(self._said)}" if self._said else None
            failure = "; ".join(filter(None, (cause if is_ours or not said else None, said)))
            return Outcome(failure=failure, mend=getattr(error, "mend", None))

    def _in_a_new_instance(self, case: Sequence[Array], *, with_logging: bool) -> list[Array]:
        instance = self._instantiate(with_logging=with_logging)
        try:
            return _run(self._experiment, self._description, instance, case)
        except Exception as error:
            self._is_spoilt = getattr(error, "status", None) == FATAL
            raise
        finally:
            if not self._is_spoilt:
                instance.freeInstance()

    def _instantiate(self, *, with_logging: bool) -> Any:
        """If this process can make no more instances it ends, and the parent gives the case to a new one."""
        folder, was_used, self._is_used = self._experiment.folder, self._is_used, True
        if self._is_spoilt:
            os._exit(0)
        try:
            return fmpy.instantiate_fmu(folder, self._description, debug_logging=with_logging, logger=self._hear)
        except Exception as error:
            if was_used and not with_logging:
                os._exit(0)
            if "shared library" not in str(error):
                raise
            cause = f"its program does not load ({str(error).replace(folder, '').split('. ', 1)[-1][:LONGEST_MESSAGE]})"
            mend = f"The FMU cannot run here: {cause}. Install what it needs, or export it with its libraries."
            raise CaseError(cause, mend) from None

    def _hear(self, *arguments: Any) -> None:
        """Both versions of the standard end with the status, a category and the message."""
        status, _, message = arguments[-3:]
        with suppress(AttributeError):
            if status >= WARNING and (text := " ".join(message.decode(errors="replace").split())[:LONGEST_MESSAGE]):
                self._said[text] = status
                if len(self._said) > MESSAGES_KEPT:
                    del self._said[min(self._said, key=self._said.__getitem__)]


def _run(experiment: Experiment, description: Any, instance: Any, case: Sequence[Array]) -> list[Array]:
    timing = experiment.timing
    given = list(zip((wire for wire in experiment.wires if wire.variable.role != "output"), case, strict=True))
    outputs = [wire for wire in experiment.wires if wire.variable.role == "output"]
    read = [name for wire in outputs for name in wire.names]
    fixed = {name: value for wire, values in given if not wire.is_by_stage for name, value in _by_name(wire, values)}
    start_values = fixed | {wire.names[0]: values[0] for wire, values in given if wire.is_by_stage}
    start_values = _as_their_types(description, start_values)
    ends = timing.start + np.cumsum(timing.stages or [MOST_WINDOWS * timing.window])

    apply_start_values(instance, description, start_values, settable=_is_not_declared_settable)
    watch = _Watch(timing, read)
    trace = fmpy.simulate_fmu(
        experiment.folder,
        validate=False,
        model_description=description,
        fmu_instance=instance,
        start_time=timing.start,
        stop_time=ends[-1],
        set_stop_time=False,
        output_interval=timing.step,
        relative_tolerance=TOLERANCE if description.coSimulation is None else None,
        start_values=start_values,
        input=_signals([(wire, values) for wire, values in given if wire.is_by_stage], timing.start, ends),
        output=[*read, *fixed],
        step_finished=watch.goes_on if description.coSimulation or not timing.stages else None,
    )

    # A batch's input may be where a state starts, such as the first charge.
    starts = {item.name for item in description.modelVariables if item.initial == "exact" and timing.stages}
    for name in fixed:
        if not np.allclose(np.ravel(trace[name][0 if name in starts else -1]), start_values[name], rtol=1e-5, atol=0):
            raise CaseError(f"the FMU overwrote {name}", works_it_out(name))
    reached = trace["time"][-1]
    if not watch.is_settled and reached < ends[-1] - timing.step * (1e-3 if timing.stages else 1):
        raise CaseError(f"the FMU stopped at {timing.words(reached)}")
    if not watch.is_settled and not timing.stages:
        raise CaseError(f"it did not settle in {MOST_WINDOWS} windows of {timing.words(timing.window)}")
    at_ends = np.abs(trace["time"] - ends[:, None]).round(9).argmin(axis=1)
    return [
        _finite(_table(trace, wire.names)[at_ends, 0] if wire.is_by_stage else _table(trace, wire.names)[-1])
        for wire in outputs
    ]


def _is_not_declared_settable(variable: Any) -> bool:
    """FMPy would skip such a one. Whether it took the value is checked at the end."""
    return not (settable_in_instantiated(variable) or settable_in_initialization_mode(variable))


def _by_name(wire: Wire, values: Array) -> list[tuple[str, Any]]:
    return list(zip(wire.names, values.tolist() if len(wire.names) == len(values) else [values.tolist()], strict=True))


def _as_their_types(description: Any, values: dict[str, Any]) -> dict[str, Any]:
    """FMPy would cut 2.9999999 to 2, and wants a list for an array of one."""
    typed = dict(values)
    for item in (item for item in description.modelVariables if item.name in values):
        value = np.asarray(values[item.name])
        value = value if item.type in FRACTIONS else value.round()
        typed[item.name] = (value.ravel() if item.shape else value).tolist()
    return typed


def _signals(staged: list[tuple[Wire, Array]], start: float, ends: Array) -> Any:
    """Each holds its value through a stage, and steps at the end."""
    if not staged:
        return None
    columns = [np.repeat(np.append(start, ends), 2)[1:-1], *(np.repeat(values, 2) for _, values in staged)]
    kinds = [(name, float) for name in ("time", *(wire.names[0] for wire, _ in staged))]
    return np.array(list(zip(*columns, strict=True)), dtype=kinds)


def _table(trace: Any, names: Sequence[str]) -> Array:
    return np.hstack([np.asarray(trace[name], dtype=float).reshape(len(trace), -1) for name in names])


def _finite(values: Array) -> Array:
    if not np.isfinite(values).all():
        raise CaseError("an output is not a finite number")
    return values


class _Watch:
    """Ends a run that has settled, or that is getting nowhere."""

    STALLED = 100

    def __init__(self, timing: Timing, outputs: list[str]) -> None:
        self._timing, self._outputs = timing, outputs
        self._next_look = np.inf if timing.stages else timing.window
        self._time, self._repeats = timing.start, 0
        self.is_settled = False

    def goes_on(self, time: float, recorder: Any) -> bool:
        # FMPy would try a discarded step again for ever.
        self._time, self._repeats = time, (self._repeats + 1) * (time == self._time)
        elapsed = time - self._timing.start
        if elapsed >= self._next_look * (1 - 1e-9):
            self._next_look = 1.3 * elapsed
            trace = recorder.result()[1:]  # before its first step, an FMU may not have worked anything out
            values = _table(trace, self._outputs)
            _finite(values[-1])
            self.is_settled = has_settled(trace["time"] - self._timing.start, values)
        return not self.is_settled and self._repeats < self.STALLED
