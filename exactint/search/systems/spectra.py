"""The closed loop's poles for many members at once, less the origin of its polynomials. NaN fills the rows.

With a delay they have no end, and Newton's method finds those that can be the rightmost. It starts from the poles under
a Padé approximant, which serves for the first turn or two of the delay's phase. Beyond, it starts from the open loop's
poles, and from the turns about each frequency at which the loop's gain is greatest or crosses 1.
"""

import math
from functools import reduce

import numpy as np

from ...arithmetic.numbers import approximate
from ...checker.problem.regions import Region, Wedge
from ...checker.problem.systems.equations import POLES
from ..floats import TINY, Array, excess
from ..frequency.responses import FOLLOWED, Responses
from ..poles.failures import SIZE_SHARE
from ..polynomials import roots, times, total, values_at
from .long import beyond_line, nearest_roots
from .loops import Batch

PADE = 8  # the order, whose phase is good to FOLLOWED radians
LEAST_PADE, MOST_PADE = 2, 24  # of each of several delays, and of them all
NEWTON_STEPS = 5
CHAIN = np.pi * np.arange(-4, 5)  # radians of the delay's phase, about a frequency from which poles are sought
CONVERGED, SAME = (
    1e-7,
    1e-6,
)  # of a pole's size: the last step of one that is found, and the distance of one found twice


def closed_roots(batch: Batch) -> Array:
    return batch.kept("roots", lambda: _closed_roots(batch))


def _closed_roots(batch: Batch) -> Array:
    if batch.source.is_long:
        return nearest_roots(batch)
    polys = batch.polynomials(POLES)[:, 0, :, :, 0].swapaxes(1, 2)
    if batch.source.loop.delayed:
        return _delayed_roots(batch, polys)
    return lagged_roots(polys, batch.lags, batch.source.origin)


