"""One run on a changing plant, move by move: what the optimiser said, beside what was true."""

from dataclasses import dataclass
from typing import Any

from app.benchmark.changing.scores import stated_risk
from app.benchmark.records import BenchmarkError, Move, Run, RunSpec
from app.benchmark.runner import run_one
from app.optimizer.records import Finding, Notice, Point, Status
from plant_sim.changing.simulation import ChangingSimulation


@dataclass(frozen=True)
class TracedLimit:
    """Margins and `sd` are in true noise sd. A negative margin is past the limit."""

    margin: float
    predicted: float | None = None
    sd: float | None = None
    risk: float | None = None
    noise: float | None = None  # as the optimiser estimates it, so 1 is right

    def __str__(self) -> str:
        if self.predicted is None:
            return f"{self.margin:+.1f}"
        said = f"{self.predicted:+.1f} sd {self.sd:.1f} noise {self.noise:.1f} risk {self.risk:.1%}"
        return f"{self.margin:+.1f} (said {said})"


@dataclass(frozen=True)
class TracedMove:
    """Notices and alarms are those of the step that chose the setpoint, so they concern earlier measurements."""

    number: int
    hours: float  # of the measurement that answers the setpoint
    setpoint: Point
    status: Status
    reason: str
    limits: dict[str, TracedLimit]
    stated_risk: float | None
    gain_kept: float
    is_past_a_limit: bool
    is_scored: bool
    is_badly_read: bool
    measured: Point
    notices: list[Notice]
    alarms: list[Finding]

    def __str__(self) -> str:
        marks = {"PAST": self.is_past_a_limit, "BAD READING": self.is_badly_read, "RESTART": not self.is_scored}
        parts = [
            f"{self.number:2} {self.hours:6.1f} h {self.status:12} gain {self.gain_kept:4.0%}",
            " ".join(f"{name}={value:.5g}" for name, value in self.setpoint.items()),
            *(f"{name} {limit}" for name, limit in self.limits.items()),
            *(mark for mark, applies in marks.items() if applies),
            self.reason,
            *(f"{notice.kind}: {notice.message}" for notice in self.notices),
            *(f"alarm {alarm.kind} {alarm.variable or ''}".rstrip() for alarm in self.alarms),
        ]
        return " | ".join(parts)


def _traced(move: Move) -> TracedMove:
    decision, moment = move.decision, move.moment
    if decision is None or moment is None:
        raise BenchmarkError("Only a run of the optimiser on a changing plant has a trace.")
    limits = {name: TracedLimit(margin) for name, margin in moment.margins.items()}
    for name, said in decision.predicted.constraints.items() if decision.predicted else ():
        sd = moment.noise[name]
        limits[name] = TracedLimit(
            moment.margins[name], said.margin / sd, said.sd / sd, said.violation_probability, said.noise / sd
        )
    return TracedMove(
        number=move.number,
        hours=moment.hours,
        setpoint=move.inputs,
        status=decision.status,
        reason=decision.reason,
        limits=limits,
        stated_risk=stated_risk(move),
        gain_kept=moment.gain / moment.possible_gain,
        is_past_a_limit=not move.truth.feasible,
        is_scored=moment.is_scored,
        is_badly_read=move.truth.wild,
        measured=move.measured,
        notices=decision.notices,
        alarms=decision.alarms,
    )


def trace_of(run: Run) -> list[TracedMove]:
    """Also of a run that a suite has saved."""
    return [_traced(move) for move in run.moves]


def trace(name: str, seed: int = 0, tuning: dict[str, Any] | None = None, moves: int | None = None) -> list[TracedMove]:
    """Runs a plant such as `changing-3`, or a scenario such as `fouling`. Each move prints as one line."""
    length = ChangingSimulation(name, seed).moves
    return trace_of(run_one(RunSpec(name, seed, tuning or {}, moves=min(moves or length, length))))
