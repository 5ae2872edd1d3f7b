"""How much room tubes about step responses leave to a demand. A single response is a tube of no width."""

from typing import NamedTuple

import numpy as np

from ...arithmetic.numbers import approximate
from ...checker.problem.steps.envelopes import RISE_FROM, RISE_TO, Envelope, RiseTime, StepDemand
from ..floats import TINY, Array


class Clocks(NamedTuple):
    """The least and the greatest scale and lateness that go with each tube, as columns."""

    slowest: Array
    fastest: Array
    earliest: Array
    latest: Array
    whole: bool  # whether only whole times count

    def times(self, envelope: Envelope) -> tuple[Array, Array]:
        """The first and the last scaled time that an envelope concerns."""
        end = np.inf if envelope.end is None else approximate(envelope.end)
        return np.maximum(approximate(envelope.start) - self.latest, 0) * self.slowest, (
            end - self.earliest
        ) * self.fastest


class Rooms(NamedTuple):
    """By tube. The room is lost at one or two times, on the upper side of the tube where the sign is 1."""

    room: Array
    times: Array
    signs: Array


def limits(envelope: Envelope) -> tuple[float, float]:
    above, below = envelope.above, envelope.below
    return -np.inf if above is None else approximate(above), np.inf if below is None else approximate(below)


def between(time: Array, curves: Array, wanted: Array) -> Array:
    """Polygons over evenly spaced times, each at its own row of other times."""
    place = np.clip((wanted - time[0]) / (time[1] - time[0]), 0, len(time) - 1)
    k = np.minimum(place.astype(int), len(time) - 2)
    left, right = (np.take_along_axis(curves, k + more, 1) for more in (0, 1))
    return np.asarray(left + (right - left) * (place - k))


def _of_envelope(envelope: Envelope, time: Array, lower: Array, upper: Array, clocks: Clocks, shift: float) -> Rooms:
    (above, below), (first, last), rows = limits(envelope), clocks.times(envelope), np.arange(len(lower))
    first, last = np.maximum(first, time[0]), np.minimum(last, time[-1])
    when = np.clip(time, first, np.maximum(first, last))
    under, over = below - between(time, upper, when), between(time, lower, when) - above
    rooms = np.where(first <= last, np.minimum(under, over) * np.exp(-shift * when), np.inf)
    k = rooms.argmin(axis=1)
    return Rooms(rooms[rows, k], when[rows, k][:, None], np.where(under < over, 1, -1)[rows, k][:, None])


def first_at(time: Array, curves: Array, level: float) -> tuple[Array, Array]:
    """When polygons first reach a level, and how steep they are there. The time is infinite if they never do."""
    k, rows = (curves >= level).argmax(axis=1), np.arange(len(curves))
    steepness = (curves[rows, k] - curves[rows, k - 1]) / (time[1] - time[0])
    when = np.where(k > 0, time[k] - (curves[rows, k] - level) / steepness, time[0])
    return np.where(curves[rows, k] >= level, when, np.inf), np.where(k > 0, steepness, np.inf)


def _of_rise(demand: RiseTime, time: Array, lower: Array, upper: Array, clocks: Clocks, shift: float) -> Rooms:
    """The time to spare, over that which a unit of width would cost. A tube that has risen only just, and falls again,
    has no more room than that."""
    top = approximate(RISE_TO)
    (first, early), (last, late) = first_at(time, upper, approximate(RISE_FROM)), first_at(time, lower, top)
    latest = np.minimum(first + approximate(demand.longest) * clocks.slowest[:, 0], time[-1])
    when = np.minimum(time, latest[:, None])
    heights = (between(time, lower, when) - top) * np.exp(-shift * when)
    cost = np.exp(shift * first) / early + np.exp(shift * last) / late + TINY
    room = np.where(last < latest, np.minimum((latest - last) / cost, heights.max(axis=1)), heights.max(axis=1))
    times = np.column_stack([np.minimum(first, time[-1]), when[np.arange(len(when)), heights.argmax(axis=1)]])
    return Rooms(room, times, np.tile([1, -1], (len(room), 1)))


def _of_sampled_rise(demand: RiseTime, time: Array, lower: Array, upper: Array, shift: float) -> Rooms:
    """For the best choice of a sample before which a tube is under 10 %."""
    fading, rows = np.exp(-shift * time), np.arange(len(lower))
    under = np.minimum.accumulate((approximate(RISE_FROM) - upper) * fading, axis=1)
    under = np.hstack([np.full((len(rows), 1), np.inf), under[:, :-1]])
    later = np.minimum(np.arange(len(time)) + int(approximate(demand.longest) // (time[1] - time[0])), len(time) - 1)
    found = np.minimum(under, np.maximum.accumulate((lower - approximate(RISE_TO)) * fading, axis=1)[:, later])
    k = found.argmax(axis=1)
    return Rooms(found[rows, k], time[np.column_stack([np.maximum(k - 1, 0), later[k]])], np.tile([1, -1], (len(k), 1)))


def rooms(demand: StepDemand, time: Array, lower: Array, upper: Array, clocks: Clocks, shift: float) -> Rooms:
    """By how many times exp(shift t) each tube could be wider on both sides."""
    if isinstance(demand, RiseTime) and clocks.whole:
        return _of_sampled_rise(demand, time, lower, upper, shift)
    if isinstance(demand, RiseTime):
        return _of_rise(demand, time, lower, upper, clocks, shift)
    return _of_envelope(demand, time, lower, upper, clocks, shift)
