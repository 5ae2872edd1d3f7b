"""Each requirement as a bound on one value of a member."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

from .reading import Beyond, Problem, constant

RANKS = ("controllable", "observable", "regular")
MARGINS = ("gain_margin", "phase_margin", "delay_margin", "disk_margin")
LOWER_IS_WORSE = ("decay", "damping", *MARGINS, "above", *RANKS)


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


STABILITY = Demand("stability")


def demands_of(problem: Problem) -> list[Demand]:
    found = [STABILITY]
    for name, given in problem.get("require", {}).items():
        if name == "magnitude":
            for mask in given:
                lo, hi = mask.get("band", ["0", "inf"])
                detail = Mask(mask["of"], constant(lo), None if hi == "inf" else constant(hi), mask.get("weight", "1"))
                found += [Demand(side, constant(mask[side]), detail) for side in ("below", "above") if side in mask]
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
