"""circuits.md, "The system": the order of a circuit, whose highest terms may cancel."""

from collections.abc import Sequence
from fractions import Fraction

from ..arithmetic.reals import FUNCTIONS, ZERO, Real, is_nonzero, reciprocal
from ..outcomes import Invalid, needed, require
from ..problem.expressions import Arithmetic, Node, S, degree_in_s
from ..problem.systems.equations import CHI
from ..problem.systems.system import System
from ..problem.variables import Variable
from .kinds import Leading, highest_degree, highest_term

SINGULAR = "the circuit's equations are singular, whatever its values are"


class _AtOnePoint(Arithmetic[Leading]):
    """The highest terms in s. `numbers` gains one for each symbol, and for each call unless those are evaluated."""

    def __init__(self, variables: Sequence[Variable], numbers: dict[Node, int], evaluates: bool) -> None:
        super().__init__()
        self._variables, self._numbers, self._evaluates = variables, numbers, evaluates

    def leaf(self, tree: Node) -> Leading:
        if tree is S or tree.is_number:
            return Leading(1) if tree is S else Leading(0, tree.value)
        if tree.kind == "variable":
            (lo, _), (_, hi) = self._variables[tree.index].a, self._variables[tree.index].b
            return Leading(0, lo + (hi - lo) / (tree.index + 2))
        if tree.kind == "call" and self._evaluates:
            return Leading(0, FUNCTIONS[tree.name](self.of(tree.children[0]).coefficient))
        return Leading(0, Fraction(self._numbers.setdefault(tree, len(self._numbers) + 2)))

    def reciprocal(self, x: Leading) -> Leading:
        return Leading(0, reciprocal(x.coefficient))  # no value divides by a tree that holds s


def order_of_circuit(circuit: System, variables: Sequence[Variable]) -> int:
    matrix, numbers = circuit.matrix(CHI), dict[Node, int]()
    order = needed(highest_degree(matrix.pieces, matrix.size, degree_in_s), SINGULAR)
    formal, true = (_AtOnePoint(variables, numbers, evaluates) for evaluates in (False, True))

    def highest_sum(point: _AtOnePoint) -> Real:
        return needed(highest_term(matrix.pieces, matrix.size, point.of), SINGULAR).coefficient

    try:
        shown = highest_sum(formal)
    except Invalid:  # the point divides by 0; to keep the order unseen might fail members that are stable
        shown = ZERO
    coefficients: list[Node] | None = None
    if not shown:
        (chi,) = circuit.polynomials(CHI).collected()
        order = max((powers[0] for powers in chi), default=order)
        coefficients = [tree for powers, tree in chi.items() if powers[0] == order]
    if not any(piece.value.calls for piece in matrix.determinants()[0]):
        return order

    try:
        values = [highest_sum(true)] if coefficients is None else [true.of(x).coefficient for x in coefficients]
    except Invalid:  # the point is no member
        return order
    require(any(map(is_nonzero, values)), "the highest terms of the circuit may cancel by an identity")
    return order
