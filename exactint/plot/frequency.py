"""The Bode picture, and the frequency responses that the Nyquist picture shares."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..arithmetic.inputs import MatrixLike
from ..arithmetic.numbers import approximate, rounded
from ..checker.algebra.numbers import ONE
from ..checker.problem.family import Family
from ..checker.problem.margins import Bandwidth, Crossover, Demand, Magnitude
from ..checker.problem.requirements import Requirements
from ..checker.problem.systems.equations import Channel
from ..checker.problem.systems.transfer_functions import X
from ..model.asking import for_measures
from ..model.budget import Budget, spending
from ..model.figures import estimate_words, frequency_unit
from ..model.plant import Model, family_of
from ..provers.envelopes import magnitude_envelope
from ..search.floats import TINY, Array, proposing
from ..search.formulas import in_floats
from ..search.measures import FloatMember
from ..search.scores import members
from ..search.systems.loops import FloatLoop
from .canvas import BAR, FORBIDDEN, RED, draw_envelope, draw_members, draw_place, titled, verbatim, with_key
from .curves import Curve, alone, curve_of, demands_on, resolved, rows_on, title_of
from .members import Marked, Subject, marked_frequency, marked_member, model_of, sample_values

POINTS = 500
REACH = 12  # how far past the slowest and the fastest pole a picture goes
BANDS = 36  # of a proved envelope
OPEN_DEPTH, CLOSED_DEPTH = 80, 50  # decibels shown below 0 for L or the plant, and below the peak for the others
FLAT = 0.1  # decibels: a curve that stays this near its end has nothing more to show
MOST_DEGREES = 360  # of the phase of a delay, which has no end
AROUND_POLE = np.tan(np.linspace(-1.4, 1.4, 21))  # times a resonance's half-width: even steps around its circle
MOST_RESONANCES = 150  # past this, only those of the nominal member and the last are followed
UNDAMPED = 1e-3  # of its frequency: so near an undamped pole, no point is taken, as the response has no bound
SHARP = 10  # a pole's frequency over its decay, past which the grid could miss its peak
HALF_TURN = 170  # degrees between two points of the grid that count as a jump
BESIDE_BAND = (1.02, 1.5)  # the least and the greatest ratio by which a close-up goes past each end of its band


def _per_unit(unit: str) -> float:
    """The rad/s in one unit of the axis."""
    return 2 * np.pi if unit == "Hz" else 1.0


def frequencies_of(found: list[FloatMember], channel: Channel, more: Iterable[float]) -> Array:
    """A grid over the nominal member's poles, with the peak of every member's resonances."""
    nominal, polys = found[0], found[0].batch.polynomials(channel)
    corners = [each.corners(np.moveaxis(polys[each.k], 0, -1)) for each in found]
    sizes = abs(corners[0][abs(corners[0]) * nominal.delay < 2 * np.pi])
    sizes = np.array([*sizes, *(x for x in more if 0 < x < np.inf)] or [1 / nominal.period])
    top = np.pi / nominal.period if nominal.discrete else sizes.max() * REACH
    grid = np.geomspace(min(sizes.min(), top) / REACH, top, POINTS)
    rates = np.concatenate(corners)
    rates = rates if _is_sharp(rates).sum() <= MOST_RESONANCES else np.append(corners[0], corners[-1])
    sharp = rates[_is_sharp(rates)]
    undamped = sharp.imag[abs(sharp.real) < 1e-9 * sharp.imag]
    peaks = sharp.imag[:, None] + abs(sharp.real)[:, None] * AROUND_POLE
    beside = undamped[:, None] * (1 + UNDAMPED * np.array([-1.01, 1.01]))
    grid = np.unique(np.concatenate([grid, np.clip([*peaks.flat, *beside.flat, *sizes], grid[0], top)]))
    return np.asarray(grid[(abs(grid[:, None] / undamped - 1) > UNDAMPED).all(axis=1)])


def _is_sharp(rates: Array) -> Array:
    return np.asarray(rates.imag > SHARP * abs(rates.real))


def responses_at(found: list[FloatMember], channel: Channel, frequencies: Array) -> Array:
    """By frequency, member, and the row and column of the response."""
    values = np.array([each.at(channel, frequencies) for each in found])
    if channel.varied is not None:
        return np.asarray((values[:, 1] / values[:, 0]).T[..., None, None])
    turned = channel.response is not None and channel.name.startswith(("L at", "T at"))  # these have the other sign
    ratios = np.nan_to_num(values[:, 1:] / values[:, :1]) * (-1 if turned else 1)
    return np.reshape(np.moveaxis(ratios, 2, 0), (len(frequencies), len(found), *channel.shape))


def _sizes(curves: Array) -> Array:
    return np.asarray(np.linalg.norm(curves, 2, axis=(2, 3)))


def _decibels(sizes: Array) -> Array:
    return np.asarray(20 * np.log10(sizes + TINY))


def _draw_masks(ax: Axes, nominal: FloatMember, demands: list[Demand], frequencies: Array, per: float) -> list[float]:
    """Shade what each mask forbids, and return the levels that should be in view."""
    levels, point = [], np.exp(1j * frequencies * nominal.period) if nominal.discrete else 1j * frequencies
    values = list(nominal.batch.values[0])
    for k, demand in enumerate(demands):
        top, bottom = (in_floats(node, values, {X: point}) + 0 * frequencies for node in demand.channel.weight)
        level, (lo, hi) = _decibels(approximate(demand.bound) * abs(bottom / top)), demand.band
        inside = (frequencies >= approximate(lo)) & (frequencies <= (np.inf if hi is None else approximate(hi)))
        edge = 1000 if demand.kind == "below" else -1000
        label = "" if k else "forbidden"
        ax.fill_between(frequencies / per, level, edge, inside, label=label, **FORBIDDEN)
        levels += [float(np.median(level[inside]))] if inside.any() else []
    return levels


def bode(
    subject: Subject,
    K: MatrixLike | None = None,
    *,
    of: str | None = None,
    at: str | None = None,
    input: str | Sequence[str] | None = None,
    output: str | Sequence[str] | None = None,
    proved: bool = False,
    samples: int = 24,
    time_limit: float | Budget = 10,
    ax: Axes | Sequence[Axes] | None = None,
) -> Axes:
    """The magnitude of a response with its masks, and under it the phase. A matrix has its greatest singular value.

    Parameters
    ----------
    subject
        A plant, a loop, a diagram, a circuit, or a result, whose witness is marked.
    K
        A gain, in place of the subject's own.
    of : str
        "plant", "L", "S", "T", "CS" or "PS". By default that of the first mask; or else the problem's own response,
        if it names one, or the loop L.
    at : str
        The signal at which L, S or T is taken. By default the first of `at`, or the one where something is worst.
    input, output : str or list of str
        The ends of a response, in place of `of`. The problem's own stand in for one that is left out.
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
    stated = for_measures(model_of(subject, K), ["peak_plant"] * (of in ("plant", "PS")))
    ends = {key: names for key, names in (("input", input), ("output", output)) if names is not None}
    model, curve, response = resolved(subject, stated, Curve(of, at, ends))
    family, channel, unit = family_of(model), Channel(response=response), frequency_unit(model)
    demands, per, is_loop = demands_on(family_of(stated), curve, response), _per_unit(unit), curve.of == "L"
    masks: list[Demand] = [demand for demand in demands if isinstance(demand, Magnitude)]
    rows = rows_on(family_of(stated), curve, response)
    marked = marked_member(subject, family, rows, curve.at)
    upper, lower = _panels(ax, channel.shape == (1, 1), title_of(family, curve, response), unit)
    with proposing():
        found = members(FloatLoop(family), sample_values(family, samples, marked))
        w = marked_frequency(subject, marked, curve.at)
        notable = [w, *(approximate(end) for demand in demands for end in demand.band if end is not None)]
        frequencies = frequencies_of(found, channel, notable)
        levels = _draw_masks(upper, found[0], masks, frequencies, per)
        curves = responses_at(found, channel, frequencies)
        sizes = _decibels(_sizes(curves))
        levels += [float(np.interp(w, frequencies, sizes[:, -1]))] if w else []
        floor, kept = _worth_showing(frequencies, sizes, levels, max(notable), closed=curve.of not in ("L", "plant"))
        frequencies, curves, sizes = frequencies[kept], curves[kept], sizes[kept]
        draw_members(upper, frequencies / per, sizes, marked)
        if frequencies[0] <= w <= frequencies[-1]:
            draw_place(upper, w / per, levels[-1], f"at {estimate_words(model, w, 'rad/s', 4)}")
        if proved:
            _draw_proved(upper, alone(model, curve), curve.of, frequencies, _sizes(curves), time_limit, per)
        if is_loop:
            upper.axhline(0, color="grey", lw=0.8, ls="--")
        _draw_crossings(upper, model, demands, frequencies, per)
        seen = [sizes.max(), max(sizes.min(), floor), *levels]
        pad = 0.06 * np.ptp(seen) + 1
        upper.set(xlim=frequencies[[0, -1]] / per, ylim=(min(seen) - pad, max(seen) + pad))
        for axes in lower:
            delayed = bool(family.loop_parts.delays) and not family.discrete
            _draw_phase(axes, frequencies / per, curves[..., 0, 0], marked, w / per, is_loop, delayed)
    return with_key(upper)


