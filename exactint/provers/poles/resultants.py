"""Pole regions for few parameters, by the resultants of the characteristic polynomial's factors."""

from itertools import chain

from ...checker import Exhausted
from ...checker.algebra.numbers import Point
from ...checker.algebra.polynomials import slices
from ...checker.problem.cells.expansion import Expansion
from ...checker.problem.family import Family
from ...checker.problem.regions import Region
from ...checker.rules.poles.resultants import (
    Factor,
    Resultants,
    factor_guardians,
    hurwitz_polynomial,
    resultant_work,
    with_s,
)
from ...checker.rules.signs.factoring import factors_of, to_terms
from ...model.budget import Budget
from ...ranges.zeros import find_zero

SECONDS_PER_WORK = 5e-11  # as measured on chains of masses and flexible modes
SIGN_EFFORT = 400


def by_resultants(family: Family, region: Region, anchor: Point, budget: Budget) -> Resultants | list[Point]:
    """A proof, or points near which a member may fail."""
    raw = Expansion(family, family.box, budget, centred=False)
    form, s = hurwitz_polynomial(raw, region), len(raw.free)
    factors = [factor for factor in factors_of(with_s(raw, form)) if factor.degrees()[s] > 0]
    work = sum(resultant_work(factor, int(factor.degrees()[s]) + 1) for factor in factors)
    if work * SECONDS_PER_WORK > budget.left:
        raise Exhausted("the resultants are too large")
    proofs = []
    parts = [slices(factor, s, int(factor.degrees()[s]) + 1)[::-1] for factor in factors]
    parts = [part if part[0].leading_coefficient() > 0 else [-c for c in part] for part in parts]  # as one writes them
    for poly in chain([form[0]], (guardian for part in parts for guardian in factor_guardians(raw, part))):
        zeros = find_zero(raw, poly, budget, SIGN_EFFORT)
        if zeros.proof is None:
            return list(zeros.points or ())
        proofs.append(zeros.proof)
    stated = ([to_terms(raw, c) for c in part] for part in parts)
    return Resultants(anchor, proofs[0], list(map(Factor, stated, proofs[1::2], proofs[2::2])))
