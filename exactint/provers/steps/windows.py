"""The cover of one window of a Fourier series, which grows in floats and is evidence only when it is whole."""

import math
from typing import NamedTuple

import numpy as np

from ...arithmetic.numbers import approximate, exact, shortest
from ...checker.rules.covers import Split
from ...checker.rules.steps.fourier import Enclose, Within
from ...model.budget import Budget
from ...search.floats import TINY, Array
from ...search.fourier.tubes import Cell, Look, Part, Tubes

BATCH_ENTRIES = 30_000  # terms times coordinates, of the cells that are looked at together
MOST_COURSES = 400_000  # and their times times coordinates
# These were tuned on the count of enclosures for a dozen demands.
INHERITED = 0.3  # of the room that is left, for the errors of the terms that lessen a leaf's cost by a factor e
LEAF_TERMS = 3  # that cost as much as the rest of a leaf
MOST_INHERITED = 0.6  # of the room that is left, at one node
ROOM_TRUST = 0.5  # of a cell's errors, that count toward the room of the cells within it
MISMATCH, SLOPE_WEIGHT = 0.5, 0.02  # beside an axis's blame, so that a cell with no error is still cut well
LEAST_SHARE, STEEP = 0.3, 1.5  # of an axis, for the part with the worst corner, if its slope is so many times the lack
LADDER = np.unique(np.geomspace(2, 10_000, 48).round().astype(int))  # few first terms, so that kernels are used again
SPENT = 1e-3  # of the least room: where cuts could gain no more, the fixed errors have taken too much
FINEST = 3e-4  # of an interval, and of its ends: what is left of an error of the second order is not due to that axis
RESOLVED = 1e-9  # of a span's ends, near which floats no longer follow the checker
SAMPLE, MOST_SAMPLED_ROUNDS = 12, 40  # cells in each round of an estimate
Node = Split | Enclose | Within


class Step(NamedTuple):
    """What becomes of a cell: a leaf, or a cut that may follow a node `enclose`. It has no nodes where it is stuck."""

    nodes: list[Node]
    halves: list[Cell]
    enclosures: int


