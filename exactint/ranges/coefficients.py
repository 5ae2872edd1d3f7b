"""Bounds on characteristic coefficients, by expansion where it fits and by enclosures where it does not.

Past the size of an expansion, enclosures of the adjugate show which entries are monotone. Fixing
those tightens the next enclosure, and what is left in the end is small enough to expand.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from flint import fmpq

from ..arithmetic.numbers import rounded
from ..checker import Exhausted, Invalid
from ..checker.meaning.affine import Linearisation
from ..checker.meaning.coefficients import coefficient_values
from ..checker.meaning.expansion import Expansion
from ..checker.meaning.expressions import leaves
from ..checker.meaning.family import Family
from ..checker.meaning.members import Member
from ..checker.meaning.numbers import Box, end_of, outward, precise
from ..checker.rules.cells import beyond
from ..checker.rules.enclosures import BlockEnclosure, Enclosure
from ..checker.rules.ranges import Bound, BoundByEnclosure, BoundBySigns, EnclosureKind, Monotone, RangeProofs
from ..model.budget import Budget
from ..model.nominal import midpoint
from ..search.floats import floats, proposing
from .extremes import Function
from .signs import prove_sign
from .zeros import clipped, place

QUICK_TERMS = 200_000  # up to here, expanding is quicker than enclosing
MOST_TERMS = 3_000_000  # about 1.5 GB while the ranges are searched


def expansion_size(family: Family, box: Box, blocks: list[list[int]] | None = None) -> float:
    """An estimate of the terms of the determinant, or of some of its blocks; exact if dense and independent."""
    free = {i for i in family.active if box[i][0] < box[i][1]}
    if family.is_polynomial:
        return len(free) + 1
    size = 1.0
    for block in blocks or family.blocks:
        choices = [1.0]  # the ways to take one variable from each of k rows
        for i in block:
            count = len(leaves(family.spectral[i]) & free)
            choices = [a + count * b for a, b in zip([*choices, 0], [0, *choices], strict=True)]
        size *= sum(ways * math.prod(1 - j / len(block) for j in range(k)) for k, ways in enumerate(choices))
    return min(size if size == size else math.inf, 2.0 ** min(len(free), 1000))


@dataclass
class End:
    """One end of one coefficient's range: `proof` shows `bound`, and `point` is the best member met."""

    k: int
    side: int
    goal: fmpq | None
    box: Box
    point: list[fmpq]
    bound: fmpq | None = None
    proof: Bound | None = None
    fixes: list[Monotone] = field(default_factory=list)
    settled: bool = False
    known: fmpq | None = None  # the value at `point`, where it is known exactly

    @property
    def met(self) -> bool:
        return self.bound is not None and self.goal is not None and self.side * (self.goal - self.bound) >= 0

    def offer(self, bound: fmpq, proof: Bound) -> None:
        if self.bound is None or self.side * bound <= self.side * self.bound:
            self.bound, self.proof = bound, proof
        self.settled = self.settled or self.met

    def reached(self, family: Family) -> fmpq:
        """A value that the member at `point` reaches or passes."""
        if self.known is not None:
            return self.known
        with precise():
            return end_of(outward(coefficient_values(Member(family, self.point))[self.k]), -self.side)


def range_proofs(ends: list[End]) -> RangeProofs:
    """The proofs of ends that come in pairs, lower then upper, and are all bounded."""
    proofs = [end.proof for end in ends if end.proof is not None]
    assert len(proofs) == len(ends)
    return list(zip(proofs[::2], proofs[1::2], strict=True))


Goals = list[tuple[int, int, fmpq | None]]


