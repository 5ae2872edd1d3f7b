"""Margins and masks: that every member meets them, or that one does not.

Theorem. Let every member be stable, which another claim shows. Then a demand holds for all members if its sweep
has |main| > |rim| on all of its band; meaning/sweeps.py says why for each kind. Negative frequencies give the mirror
images of the values at positive ones, as each phasor's range is mirrored too. One member that violates a demand at
one stated factor, angle, delay, frequency or time refutes it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import fmpq

from ..limits import Clock, need
from ..meaning.demands import Demand, violates
from ..meaning.family import Family
from ..meaning.members import Member
from ..meaning.numbers import Point, index
from ..meaning.requirements import Requirements
from ..meaning.steps import misses_step
from ..records import Keyed
from .domain import Defined
from .exclusion import SweepProof

SweepProofs = Sequence[SweepProof]  # one for each demand of the claim


def check_demands(defined: Defined, demands: Sequence[Demand], proofs: SweepProofs) -> None:
    for demand, proof in zip(demands, proofs, strict=True):
        proof.check(demand.sweep(defined.family), defined.clock)


@dataclass(frozen=True)
class Violation(Keyed):
    member: Point
    claim: str
    demand: int
    at: fmpq

    def holds(self, loose: Requirements, clock: Clock) -> bool:
        member = Member(loose.family, self.member, clock).loop
        if self.claim in loose.steps:
            return self.demand == 0 and misses_step(member, loose.steps[self.claim], self.at)
        need(self.claim in loose.demands, "the violated claim is not required")
        demands = loose.demands[self.claim]
        return violates(member, demands[index(self.demand, len(demands))], self.at)

    def failed_claim(self, family: Family, clock: Clock) -> str:
        need(
            self.holds(Requirements(family, proving=False), clock), "the member does not violate the requirement there"
        )
        return self.claim
