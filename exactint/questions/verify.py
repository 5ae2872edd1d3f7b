"""`verify` and `kharitonov`."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, Unpack

from ..arithmetic.foreign import is_array
from ..arithmetic.inputs import MatrixLike, VectorLike
from ..arithmetic.numbers import exact, fractions
from ..checker import Exhausted
from ..checker.problem.regions import kharitonov_corners
from ..checker.problem.requirements import Requirements
from ..checker.problem.wording import interval_count
from ..checker.rules.domain import Domain
from ..checker.rules.statements import DesignStatement, VerifyStatement
from ..errors import InputError, UndecidedError, advice
from ..model.asking import ModelLike, as_model, tuned_already
from ..model.budget import THOROUGH, Budget, spending
from ..model.inputs import Names, SympyPoly
from ..model.keywords import RequirementKeywords, known_requirements, takes_requirements
from ..model.plant import Model, Polynomial, family_of
from ..model.results import Result, Verdict
from ..provers.decide import Decision, decide, sealed
from ..provers.finding import Finding
from ..provers.poles.regions import CORNERS, LOST_DEGREE, MIDPOINT, RegionQuestion
from ..ranges.domain import defined
from .bounds import bounds
from .cautions import cautioned
from .explaining import explain, sign_hint, why_stopped, witness_of
from .headlines import sampling_caveats
from .next_steps import with_advice
from .vacuous import crossover_caveats, crossover_warnings, idle_crossovers, with_meaning


@takes_requirements
def verify(
    plant: ModelLike,
    K: MatrixLike | None = None,
    *,
    input: Names | None = None,
    output: Names | None = None,
    at: Names | None = None,
    time_limit: float | Budget = 60,
    jobs: int = 1,
    executor: Executor | None = None,
    **require: Unpack[RequirementKeywords],
) -> Result:
    """Is every member stable, and does it meet the requirements?

    The loop is A + BK, or A - BK where the plant says feedback="u = -Kx". The gain and the requirements
    are laid over those that the plant carries.

    Parameters
    ----------
    plant
        A `Plant`, a `Loop`, a `Polynomial`, a python-control system, or a matrix A.
    K
        The gain.
    coefficients : list
        A closed interval for each characteristic coefficient, the leading one first.
    decay : number
        Require Re s < -decay.
    damping : number
        Require -Re s > damping * abs(s).
    radius : number
        Require abs(s) < radius.
    discs : list of dict
        Require each pole in one of these open discs {center, radius}, or their mirror images.
    box : dict
        Require the box abs(x) <= d * exp(rate * t) to be invariant. Without d, one is sought.
    gain_margin : number
        Require stability with the loop's gain times any factor from 1/g to g. It may be written "6 dB".
    phase_margin : number
        Require stability with up to so many degrees added or taken away.
    delay_margin : number
        Require stability with up to so many seconds more delay.
    disk_margin : number
        Require abs(S - 1/2) < 1 / disk_margin at every frequency.
    magnitude : list of dict
        Masks {of, below, above, band, weight}: require above < abs(weight * of) < below on the band.
    overshoot : number
        Require the step response to go no further than this percentage past its final value. In discrete time, this
        and the next two hold at the sampling instants only.
    settling_time : number or dict
        Require it within 2 % of its final value from this time on; or {time, percent}.
    steady_state_error : number
        Require its final value within this percentage of the step.
    step : list of dict
        Envelopes {above, below, during, input, output} for the step response.
    gain_margin_up, gain_margin_down, joint_disk_margin, min_crossover, min_bandwidth, min_dc : number
        A lower bound on that measure of `worst`, such as min_crossover="9 kHz".
    peak, peak_S, peak_T, peak_plant, max_crossover, max_bandwidth, max_dc, rise_time, peak_step : number
        An upper bound on that measure of `worst`, such as peak_S=2.
    input, output, at : str or list
        The response, and the signals at which the loop is broken, in place of the problem's own.
    time_limit : float
        Seconds, after which the answer is undecided.
    jobs : int
        Processes for long subdivisions.
    executor : concurrent.futures.Executor
        Workers of your own, with `jobs` as their number.
    **require
        The requirements above, each by its keyword.

    Returns
    -------
    Result
        Proved holds for every member with parameters constant in time. Refuted comes with a member that
        fails. Both carry a certificate. Undecided says what was tried, and claims nothing.

    Examples
    --------
    >>> plant = xi.Plant([[0, 1], [(1, 2), 0]], [0, 1])
    >>> xi.verify(plant, [-4, -3], decay=0.5).proved
    True
    >>> xi.verify(plant, [-2, -3]).witness.values
    {'A[2,1]': Fraction(2, 1)}
    """
    keys = known_requirements(require) | {"input": input, "output": output, "at": at}
    with spending(time_limit, jobs, executor) as budget:
        model = with_meaning(tuned_already(as_model(plant, K, **keys)))
        answer = with_advice(_verified(model, budget), budget, is_general="require" not in family_of(model).problem)
        return cautioned(answer, model, budget, verdict_on)


def _verified(model: Model, budget: Budget) -> Result:
    family = family_of(model)
    try:
        domain = defined(family, budget)
    except Exhausted as error:
        claims = dict.fromkeys(Requirements(family, proving=True).claims, Verdict.UNDECIDED)
        return Result(verdict=Verdict.UNDECIDED, plant=model, claims=claims, reason=f"Left open: {advice(error)}.")

    def keep(decision: Decision) -> None:
        budget.keep(lambda: cautioned(conclude(model, decision, domain, budget.share(0)), model, budget))

    return conclude(model, decide(family, budget, every=True, progress=keep), domain, budget)


def verdict_on(model: Model, budget: Budget) -> Verdict:
    """The verdict of `verify` alone, with no words and no certificate."""
    defined(family_of(model), budget)
    decision = decide(family_of(model), budget)
    if decision.failure:
        return Verdict.REFUTED
    return Verdict.PROVED if decision.proved else Verdict.UNDECIDED


def conclude(model: Model, decision: Decision, domain: Domain, budget: Budget, designed: bool = False) -> Result:
    family, findings = family_of(model), decision.findings
    details: dict[str, Any] = {"how": {claim: f.note for claim, f in findings.items() if f.note}}
    for finding in findings.values():
        details |= finding.details
    common: dict[str, Any] = {"plant": model, "claims": decision.claims, "details": details}
    if decision.proved:
        statement = DesignStatement("design", "proved") if designed else VerifyStatement("verify", "proved")
        certificate = sealed(model, statement, decision.evidence(domain), budget)
        quality = "meets the requirements" if len(findings) > 1 else "is stable"
        idle = idle_crossovers(family)
        return Result(
            verdict=Verdict.PROVED,
            reason=f"Every member {quality}.{sampling_caveats(family)}{crossover_caveats(model, idle)}",
            warnings=crossover_warnings(idle),
            certificate=certificate,
            **common,
        )
    if hint := sign_hint(family, budget):
        details["hint"] = hint
    if failure := decision.failure:
        claim = decision.failed_claim
        certificate = sealed(model, VerifyStatement("verify", "refuted"), failure, budget)
        witness = witness_of(model, family, failure)
        fault, figures = explain(witness, claim, failure)
        details |= {"claim": claim} | figures
        reason = f"A member fails: {fault}. {hint}".strip()
        return Result(verdict=Verdict.REFUTED, reason=reason, witness=witness, certificate=certificate, **common)
    tried = "; ".join(f"{claim}: {f.note}" for claim, f in findings.items() if not f.decided and f.note)
    hurried = not budget.left or any(finding.hurried for finding in findings.values())
    reason = f"{why_stopped(budget)}Left open: {tried or 'every requirement'}."
    if interval_count(family):
        reason += " Allow more time, or ask for the margin" if hurried else " Ask for the margin"
        reason += " to see how much of the uncertainty can be proved."
    elif hurried:
        reason += " Allow more time."
    return Result(verdict=Verdict.UNDECIDED, reason=f"{reason} {hint}".strip(), **common)


def kharitonov(
    polynomial: VectorLike | SympyPoly | ModelLike, K: MatrixLike | None = None, *, time_limit: float | Budget = 60
) -> Result:
    """Kharitonov's test on the ranges of the coefficients. It is false in discrete time.

    It decides stability where the coefficients are independent. Where they are coupled it is only
    sufficient, and a failing corner that is no member leaves the verdict undecided.

    Parameters
    ----------
    polynomial
        A list of intervals from the highest power down, a `Polynomial`, or a plant.
    K
        A gain, in place of the plant's own.
    time_limit : float
        Seconds.

    Returns
    -------
    Result
        `details["polynomials"]` holds the four corners.

    Examples
    --------
    >>> xi.kharitonov([1, (3, 4), (2, 8), (0.5, 5.5)]).proved
    True
    """
    if isinstance(polynomial, list | tuple | str | SympyPoly) or (is_array(polynomial) and polynomial.ndim == 1):
        polynomial = Polynomial(polynomial)
    asked = as_model(polynomial, K)
    model = asked.replace(require=None)
    if family_of(tuned_already(model)).discrete:
        raise InputError("time: Kharitonov's test does not hold in discrete time; use verify")
    if not family_of(model).rational:
        raise InputError("Kharitonov's test needs rational coefficients and no delay; use verify")
    with spending(time_limit) as budget:
        try:
            ranges = [(exact(entry.lo), exact(entry.hi)) for entry in bounds(model, time_limit=budget)]
            decision = Decision({"stability": _corner_test(model, budget)})
        except (UndecidedError, Exhausted) as error:
            return Result(
                verdict=Verdict.UNDECIDED, plant=model, claims={"stability": Verdict.UNDECIDED}, reason=str(error)
            )
        result = conclude(model, decision, defined(family_of(model), Budget(5)), budget)
        result.details["polynomials"] = fractions(kharitonov_corners(ranges))
        return cautioned(result, model, budget, verdict_on, question="kharitonov", asked=asked)


def _corner_test(model: Model, budget: Budget) -> Finding:
    region = Requirements(family_of(model), proving=True).regions["stability"]
    question = RegionQuestion(family_of(model), region, region)
    for prover in (MIDPOINT, LOST_DEGREE, CORNERS) if family_of(model).is_polynomial else (MIDPOINT, CORNERS):
        if (finding := prover.prove(question, THOROUGH, budget)).decided:
            return replace(finding, note=prover.name if finding.holds else "")
    return Finding(
        note="Kharitonov's test fails on the ranges, which says nothing of coupled coefficients (verify can)"
    )
