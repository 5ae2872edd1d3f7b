"""Claims about a loop that are sweeps: its poles where it is not rational, its margins and its masks."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import cast

from ...checker import Exhausted, Invalid
from ...checker.problem.family import Family
from ...checker.problem.frequency.zero_exclusion import Sweep
from ...checker.rules.covers import Covered
from ...checker.rules.failures import FailingMember
from ...checker.rules.frequency.margins import Violation
from ...checker.rules.frequency.scalings import Pencils, Weights
from ...checker.rules.frequency.value_sets import Hull, Hulls
from ...checker.rules.poles.zero_exclusion import SweepProof
from ...model.budget import Budget, Effort
from ...ranges.cover import Prover, Stop, cover
from ...ranges.reciprocals import dividing
from ...search.cube import sensitive
from ..falsification import Seeker
from ..finding import Finding, stopped
from .log_forms import FormProver
from .nesting import is_brief
from .scalings import PencilProver, has_pencil
from .value_sets import MOST_CONTROLS, HullProver, sweep_order

FEW_INTERVALS = 8  # up to here, hulls are the quicker prover, as a cell's controls double with each interval
FEW_STATES = 12  # beyond, a polynomial is slow to expand and badly conditioned
HULL_INTERVALS = 5  # up to here, hulls may need far fewer cells than forms, and each is still cheap
FIRST_CELLS = 300  # of effort for forms, before those hulls are tried: about two seconds
FIRST_SHARE, SECOND_SHARE = 0.75, 0.5  # of the time, where another prover could take over
Stopped = Stop[FailingMember | Violation]


def by_hulls(sweep: Sweep, seeker: Seeker | None, budget: Budget, effort: Effort) -> Hulls | Stopped:
    """With no seeker, no failing member is sought."""
    if (order := sweep_order(sweep, budget)) is None:
        return Stop()
    inverted = dividing(sweep.family) if not sweep.alone and sweep.family.loop_parts.hold else []
    prover: Prover[Hull | Covered, FailingMember | Violation] = HullProver(sweep, order, inverted, seeker)
    found = cover(prover, sweep.box, budget, effort)
    return found if isinstance(found, Stop) else Hulls(order, inverted, found)


def by_weights(sweep: Sweep, seeker: Seeker, budget: Budget, effort: Effort) -> Pencils | Stopped:
    prover: Prover[Weights | Covered, FailingMember | Violation] = PencilProver(sweep, seeker)
    found = cover(prover, sweep.box, budget, effort)
    return found if isinstance(found, Stop) else Pencils(found)


def by_polynomials(sweep: Sweep, seeker: Seeker | None, budget: Budget, effort: Effort) -> SweepProof | Stopped:
    """Hulls are exact in the limit, and weights take many intervals at once."""
    family = sweep.family
    if seeker is None or not has_pencil(sweep):
        return by_hulls(sweep, seeker, budget, effort)
    count = count_of_intervals(family)
    if 2**count > 2 * MOST_CONTROLS:
        return by_weights(sweep, seeker, budget, effort)
    small = count <= FEW_INTERVALS and family.order <= FEW_STATES
    first, second = (by_hulls, by_weights) if small else (by_weights, by_hulls)
    with suppress(Exhausted):
        found = first(sweep, seeker, budget.share(FIRST_SHARE), effort)
        if _is_settled(found):
            return found
    return second(sweep, seeker, budget, effort)


def count_of_intervals(family: Family) -> int:
    return sum(family.box[i][0] < family.box[i][1] for i in set(sensitive(family)) - family.constants)


def _is_settled(found: SweepProof | Stopped) -> bool:
    return not isinstance(found, Stop) or found.evidence is not None


def forms_of(seeker: Seeker) -> dict[Sweep, FormProver]:
    return cast(dict[Sweep, FormProver], seeker.served)


def _forms(sweep: Sweep, seeker: Seeker | None, budget: Budget) -> FormProver:
    """The one that this seeker has served before, so that a question that is asked again loses no work."""
    kept = forms_of(seeker) if seeker else {}
    if sweep not in kept:
        kept[sweep] = FormProver(sweep, seeker, budget)
    return kept[sweep]


def by_forms(sweep: Sweep, seeker: Seeker | None, budget: Budget, effort: Effort) -> SweepProof | Stopped:
    with suppress(Invalid):
        if is_brief(sweep.family, budget):
            return _forms(sweep, seeker, budget).prove(budget, effort)
    return Stop()


def swept(sweep: Sweep, seeker: Seeker | None, budget: Budget, effort: Effort) -> SweepProof | Stopped:
    """Forms come first, as their work grows slowly with the intervals. Where those are few and the forms' tree would be
    large, the exact polynomials have a turn before it is finished."""
    forms = None
    found: SweepProof | Stopped
    with suppress(Invalid, Exhausted):
        forms = _forms(sweep, seeker, budget) if is_brief(sweep.family, budget) else None
    if forms and count_of_intervals(sweep.family) <= HULL_INTERVALS:
        with suppress(Exhausted):
            found = forms.prove(budget.share(FIRST_SHARE), replace(effort, cells=min(effort.cells, FIRST_CELLS)))
            if _is_settled(found):
                return found
        with suppress(Exhausted, Invalid):
            found = by_polynomials(sweep, seeker, budget if forms.stuck else budget.share(SECOND_SHARE), effort)
            if _is_settled(found) or forms.stuck:
                return found
    if forms and (_is_settled(found := forms.prove(budget, effort)) or not forms.stuck):
        return found
    return by_polynomials(sweep, seeker, budget, effort)


def all_swept(sweeps: Sequence[Sweep], seeker: Seeker, budget: Budget, effort: Effort) -> list[SweepProof] | Finding:
    """A proof of each, or the finding that ends the attempt."""
    proofs = []
    for sweep in sweeps:
        found = swept(sweep, seeker, budget, effort)
        if isinstance(found, Stop):
            return stopped(found.evidence, budget)
        proofs.append(found)
    return proofs
