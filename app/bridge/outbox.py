"""Samples on their way to the service."""

from collections import deque
from datetime import datetime
from typing import Any

CAPACITY = 1_000_000
BATCH = 10_000

Sample = tuple[str, datetime, float | None]


class Outbox:
    """Keeps whole scans, so that the service never sees part of a moment. When full, it drops the oldest."""

    def __init__(self, tags: int, capacity: int = CAPACITY) -> None:
        self._scans: deque[list[Sample]] = deque()
        self._capacity = max(capacity // max(tags, 1), 1)
        self._last_batch_was_full = False
        self.overflowed = False

    @property
    def behind(self) -> bool:
        """Whether the latest batch left some of a backlog."""
        return self._last_batch_was_full and bool(self._scans)

    def add(self, scan: list[Sample]) -> None:
        if scan:
            self._scans.append(scan)
            self._trim()

    def take(self) -> list[list[Sample]]:
        batch: list[list[Sample]] = []
        count = 0
        while self._scans and count < BATCH:
            batch.append(self._scans.popleft())
            count += len(batch[-1])
        self._last_batch_was_full = count >= BATCH
        return batch

    def put_back(self, batch: list[list[Sample]]) -> None:
        self._scans.extendleft(reversed(batch))
        self._trim()

    def _trim(self) -> None:
        while len(self._scans) > self._capacity:
            self._scans.popleft()
            self.overflowed = True


def as_document(batch: list[list[Sample]]) -> dict[str, Any]:
    return {
        "samples": [
            {"tag": tag, "time": time.isoformat(), "value": value, "good": value is not None}
            for scan in batch
            for tag, time, value in scan
        ]
    }
