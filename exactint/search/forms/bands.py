"""The first cuts of the open axis, and the tilts that follow a moving resonance."""

from typing import NamedTuple

import numpy as np

from ..floats import Array
from .clearing import Clearing
from .enclosures import Cells, Enclosures, Plan

DECADES = 10.0 ** np.arange(-12, 16)  # at which the axis may first be cut
SETTLED = 10  # a score at which an end of the axis has room for the other variables too
STEP = 0.04  # between the logarithms of the frequencies at which resonances are sought
PROBE = 1e-6  # the size of the cells on which slopes are taken, over that of the box
MOST_DAMPING = 0.12  # of a resonance that is worth following
LEAST_TRAVEL = 0.03  # in the logarithm of the frequency: one that moves less is not followed
LEAST_LEAN = 0.02  # of its travel, for a variable that has a part in its tilt
MARGIN = 0.15  # beside its travel, in the logarithm of the frequency, over which it is followed


class Ridge(NamedTuple):
    lo: float
    hi: float
    tilt: Array


def _middles(plan: Plan, box: Cells, count: int, size: float = 0) -> Cells:
    """So many copies of a small cell about the middle of the box."""
    lo, hi = box.lo[0], np.nan_to_num(box.hi[0], posinf=1)
    logarithmic = plan.logarithmic(box)[0]
    middle = np.where(logarithmic, np.sign(lo) * np.sqrt(abs(lo * hi)), (lo + hi) / 2)
    reach = size * np.where(logarithmic, abs(middle * np.log(np.where(logarithmic, hi / lo, 1))), hi - lo) / 2
    return Cells(*(np.tile(row, (count, 1)) for row in (middle - reach, middle + reach, 0 * middle)))


def ladder(plan: Plan, box: Cells) -> list[float]:
    """Powers of ten, between the two ends of the axis on which the middle of the box is amply clear."""
    lo, hi = box.lo[0, plan.along], box.hi[0, plan.along]
    inside = DECADES[(2 * lo < DECADES) & (hi > 2 * DECADES)]
    if not len(inside):
        return [1.0] if (lo, hi) == (0, np.inf) else []
    probes = _middles(plan, box, 2 * len(inside))
    probes.lo[:, plan.along] = np.append(np.full(len(inside), lo), inside)
    probes.hi[:, plan.along] = np.append(inside, np.full(len(inside), hi))
    clear_below, clear_above = (Clearing(plan, probes).score > SETTLED).reshape(2, -1)
    first = len(inside) // 2 if clear_below.all() else max(clear_below.argmin() - 1, 0)
    last = first if clear_above.all() else len(inside) - clear_above[::-1].argmin()
    return list(inside[first : max(first, last) + 1])


def ridges(plan: Plan, box: Cells, lo: float, hi: float) -> list[Ridge]:
    """Bands between two frequencies in which a sum nearly vanishes, at a frequency that moves with the variables.

    The slopes of its logarithm jump there, and the jumps are as the exponents of a monomial that is constant along it.
    """
    grid = np.exp(np.arange(np.log(lo), np.log(hi) + STEP, STEP))
    probes = _middles(plan, box, len(grid), PROBE)
    probes.lo[:, plan.along], probes.hi[:, plan.along] = grid * (1 - PROBE), grid * (1 + PROBE)
    slopes = Enclosures(plan, probes).exponents[:, :, : len(plan.even)] / PROBE
    jumps, found = np.diff(np.nan_to_num(slopes), axis=1), []
    radii = np.where(plan.logarithmic(box)[0], np.log(abs(box.hi[0] / box.lo[0])) / 2, 0)
    radii[plan.along] = 0
    sharpness = np.pad(abs(jumps[:, :, plan.along]), ((0, 0), (1, 1)))
    peaks = (sharpness[:, 1:-1] > np.maximum(sharpness[:, :-2], sharpness[:, 2:])) & (
        sharpness[:, 1:-1] > STEP / MOST_DAMPING**2
    )
    for row, k in sorted(np.argwhere(peaks).tolist(), key=lambda pair: pair[1]):
        travels = -(jumps[row, k] / jumps[row, k, plan.along]).real * (radii != 0)
        if (travel := abs(travels).sum()) > LEAST_TRAVEL:
            tilt = np.where(abs(travels) > LEAST_LEAN * travel, travels / np.where(radii != 0, radii, 1), 0)
            found.append(Ridge(grid[k] * np.exp(-travel - MARGIN), grid[k + 1] * np.exp(travel + MARGIN), tilt))
    return _parted(found, abs(radii))


def _parted(found: list[Ridge], radii: Array) -> list[Ridge]:
    """Neighbours that overlap become one with the mean tilt if theirs are alike, and otherwise share the overlap."""
    parted: list[Ridge] = []
    count = 0  # of those that the last one stands for
    for ridge in found:
        count += 1
        if not parted or ridge.lo > parted[-1].hi:
            parted, count = [*parted, ridge], 1
        elif abs(ridge.tilt - (last := parted[-1]).tilt) @ radii < abs(last.tilt) @ radii:
            parted[-1] = Ridge(last.lo, max(last.hi, ridge.hi), last.tilt + (ridge.tilt - last.tilt) / count)
        elif ridge.hi > last.hi and (border := np.sqrt(max(ridge.lo, last.lo) * last.hi)) < last.hi:
            parted, count = [*parted[:-1], last._replace(hi=border), ridge._replace(lo=border)], 1
    return parted
