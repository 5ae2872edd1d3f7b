"""The picture of the poles."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from ..arithmetic.inputs import MatrixLike
from ..arithmetic.numbers import approximate
from ..checker.problem.family import Family
from ..checker.problem.regions import Discs, Region, Wedge
from ..checker.problem.requirements import Requirements
from ..model.plant import family_of
from ..search.floats import Array, excess, floats
from ..search.poles.gradients import Poles
from ..search.scores import members
from ..search.systems.loops import FloatLoop
from .canvas import BLUE, DARK_GREEN, GREEN, RED, SAMPLES, frame, titled, with_key
from .members import Marked, Subject, marked_member, model_of, sample_values

ON_BOUNDARY = 1e-9  # of its size: a pole that fails exactly may be this far inside in floats
STIFF = 15  # a ratio of speeds at which the slower poles shrink to a dot
INFINITE = 1e12  # times the nominal poles: where the degree drops, floats put the lost pole further out than this
DELAYED_SAMPLES = 100  # at most, as each needs a search for its poles
DELAYED_REACH = 10  # radians within the delay: faster poles are not drawn
ZOOMED = "faster poles are out of view"


def poles(
    subject: Subject, K: MatrixLike | None = None, *, samples: int = 400, zoom: bool = True, ax: Axes | None = None
) -> Axes:
    """The poles of sampled members over the required region. A witness's are marked, with a cross where they fail.

    Parameters
    ----------
    subject
        A plant, a loop, or a result.
    K
        A gain, in place of the subject's own.
    samples : int
        How many members to draw.
    zoom : bool
        Leave out poles so fast that those that fail, or else the slow ones, would shrink to a dot. The title says so.
    ax : matplotlib.axes.Axes
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    family = family_of(model_of(subject, K))
    marked = marked_member(subject, family, ["damping", "decay", "radius"])
    required = Requirements(family, proving=True).regions
    regions = list(required.values())
    found = _sampled_poles(
        family, sample_values(family, samples if family.finite else min(samples, DELAYED_SAMPLES), marked)
    )
    found = [each[abs(each) <= INFINITE * (abs(found[0]).max(initial=0) or np.inf)] for each in found]
    own = found.pop() if marked else np.zeros(0, complex)
    fails, origin = _outside(regions, own) >= -ON_BOUNDARY * abs(own), int(family.discrete)
    cloud = np.concatenate(found)
    every = np.append(cloud, own)
    reach = _reach(abs(every - origin), abs(own[fails] - origin), abs(found[0] - origin)) if zoom else np.inf
    seen = every[abs(every - origin) <= reach]
    whole = len(seen) == len(every)
    ax = titled(ax, _title(family, len(found), whole), "real part", "imaginary part")
    ax.plot(cloud.real, cloud.imag, ".", ms=3 if len(found) > 1 else 8, color=BLUE, alpha=0.5, label=SAMPLES)
    if marked:
        _draw_witness(ax, marked, own[fails], own[~fails & (abs(own - origin) <= reach)])
    round_ = family.discrete or "discs" in required
    circles = [required.get("discs", required["stability"])] if whole else []
    _draw_region(ax, regions, np.concatenate([seen, [origin], _landmarks(regions, circles)]), round_)
    return with_key(ax)


def _landmarks(regions: list[Region], circles: list[Region]) -> Array:
    """Points of the regions that should be in view."""
    points = [complex(approximate(region.apex)) for region in regions if isinstance(region, Wedge)]
    for region in circles:
        for x, y, r in floats(region.discs) if isinstance(region, Discs) else ():
            points += [complex(x, y) + r * way for way in (1, -1, 1j, -1j)]
    return np.array(points)


def _title(family: Family, count: int, whole: bool) -> str:
    words = f"Poles of {count} sampled members" if count > 1 else "Poles"
    if not whole:
        return f"{words}; {ZOOMED}"
    if family.finite or not family.loop_parts.delayed:
        return words
    return f"{words}; the {'delays add' if len(family.loop_parts.delays) > 1 else 'delay adds'} more without end"


def _draw_witness(ax: Axes, marked: Marked, failing: Array, others: Array) -> None:
    if len(failing):
        ax.plot(failing.real, failing.imag, "x", ms=9, mew=2, color=RED, label=f"{marked.label}: fails")
    if len(others):
        label = "its other poles" if len(failing) else marked.label
        ax.plot(others.real, others.imag, "o", ms=7, mfc="none", color="black", label=label)


def _draw_region(ax: Axes, regions: list[Region], seen: Array, round_: bool) -> None:
    """It also sets the view, around these points. A round view keeps circles round."""
    width, height = np.ptp(seen.real) or abs(seen).max() or 1, abs(seen.imag).max()
    height = max(height, width / 20)
    middle, width = (seen.real.max() + seen.real.min()) / 2, max(width, height / 100)
    across, up = (1.5 * max(width, 2 * height),) * 2 if round_ else (0.58 * width, 1.15 * height)
    x, y = middle + np.linspace(-across, across, 400), np.linspace(-up, up, 401)
    outside = _outside(regions, x + 1j * y[:, None])
    if outside.min() < 0:
        ax.contourf(x, y, outside, [outside.min(), 0], colors=[GREEN], zorder=0)
        ax.contour(x, y, outside, [0], colors=[DARK_GREEN], linewidths=1)
    ax.fill([], [], color=GREEN, label="required region" if len(regions) > 1 else "stable region")
    if round_:
        frame(ax, np.append(seen, middle + np.array([-0.5, 0.5]) * width))
    else:
        ax.set(xlim=x[[0, -1]], ylim=y[[0, -1]])


def _sampled_poles(family: Family, values: Array) -> list[Array]:
    """With a delay, those that turn by less than a few circles within it."""
    if family.finite:
        return list(Poles(family).at(values))
    with np.errstate(all="ignore"):
        found = members(FloatLoop(family), values)
        longest = max(each.delay for each in found)
        return [each.poles[abs(each.poles) * longest < DELAYED_REACH] for each in found]


def _outside(regions: list[Region], points: Array) -> Array:
    return np.asarray(np.max([excess(region, points)[0] for region in regions], axis=0))


def _reach(speeds: Array, failing: Array, nominal: Array) -> float:
    """The greatest speed in view: up to the first wide gap past the failing poles, or with none to the widest gap.

    The nominal member's slowest pole stays, so that a failure next to the origin has something to be seen against.
    """
    least = max(failing.max(initial=0), min(nominal[nominal > ON_BOUNDARY * nominal.max(initial=0)], default=0))
    ordered = np.sort(speeds[speeds >= least])
    if not least or len(ordered) < 2:
        return np.inf
    gaps = ordered[1:] / ordered[:-1]
    if len(failing):
        reach = float(min([*ordered[:-1][gaps > STIFF], STIFF * least]))
        return reach if ordered[-1] > 2 * reach else np.inf  # a smaller zoom would show nothing new
    return float(ordered[gaps.argmax()]) if gaps.max() > STIFF else np.inf
