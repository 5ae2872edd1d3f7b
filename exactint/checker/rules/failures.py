"""That not every member meets the requirements.

Theorem. One member that fails a requirement is enough, with irrational bounds rounded to the lenient side.
Where a factor of a leading coefficient's numerator vanishes, the member either loses its degree, which counts
as unstable, or is not defined.
"""

from ..algebra.numbers import Point
from ..limits import Clock, Invalid, need
from ..problem.cells.expansion import Expansion
from ..problem.family import Family
from ..problem.members.member import Member
from ..problem.requirements import Requirements
from ..records import Keyed
from .design.duals import Contradiction
from .frequency.margins import Violation
from .signs.zeros import Segment, Terms, check_zero_between


class FailingMember(Keyed):
    member: Point

    def failed_claim(self, family: Family, clock: Clock) -> str:
        wanted, member = Requirements(family, proving=False), Member(family, self.member, clock)
        for claim in wanted.claims:
            if member.fails(claim, wanted):
                return claim
        raise Invalid("the member meets every requirement")


class DegreeDrop(Keyed):
    between: Segment
    factor: Terms | None = None

    def failed_claim(self, family: Family, clock: Clock) -> str:
        need(family.is_polynomial, "only a polynomial can lose its degree")
        raw = Expansion(family, family.box, clock, centred=False)
        check_zero_between(raw, raw.ratio(family.leading).top, self.between, self.factor)
        return "defined stability" if family.divisors or family.arguments else "stability"


Failure = FailingMember | DegreeDrop | Contradiction | Violation
