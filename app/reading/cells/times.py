"""A column of times. Day against month is settled once the whole column has been seen."""

from array import array
from collections.abc import Sequence
from itertools import compress
from operator import ne

import numpy as np

from app.plant.signals import find_zone
from app.reading.cells import stamps
from app.reading.cells.zone_names import StatedZone, may_go_by, offset_meant
from app.reading.cells.zones import to_utc
from app.reading.errors import ReadError, quote
from app.reading.options import DateOrder, ReadOptions
from app.reading.series import DAY, Export, Indexes, Times, to_datetime

_COUNTED = stamps.Date({"dmy": 0, "mdy": 0, "ymd": 0})
_NOT_A_TIME = (-1, 0, 0)
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def _zone_meant(stated: StatedZone | None, given: str | None, midnights: Times) -> str | None:
    """The file's word outranks the user's, which is for times that name no zone."""
    if stated is None or stated.abbreviation is None:
        return stated.name if stated else given
    days = [to_datetime(midnight, zoned=False) for midnight in midnights.tolist()]
    if given and may_go_by(find_zone(given), stated.abbreviation, days[0].year):
        return given
    offset = offset_meant(stated.abbreviation, days)
    if given and not offset:
        cause = f"The file says that its times are in {stated.abbreviation}, which {given} is not."
        raise ReadError(cause, "time_zone", example="Europe/Berlin, America/Chicago or +01:00")
    return offset


class TimeColumn:
    def __init__(self, place: str) -> None:
        self._place = place
        self._dates = [_COUNTED]
        self._first_seen = [(0, "")]
        self._date_ids: dict[str, int] = {}
        self._orders: list[DateOrder] = ["dmy", "mdy", "ymd"]
        self._row_dates = array("i")
        self._clocks = array("q")
        self._offsets = array("h")
        self._lines = array("i")
        self._first_without_zone: tuple[int, str] | None = None
        self._has_clocks = False

    @property
    def lines(self) -> Indexes:
        return np.frombuffer(self._lines, dtype=np.int32)

    def read(self, cells: Sequence[str], lines: Sequence[int]) -> list[int]:
        """Keep the cells that are times. Returns the positions of the others."""
        if not cells:
            return []
        # A long table repeats each time for every tag, so only the first of each run is read.
        starts = list(compress(range(len(cells)), map(ne, cells, [None, *cells])))
        runs = np.array([self._read_cell(cells[i], lines[i]) or _NOT_A_TIME for i in starts], dtype=np.int64)
        dates, clocks, offsets = np.repeat(runs, np.diff([*starts, len(cells)]), axis=0).T
        kept = dates >= 0
        self._row_dates.frombytes(dates[kept].astype(np.int32).tobytes())
        self._clocks.frombytes(clocks[kept].tobytes())
        self._offsets.frombytes(offsets[kept].astype(np.int16).tobytes())
        self._lines.frombytes(np.array(lines, dtype=np.int32)[kept].tobytes())
        others: list[int] = np.flatnonzero(~kept).tolist()
        return others

    def take_hint(self, cell: str, serial: float) -> None:
        """Learn the order from a second spelling of the same time, as a spreadsheet's day number."""
        if date := stamps.read_date(stamps.split(cell)[0]):
            matching = [order for order in self._orders if date.days.get(order) == stamps.day_of_serial(serial)]
            self._orders = matching or self._orders

    def finish(self, options: ReadOptions, export: Export, stated: StatedZone | None, tags: Indexes | None) -> Times:
        """The kept cells' times, in UTC if the zone is known. In a long table, `tags` tells the rows' tags apart."""
        order = self._settle_order(options.date_order, export)
        times = np.frombuffer(self._clocks, dtype=np.int64)
        midnights = np.array([date.days[order] * DAY for date in self._dates], dtype=np.int64)
        times += midnights[np.frombuffer(self._row_dates, dtype=np.int32)]
        self._row_dates = array("i")
        offsets = np.frombuffer(self._offsets, dtype=np.int16)
        local = offsets <= stamps.NAMED_ZONE
        for offset in np.unique(offsets[~local]).tolist():
            times[offsets == offset] -= offset * 60_000_000
        if self._first_without_zone is None:
            return times
        line, cell = self._first_without_zone
        if abbreviation := stamps.zone_abbreviation(cell):
            stated = StatedZone(abbreviation=abbreviation)
        if zone := _zone_meant(stated, options.time_zone, midnights[1:] if len(midnights) > 1 else times[:1]):
            export.details["time_zone"] = zone
            if options.time_zone and find_zone(zone) != find_zone(options.time_zone):
                export.notes.append(f"The file gives its own zone, {zone}, so {options.time_zone} was not used.")
            to_utc(times, local, self.lines, tags, find_zone(zone), options.repeated_hour, self._place)
            return times
        cause = f"{self._place} {line}: {quote(cell)} does not say its offset from UTC"
        if not local.all():
            raise ReadError(f"{cause}, but other times do.", "time_zone", example="Europe/Berlin or UTC")
        if self._has_clocks:
            export.missing_zone = ReadError(f"{cause}.", "time_zone", example="Europe/Berlin or UTC")
        else:
            export.dates_only = True
        return times

    def _read_cell(self, cell: str, line: int) -> tuple[int, int, int] | None:
        day, clock_text = stamps.split(cell)
        clock = stamps.read_clock(clock_text)
        date_id = self._date_ids.get(day)
        if date_id is None and not clock_text and (count := stamps.read_count(day)):
            date_id, clock = 0, count
        if clock is None:
            return None
        if date_id is None:
            date = stamps.read_date(day)
            if date is None:
                return None
            date_id = self._date_ids[day] = len(self._dates)
            self._dates.append(date)
            self._first_seen.append((line, day))
        if clock[1] <= stamps.NAMED_ZONE:
            self._first_without_zone = self._first_without_zone or (line, cell.strip())
            self._has_clocks = self._has_clocks or clock[0] % DAY != 0
        return date_id, clock[0], clock[1]

    def _settle_order(self, given: DateOrder | None, export: Export) -> DateOrder:
        orders = [given] if given else self._orders
        for date, (line, text) in zip(self._dates, self._first_seen, strict=True):
            fitting = [order for order in orders if order in date.days]
            if not fitting:
                source = "" if given else ", as the dates before it are"
                cause = f"{self._place} {line}: {quote(text)} is no date when read {_ORDER_NAMES[orders[0]]}{source}."
                raise ReadError(cause, "date_order" if given else None, list(date.days))
            orders = fitting
        if len(orders) > 1 and "dmy" in orders and any(date.dotted for date in self._dates):
            orders = [order for order in orders if order != "mdy"]
        # 15/12/04 could have its year first, but that is rare: it stays in only if it brings the dates far closer.
        if len(orders) > 1 and "ymd" in orders and self._span("ymd") * 10 >= min(map(self._span, orders[:-1])):
            orders = orders[:-1]
        for date, (line, text) in zip(self._dates, self._first_seen, strict=True):
            if len({date.days[order] for order in orders}) > 1:
                ways = " or ".join(_ORDER_NAMES[order] for order in orders)
                cause = f"{self._place} {line}: {quote(text)} can be read {ways}, and no date in the file settles it."
                raise ReadError(cause, "date_order", orders)
        if any(len(date.days) < 3 or len(set(date.days.values())) > 1 for date in self._dates):
            export.details["date_order"] = orders[0]
        return orders[0]

    def _span(self, order: DateOrder) -> int:
        days = [date.days[order] for date in self._dates[1:]] or [0]
        return max(days) - min(days)
