"""What a certificate can state, and the evidence that each statement needs.

Each statement checks its evidence, and returns in words what has been proved.
"""

from collections.abc import Iterable, Sequence
from typing import Literal, cast, get_args, get_type_hints

from flint import fmpq

from ..algebra.grammar import constant
from ..algebra.numbers import Point, Real, Span, precise, text
from ..limits import Clock, at, need
from ..preamble import Tables
from ..problem.cells.coefficients import coefficient_places, coefficient_values
from ..problem.family import Family
from ..problem.margins import stable_region
from ..problem.measures import MEASURES, is_attainable, missed, requirement
from ..problem.members.member import Member
from ..problem.requirements import GainLimits, Requirements
from ..problem.wording import as_written, aside, counted, demands, describe, describe_gain, scaling, scope, unit_of
from ..records import Keyed, read, read_any
from .claims import Claims, Proof, RegionProof
from .design.duals import Contradiction
from .design.fixed_modes import FixedMode
from .design.tunings import MapStatement, NoChoice
from .domain import Defined, Domain, NotDefined
from .failures import FailingMember, Failure
from .frequency.margins import Violation
from .ranges.coefficients import RangeProofs, check_ranges
from .ranks.hautus import NoLostMode
from .ranks.minors import FullRank, RankLoss
from .signs.cells import ExpressionBound, check_expression

VERDICTS = Literal["proved", "refuted"]


class VerifyStatement(Keyed):
    kind: Literal["verify"]
    verdict: VERDICTS

    def check(self, family: Family, evidence: object, clock: Clock) -> str:
        whole = describe(family)
        if self.verdict == "proved":
            read(Proof, evidence).check(family, clock)
            return f"Every member of {whole} has {demands(family)}."
        claim = cast(Failure, read_any(Failure, evidence)).failed_claim(family, clock)
        return f"Not every member of {whole} has {demands(family, claim)}.{aside(family, claim)}"


class DesignStatement(Keyed):
    kind: Literal["design"]
    verdict: VERDICTS

    def check(self, family: Family, evidence: object, clock: Clock) -> str:
        if family.tuned:
            need(self.verdict == "refuted", "a choice that serves is stated as a verification")
            read(NoChoice, evidence).check_no_gain(family, clock)
            names = ", ".join(family.tuned)
            return (
                f"No choice of {names} within their ranges gives every member of {describe(family)} "
                f"{demands(family)}{as_written(family)}."
            )
        limits, whole = GainLimits(family), describe(family)
        if self.verdict == "refuted":
            cast(NoGain, read_any(NoGain, evidence)).check_no_gain(family)
            return f"No {describe_gain(family, limits)} gives every member of {whole} {demands(family)}."
        read(Proof, evidence).check(family, clock)
        _check_admissible(family, limits)
        size = "" if limits.size is None else f" No entry of K is above {text(limits.size)} in size."
        pattern = " K keeps to the given pattern." if "pattern" in family.problem.get("design", {}) else ""
        return f"Every member of {whole} has {demands(family)}.{size}{pattern}"


NoGain = Contradiction | FixedMode


def _check_admissible(family: Family, limits: GainLimits) -> None:
    for i, row in enumerate(family.problem["K"]):
        for j, entry in enumerate(row):
            size = max(abs(x) for end in (entry if isinstance(entry, list) else [entry]) for x in constant(end))
            need(size == 0 or (i, j) in limits.free, "the gain breaks its pattern")
            need(limits.size is None or size <= limits.size, "the gain is above its limit")


class RankStatement(Keyed):
    kind: Literal["controllable", "observable", "regular"]
    verdict: VERDICTS

    def check(self, family: Family, evidence: object, clock: Clock) -> str:
        need(family.plain, "a rank is that of A, B and C alone, with no other part of a loop")
        whole = describe(family, with_gain=False)
        quality = "has a regular A" if self.kind == "regular" else f"is {self.kind}"
        rest = aside(family, with_gain=True)
        if self.verdict == "proved":
            cast(FullRank | NoLostMode, read_any(FullRank | NoLostMode, evidence)).check(family, self.kind, clock)
            return f"Every member of {whole} {quality}.{rest}"
        cast(RankLoss, read_any(RankLoss, evidence)).check(family, self.kind, clock)
        return f"Not every member of {whole} {quality}.{rest}"


class MarginEvidence(Keyed):
    lo: Proof | None
    hi: Failure | NotDefined | None


class MarginStatement(Keyed):
    kind: Literal["margin"]
    lo: fmpq | None
    hi: fmpq | None

    def check(self, family: Family, evidence: object, clock: Clock) -> str:
        given, words, claim = read(MarginEvidence, evidence), [], None
        need((self.lo is None, self.hi is None) == (given.lo is None, given.hi is None), "a factor lacks its evidence")
        if self.lo is not None and given.lo:
            with at("the lower factor"):
                given.lo.check(family.scaled(self.lo), clock)
            words.append(f"with {scaling(family, self.lo)}, every member has {demands(family)}")
        if self.hi is not None and given.hi:
            with at("the upper factor"):
                if isinstance(given.hi, NotDefined):
                    given.hi.check(family.scaled(self.hi), clock)
                    fault = "is defined"
                else:
                    claim = given.hi.failed_claim(family.scaled(self.hi), clock)
                    fault = f"has {demands(family, claim)}"
            words.append(f"with {scaling(family, self.hi)}, not every member {fault}")
        need(words, "the margin states nothing")
        return f"For {describe(family)}: {'; '.join(words)}." + (aside(family, claim) if self.lo is None else "")


