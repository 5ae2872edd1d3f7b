"""Cutting the ranges of the tuned names until little of them is undecided, largest cells first."""

import heapq
from contextlib import suppress

import numpy as np
from flint import fmpq

from ...arithmetic.numbers import approximate
from ...checker import Exhausted
from ...checker.algebra.numbers import ONE, Box, Point
from ...checker.problem.family import Family
from ...checker.rules.claims import Claims
from ...checker.rules.covers import Split, halves
from ...checker.rules.design.counterexamples import Defeat, Persists
from ...checker.rules.design.tunings import volume_share
from ...checker.rules.domain import Domain
from ...model.budget import Budget
from ...ranges.cells import middle_cut
from ...ranges.workers import shared_out
from ...search.cube import Cube
from ...search.floats import Array
from ...search.points import samples
from .choices import CellProver, Verdicts

BATCH = 48  # cells between two looks at what is left; each batch is shared among the workers
RUN = 3  # cells in one task of a worker
FINEST = fmpq(1, 2**30)  # of the ranges' volume: a smaller cell is left undecided
Way = tuple[int, ...]  # from the root, by the half taken at each cut


def _looked_at(job: tuple[CellProver, list[Box]], budget: Budget) -> list[Verdicts]:
    """Some cells in turn, as far as the time allows."""
    prover, found = job[0], []
    with suppress(Exhausted):
        for box in job[1]:
            budget.tick()
            found.append(prover(box, budget))
    return found


class Chart:
    def __init__(self, family: Family, domain: Domain, known: Array) -> None:
        self.prover, self.whole = CellProver(family, domain, known), [family.box[i] for i in family.tuned.values()]
        self.nodes: dict[Way, Split | Claims | Defeat | None] = {(): None}
        self.boxes: dict[Way, Box] = {(): self.whole}
        self.waiting: list[tuple[fmpq, Way]] = [(-ONE, ())]  # a heap, by minus the share of the volume
        self.undecided = ONE

    @property
    def leaves(self) -> list[tuple[Box, Claims | Defeat | None]]:
        return [(self.boxes[path], node) for path, node in sorted(self.nodes.items()) if not isinstance(node, Split)]

    @property
    def tree(self) -> list[Split | Claims | Defeat | None]:
        return [self.nodes[path] for path in sorted(self.nodes)]

    def advance(self, budget: Budget) -> bool:
        """Look at the largest undecided cells. False if there is none, or no time for all of them."""
        taken = [heapq.heappop(self.waiting) for _ in range(min(BATCH, len(self.waiting)))]
        if not taken:
            return False
        runs = [taken[k : k + RUN] for k in range(0, len(taken), RUN)]
        answers = shared_out(_looked_at, [(self.prover, [self.boxes[path] for _, path in run]) for run in runs], budget)
        found = {cell: outcome for k in answers for cell, outcome in zip(runs[k], answers[k], strict=False)}
        for size, path in taken:
            if (outcome := found.get((size, path))) is None:
                heapq.heappush(self.waiting, (size, path))
                continue
            self.prover.learn(outcome.members)
            if outcome.evidence is not None:
                self.nodes[path], self.undecided = outcome.evidence, self.undecided + size
            elif -size > FINEST:
                self._cut(path, outcome.axis)
        budget.report(f"map: {len(self.nodes) // 2 + 1} cells, {approximate(self.undecided):.1%} undecided")
        return len(found) == len(taken)

    def _cut(self, path: Way, axis: int) -> None:
        box = self.boxes[path]
        cut = self.nodes[path] = Split(axis, middle_cut(box[axis]))
        for k, half in enumerate(halves(box, axis, cut.place)):
            self.nodes[*path, k], self.boxes[*path, k] = None, half
            heapq.heappush(self.waiting, (-volume_share(half, self.whole), (*path, k)))


def first_members(family: Family) -> Array:
    """The nominal member and a few vertices."""
    cube = Cube(family)
    cube.moving[list(family.tuned.values())] = 0
    return cube.values(np.unique(np.vstack([0 * cube.moving, samples(cube.moving, 8)[0]]), axis=0))


def defeating_member(found: Defeat) -> Point:
    return found.violation.member if isinstance(found, Persists) else found.member
