"""A map's cells as logarithmic axes show them. The lowest decade is little of a range, but much of its picture."""

import heapq
import math
from fractions import Fraction

from flint import fmpq

from ...arithmetic.axes import place_on_axis, spans_decades
from ...arithmetic.numbers import approximate, exact, fraction, rounded
from ...checker.algebra.numbers import ZERO, Box, Span
from ...checker.rules.covers import Split, halves
from ...model.budget import Budget
from ...ranges.cells import middle_cut
from .charts import Chart, Way

PICTURE_GAP = fmpq(1, 20)  # of the picture may stay undecided in any case: that is a thin line along the boundary
MOST_CELLS = 300  # that are added for the picture's sake
WIDE = 1.2  # the root of a ratio of ends, below which the arithmetic mean is as good
MOST_SLENDER = 4  # a cell is cut across its long side once that is so many times the short one


def _geometric_cut(span: Span) -> fmpq:
    """A short number near the geometric mean of two ends of one sign."""
    near, far = sorted(span, key=abs)
    step = math.sqrt(approximate(far / near))
    return rounded(near * exact(step), 2) if step > WIDE else middle_cut(span)


class DrawnChart(Chart):
    """It goes on with another chart's cells, and measures each by its share of the picture."""

    def __init__(self, chart: Chart) -> None:
        vars(self).update(vars(chart))
        self.waiting = sorted((-self._share(self.boxes[path]), path) for _, path in chart.waiting)
        self.undecided = -sum((size for size, _ in self.waiting), ZERO)

    def _sides(self, box: Box) -> list[Fraction]:
        spans = (map(fraction, (*span, *whole)) for span, whole in zip(box, self.whole, strict=True))
        return [place_on_axis(b, lo, hi) - place_on_axis(a, lo, hi) for a, b, lo, hi in spans]

    def _share(self, box: Box) -> fmpq:
        return exact(math.prod(self._sides(box), start=Fraction(1)))

    def _cut(self, path: Way, axis: int) -> None:
        box = self.boxes[path]
        sides = self._sides(box)
        axis = axis if sides[axis] * MOST_SLENDER > max(sides) else sides.index(max(sides))
        place = (_geometric_cut if spans_decades(*map(fraction, self.whole[axis])) else middle_cut)(box[axis])
        self.nodes[path] = Split(axis, place)
        for k, half in enumerate(halves(box, axis, place)):
            self.nodes[*path, k], self.boxes[*path, k] = None, half
            heapq.heappush(self.waiting, (-self._share(half), (*path, k)))


def sharpen(chart: Chart, gap: fmpq, budget: Budget) -> None:
    """Decide more of the chart's cells, until little of its picture is undecided too."""
    if any(spans_decades(*map(fraction, span)) for span in chart.whole):
        drawn, most = DrawnChart(chart), len(chart.nodes) + 2 * MOST_CELLS
        while drawn.undecided > max(gap, PICTURE_GAP) and len(drawn.nodes) < most and drawn.advance(budget):
            pass
