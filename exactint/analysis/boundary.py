"""What the two provers of zero exclusion share: a family, an arc, and a last look for a witness."""

from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
from flint import fmpq

from ..arithmetic.numbers import approximate, rounded, shortest
from ..checker.family import Family
from ..checker.numbers import Box, Span
from ..checker.regions import Arc, Discs, Region
from ..model.budget import Budget
from ..model.floats import Array, floats, proposing
from ..model.results import spell
from ..ranges.cover import Cut, Stop
from .failures import Hunt, Poles, failing_member

M = TypeVar("M")
FAR = 1e200  # the frequency that stands for the arc's far end


def frequency(place: fmpq) -> float:
    """x / (1 - x) for a place x on an arc: on the imaginary axis, this is the frequency."""
    return FAR if place == 1 else approximate(place / (1 - place))


class BoundaryProver(Generic[M]):
    """Cells are a part of the box times a part of the arc. `loose` is the region for judging witnesses."""

    def __init__(self, family: Family, region: Region, loose: Region, arc: Arc) -> None:
        self.family, self.region, self.loose, self.arc = family, region, loose, arc
        self.ends = floats([*arc.tops, *arc.bottoms]) @ np.array([1, 1j])
        self.models: list[tuple[Box, M]] = []

    def __getstate__(self) -> dict[str, Any]:
        return {key: [] if key == "models" else value for key, value in self.__dict__.items() if key != "hunt"}

    @cached_property
    def hunt(self) -> Hunt:
        return Hunt(Poles(self.family), self.loose)

    def build(self, box: Box, budget: Budget) -> M:
        raise NotImplementedError

    def settle(self, model: M, cell: Box, hint: Any, budget: Budget) -> list[Any] | Cut | Stop:
        raise NotImplementedError

    def step(self, cell: Box, hint: Any, budget: Budget) -> list[Any] | Cut | Stop:
        if isinstance(self.region, Discs) and len(self.region.discs) > 1 and self.region.covers(self.arc, cell[-1]):
            return ["covered"]
        box = cell[:-1]
        model = next((model for known, model in self.models if known == box), None)
        with proposing():
            if model is None:
                model = self.build(box, budget)
                self.models = [(box, model), *self.models[:7]]
            return self.settle(model, cell, hint, budget)
        return Stop()

    def points(self, frequencies: Array) -> tuple[Array, Array]:
        """Top and bottom at these frequencies."""
        far = frequencies >= FAR
        near, x = np.where(far, 0, 1), np.where(far, 1, frequencies)
        return near * self.ends[0] + x * self.ends[1], near * self.ends[2] + x * self.ends[3]

    def resonances(self, poles: Array) -> Array:
        """The frequencies at which the arc passes nearest to each pole."""
        a, b, c, d = self.ends
        found: Array = np.clip(np.nan_to_num(abs((a - poles * c) / (poles * d - b + 1e-300))), 1e-100, 1e100)
        return found

    def cut_arc(self, span: Span, resonances: Array, hint: Any = None) -> Cut | Stop:
        """Halve the arc in the logarithm of the frequency; an open end is cut among the resonances."""
        lo, hi = map(frequency, span)
        inside = resonances[(resonances > max(2 * lo, 1e-50)) & (resonances < hi / 2)]
        if lo > 0 and hi < FAR:
            middle = np.sqrt(lo * hi)
        else:
            middle = np.exp(np.log(inside).mean()) if len(inside) else hi / 4 if hi < FAR else 4 * lo or 1
        reach = min(middle - lo, hi - middle) / 8
        x = shortest(rounded(middle - reach, 17), rounded(middle + reach, 17))
        place = x / (1 + x)
        return (
            Cut(len(self.family.box), place, hint) if span[0] < place < span[1] and reach > middle * 1e-14 else Stop()
        )

    def cut_box(self, cell: Box, axis: int, worst: Array, cuts: int, hint: Any, budget: Budget) -> Cut | Stop:
        """Halve one interval. Now and then, first climb from the cell's worst point: it may truly fail."""
        if cuts & (cuts - 1) == 0 or cuts % 16 == 0:
            (lo, hi), sampler = floats(cell[:-1]).T, self.hunt.poles.sampler
            start = ((lo + hi + (hi - lo) * worst) / 2 - sampler.middle) / np.maximum(sampler.radius, 1e-300)
            member = failing_member(self.hunt, budget, np.clip(start, -1, 1) * self.hunt.poles.moving)
            if member is not None:
                return Stop({"member": spell(member)})
        (low, high), whole = cell[axis], self.family.box[axis]
        if (high - low) * 2**50 <= whole[1] - whole[0] or axis in self.family.constants:
            return Stop()
        return Cut(axis, shortest((9 * low + 7 * high) / 16, (7 * low + 9 * high) / 16), hint)
