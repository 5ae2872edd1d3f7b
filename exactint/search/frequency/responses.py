"""Frequency responses of many members at once, on grids that follow each member's resonances and its delay."""

import math

import numpy as np

from ...checker.algebra.caching import cached_property
from ...checker.problem.systems.equations import Channel
from ..floats import Array
from ..optimizers.extrema import PEAKS, is_peak, refined
from ..polynomials import rescaled, root_range, roots, values_at
from ..systems.long import corners
from ..systems.loops import Batch, FloatLoop

PER_DECADE, MOST_POINTS = 16, 400  # between the slowest and the fastest corner
FINER_IF_LONG = 3  # times as many where the resonances are not known
BEYOND_CORNERS = 3  # times; further out a response is nearly a power of the frequency, and a few points do
TAIL = np.array([2, 5, 20, 100])
FAR_OUT = np.array([1e4, 1e6, 1e9])  # a bound may be passed only in the limit
SLOWEST = 1e-4  # radians a sample: polynomials in z itself do not tell their slowest corner
EVEN_POINTS = 24  # up to the Nyquist frequency
SHARP = 2  # a root's frequency over its distance from the boundary, past which the grid follows it
AROUND_ROOT = np.array([-4, -2, -1, -0.4, 0.01, 0.4, 1, 2, 4])  # times that distance
FOLLOWED = 8  # radians of a delay's phase, to which points so many to a decade follow its turns
AROUND_TURN = np.pi * np.linspace(-3, 3, 31)  # radians of that phase, about a frequency that matters beyond
BEATS = np.arange(3, 48, 0.5)  # radians of the longest delay's phase, where there are several
Band = tuple[float, float]


def on_boundary(source: FloatLoop, frequencies: Array) -> Array:
    """The polynomials' variable there."""
    return np.expm1(1j * source.period * frequencies) + source.at_rest if source.family.discrete else 1j * frequencies


def as_rates(found: Array, batch: Batch) -> Array:
    """Roots of a loop's polynomials, as those of a continuous system."""
    if not batch.source.family.discrete:
        return found
    z = found + batch.source.origin
    return np.asarray(np.log(np.where(abs(z) > 1e-6, z, np.nan)) / batch.source.period)


