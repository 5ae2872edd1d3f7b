"""All the claims of a problem, each by its own provers, within one budget."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from ..checker import Clock, Exhausted, Invalid, check_certificate
from ..checker.certificates import Certificate, certify
from ..checker.problem.family import Family
from ..checker.problem.members.member import Member
from ..checker.problem.requirements import Requirements, RequireTable
from ..checker.records import Keyed
from ..checker.rules.claims import Claims, Proof
from ..checker.rules.domain import Domain
from ..checker.rules.failures import FailingMember, Failure
from ..checker.rules.statements import Statement
from ..model.budget import THOROUGH, Budget, Effort
from ..model.plant import Model, family_of
from ..model.results import Verdict
from .finding import Finding
from .inclusion import included
from .poles.regions import RegionQuestion

if TYPE_CHECKING:
    from .falsification import Seeker
    from .loops import LoopQuestion

REPLAY_SECONDS = 10  # a longer replay is left to `check`
A_MOMENT = 0.02  # seconds: covers by forms that took longer to confirm are not replayed a second time
GRACE = 0.2  # seconds past the limit, in which most certificates replay
READ_PER_SECOND = 5000  # intervals and entries: the checker cannot be stopped while it reads a problem and its anchor
AFTERTHOUGHT = 2  # seconds for a claim once another has failed: it changes only a line of the table
NOT_LAST = 0.8  # of the time, for a claim that others follow


@dataclass
class Decision:
    findings: dict[str, Finding]

    @property
    def failure(self) -> Failure | None:
        return next((f.failure for f in self.findings.values() if f.failure), None)

    @property
    def failed_claim(self) -> str:
        """The claim that `failure` defeats, where there is one."""
        return next(claim for claim, finding in self.findings.items() if finding.failure)

    @property
    def proved(self) -> bool:
        return all(finding.holds for finding in self.findings.values())

    @property
    def claims(self) -> dict[str, Verdict]:
        return {claim: _verdict(finding) for claim, finding in self.findings.items()}

    def evidence(self, domain: Domain) -> Proof:
        proofs: dict[str, Any] = {claim: finding.proof for claim, finding in self.findings.items()}
        return Proof(domain, Claims(**proofs))


def _verdict(finding: Finding) -> Verdict:
    if finding.failure:
        return Verdict.REFUTED
    return Verdict.PROVED if finding.holds else Verdict.UNDECIDED


def guarded(step: Callable[[], Finding]) -> Finding:
    try:
        return step()
    except (Exhausted, Invalid) as error:  # Invalid: a rule does not apply to this family
        return Finding(note=str(error))
    except MemoryError:
        return Finding(note="the memory ran out")


Progress = Callable[[Decision], None]


class _Claims:
    def __init__(
        self, family: Family, effort: Effort, every: bool, progress: Progress | None, given: RequireTable | None
    ) -> None:
        self.family, self.effort, self.every, self.progress = family, effort, every, progress
        self.wanted, self.loose = Requirements(family, True, given), Requirements(family, False, given)
        self.decision = Decision({claim: Finding() for claim in self.wanted.claims})
        self.questions: dict[str, RegionQuestion | LoopQuestion] = {
            claim: RegionQuestion(family, region, self.loose.regions[claim], partial(self._seeker, claim))
            for claim, region in self.wanted.regions.items()
        }
        self.about_loop = [*self.wanted.demands, *self.wanted.steps]
        if self.about_loop:
            from ..search.systems.loops import FloatLoop
            from . import loops

            source = FloatLoop(family)
            self.questions |= {
                claim: loops.LoopQuestion(self.wanted, self.loose, claim, source) for claim in self.about_loop
            }

    def _seeker(self, claim: str) -> "Seeker":
        from .falsification import Seeker

        return Seeker(self.loose, claim)

    def hunt(self, claims: list[str], budget: Budget, hunting: bool = True) -> None:
        """The quick steps of all claims come first, as one failure may spare every long proof."""
        for claim in claims:
            if claim in self.questions and (self.every or not self.decision.failure):
                self._note(claim, guarded(partial(self.questions[claim].quickly, budget, hunting)))

    def _note(self, claim: str, finding: Finding) -> None:
        """A search for a member that misses a margin may find one that is not even stable."""
        unstable = claim in self.about_loop and isinstance(finding.failure, FailingMember)
        self.decision.findings["stability" if unstable else claim] = finding

    def prove(self, claims: list[str], budget: Budget) -> None:
        findings = self.decision.findings
        left = [claim for claim in claims if not findings[claim].decided]
        for claim in left:
            failure = self.decision.failure
            if failure and not self.every:
                return
            if failure and self.progress:  # the verdict is known, and what follows may overrun
                self.progress(self.decision)
            if isinstance(failure, FailingMember) and Member(self.family, failure.member).fails(claim, self.loose):
                findings[claim] = Finding(failure=failure)
                continue
            share = budget.share(0.5, AFTERTHOUGHT) if failure else budget.share(1 if claim == left[-1] else NOT_LAST)
            self._note(claim, guarded(partial(self._thoroughly, claim, share)))

    def _thoroughly(self, claim: str, budget: Budget) -> Finding:
        if claim in self.questions:
            return self.questions[claim].thoroughly(budget, self.effort)
        if claim == "coefficients":
            return included(self.family, self.wanted, self.loose, budget, self.effort)
        from .invariance import invariant

        return invariant(self.family, self.wanted, self.loose, budget, self.effort)


def decide(
    family: Family,
    budget: Budget,
    effort: Effort = THOROUGH,
    every: bool = False,
    progress: Progress | None = None,
    given: RequireTable | None = None,
    hunting: bool = True,
) -> Decision:
    """Assumes that the family is defined. Unless `every` claim is wanted, the first failure ends it.

    `given` stands in for the problem's own requirements. A claim about a loop means nothing unless that is stable,
    so it is proved only after stability is. Without `hunting`, no failing member is sought before the proofs.
    """
    claims = _Claims(family, effort, every, progress, given)
    findings, implying = claims.decision.findings, claims.wanted.implying_stability()
    first = [claim for claim in findings if claim not in claims.about_loop and (claim != "stability" or not implying)]
    claims.hunt(first, budget, hunting)
    if hunting and not findings["stability"].failure:
        claims.hunt(claims.about_loop, budget)
    claims.prove(first, budget.share(NOT_LAST) if claims.about_loop else budget)
    if proved := [claim for claim in implying if findings[claim].holds]:
        findings["stability"] = Finding(implied=True, note=f"it follows from {proved[0]}")
    elif implying and every and not findings["stability"].decided:
        claims.hunt(["stability"], budget)
        claims.prove(["stability"], budget)
    if findings["stability"].holds:
        claims.prove(claims.about_loop, budget)
    return claims.decision


def sealed(model: Model, statement: Statement, evidence: Keyed, budget: Budget) -> Certificate:
    """A certificate, replayed by the checker if that takes a moment. A rejection is a fault, never a verdict."""
    family = family_of(model)
    certificate = certify(family, statement, evidence)
    if budget.shared.confirming > A_MOMENT or len(family.box) + family.order**2 > READ_PER_SECOND * (
        budget.left + GRACE
    ):
        return certificate
    try:
        check_certificate(certificate, Clock(int(1000 * min(budget.left + GRACE, REPLAY_SECONDS))))
    except Exhausted:
        pass
    except Invalid as error:
        raise AssertionError(f"the checker rejects an engine's evidence: {error}") from error
    return certificate
