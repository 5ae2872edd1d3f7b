"""Which intervals set a margin: an estimate in floats, at the member that ends it.

Let the failure begin where g(u) = 0, at a point u of the box grown by the margin f. Widening interval i by a
small share e lowers f by the share e g_i u_i / sum of g_j u_j, for the gradient g, if u_i is at the end of that
interval. An interval in whose inside the member lies has no share. g is a pole's distance from its boundary, a
coefficient or a rate, or the one factor of a denominator or of a leading coefficient that vanishes.
"""

import numpy as np

from ..checker import Clock
from ..checker.algebra.expressions import Node
from ..checker.algebra.numbers import Point
from ..checker.problem.cells.expansion import Expansion
from ..checker.problem.family import Family
from ..checker.rules.signs.factoring import factors_of
from .cube import Cube, Score
from .floats import TINY, Array, floats, in_cube
from .frequency.value_sets import Coefficients

Segment = tuple[Point, Point]
AT_END = 0.97  # of the margin: a member is rounded, and a search for it stops a little short
NUDGE = 1e-3  # of the way to the nominal member, for a gradient by differences


def vanishing_factor(family: Family, node: Node, ends: Segment, clock: Clock) -> Array:
    """The gradient, in the family's cube, of the factor of a node's numerator that is nearest to 0 on a segment."""
    raw, gradient = Expansion(family, family.box, clock, centred=False), np.zeros(len(family.box))
    point, best = (in_cube(family, ends[0]) + in_cube(family, ends[1]))[raw.free] / 2, np.inf
    for factor in map(raw.centred_form, factors_of(raw.ratio(node).top)):
        sampled = Coefficients([factor, *(factor.derivative(axis) for axis in range(len(point)))], len(point), clock)
        value, *slopes = sampled.at(point[None])[0]
        if (distance := abs(value) / (np.abs(slopes).sum() + TINY)) < best:
            best, gradient[raw.free] = distance, slopes
    return gradient


def shares(family: Family, point: Array, gradient: Array) -> dict[str, float]:
    """By label, greatest first. Where the gradient is 0, as at an isolated failure, the ends share alike."""
    at_end = (abs(point) >= AT_END * abs(point).max(initial=0)) & (point != 0)
    weights = abs(gradient * point) * at_end
    if not np.isfinite(weights.sum()) or not weights.any():
        weights = at_end * np.isin(np.arange(len(point)), family.active) * 1.0
    order = np.argsort(-weights, kind="stable")
    return {family.labels[i]: float(weights[i] / weights.sum()) for i in order if weights[i] > 0}


def pull_on_score(family: Family, score: Score, member: Point) -> tuple[Array, Array]:
    """A member's place in the cube, and there the gradient of a score."""
    cube, values = Cube(family), floats([member])[0]
    offsets = (values - cube.centre) * cube.moving
    offsets[cube.phases] = 0
    point = offsets / (np.where(offsets < 0, cube.centre - cube.lo, cube.hi - cube.centre) + TINY)
    point[(values <= cube.least) | (values >= cube.most)] = 0  # an interval that has reached its limit grows no more
    start = values - NUDGE * offsets  # just inside, where the member is still stable
    scores = score(np.vstack([start, start - NUDGE * np.diag(offsets)]))
    return point, (scores[0] - scores[1:]) / (point + TINY)
