"""Does every member have its poles in a region? Cheap steps first, then the table of provers."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from ...checker import Exhausted, Invalid
from ...checker.algebra.caching import cached_property
from ...checker.algebra.expressions import Variable, is_formula
from ...checker.algebra.numbers import ONE, ZERO, Point
from ...checker.enclosures.affine import Linearisation
from ...checker.enclosures.slopes import keeps_sign
from ...checker.problem.cells.expansion import Expansion
from ...checker.problem.family import Family
from ...checker.problem.frequency.zero_exclusion import pole_sweeps
from ...checker.problem.members.member import Member
from ...checker.problem.regions import Discs, Region, Wedge, hurwitz, kharitonov, kharitonov_corners
from ...checker.problem.systems.closed_loop import count_of_terms
from ...checker.problem.wording import interval_count
from ...checker.rules.failures import DegreeDrop, FailingMember
from ...checker.rules.poles.anchor import FixedPoles
from ...checker.rules.poles.blocks import BlockProof, Blocks
from ...checker.rules.poles.kharitonov import Kharitonov
from ...checker.rules.poles.lyapunov import Lyapunov
from ...checker.rules.poles.passive import Passive, check_passive
from ...checker.rules.poles.resultants import Resultants
from ...checker.rules.poles.static import Static, check_static
from ...checker.rules.poles.zero_exclusion import Exclusion, ExclusionLeaf, Swept
from ...checker.rules.signs.zeros import factors_agree
from ...model.budget import THOROUGH, Budget, Effort
from ...model.nominal import midpoint
from ...ranges.coefficients import bound_ends, expansion_size
from ...ranges.cover import Prover, Stop, cover
from ...ranges.ends import range_proofs
from ...ranges.zeros import find_zero
from ...search.floats import proposing
from ...search.poles.failures import Hunt
from ...search.poles.gradients import Poles
from ..finding import Finding, no_proof
from ..frequency.nesting import may_be_brief
from ..witnesses import failing_member, located
from .boundary import BoundaryProver
from .mechanical import by_energy, paired_states
from .resultants import by_resultants

if TYPE_CHECKING:
    from ..falsification import Seeker

FEW_TERMS = 100  # of the expansion: so small a Hurwitz determinant settles in milliseconds
CORNER_TERMS = 500  # up to here, exact coefficient ranges cost less than a hunt
QUICK = 600  # up to here, the expanded polynomial is the quicker prover
EXPANDABLE = 3000  # beyond this, one of its cells costs seconds
HOPELESS_PARTS = 12  # of a long formula: beyond, time for its expansion is better spent on an easier question
FEW_STATES = 4  # up to here, blocks are not worth parting
FEW_PARAMETERS, MOST_FACTORED_ORDER = 4, 64  # beyond these, even the characteristic polynomial takes seconds
FEW_IN_POLYNOMIAL = 8  # parameters, up to which directions are quicker than forms on a polynomial that is given as one
SMALL_ORDER = 8  # up to here, resultants and directions are quicker than the search for a descriptor form's multiplier
CHEAP_DESCRIPTOR = 40  # states, at which one cell of it takes about a second
FEW_SHARED, MOST_SHARED = 6, 60  # parameters: for its controls, which double with each, and for its signals
FEW_IN_CHAIN = 8  # parameters, for the controls of a long diffusive chain, which one cell often settles
MODEST_ORDER = 12  # beyond this, a polynomial's coefficients are too badly conditioned to be the first choice
TINY_VARIABLES, TINY_DEGREE = 3, 6  # with FEW_TERMS, of a family whose Hurwitz determinants are tried first
MOST_VARIABLES, MOST_DEGREE = 16, 8  # about the largest Hurwitz determinant that can be expanded in seconds
CHEAP_RESULTANT = 12  # the degree up to which resultants are tried where the effort is limited
# Nodes of one sign tree. Another prover follows each of these, so none has to be searched to the end.
RANGE_EFFORT, LEAD_EFFORT = 50, 100
# Of the time that is left, for a prover that may stall. The rest is for those after it in PROVERS.
SMALL_SHARE, EVEN_SHARE, LARGE_SHARE = 0.3, 0.5, 0.7


class RegionQuestion:
    """One family and one region. `loose` is the region as witnesses see it."""

    def __init__(
        self, family: Family, region: Region, loose: Region, seeker: Callable[[], "Seeker"] | None = None
    ) -> None:
        """`seeker` makes the search that a family needs if it is not rational."""
        self.seeker = cache(seeker) if seeker else None
        self.family, self.region, self.loose, self.anchor = family, region, loose, midpoint(family)
        self._anchored: bool | None = None
        self.settled: dict[int, Finding] = {}  # by block
        self.varying = [i for i in family.active if family.box[i][0] < family.box[i][1] and i not in family.constants]

    @cached_property
    def size(self) -> float:
        if self.family.factored:
            return count_of_terms(self.family.loop_parts) if self.family.rational else math.inf
        return expansion_size(self.family, self.family.box) if self.family.rational else math.inf

    def anchored(self, budget: Budget) -> bool:
        if self._anchored is None:
            self._anchored = bool(located(self.family, self.anchor, self.region, budget))
        return self._anchored

    @property
    def independent(self) -> bool:
        """Whether this is an interval polynomial, for which Kharitonov's test is also necessary."""
        family = self.family
        return family.is_polynomial and not family.factored and not any(map(is_formula, family.spectral[0]))

    @property
    def hurwitz_order(self) -> float:
        """The degree of the region's Hurwitz form. A union of discs has none."""
        if isinstance(self.region, Discs):
            return self.family.order if len(self.region.discs) == 1 else math.inf
        return self.family.order if self.region.square == 0 else 2 * self.family.order

    def _of_parts(self) -> Finding:
        found = [self.settled[k] for k in range(len(self.parts))]
        proofs = [each.proof for each in found if isinstance(each.proof, BlockProof)]
        if len(proofs) == len(found):
            ways = " or ".join(dict.fromkeys(each.note for each in found))
            return Finding(Blocks(self.anchor, proofs), note=f"block by block, by {ways}")
        return next((each for each in found if each.failure), Finding())

    def witness(self, point: Point) -> Finding:
        with suppress(Invalid):
            if Member(self.family, point).located(self.loose) is False:
                return Finding(failure=FailingMember(point))
        return Finding()

    @cached_property
    def parts(self) -> "list[RegionQuestion]":
        """A question for each diagonal block, where there are several and the whole is not small."""
        family = self.family
        if not family.rational or family.is_polynomial or family.order <= FEW_STATES or len(family.blocks) == 1:
            return []
        return [RegionQuestion(family.block(states, self.anchor), self.region, self.loose) for states in family.blocks]

    def quickly(self, budget: Budget, hunting: bool = True) -> Finding:
        """The steps whose cost is small and bounded, among them the search for a failing member."""
        if self.parts:
            self.settled = {k: part.quickly(budget, hunting) for k, part in enumerate(self.parts)}
            return self._of_parts()
        for prover in (*QUICK_PROVERS, HUNT) if hunting else QUICK_PROVERS:
            with suppress(Exhausted):
                if prover is not MIDPOINT:
                    budget.tick()
                if prover.suits(self, THOROUGH) and (found := prover.prove(self, THOROUGH, budget)).decided:
                    return replace(found, note=prover.name if found.holds else "")
        return Finding()

    def thoroughly(self, budget: Budget, effort: Effort = THOROUGH) -> Finding:
        """The provers that suit, in turn."""
        if self.parts:
            for k, part in sorted(enumerate(self.parts), key=lambda pair: pair[1].family.order):
                if not self.settled.get(k, Finding()).decided:
                    self.settled[k] = part.thoroughly(budget, effort)
                    if not self.settled[k].holds:
                        return self.settled[k]
            return self._of_parts()
        if not self.anchored(budget):
            return Finding(note="the midpoint has a pole too near the boundary to be placed")
        tried = []
        for prover in PROVERS:
            if not prover.suits(self, effort):
                continue
            budget.report(prover.name)
            tried.append(prover.name)
            with suppress(Exhausted):
                if (found := prover.prove(self, effort, budget)).decided:
                    return replace(found, note=prover.name)
            if not budget.left:
                break
        return Finding(note=f"{no_proof(budget)} by " + " or ".join(dict.fromkeys(tried)))


