"""The accelerated clock. Scans bear the real time, so to its clients the reactor is just a very fast plant."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime

from plant_sim.dynamic.reactor import SCAN, Reactor, Scan

DEFAULT_SPEED = 600.0
MAX_SPEED = 10_000.0
KEPT_SCANS = 2000  # eleven hours of plant time


@dataclass(frozen=True)
class TimedScan:
    number: int
    time: datetime
    readings: Scan


class RunningReactor:
    def __init__(self, seed: int, speed: float, clock: Callable[[], float] = time.monotonic) -> None:
        self.reactor = Reactor(seed)
        self.speed = speed
        self.period = SCAN / speed
        self.scans: deque[TimedScan] = deque(maxlen=KEPT_SCANS)
        self._clock = clock
        self._started, self._started_at = clock(), time.time()
        self._next = 0

    def catch_up(self) -> None:
        """Run the scans that are due. After a long absence only those that would be kept: the plant has settled."""
        due = int((self._clock() - self._started) / self.period) + 1
        for number in range(max(self._next, due - KEPT_SCANS), due):
            stamp = datetime.fromtimestamp(self._started_at + number * self.period, UTC)
            self.scans.append(TimedScan(number, stamp, self.reactor.scan()))
        self._next = due
