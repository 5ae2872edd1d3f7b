"""What the pictures share: colours, axes, and the members that they sample."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..checker.meaning.family import Family
from ..checker.meaning.requirements import Requirements
from ..errors import InputError
from ..model.asking import as_model, tuned_already
from ..model.plant import Model
from ..model.results import singled_out
from ..model.witnesses import Witness, point_of
from ..search.cube import Cube
from ..search.floats import Array, floats
from ..search.scores import Scores

BLUE, ORANGE, RED, GREEN = "#2166ac", "#e08214", "#c0182b", "#d5ebd0"


PALE, DARK_GREEN, FORBIDDEN = "#e3f1df", "#4d9221", "#f3d4d4"
ALL_PASS_SPREAD = 0.4  # of the decades over which a search moves an all-pass's corner


def model_of(subject: Any, K: Any) -> Model:
    best = getattr(subject, "best", None)
    gain = K if K is not None or isinstance(best, dict) else best
    return tuned_already(as_model(getattr(subject, "plant", subject), gain))


def titled(ax: Axes | None, title: str, x: str, y: str) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    ax.set(title=title, xlabel=x, ylabel=y)
    ax.grid(alpha=0.25)
    return ax


def vertex_points(family: Family, count: int) -> Array:
    size = len(family.box)
    if 2**size <= count:
        return np.array(list(product((-1.0, 1.0), repeat=size))).reshape(2**size, size)
    return np.random.default_rng(0).choice((-1.0, 1.0), (count, size))


def counted_from_one(number: int, count: int, name: str) -> int:
    if not 1 <= number <= count:
        raise InputError(f"{name}: give a number from 1 to {count}")
    return number - 1


def marked_member(subject: Any, measures: Sequence[str] = ()) -> Witness | None:
    """A result's witness; or from a data sheet, that of the first of these measures that it has."""
    sheet = getattr(subject, "measures", {})
    found = (singled_out(sheet[name]) for name in measures if name in sheet)
    witness = next(filter(None, found), getattr(subject, "witness", None))
    return witness if isinstance(witness, Witness) and witness.defined else None


def sample_values(family: Family, count: int, witness: Witness | None = None) -> Array:
    """The nominal member, vertices, as many other members, and last the witness if there is one."""
    cube, size = Cube(family, _own_frequency(family)), len(family.box)
    corners = vertex_points(family, (count + 1) // 2)
    inside = np.random.default_rng(1).uniform(-1, 1, (count - len(corners) if size else 0, size))
    points = np.vstack([np.zeros(size), corners, inside])
    points[:, cube.phases] *= ALL_PASS_SPREAD * np.random.default_rng(2).random((len(points), len(cube.phases)))
    values = cube.values(points)
    return values if witness is None else np.vstack([values, floats([point_of(witness)])])


def _own_frequency(family: Family) -> float:
    return Scores(Requirements(family, False, {}), "stability").frequency if family.dynamics else 1.0


def draw_members(ax: Axes, x: Array, y: Array, witness: bool, colour: str = BLUE, steps: bool = False) -> None:
    """A column for each member, in the order of `sample_values`."""
    x, last = np.broadcast_to(x if x.ndim > 1 else x[:, None], y.shape), -1 if witness else None
    style: dict[str, Any] = {"drawstyle": "steps-post"} if steps else {}
    for line in ax.plot(x[:, 1:last], y[:, 1:last], color=colour, lw=0.7, alpha=0.4, **style)[:1]:
        line.set_label("samples")
    ax.plot(x[:, 0], y[:, 0], color="black", lw=1.5, label="nominal", **style)
    if witness:
        ax.plot(x[:, -1], y[:, -1], color=RED, lw=1.5, label="witness", **style)


def draw_envelope(ax: Axes, x: Array | None, low: Array, high: Array) -> None:
    if x is None:
        ax.plot([], [], " ", label="no envelope was proved in time")
    else:
        ax.fill_between(x, low, high, color=PALE, edgecolor=DARK_GREEN, lw=0.8, zorder=0, label="proved envelope")
