"""For each cell of a batch: the way and the direction that come nearest to clearing it, and what keeps them from it.

This follows the leaves of checker/rules/frequency/log_forms.py. The *room* of a way is what must be positive on the
cell.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from ...checker.enclosures.inequalities import Inequality, Ratio
from ...checker.enclosures.log_forms import PHASE_SWEEPS
from ..floats import TINY, Array
from ..frequency.mu import best_scalings
from . import lemmas
from .enclosures import Cells, Enclosures, Plan, either
from .lemmas import Affine, Form, added, exactly, scaled

APART = -1  # in place of a way, for the goal's ratio
HALVINGS = 12  # of the half turn in which a direction is sought; a resonance damped by 0.1 % needs about 11
DIRECTION_SCALE, BASIS_SCALE = 10_000, 1000  # the evidence has integers of about these sizes
SPARE = 1e-6  # of the spread of a room: the checker's radii are rounded up at about 1e-9
OUTWORN = 0.1  # a spread, in a gauge in which the large side is about 1
NO_ENCLOSURE = -1e9  # the score of a way that has none


class Attempt(NamedTuple):
    direction: Array
    centre: Array  # of the room
    spread: Array  # of the room about its centre, with the errors
    slopes: Array
    blame: Array  # for the errors that have no coordinate
    bases: tuple[Array, ...] | None = None  # the left, the right, and any scaling


def _whole(numbers: Array, scale: int) -> Array:
    return np.asarray(np.round(numbers * scale))


def _farthest(cos: Array, sin: Array, radius: float) -> Array:
    """The point of the logarithm of a disc about 1 that lies farthest along a direction."""
    angle = np.arcsin(radius * sin)
    return np.asarray(np.log(np.cos(angle) + radius * cos) + 1j * angle)


def _direction(centre: Array, edges: Array, less: Array | float = 0, radius: float = 0) -> Array:
    """By halving: the point of the zonotope that is lowest along a direction tells to which side a better one lies."""
    angle, step = np.angle(centre - np.log1p(-(radius**2)) / 2), np.pi / 4
    real, imaginary = np.ascontiguousarray(edges.real), np.ascontiguousarray(edges.imag)
    for _ in range(HALVINGS):
        cos, sin = np.cos(angle), np.sin(angle)
        signs = np.sign(real * cos[:, None] + imaginary * sin[:, None] - less)
        start = centre - _farthest(cos, sin, radius) if radius else centre
        x, y = start.real - np.vecdot(signs, real), start.imag - np.vecdot(signs, imaginary)
        angle, step = angle + step * np.sign(y * cos - x * sin), step / 2
    return _whole(np.exp(1j * angle), DIRECTION_SCALE)


def _back(direction: Array) -> Array:
    return np.asarray(direction.conj() / abs(direction))


def _less(room: Affine, sizes: Sequence[Affine]) -> Affine:
    return reduce(added, (size._replace(centre=-size.centre, slopes=-size.slopes) for size in sizes), room)


def _along(parts: Sequence[tuple[Affine, Array]], sizes: Sequence[Affine]) -> tuple[Array, Affine]:
    """The best direction for a sum of forms, each times a number, and that sum turned back by it."""
    centre = np.sum([x.centre * number for x, number in parts], axis=0)
    slopes = np.sum([x.slopes * number[:, None] for x, number in parts], axis=0)
    edges = np.column_stack(
        [slopes, *(side * number for x, number in parts for side in (x.error.real, 1j * x.error.imag))]
    )
    less = np.zeros(edges.shape)
    for size in sizes:
        less[:, : slopes.shape[1]] += size.slopes.real
    direction = _direction(centre, edges, less)
    return direction, reduce(added, (scaled(x, number * _back(direction)) for x, number in parts))


def _attempt(direction: Array, room: Affine) -> Attempt:
    """A direction is a little off, and that counts as an error, so that a long and thin enclosure is cut."""
    aslant = abs(room.slopes.imag) * (np.pi / 2**HALVINGS)
    spread = ((abs(room.slopes.real) + aslant).sum(axis=1) + room.error.real) * (1 + SPARE) + SPARE**2
    blame = aslant + room.blame * (room.error.real / (room.blame.sum(axis=1) + TINY))[:, None]
    return Attempt(direction, room.centre.real, spread, room.slopes.real, blame)


def _spoiled(attempt: Attempt, fault: Array | None) -> Attempt:
    """Where there is no enclosure, only what is to blame for that counts."""
    if fault is None:
        return attempt
    failed = fault.sum(axis=1) != 0
    return attempt._replace(
        centre=np.where(failed, NO_ENCLOSURE, attempt.centre),
        spread=np.where(failed, 1, attempt.spread),
        slopes=np.where(failed[:, None], 0, attempt.slopes),
        blame=np.where(failed[:, None], fault, attempt.blame),
    )


def _stacked(forms: Sequence[Form]) -> tuple[Array, Array, dict[int, Affine]]:
    factors = {k: form.factor for k, form in enumerate(forms) if form.factor}
    return np.array([form.level for form in forms]), np.array([form.exponent for form in forms]), factors


def _sum(forms: Sequence[Form]) -> Form:
    return forms[0] if len(forms) == 1 else lemmas.total(*_stacked(forms))


def _parts(forms: Sequence[Form], level: Array, gauge: Array) -> list[tuple[Affine, Array]]:
    return [(lemmas.unturned(x, gauge), lemmas.number_of(x, level)) for x in forms]


def _between_numbers(large: Sequence[Form], others: Sequence[Sequence[Form]]) -> Attempt:
    gauge = lemmas.gauge_of(*_stacked(large))
    sizes = [lemmas.size_in_gauge(_sum(entry), *gauge) for entry in others]
    if len(large) == 1 and large[0].factor is None:  # it is constant in its own gauge
        direction = _whole(np.exp(1j * large[0].level.imag), DIRECTION_SCALE)
        return _attempt(direction, _less(exactly(0j * gauge[0] + 1 - SPARE, 0 * gauge[1]), sizes))
    direction, turned = _along(_parts(large, *gauge), sizes)
    return _attempt(direction, _less(turned, sizes))


def _orthonormal(basis: Array) -> Array:
    """Of the columns, as Gram and Schmidt's process gives them."""
    unitary, triangle = np.linalg.qr(basis)
    return np.asarray(unitary * np.sign(np.diagonal(triangle, axis1=1, axis2=2))[:, None])


