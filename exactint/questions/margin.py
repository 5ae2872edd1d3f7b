"""`margin`: by what factor may every interval grow about its midpoint?"""

from __future__ import annotations

import math
from concurrent.futures import Executor
from contextlib import suppress
from typing import Unpack

import numpy as np
from flint import fmpq

from ..arithmetic.inputs import MatrixLike, NumberLike
from ..arithmetic.numbers import approximate, fraction
from ..checker import Exhausted, Invalid
from ..checker.algebra.numbers import ZERO, Point
from ..checker.problem.family import Family
from ..checker.problem.members.member import Member
from ..checker.problem.requirements import Requirements
from ..checker.problem.wording import interval_count
from ..checker.rules.design.duals import Contradiction
from ..checker.rules.domain import NotDefined
from ..checker.rules.failures import DegreeDrop
from ..checker.rules.frequency.margins import Violation
from ..checker.rules.statements import MarginEvidence, MarginStatement
from ..model.asking import ModelLike, as_model, tuned_already
from ..model.budget import Budget, spending
from ..model.inputs import Names
from ..model.keywords import RequirementKeywords, known_requirements, takes_requirements
from ..model.nominal import midpoint
from ..model.plant import Model, family_of
from ..model.reading.sections import relative_gap
from ..model.results import Margin, Verdict
from ..provers.bracket import LARGEST, Bracket, narrow
from ..provers.decide import decide, sealed
from ..provers.poles.suits import suits_gradients
from ..provers.witnesses import members_of
from ..ranges.domain import defined, fault_in
from ..search.floats import TINY, Array, in_cube, proposing
from ..search.poles.failures import Hunt
from ..search.poles.gradients import Poles
from ..search.shares import pull_on_score, shares, vanishing_factor
from .cautions import cautioned
from .explaining import explain, misses, sign_hint, witness_of
from .headlines import margin_reason
from .vacuous import crossover_caveats, crossover_warnings, idle_crossovers, with_meaning
from .verify import verdict_on

EXPLAINING = 0.5  # seconds for the shares of the intervals, which are left out if they need more


def _sensitivities(bracket: Bracket, budget: Budget) -> dict[str, float]:
    family, failure = bracket.family, bracket.failure
    loose = Requirements(family, proving=False)
    if failure is None or isinstance(failure, Contradiction) or not bracket.hi:
        return {}
    with proposing(), suppress(Invalid, Exhausted):
        point = in_cube(family, members_of(failure)[0])
        if isinstance(failure, NotDefined):
            ends = members_of(failure)
            gradient = vanishing_factor(family, fault_in(family, failure)[2], (ends[0], ends[-1]), budget)
        elif isinstance(failure, DegreeDrop):
            gradient = vanishing_factor(family, family.leading, failure.between, budget)
        elif bracket.claim in ("coefficients", "box"):
            change = _change_of_miss(family.scaled(bracket.hi), failure.member, bracket.claim, budget)
            gradient = change / (point + TINY)
        elif isinstance(failure, Violation) or not suits_gradients(family) or family.limits:
            from ..search.scores import Scores

            point, gradient = pull_on_score(family, Scores(loose, bracket.claim), failure.member)
        else:
            gradient = Hunt(Poles(family), loose.regions[bracket.claim]).slope(point)[1]
        return shares(family, point, gradient)
    return {}


def _change_of_miss(grown: Family, given: Point, claim: str, budget: Budget) -> Array:
    """By how much the worst miss of `coefficients` or `box` shrinks as each variable goes back to its middle."""
    loose, centre, found = Requirements(grown, proving=False), midpoint(grown), np.zeros(len(given))
    at_witness = misses(Member(grown, given), claim, loose)
    k = at_witness.index(max(at_witness))
    for i in range(len(given)):
        budget.tick()
        moved = misses(Member(grown, [*given[:i], centre[i], *given[i + 1 :]]), claim, loose)
        found[i] = approximate(at_witness[k].amount - moved[k].amount)
    return found


