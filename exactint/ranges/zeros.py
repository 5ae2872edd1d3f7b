"""Whether a polynomial vanishes on a box: a proof that it does not, or where it does."""

import math
from dataclasses import dataclass
from itertools import islice, product

from flint import fmpq, fmpq_poly

from ..arithmetic.numbers import readable, simplest
from ..checker import Exhausted
from ..checker.meaning.expansion import Expansion
from ..checker.meaning.expressions import leaves
from ..checker.meaning.family import Family
from ..checker.meaning.numbers import ONE, ZERO, Point
from ..checker.meaning.polynomials import Poly, at_centre, restrict
from ..checker.rules.domain import Denominators
from ..checker.rules.zeros import Nonzero, sign_at
from ..errors import InputError
from ..model.budget import Budget
from .signs import prove_sign, value_at

_LOW = -ONE


@dataclass
class Zeros:
    """`trees` proves that there is none. Otherwise a factor is 0 at the two `points`, or between them."""

    trees: Nonzero | None = None
    points: tuple[Point, Point] | None = None


def clipped(family: Family, point: Point) -> list[fmpq]:
    """The nearest point that the family surely holds."""
    return [lo if x < lo else hi if x > hi else x for x, (lo, hi) in zip(point, family.inner, strict=True)]


def place(expansion: Expansion, cube: Point) -> list[fmpq]:
    """The point of the family nearest to a point of an expansion's cube."""
    point = [lo for lo, _ in expansion.box]
    for i, t in zip(expansion.free, cube, strict=False):
        lo, hi = expansion.box[i]
        point[i] = hi if t == ONE else lo if t == _LOW else (lo + hi + (hi - lo) * t) / 2
    family = expansion.family
    return point if family.box == family.inner else clipped(family, point)


def find_zero(raw: Expansion, poly: Poly, budget: Budget, effort: float = math.inf) -> Zeros:
    """Look at each factor of a polynomial of an uncentred expansion. Rational zeros are preferred."""
    trees, bracket = [], None
    for factor in raw.factors(poly):
        positive = factor if at_centre(factor) > 0 else -factor
        sign = prove_sign(positive, True, budget, effort)
        trees.append(sign.tree)
        if sign.point is not None:
            for pair in _narrowed(positive, sign.point, budget):
                points = place(raw, pair[0]), place(raw, pair[1])
                signs = {sign_at(raw, factor, point) for point in points}
                if signs == {0}:
                    return Zeros(points=(points[0], points[0]))
                bracket = bracket or (points if signs == {-1, 1} else None)
    if all(tree is not None for tree in trees):
        return Zeros(trees=[tree for tree in trees if tree is not None])
    return Zeros(points=bracket)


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


@dataclass
class Undefined(Exception):
    """Denominator number `divisor` vanishes at or between two points."""

    divisor: int
    points: tuple[Point, Point]


def denominators(family: Family, budget: Budget) -> Denominators:
    """Proofs that no denominator vanishes. Raises Undefined where one does."""
    proofs = []
    raw = Expansion(family, family.box, budget, centred=False) if family.divisors else None
    for k, (divisor, where) in enumerate(family.divisors.items()):
        assert raw
        found = find_zero(raw, raw.ratio(divisor).top, budget, effort=3000)
        if found.points:
            raise Undefined(k, found.points)
        if found.trees is None:
            budget.tick()
            raise Exhausted(f"the denominator in {where} comes too near 0 to be bounded")
        proofs.append(found.trees)
    return proofs


def defined(family: Family, budget: Budget) -> Denominators:
    """As `denominators`, with a vanishing one reported as bad input."""
    try:
        return denominators(family, budget)
    except Undefined as fault:
        divisor, where = list(family.divisors.items())[fault.divisor]
        point, near = fault.points[0], "at" if fault.points[0] == fault.points[1] else "near"
        values = ", ".join(f"{family.labels[i]} = {readable(point[i])}" for i in sorted(leaves([divisor])))
        raise InputError(f"{where}: a denominator vanishes {near} {values}; narrow the intervals") from None
