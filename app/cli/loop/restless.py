"""A rig for a plant that is never steady. It sends raw samples, and goes on while a proposal waits."""

import time
from datetime import UTC, datetime, timedelta

from app.cli.loop.rigs import Document, Outcome, RemoteRig
from app.client import ApiClient
from app.plant.paths import STEPS_TO_SETTLE

_FIRST_SPELLS = 2  # a whole reading needs samples on both sides of it


class RestlessRig(RemoteRig):
    """With a `pace`, a spell takes that many real seconds. Without, the run is dated back so that it ends now."""

    waits_for_approval = False

    def __init__(self, service: ApiClient, simulator: ApiClient, request: Document, pace: float, moves: int | None):
        super().__init__(service, simulator, "/v1/restless", request)
        timing = self.definition["steady_state"]
        spell = pace or timing["settling_time"] / STEPS_TO_SETTLE
        self._scale = spell * STEPS_TO_SETTLE / timing["settling_time"]
        timing |= {name: self._scale * timing[name] for name in ("settling_time", "window")}
        behind = spell * (_FIRST_SPELLS + (0 if pace else moves or self.moves))
        self._zero = datetime.now(UTC) - timedelta(seconds=behind)
        self.definition["stale_after"] = max(2 * behind, 3600)

    def begin(self, plant: str) -> None:
        for _ in range(_FIRST_SPELLS):
            self.move(plant, self._instance["start"])

    def move(self, plant: str, setpoint: Document) -> Outcome:
        spell = self._simulator.post(f"{self._path}/spells", json={"inputs": setpoint["inputs"]}).json()
        times = [self._zero + timedelta(seconds=self._scale * seconds) for seconds in spell["seconds"]]
        time.sleep(max((times[-1] - datetime.now(UTC)).total_seconds(), 0))
        samples = [
            {"tag": tag, "time": moment.isoformat(), "value": value}
            for tag, values in spell["samples"].items()
            for moment, value in zip(times, values, strict=True)
        ]
        self.service.post(self.service.plant_path(plant, "samples"), json={"samples": samples})
        return Outcome.of(spell["truth"])
