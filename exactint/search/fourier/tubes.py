"""The tubes of checker/problem/steps/fourier.py in floats, for many cells at once; change the two together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arithmetic.numbers import approximate
from ...checker.problem.steps.envelopes import Envelope, StepDemand
from ...checker.problem.steps.fourier import Grid, Statics
from ..floats import TINY, Array
from ..forms import lemmas
from ..forms.enclosures import Cells, Enclosures, Plan, either
from ..forms.lemmas import Affine, Form
from .rooms import Clocks, Rooms, between, rooms

SPARE = 1e-6  # of a tube's width and size, by which the checker's may be greater
WIDEST = 0.995  # of a divisor's centre: one that may differ by more is taken to have no bound


class Part(NamedTuple):
    """The terms from `first` on, as enclosed on cells that hold this one, and in this one's coordinates."""

    first: int
    course: Array
    error: float
    bend: float


class Cell(NamedTuple):
    lo: Array
    hi: Array
    outer: Part


class Rows(NamedTuple):
    """Numbers on cells: a centre and the slopes along the axes, and how far each may be from those."""

    affine: Array
    error: Array
    greatest: Array
    blame: Array  # of the error, or of having no enclosure, where the error is infinite


class Look(NamedTuple):
    """At one cell."""

    terms: Rows  # each with its weight in the series
    bends: Array
    room: float  # the cell is clear where this is above 0
    error: float  # the part of what takes the room that cuts would lessen
    blame: Array
    slopes: Array  # of the loss of room
    mismatch: Array  # what is lost along each axis, as the worst time and the worst response are not one member's


def quotient(top: Form, bottom: Form) -> tuple[Affine, Array, Array]:
    """With the radius about it, and the blame on the cells where the divisor may be 0."""
    if bottom.factor is None:
        found = lemmas.in_gauge(top, bottom.level, bottom.exponent)
        return found, np.zeros(len(found.centre)), np.zeros(found.blame.shape)
    centre = bottom.factor.centre + TINY
    a = lemmas.in_gauge(top, bottom.level + np.log(centre), bottom.exponent)
    u = lemmas.scaled(bottom.factor._replace(centre=0 * centre), 1 / centre)
    U, shares = lemmas.greatest(u), lemmas.reach(u.slopes)[1]
    fault = (shares + u.blame + TINY) * ~(U < WIDEST)[:, None]
    U = np.where(U < WIDEST, U, 0)
    r = lemmas.scaled(lemmas.added(a._replace(centre=0 * centre), lemmas.scaled(u, -a.centre)), 1 / (1 - U * U) + 0j)
    radius = lemmas.greatest(r) * U
    blame = r.blame + (shares + lemmas.reach(r.slopes)[1]) * radius[:, None] / 2
    return Affine(a.centre + r.centre, r.slopes, r.error, blame), radius, fault


