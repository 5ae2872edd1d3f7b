"""Overshoot and settling time of every member, at every time.

Theorem. On a cell, the error of the step response is a polynomial in the parameters, give or take a remainder;
problem/steps/transients.py derives both. Between two times that polynomial keeps within a bounded distance of its
chord, and at each of them within its Bernstein coefficients. After the last time, its energy bounds it.
"""

from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

from flint import arb, fmpq

from ...algebra.caching import cached_property
from ...algebra.numbers import Box, precise
from ...enclosures.taylor_models import controls_of
from ...limits import Clock, Invalid, need
from ...problem.family import Family
from ...problem.steps.requirements import StepBound
from ...problem.steps.transients import PRECISIONS, Course, ErrorSeries
from ...records import Listed
from ..covers import Split, cells
from ..domain import Defined

MAX_DOUBLINGS = 60  # of the unit of time


class Margins:
    """How much room a cell's response leaves to its bound. All of it must run inside `precise`."""

    def __init__(self, series: ErrorSeries, bound: StepBound, rate: fmpq, cuts: Sequence[fmpq], unit: fmpq) -> None:
        self.series, self.bound, self.rate, self.unit = series, bound, rate, unit
        self.shares = series.remainder(rate, cuts, bound.start)
        self.remainder = sum(self.shares.values(), arb(0))
        self.reached: dict[int, arb] = {}

    @cached_property
    def course(self) -> Course:
        return Course(self.series, self.bound.start, self.unit)

    def allowed(self, j: int) -> arb:
        """The bound, less the remainder from this time on."""
        return self.bound.level - self.remainder * self.series.decay(self.rate, self.bound.start + j * self.unit)

    def stays_under(self, j: int, level: arb) -> bool:
        """Whether the series is under a level at this time: from above for the overshoot, and otherwise in size."""
        values, one_sided = self.course.values(j), self.bound.claim == "overshoot"
        centre = values.get(0, arb(0))
        if sum((abs(c) for m, c in values.items() if m), centre if one_sided else abs(centre)) < level:
            return True
        if j not in self.reached:
            controls = controls_of([values], len(self.series.cell.free))[0].entries()
            need(all(c.is_finite() for c in controls), "a response is not bounded")
            self.reached[j] = max(c.upper() if one_sided else c.abs_upper() for c in controls)
        return self.reached[j] < level

    def holds_between(self, first: int, second: int) -> bool:
        level = self.allowed(first) - self.course.off_chord(first, second)
        return self.stays_under(first, level) and self.stays_under(second, level)

    def holds_after(self, j: int) -> bool:
        return self.course.tail(j) < self.allowed(j)


class Response(Listed):
    rule = "series"
    order: int
    inverted: Sequence[int]
    rate: fmpq
    cuts: Sequence[fmpq]  # of the frequency
    unit: fmpq
    times: Sequence[int]  # in units after the bound's start

    def check(self, family: Family, box: Box, bound: StepBound, clock: Clock) -> None:
        for bits in PRECISIONS[:-1]:
            with suppress(Invalid):
                return self._check(family, box, bound, clock, bits)
        self._check(family, box, bound, clock, PRECISIONS[-1])

    def _check(self, family: Family, box: Box, bound: StepBound, clock: Clock, bits: int) -> None:
        with precise(bits):
            series = ErrorSeries(family, box, self.order, clock, self.inverted)
            margins = Margins(series, bound, self.rate, self.cuts, self.unit)
            for first, second in pairwise([0, *self.times]):
                clock.tick()
                need(first < second < 2**MAX_DOUBLINGS, "the times are not in order")
                need(margins.holds_between(first, second), "the response is not within its bound")
            need(margins.holds_after([0, *self.times][-1]), "the response's tail is not within its bound")


class Transient(Listed):
    rule = "transient"
    cover: Sequence[Split | Response]

    def check(self, defined: Defined, bound: StepBound) -> None:
        for box, leaf in cells(defined.family.box, self.cover, defined.clock):
            leaf.check(defined.family, box, bound, defined.clock)
