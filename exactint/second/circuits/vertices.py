"""vertices.md: a bound on a circuit's output at its operating point, from the corners of its box."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce
from operator import and_

from ..arithmetic.matrices import dot, solve
from ..arithmetic.reals import ZERO
from ..outcomes import Invalid, require
from ..problem.expressions import NOUGHT, Node, Values, product_of
from ..shapes import Box, Json, cut, index, items, one_of, rule, rule_name, unit_sign, with_range
from .kinds import Piece
from .ranges import Ranges, Span
from .slopes import Slopes, free_variables, matrix_of

ITEMS = {"vertex": 0, "cut": 2, "ends": 1, "face": 2}  # after the name of each node


def _factors(tree: Node) -> list[Node]:
    return [factor for child in tree.children for factor in _factors(child)] if tree.kind == "product" else [tree]


def _keeps_from_zero(tree: Node, ranges: Ranges) -> bool:
    try:
        return not ranges.of(tree).value.holds_zero
    except Invalid:  # it has no range
        return False


def _without(tree: Node, common: Counter[Node]) -> Node:
    factors = _factors(tree)
    for factor in common.elements():
        factors.remove(factor)
    return product_of(*factors)


def with_columns_scaled(given: Sequence[Piece], places: int, box: Box) -> list[Piece]:
    """The pieces that are not 0, less each factor of a whole column of A."""
    pieces, ranges = [piece for piece in given if piece.u and piece.v and piece.value is not NOUGHT], Ranges(box)
    for column in range(places):
        own = [k for k, piece in enumerate(pieces) if column in dict(piece.v)]
        if own and all(len(pieces[k].v) == 1 for k in own):
            shared = reduce(and_, (Counter(_factors(pieces[k].value)) for k in own))
            common = Counter(factor for factor in shared.elements() if _keeps_from_zero(factor, ranges))
            for k in own if common else ():
                pieces[k] = replace(pieces[k], value=_without(pieces[k].value, common))
    return pieces


def _at_end(cell: Box, variable: int, end: int) -> Box:
    place = cell[variable][end > 0]
    return with_range(cell, variable, place, place)


@dataclass(frozen=True)
class Task:
    cell: Box
    level: Fraction


@dataclass(frozen=True)
class Bound:
    """sign·det A > 0 and side·(output − level) ≤ 0."""

    pieces: Sequence[Piece]
    places: int
    sign: int
    side: int

    def children(self, node: Json, task: Task) -> list[Task]:
        name = one_of(rule_name(node), ITEMS)
        given = rule(node, name, ITEMS[name])
        if name == "vertex":
            self._check_vertex(task)
            return []
        if name == "face":
            return [self._face(task, *given)]
        cells = cut(task.cell, *given) if name == "cut" else self._ends(task.cell, index(given[0], len(task.cell)))
        return [Task(cell, task.level) for cell in cells]

    def _check_vertex(self, task: Task) -> None:
        require(not free_variables(self.pieces, task.cell), "a variable is still free at a vertex")
        values = Values([lo for lo, _ in task.cell])
        *top, last = matrix_of(self.pieces, [values.of(piece.value) for piece in self.pieces], self.places)
        solved, determinant = solve([row[:-1] for row in top], [row[-1:] for row in top])
        output = last[-1] - dot(last[:-1], (x for (x,) in solved), ZERO)
        require(self.sign * determinant > 0, "the determinant at a vertex does not have the stated sign")
        require(self.side * (output - task.level) <= 0, "a vertex does not keep its bound")

    def _ends(self, cell: Box, variable: int) -> list[Box]:
        holding = [piece.value for piece in self.pieces if variable in piece.value.variables]
        require(len(holding) == 1, "ends needs a variable that just one piece holds")
        derivative = Ranges(cell).of(holding[0]).derivatives[variable]
        require(derivative.lo >= 0 or derivative.hi <= 0, "ends needs a value that is monotone")
        return [_at_end(cell, variable, end) for end in (-1, 1)]

    def _face(self, task: Task, listed: Json, references: Json) -> Task:
        cell, slack = task.cell, ZERO
        ends = {index(i, len(cell)): unit_sign(end) for i, end in (items(pair, 2) for pair in items(listed))}
        require(0 < len(ends) == len(listed), "a face has no variable, or one twice")
        require(ends.keys() <= free_variables(self.pieces, cell), "a variable of a face is not free")
        slopes = Slopes(self.pieces, self.places, cell)
        for i, adjoint in (items(pair, 2) for pair in items(references)):
            require(isinstance(adjoint, bool), "a reference is not true or false")
            slopes.refer_to(index(i, len(cell)), adjoint)
        for i, end in ends.items():
            lo, hi = cell[i]
            slack += (hi - lo) * max((slopes.of(i) * Span.of(Fraction(-self.side * end))).hi, ZERO)
            cell = _at_end(cell, i, end)
        return Task(cell, task.level - self.side * slack)
