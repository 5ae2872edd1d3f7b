"""A cover of a goal that grows in floats, a level at a time, and is turned into evidence only when it is whole."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ...arithmetic.numbers import approximate, rounded
from ...checker.rules.covers import Split
from ...checker.rules.frequency.log_forms import Apart, Bases, Basis, Clear, Direction, FormLeaf, Scaled, Tilt
from ...model.budget import Budget
from ...ranges.workers import shared_out
from ...search.floats import Array, proposing
from ...search.forms.bands import Ridge
from ...search.forms.clearing import APART, Clearing
from ...search.forms.cutting import Cuts, Steps, steps
from ...search.forms.enclosures import Cells, Plan

BATCH_ENTRIES = 12_000  # cells times coordinates: each array of a batch then stays in the processor's cache
MOST_BATCHES = 16  # in one round; the cells that were cut last go first, so that few wait at any time
SAMPLE = 80  # cells in each round of an estimate: they cost about as much as the round's own overhead
MOST_SAMPLED_ROUNDS, SETTLED_SHARE = 30, 0.1  # or until the open cells are this share of the leaves
TILT_DIGITS, BAND_DIGITS = 3, 4
Node = Split | Tilt | FormLeaf


class Outcome(NamedTuple):
    clear: Array
    leaves: list[FormLeaf]
    steps: Steps  # this and what follows are about the cells that are not clear
    cuts: list[Cuts]
    kept: Cells

    @property
    def parts(self) -> Cells:
        return Cells.joined([*(cut.others for cut in self.cuts), self.kept])


def _pair(number: complex) -> Direction:
    return int(number.real), int(number.imag)


def _basis(columns: Array) -> Basis:
    return [list(map(_pair, vector)) for vector in columns.T.tolist()]


def _leaf(clearing: Clearing, row: int) -> FormLeaf:
    way, direction = int(clearing.ways[row]), _pair(clearing.best.direction[row])
    if way == APART:
        return Apart(direction)
    if (bases := clearing.bases[way]) is None:
        return Clear(way, direction)
    left, right = _basis(bases[0][row]), _basis(bases[1][row])
    return (
        Scaled(way, direction, left, right, bases[2][row].astype(int).tolist())
        if bases[2:]
        else Bases(way, direction, left, right)
    )


def examined(job: tuple[Plan, Cells], budget: Budget) -> Outcome | None:
    """It depends on the cells alone, so the tree is the same however its batches are shared out."""
    with proposing():
        clearing = Clearing(*job)
        clear = clearing.score > 1
        leaves = [_leaf(clearing, row) for row in np.flatnonzero(clear).tolist()]
        return Outcome(clear, leaves, *steps(job[0], clearing, np.flatnonzero(~clear)))
    return None


def whole_box(plan: Plan) -> Cells:
    spans = [plan.goal.box[axis] for axis in plan.goal.axes]
    lo, hi = np.array([[approximate(lo), math.inf if hi is None else approximate(hi)] for lo, hi in spans]).T
    return Cells(lo[None], hi[None], 0 * lo[None])


class Tree:
    """Nodes are numbered as they are made. A cut is kept as numbers: its axis, mantissa, exponent and lower half."""

    def __init__(self, plan: Plan, places: Sequence[float], ridges: Sequence[Ridge] = ()) -> None:
        """The open axis is first cut at some places, and at the ends of each ridge's band, which is tilted."""
        self.plan, self.places, self.axes, self.size = plan, places, list(plan.goal.axes), 1
        self.cuts: dict[int, tuple[int, int, int, int]] = {}
        self.leaves: dict[int, FormLeaf] = {}
        self.fixed: dict[int, tuple[Split | Tilt, list[int]]] = {}  # the first nodes, with their children
        box, bands = whole_box(plan), {rounded(ridge.lo, BAND_DIGITS): ridge for ridge in ridges}
        free = [x for x in places if not any(ridge.lo / 2 < x < 2 * ridge.hi for ridge in ridges)]
        ends = sorted({rounded(x, BAND_DIGITS) for x in [*free, *(end for ridge in ridges for end in ridge[:2])]})
        cells, numbers, rest = [], [], 0
        for lo, hi in zip([None, *ends], [*ends, None], strict=True):
            cell, number = Cells(*(part.copy() for part in box)), rest
            if lo is not None:
                cell.lo[0, plan.along] = approximate(lo)
            if hi is not None:
                cell.hi[0, plan.along] = approximate(hi)
                number, rest = self._fix(rest, Split(plan.goal.open_axis, hi), 2)
            if lo in bands:
                (number,) = self._fix(number, self._tilted(cell, bands[lo].tilt), 1)
            cells.append(cell)
            numbers.append(number)
        self.open, self.numbers = Cells.joined(cells), np.array(numbers)

    def _fix(self, number: int, node: Split | Tilt, count: int) -> list[int]:
        children = list(range(self.size, self.size + count))
        self.fixed[number], self.size = (node, children), self.size + count
        return children

    def _tilted(self, cell: Cells, tilt: Array) -> Tilt:
        """Tilts the cell in place."""
        exponents = {k: rounded(tilt[k], TILT_DIGITS) for k in np.flatnonzero(tilt).tolist()}
        leaning, along = list(exponents), self.plan.along
        cell.tilt[0, leaning] = list(map(approximate, exponents.values()))
        ends = -cell.tilt[0, leaning] * np.log(abs(np.array([cell.lo[0, leaning], cell.hi[0, leaning]])))
        lo = rounded(cell.lo[0, along] * np.exp(ends.min(axis=0).sum() - 1e-9), BAND_DIGITS, -1)
        hi = rounded(cell.hi[0, along] * np.exp(ends.max(axis=0).sum() + 1e-9), BAND_DIGITS, 1)
        cell.lo[0, along], cell.hi[0, along] = approximate(lo), approximate(hi)
        return Tilt([(self.axes[k], exponent) for k, exponent in exponents.items()], lo, hi)

    @property
    def whole(self) -> bool:
        return not len(self.numbers)

    def grow(self, budget: Budget, workers: bool) -> Steps | None:
        """One round. Returns what was found of the cells that were not clear, or None where floats fail."""
        size = max(BATCH_ENTRIES // self.plan.goal.width, 16)
        first = max(len(self.numbers) - MOST_BATCHES * size, 0)
        jobs = [(self.plan, self.open.part(slice(k, k + size))) for k in range(first, len(self.numbers), size)]
        answers = (
            shared_out(examined, jobs, budget)
            if workers
            else {k: examined(job, budget) for k, job in enumerate(jobs) if budget.left}
        )
        if len(answers) < len(jobs):
            budget.tick()
        outcomes = [outcome for k in range(len(jobs)) if (outcome := answers.get(k))]
        if len(outcomes) < len(jobs):
            return None
        found = Steps(*map(np.concatenate, zip(*(outcome.steps for outcome in outcomes), strict=True)))
        if not found.stuck.any():
            numbers = [
                self._note(outcome, self.numbers[first + k * size :][:size]) for k, outcome in enumerate(outcomes)
            ]
            self.open = Cells.joined([self.open.part(slice(first)), *(outcome.parts for outcome in outcomes)])
            self.numbers = np.concatenate([self.numbers[:first], *numbers])
        return found

    def _note(self, outcome: Outcome, numbers: Array) -> Array:
        """Takes the leaves and the cuts of a batch. Returns the numbers of its parts."""
        self.leaves.update(zip(numbers[outcome.clear].tolist(), outcome.leaves, strict=True))
        kept, others = numbers[~outcome.clear], []
        for cut in outcome.cuts:
            lower = self.size + 2 * np.arange(len(cut.rows))
            records = np.column_stack([cut.axis, cut.mantissa, cut.exponent, lower]).astype(int)
            self.cuts.update(zip(kept[cut.rows].tolist(), map(tuple, records.tolist()), strict=True))
            kept[cut.rows], self.size = lower + ~cut.keeps_lower, self.size + 2 * len(lower)
            others.append(lower + cut.keeps_lower)
        return np.concatenate([*others, kept])

    def estimate(self, budget: Budget, enough: float = math.inf) -> float:
        """The count of leaves that the whole tree will have, from a sample of its open cells in each round to come.

        Where a cell of the sample is stuck, the tree will end sooner than that, and the count so far is given.
        """
        cells, weights, count = self.open, np.ones(len(self.numbers)), float(len(self.leaves))
        random = np.random.default_rng(0)
        for _ in range(MOST_SAMPLED_ROUNDS):
            budget.tick()
            if weights.sum() <= SETTLED_SHARE * count or count + weights.sum() > enough:
                break
            if len(weights) > SAMPLE:
                marks = (np.arange(SAMPLE) + random.random(SAMPLE)) * weights.sum() / SAMPLE
                rows, copies = np.unique(np.searchsorted(weights.cumsum(), marks), return_counts=True)
                cells, weights = cells.part(rows), copies * weights.sum() / SAMPLE
            if (outcome := examined((self.plan, cells), budget)) is None or outcome.steps.stuck.any():
                break
            count += weights[outcome.clear].sum()
            weights = weights[~outcome.clear]
            cells, weights = outcome.parts, np.concatenate([*(weights[cut.rows] for cut in outcome.cuts), weights])
        return float(count + weights.sum())

    def cover(self) -> list[Node]:
        waiting, found = [0], list[Node]()
        while waiting:
            number = waiting.pop()
            if number in self.cuts:
                axis, mantissa, exponent, lower = self.cuts[number]
                found.append(Split(self.axes[axis], mantissa * fmpq(10) ** exponent))
                waiting += [lower + 1, lower]
            elif number in self.fixed:
                found.append(self.fixed[number][0])
                waiting += self.fixed[number][1][::-1]
            else:
                found.append(self.leaves[number])
        return found
