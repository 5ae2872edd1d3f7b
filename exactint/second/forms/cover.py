"""forms.md, "The cover": its cuts and tilts."""

from collections.abc import Callable
from fractions import Fraction

from ..arithmetic.reals import ZERO, Real, between, exp, log
from ..outcomes import Invalid, needed, require
from ..problem.expressions import S, variable
from ..rules.sweeps import Sweep
from ..shapes import Json, index, integer, items, number, replay_tree, rule, rule_name
from .boundary import Span
from .enclosures import Cell, Enclosures, is_logarithmic
from .goal import Goal
from .leaves import Inequalities, check_leaf

ORDERS = 16  # of linear factors, tried in turn on a leaf that fails; each is sound


def _with_span(cell: Cell, axis: int, span: Span) -> tuple[Span, ...]:
    return (*cell.spans[:axis], span, *cell.spans[axis + 1 :])


def _cut(cell: Cell, listed_axis: Json, listed_place: Json) -> list[Cell]:
    axis, place = index(listed_axis, len(cell.spans)), number(listed_place)
    lo, hi = cell.spans[axis]
    require(lo < place and (hi is None or place < hi), "a cut is not within its cell")
    return [Cell(_with_span(cell, axis, span), cell.tilt) for span in ((lo, place), (place, hi))]


def _sizes(span: Span) -> Real:
    """Those of a span, which must be logarithmic."""
    require(is_logarithmic(span), "a tilt needs spans that are finite and leave out 0")
    return between(*sorted(abs(needed(end, "a span is infinite")) for end in span))


def _tilted(cell: Cell, goal: Inequalities, exponents: Json, listed_lo: Json, listed_hi: Json) -> Cell:
    open_axis, lo, hi = goal.open_axis, number(listed_lo), number(listed_hi)
    pairs = [items(pair, 2) for pair in items(exponents)]
    tilt: dict[int, Fraction] = {index(axis, len(cell.spans)): number(exponent) for axis, exponent in pairs}
    change: Real = ZERO
    for axis in cell.tilt | tilt:
        require(axis in goal.axes and axis != open_axis and axis not in goal.even, "an axis cannot be tilted")
        change += (cell.tilt.get(axis, ZERO) - tilt.get(axis, ZERO)) * log(_sizes(cell.spans[axis]))
    first, last = old = cell.spans[open_axis]
    require(is_logarithmic(old) and lo > 0, "a tilt needs frequencies that are finite and above 0")
    factor = exp(change)
    require(lo <= first * factor and needed(last, "a span is infinite") * factor <= hi, "a tilt loses frequencies")
    return Cell(_with_span(cell, open_axis, (lo, hi)), tilt)


def check_cover(
    cover: Json, goal: Inequalities, leaf: Callable[[Json, Inequalities, Enclosures], None] = check_leaf
) -> None:
    whole = Cell(goal.box)
    orders = [Enclosures(whole, goal.open_axis, goal.even, shuffle) for shuffle in range(ORDERS)]

    def children(node: Json, cell: Cell) -> list[Cell]:
        if rule_name(node) == "cut":
            return _cut(cell, *rule(node, "cut", 2))
        if rule_name(node) == "tilt":
            return [_tilted(cell, goal, *rule(node, "tilt", 3))]
        failures = []
        for forms in orders:
            forms.move_to(cell)
            try:
                leaf(node, goal, forms)
                return []
            except Invalid as failure:
                failures.append(failure)
        raise failures[0]

    replay_tree(cover, whole, children)


def check_forms(proof: Json, sweep: Sweep) -> None:
    require(sweep.family.format >= 3, "the rule forms needs format 3")
    order, aliases, cover = rule(proof, "forms", 3)
    count = len(sweep.family.box)
    goal = Goal(sweep, [S if index(k, count + 1) == count else variable(k) for k in items(order)], integer(aliases))
    box, even = goal.boundary.box, goal.boundary.even
    check_cover(cover, Inequalities(goal.ways, goal.ratio, goal.guards, box, count, even, sweep.scalable))
