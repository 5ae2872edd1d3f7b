"""Bode and Nyquist pictures."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from ..arithmetic.numbers import approximate, rounded
from ..checker.meaning.closing import Channel
from ..checker.meaning.demands import Demand
from ..checker.meaning.family import Family
from ..checker.meaning.requirements import Requirements
from ..checker.meaning.transfers import X
from ..errors import InputError, reading
from ..model.budget import Budget, spending
from ..model.plant import family_of
from ..provers.envelopes import magnitude_envelope
from ..search.floats import TINY, Array, proposing
from ..search.loops import FloatLoop, in_floats
from ..search.measures import FloatMember
from ..search.scores import members
from .canvas import (
    FORBIDDEN,
    ORANGE,
    RED,
    counted_from_one,
    draw_envelope,
    draw_members,
    marked_member,
    model_of,
    sample_values,
    titled,
)

POINTS = 500
REACH = 12  # how far past the slowest and the fastest pole a picture goes
BANDS = 36  # of a proved envelope
MOST_DECIBELS = 140  # shown below the peak
VIEW = 3  # the half-width of a Nyquist picture that would otherwise be far larger


def _frequencies(nominal: FloatMember, channel: Channel, more: Iterable[float]) -> Array:
    rates = nominal.corners(np.moveaxis(nominal.batch.polynomials(channel)[0], 0, -1))
    sizes = abs(rates[abs(rates) * nominal.delay < 2 * np.pi])
    sizes = np.array([*sizes, *(x for x in more if 0 < x < np.inf)] or [1 / nominal.period])
    top = np.pi / nominal.period if nominal.discrete else sizes.max() * REACH
    grid = np.geomspace(min(sizes.min(), top) / REACH, top, POINTS)
    return np.unique(np.concatenate([grid, np.clip([*abs(rates.imag), *sizes], grid[0], top)]))


def _curves(found: list[FloatMember], channel: Channel, frequencies: Array) -> Array:
    """By frequency, member, and the row and column of the response."""
    polys = found[0].batch.polynomials(channel)
    if channel.varied is not None:
        d, n = np.swapaxes([each.at(polys[each.k, 0], frequencies) for each in found], 0, 1)
        return np.asarray((n / d).T[..., None, None])
    values = np.array([each.at(np.moveaxis(polys[each.k, ..., 0], 0, -1), frequencies) for each in found])
    ratios = np.nan_to_num(values[:, 1:] / values[:, :1])
    return np.reshape(np.moveaxis(ratios, 2, 0), (len(frequencies), len(found), *channel.shape(found[0].loop)))


def _sizes(curves: Array) -> Array:
    return np.asarray(np.linalg.norm(curves, 2, axis=(2, 3)))


def _decibels(sizes: Array) -> Array:
    return np.asarray(20 * np.log10(sizes + TINY))


def _draw_masks(ax: Axes, nominal: FloatMember, demands: list[Demand], frequencies: Array) -> list[float]:
    """Shade what each mask forbids, and return the levels that should be in view."""
    levels, point = [], np.exp(1j * frequencies * nominal.period) if nominal.discrete else 1j * frequencies
    values = list(nominal.batch.values[0])
    for k, demand in enumerate(demands):
        top, bottom = (in_floats(node, values, {X: point}) + 0 * frequencies for node in demand.channel.weight)
        level, (lo, hi) = _decibels(approximate(demand.bound) * abs(bottom / top)), demand.band
        inside = (frequencies >= approximate(lo)) & (frequencies <= (np.inf if hi is None else approximate(hi)))
        edge = 1000 if demand.kind == "below" else -1000
        label = "" if k else "forbidden by a mask"
        ax.fill_between(frequencies, level, edge, inside, color=FORBIDDEN, ec=RED, lw=0.8, zorder=0.5, label=label)
        levels += [float(np.median(level[inside]))] if inside.any() else []
    return levels


def bode(
    subject: Any,
    K: Any = None,
    *,
    of: str | None = None,
    proved: bool = False,
    samples: int = 24,
    time_limit: float | Budget = 10,
    ax: Axes | Sequence[Axes] | None = None,
) -> Axes:
    """The magnitude of a response with its masks, and under it the phase. A matrix has its greatest singular value.

    Parameters
    ----------
    subject
        A plant, a loop, or a result, whose witness is marked.
    K
        A gain, in place of the subject's own.
    of : str
        "plant", "L", "S", "T", "CS" or "PS". By default that of the first mask, or else the loop L.
    proved : bool
        Also show an envelope that is proved to hold every member's magnitude.
    samples : int
        How many members to draw.
    time_limit : float
        Seconds for the envelope.
    ax : matplotlib.axes.Axes, or two
        Where to draw the magnitude, and the phase; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Those of the magnitude.
    """
    family = family_of(model_of(subject, K))
    with reading():
        masks, loop = Requirements(family, proving=True).demands.get("magnitude", []), family.loop_parts
        of = of or (masks[0].channel.response if masks else "L" if loop.controller else "plant")
        (demand,) = Requirements(family, True, {"magnitude": [{"of": of, "below": "1"}]}).demands["magnitude"]
    masks, channel = [mask for mask in masks if mask.channel.response == of], demand.channel
    witness = marked_member(subject, [f"peak_{of}", *["phase_margin", "gain_margin"] * (of == "L")])
    single = channel.shape(loop) == (1, 1)
    if ax is None:
        import matplotlib.pyplot as plt

        ax = list(plt.subplots(1 + single, sharex=True, layout="constrained", squeeze=False)[1].flat)
    upper, *lower = [ax] if isinstance(ax, Axes) else ax
    titled(upper, f"Bode plot of {of}", "" if lower else "frequency (rad/s)", "magnitude (dB)").set_xscale("log")
    with proposing():
        found = members(FloatLoop(family), sample_values(family, samples, witness))
        at = float(witness.frequency or 0) if witness else 0
        ends = [approximate(end) for mask in masks for end in mask.band if end is not None]
        frequencies = _frequencies(found[0], channel, [at, *ends])
        curves = _curves(found, channel, frequencies)
        sizes = _decibels(_sizes(curves))
        draw_members(upper, frequencies, sizes, witness is not None)
        if at:
            upper.plot(at, np.interp(at, frequencies, sizes[:, -1]), "o", color=RED)
        seen = [sizes.max(), max(sizes.min(), sizes.max() - MOST_DECIBELS)]
        seen += _draw_masks(upper, found[0], masks, frequencies)
        if proved:
            _draw_proved(upper, family, str(of), frequencies, _sizes(curves), time_limit)
        pad = 0.06 * np.ptp(seen) + 1
        upper.set(xlim=frequencies[[0, -1]], ylim=(min(seen) - pad, max(seen) + pad))
        for axes in lower[: int(single)]:
            _draw_phase(axes, frequencies, curves[..., 0, 0], witness is not None, of == "L")
    upper.legend(fontsize="small")
    return upper


def _draw_phase(ax: Axes, frequencies: Array, curves: Array, witness: bool, is_loop: bool) -> None:
    degrees = np.degrees(np.unwrap(np.angle(curves), axis=0))
    degrees -= 360 * np.round((degrees[0] - degrees[0, 0]) / 360) + 360 * (degrees[0, 0] > 135)
    draw_members(titled(ax, "", "frequency (rad/s)", "phase (degrees)"), frequencies, degrees, witness)
    if is_loop:
        ax.axhline(-180, color="grey", lw=0.8, ls="--")
    ax.set(xscale="log", ylim=(max(degrees.min(), degrees.max() - 540) - 10, degrees.max() + 10))


def _draw_proved(ax: Axes, family: Family, of: str, frequencies: Array, sizes: Array, limit: float | Budget) -> None:
    edges = [rounded(x, 4) for x in np.geomspace(frequencies[0], frequencies[-1] * 0.9995, BANDS + 1)]
    guesses = []
    for lo, hi in pairwise(map(approximate, edges)):
        near = sizes[max(np.searchsorted(frequencies, lo) - 1, 0) : np.searchsorted(frequencies, hi) + 1]
        guesses.append((float(near.min()), float(near.max())))
    with spending(limit) as budget:
        spans = magnitude_envelope(family, of, edges, guesses, budget)
    low, high = (np.repeat([np.nan if span is None else approximate(span[k]) for span in spans], 2) for k in (0, 1))
    x = np.repeat(list(map(approximate, edges)), 2)[1:-1]
    draw_envelope(ax, x if any(spans) else None, _decibels(low), _decibels(high))


def nyquist(subject: Any, K: Any = None, *, input: int = 1, samples: int = 16, ax: Axes | None = None) -> Axes:
    """The loop broken at one input with the others closed, for positive frequencies. The critical point is -1.

    Arrows show the way of rising frequency. A required disk margin forbids the shaded disk.

    Parameters
    ----------
    subject
        A plant, a loop, or a result, whose witness is marked.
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
    family = family_of(model_of(subject, K))
    if "K" not in family.matrices and "controller" not in family.problem:
        raise InputError("K: this picture needs a loop; add K or a controller")
    channel = Channel(varied=counted_from_one(input, family.inputs, "input"))
    witness = marked_member(subject, ["disk_margin", "phase_margin", "gain_margin"])
    ax = titled(ax, "Nyquist plot of L" + f" at input {input}" * (family.inputs > 1), "real part", "imaginary part")
    with proposing():
        found = members(FloatLoop(family), sample_values(family, samples, witness))
        at = float(witness.frequency or 0) if witness else 0
        frequencies = _frequencies(found[0], channel, [at])
        frequencies = np.union1d(frequencies, frequencies[:100] / REACH)
        curves = _curves(found, channel, frequencies)[..., 0, 0]
        draw_members(ax, curves.real, curves.imag, witness is not None)
        if at:
            marked = curves[np.searchsorted(frequencies, at).clip(max=len(curves) - 1), -1]
            ax.plot(marked.real, marked.imag, "o", color=RED)
        _draw_arrows(ax, curves[:, 0])
        if np.nanmax(abs(curves)) > 2 * VIEW:  # an integrator would shrink the part that matters to a dot
            ax.set(xlim=(-1 - VIEW, VIEW - 1), ylim=(-VIEW * 0.75, VIEW * 0.75))
    ax.add_patch(Circle((0, 0), 1, fill=False, color="grey", ls="--", lw=0.8, label="unit circle"))
    _draw_disk(ax, subject, family)
    ax.plot([-1], [0], "+", ms=12, mew=2, color=ORANGE, label="-1")
    ax.set_aspect("equal", "box" if not ax.get_autoscalex_on() else "datalim")
    ax.legend(fontsize="small")
    return ax


