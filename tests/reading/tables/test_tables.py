import gzip
import io
import math
import zipfile
from datetime import date, datetime, time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.reading.errors import PastLimitError, ReadError
from app.reading.formats import decoding
from app.reading.tables import table
from tests.support.exports import read, refusal, samples, workbook

CLEAN = "Time,Flow,Temp\n2025-03-14 08:00:00,12.5,1081.25\n2025-03-14 08:01:00,13,1081.5\n"
EXPECTED = {
    "Flow": [("2025-03-14T08:00:00", 12.5), ("2025-03-14T08:01:00", 13.0)],
    "Temp": [("2025-03-14T08:00:00", 1081.25), ("2025-03-14T08:01:00", 1081.5)],
}
HEAD, *BODY = CLEAN.splitlines(keepends=True)
ROWS = "".join(BODY)
SEMICOLONS = CLEAN.replace(",", ";")

SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac": CLEAN.replace("\n", "\r"),
    "semicolons with points": SEMICOLONS,
    "decimal commas": SEMICOLONS.replace(".", ","),
    "thousands points": SEMICOLONS.replace(".", ",").replace("1081", "1.081"),
    "thousands spaces": SEMICOLONS.replace(".", ",").replace("1081", "1\u00a0081"),
    "thousands commas": CLEAN.replace("1081.25", '"1,081.25"'),
    "quoted decimal commas": CLEAN.replace("12.5", '"12,5"')
    .replace("1081.25", '"1081,25"')
    .replace("1081.5", '"1081,5"'),
    "bars": CLEAN.replace(",", "|"),
    "aligned": HEAD.replace(",", "    ") + "-----  -----  -----\n" + ROWS.replace(",", "   "),
    "spaces": CLEAN.replace(",", " , "),
    "sep line": "sep=;\n" + SEMICOLONS,
    "title": "Unit 3, daily report\n\n" + CLEAN,
    "padded title": "Report,,\n,,\n" + CLEAN,
    "export details": "Exported,2025-03-15 09:00\nRows,2\n" + CLEAN,
    "comments": "# exported 2025\n" + HEAD + BODY[0] + "# pump 2 started, 08:00, by hand, twice\n" + BODY[1],
    "group names": ",Feed,Reactor\n" + CLEAN,
    "units": HEAD + ",m3/h,degC\n" + ROWS,
    "descriptions and units": HEAD + ",Feed to the unit,Outlet\n,m3/h,degC\n" + ROWS,
    "labelled header rows": "Tag,Flow,Temp\nDescription,Feed,Outlet\nUnit,t,K\n" + ROWS,
    "no time header": ",Flow,Temp\n,m3/h,degC\n" + ROWS,
    "blank rows": HEAD + "\n" + BODY[0] + ",,\n  \n" + BODY[1] + ",,\n\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "totals": CLEAN + "Total,25.5,2162.75\n2 rows\n",
    "joined files": HEAD + BODY[0] + "\ufeff" + HEAD + BODY[1],
    "comment column": "Time,Flow,Temp,Note\n" + BODY[0].strip() + ',"a, b\nc"\n' + BODY[1],
    "index column": ",Time,Flow,Temp\n0," + BODY[0] + "1," + BODY[1],
    "a date that is no time axis": "Time,Flow,Calibrated,Temp\n" + ROWS.replace(",10", ",2024-12-31,10"),
    "currency": CLEAN.replace("1081", "$1081"),
    "time last": "Flow,Temp,Time\n12.5,1081.25,2025-03-14 08:00\n13,1081.5,2025-03-14 08:01\n",
    "date and clock apart": CLEAN.replace("Time", "Date,Time").replace("14 08", "14,08"),
    "units in cells": CLEAN.replace("12.5", "12.5 m3/h").replace(",13,", ",13 m3/h,"),
    "full-width digits": CLEAN.replace("13", "\uff11\uff13"),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_file_reads_the_same_however_it_was_saved(content):
    assert samples(content) == EXPECTED


def test_units_come_from_the_header_or_the_row_below():
    export = read("Time,Flow (m3/h),Temp\n,,[°C]\n".encode("cp1252") + ROWS.encode())
    assert {name: data.unit for name, data in export.tags.items()} == {"Flow (m3/h)": "m3/h", "Temp": "°C"}
    assert "Windows-1252" in export.notes[0]