def by_midpoint(question: RegionQuestion, effort: Effort, budget: Budget) -> Finding:
    if not question.anchored(budget):
        return question.witness(question.anchor)
    return Finding() if question.varying else Finding(FixedPoles(question.anchor))


def by_statics(question: RegionQuestion, effort: Effort, budget: Budget) -> Finding:
    with suppress(Invalid):
        check_static(question.family, budget)
        return Finding(Static())
    return Finding()


def by_passivity(question: RegionQuestion, effort: Effort, budget: Budget) -> Finding:
    with suppress(Invalid):
        check_passive(question.family, question.region, budget)
        return Finding(Passive())
    return Finding()


def by_lost_degree(question: RegionQuestion, effort: Effort, budget: Budget) -> Finding:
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


def by_corners(question: RegionQuestion, effort: Effort, budget: Budget) -> Finding:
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


def has_many_parts(family: Family) -> bool:
    """Whether it is a loop that is written as formulas in more than a few parameters, as logarithmic forms suit."""
    if family.plain or interval_count(family) <= FEW_PARAMETERS:
        return False
    space = None if "polynomial" in family.matrices else family.loop_parts.parts[0].space
    return space is None or any(is_formula(x) for row in space.A for x in row)


def suits_gradients(family: Family) -> bool:
    """Whether `Hunt` is the better search for a failing pole. It takes the slope of every entry or coefficient."""
    return family.finite and not family.factored and not has_many_parts(family)