class Responses:
    """A channel's polynomials along the boundary: the denominator and the numerators, or d and n of d + factor n."""

    def __init__(self, batch: Batch, channel: Channel) -> None:
        self.batch, self.channel, self.discrete = batch, channel, batch.source.family.discrete
        self.long = batch.source.is_long
        lo, hi = corners(batch.source.nominal, channel) if self.long else self._expand()
        self.seconds = batch.seconds(channel)
        self.several = batch.delays.shape[1] > 1  # delays, whose terms beat against each other
        self.lateness = np.zeros(batch.count)
        if self.seconds.shape[1] > 1 and (self.long or self.polys[:, :, 1:].any()):
            self.lateness = self.seconds.max(axis=1) if self.several else self.seconds[:, 1]
        late = self.lateness[self.lateness > 0]
        self.lo, self.hi = min(lo, 1 / late.max()) if len(late) else lo, hi
        if len(late) and not self.discrete:
            self.hi = max(hi, np.pi / late.min())

    def _expand(self) -> Band:
        """Takes the polynomials, and returns their corners."""
        batch, polys = self.batch, self.batch.polynomials(self.channel)
        self.polys = polys.transpose(0, 1, 4, 3, 2).reshape(batch.count, -1, polys.shape[3], polys.shape[2])
        closed = self.polys[:, : polys.shape[4]].sum(axis=(1, 2))
        lo, hi = root_range(np.vstack([closed, self.polys.reshape(-1, polys.shape[2])])) or (1, 1)
        self.scale = 2.0 ** round(math.log2(lo * hi) / 2) if not self.discrete else 1.0  # so that no power overflows
        self.scaled = rescaled(self.polys, self.scale).reshape(batch.count, -1, polys.shape[2])
        if not self.discrete:
            return lo, hi
        return (min(lo, 1) if batch.source.origin else SLOWEST) / batch.source.period, np.pi / batch.source.period

    def terms(self, rows: Array, frequencies: Array) -> Array:
        """By member, polynomial, place on the axis of the delays, and frequency, which may have a scale of its own."""
        points = on_boundary(self.batch.source, frequencies)
        if self.long:
            found = self.batch.terms_at(self.channel, rows, points)
            return np.asarray(found / abs(found).max(axis=(1, 2), keepdims=True), complex)
        found = values_at(self.scaled[rows], points / self.scale)
        return found.reshape(len(rows), *self.polys.shape[1:3], frequencies.shape[1])

    def at(self, rows: Array, frequencies: Array) -> Array:
        """By member, polynomial and frequency."""
        terms = self.terms(rows, frequencies)
        found = terms[:, :, 0]
        for k in range(1, terms.shape[2]):
            found = found + terms[:, :, k] * np.exp(-1j * self.seconds[rows, k, None, None] * frequencies[:, None])
        return found

    @cached_property
    def resonances(self) -> Array:
        """The sharp ones among the roots of the loop when it is open, and when it is closed with a great gain. For a
        response with no delay they are its poles. NaN fills the rows."""
        if self.long:  # its grid is finer throughout
            return np.zeros((self.batch.count, 0), complex)
        bottom = self.polys[:, : 1 if self.channel.varied is None else 2]
        columns = [
            column for column in bottom.reshape(len(bottom), -1, bottom.shape[-1]).swapaxes(0, 1) if column.any()
        ]
        found = np.hstack(
            [self.roots_of(column) for column in [*columns[:1], *columns[1:][-1:]]] or [bottom[:, 0, 0, :0]]
        )
        rates = as_rates(found + 0j, self.batch)
        sharp = rates.imag > SHARP * abs(rates.real)
        return np.sort(np.where(sharp, rates, np.nan), axis=1)[:, : sharp.sum(axis=1).max()]

    def roots_of(self, polys: Array) -> Array:
        return self.batch.kept(polys.tobytes(), lambda: roots(polys))

    def _common(self, band: Band, far_out: bool) -> Array:
        lo, hi = self.lo / BEYOND_CORNERS, self.hi * (1 if self.discrete else BEYOND_CORNERS)
        per_decade = PER_DECADE * (FINER_IF_LONG if self.long else 1)
        first, last = math.floor(per_decade * math.log10(lo)), math.ceil(per_decade * math.log10(hi))
        core = 10.0 ** (np.arange(first, last + 1, 1 + (last - first) // MOST_POINTS) / per_decade)
        tail = np.append(TAIL, FAR_OUT) if far_out else TAIL
        above = np.linspace(0, hi, EVEN_POINTS + 1)[1:] if self.discrete else max(core[-1], band[0]) * tail
        below = min(core[0], band[1] or math.inf) / np.append(TAIL, FAR_OUT[0])
        if not band[1] > 0:
            return np.asarray(below[-1:])
        top = min(band[1], hi) if self.discrete else band[1]
        beats = BEATS / self.lateness.max() if self.several and self.lateness.any() else []
        points = np.concatenate([below, core, above, beats, [x for x in band if 0 < x < math.inf]])
        return np.unique(np.clip(points, band[0], top))

    def grid(self, band: Band = (0, math.inf), far_out: bool = False) -> Array:
        """A row of frequencies for each member."""
        common, sharp = self._common(band, far_out and not self.lateness.any()), self.resonances[..., None]
        around = sharp.imag + (abs(sharp.real) + 1e-9 * sharp.imag) * AROUND_ROOT
        found = _merged(np.tile(common, (self.batch.count, 1)), around)
        if self.seconds.shape[1] == 1 or not np.isfinite(centres := self.far_crossovers(found)).any():
            return found
        return _merged(found, centres[..., None] + AROUND_TURN / self.lateness[:, None, None])

    def far_crossovers(self, grid: Array) -> Array:
        """Where the delay turns too fast for a grid, the frequencies at which the loop's gain comes nearest to 1.

        Only there can a turn be worse than its neighbours, or hold a pole near the boundary. NaN fills the rows.
        """

        def nearness(rows: Array, frequencies: Array) -> Array:
            sizes = abs(self.terms(rows, frequencies)[:, : 1 if self.channel.varied is None else 2]).sum(axis=1)
            gain = sizes[:, 1:].sum(axis=1) / sizes[:, 0]
            return np.asarray(1 / (gain + 1 / gain))

        found = np.full((len(grid), PEAKS), np.nan)
        values = np.fmax(nearness(np.arange(len(grid)), grid), 0)
        far = is_peak(values) & (values > 0) & (grid * self.lateness[:, None] > FOLLOWED)
        rows, _, places = refined(nearness, grid, values, np.where(far, values, -np.inf))
        found[rows, np.arange(len(rows)) - np.searchsorted(rows, rows)] = places
        return found[:, : np.isfinite(found).sum(axis=1).max()]


def _merged(grid: Array, more: Array) -> Array:
    """Points that are lacking, or lie beyond the grid, give way to others within it, so that no two are the same."""
    more = more.reshape(len(grid), -1)
    if not more.size:
        return grid
    lo, hi = grid[:, :1], grid[:, -1:]
    spare = lo * (hi / lo) ** ((np.arange(more.shape[1]) + 1 / np.e) / more.shape[1])
    return np.sort(np.hstack([grid, np.where((more > lo) & (more < hi), more, spare)]), axis=1)
