"""The room that a cell's control values leave around 0, in floats, and the direction that has it.

A disc of radius r about p lies in the open half-plane of each direction within pi/2 - asin(r/|p|) of p's angle. So
all the discs share one exactly if the angles that they fill, seen from 0, span less than pi. What is left of pi
is the *room*. Where a disc holds 0, its angle is continued past pi/2, so that the room still tells better from worse.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..floats import TINY, Array

MOST_EXCESS = 20  # radians for a disc that holds 0 many times over


class Discs2D(NamedTuple):
    """By control point in the parameters, then along the arc and the sectors."""

    centres: Array
    others: list[Array]  # the matrices that are taken by their size
    blur: Array  # of the balls: the remainders of the Taylor models
    left: Array
    right: Array

    @property
    def radii(self) -> Array:
        return np.asarray(_sizes(self.others) + 0 * self.blur)


def _sizes(matrices: Iterable[Array]) -> Array:
    total = np.zeros(1)
    for each in matrices:
        total = total + np.linalg.norm(np.nan_to_num(each), 2 if min(each.shape[-2:]) > 1 else None, axis=(-2, -1))
    return total


def room_of(centres: Array, radii: Array) -> tuple[float, complex]:
    sizes = abs(centres) + TINY
    units = centres / sizes
    middle = units.sum()
    middle = middle / abs(middle) if middle else 1
    angles, ratios = np.angle(units * np.conj(middle)), np.nan_to_num(radii / sizes, nan=MOST_EXCESS)
    halves = (
        np.arcsin(np.minimum(ratios, 1))
        + np.minimum(np.log(np.maximum(ratios, 1)), MOST_EXCESS)
        + (sizes <= TINY) * np.pi
    )
    lo, hi = (angles - halves).min(), (angles + halves).max()
    return float(np.pi - (hi - lo)), complex(middle * np.exp(0.5j * (lo + hi)))


def room_on_faces(found: Discs2D, degrees: Sequence[int], axis: int) -> float:
    """The least room with one parameter held at either end or in the middle: what cuts in it alone could reach."""
    shape, degree = [each + 1 for each in degrees], degrees[axis]
    middle = np.array([math.comb(degree, k) for k in range(degree + 1)]) / 2**degree
    mixes = np.array([np.eye(degree + 1)[0], middle, np.eye(degree + 1)[-1]])

    def faces(values: Array) -> Array:
        return np.tensordot(mixes, values.reshape(*shape, *values.shape[1:]), (1, axis))

    radii = _sizes(map(faces, found.others)) + faces(found.blur)
    return min(room_of(*face)[0] for face in zip(faces(found.centres), radii, strict=True))
