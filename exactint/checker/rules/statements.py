"""What a certificate can state, and the evidence that each statement needs.

Each statement checks its evidence, and returns in words what has been proved.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, cast, get_args, get_type_hints

from flint import fmpq

from ..limits import Clock, at, need
from ..meaning.family import Family
from ..meaning.grammar import constant
from ..meaning.members import Member
from ..meaning.numbers import Point, Span, precise, text
from ..meaning.requirements import GainLimits
from ..meaning.wording import demands, describe, describe_gain
from ..records import Keyed, read, read_any
from .claims import Proof
from .domain import Defined, Denominators, VanishingDivisor
from .duals import Contradiction
from .failures import Failure
from .fixed_modes import FixedMode
from .ranges import RangeProofs, check_ranges
from .ranks import FullRank, RankLoss

VERDICTS = Literal["proved", "refuted"]


@dataclass(frozen=True)
class VerifyStatement(Keyed):
    kind: Literal["verify"]
    verdict: VERDICTS

    def check(self, family: Family, evidence: object, clock: Clock) -> str:
        whole = describe(family)
        if self.verdict == "proved":
            read(Proof, evidence).check(family, clock)
            return f"Every member of {whole} has {demands(family)}."
        claim = cast(Failure, read_any(Failure, evidence)).failed_claim(family, clock)
        return f"Not every member of {whole} has {demands(family, claim)}."


@dataclass(frozen=True)
class DesignStatement(Keyed):
    kind: Literal["design"]
    verdict: VERDICTS

    def check(self, family: Family, evidence: object, clock: Clock) -> str:
        limits, whole = GainLimits(family), describe(family)
        if self.verdict == "refuted":
            cast(NoGain, read_any(NoGain, evidence)).check_no_gain(family)
            return f"No {describe_gain(family, limits)} gives every member of {whole} {demands(family)}."
        read(Proof, evidence).check(family, clock)
        _check_admissible(family, limits)
        size = "" if limits.size is None else f" No entry of K is above {limits.size} in size."
        return f"Every member of {whole} has {demands(family)}.{size}"


NoGain = Contradiction | FixedMode


def _check_admissible(family: Family, limits: GainLimits) -> None:
    for i, row in enumerate(family.problem["K"]):
        for j, entry in enumerate(row):
            size = max(abs(x) for end in (entry if isinstance(entry, list) else [entry]) for x in constant(end))
            need(size == 0 or (i, j) in limits.free, "the gain breaks its pattern")
            need(limits.size is None or size <= limits.size, "the gain is above its limit")


@dataclass(frozen=True)
class RankStatement(Keyed):
    kind: Literal["controllable", "observable", "regular"]
    verdict: VERDICTS

    def check(self, family: Family, evidence: object, clock: Clock) -> str:
        whole = describe(family, with_gain=False)
        quality = "has a regular A" if self.kind == "regular" else f"is {self.kind}"
        if self.verdict == "proved":
            read(FullRank, evidence).check(family, self.kind, clock)
            return f"Every member of {whole} {quality}."
        cast(RankLoss, read_any(RankLoss, evidence)).check(family, self.kind, clock)
        return f"Not every member of {whole} {quality}."


@dataclass(frozen=True)
class MarginEvidence(Keyed):
    lo: Proof | None
    hi: Failure | VanishingDivisor | None


@dataclass(frozen=True)
class MarginStatement(Keyed):
    kind: Literal["margin"]
    lo: fmpq | None
    hi: fmpq | None

    def check(self, family: Family, evidence: object, clock: Clock) -> str:
        given, words = read(MarginEvidence, evidence), []
        need((self.lo is None, self.hi is None) == (given.lo is None, given.hi is None), "a factor lacks its evidence")
        if self.lo is not None and given.lo:
            with at("the lower factor"):
                given.lo.check(family.scaled(self.lo), clock)
            words.append(f"with every interval scaled by {text(self.lo)}, every member has {demands(family)}")
        if self.hi is not None and given.hi:
            with at("the upper factor"):
                if isinstance(given.hi, VanishingDivisor):
                    given.hi.check(family.scaled(self.hi), clock)
                    fault = "is defined"
                else:
                    fault = "has " + demands(family, given.hi.failed_claim(family.scaled(self.hi), clock))
            words.append(f"with every interval scaled by {text(self.hi)}, not every member {fault}")
        need(words, "the margin states nothing")
        return f"For {describe(family)}: " + "; ".join(words) + "."


@dataclass(frozen=True)
class StatedRange(Keyed):
    power: int
    lo: fmpq
    hi: fmpq
    exact: bool
    inner: Span | None = None


@dataclass(frozen=True)
class BoundsEvidence(Keyed):
    denominators: Denominators
    ranges: RangeProofs
    members: Sequence[tuple[Point, Point]]  # those of the least and the greatest value of each coefficient


@dataclass(frozen=True)
class BoundsStatement(Keyed):
    kind: Literal["bounds"]
    coefficients: Sequence[StatedRange]

    def check(self, family: Family, evidence: object, clock: Clock) -> str:
        given, words = read(BoundsEvidence, evidence), []
        ranges = [(entry.lo, entry.hi) for entry in self.coefficients]
        check_ranges(Defined(family, given.denominators, clock), ranges, given.ranges)
        for k, (entry, points) in enumerate(zip(self.coefficients, given.members, strict=True)):
            need(entry.power == family.order - k, "the coefficients are out of order")
            need(not (entry.exact and entry.inner), "an exact range has no inner values")
            members = [Member(family, point) for point in points]
            if inner := ranges[k] if entry.exact else entry.inner:
                least, most = (member.coefficients[k] for member in members)
                with precise():
                    need(least <= inner[0] <= inner[1] <= most, f"power {entry.power} has an end not attained")
            relation = "ranges exactly over" if entry.exact else "lies in"
            words.append(f"the coefficient of power {entry.power} {relation} [{text(entry.lo)}, {text(entry.hi)}]")
        return f"In {describe(family)}, " + "; ".join(words) + "."


Statement = VerifyStatement | DesignStatement | RankStatement | MarginStatement | BoundsStatement
STATEMENTS: dict[str, type[Statement]] = {
    word: kind for kind in get_args(Statement) for word in get_args(get_type_hints(kind)["kind"])
}
