"""matching.md, "Lemmas": certificates which show that sampling makes no two poles meet."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import product

from ..arithmetic.matrices import diagonal
from ..arithmetic.reals import ONE, ZERO, lower, pi, square
from ..outcomes import Invalid
from ..problem.family import Family
from ..problem.regions import Disc
from ..shapes import Json, number, number_matrix, numbers
from .parts import Part, Problem, is_same_json, without

OWN_KEYS = ("time", "feedback", "B", "K", "require")


def is_before_sampling(wanted: Problem, kind: str) -> bool:
    return kind in ("controllable", "observable") and "sample_time" in wanted and wanted.get("time") != "discrete"


def _may_alias(first: Disc, second: Disc, period: Fraction) -> bool:
    """Only the nearest multiples of 2π/T that are not 0 can matter."""
    across, up, reach = first[0] - second[0], first[1] - second[1], first[2] + second[2]
    nearest = round(up * period / (2 * lower(pi())))
    return not all(
        across**2 + square(up - 2 * k * pi() / period) >= reach**2 for k in range(nearest - 1, nearest + 2) if k
    )


def _keeps_poles_apart(required: dict[str, Json], period: Fraction) -> bool:
    if "discs" not in required:
        r, damping = number(required.get("radius")), number(required.get("damping"))
        return (r * period) ** 2 * (1 - damping**2) <= square(pi())
    given = [numbers([*disc["center"], disc["radius"]]) for disc in required["discs"]]
    discs = {(x, sign * y, r) for x, y, r in given for sign in (1, -1)}
    return not any(_may_alias(first, second, period) for first, second in product(discs, discs))


def _is_lemma(part: Part, wanted: Problem, period: Fraction) -> bool:
    own, shared = part.problem, {key: wanted[key] for key in ("A", "parameters") if key in wanted}
    if not (part.kind == "verify" and part.is_proved and "A" in shared and own.keys() >= set(OWN_KEYS)):
        return False
    if not (is_same_json(without(own, OWN_KEYS), shared) and own["time"] == "continuous"):
        return False
    n = len(own["A"])
    try:
        b, k = (number_matrix(own[key], n, n) for key in "BK")
        shifts = own["feedback"].replace(" ", "") == "u=Kx" and [b, k] == [diagonal(x, ZERO, n) for x in (ONE, k[0][0])]
        return shifts and _keeps_poles_apart(own["require"], period)
    except Invalid:  # something is not a number
        return False


def without_lemmas(parts: Sequence[Part], wanted: Problem, family: Family) -> list[Part]:
    if not any(is_before_sampling(wanted, part.kind) for part in parts):
        return list(parts)
    return [part for part in parts if not _is_lemma(part, wanted, family.the_loop.period)]
