import pytest

from tests.support.exports import read, refusal, timed, values

GOOD_BAD_GOOD = {"TI1": [80.1, None, 80.2]}


def wide(header, good, bad):
    return timed(header, f"80.1,{good}", f"0,{bad}", f"80.2,{good}")


def long(header, good, bad):
    return timed(header, f"TI1,80.1,{good}", f"TI1,0,{bad}", f"TI1,80.2,{good}")


@pytest.mark.parametrize("options", [{}, {"quality": "opc_da"}])
@pytest.mark.parametrize("bad", [4, 8, 12, 16, 20, 28, 32, 65, 68, 80, 88, "0x18"])
def test_any_fault_of_opc_da_beside_a_tag(bad, options):
    assert values(wide("time,TI1,TI1 Quality", 192, bad), **options) == GOOD_BAD_GOOD


@pytest.mark.parametrize(
    "names",
    [
        *(f"TI1,{name}" for name in ("TI1.Quality", "TI1_Q", "TI1Quality", "Quality TI1", "Q_TI1", "TI1 (quality)")),
        *(f"TI1,{name}" for name in ("TI1 flag", "TI1_QF", "Quality.1", "OPCQuality", "TI1 Status")),
    ],
)
@pytest.mark.parametrize(("good", "bad"), [(192, 8), ("Good", "Bad_NotConnected")])
def test_a_tags_quality_under_any_header(names, good, bad):
    assert values(wide(f"time,{names}", good, bad)) == GOOD_BAD_GOOD


@pytest.mark.parametrize(
    "content",
    [
        wide("DateTime,TI1,TI1 Quality", 0, 16),
        wide("time,TI1,TI1 Confidence", 100, 0),
        wide("time,TI1,TI1 Quality", 128, 0),
        wide("time,TI1,TI1 Quality", 100, 0),
        long("t_stamp,tagpath,floatvalue,dataintegrity", 192, 0),
        long("t_stamp,tagpath,floatvalue,dataintegrity", 192, 500),
        long("t_stamp,tagpath,floatvalue,dataintegrity", 192, 2),
        long("Timestamp,TagName,Value,Confidence", 100, 0),
        long("Timestamp,TagName,Value,Confidence", 100, -1),
        long("Timestamp,TagName,Value,Conf", 100, 50),
        long("Timestamp,TagName,Value,Status,Confidence", "OK,100", "OK,0"),
        long("TimeStamp,TagName,Value,Quality", 128, 0),
        long("TimeStamp,TagName,Value,Quality", "0x80", "0x4C"),
        long("DateTime,TagName,Value,Quality,OPCQuality", "0,192", "0,64"),
        long("Czas,Tag,Value,Jakosc", "Good", "Uncertain"),
        long("Time,Tag,Value,QF", 192, 24),
        long("Time,Tag,Value,Data quality", 192, 65),
        long("Time,Tag,Value,IsValid", "TRUE", "FALSE"),
    ],
)
def test_each_vendors_codes_are_read_by_its_own_rule(content):
    assert values(content) == GOOD_BAD_GOOD


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (long("TimeStamp,TagName,Value,Quality", 128, 0), {"quality": "wincc"}),
        (long("t_stamp,tagpath,floatvalue,dataintegrity", 192, 0), {"quality": "ignition"}),
        (long("t_stamp,tagpath,floatvalue,quality", 192, 8), {"quality": "ignition"}),
        (long("Timestamp,TagName,Value,Confidence", 100, 0), {"quality_column": "Confidence"}),
        (long("Timestamp,TagName,Value,Trust", 100, 0), {"quality_column": "Trust"}),
        (wide("time,TI1,TI1 Quality", 0, 16), {"quality": "aveva"}),
    ],
)
def test_an_option_that_names_the_vendor_or_the_column_does_no_harm(content, options):
    assert values(content, **options) == GOOD_BAD_GOOD


def test_codes_that_two_vendors_read_differently_are_asked_about_in_a_wide_table_too():
    assert refusal(wide("time,TI1,TI1 Quality", 0, 16)).choices == ["opc_da", "aveva", "none"]


def test_each_quality_column_judges_its_own_tag():
    content = timed("time,TI1.Value,TI10.Value,TI10.Quality,TI1.Quality", "1,2,8,192", "3,4,192,8")
    assert values(content) == {"TI1.Value": [1, None], "TI10.Value": [None, 4]}


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("TI1 SP", [192, 0]),
        ("TI1 max", [192, 192]),
        ("TI1 good", [480, 590]),
        ("Good", [50, 60]),
        ("TI1 status", [3, 5]),
        ("Quality", [100, 98]),
        ("Confidence", [0.9, 0.7]),
    ],
)
def test_a_reading_that_resembles_a_code_stays_a_tag(name, cells):
    assert values(wide(f"time,TI1,{name}", *cells))[name] == [*cells, cells[0]]


def test_a_quality_column_that_is_kept_as_a_tag_is_pointed_out():
    assert "set quality" in read(wide("time,TI1,TI1 Quality", 97, 98)).notes[0]


def test_avevas_coarse_quality_is_pointed_out():
    assert "OPCQuality" in read(long("DateTime,TagName,Value,Quality", 0, 1)).notes[0]


@pytest.mark.parametrize("good", ["{ok}", "{overridden}", '"{alarm,unackedAlarm}"'])
@pytest.mark.parametrize("bad", ["{fault}", '"{down,alarm}"', "{stale}"])
def test_niagaras_flags(good, bad):
    rows = [f"{{start}},{good},80.1", f"{{ }},{bad},0.0", f"{{ }},{good},80.2"]
    content = "history:Site/KilnTemp\n\n" + timed("Timestamp,Trend Flags,Status,Value", *rows)
    assert values(content, tag="TI1") == GOOD_BAD_GOOD
    assert list(read(content).tags) == ["Value"]
