"""Stored measurements as the optimiser's. They travel with their JSON undecoded, to spare the API that work."""

import json
from collections.abc import Collection, Iterable, Mapping
from datetime import UTC, datetime
from typing import Any, NamedTuple

from app.optimizer.records import Measurement
from app.plant.paths import Path

CLOCK_TOLERANCE = 300.0
"""Seconds by which a sender's clock may run ahead of ours and still be believed."""


class Packed(NamedTuple):
    id: int
    placed_at: datetime
    received_at: datetime
    content: str

    def without(self, outputs: Collection[str] | None) -> "Packed":
        """For what takes no `Situation` to tell it of withdrawn readings."""
        if not outputs:
            return self
        values = json.loads(self.content)
        kept = {name: value for name, value in values["outputs"].items() if name not in outputs}
        return self._replace(content=json.dumps(values | {"outputs": kept}))


def unpack(rows: Iterable[Packed]) -> list[Measurement]:
    """`rows` are oldest first."""
    unpacked, newest = [], None
    for row in rows:
        values = json.loads(row.content)
        if time := _own_time(row, values):
            # One that was a little ahead is placed by its arrival, and time must not run backwards after it.
            time = newest = max(time, newest or time)
        unpacked.append(
            Measurement(
                id=row.id,
                inputs=values["inputs"],
                outputs=values["outputs"],
                disturbances=values.get("disturbances", {}),
                setpoint_id=values.get("step_id"),
                standard_errors=values.get("standard_errors", {}),
                asked=values.get("asked"),
                seconds_ahead=values.get("seconds_ahead", 0.0),
                time=time,
                path=Path(**values["path"]) if "path" in values else None,
                arrived=row.placed_at if time is None else None,
                beyond=tuple(values.get("beyond", ())),
                may_repeat=tuple(values.get("may_repeat", ())),
            )
        )
    return unpacked


def _own_time(row: Packed, values: Mapping[str, Any]) -> datetime | None:
    """The time that it came with, if that is believed. Its arrival would make setpoints depend on the sender's pace."""
    if "time" in values:  # kept there when it is no earlier than the arrival
        is_believed = values.get("seconds_ahead", 0.0) <= CLOCK_TOLERANCE
        return datetime.fromisoformat(values["time"]).astimezone(UTC) if is_believed else None
    ahead = (row.placed_at - row.received_at).total_seconds()
    # The release that kept no `sent_by` placed a measurement by its own time, even when that lay ahead.
    return row.placed_at if ahead < 0 or ("sent_by" not in values and 0 < ahead <= CLOCK_TOLERANCE) else None
