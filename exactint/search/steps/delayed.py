"""Step responses with delays in continuous time, for many members at once, in floats, by damped Fourier series.

One series resolves the times from an eighth of its end up to that end, so each further one has an eighth of the end of
the one before. The last resolves the fastest mode. The delay that a whole numerator shares is added afterwards.
"""

from collections.abc import Iterator

import numpy as np

from ..floats import TINY, Array
from ..polynomials import root_range, values_at

TERMS, TIMES = 256, 512  # of one series, and the steps up to its end, which is half its period
DAMPING = (
    12  # σT: the aliases are then 6e-6 of what has not settled, and what leaks from a kink grows 400 times at most
)
RATIO, MOST_SERIES = 8, 5
RESOLVED = 40  # times the fastest root, or the inverse of the shortest delay, for the highest frequency of all
MOST_JUMPS = 64  # that are taken out of a series, as they would ring in it; echoes after those are small
_ODD = 2 * np.arange(TERMS) + 1
_POINTS = DAMPING + 1j * np.pi * _ODD  # s T
_FADING = np.exp(-18 * (_ODD / (2 * TERMS)) ** 8)  # so that a kink does not ring on
_SHARES = np.arange(TIMES + 1) / TIMES


def _values(polys: Array, seconds: Array, s: Array) -> Array:
    found = np.zeros(s.shape, complex)
    for k in np.flatnonzero(polys.any(axis=(0, 2))):
        values = values_at(polys[:, k : k + 1], s)[:, 0]
        found += values * np.exp(-seconds[:, k, None] * s) if seconds[:, k].any() else values
    return found


def _later_jumps(tops: Array, late: Array, bottoms: Array, seconds: Array) -> tuple[Array, Array]:
    """Their sizes and times, by member and jump, from the leading coefficients over the undelayed one."""
    echoes = bottoms * (seconds > 0)
    found = [(tops[:, k], late[:, k]) for k in np.flatnonzero(tops.any(axis=0))]
    for size, time in found:  # which grows
        if len(found) < MOST_JUMPS:
            found += [(-size * echoes[:, k], time + seconds[:, k]) for k in np.flatnonzero(echoes.any(axis=0))]
    later = [(size * (time > 0), np.maximum(time, 0)) for size, time in found if (size * (time > 0)).any()]
    sizes, times = np.reshape(later, (-1, 2, len(tops))).transpose(1, 2, 0)
    return sizes, times


class DelayedSteps:
    """Polynomials are by member, place on the axis of the delays, and power. `seconds` are the delays of those places.

    `ends` are the times after the lateness up to which each is followed, and `growth` the rate at which it may grow.
    """

    def __init__(self, top: Array, bottom: Array, seconds: Array, ends: Array, growth: Array) -> None:
        self.lateness = np.where(top.any(axis=2), seconds, np.inf).min(axis=1)
        self.lateness = np.where(np.isfinite(self.lateness), self.lateness, 0)
        self.polys, self.growth, self.seconds = (top, bottom), growth[:, None], seconds
        late = seconds - self.lateness[:, None]
        degree = np.flatnonzero(bottom.any(axis=(0, 1))).max(initial=0)
        leads = [(polys[:, :, degree] * (own == 0)).sum(axis=1) for polys, own in ((top, late), (bottom, seconds))]
        self.jumps = np.nan_to_num(leads[0] / leads[1])[:, None]
        tops, bottoms = (np.nan_to_num(polys[:, :, degree] / leads[1][:, None]) for polys in (top, bottom))
        self.later = _later_jumps(tops, late, bottoms, seconds)
        final = np.nan_to_num(top[..., 0].sum(axis=1) / bottom[..., 0].sum(axis=1), posinf=0, neginf=0)
        self.lasting = (final - self.later[0].sum(axis=1))[:, None] - self.jumps
        fastest = max((root_range(bottom) or (0, 0))[1], 1 / (seconds[seconds > 0].min(initial=np.inf)), TINY)
        needed = np.log(max(RESOLVED * fastest * ends.max() / (np.pi * TERMS), 1)) / np.log(RATIO)
        self.ends = ends[:, None] / float(RATIO) ** np.arange(min(int(needed) + 2, MOST_SERIES))
        self.curves = np.stack([self._series(2 * end[:, None], np.maximum(late, 0)) for end in self.ends.T], axis=1)

    def _series(self, periods: Array, late: Array) -> Array:
        s = _POINTS / periods + self.growth
        top, bottom = map(_values, self.polys, (late, self.seconds), (s, s))
        jumps = self.jumps + sum(size[:, None] * np.exp(-time[:, None] * s) for size, time in self._each_later())
        sums = np.fft.ifft((top / bottom - jumps) / s * _FADING, 2 * TIMES)[:, : TIMES + 1]
        found = (sums * np.exp(s[:, :1] * periods / 2 * _SHARES)).real * (4 * TIMES) / periods
        return np.asarray(found + self.jumps + self.lasting / (1 + np.exp(s[:, :1].real * periods)))

    def _each_later(self) -> Iterator[tuple[Array, Array]]:
        return zip(self.later[0].T, self.later[1].T, strict=True)

    def _stairs(self, rows: Array | slice, own: Array) -> Array:
        """What the later jumps add by some times after the lateness."""
        return np.asarray(sum(size[rows, None] * (own >= time[rows, None]) for size, time in self._each_later()))

    @property
    def times(self) -> Array:
        """By member and in order, those of the series, each where it is the best."""
        parts = [end[:, None] * _SHARES[TIMES // RATIO + 1 :] for end in self.ends.T[::-1]]
        first = self.ends[:, -1:] * _SHARES[: TIMES // RATIO + 1]
        return np.asarray(np.hstack([first, *parts]) + self.lateness[:, None])

    @property
    def values(self) -> Array:
        """At those times."""
        later = self.curves[:, ::-1, TIMES // RATIO + 1 :].reshape(len(self.curves), -1)
        smooth = np.hstack([self.jumps, self.curves[:, -1, 1 : TIMES // RATIO + 1], later])
        return np.asarray(smooth + self._stairs(slice(None), self.times - self.lateness[:, None]))

    def at(self, rows: Array, times: Array) -> Array:
        """By cubics through four values. Past the end it stays as it is there."""
        own, ends = times - self.lateness[rows, None], self.ends[rows]
        series = np.maximum((own[..., None] <= ends[:, None]).sum(axis=2) - 1, 0)
        place = np.clip(np.nan_to_num(own / np.take_along_axis(ends, series, 1)), 0, 1) * TIMES
        k = np.clip(place.astype(int), 1, TIMES - 2)
        x, (a, b, c, d) = place - k, (self.curves[rows[:, None], series, k + more] for more in range(-1, 3))
        found = b + x * (c - b) + x * (x - 1) * ((2 - x) * (a - 2 * b + c) + (x + 1) * (b - 2 * c + d)) / 6
        return np.where(own < 0, 0, np.where(own == 0, self.jumps[rows], found + self._stairs(rows, own)))