def _draw_arrows(ax: Axes, curve: Array) -> None:
    seen = np.flatnonzero(abs(curve[:-1]) < VIEW * 0.75)
    along = np.cumsum(abs(np.diff(curve))[seen])
    for k in seen[np.searchsorted(along, along[-1] * np.array([0.2, 0.7]))] if len(seen) else ():
        tail, head = ((z.real, z.imag) for z in curve[k : k + 2])
        ax.annotate("", head, tail, arrowprops={"arrowstyle": "-|>", "color": "black", "mutation_scale": 18})


def _draw_disk(ax: Axes, subject: Any, family: Family) -> None:
    """The values of L with |S - 1/2| >= 1/a, which for a < 2 are a disk on the negative axis."""
    required, sheet = Requirements(family, proving=True).demands.get("disk_margin"), getattr(subject, "measures", {})
    a = approximate(required[0].bound) if required else float(sheet["disk_margin"].lo) if "disk_margin" in sheet else 0
    if 0 < a < 2:
        near, far = (2 - a) / (2 + a), (2 + a) / (2 - a)
        words = f"forbidden by the disk margin {a:.3g}" if required else f"proved free: disk margin {a:.3g}"
        ax.add_artist(Circle((-(near + far) / 2, 0), (far - near) / 2, fc=FORBIDDEN, ec=RED, lw=0.8, label=words))
