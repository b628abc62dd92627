"""A page says nothing that another part of it denies, and hides nothing on a phone or on paper."""

import pytest
from playwright.sync_api import expect

from tests.support.browser import needs_browser
from tests.support.heater import HERE, Heater

pytestmark = [needs_browser, pytest.mark.slow]

OUTPUTS = {"product": {}, "impurity": {"unit": "%", "noise": 0.01, "valid": {"lower": 0, "upper": 10}}}
CUT_OFF = """() => [document.documentElement, ...document.querySelectorAll(".scroller")]
    .filter((box) => box.scrollWidth > box.clientWidth + 1).map((box) => box.innerText)"""
PRINTED = """() => {
    dispatchEvent(new Event("beforeprint"));
    return [...document.querySelectorAll(".plot")].map((plot) => plot.querySelectorAll(".point").length > 0);
}"""


def test_a_reading_in_doubt_is_marked_and_is_past_no_limit(console, site, plant_id):
    plant = Heater.create(site.api, plant_id, outputs=OUTPUTS)
    plant.run(1, impurity=9999)
    console.open(f"plants/{plant_id}", role="operator")
    purity = console.row("Limits", "purity")
    expect(purity).to_contain_text("9999invalid")
    expect(console.main.locator(".alarm")).to_have_count(0)

    plant.run(3, impurity=1.4812345)
    console.look_again()
    expect(purity).to_contain_text("1.481frozen")
    console.press("Override Output frozen: impurity")
    expect(console.dialog).to_contain_text("Moves resume, on your word")
    console.press("Vouch for the instrument")
    expect(console.dialog).to_contain_text("Say why")
    console.field("Reason").fill("The lab agrees")
    console.press("Vouch for the instrument")
    expect(console.main.locator(".banners")).to_contain_text("Output frozen: impurity (overridden)")
    expect(purity).to_contain_text("1.481vouched for")

    console.tab("Measurements")
    expect(console.row("Measurements", "21")).to_contain_text("vouched for")
    expect(console.row("Measurements", "18")).to_contain_text("Set aside: impurity")
    expect(console.main).not_to_contain_text("Past a limit")


def test_a_phone_shows_the_move_the_risk_and_a_limits_worth_and_paper_every_chart(console, site, plant_id):
    plant = Heater.create(site.api, plant_id, outputs=OUTPUTS)
    plant.measure(plant.reading(HERE))
    price = plant.setpoint()["explanation"]["shadow_prices"]["purity"]
    console.page.set_viewport_size({"width": 390, "height": 800})
    with console.page.expect_response("**/predict"):
        console.open(f"plants/{plant_id}")
    worth = (
        console.panel("Limits").locator(".facts div").filter(has_text="Easing purity by 1% (0.015 percentage points)")
    )
    assert float(worth.locator("dd").inner_text()) == pytest.approx(0.015 * price, rel=0.06)
    assert console.page.evaluate(CUT_OFF) == []

    expect(console.panel("Map")).to_contain_text("as of")
    console.page.wait_for_function("() => Boolean(window.Plotly)")
    expect(console.panel("Inputs over time").locator(".point")).to_have_count(0)
    assert console.page.evaluate(PRINTED) == [True] * 5