def by_hunt(question: RegionQuestion, effort: Effort, budget: Budget) -> Finding:
    if question.seeker and not suits_gradients(question.family):
        return Finding(failure=question.seeker().failure(budget))
    with proposing():
        return Finding(failure=failing_member(Hunt(Poles(question.family), question.loose), budget))
    return Finding()


def by_factors(question: RegionQuestion, effort: Effort, budget: Budget) -> Finding:
    """Exact throughout, so it also decides families that miss the boundary by less than floats see."""
    found = by_resultants(question.family, question.region, question.anchor, budget.share(LARGE_SHARE))
    if isinstance(found, Resultants):
        return Finding(found)
    return next((failure for failure in map(question.witness, found) if failure.decided), Finding())


def by_symmetry(question: RegionQuestion, effort: Effort, budget: Budget) -> Finding:
    return Finding(by_energy(question.family, question.anchor, budget.share(EVEN_SHARE)))


def by_lyapunov(question: RegionQuestion, effort: Effort, budget: Budget) -> Finding:
    from .multipliers import MultiplierProver

    prover = MultiplierProver(question.family, question.region, question.loose, question.region.arcs()[0])
    found = prover.symmetric(budget.share(EVEN_SHARE))
    return Finding(Lyapunov(question.anchor, found.parts[0], [p for p, _ in found.weights])) if found else Finding()


def by_directions(question: RegionQuestion, effort: Effort, budget: Budget) -> Finding:
    from .directions import DirectionProver

    return _exclusion(question, DirectionProver, effort, budget)


def by_multipliers(question: RegionQuestion, effort: Effort, budget: Budget) -> Finding:
    from .multipliers import MultiplierProver

    return _exclusion(question, MultiplierProver, effort, budget)


def by_descriptors(question: RegionQuestion, effort: Effort, budget: Budget) -> Finding:
    from .descriptors import DescriptorProver

    return _exclusion(question, DescriptorProver, effort, budget.share(LARGE_SHARE))


def by_sweeps(question: RegionQuestion, effort: Effort, budget: Budget) -> Finding:
    from ..frequency.zero_exclusion import all_swept

    assert question.seeker
    found = all_swept(pole_sweeps(question.family, question.region), question.seeker(), budget, effort)
    return found if isinstance(found, Finding) else Finding(Swept(question.anchor, found))


def by_log_forms(question: RegionQuestion, effort: Effort, budget: Budget) -> Finding:
    from ..frequency.zero_exclusion import by_forms

    proofs, seeker = [], question.seeker() if question.seeker else None
    for sweep in pole_sweeps(question.family, question.region):
        found = by_forms(sweep, seeker, budget, effort)
        if isinstance(found, Stop):
            return Finding(failure=found.evidence)
        proofs.append(found)
    return Finding(Swept(question.anchor, proofs))


