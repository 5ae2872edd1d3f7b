"""A step response on a cell, as a damped Fourier series of its transfer function.

Let every pole of G lie to the left of -α, and let the response y be within M exp(-αt) of its final value G(0). Take a
period T and a shift σ > -α. With s_k = σ + iπ (2k + 1) / T and c_k = 2 H(s_k) / (T s_k), the series

    S(t) = Re (the sum over k >= 0 of c_k exp(s_k t))

is, for 0 <= t <= T, the sum over m >= 0 of (-q)^m (y(t + mT) - F), where q = exp(-σT). That is Poisson's summation
formula. The constants add up in closed form, so

    y(t) = S(t) + (G(0) q + F) / (1 + q),

to within the *aliases* M exp(-αt) p / (1 - p), where p = exp(-(σ + α) T). Both sides are analytic in σ, so it may be
negative. The first terms of S are enclosed as affine values. Between two times h apart, each is within
|c_k| exp(σt) min(2, |s_k h|^2 / 8) of its chord, with the greater exp(σt) of the two.

The others, the *tail*, are at most exp(σt) times the sum of their |c_k|. Summed by parts, they are also at most exp(σt)
times the sum of their |c_(k+1) - c_k|, over sin(πt / T). That is far less where the response has a kink at the step.

In discrete time the same holds at whole t < T, for an even T, with F = 0, with k < T / 2, and with 1 - exp(-s_k) in
place of the s_k that divides.
"""

from collections.abc import Sequence
from typing import NamedTuple

from flint import acb, acb_mat, arb, arb_mat, fmpq

from ...enclosures.graphs import UNITY
from ...enclosures.inequalities import Cell, Enclosures, Reach
from ...enclosures.log_forms import UNIT, values
from ...enclosures.quotients import Near, near, parted
from ...limits import Clock, need
from .envelopes import Tube
from .responses import StepResponse, listing
from .sampled_responses import SampledResponse

MOST_KEPT = 400_000  # entries of the kernels that are kept for later cells
Spans = Sequence[Reach]
Response = StepResponse | SampledResponse


class Decay(NamedTuple):
    """α and M."""

    rate: fmpq
    height: arb

    def at(self, time: fmpq) -> arb:
        return self.height * arb(-self.rate * time).exp()


class Tail(NamedTuple):
    """Bounds on those two sums."""

    size: arb
    change: arb | None = None


class Grid(NamedTuple):
    """A series' T and σ. It is summed at the times j T / samples, from the first j to the last."""

    period: fmpq
    shift: fmpq
    samples: int
    first: int
    last: int

    @property
    def step(self) -> fmpq:
        return self.period / self.samples

    @property
    def start(self) -> fmpq:
        return self.first * self.step

    @property
    def end(self) -> fmpq:
        return self.last * self.step

    def height(self, k: int) -> fmpq:
        """Of s_k, over π."""
        return (2 * k + 1) / self.period


class Part(NamedTuple):
    """The sum of some terms of S on a cell, over exp(σt). Its row for each time has a centre and the slopes. The
    radius holds their errors, and how far they stray from their chords."""

    spans: Spans
    course: arb_mat
    radius: arb


class Statics:
    """The terms of a response that do not depend on the frequency, on one cell after another."""

    def __init__(self, response: Response, shift: fmpq | None = None) -> None:
        """With a shift, the goal also holds the response on that line."""
        self.response = response = response.fresh()
        self.final, self.feedthrough = parted(response.final), parted(response.feedthrough)
        rest, guards = (UNITY, ()) if shift is None else response.along(shift)
        self.line = parted(rest)
        others = [response.scale, response.lateness, *response.divisors]
        self.goal = listing(response.graph, response.box, [*self.final, *self.feedthrough, *others, *self.line], guards)
        self.axes = [axis for axis in self.goal.axes if axis != self.goal.open_axis]  # they have the first coordinates


