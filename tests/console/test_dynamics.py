from playwright.sync_api import expect

from tests.support.browser import needs_browser
from tests.support.kiln import SETTLING, Kiln, export
from tests.support.reactor import ok

pytestmark = needs_browser


def test_an_operator_sees_where_an_output_is_heading_and_an_engineer_its_responses(console, site, plant_id):
    kiln = Kiln(site.api, plant_id, timing={"settling_time": 3 * SETTLING}, limit={"averaged_over": "2 h"})
    ok(site.api.post(f"{kiln.path}/samples", content=export(), headers={"Content-Type": "text/csv"}))
    kiln.get("/setpoint", wait=120)
    heading = kiln.get("/dynamics")["outputs"]["heat"]["heading"]

    console.open(f"plants/{plant_id}", role="operator")
    plot = console.plot("Where the outputs are heading")
    assert plot.evaluate("plot => plot.data[2].y") == [point["mean"] for point in heading]
    expect(console.panel("Where the outputs are heading")).to_contain_text("Set steady_state.settling_time to")
    expect(console.row("Limits", "hot")).to_contain_text("≤ 80 over 2 h")
    expect(console.panel("Readings")).to_contain_text("load is moving")

    console.tab("Diagnostics")
    console.plot("Step responses", 1)
    expect(console.panel("Step responses").locator("figcaption")).to_contain_text(
        ["after feed +0.5", "after load +0.2"]
    )
