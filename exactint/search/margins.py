"""The margins and the peaks of many members at once, in floats. A delay is taken as it is."""

import math
from typing import NamedTuple

import numpy as np

from ..arithmetic.numbers import approximate
from ..checker.meaning.demands import Demand
from .extrema import greatest, highest, zeros
from .floats import Array
from .frequencies import Responses
from .loops import Batch

FLAT = 0.02  # a pole or a zero at 0 changes a response far more between two points of the grid
REAL = 1e-2  # radians from the real axis, within which a crossing has been found
BESIDE = 1e-5  # of a crossover's frequency, either side of which the gain tells its direction
FAR_AWAY = 1e9  # a margin beyond this counts as infinite


class Reaches(NamedTuple):
    """What each member reaches, as in `Reached`."""

    values: Array
    at: Array
    frequencies: Array


def reaches(batch: Batch, demand: Demand) -> Reaches:
    """The margin, or the greatest or least magnitude, that a demand bounds."""
    return batch.kept((demand.kind, demand.channel, demand.band), lambda: _reaches(batch, demand))


def _reaches(batch: Batch, demand: Demand) -> Reaches:
    responses = Responses(batch, demand.channel)
    if demand.kind in ("below", "above"):
        return _magnitude(responses, demand)
    if demand.kind == "disk_margin":
        return _disk_margin(responses)
    return _gain_margin(responses) if demand.kind == "gain_margin" else _at_crossover(responses, demand.kind)


def _magnitude(responses: Responses, demand: Demand) -> Reaches:
    sign, loop = 1 if demand.kind == "below" else -1, responses.batch.source.loop
    shape, rank = demand.channel.shape(loop), min(loop.plant.inputs, loop.plant.outputs)

    def size(rows: Array, w: Array) -> Array:
        values = responses.at(rows, w)
        entries = values[:, 1:] * (1 / values[:, :1])
        if shape == (1, 1):
            return np.asarray(sign * abs(entries[:, 0]))
        return sign * _greatest_gain(entries.reshape(len(rows), *shape, -1), rank, demand.channel.response == "S")

    band = approximate(demand.band[0]), math.inf if demand.band[1] is None else approximate(demand.band[1])
    peaks, w = highest(size, responses.grid(band, far_out=True))
    return Reaches(sign * peaks, w, w)


def _greatest_gain(matrices: Array, rank: int, from_identity: bool) -> Array:
    """The greatest singular value, with the frequency last. The matrices, or their differences from the identity,
    have at most some rank. Where only two singular values are unknown, their squares' sum and their product tell."""
    squares, size = (matrices.real**2 + matrices.imag**2).sum(axis=(1, 2)), matrices.shape[1]
    if rank == 1 and not from_identity:
        return np.asarray(np.sqrt(squares))
    if matrices.shape[1:3] == (2, 2):
        product = abs(matrices[:, 0, 0] * matrices[:, 1, 1] - matrices[:, 0, 1] * matrices[:, 1, 0])
    elif rank == 1:
        squares, product = squares - (size - 2), abs(np.trace(matrices, axis1=1, axis2=2) - (size - 1))
    else:
        return np.asarray(np.linalg.norm(np.nan_to_num(np.moveaxis(matrices, -1, 1)), 2, axis=(2, 3)))
    return np.asarray((np.sqrt(squares + 2 * product) + np.sqrt(np.maximum(squares - 2 * product, 0))) / 2)


def _disk_margin(responses: Responses) -> Reaches:
    def size(rows: Array, w: Array) -> Array:
        d, n = responses.at(rows, w).swapaxes(0, 1)
        return np.asarray(abs(d - n) / abs(d + n))

    peaks, w = highest(size, responses.grid())
    return Reaches(2 / peaks, w, w)


def _loop_gain(responses: Responses, rows: Array, w: Array) -> Array:
    d, n = responses.at(rows, w).swapaxes(0, 1)
    return np.asarray(n / d)


def _gain_margin(responses: Responses) -> Reaches:
    def sine(rows: Array, w: Array) -> Array:
        L = _loop_gain(responses, rows, w)
        return np.asarray(L.imag / abs(L))

    grid = responses.grid()
    rows, w = zeros(sine, grid)
    ends = abs(_loop_gain(responses, np.arange(len(grid)), grid[:, [0, -1, 1, -2]]))
    real = abs(ends[:, :2] / ends[:, 2:] - 1) < FLAT  # the loop has a limit there other than 0 and infinity
    real[:, 1] |= responses.discrete
    members, side = np.nonzero(real)
    rows, w = np.append(rows, members), np.append(w, grid[members, -side])
    L = _loop_gain(responses, rows, w[:, None])[:, 0]
    factors = np.where((L.real < 0) & (abs(L.imag) < REAL * abs(L)), 1 / abs(L), np.inf)
    return _least(len(grid), rows, np.maximum(factors, 1 / factors), factors, w)


def _at_crossover(responses: Responses, kind: str) -> Reaches:
    grid = responses.grid()
    rows, w = zeros(lambda rows, w: np.log(abs(_loop_gain(responses, rows, w))), grid)
    angles = np.angle(-_loop_gain(responses, rows, w[:, None])[:, 0])
    values = np.degrees(abs(angles)) if kind == "phase_margin" else angles % (2 * np.pi) / w
    if kind == "delay_margin":  # a loop whose gain never falls below 1 bears no delay
        members = np.flatnonzero(abs(_loop_gain(responses, np.arange(len(grid)), grid[:, -1:])) >= 1)
        rows, values, w = np.append(rows, members), np.append(values, 0 * members), np.append(w, grid[members, -1])
    return _least(len(grid), rows, values, values, w)


def roots_gained(batch: Batch, demand: Demand) -> Array:
    """For each member, how many more unstable roots it has when the loop's phase is turned by a demand's bound.

    At the negative frequencies a lag acts as a lead.
    """
    responses = Responses(batch, demand.channel)
    rows, w = zeros(lambda rows, w: np.log(abs(_loop_gain(responses, rows, w))), responses.grid())
    below, at, above = _loop_gain(responses, rows, w[:, None] * (1 + BESIDE * np.array([-1, 0, 1]))).T
    falling, angles = np.sign(abs(below) - abs(above)), np.degrees(np.angle(-at))
    return np.bincount(rows, falling * np.sign(angles) * (abs(angles) < approximate(demand.bound)), batch.count)


def _least(count: int, rows: Array, values: Array, at: Array, w: Array) -> Reaches:
    least, at, w = greatest(count, rows, np.where(values < FAR_AWAY, -values, -np.inf), at, w)
    return Reaches(-least, np.where(np.isnan(at), np.inf, at), w)
