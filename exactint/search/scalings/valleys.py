"""Weights that reach a given level, by the projective method, where the descent of search/scalings/weights.py stalls.

For signals w and z = M w, the form d (|w|^2 - |z|^2) - i d g (w* z - z* w) of a piece is that of (w - z)* c (w + z)
with c = d (1 - ig). So the weights are a diagonal C. Only the pieces that matter most get an entry of their own. The
others keep their ratios, and are folded into one block that is no larger than the state.
"""

from typing import NamedTuple

import numpy as np

from ...model.budget import Budget
from ..floats import Array, adjoint
from .projective import Diagonal, positive_forms

FREE_PIECES = 40  # a step then takes some milliseconds, and ten lightly damped modes can be followed at once
STEPS = 25  # of the method, after which the cell is cut instead
FOLDED = -1  # the group of the folded block, which no piece has


class Signals(NamedTuple):
    """M = outputs @ responses, with the weights that are in use."""

    outputs: Array
    responses: Array
    g: Array


def _weightiest(signals: Signals, groups: Array) -> Array:
    """Which pieces are free: the groups with the longest rows and columns of M."""
    outputs, responses, _ = signals
    if len(groups) <= FREE_PIECES + outputs.shape[1]:
        return np.ones(len(groups), bool)
    rows = np.einsum("ki,ki->k", outputs @ (responses @ adjoint(responses)).sum(axis=0).real, outputs)
    columns = (responses.conj() * (outputs.T @ outputs @ responses)).real.sum(axis=(0, 1))
    return np.isin(groups, groups[np.argsort(-rows * columns)[:FREE_PIECES]])


def _folded(tall: Array) -> Array:
    """A square matrix that gives each vector the same length."""
    return np.asarray(np.linalg.qr(tall, "r"))


def reweighted(signals: Signals, groups: Array, turning: Array, budget: Budget) -> tuple[Array, Array] | None:
    """The change of each x, and each new g, with which the level is below 1. Only a piece that is `turning` has a g."""
    (outputs, responses, g), free = signals, _weightiest(signals, groups)
    g = np.where(free, 0, g)  # the method needs no warm start, and one from another cell can be far off
    shifted = np.linalg.solve(np.eye(outputs.shape[1]) - 1j * (responses * g) @ outputs, responses)  # by w - igz
    states, seen = shifted[..., free], outputs[free]
    if not free.all():
        states = np.concatenate([states, adjoint(_folded(adjoint(shifted[..., ~free])))], axis=2)
        seen = np.vstack([seen, _folded(outputs[~free] * np.sqrt(1 + g[~free, None] ** 2))])
    count, unit = int(free.sum()), np.eye(len(seen))
    folded = len(seen) - count
    z = seen @ states
    pattern = Diagonal(
        np.append(groups[free], np.full(folded, FOLDED)), np.append(turning[free], np.full(folded, False))
    )
    # The last pair keeps each d above 0.
    left, right = (np.concatenate([each, unit[None]]) for each in (unit - z, unit + z))
    if (answer := positive_forms(left, right, pattern, budget, STEPS).answer) is None:
        return None
    c, change = answer.diagonal(), np.zeros(len(g))
    change[free], g[free] = np.log(c.real[:count] / c.real[-1]) / 2, -c.imag[:count] / c.real[:count]
    return change, g
