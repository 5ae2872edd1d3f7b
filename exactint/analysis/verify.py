"""`verify` and `kharitonov`."""

from concurrent.futures import Executor
from typing import Any

from ..arithmetic.numbers import exact, fractions
from ..checker import Exhausted
from ..checker.regions import kharitonov_corners
from ..checker.requirements import Requirements
from ..errors import InputError, UndecidedError
from ..model.budget import Budget, spending
from ..model.plant import Model, Polynomial, as_model
from ..model.results import Result, Verdict
from ..ranges.zeros import defined
from .bounds import bounds
from .decide import Decision, decide, sealed
from .finding import Finding
from .poles import RegionQuestion
from .witnesses import explain, sign_hint, witness_of


def verify(
    plant: Any,
    K: Any = None,
    *,
    coefficients: Any = None,
    decay: Any = None,
    damping: Any = None,
    radius: Any = None,
    discs: Any = None,
    box: Any = None,
    time_limit: float | Budget = 60,
    jobs: int = 1,
    executor: Executor | None = None,
) -> Result:
    """Is every member stable, and does it meet the requirements?

    The loop is A + BK, or A - BK where the plant says feedback="u = -Kx". `K` and the requirements,
    which are the keys of [require], are laid over those that the plant carries.

    Proved holds for every member with parameters constant in time. Refuted comes with a member that
    fails. Both carry a certificate. Undecided says what was tried, and claims nothing.
    """
    model = as_model(
        plant, K, coefficients=coefficients, decay=decay, damping=damping, radius=radius, discs=discs, box=box
    )
    with spending(time_limit, jobs, executor) as budget:
        try:
            denominators = defined(model._family, budget)
        except Exhausted as error:
            claims = dict.fromkeys(Requirements(model._family, proving=True).claims, Verdict.UNDECIDED)
            return Result(
                verdict=Verdict.UNDECIDED,
                plant=model,
                claims=claims,
                reason=f"{error}. Narrow the intervals, or allow more time.",
            )
        return conclude(model, decide(model._family, budget, every=True), denominators, budget)


def conclude(model: Model, decision: Decision, denominators: list[Any], budget: Budget, kind: str = "verify") -> Result:
    family, findings = model._family, decision.findings
    details: dict[str, Any] = {"how": {claim: f.note for claim, f in findings.items() if f.note}}
    for finding in findings.values():
        details |= finding.details
    common: dict[str, Any] = {"plant": model, "claims": decision.claims, "details": details}
    if decision.proved:
        certificate = sealed(model, {"kind": kind, "verdict": "proved"}, decision.evidence(denominators), budget)
        return Result(
            verdict=Verdict.PROVED,
            reason="Every member " + ("meets the requirements." if len(findings) > 1 else "is stable."),
            certificate=certificate,
            **common,
        )
    if hint := sign_hint(family):
        details["hint"] = hint
    if failure := decision.failure:
        claim = decision.failed_claim
        certificate = sealed(model, {"kind": "verify", "verdict": "refuted"}, failure, budget)
        witness = witness_of(model, family, failure)
        fault, figures = explain(witness, claim, failure)
        details |= {"claim": claim} | figures
        reason = f"A member fails: {fault}. {hint}".strip()
        return Result(verdict=Verdict.REFUTED, reason=reason, witness=witness, certificate=certificate, **common)
    tried = "; ".join(f"{claim}: {f.note}" for claim, f in findings.items() if not f.decided and f.note)
    advice = "Allow more time, or ask for the margin" if budget.left < 1 else "Ask for the margin"
    reason = f"{'Interrupted. ' * budget.shared.interrupted}Left open: {tried}."
    reason += f" {advice} to see how much of the uncertainty can be proved. {hint}"
    return Result(verdict=Verdict.UNDECIDED, reason=reason.strip(), **common)


def kharitonov(polynomial: Any, K: Any = None, *, time_limit: float | Budget = 60) -> Result:
    """Kharitonov's test on the coefficient ranges of a polynomial, a list of intervals, or a plant.

    It decides stability where the coefficients are independent. Where they are coupled it is only
    sufficient, and a failing corner that is no member leaves the verdict undecided.
    `details["polynomials"]` holds the four corners. The test is false in discrete time.
    """
    flat = isinstance(polynomial, list | tuple | str) or getattr(polynomial, "ndim", 0) == 1
    flat = flat or hasattr(polynomial, "all_coeffs")
    model = as_model(Polynomial(polynomial) if flat else polynomial, K).replace(require=None)
    if model.time == "discrete":
        raise InputError("time: Kharitonov's test does not hold in discrete time; use verify")
    with spending(time_limit) as budget:
        try:
            ranges = [(exact(entry.lo), exact(entry.hi)) for entry in bounds(model, time_limit=budget)]
            decision = Decision({"stability": _corner_test(model, budget)})
        except (UndecidedError, Exhausted) as error:
            return Result(
                verdict=Verdict.UNDECIDED, plant=model, claims={"stability": Verdict.UNDECIDED}, reason=str(error)
            )
        result = conclude(model, decision, defined(model._family, Budget(5)), budget)
    result.details["polynomials"] = fractions(kharitonov_corners(ranges))
    return result


def _corner_test(model: Model, budget: Budget) -> Finding:
    region = Requirements(model._family, proving=True).regions["stability"]
    question = RegionQuestion(model._family, region, region)
    for step in (question.at_midpoint, question.leading, question.kharitonov):
        if (finding := step(budget)).decided:
            return finding
    finding.note = "Kharitonov's test fails on the ranges, which says nothing of coupled coefficients (verify can)"
    return finding
