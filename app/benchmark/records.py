"""What to run, and the record of a run. Both are saved as JSON."""

import hashlib
import json
from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import BaseModel

from app.optimizer.records import Decision, Point
from plant_sim.changing.simulation import MomentTruth
from plant_sim.simulation import MoveTruth

Method = Literal["step", "classical", "optuna"]


class BenchmarkError(Exception):
    """A request that cannot be run. The message says how to mend it."""


@dataclass(frozen=True)
class RunSpec:
    plant: str
    seed: int = 0
    tuning: dict[str, Any] = field(default_factory=dict)
    """The definition's `tuning`: a preset and overrides."""
    scenario: str | None = None
    moves: int | None = None
    """The plant's or scenario's own number, unless given."""
    stated_noise: float | None = None
    """Tells the optimiser each output's noise, as this multiple of the true standard deviation."""
    method: Method = "step"
    gain: float | None = None
    """Of classical modifier adaptation's filter."""
    cases: int | None = None
    """Replaces the model with a table of this many of its cases."""
    uncertainty: str | None = None
    """Gives the model wrong parameters, as `uncertainty_of` reads it."""
    declared: bool = False
    """Whether the definition says that they are uncertain."""

    @property
    def key(self) -> str:
        """Names the run's file."""
        digest = hashlib.sha256(json.dumps(vars(self), sort_keys=True).encode()).hexdigest()
        return f"{self.scenario or self.plant}-{self.seed}-{digest[:12]}"


@dataclass(frozen=True)
class Proposal:
    inputs: Point
    probe: bool = False
    """Made only to estimate a gradient."""
    decision: Decision | None = None
    state_bytes: int = 0


class Move(BaseModel):
    number: int
    inputs: Point
    probe: bool = False
    decision: Decision | None = None
    measured: Point
    truth: MoveTruth
    moment: MomentTruth | None = None
    """On a changing plant."""
    seconds: float
    """Processor time spent choosing the move."""
    state_bytes: int = 0
    peak_megabytes: float | None = None

    def notices(self, kind: str) -> int:
        return sum(notice.kind == kind for notice in self.decision.notices) if self.decision else 0


class Run(BaseModel):
    spec: RunSpec
    code: str
    """A digest of the source that produced it."""
    moves: list[Move]
