"""What many trials say together."""

from collections.abc import Iterator, Sequence

import numpy as np

from app.optimizer.records import Record
from app.plant.definition import BatchModel, PlantDefinition
from app.plant.foresight import limits_at_the_start
from app.plant.signals import duration
from app.plant.statement import Statement
from app.plant.table_findings import table_findings
from app.rehearsal.lagging import SETTLING
from app.rehearsal.stage import Stage
from app.rehearsal.trial import Trial

PERCENTILES = (5, 50, 95)
STILL_GAINING = 0.1
"""Of the gain, over the last quarter of the moves."""


class Spread(Record):
    """The 5th, 50th and 95th percentiles over the plants."""

    low: float
    median: float
    high: float

    @classmethod
    def of(cls, values: Sequence[float]) -> "Spread":
        low, median, high = np.percentile(values, PERCENTILES).tolist()
        return cls(low=low, median=median, high=high)


class LimitRecord(Record):
    broken_share: float
    """Of all setpoints."""
    worst: float
    """The furthest that any setpoint was past it, in its own unit."""
    worst_share: float | None
    """The same as a share of the limit. Null for a limit of 0."""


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
    gain: Spread
    """The objective's improvement on `start`, at the end of a run."""
    moves: Spread | None
    """Until a setpoint keeps every limit and has 90% of its run's gain. Null if no run gained."""
    seconds: Spread | None
    """The same in time, at `steady_state.settling_time` and one `window` a move, or an eighth of that time with
    `learn_from: transients`. Null for a batch."""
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


def summarize(stage: Stage, trials: Sequence[Trial], by_risk: dict[float, Sequence[Trial]]) -> Rehearsal:
    definition, arrivals = stage.definition, _arrivals(trials)
    statement, settings = Statement(definition), definition.steady_state
    each_move = settings.window + (settings.window if settings.settling_time is None else settings.settling_time)
    each_move = settings.step if settings.uses_transients else each_move
    is_timed = bool(arrivals) and not isinstance(definition.model, BatchModel)
    by_move = [Spread.of(gains) for gains in np.nan_to_num([trial.gains for trial in trials]).T.tolist()]
    return Rehearsal(
        plant=definition.id,
        objective=definition.objective.name or definition.objective.expression,
        unit=definition.objective_unit,
        runs=len(trials),
        moves_run=len(by_move) - 1,
        gain=Spread.of([trial.gain for trial in trials]),
        moves=Spread.of(arrivals) if arrivals else None,
        seconds=Spread.of([each_move * moves for moves in arrivals]) if is_timed else None,
        broken_share=_broken_share(trials),
        limits={name: _limit(trials, np.array(statement.rows_of(name)) - 1) for name in definition.constraints},
        risks=[_risk(risk, by_risk[risk]) for risk in sorted(by_risk)],
        gain_by_move=by_move,
        gains=[trial.gain for trial in trials],
        warnings=[*_warnings_of_the_file(stage), *_warnings_of_the_runs(definition, trials, by_move)],
        assumptions=list(_assumptions(definition, each_move if is_timed else None)),
    )


def _arrivals(trials: Sequence[Trial]) -> list[int]:
    return [moves for trial in trials if (moves := trial.moves_to_arrive) is not None]


def _broken_share(trials: Sequence[Trial]) -> float:
    return float(np.mean([trial.is_broken.any(axis=1) for trial in trials]))


def _limit(trials: Sequence[Trial], sides: np.ndarray) -> LimitRecord:
    excess = np.array([np.where(trial.is_broken, trial.excess[1:], 0.0)[:, sides] for trial in trials])
    side = int(np.argmax(excess.max(axis=(0, 1))))
    size = trials[0].limit_sizes[sides[side]]
    return LimitRecord(
        broken_share=excess.any(axis=2).mean(), worst=excess.max(), worst_share=excess.max() / size if size else None
    )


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
    for name, spec in definition.inputs.items():
        if spec.max_move is None and any(item.lower < item.upper for item in spec.ranges):
            yield f"{name} has no max_move, so one move may cross a large part of its range. Give it one."
    for limit in limits_at_the_start(definition):
        if limit.is_broken:
            by_whom = "By the model, the" if limit.outputs else "The"
            yield f"{by_whom} start is beyond the limit {limit.name}. If so, the first moves may break it too."
    for name in stage.left_out:
        yield f"The limit {name} is left out, as the model lacks its output. If it binds, the real gain is smaller."


def _warnings_of_the_runs(definition: PlantDefinition, trials: Sequence[Trial], by_move: list[Spread]) -> Iterator[str]:
    gain, noise = by_move[-1].median, float(np.median([trial.objective_noise for trial in trials]))
    if noise > max(gain, 0):
        unit = f" {definition.objective_unit}" if definition.objective_unit else ""
        yield (
            f"The noise of one reading, {noise:.2g}{unit}, is larger than the gain, {gain:.2g}{unit}. "
            "Average over a longer window, or expect little."
        )
    elif gain - by_move[-1 - len(by_move) // 4].median > STILL_GAINING * gain > 0:
        yield "The gain was still rising when the runs ended. Rehearse with more --moves."
    if unanswered := sum(bool(np.isnan(trial.gains).any()) for trial in trials):
        yield f"In {unanswered} runs a setpoint lay where the model has no answer. Such a move counts as no gain."


def _assumptions(definition: PlantDefinition, seconds_a_move: float | None) -> Iterator[str]:
    drawn = ", and its uncertain parameters are drawn from their sd" if definition.uncertain else ""
    yield f"Each plant is the model with wrong levels, slopes and curvature{drawn}. It is safe at the start."
    if guessed := [name for name, spec in definition.outputs.items() if spec.noise is None]:
        names = ", ".join(guessed[:6]) + ", ..." * (len(guessed) > 6)
        yield f"No noise is stated for {names}. It is taken as 0.2% to 2% of the output's change across the bounds."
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
    if seconds_a_move is not None and not definition.steady_state.uses_transients:
        yield f"A move takes {seconds_a_move / 60:.3g} min: steady_state.settling_time, and then one window."
