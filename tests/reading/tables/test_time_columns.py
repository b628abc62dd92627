"""Which column is the time, and in which zone."""

import pytest

from tests.support.exports import read, refusal, samples

T0, T1 = "2025-03-14T08:00:00", "2025-03-14T08:01:00"
BOTH = {"feed": [(T0, 1), (T1, 2)], "temp": [(T0, 3), (T1, 4)]}


def table(header, *rows):
    """An @ stands for the day."""
    return "\n".join([header, *rows, ""]).replace("@", "2025-03-14 ")


@pytest.mark.parametrize(
    "content",
    [
        table("_start,_stop,_time,feed,temp", "@00:00,@23:00,@08:00,1,3", "@00:00,@23:00,@08:01,2,4"),
        table("A,B,feed,temp", "@00:00,@08:00,1,3", "@00:00,@08:01,2,4"),
        table("Inserted,Taken,feed,temp", "@09:10,@08:00,1,3", "@09:33,@08:01,2,4"),
        table("ServerTimestamp,SourceTimestamp,feed,temp", "@08:00:02,@08:00,1,3", "@08:01:03,@08:01,2,4"),
        table("Day,Stamp,feed,temp", "2025-03-14,@08:00,1,3", "2025-03-14,@08:01,2,4"),
        table("Start,End,feed,temp", "@08:00,@08:01,1,3", "@08:01,@08:02,2,4"),
        table("Time,feed,LastUpdated,temp", "@08:00,1,@07:10,3", "@08:01,2,@07:20,4"),
        table("Time,feed,Checked,temp", "@08:00,1,@07:10,3", "@08:01,2,,4"),
        table("Time,feed,Date,temp", "@08:00,1,2025-03-01,3", "@08:01,2,2025-03-02,4"),
        table("Batch start,feed,Time,temp", "@06:00,1,@08:00,3", "@06:00,2,@08:01,4"),
        table("Time,feed,temp,Exported", "@08:00,1,3,@10:00:00", "@08:01,2,4,@10:00:01"),
        table(
            "Logged,Tag,Value,Time",
            *(f"@09:0{v},{t},{v},@08:0{1 - v % 2}" for v, t in enumerate(["feed", "feed", "temp", "temp"], 1)),
        ),
        table("unix_time_ms,feed,temp", "1741939200000,1,3", "1741939260000,2,4"),
    ],
)
def test_values_get_the_time_at_which_they_were_taken(content):
    assert samples(content) == BOTH


def test_two_times_that_could_each_be_the_one_are_asked_about():
    content = table("Booked,Drawn,feed,temp", "@09:10,@08:00,1,3", "@09:33,@08:01,2,4")
    assert (refusal(content).option, refusal(content).choices) == ("time_column", ["Booked", "Drawn"])
    assert samples(content, time_column="Drawn") == BOTH


def test_a_further_time_that_may_or_may_not_be_its_neighbours_is_asked_about():
    content = table("Time,feed,Checked,temp", "@08:00,1,@07:10,3", "@08:01,2,@07:20,4")
    assert refusal(content).choices == ["Time", "each"]
    assert samples(content, time_column="Time") == BOTH
    assert samples(content, time_column="each")["temp"][0] == ("2025-03-14T07:10:00", 3)


@pytest.mark.parametrize(
    ("header", "second"),
    [
        ("feed Time,feed ValueY,temp Time,temp ValueY", "@08:01,2,@07:20,4"),
        ("Time,feed,Time.1,temp", "@08:01,2,@07:20,4"),
        ("Time,feed,temp last updated time,temp", "@08:01,2,,"),
        ("feed,,temp,", "@08:01,2,@07:20,4"),
        (",feed,,temp", "@08:01,2,@07:20,4"),
        ("Time,feed,Drawn,temp", "@08:01,2,,"),
    ],
)
def test_a_tags_own_time_column_is_used(header, second):
    found = samples(table(header, "@08:00,1,@07:10,3", second))
    assert (found["feed"], found["temp"][0]) == (BOTH["feed"], ("2025-03-14T07:10:00", 3))


