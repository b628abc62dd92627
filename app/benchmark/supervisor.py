"""The optimiser's step, fed as the service feeds it, with a list in place of the database."""

import json

from app.benchmark.records import Proposal
from app.optimizer.problem.history import RECENT, older_ids_wanted
from app.optimizer.records import Measurement, Point, Situation, State
from app.optimizer.step import step
from app.plant.parsing import parse_definition
from app.service.documents import merge_patch
from plant_sim.plant import Document
from plant_sim.simulation import MoveResult


class Supervisor:
    def __init__(self, document: Document, history: list[Document]) -> None:
        self._document = document
        self._definition = parse_definition(document)
        self._measurements = [Measurement(id=number, **entry) for number, entry in enumerate(history, start=1)]
        self._state: State = {}
        self._setpoint_id: int | None = None
        self._asked: Point | None = None
        self._disturbances: dict[str, float] = {}

    def propose(self) -> Proposal:
        count = len(self._measurements)
        older = [self._measurements[id - 1] for id in older_ids_wanted(self._state, count) if id <= count - RECENT]
        situation = Situation(disturbances=self._disturbances, open_setpoint_id=self._setpoint_id)
        decision, state = step(
            self._definition, self._state, older + self._measurements[-RECENT:], self._definition.tuning.seed, situation
        )
        stored = json.dumps(state, allow_nan=False)
        self._state = json.loads(stored)
        self._setpoint_id = (self._setpoint_id or 0) + 1
        self._asked = decision.inputs
        return Proposal(decision.inputs, decision=decision, state_bytes=len(stored))

    def observe(self, result: MoveResult) -> None:
        number = len(self._measurements) + 1
        measurement = Measurement(id=number, setpoint_id=self._setpoint_id, asked=self._asked, **result.measurement)
        self._measurements.append(measurement)
        self._disturbances = result.disturbances or {}
        if result.patch:
            self._document = merge_patch(self._document, result.patch)
            self._definition = parse_definition(self._document)
