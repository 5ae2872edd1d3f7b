"""Step responses of many members at once, in floats, and the measures that are taken of them.

With no delay in continuous time, a response is a sum over the residues of its poles. The sizes of the modes add up to
an envelope of the error. Each response is followed, in steps that suit the modes that are still alive, until that
envelope shows that nothing more can happen. Times are samples in discrete time.
"""

import numpy as np

from ...arithmetic.numbers import approximate
from ...checker.algebra.caching import cached_property
from ...checker.problem.steps.envelopes import RISE_FROM, RISE_TO, Envelope
from ...checker.problem.steps.requirements import StepBound, step_channel
from ...checker.problem.systems.equations import Channel
from ..floats import TINY, Array
from ..frequency.margins import Reaches
from ..optimizers.extrema import between, greatest, highest, is_peak, refined
from ..polynomials import values_at
from ..systems.loops import Batch
from ..systems.spectra import closed_roots, lagged_roots
from .delayed import DelayedSteps

PER_RADIAN = 2  # points, for the fastest mode that is alive
ALIVE = 1e-4  # of the envelope
DEAD = 1e-7  # of the final value: a smaller error is followed no further
BLOCK, MOST_BLOCKS = 24, 100  # of times that are taken together
MOST_TIMES = 400  # while the time doubles; a mode that rings for longer is seen only in passing
NEARLY_DOUBLE = 1e-5  # roots this close are parted, as their residues would cancel
NEARLY_OUT = 0.9  # of a band: a peak this high on the grid may leave it between two times
ECHO = 1e-7  # a feedback this weak parts the poles at 0 of a delay that is in no loop
FADED = 14  # time constants of the slowest pole, for which a response with delays is followed
LATE_ECHOES = 4  # and as many times its longest delay


class Steps:
    """One entry of a response. Its *error* is what it lacks of its final value, over that value if it is `relative`."""

    finals: Array
    settles: Array

    def __init__(self, batch: Batch, relative: bool) -> None:
        self.batch, self.relative, self.discrete = batch, relative, batch.source.family.discrete

    @property
    def units(self) -> Array:
        return self.finals if self.relative else np.ones(self.batch.count)

    def errors(self, rows: Array, times: Array) -> Array:
        raise NotImplementedError

    def outputs(self, times: Array) -> Array:
        """Each member's response at the same rising times, even if it is not stable."""
        errors = self.errors(np.arange(self.batch.count), np.tile(times, (self.batch.count, 1)))
        return np.asarray(self.finals[:, None] + errors * self.units[:, None])

    def _followed(self, start: float, level: float | None, sign: int = 0, end: float = np.inf) -> tuple[Array, Array]:
        """Times and the errors then, with a sign or else their sizes, for as long as they may pass a level or else
        their peak, and up to some end at least. Where a member's times repeat, its values are -inf."""
        raise NotImplementedError

    def _sizes(self, rows: Array, times: Array) -> Array:
        return abs(self.errors(rows, times))

    def _reaches(self, values: Array, times: Array) -> Reaches:
        return Reaches(np.where(self.settles, values, np.inf), times, np.full(len(times), np.nan))

    def greatest_error(self, bound: StepBound) -> Reaches:
        """The greatest error that a step requirement bounds, as a share of 1, and its time."""
        if bound.claim == "steady_state_error":
            return Reaches(abs(1 - self.finals), np.zeros(self.batch.count), np.full(self.batch.count, np.nan))
        sign, start = int(bound.claim == "overshoot"), approximate(bound.start)
        return self._highest(start, np.inf, sign)

    def _highest(self, start: float, end: float, sign: int) -> Reaches:
        """Of the error with a sign, or else of its size."""

        def curves(rows: Array, times: Array) -> Array:
            found = self.errors(rows, np.minimum(times, end))
            return sign * found if sign else abs(found)

        times, values = self._followed(start, None if end == np.inf else TINY, sign, end)
        if end < np.inf:
            last = np.full((self.batch.count, 1), end)
            values = np.hstack([np.where(times < end, values, -np.inf), curves(np.arange(len(last)), last)])
            times = np.hstack([np.minimum(times, end), last])
        peaks, times = highest(curves, times, values)
        return self._reaches(peaks, np.where(self.settles, np.round(times) if self.discrete else times, start))

    def extreme(self, envelope: Envelope, sign: int) -> Reaches:
        """The highest value during an envelope's times, or with a sign of -1 the lowest, times that sign."""
        end = np.inf if envelope.end is None else approximate(envelope.end)
        found = self._highest(approximate(envelope.start), end, sign)
        return found._replace(values=found.values + sign * np.nan_to_num(self.finals / self.units))

    def peak(self, envelope: Envelope) -> Reaches:
        """The greatest size."""
        above, below = self.extreme(envelope, 1), self.extreme(envelope, -1)
        return Reaches(*(np.where(above.values >= below.values, *pair) for pair in zip(above, below, strict=True)))

    def rise(self) -> Reaches:
        """The rise time, and the time at 10 %."""
        times, errors = self._followed(0.0, approximate(1 - RISE_TO) / 2, 1)
        first, last = (self._first_at(times, errors, approximate(level - 1)) for level in (RISE_FROM, RISE_TO))
        return self._reaches((last - first) * (self.batch.source.period if self.discrete else 1), first)

    def _first_at(self, times: Array, errors: Array, level: float) -> Array:
        def beyond(rows: Array, places: Array) -> Array:
            return self.errors(rows, places) - level

        rows, k = np.arange(len(times)), (errors >= level).argmax(axis=1)
        a, b = np.where(times < times[rows, k, None], times, 0).max(axis=1), times[rows, k]
        if not self.discrete:
            return np.where(k > 0, between(beyond, rows, a, b, *beyond(rows, np.column_stack([a, b])).T), 0)
        while (b - a > 1).any():
            middle = np.ceil((a + b) / 2)
            a, b = np.where(beyond(rows, middle[:, None])[:, 0] >= 0, (a, middle), (middle, b))
        return np.asarray(b)

    def settling(self, level: float) -> Reaches:
        """The last time at which the error is beyond a level."""
        (times, sizes), count = self._followed(0.0, level), self.batch.count
        last = np.where(sizes > level, times, -np.inf).max(axis=1)
        late = is_peak(sizes) & (sizes > NEARLY_OUT * level) & (times > last[:, None])
        rows, peaks, places = refined(self._sizes, times, sizes, np.where(late, sizes, -np.inf))
        last = np.maximum(last, greatest(count, rows, np.where(peaks > level, places, -np.inf))[0])
        rows = np.flatnonzero(last > -np.inf)
        a = np.round(last[rows]) if self.discrete else last[rows]
        b = np.where(times[rows] > a[:, None], times[rows], times[rows, -1:]).min(axis=1)
        at = np.zeros(count)
        at[rows] = self._last_sample(rows, a, b, level) if self.discrete else self._crossing(rows, a, b, level)
        seconds = (at + (last > -np.inf)) * self.batch.source.period if self.discrete else at
        return self._reaches(seconds, at)

    def _crossing(self, rows: Array, a: Array, b: Array, level: float) -> Array:
        fa, fb = (self._sizes(rows, np.column_stack([a, b])) - level).T
        return between(lambda rows, times: self._sizes(rows, times) - level, rows, a, b, fa, fb)

    def _last_sample(self, rows: Array, a: Array, b: Array, level: float) -> Array:
        while (b - a > 1).any():
            middle = (a + b) // 2
            beyond = (self._sizes(rows, middle[:, None])[:, 0] > level) | (middle == a)
            a, b = np.where(beyond, middle, a), np.where(beyond, b, middle)
        return a


