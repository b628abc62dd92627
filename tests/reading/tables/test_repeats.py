"""Several series under one name."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.exports import read, values


def at(minute):
    return f"2025-03-14T{8 + minute // 60:02}:{minute % 60:02}:00Z"


def stacked(header, *series, minutes=2, by_series=False):
    """Each of `series` is the cells after the time. An # in it stands for the minute."""
    rows = [(minute, number) for minute in range(minutes) for number in range(len(series))]
    rows.sort(key=lambda row: row[1] if by_series else 0)
    return "\n".join([header, *(f"{at(m)},{series[n].replace('#', str(m))}" for m, n in rows), ""])


LIMS = stacked("Collected,Sample,Analyte,Result,Limit", "S#,Purity,98.5,0.1", "S#,Water,0.31,0.01")


def test_lab_results_are_told_apart_by_the_column_that_differs():
    error = read(LIMS).merged_series
    assert str(error).startswith("Lines 2 and 3 give 'Result' two values for one time. They differ in 'Analyte'")
    assert values(LIMS, tag_column=error.choices[0]) == {"Purity": [98.5, 98.5], "Water": [0.31, 0.31]}
    assert read(LIMS.replace("T08:00:00Z", "").replace("14T08:01:00Z", "15")).merged_series
    assert read(LIMS, tag_column="none").merged_series is None


@pytest.mark.parametrize(("minutes", "by_series"), [(2, False), (250, True)])
@pytest.mark.parametrize(
    ("header", "series", "choice", "tags"),
    [
        ("Time,Tag,Value,Line", ["T,1.5,A", "T,2.5,B"], "Tag,Line", ["T.A", "T.B"]),
        ("Time,Tag,Statistic,Value", ["T,avg,1.5", "T,max,2.5"], "Tag,Statistic", ["T.avg", "T.max"]),
        ("Time,Tag,Value,Unit", ["T,1.5,degC", "T,34.7,degF"], "Tag,Unit", ["T.degC", "T.degF"]),
        (
            "Time,Kiln,a,b,c",
            ["K1,1.5,2.5,3.5", "K2,4.5,5.5,6.5"],
            "Kiln",
            ["K1.a", "K2.a", "K1.b", "K2.b", "K1.c", "K2.c"],
        ),
        ("Czas,Nr,a,b", ["1,1.5,2.5", "2,4.5,5.5"], "Nr", ["1.a", "2.a", "1.b", "2.b"]),
        (
            "Time,Tag,Value,Site,Line",
            ["T,1.5,N,A", "T,2.5,N,B", "T,3.5,S,B"],
            "Tag,Site,Line",
            ["T.N.A", "T.N.B", "T.S.B"],
        ),
    ],
)
def test_the_column_that_tells_series_apart_is_named_and_then_used(header, series, choice, tags, minutes, by_series):
    content = stacked(header, *series, minutes=minutes, by_series=by_series)
    assert read(content).merged_series.choices[0] == choice
    apart = read(content, tag_column=choice)
    assert (list(apart.tags), apart.merged_series) == (tags, None)
    assert all(len(set(data.series.values)) == 1 for data in apart.tags.values())


@pytest.mark.parametrize(
    "content",
    [
        stacked("Time,Row,a,b,c", "1#,1.5,2.5,3.5", "2#,1.6,2.5,3.5", minutes=5),
        stacked("Time,Millitm,a,b,c", "100,1.5,2.5,3.5", "600,1.6,2.5,3.5"),
        stacked("Time,Mode,a,b,c", "auto,1.5,2.5,3.5", minutes=40) + f"{at(39)},hand,1.6,2.5,3.5\n",
    ],
)
def test_times_that_repeat_for_another_reason_get_a_note(content):
    export = read(content)
    assert export.merged_series is None
    assert any("two values for one time" in note for note in export.notes)


def test_trials_of_one_day_are_not_series():
    assert read("Date,Shift,u,y\n2025-03-14,A,1.5,2.5\n2025-03-14,B,1.6,2.6\n").merged_series is None


INFLUX = """#group,false,false,true,true,false,false,true,true
#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,dateTime:RFC3339,double,string,string
#default,_result,,,,,,,
,result,table,_start,_stop,_time,_value,_field,_measurement
,,0,2025-03-14T00:00:00Z,2025-03-15T00:00:00Z,2025-03-14T08:00:00Z,10.5,{field},{source}
,,0,2025-03-14T00:00:00Z,2025-03-15T00:00:00Z,2025-03-14T08:01:00Z,{value},{field},{source}

"""


def test_influx_tables_by_field_and_by_measurement():
    feed = INFLUX.format(field="feed", source="kiln", value=10.7)
    export = read(feed + INFLUX.format(field="temp", source="kiln", value=81.7))
    assert (list(export.tags), export.details["time_column"], export.merged_series) == (["feed", "temp"], "_time", None)
    two_units = feed + INFLUX.format(field="feed", source="mill", value=3.5)
    assert read(two_units).merged_series.choices == ["_field,_measurement"]


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.permutations(range(4)), st.integers(2, 4), st.integers(2, 6), st.booleans())
def test_series_are_never_merged_in_silence_whatever_the_order_of_columns(order, count, minutes, by_series):
    def arranged(cells):
        return ",".join(cells[index] for index in order)

    series = [arranged([f"P{n}", f"{n}.5", "lab", "0.1"]) for n in range(count)]
    content = stacked(f"Czas,{arranged(['Co', 'Ile', 'Skad', 'Prog'])}", *series, minutes=minutes, by_series=by_series)
    assert read(content).merged_series.choices[0] == "Co"
