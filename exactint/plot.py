"""Pictures of a family. Each function takes a plant or a result, draws on `ax` or a new figure, and returns the axes.

Only `coefficients` shows proved bounds. The others show samples in floats, and say so.
"""

from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.linalg import expm

from .arithmetic.numbers import approximate, brief
from .checker.meaning.family import Family
from .checker.meaning.requirements import Requirements
from .errors import InputError
from .model.budget import Budget
from .model.plant import Model, as_model, family_of
from .model.results import Bounds
from .model.witnesses import Witness
from .questions.bounds import bounds
from .search.failures import Poles
from .search.floats import Array, Sampler, excess, floats
from .words import power_name

__all__ = ["box", "coefficients", "free", "nyquist", "poles", "step"]
BLUE, ORANGE, RED, GREEN = "#2166ac", "#e08214", "#c0182b", "#d5ebd0"


def _model(subject: Any, K: Any) -> Model:
    gain = K if K is not None else getattr(subject, "best", None)
    return as_model(getattr(subject, "plant", subject), gain)


def _axes(ax: Axes | None, title: str, x: str, y: str) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    ax.set(title=title, xlabel=x, ylabel=y)
    ax.grid(alpha=0.25)
    return ax


def _vertices(family: Family, count: int) -> Array:
    size = len(family.box)
    if 2**size <= count:
        return np.array(list(product((-1.0, 1.0), repeat=size))).reshape(2**size, size)
    return np.random.default_rng(0).choice((-1.0, 1.0), (count, size))


def poles(subject: Any, K: Any = None, *, samples: int = 400, ax: Axes | None = None) -> Axes:
    """The poles of sampled members over the required region, with a result's witness marked.

    Parameters
    ----------
    subject
        A plant, or a result.
    K
        A gain, in place of the subject's own.
    samples : int
        How many members to draw.
    ax : matplotlib.axes.Axes
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    family = family_of(_model(subject, K))
    points = np.vstack(
        [_vertices(family, samples // 2), np.random.default_rng(1).uniform(-1, 1, (samples // 2, len(family.box)))]
    )
    cloud = np.linalg.eigvals(Poles(family).matrices(points)).ravel() + 0j
    ax = _axes(ax, f"Poles of {len(points)} sampled members", "real part", "imaginary part")
    ax.plot(cloud.real, cloud.imag, ".", ms=3, color=BLUE, alpha=0.5, label="samples")
    witness = getattr(subject, "witness", None)
    if isinstance(witness, Witness) and witness.defined:
        marked = np.array([complex(pole) for pole in witness.poles], complex)
        ax.plot(marked.real, marked.imag, "x", ms=9, mew=2, color=RED, label="witness")
        cloud = np.append(cloud, marked)
    regions = list(Requirements(family, proving=True).regions.values())
    seen = np.concatenate(
        [cloud, [0], [-1, 1, 1j, -1j] if family.discrete else [], [approximate(getattr(r, "apex", 0)) for r in regions]]
    )
    pad = 0.08 * (max(np.ptp(seen.real), np.ptp(seen.imag)) or 1)
    x, y = (
        np.linspace(seen.real.min() - pad, seen.real.max() + pad, 400),
        np.linspace(-1, 1, 401) * (seen.imag.max() + pad),
    )
    outside = np.max([excess(region, x + 1j * y[:, None])[0] for region in regions], axis=0)
    if outside.min() < 0:
        ax.contourf(x, y, outside, [outside.min(), 0], colors=[GREEN], zorder=0)
        ax.contour(x, y, outside, [0], colors=["#4d9221"], linewidths=1)
    ax.fill([], [], color=GREEN, label="required region")
    ax.set(xlim=x[[0, -1]], ylim=y[[0, -1]], aspect="equal" if family.discrete else "auto")
    ax.legend(loc="best", fontsize="small")
    return ax


def coefficients(subject: Any, K: Any = None, *, time_limit: float | Budget = 10, ax: Axes | None = None) -> Axes:
    """The proved range of each coefficient, on a scale that fits its target if it has one.

    Parameters
    ----------
    subject
        A plant, or a result.
    K
        A gain, in place of the subject's own.
    time_limit : float
        Seconds for the ranges.
    ax : matplotlib.axes.Axes
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    found = subject if isinstance(subject, Bounds) and K is None else bounds(_model(subject, K), time_limit=time_limit)
    family = family_of(found.plant)
    targets, first = Requirements(family, proving=True).targets, int(not family.is_polynomial)
    ax = _axes(
        ax, "Proved coefficient ranges", "position in the target" if targets else "share of the largest size", ""
    )
    for k in range(first, len(found)):
        lo, hi = approximate(found[k].lo), approximate(found[k].hi)
        low, high = map(approximate, targets[k]) if targets else (0, max(abs(lo), abs(hi)))
        ends = (np.array([lo, hi]) - low) / (high - low or 1)
        missed = bool(targets) and (lo < low or hi > high)
        if targets:
            ax.barh(k, 1, 0.7, color=GREEN, label="target" if k == first else None)
        ax.plot(
            ends,
            [k, k],
            "|-",
            lw=3,
            ms=10,
            mew=2,
            color=RED if missed else BLUE,
            solid_capstyle="butt",
            label="range" if k == first else None,
        )
        if len(found) <= 12:
            words = f"[{brief(found[k].lo, -1, 4)}, {brief(found[k].hi, 1, 4)}]"
            if targets:
                words += f" against [{low:.4g}, {high:.4g}]"
            ax.text(0.5, k - 0.16, words, ha="center", fontsize="small", transform=ax.get_yaxis_transform())
    ax.set_yticks(range(first, len(found)), [power_name(family, k) for k in range(first, len(found))])
    ax.use_sticky_edges = False
    ax.set_ylim(len(found) - 0.2, first - 0.6)
    ax.legend(loc="lower right", fontsize="small", ncols=2)
    return ax


