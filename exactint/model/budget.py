"""How long a search may run, who helps with it, and who hears of its progress."""

import copy
import math
import os
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass
from time import monotonic_ns
from typing import Self

from ..checker import Clock, Exhausted
from ..errors import InputError

MAX_JOBS = 1024


@dataclass(frozen=True)
class Effort:
    """How hard to try for one claim. Unlike a deadline it is a count, so that runs repeat."""

    cells: float = math.inf  # the most nodes of any one subdivision
    last_resorts: bool = False  # whether to try the provers of which one cell can cost seconds
    workers: bool = False  # whether to share cells with the budget's executor


THOROUGH = Effort(math.inf, last_resorts=True, workers=True)


@dataclass
class _Shared:
    jobs: int
    executor: Executor | None
    listener: Callable[[str], None] | None
    interrupted: bool = False
    owned: bool = False


class Budget(Clock):
    """A deadline. Its shares end no later than it does, and an interrupt ends them all."""

    def __init__(
        self,
        seconds: float = 60,
        jobs: int = 1,
        executor: Executor | None = None,
        listener: Callable[[str], None] | None = None,
    ) -> None:
        try:
            valid = float(seconds) > 0
        except (TypeError, ValueError):
            valid = False
        if not valid:
            raise InputError("time limit: it is not positive; give a number of seconds")
        if not isinstance(jobs, int) or not 1 <= jobs <= MAX_JOBS:
            raise InputError(f"jobs: give a whole number from 1 to {MAX_JOBS}")
        super().__init__(int(min(float(seconds), 1e9) * 1000))
        self.shared = _Shared(jobs, executor, listener)

    @property
    def left(self) -> float:
        return 0 if self.shared.interrupted else max(0, (self.deadline - monotonic_ns()) / 1e9)

    def tick(self) -> None:
        if self.shared.interrupted:
            raise Exhausted("the run was interrupted")
        super().tick()

    def share(self, fraction: float, at_most: float = 1e9) -> Self:
        part = copy.copy(self)
        part.deadline = min(self.deadline, monotonic_ns() + int(min(self.left * fraction, at_most) * 1e9))
        return part

    def report(self, message: str) -> None:
        if self.shared.listener:
            self.shared.listener(message)

    def executor(self) -> Executor | None:
        """The caller's executor, or a pool of processes started on first use."""
        shared = self.shared
        if shared.executor is None and shared.jobs > 1:
            from concurrent.futures import ProcessPoolExecutor
            from multiprocessing import get_context

            # A fork starts at once, with the libraries loaded, but is safe only where there is one thread.
            alone = os.path.isdir("/proc/self/task") and len(os.listdir("/proc/self/task")) == 1
            shared.executor = ProcessPoolExecutor(
                shared.jobs, get_context("fork" if alone else "spawn"), _prepare_worker
            )
            shared.owned = True
        return shared.executor

    def go_alone(self) -> None:
        """Stop using the executor, after a failure or at the end of a run."""
        if self.shared.owned and self.shared.executor:
            workers = list((getattr(self.shared.executor, "_processes", None) or {}).values())
            self.shared.executor.shutdown(wait=False, cancel_futures=True)
            for worker in workers:  # one that hangs would otherwise keep the interpreter from exiting
                worker.kill()
        self.shared.executor, self.shared.jobs, self.shared.owned = None, 1, False


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    use_one_thread()


def use_one_thread() -> None:
    """The matrices here are small, and BLAS threads only fight over them. Call before NumPy loads."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@contextmanager
def spending(time_limit: float | Budget, jobs: int = 1, executor: Executor | None = None) -> Iterator[Budget]:
    """A budget for one public call. The command passes its own Budget as the time limit."""
    if isinstance(time_limit, Budget):
        yield time_limit
        return
    budget = Budget(time_limit, jobs, executor)
    try:
        yield budget
    finally:
        budget.go_alone()
