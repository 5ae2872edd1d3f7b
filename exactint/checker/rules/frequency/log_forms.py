"""That a sweep's inequality holds everywhere, by logarithmic affine forms on the formulas as they are written.

Theorem. problem/frequency/goals.py turns the sweep into inequalities, any one of which is enough on a cell. Divide one
by exp(a.t), the exponential of its side that is one number. All its terms are then affine in t, up to their errors.

- For a direction l of length 1, |large| >= Re(l* large). What is left after the sizes are taken off is affine and real,
  and is positive on the cell if the lower end of its enclosure is.
- A matrix keeps its singular values in other orthonormal bases, and when each row and each column is turned by a phase
  of its own. The greatest is at least the size of the first entry.
  It is below r if the matrix with r - |F_ii| on its diagonal and -max(|F_ij|, |F_ji|) elsewhere is positive definite.
- For r < 1 the logarithm maps the disc |w - 1| <= r onto a convex set, within asin(r) of the real axis. Its farthest
  point along l has the imaginary part y = asin(r Im l), and the real part log(cos y + r Re l). A ratio is outside the
  disc if its logarithm lies beyond that point along l, and comes near none of the set's copies 2 pi i away.

A cover is a tree of cuts in preorder, lower half first. A tilt replaces a cell by one that holds it.
"""

from collections.abc import Iterator, Sequence
from itertools import chain

from flint import acb, acb_mat, arb, fmpq

from ...algebra.numbers import definite, index, precise
from ...enclosures.inequalities import BITS, Cell, Enclosures, Goal, Inequality, Reach, is_logarithmic
from ...enclosures.log_forms import (
    Affine,
    Form,
    absolute,
    added,
    constant,
    gauge_of,
    in_gauge,
    phase_gauges,
    real_part,
    scaled,
    size,
    values,
)
from ...limits import Clock, Invalid, need
from ...problem.frequency.goals import goal_of
from ...problem.frequency.zero_exclusion import Sweep
from ...records import Listed
from ..covers import Split

Direction = tuple[int, int]  # a complex number, of any length but 0
Basis = Sequence[Sequence[Direction]]  # vectors that are made orthonormal in turn


class Tilt(Listed):
    """From here on, the open axis is that of the number over these powers of the sizes of variables."""

    rule = "tilt"
    exponents: Sequence[tuple[int, fmpq]]
    lo: fmpq
    hi: fmpq

    def applied(self, goal: Goal, cell: Cell) -> Cell:
        (lo, hi), tilt = cell.spans[goal.open_axis], dict(self.exponents)
        need(hi is not None and lo > 0 and self.lo > 0, "a tilt needs a span that is finite and above 0")
        assert hi is not None
        least, most = arb(lo), arb(hi)
        for axis in tilt.keys() | cell.tilt.keys():
            need(axis in goal.axes and axis != goal.open_axis and axis not in goal.even, "a tilt names no variable")
            need(is_logarithmic(cell.spans[axis]), "a tilt needs variables of one sign")
            change = arb(cell.tilt.get(axis, fmpq(0)) - tilt.get(axis, fmpq(0)))
            first, second = (abs(arb(end)) ** change for end in cell.spans[axis] if end is not None)
            least, most = least * first.min(second), most * first.max(second)
        need(self.lo <= least and most <= self.hi, "a tilted cell does not hold the cell that it replaces")
        return Cell([(self.lo, self.hi) if k == goal.open_axis else span for k, span in enumerate(cell.spans)], tilt)


def _unit(direction: Direction) -> acb:
    return acb(*direction) / abs(acb(*direction))


def _along(terms: Sequence[Form], gauge: acb_mat, direction: Direction) -> Affine:
    """Its real part holds a number that is at most the size of the terms' sum, over that of exp(gauge.t)."""
    back = _unit(direction).conjugate()
    return added(in_gauge(term, gauge, back) for term in terms)


def _less(x: Form, gauge: acb_mat) -> Affine:
    """-|x / exp(gauge.t)|."""
    return in_gauge(absolute(x), real_part(gauge), -1)


def _lowest(*parts: Affine) -> arb:
    return values(added(parts)).real.lower()


class Clear(Listed):
    """An inequality between numbers."""

    rule = "clear"
    way: int
    direction: Direction

    def check(self, forms: Enclosures) -> None:
        way = forms.goal.ways[index(self.way, len(forms.goal.ways))]
        large, *others = way.entries
        need(sum(map(len, way.large)) == 1 and sum(map(len, way.small)) <= 1, "a matrix needs bases")
        terms = list(map(forms.term, large))
        gauge = gauge_of(terms)
        sizes = [_less(forms.entry(entry), gauge) for entry in others]
        need(_lowest(_along(terms, gauge, self.direction), *sizes) > 0, "a cell is not clear of 0")


def _orthonormal(basis: Basis, count: int) -> list[list[acb]]:
    """By the process of Gram and Schmidt."""
    need(len(basis) == count and all(len(vector) == count for vector in basis), "a basis has the wrong size")
    found: list[list[acb]] = []
    for given in basis:
        vector = [acb(*entry) for entry in given]
        for earlier in found:
            along = sum(a.conjugate() * b for a, b in zip(earlier, vector, strict=True))
            vector = [b - along * a for a, b in zip(earlier, vector, strict=True)]
        length = sum((abs(entry) * abs(entry) for entry in vector), arb(0)).sqrt()
        need(length > 0, "a basis is singular")
        found.append([entry / length for entry in vector])
    return found


