"""For how long an FMU is run, and in which steps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate
from typing import Any

from app.plant.signals import duration, to_seconds
from app.tabulating.errors import TabulatingError
from app.tabulating.fmu.wiring import Wire, unit_of

USUAL_WINDOW, STEPS_PER_WINDOW, STEPS_PER_BATCH = 100.0, 100, 1000


@dataclass(frozen=True)
class Asked:
    """In seconds."""

    batch: list[float]
    window: float | None
    step: float | None
    time_unit: float | None


@dataclass(frozen=True)
class Timing:
    """In the FMU's own unit of time, which is `unit` seconds."""

    unit: float
    start: float
    step: float
    window: float  # the least time to steady state
    stages: list[float]  # of a batch

    def words(self, time: float) -> str:
        return f"{time:g} s" if self.unit == 1 else duration(time * self.unit)


def seconds_in(unit: str) -> float | None:
    try:
        return 1e-3 if unit.strip() == "ms" else float(to_seconds(f"1 {unit}")) if unit.strip() != "m" else None
    except ValueError:
        return None


def timing_of(description: Any, wires: Sequence[Wire], asked: Asked) -> Timing:
    unit = asked.time_unit or _declared_unit(description)
    start, stop, own_step = (
        float(getattr(description.defaultExperiment, key, None) or 0) for key in ("startTime", "stopTime", "stepSize")
    )
    window = (asked.window or 0) / unit or max(stop - start, 0) or USUAL_WINDOW
    stages = [seconds / unit for seconds in _stages(asked.batch, wires)]
    wanted = (asked.step or 0) / unit or own_step
    step = wanted or (sum(stages) / STEPS_PER_BATCH if stages else window / STEPS_PER_WINDOW)

    solver = description.coSimulation
    if inner := float(getattr(solver, "fixedInternalStepSize", None) or 0):  # it can stop at no other times
        _require_whole_steps(stages, inner, unit, "Give a batch")
        count = max(round(step / inner), 1)
        while not all(_is_multiple(stage, count * inner) for stage in stages):
            count -= 1
        return Timing(unit, start, count * inner, window, stages)
    if wanted and solver is not None and not solver.canHandleVariableCommunicationStepSize:
        _require_whole_steps(stages, wanted, unit, "Give a --step that divides it, or a batch")
    if not all(_is_multiple(stage, step) for stage in stages):
        common = _common_part(stages)
        step = common / math.ceil(common / step - 1e-9)
    return Timing(unit, start, step, window, stages)


def _declared_unit(description: Any) -> float:
    """The standard's default is the second."""
    for item in description.modelVariables:
        if item.causality == "independent" and (unit := unit_of(item)):
            if (seconds := seconds_in(unit)) is None:
                raise TabulatingError(
                    f"The FMU counts '{item.name}' in {unit}, which is no known time. Give --time-unit."
                )
            return seconds
    return 1.0


def _stages(batch: list[float], wires: Sequence[Wire]) -> list[float]:
    sizes = sorted({wire.variable.size or 1 for wire in wires if wire.is_by_stage})
    stages = [batch[0] / sizes[0]] * sizes[0] if len(batch) == 1 and sizes else batch
    if other := next((size for size in sizes if size != len(stages)), None):
        raise TabulatingError(f"The batch has {len(stages)} stages, and a variable has {other}. Match --batch to them.")
    return stages


def _require_whole_steps(stages: Sequence[float], step: float, unit: float, mend: str) -> None:
    for end in accumulate(stages):
        if not _is_multiple(end, step):
            cause = f"The FMU takes only steps of {step * unit:g} s, so it cannot be read at {end * unit:g} s."
            raise TabulatingError(f"{cause} {mend} of whole steps.")


def _is_multiple(time: float, step: float) -> bool:
    return abs(time / step - round(time / step)) < 1e-6 and time > step / 2


def _common_part(stages: Sequence[float]) -> float:
    """The longest time of which each is a multiple."""
    shares = [Fraction(stage / stages[0]).limit_denominator(100_000) for stage in stages]
    return stages[0] / math.lcm(*(share.denominator for share in shares))
