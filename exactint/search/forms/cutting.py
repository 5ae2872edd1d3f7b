"""One step of a cover for a batch of cells: which are clear, and where each of the others is cut."""

from typing import NamedTuple

import numpy as np

from ..floats import TINY, Array
from .clearing import APART, NO_ENCLOSURE, Clearing
from .enclosures import Plan

# These were tuned on the count of cells for a dozen loops; half or twice each changes that by 20 % or less.
SLOPE_WEIGHT = 0.02  # of an axis's slope beside its blame, so that a cell with no error is still cut well
LEAST_SHARE = 0.25  # of an axis, for the half that keeps the worst corner
SHARE_PER_LACK = 0.6  # a little over the 1/2 at which the other half would just be clear
WIDEST_BAND = 1.2  # half the logarithm of the ratio of a band's ends; beyond, errors say little of their causes
TOWARD_THE_END = 8  # the ratio by which a cut of the open axis approaches 0 or infinity
END_SHARE = 0.1  # of what the room lacks: where the open axis has more at one of its ends, it is cut first
FARTHEST = 1e100  # and its reciprocal: no cut goes beyond
DEEP = 10  # times its errors: a room that its slopes take so far below 0 is truly lost
FINEST = 1e-10  # of a span's ends, near which floats no longer follow the checker


class Steps(NamedTuple):
    """A row for each cell that is not clear."""

    axis: Array
    mantissa: Array  # the cut is at mantissa 10^exponent
    exponent: Array
    corner: Array  # the values of the axes where the room is least
    doubt: Array  # how far below 0 the slopes alone take the room, over its errors
    stuck: Array
    unshared: Array  # the part of the errors that no cut lessens


def short_cuts(lo: Array, place: Array, hi: Array) -> tuple[Array, Array]:
    """Decimals near some places, and well within their spans."""
    exponent = np.floor(np.log10(np.minimum(place - lo, hi - place) / 10))
    return np.round(place / 10.0**exponent), exponent


def steps(plan: Plan, clearing: Clearing, rows: Array) -> Steps:
    """The axis that causes most of the error is cut. One that is steep beside what the room lacks is preferred, and is
    cut nearer to its worse end, as its other half should then be clear at once."""
    cells, count, each = clearing.forms.cells.part(rows), len(plan.goal.axes), np.arange(len(rows))
    traced, slopes = clearing.blame(rows), clearing.best.slopes[rows, :count]
    blame, lack = (
        traced[:, :count],
        (clearing.best.spread - np.maximum(clearing.best.centre, -clearing.best.spread))[rows],
    )
    steepness = abs(slopes) / (lack[:, None] + TINY)
    shares = np.clip(SHARE_PER_LACK / (steepness + TINY), LEAST_SHARE, 0.5)
    axis = ((blame + SLOPE_WEIGHT * abs(slopes)) * (1 - shares) * (1 + np.minimum(steepness, 1))).argmax(axis=1)
    at_end = (cells.lo[:, plan.along] == 0) | np.isinf(cells.hi[:, plan.along])
    astray = at_end & ((blame + abs(slopes))[:, plan.along] > END_SHARE * lack)
    axis = np.where(astray | (clearing.forms.radii[rows, plan.along] > WIDEST_BAND), plan.along, axis)
    lo, hi = cells.lo[each, axis], cells.hi[each, axis]
    share = np.where(slopes[each, axis] > 0, shares[each, axis], 1 - shares[each, axis])
    place = np.where(clearing.forms.logarithmic[rows, axis], lo * (hi / lo) ** share, lo + (hi - lo) * share)
    place = np.where((axis == plan.along) & (lo == 0), hi / TOWARD_THE_END, place)
    place = np.where(np.isinf(hi), lo * TOWARD_THE_END, place)
    errors = clearing.best.spread[rows] - abs(slopes).sum(axis=1)
    exact = np.isin(clearing.ways[rows], (0, APART)) & (clearing.score[rows] > NO_ENCLOSURE)
    doubt = np.where(exact, lack / (errors + TINY) - 1, -np.inf)
    stuck = ~(place - lo > FINEST * abs(lo)) | ~(hi - place > FINEST * abs(place)) | (doubt > DEEP)
    stuck |= (place != 0) & (abs(np.log(abs(place))) > np.log(FARTHEST))
    unshared = traced[:, plan.bounds].sum(axis=1) / (errors + TINY)
    return Steps(axis, *short_cuts(lo, place, hi), np.where(slopes > 0, cells.lo, cells.hi), doubt, stuck, unshared)
