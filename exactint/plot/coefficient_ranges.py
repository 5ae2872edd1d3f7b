"""The picture of the characteristic coefficients."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..arithmetic.inputs import MatrixLike
from ..arithmetic.interval import Interval
from ..arithmetic.numbers import approximate, brief, exact
from ..checker.algebra.numbers import Span
from ..checker.problem.requirements import Requirements
from ..model.budget import Budget
from ..model.plant import family_of
from ..model.results import Bounds, Range
from ..questions.bounds import bounds
from ..words import term_name
from .canvas import BLUE, GREEN, ORANGE, RED, titled, with_key
from .members import Subject, marked_member, model_of

MOST_LABELS = 12  # rows that have room for their numbers
KINDS = {BLUE: "proved range", RED: "leaves the target", ORANGE: "may leave the target"}


def coefficients(
    subject: Subject, K: MatrixLike | None = None, *, time_limit: float | Budget = 10, ax: Axes | None = None
) -> Axes:
    """The proved range of each coefficient, on a scale that fits its target if it has one.

    Parameters
    ----------
    subject
        A plant, or a result, whose witness is marked.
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
    found = (
        subject if isinstance(subject, Bounds) and K is None else bounds(model_of(subject, K), time_limit=time_limit)
    )
    family = family_of(found.plant)
    targets, first = Requirements(family, proving=True).targets, int(not family.is_polynomial and len(found) > 1)
    scale = "0 and 1 are the ends of its target" if targets else "over the coefficient's largest size"
    ax = titled(ax, "Proved coefficient ranges", f"value, where {scale}" if targets else f"value {scale}", "")
    ax.use_sticky_edges = False
    marked = marked_member(subject, family) if K is None and targets else None
    reached, unnamed = marked.witness.coefficients if marked else [], dict(KINDS)
    for k in range(first, len(found)):
        entry, target = found[k], targets[k] if targets else None
        values = [approximate(x) for x in (entry.lo, entry.hi, *reached[k : k + 1])]
        low, high = map(approximate, target) if target else (0, max(map(abs, values)))
        places = (np.array(values) - low) / (high - low or abs(low) or 1)
        if target:
            ax.barh(k, 1 if high > low else 0.01, 0.8, color=GREEN, label="target" * (k == first))
        colour = _colour(entry, target)
        bar: dict[str, Any] = {"lw": 3, "ms": 10, "mew": 2, "solid_capstyle": "butt"}
        ax.plot(places[:2], [k, k], "|-", color=colour, label=unnamed.pop(colour, ""), **bar)
        if marked and reached:
            ax.plot(places[2], k, "o", color="black", mfc="white", ms=5, label=marked.label * (k == first))
        if len(found) <= MOST_LABELS:
            words = f"[{brief(entry.lo, -1, 4)}, {brief(entry.hi, 1, 4)}]" + " (an enclosure)" * (not entry.exact)
            words += f" against {Interval(*sorted(target))}" if target else ""
            place = 0.5 if target else places[:2].mean().clip(-0.8, 0.8)
            ax.annotate(words, (place, k), (0, 7), textcoords="offset points", ha="center", fontsize="small")
    if not targets:
        ax.axvline(0, color="grey", lw=0.8)
    ax.set_yticks(range(first, len(found)), [term_name(family, x.power or 0, x.delays or 0) for x in found][first:])
    ax.set_ylim(len(found) - 0.4, first - 0.6)
    return with_key(ax)


def _colour(entry: Range, target: Span | None) -> str:
    """An enclosure that leaves its target does not show that any member does."""
    if target is None or (target[0] <= exact(entry.lo) and exact(entry.hi) <= target[1]):
        return BLUE
    attained = (entry.lo, entry.hi) if entry.exact else entry.inner
    return RED if attained and (exact(attained[0]) < target[0] or exact(attained[1]) > target[1]) else ORANGE
