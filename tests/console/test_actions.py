"""What an operator or an engineer does in the console, checked against what the service then holds."""

import json
import re
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from app.service.roles import Role
from tests.support.browser import needs_browser
from tests.support.reactor import POSITION, Reactor, definition, history, reading

pytestmark = needs_browser


def test_a_newcomer_signs_in_creates_a_plant_uploads_a_file_and_approves_a_move(console, site, make_key):
    make_key("newcomer", Role.ENGINEER, ["evaporator"])
    console.open(role="newcomer")
    expect(console.main).to_contain_text("No plants yet")
    console.page.get_by_role("link", name="Describe your plant").click()
    console.press("Create the plant")
    console.page.get_by_role("link", name="Upload a historian file").click()
    plant = Reactor(site.api, "evaporator")

    start = datetime.now(UTC) - timedelta(hours=2)
    rows = [
        f"{start + timedelta(minutes=n):%Y-%m-%dT%H:%M:%SZ};24,0;14,0;11,{40 + n * 7 % 5};{solids}"
        for n in range(100)
        for solids in ["Comm Fail" if n == 3 else f"52,{60 + n * 3 % 7}"]
    ]
    export = "\r\n".join(["Time;FEED;steam;product;solids", *rows]).encode()
    console.field("Historian file").set_input_files({"name": "export.csv", "mimeType": "text/csv", "buffer": export})
    expect(console.main).to_contain_text("Nothing is stored yet. The file gives 400 samples and 1 measurement.")
    expect(console.row("Tags", "solids")).to_contain_text("Comm Fail: 1")
    assert plant.state["measurements"] == 0
    console.press("Store")
    console.page.get_by_role("link", name="See the overview").click()
    expect(console.panel("Steady state")).to_contain_text("feed is steady at 24 t/h")

    proposed = plant.setpoint()
    expect(console.panel("Setpoint")).to_contain_text(proposed["reason"])
    expect(console.row("Setpoint", "feed")).to_contain_text(f"{proposed['proposal']['inputs']['feed']:.2f}")
    console.plot("Map")
    console.press("Approve…")
    console.press("Approve the move")
    expect(console.panel("Setpoint")).to_contain_text(f"Setpoint {proposed['id'] + 1}, approved")
    assert plant.setpoint()["inputs"] == proposed["proposal"]["inputs"] != proposed["inputs"]
    assert [event["actor"] for event in plant.items("events", kind="proposal_approved")] == ["newcomer"]


def tab_to(console, name):
    for _ in range(40):
        console.page.keyboard.press("Tab")
        if console.page.evaluate("document.activeElement.textContent") == name:
            return
    pytest.fail(f"Tab never reaches {name}")


@pytest.mark.slow
def test_the_keyboard_alone_changes_the_mode_and_rejects_a_move(console, site, plant_id):
    plant, keyboard = Reactor.create(site.api, plant_id), console.page.keyboard
    console.open(f"plants/{plant_id}/events", role="operator")
    console.button("Advisory").wait_for()
    tab_to(console, "Advisory")
    plant.measure(reading(POSITION))
    console.look_again()
    expect(console.main).to_contain_text("Added measurement 5.")
    expect(console.button("Advisory")).to_be_focused()  # a live update leaves the focus alone
    keyboard.press("Enter")
    keyboard.type("New shift\n")
    expect(console.main).to_contain_text("Changed the mode from auto to advisory. Reason: New shift")

    console.page.get_by_role("link", name="Review it").wait_for()
    tab_to(console, "Review it")
    keyboard.press("Enter")
    console.button("Reject…").wait_for()
    tab_to(console, "Reject…")
    keyboard.press("Enter")
    keyboard.press("Enter")
    expect(console.dialog).to_contain_text("Say why")
    keyboard.type("The cooler is fouled\n")
    expect(console.dialog).to_be_hidden()
    assert plant.items("events", kind="proposal_rejected")[0]["details"]["reason"] == "The cooler is fouled"


@pytest.mark.slow
def test_a_proposal_that_changes_under_the_dialog_is_not_approved(console, site, plant_id):
    plant = Reactor.create(site.api, plant_id, mode="advisory")
    console.open(f"plants/{plant_id}", role="operator")
    console.press("Approve…")
    plant.measure(reading({"flow": 3.0, "heat": 65.0}))
    console.look_again()
    expect(console.panel("Setpoint")).to_contain_text("Proposal 2, waiting")
    console.expect_failed_request(409)
    console.press("Approve the move")
    expect(console.dialog).to_contain_text("Proposal 1 is out of date")
    assert not plant.setpoint()["approved"]