def test_another_code_page_is_asked_for():
    content = CLEAN.replace("Flow", "Расход").encode("cp1251")
    assert refusal(content).option == "encoding"
    assert list(read(content, encoding="cp1251").tags) == ["Расход", "Temp"]


def test_each_tag_may_have_its_own_time_column():
    content = "Time,A,Time,B\n14-Mar-25 08:00:00,1,14-Mar-25 08:00:30,2\n,,14-Mar-25 08:02:00,3\n"
    assert samples(content) == {
        "A": [("2025-03-14T08:00:00", 1)],
        "B": [("2025-03-14T08:00:30", 2), ("2025-03-14T08:02:00", 3)],
    }


def test_of_two_spellings_of_the_time_the_one_with_a_zone_is_used():
    export = read("Local time,Time (UTC),A\n2025-03-14 09:00,2025-03-14 08:00,1\n")
    assert (export.details["time_column"], export.missing_zone) == ("Time (UTC)", None)


def test_text_in_place_of_a_number_is_bad_and_a_blank_is_nothing():
    cells = [
        "1",
        "[-11059] No Good Data For Calculation",
        "Comm Fail",
        "#VALUE!",
        "nan",
        "inf",
        "1_0",
        "1e999",
        "",
        "2",
    ]
    export = read("Time,A,B\n" + "".join(f"14-Mar-25 08:0{i}:00,{cell},1\n" for i, cell in enumerate(cells)))
    values = export.tags["A"].series.values
    assert [value for value in values if not math.isnan(value)] == [1, 2]
    assert (len(values), export.tags["A"].bad_reasons["Comm Fail"]) == (9, 1)


def column(cells, separator):
    return f"Time{separator}A\n" + "".join(f'2025-03-14 08:0{i}{separator}"{c}"\n' for i, c in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "separator", "expected"),
    [
        (["1.234", "2.500"], ",", [1.234, 2.5]),
        (["1.234", "2.500"], ";", [1.234, 2.5]),
        (["1,234", "2,500"], ";", [1.234, 2.5]),
        (["1,234", "0,5"], "\t", [1.234, 0.5]),
        (["1,234", "987.5"], ",", [1234, 987.5]),
        (["1.234", "1.300,5"], ";", [1234, 1300.5]),
        (["1,234", "1,234,567"], "\t", [1234, 1234567]),
    ],
)
def test_the_file_settles_what_a_mark_means(cells, separator, expected):
    assert read(column(cells, separator)).tags["A"].series.values.tolist() == expected


@pytest.mark.parametrize(
    ("cells", "separator", "by_point", "by_comma"),
    [(["1,012", "987"], ",", 1012, 1.012), (["1.012", "987"], ";", 1.012, 1012), (["1.012", "12,5"], ";", 1.012, 1012)],
)
def test_a_mark_that_could_be_either_is_asked_for(cells, separator, by_point, by_comma):
    content = column(cells, separator)
    assert f"Line 2: '{cells[0]}'" in str(refusal(content))
    assert refusal(content).explain(as_flag=True).endswith("Set --decimal to point or comma.")
    assert [read(content, decimal=d).tags["A"].series.values[0] for d in ("point", "comma")] == [by_point, by_comma]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (HEAD, "no rows of data"),
        (ROWS, "before any header"),
        (CLEAN.replace("12.5", "12,5"), "Line 2 has 4 cells"),
        (CLEAN.replace("12.5", '"12.5'), "Line 2 opens a quote"),
        (CLEAN.replace("03-14 08:01", "02-31 08:01"), "Line 3: '2025-02-31 08:01:00' is not a date"),
        (CLEAN + "Time,Temp,Flow\n" + ROWS, "Line 4 starts another table"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "old .xls"),
        (CLEAN.replace("Flow", "Débit").encode() + b"\xe9", "neither UTF-8 nor Western"),
        (b"PK\x03\x04junk", "damaged"),
        (b"\x1f\x8bjunk", "damaged"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR" + bytes(range(256)), "not a text file"),
        ("<!DOCTYPE html><title>Sign in</title>", "web page"),
    ],
)
def test_a_broken_file_is_refused_with_its_cause(content, cause):
    assert cause in str(refusal(content))


