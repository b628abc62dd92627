"""Raw samples, and the record of which data has become measurements. Times are microseconds since 1970.

A tag's samples lie in blocks that do not overlap, so a year of minutes is thousands of rows and not millions.
Callers hold the plant's lock while they write.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import (
    BigInteger,
    Column,
    Connection,
    Index,
    Integer,
    LargeBinary,
    Table,
    Text,
    bindparam,
    delete,
    func,
    insert,
    select,
)

from app.store.columns import UtcTime
from app.store.tables import metadata, plant_key

Arrays = tuple[NDArray[np.int64], NDArray[np.float64]]

BLOCK_SAMPLES = 2048
# A block never crosses a day, so that a rare tag's new samples do not keep its old ones alive.
_DAY = 86_400_000_000
_SAMPLE = np.dtype([("time", "<i8"), ("value", "<f8")])
_AT_A_TIME = 500

sample_blocks = Table(
    "sample_blocks",
    metadata,
    plant_key(),
    Column("tag", Text, primary_key=True),
    Column("first_time", BigInteger, primary_key=True, autoincrement=False),
    Column("last_time", BigInteger, nullable=False),
    Column("received_at", UtcTime, nullable=False),
    Column("samples", LargeBinary, nullable=False),  # pairs of time and value; a bad one is NaN, as in `reading.beyond`
    Index(None, "plant_id", "received_at"),
)

steady_periods = Table(
    "steady_periods",
    metadata,
    plant_key(),
    Column("end_time", BigInteger, primary_key=True, autoincrement=False),
    Column("start_time", BigInteger, nullable=False),
    Column("measurement_id", Integer, nullable=False),
)

used_marks = Table(
    "used_marks",
    metadata,
    plant_key(),
    Column("mark", Text, primary_key=True),
    Column("measurement_id", Integer, nullable=False),
)

_blocks = sample_blocks.c
_of_tag = (_blocks.plant_id == bindparam("plant")) & (_blocks.tag == bindparam("key"))
_starts = select(_blocks.first_time).where(_of_tag).correlate(None)
_before = (
    _starts.where(_blocks.first_time <= bindparam("start", type_=BigInteger))
    .order_by(_blocks.first_time.desc())
    .limit(1)
)
_after = _starts.where(_blocks.first_time > bindparam("end", type_=BigInteger)).order_by(_blocks.first_time).limit(1)
_lowest = func.coalesce(
    _before.offset(1).scalar_subquery(), _before.scalar_subquery(), bindparam("start", type_=BigInteger)
)
_highest = func.coalesce(_after.scalar_subquery(), bindparam("end", type_=BigInteger))
_around = (
    select(_blocks.first_time, _blocks.last_time, _blocks.samples)
    .where(_of_tag, _blocks.first_time.between(_lowest, _highest))
    .order_by(_blocks.first_time)
)


@dataclass(frozen=True)
class Block:
    first_time: int
    last_time: int
    samples: bytes


def blocks_around(connection: Connection, plant_id: str, tag: str, start: int, end: int) -> list[Block]:
    """The blocks of a span, with their neighbours on both sides."""
    return [
        Block(*row) for row in connection.execute(_around, {"plant": plant_id, "key": tag, "start": start, "end": end})
    ]


def unpack(blocks: Iterable[Block]) -> Arrays:
    pairs = np.frombuffer(b"".join(block.samples for block in blocks), dtype=_SAMPLE)
    return pairs["time"].astype(np.int64), pairs["value"].astype(np.float64)


def open_to(blocks: Iterable[Block], first: int, last: int) -> list[Block]:
    """Of neighbouring blocks, those that new samples in this span have to be merged with."""

    def has_room(block: Block) -> bool:
        return len(block.samples) < BLOCK_SAMPLES * _SAMPLE.itemsize and block.last_time // _DAY == first // _DAY

    started = [block for block in blocks if block.first_time <= last]
    earlier = [block for block in started if block.last_time < first]
    overlapping = started[len(earlier) :]
    return overlapping or [block for block in earlier[-1:] if has_room(block)]


def replace_blocks(
    connection: Connection, plant_id: str, changes: Mapping[str, tuple[list[Block], Arrays]], now: datetime
) -> None:
    """For each tag, put ordered samples in the place of the blocks that they include."""
    stale, fresh = [], []
    for tag, (blocks, (times, values)) in changes.items():
        pairs = np.empty(len(times), dtype=_SAMPLE)
        pairs["time"], pairs["value"] = times, values
        days = np.split(pairs, np.flatnonzero(np.diff(times // _DAY)) + 1)
        parts = [day[start : start + BLOCK_SAMPLES] for day in days for start in range(0, len(day), BLOCK_SAMPLES)]
        wanted = {Block(int(part["time"][0]), int(part["time"][-1]), part.tobytes()) for part in parts}
        stale += [{"plant": plant_id, "key": tag, "first": block.first_time} for block in set(blocks) - wanted]
        fresh += [{"plant_id": plant_id, "tag": tag, "received_at": now, **vars(b)} for b in wanted - set(blocks)]
    if stale:
        connection.execute(delete(sample_blocks).where(_of_tag, _blocks.first_time == bindparam("first")), stale)
    if fresh:
        connection.execute(insert(sample_blocks), fresh)


def delete_received_before(connection: Connection, plant_id: str, moment: datetime) -> None:
    connection.execute(delete(sample_blocks).where(_blocks.plant_id == plant_id, _blocks.received_at < moment))


def oldest_arrivals(connection: Connection) -> dict[str, datetime]:
    """For each plant that has samples, when its oldest arrived."""
    query = select(_blocks.plant_id, func.min(_blocks.received_at)).group_by(_blocks.plant_id)
    return {row[0]: row[1] for row in connection.execute(query)}


def extents(connection: Connection, plant_id: str) -> list[tuple[str, int, int, int]]:
    """The tag, the first and last time, and the count of samples of each block, oldest first."""
    count = func.length(_blocks.samples) // _SAMPLE.itemsize
    query = select(_blocks.tag, _blocks.first_time, _blocks.last_time, count).where(_blocks.plant_id == plant_id)
    return [(row[0], row[1], row[2], row[3]) for row in connection.execute(query.order_by(_blocks.first_time))]


def periods_between(connection: Connection, plant_id: str, start: int, end: int) -> dict[int, tuple[int, int]]:
    """By measurement: the periods that end in a span, and the next one, which may reach back into it."""
    periods = steady_periods.c
    query = select(steady_periods).where(periods.plant_id == plant_id).order_by(periods.end_time)
    inside = connection.execute(query.where(periods.end_time.between(start, end))).all()
    following = connection.execute(query.where(periods.end_time > end).limit(1)).all()
    return {row.measurement_id: (row.start_time, row.end_time) for row in (*inside, *following)}


def find_marks(connection: Connection, plant_id: str, marks: Collection[str]) -> dict[str, int]:
    """Those that are taken, each with its measurement."""
    query = select(used_marks.c.mark, used_marks.c.measurement_id).where(used_marks.c.plant_id == plant_id)
    rows = (row for some in _groups(marks) for row in connection.execute(query.where(used_marks.c.mark.in_(some))))
    return {row.mark: row.measurement_id for row in rows}


def release(connection: Connection, plant_id: str, measurement_ids: Collection[int]) -> None:
    """Free the periods and marks of these measurements for others."""
    for table in (steady_periods, used_marks):
        for some in _groups(measurement_ids):
            connection.execute(delete(table).where(table.c.plant_id == plant_id, table.c.measurement_id.in_(some)))


def _groups(items: Collection[Any]) -> Iterator[list[Any]]:
    listed = list(items)
    return (listed[start : start + _AT_A_TIME] for start in range(0, len(listed), _AT_A_TIME))


def record_use(
    connection: Connection, plant_id: str, periods: Mapping[tuple[int, int], int], marks: Mapping[str, int]
) -> None:
    """Note which measurement each period and each mark became."""
    if periods:
        rows = [
            {"plant_id": plant_id, "start_time": start, "end_time": end, "measurement_id": measurement_id}
            for (start, end), measurement_id in periods.items()
        ]
        connection.execute(insert(steady_periods), rows)
    if marks:
        rows = [{"plant_id": plant_id, "mark": mark, "measurement_id": number} for mark, number in marks.items()]
        connection.execute(insert(used_marks), rows)