@pytest.mark.parametrize(
    "content",
    [
        table("SeqNo,Date,UTC Time,A", "1,3/14/2025,8:00:00,1", "//END"),
        table("Date (UTC),Time,A", "3/14/2025,8:00:00,1"),
        table("TimestampUtc,A", "@08:00,1"),
        table("UTCTime,A", "@08:00,1"),
        table('"Date Time, GMT-05:00",A', "@03:00,1"),
        table("Time (UTC+5:30),A", "@13:30,1"),
        table("Time [+02:00],A", "@10:00,1"),
        table("Time (America/New_York),A", "@04:00,1"),
        table("Time (CET),A", "@09:00,1"),
        table("Time,A", "UTC,degC", "@08:00,1"),
        table("Time zone,UTC+02:00", "Time,A", "@10:00,1"),
        table("# Timezone: Asia/Tokyo", "Time,A", "@17:00,1"),
        table("All times are in UTC", "Time,A", "@08:00,1"),
        table("Time,UTC offset,A", "@10:00,+02:00,1"),
    ],
)
@pytest.mark.parametrize("zone", [None, "Europe/Berlin", "America/Chicago"])
def test_the_files_own_zone_outranks_the_given_one(content, zone):
    assert samples(content, time_zone=zone)["A"] == [(T0, 1)]
    assert read(content, time_zone=zone).missing_zone is None


def test_an_abbreviation_that_the_given_zone_does_not_use_is_refused():
    summer = "Time (CET),A\n2025-07-01 10:00,1\n"
    assert read(summer).missing_zone
    assert samples(summer, time_zone="Europe/Paris")["A"][0][0] == "2025-07-01T08:00:00"
    for content in (summer, table("Time,A", "@03:00 CST,1"), table("Time (EST),A", "@03:00,1")):
        assert refusal(content, time_zone="UTC").option == "time_zone"
    assert samples(table("Time,A", "@16:00 CST,1"), time_zone="Asia/Shanghai")["A"] == [(T0, 1)]


def test_a_windows_zone_name_is_no_fixed_offset():
    content = 'Time zone,"(UTC+01:00) Amsterdam, Berlin"\nTime,A\n2025-07-01 10:00,1\n'
    assert samples(content, time_zone="Europe/Berlin")["A"][0][0] == "2025-07-01T08:00:00"


LABVIEW = """LabVIEW Measurement\t
Separator\tTab
Date\t2025/03/13
Time\t23:00:00
***End_of_Header***\t
\t
Channels\t2\t\t
Samples\t2\t2\t
Date\t2025/03/14\t2025/03/14\t
Time\t08:00:00.000\t08:00:00.000\t
X_Dimension\tTime\tTime\t
Delta_X\t60.000000\t60.000000\t
***End_of_Header***\t\t\t
X_Value\tfeed\ttemp\tComment
0.000000\t1.000000\t3.000000
60.000000\t2.000000\t4.000000
"""


@pytest.mark.parametrize("wanted", [(), {"feed", "temp"}])
@pytest.mark.parametrize("mark", ".,")
def test_labview_counts_from_the_time_in_its_header(wanted, mark):
    assert samples(LABVIEW.replace(".", mark), wanted=wanted) == BOTH | {"Comment": []}


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("Time", 0, 60),
        ("t", 0, 60),
        ("Elapsed (min)", 0, 1),
        ("time_ms", 0, 60000),
        ("Runtime", "00:00:00", "00:01:00"),
    ],
)
def test_elapsed_times_need_their_start(name, first, second):
    content = table(f"{name},feed,temp", f"{first},1,3", f"{second},2,4")
    assert read(content).counts_elapsed_time
    assert samples(content, start_time="2025-03-14 09:00", time_zone="Europe/Berlin") == BOTH


def test_elapsed_times_that_start_again_or_have_no_clear_start_are_refused():
    content = table("Time (s),A", *(f"{second},1" for second in [*range(60), 0]))
    assert "Line 62: the elapsed time '0' runs backwards" in str(refusal(content, start_time=T0))
    assert refusal(content, start_time="03/04/2025").option == "start_time"
