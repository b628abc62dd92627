"""An operator says what they know, and sees a broken limit and the limits' ranks."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.browser import needs_browser
from tests.support.reactor import POSITION, Reactor, reading
from tests.support.services import STILL_PAST, beside, solve_with

pytestmark = needs_browser
MARKUP = '<a href="/x">cleaned</a><script>alert(1)</script>'


def test_an_operator_reports_a_change_and_withdraws_a_reading_that_the_dcs_sent(console, site, plant_id):
    plant = Reactor.create(site.api, plant_id)
    body = reading(POSITION)
    plant.measure(body | {"outputs": body["outputs"] | {"waste": 9.5}})
    console.open(f"plants/{plant_id}/measurements", role="operator")
    expect(console.main).to_contain_text("waste last read 9.5")

    console.press("Withdraw readings of measurement 5")
    console.field("Reason").fill(MARKUP)
    console.press("Withdraw them")
    expect(console.dialog).to_contain_text("Tick at least one reading.")
    console.dialog.get_by_label("waste 9.5").check()
    console.press("Withdraw them")
    row = console.row("Measurements", "5")
    expect(row).to_contain_text(f"waste withdrawn: {MARKUP}")
    expect(row.locator("s")).to_contain_text("9.5")
    expect(console.main).not_to_contain_text("Past a limit")
    assert plant.items("measurements")[-1]["withdrawn"] == {"waste": MARKUP}

    console.press("Restore readings of measurement 5")
    console.field("Reason").fill("The lab agrees")
    console.press("Restore them")
    expect(row).to_contain_text("Past a limit: clean")

    console.tab("Overview")
    expect(console.row("Limits", "clean")).to_be_visible()
    expect(console.page.get_by_role("columnheader", name="Rank")).to_have_count(0)
    console.press("Report a change…")
    console.press("Report the change")
    expect(console.dialog).to_contain_text("Say why")
    console.field("Reason").fill(MARKUP)
    console.field("waste").check()
    when = console.field("When it happened (just now, if left out)")
    when.fill("2999-03-03T09:00")
    console.expect_failed_request(422)
    console.press("Report the change")
    expect(when).to_have_attribute("aria-invalid", "true")
    when.fill("2025-03-03T09:00")
    console.press("Report the change")
    expect(console.panel("Latest events")).to_contain_text(
        re.compile(f"Reported a change in waste.*{re.escape(MARKUP)}")
    )
    [change] = plant.items("changes")
    assert (change["outputs"], change["time"], change["actor"]) == (["waste"], "2025-03-03T08:00:00Z", "the operator")

    console.tab("Events")
    console.field("Show").select_option("changes in the plant")
    expect(console.panel("Event log")).not_to_contain_text("Plant created")
    expect(console.panel("Event log")).to_contain_text("Reported a change in waste at 2025-03-03 08:00 UTC.")
    expect(console.main.locator('script, a[href="/x"]')).to_have_count(0)


@pytest.mark.slow
def test_a_broken_limit_is_one_red_banner_and_ranks_are_shown(console, site, plant_id):
    limits = {"clean": {"expression": "waste <= 2.7"}, "order": {"expression": "profit >= 20", "rank": 2}}
    plant = Reactor.create(site.api, plant_id, constraints=limits)
    with beside(site.server) as service:
        solve_with(service, plant_id, alarms=[STILL_PAST])
    console.open(role="operator")
    expect(console.row("Plants", plant_id).locator(".mark.alarm").first).to_have_text("Limit broken: clean")
    console.page.get_by_role("link", name=plant_id).click()
    expect(console.main.locator(".banner.alarm").first).to_contain_text(f"Limit broken: clean. {STILL_PAST.message}")
    expect(console.main.locator(".banners")).not_to_contain_text("Past a limit")
    for name, rank in (("clean", "1"), ("order", "2")):
        expect(console.row("Limits", name).get_by_role("cell").first).to_have_text(rank)

    expect(console.button("Override Limit broken: clean")).to_have_count(0)
    console.press("Acknowledge Limit broken: clean")
    expect(console.main.locator(".banner.alarm").first).to_contain_text("Acknowledged by the operator")
    assert plant.items("events", kind="alarm_acknowledged")[0]["actor"] == "the operator"
