"""circuits.md, "The system": the order of a circuit, whose highest terms may cancel."""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction

from ..arithmetic.reals import FUNCTIONS, is_nonzero, reciprocal
from ..outcomes import Invalid, needed, require
from ..problem.expressions import Arithmetic, Node, S, degree_in_s
from ..problem.systems.equations import CHI
from ..problem.systems.system import System
from ..problem.variables import Variable
from .kinds import Leading, highest_degree, highest_term

SINGULAR = "the circuit's equations are singular, whatever its values are"


class _AtOnePoint(Arithmetic[Leading]):
    """The highest terms in s. Calls have their true values, and the different symbols the numbers 2, 3, …"""

    def __init__(self, variables: Sequence[Variable]) -> None:
        super().__init__()
        self._variables, self._numbers = variables, dict[Node, int]()

    def leaf(self, tree: Node) -> Leading:
        if tree is S or tree.is_number:
            return Leading(1) if tree is S else Leading(0, tree.value)
        if tree.kind == "variable":
            (lo, _), (_, hi) = self._variables[tree.index].a, self._variables[tree.index].b
            return Leading(0, lo + (hi - lo) / (tree.index + 2))
        if tree.kind == "call":
            return Leading(0, FUNCTIONS[tree.name](self.of(tree.children[0]).coefficient))
        return Leading(0, Fraction(self._numbers.setdefault(tree, len(self._numbers) + 2)))

    def reciprocal(self, x: Leading) -> Leading:
        return Leading(0, reciprocal(x.coefficient))  # no value divides by a tree that holds s

    def shows_nonzero(self, tree: Node) -> bool:
        """What is not defined at the point is not certainly other than 0."""
        try:
            return is_nonzero(self.of(tree).coefficient)
        except Invalid:
            return False


def order_of_circuit(circuit: System, variables: Sequence[Variable]) -> int:
    """Unless the highest terms are certainly not 0 at the point, χ is multiplied out."""
    matrix, point = circuit.matrix(CHI), _AtOnePoint(variables)
    order = needed(highest_degree(matrix.pieces, matrix.size, degree_in_s), SINGULAR)
    with suppress(Invalid):
        if is_nonzero(needed(highest_term(matrix.pieces, matrix.size, point.of), SINGULAR).coefficient):
            return order

    (chi,) = circuit.polynomials(CHI).collected()
    order = max((powers[0] for powers in chi), default=order)
    coefficients = [tree for powers, tree in chi.items() if powers[0] == order]
    if not any(tree.calls for tree in coefficients):
        return order
    require(any(map(point.shows_nonzero, coefficients)), "the highest terms of the circuit may cancel by an identity")
    return order
