"""The structured singular value of many square matrices, for one complex number at each place of the diagonal.

The matrices are the last two axes. Up to a size of 3, the bound from below and the best scaling agree.
"""

import numpy as np

from ..floats import TINY, Array

ROUNDS = 12  # of the power iteration and of the balancing, each of which gains about a digit in three
WIDEST_SCALING = 1e3  # past which an entry that is scaled down no longer counts


def _applied(matrices: Array, vectors: Array) -> Array:
    return np.asarray((matrices * vectors[..., None, :]).sum(axis=-1))


def _turned(sizes: Array, phases: Array) -> Array:
    found = abs(sizes) * np.exp(1j * np.angle(phases))
    return np.asarray(found / (np.linalg.norm(found, axis=-1, keepdims=True) + TINY))


def _power_iteration(matrices: Array, rounds: int) -> Array:
    """Packard's, for a vector that the matrix stretches alike in each place."""
    right = left = _turned(np.ones(matrices.shape[:-1]), np.exp(1j * np.arange(matrices.shape[-1])))
    for _ in range(rounds):
        image = _applied(matrices, right)
        left = _applied(matrices.conj().swapaxes(-1, -2), _turned(left, image))
        right = _turned(image, left)
    return right


def structured_sizes(matrices: Array) -> Array:
    if matrices.shape[-1] != 2:
        return np.asarray(np.linalg.norm(_applied(matrices, _power_iteration(matrices, ROUNDS)), axis=-1))
    (a, b), (c, d) = np.moveaxis(matrices, (-2, -1), (0, 1))
    squares, product = abs(a) ** 2 + abs(d) ** 2 + 2 * abs(b * c), abs(a * d - b * c)
    return np.asarray((np.sqrt(squares + 2 * product) + np.sqrt(np.maximum(squares - 2 * product, 0))) / 2)


def stretched_most(matrix: Array) -> Array:
    """A vector that a matrix stretches by about that value in each place: an eigenvector, once its rows are turned."""
    right = _power_iteration(matrix, ROUNDS**2)
    values, vectors = np.linalg.eig(np.exp(1j * (np.angle(right) - np.angle(matrix @ right)))[:, None] * matrix)
    return np.asarray(vectors[:, abs(values).argmax()])


def best_scalings(matrices: Array) -> Array:
    """The diagonal of a D for which D M / D has about the least greatest singular value. Its least entry is 1."""
    count = matrices.shape[-1]
    squares = abs(matrices) ** 2 * (1 - np.eye(count)) + TINY
    logs = np.zeros(matrices.shape[:-1])
    for k in [*range(count)] * (1 if count == 2 else 3):  # Osborne's balancing, which is the best for a size of 2
        weights = np.exp(2 * (logs[..., k, None] - logs))
        logs[..., k] += np.log((squares[..., :, k] / weights).sum(-1) / (squares[..., k, :] * weights).sum(-1)) / 4
        logs = np.minimum(logs - logs.min(axis=-1, keepdims=True), np.log(WIDEST_SCALING))
    for _ in range(ROUNDS // 2 if count > 2 else 0):  # at the best, both singular vectors have the same sizes
        left, _, right = np.linalg.svd(matrices * np.exp(logs[..., :, None] - logs[..., None, :]))
        logs += np.clip(np.log((abs(right[..., 0, :]) + TINY) / (abs(left[..., :, 0]) + TINY)) / 3, -1, 1)
        logs = np.minimum(logs - logs.min(axis=-1, keepdims=True), np.log(WIDEST_SCALING))
    return np.asarray(np.exp(logs))