def test_a_first_row_with_no_time_is_reported():
    assert "the first at line 2" in read(HEAD + "?,1,2\n" + ROWS).notes[0]


def test_a_last_line_that_was_cut_is_left_out():
    export = read(CLEAN + "2025-03-14 08:02:00,1")
    assert len(export.tags["Flow"].series) == 2
    assert "cut short" in export.notes[0]


def test_columns_with_one_name_are_not_mixed():
    assert list(read(CLEAN.replace("Flow", "Temp")).tags) == ["Temp #1", "Temp #2"]


def test_the_plants_tags_or_an_option_pick_the_header():
    content = "Time,FI1,TI2\n" + CLEAN
    assert list(read(content, wanted={"fi1"}).tags) == list(read(content, header_row=1).tags) == ["FI1", "TI2"]


def test_a_long_file_is_read_in_blocks_like_a_short_one(monkeypatch):
    monkeypatch.setattr(table, "_CELLS_AT_A_TIME", 4)
    cells = ["0,5", "1,25", "1,234", "", "Bad", "7", "1.000,5", "2,5"]
    values = read(column(cells, ";")).tags["A"].series.values
    assert values.tolist() == pytest.approx([0.5, 1.25, 1.234, math.nan, 7, 1000.5, 2.5], nan_ok=True)


SHEET = [
    ["Time", "Flow", "Temp"],
    [datetime(2025, 3, 14, 8), 12.5, 1081.25],
    [datetime(2025, 3, 14, 8, 1), 13, "1081,5"],
]


def test_the_sheet_with_data_is_found():
    assert samples(workbook(Notes=[["Unit 3"], ["Revision", 2]], Data=[["Report"], [], *SHEET])) == EXPECTED


def test_a_workbooks_numbers_and_clocks_are_taken_as_they_are():
    content = workbook(Data=[["Day", "Time", "A", "B"], [date(2025, 3, 4), time(8, 30), 1.234, "2,5"]])
    assert samples(content) == {"A": [("2025-03-04T08:30:00", 1.234)], "B": [("2025-03-04T08:30:00", 2.5)]}


def test_a_workbooks_last_column_needs_no_name():
    assert samples(workbook(Data=[["A"], [1.5, datetime(2025, 3, 4, 8)]])) == {"A": [("2025-03-04T08:00:00", 1.5)]}


def test_two_sheets_of_data_are_asked_about():
    content = workbook(March=SHEET, April=SHEET)
    assert (refusal(content).option, refusal(content).choices) == ("sheet", ["March", "April"])
    assert samples(content, sheet="april") == EXPECTED


def test_what_unpacks_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(decoding, "MAX_UNPACKED_BYTES", 100_000)
    with zipfile.ZipFile(book := io.BytesIO(workbook(Data=SHEET)), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", " " * 200_000)
    for content in (gzip.compress(CLEAN.encode() * 2000), book.getvalue()):
        with pytest.raises(PastLimitError, match="unpacks to more"):
            read(content)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.lists(st.floats(-1e30, 1e30), min_size=1, max_size=9),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", ","), ("\t", ".")]),
)
def test_any_numbers_come_back_exactly_or_are_asked_about(values, dialect):
    separator, mark = dialect
    content = column([repr(value).replace(".", mark) for value in values], separator)
    try:
        assert read(content).tags["A"].series.values.tolist() == values
    except ReadError as error:
        assert error.option == "decimal"


PIECES = [
    *',;\t"\n\n\n #{}[]:',
    "Time",
    "Tag",
    "Value",
    "Quality",
    "A",
    "2025-03-14",
    "1/2/25",
    "08:00",
    "1,5",
    "0",
    "1e9",
]


@settings(derandomize=True, max_examples=400, deadline=None)
@given(st.sampled_from(["", HEAD, CLEAN, "Time,Tag,Value,Quality\n"]), st.lists(st.sampled_from(PIECES), max_size=30))
def test_any_text_is_read_or_refused_but_never_crashes(start, pieces):
    try:
        export = read(start + "".join(pieces))
    except ReadError as error:
        assert str(error).endswith(".")
    else:
        assert all(len(data.lines) == len(data.series.values) == len(data.series) for data in export.tags.values())
