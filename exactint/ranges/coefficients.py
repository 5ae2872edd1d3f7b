"""Bounds on characteristic coefficients, by expansion where it fits and by enclosures where it does not.

Past the size of an expansion, enclosures of the adjugate show which entries are monotone. Fixing
those tightens the next enclosure, and what is left in the end is expanded, or searched by branch and bound.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np
from flint import fmpq

from ..arithmetic.numbers import rounded
from ..checker import Exhausted, Invalid
from ..checker.algebra.caching import cached_property
from ..checker.algebra.expressions import leaves
from ..checker.algebra.numbers import Box
from ..checker.enclosures.affine import Linearisation
from ..checker.problem.cells.expansion import Expansion
from ..checker.problem.family import Family
from ..checker.rules.ranges.coefficients import BoundByEnclosure, BoundBySigns, EnclosureKind, Monotone
from ..checker.rules.ranges.enclosures import BlockEnclosure, Enclosure
from ..checker.rules.signs.cells import beyond
from ..model.budget import Budget
from ..model.nominal import midpoint
from ..search.floats import TINY, floats, proposing
from .branching import Branching
from .ends import End, Goals, fixed, uphill
from .extremes import Function
from .signs import prove_sign
from .zeros import place

QUICK_TERMS = 200_000  # up to here, expanding is quicker than enclosing
MOST_TERMS = 3_000_000  # about 1.5 GB while the ranges are searched
FEW_TERMS = 64  # a face with no more is expanded sooner than it is enclosed once more
FACE_GAIN = 20  # a face gets an expansion of its own only if that is so many times smaller than the whole
MOST_IN_MINORS = 1200  # variables, up to which the sum of all principal minors of order 2 is written out
SPLITS_BEFORE_EXPANDING = 400  # of cells, which cost about half as much as the largest expansion
HOPEFUL = 0.2  # of a half-width: an end whose bound is further off takes more splits than that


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
    return min(math.inf if math.isnan(size) else size, 2.0 ** min(len(free), 1000))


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
    whole = _Expanded(family, family.box, budget)
    size = whole.size
    for end in ends:
        if size > QUICK_TERMS and end.k <= 1:
            with suppress(Exhausted):
                whole.search(end, budget.share(0.1), effort)
    if size > QUICK_TERMS:
        _by_blocks(family, ends, budget.share(0.5))
        _enclose(family, ends, budget.share(0.2 if size <= MOST_TERMS else 1), effort)
        for end in ends:
            _expand(end, whole, budget.share(0.1), effort, FEW_TERMS)
    branching = Branching(family, ends if size > QUICK_TERMS else [], effort, lambda: progress and progress(ends))
    branching.advance(budget, SPLITS_BEFORE_EXPANDING, HOPEFUL)
    left, expanding = [end for end in ends if not end.settled], budget.share(0.5 if branching.trees else 1)
    for done, end in enumerate(left):
        budget.report(f"ranges: {done} of {len(left)} ends")
        if progress:
            progress(ends)
        _expand(end, whole, expanding.share(min(1, 3 / (len(left) - done))), effort, MOST_TERMS)
    branching.advance(budget)
    if size <= QUICK_TERMS and not family.is_polynomial:
        _enclose(family, [end for end in ends if end.bound is None and not end.settled], budget, effort)
    return ends


def _expand(end: End, whole: "_Expanded", budget: Budget, effort: float, most: float) -> None:
    """Settle an end on the expansion of its face, or of the whole box, if that has at most so many terms."""
    if end.settled:
        return
    family, size = whole.family, whole.size
    rest = expansion_size(family, end.box) if end.fixes else size
    by_minors = end.k == 2 and size > QUICK_TERMS and sum(lo < hi for lo, hi in end.box) <= MOST_IN_MINORS
    with suppress(Exhausted, MemoryError):
        if by_minors or (end.fixes and rest <= most and (FACE_GAIN * rest <= size or size > most)):
            _Expanded(family, end.box, budget).search(end, budget, effort, end.fixes)
        elif size <= most:
            whole.search(end, budget, effort)


class _Expanded:
    def __init__(self, family: Family, box: Box, budget: Budget) -> None:
        self.family, self.expansion = family, Expansion(family, box, budget)
        self.last: tuple[int, Function] | None = None
        self.failure: Exhausted | None = None

    @cached_property
    def size(self) -> float:
        return expansion_size(self.family, self.expansion.box)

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
        higher = np.maximum(1 / np.linalg.det(gap) - 1 - trace, trace**2 / 2 + TINY)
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
    free, bound = any(end.box[i][0] < end.box[i][1] for i in family.active), enclosure.extreme(end.side)
    end.offer(
        rounded(bound, 20, 1 if end.side > 0 else -1) if free else bound, BoundByEnclosure(tuple(end.fixes), kind)
    )
    fix, end.box = fixed(family, end.box, kind, enclosure, end.side)
    end.point, end.known = uphill(family, end.box, slopes, end.side), None
    end.settled = end.settled or not free or (end.goal is not None and end.side * (end.reached(family) - end.goal) > 0)
    if fix.lows or fix.highs:
        end.fixes.append(fix)
