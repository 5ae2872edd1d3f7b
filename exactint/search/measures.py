"""One member's poles, margins, peaks and step response, in floats.

A delay is replaced by a Padé approximant to find the poles, which Newton's method then moves to the true ones.
Frequency responses use the true delay, on a grid that follows the poles; crossings are refined by the secant method
and peaks by zooming. A step response is a sum over the residues of its poles.
"""

import math
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial as P

from ..arithmetic.numbers import approximate
from ..checker.meaning.caching import cached_property
from ..checker.meaning.closing import POLES
from ..checker.meaning.demands import Demand, stable_region
from ..checker.meaning.numbers import ONE
from ..checker.meaning.regions import Region
from ..checker.meaning.sampling import MAX_LAG
from ..checker.meaning.steps import STEP, StepBound
from .failures import SIZE_SHARE
from .floats import TINY, Array, excess
from .loops import Batch

PADE = (8, 24)  # the least and greatest order; it needs some more than the delay's phase at the crossover, in radians
PER_DECADE = 24
REACH = 300  # how far past the slowest and the fastest pole the grid goes
AROUND_POLE = np.array([-4, -2, -1, -0.5, -0.2, 0.01, 0.2, 0.5, 1, 2, 4])  # times its distance from the boundary
TURNS, PER_TURN = 12, 16  # of a delay's phase, that the grid follows evenly
SECANTS, ZOOMS = 4, 4
ZOOM = np.linspace(0, 1, 13)
FAR_OUT = np.array([1e2, 1e4, 1e7])  # times the end of the grid
FLAT = 0.02  # a pole or a zero at 0 changes a response by 10 % between two points of the grid
FAR_AWAY = 1e9  # a margin beyond this counts as infinite
LIFETIMES, PER_RADIAN, MOST_TIMES = 12, 3, 3000  # of each mode, that the time grid follows
NEARLY_DOUBLE = 1e-5  # roots this close are parted, as their residues would cancel


class Reached(NamedTuple):
    value: float
    at: float  # the factor, the degrees, the seconds or the frequency of a violation's evidence
    frequency: float = math.nan


