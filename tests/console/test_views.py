"""What the console shows, and what that costs the service."""

import csv
import io
import re

import pytest
from playwright.sync_api import expect

from app.service.roles import Role
from plant_sim.simulation import Simulation
from tests.support.browser import needs_browser
from tests.support.reactor import POSITION, Reactor, ok, reading

pytestmark = needs_browser

SCRIPT, FORMULA = "<script>alert(1)</script>", "=1+1"
LINK = '<a href="/x">&lt;</a>'  # plotly.js would make a link of this
TRACES = "plot => plot.data.map(({x, y, fill}) => ({x, y, fill}))"
IS_SHADED = """(plot, [x, y]) => {
    const {xaxis, yaxis} = plot._fullLayout;
    const point = new DOMPoint(xaxis.l2p(x), yaxis.l2p(y));
    const isClear = (path) => /, 0\\)$/.test(path.style.fill) || path.style.fillOpacity === "0";
    return [...plot.querySelectorAll(".contourfill path, .contourbg path")]
        .some((path) => path.isPointInFill(point) && !isClear(path));
}"""


@pytest.mark.slow
def test_the_charts_follow_the_plant_and_a_quiet_plant_costs_no_solver(console, site, plant_id):
    plant = Reactor.create(site.api, plant_id, constraints={"clean": {"expression": "4 >= waste", "unit": "kg/h"}})
    moves = [plant.move(), plant.move()]
    console.open(f"plants/{plant_id}", role="viewer")
    band, measured, *_ = console.plot("Objective").evaluate(TRACES)
    rows = plant.items("measurements")
    assert measured["y"] == [row["objective"] for row in rows]
    expected = moves[0]["predicted"]["objective"]
    assert (band["x"][0], band["y"][0]) == (measured["x"][4], expected["mean"] + 2 * expected["sd"])
    expect(console.row("Limits", "clean")).to_contain_text(f"≤ 4{rows[-1]['outputs']['waste']:.3f}")
    chart = console.plot("Map")
    assert [chart.evaluate(IS_SHADED, point) for point in ([1, 60], [9, 60])] == [False, True]

    polls = len(console.asked(rf"/{plant_id}\?"))
    others = len(console.requests) - polls
    console.look_again()
    while len(console.asked(rf"/{plant_id}\?")) < polls + 2:
        console.page.wait_for_timeout(100)
    assert len(console.requests) - len(console.asked(rf"/{plant_id}\?")) == others
    assert len(console.asked("/predict")) == 1

    plant.measure(reading({"flow": 4.0, "heat": 66.0}))
    console.look_again()
    expect(console.main).to_contain_text("Past a limit: clean. waste last read 4.260 kg/h, and must be ≤ 4.")
    assert console.asked("/measurements")[-1].endswith("limit=4")  # the new row and a few more, not the history
    plant.measure(reading(POSITION, time="2020-01-01T00:00:00Z"))  # late, so it is not among the newest
    console.look_again()
    expect(console.panel("Objective").locator(".scatterlayer .trace").nth(1).locator(".point")).to_have_count(8)


@pytest.mark.slow
def test_a_click_on_the_map_asks_what_if_and_changes_nothing(console, site, plant_id):
    plant = Reactor.create(site.api, plant_id)
    console.open(f"plants/{plant_id}", role="viewer")
    console.plot("Map").locator(".nsewdrag").click(force=True)
    expect(console.field("flow")).to_have_value("5")
    expect(console.panel("Prediction")).to_contain_text("Predicted price * profit")
    before = plant.state["events"]
    console.field("flow").fill("11")
    console.field("feed").fill("1.5")
    console.press("Predict")
    expect(console.panel("Prediction")).to_contain_text("flow may run from 0 to 10")
    expect(console.panel("Prediction")).to_contain_text("Likely past a limit: clean")
    answer = ok(plant.post("/predict", {"inputs": {"flow": 11, "heat": 70}, "disturbances": {"feed": 1.5}}))
    shown = console.panel("Prediction").locator(".reason strong").inner_text().split()[0]
    assert abs(float(shown) - answer["objective"]["mean"]) <= 0.5
    assert plant.state["events"] == before


@pytest.mark.slow
def test_a_batch_plant_shows_its_stages_and_fits_a_tablet(console, site, plant_id):
    simulation = Simulation("photobioreactor")
    ok(site.api.post("/v1/plants", json=simulation.definition() | {"id": plant_id}), 201)
    plant = Reactor(site.api, plant_id)
    plant.measure(simulation.history)
    setpoint = plant.setpoint()
    console.page.set_viewport_size({"width": 768, "height": 1024})
    console.open(f"plants/{plant_id}")
    _, planned, _, measured = console.plot("Stage profiles").evaluate(TRACES)
    assert (planned["y"], measured["y"]) == (setpoint["inputs"]["I"], simulation.history[-1]["inputs"]["I"])
    console.plot("Inputs over time", 1)
    console.field("Across").select_option("F_N[5]")
    expect(console.plot("Map").locator(".xtitle")).to_have_text("F_N[5] (mg/L/h)")
    contents = {"Measurements": "C_P[5]", "What if": "F_N[5]", "Diagnostics": "final_nitrate", "Overview": "Limits"}
    for tab, text in contents.items():
        console.tab(tab)
        expect(console.main).to_contain_text(text)
        assert console.page.evaluate("document.documentElement.scrollWidth") <= 768, tab