def test_a_lab_result_goes_with_where_the_plant_ran_then_and_can_be_excluded(console, site, plant_id):
    plant = Reactor.create(site.api, plant_id, with_history=False, stale_after=1e9)
    plant.measure([reading({"flow": n, "heat": 60}, time=f"2025-01-05T0{n}:00:00Z") for n in (2, 4)])
    console.open(f"plants/{plant_id}/measurements")
    console.press("Enter a measurement…")
    console.field("Time of the sample (now, if left out)").fill("2025-01-05T04:30")  # in Berlin
    for typed, complaint in [("", "at least one output"), ("2,345", "could mean either"), ("2 kg", "with no unit")]:
        console.field("waste").fill(typed)
        console.press("Store the measurement")
        expect(console.dialog).to_contain_text(complaint)
    console.field("waste").fill(" 2,5")
    console.press("Store the measurement")
    console.press("Exclude measurement 3")
    console.field("Reason").fill("Wrong bottle")
    console.press("Exclude it")
    expect(console.row("Measurements", "3")).to_contain_text("Excluded: Wrong bottle")
    stored = plant.get("/measurements/3").json()
    assert (stored["time"], stored["inputs"]) == ("2025-01-05T03:30:00Z", {"flow": 2, "heat": 60})
    assert stored["outputs"] == {"profit": None, "waste": 2.5} and stored["excluded"]

    console.press("Restore measurement 3")
    console.field("Reason").fill("Right bottle after all")
    console.press("Restore it")
    console.button("Exclude measurement 3").wait_for()
    assert not plant.get("/measurements/3").json()["excluded"]


def test_an_ambiguous_file_is_asked_about_and_read_as_answered(console, site, plant_id):
    plant = Reactor.create(site.api, plant_id, with_history=False)
    console.open(f"plants/{plant_id}/upload", role="operator")
    console.expect_failed_request(422)
    export = b"time,flow,heat,feed,profit,waste\n03/04/2025 08:00,2,60,1,25,2.4\n03/04/2025 12:00,3,60,1,32,3.3\n"
    console.field("Historian file").set_input_files({"name": "rows.csv", "mimeType": "text/csv", "buffer": export})
    console.press("Use day, month, year")
    console.press("Use Europe/Berlin")
    console.press("Store")
    expect(console.main).to_contain_text("Stored 2 measurements.")
    assert [item["time"] for item in plant.items("measurements")] == ["2025-04-03T06:00:00Z", "2025-04-03T10:00:00Z"]


def test_a_definitions_errors_stand_on_their_lines_and_an_overtaken_edit_is_refused(console, site, plant_id):
    plant = Reactor.create(site.api, plant_id, with_history=False)
    console.open(f"plants/{plant_id}/definition")
    expect(console.main).to_contain_text("Version 1.")
    editor = console.field("Definition")
    text = editor.input_value()
    line = text[: text.index("waste <= 8")].count("\n") + 1
    console.expect_failed_request("(412|422)")
    editor.fill(text.replace("waste <= 8", "wast <= 8"))
    console.press("Check")
    expect(console.page.locator(".problems")).to_contain_text(f"Line {line} constraints.clean.expression")
    expect(console.page.locator(".faulty")).to_have_text(str(line))
    assert editor.evaluate("area => area.value.slice(0, area.selectionStart).split('\\n').length") == line

    saved_on_windows = text.replace("waste <= 8", "waste <= 7").replace("degC", "°C").replace("\n", "\r\n")
    file = {"name": "plant.yaml", "mimeType": "text/plain", "buffer": saved_on_windows.encode("utf-16")}
    console.field("Open a file").set_input_files(file)
    expect(console.main).to_contain_text("Opened plant.yaml")
    console.tab("Events")
    console.tab("Definition")  # the edits are still there
    console.press("Save…")
    expect(console.row("Changes", "constraints.clean.expression")).to_contain_text("waste <= 8waste <= 7")
    assert plant.get().json()["version"] == 1
    console.press("Save the changes")
    expect(console.main).to_contain_text("Saved as version 2.")
    saved = plant.get("/definition").json()
    assert (saved["constraints"]["clean"]["expression"], saved["inputs"]["heat"]["unit"]) == ("waste <= 7", "°C")

    editor.fill(text + "mode: auto\n")
    plant.patch(mode="off")
    console.press("Save…")
    expect(console.main).to_contain_text("The definition is now at version 3.")
    assert plant.get().json()["mode"] == "off"

    console.press("Archive the plant…")
    console.press("Archive it")
    console.button("Restore the plant…").wait_for()
    assert plant.get().json()["archived_at"]


