"""`rto benchmark import`: a year of one-minute data for 20 tags, and a tenth of it, into a real service."""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from app.benchmark.options import DEFAULT_OUTPUT, Check, Output, session

if TYPE_CHECKING:
    from app.benchmark.tables import Table

Shape = Literal["wide", "long"]

INPUTS = [f"u{number}" for number in range(4)]
OUTPUTS = [f"y{number}" for number in range(16)]
MOVES_A_DAY = 4
MAX_MEGABYTES = 1000
MAX_TIME_RATIO = 12
MAX_RATIO_TO_OTHER = 1.2
DEFINITION = {
    "id": "history",
    "inputs": {name: {"lower": 0, "upper": 10} for name in INPUTS},
    "outputs": {name: {} for name in OUTPUTS},
    "objective": {"maximize": OUTPUTS[0]},
}
_RTO = [sys.executable, "-m", "app.cli"]
_MINUTES_A_MOVE = 24 * 60 // MOVES_A_DAY


@dataclass
class Result:
    seconds: float = 0.0
    samples: int = 0
    measurements: int = 0
    command_megabytes: float = 0.0
    service_megabytes: float = 0.0

    @property
    def megabytes(self) -> float:
        return self.command_megabytes + self.service_megabytes


def command(
    days: Annotated[float, typer.Option(min=2.5, max=730, help="The length of the larger file.")] = 365,
    shape: Annotated[Shape, typer.Option(help="A column for each tag, or a row for each sample.")] = "wide",
    against: Annotated[
        Path | None, typer.Option(help="Compare with the code in this other checkout, and not with a tenth.")
    ] = None,
    output: Output = DEFAULT_OUTPUT,
    check: Check = False,
) -> None:
    """Time `rto import` of a year of minutes for 20 tags against a tenth of it, and watch its memory."""
    from app.benchmark.records import BenchmarkError
    from app.benchmark.tables import Cell, Figure, Table, ratio

    with session("import", output, check=check) as current:
        if not hasattr(os, "wait4"):
            raise BenchmarkError("This benchmark measures memory in a way that needs Linux or macOS.")
        if against is not None:
            current.tables.append(_side_by_side(round(days * MOVES_A_DAY), shape, against))
            return
        lengths = [round(days * MOVES_A_DAY / 10), round(days * MOVES_A_DAY)]
        # The tenth runs before and after, so that a change in the machine's load tells on both sides.
        tenth, whole, tenth_again = (measure(moves, shape) for moves in (*lengths, lengths[0]))
        tenth.seconds = (tenth.seconds + tenth_again.seconds) / 2
        rows: list[dict[str, Cell]] = [
            {
                "Days": f"{moves / MOVES_A_DAY:g}",
                "Samples": f"{result.samples:,}",
                "Operating points": f"{moves:,}",
                "Measurements": f"{result.measurements:,}",
                "Seconds": Figure(round(result.seconds, 1)),
                "Against the tenth": Figure(result.seconds / tenth.seconds, ratio, MAX_TIME_RATIO),
                "Command MB": Figure(round(result.command_megabytes)),
                "Service MB": Figure(round(result.service_megabytes)),
                "Both MB": Figure(round(result.megabytes), target=MAX_MEGABYTES),
            }
            for moves, result in zip(lengths, (tenth, whole), strict=True)
        ]
        note = "From the command's start to its end, on SQLite. Memory is each process's peak resident size."
        current.tables.append(Table(f"Importing a {shape} CSV file", rows, note))


def _side_by_side(moves: int, shape: Shape, other: Path) -> "Table":
    from app.benchmark.records import BenchmarkError
    from app.benchmark.tables import Cell, Figure, Table, ratio

    if not (other / "app" / "cli").is_dir():
        raise BenchmarkError(f"{other} is not a checkout of this project.")
    # In this order a steady change in the machine's load tells on both sides alike.
    runs = [measure(moves, shape, code) for code in (other.resolve(), None, None, other.resolve())]
    sides = {"Other": runs[::3], "This": runs[1:3]}
    seconds = {name: sum(run.seconds for run in side) / 2 for name, side in sides.items()}
    megabytes = {name: max(run.megabytes for run in side) for name, side in sides.items()}
    rows: list[dict[str, Cell]] = [
        {
            "Checkout": name,
            "Measurements": f"{side[0].measurements:,}",
            "Seconds": Figure(round(seconds[name], 1)),
            "Time ratio": Figure(seconds[name] / seconds["Other"], ratio, MAX_RATIO_TO_OTHER),
            "Both MB": Figure(round(megabytes[name])),
            "Memory ratio": Figure(megabytes[name] / megabytes["Other"], ratio, MAX_RATIO_TO_OTHER),
        }
        for name, side in sides.items()
    ]
    note = "Two runs each, on SQLite. Memory is the command's and the service's peak resident size together."
    return Table(f"Importing {moves / MOVES_A_DAY:g} days from a {shape} CSV file", rows, note)


