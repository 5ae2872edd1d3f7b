"""A circuit that has no poles.

Theorem. Let a circuit have the order 0, and no delay or unmodelled dynamics. Its characteristic function is then a
constant, which is the determinant of its equations at rest. If that is 0 in no member, every member is well posed and
has no pole, so all its poles lie in any region.
"""

from ...limits import Clock, need
from ...problem.family import Family
from ...problem.members.operating_point import OperatingPoint, Sensitivity
from ...problem.regions import Region
from ...problem.systems.equations import POLES
from ...records import Listed
from ..domain import Defined


def check_static(family: Family, clock: Clock) -> None:
    point = OperatingPoint(family, POLES)
    need(family.finite and family.order == 0, "the circuit has poles")
    need(point.free_axes(family.box), "the equations do not vary")
    Sensitivity(point, family.box, clock)


class Static(Listed):
    rule = "static"

    def check(self, defined: Defined, region: Region) -> None:
        check_static(defined.family, defined.clock)