def bound_ends(
    family: Family,
    wanted: Goals,
    budget: Budget,
    effort: float = math.inf,
    progress: Callable[[list[End]], None] | None = None,
) -> list[End]:
    """Work on each (k, side, goal) until its extreme is exact, its goal is decided, or the budget ends.

    `progress` sees the ends before each step that might not return.
    """
    start = midpoint(family)
    ends = [End(k, side, goal, list(family.box), start) for k, side, goal in wanted]
    size, whole = expansion_size(family, family.box), _Expanded(family, family.box, budget)
    for end in ends:
        if size > QUICK_TERMS and end.k <= 1:
            with suppress(Exhausted):
                whole.search(end, budget.share(0.1), effort)
    if size > QUICK_TERMS:
        _by_blocks(family, ends, budget.share(0.5))
        _enclose(family, ends, budget.share(0.2 if size <= MOST_TERMS else 1), effort)
    left = [end for end in ends if not end.settled]
    for done, end in enumerate(left):
        budget.report(f"ranges: {done} of {len(left)} ends")
        if progress:
            progress(ends)
        rest = expansion_size(family, end.box) if end.fixes else size
        share = budget.share(min(1, 3 / (len(left) - done)))
        with suppress(Exhausted, MemoryError):
            by_minors = end.k == 2 and size > QUICK_TERMS and sum(lo < hi for lo, hi in end.box) <= 1200
            if by_minors or (end.fixes and rest <= MOST_TERMS and (20 * rest <= size or size > MOST_TERMS)):
                _Expanded(family, end.box, share).search(end, share, effort, end.fixes)
            elif size <= MOST_TERMS:
                whole.search(end, share, effort)
    if size <= QUICK_TERMS and not family.is_polynomial:
        _enclose(family, [end for end in ends if end.bound is None and not end.settled], budget, effort)
    return ends


class _Expanded:
    def __init__(self, family: Family, box: Box, budget: Budget) -> None:
        self.family, self.expansion = family, Expansion(family, box, budget)
        self.last: tuple[int, Function] | None = None
        self.failure: Exhausted | None = None

    def function(self, k: int) -> Function:
        if self.failure and k:
            raise self.failure
        if self.last is None or self.last[0] != k:
            try:
                self.last = k, Function(self.expansion.coefficient(k))
            except Exhausted as error:
                self.failure = error
                raise
        return self.last[1]

    def search(self, end: End, budget: Budget, effort: float, fixes: Sequence[Monotone] = ()) -> None:
        function = self.function(end.k)
        if end.goal is not None:
            sign = prove_sign(beyond(function.ratio, end.side, end.goal), False, budget, effort)
            if sign.tree is not None:
                end.offer(end.goal, BoundBySigns(tuple(fixes), sign.tree))
            if sign.point is None:
                return
            end.point, end.settled, effort = place(self.expansion, sign.point), True, 50
        found = function.extreme(end.side, budget, effort)
        if end.goal is None or end.side * (found.reached - end.goal) > 0:
            end.point, end.settled = place(self.expansion, found.point), True
            rational = self.family.box == self.family.inner and not self.family.constants
            end.known = found.reached if rational else None
        end.offer(found.bound, BoundBySigns(tuple(fixes), found.tree))


def _by_blocks(family: Family, ends: list[End], budget: Budget) -> None:
    """Where the diagonal blocks are small, fix and enclose by interval products of their polynomials."""
    if (
        len(family.blocks) == 1
        or max(expansion_size(family, family.box, [b]) for b in family.blocks) > QUICK_TERMS / 20
    ):
        return
    active = [end for end in ends if not end.settled and end.k > 0]
    with suppress(Exhausted, Invalid):
        while active:
            counts = [len(end.fixes) for end in active]
            for end in active:
                enclosure = BlockEnclosure(Expansion(family, end.box, budget), end.k)
                slopes = {i: sum(enclosure.slope(i), fmpq(0)) for i in family.active if end.box[i][0] < end.box[i][1]}
                _advance(family, end, "blocks", enclosure, slopes)
            active = [
                end for end, count in zip(active, counts, strict=True) if len(end.fixes) > count and not end.settled
            ]


