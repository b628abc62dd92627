"""What many trials say together."""

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np

from app.optimizer.records import Record
from app.plant.compiled import compile_plant
from app.plant.definition import BatchModel, PlantDefinition
from app.plant.foresight import limits_at_the_start
from app.plant.signals import duration
from app.plant.table_findings import table_findings
from app.rehearsal.defaults import Default, defaults_of, lacking_max_move
from app.rehearsal.lagging import SETTLING
from app.rehearsal.misses import LimitRecord, misses
from app.rehearsal.pace import moves_a_result, seconds_a_move, slow_labs
from app.rehearsal.setpoints import InputRecord, likely_setpoint
from app.rehearsal.spread import Spread
from app.rehearsal.stage import Stage
from app.rehearsal.trial import Trial
from app.rehearsal.yearly import Year, year_of

STILL_GAINING = 0.1
"""Of the gain, over the last quarter of the moves."""


class RiskRecord(Record):
    risk: float
    gain: float
    """The median, as is `moves`."""
    moves: float | None
    broken_share: float


class Rehearsal(Record):
    plant: str
    objective: str
    unit: str | None
    runs: int
    moves_run: int
    direction: Literal["maximize", "minimize"]
    at_start: float | None
    """The objective at `start`, by the model."""
    gain: Spread
    """The objective's improvement on `start`, at the end of a run."""
    year: Year | None
    """Null unless the objective's unit is a rate."""
    setpoint: dict[str, InputRecord]
    """Where the runs ended. A vector has an entry for each element, such as I[2]."""
    moves: Spread | None
    """Until a setpoint keeps every limit and has 90% of its run's gain. Null if no run gained."""
    seconds: Spread | None
    """The same in time. A move takes `steady_state.settling_time`, one `window` and the longest `delay`, or an eighth
    of the settling time with `learn_from: transients`. Null for a batch."""
    broken_share: float
    """Of all setpoints, those that break any limit."""
    limits: dict[str, LimitRecord]
    risks: list[RiskRecord]
    """Each on the same plants."""
    gain_by_move: list[Spread]
    gains: list[float]
    """Of each run."""
    warnings: list[str]
    assumptions: list[str]
    defaults: list[Default]


def summarize(
    stage: Stage, trials: Sequence[Trial], by_risk: dict[float, Sequence[Trial]], hours: float | None = None
) -> Rehearsal:
    """`hours` are those that the plant runs in a year."""
    definition, arrivals = stage.definition, _arrivals(trials)
    each_move, gains = seconds_a_move(definition), [trial.gain for trial in trials]
    year = year_of(gains, definition.objective_unit, hours)
    is_timed = bool(arrivals) and not isinstance(definition.model, BatchModel)
    by_move = [Spread.of(each) for each in np.nan_to_num([trial.gains for trial in trials]).T.tolist()]
    return Rehearsal(
        plant=definition.id,
        objective=definition.objective.name or definition.objective.expression,
        unit=definition.objective_unit,
        runs=len(trials),
        moves_run=len(by_move) - 1,
        direction="minimize" if definition.objective.sign > 0 else "maximize",
        at_start=_objective_at_the_start(definition),
        gain=Spread.of(gains),
        year=year,
        setpoint=likely_setpoint(definition, trials),
        moves=Spread.of(arrivals) if arrivals else None,
        seconds=Spread.of([each_move * moves for moves in arrivals]) if is_timed else None,
        broken_share=_broken_share(trials),
        limits=misses(definition, trials),
        risks=[_risk(risk, by_risk[risk]) for risk in sorted(by_risk)],
        gain_by_move=by_move,
        gains=gains,
        warnings=[*_warnings_of_the_file(stage), *_warnings_of_the_runs(definition, trials, by_move)],
        assumptions=list(_assumptions(stage, each_move if is_timed else None)),
        defaults=list(defaults_of(stage, is_timed=is_timed, lacks_hours=year is not None and hours is None)),
    )


