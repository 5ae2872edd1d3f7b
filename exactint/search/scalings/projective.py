"""A complex matrix C for which L* C R + (L* C R)* is positive definite for each of some pairs (L, R), in floats.

This is the projective method of Nemirovskii and Gahinet (1994). Find by least squares the C whose forms F are nearest
to I. If they are positive definite, that is an answer. If I - F is, it is orthogonal to the forms of every C, and shows
that there is none. Otherwise change coordinates by the root of I - step (F - I), with the step that makes its
determinant greatest, and repeat. The steps do not depend on how the unknowns are scaled, so the method follows the
narrow valleys of a lightly damped mode, in which a descent stalls.

With <a, b> for a b* on rows, the normal equations for the entry (i, j) of C are
sum over (k, l) of <L_i, L_k> <R_l, R_j> C_kl + <L_i, R_l> <L_k, R_j> conj(C_kl) = <L_i, R_j>, summed over the pairs.
"""

from typing import NamedTuple, Protocol

import numpy as np

from ...model.budget import Budget
from ..floats import TINY, Array, adjoint

MOST_STEPS = 40  # an answer seldom takes more than 15, unless it has next to no room
LEAST_ROOM = 0.01  # the least eigenvalue of an answer's forms, in the coordinates of its step
RIDGE = 1e-14  # for each unknown: a little above the rounding error of the normal equations, which may be singular
HALVINGS = 12  # in the search for a step


class Outcome(NamedTuple):
    """C, or else columns K for each pair such that no C makes the sum of the traces of K* F K positive."""

    answer: Array | None
    signals: Array


class Pattern(Protocol):
    """Which matrices C are allowed."""

    def nearest(self, left: Array, right: Array) -> Array:
        """The C whose forms are nearest to I."""


def _real_system(plain: Array, conjugated: Array, target: Array) -> tuple[Array, Array]:
    """plain c + conjugated conj(c) = target, for the real and then the imaginary parts of c."""
    n, normal = len(plain), np.empty((2 * len(plain),) * 2)
    np.add(plain.real, conjugated.real, out=normal[:n, :n])
    np.subtract(conjugated.imag, plain.imag, out=normal[:n, n:])
    np.add(plain.imag, conjugated.imag, out=normal[n:, :n])
    np.subtract(plain.real, conjugated.real, out=normal[n:, n:])
    normal[np.diag_indices(2 * n)] += np.tile(RIDGE * n * plain.diagonal().real + TINY, 2)
    return normal, np.concatenate([target.real, target.imag])


def _solved(normal: Array, target: Array) -> Array:
    from scipy import linalg

    factors = linalg.cho_factor(normal.T, overwrite_a=True, check_finite=False)
    return np.asarray(linalg.cho_solve(factors, target, check_finite=False))


def _complex(parts: Array) -> Array:
    return parts[: len(parts) // 2] + 1j * parts[len(parts) // 2 :]


class Full:
    def nearest(self, left: Array, right: Array) -> Array:
        count, n = left.shape[:2]
        lefts, rights, mixed = left @ adjoint(left), (right @ adjoint(right)).conj(), left @ adjoint(right)

        def summed(first: Array, second: Array, order: tuple[int, ...]) -> Array:
            products = first.reshape(count, -1).T @ second.reshape(count, -1)
            return np.asarray(products.reshape(n, n, n, n).transpose(order).reshape(n * n, n * n))

        plain, conjugated = summed(lefts, rights, (0, 2, 1, 3)), summed(mixed, mixed, (0, 3, 2, 1))
        return _complex(_solved(*_real_system(plain, conjugated, mixed.sum(axis=0).ravel()))).reshape(n, n)


class Masked:
    """C is 0 outside a mask. Each pair is summed over the entries whose rows of L it has."""

    def __init__(self, mask: Array) -> None:
        self.mask, (self.rows, self.columns) = mask, mask.nonzero()

    def nearest(self, left: Array, right: Array) -> Array:
        plain, conjugated = (np.zeros((len(self.rows),) * 2, complex) for _ in range(2))
        target, found = np.zeros(len(self.rows), complex), np.zeros(self.mask.shape, complex)
        for L, R in zip(left, right, strict=True):
            used = np.flatnonzero(L.any(axis=1)[self.rows])
            i, j, both = self.rows[used], self.columns[used], np.ix_(used, used)
            mixed = (L @ adjoint(R))[i][:, j]
            plain[both] += (L @ adjoint(L))[i][:, i] * (R.conj() @ R.T)[j][:, j]
            conjugated[both] += mixed * mixed.T
            target[used] += mixed.diagonal()
        found[self.mask] = _complex(_solved(*_real_system(plain, conjugated, target)))
        return found


class Diagonal:
    def nearest(self, left: Array, right: Array) -> Array:
        mixed = left @ adjoint(right)
        plain = ((left @ adjoint(left)) * (right @ adjoint(right)).conj()).sum(axis=0)
        normal, target = _real_system(plain, (mixed * mixed.swapaxes(1, 2)).sum(axis=0), np.einsum("kii->i", mixed))
        return np.diag(_complex(_solved(normal, target)))


def _step(excess: Array) -> float:
    """Where the sum of log(1 - step * excess) is greatest."""
    lo, hi = 0.0, 1 / excess.max()
    for _ in range(HALVINGS):
        middle = (lo + hi) / 2
        lo, hi = (middle, hi) if (excess / (1 - middle * excess)).sum() < 0 else (lo, middle)
    return lo


def positive_forms(left: Array, right: Array, pattern: Pattern, budget: Budget, steps: int = MOST_STEPS) -> Outcome:
    change = np.broadcast_to(np.eye(right.shape[2]), (len(right), right.shape[2], right.shape[2]))
    for _ in range(steps):
        budget.tick()
        moved = left @ change, right @ change
        answer = pattern.nearest(*moved)
        half = adjoint(moved[0]) @ (answer @ moved[1])
        values, vectors = np.linalg.eigh(half + adjoint(half))
        if values.min() > LEAST_ROOM:
            return Outcome(answer, change)
        if values.max() <= 1:
            return Outcome(None, change @ vectors * np.sqrt(1 - values)[:, None, :])
        change = change @ vectors * np.sqrt(1 - _step(values - 1) * (values - 1))[:, None, :]
    return Outcome(None, change)
