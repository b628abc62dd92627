"""The optimiser's step, fed as the service feeds it, with a list in place of the database."""

import json
from bisect import insort
from datetime import datetime

from app.benchmark.records import Proposal
from app.optimizer.problem.history import RECENT, older_ids_wanted
from app.optimizer.records import Measurement, Point, Situation, State
from app.optimizer.step import step
from app.plant.grades import merge_patch
from app.plant.parsing import parse_definition
from plant_sim.changing.simulation import ChangingResult
from plant_sim.plant import Document
from plant_sim.simulation import MoveResult


def _place(measurement: Measurement) -> tuple[float, int]:
    """By time, then by arrival. A run's measurements all have a time, or none has."""
    return (measurement.time.timestamp() if measurement.time else 0.0, measurement.id)


class Supervisor:
    def __init__(self, document: Document, history: list[Document]) -> None:
        self._document = document
        self._definition = parse_definition(document)
        self._by_id: dict[int, Measurement] = {}
        self._in_order: list[Measurement] = []
        for entry in history:
            self._add(entry)
        self._state: State = {}
        self._setpoint_id: int | None = None
        self._asked: Point | None = None
        self.disturbances: dict[str, float] = {}

    def propose(self) -> Proposal:
        situation = Situation(disturbances=self.disturbances, open_setpoint_id=self._setpoint_id)
        decision, state = step(
            self._definition, self._state, self._working_set(), self._definition.tuning.seed, situation
        )
        stored = json.dumps(state, allow_nan=False)
        self._state = json.loads(stored)
        self._setpoint_id = (self._setpoint_id or 0) + 1
        self._asked = decision.inputs
        return Proposal(decision.inputs, decision=decision, state_bytes=len(stored))

    def observe(self, result: MoveResult) -> None:
        # The first measurement after a stop answers no setpoint, although the service still knows what it last sent.
        is_answer = not isinstance(result, ChangingResult) or result.moment.is_scored
        self._add(result.measurement, self._setpoint_id if is_answer else None, self._asked)
        for entry in result.late if isinstance(result, ChangingResult) else ():
            self._add(entry)
        self.disturbances = result.disturbances or {}
        if result.patch:
            self._document = merge_patch(self._document, result.patch)
            self._definition = parse_definition(self._document)

    def _add(self, entry: Document, setpoint_id: int | None = None, asked: Point | None = None) -> None:
        timed: Document = {"time": datetime.fromisoformat(entry["time"])} if "time" in entry else {}
        measurement = Measurement(id=len(self._by_id) + 1, setpoint_id=setpoint_id, asked=asked, **entry | timed)
        self._by_id[measurement.id] = measurement
        insort(self._in_order, measurement, key=_place)

    def _working_set(self) -> list[Measurement]:
        recent = self._in_order[-RECENT:]
        older = self._by_id.keys() & older_ids_wanted(self._state, len(self._by_id))
        return sorted((self._by_id[id] for id in older - {m.id for m in recent}), key=_place) + recent