def _radii(matrix: Linearisation) -> Callable[[int], list[fmpq]]:
    """For each k, circles on which floats expect a small majorant, best first."""
    centre, n = floats(matrix.centre), len(matrix.centre)
    sizes = floats([[entry.radius for entry in row] for row in matrix.entries])
    radii, costs = np.array([]), np.array([])
    with proposing():
        reach = (abs(np.linalg.eigvals(abs(centre) + sizes)).max() or 1) * 8
        least = max(abs(np.linalg.eigvals(centre)).min() / 8, reach * 1e-12)
        tried, half = np.geomspace(least, reach, 48 if n <= 40 else 12), (n + 1) // 2
        S = (tried[:, None] * np.exp(1j * np.pi * (np.arange(half) + 0.5) / half))[..., None, None] * np.eye(n) - centre
        H = abs(np.linalg.inv(S)) @ sizes
        gap, trace = np.eye(n) - H, np.trace(H, axis1=-2, axis2=-1)
        converges = (np.linalg.solve(gap, np.ones((n, 1))) > 0).all(axis=(-1, -2))
        higher = np.maximum(1 / np.linalg.det(gap) - 1 - trace, trace**2 / 2 + 1e-300)
        logs = np.where(converges, np.linalg.slogdet(S)[1] + np.log(higher), np.inf)
        radii, costs = tried, np.nan_to_num(np.logaddexp.reduce(logs, axis=1), nan=np.inf, posinf=np.inf)
    safe = 4 * max(sum(abs(entry.centre) + entry.radius for entry in row) for row in matrix.entries) + 1

    def best(k: int) -> list[fmpq]:
        order = np.argsort(costs - (n - k) * np.log(radii))[:2]
        return [*(rounded(radii[i], 3) for i in order if costs[i] < np.inf), rounded(safe, 3, 1)]

    return best


def _enclose(family: Family, ends: list[End], budget: Budget, effort: float) -> None:
    """Rounds of enclosing and fixing, all ends in step, so that an early stop leaves them all bounded."""
    active = [end for end in ends if not end.settled and end.k > 0]
    if not active or not budget.left:
        return
    with suppress(Exhausted, Invalid):
        root = Linearisation(family.spectral, family.box)
        radii = _radii(root)
        at_root = lru_cache(1)(lambda k: _first_enclosure(root, k, radii(k), budget))  # both ends share it
        for turn in range(int(min(30, effort))):
            counts = [len(end.fixes) for end in active]
            for done, end in enumerate(active):
                budget.report(f"enclosures: round {turn + 1}, {done} of {len(active)} ends")
                if end.fixes:
                    matrix = Linearisation(family.spectral, end.box)
                    radius, enclosure = _first_enclosure(matrix, end.k, radii(end.k), budget)
                else:
                    radius, enclosure = at_root(end.k)
                _advance(family, end, radius, enclosure, enclosure.slopes)
            active = [
                end for end, count in zip(active, counts, strict=True) if len(end.fixes) > count and not end.settled
            ]


def _first_enclosure(matrix: Linearisation, k: int, radii: list[fmpq], budget: Budget) -> tuple[fmpq, Enclosure]:
    for radius in radii[:-1]:
        with suppress(Invalid):
            return radius, Enclosure(matrix, k, radius, budget)
    return radii[-1], Enclosure(matrix, k, radii[-1], budget)


def _advance(
    family: Family, end: End, kind: EnclosureKind, enclosure: Enclosure | BlockEnclosure, slopes: dict[int, fmpq]
) -> None:
    """Take an enclosure's bound, move to the vertex that its slopes suggest, and fix what is monotone."""
    best = {i: enclosure.best_end(i, end.side) for i in family.active if end.box[i][0] < end.box[i][1]}
    bound = enclosure.extreme(end.side)
    end.offer(
        rounded(bound, 20, 1 if end.side > 0 else -1) if best else bound, BoundByEnclosure(tuple(end.fixes), kind)
    )
    uphill = {i: 1 if end.side * slope > 0 else -1 for i, slope in slopes.items()}
    corner = [end_of(span, best.get(i) or uphill.get(i, -1)) for i, span in enumerate(end.box)]
    end.point = corner if family.box == family.inner else clipped(family, corner)
    end.settled = end.settled or not best or (end.goal is not None and end.side * (end.reached(family) - end.goal) > 0)
    if any(best.values()):
        end.fixes.append(Monotone(kind, *([i for i in best if best[i] == to] for to in (-1, 1))))
        end.box = [(end_of(span, best[i]),) * 2 if best.get(i) else span for i, span in enumerate(end.box)]