def _phase_gauges(forms: Sequence[Form], height: int, width: int) -> Array:
    """As `phase_gauges` of the checker, by entry, cell and coordinate."""
    levels, exponents, factors = _stacked(forms)
    sizes = np.exp(levels.real - levels.real.max(axis=0))
    for k, factor in factors.items():
        sizes[k] *= abs(factor.centre)
    weights, own = (
        (sizes**2 + TINY).reshape(height, width, -1, 1),
        exponents.imag.reshape(height, width, *exponents.shape[1:]),
    )
    of_columns = np.zeros(own.shape[1:])
    for _ in range(PHASE_SWEEPS):
        of_rows = (weights * (own - of_columns)).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
        of_columns = (weights * (own - of_rows)).sum(axis=0) / weights.sum(axis=0)
    return np.asarray(of_rows + of_columns).reshape(exponents.shape)


def _with_matrix(way: Inequality, entries: Sequence[Sequence[Form]], scalable: bool) -> Attempt:
    """In the bases of the singular vectors at the centre."""
    below, count = sum(map(len, way.large)) == 1, len(entries) - len(way.perturbations)
    matrix = way.small if below else way.large
    number, inside = (entries[0], entries[1:count]) if below else (entries[count - 1], entries[: count - 1])
    gauge, height, width = lemmas.gauge_of(*_stacked(number)), len(matrix), len(matrix[0])
    perturbations = [lemmas.size_in_gauge(form, *gauge) for (form,) in entries[count:]]
    forms = list(map(_sum, inside))
    phases = _phase_gauges(forms, height, width)
    parts = [lemmas.in_gauge(form, gauge[0], gauge[1].real + 1j * own) for form, own in zip(forms, phases, strict=True)]
    centres, scaling = np.nan_to_num([part.centre for part in parts]).T.reshape(-1, height, width), []
    if scalable and not perturbations:
        scaling = [_whole(best_scalings(centres), BASIS_SCALE)]
        ratios = scaling[0][:, :, None] / scaling[0][:, None]
        centres, parts = centres * ratios, list(map(scaled, parts, ratios.reshape(len(ratios), -1).T))
    left, _, right = np.linalg.svd(centres)
    bases = _whole(left, BASIS_SCALE), _whole(right.conj().swapaxes(1, 2), BASIS_SCALE), *scaling
    left, right = map(_orthonormal, bases[:2])

    def turned(i: int, j: int) -> Affine:
        if i >= height or j >= width:
            return exactly(0 * parts[0].centre, 0 * parts[0].slopes)
        weights = (left[:, :, i, None].conj() * right[:, None, :, j]).reshape(-1, height * width)
        return reduce(added, map(scaled, parts, weights.T))

    if not below:
        sizes = [lemmas.size_in_gauge(_sum(number), *gauge), *perturbations]
        direction, first = _along([(turned(0, 0), np.ones(len(gauge[0])))], sizes)
        return _attempt(direction, _less(first, sizes))._replace(bases=bases)
    order = max(height, width)
    diagonal = [[lemmas.size(turned(i, i)), *perturbations] for i in range(order)]
    direction, large = _along(_parts(number, *gauge), diagonal[0])
    rooms = [_attempt(direction, _less(large, sizes)) for sizes in diagonal]
    gap, blame = np.zeros((len(direction), order, order)), 0 * rooms[0].blame
    for i, room in enumerate(rooms):
        gap[:, i, i] = room.centre - room.spread
        blame += abs(room.slopes) + room.blame if i else 0
        for j in range(i):
            pair = turned(i, j), turned(j, i)
            gap[:, i, j] = gap[:, j, i] = -np.maximum(*map(lemmas.greatest, pair)) * (1 + SPARE)
            blame += sum(lemmas.extent(lemmas.corner(each.slopes)) + each.blame for each in pair)
    lost = gap[:, 0, 0] - np.linalg.eigvalsh(np.nan_to_num(gap))[:, 0]  # to the other entries
    blame *= (lost / (blame.sum(axis=1) + TINY))[:, None]
    return rooms[0]._replace(spread=rooms[0].spread + lost, blame=rooms[0].blame + blame, bases=bases)


