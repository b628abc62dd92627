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


def test_a_limit_is_drawn_where_it_stood_in_each_grade(console, site, plant_id):
    limits = {"firing": {"expression": "sum(fuel) <= 300"}}
    grades = {"lean": {"constraints": {"firing": {"expression": "sum(fuel) <= 250"}}}}
    house = ServedBoilers(site.api, plant_id, constraints=limits, grades=grades).run(1)
    site.api.put(f"{house.path}/grade", json={"grade": "lean"}).raise_for_status()
    house.run(1)

    console.open(f"plants/{plant_id}")
    shapes = console.plot("Constraints over time").evaluate("plot => plot.layout.shapes")
    assert [round(shape["y0"]) for shape in shapes if shape["type"] == "line"] == [300, 250, 250]
