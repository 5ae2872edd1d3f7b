"""Subdivision of a box until a prover accepts every cell, here or on an executor's workers.

A prover's step depends on its cell and hint alone, so the tree is the same however it was shared out.
"""

import math
import time
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, Self, TypeVar

from flint import fmpq

from ..checker import Exhausted
from ..checker.meaning.numbers import Box
from ..checker.rules.covers import Split, halves
from ..model.budget import THOROUGH, Budget, Effort

MAX_DEPTH = 250
SLICE = 0.25  # seconds of work in one task: long beside the cost of sending it, short beside a run
PATIENCE = 20  # seconds after which a silent worker's cells are taken back, or a quarter of the time if that is less
FIRST_PATIENCE = 0.05  # of that, before any worker has answered: there may be none
Task = tuple[tuple[int, ...], Box, object]  # the path from the root, the cell, the prover's hint
LeafType = TypeVar("LeafType", covariant=True)
Refutation = TypeVar("Refutation", covariant=True)


@dataclass(frozen=True)
class Cut:
    axis: int
    place: fmpq
    hint: object = None  # for the prover's own use on both halves


@dataclass(frozen=True)
class Stop(Generic[Refutation]):
    """The cover cannot be finished: `evidence` refutes the claim, or is None where the prover is stuck."""

    evidence: Refutation | None = None


class Prover(Protocol[LeafType, Refutation]):
    def step(self, cell: Box, hint: object, budget: Budget) -> LeafType | Cut | Stop[Refutation]:
        """A leaf that settles the cell, a cut, or a stop."""


@dataclass
class _Work(Generic[LeafType, Refutation]):
    prover: Prover[LeafType, Refutation]
    stack: list[Task]
    nodes: dict[tuple[int, ...], Split | LeafType] = field(default_factory=dict)
    stop: Stop[Refutation] | None = None

    def advance(self, budget: Budget, seconds: float, cells: float) -> Self:
        until = time.monotonic() + seconds
        with suppress(Exhausted):
            while self.stack and not self.stop and len(self.nodes) < cells and time.monotonic() < until:
                budget.tick()
                path, cell, hint = self.stack[-1]
                try:
                    outcome = self.prover.step(cell, hint, budget) if len(path) < MAX_DEPTH else Stop()
                except Exhausted:
                    budget.tick()
                    outcome = Stop()
                self.stack.pop()
                if isinstance(outcome, Stop):
                    self.stop = outcome
                elif isinstance(outcome, Cut):
                    self.nodes[path] = Split(outcome.axis, outcome.place)
                    low, high = halves(cell, outcome.axis, outcome.place)
                    self.stack += [((*path, 1), high, outcome.hint), ((*path, 0), low, outcome.hint)]
                else:
                    self.nodes[path] = outcome
        return self


Running = dict[Future[_Work[LeafType, Refutation]], tuple[list[Task], float]]  # each task's cells, and its start


def _remote(prover: Prover[LeafType, Refutation], tasks: list[Task], seconds: float) -> _Work[LeafType, Refutation]:
    return _Work(prover, tasks).advance(Budget(seconds), SLICE, math.inf)


def cover(
    prover: Prover[LeafType, Refutation], box: Box, budget: Budget, effort: Effort = THOROUGH
) -> list[Split | LeafType] | Stop[Refutation]:
    """The tree of a whole cover, or a Stop."""
    work = _Work(prover, [((), box, None)])
    running: Running[LeafType, Refutation] = {}
    while (work.stack or running) and not work.stop and budget.left and len(work.nodes) < effort.cells:
        if work.nodes and effort.workers and budget.executor() and _may_answer(budget):
            _share_out(work, running, budget)
        else:
            work.advance(budget, SLICE, effort.cells)
        waiting = [*work.stack, *(task for tasks, _ in running.values() for task in tasks)]
        budget.report(f"subdivision: {len(work.nodes)} cells, {1 - sum(0.5 ** len(t[0]) for t in waiting):.0%} covered")
    for future in running:
        future.cancel()
    if work.stop or work.stack or running:
        return work.stop or Stop()
    return [work.nodes[path] for path in sorted(work.nodes)]


def _may_answer(budget: Budget) -> bool:
    """Workers that were slow to start are used again once they finish something."""
    shared = budget.shared
    shared.answered = shared.answered or any(future.done() for future in shared.unanswered)
    return shared.answered or not shared.unanswered


def _share_out(work: _Work[LeafType, Refutation], running: Running[LeafType, Refutation], budget: Budget) -> None:
    """Keep the workers busy and gather what is ready. On any failure, go on alone with the lost cells."""
    executor, room = budget.executor(), 2 * max(budget.shared.jobs, 2)
    assert executor
    try:
        while work.stack and len(running) < room:
            count = max(1, len(work.stack) // (2 * room))
            tasks = work.stack[-count:]
            running[executor.submit(_remote, work.prover, list(tasks), budget.left + 0.1)] = (tasks, time.monotonic())
            del work.stack[-count:]
        for future in wait(running, min(SLICE, budget.left), FIRST_COMPLETED).done:
            part = future.result()
            work.nodes, work.stop = work.nodes | part.nodes, work.stop or part.stop
            work.stack += part.stack
            del running[future]
            budget.shared.answered = True
        waited = time.monotonic() - min((start for _, start in running.values()), default=math.inf)
        patience = min(PATIENCE, (budget.left + waited) / 4)
        if running and not budget.shared.answered and waited > FIRST_PATIENCE * patience:
            budget.shared.unanswered += _take_back(work, running)
        elif running and waited > patience:
            raise TimeoutError
    except Exception as error:  # a true fault in a step comes back when its cell is redone here
        for future in _take_back(work, running):
            future.cancel()
        cause = "stayed silent" if isinstance(error, TimeoutError) else f"failed ({type(error).__name__})"
        budget.shared.troubles.append(f"A worker {cause}, so the rest of the work was done in this process.")
        budget.go_alone()


def _take_back(work: _Work[LeafType, Refutation], running: Running[LeafType, Refutation]) -> list[Future[Any]]:
    futures = list(running)
    work.stack += [task for tasks, _ in running.values() for task in tasks]
    running.clear()
    return futures
