"""That no pole meets the boundary, by the signs of three polynomials in the parameters.

Theorem (Frazer and Duncan, 1929). A real polynomial of degree n has a root at 0 only if its last coefficient
is 0, and a pair of roots at ±iw only if its Hurwitz determinant of order n - 1 is 0, since by Orlando's
formula that determinant is a multiple of the product of all sums of two roots. It keeps its degree while its
first coefficient is not 0. A region's Hurwitz form carries the region onto the left half-plane.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from ..meaning.expansion import Expansion
from ..meaning.numbers import Point
from ..meaning.polynomials import Poly, Ratio, cleared
from ..meaning.regions import Region
from ..records import Listed
from .anchor import check_anchor
from .domain import Defined
from .zeros import Nonzero


def guardians(raw: Expansion, region: Region) -> list[Poly]:
    """Polynomials of which one vanishes whenever a root meets the boundary or the degree drops."""
    form = cleared(region.hurwitz_form([Ratio(c, raw.one) for c in raw.characteristic]))[0]
    n, zero = len(form) - 1, raw.one * 0
    if n < 2:
        return [form[0], form[-1]]
    rows = [[form[k] if 0 <= (k := 2 * j - i + 1) <= n else zero for j in range(n - 1)] for i in range(n - 1)]
    return [form[0], form[-1], raw.determinant([[Ratio(entry, raw.one) for entry in row] for row in rows]).top]


@dataclass(frozen=True)
class Guardians(Listed):
    rule = "hurwitz"
    anchor: Point
    proofs: Sequence[Nonzero]

    def check(self, defined: Defined, region: Region) -> None:
        check_anchor(defined, region, self.anchor)
        for poly, proof in zip(guardians(defined.raw, region), self.proofs, strict=True):
            proof.check(defined.raw, poly)