class Modes(Steps):
    """With the rates and the residues of the error."""

    def __init__(self, batch: Batch, channel: Channel, relative: bool, entry: int) -> None:
        super().__init__(batch, relative)
        bottom, top = (batch.polynomials(channel)[:, k, :, :, 0].swapaxes(1, 2) for k in (0, 1 + entry))
        if not batch.source.loop.held_loops and batch.lags.any():
            bottom, top = bottom[:, :1] * [[1], [-ECHO]], top * (1 - ECHO)
        origin, at_rest = batch.source.origin, batch.source.at_rest
        self.finals = np.divide(*(polys[..., : None if at_rest else 1].sum(axis=(1, 2)) for polys in (top, bottom)))
        roots, most = _parted(lagged_roots(bottom, batch.lags, origin)), bottom.shape[1] - 1
        lacking, gaps = np.isnan(roots), roots[:, :, None] - roots[:, None] + np.eye(roots.shape[1])
        leading = np.where(batch.lags[:, None] > 0, bottom[:, 0], bottom.sum(axis=1))
        lead = leading[np.arange(len(leading)), -1 - (leading[:, ::-1] != 0).argmax(axis=1), None]
        shifts = (origin + roots[:, None]) ** (batch.lags[:, None, None] * np.arange(most, -1, -1)[:, None])
        residues = (values_at(top, roots) * shifts).sum(axis=1) / ((roots - at_rest) * lead * np.nanprod(gaps, axis=2))
        self.residues = np.where(lacking, 0, residues)
        self.rates = np.where(lacking, -1, np.log(roots + origin + TINY) if self.discrete else roots)
        self.settles = (self.rates.real < 0).all(axis=1) & (self.units != 0)
        weights = self.residues / self.units[:, None]
        # In continuous time a pair of modes is twice the real part of one.
        weights = weights * (1 if self.discrete else 1 + np.sign(self.rates.imag))
        order = np.argsort(weights == 0, axis=1, kind="stable")[:, : (weights != 0).sum(axis=1).max()]
        self._weights, self._rates = (np.take_along_axis(each, order, 1) for each in (weights, self.rates))

    def errors(self, rows: Array, times: Array) -> Array:
        modes = np.exp((np.round(times) if self.discrete else times)[..., None] * self._rates[rows, None])
        return np.asarray((modes * self._weights[rows, None]).real.sum(axis=2))

    def _followed(self, start: float, level: float | None, sign: int = 0, end: float = np.inf) -> tuple[Array, Array]:
        count = self.batch.count
        now, rows = np.full(count, start), np.flatnonzero(self.settles)
        first = self.errors(np.arange(count), now[:, None])
        times, values = [now[:, None].copy()], [sign * first if sign else abs(first)]
        dead = DEAD * (
            1
            if self.relative
            else abs(self.finals) + abs(first[:, 0]) + abs(self._weights).max(axis=1, initial=0) * DEAD**0.5
        )
        peaks = np.fmax(values[0][:, 0], dead) if level is None else np.fmax(dead, np.full(count, level))
        for _ in range(MOST_BLOCKS):
            sizes = abs(self._weights[rows]) * np.exp(now[rows, None] * self._rates[rows].real)
            envelope = sizes.sum(axis=1)
            speeds = (abs(self._rates[rows]) * (sizes > ALIVE * envelope[:, None])).max(axis=1, initial=0)
            going = (envelope > peaks[rows]) & (now[rows] < end)
            if not len(rows := rows[going]):
                break
            steps = np.maximum(1 / (PER_RADIAN * speeds[going]), (now[rows] - start) / MOST_TIMES)
            times.append(np.tile(now[:, None], BLOCK))
            times[-1][rows] += (np.maximum(steps // 1, 1) if self.discrete else steps)[:, None] * np.arange(
                1, BLOCK + 1
            )
            values.append(np.full((count, BLOCK), -np.inf))
            found = self.errors(rows, times[-1][rows])
            values[-1][rows], now = sign * found if sign else abs(found), times[-1][:, -1]
            if level is None:
                peaks = np.fmax(peaks, values[-1].max(axis=1))
        return np.hstack(times), np.hstack(values)


def _parted(roots: Array) -> Array:
    n, room = roots.shape[1], NEARLY_DOUBLE * (abs(roots) + TINY)
    close = (abs(roots[:, :, None] - roots[:, None]) < room[:, None]) & np.tri(n, k=-1, dtype=bool)
    return np.asarray(roots + room * close.sum(axis=2))


class Delayed(Steps):
    def __init__(self, batch: Batch, channel: Channel, relative: bool, entry: int) -> None:
        super().__init__(batch, relative)
        bottom, top = (batch.polynomials(channel)[:, k, :, :, 0].swapaxes(1, 2) for k in (0, 1 + entry))
        self.finals, seconds = top[..., 0].sum(axis=1) / bottom[..., 0].sum(axis=1), batch.seconds(channel)
        decays = np.fmin.reduce(-closed_roots(batch).real, axis=1, initial=np.inf)
        self.settles = (decays > 0) & (self.units != 0)
        ends = FADED / np.where(decays > 0, decays, np.inf) + LATE_ECHOES * seconds.max(axis=1)
        self._given, self._ends, self._growth = (
            (top, bottom, seconds),
            np.where(ends > 0, ends, 1),
            np.maximum(-decays, 0),
        )

    @cached_property
    def series(self) -> DelayedSteps:
        return DelayedSteps(*self._given, self._ends, 0 * self._ends)

    def outputs(self, times: Array) -> Array:
        series = DelayedSteps(*self._given, np.full(self.batch.count, times[-1]), self._growth)
        return series.at(np.arange(self.batch.count), np.tile(times, (self.batch.count, 1)))

    def errors(self, rows: Array, times: Array) -> Array:
        return np.asarray((self.series.at(rows, times) - self.finals[rows, None]) / self.units[rows, None])

    def _followed(self, start: float, level: float | None, sign: int = 0, end: float = np.inf) -> tuple[Array, Array]:
        rows, now = np.arange(self.batch.count), np.full((self.batch.count, 1), start)
        times = np.hstack([now, np.maximum(self.series.times, start)])
        found = np.hstack([self.errors(rows, now), (self.series.values - self.finals[:, None]) / self.units[:, None]])
        fresh = np.diff(times, prepend=-np.inf) > 0
        return times, np.where(fresh, sign * found if sign else abs(found), -np.inf)


def steps_of(batch: Batch, channel: Channel | None = None, relative: bool = True, entry: int = 0) -> Steps:
    """By default of the system's own response."""
    family = batch.source.family
    chosen, kind = (
        channel or step_channel(family),
        Delayed if family.loop_parts.delays and not family.discrete else Modes,
    )
    return batch.kept(("step", chosen, relative, entry), lambda: kind(batch, chosen, relative, entry))
