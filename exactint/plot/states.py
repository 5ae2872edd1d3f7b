"""Pictures of the states in time."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy.linalg import expm

from ..arithmetic.inputs import MatrixLike, NumberLike
from ..arithmetic.numbers import approximate
from ..checker.problem.requirements import Requirements
from ..checker.problem.steps.requirements import STEP_CLAIMS
from ..errors import InputError
from ..model.asking import for_measures, without_loans
from ..model.budget import Budget
from ..model.nominal import midpoint
from ..model.plant import family_of
from ..model.witnesses import point_of
from ..search.floats import Array, Sampler, floats, in_cube
from .canvas import BLUE, GREEN, ORANGE, RED, SAMPLES, draw_members, label_time, titled, with_key
from .members import (
    Subject,
    counted_from_one,
    horizon,
    marked_member,
    model_of,
    noting_growth,
    point_count,
    vertex_points,
)
from .responses import MOST_STAIRS, output_step

UNSEEN = 1e-6  # of an eigenvector's largest entry: the mode does not show in that state
BOX_LIVES = 3  # time constants of a shrinking box
BOX_VIEW = 1.6  # times its side


class _Extremes:
    """The midpoint plant, vertex plants and any witness, in floats."""

    def __init__(self, subject: Subject, K: MatrixLike | None, count: int) -> None:
        family = family_of(without_loans(model_of(subject, K)))
        if family.is_polynomial or not family.plain:
            raise InputError(
                f"{'polynomial' if family.plain else 'plant'}: this picture needs A, with no key of a loop"
            )
        self.family, self.marked = family, marked_member(subject, family)
        points = np.vstack([in_cube(family, midpoint(family)), vertex_points(family, count)])
        if self.marked:
            points = np.vstack([points, in_cube(family, point_of(self.marked.witness))])
        self.parts = {key: Sampler(rows, family.box)(points) for key, rows in family.matrices.items()}
        self.loop = Sampler(family.loop, family.box)(points)

    def part(self, key: str) -> Array:
        if key not in self.parts:
            raise InputError(f"{key}: this picture needs it; add {key}")
        return self.parts[key]

    def matrices(self, closed: bool) -> Array:
        return self.loop if closed else self.parts["A"]

    def rates(self, closed: bool) -> Array:
        """Each member's poles, as those of a continuous system."""
        poles = np.linalg.eigvals(self.matrices(closed)) + 0j
        return np.log(np.where(poles == 0, 1e-12, poles)) if self.family.discrete else poles

    def simulate(self, closed: bool, start: Array, push: Array, longest: float = np.inf) -> tuple[Array, Array]:
        """Times, and the states by time and member, under a constant input `push`."""
        A, n, discrete = self.matrices(closed), self.family.order, self.family.discrete
        rates = self.rates(closed)
        end = min(horizon([(each, np.ones(n)) for each in rates], self.marked), longest)
        count = point_count(rates, end)
        joined = np.zeros((len(A), n + 1, n + 1))
        joined[:, :n, :n], joined[:, :n, n], joined[:, n, n] = A, push, discrete
        if discrete:
            stride = math.ceil(end / count) | 1  # odd, so that a mode that alternates still does
            times, advance = np.arange(0.0, max(end, 10) + stride, stride), np.linalg.matrix_power(joined, stride)
        else:
            times = np.linspace(0, end, count)
            advance = expm(joined * times[1])
        states = [np.concatenate([np.broadcast_to(start, (len(A), n)), np.ones((len(A), 1))], axis=1)]
        for _ in times[1:]:
            states.append(np.einsum("sij,sj->si", advance, states[-1]))
        return times, np.array(states)[:, :, :n]

    def axes(self, ax: Axes | None, title: str, y: str, times: Array) -> Axes:
        ax = titled(ax, title, "", y)
        ax.set_xlim(0, times[-1])
        label_time(ax, times[-1], self.family.discrete)
        return ax

    def draw(self, ax: Axes | None, title: str, closed: bool, state: int, times: Array, states: Array) -> Axes:
        values = states[:, :, counted_from_one(state, self.family.order, "state")]
        ax = self.axes(ax, f"{title}, {'closed' if closed else 'open'} loop", f"x{state}", times)
        stairs = self.family.discrete and times[-1] <= MOST_STAIRS
        marked = noting_growth(self.marked, self.rates(closed)[-1])
        draw_members(ax, times, values, marked, BLUE if closed else ORANGE, stairs)
        return with_key(ax)


