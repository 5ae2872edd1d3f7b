"""The Nyquist picture: the loop, and what each margin keeps clear around -1."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from ..arithmetic.inputs import MatrixLike
from ..arithmetic.numbers import approximate, brief, marked
from ..checker.algebra.numbers import ONE, ZERO
from ..checker.problem.family import Family
from ..checker.problem.margins import Demand, GainMargin
from ..checker.problem.requirements import Requirements
from ..checker.problem.systems.equations import Channel
from ..checker.problem.systems.system import response_at
from ..checker.problem.wording import signal_words
from ..errors import InputError
from ..model.figures import estimate_words
from ..model.plant import borrowing, family_of
from ..search.floats import Array, proposing
from ..search.scores import members
from ..search.systems.loops import FloatLoop
from .canvas import BAR, FORBIDDEN, PROVED, draw_members, draw_place, frame, titled, verbatim, with_key
from .frequency import REACH, frequencies_of, responses_at
from .members import Subject, counted_from_one, marked_frequency, marked_member, model_of, one_break, sample_values

VIEW = 2  # the distance from 0 within which the picture follows a curve
NYQUIST_MEASURES = ("disk_margin", "phase_margin", "gain_margin", "gain_margin_up", "gain_margin_down", "delay_margin")


def nyquist(
    subject: Subject,
    K: MatrixLike | None = None,
    *,
    input: int | None = None,
    at: str | None = None,
    samples: int = 16,
    ax: Axes | None = None,
) -> Axes:
    """The loop broken at one signal with the others closed, for positive frequencies. The critical point is -1.

    It is marked +, on the dashed unit circle. Arrows show the way of rising frequency.
    What a required margin or a bound on S forbids is shaded.

    Parameters
    ----------
    subject
        A plant, a loop, or a result, whose witness is marked.
    K
        A gain, in place of the subject's own.
    input : int
        The plant's input, or the signal of `at`, counted from 1. By default the first.
    at : str
        The signal by its name, in place of `input`.
    samples : int
        How many members to draw.
    ax : matplotlib.axes.Axes
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    model = borrowing(model_of(subject, K))
    family = family_of(model)
    signal = _signal(family, input, at)
    channel, member = Channel(signal), marked_member(subject, family, NYQUIST_MEASURES, signal)
    ax = titled(ax, f"Nyquist plot of L{verbatim(signal_words(family, signal))}", "real part", "imaginary part")
    seen = [-1.3 - 1j, 1 + 1j]
    with proposing():
        found = members(FloatLoop(family), sample_values(family, samples, member))
        w = marked_frequency(subject, member, signal)
        frequencies = frequencies_of(found, channel, [w])
        frequencies = np.union1d(frequencies, frequencies[:100] / REACH)
        curves = _without_chords(responses_at(found, channel, frequencies)[..., 0, 0])
        draw_members(ax, curves.real, curves.imag, member)
        seen += list(curves[abs(curves) < VIEW])
        if w and np.isfinite(place := curves[np.searchsorted(frequencies, w).clip(max=len(curves) - 1), -1]):
            draw_place(ax, place.real, place.imag, f"at {estimate_words(model, w, 'rad/s', 4)}")
            seen.append(place)
        _draw_arrows(ax, curves[:, 0])
    ax.add_patch(Circle((0, 0), 1, fill=False, color="grey", ls="--", lw=0.8))
    _draw_kept_clear(ax, subject, family, signal)
    ax.plot([-1], [0], "+", ms=10, mew=1.5, color="black", zorder=4)
    frame(ax, np.array(seen))
    return with_key(ax)


def _signal(family: Family, input: int | None, at: str | None) -> str:
    if at is not None and input is not None:
        raise InputError("at: it excludes input; give one of the two")
    if at is not None:
        return one_break(family, at)
    if family.kind == "loop" and "K" not in family.matrices and "controller" not in family.problem:
        raise InputError("K: this picture needs a loop; add K or a controller")
    if not (signals := family.loop_parts.at):
        raise InputError("at: this picture needs a loop; name the signal at which to break it")
    return signals[counted_from_one(1 if input is None else input, len(signals), "input")]


def _without_chords(curves: Array) -> Array:
    """At an undamped pole a curve jumps through infinity, and a line between its two sides would be false."""
    jumps = (curves[1:] * curves[:-1].conj()).real < -(VIEW**2)
    return np.vstack([curves[:1], np.where(jumps, complex(np.nan, np.nan), curves[1:])])


def _draw_arrows(ax: Axes, curve: Array) -> None:
    seen = np.flatnonzero(abs(curve[:-1]) < VIEW * 0.8)
    along = np.cumsum(np.nan_to_num(abs(np.diff(curve))[seen]))
    for k in seen[np.searchsorted(along, along[-1] * np.array([0.2, 0.7]))] if len(seen) and along[-1] > 0.5 else ():
        tail, head = ((z.real, z.imag) for z in curve[k : k + 2])
        ax.annotate("", head, tail, arrowprops={"arrowstyle": "-|>", "color": "black", "mutation_scale": 18})


def _draw_kept_clear(ax: Axes, subject: Subject, family: Family, signal: str) -> None:
    """What the requirements forbid at this signal; or for a data sheet, the disk that is proved free."""
    if "disk_margin" in (sheet := getattr(subject, "measures", {})):
        proved = sheet["disk_margin"].lo if signal in family.loop_parts.at else 0
        _draw_disk(ax, float(proved), f"proved free: disk margin {brief(proved, -1, 3)}", PROVED)
        return
    single = family.loop_parts.named.get("S") if (family.inputs, family.outputs) == (1, 1) else None
    sensitivities = [response_at("S", signal), *[single] * (single is not None and signal in family.loop_parts.at)]
    for claim, demands in Requirements(family, proving=True).demands.items():
        for demand in demands:
            if demand.channel.varied == signal:
                _draw_margin(ax, demand, f"forbidden: {claim.replace('_', ' ')} {_bound_words(demand)}")
            elif demand.channel.response in sensitivities and _bounds_peak(demand):
                label = f"forbidden: |S| above {_bound_words(demand)}"
                ax.add_patch(Circle((-1, 0), 1 / approximate(demand.bound), label=label, **FORBIDDEN))


def _bound_words(demand: Demand) -> str:
    """In the small type of a key, the mark of a rounded number looks like a minus sign."""
    return marked(demand.bound, 4).replace("~", "about ")


def _bounds_peak(demand: Demand) -> bool:
    return (demand.kind, demand.band, demand.channel.weight) == ("below", (ZERO, None), (ONE, ONE))


def _draw_margin(ax: Axes, demand: Demand, label: str) -> None:
    bound = approximate(demand.bound)
    if demand.kind == "disk_margin":
        _draw_disk(ax, bound, label, FORBIDDEN)
    elif demand.kind == "phase_margin":
        arc = -np.exp(1j * np.radians(np.linspace(-bound, bound, 60)))
        ax.plot(arc.real, arc.imag, label=label, **BAR)
    elif isinstance(demand, GainMargin):
        ax.plot([-1 / approximate(factor) for factor in demand.factors], [0, 0], label=label, **BAR)


def _draw_disk(ax: Axes, a: float, label: str, style: dict[str, Any]) -> None:
    """The values of L with |S - 1/2| >= 1/a, which for a < 2 are a disk on the negative axis."""
    if 0 < a < 2:
        near, far = (2 - a) / (2 + a), (2 + a) / (2 - a)
        ax.add_patch(Circle((-(near + far) / 2, 0), (far - near) / 2, label=label, **style))
