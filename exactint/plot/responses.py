"""The picture of a loop's step response."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from flint import fmpq
from matplotlib.axes import Axes

from ..arithmetic.numbers import approximate, exact, rounded
from ..checker.algebra.numbers import ZERO
from ..checker.problem.family import Family
from ..checker.problem.requirements import Requirements
from ..checker.problem.steps.envelopes import RISE_FROM, RISE_TO, Envelope
from ..checker.problem.steps.requirements import STEP_CLAIMS, StepBound, step_channel
from ..checker.problem.systems.equations import Channel
from ..errors import InputError, reading
from ..model.budget import Budget, spending
from ..model.figures import time_words
from ..provers.envelopes import step_envelope
from ..search.floats import TINY, Array, floats, proposing
from ..search.steps.responses import Modes, Steps, steps_of
from ..search.systems.loops import Batch, FloatLoop
from ..search.systems.spectra import closed_roots
from .canvas import FORBIDDEN, draw_envelope, draw_members, draw_place, label_time, titled, with_key
from .members import (
    Subject,
    counted_from_one,
    failed_claim,
    horizon,
    marked_member,
    noting_growth,
    point_count,
    sample_values,
)

AFTER_FAILURE = 12  # times as long as the latest time of note, at most: a slow tail would squeeze it to the axis
MOST_STAIRS = 150  # samples that are drawn as steps; more look like a curve
ENVELOPE_POINTS = 100
FINAL_SHARE = 0.12  # of the picture's width, for the bounds on the final value


def _shown(
    subject: Subject, family: Family, bounds: Mapping[str, StepBound], entry: int | None
) -> tuple[Channel, bool]:
    """A response, and whether it is over its final value: that of the requirement which fails, or else of the first."""
    failed, envelopes = failed_claim(subject), bounds["step"].demands if "step" in bounds else ()
    if entry is not None:
        if not envelopes:
            raise InputError("entry: there is no require.step to choose from")
        return envelopes[counted_from_one(entry, len(envelopes), "entry")].channel, False
    if failed == "step" and envelopes:
        return envelopes[getattr(subject, "details", {}).get("entry", 1) - 1].channel, False
    demands = [
        demand for claim, bound in bounds.items() if failed == claim or failed not in bounds for demand in bound.demands
    ]
    return (demands[0].channel, demands[0].relative) if demands else (step_channel(family), False)


def _modes(batch: Batch, steps: Steps) -> list[tuple[Array, Array]]:
    """The rates of each member's modes, and their sizes beside the response's. With a delay those are not known."""
    if not isinstance(steps, Modes):
        return [(rates[~np.isnan(rates)], np.ones((~np.isnan(rates)).sum())) for rates in closed_roots(batch)]
    sizes = abs(steps.residues)
    sizes /= np.where(steps.finals != 0, abs(steps.finals), sizes.max(axis=1, initial=0) + TINY)[:, None]
    return [(rates[own > 0], own[own > 0]) for rates, own in zip(steps.rates, sizes, strict=True)]


def output_step(
    subject: Subject,
    family: Family,
    output: int,
    input: int,
    entry: int | None,
    samples: int,
    proving: float | Budget | None,
    ax: Axes | None,
) -> Axes:
    """`output` and `input` count from 1. With a time limit as `proving`, an envelope is proved."""
    with reading():
        loop, bounds = family.loop_parts, Requirements(family, proving=True).steps
        channel, relative = (
            (step_channel(family), True) if proving is not None else _shown(subject, family, bounds, entry)
        )
    height, width = channel.shape
    number = counted_from_one(output, height, "state") * width + counted_from_one(input, width, "input")
    marked = marked_member(subject, family, STEP_CLAIMS)
    when = None if marked is None or marked.witness.time is None else float(marked.witness.time)
    demands = [
        each
        for bound in bounds.values()
        for each in bound.demands
        if (each.channel, each.relative) == (channel, relative)
    ]
    envelopes = [demand for demand in demands if isinstance(demand, Envelope)]
    title = "Step response" + f" of y{output} to step {input}" * (height * width > 1)
    if channel.response and height * width == 1 and channel.name not in ("T", "plant"):
        title += f" from {channel.response.inputs[0].removesuffix(' added')} to {channel.response.outputs[0]}"
    title += ", at the sampling instants" * bool(loop.hold)
    ax = titled(ax, title, "", "output over its final value" if relative else "output")
    with proposing():
        batch = FloatLoop(family).batch(sample_values(family, samples, marked))
        steps, period = steps_of(batch, channel, False, number), batch.source.period if family.discrete else 1
        if not np.isfinite(steps.finals[0]):
            raise InputError("the response has an integrator, and no final value; close the loop")
        modes, late = _modes(batch, steps), 0 if family.discrete else batch.seconds(channel).max()
        marks = [approximate(time) for each in envelopes for time in (each.start, each.end or ZERO)]
        latest = max([*marks, (when or 0) / period])
        end = min(horizon(modes, marked) + late, AFTER_FAILURE * latest if when else np.inf)
        end, marked = max(end, 1.3 * latest, 8 * family.discrete), noting_growth(marked, modes[-1][0])
        times = np.linspace(0, end, point_count(modes[-1 if marked else 0][0], end))
        times = np.unique(np.round(times)) if family.discrete else times
        values = steps.outputs(times).T / (steps.finals if relative else 1)
        x = times[:, None] * period + np.zeros(batch.count)
        draw_members(ax, x, values, marked, steps=family.discrete and end <= MOST_STAIRS)
        if marked and when is not None:
            draw_place(ax, when, np.interp(when, x[:, -1], values[:, -1]), f"at {time_words(marked.witness, when, 4)}")
        if proving is not None:
            _draw_proved(ax, family, end, period, proving)
        if "steady_state_error" in bounds and not relative and channel == step_channel(family):
            level, start = bounds["steady_state_error"].level, exact((1 - FINAL_SHARE) * times[-1])
            final = [Envelope(channel, False, 1 - level, 1 + level, start)]
        else:
            final = []
        for level in (RISE_FROM, RISE_TO) if len(envelopes) < len(demands) else ():
            ax.axhline(approximate(level), color="grey", linewidth=0.6, linestyle=":")
        _draw_bounds(ax, {"forbidden": envelopes, "forbidden to the final value": final}, times[-1], period, values)
        label_time(ax, times[-1] * period, family.discrete and not loop.period)
    return with_key(ax)


def _draw_proved(ax: Axes, family: Family, end: float, period: float, limit: float | Budget) -> None:
    unit = fmpq(math.ceil(end / ENVELOPE_POINTS)) if family.discrete else rounded(end / ENVELOPE_POINTS, 2, 1)
    count = math.ceil(end / approximate(unit))
    with spending(limit) as budget, reading():
        spans = step_envelope(family, unit, count, budget)
    low, high = 1 + floats(spans or [(ZERO, ZERO)]).T
    draw_envelope(ax, np.arange(count + 1) * approximate(unit) * period if spans else None, low, high)


def _draw_bounds(ax: Axes, labelled: Mapping[str, list[Envelope]], end: float, period: float, values: Array) -> None:
    sides = [
        (label, envelope, sign, approximate(limit))
        for label, envelopes in labelled.items()
        for envelope in envelopes
        for sign, limit in ((1, envelope.below), (-1, envelope.above))
        if limit is not None
    ]
    seen = [0.0, *np.quantile(values[np.isfinite(values)], [0, 1]), *(side[-1] for side in sides)]
    for k, (label, envelope, sign, limit) in enumerate(sides):
        during = np.array([approximate(envelope.start), end if envelope.end is None else approximate(envelope.end)])
        named = "" if k and sides[k - 1][0] == label else label
        ax.fill_between(during * period, limit, limit + sign * 10 * np.ptp(seen), label=named, **FORBIDDEN)
    pad = 0.08 * (np.ptp(seen) or 1)
    ax.set(xlim=(0, end * period), ylim=(min(seen) - pad, max(seen) + pad))
