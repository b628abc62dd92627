"""A rig for an engineer's own definition: one of the plants that a rehearsal draws around its model."""

import numpy as np

from app.cli.loop.rigs import Document, Outcome, Rig
from app.client import ApiClient
from app.optimizer.records import Point
from app.rehearsal.plants import DrawnPlant
from app.rehearsal.rehearse import usual_moves
from app.rehearsal.stage import Stage


class DrawnRig(Rig):
    def __init__(self, service: ApiClient, stage: Stage, seed: int) -> None:
        self._service, self._plant = service, DrawnPlant(stage.definition, seed)
        self.definition, self.moves = stage.document, usual_moves(stage.definition)
        self._start_cost = self._rows(self._plant.start)[0]
        self._least_cost = self._plant.least_cost
        self.start_objective = self._plant.statement.sign * self._start_cost

    def begin(self, plant: str) -> None:
        self._measure(plant, self._plant.start, None)

    def move(self, plant: str, setpoint: Document) -> Outcome:
        self._measure(plant, setpoint["inputs"], setpoint["id"])
        cost, *excess = self._rows(setpoint["inputs"])
        cost, is_feasible = (self._start_cost, False) if np.isnan(cost) else (cost, all(e <= 1e-9 for e in excess))
        if is_feasible:  # the optimiser may find what the search for the optimum missed
            self._least_cost = min(self._least_cost, cost)
        sign, possible = self._plant.statement.sign, abs(self._start_cost - self._least_cost)
        gap = max(cost - self._least_cost, 0.0) / possible if possible else 0.0
        return Outcome(sign * cost, sign * self._least_cost, gap, is_feasible)

    def _rows(self, inputs: Point) -> list[float]:
        return self._plant.rows_at(self._plant.place_of(inputs)).tolist()

    def _measure(self, plant: str, inputs: Point, setpoint_id: int | None) -> None:
        read = self._plant.measure(inputs, 0)
        body = {
            "inputs": inputs,
            "outputs": read.outputs,
            "disturbances": read.disturbances,
            "setpoint_id": setpoint_id,
        }
        self._service.post(self._service.plant_path(plant, "measurements"), json=body)
