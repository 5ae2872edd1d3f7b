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
from ..checker.algebra.numbers import Box
from ..checker.rules.covers import Split, halves
from ..model.budget import THOROUGH, Budget, Effort
from .workers import give_up, is_absent, workers_of

MAX_DEPTH = 250
SLICE = 0.25  # seconds of work in one task: long beside the cost of sending it, short beside a run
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
        if work.nodes and effort.workers and workers_of(budget):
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
        if running and is_absent(budget, time.monotonic() - min(start for _, start in running.values())):
            budget.shared.unanswered += _take_back(work, running)
    except Exception as error:  # a true fault in a step comes back when its cell is redone here
        give_up(budget, _take_back(work, running), error)


def _take_back(work: _Work[LeafType, Refutation], running: Running[LeafType, Refutation]) -> list[Future[Any]]:
    futures = list(running)
    work.stack += [task for tasks, _ in running.values() for task in tasks]
    running.clear()
    return futures
