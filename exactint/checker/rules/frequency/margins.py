"""Measures of the frequency response, and masks: that every member meets them, or that one does not.

Theorem. Let every member be stable, which another claim shows. Then a demand holds for all members if its sweep
has |dominant| > |perturbation| on all of its band; problem/frequency/zero_exclusion.py says why for each kind. Negative
frequencies give the mirror images of the values at positive ones, as each phasor's range is mirrored too. A bandwidth
is below a bound if, on each cell of a cover, the response is 3 dB down at one frequency within it. One member that
violates a demand at one stated factor, angle, delay, frequency or time refutes it.
"""

from collections.abc import Sequence

from flint import fmpq

from ...algebra.expressions import Node
from ...algebra.numbers import Point, index, precise
from ...limits import Clock, need
from ...problem.family import Family
from ...problem.margins import Bandwidth, Demand, Spot, SteadyValue
from ...problem.members.member import Member
from ...problem.members.responses import BITS
from ...problem.regions import Complex
from ...problem.requirements import Requirements
from ...problem.steps.requirements import misses_step
from ...problem.systems.closed_loop import gain_at_rest
from ...records import Keyed, Listed
from ..covers import Split, cells
from ..domain import Defined
from ..poles.zero_exclusion import SweepProof
from ..signs.cells import ExpressionBound, check_expression
from .vertices import Vertices

SweepProofs = Sequence[SweepProof]  # one for each demand of the claim


class Down(Listed):
    rule = "down"
    frequency: fmpq
    proof: SweepProof


class Falls(Listed):
    """Every member's response falls by 3 dB within the band."""

    rule = "falls"
    cover: Sequence[Split | Down]

    def check(self, defined: Defined, demand: Demand) -> None:
        assert isinstance(demand, Bandwidth)
        for box, leaf in cells(defined.family.box, self.cover, defined.clock):
            part = defined.family.within(dict(enumerate(box)))
            leaf.proof.check(demand.below_at(part, leaf.frequency), defined.clock)


def steady_value(family: Family, demand: Demand, clock: Clock) -> Node:
    assert demand.channel.response
    return gain_at_rest(family.loop_parts, demand.channel.response, family.discrete, clock)


class AtRest(Listed):
    """The value at rest, as one expression, keeps to its bound."""

    rule = "rest"
    proof: ExpressionBound

    def check(self, defined: Defined, demand: Demand) -> None:
        assert isinstance(demand, SteadyValue)
        value = steady_value(defined.family, demand, defined.clock)
        check_expression(defined.whole, value, demand.side, demand.bound, False, self.proof)


SteadyProof = AtRest | Vertices
DemandProof = SweepProof | Falls | SteadyProof


def check_demands(defined: Defined, demands: Sequence[Demand], proofs: Sequence[DemandProof]) -> None:
    for demand, proof in zip(demands, proofs, strict=True):
        if isinstance(proof, SweepProof):
            proof.check(demand.sweep(defined.family), defined.clock)
        else:
            proof.check(defined, demand)


class Violation(Keyed):
    member: Point
    claim: str
    demand: int
    at: fmpq
    until: fmpq | None = None
    vector: Sequence[Complex] | None = None

    @property
    def spot(self) -> Spot:
        return Spot(self.at, self.until, self.vector)

    def holds(self, loose: Requirements, clock: Clock) -> bool:
        member = Member(loose.family, self.member, clock).loop
        need(self.until is None or self.claim in ("min_crossover", "max_crossover"), "only a crossover has until")
        need(self.vector is None or self.claim == "joint_disk_margin", "only a joint margin has a vector")
        if self.claim in loose.steps:
            return misses_step(member, loose.steps[self.claim], self.demand, self.at)
        need(self.claim in loose.demands, "the violated claim is not required")
        demands = loose.demands[self.claim]
        with precise(BITS):
            return demands[index(self.demand, len(demands))].is_violated(member, self.spot)

    def failed_claim(self, family: Family, clock: Clock) -> str:
        need(
            self.holds(Requirements(family, proving=False), clock), "the member does not violate the requirement there"
        )
        return self.claim
