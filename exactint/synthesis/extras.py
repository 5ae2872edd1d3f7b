"""What more can be proved about a gain: its slack, its tolerances, and weaker requests that it meets."""

from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

from ..algebra.symbolic import with_gain
from ..arithmetic.numbers import approximate, brief, exact, fraction, fractions, rounded
from ..checker import Exhausted
from ..checker.algebra.numbers import ZERO, text
from ..checker.certificates import Certificate
from ..checker.problem.family import Family, Problem
from ..checker.problem.regions import Discs, Region, Wedge
from ..model.budget import Budget, Effort
from ..provers.decide import decide
from ..provers.programs import worst_rates
from ..questions.margin import margin
from ..questions.verify import verify
from ..ranges.coefficients import bound_ends
from ..search.floats import proposing
from ..search.poles.failures import Hunt
from ..search.poles.gradients import Poles
from .request import Request

EFFORT = Effort(cells=20)  # these figures are extras, and must not cost more than the design


def estimate(family: Family, claim: str, region: Region, budget: Budget) -> float | None:
    """In floats, the worst decay, damping or radius among the members."""
    with proposing():
        poles = Poles(family)
        points = np.array([point for _, point in Hunt(poles, region).worst(1, budget, polish=0)])
        found = np.linalg.eigvals(poles.matrices(points))
        return float(
            {"decay": -found.real.max(), "damping": (-found.real / abs(found)).min(), "radius": abs(found).max()}[claim]
        )
    return None


def provable(family: Family, claim: str, floor: fmpq, budget: Budget) -> fmpq | None:
    """A value of decay, damping or radius that is better than `floor`, and proved."""
    region: Region = Discs(((ZERO, ZERO, floor),))
    if claim != "radius":
        region = Wedge(ZERO, floor**2) if claim == "damping" else Wedge(-floor)
    if not budget.left:
        return None
    worst, side = estimate(family, claim, region, budget), -1 if claim == "radius" else 1
    if worst is None or not np.isfinite(worst) or side * (exact(worst) - floor) <= 0:
        return None
    for share in (fmpq(9, 10), fmpq(3, 10)):
        value = floor + rounded((exact(worst) - floor) * share, 2, -1 if side > 0 else 1)
        with suppress(Exhausted):
            budget.tick()
            if decide(family, budget, EFFORT, given={claim: text(value)}).findings[claim].holds:
                return value
    return None


def slack(request: Request, K: fmpq_mat, sides: list[Fraction], budget: Budget) -> dict[str, Fraction]:
    """By how much each requirement is provably exceeded; for coefficients, as a share of the half-widths."""
    family, wanted, found = with_gain(request.family, K), request.wanted, dict[str, fmpq]()
    with suppress(Exhausted):
        if wide := [(k, side, None) for k, (lo, hi) in enumerate(wanted.targets) if lo < hi for side in (-1, 1)]:
            gaps = []
            for end in bound_ends(family, list(wide), budget, 100):
                lo, hi = wanted.targets[end.k]
                gaps.append(
                    ZERO
                    if end.bound is None
                    else 2 * ((hi - end.bound) if end.side > 0 else (end.bound - lo)) / (hi - lo)
                )
            found["coefficients"] = max(min(gaps), ZERO)
        if sides:
            rate = max(worst.bound for worst, _ in worst_rates(family, [exact(side) for side in sides], budget, 5))
            found["box"] = max(wanted.rate - rate, ZERO)
        claims = [claim for claim in ("decay", "damping", "radius") if claim in wanted.claims]
        if wanted.claims == ["stability"]:
            claims = ["radius" if family.discrete else "decay"]
        for claim in claims:
            floor = required(request, claim)
            found[claim] = abs((provable(family, claim, floor, budget) or floor) - floor)
    return {claim: fraction(value) for claim, value in found.items()}


def required(request: Request, claim: str) -> fmpq:
    """The decay, damping or radius that is asked for, or that stability alone asks for."""
    region = request.wanted.regions.get(claim, request.wanted.regions["stability"])
    return region.discs[0][2] if isinstance(region, Discs) else -region.ray[0] if claim == "damping" else -region.apex


def spread_gain(K: fmpq_mat, share: fmpq, size: fmpq | None = None) -> list[list[list[fmpq]]]:
    """Each entry give or take a share of itself, and cut off at a size."""
    rows = [[[x - share * abs(x), x + share * abs(x)] for x in row] for row in K.tolist()]
    return [[[x if size is None else min(max(x, -size), size) for x in span] for span in row] for row in rows]


def _entry(K: fmpq_mat, words: str, change: Problem, certificate: Certificate | None) -> dict[str, Any]:
    return {
        "meets_request": False,
        "statement": words,
        "K": fractions(K.tolist()),
        **change,
        "certificate": certificate,
    }


def weaker(request: Request, K: fmpq_mat | None, budget: Budget) -> list[dict[str, Any]]:
    """Requests, other than the one made, for which a gain is proved."""
    found, model = [], request.model
    changes = list(request.instead)
    with suppress(Exhausted):
        claim = "radius" if request.family.discrete else "decay"
        if K is not None and (
            value := provable(with_gain(request.family, K), claim, fmpq(claim == "radius"), budget.share(0.5))
        ):
            changes.append(({claim: text(value)}, K))
        for require, gain in changes:
            other = Request(model.replace(require=require))
            if other.offer(gain, budget.share(0.5), effort=Effort(cells=100)) and other.proved:
                result = verify(other.model, other.proved.gain, time_limit=budget)
                words = "the widened target" if "coefficients" in require else f"{claim} {require[claim]} alone"
                if result.proved:
                    found.append(_entry(other.proved.gain, words, {"require": require}, result.certificate))
        if (
            K is not None
            and (part := margin(model, K, tolerance=0.05, time_limit=budget.share(0.8))).proved
            and part.lo < 1
        ):
            words = f"the requirements on {brief(100 * approximate(part.lo), -1, 3)} % of the uncertainty"
            found.append(_entry(K, words, {"factor": part.lo}, part.certificate))
    return found
