"""Runs closed loops on several cores, and keeps each in a file so that a suite can resume."""

import hashlib
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from concurrent.futures import as_completed
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Literal, TypeVar

from pydantic import ValidationError

import plant_sim
from app.benchmark.definitions import definition_for
from app.benchmark.loop import closed_loop, simulation_for
from app.benchmark.records import Run, RunSpec
from app.cores import one_thread, progress_bar, usable_cores, workers
from app.plant.parsing import parse_definition

Reuse = Literal["same-code", "any", "none"]
Key = TypeVar("Key", bound=Hashable)


@cache
def code_digest() -> str:
    """Changes with any source that can change a run."""
    here, simulator = Path(__file__).parent, Path(plant_sim.__file__).parent
    paths = [here / f"{name}.py" for name in ("classical", "definitions", "loop", "peer", "supervisor")]
    paths += [here / "tabled.py", here / "uncertain.py"]
    for folder in (here.parent / "optimizer", here.parent / "plant", simulator):
        paths += sorted(path for path in folder.rglob("*") if path.suffix in (".py", ".yaml", ".json"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:12]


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
    return spec.moves or simulation_for(spec).moves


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
        jobs = min(self.jobs or usable_cores(), len(specs))
        with one_thread(), progress_bar(sum(map(length_of, specs))) as advance:
            if jobs <= 1:
                yield from (run_one(spec, advance) for spec in specs)
                return
            with workers(jobs) as pool:
                for future in as_completed([pool.submit(run_one, spec) for spec in specs]):
                    advance(len(future.result().moves))
                    yield future.result()