def pade_order(lates: Array) -> int:
    """Several delays share the degree that a polynomial in floats can bear."""
    return int(np.clip(MOST_PADE // max(lates.max(axis=0).sum(), 1), LEAST_PADE, PADE)) if lates.shape[1] > 1 else PADE


def with_pade(polys: Array, delays: Array, lates: Array) -> Array:
    """Polynomials by member, place on the axis of the delays and power of s, with an approximant for each delay."""
    order, found = pade_order(lates), list(polys.swapaxes(0, 1))
    powers = np.arange(order + 1)
    for delay, counts in zip(delays.T, lates.T, strict=True):
        bottom = np.array([math.comb(order, j) / math.perm(2 * order, j) for j in powers]) * delay[:, None] ** powers
        top, most = bottom * (-1) ** powers, counts.max()
        found = [reduce(times, [top] * k + [bottom] * (most - k), poly) for k, poly in zip(counts, found, strict=True)]
    return total(found)


def lagged_roots(polys: Array, lags: Array, origin: int) -> Array:
    """The roots in v = z - origin of the sums of p_k(v) z^(-k lag). Powers of z would lose all digits as polynomials in
    v, so they are the eigenvalues of a companion matrix of p_0 with a shift register."""
    most, n = polys.shape[1] - 1, polys.shape[2] - 1
    if not lags.any():
        return roots(total(list(polys.swapaxes(0, 1))))
    found = np.full((len(polys), n + most * lags.max()), np.nan, complex)
    for lag in np.unique(lags):
        rows, size = np.flatnonzero(lags == lag), n + most * lag
        if not lag:
            found[rows, :n] = lagged_roots(polys[rows], lags[rows], origin)
            continue
        # The states are w, v w, ..., and the register r. With p_0(v) w = -r_0, v^n w is one more combination of them.
        matrices = np.tile(np.eye(size, k=1) - origin * np.diag(np.arange(size) >= n), (len(rows), 1, 1))
        last = np.zeros((len(rows), size))
        last[:, :n], last[:, n] = -polys[rows, 0, :n] / polys[rows, 0, n:], -1
        if n:
            matrices[:, n - 1] = last
        for k in range(1, most + 1):
            entering = polys[rows, k] / polys[rows, 0, n:]
            matrices[:, n + k * lag - 1] += entering[:, n:] * last
            matrices[:, n + k * lag - 1, :n] += entering[:, :n]
        found[rows, :size] = np.linalg.eigvals(np.nan_to_num(matrices))
    return found


def _delayed_roots(batch: Batch, polys: Array) -> Array:
    responses, lates = Responses(batch, POLES), np.array(batch.lates(POLES))
    scaled, seconds = responses.scaled, responses.seconds[..., None]
    delays = (batch.delays * lates.any(axis=0)).max(axis=1, keepdims=True)
    followed = FOLLOWED * pade_order(lates) / PADE
    slopes = np.roll(scaled * np.arange(polys.shape[2]), -1, axis=2) / responses.scale - seconds * scaled
    both = np.concatenate([scaled, slopes], axis=1)

    def terms(s: Array) -> list[Array]:
        """Those of the characteristic function and of its derivative, by the power of the delay's factor."""
        factors = np.exp(-seconds * s[:, None])
        return [part * factors for part in np.split(values_at(both, s / responses.scale), 2, axis=1)]

    def along_chain(s: Array) -> Array:
        """Newton's step on log(-delayed terms / the other), which is nearly linear there."""
        values, derivatives = terms(s)
        rest, rest_slope = values[:, 1:].sum(axis=1), derivatives[:, 1:].sum(axis=1)
        return np.asarray(np.log(-rest / values[:, 0]) / (rest_slope / rest - derivatives[:, 0] / values[:, 0]))

    chain = 1j * (responses.far_crossovers(responses.grid())[..., None] + CHAIN / delays[..., None])
    chain = chain.reshape(len(polys), -1)
    for _ in range(NEWTON_STEPS if chain.size else 0):
        chain = chain - along_chain(chain)
    near, opened = roots(with_pade(polys, batch.delays, lates)), responses.roots_of(polys[:, 0])
    seeds = np.hstack([near, np.where(abs(opened) * delays > followed, opened, np.nan), chain])
    trusted = np.zeros(seeds.shape, bool)
    trusted[:, : near.shape[1]] = abs(near) * delays < followed  # where Newton's method stalls, at a double pole
    found, step = seeds, seeds
    for _ in range(NEWTON_STEPS):
        values, derivatives = terms(found)
        step = values.sum(axis=1) / derivatives.sum(axis=1)
        found = found - step
    converged = abs(step) < CONVERGED * abs(found)
    found = np.where(trusted, np.where(converged & (abs(found - seeds) < 0.1 * abs(seeds)), found, seeds), found)
    found = np.where((trusted | converged) & (found.imag >= -SAME * abs(found)), found, np.nan)
    alike = abs(found[:, :, None] - found[:, None]) < SAME * abs(found[:, None])
    earlier = np.tri(found.shape[1], k=-1, dtype=bool) | trusted[:, None]
    found[(alike & earlier).any(axis=2) & ~trusted] = np.nan
    found = np.sort(np.hstack([found, np.where(found.imag > SAME * abs(found), found.conj(), np.nan)]), axis=1)
    return found[:, : np.isfinite(found).sum(axis=1).max()]


def outside(batch: Batch, region: Region) -> Array:
    """How far each member's worst pole lies outside a region, over its size or its distance from 1."""
    if batch.source.is_long and isinstance(region, Wedge) and region.square == 0:
        return beyond_line(batch, approximate(region.apex))
    source, found = batch.source, closed_roots(batch)
    own = abs(found - source.at_rest)
    sizes = np.sort(own, axis=1)
    middle = np.take_along_axis(sizes, np.isfinite(sizes).sum(axis=1)[:, None] // 2, 1) if sizes.size else 0
    distances = excess(region, found + source.origin)[0] / (own + SIZE_SHARE * middle + TINY)
    worst = np.fmax.reduce(distances, axis=1, initial=-1)
    if source.loop.hold or source.is_long:
        return np.asarray(worst)
    lead, delayed = batch.polynomials(POLES)[:, 0, source.order, :, 0], batch.seconds(POLES) > 0
    prompt = (lead * ~delayed).sum(axis=1)
    return np.where(prompt == 0, 1.0, np.maximum(worst, abs(lead * delayed).sum(axis=1) / abs(prompt) - 1))
