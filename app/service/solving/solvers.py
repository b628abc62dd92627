"""The pool of solver processes.

Each worker has pipes of its own and shares no lock, so any one can be killed at any moment without harm to the rest.
The pools of the standard library and of Pebble break for good when that happens to an idle worker.
"""

import contextvars
import logging
import math
import os
import pickle
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from app.service import metrics
from app.service.errors import BusyError

log = logging.getLogger("app.service.solvers")  # sites filter their logs by this name
T = TypeVar("T")

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
START_SECONDS = 60
STOPPING = "The service is shutting down. Send the request again."


class SolveFailedError(Exception):
    """A solve gave no answer. The message completes the sentence 'The solver ...'."""

    def __init__(self, cause: str, message: str) -> None:
        super().__init__(message)
        metrics.SOLVE_FAILURES.labels(cause).inc()


class _Worker:
    def __init__(self) -> None:
        pipe = subprocess.PIPE
        command = [sys.executable, "-P", "-m", "app.service.solving.worker"]  # -P: a folder named app here is not ours
        self.process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, env=os.environ | ONE_THREAD)
        self.timed_out = False
        self.in_use = threading.Lock()
        self._deadline = math.inf

    def exchange(self, request: object | None, timeout: float) -> tuple[str, Any]:
        """Send a request, if any, and read one reply. The outcome is `lost` if the process ends first."""
        assert self.process.stdin and self.process.stdout
        with self.in_use:
            self._deadline = time.monotonic() + timeout
            try:
                if request is not None:
                    self.process.stdin.write(pickle.dumps(request))
                    self.process.stdin.flush()
                return pickle.load(self.process.stdout)
            except (OSError, EOFError, ValueError, pickle.UnpicklingError):
                self.process.kill()
                return "lost", None
            finally:
                self._deadline = math.inf

    def peak_memory(self) -> int:
        with suppress(OSError, IndexError):
            return 1024 * int(Path(f"/proc/{self.process.pid}/status").read_text().split("VmHWM:")[1].split()[0])
        return 0

    def kill_if_overdue(self) -> None:
        if time.monotonic() > self._deadline:
            self.timed_out = True
            self.process.kill()

    def outlive(self) -> str:
        """Log what the process prints until it ends, and return its last lines."""
        assert self.process.stderr
        lines: deque[str] = deque(maxlen=20)
        for line in self.process.stderr:
            lines.append(line.decode(errors="replace"))
            log.debug("Solver output: %s", lines[-1].rstrip())
        with self.in_use, suppress(OSError), self.process:  # leaving closes the pipes and waits
            pass
        return "".join(lines)


class SolverPool:
    """`submit` runs a task in a thread, and the task uses `call` for the part that needs a solver process."""

    def __init__(self, workers: int, *, timeout: float, max_waiting: int) -> None:
        self._timeout = timeout
        self._max_pending = workers + max_waiting
        self._changed = threading.Condition()
        self._closed = False
        self._started: set[_Worker] = set()
        self._up: set[_Worker] = set()
        self._idle: list[_Worker] = []
        self._pending: dict[Hashable, Future[Any]] = {}
        # Twice the workers, so that one task reads the database while another solves.
        self._threads = ThreadPoolExecutor(2 * workers, thread_name_prefix="solve")
        self._keepers = [threading.Thread(target=self._keep_one_worker, daemon=True) for _ in range(workers)]
        self._keepers.append(threading.Thread(target=self._enforce_deadlines, daemon=True))
        for keeper in self._keepers:
            keeper.start()
        metrics.WORKERS.set_function(lambda: self.workers_up)
        metrics.WORKER_PEAK_BYTES.set_function(lambda: max(map(_Worker.peak_memory, list(self._up)), default=0))
        metrics.SOLVES_PENDING.set_function(lambda: len(self._pending))

    @property
    def workers_up(self) -> int:
        return len(self._up)

    def submit(self, task: Callable[[], T], *, key: Hashable | None = None) -> Future[T]:
        """Tasks with one key share one run while it lasts."""
        key = object() if key is None else key

        def run() -> T:
            try:
                return task()
            finally:
                with self._changed:
                    del self._pending[key]

        with self._changed:
            if self._closed:
                raise BusyError(STOPPING)
            if key not in self._pending:
                if len(self._pending) >= self._max_pending:
                    raise BusyError("The limit of waiting solves (RTO_MAX_WAITING_SOLVES) is reached. Try again soon.")
                self._pending[key] = self._threads.submit(contextvars.copy_context().run, run)
            return self._pending[key]

    def call(self, job: str, *arguments: Any) -> Any:
        """Run a function of `app.service.solving.jobs`. Raises what it refuses with, SolveFailedError or BusyError."""
        worker = self._take_worker()
        with metrics.SOLVE_SECONDS.labels(job=job, task=job).time():
            outcome, value = worker.exchange((job, arguments), self._timeout)
        if outcome == "lost":
            if self._closed:  # no fault of the plant's, so nothing must be recorded against it
                raise BusyError(STOPPING)
            if worker.timed_out:
                raise SolveFailedError("timeout", f"ran past its limit of {self._timeout:g} s (RTO_SOLVE_TIMEOUT)")
            raise SolveFailedError("crash", "process stopped unexpectedly")
        with self._changed:
            if worker in self._up and not worker.timed_out:
                self._idle.append(worker)
                self._changed.notify()
        if outcome == "failed":
            log.error("A solve failed", extra={"job": job, "traceback": value})
            raise SolveFailedError("error", "met an internal error, which is in the service's log")
        if outcome == "raised":
            raise value
        return value

    def close(self) -> None:
        with self._changed:
            self._closed = True
            for worker in self._started:
                worker.process.kill()
            self._changed.notify_all()
        self._threads.shutdown(cancel_futures=True)
        for keeper in self._keepers:
            keeper.join()

    def _take_worker(self) -> _Worker:
        with self._changed:
            while not self._changed.wait_for(lambda: self._idle or self._closed, START_SECONDS):
                if not self._up:
                    raise BusyError("No solver process will start. The service's log says why.")
            if self._closed:
                raise BusyError(STOPPING)
            return self._idle.pop()  # the latest used has the warmest caches

    def _enforce_deadlines(self) -> None:
        while not self._closed:
            for worker in list(self._started):
                worker.kill_if_overdue()
            time.sleep(min(0.1, self._timeout))

    def _keep_one_worker(self) -> None:
        """Workers start here because Linux ends them with the thread that started them."""
        while not self._closed:
            try:
                was_up = self._run_worker()
            except OSError:
                log.exception("A solver process could not be started")
                was_up = False
            if not was_up and not self._closed:
                time.sleep(1)

    def _run_worker(self) -> bool:
        with self._changed:
            if self._closed:
                return False
            worker = _Worker()
            self._started.add(worker)
        came_up = worker.exchange(None, START_SECONDS)[0] == "ready"
        if came_up:
            with self._changed:
                self._up.add(worker)
                self._idle.append(worker)
                self._changed.notify()
        last_lines = worker.outlive()
        with self._changed:
            self._started.discard(worker)
            self._up.discard(worker)
            self._idle = [other for other in self._idle if other is not worker]
        if not self._closed:
            details = {"exit_code": worker.process.returncode, "output": last_lines}
            log.warning("A solver process ended, and is being replaced", extra=details)
        return came_up