@pytest.mark.slow
def test_a_viewer_is_offered_no_action_and_a_revoked_key_is_signed_out(console, site, plant_id, make_key):
    Reactor.create(site.api, plant_id, mode="advisory")
    revoke = make_key("visitor", Role.VIEWER)
    console.open(f"plants/{plant_id}/measurements", role="visitor")
    console.row("Measurements", "1").wait_for()
    offered = console.main.locator("button:enabled:visible")
    expect(offered).to_have_text(["Measurements as CSV", "Setpoints as CSV"])
    expect(console.page.get_by_role("link", name="Upload")).to_be_hidden()
    console.tab("Definition")
    expect(console.field("Definition")).not_to_be_editable()
    expect(offered).to_have_count(0)
    console.tab("Overview")
    expect(console.panel("Setpoint")).to_contain_text("An operator's key can answer it.")
    expect(offered).to_have_count(0)

    console.expect_failed_request(401)
    revoke()
    console.look_again()
    expect(console.main).to_contain_text("Signed out. This key is unknown or revoked.")
    assert console.page.evaluate("sessionStorage.length + localStorage.length") == 0
    console.field("API key").fill("rto_mistyped")
    console.press("Sign in")
    expect(console.page.locator("form [role=alert]")).to_contain_text("unknown or revoked")


@pytest.mark.slow
def test_an_operator_accepts_an_alarm_limits_an_input_and_withdraws_their_own_measurement(console, site, plant_id):
    plant = Reactor.create(site.api, plant_id, constraints={"tie": {"expression": "flow == 2.5"}})
    plant.setpoint()
    own_key = {"Authorization": f"Bearer {site.keys['operator']}"}
    plant.post("/measurements", reading(POSITION | {"heat": 162}), headers=own_key).raise_for_status()
    console.open(f"plants/{plant_id}", role="operator")
    expect(console.main).to_contain_text("Input outside: heat. heat reads 162, far outside its bounds")

    console.press("Limit inputs…")
    console.field("heat at most").fill("70")
    console.field("Hold flow").check()
    console.press("Set the limits")
    expect(console.panel("Setpoint")).to_contain_text("Operator limits: flow held; heat at most 70.")

    console.press("Override Input outside: heat")
    console.field("Reason").fill("We are burning off the catalyst")
    console.press("Vouch for the reading")
    expect(console.main).to_contain_text("Overrode the alarm input_outside on heat, to vouch for the reading.")

    console.tab("Measurements")
    console.press("Exclude measurement 5")
    console.field("Reason").fill("Mistyped")
    console.press("Exclude it")
    expect(console.main).to_contain_text("Excluded: Mistyped")
    expect(console.button("Exclude measurement 4")).to_have_count(0)
    assert plant.post("/measurements/4/exclude", {"reason": "Not mine"}, headers=own_key).status_code == 403


def test_an_approval_shows_its_risk_and_the_next_measurement_follows_it_and_is_questioned(console, site, plant_id):
    plant = Reactor.create(site.api, plant_id, mode="advisory")
    console.open(f"plants/{plant_id}", role="operator")
    console.press("Approve…")
    expect(console.row("Risk of the move", "clean")).to_contain_text("%")
    console.press("Approve the move")
    expect(console.panel("Setpoint")).to_contain_text("Setpoint 2, approved")
    approved = plant.setpoint()["inputs"]
    expect(console.panel("Latest events")).to_contain_text(f"flow {approved['flow']:.2f}, heat")

    console.tab("Measurements")
    console.press("Enter a measurement…")
    assert float(console.field("flow").input_value()) == pytest.approx(approved["flow"], rel=1e-5)
    console.field("waste").fill("38")
    console.press("Store the measurement")
    expect(console.dialog).to_contain_text("Is this right? waste is 38, and was last 2.87.")
    assert plant.state["measurements"] == 4
    console.field("waste").fill("3.8")
    console.press("Store the measurement")
    expect(console.dialog).to_be_hidden()

    console.tab("Overview")
    assert plant.setpoint()["approved"] and plant.setpoint()["proposal"]
    expect(console.panel("Setpoint")).to_contain_text("Proposal 3, waiting")
    expect(console.panel("Setpoint")).not_to_contain_text("approved")


