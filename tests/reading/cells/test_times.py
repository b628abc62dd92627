import pytest

from tests.support.exports import read, refusal, samples


def table(*stamps):
    return "Time;A\n" + "".join(f"{stamp};{number}\n" for number, stamp in enumerate(stamps))


def times(*stamps, **options):
    return [time for time, _ in samples(table(*stamps), **options)["A"]]


@pytest.mark.parametrize(
    "stamp",
    [
        "2025-03-14T13:05:09",
        "2025/3/14 13:05:09",
        "14/03/2025 13:05:09",
        "3/14/2025 1:05:09 PM",
        "3/14/25, 1:05:09\u202fp.m.",
        "14.03.25 13:05:09",
        "14-Mar-25 13:05:09.0",
        "14MAR2025:13:05:09",
        "14. März 2025 13:05:09",
        "Friday, March 14, 2025 1:05:09 pm",
        "Fri, 14 Mar 2025 13:05:09 GMT",
        "2025年3月14日 13:05:09",
        "20250314T130509Z",
        "20250314130509",
        "2025-03-14T14:05:09+01:00",
        "2025-03-14 08:05:09 -0500",
        "2025-03-14 14:05:09 CET",
        "2025-03-14T13:05:09.0000001Z",
        "Fri Mar 14 14:05:09 CET 2025",
        "Fri Mar 14 15:05:09 GMT+02:00 2025",
        "Fri Mar 14 13:05:09 2025",
        "Fri Mar 14 2025 14:05:09 GMT+0100 (Central European Standard Time)",
        "13:05:09 14.03.2025",
        "1:05:09 PM 3/14/2025",
        "14.3.2025 13.05.09",
        "2025-03-14-13.05.09.000000",
        "2025-03-14_13-05-09",
        "14/03/2025 13h05m09s",
        "DT#2025-03-14-13:05:09",
        "March 14, 2025 at 1:05:09 PM",
        "Mar 14, 2025 @ 13:05:09.000",
        "2025/3/14 下午 1:05:09",
        "/Date(1741957509000)/",
        "1741957509",
        "1741957509000",
        "45730.5452430556",
        "45730,5452430556",
    ],
)
def test_spellings_of_one_time(stamp):
    assert times(stamp) == ["2025-03-14T13:05:09"]


def test_twelve_and_twenty_four_oclock():
    stamps = ["2025-03-14 12:10 AM", "2025-03-14 12:10 PM", "2025-03-14 24:00"]
    assert times(*stamps) == ["2025-03-14T00:10:00", "2025-03-14T12:10:00", "2025-03-15T00:00:00"]


def test_one_late_row_settles_day_against_month():
    assert times(*["03/04/2025"] * 500, "13/04/2025")[0] == "2025-04-03T00:00:00"
    assert times(*["03/04/2025"] * 500, "03/14/2025")[0] == "2025-03-04T00:00:00"


def test_day_against_month_is_asked_for_when_no_row_settles_it():
    error = refusal(table("04/04/2025 08:00", "03/04/2025 08:00"))
    assert "Line 3: '03/04/2025'" in str(error)
    assert (error.option, error.choices) == ("date_order", ["dmy", "mdy"])
    assert times("03/04/2025 08:00", date_order="mdy") == ["2025-03-04T08:00:00"]


def test_dates_in_both_orders_are_refused():
    assert "Line 3: '03/14/2025' is no date when read day first" in str(refusal(table("14/03/2025", "03/14/2025")))


def test_a_short_year_in_front_is_not_taken_for_a_day():
    assert "ymd" in refusal(table("25/03/14", "25/03/15")).choices
    assert times("14/03/25", "15/03/25") == ["2025-03-14T00:00:00", "2025-03-15T00:00:00"]


def test_a_time_with_no_zone_is_shown_but_cannot_be_stored():
    assert "Line 2: '2025-07-01 12:00'" in str(read(table("2025-07-01 12:00")).missing_zone)
    assert read(table("2025-07-01 12:00 CST")).missing_zone
    assert read(table("2025-07-01")).missing_zone is None
    assert times("2025-01-01 12:00", "2025-07-01 12:00", time_zone="America/New_York") == [
        "2025-01-01T17:00:00",
        "2025-07-01T16:00:00",
    ]
    assert refusal(table("2025-07-01 12:00Z", "2025-07-01 12:01")).option == "time_zone"


def night(*clocks):
    return [f"2025-10-26 {clock}" for clock in clocks]


def in_berlin(stamps, **options):
    return [time[11:16] for time in times(*stamps, time_zone="Europe/Berlin", **options)]


def test_the_order_of_rows_tells_the_two_passes_of_the_repeated_hour():
    stamps = night("01:30", "02:00", "02:30", "02:00", "02:30", "03:00")
    expected = ["23:30", "00:00", "00:30", "01:00", "01:30", "02:00"]
    assert in_berlin(stamps) == expected
    assert in_berlin(stamps[::-1]) == expected[::-1]
    assert in_berlin(night("01:00", "02:00", "02:00", "03:00")) == ["23:00", "00:00", "01:00", "02:00"]


@pytest.mark.parametrize("by_tag", [True, False])
def test_the_repeated_hour_in_a_long_file(by_tag):
    rows = [(stamp, tag) for stamp in night("02:00", "02:30", "02:00", "02:30") for tag in "AB"]
    rows.sort(key=lambda row: by_tag and row[1])
    found = samples(
        "Time,Tag,Value\n" + "".join(f"{stamp},{tag},1\n" for stamp, tag in rows), time_zone="Europe/Berlin"
    )
    assert [[time[11:16] for time, _ in found[tag]] for tag in "AB"] == [["00:00", "00:30", "01:00", "01:30"]] * 2


def test_data_that_ends_or_starts_in_the_repeated_hour():
    assert in_berlin(night("01:40", "01:50", "02:00"))[-1] == "00:00"
    assert in_berlin(night("02:50", "03:00", "03:10"))[0] == "01:50"


def test_a_repeated_hour_that_the_order_does_not_settle_is_asked_for():
    stamps = night("01:30", "02:30", "03:30")
    error = refusal(table(*stamps), time_zone="Europe/Berlin")
    assert (error.option, "Line 3: 2025-10-26 02:30:00" in str(error)) == ("repeated_hour", True)
    assert in_berlin(stamps, repeated_hour="first") == ["23:30", "00:30", "02:30"]
    assert in_berlin(stamps, repeated_hour="second") == ["23:30", "01:30", "02:30"]
    assert in_berlin(stamps, repeated_hour="skip") == ["23:30", "02:30"]
    sorted_by_clock = night("02:00", "02:00", "02:30", "02:30")
    assert refusal(table(*sorted_by_clock), time_zone="Europe/Berlin").option == "repeated_hour"


def test_a_time_that_the_clocks_skipped_shows_that_the_zone_is_wrong():
    assert "does not exist in Europe/Berlin" in str(refusal(table("2025-03-30 02:30"), time_zone="Europe/Berlin"))
    assert times("2025-03-30 02:30", time_zone="+01:00") == ["2025-03-30T01:30:00"]
