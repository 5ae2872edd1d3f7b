"""That no pole meets the edge of a half-plane, by one symmetric matrix.

Theorem. For a real symmetric X = P and g = 0, the multiplier's inequality at s = apex + iw does not depend on
w, since iw P + (iw P)* = 0. So if it holds at the apex, it holds on the whole edge.
"""

from collections.abc import Sequence

from flint import fmpq

from ..algebra.expressions import transposed
from ..algebra.numbers import ZERO, Point
from ..enclosures.affine import Linearisation
from ..limits import need
from ..problem.regions import Region, Wedge
from ..records import Listed
from ..rules.domain import Defined
from ..rules.poles.anchor import check_anchor
from ..rules.poles.multipliers import Matrix, Multiplier


class Lyapunov(Listed):
    rule = "lyapunov"
    anchor: Point
    P: Matrix
    weights: Sequence[fmpq]

    def check(self, defined: Defined, region: Region) -> None:
        family, n = defined.family, len(self.P)
        check_anchor(defined, region, self.anchor)
        need(isinstance(region, Wedge) and region.square == 0, "a Lyapunov matrix needs a half-plane")
        need(not family.is_polynomial, "a Lyapunov matrix needs a matrix")
        need(transposed(self.P) == [list(row) for row in self.P], "the Lyapunov matrix is not symmetric")
        multiplier = Multiplier((self.P, [[ZERO] * n] * n), [(p, ZERO) for p in self.weights])
        multiplier.check(Linearisation(family.spectral, family.box), [region.arcs()[0].at(ZERO)])
