"""The numbers of a proof by a Fourier series, from some sample members: its scale and its masks."""

import math
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ...arithmetic.numbers import approximate, rounded
from ...checker.problem.steps.responses import ROOTS, Scale, StepResponse
from ..floats import TINY, Array
from .members import Box, Members, members_of

PER_DECADE = 20  # frequencies at which responses are sampled, beside those of their poles
LEAST_LEAN = 0.004  # by which a variable changes the scale: one with less would only keep forms from being used again
HEADROOM = 1.4  # of a mask over the samples. Its cells are then few, and its level hardly matters
STEEPEST = 3
ONE_MASK = 1.3  # times the area of two masks, up to which one is taken


class Outline(NamedTuple):
    """A mask without its cover."""

    start: fmpq
    slope: int
    level: fmpq


def frequencies(members: Members) -> Array:
    poles = members.poles[np.isfinite(members.poles)]
    sizes = abs(poles[poles != 0]) if poles.any() else 1 / np.maximum(members.scale[:1, 0], TINY)
    lo, hi = sizes.min() / 30, sizes.max() * 1000
    if members.response.discrete:
        lo, hi = min(lo, 0.1), np.pi
    sharp = poles.imag[poles.imag > -8 * poles.real]
    sharp = np.exp(np.round(np.log(sharp) * 200) / 200)
    return np.asarray(np.union1d(np.geomspace(lo, hi, int(PER_DECADE * math.log10(hi / lo))), sharp[sharp < hi]))


def best_scale(response: StepResponse, box: Box, places: Array) -> Scale:
    """By least squares, the exponents that cancel most of the change of the unscaled response with each variable."""
    values, found, nudge = box.values(places), [], 1e-5
    members = members_of(response, values)
    grid = frequencies(members)
    s, weights = 1j * grid, np.gradient(np.log(grid))
    plain = members.at(s)
    along = members.at(s * (1 + nudge)) - plain
    for axis in box.free:
        moved = members_of(response, values * (1 + nudge * (np.arange(values.shape[1]) == axis))).at(s) - plain
        lean = -np.nansum((moved * along.conj()).real * weights) / (np.nansum(abs(along) ** 2 * weights) + TINY)
        count = round(float(np.clip(lean, -2, 2)) * 2**ROOTS)
        if abs(count * math.log(box.ratios[axis])) / 2 ** (ROOTS + 1) > LEAST_LEAN:
            found.append((axis, count))
    return found


class Masks:
    """The greatest size that the samples have along a line, and masks above that."""

    def __init__(
        self, members: Members, grid: Array, shift: float, by_parts: bool = False, headroom: float = 1
    ) -> None:
        self.grid, self.shift, self.sizes, self.by_parts = grid, shift, abs(shift + 1j * grid), by_parts
        self.falls, self.discrete = int(min(members.falls(by_parts), STEEPEST)), members.response.discrete
        found = abs((members.changes if by_parts else members.at)(shift + 1j * grid))
        self.heights = np.fmax.reduce(found, axis=0, initial=0) * HEADROOM * headroom
        self.heights += 1e-9 * (self.heights.max() or 1) * np.minimum(1, grid[0] / grid) ** self.falls

    def _integrals(self, slope: int, ends: Array) -> Array:
        """Up to a constant, that of the inverse of |s|^(slope + 1) from 0, as the rule bounds it, over pi."""
        slope += self.by_parts
        least = abs(self.shift) if ends[0] == 0 else 0
        outer = -(np.maximum(ends, least) ** -slope) / slope if slope else np.log(np.maximum(ends, least))
        return np.asarray(outer + (np.minimum(ends, least) / least ** (slope + 1) if least else 0)) / np.pi

    def best(self, start: float) -> tuple[float, list[tuple[float, int, float]]]:
        """The least area of one or two masks from some frequency on, with their starts, slopes and levels."""
        k = int(np.clip(np.searchsorted(self.grid, start) - 1, 0, len(self.grid) - 2))
        ends, found = np.append(start, np.maximum(self.grid[k + 1 :], start)), []
        for last in range(not self.discrete, self.falls + 1):
            far = np.maximum.accumulate((self.heights * self.sizes**last)[k:][::-1])[::-1]
            integrals = self._integrals(last, np.append(ends, np.pi if self.discrete else np.inf))
            beyond = far * (integrals[-1] - integrals[:-1])
            found.append((beyond[0] / ONE_MASK, beyond[0], [(start, last, far[0])]))
            for first in range(max(last, 1)):
                near, integrals = (
                    np.maximum.accumulate((self.heights * self.sizes**first)[k:]),
                    self._integrals(first, ends),
                )
                areas = near * (integrals - integrals[0]) + beyond
                j = 1 + int(areas[1:].argmin())
                found.append((areas[j], areas[j], [(start, first, near[j]), (ends[j], last, far[j])]))
        return min(found)[1:]


def decay_outlines(members: Members, rate: fmpq) -> list[Outline]:
    masks = Masks(members, frequencies(members), -approximate(rate))
    found = [
        Outline(rounded(start / np.pi, 2, -1), slope, rounded(level, 2)) for start, slope, level in masks.best(0)[1]
    ]
    return [outline for outline in found if outline.start < 1 or not masks.discrete]