def _panels(ax: Axes | Sequence[Axes] | None, single: bool, title: str, unit: str) -> tuple[Axes, list[Axes]]:
    """For the magnitude, and for any phase."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = list(plt.subplots(1 + single, sharex=True, layout="constrained", squeeze=False)[1].flat)
    upper, *lower = [ax] if isinstance(ax, Axes) else ax
    lower = [titled(axes, "", f"frequency ({unit})", "phase (degrees)") for axes in lower[: int(single)]]
    size = "magnitude (dB)" if single else "greatest singular value (dB)"
    titled(upper, verbatim(title), "" if lower else f"frequency ({unit})", size).set_xscale("log")
    return upper, lower


def _draw_crossings(ax: Axes, model: Model, demands: list[Demand], frequencies: Array, per: float) -> None:
    """The part of 0 dB that a loop may not cross, and the frequency that bounds a bandwidth."""
    for demand in demands:
        if isinstance(demand, Crossover):
            lo, hi = demand.band
            span = np.clip([approximate(lo), np.inf if hi is None else approximate(hi)], *frequencies[[0, -1]])
            ax.plot(span / per, [0, 0], label=f"forbidden: {demand.kind.replace('_', ' ')}", **BAR)
        elif isinstance(demand, Bandwidth):
            bound = approximate(demand.bound)
            label = f"{demand.kind.replace('_', ' ')} {estimate_words(model, bound, 'rad/s', 4)}"
            ax.axvline(bound / per, color=RED, lw=1, ls=":" if demand.kind == "min_bandwidth" else "-.", label=label)


def corridors(family: Family) -> list[tuple[Demand, Demand]]:
    """The two sides of each unweighted mask that has both, such as a filter's pass band."""
    masks = Requirements(family, proving=True).demands.get("magnitude", [])
    tops = {(mask.entry, mask.channel): mask for mask in masks if mask.kind == "below"}
    bottoms = [mask for mask in masks if mask.kind == "above" and mask.channel.weight == (ONE, ONE)]
    return [(tops[key], bottom) for bottom in bottoms if (key := (bottom.entry, bottom.channel)) in tops]


