"""Each interval's share in the gap between a measure's nominal value and its worst one: an estimate, in floats.

Move the variables one by one from the nominal member to the worst, and credit each with the change that it makes. The
credits add up to the gap, but where variables act together they depend on the order. Their mean over all orders is the
Shapley value. Where there are too many orders, some are drawn, each with its reverse, which is exact as long as no
three variables act together. Nothing is differentiated, so a measure may jump, as a settling time does.
"""

import math
from collections.abc import Sequence
from itertools import permutations

import numpy as np

from ..checker import Clock
from .floats import TINY, Array
from .frequency.margins import FAR_AWAY
from .optimizers.climbing import Score

EVERY_ORDER = 5  # variables up to which all orders are taken: they pass only 32 members
MOST_MEMBERS = 128  # that are scored beyond that, or else those of one order and its reverse
NO_GAP = 1e-7  # of the values: a smaller gap is the noise of floats


def _orders(count: int) -> Array:
    """In each row, the step at which each variable moves."""
    if count <= EVERY_ORDER:
        return np.array(list(permutations(range(count))))
    draw = np.random.default_rng(0)
    drawn = np.array([draw.permutation(count) for _ in range(max(MOST_MEMBERS // (2 * count), 1))])
    return np.vstack([drawn, count - 1 - drawn])


def _scored(score: Score, members: Array, portion: int, clock: Clock) -> Array:
    """Where some values are infinite, as a gain margin may be, their reciprocals are compared."""
    parts = []
    for k in range(0, len(members), portion):
        clock.tick()
        parts.append(score(members[k : k + portion]))
    scores = np.concatenate(parts)
    if (abs(scores) < FAR_AWAY).all():
        return scores
    return np.asarray(-np.sign(scores.sum()) / (abs(scores) + TINY))


def shares_of_gap(
    score: Score, nominal: Array, worst: Array, variables: Sequence[int], portion: int, clock: Clock
) -> dict[int, float]:
    """They add up to 1. One is negative if its variable mostly helps. With no gap there are none.

    Other variables stay as they are in the worst member. `portion` members are scored between two looks at the clock.
    """
    moving = [i for i in variables if nominal[i] != worst[i]]
    if not moving:
        return {}
    orders = _orders(len(moving))
    moved = orders[:, None, :] < np.arange(len(moving) + 1)[:, None]  # by order, step and variable
    distinct, places = np.unique(moved.reshape(-1, len(moving)), axis=0, return_inverse=True)
    members = np.tile(worst, (len(distinct), 1))
    members[:, moving] = np.where(distinct, worst[moving], nominal[moving])
    paths = _scored(score, members, portion, clock)[places.reshape(moved.shape[:2])]
    credits = np.take_along_axis(np.diff(paths), orders, axis=1).mean(axis=0)
    gap = float(credits.sum())
    if not math.isfinite(gap) or gap <= NO_GAP * abs(paths[0]).max():
        return {}
    return dict.fromkeys(variables, 0.0) | dict(zip(moving, (credits / gap).tolist(), strict=True))
