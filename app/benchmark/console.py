"""`rto benchmark console`: how long a plant's page takes to open, against the length of its history."""

import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from statistics import median
from typing import TYPE_CHECKING, Annotated

import typer

from app.benchmark.options import DEFAULT_OUTPUT, Check, Output, session

if TYPE_CHECKING:
    from playwright.sync_api import Browser, Page

    from app.benchmark.load.rig import Address, Client
    from app.benchmark.tables import Cell, Table

SMALL = 100
TARGET = 2.0
BROWSERS = ("chromium", "chromium-browser", "google-chrome")
FLAGS = ["--disable-gpu"]  # with no graphics card, emulating one costs more than drawing the page
_MOVES = 3
_PATIENCE_MS = 120_000
_CHARTS = 6  # the objective, the map, two constraints and two inputs
_WAYS = ("first visit, nothing cached", "from the fleet page, scripts loaded")
_ALL_DRAWN = """count => new Promise(resolve => {
    const look = () => document.querySelectorAll('figure[aria-busy="false"]').length === count && resolve();
    new MutationObserver(look).observe(document.body, {subtree: true, attributeFilter: ["aria-busy"]});
    look();
})"""


def find_browser() -> str | None:
    return next(filter(None, map(shutil.which, BROWSERS)), None)


def command(
    measurements: Annotated[int, typer.Option(min=SMALL + 1, max=100_000, help="In the long history.")] = 10_000,
    rounds: Annotated[int, typer.Option(min=1, max=50, help="Times that each plant is opened in each way.")] = 7,
    browser: Annotated[str | None, typer.Option(metavar="PATH", help="A Chromium, if none is on PATH.")] = None,
    output: Output = DEFAULT_OUTPUT,
    check: Check = False,
) -> None:
    """Time the console's plant page in a headless browser, with 100 and with 10,000 measurements."""
    with session("console", output, check=check) as current:
        current.tables.append(opening_table((SMALL, measurements), rounds, browser or find_browser()))


def opening_table(sizes: Sequence[int], rounds: int, executable: str | None) -> "Table":
    from app.benchmark.load.rig import Client, running_service

    with running_browser(executable) as browser, running_service(None, workers=1) as address:
        with closing(Client(address)) as client:
            plants = [_plant_with_history(client, size) for size in sizes]
        open_twice(browser, address, plants[0])  # the service packs plotly.js once, for its first visitor
        turns = [[open_twice(browser, address, plant) for plant in plants] for _ in range(rounds)]
    return _table(sizes, turns)


@contextmanager
def running_browser(executable: str | None) -> Iterator["Browser"]:
    from app.benchmark.records import BenchmarkError

    try:
        from playwright.sync_api import Error, sync_playwright
    except ImportError:
        raise BenchmarkError("This drives a browser. Run: pip install playwright") from None
    if executable is None:
        raise BenchmarkError("No Chromium is on PATH. Install one, or name it with --browser.")
    try:
        with (
            sync_playwright() as playwright,
            closing(playwright.chromium.launch(executable_path=executable, args=FLAGS)) as browser,
        ):
            yield browser
    except Error as error:
        raise BenchmarkError(f"The browser failed: {error.message}") from None


def _plant_with_history(client: "Client", size: int) -> str:
    """A Williams-Otto reactor that was run by hand, anywhere within its limits, and then for a few moves by us."""
    from datetime import UTC, datetime, timedelta

    import numpy as np

    from plant_sim.simulation import Simulation

    plant_id, simulation, rng = f"history-{size}", Simulation("williams-otto"), np.random.default_rng(0)
    client.post("/v1/plants", simulation.definition() | {"id": plant_id})
    history: list[dict[str, object]] = []
    while len(history) < size - _MOVES:
        result = simulation.move(simulation.plant.space.point(rng.random(2)))
        if result.truth.feasible:
            taken = datetime.now(UTC) - timedelta(hours=size - _MOVES - len(history))
            history.append(result.measurement | {"time": taken.isoformat()})
    for first in range(0, len(history), 5000):
        client.measure(plant_id, history[first : first + 5000])
    for _ in range(_MOVES):
        setpoint = client.setpoint(plant_id)
        client.measure(plant_id, simulation.move(setpoint["inputs"]).measurement | {"setpoint_id": setpoint["id"]})
    client.setpoint(plant_id)
    return plant_id


def open_twice(browser: "Browser", address: "Address", plant_id: str, charts: int = _CHARTS) -> tuple[float, float]:
    """Seconds for each of the ways in. The window is tall enough for every chart to be drawn."""
    url = f"http://127.0.0.1:{address.port}/"
    with closing(browser.new_context(viewport={"width": 1440, "height": 2200})) as context:
        context.set_default_timeout(_PATIENCE_MS)
        context.add_init_script(f"sessionStorage.setItem('rto-key:/', '{address.key}')")
        page = context.new_page()
        started = time.perf_counter()
        page.goto(f"{url}#/plants/{plant_id}")
        first = _until_drawn(page, charts) - started
        page.goto(f"{url}#/")
        page.get_by_role("link", name=plant_id, exact=True).wait_for()
        started = time.perf_counter()
        page.goto(f"{url}#/plants/{plant_id}")
        return first, _until_drawn(page, charts) - started


def _until_drawn(page: "Page", charts: int) -> float:
    late = f"new Promise((_, reject) => setTimeout(reject, {_PATIENCE_MS}, 'The charts were not drawn.'))"
    page.evaluate(f"Promise.race([({_ALL_DRAWN})({charts}), {late}])")
    return time.perf_counter()


def _table(sizes: Sequence[int], turns: list[list[tuple[float, float]]]) -> "Table":
    from app.benchmark.tables import Figure, Table, milliseconds, ratio

    rows: list[dict[str, Cell]] = []
    for way, name in enumerate(_WAYS):
        seconds = [median(turn[plant][way] for turn in turns) for plant in range(len(sizes))]
        times = {f"{size:,} measurements": Figure(s, milliseconds) for size, s in zip(sizes, seconds, strict=True)}
        rows.append({"opened": name, **times, "ratio": Figure(seconds[-1] / seconds[0], ratio, TARGET)})
    note = f"Until every chart and the map are drawn; median of {len(turns)}. The two plants take turns."
    return Table("Time to open a plant's page", rows, note)