def _midpoint_fails(family: Family, budget: Budget) -> bool:
    """Decide the midpoint itself, written as expressions: with irrational ends, a witness only lies beside it."""

    def middle(entry: object) -> object:
        if isinstance(entry, dict) and "range" in entry:
            return entry.get("nominal", middle(entry["range"]))
        return "(({}) + ({}))/2".format(*entry) if isinstance(entry, list) else entry

    problem = dict(family.problem)
    problem["parameters"] = {name: middle(entry) for name, entry in problem.get("parameters", {}).items()}
    for key in family.matrices:
        given = problem[key]
        problem[key] = list(map(middle, given)) if key == "polynomial" else [list(map(middle, row)) for row in given]
    with suppress(Exhausted, Invalid):
        alone = Family(problem)
        return not interval_count(alone) and decide(alone, budget, every=True).failure is not None
    return False


@takes_requirements
def margin(
    plant: ModelLike,
    K: MatrixLike | None = None,
    *,
    tolerance: NumberLike = 0.001,
    input: Names | None = None,
    output: Names | None = None,
    at: Names | None = None,
    time_limit: float | Budget = 60,
    jobs: int = 1,
    executor: Executor | None = None,
    **require: Unpack[RequirementKeywords],
) -> Margin:
    """The factor by which every interval may grow about its nominal value, which by default is its midpoint.

    Parameters
    ----------
    plant, K
        As for `verify`.
    tolerance : number
        The search ends when lo >= (1 - tolerance) * hi.
    input, output, at : str or list
        The response, and the signals at which the loop is broken, in place of the problem's own.
    time_limit, jobs, executor
        As for `verify`. When time runs out, the bracket is wider, and as sound.
    **require
        Requirements, as for `verify`.

    Returns
    -------
    Margin
        The requirements are proved at `lo`, and a witness fails them within `hi`. A vanishing denominator
        counts as a failure.

    Examples
    --------
    >>> found = xi.margin([[(-3, -1)]])
    >>> float(found.lo), float(found.hi)
    (1.999, 2.0)
    """
    keys = known_requirements(require) | {"input": input, "output": output, "at": at}
    with spending(time_limit, jobs, executor) as budget:
        model, gap = with_meaning(tuned_already(as_model(plant, K, **keys))), relative_gap(tolerance)
        bracket = Bracket(family_of(model), 2 - math.floor(math.log10(approximate(gap))))

        def keep() -> None:
            budget.keep(lambda: cautioned(_conclude(model, bracket, gap, budget.share(0)), model, budget))

        bracket.moved = keep
        with suppress(Exhausted):
            defined(family_of(model), budget)
            if bracket.attempt(bracket.least, budget.share(0.5)) is not False:
                narrow(bracket, gap, budget)
        return cautioned(_conclude(model, bracket, gap, budget), model, budget, verdict_on)


def _conclude(model: Model, bracket: Bracket, gap: fmpq, budget: Budget) -> Margin:
    family, lo, hi, failure = family_of(model), bracket.lo, bracket.hi, bracket.failure
    converged = (lo or ZERO) >= hi * (1 - gap) if hi is not None else lo == LARGEST
    witness, fault, certificate = None, "", None
    idle = idle_crossovers(family) if lo is not None and lo > bracket.least else []
    if hi is not None and failure:
        witness = witness_of(model, family.scaled(hi), failure)
        if isinstance(failure, NotDefined):
            place, fault, _ = fault_in(family, failure)
            fault = f"the denominator in {place} vanishes" if "denominator" in fault else f"{fault} in {place}"
        else:
            fault = explain(witness, bracket.claim, failure).words
    if lo is not None or hi is not None:
        certificate = sealed(model, MarginStatement("margin", lo, hi), MarginEvidence(bracket.proof, failure), budget)
    if hi is not None and (hi == 0 or (hi <= bracket.least and _midpoint_fails(family, budget))):
        verdict, reason = Verdict.REFUTED, f"The midpoint itself fails: {fault}. {sign_hint(family, budget)}".strip()
    else:
        verdict = Verdict.UNDECIDED if lo is None or lo <= bracket.least else Verdict.PROVED
        reason = margin_reason(bracket, fault, converged, budget, crossover_caveats(model, idle))
    return Margin(
        verdict=verdict,
        reason=reason,
        plant=model,
        lo=fraction(lo or ZERO),
        hi=None if hi is None else fraction(hi),
        converged=converged,
        holds=bracket.holds,
        witness=witness,
        sensitivities=_sensitivities(bracket, Budget(EXPLAINING)),
        certificate=certificate,
        warnings=crossover_warnings(idle),
    )