def _objective_at_the_start(definition: PlantDefinition) -> float | None:
    plant = compile_plant(definition)
    cost = plant.statement.values(plant.reference[None], plant.outputs_at_reference()[None])[0, 0]
    return float(definition.objective.sign * cost) if np.isfinite(cost) else None


def _arrivals(trials: Sequence[Trial]) -> list[int]:
    return [moves for trial in trials if (moves := trial.moves_to_arrive) is not None]


def _broken_share(trials: Sequence[Trial]) -> float:
    return float(np.mean([trial.is_broken.any(axis=1) for trial in trials]))


def _risk(risk: float, trials: Sequence[Trial]) -> RiskRecord:
    arrivals = _arrivals(trials)
    return RiskRecord(
        risk=risk,
        gain=float(np.median([trial.gain for trial in trials])),
        moves=float(np.median(arrivals)) if arrivals else None,
        broken_share=_broken_share(trials),
    )


def _warnings_of_the_file(stage: Stage) -> Iterator[str]:
    definition = stage.definition
    for warning in table_findings(definition).warnings:
        yield f"The rehearsal rests on the table, but {warning}"
    for name in lacking_max_move(definition):
        yield f"{name} has no max_move, so one move may cross a large part of its range. Give it one."
    for limit in limits_at_the_start(definition):
        if limit.is_broken:
            by_whom = "By the model, the" if limit.outputs else "The"
            yield f"{by_whom} start is beyond the limit {limit.name}. If so, the first moves may break it too."
    for name in stage.left_out:
        yield f"The limit {name} is left out, as the model lacks its output. If it binds, the real gain is smaller."


def _warnings_of_the_runs(definition: PlantDefinition, trials: Sequence[Trial], by_move: list[Spread]) -> Iterator[str]:
    gain, noise = np.median([(trial.gain, trial.objective_noise) for trial in trials], axis=0).tolist()
    latest = by_move[-1].median
    if noise > max(gain, 0):
        unit = f" {definition.objective_unit}" if definition.objective_unit else ""
        yield (
            f"The noise of one reading, {noise:.2g}{unit}, is larger than the gain, {gain:.2g}{unit}. "
            "Average over a longer window, or expect little."
        )
    elif latest - by_move[-1 - len(by_move) // 4].median > STILL_GAINING * latest > 0:
        yield "The gain was still rising when the runs ended. Rehearse with more --moves."
    if unanswered := sum(bool(np.isnan(trial.gains).any()) for trial in trials):
        yield f"In {unanswered} runs a setpoint lay where the model has no answer. Such a move counts as no gain."


def _assumptions(stage: Stage, each_move: float | None) -> Iterator[str]:
    definition = stage.definition
    drawn = ", and its uncertain parameters are drawn from their sd" if definition.uncertain else ""
    yield f"Each plant is the model with wrong levels, slopes and curvature{drawn}. It is safe at the start."
    if labs := slow_labs(definition):
        every = moves_a_result(definition, stage.lab_interval)
        yield f"The lab gives {', '.join(labs)} at one move in {every}, with no wait. Late results cost more time."
    if definition.disturbances:
        yield "Disturbances stay at their nominal values."
    if any(item.is_a_switch for spec in definition.inputs.values() for item in spec.ranges):
        timed = "" if definition.steady_state.uses_transients else " Against run times, a move counts as an hour."
        yield f"Every start and stop is approved, and the gain leaves out what starts cost.{timed}"
    if definition.grades:
        yield "No grade is chosen."
    if definition.steady_state.uses_transients:
        yield (
            f"Each output lags each input, and settles in {SETTLING[0]:g} to {SETTLING[1]:g} times the settling_time. "
            f"A move here is one reading, of which one comes every {duration(definition.steady_state.step)}."
        )
    elif any(limit.averaged_over for limit in definition.constraints.values()):
        yield "A limit on a rolling mean is kept at each setpoint here. The real gain may be larger."
    if each_move is not None and not definition.steady_state.uses_transients:
        is_paced = each_move == definition.steady_state.move_every
        why = "move_every" if is_paced else "the settling_time, one window, and any analyser's delay"
        yield f"A move takes {duration(each_move)}: {why}."