def by_log_forms_first(question: RegionQuestion, effort: Effort, budget: Budget) -> Finding:
    """Other provers follow, so it gives up on a tree that would outlast its share."""
    alone = question.family.factored or (effort.foreseeing and not question.family.plain)
    return by_log_forms(question, replace(effort, foreseeing=True), budget.share(1 if alone else LARGE_SHARE))


def _exclusion(question: RegionQuestion, kind: type[BoundaryProver[Any]], effort: Effort, budget: Budget) -> Finding:
    family, covers, workers = question.family, [], budget.shared.jobs if effort.foreseeing else math.inf
    for arc in question.region.arcs():
        prover: Prover[ExclusionLeaf, FailingMember] = kind(family, question.region, question.loose, arc, workers)
        found = cover(prover, [*family.box, (ZERO, ONE)], budget, effort)
        if isinstance(found, Stop):
            return Finding(failure=found.evidence)
        covers.append(found)
    return Finding(Exclusion(question.anchor, covers))


def _always(question: RegionQuestion, effort: Effort) -> bool:
    return True


def _resistive(question: RegionQuestion, effort: Effort) -> bool:
    return _large_circuit(question, effort) and question.family.order == 0


def _large_circuit(question: RegionQuestion, effort: Effort) -> bool:
    return question.family.kind == "circuit" and question.family.factored


def _polynomial(question: RegionQuestion, effort: Effort) -> bool:
    return question.family.finite and question.family.is_polynomial


def _not_rational(question: RegionQuestion, effort: Effort) -> bool:
    return not question.family.rational and question.seeker is not None


def _written(question: RegionQuestion, effort: Effort) -> bool:
    """As formulas in many parameters, which expansion would drown. Tuned names vary little on a cell of a map."""
    family = question.family
    if family.rational and family.kind != "loop" and family.order > MODEST_ORDER:  # its polynomial is badly conditioned
        return True
    idle = () if family.factored else family.tuned.values()
    if not family.rational or len(set(question.varying).difference(idle)) <= FEW_PARAMETERS:
        return False
    if "polynomial" in family.matrices:  # which is multiplied out already
        return not question.independent and len(question.varying) > FEW_IN_POLYNOMIAL
    modest = family.order <= MODEST_ORDER  # a larger matrix is served sooner by its descriptor form
    return (family.is_polynomial or (modest and _formulas(question, effort))) and may_be_brief(family)


def _seldom_written(question: RegionQuestion, effort: Effort) -> bool:
    family = question.family
    return effort.last_resorts and family.rational and not _written(question, effort) and may_be_brief(family)


def _matrix(question: RegionQuestion, effort: Effort) -> bool:
    return question.family.finite and not question.family.is_polynomial


def _cheap_corners(question: RegionQuestion, effort: Effort) -> bool:
    family = question.family
    small = not family.names and not family.constants and question.size <= CORNER_TERMS and family.order <= MODEST_ORDER
    return family.rational and question.region == Wedge(ZERO) and (question.independent or small)


def _tiny(question: RegionQuestion, effort: Effort) -> bool:
    return (
        len(question.varying) <= TINY_VARIABLES and question.hurwitz_order <= TINY_DEGREE and question.size <= FEW_TERMS
    )


def _small(question: RegionQuestion, effort: Effort) -> bool:
    within = (
        question.family.rational and len(question.varying) <= MOST_VARIABLES and question.hurwitz_order <= MOST_DEGREE
    )
    return effort.last_resorts and within and not _tiny(question, effort)


def _few_parameters(question: RegionQuestion, effort: Effort) -> bool:
    """Their resultant follows the modes, however lightly they are damped."""
    few = question.family.rational and len(question.varying) <= FEW_PARAMETERS and not _tiny(question, effort)
    return few and question.hurwitz_order <= (MOST_FACTORED_ORDER if effort.last_resorts else CHEAP_RESULTANT)


def _formulas(question: RegionQuestion, effort: Effort) -> bool:
    """In a matrix, whose entries a Lyapunov matrix would take as independent."""
    return _matrix(question, effort) and any(is_formula(x) for row in question.family.spectral for x in row)


def _shared_parameters(question: RegionQuestion, effort: Effort) -> bool:
    return _formulas(question, effort) and _few_parameters(question, effort)


