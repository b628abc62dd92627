from playwright.sync_api import expect

from tests.support.boilers import ServedBoilers
from tests.support.browser import needs_browser

pytestmark = needs_browser


def test_an_operator_sees_when_each_unit_may_switch_marks_one_and_changes_the_grade(console, site, plant_id):
    grades = {"low fire": {"inputs": {"steam": {"upper": 65}}}}
    house = ServedBoilers(site.api, plant_id, {"min_rest": "8 h"}, grades=grades).run(3)

    console.open(f"plants/{plant_id}", role="operator")
    expect(console.row("Units", "steam[3]")).to_contain_text("Stopped")
    expect(console.row("Units", "steam[3]")).to_contain_text("From 2025-03-03 12:00")
    expect(console.row("Units", "steam[0]")).to_contain_text("Now")
    expect(console.row("Setpoint", "steam[3]")).to_contain_text("stopped")

    console.press("Mark steam[3]")
    console.field("Mark").select_option("Must run")
    console.press("Set the mark")
    expect(console.row("Units", "steam[3]")).to_contain_text("Starting")
    expect(console.row("Setpoint", "steam[3]")).to_contain_text("start")
    assert house.get("/operator-limits") == {"steam[3]": {"lower": 15}}

    console.press("Change the grade")
    console.field("Grade").select_option("low fire")
    console.dialog.get_by_role("button", name="Change the grade").click()
    expect(console.row("Setpoint", "steam[0]")).to_contain_text("65")
    assert house.get()["grade"] == "low fire"