def test_check_agrees_with_save_and_an_old_version_comes_back_without_its_mode(console, site, plant_id):
    plant = Reactor.create(site.api, plant_id, with_history=False, start=POSITION, mode="auto")
    plant.patch(inputs={"flow": {"lower": 3}}, mode="off")  # past the start, which a new plant's could not be
    console.open(f"plants/{plant_id}/definition")
    expect(console.row("Versions", "2")).to_contain_text("inputs.flow.lower from 0 to 3")
    expect(console.main).to_contain_text("Version 2.")
    console.press("Check")
    expect(console.main).to_contain_text("The definition is valid.")
    console.press("Go back to version 1")
    expect(console.row("Changes", "inputs.flow.lower")).to_contain_text("30")
    console.press("Save the changes")
    expect(console.row("Versions", "3")).to_contain_text("Running")
    saved = plant.get("/definition").json()
    assert (saved["inputs"]["flow"]["lower"], saved["mode"]) == (0, "off")


@pytest.mark.slow
def test_a_plant_is_made_from_a_file_of_cases_and_shows_its_fitted_parameter(console, site, plant_id):
    points = [(flow, heat, k) for flow in (0, 5, 10) for heat in (50, 70, 90) for k in (0.6, 1.2)]
    lines = [f"{f};{h};{k};{50 - (f - 6) ** 2};{k * f + 0.01 * h:.2f}".replace(".", ",") for f, h, k in points]
    cases = "\n".join(["flow;heat;k;profit;waste", *lines]).encode()
    changes = {"model": {"kind": "table"}, "parameters": {"price": 1, "k": {"value": 0.7, "sd": 0.2}}}
    console.open("new")
    console.field("Definition").fill(json.dumps(definition(plant_id, **changes)))
    console.field("Simulator cases (CSV or xlsx)").set_input_files({"name": "c.csv", "mimeType": "", "buffer": cases})
    console.press("Check")
    expect(console.main).to_contain_text("The table has 18 cases.")
    console.press("Create the plant")
    console.panel("Give the plant its first data").wait_for()

    plant = Reactor(site.api, plant_id)
    plant.measure(history())
    plant.move()
    console.tab("Diagnostics")
    expect(console.row("Parameters", "k")).to_contain_text(re.compile(r"0\.70 ± 0\.20(0\.89|0\.90)"))
    console.plot("Fitted parameters")


@pytest.mark.slow
def test_the_benefit_is_shown_with_what_limits_cost_and_a_what_if_moves_the_best_point(console, site, plant_id):
    changes = {"constraints": {"clean": {"expression": "waste <= 5"}}, "objective": {"maximize": "price * profit"}}
    plant = Reactor.create(site.api, plant_id, **changes)
    for _ in range(6):
        plant.move()
    console.open(f"plants/{plant_id}/benefit")
    line = console.plot("Benefit").evaluate("plot => plot.data[2].y")
    total = plant.get("/report").json()["benefit"]["total"]["mean"]
    assert line[-1] == pytest.approx(total) and total > 50
    expect(console.panel("Benefit")).to_contain_text(f"+{float(f'{total:.3g}'):g} ±")
    expect(console.row("What the limits cost", "clean")).to_be_visible()

    console.press("Plan a test…")
    console.field("Length of a spell (optional)").fill("1 h")
    console.press("Work out the cost")
    expect(console.page.get_by_role("dialog")).to_contain_text(re.compile(r"Expected cost[\d,.]+ ±"))
    console.field("Reason").fill("<b>Audit")
    console.press("Schedule the test")
    expect(console.panel("On/off tests")).to_contain_text("the engineer: <b>Audit")
    console.press("Stop the test…")
    console.field("Reason").fill("Orders")
    console.press("Stop the test")
    expect(console.panel("On/off tests")).to_contain_text("Cancelled")

    console.tab("What if")
    console.field("clean, at most").fill("4")
    console.press("Find the best point")
    expect(console.row("Best point", "flow")).to_contain_text(re.compile(r"4\.[67]\d3\.[56]\d"))
    console.page.get_by_role("link", name="Plants").first.click()
    console.field("Find").fill(plant_id)
    console.page.get_by_role("link", name=re.compile(r"^\+.* ± ")).click()

    console.press("Change…")
    console.field("Count the past against it too").check()
    console.field("Reason").fill("Audit")
    console.press("Change the baseline")
    expect(console.panel("Baseline")).to_contain_text("the engineer: Audit")
    assert plant.get("/report").json()["benefit"]["total"]["mean"] < 0


@pytest.mark.slow
def test_a_reading_within_the_deadband_is_not_shown_as_past_its_limit(console, site, plant_id):
    plant = Reactor.create(site.api, plant_id, constraints={"clean": {"expression": "waste <= 2.86"}})
    plant.setpoint()
    console.open(f"plants/{plant_id}", role="viewer")
    expect(console.row("Limits", "clean").locator(".now")).to_have_class("now")
    plant.measure(reading(POSITION | {"flow": 2.6}))
    console.look_again()
    expect(console.row("Limits", "clean").locator(".now")).to_have_class("now broken")
