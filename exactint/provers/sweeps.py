"""Claims about a loop that are sweeps: its poles where it is not rational, its margins and its masks."""

from collections.abc import Sequence
from contextlib import suppress

from ..checker import Exhausted
from ..checker.meaning.sweeps import Sweep
from ..checker.rules.covers import Covered
from ..checker.rules.exclusion import SweepProof
from ..checker.rules.failures import FailingMember
from ..checker.rules.hulls import Hull, Hulls
from ..checker.rules.pencils import Pencils, Weights
from ..checker.rules.specifications import Violation
from ..model.budget import Budget, Effort
from ..ranges.cover import Prover, Stop, cover
from ..ranges.reciprocals import dividing
from ..search.cube import sensitive
from .finding import Finding, stopped
from .hulls import MOST_CONTROLS, HullProver, sweep_order
from .pencils import PencilProver, has_pencil
from .seeking import Seeker

FEW_INTERVALS = 8  # up to here, hulls are the quicker prover, as a cell's controls double with each interval
FEW_STATES = 12  # beyond, a polynomial is slow to expand and badly conditioned
FIRST_SHARE = 0.75  # of the time, where the other prover could take over


def by_hulls(
    sweep: Sweep, seeker: Seeker | None, budget: Budget, effort: Effort
) -> Hulls | Stop[FailingMember | Violation]:
    """With no seeker, no failing member is sought."""
    if (order := sweep_order(sweep, budget)) is None:
        return Stop()
    inverted = dividing(sweep.family) if not sweep.alone and sweep.family.loop_parts.hold else []
    prover: Prover[Hull | Covered, FailingMember | Violation] = HullProver(sweep, order, inverted, seeker)
    found = cover(prover, sweep.box, budget, effort)
    return found if isinstance(found, Stop) else Hulls(order, inverted, found)


def by_weights(
    sweep: Sweep, seeker: Seeker, budget: Budget, effort: Effort
) -> Pencils | Stop[FailingMember | Violation]:
    prover: Prover[Weights | Covered, FailingMember | Violation] = PencilProver(sweep, seeker)
    found = cover(prover, sweep.box, budget, effort)
    return found if isinstance(found, Stop) else Pencils(found)


def swept(sweep: Sweep, seeker: Seeker, budget: Budget, effort: Effort) -> SweepProof | Stop[FailingMember | Violation]:
    """Hulls are exact in the limit, and weights take many intervals at once."""
    family = sweep.family
    if not has_pencil(sweep):
        return by_hulls(sweep, seeker, budget, effort)
    count = len(set(sensitive(family)) - family.constants)
    if 2**count > 2 * MOST_CONTROLS:
        return by_weights(sweep, seeker, budget, effort)
    small = count <= FEW_INTERVALS and family.order <= FEW_STATES
    first, second = (by_hulls, by_weights) if small else (by_weights, by_hulls)
    with suppress(Exhausted):
        found = first(sweep, seeker, budget.share(FIRST_SHARE), effort)
        if not isinstance(found, Stop) or found.evidence:
            return found
    return second(sweep, seeker, budget, effort)


def all_swept(sweeps: Sequence[Sweep], seeker: Seeker, budget: Budget, effort: Effort) -> list[SweepProof] | Finding:
    """A proof of each, or the finding that ends the attempt."""
    proofs = []
    for sweep in sweeps:
        found = swept(sweep, seeker, budget, effort)
        if isinstance(found, Stop):
            return stopped(found.evidence, budget)
        proofs.append(found)
    return proofs
