"""What stands above the table."""

import pytest

from tests.support.exports import read, samples

DATA = "2025-03-14 08:00:00,10.5,81.5\n2025-03-14 08:15:00,10.7,81.7\n"
EXPECTED = samples(f"Time,feed,temp\n{DATA}")


@pytest.mark.parametrize("wanted", [(), {"feed", "temp"}])
@pytest.mark.parametrize(
    "header",
    [
        "15m,Kiln feed rate,Kiln outlet temperature\n2025-03-14 08:00:00,t/h,degC\n*,feed,temp\n",
        "2025-03-14 08:00:00,Kiln feed rate,Kiln outlet temperature\n2025-03-15 08:00:00,t/h,degC\n15m,feed,temp\n",
        "2025-03-14 08:00:00,feed,temp\n2025-03-15 08:00:00,t/h,degC\n",
        "Start,feed,temp\n2025-03-14 08:00:00,t/h,degC\n",
    ],
)
def test_a_querys_start_and_end_above_the_times_are_no_samples(header, wanted):
    assert samples(header + DATA, wanted=wanted) == EXPECTED
    assert [data.unit for data in read(header + DATA).tags.values()] == ["t/h", "degC"]


@pytest.mark.parametrize("cells", ["Pt Created,Pt Created", ",", "1,2"])
def test_a_long_start_without_samples_is_no_other_table(cells):
    rows = "".join(f"2024-{1 + day // 28:02}-{1 + day % 28:02},{cells}\n" for day in range(300))
    found = samples(f"Time,feed,temp\n{rows}2025-03-14 07:00:00,Bad,Bad\n{DATA}")
    assert (len(found["feed"]), found["feed"][-2:]) == (3 if cells == "," else 303, EXPECTED["feed"])


def test_numbers_of_columns_are_no_negative_amounts():
    assert read("u,y\n(1),(2)\n4,40\n").tags["u"].series.values.tolist() == [4]


def test_a_first_row_of_faults_is_still_data():
    assert list(read("Time,Tag,Value\n2025-03-14 08:00,A,Manual\n2025-03-14 08:00,B,5\n").tags) == ["A", "B"]
    assert samples(f"Time,feed,temp\n2025-03-14 07:45:00,Bad,Shutdown\n{DATA}")["feed"][0][1] is None


@pytest.mark.parametrize("count", [3, 30, 205, 3000])
@pytest.mark.parametrize("title", ['"[TrackData1]"\n', ""])
@pytest.mark.parametrize("setting", ['"T{0}",{0},0,5', "{0},1.5"])
def test_the_table_of_samples_is_found_after_one_of_settings(count, title, setting):
    settings = '"[TrackInfo]"\nTrack,Index\n' + "".join(f"{setting.format(n)}\n" for n in range(count))
    content = f"{settings}\n{title}Time,feed,temp\n{DATA}"
    assert samples(content) == EXPECTED
    assert "Left out the sections before" in read(content).notes[0]


def test_settings_in_another_style_do_not_decide_the_separator():
    settings = "".join(f"Channel {n} range=0,{n}\n" for n in range(300))
    assert samples(f"{settings}[Data]\nTime;feed;temp\n{DATA.replace(',', ';')}") == EXPECTED


def test_a_footer_that_says_the_export_broke_off_is_pointed_out():
    assert "may be incomplete" in read(f"Time,feed,temp\n{DATA}ERROR: row limit exceeded\n").notes[0]
