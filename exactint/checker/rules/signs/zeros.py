"""Whether a polynomial vanishes on a box.

Theorem. A product is never 0 if each factor keeps one strict sign. It is 0 somewhere on a segment if one
factor is 0 at an end, or has opposite signs at the two ends, by the intermediate value theorem. The factors
are stated, and the checker only divides by them.
"""

from collections.abc import Sequence

from flint import fmpq

from ...algebra.expressions import Node, Power, Product
from ...algebra.numbers import Point
from ...algebra.polynomials import Poly, at_centre, restrict
from ...limits import need
from ...problem.cells.expansion import Expansion
from ...records import Listed
from .sign_trees import SignTree, check_sign, taylor_bound

Terms = Sequence[tuple[fmpq, Sequence[int]]]  # a whole coefficient and its variables, repeated for a power
Segment = tuple[Point, Point]


def from_terms(raw: Expansion, terms: Terms) -> Poly:
    context, found = raw.one.context(), {}
    for coefficient, variables in terms:
        need(
            coefficient.q == 1 and set(variables) <= set(raw.axes), "a factor has a fraction, or a variable of no width"
        )
        powers = [0] * context.nvars()
        for i in variables:
            powers[raw.axes[i]] += 1
        need(tuple(powers) not in found, "a factor has a term twice")
        found[tuple(powers)] = coefficient.p
    return context.from_dict(found)


def signed(centred: Poly) -> Poly:
    return centred if at_centre(centred) > 0 else -centred


def terms_agree(raw: Expansion, poly: Poly) -> bool:
    """Whether no variable of an uncentred polynomial can be 0, and all its terms have one sign."""
    spans = [raw.box[i] for i in raw.free]
    if poly.is_zero() or any(
        degree > 0 and lo * hi <= 0 for degree, (lo, hi) in zip(poly.degrees(), spans, strict=False)
    ):
        return False
    negative = [axis for axis, (lo, _) in enumerate(spans) if lo < 0]
    return len({(c > 0) != sum(powers[axis] for axis in negative) % 2 for powers, c in poly.terms()}) == 1


def factors_agree(raw: Expansion, node: Node) -> bool:
    """Whether that is so of each factor of a product, and hence of the whole, which need not be multiplied out."""
    if isinstance(node, Product):
        return all(factors_agree(raw, factor) for factor in node.factors)
    if isinstance(node, Power) and node.exponent > 0:
        return factors_agree(raw, node.base)
    ratio = raw.ratio(node)
    return ratio.bottom.is_constant() and terms_agree(raw, ratio.top)


def _check_one_sign(raw: Expansion, poly: Poly, tree: SignTree) -> None:
    if tree:
        check_sign(signed(raw.centred_form(poly)), tree, True, raw.clock)
    else:
        need(terms_agree(raw, poly), "the terms of a polynomial differ in sign")


class Nonzero(Listed):
    """Each factor is divided out as often as it goes. `rest` is the tree of what is left.

    An empty tree says that all the terms have one sign.
    """

    rule = "factors"
    factors: Sequence[tuple[Terms, SignTree]]
    rest: SignTree

    def check(self, raw: Expansion, poly: Poly) -> None:
        """Confirm that a polynomial of an uncentred expansion has no zero on its box."""
        need(not poly.is_zero(), "a polynomial that must not vanish is 0")
        for terms, tree in self.factors:
            factor = from_terms(raw, terms).primitive()[1]
            need(not factor.is_constant() and (poly % factor).is_zero(), "a stated factor is none")
            while (poly % factor).is_zero():
                raw.clock.tick()
                poly = poly / factor
            _check_one_sign(raw, factor, tree)
        _check_one_sign(raw, poly, self.rest)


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


def vanishes_between(raw: Expansion, factor: Poly, ends: Segment) -> bool:
    signs = {sign_at(raw, raw.centred_form(factor), point) for point in ends}
    return 0 in signs or signs == {-1, 1}


def check_zero_between(raw: Expansion, poly: Poly, ends: Segment, terms: Terms | None) -> None:
    """Confirm that a stated factor, or else the whole polynomial, vanishes between two points of the family."""
    for point in ends:
        raw.family.check_point(point)
    factor = poly if terms is None else from_terms(raw, terms).primitive()[1]
    need(terms is None or (not factor.is_zero() and (poly % factor).is_zero()), "a stated factor is none")
    need(vanishes_between(raw, factor, ends), "no factor changes sign on the segment")