class WindowTree:
    """`room` is the least that any member is thought to leave."""

    def __init__(self, tubes: Tubes, room: float) -> None:
        self.tubes, self.room, self.stuck = tubes, room, False
        self.margin = min(float((tubes.margins / tubes.growth).min()), room / 2)
        self.open: list[tuple[int, Cell]] = [(0, tubes.whole)]
        self.steps: dict[int, tuple[list[Node], range]] = {}  # by cell, with the numbers of its halves
        self.size, self.leaves, self.enclosures = 1, 0, 0

    def _batch(self) -> list[tuple[int, Cell]]:
        """The cells that were cut last go first, so that few wait at any time."""
        batch, rows, tubes = list[tuple[int, Cell]](), 0, self.tubes
        most = MOST_COURSES // tubes.whole.outer.course.size
        while self.open and rows * tubes.plan.goal.width < BATCH_ENTRIES and len(batch) <= most:
            batch.append(self.open.pop())
            rows += batch[-1][1].outer.first
        return batch

    def grow(self) -> list[Array]:
        """One round. Returns the worst corners of the cells that would be lost even with no errors, the worst first."""
        batch, suspects = self._batch(), []
        for (number, cell), look in zip(batch, self.tubes.looks([cell for _, cell in batch]), strict=True):
            nodes, halves, enclosures = self._step(cell, look)
            self.steps[number] = nodes, range(self.size, self.size + len(halves))
            self.open += zip(self.steps[number][1], halves, strict=True)
            self.size, self.enclosures = self.size + len(halves), self.enclosures + enclosures
            self.leaves, self.stuck = self.leaves + (not halves), self.stuck or not nodes
            if look.error < math.inf and (doubt := (look.room + look.mismatch.sum()) / (look.error + TINY)) < -1:
                suspects.append((doubt, np.where(look.slopes > 0, cell.hi, cell.lo)))
        return [corner for _, corner in sorted(suspects, key=lambda pair: pair[0])]

    def estimate(self, budget: Budget, enough: float = math.inf) -> float:
        """The count of enclosures of the whole tree, from a sample of its open cells in each round to come."""
        cells, weights, count = [cell for _, cell in self.open], np.ones(len(self.open)), float(self.enclosures)
        random = np.random.default_rng(0)
        for _ in range(MOST_SAMPLED_ROUNDS):
            budget.tick()
            if not cells or count + weights.sum() > enough:
                break
            if len(cells) > SAMPLE:
                marks = (np.arange(SAMPLE) + random.random(SAMPLE)) * weights.sum() / SAMPLE
                rows, copies = np.unique(np.searchsorted(weights.cumsum(), marks), return_counts=True)
                cells, weights = [cells[k] for k in rows], copies * weights.sum() / SAMPLE
            steps = list(map(self._step, cells, self.tubes.looks(cells)))
            count += float(weights @ [step.enclosures for step in steps])
            cells = [half for step in steps for half in step.halves]
            weights = weights.repeat([len(step.halves) for step in steps])
        return count + float(weights @ [cell.outer.first for cell in cells])

    def _step(self, cell: Cell, look: Look) -> Step:
        if look.room > 0:
            return Step([Within()], [], cell.outer.first if look.room < math.inf else 0)
        if look.error + look.mismatch.sum() < SPENT * self.room or (cut := self._cut(cell, look)) is None:
            return Step([], [], 0)
        part = self._inherited(cell, look)
        nodes: list[Node] = [Enclose(part.first), cut] if part is not cell.outer else [cut]
        halves = self.tubes.halves(
            cell._replace(outer=part), self.tubes.statics.axes.index(cut.axis), approximate(cut.place)
        )
        return Step(nodes, halves, cell.outer.first - part.first)

    def _inherited(self, cell: Cell, look: Look) -> Part:
        """Terms are enclosed for good once the room that their errors take is worth the work that this saves."""
        outer, errors = cell.outer, np.append(np.cumsum(look.terms.error[::-1])[::-1], 0)
        least = self.room - self.margin - outer.error - outer.bend - look.bends.sum()
        room = max(least, look.room + look.error * ROOM_TRUST) if look.error < math.inf else least
        firsts = np.append(LADDER[outer.first > LADDER], outer.first)
        gains = INHERITED * room * np.log((outer.first + LEAF_TERMS) / (firsts + LEAF_TERMS)) - errors[firsts]
        firsts = firsts[[np.where(errors[firsts] < MOST_INHERITED * room, gains, -1).argmax()]]
        firsts = firsts[(firsts < outer.first) & (room > 0)]
        if not len(firsts):
            return outer
        first = int(firsts[0])
        course, bend = self.tubes.course(cell, look.terms, first), look.bends[first:].sum()
        return Part(first, course, outer.error + errors[first], outer.bend + bend)

    def _cut(self, cell: Cell, look: Look) -> Split | None:
        """The axis that causes most of the error is cut. One that is steep beside what the room lacks is preferred,
        and is cut nearer to its worse end, as the other part should then be clear at once."""
        steep = abs(look.slopes)
        steepness = steep / (TINY - look.room)
        shares = np.where(steepness > STEEP, LEAST_SHARE, 0.5)
        merits = look.blame + MISMATCH * look.mismatch + SLOPE_WEIGHT * steep
        merits = np.nan_to_num(merits * (1 - shares) * (1 + np.minimum(steepness, 1)))
        merits = np.where(cell.hi - cell.lo > RESOLVED * abs(cell.lo), merits, 0)
        axis, whole = int(merits.argmax()) if merits.any() else -1, self.tubes.whole
        narrow = cell.hi - cell.lo < FINEST * np.minimum(whole.hi - whole.lo, abs(cell.lo) + abs(cell.hi))
        if axis < 0 or narrow[axis]:
            return None
        lo, hi, share = cell.lo[axis], cell.hi[axis], 1 - shares[axis] if look.slopes[axis] > 0 else shares[axis]
        near = share + np.array([-0.03, 0.03])
        ends = lo + (hi - lo) * near if self.tubes.even[axis] else lo * (hi / lo) ** near
        return Split(self.tubes.statics.axes[axis], shortest(*map(exact, ends)))

    def cover(self) -> list[Node]:
        waiting, found = [0], list[Node]()
        while waiting:
            nodes, halves = self.steps[waiting.pop()]
            found += nodes
            waiting += halves[::-1]
        return found