class FloatMember:
    def __init__(self, batch: Batch, k: int) -> None:
        self.batch, self.k, self.loop = batch, k, batch.source.loop
        self.discrete, self.lag = batch.source.family.discrete, int(batch.lags[k])
        self.delay = float(batch.delays[k]) if self.loop.delayed else 0.0
        self.period = approximate(self.loop.period or ONE)

    def _plain(self, poly: Array, pade: int = 0) -> Array:
        """A polynomial with the delay's factor multiplied out."""
        top: Array = np.ones(1)
        bottom: Array = P.polypow([1, 1], self.lag, MAX_LAG)
        if pade:
            bottom = np.array([math.comb(pade, j) / math.perm(2 * pade, j) * self.delay**j for j in range(pade + 1)])
            top = bottom * (-1) ** np.arange(pade + 1)
        total: Array = np.zeros(1)
        most = poly.shape[1] - 1
        for late in range(most + 1):
            total = P.polyadd(total, reduce(np.convolve, [top] * late + [bottom] * (most - late), poly[:, late]))
        return total

    @cached_property
    def characteristic(self) -> Array:
        return np.asarray(self.batch.polynomials(POLES)[self.k, 0, :, :, 0])

    @cached_property
    def roots(self) -> Array:
        """In s, or in v = z - 1."""
        poly = self.characteristic
        if not self.delay:
            return _roots(self._plain(poly))
        speeds = abs(_roots(self._plain(poly, PADE[0] // 2)))
        grid = np.geomspace(speeds.min() + TINY, speeds.max() + TINY, 40)
        parts = abs(P.polyval(1j * grid, poly))
        crossover = grid[parts[1:].sum(axis=0) > parts[0] / 2].max(initial=0)
        found = _roots(self._plain(poly, int(np.clip(crossover * self.delay + PADE[0] - 2, *PADE))))
        moved, lates = found, np.arange(poly.shape[1])[:, None]
        for _ in range(3):
            factors, values = np.exp(-lates * self.delay * moved), P.polyval(moved, poly)
            slopes = P.polyval(moved, P.polyder(poly)) - lates * self.delay * values
            moved = moved - (values * factors).sum(axis=0) / (slopes * factors).sum(axis=0)
        return np.where(abs(moved - found) < 0.1 * abs(found), moved, found)

    @cached_property
    def poles(self) -> Array:
        return self.roots + 1 if self.discrete else self.roots

    @cached_property
    def rates(self) -> Array:
        """The poles as those of a continuous system."""
        return np.log(self.poles[abs(self.poles) > 1e-6]) / self.period if self.discrete else self.poles

    def outside(self, region: Region) -> float:
        """How far the worst pole lies outside a region, over its size or its distance from 1."""
        lead = self.characteristic[self.loop.order + sum(self.batch.source.degrees.values())]
        if not self.loop.hold and (lead[0] if self.delay else lead.sum()) == 0:
            return 1.0
        sizes = abs(self.roots)
        worst = float((excess(region, self.poles)[0] / (sizes + SIZE_SHARE * np.median(sizes) + TINY)).max(initial=-1))
        return max(worst, abs(lead[1:]).sum() / abs(lead[0]) - 1) if self.delay else worst

    @cached_property
    def instability(self) -> float:
        return self.outside(stable_region(self.batch.source.family))

    def at(self, polys: Array, frequencies: Array) -> Array:
        """Polynomials whose first axes are the powers of s and of the delay's factor, with the frequency last."""
        turn = 1j * frequencies
        values = P.polyval(np.expm1(turn * self.period) if self.discrete else turn, polys)
        if len(values) == 1:
            return np.asarray(values[0])
        return np.asarray(P.polyval(np.exp(-turn * (self.lag * self.period + self.delay)), values, tensor=False))

    def corners(self, polys: Array) -> Array:
        """The poles of the loop and of a response, as those of a continuous system, less any at 0."""
        others = _roots(polys.reshape(len(polys), -1)[:, 0])
        if self.discrete:
            others = np.log(1 + others[abs(1 + others) > 1e-6]) / self.period
        rates = np.concatenate([self.rates, others])
        return np.asarray(rates[abs(rates) > 1e-9 * abs(rates).max(initial=0)])

    def grid(self, polys: Array, band: tuple[float, float] = (0, math.inf)) -> Array:
        rates = self.corners(polys)
        lo, hi = abs(rates).min(initial=1 / self.period) / REACH, abs(rates).max(initial=TINY) * REACH
        hi = np.pi / self.period if self.discrete else max(hi, lo * REACH**2)
        sharp = rates[rates.imag > 2 * abs(rates.real)]
        parts: list[Array | list[float]] = [
            np.geomspace(lo, hi, int(PER_DECADE * np.log10(hi / lo)) + 2),
            [lo / REACH, band[0]],
            [band[1]] if band[1] < math.inf else [],
        ]
        parts.append((sharp.imag[:, None] + (abs(sharp.real) + 1e-9 * sharp.imag)[:, None] * AROUND_POLE).ravel())
        if seconds := self.lag * self.period + self.delay:
            parts.append(np.arange(1, TURNS * PER_TURN) * 2 * np.pi / PER_TURN / seconds)
        found = np.unique(np.concatenate(parts))
        if not band[1] > 0:
            return np.array([lo / REACH])
        top = min(band[1], hi) if self.discrete else band[1]
        return np.asarray(found[(found > 0) & (found >= band[0]) & (found <= top)])

    def reached(self, demand: Demand) -> Reached:
        """The margin, or the greatest or least magnitude, that a demand bounds."""
        polys = np.moveaxis(self.batch.polynomials(demand.channel)[self.k], 0, -1)
        if demand.kind in ("below", "above"):
            return self._magnitude(polys[:, :, 0], demand)
        polys = polys[..., 0]
        grid = self.grid(polys)
        if demand.kind == "disk_margin":

            def size(w: Array) -> Array:
                d, n = self.at(polys, w)
                return np.asarray(abs(d - n) / abs(d + n))

            peak, w = _highest(size, grid)
            return Reached(2 / peak, w, w)
        return self._crossing_margin(demand.kind, polys, grid)

    def _magnitude(self, polys: Array, demand: Demand) -> Reached:
        sign, shape = 1 if demand.kind == "below" else -1, demand.channel.shape(self.loop)

        def size(w: Array) -> Array:
            bottom, *tops = self.at(polys, w)
            if min(shape) == 1:
                return np.asarray(sign * np.linalg.norm(tops, axis=0) / abs(bottom))
            return np.asarray(
                sign
                * np.linalg.norm(
                    np.nan_to_num(np.transpose(tops) / bottom[:, None]).reshape(-1, *shape), 2, axis=(1, 2)
                )
            )

        band = approximate(demand.band[0]), math.inf if demand.band[1] is None else approximate(demand.band[1])
        grid = self.grid(polys, band)
        if band[1] == math.inf and not self.discrete and not self.delay:  # a bound may be passed only far out
            grid = np.append(grid, grid[-1] * FAR_OUT)
        peak, w = _highest(size, grid)
        return Reached(sign * peak, w, w)

    def _crossing_margin(self, kind: str, polys: Array, grid: Array) -> Reached:
        def loop(w: Array) -> Array:
            d, n = self.at(polys, w)
            return np.asarray(n / d)

        if kind == "gain_margin":
            w = np.concatenate([_zeros(lambda w: np.sin(np.angle(loop(w))), grid), _flat_ends(loop, grid)])
            L = loop(w)
            factors = np.where((L.real < 0) & (abs(L.imag) < 1e-2 * abs(L)), 1 / abs(L), np.inf)
            values = np.maximum(factors, 1 / factors)
        else:
            w = _zeros(lambda w: np.log(abs(loop(w))), grid)
            angles = np.angle(-loop(w))
            values = factors = np.degrees(abs(angles)) if kind == "phase_margin" else angles % (2 * np.pi) / w
            if kind == "delay_margin" and abs(loop(grid[-1:]))[0] >= 1:
                return Reached(0, 0, grid[-1])
        if not np.nan_to_num(values, nan=np.inf).min(initial=np.inf) < FAR_AWAY:
            return Reached(math.inf, math.inf)
        k = np.nanargmin(values)
        return Reached(float(values[k]), float(factors[k]), float(w[k]))

    @cached_property
    def step(self) -> tuple[float, Array, Array]:
        return self.step_of(0)

    def step_of(self, entry: int) -> tuple[float, Array, Array]:
        """The final value of one entry of the response, and the rates and residues of what it lacks of that."""
        bottom, top = self.batch.polynomials(STEP)[self.k, [0, 1 + entry], ..., 0]
        if self.loop.controller is None and self.lag:
            bottom, top = np.column_stack([bottom[:, 0], 0 * bottom[:, 0]]), np.column_stack([0 * top[:, 0], top[:, 0]])
        bottom, top = (self._plain(poly, PADE[0] if self.delay else 0) for poly in (bottom, top))
        roots = _roots(bottom)
        gaps = abs(roots[:, None] - roots) + np.diag(np.full(len(roots), np.inf))
        if (gaps < NEARLY_DOUBLE * (abs(roots) + TINY)).any():
            roots = roots + NEARLY_DOUBLE * (abs(roots) + TINY) * np.arange(len(roots))
        slopes = bottom[np.flatnonzero(bottom)[-1]] * (roots[:, None] - roots + np.eye(len(roots))).prod(axis=1)
        final = top[0] / bottom[0]
        return (
            float(final),
            np.log(roots + 1 + TINY) if self.discrete else roots,
            P.polyval(roots, top) / (roots * slopes),
        )

    def error(self, times: Array) -> Array:
        """y(t) / y(inf) - 1, where times are samples in discrete time."""
        final, rates, residues = self.step
        return np.asarray((np.exp(times[:, None] * rates) @ residues).real / final)

    def times(self, start: float = 0) -> Array:
        parts = [np.array([start])]
        for rate in self.step[1]:
            if rate.imag >= 0 and rate.real < 0:
                end = LIFETIMES / -rate.real
                parts.append(start + np.linspace(0, end, int(min(PER_RADIAN * abs(rate) * end, MOST_TIMES)) + 2))
        return np.unique(np.round(np.concatenate(parts)) if self.discrete else np.concatenate(parts))

    def step_reached(self, bound: StepBound) -> Reached:
        """The greatest error that a step requirement bounds, as a share of 1, and its time."""
        if bound.claim == "steady_state_error":
            return Reached(abs(1 - self.step[0]), 0)
        start = approximate(bound.start)
        if self.step[0] == 0:
            return Reached(math.inf, start)

        def size(times: Array) -> Array:
            errors = self.error(np.round(times) if self.discrete else times)
            return errors if bound.claim == "overshoot" else abs(errors)

        peak, time = _highest(size, self.times(start))
        return Reached(peak, round(time) if self.discrete else time)

    def settling(self, level: float) -> Reached:
        """The last time at which the error is beyond a level."""
        if self.step[0] == 0:
            return Reached(math.inf, 0)
        times = self.times()
        sizes = abs(self.error(times))
        near = np.flatnonzero(sizes > 0.9 * level)  # a peak between two times may still leave the band
        for last in near[::-1][:6]:
            fine = np.linspace(times[last], times[min(last + 1, len(times) - 1)], 65)
            fine = np.concatenate([np.linspace(times[max(last - 1, 0)], times[last], 33), fine])
            for _ in range(1 if self.discrete else 3):
                fine = np.round(fine) if self.discrete else fine
                beyond = np.flatnonzero(abs(self.error(fine)) > level)
                if not len(beyond):
                    break
                time, fine = (
                    fine[beyond[-1]],
                    np.linspace(fine[beyond[-1]], fine[min(beyond[-1] + 1, len(fine) - 1)], 17),
                )
            else:
                return Reached((time + 1) * self.period if self.discrete else time, time)
        last = np.flatnonzero(sizes > level).max(initial=-1)
        return Reached(0, 0) if last < 0 else Reached(times[last] * (self.period if self.discrete else 1), times[last])


def _roots(ascending: Array) -> Array:
    return np.asarray(np.roots(np.nan_to_num(ascending[::-1])).astype(complex))


def _flat_ends(function: Callable[[Array], Array], grid: Array) -> Array:
    """Those ends of the grid at which a function has a limit other than 0 and infinity."""
    return np.asarray(grid[[0, -1]][abs(abs(function(grid[[0, -1]]) / function(grid[[1, -2]])) - 1) < FLAT])


def _zeros(function: Callable[[Array], Array], grid: Array) -> Array:
    values = function(grid)
    k = np.flatnonzero(values[:-1] * values[1:] < 0)
    a, b, fa, fb = grid[k], grid[k + 1], values[k], values[k + 1]
    for _ in range(SECANTS if len(k) else 0):
        c = np.clip(np.nan_to_num(b - fb * (b - a) / (fb - fa + TINY)), grid[k], grid[k + 1])
        a, fa, b, fb = b, fb, np.where(fb == fa, b, c), function(np.where(fb == fa, b, c))
    return b


def _highest(function: Callable[[Array], Array], grid: Array) -> tuple[float, float]:
    """The greatest value and its place, by zooming on the two highest peaks of the grid."""
    values = np.fmax(function(grid), -np.inf)
    padded = np.concatenate([[-np.inf], values, [-np.inf]])
    peaks = np.flatnonzero((values >= padded[:-2]) & (values >= padded[2:]))
    peaks = peaks[np.argsort(-values[peaks])[:2]]
    lo, hi = grid[np.maximum(peaks - 1, 0)], grid[np.minimum(peaks + 1, len(grid) - 1)]
    best = float(values.max()), float(grid[values.argmax()])
    for _ in range(ZOOMS):
        fine = lo[:, None] + (hi - lo)[:, None] * ZOOM
        found = np.fmax(function(fine.ravel()), -np.inf).reshape(fine.shape)
        if found.max() > best[0]:
            best = float(found.max()), float(fine.ravel()[found.argmax()])
        rows, k = np.arange(len(fine)), found.argmax(axis=1)
        lo, hi = fine[rows, np.maximum(k - 1, 0)], fine[rows, np.minimum(k + 1, len(ZOOM) - 1)]
    return best