class Tubes:
    def __init__(self, statics: Statics, demand: StepDemand, grid: Grid, count: int, margins: Array) -> None:
        """`margins` are those of the checker's series at each time."""
        self.statics, self.demand, self.plan, self.margins = statics, demand, Plan(statics.goal), margins
        self.n, self.even = len(statics.axes), self.plan.even[:-1]
        T, self.shift, start, end = map(approximate, (*grid[:2], grid.start, grid.end))
        self.time, h = np.linspace(start, end, grid.last - grid.first + 1), approximate(grid.step)
        discrete = statics.response.discrete
        self.heights = (2 * np.arange(count) + 1) / T
        s = self.shift + 1j * np.pi * self.heights
        self.kernel, self.weights = np.exp(self.time[:, None] * s), 2 / (T * (-np.expm1(-s) if discrete else s))
        self.bends = np.minimum((abs(s) * h) ** 2 / 8, 2) * (not discrete or h > 1)
        self.growth, q = np.exp(self.shift * self.time + abs(self.shift) * h), np.exp(-self.shift * T)
        self.closed = np.array([q, 1]) / (1 + q)
        spans = np.array([[approximate(end) for end in statics.response.box[k]] for k in statics.axes])
        lo, hi = spans.reshape(-1, 2).T
        self.whole = Cell(lo, hi, Part(count, np.zeros((len(self.time), self.n + 1)), 0, 0))

    def _near(self, forms: Enclosures, k: int) -> tuple[Affine, Array, Array]:
        """The quotient of two of the goal's terms, from the one with some number."""
        ((top,), first), ((bottom,), second) = (forms.forms(table, forms.width) for table in self.plan.ways[k:][:2])
        found, radius, fault = quotient(top, bottom)
        return found, radius, np.asarray(either([fault, first, second]))

    def _rows(self, forms: Enclosures, x: Affine, radius: Array, fault: Array) -> Rows:
        others = lemmas.corner(x.slopes[:, self.n :])
        error, failed = abs(x.error + others.sum(axis=1)) + radius, fault.any(axis=1)
        failed |= ~np.isfinite(error + x.centre + x.slopes.sum(axis=1))
        blame = x.blame.copy()
        blame[:, self.n :] += lemmas.extent(others)
        blame = forms.traced(np.nan_to_num(np.where(failed[:, None], fault, blame)), np.arange(len(error)))[:, : self.n]
        blame *= (np.where(failed, 1, error) / (blame.sum(axis=1) + TINY))[:, None]
        affine = np.where(failed[:, None], 0, np.column_stack([x.centre, x.slopes[:, : self.n]]))
        greatest = np.where(failed, 0, lemmas.greatest(x) + radius)
        return Rows(affine, np.where(failed, np.inf, error), greatest, np.nan_to_num(blame))

    def _ends(self, forms: Enclosures, k: int) -> tuple[Array, Array, Array]:
        """The least and the greatest of a real term, and about its slopes."""
        (form,), _ = forms.forms(self.plan.ways[k], forms.width)
        factor, size = lemmas.factor_of(form), np.exp(form.level.real)
        spread, growth = (lemmas.reach(factor.slopes)[0] + factor.error).real, np.exp(abs(form.exponent.real).sum(1))
        least, most = np.maximum(abs(factor.centre) - spread, 0) / growth, (abs(factor.centre) + spread) * growth
        slopes = (np.exp(form.level)[:, None] * (factor.slopes + factor.centre[:, None] * form.exponent)).real
        return size * least * (1 - SPARE), size * most * (1 + SPARE), slopes[:, : self.n]

    def _enclosed(self, cells: Sequence[Cell]) -> tuple[Rows, list[Rows], Clocks, Array]:
        """The terms of all cells in turn. Then by cell: G(0) and F, the clocks, and the slopes of those."""
        counts = [cell.outer.first for cell in cells]
        ks, firsts = np.concatenate([np.arange(count) for count in counts]), np.cumsum([0, *counts[:-1]])
        lo, hi = (
            np.column_stack([np.repeat([cell[k] for cell in cells], counts, 0), self.heights[ks]]) for k in (0, 1)
        )
        forms = Enclosures(self.plan, Cells(lo, hi, 0 * lo))
        value, radius, fault = self._near(forms, len(self.plan.ways) - 2)
        guard = forms.forms(self.plan.guards, forms.width)[1] if self.plan.goal.guards else None
        rows, weights = self._rows(forms, value, radius, fault if guard is None else fault + guard), self.weights[ks]
        statics = [Rows(*(part[firsts] for part in self._rows(forms, *self._near(forms, k)))) for k in (0, 2)]
        sizes = abs(weights)
        terms = Rows(
            rows.affine * weights[:, None], rows.error * sizes, rows.greatest * sizes, rows.blame * sizes[:, None]
        )
        scale, lateness = ([part[firsts] for part in self._ends(forms, k)] for k in (4, 5))
        slowest, fastest, earliest, latest = (end[:, None] for end in (*scale[:2], *lateness[:2]))
        clocks = Clocks(slowest, fastest, earliest, latest, self.statics.response.discrete)
        return terms, statics, clocks, np.stack([scale[2], lateness[2]], axis=1)

    def looks(self, cells: Sequence[Cell]) -> list[Look]:
        terms, statics, clocks, leans = self._enclosed(cells)
        ends = np.cumsum([cell.outer.first for cell in cells])[:-1]
        own = [Rows(*parts) for parts in zip(*(np.split(part, ends) for part in terms), strict=True)]
        bends = [rows.greatest * self.bends[: len(rows.error)] for rows in own]
        fixed, given, _, blames = (np.stack(parts, axis=1) for parts in zip(*statics, strict=True))
        courses = np.array([self.course(cell, rows, 0) for cell, rows in zip(cells, own, strict=True)])
        courses += (self.closed @ fixed.real)[:, None]
        errors = np.array([rows.error.sum() for rows in own])
        failed = ~np.isfinite(errors + given.sum(axis=1))
        errors, blurs = np.where(failed, 0, errors), np.where(failed[:, None], 0, given)
        radii = errors + [
            cell.outer.error + cell.outer.bend + bend.sum() for cell, bend in zip(cells, bends, strict=True)
        ]
        widths = abs(courses[..., 1:]).sum(axis=2) + (blurs @ self.closed)[:, None] + radii[:, None] * self.growth
        widths = (widths + self.margins) * (1 + SPARE) + SPARE**2 * abs(courses[..., 0])
        found = rooms(self.demand, self.time, courses[..., 0] - widths, courses[..., 0] + widths, clocks, self.shift)
        slopes, mismatch = self._leaning(found, courses, clocks, leans)
        looks = []
        for k, rows in enumerate(own):
            if failed[k]:
                lost = np.vstack([rows.blame[np.isinf(rows.error)], blames[k, np.isinf(given[k])]])
                blame = (lost / (lost.sum(axis=1, keepdims=True) + TINY)).sum(axis=0)
                room = np.inf if found.room[k] == np.inf else -np.inf
                looks.append(Look(rows, bends[k], room, np.inf, blame, 0 * slopes[k], 0 * slopes[k]))
            else:
                closed = self.closed * np.exp(-self.shift * found.times[k, -1])
                error, blame = errors[k] + closed @ blurs[k], rows.blame.sum(axis=0) + closed @ blames[k]
                looks.append(Look(rows, bends[k], found.room[k], error, blame, slopes[k], mismatch[k]))
        return looks

    def course(self, cell: Cell, rows: Rows, first: int) -> Array:
        """Of the terms from some first one on."""
        return np.asarray(cell.outer.course + (self.kernel[:, first : cell.outer.first] @ rows.affine[first:]).real)

    def _leaning(self, found: Rooms, courses: Array, clocks: Clocks, leans: Array) -> tuple[Array, Array]:
        """The rule takes each of these at its worst on a cell: the response at one or two times, and the clock."""
        count, h = len(courses), self.time[1] - self.time[0]
        nodes = np.clip(np.round((found.times - self.time[0]) / h).astype(int), 0, len(self.time) - 1)
        parts = courses[np.arange(count)[:, None], nodes, 1:] * found.signs[..., None]
        rises = [between(self.time, courses[..., 0], found.times + side * h) for side in (-1, 1)]
        steepness, stretch = (rises[1] - rises[0]) / (2 * h), leans[:, 0] / (clocks.slowest + clocks.fastest) * 2
        when = found.times[:, -1:]
        if isinstance(self.demand, Envelope):
            first, last = clocks.times(self.demand)
            moves = when * stretch - clocks.slowest * leans[:, 1]
            # Where a member's own times leave out the worst one, the room is lost for nothing.
            span = (abs(moves).sum(axis=1, keepdims=True) + TINY) * 2
            side = np.where(when - first < span, -1, 0) * (self.demand.start > 0) + np.where(last - when < span, 1, 0)
            pull = np.maximum(abs(steepness), np.maximum(-found.room[:, None], 0) * np.exp(self.shift * when) / span)
            clock = side * pull * moves
        else:
            parts[:, 0] *= np.clip(abs(steepness[:, 1:] / (steepness[:, :1] + TINY)), 0, 10)
            clock = -abs(steepness[:, 1:]) * (when - found.times[:, :1]) * stretch
        parts = np.nan_to_num(np.concatenate([parts, clock[:, None]], axis=1) * np.exp(-self.shift * when)[..., None])
        return parts.sum(axis=1), abs(parts).sum(axis=1) - abs(parts.sum(axis=1))

    def halves(self, cell: Cell, axis: int, place: float) -> list[Cell]:
        """The lower one first."""
        found, ends = [], np.array([cell.lo[axis], place, cell.hi[axis]])
        x = ends if self.even[axis] else np.log(abs(ends))
        for k in (0, 1):
            lo, hi, course = cell.lo.copy(), cell.hi.copy(), cell.outer.course.copy()
            lo[axis], hi[axis] = ends[k : k + 2]
            course[:, 0] += course[:, axis + 1] * (x[k] + x[k + 1] - x[0] - x[2]) / (x[2] - x[0])
            course[:, axis + 1] *= (x[k + 1] - x[k]) / (x[2] - x[0])
            found.append(Cell(lo, hi, cell.outer._replace(course=course)))
        return found
