"""Whether a polynomial vanishes on a box: a proof that it does not, or where it does."""

import math
from dataclasses import dataclass
from itertools import islice, product

from flint import fmpq, fmpq_poly

from ..arithmetic.numbers import simplest
from ..checker.algebra.numbers import ONE, ZERO, Point
from ..checker.algebra.polynomials import Poly, restrict, value_at
from ..checker.problem.cells.expansion import Expansion
from ..checker.problem.family import Family
from ..checker.rules.signs.factoring import factors_of, nonzero, to_terms
from ..checker.rules.signs.sign_trees import SignTree
from ..checker.rules.signs.zeros import Nonzero, Terms, sign_at, signed, terms_agree
from ..model.budget import Budget
from .signs import prove_sign

_LOW = -ONE


@dataclass
class Zeros:
    """`proof` shows that there is none. Otherwise `factor`, or the whole, is 0 at the two `points` or between them."""

    proof: Nonzero | None = None
    points: tuple[Point, Point] | None = None
    factor: Terms | None = None


def clipped(family: Family, point: Point) -> list[fmpq]:
    """The nearest point that the family surely holds."""
    return [min(max(x, lo), hi) for x, (lo, hi) in zip(point, family.inner, strict=True)]


def place(expansion: Expansion, cube: Point) -> list[fmpq]:
    """The point of the family nearest to a point of an expansion's cube."""
    point = [lo for lo, _ in expansion.box]
    for i, t in zip(expansion.free, cube, strict=False):
        lo, hi = expansion.box[i]
        point[i] = hi if t == ONE else lo if t == _LOW else (lo + hi + (hi - lo) * t) / 2
    family = expansion.family
    for block in family.dynamics.values():
        point[block.gain], point[block.phase] = ZERO, ONE / 2
    return point if family.box == family.inner else clipped(family, point)


def find_zero(raw: Expansion, poly: Poly, budget: Budget, effort: float = math.inf) -> Zeros:
    """Look at each factor of a polynomial of an uncentred expansion. Rational zeros are preferred."""
    if terms_agree(raw, poly):
        return Zeros(Nonzero([], []))
    factors, trees, bracket = factors_of(poly), list[SignTree](), Zeros()
    for factor in factors:
        if terms_agree(raw, factor):
            trees.append([])
            continue
        centred = signed(raw.centred_form(factor))
        sign = prove_sign(centred, True, budget, effort)
        if sign.tree is not None:
            trees.append(sign.tree)
        for pair in _narrowed(centred, sign.point, budget) if sign.point is not None else ():
            points, terms = (
                (place(raw, pair[0]), place(raw, pair[1])),
                None if poly.is_zero() else to_terms(raw, factor),
            )
            signs = {sign_at(raw, centred, point) for point in points}
            if signs == {0}:
                return Zeros(points=(points[0], points[0]), factor=terms)
            if signs == {-1, 1} and not bracket.points:
                bracket = Zeros(points=points, factor=terms)
    return Zeros(nonzero(raw, poly, factors, trees)) if len(trees) == len(factors) else bracket


def _along(poly: Poly, point: Point, axis: int) -> fmpq_poly:
    for other, x in enumerate(point):
        poly = poly if other == axis else restrict(poly, other, x, x)
    return fmpq_poly([poly[tuple(k * (i == axis) for i in range(len(point)))] for k in range(poly.total_degree() + 1)])


def _narrowed(poly: Poly, low: Point, budget: Budget) -> list[tuple[Point, Point]]:
    """From a point where a polynomial is not positive: a rational zero twice, or a narrow bracket."""
    if value_at(poly, low) == 0:
        return [(low, low)]
    degrees, high = poly.degrees(), [ZERO] * len(low)
    widest = (list(low), list(high))
    for _ in range(len(low) + 24):  # first one coordinate at a time, then bisection on the last
        if not budget.left:
            break
        differ = [axis for axis in range(len(low)) if low[axis] != high[axis]]
        axis, middle = max(differ, key=lambda a: degrees[a]), list(high)
        lo, hi = sorted((low[axis], high[axis]))
        middle[axis] = low[axis] if len(differ) > 1 else simplest((2 * lo + hi) / 3, (lo + 2 * hi) / 3)
        value = value_at(poly, middle)
        if value == 0:
            return [(middle, middle), widest]
        low, high = (middle, high) if value < 0 else (low, middle)
        if len(differ) == 1 and hi - lo < fmpq(1, 10**4):
            break
    used = sorted((axis for axis, degree in enumerate(degrees) if degree > 0), key=lambda a: degrees[a])
    corners = islice(product((ZERO, -ONE, ONE), repeat=len(used)), 27)
    starts = [
        low,
        *([dict(zip(used, corner, strict=True)).get(a, ZERO) for a in range(len(low))] for corner in corners),
    ]
    for start, axis in product(starts, used[:6]):
        for root, _ in _along(poly, start, axis).roots() if budget.left else ():
            if abs(root) <= 1:
                zero = [*start[:axis], root, *start[axis + 1 :]]
                return [(zero, zero), (low, high), widest]
    return [(low, high), widest]
