"""Many polynomials at once. The last axis is the power, lowest first, and NaN stands for a root that is lacking."""

from collections.abc import Sequence

import numpy as np

from .floats import Array

CANCELLED = 1e-14  # of the sizes of its terms: a smaller sum is only rounding, and is taken for exactly 0


def times(first: Array, second: Array) -> Array:
    short, long = (first, second) if first.shape[-1] <= second.shape[-1] else (second, first)
    lowest = short[..., :1] * long
    if short.shape[-1] == 1:
        return np.asarray(lowest)
    found = padded(lowest, short.shape[-1] + long.shape[-1] - 1)
    for k in range(1, short.shape[-1]):
        found[..., k : k + long.shape[-1]] += short[..., k : k + 1] * long
    return found


def padded(polys: Array, length: int) -> Array:
    found = np.zeros((*polys.shape[:-1], length))
    found[..., : polys.shape[-1]] = polys
    return found


def total(terms: Sequence[Array]) -> Array:
    """The sum of arrays that have one row for each member, or one for all."""
    stacked = np.zeros((len(terms), max(map(len, terms)), *terms[0].shape[1:-1], max(term.shape[-1] for term in terms)))
    for place, term in zip(stacked, terms, strict=True):
        place[..., : term.shape[-1]] = term
    found: Array = stacked.sum(axis=0)
    found[abs(found) < CANCELLED * abs(stacked).sum(axis=0)] = 0
    return found


def _ends(polys: Array) -> tuple[Array, Array]:
    """The lowest and the highest power that each has."""
    present = polys != 0
    return present.argmax(axis=-1), (polys.shape[-1] - 1 - present[..., ::-1].argmax(axis=-1)) * present.any(axis=-1)


def roots(polys: Array) -> Array:
    """The eigenvalues of companion matrices, which are taken together where their sizes agree."""
    polys, length = np.where(np.isfinite(polys), polys, 0), polys.shape[1]
    found, (lowest, highest) = np.full((len(polys), length - 1), np.nan, complex), _ends(polys)
    for lo, hi in set(zip(lowest.tolist(), highest.tolist(), strict=True)):
        rows = np.flatnonzero((lowest == lo) & (highest == hi))
        found[rows, :lo] = 0
        if hi > lo:
            companions = np.tile(np.eye(hi - lo, k=-1), (len(rows), 1, 1))
            companions[:, 0] = -polys[rows, lo:hi][:, ::-1] / polys[rows, hi, None]
            found[rows, lo:hi] = np.linalg.eigvals(np.nan_to_num(companions, copy=False))
    return found


def root_range(polys: Array) -> tuple[float, float] | None:
    """About the least and the greatest size of the roots of them all, less any at 0: the outer slopes of their
    Newton polygons. No root is more than twice as far out (Fujiwara)."""
    polys = polys.reshape(-1, polys.shape[-1])
    logs, powers, rows = np.log(abs(polys)), np.arange(polys.shape[1]), np.arange(len(polys))
    slopes = np.concatenate([(logs - logs[rows, end, None]) / (end[:, None] - powers) for end in _ends(polys)])
    slopes = slopes[np.isfinite(slopes)]
    return (float(np.exp(slopes.min())), float(np.exp(slopes.max()))) if len(slopes) else None


def rescaled(polys: Array, scale: float) -> Array:
    """p(scale x), for a power of 2, with one factor for each member that brings its greatest coefficient near 1."""
    digits, exponents = np.frexp(polys)
    exponents = exponents + round(np.log2(scale)) * np.arange(polys.shape[-1])
    greatest = np.where(polys == 0, exponents.min(), exponents).max(axis=tuple(range(1, polys.ndim)), keepdims=True)
    return np.asarray(np.ldexp(digits, exponents - greatest))


def values_at(polys: Array, points: Array) -> Array:
    """By member, polynomial and point, for real polynomials and a row of complex points for each member."""
    powers = np.empty((polys.shape[-1], *points.shape), complex)
    powers[0] = 1
    for k in range(1, len(powers)):
        np.multiply(powers[k - 1], points, out=powers[k])
    return np.asarray(polys @ powers.view(float).swapaxes(0, 1)).view(complex)
