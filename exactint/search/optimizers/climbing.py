"""Local maxima of a score on [-1, 1]^N, from several starts at once. Each step is one batch of points.

A worst value is the greatest of several smooth functions, such as the heights of peaks, so its maxima are smooth or lie
on faces. A round takes the slope and the curvature along each axis by differences. It then tries strides of many
lengths: toward the vertex that the slopes point at, by Newton's step on each axis, along the gradient, and onward along
the last two rounds, which follows a ridge. When no round gains, a scan moves each axis across its whole range.
"""

from collections.abc import Callable

import numpy as np

from ..floats import TINY, Array

Score = Callable[[Array], Array]  # a number for each row; the greater, the worse
NUDGE = 2e-3  # for differences; scores are good to about 1e-8
GAIN = 1e-7  # of the score: a round that gains less is the last
MOST_ROUNDS, MOST_SCANS = 20, 4
SAME = 0.05  # two climbs that come this close have the same end
NEWTON_STRIDES, GRADIENT_STRIDES, ONWARD_STRIDES = (1, 0.5, 0.2, 0.05), (4, 1, 0.25, 0.06, 0.01), (0.5, 1.5, 4)
LEVELS = np.linspace(-1, 1, 7)
MANY_AXES = 24  # beyond, a scan tries only the ends
PATIENCE = 10  # a climb is given up if so many more gains like its last would leave it behind another


def climbed(score: Score, points: Array, scores: Array, enough: float) -> tuple[Array, Array]:
    """The ends of the climbs, and their scores. All stop once one has enough."""
    points, scores = points.copy(), scores.copy()
    active = np.arange(len(points))
    for _ in range(MOST_SCANS):
        _ascend(score, points, scores, active, enough)
        if scores.max() >= enough:
            break
        best = int(scores.argmax())
        point, value = _scanned(score, points[best], scores[best])
        if not _gains(value, scores[best]):
            break
        points[best], scores[best], active = point, value, np.array([best])
    return points, scores


def _gains(after: Array | float, before: Array | float) -> Array:
    return np.asarray(after > before + GAIN * np.abs(before))


def _ascend(score: Score, points: Array, scores: Array, active: Array, enough: float) -> None:
    earlier, last = points.copy(), points.copy()
    for _ in range(MOST_ROUNDS):
        if not len(active) or scores.max() >= enough:
            return
        here, before = points[active], scores[active]
        trials = _strides(score, here, before, here - earlier[active])
        values = _scores_of(score, trials, here)
        earlier, last = last, points.copy()
        best, each = values.argmax(axis=1), np.arange(len(active))
        better = values[each, best] > before
        points[active[better]], scores[active[better]] = trials[each, best][better], values[each, best][better]
        after, order = scores[active], np.argsort(np.argsort(-scores, kind="stable"))
        hopeful = _gains(after, before) & (after + PATIENCE * (after - before) >= scores.max())
        near = abs(points[active, None] - points).max(axis=2) < SAME
        active = active[hopeful & ~(near & (order < order[active, None])).any(axis=1)]


def _scores_of(score: Score, trials: Array, here: Array) -> Array:
    """By start and trial. One that goes nowhere, or to where the one before it went, has -inf."""
    fresh = (trials != here[:, None]).any(axis=2)
    fresh[:, 1:] &= (trials[:, 1:] != trials[:, :-1]).any(axis=2)
    found = np.full(fresh.shape, -np.inf)
    if fresh.any():
        found[fresh] = score(trials[fresh])
    return found


def _strides(score: Score, here: Array, scores: Array, onward: Array) -> Array:
    """By start, the points to try next."""
    axes = np.eye(here.shape[1])
    nudged = np.clip(here[:, None] + NUDGE * np.vstack([axes, -axes]), -1, 1)
    values = _scores_of(score, nudged, here)
    changes = (nudged - here[:, None]).sum(axis=2)
    (up, down), (rise, fall) = np.split(changes, 2, axis=1), np.split((values - scores[:, None]) / changes, 2, axis=1)
    both = np.isfinite(rise) & np.isfinite(fall)
    slopes = np.where(both, (rise * down - fall * up) / (down - up), np.where(np.isfinite(rise), rise, fall))
    slopes = np.where(np.isfinite(slopes) & (here * np.sign(slopes) < 1), slopes, 0)
    bends = np.where(both, 2 * (rise - fall) / (up - down), 0)
    across = np.sign(slopes) - here * (slopes != 0)
    newton = np.where(bends * abs(across) < -abs(slopes), slopes / (abs(bends) + TINY), across)
    gradient = slopes / (abs(slopes).max(axis=1, keepdims=True) + TINY)
    inside = np.where(newton == across, 0, newton)
    moves = [across, *(t * newton for t in NEWTON_STRIDES), inside, *(t * gradient for t in GRADIENT_STRIDES)]
    moves += [t * onward for t in ONWARD_STRIDES]
    strides = np.clip(here[:, None] + np.stack(moves, axis=1), -1, 1)
    strides = np.where(abs(strides) > 1 - 1e-12, np.sign(strides), strides)
    best = values.argmax(axis=1)
    nudge = np.where((values.max(axis=1) > scores)[:, None], nudged[np.arange(len(here)), best], here)
    return np.concatenate([strides, nudge[:, None]], axis=1)


def _scanned(score: Score, point: Array, value: float) -> tuple[Array, float]:
    """The best move of one axis to any level, or of several such moves together."""
    n = len(point)
    levels = LEVELS if n <= MANY_AXES else LEVELS[[0, -1]]
    trials = np.where(np.eye(n, dtype=bool)[:, None], levels[:, None], point).reshape(-1, n)
    values = _scores_of(score, trials[None], point[None]).reshape(n, -1)
    order = np.argsort(-values.max(axis=1), kind="stable")[: _gains(values.max(axis=1), value).sum()]
    if not len(order):
        return point, value
    counts = sorted({min(2**k, len(order)) for k in range(len(order).bit_length() + 1)})
    together = np.array(
        [np.where(np.isin(np.arange(n), order[:k]), levels[values.argmax(axis=1)], point) for k in counts]
    )
    found = score(together)
    return together[found.argmax()], float(found.max())
