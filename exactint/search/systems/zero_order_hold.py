"""A plant behind a zero-order hold in floats, as in checker/problem/cells/zero_order_hold.py."""

import numpy as np

from ...checker.algebra.expressions import Symbol, zeros
from ...checker.problem.systems.parts import StateSpace
from ..floats import Array
from ..polynomials import padded, root_range

HALVED_TO, TERMS = 0.25, 12  # the series then leaves less than a rounding error


def exp_less_one(matrices: Array) -> Array:
    """exp(M) - I, by halving M, summing the series, and doubling with F -> 2F + F^2."""
    matrices = np.nan_to_num(matrices, posinf=0, neginf=0)
    halvings = int(np.log2(max(abs(matrices).sum(axis=-1).max() / HALVED_TO, 1))) + 1
    step = matrices / 2.0**halvings
    found = step / TERMS
    for k in range(TERMS - 1, 0, -1):
        found = (step + step @ found) / k
    for _ in range(halvings):
        found = 2 * found + found @ found
    return np.asarray(found)


def held(AB: Array, period: float, fresh_for: Array) -> dict[Symbol, Array]:
    """The symbols of `held_plant`, each with its slope in v. The newer input acts for the last `fresh_for` seconds."""
    count, n, size = AB.shape
    M = np.concatenate([AB, np.zeros((count, size - n, size))], axis=1)
    fresh = exp_less_one(M * fresh_for[:, None, None]) if fresh_for.any() else np.zeros(M.shape)
    fresh[..., :n] = 0
    both = np.stack([exp_less_one(M * period), fresh], axis=-1)
    names = [*(f"flow {{}} {j}" for j in range(n)), *(f"push {{}} {j}" for j in range(size - n))]
    return {Symbol(name.format(i)): both[:, i, j] for i in range(n) for j, name in enumerate(names)}


def formal_space(order: int) -> StateSpace:
    """Stands for the realisation of a transfer function, whose outputs `realised` gives."""
    outputs = [Symbol(f"output {j}") for j in range(order + 1)]
    return StateSpace(zeros(order, order), zeros(order, 1), [[*outputs[:-1]]], [[outputs[-1]]])


def realised(top: Array, bottom: Array, count: int) -> tuple[Array, dict[Symbol, Array]]:
    """[A B] of a companion form that is balanced by its fastest pole, and the symbols of `formal_space`."""
    n, speed = bottom.shape[1] - 1, (root_range(bottom) or (1, 1))[1]
    scale = speed ** np.arange(-n, 1.0) / bottom[:, -1:] * np.ones((count, 1))
    top, bottom = padded(top[:, : n + 1], n + 1) * scale, bottom * scale
    AB = np.tile(np.eye(n, n + 1, 1), (count, 1, 1))
    AB[:, -1, :n] = -bottom[:, :n]
    top[:, :n] -= top[:, n:] * bottom[:, :n]
    return AB * speed, {Symbol(f"output {j}"): padded(top[:, j, None], 2) for j in range(n + 1)}
