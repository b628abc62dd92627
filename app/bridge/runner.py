"""The bridge's two loops. One keeps a session and reads tags; the other talks to the service.

Neither waits for the other's peer: samples pile up while the service is away, and go out while the DCS is.
"""

import asyncio
import time
from collections.abc import Mapping
from datetime import UTC, datetime
from http import HTTPStatus
from typing import Any

from app.bridge.config import BridgeConfig
from app.bridge.dcs import Dcs, Reading, open_session
from app.bridge.errors import BridgeError
from app.bridge.grades import GradeFollower
from app.bridge.journal import Journal
from app.bridge.mover import Mover
from app.bridge.namespaces import NamespacePins
from app.bridge.outbox import Outbox, Sample, as_document
from app.bridge.writer import Writer
from app.client import ApiClient, ApiError, definition_in_force

_LONGEST_PAUSE = 10.0
_SOLVE_WAIT = 2.0
_REFUSED_FOR_GOOD = (400, 413, 422)
_CONFIGURATION_FAULTS = (
    "BadNodeIdUnknown",
    "BadNodeIdInvalid",
    "BadNotReadable",
    "BadUserAccessDenied",
    "not a number",
)


class Bridge:
    def __init__(self, config: BridgeConfig, api: ApiClient, pins: NamespacePins | None = None) -> None:
        self._config = config
        self._api = api
        self._journal = Journal()
        self._outbox = Outbox(len(config.read))
        self._pins = pins or NamespacePins(config.nodes)
        self._mover = Mover(config, self._journal)
        self._writer: Writer | None = None
        self._writing: asyncio.Task[None] | None = None
        self._source_times: dict[str, datetime] = {}
        self._inputs: tuple[object, Mapping[str, Any]] | None = None  # the definition's, at a version and a grade
        self._grade = GradeFollower(config.grade, self._journal) if config.grade else None

    async def run(self) -> None:
        """Until cancelled."""
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._keep_reading())
            tasks.create_task(self._keep_exchanging())

    async def _keep_reading(self) -> None:
        first_pause = pause = min(self._config.send_every, 1.0)
        while True:
            try:
                async with open_session(self._config.opcua, self._pins) as dcs:
                    await self._scan(dcs)
                    self._journal.note("dcs", f"Connected to {self._config.opcua.endpoint}.")
                    pause = first_pause
                    await self._use_session(dcs)
            except BridgeError as error:
                self._journal.warn("dcs", str(error))
            await asyncio.sleep(pause)
            pause = min(1.5 * pause, _LONGEST_PAUSE, max(self._config.send_every, 1.0))

    async def _use_session(self, dcs: Dcs) -> None:
        await self._mover.follow_up(dcs)  # half a move must not wait for the service
        self._writer = Writer(self._config, dcs, self._journal, self._mover)
        try:
            await self._scan_for_ever(dcs)
        finally:
            self._writer = None
            if self._writing:
                await asyncio.wait([self._writing])

    async def _scan_for_ever(self, dcs: Dcs) -> None:
        period = self._config.read_every
        while True:
            await asyncio.sleep(period - time.monotonic() % period)
            await self._scan(dcs)

    async def _scan(self, dcs: Dcs) -> None:
        tags = self._config.read
        # With no tags to read, the enable tag shows whether the session lives.
        readings = await dcs.read(list(tags.values()) or [str(self._config.enable)])
        now = datetime.now(UTC)
        if self._grade:
            self._grade.see(*await dcs.read([self._grade.node]))
        for caution in dcs.cautions:
            self._journal.warn(caution, caution)
        samples = (self._sample(tag, reading, now) for tag, reading in zip(tags, readings, strict=False))
        self._outbox.add([sample for sample in samples if sample])

    def _sample(self, tag: str, reading: Reading, now: datetime) -> Sample | None:
        if reading.fault in _CONFIGURATION_FAULTS:
            self._journal.warn(f"tag {tag}", f"Cannot read {tag} at {self._config.read[tag]} ({reading.fault}).")
        if tag not in self._config.source_time:
            # A server does not restamp a value that stays the same, and its clock may be off.
            return tag, now, reading.value
        stamp = reading.source_time
        if stamp is None and reading.value is not None:
            self._journal.warn(f"tag {tag}", f"{tag} comes with no source time, so it is not sent. See `source_time`.")
        if stamp is None or self._source_times.get(tag) == stamp:
            return None
        self._source_times[tag] = stamp
        return tag, stamp, reading.value

    async def _keep_exchanging(self) -> None:
        while True:
            started = time.monotonic()
            try:
                await self._exchange()
            except ApiError as error:
                self._inputs = None  # the service may come back from a backup
                self._journal.warn("service", str(error))
            except BridgeError as error:  # if the session is broken, the reading loop finds that too and reconnects
                self._journal.warn("writing", f"Not writing. {error}")
            except (ValueError, KeyError, TypeError) as error:
                self._journal.warn("service", f"{self._api.url} does not answer as the service does ({error!r}).")
            await asyncio.sleep(max(started + self._config.send_every - time.monotonic(), 0))

    async def _exchange(self) -> None:
        """The heartbeat comes last, so it stops when any link of the chain does."""
        sent = await self._send_samples()
        if self._grade:
            await asyncio.to_thread(self._grade.send, self._api, self._config.plant)
        if not sent and not self._config.write:
            return
        setpoint = await asyncio.to_thread(self._fetch_setpoint) if self._config.write else None
        self._journal.note("service", f"Connected to {self._api.url}, plant {self._config.plant}.")
        if writer := self._writer:
            # A stop waits for this, or it could leave half a move.
            self._writing = asyncio.create_task(self._write(writer, setpoint))
            await asyncio.shield(self._writing)

    async def _write(self, writer: Writer, setpoint: Mapping[str, Any] | None) -> None:
        if setpoint and self._inputs:
            await writer.offer(setpoint, self._inputs[1])
        await writer.beat()

    async def _send_samples(self) -> bool:
        if self._outbox.overflowed:
            self._journal.warn("outbox", "The service has been away so long that the oldest samples are being dropped.")
        while batch := self._outbox.take():
            path = self._api.plant_path(self._config.plant, "samples")
            try:
                response = await asyncio.to_thread(self._api.post, path, json=as_document(batch))
            except ApiError as error:
                if error.status not in _REFUSED_FOR_GOOD:
                    self._outbox.put_back(batch)
                raise
            self._report(response.json())
            if not self._outbox.behind:
                self._outbox.overflowed = False
                self._journal.forget("outbox")
                return True
        return False

    def _report(self, reply: Mapping[str, Any]) -> None:
        for tag, summary in reply["tags"].items():
            if not summary["variables"]:
                self._journal.warn(f"unused {tag}", f"No variable of the plant has the tag {tag}, so it is ignored.")
        is_on_the_move = reply["steady_state"].get("learn_from") == "transients"
        for made in reply["measurement_ids"]:
            steady = f"The plant was steady: measurement {made}."
            self._journal.note("measurement", "The samples are giving readings." if is_on_the_move else steady)

    def _fetch_setpoint(self) -> dict[str, Any] | None:
        try:
            setpoint = self._api.setpoint(self._config.plant, _SOLVE_WAIT)
        except ApiError as error:
            if error.status == HTTPStatus.CONFLICT:
                self._journal.note("writing", f"Not writing. {error}")
            elif error.status != HTTPStatus.ACCEPTED:
                raise
            return None
        if self._inputs is None or self._inputs[0] != (setpoint["version"], setpoint.get("grade")):
            plant = self._api.plant(self._config.plant)
            if not plant["state"]["measurements"]:
                # The setpoint is then the definition's start, which may be far from where the plant runs today.
                self._journal.note("writing", "Not writing. Waiting for the plant's first measurement.")
                return None
            self._inputs = (plant["version"], plant.get("grade")), definition_in_force(plant)["inputs"]
            return None  # the setpoint may be older than this definition or measurement; the next one is not
        return setpoint
