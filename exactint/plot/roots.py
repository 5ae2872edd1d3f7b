"""Pictures of poles and coefficients."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..arithmetic.numbers import approximate, brief
from ..checker.meaning.family import Family
from ..checker.meaning.regions import Region, Wedge
from ..checker.meaning.requirements import Requirements
from ..model.budget import Budget
from ..model.plant import family_of
from ..model.results import Bounds
from ..questions.bounds import bounds
from ..search.failures import Poles
from ..search.floats import Array, excess
from ..search.loops import FloatLoop
from ..search.scores import members
from ..words import term_name
from .canvas import BLUE, GREEN, RED, marked_member, model_of, sample_values, titled

ON_BOUNDARY = 1e-9  # of its size: a pole that fails exactly may be this far inside in floats
STIFF = 15  # a ratio of speeds at which the slower poles shrink to a dot


def poles(subject: Any, K: Any = None, *, samples: int = 400, ax: Axes | None = None) -> Axes:
    """The poles of sampled members over the required region. A witness's are marked, with a cross where they fail.

    Where the poles that fail would be lost beside much faster ones, the picture is of their neighbourhood.

    Parameters
    ----------
    subject
        A plant, a loop, or a result.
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
    family, witness = family_of(model_of(subject, K)), marked_member(subject, ["damping", "decay", "radius"])
    regions = list(Requirements(family, proving=True).regions.values())
    found = _sampled_poles(family, sample_values(family, samples if family.finite else min(samples, 100), witness))
    marked = found.pop() if witness else np.zeros(0, complex)
    cloud, fails = np.concatenate(found), _outside(regions, marked) >= -ON_BOUNDARY * abs(marked)
    ax = titled(ax, f"Poles of {len(found)} sampled members", "real part", "imaginary part")
    ax.plot(cloud.real, cloud.imag, ".", ms=3, color=BLUE, alpha=0.5, label="samples")
    if fails.any():
        ax.plot(marked[fails].real, marked[fails].imag, "x", ms=9, mew=2, color=RED, label="witness: fails")
    if not fails.all():
        others = marked[~fails]
        ax.plot(
            others.real,
            others.imag,
            "o",
            ms=7,
            mfc="none",
            color="black",
            label="witness" + ": meets" * bool(fails.any()),
        )
    seen = _in_view(np.append(cloud, marked), marked[fails], family)
    if hidden := len(cloud) + len(marked) - len(seen):
        ax.set_title(f"{ax.get_title()}; {hidden} fast ones not shown")
    anchors = [-1, 1, 1j, -1j] if family.discrete and not hidden else [1 * family.discrete]
    seen = np.concatenate(
        [seen, anchors, [approximate(region.apex) for region in regions if isinstance(region, Wedge)]]
    )
    pad = 0.08 * (max(np.ptp(seen.real), np.ptp(seen.imag)) or 1)
    x = np.linspace(seen.real.min() - pad, seen.real.max() + pad, 400)
    y = np.linspace(-1, 1, 401) * (seen.imag.max() + pad)
    outside = _outside(regions, x + 1j * y[:, None])
    if outside.min() < 0:
        ax.contourf(x, y, outside, [outside.min(), 0], colors=[GREEN], zorder=0)
        ax.contour(x, y, outside, [0], colors=["#4d9221"], linewidths=1)
    ax.fill([], [], color=GREEN, label="required region")
    ax.set(xlim=x[[0, -1]], ylim=y[[0, -1]], aspect="equal" if family.discrete and not hidden else "auto")
    ax.legend(loc="best", fontsize="small")
    return ax


def _sampled_poles(family: Family, values: Array) -> list[Array]:
    """With a delay, those that turn by less than a few circles within it."""
    if family.finite:
        return list(Poles(family).at(values))
    with np.errstate(all="ignore"):
        found = members(FloatLoop(family), values)
        longest = max(each.delay for each in found)
        return [each.poles[abs(each.poles) * longest < 10] for each in found]


def _outside(regions: list[Region], points: Array) -> Array:
    return np.asarray(np.max([excess(region, points)[0] for region in regions], axis=0))


def _in_view(poles: Array, failing: Array, family: Family) -> Array:
    """Without those past the first wide gap in speed beyond the failing ones."""
    speeds = abs(poles - 1 * family.discrete)
    ordered = np.sort(speeds[speeds >= abs(failing - 1 * family.discrete).max(initial=speeds.min(initial=0))])
    gaps = np.flatnonzero((ordered[1:] > STIFF * ordered[:-1]) & (ordered[:-1] > 0))
    return poles[speeds <= ordered[gaps[0]]] if len(failing) and len(gaps) else poles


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
    found = (
        subject if isinstance(subject, Bounds) and K is None else bounds(model_of(subject, K), time_limit=time_limit)
    )
    family = family_of(found.plant)
    targets, first = Requirements(family, proving=True).targets, int(not family.is_polynomial)
    ax = titled(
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
    ax.set_yticks(range(first, len(found)), [term_name(family, x.power or 0, x.delays or 0) for x in found][first:])
    ax.use_sticky_edges = False
    ax.set_ylim(len(found) - 0.2, first - 0.6)
    ax.legend(loc="lower right", fontsize="small", ncols=2)
    return ax
