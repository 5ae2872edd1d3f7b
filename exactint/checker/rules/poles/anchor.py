"""One member with its poles in a region.

Theorem. The box is connected, and the roots of a polynomial of fixed degree move continuously with its
coefficients. So if one member, the anchor, has all its poles in an open region, and no member has one on the
boundary or loses its degree, then every member has all its poles there. Each rule for a region has an anchor,
and shows the second part in its own way. In the simplest case the poles do not move at all.
"""

from ...algebra.expressions import leaves
from ...algebra.numbers import Point
from ...limits import need
from ...problem.members.member import Member
from ...problem.regions import Region
from ...records import Listed
from ..domain import Defined


def check_anchor(defined: Defined, region: Region, anchor: Point) -> None:
    need(Member(defined.family, anchor, defined.clock).located(region), "the anchor member is not inside")


class FixedPoles(Listed):
    rule = "anchor"
    anchor: Point

    def check(self, defined: Defined, region: Region) -> None:
        check_anchor(defined, region, self.anchor)
        varying = set(defined.whole.free) - defined.family.constants
        family = defined.family
        if family.factored and not varying.isdisjoint(family.active):  # they may cancel as the loop is closed
            varying &= leaves(family.spectral[0])
        need(varying.isdisjoint(family.active), "the poles differ from member to member")
