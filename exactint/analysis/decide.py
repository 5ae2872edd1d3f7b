"""All the claims of a problem, each by its own engine, within one budget."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..checker import Clock, Exhausted, Invalid, check_certificate
from ..checker.family import Family
from ..checker.members import Member
from ..checker.requirements import Requirements
from ..model.budget import Budget
from ..model.plant import Model
from ..model.results import Certificate, Verdict, certify
from .finding import Finding
from .inclusion import included
from .poles import RegionQuestion


@dataclass
class Decision:
    findings: dict[str, Finding]

    @property
    def failure(self) -> dict[str, Any] | None:
        return next((f.failure for f in self.findings.values() if f.failure), None)

    @property
    def failed_claim(self) -> str:
        """The claim that `failure` defeats, where there is one."""
        return next(claim for claim, finding in self.findings.items() if finding.failure)

    @property
    def proved(self) -> bool:
        return all(finding.proof is not None for finding in self.findings.values())

    @property
    def claims(self) -> dict[str, Verdict]:
        return {
            claim: Verdict.REFUTED if f.failure else Verdict.UNDECIDED if f.proof is None else Verdict.PROVED
            for claim, f in self.findings.items()
        }

    def evidence(self, denominators: list[Any]) -> dict[str, Any]:
        return {"denominators": denominators, "claims": {c: f.proof for c, f in self.findings.items() if f.proof}}


def _guarded(step: Callable[..., Finding], *given: Any) -> Finding:
    try:
        return step(*given)
    except Exhausted as error:
        return Finding(note=str(error))


def decide(family: Family, budget: Budget, effort: float = 1e9, every: bool = False) -> Decision:
    """Assumes that no denominator vanishes. Unless `every` claim is wanted, the first failure ends it."""
    wanted, loose = Requirements(family, proving=True), Requirements(family, proving=False)
    decision, implying = Decision({claim: Finding() for claim in wanted.claims}), wanted.implying_stability()
    findings = decision.findings
    questions = {
        claim: RegionQuestion(family, region, loose.regions[claim]) for claim, region in wanted.regions.items()
    }

    def settle(claims: list[str]) -> None:
        for claim in claims:
            if claim in questions and (every or not decision.failure):
                findings[claim] = _guarded(questions[claim].quickly, budget)
        for claim in (left := [claim for claim in claims if not findings[claim].decided]):
            failure = decision.failure
            if failure and not every:
                return
            if failure and "member" in failure and Member(family, failure["member"]).fails(claim, loose):
                findings[claim] = Finding(failure=failure)
                continue
            share = budget.share(0.5, at_most=2) if failure else budget.share(1 if claim == left[-1] else 0.8)
            if claim in questions:
                findings[claim] = _guarded(questions[claim].thoroughly, share, effort)
            elif claim == "coefficients":
                findings[claim] = _guarded(included, family, wanted, loose, share, effort)
            else:
                from .invariance import invariant

                findings[claim] = _guarded(invariant, family, wanted, loose, share, effort)

    settle(wanted.claims[: -1 if implying else None])
    if proved := [claim for claim in implying if findings[claim].proof is not None]:
        findings["stability"] = Finding([], note=f"it follows from {proved[0]}")
    elif implying and every:
        settle(["stability"])
    return decision


def sealed(model: Model, statement: dict[str, Any], evidence: dict[str, Any], budget: Budget) -> Certificate:
    """A certificate, replayed by the checker if that takes a moment. A rejection is a fault, never a verdict."""
    certificate = certify(model, statement, evidence)
    try:
        check_certificate(certificate, Clock(int(1000 * min(budget.left + 0.2, 10))))
    except Exhausted:
        pass
    except Invalid as error:
        raise AssertionError(f"the checker rejects an engine's evidence: {error}") from error
    return certificate
