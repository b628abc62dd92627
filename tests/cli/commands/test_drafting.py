import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.plant.files import read_definition
from app.plant.parsing import parse_definition
from app.reading import names
from tests.support.commands import rto
from tests.support.exports import read, timed
from tests.support.signals import every, plateaus, wide_csv

DATA = plateaus([4, 6, 5])
EXPORT = wide_csv(
    {"SeqNo": every(range(270)), "FIC-101 (t/h)": DATA["u"], "yield": DATA["y"], "Spare": every([3] * 270)}
)


def drafted(content, *arguments):
    result = rto("init", "-", *arguments, input=content)
    assert result.exit_code == 0, result.output
    return read_definition(result.stdout).document


def test_a_draft_is_valid_and_finds_the_files_steady_states(tmp_path, server, plant_id):
    export, plant = tmp_path / "Unit 3.csv", tmp_path / "plant.yaml"
    export.write_text(EXPORT)
    assert "Settle each line marked DECIDE" in rto("init", export, "-o", plant, "--id", plant_id).stdout
    text = plant.read_text()
    document = read_definition(text).document
    feed = {"lower": 4, "upper": 6, "max_move": 0.2, "unit": "t/h", "tag": "FIC-101 (t/h)"}
    assert (document["inputs"], list(document["outputs"]), document["mode"]) == (
        {"FIC_101": feed},
        ["yield"],
        "advisory",
    )
    assert all(
        words in text for words in ("DECIDE: what to maximize", "SeqNo: it counts the rows", "Spare: it is always 3")
    )
    assert rto("create", plant, "--url", server.url).exit_code == 0
    assert json.loads(rto("import", plant_id, export, "--json", "--url", server.url).stdout)["measurements"] == 3
    assert "exists already" in rto("init", export, "-o", plant).stderr
    assert "id: Unit-3\n" in rto("init", export).stdout


def test_roles_can_be_named():
    content = timed("Time,a,b,c", "1.5,2,3", "2.5,4,5")
    document = drafted(content, "--input", "B", "--disturbance", "a")
    assert (list(document["inputs"]), document["disturbances"]["a"]["nominal"]) == (["b"], 2)
    assert "Set --input to a, b or c." in rto("init", "-", "--input", "d", input=content).stderr
    assert "needs an input and an output" in rto("init", "-", input=timed("Time,a", 1.5, 2.5)).stderr


def test_a_missing_zone_is_marked_and_ready_made_rows_get_no_window():
    local = wide_csv(DATA, zoned=False)
    assert "# time_zone: Europe/Berlin  # DECIDE" in rto("init", "-", input=local).stdout
    assert drafted(local, "--time-zone", "+01:00")["steady_state"]["time_zone"] == "+01:00"
    assert "steady_state" not in drafted("u,y\n4,40\n6,60\n")


@pytest.mark.parametrize(
    "tags", [["T", "t"], ["flow (kg)", "flow (t)"], ["no", "null"], ["%", "°"], ["a: b # c", "{x}"]]
)
def test_awkward_tags_stay_text(tags):
    check_tags_come_back(tags)


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.lists(st.text("ab1 #:{}'\\*&é²-,\u2028", min_size=1, max_size=6).map("x{}".format), min_size=2, max_size=4))
def test_any_tags_give_a_valid_draft(tags):
    check_tags_come_back([f"{tag}{number}" for number, tag in enumerate(tags)])


def check_tags_come_back(tags):
    records = [{"time": 1_741_939_200 + 60 * n} | dict.fromkeys(["first", *tags], 2.5 * n) for n in range(3)]
    definition = parse_definition(drafted(json.dumps(records)))
    found = {signal.tag or name for name, signal in (definition.inputs | definition.outputs).items()}
    assert set(map(names.key, found)) == set(map(names.key, read(records).tags))


def test_a_check_warns_of_a_drafts_open_guesses_and_of_a_lab_with_no_noise():
    draft = rto("init", "-", input=EXPORT).stdout
    assert "guesses still stand at these lines: 5, " in rto("check", "-", input=draft).stderr
    settled = draft.replace("DECIDE: ", "")
    assert rto("check", "-", input=settled).stderr == ""
    lab = settled.replace("yield: {", "yield: {lab: true, ")
    assert "as outputs.yield.noise" in rto("check", "-", input=lab).stderr
    assert rto("check", "-", input=lab.replace("lab: true", "lab: true, noise: 0.1")).stderr == ""