class _Extremes:
    """The midpoint plant, then vertex plants, in floats."""

    def __init__(self, model: Model, count: int) -> None:
        family = self.family = family_of(model)
        if family.is_polynomial:
            raise InputError("polynomial: this picture needs a plant; give A")
        points = np.vstack([np.zeros(len(family.box)), _vertices(family, count)])
        self.parts = {key: Sampler(rows, family.box)(points) for key, rows in family.matrices.items()}
        self.loop = Sampler(family.loop, family.box)(points)
        self.words, self.time = (f"{len(points) - 1} sampled vertex plants", "step" if family.discrete else "time")

    def part(self, key: str) -> Array:
        if key not in self.parts:
            raise InputError(f"{key}: this picture needs it; add {key}")
        return self.parts[key]

    def matrices(self, closed: bool) -> Array:
        return self.loop if closed else self.parts["A"]

    def simulate(self, closed: bool, start: Array, push: Array) -> tuple[Array, Array]:
        """Times, and the states by time and member, under a constant input `push`."""
        A, n = self.matrices(closed), self.family.order
        rates = np.linalg.eigvals(A) + 0j
        growth = (np.log(rates + 1e-12) if self.family.discrete else rates).real.max()
        horizon = (
            (3 if growth > 0 else 5) / max(abs(growth), 1e-3 * abs(rates).max(), 1e-9)
            if abs(rates).max() > 1e-9
            else 10
        )
        horizon = min(horizon, 60 / max(abs(rates.imag).max(), 1e-9)) if growth >= -1e-9 else horizon
        times = (
            np.arange(int(np.clip(horizon, 10, 400)) + 1.0) if self.family.discrete else np.linspace(0, horizon, 400)
        )
        joined = np.zeros((len(A), n + 1, n + 1))
        joined[:, :n, :n], joined[:, :n, n], joined[:, n, n] = A, push, self.family.discrete
        advance = joined if self.family.discrete else expm(joined * times[1])
        states = [np.concatenate([np.broadcast_to(start, (len(A), n)), np.ones((len(A), 1))], axis=1)]
        for _ in times[1:]:
            states.append(np.einsum("sij,sj->si", advance, states[-1]))
        return times, np.array(states)[:, :, :n]


def _pick(number: int, count: int, name: str) -> int:
    if not 1 <= number <= count:
        raise InputError(f"{name}: give a number from 1 to {count}")
    return number - 1


def _responses(ax: Axes, times: Array, values: Array, colour: str) -> Axes:
    ax.plot(times, values, color=colour, lw=0.7, alpha=0.45)[0].set_label("vertex samples")
    ax.plot(times, values[:, 0], color="black", lw=1.5, label="midpoint")
    ax.legend(fontsize="small")
    return ax


