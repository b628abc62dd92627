"""Hands cases to child processes, and ends one that takes too long."""

import multiprocessing
import time
from collections import deque
from collections.abc import Generator, Sequence
from multiprocessing.connection import wait

from app.plant.layout import Array
from app.tabulating.fmu.child import Experiment, Outcome, serve

START_SECONDS = 120.0
CRASHED = Outcome(failure="the FMU crashed")


class _Child:
    def __init__(self, experiment: Experiment) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self._process = context.Process(target=serve, args=(theirs, experiment), daemon=True)
        self._process.start()
        theirs.close()
        self.deadline = time.monotonic() + START_SECONDS
        self.case: int | None = None
        self.cases_done = 0

    def answer(self) -> Outcome:
        try:
            return self.pipe.recv()
        except (EOFError, OSError):
            return CRASHED

    def end(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()


def run_cases(
    experiment: Experiment, cases: Sequence[Sequence[Array]], jobs: int, time_limit: float
) -> Generator[tuple[int, Outcome], None, None]:
    """Each case's index and outcome, as they come. Closing it ends the children."""
    waiting, children = deque(range(len(cases))), [_Child(experiment) for _ in range(min(jobs, len(cases)))]
    try:
        while children:
            patience = max(min(child.deadline for child in children) - time.monotonic(), 0)
            ready = wait([child.pipe for child in children], patience)
            for child in [child for child in children if child.pipe in ready or child.deadline <= time.monotonic()]:
                too_slow = Outcome(failure=f"it took more than {time_limit:g} s")
                outcome = child.answer() if child.pipe in ready else too_slow
                if child.case is None and outcome.failure:
                    raise ChildProcessError("A process for the FMU did not start.")
                if child.case is not None and outcome is CRASHED and child.cases_done:
                    waiting.appendleft(child.case)  # an earlier case may have left the damage
                elif child.case is not None:
                    yield child.case, outcome
                    child.cases_done += 1
                is_spoilt = outcome is CRASHED or child.pipe not in ready
                if is_spoilt or not waiting:
                    child.end()
                    children.remove(child)
                    children += [_Child(experiment)] if waiting else []
                else:
                    child.case, child.deadline = waiting.popleft(), time.monotonic() + time_limit
                    child.pipe.send(cases[child.case])
    finally:
        for child in children:
            child.end()
