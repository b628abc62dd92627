"""Cells that look like a reading and are none, or are another than they seem."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.exports import read, refusal, timed, values, workbook


def column(*cells, **options):
    return values(timed("Time;A", *cells, separator=";"), **options).get("A")


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.25", "(0.75)", "0.50-"], [1.25, -0.75, -0.5]),
        (["(1,5)", "1.234,50-", "2,5", "3 -"], [-1.5, -1234.5, 2.5, -3]),
        (["$1.50", "($2.50)", "\u20130.5"], [1.5, -2.5, -0.5]),
        (["1.5", "(-2)", "--3", "4-5", "(true)", "(2 pumps)", "-"], [1.5, *[None] * 6]),
    ],
)
def test_negative_numbers_as_accountants_write_them(cells, expected):
    assert column(*cells) == expected


@pytest.mark.parametrize("options", [{}, {"decimal": "comma"}])
@pytest.mark.parametrize("place", range(3))
def test_a_number_with_several_decimal_marks_is_damaged(place, options):
    cells, expected = ["1010,5", "1012,25"], [1010.5, 1012.25]
    cells.insert(place, "9,987,125")
    expected.insert(place, None)
    assert column(*cells, **options) == expected


def test_other_columns_show_that_a_number_is_damaged():
    content = timed("Time;A;B", "10.123.456;81.5", "9.987.125;81.7", separator=";")
    assert values(content) == {"A": [None, None], "B": [81.5, 81.7]}
    assert values(content.replace("81.", "81,"))["A"] == [10_123_456, 9_987_125]
    assert refusal(timed("Time;A;B", "10.5;81,5", "9.987.125;81,7", separator=";")).option == "decimal"


RECORDER = """YREC
Extra Data\tMeas\tMax\tPlusOver\t{over}\tMinusOver\t-{over}
Ch\t0001\t0002
Unit\tdegC\tdegC
Sampling Data
2025/03/14 08:00:00\t81.5\t-{over}
2025/03/14 08:02:00\t{over}\t-{over}
2025/03/14 08:04:00\t81.6\t60.3
"""


@pytest.mark.parametrize("over", ["999999999", "12345"])
def test_a_mark_that_the_header_declares_is_bad(over):
    assert values(RECORDER.format(over=over)) == {"0001": [81.5, None, 81.6], "0002": [None, None, 60.3]}


@pytest.mark.parametrize("detail", ["# missing value: -777", "NODATA_value,-777", "Fill value=-777.0"])
def test_other_ways_to_declare_a_mark(detail):
    assert values(f"{detail}\n" + timed("Time,A", 5, -777)) == {"A": [5, None]}


@pytest.mark.parametrize(
    "mark", ["-9999", "9999.9", "-999", "-999.25", "32767", "-32768", "65535", "9.9E+37", "-3.4e38"]
)
def test_a_usual_mark_far_from_the_readings_is_bad(mark):
    assert column("81.5", mark, "81.6", mark) == [81.5, None, 81.6, None]


@pytest.mark.parametrize("cells", [[9990, 9999, 9995], [20, 9999, 7000], [9999, 9999], [100, 999, 101], [5, 7777, 6]])
def test_such_a_number_among_its_like_is_a_reading(cells):
    assert column(*cells) == cells


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.02 K", "998", "1.01 K"], [None, 998, None]),
        (["998", "1.02 K"], [998, None]),
        (["1.02k", "998"], [None, 998]),
        (["1.5 Mil", "998000"], [None, 998_000]),
        (["998 K", "1.02 M"], [None, None]),
        (["1.02 kW", "998"], [None, 998]),
        (["75%", "0.741"], [None, 0.741]),
        (["75%", "74.1"], [75, 74.1]),
        (["300.5 K", "301"], [300.5, 301]),
        (["300.5 K", "301 K", "0"], [300.5, 301, 0]),
    ],
)
def test_a_suffix_that_scales_makes_a_value_bad_and_a_unit_does_not(cells, expected):
    assert column(*cells) == expected


@pytest.mark.parametrize(
    "cells",
    [["1 INLET", "1 OUTLET", "2 INLET"], ["1 Inlet", "2 Inlet"], ["101A", "101B"], ["1st", "2nd"], ["3 top", "3 mid"]],
)
def test_labels_that_start_with_a_number_are_text(cells):
    assert column(*cells) is None


@pytest.mark.parametrize("unit", ["A", "PSIG", "Celsius", "Nm3/h", "bbl", "crates", "NTU"])
def test_whole_numbers_with_a_unit_are_readings(unit):
    assert column(f"12 {unit}", f"13 {unit}", "0 Bad") == [12, 13, None]


@pytest.mark.parametrize(
    ("others", "number_format", "expected", "note"),
    [
        ([73.5, 74.1], "0%", 75, "read as 75,"),
        ([0.735, 0.741], "0.0%", 0.75, "read as 0.75."),
        ([None, None], "0.00%;[Red]-0.00%", 0.75, "read as 0.75."),
        ([73.5, 74.1], '0.00"%"', 0.75, None),
    ],
)
def test_a_cell_formatted_as_a_percentage_is_read_like_its_neighbours(others, number_format, expected, note):
    rows = [["feed", "yield"], [10, 0.75], *([11, other] for other in others)]
    export = read(workbook({"B2": number_format}, Data=rows))
    assert export.tags["yield"].series.values[0] == expected
    assert [note in text for text in export.notes] == ([True] if note else [])


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.integers(-99_999, 99_999), min_size=1, max_size=6), st.sampled_from(["({})", "{}-", "-{}"]))
def test_any_amounts_come_back_with_their_sign(cents, negative):
    cells = [(negative if amount < 0 else "{}").format(f"{abs(amount) / 100:.2f}") for amount in cents]
    rows = [f'{{"time": {1_741_939_200 + n}, "A": "{cell}"}}' for n, cell in enumerate(cells)]
    assert values(f"[{','.join(rows)}]")["A"] == [amount / 100 for amount in cents]