def step(
    subject: Any,
    K: Any = None,
    *,
    closed_loop: bool = True,
    input: int = 1,
    state: int = 1,
    samples: int = 32,
    ax: Axes | None = None,
) -> Axes:
    """One state after a unit step added to one input.

    Parameters
    ----------
    subject
        A plant, or a result.
    K
        A gain, in place of the subject's own.
    closed_loop : bool
        Whether to close the loop, where there is a gain.
    input : int
        The input, counted from 1.
    state : int
        The state to show, counted from 1.
    samples : int
        How many members to draw.
    ax : matplotlib.axes.Axes
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    plants = _Extremes(_model(subject, K), samples)
    family, closed = plants.family, closed_loop and "K" in plants.parts
    push = plants.part("B")[:, :, _pick(input, family.inputs, "input")]
    times, states = plants.simulate(closed, np.zeros(family.order), push)
    ax = _axes(ax, f"Step on u{input}, {'closed' if closed else 'open'} loop: {plants.words}", plants.time, f"x{state}")
    return _responses(ax, times, states[:, :, _pick(state, family.order, "state")], BLUE if closed else ORANGE)


def free(
    subject: Any,
    K: Any = None,
    *,
    closed_loop: bool = True,
    start: Any = None,
    state: int = 1,
    samples: int = 32,
    ax: Axes | None = None,
) -> Axes:
    """One state with no input.

    Parameters
    ----------
    subject
        A plant, or a result.
    K
        A gain, in place of the subject's own.
    closed_loop : bool
        Whether to close the loop, where there is a gain.
    start : list
        The first state; all ones by default.
    state : int
        The state to show, counted from 1.
    samples : int
        How many members to draw.
    ax : matplotlib.axes.Axes
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    plants = _Extremes(_model(subject, K), samples)
    n, closed = plants.family.order, closed_loop and "K" in plants.parts
    if start is not None and np.size(start) != n:
        raise InputError(f"start: give {n} numbers, one for each state")
    times, states = plants.simulate(closed, np.ones(n) if start is None else np.ravel(start).astype(float), np.zeros(n))
    ax = _axes(ax, f"Free response, {'closed' if closed else 'open'} loop: {plants.words}", plants.time, f"x{state}")
    return _responses(ax, times, states[:, :, _pick(state, n, "state")], BLUE if closed else ORANGE)


def nyquist(subject: Any, K: Any = None, *, input: int = 1, samples: int = 16, ax: Axes | None = None) -> Axes:
    """The loop broken at one input with the others closed, for positive frequencies. The critical point is -1.

    Parameters
    ----------
    subject
        A plant, or a result.
    K
        A gain, in place of the subject's own.
    input : int
        The input, counted from 1.
    samples : int
        How many members to draw.
    ax : matplotlib.axes.Axes
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    plants = _Extremes(_model(subject, K), samples)
    family = plants.family
    gain, i = (
        family.sign * plants.part("K") @ plants.parts.get("C", np.eye(family.order)),
        _pick(input, family.inputs, "input"),
    )
    b, k = plants.parts["B"][:, :, [i]], gain[:, [i]]
    sizes = abs(np.linalg.eigvals(np.concatenate([plants.loop[:1], plants.parts["A"][:1]]))).ravel() + 1e-12
    line = 1j * np.geomspace(max(sizes.min(), 1e-5 * sizes.max()) / 100, sizes.max() * 100, 700)
    s = np.exp(1j * np.geomspace(1e-4, np.pi, 700)) if family.discrete else line
    curves = np.array(
        [-(k @ np.linalg.solve(point * np.eye(family.order) - (plants.loop - b @ k), b))[:, 0, 0] for point in s]
    )
    ax = _axes(ax, f"Nyquist at u{input}: {plants.words}", "real part", "imaginary part")
    ax.plot(curves.real, curves.imag, color=BLUE, lw=0.7, alpha=0.45)[0].set_label("vertex samples")
    ax.plot(curves[:, 0].real, curves[:, 0].imag, color="black", lw=1.5, label="midpoint")
    ax.plot([-1], [0], "+", ms=12, mew=2, color=RED, label="-1")
    if abs(curves).max() > 8:  # an integrator would shrink the part that matters to a dot
        ax.set(xlim=(-6, 2), ylim=(-4, 4))
    ax.legend(fontsize="small")
    return ax


def box(subject: Any, K: Any = None, *, state: int | None = None, samples: int = 32, ax: Axes | None = None) -> Axes:
    """Trajectories from corners of the box inside its envelope: one state, or each divided by its side.

    Parameters
    ----------
    subject
        A plant, or a result.
    K
        A gain, in place of the subject's own.
    state : int
        The state to show, counted from 1.
    samples : int
        How many members to draw.
    ax : matplotlib.axes.Axes
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    plants = _Extremes(_model(subject, K), samples)
    family, wanted = plants.family, Requirements(plants.family, proving=True)
    sides = wanted.sides or getattr(subject, "details", {}).get("d")
    if not sides:
        raise InputError("require.box: this picture needs a box with d; add one, or pass a proved result")
    d, rate = floats([sides])[0], approximate(wanted.rate)
    corners = np.random.default_rng(2).choice((-1, 1), (len(plants.loop), family.order))
    times, states = plants.simulate(True, corners * d, np.zeros(family.order))
    i = None if state is None else _pick(state, family.order, "state")
    values, size = ((states / d).reshape(len(times), -1), 1) if i is None else (states[:, :, i], d[i])
    envelope = size * (rate**times if family.discrete else np.exp(rate * times))
    ax = _axes(
        ax, f"The shrinking box: {plants.words}", plants.time, "each state over its side" if i is None else f"x{state}"
    )
    ax.fill_between(times, -envelope, envelope, color=GREEN, label="required box")
    ax.plot(times, values, color=BLUE, lw=0.7, alpha=0.5)[0].set_label("vertex samples")
    ax.legend(fontsize="small")
    return ax