@pytest.mark.slow
def test_markup_and_formulas_stay_text_in_pages_charts_and_csv(console, site, plant_id, make_key):
    inputs = {
        "flow": {"lower": 0, "upper": 10, "unit": SCRIPT, "tag": FORMULA, "description": SCRIPT},
        "heat": {"lower": 50, "upper": 90, "unit": LINK, "tag": SCRIPT},
    }
    changes = {
        "description": f"{FORMULA} {SCRIPT}",
        "objective": {"maximize": "profit", "unit": FORMULA},
        "constraints": {LINK: {"expression": "waste <= 4", "unit": SCRIPT}},
    }
    plant = Reactor.create(site.api, plant_id, inputs=inputs, **changes)
    for number, reason in enumerate([FORMULA, f"{SCRIPT} °C"], 1):
        ok(plant.post(f"/measurements/{number}/exclude", {"reason": reason}))
    make_key("reader", Role.ENGINEER, [plant_id])
    console.open(role="reader")
    expect(console.row("Plants", plant_id)).to_contain_text(f"{FORMULA} {SCRIPT}")
    console.page.get_by_role("link", name=plant_id).click()
    expect(console.row("Setpoint", "flow")).to_contain_text(f"{SCRIPT} · {FORMULA}")
    chart = console.plot("Map")
    expect(chart.locator(".xtitle, .ytitle, .annotation-text")).to_have_text(
        [f"flow ({SCRIPT})", f"heat ({LINK})", LINK]
    )
    chart.locator(".nsewdrag").hover(force=True)
    expect(chart.locator(".hovertext")).to_contain_text(LINK)
    injected = console.main.locator('script, a[href="/x"], svg a')
    expect(injected).to_have_count(0)
    for tab in ["What if", "Upload", "Diagnostics", "Events", "Measurements"]:
        console.tab(tab)
        expect(console.main.locator(".panel").first).to_contain_text(SCRIPT)
        expect(injected).to_have_count(0)

    content = console.download("Measurements as CSV")
    assert content.startswith(b"\xef\xbb\xbf")  # for Excel
    rows = list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))
    assert [row["exclusion_reason"] for row in rows] == [f"'{FORMULA}", f"{SCRIPT} °C", "", ""]
    cells = [cell for row in csv.reader(io.StringIO(console.download("Setpoints as CSV").decode())) for cell in row]
    assert any(LINK in cell for cell in cells) and not any(cell.startswith("=") for cell in cells)


@pytest.mark.slow
def test_the_fleet_puts_trouble_first_and_says_when_data_or_connection_is_stale(console, site, make_key):
    names = ["a-calm", "b-proposing", "c-stale", "d-past-a-limit"]
    calm, proposing = Reactor.create(site.api, names[0]), Reactor.create(site.api, names[1], mode="advisory")
    stale = Reactor.create(site.api, names[2], with_history=False, mode="advisory")
    stale.measure(reading(POSITION, time="2025-01-05T00:00:00Z"))
    broken = Reactor.create(site.api, names[3], constraints={"clean": {"expression": "waste <= 2.6"}})
    for plant in (calm, proposing, stale, broken):
        plant.setpoint()
    make_key("shift", Role.OPERATOR, names)
    console.open(role="shift")
    expect(console.main.get_by_role("link")).to_have_text(names[::-1])
    expect(console.main).to_contain_text("4 plants; 3 need attention.")
    expect(console.row("Plants", names[3])).to_contain_text("Past a limit: clean")

    console.page.get_by_role("link", name=names[2]).click()
    expect(console.main).to_contain_text(re.compile(r"Data is stale. The last measurement is \d+ d old"))
    expect(console.button("Approve…")).to_be_disabled()
    console.plot("Map")

    alert = console.page.locator("#connection")
    console.expect_failed_request("net::ERR_")
    site.server.stop()
    try:
        expect(alert).to_contain_text(re.compile(r"Connection lost.* What you see is from [\d :-]+\."))
        expect(console.button("Reject…")).to_be_disabled()
        expect(console.button("Off")).to_be_enabled()
    finally:
        site.server.start()
    console.look_again()
    expect(alert).to_be_empty()
    expect(console.button("Reject…")).to_be_enabled()
