"""Which pictures suit a result, and in what order."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from ..checker.problem.family import Family
from ..checker.problem.measures import FREQUENCY_CLAIMS, MARGINS
from ..checker.problem.steps.requirements import STEP_CLAIMS
from ..model.budget import Budget
from ..model.designs import OfModel
from ..model.plant import family_of
from ..model.results import Bounds
from .coefficient_ranges import coefficients
from .critical_point import nyquist
from .curves import PEAKS, Curve, at_signal, curve_of_peak, names_response, own_curve, required_curves, response_of
from .frequency import bode, close_up, corridors
from .maps import tuning_map
from .members import failed_claim, model_of, telling_signals
from .roots import poles
from .shares import contributions, shares_by_measure
from .states import box, free, step, telling_state

ENVELOPE, RANGES = 8, 3  # seconds at most to prove the envelope of one picture, and the ranges of the coefficients
MOST_OF_A_KIND = 4  # Nyquist pictures and loops, one for each signal, and close-ups of masks
MOST_RESPONSES = 8  # Bode pictures
AT_A_SIGNAL = (*MARGINS, "gain_margin_up", "gain_margin_down", "joint_disk_margin")
LARGE, FEW = 24, 2  # past this order a frequency response takes up to seconds for each member, so few are sampled
REGIONS = ("stability", "decay", "damping", "radius", "discs")


class Picture(NamedTuple):
    draw: Callable[..., Axes]  # of the result, and `ax`
    about: tuple[str, ...] = ()  # the requirements that it shows
    panels: int = 1
    height: float = 4.4  # inches


def pictures_for(result: OfModel, budget: Budget) -> list[Picture]:
    """That of the requirement that fails comes first, and then those of the others."""
    family = family_of(result.plant)
    if family.tuned:
        return [Picture(tuning_map) if len(family.tuned) > 1 else Picture(tuning_map, height=1.9)]
    require = set(family.problem.get("require", ()))
    if not family.plain or getattr(result, "measures", None) or require & {*FREQUENCY_CLAIMS, *STEP_CLAIMS}:
        found = [*_of_loop(result, family, budget)]
    else:
        found = [*_of_states(result, family)]
    if "coefficients" in require or isinstance(result, Bounds):
        found.insert(0, Picture(_timed(coefficients, budget, 0.5, RANGES), ("coefficients",)))
    first = "coefficients" if isinstance(result, Bounds) else failed_claim(result)
    found.sort(key=lambda picture: (first not in picture.about, require.isdisjoint(picture.about)))
    has_rivals = any(len(shares) > 1 for shares in shares_by_measure(result).values())
    return [Picture(contributions)] * has_rivals + found


def _timed(
    draw: Callable[..., Axes], budget: Budget, share: float, most: float, **given: object
) -> Callable[..., Axes]:
    """The time for a proof starts at its picture's turn."""
    return lambda result, ax: draw(result, ax=ax, time_limit=budget.share(share, most), **given)


def _sampling(family: Family) -> dict[str, Any]:
    return {"samples": FEW} if family.order > LARGE else {}


def _at_each_signal(result: OfModel, family: Family) -> Iterator[Picture]:
    for signal in telling_signals(result, family)[:MOST_OF_A_KIND]:
        yield Picture(partial(nyquist, at=signal, **_sampling(family)), AT_A_SIGNAL)


def _responses(result: OfModel, family: Family, budget: Budget) -> Iterator[Picture]:
    """Those that requirements bound, the open loop, the problem's own, and those whose peaks a sheet has."""
    system, sheet = family.loop_parts, getattr(result, "measures", {})
    required = required_curves(family)
    usual = [at_signal(family, "L", signal) for signal in telling_signals(result, family)[:MOST_OF_A_KIND]]
    usual = [own_curve(family), *usual] if names_response(family) else usual
    usual = usual or [Curve("plant")] * ("plant" in system.named)
    peaks = [curve_of_peak(family, name, row.signal) for name, row in sheet.items() if name in PEAKS]
    peaks += [own_curve(family) for name in sheet if name.endswith("_bandwidth")]
    bounded = [curve for curve, claim in required if claim in ("magnitude", *PEAKS)] + peaks
    curves = [*(curve for curve, _ in required), *usual, *peaks]
    for curve in [curve for k, curve in enumerate(curves) if curve not in curves[:k]][:MOST_RESPONSES]:
        proved = getattr(result, "proved", False) and curve in bounded[:1]
        draw = _timed(bode, budget, 0.3, ENVELOPE, proved=proved, **curve.keywords, **_sampling(family))
        about = tuple(claim for each, claim in required if each == curve)
        with_phase = curve in usual and "magnitude" not in about and response_of(family, curve).shape == (1, 1)
        yield Picture(draw, about + MARGINS * (curve.of == "L"), 1 + with_phase)


def _of_loop(result: OfModel, family: Family, budget: Budget) -> Iterator[Picture]:
    require, sheet = family.problem.get("require", {}), getattr(result, "measures", {})
    holds, own = getattr(result, "proved", False), family.loop_parts.own
    yield from _at_each_signal(result, family)
    yield from _responses(result, family, budget)
    for top, bottom in corridors(family)[:MOST_OF_A_KIND]:
        yield Picture(partial(close_up, top=top, bottom=bottom), ("magnitude",))
    timed = holds and (family.discrete or not family.loop_parts.delays)
    timed = timed and bool({"overshoot", "settling_time"} & {*require, *sheet})
    moves = family.kind == "loop" or family.order > 0 or bool(family.loop_parts.delays)
    if moves and (family.kind == "loop" or (own and own.inputs and own.outputs)):
        yield Picture(_timed(step, budget, 0.4, ENVELOPE, proved=timed, **_sampling(family)), STEP_CLAIMS)
    paths = {(str(each.get("input")), str(each.get("output"))): k for k, each in enumerate(require.get("step", ()), 1)}
    for k in list(paths.values())[:MOST_OF_A_KIND] if len(paths) > 1 or len({*STEP_CLAIMS} & {*require}) > 1 else ():
        yield Picture(partial(step, entry=k, **_sampling(family)), ())
    if moves:
        yield Picture(poles, REGIONS)


def _of_states(result: OfModel, family: Family) -> Iterator[Picture]:
    def telling(draw: Callable[..., Axes], **given: object) -> Picture:
        return Picture(lambda result, ax: draw(result, ax=ax, state=telling_state(result), **given))

    yield Picture(poles, REGIONS)
    yield Picture(box, ("box",))
    yield from (telling(free), telling(step))
    if "K" in family.problem or getattr(result, "best", None):
        yield telling(step, closed_loop=False)
        yield from _at_each_signal(result, family_of(model_of(result, None))) if family.order <= LARGE else ()
