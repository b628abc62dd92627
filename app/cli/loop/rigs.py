"""The simulated plants that a loop can drive: one that jumps to its steady state, and one that only gives samples."""

import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any

from app.client import ApiClient, ApiError

Document = dict[str, Any]

# A dynamic plant that gives no measurement in this many times its settling time and window never will.
_PATIENCE = 20
_POLLS_PER_WINDOW = 4


@dataclass(frozen=True)
class Outcome:
    """What the simulator knows to be true of a move. The service never sees it."""

    objective: float
    optimal_objective: float
    gap: float
    feasible: bool
    disturbances: dict[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, truth: Document) -> "Outcome":
        return cls(truth["objective"], truth["optimal_objective"], truth["gap"], truth["feasible"])


class Rig(ABC):
    definition: Document
    moves: int
    start_objective: float
    waits_for_approval = True
    """A new steady state would put the open proposal out of date."""

    @abstractmethod
    def begin(self, plant: str) -> None:
        """Give the service its first data."""

    @abstractmethod
    def move(self, plant: str, setpoint: Document) -> Outcome:
        """Run the plant at the setpoint until the service has a measurement there."""


class RemoteRig(Rig):
    def __init__(self, service: ApiClient, simulator: ApiClient, collection: str, request: Document) -> None:
        self.service = service
        self._simulator = simulator
        self._instance = simulator.post(collection, json=request).json()
        self._path = f"{collection}/{self._instance['id']}"
        self.definition, self.moves = self._instance["definition"], self._instance["moves"]
        self.start_objective = self._instance["start"]["objective"]


class SteadyRig(RemoteRig):
    def __init__(self, service: ApiClient, simulator: ApiClient, request: Document) -> None:
        super().__init__(service, simulator, "/v1/instances", request)

    def begin(self, plant: str) -> None:
        if history := self._instance["history"]:
            self.service.post(self.service.plant_path(plant, "measurements"), json=history)
        if disturbances := self._instance.get("disturbances"):
            self.service.post(self.service.plant_path(plant, "disturbances"), json=disturbances)

    def move(self, plant: str, setpoint: Document) -> Outcome:
        service = self.service
        result = self._simulator.post(f"{self._path}/moves", json={"inputs": setpoint["inputs"]}).json()
        measurement = result["measurement"] | {"setpoint_id": setpoint["id"]}
        service.post(service.plant_path(plant, "measurements"), json=measurement)
        if result["disturbances"]:
            service.post(service.plant_path(plant, "disturbances"), json=result["disturbances"])
        if result["patch"]:
            service.request("PATCH", service.plant_path(plant), json=result["patch"])
        return replace(Outcome.of(result["truth"]), disturbances=measurement.get("disturbances", {}))


class DynamicRig(RemoteRig):
    def __init__(self, service: ApiClient, simulator: ApiClient, request: Document) -> None:
        super().__init__(service, simulator, "/v1/dynamic", request)
        self._cursor = 0

    def begin(self, plant: str) -> None:
        self._relay_until_steady(plant)

    def move(self, plant: str, setpoint: Document) -> Outcome:
        truth = self._simulator.request("PUT", f"{self._path}/setpoints", json={"inputs": setpoint["inputs"]}).json()
        # What piled up before the move may hold a steady state at the old point, which is not this move's.
        self._relay(plant)
        self._relay_until_steady(plant)
        return Outcome.of(truth)

    def _relay_until_steady(self, plant: str) -> None:
        times = self.definition["steady_state"]
        deadline = time.monotonic() + _PATIENCE * (times["settling_time"] + times["window"])
        while True:
            time.sleep(times["window"] / _POLLS_PER_WINDOW)
            reply = self._relay(plant)
            if reply and reply["measurements"]:
                return
            if reply and time.monotonic() > deadline:
                raise ApiError(f"The plant does not settle: {reply['steady_state']['waiting_for']}")

    def _relay(self, plant: str) -> Document | None:
        batch = self._simulator.get(f"{self._path}/samples", params={"cursor": self._cursor}).json()
        self._cursor = batch["next"]
        if not batch["samples"]:
            return None
        return self.service.post(self.service.plant_path(plant, "samples"), json={"samples": batch["samples"]}).json()
