"""The ways to decide a region of poles, each behind one signature."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ...checker import Invalid
from ...checker.algebra.expressions import Variable
from ...checker.algebra.numbers import ONE, ZERO
from ...checker.enclosures.slopes import keeps_sign
from ...checker.problem.cells.expansion import Expansion
from ...checker.problem.frequency.zero_exclusion import pole_sweeps
from ...checker.problem.regions import hurwitz, kharitonov, kharitonov_corners
from ...checker.rules.failures import DegreeDrop, FailingMember
from ...checker.rules.poles.anchor import FixedPoles
from ...checker.rules.poles.kharitonov import Kharitonov
from ...checker.rules.poles.passive import Passive, check_passive
from ...checker.rules.poles.resultants import Resultants
from ...checker.rules.poles.static import Static, check_static
from ...checker.rules.poles.zero_exclusion import Exclusion, ExclusionLeaf, Swept
from ...checker.rules.signs.zeros import factors_agree
from ...model.budget import Budget, Effort
from ...ranges.coefficients import bound_ends
from ...ranges.cover import Prover, Stop, cover
from ...ranges.ends import range_proofs
from ...ranges.zeros import find_zero
from ...search.floats import proposing
from ...search.poles.failures import Hunt
from ...search.poles.gradients import Poles
from ..finding import Finding
from ..witnesses import failing_member
from .boundary import BoundaryProver
from .mechanical import by_energy
from .question import Question
from .resultants import by_resultants
from .suits import suits_gradients

# Nodes of one sign tree. Another prover follows each of these, so none has to be searched to the end.
RANGE_EFFORT, LEAD_EFFORT = 50, 100
# Of the time that is left, for a prover that may stall. The rest is for those after it in the table.
EVEN_SHARE, LARGE_SHARE = 0.5, 0.7


def by_midpoint(question: Question, effort: Effort, budget: Budget) -> Finding:
    if not question.anchored(budget):
        return question.witness(question.anchor)
    return Finding() if question.varying else Finding(FixedPoles(question.anchor))


def by_statics(question: Question, effort: Effort, budget: Budget) -> Finding:
    with suppress(Invalid):
        check_static(question.family, budget)
        return Finding(Static())
    return Finding()


def by_passivity(question: Question, effort: Effort, budget: Budget) -> Finding:
    with suppress(Invalid):
        check_passive(question.family, question.region, budget)
        return Finding(Passive())
    return Finding()


def by_lost_degree(question: Question, effort: Effort, budget: Budget) -> Finding:
    family = question.family
    if family.factored and keeps_sign(family.leading, family.box):  # as in a network of resistors
        return Finding()
    raw = Expansion(family, family.box, budget, centred=False)
    if factors_agree(raw, family.leading):
        return Finding()
    zeros = find_zero(raw, raw.ratio(family.leading).top, budget, LEAD_EFFORT)
    if zeros.points is None:
        return Finding()
    drop = Finding(failure=DegreeDrop(zeros.points, zeros.factor))
    return next((found for found in map(question.witness, zeros.points) if found.decided), drop)


def by_corners(question: Question, effort: Effort, budget: Budget) -> Finding:
    family = question.family
    if not question.anchored(budget):
        return Finding()
    ends = bound_ends(
        family, [(k, side, None) for k in range(family.order + 1) for side in (-1, 1)], budget, RANGE_EFFORT
    )
    values = [end.bound for end in ends if end.bound is not None]
    if len(values) < len(ends):
        return Finding()
    ranges = list(zip(values[::2], values[1::2], strict=True))
    if kharitonov(ranges):
        return Finding(Kharitonov(question.anchor, ranges, range_proofs(ends)))
    for corner in kharitonov_corners(ranges) if question.independent else ():
        at = {node.index: c for node, c in zip(family.spectral[0], corner, strict=True) if isinstance(node, Variable)}
        point = [at.get(i, x) for i, x in enumerate(question.anchor)]
        if not hurwitz(corner) and (found := question.witness(point)).decided:
            return found
    return Finding()


def by_hunt(question: Question, effort: Effort, budget: Budget) -> Finding:
    if question.seeker and not suits_gradients(question.family):
        return Finding(failure=question.seeker().failure(budget))
    with proposing():
        return Finding(failure=failing_member(Hunt(Poles(question.family), question.loose), budget))
    return Finding()


def by_factors(question: Question, effort: Effort, budget: Budget) -> Finding:
    """Exact throughout, so it also decides families that miss the boundary by less than floats see."""
    found = by_resultants(question.family, question.region, question.anchor, budget.share(LARGE_SHARE))
    if isinstance(found, Resultants):
        return Finding(found)
    return next((failure for failure in map(question.witness, found) if failure.decided), Finding())


def by_symmetry(question: Question, effort: Effort, budget: Budget) -> Finding:
    return Finding(by_energy(question.family, question.anchor, budget.share(EVEN_SHARE)))


def by_directions(question: Question, effort: Effort, budget: Budget) -> Finding:
    from .directions import DirectionProver

    return _exclusion(question, DirectionProver, effort, budget)


def by_multipliers(question: Question, effort: Effort, budget: Budget) -> Finding:
    from .multipliers import MultiplierProver

    return _exclusion(question, MultiplierProver, effort, budget)


def by_descriptors(question: Question, effort: Effort, budget: Budget) -> Finding:
    from .descriptors import DescriptorProver

    return _exclusion(question, DescriptorProver, effort, budget.share(LARGE_SHARE))


def by_sweeps(question: Question, effort: Effort, budget: Budget) -> Finding:
    from ..frequency.zero_exclusion import all_swept

    assert question.seeker
    found = all_swept(pole_sweeps(question.family, question.region), question.seeker(), budget, effort)
    return found if isinstance(found, Finding) else Finding(Swept(question.anchor, found))


def by_log_forms(question: Question, effort: Effort, budget: Budget) -> Finding:
    from ..frequency.zero_exclusion import by_forms

    proofs, seeker = [], question.seeker() if question.seeker else None
    for sweep in pole_sweeps(question.family, question.region):
        found = by_forms(sweep, seeker, budget, effort)
        if isinstance(found, Stop):
            return Finding(failure=found.evidence)
        proofs.append(found)
    return Finding(Swept(question.anchor, proofs))


def by_log_forms_first(question: Question, effort: Effort, budget: Budget) -> Finding:
    """Other provers follow, so it gives up on a tree that would outlast its share."""
    alone = question.family.factored or (effort.foreseeing and not question.family.plain)
    return by_log_forms(question, replace(effort, foreseeing=True), budget.share(1 if alone else LARGE_SHARE))


def _exclusion(question: Question, kind: type[BoundaryProver[Any]], effort: Effort, budget: Budget) -> Finding:
    family, covers, workers = question.family, [], budget.shared.jobs if effort.foreseeing else math.inf
    for arc in question.region.arcs():
        prover: Prover[ExclusionLeaf, FailingMember] = kind(family, question.region, question.loose, arc, workers)
        found = cover(prover, [*family.box, (ZERO, ONE)], budget, effort)
        if isinstance(found, Stop):
            return Finding(failure=found.evidence)
        covers.append(found)
    return Finding(Exclusion(question.anchor, covers))