class Series:
    """All of it must run inside `precise`."""

    def __init__(self, statics: Statics, grid: Grid, decay: Decay, tail: Tail, clock: Clock) -> None:
        self.statics, self.grid, self.clock, self.forms = statics, grid, clock, Enclosures(statics.goal)
        self.count = len(statics.axes)
        self.times = [j * grid.step for j in range(grid.first, grid.last + 1)]
        self.others = acb_mat([[UNIT * (k >= self.count)] for k in range(statics.goal.width)])
        self.corners = arb_mat([[1], *[[UNIT]] * self.count])
        self.heights: dict[int, Reach] = {}  # the very same spans each time, so that the forms of atoms are kept
        self.kernels: dict[tuple[int, int], list[arb_mat]] = {}
        shift, h = grid.shift, grid.step
        self.gap = fmpq(0) if statics.response.discrete and h == 1 else h  # no time lies between two samples
        q, p = arb(-shift * grid.period).exp(), arb(-(shift + decay.rate) * grid.period).exp()
        self.sizes = [arb(shift * t).exp() for t in self.times]
        self.closed = arb_mat([[q / (1 + q) / size, 1 / (1 + q) / size] for size in self.sizes])
        turns = [arb.sin_cos_pi_fmpq(fmpq(k, grid.samples)) for k in range(2 * grid.samples)]
        self.sines, self.cosines = zip(*turns, strict=True)
        # Each time stands for the steps on both sides of it.
        self.growth = [arb(shift * t + abs(shift) * h).exp() for t in self.times]
        self.margins = [
            self._tail(tail, j) * growth + decay.at((j - 1) * h) * p / (1 - p)
            for j, growth in enumerate(self.growth, grid.first)
        ]

    def _tail(self, tail: Tail, j: int) -> arb:
        if tail.change is None or not 1 < j < self.grid.samples - 1:
            return tail.size
        return tail.size.min(tail.change / self.sines[j - 1].min(self.sines[j + 1]))

    def point(self, k: int) -> acb:
        return acb(self.grid.shift, arb.pi() * self.grid.height(k))

    def _kernel(self, first: int, last: int) -> list[arb_mat]:
        """The imaginary and the real part of exp(s_k t) / exp(σt)."""
        if (first, last) not in self.kernels:
            if sum(b - a for a, b in self.kernels) * len(self.times) > MOST_KEPT:
                self.kernels = {}
            grid, odd = self.grid, range(2 * first + 1, 2 * last, 2)
            places = [j * k % (2 * grid.samples) for j in range(grid.first, grid.last + 1) for k in odd]
            self.kernels[first, last] = [
                arb_mat(len(self.times), len(odd), [wave[k] for k in places]) for wave in (self.sines, self.cosines)
            ]
        return self.kernels[first, last]

    def move_to(self, spans: Spans, k: int = 0) -> None:
        if k not in self.heights:
            self.heights[k] = self.grid.height(k), self.grid.height(k)
        self.forms.move_to(Cell([*spans[:-1], self.heights[k]], {}))

    def _row(self, x: Near) -> tuple[list[acb], arb]:
        """A centre and the slopes along the axes, and how far the number may be from those."""
        (centre, slopes), middle = x.affine, x.affine.centre.mid()
        error = (centre - middle + (slopes * self.others)[0, 0]).abs_upper() + x.radius
        return [middle, *slopes.entries()[: self.count]], error

    def part(self, spans: Spans, first: int, last: int) -> Part:
        """The terms from the first to before the last."""
        grid, rows, radius = self.grid, [], arb(0)
        for k in range(first, last):
            self.clock.tick()
            self.move_to(spans, k)
            for guard in self.forms.goal.guards:
                self.forms.term(guard)
            s, rest = self.point(k), near(self.forms, self.statics.line)
            (row, error), greatest = self._row(rest), values(rest.affine).abs_upper() + rest.radius
            weight = 2 / (grid.period * (-(-s).expm1() if self.statics.response.discrete else s))
            radius += (error + greatest * ((abs(s) * self.gap) ** 2 / 8).min(arb(2))) * abs(weight)
            rows.append([entry * weight for entry in row])
        (imaginary, real), terms = self._kernel(first, last), acb_mat(rows)
        return Part(spans, real * terms.real - imaginary * terms.imag, radius)

    def joined(self, inner: Part, outer: Part | None) -> Part:
        """The sum of two parts, where the cell of the outer one holds that of the inner."""
        if outer is None:
            return inner
        change = arb_mat(self.count + 1, self.count + 1)
        change[0, 0] = 1
        for k, axis in enumerate(self.statics.axes, 1):
            change[k, 0], change[k, k] = self._within(axis, inner.spans[axis], outer.spans[axis])
        return Part(inner.spans, inner.course + outer.course * change, inner.radius + outer.radius)

    def _within(self, axis: int, inner: Reach, outer: Reach) -> tuple[arb, arb]:
        """The outer span's coordinate is the first number plus the second times the inner one's."""
        if inner == outer:
            return arb(0), arb(1)
        a, b, lo, hi = (arb(x) if axis in self.statics.goal.even else abs(arb(x)).log() for x in (*inner, *outer))
        return (a + b - lo - hi) / (hi - lo), (b - a) / (hi - lo)

    def tube(self, whole: Part) -> Tube:
        """From all the terms that are enclosed."""
        self.move_to(whole.spans)
        statics = [self._row(near(self.forms, parts)) for parts in (self.statics.final, self.statics.feedthrough)]
        rows = arb_mat([[row[0].real + error * UNIT, *(x.real for x in row[1:])] for row, error in statics])
        sums = ((whole.course + self.closed * rows) * self.corners).entries()
        found = [
            ball * size + (whole.radius * growth + margin) * UNIT
            for ball, size, growth, margin in zip(sums, self.sizes, self.growth, self.margins, strict=True)
        ]
        need(all(ball.is_finite() for ball in found), "a cell is too wide to enclose a response")
        return Tube(self.grid.start, self.grid.step, found)
