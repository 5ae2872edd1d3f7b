"""Which questions each prover of a region suits. None of these tests bears on a verdict, only on its time."""

from contextlib import suppress

from ...checker import Invalid
from ...checker.algebra.expressions import is_formula
from ...checker.algebra.numbers import ZERO
from ...checker.enclosures.affine import Linearisation
from ...checker.problem.family import Family
from ...checker.problem.regions import Wedge
from ...checker.problem.wording import interval_count
from ...model.budget import Effort
from ...search.floats import proposing
from ...search.poles.gradients import Poles
from ..frequency.nesting import may_be_brief
from .mechanical import paired_states
from .question import Question

FEW_TERMS = 100  # of the expansion: so small a Hurwitz determinant settles in milliseconds
CORNER_TERMS = 500  # up to here, exact coefficient ranges cost less than a hunt
QUICK = 600  # up to here, the expanded polynomial is the quicker prover
EXPANDABLE = 3000  # beyond this, one of its cells costs seconds
HOPELESS_PARTS = 12  # of a long formula: beyond, time for its expansion is better spent on an easier question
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


def has_many_parts(family: Family) -> bool:
    """Whether it is a loop that is written as formulas in more than a few parameters, as logarithmic forms suit."""
    if family.plain or interval_count(family) <= FEW_PARAMETERS:
        return False
    space = None if "polynomial" in family.matrices else family.loop_parts.parts[0].space
    return space is None or any(is_formula(x) for row in space.A for x in row)


def suits_gradients(family: Family) -> bool:
    """Whether `Hunt` is the better search for a failing pole. It takes the slope of every entry or coefficient."""
    return family.finite and not family.factored and not has_many_parts(family)


def always(question: Question, effort: Effort) -> bool:
    return True


def resistive(question: Question, effort: Effort) -> bool:
    return large_circuit(question, effort) and question.family.order == 0


def large_circuit(question: Question, effort: Effort) -> bool:
    return question.family.kind == "circuit" and question.family.factored


def polynomial(question: Question, effort: Effort) -> bool:
    return question.family.finite and question.family.is_polynomial


def not_rational(question: Question, effort: Effort) -> bool:
    return not question.family.rational and question.seeker is not None


def written(question: Question, effort: Effort) -> bool:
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
    return (family.is_polynomial or (modest and formulas(question, effort))) and may_be_brief(family)


def seldom_written(question: Question, effort: Effort) -> bool:
    family = question.family
    return effort.last_resorts and family.rational and not written(question, effort) and may_be_brief(family)


def matrix(question: Question, effort: Effort) -> bool:
    return question.family.finite and not question.family.is_polynomial


def cheap_corners(question: Question, effort: Effort) -> bool:
    family = question.family
    small = not family.names and not family.constants and question.size <= CORNER_TERMS and family.order <= MODEST_ORDER
    return family.rational and question.region == Wedge(ZERO) and (question.independent or small)


def tiny(question: Question, effort: Effort) -> bool:
    return (
        len(question.varying) <= TINY_VARIABLES and question.hurwitz_order <= TINY_DEGREE and question.size <= FEW_TERMS
    )


def small(question: Question, effort: Effort) -> bool:
    within = (
        question.family.rational and len(question.varying) <= MOST_VARIABLES and question.hurwitz_order <= MOST_DEGREE
    )
    return effort.last_resorts and within and not tiny(question, effort)


def few_parameters(question: Question, effort: Effort) -> bool:
    """Their resultant follows the modes, however lightly they are damped."""
    few = question.family.rational and len(question.varying) <= FEW_PARAMETERS and not tiny(question, effort)
    return few and question.hurwitz_order <= (MOST_FACTORED_ORDER if effort.last_resorts else CHEAP_RESULTANT)


def formulas(question: Question, effort: Effort) -> bool:
    """In a matrix, whose entries multipliers would take as independent."""
    return matrix(question, effort) and any(is_formula(x) for row in question.family.spectral for x in row)


def shared_parameters(question: Question, effort: Effort) -> bool:
    return formulas(question, effort) and few_parameters(question, effort)


def physical(question: Question, effort: Effort) -> bool:
    family = question.family
    within = family.order > SMALL_ORDER and (effort.last_resorts or family.order <= CHEAP_DESCRIPTOR)
    return within and family.rational and formulas(question, effort)


def few_physical(question: Question, effort: Effort) -> bool:
    if len(question.varying) > FEW_IN_CHAIN or not physical(question, effort):
        return False
    return len(question.varying) <= FEW_SHARED or long_diffusion(question.family)


def long_diffusion(family: Family) -> bool:
    from .descriptors import is_long_diffusion

    with proposing():
        poles = Poles(family)
        return is_long_diffusion(poles.matrices(0 * poles.moving[None])[0])
    return False


def many_physical(question: Question, effort: Effort) -> bool:
    """With entries that are affine and of rank 1 in each variable, a descriptor form would gain nothing."""
    if not (FEW_SHARED < len(question.varying) <= MOST_SHARED and effort.last_resorts and physical(question, effort)):
        return False
    with suppress(Invalid):
        return len(Linearisation(question.family.spectral, question.family.box).pieces) > len(question.varying)
    return True


def expandable_determinant(question: Question, effort: Effort) -> bool:
    return (few_parameters(question, effort) or small(question, effort)) and not shared_parameters(question, effort)


def mechanical(question: Question, effort: Effort) -> bool:
    return question.region == Wedge(ZERO) and bool(paired_states(question.family))


def expands_quickly(question: Question, effort: Effort) -> bool:
    if not question.family.rational:
        return False
    hopeless = question.family.factored and len(question.varying) > HOPELESS_PARTS
    if hopeless and (effort.foreseeing or (not question.family.loop_parts.pair and question.size > EXPANDABLE)):
        return False
    return question.family.is_polynomial or (question.size <= QUICK and question.family.order <= MODEST_ORDER)


def expands_slowly(question: Question, effort: Effort) -> bool:
    fits = effort.last_resorts and question.size <= EXPANDABLE and not question.family.factored
    return fits and not expands_quickly(question, effort)