def telling_state(subject: Subject) -> int:
    """The first state, counted from 1, in which the least stable mode of the witness shows."""
    plants = _Extremes(subject, None, 0)
    poles, shapes = np.linalg.eig(plants.loop[-1])
    shape = abs(shapes[:, (abs(poles) if plants.family.discrete else poles.real).argmax()])
    return 1 + int((shape > UNSEEN * shape.max()).argmax()) if plants.marked else 1


def step(
    subject: Subject,
    K: MatrixLike | None = None,
    *,
    closed_loop: bool = True,
    input: int = 1,
    state: int = 1,
    entry: int | None = None,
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
    entry : int
        The entry of the requirement `step` whose response to show, counted from 1.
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
    plain = family_of(without_loans(model) if "K" in family.matrices else model).plain
    if proved or not plain or (closed_loop and set(STEP_CLAIMS) & set(family.problem.get("require", ()))):
        if not closed_loop:
            subject = model = model.replace(K=None, controller=None, discretize=None, require=None)  # with no witness
        family = family_of(for_measures(model, ["overshoot"] * proved))
        return output_step(subject, family, state, input, entry, samples, time_limit if proved else None, ax)
    plants = _Extremes(subject, K, samples)
    family, closed = plants.family, closed_loop and "K" in plants.parts
    push = plants.part("B")[:, :, counted_from_one(input, family.inputs, "input")]
    times, states = plants.simulate(closed, np.zeros(family.order), push)
    return plants.draw(ax, f"Step on u{input}", closed, state, times, states)


def free(
    subject: Subject,
    K: MatrixLike | None = None,
    *,
    closed_loop: bool = True,
    start: ArrayLike | Sequence[NumberLike] | None = None,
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
    first = np.ones(n) if start is None else np.array(start).ravel()
    if first.size != n:
        raise InputError(f"start: give {n} numbers, one for each state")
    times, states = plants.simulate(closed, first.astype(float), np.zeros(n))
    return plants.draw(ax, "Free response", closed, state, times, states)


def box(
    subject: Subject,
    K: MatrixLike | None = None,
    *,
    state: int | None = None,
    samples: int = 32,
    ax: Axes | None = None,
) -> Axes:
    """Trajectories from corners of the box inside its envelope: one state, or each divided by its side.

    A witness starts from the corner that pushes its worst state outward hardest.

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
    i = None if state is None else counted_from_one(state, family.order, "state")
    corners = np.random.default_rng(2).choice((-1, 1), (len(plants.loop), family.order))
    face, corners[-1] = _worst_corner(plants.loop[-1], d, family.discrete, i)
    shrinking = -math.log(max(rate, 1e-12)) if family.discrete else -rate
    longest = BOX_LIVES / shrinking if shrinking > 0 else np.inf
    times, states = plants.simulate(True, corners * d, np.zeros(family.order), longest)
    values, size = (states / d, 1) if i is None else (states, d[i])
    envelope = size * (rate**times if family.discrete else np.exp(rate * times))
    ax = plants.axes(ax, "The shrinking box", "each state over its side" if i is None else f"x{state}", times)
    ax.fill_between(times, -envelope, envelope, color=GREEN, label="required box")
    sampled = values[:, : -1 if plants.marked else None, slice(None) if i is None else i].reshape(len(times), -1)
    ax.plot(times, sampled, color=BLUE, lw=0.7, alpha=0.4)[0].set_label(SAMPLES)
    if plants.marked:
        ax.plot(times, values[:, -1, face], color=RED, lw=1.5, label=f"{plants.marked.label}: x{face + 1}")
    ax.set_ylim(*np.clip(ax.get_ylim(), -BOX_VIEW * envelope.max(), BOX_VIEW * envelope.max()))
    return with_key(ax)


def _worst_corner(A: Array, d: Array, discrete: bool, face: int | None) -> tuple[int, Array]:
    """The state that leaves the box fastest, unless one is given, and the signs of the corner from which it does."""
    signs = np.where(A < 0, -1, 1)
    if not discrete:
        np.fill_diagonal(signs, 1)
    face = int(((A * signs) @ d / d).argmax()) if face is None else face
    return face, signs[face]
