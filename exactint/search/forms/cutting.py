"""One step of a cover for a batch of cells that are not clear: where each is cut."""

from typing import NamedTuple

import numpy as np

from ..floats import TINY, Array
from .clearing import APART, NO_ENCLOSURE, Clearing
from .enclosures import Cells, Plan

# These were tuned on the count of cells for a dozen loops; half or twice each changes that by 20 % or less.
SLOPE_WEIGHT = 0.02  # of an axis's slope beside its blame, so that a cell with no error is still cut well
LEAST_SHARE = 0.25  # of an axis, for the part that keeps the worst corner
STEEP = 1.5  # a slope over what the room lacks. With only two shares, spans recur, and the checker keeps their forms
WIDEST_BAND = 1.2  # half the logarithm of the ratio of a band's ends; beyond, errors say little of their causes
TOWARD_THE_END = 8  # the ratio by which a cut of the open axis approaches 0 or infinity
END_SHARE = 0.1  # of what the room lacks: where the open axis has more at one of its ends, it is cut first
MOST_CUTS = 4  # of one cell in one step, as a step costs much the same for one cell as for fifty
STILL_LACKING = 1.5  # errors over the room at the worst corner, at which its part is cut again without a look
FARTHEST = 1e100  # and its reciprocal: no cut goes beyond
DEEP = 10  # times its errors: a room that its slopes take so far below 0 is truly lost
FINEST = 1e-10  # of a span's ends, near which floats no longer follow the checker


class Cuts(NamedTuple):
    """Of some cells. Each keeps the part with its worst corner, and gives off the other."""

    rows: Array
    axis: Array
    mantissa: Array  # the cut is at mantissa 10^exponent
    exponent: Array
    keeps_lower: Array
    others: Cells


class Steps(NamedTuple):
    """A row for each cell."""

    corner: Array  # the values of the axes where the room is least
    doubt: Array  # how far below 0 the slopes alone take the room, over its errors
    stuck: Array
    unshared: Array  # the part of the errors that no cut lessens


def _cut(plan: Plan, kept: Cells, rows: Array, axis: Array, share: Array, keeps_lower: Array) -> tuple[Cuts, Array]:
    """Cuts the kept cells in place, at short decimals. Also tells which could not be cut."""
    lo, hi, share = kept.lo[rows, axis], kept.hi[rows, axis], np.where(keeps_lower, share, 1 - share)
    place = np.where(plan.logarithmic(kept)[rows, axis], lo * (hi / lo) ** share, lo + (hi - lo) * share)
    place = np.where((axis == plan.along) & (lo == 0), hi / TOWARD_THE_END, place)
    place = np.where(np.isinf(hi), lo * TOWARD_THE_END, place)
    stuck = ~(place - lo > FINEST * abs(lo)) | ~(hi - place > FINEST * abs(place))
    stuck |= (place != 0) & (abs(np.log(abs(place))) > np.log(FARTHEST))
    exponent = np.floor(np.log10(np.minimum(place - lo, hi - place) / 10))
    mantissa, others, each = np.round(place / 10.0**exponent), kept.part(rows), np.arange(len(rows))
    place = mantissa * 10.0**exponent
    kept.lo[rows, axis], kept.hi[rows, axis] = np.where(keeps_lower, (lo, place), (place, hi))
    others.lo[each, axis], others.hi[each, axis] = np.where(keeps_lower, (place, hi), (lo, place))
    return Cuts(rows, axis, mantissa, exponent, keeps_lower, others), stuck


def steps(plan: Plan, clearing: Clearing, chosen: Array) -> tuple[Steps, list[Cuts], Cells]:
    """With the cuts in turn, and what is kept of each cell.

    The axis that causes most of the error is cut. One that is steep beside what the room lacks is preferred, and is cut
    nearer to its worse end, as the other part should then be clear at once.
    """
    kept, count, best = clearing.forms.cells.part(chosen), len(plan.goal.axes), clearing.best
    traced, slopes, spread = clearing.blame(chosen), best.slopes[chosen, :count], best.spread[chosen]
    blame, steep = traced[:, :count], abs(slopes)
    errors, lack = spread - steep.sum(axis=1), spread - np.maximum(best.centre[chosen], -spread)
    enclosed = clearing.score[chosen] > NO_ENCLOSURE
    doubt = np.where(enclosed & np.isin(clearing.ways[chosen], (0, APART)), lack / (errors + TINY) - 1, -np.inf)
    unshared = traced[:, plan.bounds].sum(axis=1) / (errors + TINY)
    found = Steps(np.where(slopes > 0, kept.lo, kept.hi), doubt, doubt > DEEP, unshared)
    at_end = (kept.lo[:, plan.along] == 0) | np.isinf(kept.hi[:, plan.along])
    along = at_end & ((blame + steep)[:, plan.along] > END_SHARE * lack)
    along |= clearing.forms.radii[chosen, plan.along] > WIDEST_BAND
    rows, cuts, room = np.arange(len(chosen)), list[Cuts](), errors - lack
    while len(rows) and len(cuts) < MOST_CUTS:
        steepness = steep[rows] / ((errors - room)[rows, None] + TINY)
        shares = np.where(steepness > STEEP, LEAST_SHARE, 0.5)
        merits = (blame + SLOPE_WEIGHT * steep)[rows] * (1 - shares) * (1 + np.minimum(steepness, 1))
        axis = np.where(along[rows], plan.along, merits.argmax(axis=1))
        share = shares[np.arange(len(rows)), axis]
        cut, stuck = _cut(plan, kept, rows, axis, share, slopes[rows, axis] > 0)
        found.stuck[rows] |= stuck
        cuts.append(cut)
        left = 1 - (1 - share) * blame[rows, axis] / (blame[rows].sum(axis=1) + TINY)  # errors are of the second order
        errors[rows] *= left**2
        blame[rows] *= left[:, None]
        blame[rows, axis] *= share
        steep[rows, axis] *= share
        rows = rows[(enclosed & ~along & (room > 0) & (errors > STILL_LACKING * room))[rows]]
    return found, cuts, kept
