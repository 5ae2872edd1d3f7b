"""`margin`: by what factor may every interval grow about its midpoint?"""

import math
from concurrent.futures import Executor
from contextlib import suppress
from typing import Any

import numpy as np
from flint import fmpq

from ..arithmetic.entries import exact_number
from ..arithmetic.numbers import approximate, fraction, text
from ..checker import Exhausted, Invalid
from ..checker.expressions import leaves
from ..checker.family import Family
from ..checker.members import Member
from ..checker.numbers import rational
from ..checker.regions import ZERO
from ..checker.requirements import Requirements
from ..errors import InputError, reading
from ..model.budget import Budget, spending
from ..model.floats import in_cube, proposing
from ..model.plant import Model, as_model, midpoint
from ..model.results import Margin, Verdict, spell
from ..ranges.zeros import defined
from .bracket import LARGEST, Bracket, narrow
from .decide import decide, sealed
from .failures import Hunt, Poles
from .witnesses import explain, misses, sign_hint, witness_of


def _sensitivities(bracket: Bracket) -> dict[str, float]:
    """Each interval's share in the failure at the witness, to first order. An estimate, in floats."""
    family, failure = bracket.family, bracket.failure or {}
    weights = np.zeros(len(family.box))
    loose = Requirements(family, proving=False)
    with proposing(), suppress(Invalid):
        if "divisor" in failure:
            weights[list(leaves(list(family.divisors.values())[failure["divisor"]][0]))] = 1
        elif "member" in failure and bracket.claim in loose.regions:
            point = in_cube(family, map(rational, failure["member"]))
            weights = abs(Hunt(Poles(family), loose.regions[bracket.claim]).slope(point)[1])
        elif "member" in failure and bracket.hi and len(weights) <= 200:
            grown, centre, given = family.scaled(bracket.hi), spell(midpoint(family)), failure["member"]
            at_witness = misses(Member(grown, given), bracket.claim, loose)
            k = at_witness.index(max(at_witness))
            for i in range(len(weights)):
                moved = misses(Member(grown, [*given[:i], centre[i], *given[i + 1 :]]), bracket.claim, loose)
                weights[i] = abs(approximate(at_witness[k][0] - moved[k][0]))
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
    """The factor by which every interval may grow about its midpoint, with the arguments of `verify`.

    The requirements are proved at `lo`, and a witness fails them within `hi`; a vanishing denominator
    counts as a failure. The search ends when lo >= (1 - tolerance) hi, or with the best bracket in time.
    """
    model = as_model(
        plant, K, coefficients=coefficients, decay=decay, damping=damping, radius=radius, discs=discs, box=box
    )
    with reading("tolerance"):
        gap = exact_number(tolerance)
        if not fmpq(1, 10**12) <= gap < 1:
            raise InputError("give a relative gap from 1e-12 to below 1, such as 0.001")
    bracket = Bracket(model._family, 2 - math.floor(math.log10(approximate(gap))))
    with spending(time_limit, jobs, executor) as budget:
        with suppress(Exhausted):
            defined(model._family, budget)
            if bracket.attempt(bracket.least, budget.share(0.5)) is not False:
                narrow(bracket, gap, budget)
        return _conclude(model, bracket, gap, budget)


def _conclude(model: Model, bracket: Bracket, gap: fmpq, budget: Budget) -> Margin:
    lo, hi, failure = bracket.lo, bracket.hi, bracket.failure
    unlimited = hi is None and lo == LARGEST
    converged = unlimited or (hi is not None and (lo or ZERO) >= hi * (1 - gap))
    witness, fault, certificate = None, "", None
    if hi is not None and failure:
        witness = witness_of(model, model._family.scaled(hi), failure)
        if "divisor" in failure:
            fault = f"the denominator in {list(model._family.divisors.values())[failure['divisor']][1]} vanishes"
        else:
            fault = explain(witness, bracket.claim, failure)[0]
    if lo is not None or hi is not None:
        statement = {"kind": "margin", "lo": None if lo is None else text(lo), "hi": None if hi is None else text(hi)}
        certificate = sealed(model, statement, {"lo": bracket.proof, "hi": failure}, budget)
    if hi is not None and (hi == 0 or (hi <= bracket.least and _midpoint_fails(model._family, budget))):
        verdict, reason = (Verdict.REFUTED, f"The midpoint itself fails: {fault}. {sign_hint(model._family)}".strip())
    elif lo is None or lo <= bracket.least:
        verdict, reason = Verdict.UNDECIDED, "No factor above 0 was proved." + " Allow more time." * (budget.left < 1)
        reason += f" Within {text(hi)}, {fault}." if hi else ""
    else:
        verdict, reason = Verdict.PROVED, f"Every interval may be scaled by {text(lo)}."
        reason += f" Within {text(hi)}, {fault}." if hi else " No failing member was found."
        reason += " The margin is unlimited for practical purposes." * unlimited
        reason += " The search stopped short of the tolerance; more time may narrow the bracket." * (not converged)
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
