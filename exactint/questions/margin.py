"""`margin`: by what factor may every interval grow about its midpoint?"""

import math
from concurrent.futures import Executor
from contextlib import suppress
from typing import Any

import numpy as np
from flint import fmpq

from ..arithmetic.entries import exact_number
from ..arithmetic.numbers import approximate, fraction
from ..checker import Exhausted, Invalid
from ..checker.meaning.expressions import leaves
from ..checker.meaning.family import Family
from ..checker.meaning.members import Member
from ..checker.meaning.numbers import ZERO, text
from ..checker.meaning.requirements import Requirements
from ..checker.rules.domain import VanishingDivisor
from ..checker.rules.failures import FailingMember
from ..checker.rules.statements import MarginEvidence, MarginStatement
from ..errors import InputError, reading
from ..model.budget import Budget, spending
from ..model.plant import Model, as_model, family_of, midpoint
from ..model.results import Margin, Verdict
from ..provers.bracket import LARGEST, Bracket, narrow
from ..provers.decide import decide, sealed
from ..ranges.zeros import defined
from ..search.failures import Hunt, Poles
from ..search.floats import in_cube, proposing
from .explaining import explain, misses, sign_hint, witness_of


def _sensitivities(bracket: Bracket) -> dict[str, float]:
    """Each interval's share in the failure at the witness, to first order. An estimate, in floats."""
    family, failure = bracket.family, bracket.failure
    weights = np.zeros(len(family.box))
    loose = Requirements(family, proving=False)
    with proposing(), suppress(Invalid):
        if isinstance(failure, VanishingDivisor):
            weights[list(leaves([list(family.divisors)[failure.divisor]]))] = 1
        elif isinstance(failure, FailingMember) and bracket.claim in loose.regions:
            point = in_cube(family, failure.member)
            weights = abs(Hunt(Poles(family), loose.regions[bracket.claim]).slope(point)[1])
        elif isinstance(failure, FailingMember) and bracket.hi and len(weights) <= 200:
            grown, centre, given = family.scaled(bracket.hi), midpoint(family), failure.member
            at_witness = misses(Member(grown, given), bracket.claim, loose)
            k = at_witness.index(max(at_witness))
            for i in range(len(weights)):
                moved = misses(Member(grown, [*given[:i], centre[i], *given[i + 1 :]]), bracket.claim, loose)
                weights[i] = abs(approximate(at_witness[k].amount - moved[k].amount))
    weights[list(family.constants)] = 0
    order = np.argsort(-weights, kind="stable")[: None if np.isfinite(weights.sum()) else 0]
    return {family.labels[i]: float(weights[i] / weights.sum()) for i in order if weights[i] > 0}


def _midpoint_fails(family: Family, budget: Budget) -> bool:
    """Decide the midpoint itself, written as expressions: with irrational ends, a witness only lies beside it."""

    def middle(entry: Any) -> Any:
        return "(({}) + ({}))/2".format(*entry) if isinstance(entry, list) else entry

    problem = dict(family.problem)
    problem["parameters"] = {name: middle(entry) for name, entry in problem.get("parameters", {}).items()}
    for key in family.matrices:
        given = problem[key]
        problem[key] = list(map(middle, given)) if key == "polynomial" else [list(map(middle, row)) for row in given]
    with suppress(Exhausted, Invalid):
        return decide(Family(problem), budget, every=True).failure is not None
    return False


def margin(
    plant: Any,
    K: Any = None,
    *,
    coefficients: Any = None,
    decay: Any = None,
    damping: Any = None,
    radius: Any = None,
    discs: Any = None,
    box: Any = None,
    tolerance: Any = 0.001,
    time_limit: float | Budget = 60,
    jobs: int = 1,
    executor: Executor | None = None,
) -> Margin:
    """The factor by which every interval may grow about its midpoint.

    Parameters
    ----------
    plant, K, coefficients, decay, damping, radius, discs, box
        As for `verify`.
    tolerance : number
        The search ends when lo >= (1 - tolerance) * hi.
    time_limit, jobs, executor
        As for `verify`. When time runs out, the bracket is wider, and as sound.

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
    model = as_model(
        plant, K, coefficients=coefficients, decay=decay, damping=damping, radius=radius, discs=discs, box=box
    )
    with reading("tolerance"):
        gap = exact_number(tolerance)
        if not fmpq(1, 10**12) <= gap < 1:
            raise InputError("give a relative gap from 1e-12 to below 1, such as 0.001")
    bracket = Bracket(family_of(model), 2 - math.floor(math.log10(approximate(gap))))
    with spending(time_limit, jobs, executor) as budget:
        with suppress(Exhausted):
            defined(family_of(model), budget)
            if bracket.attempt(bracket.least, budget.share(0.5)) is not False:
                narrow(bracket, gap, budget)
        return _conclude(model, bracket, gap, budget)


def _conclude(model: Model, bracket: Bracket, gap: fmpq, budget: Budget) -> Margin:
    lo, hi, failure = bracket.lo, bracket.hi, bracket.failure
    unlimited = hi is None and lo == LARGEST
    converged = unlimited or (hi is not None and (lo or ZERO) >= hi * (1 - gap))
    witness, fault, certificate = None, "", None
    if hi is not None and failure:
        witness = witness_of(model, family_of(model).scaled(hi), failure)
        if isinstance(failure, VanishingDivisor):
            fault = f"the denominator in {list(family_of(model).divisors.values())[failure.divisor]} vanishes"
        else:
            fault = explain(witness, bracket.claim, failure)[0]
    if lo is not None or hi is not None:
        certificate = sealed(model, MarginStatement("margin", lo, hi), MarginEvidence(bracket.proof, failure), budget)
    if hi is not None and (hi == 0 or (hi <= bracket.least and _midpoint_fails(family_of(model), budget))):
        verdict, reason = (
            Verdict.REFUTED,
            f"The midpoint itself fails: {fault}. {sign_hint(family_of(model))}".strip(),
        )
    elif lo is None or lo <= bracket.least:
        verdict, reason = Verdict.UNDECIDED, "No factor above 0 was proved."
        if budget.left < 1:
            reason += " Allow more time."
        reason += f" Within {text(hi)}, {fault}." if hi else ""
    else:
        verdict, reason = Verdict.PROVED, f"Every interval may be scaled by {text(lo)}."
        reason += f" Within {text(hi)}, {fault}." if hi else " No failing member was found."
        if unlimited:
            reason += " The margin is unlimited for practical purposes."
        if not converged:
            reason += " The search stopped short of the tolerance; more time may narrow the bracket."
    return Margin(
        verdict=verdict,
        reason=reason,
        plant=model,
        lo=fraction(lo or ZERO),
        hi=None if hi is None else fraction(hi),
        converged=converged,
        witness=witness,
        sensitivities=_sensitivities(bracket) if hi else {},
        certificate=certificate,
    )
