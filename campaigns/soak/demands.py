"""Each requirement as a bound on one value of a member."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

from .reading import Beyond, Problem, constant

RANKS = ("controllable", "observable", "regular")
MARGINS = ("gain_margin", "phase_margin", "delay_margin", "disk_margin")
LOWER_IS_WORSE = ("decay", "damping", *MARGINS, "above", *RANKS)
LOWER_IS_WORSE += ("gain_margin_up", "gain_margin_down", "joint_disk_margin", "min_crossover", "min_bandwidth")
LOWER_IS_WORSE += ("min_dc", "step_above")


class Demand(NamedTuple):
    """`detail` is all else that the value depends on."""

    name: str
    bound: Fraction = Fraction(0)
    detail: Any = None

    @property
    def worse(self) -> int:
        return -1 if self.name in LOWER_IS_WORSE else 1


class Mask(NamedTuple):
    of: str
    lo: Fraction
    hi: Fraction | None
    weight: str
    input: str | None = None
    output: str | None = None


class Window(NamedTuple):
    """The times at which a step response is bounded."""

    input: str | None = None
    output: str | None = None
    start: Fraction = Fraction(0)
    end: Fraction | None = None


STABILITY = Demand("stability")


def mask_demands(masks: list[dict[str, Any]]) -> list[Demand]:
    found = []
    for mask in masks:
        lo, hi = mask.get("band", ["0", "inf"])
        band = constant(lo), None if hi == "inf" else constant(hi)
        detail = Mask(mask.get("of", ""), *band, mask.get("weight", "1"), mask.get("input"), mask.get("output"))
        found += [Demand(side, constant(mask[side]), detail) for side in ("below", "above") if side in mask]
    return found


def demands_of(problem: Problem) -> list[Demand]:
    found = [STABILITY]
    for name, given in problem.get("require", {}).items():
        if name == "magnitude":
            found += mask_demands(given)
        elif name == "peak_plant":
            found += mask_demands([{"of": "plant", "below": given}])
        elif name == "discs":  # the value is the factor by which the radii would have to grow
            discs = tuple((*map(constant, disc["center"]), constant(disc["radius"])) for disc in given)
            found.append(Demand(name, Fraction(1), discs))
        elif name == "coefficients":
            for k, target in enumerate(given[::-1]):
                found += within(k, *map(constant, target if isinstance(target, list) else [target] * 2))
        elif name == "box":
            if "d" not in given:
                raise Beyond("a box without its sides")
            found.append(Demand(name, constant(given["rate"]), tuple(map(constant, given["d"]))))
        elif name == "settling_time":  # the value is the greatest error from that time on, in percent
            table = given if isinstance(given, dict) else {"time": given}
            start = constant(table["time"])
            if problem.get("time") == "discrete" or "sample_time" in problem:
                start = Fraction(math.ceil(start / constant(problem.get("sample_time", "1"))))
            found.append(Demand(name, constant(table.get("percent", "2")), start))
        else:
            found.append(Demand(name, constant(given)))
    return found


def within(place: int | str, lo: Fraction, hi: Fraction, scale: Fraction = Fraction(1)) -> list[Demand]:
    """That the coefficient of a power, or a named formula, times a scale lies in a closed interval."""
    return [Demand("quantity", -lo, (place, -scale)), Demand("quantity", hi, (place, scale))]
