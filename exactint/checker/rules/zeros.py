"""Whether a polynomial vanishes on a box.

Theorem. A product is never 0 if each factor keeps one strict sign. It is 0 somewhere on a segment if one
factor is 0 at an end, or has opposite signs at the two ends, by the intermediate value theorem.
"""

from collections.abc import Sequence

from ..limits import need
from ..meaning.expansion import Expansion
from ..meaning.numbers import Point
from ..meaning.polynomials import Poly, at_centre, restrict
from .signs import SignTree, check_sign, taylor_bound

Nonzero = Sequence[SignTree]  # one for each factor
Segment = tuple[Point, Point]


def check_nonzero(raw: Expansion, poly: Poly, trees: Nonzero) -> None:
    """Confirm that a polynomial of an uncentred expansion has no zero on its box, factor by factor."""
    factors = raw.factors(poly)
    need(len(factors) == len(trees), "a factor has no proof")
    for factor, tree in zip(factors, trees, strict=True):
        check_sign(factor if at_centre(factor) > 0 else -factor, tree, True, raw.clock)


def sign_at(raw: Expansion, factor: Poly, point: Point) -> int | None:
    """The sign of a centred polynomial at a member, for every value of the irrational constants."""
    for axis, i in enumerate(raw.free):
        if i not in raw.family.constants:
            lo, hi = raw.box[i]
            place = (2 * point[i] - lo - hi) / (hi - lo)
            factor = restrict(factor, axis, place, place)
    if factor.is_zero():
        return 0
    sign = 1 if at_centre(factor) > 0 else -1
    return sign if taylor_bound(factor, sign) > 0 else None


def check_zero_between(raw: Expansion, poly: Poly, ends: Segment) -> None:
    """Confirm that a factor of the polynomial vanishes on the segment between two points of the family."""
    for point in ends:
        raw.family.check_point(point)
    signs = [{sign_at(raw, factor, point) for point in ends} for factor in raw.factors(poly)]
    need(any(0 in found or found == {-1, 1} for found in signs), "no factor changes sign on the segment")