class StatedRange(Keyed):
    """A coefficient has its `power`, and perhaps its `delays`. A formula has its `name`."""

    lo: fmpq
    hi: fmpq
    exact: bool
    inner: Span | None = None
    power: int | None = None
    delays: int | None = None
    name: str | None = None

    def check_attained(self, subject: str, values: Iterable[Real]) -> str:
        """Confirm that two members' values reach the inner ones, and return the range in words."""
        need(not (self.exact and self.inner), "an exact range has no inner values")
        if inner := (self.lo, self.hi) if self.exact else self.inner:
            least, most = values
            with precise():
                need(least <= inner[0] <= inner[1] <= most, f"{subject} has an end not attained")
        return f"{subject} {'ranges exactly over' if self.exact else 'lies in'} [{text(self.lo)}, {text(self.hi)}]"


class BoundsEvidence(Keyed):
    domain: Domain
    ranges: RangeProofs
    members: Sequence[tuple[Point, Point]]  # with the least and the greatest of each coefficient, then each formula
    formulas: Sequence[tuple[ExpressionBound, ExpressionBound]] | None = None


class BoundsStatement(Keyed):
    kind: Literal["bounds"]
    coefficients: Sequence[StatedRange]
    parameters: Sequence[StatedRange] | None = None

    def check(self, family: Family, evidence: object, clock: Clock) -> str:
        given, words = read(BoundsEvidence, evidence), []
        defined, places, formulas = (
            Defined(family, given.domain, clock),
            coefficient_places(family),
            self.parameters or (),
        )
        check_ranges(defined, [(entry.lo, entry.hi) for entry in self.coefficients], given.ranges)
        need(len(given.members) == len(places) + len(formulas), "a range lacks its members")
        members = [[Member(family, point, clock) for point in pair] for pair in given.members]
        for k, (entry, (power, delays)) in enumerate(zip(self.coefficients, places, strict=True)):
            need(
                (entry.power, entry.delays, entry.name) == (power, delays or None, None),
                "the coefficients are out of order",
            )
            subject = f"the coefficient of power {power}" + (f" with {counted(delays, 'delay')}" if delays else "")
            words.append(entry.check_attained(subject, (coefficient_values(member)[k] for member in members[k])))
        for entry, proofs, pair in zip(formulas, given.formulas or (), members[len(places) :], strict=True):
            need(entry.name in family.formulas and entry.power is entry.delays is None, "a range is that of no formula")
            node = family.formulas[str(entry.name)]
            for side, bound, proof in zip((-1, 1), (entry.lo, entry.hi), proofs, strict=True):
                check_expression(defined.whole, node, side, bound, False, proof)
            words.append(entry.check_attained(str(entry.name), (member.value(node) for member in pair)))
        return f"In {describe(family)}, {'; '.join(words)}.{aside(family)}"


class StatedMeasure(Keyed):
    """Every member is at least as good as `proved`, and some member is no better than `reached`."""

    name: str
    proved: fmpq | None
    reached: fmpq | None

    def words(self, family: Family, relation: str, value: fmpq) -> str:
        amount = f"{text(value)} {unit_of(family, self.name)}".strip()
        return f"the worst {self.name} is {relation} {amount}{scope(family, self.name)}"


class WorstEvidence(Keyed):
    domain: Domain
    stability: RegionProof
    measures: Sequence[tuple[Claims | None, FailingMember | Violation | None]]


class WorstStatement(Keyed):
    kind: Literal["worst"]
    measures: Sequence[StatedMeasure]

    def tables(self) -> Tables:
        return [requirement(row.name, x) for row in self.measures for x in (row.proved, row.reached) if x is not None]

    def check(self, family: Family, evidence: object, clock: Clock) -> str:
        given, words = read(WorstEvidence, evidence), []
        defined = Defined(family, given.domain, clock)
        given.stability.check(defined, stable_region(family))
        for row, (proof, failure) in zip(self.measures, given.measures, strict=True):
            with at(row.name):
                need(
                    (row.proved is None, row.reached is None) == (proof is None, failure is None),
                    "a bound lacks its evidence",
                )
                better, worse = (
                    ("at least", "at most") if MEASURES[row.name].lower_is_worse else ("at most", "at least")
                )
                if row.proved is not None and proof:
                    need(is_attainable(family, row.name, row.proved), "the time is not that of a sample")
                    proof.check(defined, Requirements(family, True, requirement(row.name, row.proved)), stable=True)
                    words.append(row.words(family, better, row.proved))
                if row.reached is not None and failure:
                    loose = Requirements(family, False, missed(family, row.name, row.reached))
                    if isinstance(failure, Violation):
                        need(failure.holds(loose, clock), "the member does not reach the value")
                    else:
                        need(
                            Member(family, failure.member, clock).fails(row.name, loose),
                            "the member does not reach the value",
                        )
                    words.append(row.words(family, worse, row.reached))
        return "; ".join([f"Every member of {describe(family)} has stable poles", *words]) + f".{aside(family)}"


Statement = (
    VerifyStatement
    | DesignStatement
    | RankStatement
    | MarginStatement
    | BoundsStatement
    | WorstStatement
    | MapStatement
)
STATEMENTS: dict[str, type[Statement]] = {
    word: kind for kind in get_args(Statement) for word in get_args(get_type_hints(kind)["kind"])
}
