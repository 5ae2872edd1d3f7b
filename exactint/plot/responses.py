"""The picture of a loop's step response."""

import math
from typing import Any

import numpy as np
from flint import fmpq
from matplotlib.axes import Axes

from ..arithmetic.numbers import approximate, rounded
from ..checker.meaning.family import Family
from ..checker.meaning.numbers import ZERO
from ..checker.meaning.requirements import Requirements
from ..checker.meaning.steps import StepBound
from ..errors import InputError, reading
from ..model.budget import Budget, spending
from ..provers.envelopes import step_envelope
from ..search.floats import TINY, Array, floats, proposing
from ..search.loops import FloatLoop
from ..search.measures import FloatMember
from ..search.scores import members
from .canvas import FORBIDDEN, RED, counted_from_one, draw_envelope, draw_members, marked_member, sample_values, titled

POINTS = 400
ENVELOPE_POINTS = 100
SEEN = 0.005  # of the final value: the picture ends a little after every sample is this near it


def _horizon(found: list[FloatMember], entry: int) -> float:
    """In seconds, or in samples."""
    ends = []
    for final, rates, residues in (each.step_of(entry) for each in found):
        sizes = abs(residues) / (abs(final) or abs(residues).max(initial=0) + TINY)
        growing = rates.real >= 0
        lives = np.log(np.maximum(sizes, SEEN) / SEEN)[~growing] / -rates.real[~growing]
        ends.append(
            (4 / (rates.real.max() + abs(rates[growing]).max() / 10)) if growing.any() else lives.max(initial=0)
        )
    return float(np.nan_to_num(np.quantile(ends, 0.8))) or 1.0


def output_step(
    subject: Any, family: Family, place: tuple[int, int], samples: int, proving: float | Budget | None, ax: Axes | None
) -> Axes:
    """`place` is the output and the input, from 1. With a time limit as `proving`, an envelope is proved."""
    with reading():
        loop, bounds = family.loop_parts, Requirements(family, proving=True).steps
    height, width = (loop.plant.outputs,) * 2 if loop.controller else (loop.plant.outputs, loop.plant.inputs)
    entry = counted_from_one(place[0], height, "state") * width + counted_from_one(place[1], width, "input")
    witness = marked_member(subject, ["overshoot", "settling_time"])
    relative = bool({"overshoot", "settling_time"} & set(bounds)) or proving is not None
    unit = "time (s)" if not family.discrete or loop.period else "sample"
    title = "Step response" + f" of y{place[0]} to step {place[1]}" * (height * width > 1)
    title += ", with a Padé delay" * loop.delayed
    ax = titled(ax, title, unit, "output over its final value" if relative else "output")
    with proposing():
        found = members(FloatLoop(family), sample_values(family, samples, witness))
        steps = [each.step_of(entry) for each in found]
        if not np.isfinite(steps[0][0]):
            raise InputError("the response has an integrator, and no final value; close the loop")
        period = found[0].period if family.discrete else 1
        marks = [approximate(bound.start) for bound in bounds.values()]
        marks += [float(witness.time) / period] if witness and witness.time else []
        end = max(_horizon(found, entry), 1.3 * max(marks, default=0), 8 * family.discrete)
        times = np.linspace(0, end, POINTS)
        times = np.unique(np.round(times)) if family.discrete else times
        finals = np.array([final for final, _, _ in steps])
        values = finals + np.array([(np.exp(times[:, None] * rates) @ residues).real for _, rates, residues in steps]).T
        values = values / finals if relative else values
        late = 0 if loop.controller or loop.hold else found[0].batch.delays
        x = times[:, None] * period + late
        draw_members(ax, x, values, witness is not None, steps=family.discrete and len(times) < POINTS / 4)
        if witness and witness.time is not None:
            ax.plot(float(witness.time), np.interp(float(witness.time), x[:, -1], values[:, -1]), "o", color=RED)
        if proving is not None:
            _draw_proved(ax, family, end, period, proving)
        _draw_bounds(ax, bounds, end * period, period, values)
    ax.legend(fontsize="small", loc="lower right")
    return ax


def _draw_proved(ax: Axes, family: Family, end: float, period: float, limit: float | Budget) -> None:
    unit = fmpq(math.ceil(end / ENVELOPE_POINTS)) if family.discrete else rounded(end / ENVELOPE_POINTS, 2, 1)
    count = math.ceil(end / approximate(unit))
    with spending(limit) as budget, reading():
        spans = step_envelope(family, unit, count, budget)
    low, high = 1 + floats(spans or [(ZERO, ZERO)]).T
    draw_envelope(ax, np.arange(count + 1) * approximate(unit) * period if spans else None, low, high)


def _draw_bounds(ax: Axes, bounds: dict[str, StepBound], end: float, period: float, values: Array) -> None:
    lo, hi = np.nanmin(values), np.nanmax(values)
    label = "forbidden"
    for bound in (bounds[claim] for claim in ("overshoot", "settling_time") if claim in bounds):
        level, start = approximate(bound.level), approximate(bound.start) * period
        hi = max(hi, 1 + level)
        for edge, far in [(1 + level, 1e3), (1 - level, -1e3)][: 1 if bound.claim == "overshoot" else 2]:
            ax.fill_between([start, end], edge, far, color=FORBIDDEN, ec=RED, lw=0.8, zorder=0.5, label=label)
            label = ""
    pad = 0.08 * (hi - lo or 1)
    ax.set(xlim=(0, end), ylim=(lo - pad, hi + pad))
