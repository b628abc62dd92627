"""Details above the header, times in parts or as numbers, zones in headings, and columns that start late."""

import io
from datetime import UTC, datetime, timedelta

import pytest

from app.reading import beyond
from app.reading.errors import ReadError
from app.reading.files import read_export
from app.reading.options import ReadOptions
from app.reading.series import from_datetime

FIRST = datetime(2025, 3, 14, 8, tzinfo=UTC)
TIMES = [FIRST + timedelta(minutes=10 * row) for row in range(30)]


def read(lines, **options):
    return read_export(io.BytesIO("\n".join(lines).encode()), ReadOptions(**options))


def table(heading, spelled, above=(), **options):
    rows = [f"{spelled(time)},{40 + row / 10},{70 - row / 10}" for row, time in enumerate(TIMES)]
    return read([*above, f"{heading},Flow,Temp", *rows], **options)


def check(export, hours_ahead=0):
    assert list(export.tags) == ["Flow", "Temp"] and export.missing_zone is None
    assert export.tags["Flow"].series.times.tolist() == [from_datetime(t - timedelta(hours=hours_ahead)) for t in TIMES]


@pytest.mark.parametrize(
    ("heading", "form"),
    [
        ("Year,Month,Day,Hour,Minute", "{t.year},{t.month},{t.day},{t.hour},{t.minute}"),
        ("#YY,MM,DD,hh,mm", "{t:%y,%m,%d,%H,%M}"),
        ("day,month,year,hour,min,sec", "{t.day}.0,{t:%b},{t.year}.0,{t.hour}.0,{t.minute}.0,0.0"),
        ("Jahr,Monat,Tag,Stunde,Minute", "{t:%Y,%m,%d,%H,%M}"),
        ("Minute,Hour,Day,Month,Year", "{t:%M,%H,%d,%m,%Y}"),
        ("Date,Hour,Minute", "{t:%Y-%m-%d,%H,%M}"),
        ("Year,Month,Day,Time", "{t:%Y,%m,%d,%H:%M}"),
    ],
)
def test_times_are_put_together_from_their_parts(heading, form):
    check(table(heading, lambda t: form.format(t=t), time_zone="UTC"))


def test_a_part_may_name_the_zone_and_a_wrong_one_is_reported():
    check(table("Year,Month,Day,Hour (UTC),Minute", lambda t: f"{t:%Y,%m,%d,%H,%M}", time_zone="Asia/Tokyo"))
    with pytest.raises(ReadError, match="Line 5"):
        table("Year,Month,Day,Hour,Minute", lambda t: f"{t:%Y},{13 if t == TIMES[3] else 3},{t:%d,%H,%M}")


def test_a_row_of_totals_under_times_in_parts_is_left_out():
    rows = [f"{time:%d,%m,%Y,%H,%M},40.5,70.5" for time in TIMES]
    check(read(["Day,Month,Year,Hour,Minute,Flow,Temp", *rows, "Total,90,60750,300,750,1215,2115"], time_zone="UTC"))


def test_beside_whole_times_such_columns_are_tags():
    export = table("Time,Year,Month,Day,Hour", lambda t: f"{t.isoformat()},{t:%Y,%m,%d,%H}")
    assert list(export.tags) == ["Year", "Month", "Day", "Hour", "Flow", "Temp"]


@pytest.mark.parametrize(
    "above",
    [
        ["Source,Site No,Town,Region,Lat,Long,Height,Flow Units,Temp Units", "LOG3,77,-,-,51.5,7.4,90,m3/h,degC"],
        ["Exported,Site,Lat", "2025-04-01 12:00,77,51.5"],
        ["Export of a logger", "Name,Lat,Long", "North,51.5,7.4", "South,50.1,7.2", ""],
    ],
)
@pytest.mark.parametrize(
    ("heading", "form"), [("Time", "%Y-%m-%d %H:%M"), ("Year,Month,Day,Hour,Minute", "%Y,%m,%d,%H,%M")]
)
def test_a_block_of_details_is_not_taken_for_the_header(above, heading, form):
    check(table(heading, lambda t: t.strftime(form), above, time_zone="UTC"))


def test_a_remark_among_the_first_rows_is_no_header():
    rows = [f"{time.isoformat()},{40 + row}" for row, time in enumerate(TIMES)]
    assert len(read(["Time,Flow", *rows[:3], "Note,restarted", *rows[3:]]).tags["Flow"].series) == 30


@pytest.mark.parametrize("heading", ["unixtimestamp", "epoch_s", "SampleTimeMs", "recorded_at", "POSIX", "logdate"])
@pytest.mark.parametrize("per_second", [1, 1000])
def test_unix_numbers_are_times_under_any_heading_that_names_one_and_in_any_column(heading, per_second):
    rows = [f"{40 + row / 10},{int(time.timestamp()) * per_second},70.5" for row, time in enumerate(TIMES)]
    check(read([f"Flow,{heading},Temp", *rows]))


@pytest.mark.parametrize(
    ("heading", "hours_ahead"),
    [
        *((heading, 0) for heading in ("timeutc", "DATETIMEUTC", "utctimestamp", "time.gmt", "Time_Z", "ts_utc")),
        *((heading, 1) for heading in ("TIMECET", "time_cet", "time_utc_plus_1", "Time+01:00", "time_europe_berlin")),
        ("timestamp_utc_minus_5", -5),
    ],
)
def test_a_zone_in_a_heading_counts_however_it_is_joined_on(heading, hours_ahead):
    check(table(heading, lambda t: f"{t:%Y-%m-%d %H:%M}", time_zone="Asia/Tokyo"), hours_ahead)


@pytest.mark.parametrize("blank", [250, 3000])
@pytest.mark.parametrize(
    ("header", "late"),
    [
        ("Time,Flow,Late", "{v}"),
        ("Time,Value,Late", "{v}"),
        ("Time,Flow,Late Time,Late", "{t},{v}"),
    ],
)
def test_a_column_whose_first_rows_are_blank_is_read(blank, header, late):
    times = [FIRST + timedelta(minutes=row) for row in range(blank + 10)]
    cells = [late.format(t=(time + timedelta(seconds=7)).isoformat(), v=2.5) for time in times]
    cells[:blank] = ["," * late.count(",")] * blank
    export = read([header, *(f"{time.isoformat()},40.5,{cell}" for time, cell in zip(times, cells, strict=True))])

    assert export.tags["Late"].series.values.tolist() == [2.5] * 10
    assert export.tags["Late"].series.times[0] == from_datetime(times[blank]) + 7_000_000 * ("{t}" in late)


def test_a_result_beyond_a_range_keeps_its_end_and_its_side_unless_its_quality_is_bad():
    cells = ["1,5;Good", ">2,0;Good", "< 0,05;Good", "≤-3;Good", ">2,0;Bad", "<LOD;Good"]
    export = read(
        ["Tag;Time;Value;Quality", *(f"A;{t.isoformat()};{cell}" for t, cell in zip(TIMES, cells, strict=False))]
    )

    values = export.tags["A"].series.values
    assert [beyond.written(value) for value in values[beyond.are_beyond(values)]] == [">2.0", "<0.05", "<-3.0"]
