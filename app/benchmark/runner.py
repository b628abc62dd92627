"""Runs closed loops on several cores, and keeps each in a file so that a suite can resume."""

import hashlib
import multiprocessing
import os
import signal
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Literal, TypeVar

from pydantic import ValidationError
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn
from threadpoolctl import threadpool_limits

import plant_sim
from app.benchmark.definitions import definition_for
from app.benchmark.loop import closed_loop
from app.benchmark.records import Run, RunSpec
from app.plant.parsing import parse_definition
from plant_sim.simulation import Simulation

Reuse = Literal["same-code", "any", "none"]
Key = TypeVar("Key", bound=Hashable)
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


@cache
def code_digest() -> str:
    """Changes with any source that can change a run."""
    here, simulator = Path(__file__).parent, Path(plant_sim.__file__).parent
    paths = [here / f"{name}.py" for name in ("classical", "definitions", "loop", "peer", "supervisor")]
    for folder in (here.parent / "optimizer", here.parent / "plant", simulator):
        paths += sorted(path for path in folder.rglob("*") if path.suffix in (".py", ".yaml", ".json"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:12]


@contextmanager
def one_thread() -> Iterator[None]:
    """Limits the numerical libraries that are loaded, those that load later, and those of new processes."""
    before = {name: os.environ.get(name) for name in _THREAD_VARIABLES}
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    try:
        with threadpool_limits(1):
            yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


@contextmanager
def progress_bar(total: int, unit: str = "moves") -> Iterator[Callable[[int], None]]:
    """Gives the function that advances it. It shows on a terminal only."""
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn(), TimeElapsedColumn())
    # Seldom redrawn, since its thread's time counts as the process's.
    with Progress(
        *columns, console=console, transient=True, refresh_per_second=2, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(unit, total=total)
        yield lambda count: bar.advance(task, count)


def run_one(spec: RunSpec, advance: Callable[[int], None] = lambda count: None) -> Run:
    code, moves = code_digest(), []
    try:
        for move in closed_loop(spec):
            moves.append(move)
            advance(1)
    except Exception as error:
        error.add_note(f"At move {len(moves) + 1} of {spec}")
        raise
    return Run(spec=spec, code=code, moves=moves)


def length_of(spec: RunSpec) -> int:
    return spec.moves or Simulation(spec.plant, scenario=spec.scenario).moves


@dataclass
class Runner:
    folder: Path | None = None
    """Runs are kept in its subfolder `runs`. Without it nothing is written."""
    jobs: int | None = None
    """Processes; one for each core unless given."""
    reuse: Reuse = "same-code"
    used: list[Run] = field(default_factory=list)
    """Every run that it has returned."""
    reused: int = 0

    def run(self, specs: Sequence[RunSpec]) -> list[Run]:
        unique = {spec.key: spec for spec in specs}
        for spec in unique.values():
            parse_definition(definition_for(spec))
        done = {key: run for key, spec in unique.items() if (run := self._load(spec))}
        self.reused += len(done)
        for run in self._compute([spec for key, spec in unique.items() if key not in done]):
            self.save(run)
            done[run.spec.key] = run
        self.used += done.values()
        return [done[spec.key] for spec in specs]

    def run_groups(self, groups: Mapping[Key, Sequence[RunSpec]]) -> dict[Key, list[Run]]:
        runs = iter(self.run([spec for specs in groups.values() for spec in specs]))
        return {key: [next(runs) for _ in specs] for key, specs in groups.items()}

    def save(self, run: Run) -> None:
        if self.folder is not None:
            path = self.folder / "runs" / f"{run.spec.key}.json"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(run.model_dump_json(), encoding="utf-8")

    def _load(self, spec: RunSpec) -> Run | None:
        if self.folder is None or self.reuse == "none":
            return None
        try:
            run = Run.model_validate_json((self.folder / "runs" / f"{spec.key}.json").read_bytes())
        except (FileNotFoundError, ValidationError):  # one that was cut short is run again
            return None
        return run if run.spec == spec and (self.reuse == "any" or run.code == code_digest()) else None

    def _compute(self, specs: list[RunSpec]) -> Iterator[Run]:
        jobs = min(self.jobs or _cores(), len(specs))
        with one_thread(), progress_bar(sum(map(length_of, specs))) as advance:
            if jobs <= 1:
                yield from (run_one(spec, advance) for spec in specs)
                return
            with _workers(jobs) as pool:
                for future in as_completed([pool.submit(run_one, spec) for spec in specs]):
                    advance(len(future.result().moves))
                    yield future.result()


@contextmanager
def _workers(count: int) -> Iterator[ProcessPoolExecutor]:
    """On Ctrl-C or an error the workers end at once, rather than after their runs."""
    others = set(multiprocessing.active_children())
    ignore_interrupt = (signal.SIGINT, signal.SIG_IGN)
    with ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), signal.signal, ignore_interrupt) as pool:
        try:
            yield pool
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