def _apart(logarithm: Affine, radius: float) -> Attempt:
    """Where the phase turns too far, the room is that which is left to the next copy of the disc."""
    level, slopes, error, blame = logarithm
    centre = level.real + 1j * ((level.imag + np.pi) % (2 * np.pi) - np.pi)
    direction = _direction(centre, np.column_stack([slopes, error.real, 1j * error.imag]), radius=radius)
    back = _back(direction)
    found = _attempt(
        direction, scaled(logarithm._replace(centre=centre - _farthest(back.real, -back.imag, radius)), back)
    )
    turns = abs(slopes.imag)
    room, spread = 2 * np.pi - np.arcsin(radius) - abs(centre.imag), (turns.sum(axis=1) + error.imag) * (1 + SPARE)
    return _spoiled(found, (turns + blame) * (room <= spread)[:, None])


class Clearing:
    """A cell's `score` is the centre of its best room over the spread, so it is clear where that is above 1."""

    def __init__(self, plan: Plan, cells: Cells) -> None:
        self.plan, self.forms, goal = plan, Enclosures(plan, cells), plan.goal
        guard = self.forms.forms(plan.guards, goal.width)[1] if goal.guards else None
        ratio = [self._ratio(goal.ratio)] if goal.ratio else []
        attempts = [
            _spoiled(ratio[0], np.ones_like(ratio[0].blame)) if self._is_spare(k, ratio) else self._way(k)
            for k in range(len(goal.ways))
        ] + ratio
        attempts = [_spoiled(attempt, guard) for attempt in attempts]
        scores = np.nan_to_num([attempt.centre / attempt.spread for attempt in attempts], nan=-np.inf)
        best, rows = np.where(self._outworn(attempts), NO_ENCLOSURE, scores).argmax(axis=0), np.arange(len(cells.lo))
        self.score, self.ways = scores[best, rows], np.where(best < len(goal.ways), best, APART)
        parts = [
            np.nan_to_num(np.array(part)[best, rows]) for part in zip(*(each[:5] for each in attempts), strict=True)
        ]
        self.best, self.bases = Attempt._make([*parts, None]), [attempt.bases for attempt in attempts]

    def _is_spare(self, k: int, ratio: Sequence[Attempt]) -> bool:
        """Whether the ratio serves every cell as well as a way would: one term against the other, or the claim itself
        where no factor is linear."""
        if not ratio or not (ratio[0].centre > NO_ENCLOSURE).all():
            return False
        if k == 0:
            return not any(row in self.forms.factors for row in self.plan.ways[0].rows)
        return self.plan.goal.ways[k].terms in (pair := self.plan.goal.ways[0].terms, pair[::-1])

    def _outworn(self, attempts: Sequence[Attempt]) -> Array:
        """Where a way that is only sufficient is surely false at a corner, on a cell that is small for it, and the
        claim's own could take over. To go on by it would trace the edge of the region in which it holds."""
        own = [0, -1] if self.plan.goal.ratio else [0]
        centres, spreads = (np.array([attempt[k] for attempt in attempts]) for k in (1, 2))
        slopes = np.array([abs(attempt.slopes[:, : len(self.plan.even)]).sum(axis=1) for attempt in attempts])
        found = (centres + spreads < 2 * slopes) & (spreads < OUTWORN) & (centres[own] > NO_ENCLOSURE).any(axis=0)
        found[own] = False
        return np.asarray(found)

    def _way(self, k: int) -> Attempt:
        way = self.plan.goal.ways[k]
        forms, fault = self.forms.forms(self.plan.ways[k], self.forms.width)
        given = iter(forms)
        entries = [[next(given) for _ in entry] for entry in way.entries]
        matrix = len(entries) - len(way.perturbations) > 2
        return _spoiled(
            _with_matrix(way, entries, self.plan.goal.scalable)
            if matrix
            else _between_numbers(entries[0], entries[1:]),
            fault,
        )

    def _ratio(self, ratio: Ratio) -> Attempt:
        (logarithm, fault), (_, other) = map(self.forms.logarithm, self.plan.ratio)
        return _spoiled(_apart(logarithm, float(ratio.radius)), either([fault, other]))

    def blame(self, rows: Array) -> Array:
        """On some cells, the part of the room's errors that is due to each axis, and that passes through each atom."""
        axes, blame = len(self.plan.goal.axes), self.best.blame[rows]
        blame[:, axes:] += abs(self.best.slopes[rows, axes:])
        return np.nan_to_num(self.forms.traced(blame, rows))
