"""Pictures of the states in time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.linalg import expm

from ..arithmetic.numbers import approximate
from ..checker.meaning.requirements import Requirements
from ..checker.meaning.steps import STEP_CLAIMS
from ..errors import InputError
from ..model.budget import Budget
from ..model.nominal import midpoint
from ..model.plant import family_of
from ..model.witnesses import point_of
from ..search.floats import Array, Sampler, floats, in_cube
from .canvas import BLUE, GREEN, ORANGE, counted_from_one, draw_members, marked_member, model_of, titled, vertex_points
from .responses import output_step


class _Extremes:
    """The midpoint plant, vertex plants and any witness, in floats."""

    def __init__(self, subject: Any, K: Any, count: int) -> None:
        family, witness = family_of(model_of(subject, K)), marked_member(subject)
        if family.is_polynomial or not family.plain:
            raise InputError(
                f"{'polynomial' if family.plain else 'plant'}: this picture needs A, with no key of a loop"
            )
        self.family, self.marked = family, witness is not None
        points = np.vstack([in_cube(family, midpoint(family)), vertex_points(family, count)])
        self.words, self.time = f"{len(points) - 1} sampled vertex plants", "step" if family.discrete else "time"
        points = np.vstack([points, in_cube(family, point_of(witness))]) if witness else points
        self.parts = {key: Sampler(rows, family.box)(points) for key, rows in family.matrices.items()}
        self.loop = Sampler(family.loop, family.box)(points)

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


def _responses(ax: Axes, plants: _Extremes, times: Array, values: Array, colour: str) -> Axes:
    draw_members(ax, times, values, plants.marked, colour)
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
    proved: bool = False,
    time_limit: float | Budget = 10,
    ax: Axes | None = None,
) -> Axes:
    """A loop's output after a unit step in r, with its bounds. For A + BK, one state after a step added to one input.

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
        The state to show, or a loop's output, counted from 1.
    samples : int
        How many members to draw.
    proved : bool
        Show the output over its final value, in an envelope that is proved to hold every member's.
    time_limit : float
        Seconds for the envelope.
    ax : matplotlib.axes.Axes
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    model = model_of(subject, K)
    family = family_of(model)
    if proved or not family.plain or (closed_loop and set(STEP_CLAIMS) & set(family.problem.get("require", ()))):
        if not closed_loop:
            subject, family = None, family_of(model.replace(K=None, controller=None, discretize=None, require=None))
        return output_step(subject, family, (state, input), samples, time_limit if proved else None, ax)
    plants = _Extremes(subject, K, samples)
    family, closed = plants.family, closed_loop and "K" in plants.parts
    push = plants.part("B")[:, :, counted_from_one(input, family.inputs, "input")]
    times, states = plants.simulate(closed, np.zeros(family.order), push)
    ax = titled(
        ax, f"Step on u{input}, {'closed' if closed else 'open'} loop: {plants.words}", plants.time, f"x{state}"
    )
    return _responses(
        ax, plants, times, states[:, :, counted_from_one(state, family.order, "state")], BLUE if closed else ORANGE
    )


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
    plants = _Extremes(subject, K, samples)
    n, closed = plants.family.order, closed_loop and "K" in plants.parts
    if start is not None and np.size(start) != n:
        raise InputError(f"start: give {n} numbers, one for each state")
    times, states = plants.simulate(closed, np.ones(n) if start is None else np.ravel(start).astype(float), np.zeros(n))
    ax = titled(ax, f"Free response, {'closed' if closed else 'open'} loop: {plants.words}", plants.time, f"x{state}")
    return _responses(ax, plants, times, states[:, :, counted_from_one(state, n, "state")], BLUE if closed else ORANGE)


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
    plants = _Extremes(subject, K, samples)
    family, wanted = plants.family, Requirements(plants.family, proving=True)
    sides = wanted.sides or getattr(subject, "details", {}).get("d")
    if not sides:
        raise InputError("require.box: this picture needs a box with d; add one, or pass a proved result")
    d, rate = floats([sides])[0], approximate(wanted.rate)
    corners = np.random.default_rng(2).choice((-1, 1), (len(plants.loop), family.order))
    times, states = plants.simulate(True, corners * d, np.zeros(family.order))
    i = None if state is None else counted_from_one(state, family.order, "state")
    values, size = ((states / d).reshape(len(times), -1), 1) if i is None else (states[:, :, i], d[i])
    envelope = size * (rate**times if family.discrete else np.exp(rate * times))
    ax = titled(
        ax, f"The shrinking box: {plants.words}", plants.time, "each state over its side" if i is None else f"x{state}"
    )
    ax.fill_between(times, -envelope, envelope, color=GREEN, label="required box")
    ax.plot(times, values, color=BLUE, lw=0.7, alpha=0.5)[0].set_label("samples")
    ax.legend(fontsize="small")
    return ax
