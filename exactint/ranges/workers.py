"""Work that is shared with a budget's executor. Whatever goes wrong there costs time, and nothing else."""

import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any, TypeVar

from ..model.budget import OVERRUN, Budget

PATIENCE = 20  # seconds after which a silent worker's tasks are taken back, or a quarter of the time if that is less
FIRST_PATIENCE = 0.05  # of that, before any worker has answered: there may be none
POLL = 0.1  # seconds between looks at the clock
Job = TypeVar("Job")
Answer = TypeVar("Answer")


def workers_of(budget: Budget) -> Executor | None:
    """Workers that were slow to start are used again once they finish something."""
    shared = budget.shared
    shared.answered = shared.answered or any(future.done() for future in shared.unanswered)
    return budget.executor() if shared.answered or not shared.unanswered else None


def is_absent(budget: Budget, waited: float) -> bool:
    """Whether to stop waiting for a first answer. Raises TimeoutError where a worker has gone silent."""
    patience = min(PATIENCE, (budget.left + waited) / 4)
    if not budget.shared.answered:
        return waited > FIRST_PATIENCE * patience
    if waited > patience:
        raise TimeoutError
    return False


def give_up(budget: Budget, futures: Iterable[Future[Any]], error: Exception) -> None:
    for future in futures:
        future.cancel()
    cause = "stayed silent" if isinstance(error, TimeoutError) else f"failed ({type(error).__name__})"
    budget.shared.troubles.append(f"A worker {cause}, so the rest of the work was done in this process.")
    budget.go_alone()


def _remote(work: Callable[[Job, Budget], Answer], job: Job, seconds: float) -> Answer:
    return work(job, Budget(seconds))


def shared_out(work: Callable[[Job, Budget], Answer], jobs: Sequence[Job], budget: Budget) -> dict[int, Answer]:
    """The answer to each job by its place, for as many as the time allows."""
    answers = _from_workers(work, jobs, budget) if len(jobs) > 1 else {}
    for place, job in enumerate(jobs):
        if place not in answers and budget.left:
            answers[place] = work(job, budget)
    return answers


def _from_workers(work: Callable[[Job, Budget], Answer], jobs: Sequence[Job], budget: Budget) -> dict[int, Answer]:
    answers: dict[int, Answer] = {}
    running: dict[Future[Answer], int] = {}
    if (executor := workers_of(budget)) is None:
        return answers
    try:
        for place, job in enumerate(jobs):
            running[executor.submit(_remote, work, job, budget.left + POLL)] = place
        heard = time.monotonic()
        while running and budget.left:
            for future in wait(running, min(POLL, budget.left), FIRST_COMPLETED).done:
                answers[running.pop(future)] = future.result()
                budget.shared.answered, heard = True, time.monotonic()
            if running and budget.left > OVERRUN and is_absent(budget, time.monotonic() - heard):
                budget.shared.unanswered += running
                return answers
    except Exception as error:  # a true fault in the work comes back when its job is redone here
        give_up(budget, running, error)
    for future in running:
        future.cancel()
    return answers