class Bases(Listed):
    """An inequality with a matrix on one side."""

    rule = "bases"
    way: int
    direction: Direction
    left: Basis
    right: Basis

    def scaling(self, goal: Goal, way: Inequality, height: int, width: int) -> list[acb]:
        """What each entry is multiplied by, row by row."""
        return [acb(1)] * (height * width)

    def check(self, forms: Enclosures) -> None:
        way = forms.goal.ways[index(self.way, len(forms.goal.ways))]
        below = sum(map(len, way.large)) == 1
        matrix, ((number,),) = (way.small, way.large) if below else (way.large, way.small)
        terms = list(map(forms.term, number))
        gauge, left, right = (
            gauge_of(terms),
            _orthonormal(self.left, len(matrix)),
            _orthonormal(self.right, len(matrix[0])),
        )
        scales = self.scaling(forms.goal, way, len(matrix), len(matrix[0]))
        inside = [list(map(forms.entry, row)) for row in matrix]
        gauges = (real_part(gauge) + phase for phase in chain(*phase_gauges(inside)))
        entries = list(map(in_gauge, chain(*inside), gauges, scales))
        perturbations = [_less(forms.term(term), gauge) for term in way.perturbations]

        def turned(i: int, j: int, back: acb | int = 1) -> Affine:
            if i >= len(left) or j >= len(right):
                return constant(acb(0), gauge)
            return added(map(scaled, entries, (a.conjugate() * b * back for a in left[i] for b in right[j])))

        if not below:
            first = turned(0, 0, _unit(self.direction).conjugate())
            need(_lowest(first, _less(forms.entry(number), gauge), *perturbations) > 0, "a cell is not clear of 0")
            return
        large, count = _along(terms, gauge, self.direction), max(len(left), len(right))
        gap = acb_mat(count, count)
        for i in range(count):
            gap[i, i] = _lowest(large, scaled(size(turned(i, i)), arb(-1)), *perturbations)
            for j in range(i):
                gap[i, j] = gap[j, i] = -max(values(turned(i, j)).abs_upper(), values(turned(j, i)).abs_upper())
        need(definite(gap), "a cell is not clear of 0")


class Scaled(Bases):
    """The same for D M / D, where the goal allows a scaling. A perturbation would be scaled too, so there is none."""

    rule = "scaled"
    diagonal: Sequence[int]

    def scaling(self, goal: Goal, way: Inequality, height: int, width: int) -> list[acb]:
        need(goal.scalable and not way.perturbations, "the matrix may not be scaled")
        need(len(self.diagonal) == height == width and min(self.diagonal) > 0, "a scaling is not positive")
        return [acb(fmpq(a, b)) for a in self.diagonal for b in self.diagonal]


class Apart(Listed):
    """The goal's ratio is outside its disc."""

    rule = "apart"
    direction: Direction

    def check(self, forms: Enclosures) -> None:
        if forms.goal.ratio is None:
            raise Invalid("the goal has no ratio")
        quotient, common, exact = forms.goal.ratio
        need(forms.logarithm(common).centre.is_finite(), "a cell is not clear of 0")
        logarithm, radius, unit = forms.logarithm(quotient), arb(exact), _unit(self.direction)
        turns = (logarithm.centre.imag.mid() / (2 * arb.pi()) + fmpq(1, 2)).mid().floor()
        logarithm = Affine(logarithm.centre - acb(0, 2 * arb.pi() * turns), logarithm.slopes)
        need(abs(values(logarithm).imag) < 2 * arb.pi() - radius.asin(), "a phase makes a whole turn")
        angle = (radius * unit.imag).asin()
        farthest = unit.real * (angle.cos() + radius * unit.real).log() + unit.imag * angle
        need(_lowest(scaled(logarithm, unit.conjugate())) > farthest, "a cell is not clear of 0")


FormLeaf = Clear | Bases | Scaled | Apart
FormCover = Sequence[Split | Tilt | FormLeaf]


def leaves_of(goal: Goal, cover: FormCover, clock: Clock) -> Iterator[tuple[Cell, FormLeaf]]:
    """Read to the end, their cells cover the goal's box. Call it within `precise`."""
    stack = [Cell(goal.box, {})]
    halves: dict[object, tuple[Reach, Reach, Reach]] = {}  # a span that is cut alike again gives the very same halves
    for node in cover:
        clock.tick()
        need(stack, "a cover has a node too many")
        cell = stack.pop()
        if isinstance(node, Split):
            whole = cell.spans[index(node.axis, len(cell.spans))]
            if (key := (id(whole), node.place.p, node.place.q)) not in halves:
                lo, hi = whole
                need(lo < node.place and (hi is None or node.place < hi), "a cut lies outside its cell")
                halves[key] = whole, (node.place, hi), (lo, node.place)
            for span in halves[key][1:]:
                stack.append(Cell([*cell.spans[: node.axis], span, *cell.spans[node.axis + 1 :]], cell.tilt))
        elif isinstance(node, Tilt):
            stack.append(node.applied(goal, cell))
        else:
            yield cell, node
    need(not stack, "a cover leaves a cell out")


def check_leaf(forms: Enclosures, cell: Cell, leaf: FormLeaf) -> None:
    forms.move_to(cell)
    for guard in forms.goal.guards:
        forms.term(guard)
    leaf.check(forms)


class LogForms(Listed):
    rule = "forms"
    order: Sequence[int]  # of the variables, where a determinant is nested
    aliases: int  # on each side, of a plant behind a hold
    cover: FormCover

    def check(self, sweep: Sweep, clock: Clock) -> None:
        forms = Enclosures(goal_of(sweep, self.order, self.aliases, clock))
        with precise(BITS):
            for cell, leaf in leaves_of(forms.goal, self.cover, clock):
                check_leaf(forms, cell, leaf)
