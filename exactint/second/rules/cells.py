"""taylor-models.md: cells, spans and the rule `cells`."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache

from ..arithmetic.affine import Forms
from ..arithmetic.reals import ZERO, Real, precision
from ..arithmetic.taylor_models import Model, controls
from ..outcomes import Invalid, require
from ..problem.expressions import Arithmetic, Node
from ..problem.family import Family
from ..shapes import Box, Json, Range, index, integer, leaves, rule


class Cell(Arithmetic[Model]):
    """The models of trees on a part of a family's box. An axis has the number of its variable."""

    def __init__(self, family: Family, box: Box, order: int, listed: frozenset[int]) -> None:
        super().__init__()
        self.family, self.box, self.order = family, box, order
        self.axes = {i for i, (lo, hi) in enumerate(box) if lo != hi and not family.variables[i].is_constant}
        self.inverted = frozenset(i for i in listed & self.axes if box[i][0] * box[i][1] > 0)

    def number(self, value: Real = ZERO) -> Model:
        return Model(self.order, {(): value})

    def _line(self, axis: int, start: Fraction, end: Fraction) -> Model:
        return Model(self.order, {(): (start + end) / 2, (axis,): (end - start) / 2})

    def leaf(self, tree: Node) -> Model:
        if tree.is_number:
            return self.number(tree.value)
        if tree.kind == "call":
            return self.of(tree.children[0]).apply(tree.name)
        if tree.index in self.inverted:
            return self._rec(tree).apply("reciprocal")
        lo, hi = self.box[tree.index]
        return self._line(tree.index, lo, hi) if tree.index in self.axes else Model.ball(self.order, lo, hi)

    def power(self, base: Node, exponent: int) -> Model:
        return self.product([self.of(base) if exponent > 0 else self._rec(base)] * abs(exponent))

    def _rec(self, tree: Node) -> Model:
        if tree.kind == "variable" and tree.index in self.inverted:
            lo, hi = self.box[tree.index]
            return self._line(tree.index, 1 / lo, 1 / hi)
        if tree.kind == "product":
            return self.product([self._rec(factor) for factor in tree.children])
        if tree.kind == "power":
            return self.power(tree.children[0], -tree.index)
        return self.of(tree).apply("reciprocal")

    def span(self, tree: Node) -> Range:
        try:
            form = None if tree.calls else Forms(self.box).of(tree)
        except Invalid:
            form = None
        if form is None or form.remainder:
            return self.of(tree).ends()
        return form.centre - form.radius, form.centre + form.radius


@lru_cache(maxsize=16)
def _shared_cell(family: Family, box: Box, order: int, listed: frozenset[int], bits: int) -> Cell:
    return Cell(family, box, order, listed)


def cell_of(family: Family, box: Box, order: Json = 1, inverted: Sequence[Json] = ()) -> Cell:
    """Neighbouring leaves often have the same cell, and then share its models."""
    require(1 <= integer(order) <= 24, "the order of a model is not from 1 to 24")
    listed = frozenset(index(item, len(box)) for item in inverted)
    return _shared_cell(family, box, order, listed, precision.get().bits)


def check_cells(
    proof: Json, family: Family, quantity: Callable[[Cell], Model], side: int, bound: Fraction, strict: bool
) -> None:
    order, cover = rule(proof, "cells", 2)
    for leaf, box in leaves(cover, family.box):
        rule(leaf, "below", 0)
        for centre, radius in controls([quantity(cell_of(family, box, order))])[0]:
            reached = side * centre + radius
            require(reached < side * bound if strict else reached <= side * bound, "a cell does not keep its bound")
