import pytest

from app.historian.steady.channels import channels, check_distinct, match_tags, wanted_keys
from app.historian.steady.rows import holds_rows, read_rows
from app.plant.parsing import parse_definition
from app.reading.errors import ReadError
from tests.support.exports import read
from tests.support.signals import MINUTE, document


def opened(content, **parts):
    plant = channels(parse_definition(document(**parts)))
    export = read(content, wanted_keys(plant))
    return export, plant, match_tags(plant, export.tags)


def rows(content, **parts):
    return [(p.values["inputs"]["u"], p.values["outputs"]["y"]) for p in read_rows(*opened(content, **parts)).points]


@pytest.mark.parametrize(
    "content",
    [
        "u,y\n1,10\n2.5,20\n",
        " U ;Y (kg/h)\n1;10\n2,5;20\n",
        "Trials\nRuns,2\n\nRun,u,y\n,kg/s,%\nfirst,1,10\nsecond,2.5,20\nAverage,1.75,15\n",
        "id,u,y,V\n1,1,10,3\n2,2.5,20,3\n",
        "Day,u,y\n1,1,10\n4,2.5,20\n",
        "Lot,Residence time,u,y\n12-345-67,5,1,10\n12-345-68,8,2.5,20\n",
        "u y\n1 10\n2.5 20\n",
        "date,u,y\n2025-03-15,2.5,20\n2025-03-14,1,10\n",
        [{"inputs": {"u": 1}, "outputs": {"y": 10}}, {"inputs": {"u": 2.5}, "outputs": {"y": 20}}],
    ],
)
def test_ready_made_rows(content):
    assert holds_rows(*opened(content), 20 * MINUTE, "auto")
    assert rows(content) == [(1, 10), (2.5, 20)]


@pytest.mark.parametrize(("second", "expected"), [("08:01", False), ("12:00", True)])
def test_rows_with_times_are_steady_states_if_they_are_a_window_apart(second, expected):
    content = f"time,u,y\n2025-03-14 08:00Z,1,10\n2025-03-14 {second}Z,2,20\n"
    assert holds_rows(*opened(content), 20 * MINUTE, "auto") is expected
    assert holds_rows(*opened(content), 20 * MINUTE, "samples" if expected else "rows") is not expected


@pytest.mark.parametrize("time", ["0", "08:00", "14 Brumaire 08:00"])
def test_samples_whose_times_cannot_be_read_are_not_taken_for_steady_states(time):
    with pytest.raises(ReadError, match=f"starts with '{time}'.*Set kind to rows"):
        holds_rows(*opened(f"Time,u,y\n{time},1,10\n{time},2,20\n"), 20 * MINUTE, "auto")


@pytest.mark.parametrize(
    ("name", "step"),
    [("X_Value", 1), ("Elapsed", 1), ("t (s)", 1), ("Run time [h]", 0.5), ("Seconds", 1), ("Zeit_s", 2), ("", 0.1)],
)
def test_samples_that_count_time_from_a_start_are_not_taken_for_steady_states(name, step):
    content = f"{name},u,y\n" + "".join(f"{row * step:g},{row % 7},{row % 5}\n" for row in range(12))
    with pytest.raises(ReadError, match=r"give start_time.*Set kind to rows"):
        holds_rows(*opened(content), 20 * MINUTE, "auto")
    assert holds_rows(*opened(content), 20 * MINUTE, "rows")


@pytest.mark.parametrize(
    ("inputs", "is_recording"),
    [
        ([4 + 2 * (row > 30) + row * 7 % 5 / 50 for row in range(80)], True),
        ([row / 10 for row in range(80)], False),
        ([row * 7 % 10 for row in range(80)], False),
    ],
)
def test_a_recording_with_no_times_at_all_is_told_from_a_sweep_and_from_trials(inputs, is_recording):
    export, *rest = opened("Scan,u,y,Residence time\n" + "".join(f"{n},{u},1,{n % 3}\n" for n, u in enumerate(inputs)))
    if is_recording:
        with pytest.raises(ReadError, match="hardly move"):
            holds_rows(export, *rest, 20 * MINUTE, "auto")
    else:
        assert holds_rows(export, *rest, 20 * MINUTE, "auto")
        assert "stamped with when it is stored" in export.notes[-1]


@pytest.mark.parametrize("times", [(45730.25, 45730.26, 45730.27), (1741939200, 1741939260, 1741939320)])
def test_dates_as_numbers_under_an_unknown_header_are_asked_about(times):
    content = "*,u,y\n" + "".join(f"{time},1,2\n" for time in times)
    with pytest.raises(ReadError, match=r"rises like dates.*give time_column"):
        holds_rows(*opened(content), 20 * MINUTE, "auto")
    assert read(content, time_column="*").timed


def test_several_series_can_be_rows_but_not_samples():
    content = "time,Line,u,y,z\n" + "".join(f"2025-03-14 0{h}:00Z,L{n},{n}.5,2.5,1.5\n" for h in "89" for n in "12")
    assert holds_rows(*opened(content), 20 * MINUTE, "rows")
    with pytest.raises(ReadError, match="Set tag_column to Line or none"):
        holds_rows(*opened(content), 20 * MINUTE, "auto")


@pytest.mark.parametrize("tag", ["u", "u ValueY"])
def test_a_wincc_trend_matches_with_or_without_its_suffix(tag):
    assert rows("u ValueY,y ValueY\n1,10\n", u={"tag": tag}) == [(1, 10)]


def test_a_row_without_its_input_or_any_output_is_reported():
    found = read_rows(*opened("u,y\n1,10\nBad,20\n3,\n4,-5\n", y={"valid": {"lower": 0}}))
    assert (len(found.points), found.incomplete) == (1, [3, 4, 5])


def test_repeated_trials_are_kept_apart_and_known_again():
    first, again = ([p.marks for p in read_rows(*opened(c)).points] for c in ("u,y\n1,2\n1,2\n", "y;u\n2,0;1\n2;1\n"))
    assert first == again
    assert first[0] != first[1]


def test_names_that_cannot_be_told_apart_are_refused():
    with pytest.raises(ReadError, match="no column for the input 'u'"):
        rows("v,y\n1,2\n")
    with pytest.raises(ReadError, match="both match y"):
        rows("u,y (kg),y (t)\n1,2,3\n")
    with pytest.raises(ReadError, match="differ only in case"):
        check_distinct(channels(parse_definition(document(more_outputs={"Y": {}}))))
