"""The margins and the peaks of many members at once, in floats. A delay is taken as it is."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...arithmetic.numbers import approximate
from ...checker.problem.margins import THREE_DB, Demand, GainMargin, Magnitude, SteadyValue
from ...checker.problem.systems.equations import Channel
from ..floats import Array
from ..optimizers.extrema import AT_ZERO, greatest, highest, zeros
from ..systems.loops import Batch
from ..systems.operating_point import in_floats_at_rest
from .mu import structured_sizes
from .responses import Responses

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
    """The margin, the greatest or least magnitude, or the other measure that a demand bounds."""
    if isinstance(demand, SteadyValue) and (family := batch.source.family).kind == "circuit":
        outputs = in_floats_at_rest(family, demand.channel).outputs(batch.values)
        return Reaches(outputs, 0 * outputs, np.nan * outputs)
    key = demand.kind, demand.channel, demand.band if isinstance(demand, Magnitude) else _directions(demand)
    return batch.kept(key, lambda: REACHES[demand.kind](Responses(batch, demand.channel), demand))


def _directions(demand: Demand) -> tuple[bool, bool]:
    return (demand.down, demand.up) if isinstance(demand, GainMargin) else (True, True)


def _entries(responses: Responses, rows: Array, w: Array) -> Array:
    values = responses.at(rows, w)
    return np.asarray(values[:, 1:] * (1 / values[:, :1]))


def _magnitude(responses: Responses, demand: Demand) -> Reaches:
    sign, family, shape = 1 if demand.kind == "below" else -1, responses.batch.source.family, demand.channel.shape
    of_plant = demand.channel.response in family.loop_parts.named.values()
    rank = min(family.inputs, family.outputs) if of_plant else min(shape)

    def size(rows: Array, w: Array) -> Array:
        entries = _entries(responses, rows, w)
        if shape == (1, 1):
            return np.asarray(sign * abs(entries[:, 0]))
        return sign * _greatest_gain(entries.reshape(len(rows), *shape, -1), rank, demand.channel.name == "S")

    band = approximate(demand.band[0]), math.inf if demand.band[1] is None else approximate(demand.band[1])
    peaks, w = highest(size, responses.grid(band, far_out=True))
    return Reaches(sign * peaks, w, w)


def matrices_at(responses: Responses, rows: Array, w: Array) -> Array:
    """By member and frequency."""
    return np.moveaxis(_entries(responses, rows, w).reshape(len(rows), *responses.channel.shape, -1), -1, 1)


def _joint_disk_margin(responses: Responses, demand: Demand) -> Reaches:
    peaks, w = highest(lambda rows, w: structured_sizes(matrices_at(responses, rows, w)), responses.grid())
    return Reaches(1 / peaks, w, w)


def _at_rest(responses: Responses) -> Array:
    count = responses.batch.count
    return np.asarray(_entries(responses, np.arange(count), np.zeros((count, 1)))[:, 0, 0].real)


def _steady_value(responses: Responses, demand: Demand) -> Reaches:
    return Reaches(values := _at_rest(responses), 0 * values, np.nan * values)


def relative_sizes(batch: Batch, channel: Channel, frequencies: Array) -> Array:
    """By member and frequency, over the size at rest."""
    responses = Responses(batch, channel)
    entries = _entries(responses, np.arange(batch.count), np.tile(frequencies, (batch.count, 1)))[:, 0]
    return np.asarray(abs(entries / _at_rest(responses)[:, None]))


def _bandwidth(responses: Responses, demand: Demand) -> Reaches:
    """It is 0 for a response that is 0 at rest, and infinite for one that never falls so far."""
    levels = abs(_at_rest(responses)) * approximate(THREE_DB[0])
    rows, w = zeros(
        lambda rows, w: np.log(abs(_entries(responses, rows, w)[:, 0]) / levels[rows, None]),
        responses.grid(far_out=True),
    )
    first = np.where(levels > 0, -greatest(len(levels), rows, -w)[0], 0)
    return Reaches(first, first, first)


def _crossover(responses: Responses, demand: Demand) -> Reaches:
    """A member that has none has no lowest, and the highest 0."""
    sign = 1 if demand.kind == "max_crossover" else -1
    rows, w = _crossovers(responses, responses.grid())
    count = responses.batch.count
    at_rest = np.flatnonzero(abs(np.log(abs(_loop_gain(responses, np.arange(count), np.zeros((count, 1)))))) < AT_ZERO)
    found = np.maximum(sign * greatest(count, np.append(rows, at_rest), sign * np.append(w, 0 * at_rest))[0], 0)
    return Reaches(found, found, found)


def _crossovers(responses: Responses, grid: Array) -> tuple[Array, Array]:
    return zeros(lambda rows, w: np.log(abs(_loop_gain(responses, rows, w))), grid)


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


def _disk_margin(responses: Responses, demand: Demand) -> Reaches:
    def size(rows: Array, w: Array) -> Array:
        d, n = responses.at(rows, w).swapaxes(0, 1)
        return np.asarray(abs(d - n) / abs(d + n))

    peaks, w = highest(size, responses.grid())
    return Reaches(2 / peaks, w, w)


def _loop_gain(responses: Responses, rows: Array, w: Array) -> Array:
    d, n = responses.at(rows, w).swapaxes(0, 1)
    return np.asarray(n / d)


def _gain_margin(responses: Responses, demand: Demand) -> Reaches:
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
    factors = np.where(np.where(factors < 1, *_directions(demand)), factors, np.inf)
    return _least(len(grid), rows, np.maximum(factors, 1 / factors), factors, w)


def _at_crossover(responses: Responses, demand: Demand) -> Reaches:
    grid, kind = responses.grid(), demand.kind
    rows, w = _crossovers(responses, grid)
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
    rows, w = _crossovers(responses, responses.grid())
    below, at, above = _loop_gain(responses, rows, w[:, None] * (1 + BESIDE * np.array([-1, 0, 1]))).T
    falling, angles = np.sign(abs(below) - abs(above)), np.degrees(np.angle(-at))
    return np.bincount(rows, falling * np.sign(angles) * (abs(angles) < approximate(demand.bound)), batch.count)


def _least(count: int, rows: Array, values: Array, at: Array, w: Array) -> Reaches:
    least, at, w = greatest(count, rows, np.where(values < FAR_AWAY, -values, -np.inf), at, w)
    return Reaches(-least, np.where(np.isnan(at), np.inf, at), w)


REACHES: dict[str, Callable[[Responses, Demand], Reaches]] = {
    "gain_margin": _gain_margin,
    "disk_margin": _disk_margin,
    "joint_disk_margin": _joint_disk_margin,
    **dict.fromkeys(("phase_margin", "delay_margin"), _at_crossover),
    **dict.fromkeys(("below", "above"), _magnitude),
    **dict.fromkeys(("min_crossover", "max_crossover"), _crossover),
    **dict.fromkeys(("min_bandwidth", "max_bandwidth"), _bandwidth),
    **dict.fromkeys(("min_dc", "max_dc"), _steady_value),
}
