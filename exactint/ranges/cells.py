"""Bounds on a quantity that is no quotient of polynomials, by branch and bound on its Taylor models."""

import heapq
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from flint import arb, fmpq

from ..arithmetic.numbers import approximate, rounded, shortest
from ..checker import Exhausted, Invalid
from ..checker.algebra.expressions import Node, has_calls, leaves
from ..checker.algebra.numbers import ZERO, Box, Point, Span, end_of, outward, precise
from ..checker.enclosures.taylor_models import AXIS_BITS, Cell, Jet, exponents
from ..checker.problem.cells.expansion import Expansion
from ..checker.problem.family import Family
from ..checker.problem.members.member import Member
from ..checker.rules.covers import Split, halves
from ..checker.rules.signs.cells import Below, ByCells, BySigns, ExpressionBound, Quantity, beyond, greatest
from ..model.budget import Budget
from ..model.nominal import midpoint
from ..search.floats import TINY, Array
from ..search.frequency.value_sets import LINEAR_WEIGHT
from .cover import MAX_DEPTH
from .extremes import Function
from .signs import prove_sign
from .zeros import clipped, place

GAP = fmpq(1, 10**4)  # of the extreme's size: where the search for it stops
MOST_CELLS = 400
WITH_GOAL = 4000  # cells for a bound that has to be proved
# Whether a cell is bounded, minus its bound, its path, its box, and the axis to cut: the least is examined first.
_Waiting = tuple[bool, fmpq, tuple[int, ...], Box, int]


@dataclass
class Found:
    """`proof` shows `bound`, where one was reached. `point` is the best member met, and reaches `reached`."""

    bound: fmpq | None
    proof: ExpressionBound | None
    point: list[fmpq]
    reached: fmpq | None


def model_order(count: int) -> int:
    """The order at which so many variables give no more than a few thousand Bernstein coefficients."""
    return 3 if count <= 4 else 2 if count <= 7 else 1


def middle_cut(span: Span) -> fmpq:
    """A short number in the middle eighth of a span."""
    low, high = span
    return shortest((9 * low + 7 * high) / 16, (7 * low + 9 * high) / 16)


def model_cut(span: Span, inverted: bool) -> fmpq:
    """The middle of a span as a Taylor model sees it."""
    if not inverted or span[0] * span[1] <= 0:
        return middle_cut(span)
    low, high = 1 / span[1], 1 / span[0]
    return shortest(16 / (7 * low + 9 * high), 16 / (9 * low + 7 * high))


def widest(family: Family, box: Box, variables: Iterable[int]) -> int:
    """Of some variables, the one that has been cut least, or one that spans a wide ratio."""

    def width(i: int) -> float:
        (lo, hi), whole = box[i], family.box[i]
        ratio = approximate((hi - lo) / (abs(lo) + abs(hi))) if lo * hi > 0 else 0
        return (
            0 if i in family.constants or lo == hi else approximate((hi - lo) / (whole[1] - whole[0])) * (1 + 4 * ratio)
        )

    return max(sorted(variables), key=width)


def bent_most(cell: Cell, jets: Iterable[Jet[arb]]) -> Array:
    """For each axis, its share in the terms of the highest degree, which the remainders follow."""
    blame = np.zeros(len(cell.free))
    for jet in jets:
        sizes = {m: float(c.abs_upper()) for m, c in jet.terms.items()}
        for m, size in sizes.items():
            powers = np.array(exponents(m, len(cell.free)))
            blame += powers * size * (1 if powers.sum() > 1 else LINEAR_WEIGHT) / (sum(sizes.values()) + TINY)
    for call, jet in cell.calls.items():  # a function that is taken by its plain range has no terms to blame
        if not any(jet.parts[1:]):
            blame[[cell.axes[i] for i in leaves([call]) if i in cell.axes]] += len(blame)
    return blame


def _corner(family: Family, cell: Cell, jet: Jet[arb], side: int) -> list[fmpq]:
    """The vertex that the linear terms favour."""
    point = [(lo + hi) / 2 for lo, hi in cell.box]
    for i, axis in cell.axes.items():
        if (slope := jet.terms.get(1 << AXIS_BITS * axis)) is not None:
            point[i] = end_of(cell.box[i], side if slope.mid() > 0 else -side)
    return clipped(family, point)


