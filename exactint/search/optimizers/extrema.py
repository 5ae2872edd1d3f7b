"""The peaks and the zeros of many curves at once. Each has a row of a grid, in rising order."""

from collections.abc import Callable

import numpy as np

from ..floats import TINY, Array

Curves = Callable[[Array, Array], Array]  # from some of their numbers, and a row of places for each, to the values
Found = tuple[Array, Array, Array]  # the numbers of curves, which may repeat, and for each a value and its place
PEAKS = 3  # of a grid that are refined: a sharp one may hide between two points
ZOOM, MOST_ZOOMS = np.linspace(0, 1, 13), 10
FLAT = 1e-4  # where three neighbours differ by less than this share, a parabola has the peak to about 1e-8
MOST_SECANTS, AT_ZERO = 16, 1e-10  # the curves whose zeros are sought have sizes near 1


def summits(curves: Curves, rows: Array, lo: Array, hi: Array) -> tuple[Array, Array]:
    """The greatest value between two places, and its place: by zooming, and last by a parabola."""
    best, places, vertices, lo, hi = np.full(len(rows), -np.inf), lo.copy(), lo.copy(), lo.copy(), hi.copy()
    active = np.arange(len(rows))
    for _ in range(MOST_ZOOMS):
        fine, each = lo[active, None] + (hi - lo)[active, None] * ZOOM, np.arange(len(active))
        values = np.fmax(curves(rows[active], fine), -np.inf)
        k = values.argmax(axis=1)
        best[active], places[active] = values[each, k], fine[each, k]
        k = np.minimum(np.maximum(k, 1), len(ZOOM) - 2)
        left, middle, right = values[each, k - 1], values[each, k], values[each, k + 1]
        lo[active], hi[active] = fine[each, k - 1], fine[each, k + 1]
        shift = np.fmin(np.fmax((right - left) / (2 * middle - left - right) / 2, -1), 1)
        vertices[active] = fine[each, k] + shift * (hi - lo)[active] / 2
        active = active[best[active] - np.minimum(left, right) > FLAT * abs(best[active])]
        if not len(active):
            break
    values = curves(rows, vertices[:, None])[:, 0]
    return np.fmax(best, values), np.where(values > best, vertices, places)


def is_peak(values: Array) -> Array:
    found = values > -np.inf
    found[:, 1:] &= values[:, 1:] > values[:, :-1]
    found[:, :-1] &= values[:, :-1] >= values[:, 1:]
    return found


def refined(curves: Curves, grid: Array, values: Array, ranks: Array) -> Found:
    """The summits beside the few points of each row whose ranks are greatest, and above -inf."""
    columns = np.argsort(-ranks, axis=1, kind="stable")[:, :PEAKS]
    rows, order = np.nonzero(np.take_along_axis(ranks, columns, 1) > -np.inf)
    k = columns[rows, order]
    if not len(rows):
        return rows, np.zeros(0), np.zeros(0)
    lo, hi = grid[rows, np.maximum(k - 1, 0)], grid[rows, np.minimum(k + 1, grid.shape[1] - 1)]
    found, places = summits(curves, rows, lo, hi)
    return rows, np.maximum(found, values[rows, k]), np.where(found > values[rows, k], places, grid[rows, k])


def greatest(count: int, rows: Array, values: Array, *others: Array) -> list[Array]:
    """Each curve's greatest value, or -inf if it has none, and what goes with that, or NaN."""
    order = np.argsort(-values, kind="stable")
    order = order[values[order] > -np.inf]
    present, first = np.unique(rows[order], return_index=True)
    found = [np.full(count, -np.inf), *(np.full(count, np.nan) for _ in others)]
    for result, given in zip(found, (values, *others), strict=True):
        result[present] = given[order[first]]
    return found


def highest(curves: Curves, grid: Array, values: Array | None = None) -> list[Array]:
    """Each curve's greatest value, and its place."""
    values = np.fmax(curves(np.arange(len(grid)), grid) if values is None else values, -np.inf)
    return greatest(len(grid), *refined(curves, grid, values, np.where(is_peak(values), values, -np.inf)))


def zeros(curves: Curves, grid: Array) -> tuple[Array, Array]:
    """The numbers of curves, and the places at which they change sign."""
    values = curves(np.arange(len(grid)), grid)
    rows, k = np.nonzero((values[:, :-1] * values[:, 1:] < 0) | ((values[:, 1:] == 0) & (values[:, :-1] != 0)))
    brackets = [(rows, grid[rows, k], grid[rows, k + 1], values[rows, k], values[rows, k + 1])]
    rows, a, b, fa, fb = map(np.concatenate, zip(*brackets, *_grazing(curves, grid, values), strict=True))
    return rows, between(curves, rows, a, b, fa, fb)


def _grazing(curves: Curves, grid: Array, values: Array) -> list[tuple[Array, ...]]:
    """Brackets of two zeros that lie so close that the grid shows only a dip toward 0."""
    before, after = values[:, :-2] / values[:, 1:-1], values[:, 2:] / values[:, 1:-1]
    rows, k = np.nonzero((before >= 1) & (after >= 1) & (before + after > 3) & (abs(values[:, 1:-1]) > FLAT**3))
    if not len(rows):
        return []
    signs, a, b = np.sign(values[rows, k + 1]), grid[rows, k], grid[rows, k + 2]
    depths, places = summits(lambda dips, x: 1 - signs[dips, None] * curves(rows[dips], x), np.arange(len(rows)), a, b)
    deep, middle = depths > 1, (1 - depths) * signs
    sides = (rows, a, places, values[rows, k], middle), (rows, places, b, middle, values[rows, k + 2])
    return [tuple(part[deep] for part in side) for side in sides]


def between(curves: Curves, rows: Array, a: Array, b: Array, fa: Array, fb: Array) -> Array:
    """A zero in each bracket, by the Anderson-Björck form of the secant method, which keeps it bracketed."""
    for _ in range(MOST_SECANTS if len(rows) else 0):
        share = fb / (fb - fa + TINY)
        c = b + np.where(share <= 1, share, 0.5) * (a - b)
        fc = curves(rows, c[:, None])[:, 0]
        crossed, shrunk = fc * fb < 0, 1 - fc / fb
        a, fa, b, fb = np.where(crossed, b, a), np.where(crossed, fb, fa * np.where(shrunk > 0, shrunk, 0.5)), c, fc
        if not (abs(fb) > AT_ZERO).any():
            break
    return b