def _physical(question: RegionQuestion, effort: Effort) -> bool:
    family = question.family
    within = family.order > SMALL_ORDER and (effort.last_resorts or family.order <= CHEAP_DESCRIPTOR)
    return within and family.rational and _formulas(question, effort)


def _few_physical(question: RegionQuestion, effort: Effort) -> bool:
    if len(question.varying) > FEW_IN_CHAIN or not _physical(question, effort):
        return False
    return len(question.varying) <= FEW_SHARED or _long_diffusion(question.family)


def _long_diffusion(family: Family) -> bool:
    from .descriptors import is_long_diffusion

    with proposing():
        poles = Poles(family)
        return is_long_diffusion(poles.matrices(0 * poles.moving[None])[0])
    return False


def _many_physical(question: RegionQuestion, effort: Effort) -> bool:
    """With entries that are affine and of rank 1 in each variable, a descriptor form would gain nothing."""
    if not (FEW_SHARED < len(question.varying) <= MOST_SHARED and effort.last_resorts and _physical(question, effort)):
        return False
    with suppress(Invalid):
        return len(Linearisation(question.family.spectral, question.family.box).pieces) > len(question.varying)
    return True


def _expandable_determinant(question: RegionQuestion, effort: Effort) -> bool:
    return (_few_parameters(question, effort) or _small(question, effort)) and not _shared_parameters(question, effort)


def _mechanical(question: RegionQuestion, effort: Effort) -> bool:
    return question.region == Wedge(ZERO) and bool(paired_states(question.family))


def _half_plane(question: RegionQuestion, effort: Effort) -> bool:
    return _matrix(question, effort) and isinstance(question.region, Wedge) and question.region.square == 0


def _expands_quickly(question: RegionQuestion, effort: Effort) -> bool:
    if not question.family.rational:
        return False
    hopeless = question.family.factored and len(question.varying) > HOPELESS_PARTS
    if hopeless and (effort.foreseeing or (not question.family.loop_parts.pair and question.size > EXPANDABLE)):
        return False
    return question.family.is_polynomial or (question.size <= QUICK and question.family.order <= MODEST_ORDER)


def _expands_slowly(question: RegionQuestion, effort: Effort) -> bool:
    fits = effort.last_resorts and question.size <= EXPANDABLE and not question.family.factored
    return fits and not _expands_quickly(question, effort)


class RegionProver(NamedTuple):
    name: str
    suits: Callable[[RegionQuestion, Effort], bool]
    prove: Callable[[RegionQuestion, Effort, Budget], Finding]


MIDPOINT = RegionProver("an exact test of its one polynomial", _always, by_midpoint)
STATICS = RegionProver("its equations at rest, as it has no poles", _resistive, by_statics)
PASSIVITY = RegionProver("passivity, as every motion reaches a resistor", _large_circuit, by_passivity)
LOST_DEGREE = RegionProver("the leading coefficient", _polynomial, by_lost_degree)
CORNERS = RegionProver("Kharitonov's test", _cheap_corners, by_corners)
HUNT = RegionProver("a hunt in floats", _always, by_hunt)
QUICK_PROVERS = (MIDPOINT, STATICS, PASSIVITY, LOST_DEGREE, CORNERS)
PROVERS = (
    RegionProver("Hurwitz determinants", _tiny, by_factors),
    RegionProver("its symmetric forces and damping", _mechanical, by_symmetry),
    RegionProver("zero exclusion on logarithmic forms", _written, by_log_forms_first),
    RegionProver("zero exclusion on a descriptor form", _few_physical, by_descriptors),
    RegionProver("Hurwitz determinants", _shared_parameters, by_factors),
    RegionProver("a Lyapunov matrix", _half_plane, by_lyapunov),
    RegionProver("zero exclusion on the polynomial", _expands_quickly, by_directions),
    RegionProver("zero exclusion at every frequency", _not_rational, by_sweeps),
    RegionProver("zero exclusion on a descriptor form", _many_physical, by_descriptors),
    RegionProver("zero exclusion by multipliers", _matrix, by_multipliers),
    RegionProver("zero exclusion on the polynomial", _expands_slowly, by_directions),
    RegionProver("zero exclusion on logarithmic forms", _seldom_written, by_log_forms),
    RegionProver("Hurwitz determinants", _expandable_determinant, by_factors),
)
