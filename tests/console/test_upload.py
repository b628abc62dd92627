import time

import pytest
from playwright.sync_api import expect

from app.reading.series import SECOND, Series
from tests.support.browser import needs_browser
from tests.support.signals import document, plateaus, wide_csv

pytestmark = needs_browser


@pytest.mark.slow
def test_suggested_settings_turn_a_barren_file_into_measurements_and_its_age_is_shown(console, site, plant_id):
    path = f"/v1/plants/{plant_id}"
    too_slow = document(plant_id, y={"unit": "<b>t</b>"}, steady_state={"window": "3 h"})
    site.api.post("/v1/plants", json=too_slow).raise_for_status()
    samples = plateaus([4, 6, 5])
    console.open(f"plants/{plant_id}/upload")
    file = {"name": "export.csv", "mimeType": "text/csv", "buffer": wide_csv(samples).encode()}
    console.field("Historian file").set_input_files(file)
    expect(console.main).to_contain_text("The settings suggested below find 3.")
    expect(console.row("Suggested settings", "steady_state.window")).to_contain_text("3 h")
    shaded = console.plot("Steady periods", 1).locator(".js-fill")
    expect(shaded).to_have_count(0)
    console.page.get_by_role("button", name="Suggested settings: 3 periods").click()
    expect(shaded).to_have_count(1)
    expect(console.panel("Steady periods")).to_contain_text("y (<b>t</b>)")

    console.press("Use the suggested settings…")
    console.press("Use them")
    expect(console.main).to_contain_text("The file gives 540 samples and 3 measurements.")
    console.press("Store")
    console.page.get_by_role("link", name="See the overview").click()
    expect(console.panel("Steady state")).to_contain_text("The data is old")
    expect(console.panel("Steady state")).not_to_contain_text("is due in")

    lag = int(time.time()) * SECOND - samples["u"].times[-1]
    fresh = {tag: Series(series.times + lag, series.values) for tag, series in samples.items()}
    site.api.post(f"{path}/samples", content=wide_csv(fresh)).raise_for_status()
    console.look_again()
    expect(console.panel("Steady state")).to_contain_text("the next measurement is due in")
