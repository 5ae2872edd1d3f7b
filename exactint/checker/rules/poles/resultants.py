"""That no pole meets the boundary, factor by factor, with no cells of frequency.

Theorem. A root of a region's Hurwitz form is a root of one of its factors f(s) = even(s^2) + s odd(s^2). It is 0 only
if f's last coefficient is 0. It is elsewhere on the imaginary axis only if even and odd have a common root, so that
their resultant is 0. Up to sign that is f's Hurwitz determinant of order n - 1, which is Sylvester's with its rows
reordered (Frazer and Duncan, 1929). The form keeps its degree while its first coefficient is not 0.
"""

from collections.abc import Sequence
from functools import reduce

from flint import fmpz_mat

from ...algebra.numbers import Point
from ...algebra.polynomials import Poly, Ratio, cleared, determinant
from ...limits import need
from ...problem.cells.expansion import Expansion
from ...problem.regions import Region
from ...records import Listed
from ..domain import Defined
from ..signs.zeros import Nonzero, Terms, from_terms
from .anchor import check_anchor

LONG_COEFFICIENT = 150  # bits
MOST_WORK = 10**13  # some minutes of FLINT's resultant, which cannot be stopped as a determinant can
LOW_DEGREE = 8  # up to here a determinant has few minors, and needs no division


def hurwitz_polynomial(raw: Expansion, region: Region) -> list[Poly]:
    """The Hurwitz form's coefficients over a common denominator, highest power first."""
    return cleared(region.hurwitz_form([Ratio(c, raw.one) for c in raw.characteristic]))[0]


def with_s(raw: Expansion, coefficients: Sequence[Poly]) -> Poly:
    """The first spare variable is s."""
    return reduce(lambda so_far, c: so_far * raw.spare[0].top + c, coefficients, raw.one * 0)


def resultant_work(factor: Poly, order: int) -> int:
    """About the resultant's terms, squared, times order^3, and more for long coefficients.

    Each dimension of the exponents multiplies the terms.
    """
    first, *others = factor.monoms()
    dimension = fmpz_mat([[a - b for a, b in zip(each, first, strict=True)] for each in others or [first]]).rank()
    terms = len(factor) * order ** max(dimension - 1, 0) // (order * 2 ** max(dimension - 1, 0)) + 1
    length = 1 + max(c.bit_length() for c in factor.coeffs()) // LONG_COEFFICIENT
    return int(terms**2 * order**3 * length**2)


def factor_guardians(raw: Expansion, coefficients: Sequence[Poly]) -> tuple[Poly, Poly]:
    """A factor's last coefficient, and the resultant of its even and odd parts."""
    n, zero = len(coefficients) - 1, raw.one * 0
    raw.clock.tick()
    if n > LOW_DEGREE and resultant_work(with_s(raw, coefficients), n + 1) <= MOST_WORK:
        first, second = (with_s(raw, coefficients[k::2]) for k in (0, 1))
        return coefficients[-1], first.resultant(second, len(raw.free))
    rows = [[coefficients[k] if 0 <= (k := 2 * j - i + 1) <= n else zero for j in range(n - 1)] for i in range(n - 1)]
    return coefficients[-1], determinant(rows, raw.clock) if rows else raw.one


class Factor(Listed):
    coefficients: Sequence[Terms]  # highest power of s first
    last: Nonzero
    resultant: Nonzero


class Resultants(Listed):
    rule = "resultants"
    anchor: Point
    lead: Nonzero
    factors: Sequence[Factor]

    def check(self, defined: Defined, region: Region) -> None:
        check_anchor(defined, region, self.anchor)
        raw = defined.raw
        form = hurwitz_polynomial(raw, region)
        self.lead.check(raw, form[0])
        rest = with_s(raw, form)
        for factor in self.factors:
            coefficients = [from_terms(raw, terms) for terms in factor.coefficients]
            poly = with_s(raw, coefficients)
            need(len(coefficients) > 1 and not coefficients[0].is_zero(), "a stated factor is none")
            need((rest % poly).is_zero(), "a stated factor is none")
            while (rest % poly).is_zero():
                rest = rest / poly
            for proof, guardian in zip(
                (factor.last, factor.resultant), factor_guardians(raw, coefficients), strict=True
            ):
                proof.check(raw, guardian)
        need(rest.degrees()[len(raw.free)] == 0, "a factor has no proof")
