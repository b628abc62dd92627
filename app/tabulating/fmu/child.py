"""One case after another in an FMU, each in a new instance: to steady state, or through one batch."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

import fmpy
import numpy as np
from fmpy.simulation import apply_start_values, settable_in_initialization_mode, settable_in_instantiated

from app.cores import follow_parent
from app.plant.layout import Array
from app.tabulating.fmu.wiring import Wire

MOST_WINDOWS = 1000
SETTLED, ROUNDING = 1e-4, 1e-6
"""Over the latter half of the time, an output may move by these shares of its whole travel and of its size."""
TOLERANCE = 1e-8


@dataclass(frozen=True)
class Experiment:
    """Times are in the FMU's own unit, which is nearly always seconds."""

    folder: str
    wires: list[Wire]
    start: float
    step: float
    window: float  # the least time to steady state
    stages: list[float]  # of a batch


class CaseError(Exception):
    """A case that gave no answer."""


def serve(parent: Connection, experiment: Experiment) -> None:
    """Answers each case, which is values for the wires that are not outputs, with its outputs or with why not."""
    follow_parent()
    for descriptor in (1, 2):  # an FMU may print at every step
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
    description = fmpy.read_model_description(experiment.folder, validate=False)
    parent.send("ready")
    while True:
        case = parent.recv()
        try:
            parent.send(_run(experiment, description, case))
        except Exception as error:  # FMPy raises nothing narrower
            parent.send(str(error)[:200] or type(error).__name__)


def _run(experiment: Experiment, description: Any, case: Sequence[Array]) -> list[Array]:
    given = list(zip((wire for wire in experiment.wires if wire.variable.role != "output"), case, strict=True))
    outputs = [wire for wire in experiment.wires if wire.variable.role == "output"]
    read = [name for wire in outputs for name in wire.names]
    fixed = {name: value for wire, values in given if not wire.is_by_stage for name, value in _by_name(wire, values)}
    start_values = fixed | {wire.names[0]: values[0] for wire, values in given if wire.is_by_stage}
    start_values = _as_their_types(description, start_values)
    ends = experiment.start + np.cumsum(experiment.stages or [MOST_WINDOWS * experiment.window])

    instance = fmpy.instantiate_fmu(experiment.folder, description)
    apply_start_values(instance, description, start_values, settable=_is_not_declared_settable)
    watch = _Settling(experiment, read)
    trace = fmpy.simulate_fmu(
        experiment.folder,
        validate=False,
        model_description=description,
        fmu_instance=instance,
        start_time=experiment.start,
        stop_time=ends[-1],
        set_stop_time=False,
        output_interval=experiment.step,
        relative_tolerance=TOLERANCE if description.coSimulation is None else None,
        start_values=start_values,
        input=_signals([(wire, values) for wire, values in given if wire.is_by_stage], experiment.start, ends),
        output=[*read, *fixed],
        step_finished=None if experiment.stages else watch.goes_on,
    )
    instance.freeInstance()

    for name, value in fixed.items():
        if not np.allclose(trace[name][-1], value, rtol=1e-5):
            raise CaseError(f"the FMU overwrote {name}")
    reached = trace["time"][-1]
    if not watch.is_settled and reached < ends[-1] - experiment.step:
        raise CaseError(f"the FMU stopped at {reached:g} s")
    if not watch.is_settled and not experiment.stages:
        raise CaseError(f"it did not settle in {MOST_WINDOWS} windows of {experiment.window:g} s")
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
        value = value if item.type in ("Real", "Float32", "Float64") else value.round()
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


class _Settling:
    def __init__(self, experiment: Experiment, outputs: list[str]) -> None:
        self._start, self._next_look, self._outputs = experiment.start, experiment.window, outputs
        self.is_settled = False

    def goes_on(self, time: float, recorder: Any) -> bool:
        elapsed = time - self._start
        if elapsed < self._next_look * (1 - 1e-9):
            return True
        self._next_look = 1.3 * elapsed
        trace = recorder.result()[1:]  # before its first step, an FMU may not have worked anything out
        values = _table(trace, self._outputs)
        latter = _finite(values[trace["time"] - self._start >= elapsed / 2])
        travel = np.nanmax(values, axis=0) - np.nanmin(values, axis=0)
        is_still = np.ptp(latter, axis=0) <= SETTLED * travel + ROUNDING * np.abs(latter[-1])
        self.is_settled = len(latter) > 2 and bool(is_still.all())
        return not self.is_settled
