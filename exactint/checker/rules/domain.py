"""That every entry of a family is defined, and so continuous, on its whole box.

Theorem. A rational expression is continuous wherever none of its denominators is 0. Taken from the inside
out, each denominator is a quotient of polynomials whose own denominator is already known not to vanish, so
it is enough that its numerator has no zero. Every rule about all members starts from this.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from ..limits import Clock, at, need
from ..meaning.expansion import Expansion
from ..meaning.family import Family
from ..meaning.numbers import index
from ..records import Keyed
from .zeros import Nonzero, Segment, check_nonzero, check_zero_between

Denominators = Sequence[Nonzero]


class Defined:
    """A family whose denominators are shown not to vanish, with its polynomials on the whole box."""

    def __init__(self, family: Family, denominators: Denominators, clock: Clock) -> None:
        self.family, self.clock = family, clock
        self.whole, self.raw = (Expansion(family, family.box, clock, centred) for centred in (True, False))
        need(len(denominators) == len(family.divisors), "a denominator has no proof")
        for (divisor, place), trees in zip(family.divisors.items(), denominators, strict=True):
            with at(f"the denominator in {place}"):
                check_nonzero(self.raw, self.raw.ratio(divisor).top, trees)


@dataclass(frozen=True)
class VanishingDivisor(Keyed):
    """Some member is not defined: this denominator, or one inside it, is 0 on the segment."""

    divisor: int
    between: Segment

    def check(self, family: Family, clock: Clock) -> None:
        raw, divisors = Expansion(family, family.box, clock, centred=False), list(family.divisors)
        check_zero_between(raw, raw.ratio(divisors[index(self.divisor, len(divisors))]).top, self.between)
