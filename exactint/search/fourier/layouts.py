"""The windows of a proof by a Fourier series, chosen by a rough model of what each would cost to confirm.

A line further right lessens the errors at early times and needs a shorter period, and one further left lessens them
at late times. So a narrow peak and a long wait for a slow mode are best served by windows of their own.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ...arithmetic.numbers import approximate, exact, rounded
from ...checker.problem.steps.envelopes import RISE_FROM, RISE_TO, Envelope, RiseTime, StepDemand
from ...checker.problem.steps.fourier import Grid
from ..floats import TINY, Array
from .members import Box, Members, members_of
from .plans import HEADROOM, Masks, Outline, frequencies
from .rooms import Clocks, Rooms, first_at, limits, rooms

# Shares of the least room, for the errors that no cut lessens. The last two are tried at each of some multiples.
ALIASES, TAIL, BEND, MULTIPLES = 0.04, 0.05, 0.04, (0.4, 1, 2, 4)
LEFT = (-0.85, -0.7, -0.5, -0.25, 0)  # lines, in units of the rate. Those to the right double from half of it
MOST_TERMS, MOST_STEPS, MOST_ENTRIES = 6000, 4000, 2_000_000
FINE, SAMPLED_TERMS, DENSITY = (
    1e-4,
    2048,
    4,
)  # a sample's own series: its tail over its size, and its times for each term
MOMENTS, SPLITS = 128, 7  # times at which rooms are kept, and how often the end is halved for a place to part windows
PROBE, PROBED = 0.02, 32  # the size of the cells on which a line's errors are compared, and how many are
CELLS_BY_ERROR = 2.3  # the power of the errors over the room, by which the count of cells grows
AMPLE = 0.3  # of a response's size: a cell with greater errors has no enclosure
FRESH = 0.8  # of the errors, in the terms that each leaf encloses anew
LEAF, WINDOW, REPEATS, ENTRY = 2, 150, 3, 1e-3  # costs in enclosures: and how often each term is enclosed at least
MISFIT, PARTS = 1.3, 150  # the area of masks over that under the samples, and the cost of masks by parts
MOST_GROWTH = 0.15  # of the logarithm of exp(σt) and of the aliases, in one step


class Layout(NamedTuple):
    grid: Grid
    outlines: list[Outline]
    by_parts: bool
    room: float  # the least of any sample, in units of exp(shift t)


class Choice(NamedTuple):
    cost: float
    start: float
    end: float
    shift: float
    period: float
    room: float
    by_parts: bool
    reach: float
    step: float


class Tails:
    """About the areas that masks would have, from each frequency on."""

    def __init__(self, masks: Masks) -> None:
        self.masks, grid = masks, masks.grid
        sizes = masks.heights / masks.sizes * np.gradient(grid) / np.pi
        sizes *= np.pi / 2 * math.exp(masks.shift / 2) if masks.discrete else 1
        self.areas, self.changes = (MISFIT * each[::-1].cumsum() for each in (sizes, sizes / masks.sizes))

    def reach(self, tail: Array | float, sines: Array | None = None) -> float:
        """The frequency beyond which the tail is so small, at times with these values of T sin(πt / T) / 2π."""
        found = np.interp(tail, self.areas, self.masks.grid[::-1])
        if self.masks.by_parts and sines is not None:
            found = np.minimum(found, np.interp(tail * sines, self.changes, self.masks.grid[::-1]))
        return float(np.max(found))


class Curves:
    """The step responses of any members, from one scaled time to another, for a known rate and height of the decay."""

    def __init__(
        self, members: Members, demand: StepDemand, rate: float, height: float, span: tuple[float, float]
    ) -> None:
        self.demand, self.rate, self.height, self.span = demand, rate, height, span
        self.grid = frequencies(members)
        self.size = float(np.fmax.reduce(abs(members.at(1j * self.grid)), axis=None)) + TINY
        self.discrete, faded = members.response.discrete, math.log(max(height / self.size, 1) / FINE)
        self.period = min(max(1.2 * span[1], faded / rate), 3 * span[1])
        self.period = 1 << math.ceil(self.period + 8).bit_length() if self.discrete else self.period
        self.shift = max(faded / self.period - rate, 0)
        terms = Tails(Masks(members, self.grid, 0)).reach(FINE**0.5 * self.size) * self.period / np.pi
        self.count = 1 << int(np.clip(terms, 127, SAMPLED_TERMS - 1)).bit_length()
        self.times = self.count * DENSITY
        if self.discrete:
            self.count = min(int(self.period) // 2, SAMPLED_TERMS)
            self.times = min(int(self.period), SAMPLED_TERMS * DENSITY)

    def of(self, members: Members) -> tuple[Array, Array, Clocks]:
        time, curves = members.curves(self.period, self.shift, self.count, self.times)
        first, last = np.searchsorted(time, self.span)
        kept, scale, lateness = slice(max(first - 1, 0), last + 2), members.scale, members.lateness
        return time[kept], curves[:, kept], Clocks(scale, scale, lateness, lateness, self.discrete)

    def rooms(self, members: Members, shift: float = 0, span: tuple[float, float] | None = None) -> Array:
        time, curves, clocks = self.of(members)
        first, last = np.searchsorted(time, span or self.span)
        kept = slice(max(min(first, len(time) - 1) - 1, 0), last + 2)
        return rooms(self.demand, time[kept], curves[:, kept], curves[:, kept], clocks, shift).room

    def profiles(self, members: Members) -> tuple[Array, Array]:
        """Some times for each member, with the least room about each."""
        time, curves, clocks = self.of(members)
        least = rooms(self.demand, time, curves, curves, clocks, 0)
        if not isinstance(self.demand, Envelope):
            return self._rising(members, time, curves, least)
        (above, below), (first, last) = limits(self.demand), clocks.times(self.demand)
        found = np.where((first <= time) & (time <= last), np.minimum(below - curves, curves - above), np.inf)
        starts = np.unique(np.geomspace(1, len(time), MOMENTS).astype(int) - 1)
        times = np.hstack([np.tile(time[starts], (len(curves), 1)), least.times])
        return np.clip(times, *self.span), np.hstack([np.minimum.reduceat(found, starts, axis=1), least.room[:, None]])

    def _rising(self, members: Members, time: Array, curves: Array, least: Rooms) -> tuple[Array, Array]:
        """Up to 10 % a response is often steep, and an error there then costs little time, or none that is needed."""
        assert isinstance(self.demand, RiseTime)
        (first, steepness), (last, _) = (first_at(time, curves, approximate(level)) for level in (RISE_FROM, RISE_TO))
        spare = approximate(self.demand.longest) * members.scale[:, 0] - (last - first)
        early = np.where(spare > 4 * first, np.inf, np.fmax(spare * steepness / 2, least.room))
        early = least.room if self.discrete else early
        before = np.fmax(early, approximate(RISE_FROM) / 2)
        times = np.hstack([0 * members.scale, least.times[:, :1] / 2, least.times])
        return times, np.column_stack([before, before, early, least.room])


class Line:
    """What a series on one line would need."""

    def __init__(self, curves: Curves, members: Members, probes: Members, shift: float, headroom: float) -> None:
        self.grid = grid = curves.grid
        kinds = [by_parts for by_parts in (False, True) if not by_parts or members.falls(True) > 0]
        self.tails = [Tails(Masks(members, grid, shift, by_parts, headroom)) for by_parts in kinds]
        s, widths = shift + 1j * grid, np.gradient(grid) / np.pi
        below, middle, above = np.split(probes.at(s), 3)
        errors = np.nan_to_num(abs((below + above - 2 * middle) / s)) * widths / (2 * PROBE**2)
        self.errors, running = errors.sum(axis=1), errors.sum(axis=0).cumsum()
        self.fresh = grid[np.searchsorted(running, FRESH * running[-1])]
        sizes, self.steps = (
            self.tails[0].masks.heights / abs(s) * widths / (HEADROOM * headroom),
            np.geomspace(0.1 / grid[-1], 4 / grid[0], len(grid) // 2),
        )
        self.bends = (np.minimum((abs(s) * self.steps[:, None]) ** 2 / 8, 2) * sizes).cumsum(axis=1)

    def step(self, bend: float, reach: float) -> float:
        column = min(int(np.searchsorted(self.grid, reach)), len(self.grid) - 1)
        return float(np.interp(bend, self.bends[:, column], self.steps))


class Layouts:
    def __init__(self, curves: Curves, box: Box, members: Members, headroom: float, trust: float) -> None:
        """The masks are raised by `headroom`, and a share of the members' room is trusted."""
        self.curves, (start, end) = curves, curves.span
        self.times, self.rooms = curves.profiles(members)
        self.rooms *= trust
        self.probed = np.argsort(self.rooms.min(axis=1))[:PROBED]
        middles = np.clip(box.places(members.values[self.probed]), PROBE - 1, 1 - PROBE)
        steps = PROBE * np.random.default_rng(0).choice([-1, 1], middles.shape)
        probes = members_of(members.response, box.values(np.vstack([middles - steps, middles, middles + steps])))
        earliest = max(float(self.times[self.probed[0], -1]), end / 2**SPLITS)
        shares = [*LEFT, *2.0 ** np.arange(-1, math.log2(3 / (curves.rate * earliest)))]
        shifts = [approximate(rounded(share * curves.rate, 2)) for share in shares]
        self.lines = {
            shift: Line(curves, members, probes, shift, headroom)
            for shift in shifts
            if shift <= 1 or not curves.discrete
        }
        splits = [end / 2**k for k in range(1, SPLITS + 1)] if isinstance(curves.demand, Envelope) else []
        self.ends = [start, *(split for split in splits[::-1] if split > 1.2 * start), end]

    def _choice(self, start: float, end: float) -> Choice:
        """The cheapest single window."""
        curves, found = self.curves, [Choice(math.inf, start, end, 0, 0, 0, False, 0, 0)]
        rate, ample = curves.rate, AMPLE * curves.size
        inside = (0.9 * start <= self.times) & (self.times <= 1.1 * end)
        rooms = np.where(inside, self.rooms, np.inf)
        least = rooms.argmin(axis=0)[None]  # the member with the least room, about each time
        times, tight = (
            np.append(np.take_along_axis(each, least, 0), more)
            for each, more in ((self.times, [start, end]), (rooms, [np.inf, np.inf]))
        )
        times = np.clip(times, start, end)
        aliases = min((tight * np.exp(rate * times)).min(), ample * math.exp(rate * end)) / curves.height
        for shift, line in self.lines.items():
            if shift * end > 8:
                break
            own = np.minimum((rooms * np.exp(-shift * self.times)).min(axis=1), ample)
            room, by_time = float(own.min()), np.minimum(tight * np.exp(-shift * times), ample)
            for multiple, tails in product(MULTIPLES, line.tails):
                by_parts = tails.masks.by_parts
                period = -math.log(min(ALIASES * multiple**0.5 * aliases, 0.3)) / (shift + rate)
                period = max(period, end * (1.25 if by_parts else 1.05))
                reach = tails.reach(TAIL * multiple * by_time, np.sin(np.pi * times / period) * period / (2 * np.pi))
                count = reach * period / (2 * np.pi) + 2
                step = min(line.step(BEND * multiple * room, reach), MOST_GROWTH / (abs(shift) + rate))
                if curves.discrete:
                    step = max(step // 1, 1) if isinstance(curves.demand, Envelope) else 1
                left = own[self.probed] - (ALIASES + (TAIL + BEND) * multiple) * room
                cells = np.mean((1 + line.errors / left) ** CELLS_BY_ERROR) - 1
                fresh, steps = min(line.fresh * period / (2 * np.pi) + 2, count), (end - start) / step
                cost = WINDOW + PARTS * by_parts + (cells * (fresh + LEAF) + REPEATS * count) * (1 + ENTRY * steps)
                if count < MOST_TERMS and steps < MOST_STEPS and count * steps < MOST_ENTRIES:
                    found.append(Choice(cost, start, end, shift, period, room, by_parts, reach, step))
        return min(found)

    def best(self) -> list[Layout] | None:
        """None if each would need too many terms or steps."""
        ways: list[tuple[float, list[Choice]]] = [(0, [])]  # to each end
        for k, end in enumerate(self.ends[1:], 1):
            choices = [self._choice(start, end) for start in self.ends[:k]]
            ways.append(min((cost + new.cost, [*old, new]) for (cost, old), new in zip(ways, choices, strict=True)))
        return list(map(self._layout, ways[-1][1])) if ways[-1][0] < math.inf else None

    def _layout(self, choice: Choice) -> Layout:
        masks = self.lines[choice.shift].tails[choice.by_parts].masks
        step = rounded(min(choice.step, (choice.end - choice.start) / 16), 2, -1)
        step = fmpq(max(int(step.floor()), 1)) if self.curves.discrete else step
        first, last = int((exact(choice.start) / step).floor()), int((exact(choice.end) / step).floor()) + 1
        samples = 2 * (max(last, math.ceil(choice.period / approximate(step))) // 2 + 1)
        grid = Grid(samples * step, rounded(choice.shift, 2), samples, first, last)
        period, outlines = approximate(grid.period), list[Outline]()
        count = math.ceil(choice.reach * period / (2 * np.pi))
        count = min(count, int(period) // 2) if self.curves.discrete else count
        for start, slope, level in masks.best(min(2 * np.pi * count / period, 0.999 * masks.grid[-1]))[1]:
            before = max(round(start * period / (2 * np.pi)), count + len(outlines))
            if 2 * before < period or not self.curves.discrete:
                outlines.append(Outline(2 * before / grid.period, slope, rounded(level, 2)))
        return Layout(grid, outlines, choice.by_parts, choice.room)