def measure(moves: int, shape: Shape, checkout: Path | None = None) -> Result:
    from app.benchmark.records import BenchmarkError

    result = Result()
    with tempfile.TemporaryDirectory(prefix="rto-import-") as name:
        folder = Path(name)
        write_history(folder / "history.csv", moves, shape)
        with _service(folder, checkout, result) as url, (folder / "reply.json").open("w+b") as reply:
            started = time.perf_counter()
            arguments = ["import", "history", "history.csv", "--time-zone", "UTC", "--json", "--url", url]
            process = _start(arguments, folder, checkout, reply.fileno(), None)
            result.command_megabytes = _wait(process)
            result.seconds = time.perf_counter() - started
            if process.returncode:
                raise BenchmarkError("The import failed.")
            reply.seek(0)
            counts = json.load(reply)
    result.samples, result.measurements = counts["stored"], counts["measurements"]
    return result


def write_history(path: Path, moves: int, shape: Shape) -> None:
    """Setpoints that step every six hours, and noisy outputs that follow with a lag of five minutes."""
    import numpy as np

    rng = np.random.default_rng(0)
    gains = rng.uniform(0.5, 2, (len(INPUTS), len(OUTPUTS)))
    decay = np.exp(-np.arange(_MINUTES_A_MOVE) / 5)[:, None]
    tags, before = INPUTS + OUTPUTS, np.full(len(INPUTS), 5.0)
    with path.open("w", encoding="utf-8") as file:
        file.write(f"Time,{','.join(tags)}\n" if shape == "wide" else "Time,Tag,Value,Quality\n")
        for move in range(moves):
            inputs = rng.uniform(2, 8, len(INPUTS))
            outputs = (inputs + (before - inputs) * decay) @ gains + rng.normal(0, 0.1, (len(decay), len(OUTPUTS)))
            before = inputs
            for minute, row in enumerate(outputs.tolist()):
                stamp = str(datetime(2024, 1, 1) + timedelta(minutes=move * _MINUTES_A_MOVE + minute))
                cells = [f"{value:.4f}" for value in (*inputs.tolist(), *row)]
                if shape == "wide":
                    file.write(f"{stamp},{','.join(cells)}\n")
                else:
                    file.writelines(f"{stamp},{tag},{cell},192\n" for tag, cell in zip(tags, cells, strict=True))


@contextmanager
def _service(folder: Path, checkout: Path | None, result: Result) -> Iterator[str]:
    """A new service that knows the plant. Its peak memory goes into the result when it stops."""
    from app.benchmark.records import BenchmarkError
    from app.client import ApiClient, ApiError

    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    arguments = ["serve", "--port", str(port), "--workers", "1"]
    process = _start(arguments, folder, checkout, subprocess.DEVNULL, subprocess.DEVNULL)
    try:
        with ApiClient(f"http://127.0.0.1:{port}", patience=120) as api:
            api.get("/readyz")
            api.post("/v1/plants", json=DEFINITION)
        yield api.url
    except ApiError as error:
        raise BenchmarkError(str(error)) from None
    finally:
        process.terminate()
        result.service_megabytes = _wait(process)


def _start(
    arguments: list[str], folder: Path, checkout: Path | None, stdout: int, stderr: int | None
) -> subprocess.Popen[bytes]:
    # Without the user's RTO_ settings, so that no real database is reached.
    environment = {key: value for key, value in os.environ.items() if not key.upper().startswith("RTO_")}
    if checkout:
        environment["PYTHONPATH"] = str(checkout)
    return subprocess.Popen([*_RTO, *arguments], cwd=folder, env=environment, stdout=stdout, stderr=stderr)


def _wait(process: subprocess.Popen[bytes]) -> float:
    """Wait for a process to end. Returns its peak resident size in MB."""
    if process.returncode is not None:
        return 0.0
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
