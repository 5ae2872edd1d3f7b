"""Subdivision of a box until a prover accepts every cell, here or on an executor's workers.

A prover's step depends on its cell and hint alone, so the tree is the same however it was shared out.
"""

import time
from collections.abc import Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Protocol

from flint import fmpq

from ..arithmetic.numbers import text
from ..checker import Exhausted
from ..checker.numbers import Box
from ..checker.signs import Tree, halves
from ..model.budget import Budget

MAX_DEPTH = 250
SLICE = 0.25  # seconds of work in one task: long beside the cost of sending it, short beside a run
PATIENCE = 20  # seconds after which a silent worker's cells are taken back
Task = tuple[tuple[int, ...], Box, Any]  # the path from the root, the cell, the prover's hint


@dataclass
class Cut:
    axis: int
    place: fmpq
    hint: Any = None


@dataclass
class Stop:
    """The cover cannot be finished: `evidence` refutes the claim, or is None where the prover is stuck."""

    evidence: dict[str, Any] | None = None


class Prover(Protocol):
    def step(self, cell: Box, hint: Any, budget: Budget) -> list[Any] | Cut | Stop:
        """A leaf that settles the cell, a cut, or a stop."""


@dataclass
class _Work:
    stack: list[Task]
    nodes: dict[tuple[int, ...], list[Any]] = field(default_factory=dict)
    stop: Stop | None = None

    def advance(self, prover: Prover, budget: Budget, seconds: float, effort: float) -> "_Work":
        until = time.monotonic() + seconds
        with suppress(Exhausted):
            while self.stack and not self.stop and len(self.nodes) < effort and time.monotonic() < until:
                budget.tick()
                path, cell, hint = self.stack[-1]
                try:
                    outcome = prover.step(cell, hint, budget) if len(path) < MAX_DEPTH else Stop()
                except Exhausted:
                    budget.tick()
                    outcome = Stop()
                self.stack.pop()
                if isinstance(outcome, Stop):
                    self.stop = outcome
                elif isinstance(outcome, Cut):
                    self.nodes[path] = ["cut", outcome.axis, text(outcome.place)]
                    low, high = halves(cell, outcome.axis, outcome.place)
                    self.stack += [((*path, 1), high, outcome.hint), ((*path, 0), low, outcome.hint)]
                else:
                    self.nodes[path] = outcome
        return self


def _remote(prover: Prover, tasks: list[Task], seconds: float) -> _Work:
    return _Work(tasks).advance(prover, Budget(seconds), SLICE, 1e9)


def cover(prover: Prover, box: Box, budget: Budget, effort: float = 1e9) -> Tree | Stop:
    """The tree of a whole cover, or a Stop. `effort` limits the number of nodes."""
    work, running = _Work([((), box, None)]), dict[Future[_Work], tuple[list[Task], float]]()
    while (work.stack or running) and not work.stop and budget.left and len(work.nodes) < effort:
        if work.nodes and effort >= 1e9 and budget.executor():
            _share_out(prover, work, running, budget)
        else:
            work.advance(prover, budget, SLICE, effort)
        waiting = [*work.stack, *(task for tasks, _ in running.values() for task in tasks)]
        budget.report(f"subdivision: {len(work.nodes)} cells, {1 - sum(0.5 ** len(t[0]) for t in waiting):.0%} covered")
    _cancel(running)
    if work.stop or work.stack or running:
        return work.stop or Stop()
    return [work.nodes[path] for path in sorted(work.nodes)]


def _cancel(futures: Iterable[Future[_Work]]) -> None:
    for future in futures:
        future.cancel()


def _share_out(
    prover: Prover, work: _Work, running: dict[Future[_Work], tuple[list[Task], float]], budget: Budget
) -> None:
    """Keep the workers busy and gather what is ready. On any failure, go on alone with the lost cells."""
    executor, room = budget.executor(), 2 * max(budget.shared.jobs, 2)
    assert executor
    try:
        while work.stack and len(running) < room:
            count = max(1, len(work.stack) // (2 * room))
            tasks = work.stack[-count:]
            running[executor.submit(_remote, prover, list(tasks), budget.left + 0.1)] = (tasks, time.monotonic())
            del work.stack[-count:]
        for future in wait(running, min(SLICE, budget.left), FIRST_COMPLETED).done:
            part = future.result()
            work.nodes, work.stop = work.nodes | part.nodes, work.stop or part.stop
            work.stack += part.stack
            del running[future]
        if running and time.monotonic() - min(start for _, start in running.values()) > PATIENCE:
            raise TimeoutError
    except Exception:  # a true fault in a step comes back when its cell is redone here
        _cancel(running)
        work.stack += [task for tasks, _ in running.values() for task in tasks]
        running.clear()
        budget.go_alone()
