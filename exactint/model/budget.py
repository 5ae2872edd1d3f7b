"""How long a search may run, who helps with it, and who hears of its progress."""

import copy
import math
import os
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from dataclasses import dataclass, field
from time import monotonic_ns
from typing import Any, Self

from ..checker import Clock, OutOfTime
from ..errors import InputError, UndecidedError
from .lifetime import die_with_parent

MAX_JOBS = 1024
OVERRUN = 1  # seconds


@dataclass(frozen=True)
class Effort:
    """How hard to try for one claim. Unlike a deadline it is a count, so that runs repeat."""

    cells: float = math.inf  # the most nodes of any one subdivision
    last_resorts: bool = False  # whether to try the provers of which one cell can cost seconds
    workers: bool = False  # whether to share cells with the budget's executor
    foreseeing: bool = False  # whether to give up on a proof that will not end in time, as an easier one is of use


THOROUGH = Effort(math.inf, last_resorts=True, workers=True)


@dataclass
class _Shared:
    jobs: int
    executor: Executor | None
    listener: Callable[[str], None] | None
    keeper: Callable[[Callable[[], object]], None] | None = None
    questions: int = 0  # that are being answered, one within another
    confirming: float = 0  # seconds that the rule forms has spent on covers
    learnt: dict[object, Any] = field(default_factory=dict)  # by one proof of a question, for its later ones
    interrupted: bool = False
    owned: bool = False  # the executor was started here
    answered: bool = False  # it has finished some work
    unanswered: list[Future[Any]] = field(default_factory=list)  # what it was given before that, and is not awaited
    troubles: list[str] = field(default_factory=list)


class Budget(Clock):
    """A deadline. Its shares end no later than it does, and an interrupt ends them all.

    `ran_short` tells whether it, or a share of it, has stopped some step. Only then can more time change an answer.
    """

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
        self.ran_short = False
        self._whole: Budget | None = None  # of which this is a share that grows with it

    @property
    def left(self) -> float:
        seconds = 0 if self.shared.interrupted else max(0, (self.deadline - monotonic_ns()) / 1e9)
        if not seconds:
            self.fall_short()
        return seconds

    def fall_short(self) -> None:
        """Note that a step is given up for want of time."""
        self.ran_short = True
        if self._whole:
            self._whole.fall_short()

    def tick(self) -> None:
        if self.shared.interrupted:
            raise OutOfTime("the run was interrupted")
        try:
            super().tick()
        except OutOfTime:
            self.fall_short()
            raise

    def afford(self, seconds: float) -> None:
        """Refuse to begin a step that cannot be stopped, if it is likely to overrun the limit by much."""
        if seconds > self.left + OVERRUN:
            self.fall_short()
            raise OutOfTime("an exact step would outlast the time limit")

    def share(self, fraction: float, at_most: float = 1e9) -> Self:
        part = copy.copy(self)
        seconds = self.left * fraction
        part.deadline = min(self.deadline, monotonic_ns() + int(min(seconds, at_most) * 1e9))
        part.ran_short, part._whole = False, self if fraction and seconds <= at_most else None
        return part

    def report(self, message: str) -> None:
        if self.shared.listener:
            self.shared.listener(message)

    def keep(self, answer: Callable[[], object]) -> None:
        """Offer the best sound answer so far to a supervisor, who gives it if the work has to be ended.

        A question that another one asks has no answer for the user.
        """
        if self.shared.keeper and self.shared.questions == 1:
            self.shared.keeper(answer)

    @property
    def warnings(self) -> list[str]:
        """What went wrong with the workers."""
        shared = self.shared
        if shared.unanswered and not shared.answered and not shared.owned and not shared.troubles:
            return ["No worker answered, so all the work was done in this process."]
        return list(dict.fromkeys(shared.troubles))

    def executor(self) -> Executor | None:
        """The caller's executor, or a pool of processes started on first use."""
        shared = self.shared
        if shared.executor is None and shared.jobs > 1:
            from concurrent.futures import ProcessPoolExecutor
            from multiprocessing import get_context

            # A fork starts at once, with the libraries loaded, but is safe only where there is one thread.
            alone = os.path.isdir("/proc/self/task") and len(os.listdir("/proc/self/task")) == 1
            shared.executor = ProcessPoolExecutor(
                shared.jobs, get_context("fork" if alone else "spawn"), _prepare_worker, (os.getpid(),)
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
            self.shared.unanswered.clear()
        self.shared.executor, self.shared.jobs, self.shared.owned = None, 1, False


def _prepare_worker(parent: int) -> None:
    die_with_parent(parent)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    use_one_thread()


def use_one_thread() -> None:
    """The matrices here are small, and BLAS threads only fight over them. Call before NumPy loads."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@contextmanager
def spending(time_limit: float | Budget, jobs: int = 1, executor: Executor | None = None) -> Iterator[Budget]:
    """A budget for one public call. The command passes its own Budget as the time limit."""
    if isinstance(time_limit, Budget):
        time_limit.shared.questions += 1
        try:
            yield time_limit
        finally:
            time_limit.shared.questions -= 1
        return
    budget = Budget(time_limit, jobs, executor)
    try:
        yield budget
    except MemoryError:
        raise UndecidedError("the memory ran out; use fewer or narrower intervals") from None
    finally:
        budget.go_alone()