def close_up(subject: Subject, top: Demand, bottom: Demand, ax: Axes) -> Axes:
    """A Bode picture of one corridor, which on the scale of the whole response is as thin as a line."""
    model = model_of(subject, None)
    ax = bode(subject, ax=ax, **curve_of(family_of(model), "magnitude", top).keywords)
    low, high = _decibels(np.array([approximate(bottom.bound), approximate(top.bound)]))
    (left, right), per = ax.get_xlim(), _per_unit(frequency_unit(model))
    lo, hi = approximate(top.band[0]) / per, np.inf if top.band[1] is None else approximate(top.band[1]) / per
    beside = np.clip(hi / lo if lo else np.inf, *BESIDE_BAND)
    ax.set(xlim=(max(left, lo / beside), min(right, hi * beside)), ylim=(2 * low - high, 2 * high - low))
    ax.set_xscale("linear" if ax.get_xlim()[1] < 100 * ax.get_xlim()[0] else "log")  # a short log axis has few labels
    ax.title.set_text(f"{ax.get_title()}, close up")
    return ax


def _worth_showing(
    frequencies: Array, sizes: Array, levels: list[float], last: float, closed: bool
) -> tuple[float, Array]:
    """The lowest level in view, and the frequencies up to where the curves are under it, or have become flat."""
    floor = min([sizes.max() - CLOSED_DEPTH if closed else min(sizes.max(), 0) - OPEN_DEPTH, *levels])
    telling = (sizes > floor) & (abs(sizes - sizes[-1]) > FLAT if closed else True)
    end = max(frequencies[telling.any(axis=1)], default=np.inf)
    return float(floor), frequencies <= 3 * max(end, last)


