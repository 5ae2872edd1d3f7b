"""The corners and the poles of a long system, from its values alone, as its coefficients are of no use in floats."""

import math

import numpy as np

from ...checker.problem.systems.equations import POLES, Channel
from ..floats import Array
from .loops import Batch

PROBES = 10.0 ** np.arange(-12, 15, 0.25)  # rad/s
BENT = 0.1  # a change of the logarithm between two probes that shows a corner, beside that at an end of the axis
BEYOND = 30  # times past the corners, to which the turn of the characteristic function is followed
PER_DECADE, FINER = 24, 12  # points for a member over the nominal one, and times as many for that one itself
ZOOMS, ZOOMED = 2, 25  # times, and points, that three steps about the nearest root are looked at closely
SEEDS, NEWTON_STEPS, CONVERGED = 6, 12, 1e-6
NUDGE = 1e-7  # of a place, for a slope
FIRST = np.zeros(1, int)


def corners(nominal: Batch, channel: Channel) -> tuple[float, float]:
    """The frequencies beyond which each of a channel's polynomials is a power of s."""

    def compute() -> tuple[float, float]:
        terms = nominal.terms_at(channel, FIRST, 1j * PROBES[None])[0]
        closed = terms[: 1 if channel.varied is None else 2].sum(axis=(0, 1))
        curves = np.vstack([closed, terms.reshape(-1, len(PROBES))])
        steps = np.nan_to_num(curves[:, 1:] / curves[:, :-1], nan=1)
        low, high = (np.flatnonzero((abs(np.log(steps / steps[:, end, None])) > BENT).any(axis=0)) for end in (0, -1))
        return (float(PROBES[low[0]]), float(PROBES[high[-1] + 1])) if len(low) else (1.0, 1.0)

    return nominal.kept((corners, channel), compute)


def _characteristic(batch: Batch, points: Array, rows: Array | None = None) -> Array:
    """At a row of points for each of some members, which by default are all."""
    rows = np.arange(batch.count) if rows is None else rows
    points = np.broadcast_to(points, (len(rows), points.shape[-1]))
    phasors = np.exp(-batch.seconds(POLES)[rows, :, None] * points[:, None])
    return np.asarray((batch.terms_at(POLES, rows, points)[:, 0] * phasors).sum(axis=1))


def _line(batch: Batch, apex: float, finer: int = 1) -> Array:
    lo, hi = corners(batch.source.nominal, POLES)
    count = math.ceil(PER_DECADE * finer * math.log10(BEYOND**2 * hi / lo))
    return np.asarray(apex + 1j * np.append(0, np.geomspace(lo / BEYOND, hi * BEYOND, count)))


def _half_turns(values: Array) -> Array:
    return np.asarray(np.angle(values[:, 1:] / values[:, :-1]).sum(axis=1) / np.pi, float)


def beyond_line(batch: Batch, apex: float) -> Array:
    """About the damping of the pole that is nearest to a vertical line, which is positive if any lies right of it.

    The roots are counted by the argument principle. A member's function turns far less over the nominal one's.
    """
    nominal, line = batch.source.nominal, _line(batch, apex)
    own = nominal.kept((beyond_line, apex), lambda: _half_turns(_characteristic(nominal, _line(batch, apex, FINER))))
    ratios = _characteristic(batch, line) / nominal.kept((_line, apex), lambda: _characteristic(nominal, line))
    turns, rows = _half_turns(ratios), np.arange(batch.count)[:, None]
    points = np.broadcast_to(line, ratios.shape)
    for _ in range(ZOOMS):  # a chord may pass 0 on the other side than its arc
        about = np.clip(_distances(points, ratios).argmin(axis=1), 1, points.shape[1] - 3)[:, None] + np.arange(-1, 3)
        turns -= _half_turns(ratios[rows, about])
        points = np.linspace(points[rows, about][:, 0], points[rows, about][:, -1], ZOOMED, axis=1)
        ratios = _characteristic(batch, points) / _characteristic(nominal, points, 0 * rows[:, 0])
        turns += _half_turns(ratios)
    right = batch.source.order / 2 - own - turns > 0.5
    return np.asarray(np.where(right, 1, -1) * (1 - 1 / (1 + _distances(points, ratios).min(axis=1))), float)


def _distances(points: Array, values: Array) -> Array:
    """For each chord of a curve, how far its zero would lie from it, as a share of the frequency."""
    zeros = -values[:, :-1] / np.diff(values)
    found = abs(zeros - np.clip(zeros.real, 0, 1)) * abs(np.diff(points) / points[:, 1:])
    return np.where(np.isnan(found), np.inf, found)


def nearest_roots(batch: Batch) -> Array:
    """Those that Newton's method finds from the places on the axis where its step is shortest. NaN fills the rows."""

    def steps(points: Array) -> Array:
        values, nudged = np.split(_characteristic(batch, np.hstack([points, points * (1 + NUDGE)])), 2, axis=1)
        return np.asarray(points * NUDGE / (nudged / values - 1), complex)

    line = np.tile(_line(batch, 0)[1::3], (batch.count, 1))
    shares = abs(steps(line) / line)
    shares[:, 1:-1] += np.where(shares[:, 1:-1] <= np.minimum(shares[:, :-2], shares[:, 2:]), 0, np.inf)
    found = np.hstack([line[:, :1], np.take_along_axis(line, np.argsort(shares, axis=1)[:, :SEEDS], 1)])
    for _ in range(NEWTON_STEPS):
        found = found - (step := steps(found))
    return np.where(abs(step) < CONVERGED * abs(found), found, np.nan)
