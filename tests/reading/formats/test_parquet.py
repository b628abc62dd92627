import io
import sys
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pyarrow as arrow
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyarrow import parquet

from app.reading.errors import PastLimitError
from app.reading.formats import parquet as reader
from tests.support.exports import read, refusal, samples, values

TIMES = [datetime(2025, 3, 14, 8, minute, tzinfo=UTC) for minute in range(3)]
EXPECTED = {"TI1": [("2025-03-14T08:00:00", 1.234), ("2025-03-14T08:01:00", None), ("2025-03-14T08:02:00", 2.5)]}
READINGS = [1.234, float("nan"), 2.5]


def saved(**columns):
    parquet.write_table(arrow.table(columns), file := io.BytesIO(), row_group_size=2)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        saved(time=TIMES, TI1=READINGS),
        saved(time=arrow.array(TIMES, arrow.timestamp("ns", "Asia/Tokyo")), TI1=arrow.array(READINGS, arrow.float32())),
        saved(TI1=READINGS, __index_level_0__=[time.replace(tzinfo=None) for time in TIMES]),
        saved(t_stamp=[int(time.timestamp() * 1000) for time in TIMES], TI1=READINGS, spectrum=[[1], [2], [3]]),
        saved(time=TIMES, tag=["TI1"] * 3, value=[1.234, None, 2.5]),
        saved(
            time=TIMES,
            tag=arrow.array(["TI1"] * 3).dictionary_encode(),
            value=[1.234, 0, 2.5],
            good=[True, False, True],
        ),
        saved(
            time=TIMES, tag=[b"TI1"] * 3, value=[Decimal("1.234"), Decimal(0), Decimal("2.5")], quality=[192, 8, 192]
        ),
    ],
    ids=range(7),
)
def test_wide_and_long_tables(content):
    assert samples(content) == EXPECTED


def test_times_with_no_zone_need_one_and_durations_need_a_start():
    assert read(saved(time=[datetime(2025, 3, 14, 8)], TI1=[1.0])).missing_zone
    content = saved(elapsed=[timedelta(minutes=n) for n in range(3)], TI1=READINGS)
    assert samples(content, start_time="2025-03-14T08:00Z") == EXPECTED


def test_a_damaged_or_too_large_file_is_refused(monkeypatch):
    content = saved(time=TIMES, TI1=READINGS)
    assert "damaged or cut short" in str(refusal(content[:-20]))
    monkeypatch.setattr(reader, "MAX_SAMPLES", 2)
    assert isinstance(refusal(content), PastLimitError)


def test_without_pyarrow_the_message_names_the_extra(monkeypatch):
    content = saved(time=TIMES, TI1=READINGS)
    monkeypatch.delitem(sys.modules, reader.__name__)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert "parquet extra" in str(refusal(content))


def test_a_table_whose_first_column_is_called_par1_is_text():
    assert values("PAR1,PAR2\n1,2\n") == {"PAR1": [1], "PAR2": [2]}


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.lists(st.floats(-1e30, 1e30), min_size=3, max_size=3))
def test_any_numbers_come_back_exactly(readings):
    assert values(saved(time=TIMES, TI1=readings)) == {"TI1": readings}