def extreme_by_cells(
    family: Family,
    quantity: Quantity,
    variables: Collection[int],
    side: int,
    budget: Budget,
    goal: fmpq | None = None,
    strict: bool = False,
) -> Found:
    """The greatest side * quantity, to a small gap; or with a goal, until that is proved or passed."""
    order, found = model_order(len(variables)), Found(None, None, midpoint(family), None)
    nodes: dict[tuple[int, ...], Split | Below] = {(): Below()}

    def meet(point: list[fmpq]) -> None:
        box = [family.box[i] if i in family.constants else (x, x) for i, x in enumerate(point)]
        with suppress(Invalid):
            value = rounded(-greatest(quantity, Cell(family, box, 1, budget), -side)[0].fmpq(), 15, -1)
            if found.reached is None or value > side * found.reached:
                found.point, found.reached = point, side * value

    def examined(path: tuple[int, ...], box: Box) -> _Waiting:
        cell = Cell(family, box, order, budget)
        budget.tick()
        meet(clipped(family, [(lo + hi) / 2 for lo, hi in box]))
        try:
            with precise(128):
                jet = quantity(cell)
            top, blame = greatest(lambda _: jet, cell, side)[0].fmpq(), bent_most(cell, [jet])
        except Invalid:
            return False, ZERO, path, box, widest(family, box, variables) if variables else -1
        meet(_corner(family, cell, jet, side))
        axis = cell.free[int(blame.argmax())] if blame.any() else widest(family, box, variables) if variables else -1
        return True, -top, path, box, axis

    heap = [examined((), list(family.box))]
    with suppress(Exhausted):
        while len(nodes) < (MOST_CELLS if goal is None else WITH_GOAL):
            (bounded, low, path, box, axis), best = heap[0], None if found.reached is None else side * found.reached
            if goal is None:
                done = bounded and best is not None and -low - best <= GAP * max(abs(best), abs(low))
            else:
                done = (bounded and (-low < side * goal or (-low == side * goal and not strict))) or (
                    best is not None and best > side * goal
                )
            if done or axis < 0 or axis in family.constants or box[axis][0] == box[axis][1] or len(path) > MAX_DEPTH:
                break
            cut = Split(axis, middle_cut(box[axis]))
            both = [examined((*path, k), half) for k, half in enumerate(halves(box, axis, cut.place))]
            heapq.heappop(heap)
            nodes[path] = cut
            for half in both:
                nodes[half[2]] = Below()
                heapq.heappush(heap, half)
    if heap[0][0]:
        top = -heap[0][1]
        found.bound = side * (top if goal is not None or top == 0 else rounded(top, 12, 1))
        found.proof = ByCells(order, [nodes[path] for path in sorted(nodes)])
    return found


def extreme_of(family: Family, node: Node, side: int, budget: Budget) -> Found:
    """The extreme of an expression: exactly where it is rational."""
    if has_calls([node]):
        return extreme_by_cells(family, lambda cell: cell.jet(node), leaves([node]), side, budget)
    whole = Expansion(family, family.box, budget)
    found = Function(whole.ratio(node)).extreme(side, budget)
    point = place(whole, found.point)
    with precise():
        reached = end_of(outward(Member(family, point).value(node)), -side)
    return Found(found.bound, BySigns(found.tree), point, reached)


def bound_on(
    family: Family, node: Node, side: int, goal: fmpq, strict: bool, budget: Budget
) -> tuple[ExpressionBound | None, Point | None]:
    """A proof that side * node <= side * goal, or < if `strict`; or else a point where that may fail."""
    if has_calls([node]):
        return met_goal(
            extreme_by_cells(family, lambda cell: cell.jet(node), leaves([node]), side, budget, goal, strict),
            side,
            goal,
            strict,
        )
    whole = Expansion(family, family.box, budget)
    sign = prove_sign(beyond(whole.ratio(node), side, goal), strict, budget, 3000)
    return None if sign.tree is None else BySigns(sign.tree), None if sign.point is None else place(whole, sign.point)


def met_goal(found: Found, side: int, goal: fmpq, strict: bool) -> tuple[ExpressionBound | None, Point | None]:
    if found.bound is not None and (side * found.bound < side * goal or (found.bound == goal and not strict)):
        return found.proof, None
    return None, found.point
