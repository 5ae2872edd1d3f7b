"""Bounds on the characteristic coefficients of every member.

Theorem. A function that is monotone in a variable has its extreme at one end of it, so such variables may be
fixed there. On what is left, top / bottom <= bound if bound * bottom - top >= 0 and bottom > 0; or an
enclosure lies within the bound. A bottom is positive at the centre, and so everywhere on a defined family.
Or the bound holds on both halves of what is left, or at both ends of a variable in which the degree is 1.
"""

from collections.abc import Sequence
from functools import cache, partial
from typing import Literal, NamedTuple

from flint import fmpq

from ...algebra.numbers import Box, Span, end_of, index
from ...enclosures.affine import Linearisation
from ...enclosures.taylor_models import Cell
from ...limits import Clock, at, need
from ...problem.cells.coefficients import coefficient_jets, coefficient_places
from ...problem.cells.expansion import Expansion
from ...problem.family import Family
from ...records import Listed
from ..covers import halves
from ..domain import Defined
from ..signs.cells import ByCells, beyond
from ..signs.sign_trees import SignTree, check_sign
from .enclosures import BlockEnclosure, Enclosure
from .quadratics import QuadraticEnclosure

EnclosureKind = Literal["blocks", "quadratic"] | fmpq  # a number is the radius of a circle, for majorants
AnyEnclosure = Enclosure | BlockEnclosure | QuadraticEnclosure


def enclosure_on(family: Family, box: Box, k: int, kind: EnclosureKind, clock: Clock) -> AnyEnclosure:
    need(not family.is_polynomial, "an enclosure needs a matrix")
    if isinstance(kind, fmpq):
        return Enclosure(Linearisation(family.spectral, box), k, kind, clock)
    if kind == "quadratic":
        return QuadraticEnclosure(Linearisation(family.spectral, box), k, clock)
    return BlockEnclosure(Expansion(family, list(box), clock), k)


class Monotone(Listed):
    """Under one enclosure, these variables have their worst values at their lower or upper ends."""

    kind: EnclosureKind
    lows: Sequence[int]
    highs: Sequence[int]


class Goal(NamedTuple):
    """That side * (coefficient k) <= side * bound."""

    defined: Defined
    k: int
    side: int
    bound: fmpq

    def enclosure(self, box: Box, kind: EnclosureKind) -> AnyEnclosure:
        return enclosure_on(self.defined.family, box, self.k, kind, self.defined.clock)

    def worst_face(self, cell: Box, fixes: Sequence[Monotone]) -> Box:
        box = list(cell)
        for step in fixes:
            enclosure = self.enclosure(box, step.kind)
            for end, variables in ((-1, step.lows), (1, step.highs)):
                for i in variables:
                    need(enclosure.best_end(index(i, len(box)), self.side) == end, "a fixed entry is not monotone")
                    box[i] = (end_of(box[i], end),) * 2
        return box


class BoundBySigns(Listed):
    rule, rule_at = "signs", 1
    fixes: Sequence[Monotone]
    tree: SignTree

    def remaining(self, goal: Goal, face: Box) -> list[Box]:
        defined = goal.defined
        expansion = defined.whole if face == defined.family.box else Expansion(defined.family, face, defined.clock)
        check_sign(beyond(expansion.coefficient(goal.k), goal.side, goal.bound), self.tree, False, defined.clock)
        return []


class BoundByEnclosure(Listed):
    rule, rule_at = "enclosure", 1
    fixes: Sequence[Monotone]
    kind: EnclosureKind

    def remaining(self, goal: Goal, face: Box) -> list[Box]:
        reach = goal.enclosure(face, self.kind).extreme(goal.side)
        need(goal.side * reach <= goal.side * goal.bound, "the enclosure is wider than the bound")
        return []


def moves_affinely(matrix: Linearisation, variable: int) -> bool:
    """Whether a variable moves the matrix along one of rank 1, so that each coefficient has degree 1 in it."""
    return not matrix.rest and sum(piece[0] == variable for piece in matrix.pieces) <= 1


def both_ends(box: Box, variable: int) -> list[Box]:
    return [[*box[:variable], (x, x), *box[variable + 1 :]] for x in box[variable]]


class BoundAtEnds(Listed):
    rule, rule_at = "ends", 1
    fixes: Sequence[Monotone]
    variable: int

    def remaining(self, goal: Goal, face: Box) -> list[Box]:
        family = goal.defined.family
        need(not family.is_polynomial, "two ends need a matrix")
        need(moves_affinely(Linearisation(family.spectral, face), self.variable), "two ends do not bound the variable")
        return both_ends(face, index(self.variable, len(face)))


class BoundOnHalves(Listed):
    rule, rule_at = "cut", 1
    fixes: Sequence[Monotone]
    variable: int
    place: fmpq

    def remaining(self, goal: Goal, face: Box) -> list[Box]:
        return list(halves(face, index(self.variable, len(face)), self.place))


BoundStep = BoundBySigns | BoundByEnclosure | BoundAtEnds | BoundOnHalves


class Branches(Listed):
    rule = "branches"
    steps: Sequence[BoundStep]  # in preorder


def _check_steps(goal: Goal, steps: Sequence[BoundStep]) -> None:
    stack = [goal.defined.family.box]
    for step in steps:
        need(stack, "a tree of bounds has a node too many")
        stack += reversed(step.remaining(goal, goal.worst_face(stack.pop(), step.fixes)))
    need(not stack, "a tree of bounds leaves a cell out")


Bound = BoundBySigns | BoundByEnclosure | Branches | ByCells
RangeProofs = Sequence[tuple[Bound, Bound]]  # below and above, for each coefficient from the leading one


def check_ranges(defined: Defined, ranges: Sequence[Span], proofs: RangeProofs) -> None:
    family = defined.family
    places, values = (
        coefficient_places(family),
        cache(lambda box, order: coefficient_jets(family, Cell(family, list(box), order, defined.clock))),
    )
    need(len(ranges) == len(proofs) == len(places), "a coefficient has no proof")
    for k, (span, pair) in enumerate(zip(ranges, proofs, strict=True)):
        with at(f"the coefficient of power {places[k].power}"):
            for side, bound, proof in zip((-1, 1), span, pair, strict=True):
                if isinstance(proof, ByCells):
                    quantity = partial(lambda k, cell: values(tuple(cell.box), cell.order)[k], k)
                    proof.check_quantity(family, quantity, side, bound, False, defined.clock)
                else:
                    _check_steps(Goal(defined, k, side, bound), proof.steps if isinstance(proof, Branches) else [proof])