def _phases(curves: Array) -> Array:
    """In degrees, unwrapped. Half a turn at once is a fall at an undamped pole, and a rise at such a zero."""
    steps, sizes = np.nan_to_num(np.degrees(np.angle(curves[1:] / curves[:-1]))), abs(curves)
    rising = np.diff(sizes[:-1], axis=0, prepend=sizes[:1]) > 0
    steps = np.where(abs(steps) > HALF_TURN, np.where(rising, -(-steps % 360), steps % 360), steps)
    return np.cumsum(np.vstack([np.degrees(np.angle(curves[:1])), steps]), axis=0)


def _draw_phase(
    ax: Axes, frequencies: Array, curves: Array, marked: Marked | None, at: float, is_loop: bool, delayed: bool
) -> None:
    degrees = _phases(curves)
    degrees -= 360 * np.round((degrees[0] - degrees[0, 0]) / 360) + 360 * (degrees[0, 0] > 135)
    draw_members(ax, frequencies, degrees, marked)
    bottom = max(degrees.min(), degrees.max() - MOST_DEGREES) if delayed else degrees.min()
    if frequencies[0] <= at <= frequencies[-1]:
        draw_place(ax, at, phase := np.interp(at, frequencies, degrees[:, -1]))
        bottom = min(bottom, phase)
    if is_loop:
        ax.axhline(-180, color="grey", lw=0.8, ls="--")
        ax.axhline(180, color="grey", lw=0.8, ls="--")
    ax.set(xscale="log", ylim=(bottom - 10, degrees.max() + 10))
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 1.8, 3, 4.5, 9, 10]))


def _draw_proved(
    ax: Axes, family: Family, of: str | None, frequencies: Array, sizes: Array, limit: float | Budget, per: float
) -> None:
    edges = [rounded(x, 4) for x in np.geomspace(frequencies[0], frequencies[-1] * 0.9995, BANDS + 1)]
    guesses = []
    for lo, hi in pairwise(map(approximate, edges)):
        near = sizes[max(np.searchsorted(frequencies, lo) - 1, 0) : np.searchsorted(frequencies, hi) + 1]
        guesses.append((float(near.min()), float(near.max())))
    with spending(limit) as budget:
        spans = magnitude_envelope(family, of, edges, guesses, budget)
    low, high = (np.repeat([np.nan if span is None else approximate(span[k]) for span in spans], 2) for k in (0, 1))
    x = np.repeat(list(map(approximate, edges)), 2)[1:-1] / per
    draw_envelope(ax, x if any(spans) else None, _decibels(low), _decibels(high))
