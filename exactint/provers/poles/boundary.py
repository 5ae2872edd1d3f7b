"""What the two provers of zero exclusion share: a family, an arc, where to cut, and a last look for a witness."""

import math
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from flint import fmpq

from ...arithmetic.numbers import approximate, rounded, shortest
from ...checker.algebra.caching import cached_property
from ...checker.algebra.numbers import Box, Span
from ...checker.problem.family import Family
from ...checker.problem.regions import Arc, Discs, Region
from ...checker.rules.covers import Covered
from ...checker.rules.failures import FailingMember
from ...checker.rules.poles.zero_exclusion import ExclusionLeaf
from ...model.budget import Budget
from ...ranges.cells import middle_cut
from ...ranges.cover import Cut, Stop
from ...search.floats import TINY, Array, floats, proposing
from ...search.poles.failures import Hunt
from ...search.poles.gradients import Poles
from ..witnesses import failing_member

M = TypeVar("M")
FAR = 1e200  # the frequency that stands for the arc's far end
KEPT_MODELS = 8  # boxes whose models are kept; depth first, the search seldom returns to an older one
GRID_REACH = 8  # how many times past the last resonance an open end is sampled
OPEN_END = 4  # with no resonance to go by, an open end is cut this many times further out
FINEST_ARC, FINEST_BOX = 1e-14, fmpq(1, 2**50)  # relative widths below which floats can propose nothing
LOOK_EVERY = 16  # cuts of the box between hunts, after those at 0, 1, 2, 4 and 8
Step = ExclusionLeaf | Cut | Stop[FailingMember]


class History(NamedTuple):
    """What a cell inherits: the arc's cuts since the box was last cut, the box's cuts, and weights to start from."""

    arc_cuts: int = 0
    box_cuts: int = 0
    weights: Array | None = None


class Models(Generic[M]):
    """The models of the latest boxes. A worker is sent none, and builds its own."""

    def __init__(self) -> None:
        self.kept: list[tuple[Box, M]] = []

    def __getstate__(self) -> dict[str, object]:
        return {"kept": []}

    def on(self, box: Box, build: Callable[[], M]) -> M:
        for known, model in self.kept:
            if known == box:
                return model
        self.kept = [(box, model := build()), *self.kept[: KEPT_MODELS - 1]]
        return model


def frequency(place: fmpq) -> float:
    """x / (1 - x) for a place x on an arc: on the imaginary axis, this is the frequency."""
    return FAR if place == 1 else approximate(place / (1 - place))


def _ends(arc: Arc) -> Array:
    return np.asarray(floats([*arc.tops, *arc.bottoms]) @ np.array([1, 1j]))


def arc_points(arc: Arc, frequencies: Array) -> tuple[Array, Array]:
    """Top and bottom at these frequencies."""
    far, ends = frequencies >= FAR, _ends(arc)
    near, x = np.where(far, 0, 1), np.where(far, 1, frequencies)
    return near * ends[0] + x * ends[1], near * ends[2] + x * ends[3]


def frequency_grid(lo: float, hi: float, peaks: Array, least: int) -> Array:
    """The ends, the resonances between them, and a few frequencies evenly spread in the logarithm."""
    first = lo or min(hi, peaks.min(initial=FAR), 1 if hi >= FAR else FAR) / GRID_REACH or 1
    last = hi if 0 < hi < FAR else GRID_REACH * max(lo, peaks.max(initial=0)) or 1
    spread = np.geomspace(first, last, least + int(np.clip(np.log(last / first), 0, 8)))
    return np.unique([lo, hi, *peaks, *np.clip(spread, lo, hi)])


def resonances(arc: Arc, poles: Array) -> Array:
    """The frequencies at which an arc passes nearest to each pole."""
    a, b, c, d = _ends(arc)
    return np.asarray(np.clip(np.nan_to_num(abs((a - poles * c) / (poles * d - b + TINY))), FAR**-0.5, FAR**0.5))


def arc_cut(span: Span, near: Array) -> fmpq | None:
    """The middle of a part of an arc in the logarithm of the frequency; an open end is cut among the resonances."""
    lo, hi = map(frequency, span)
    inside = near[(near > max(2 * lo, FAR**-0.25)) & (near < hi / 2)]
    if lo > 0 and hi < FAR:
        middle = np.sqrt(lo * hi)
    elif len(inside):
        middle = np.exp(np.log(inside).mean())
    else:
        middle = hi / OPEN_END if hi < FAR else OPEN_END * lo or 1
    reach = min(middle - lo, hi - middle) / 8
    x = shortest(rounded(middle - reach, 17), rounded(middle + reach, 17))
    return x / (1 + x) if span[0] < x / (1 + x) < span[1] and reach > middle * FINEST_ARC else None


class BoundaryProver(Generic[M]):
    """Cells are a part of the box times a part of the arc. `loose` is the region for judging witnesses."""

    def __init__(self, family: Family, region: Region, loose: Region, arc: Arc, workers: float = math.inf) -> None:
        """It may give up once it foresees more work than so many `workers` can do in the time left."""
        self.workers = workers
        self.family, self.region, self.loose, self.arc = family, region, loose, arc
        self.ends = _ends(arc)
        self.overlapping = isinstance(region, Discs) and len(region.discs) > 1  # parts of the arc may be covered
        self.models: Models[M] = Models()

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in self.__dict__.items() if key != "hunt"}

    @cached_property
    def hunt(self) -> Hunt:
        return Hunt(Poles(self.family), self.loose)

    def build(self, box: Box, budget: Budget) -> M:
        raise NotImplementedError

    def settle(self, model: M, cell: Box, history: History, budget: Budget) -> Step:
        raise NotImplementedError

    def step(self, cell: Box, hint: object, budget: Budget) -> Step:
        if self.overlapping and isinstance(self.region, Discs) and self.region.covers(self.arc, cell[-1]):
            return Covered()
        with proposing():
            model = self.models.on(cell[:-1], lambda: self.build(cell[:-1], budget))
            return self.settle(model, cell, hint if isinstance(hint, History) else History(), budget)
        return Stop()

    def points(self, frequencies: Array) -> tuple[Array, Array]:
        """Top and bottom at these frequencies."""
        return arc_points(self.arc, frequencies)

    def resonances(self, poles: Array) -> Array:
        return resonances(self.arc, poles)

    def cut_arc(self, span: Span, near: Array, history: History) -> Step:
        if (place := arc_cut(span, near)) is None:
            return Stop()
        return Cut(len(self.family.box), place, history._replace(arc_cuts=history.arc_cuts + 1))

    def cut_box(self, cell: Box, axis: int, worst: Array, history: History, budget: Budget) -> Step:
        """Halve one interval. Now and then, first climb from the cell's worst point: it may truly fail."""
        if history.box_cuts.bit_count() <= 1 or history.box_cuts % LOOK_EVERY == 0:
            (lo, hi), sampler = floats(cell[:-1]).T, self.hunt.poles.sampler
            start = ((lo + hi + (hi - lo) * worst) / 2 - sampler.middle) / np.maximum(sampler.radius, TINY)
            if failure := failing_member(self.hunt, budget, np.clip(start, -1, 1) * self.hunt.poles.moving):
                return Stop(failure)
        (low, high), whole = cell[axis], self.family.box[axis]
        if high - low <= (whole[1] - whole[0]) * FINEST_BOX or axis in self.family.constants:
            return Stop()
        return Cut(axis, middle_cut(cell[axis]), History(0, history.box_cuts + 1, history.weights))
