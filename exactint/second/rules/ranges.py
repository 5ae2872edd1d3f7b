"""rules-ranges.md: bounds on the coefficients, their two enclosures, and invariant boxes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, partial, reduce

from ..arithmetic.affine import Forms, remainders, slope_matrices, split_piece
from ..arithmetic.algebra import Poly, Quotient, constant_term
from ..arithmetic.matrices import (
    add,
    contracting,
    convolve,
    diagonal,
    each,
    inverse_complex,
    multiply,
    scaled,
    subtract,
)
from ..arithmetic.products import interval_product
from ..arithmetic.reals import COMPLEX_ZERO, ONE, ZERO, Complex, Real, pi, precision, total, turn
from ..outcomes import needed, require
from ..problem.coefficients import coefficient_model, labels
from ..problem.family import Family, mentioned
from ..problem.quotients import Raw, centred_exactly, cleared_block, coefficient, fixed_values, free_ranges, raw
from ..problem.requirements import Requirements
from ..shapes import Box, Json, Range, cut, index, items, number, numbers, one_of, replay_tree, rule, with_range
from .cells import check_cells
from .quadratic import Quadratic, worst_end_by_drift
from .signs import check_quotient_bound, least


@dataclass(frozen=True)
class Span:
    """Exact interval arithmetic."""

    lo: Fraction
    hi: Fraction

    def __add__(self, other: Span) -> Span:
        return Span(self.lo + other.lo, self.hi + other.hi)

    def __neg__(self) -> Span:
        return Span(-self.hi, -self.lo)

    def __mul__(self, other: Span) -> Span:
        products = [a * b for a in (self.lo, self.hi) for b in (other.lo, other.hi)]
        return Span(min(products), max(products))


NO_SPAN = Span(ZERO, ZERO)


def _star(lists: Sequence[list[Span]]) -> list[Span]:
    return reduce(lambda p, q: convolve(p, q, NO_SPAN), lists, [Span(ONE, ONE)])


def _span(p: Poly, scale: Fraction) -> Span:
    return Span(*sorted([least(p) * scale, -least(-p) * scale]))


class ByBlocks:
    def __init__(self, family: Family, box: Box) -> None:
        self.within = raw(box)
        self.blocks = []  # each coefficient of each block, as a centred polynomial and its scale
        for block in family.block_matrices:
            require(all(self.within.of(x).bottom.is_ground for row in block for x in row), "an entry is no polynomial")
            coefficients = cleared_block(block, box)
            forms = [centred_exactly(c, free_ranges(box)) for c in coefficients]
            self.blocks.append([(p, Fraction(1, below * constant_term(coefficients[0]))) for p, below in forms])
        self.spans = [[_span(p, scale) for p, scale in block] for block in self.blocks]
        self._others: dict[int, list[Span]] = {}

    def end(self, k: int, side: int) -> Real:
        span = _star(self.spans)[k]
        return span.hi if side == 1 else span.lo

    def worst_end(self, k: int, side: int, variable: int) -> int | None:
        if variable not in self.within.free:
            return None
        axis, slope = self.within.ring.gens[self.within.free.index(variable)], NO_SPAN
        for j, block in enumerate(self.blocks):
            derivatives = [_span(p.diff(axis), scale) for p, scale in block]
            if any(span != NO_SPAN for span in derivatives):
                if j not in self._others:
                    self._others[j] = _star([_star(self.spans[:j]), _star(self.spans[:j:-1])])
                slope += _star([derivatives, self._others[j]])[k]
        return side if slope.lo >= 0 else -side if slope.hi <= 0 else None


class OnCircle:
    def __init__(self, family: Family, box: Box, radius: Fraction) -> None:
        require(radius > 0, "the radius of a circle is not positive")
        forms = each(Forms(box).of, family.spectral_matrix)
        self.n = n = len(forms)
        self.radius, self.slopes, self.remainders = radius, slope_matrices(forms), remainders(forms)
        centre, radii = each(lambda x: x.centre, forms), each(lambda x: x.radius, forms)

        self.values, self.adjugates = [ONE], [diagonal(ZERO, ZERO, n), diagonal(ONE, ZERO, n)]
        for m in range(1, n + 1):  # Faddeev and LeVerrier
            moved = multiply(centre, self.adjugates[m], ZERO)
            self.values.append(-sum(moved[i][i] for i in range(n)) / Fraction(m))
            self.adjugates.append(add(moved, diagonal(self.values[m], ZERO, n)))

        # The two means over the circle, before the factor ϱᵏ⁻ⁿ.
        self.rest: Real = ZERO
        self.delta: list[list[Real]] = diagonal(ZERO, ZERO, n)
        points = (n + 1) // 2
        for j in range(points if any(map(any, radii)) else 0):
            s = turn(pi() * Fraction(2 * j + 1, 2 * points)).times(radius)
            inverse, determinant = inverse_complex(subtract(diagonal(s, COMPLEX_ZERO, n), each(Complex, centre)))
            w = each(Complex.size, inverse)
            h = interval_product(w, radii)
            g, growth = contracting(h)
            weight = determinant.size() / points
            self.rest += weight * (growth - 1 - total(h[i][i] for i in range(n)))
            self.delta = add(self.delta, scaled(weight, subtract(scaled(growth, interval_product(g, w)), w)))

    def _slope(self, k: int, variable: int) -> Fraction:
        return -sum((slope * self.adjugates[k][j][i] for (i, j), slope in self.slopes[variable].items()), ZERO)

    def end(self, k: int, side: int) -> Real:
        rest = self.rest * self.radius ** (k - self.n)
        rest += sum(e * abs(self.adjugates[k][j][i]) for (i, j), e in self.remainders.items())
        return self.values[k] + side * (rest + sum(abs(self._slope(k, variable)) for variable in self.slopes))

    def worst_end(self, k: int, side: int, variable: int) -> int | None:
        if self.remainders:
            return None
        if variable not in self.slopes:
            return 1
        drift = total(abs(slope) * self.delta[j][i] for (i, j), slope in self.slopes[variable].items())
        drift *= self.radius ** (k - self.n)
        return worst_end_by_drift(drift, side * self._slope(k, variable))


Enclosure = ByBlocks | OnCircle | Quadratic


@lru_cache(maxsize=64)
def _shared_enclosure(family: Family, box: Box, kind: str | Fraction, bits: int) -> Enclosure:
    if isinstance(kind, Fraction):
        return OnCircle(family, box, kind)
    return ByBlocks(family, box) if kind == "blocks" else Quadratic(family, box)


def _enclosure(kind: Json, family: Family, box: Box, k: int) -> Enclosure:
    require(kind == "blocks" or k >= 1, "the leading coefficient has no such enclosure")
    kind = kind if kind in ("blocks", "quadratic") else number(kind)
    return _shared_enclosure(family, box, kind, precision.get().bits)


def _at_end(box: Box, variable: int, end: int) -> Box:
    value = box[variable][end == 1]
    return with_range(box, variable, value, value)


def _face(fixes: Json, family: Family, face: Box, k: int, side: int) -> Box:
    for step in items(fixes):
        kind, lows, highs = items(step, 3)
        enclosure = _enclosure(kind, family, face, k)
        for listed, end in ((lows, -1), (highs, 1)):
            for variable in (index(item, len(face)) for item in items(listed)):
                require(enclosure.worst_end(k, side, variable) == end, "a variable is fixed at an end not shown worst")
                face = _at_end(face, variable, end)
    return face


def _enters_by_rank_one(family: Family, face: Box, variable: int) -> bool:
    forms = each(Forms(face).of, family.spectral_matrix)
    slopes = slope_matrices(forms).get(variable)
    return not remainders(forms) and not (slopes and split_piece(slopes, min(slopes))[1])


def _check_bound(proof: Json, family: Family, k: int, side: int, bound: Fraction) -> None:
    if items(proof)[:1] == ["cells"]:
        check_cells(proof, family, partial(coefficient_model, position=k), side, bound, strict=False)
        return
    require(family.finite, "this bound needs a finite family")

    def children(step: Json, box: Box) -> list[Box]:
        fixes, name, last = items(step, 4 if items(step)[1:2] == ["cut"] else 3)[:3]
        face = _face(fixes, family, box, k, side)
        if one_of(name, ("signs", "enclosure", "cut", "ends")) == "cut":
            return cut(face, last, step[3])
        if name == "ends":
            require(_enters_by_rank_one(family, face, index(last, len(face))), "ends names a variable of a higher rank")
            return [_at_end(face, last, -1), _at_end(face, last, 1)]
        if name == "signs":
            check_quotient_bound(last, coefficient(family, face, k), face, side, bound, strict=False)
        else:
            end = _enclosure(last, family, face, k).end(k, side)
            require(side * end <= side * bound, "an enclosure passes its bound")
        return []

    # Each of the first two shapes is a tree of one step.
    replay_tree(rule(proof, "branches", 1)[0] if proof[:1] == ["branches"] else [proof], family.box, children)


def check_ranges(proof: Json, family: Family, ranges: Sequence[Range]) -> None:
    require(len(ranges) == len(labels(family)), "there is not one range for each coefficient")
    for k, (pair, (lo, hi)) in enumerate(zip(items(proof, len(ranges)), ranges, strict=True)):
        below, above = items(pair, 2)
        _check_bound(below, family, k, -1, lo)
        _check_bound(above, family, k, 1, hi)


def check_invariant_box(proof: Json, family: Family, wanted: Requirements) -> None:
    n, rate = family.order, needed(wanted.rate, "no box is required")
    listed, trees = items(proof, 2)
    sides = numbers(listed, n)
    require(min(sides) > 0, "a side of the box is not positive")
    require(wanted.sides in (None, sides), "the box is not the required one")
    for i, (row, tree) in enumerate(zip(family.matrix, items(trees, n), strict=True)):
        used = mentioned([row])
        box = tuple((lo, hi) if v in used else (lo, lo) for v, (lo, hi) in enumerate(family.box))
        within = Raw(fixed_values(box), spare=n)
        corner = [Quotient(sigma, within.ring.one) for sigma in within.ring.gens[len(within.free) :]]
        if not family.discrete:
            corner[i] = Quotient.of(ONE, within.ring)
        flow = [corner[j] * within.of(x) * Quotient.of(sides[j] / sides[i], within.ring) for j, x in enumerate(row)]
        check_quotient_bound(tree, within.sum(flow), box, 1, rate, strict=False)
