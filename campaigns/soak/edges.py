"""Takes a family to the edge of failing: the oracle finds the worst value, and the bound is put just beside it."""

import math
from fractions import Fraction
from random import Random

import numpy as np

from .demands import RANKS, STABILITY, Demand, Mask, demands_of
from .forms import Form, short
from .measures import roots
from .oracle import family_of
from .reading import Problem, constant, scaled

MOST_FACTOR = 3  # by which intervals grow; the forms stay defined so far
BISECTIONS = 22
MOST_DRAWS = 200


class Unsuitable(Exception):
    """This family has no edge to ask about; draw another."""


def beside(rng: Random, value: float, digits: int) -> Fraction:
    """A short number just above or below a value, by a share of at least 10^-digits; or now and then the value."""
    if not math.isfinite(value):
        raise Unsuitable
    places = rng.randint(1, digits)
    return Fraction(f"{value * (1 + rng.choice((-1, -1, 0, 1, 1)) * 10.0**-places):.{places + 1}e}")


def worst_value(problem: Problem, demand: Demand) -> float:
    family = family_of(problem)
    return demand.worse * family.score(demand, family.worst(demand))


def stable(form: Form, rng: Random) -> Problem:
    for _ in range(MOST_DRAWS):
        family = family_of(problem := form(rng))
        if family.estimate(STABILITY, family.centre) < -1e-5 and worst_value(problem, STABILITY) < -1e-5:
            return problem
    raise RuntimeError("the form gives no stable family")


def grown_to_fail(rng: Random, problem: Problem, demand: Demand, digits: int) -> Problem:
    """The family at about the factor where a member first fails, along the way to the worst member."""
    factor, start = Fraction(MOST_FACTOR), family_of(scaled(problem, Fraction(0)))
    at_centre = start.estimate(demand, start.centre)
    if not (abs(at_centre) > 0 if demand.name in RANKS else at_centre < 0):
        raise Unsuitable
    for _ in range(2):
        wide = family_of(scaled(problem, factor))
        centre, end = start.point(start.centre), wide.point(wide.worst(demand))
        centre |= {label: x for label, x in end.items() if label.endswith(".phase")}

        def fails(share: float, centre: dict = centre, end: dict = end) -> bool:
            point = {label: float(x) + share * float(end[label] - x) for label, x in centre.items()}
            value = family_of(problem).rough(point).value(demand)
            return value * at_centre <= 0 if demand.name in RANKS else value >= 0

        lo, hi = 0.0, 1.0
        if not fails(1):
            break
        for _ in range(BISECTIONS):
            lo, hi = (lo, (lo + hi) / 2) if fails((lo + hi) / 2) else ((lo + hi) / 2, hi)
        factor *= Fraction(hi)
    if factor == MOST_FACTOR and rng.random() < 0.8:
        raise Unsuitable
    return scaled(problem, beside(rng, float(factor), digits))


def _mask(rng: Random, problem: Problem, digits: int) -> dict[str, object]:
    family = family_of(problem)
    member = family.exact(family.point(family.centre))
    names = ("S", "T", "PS") if member.inputs > 1 else ("S", "S", "T", "T", "CS", "PS", "L", "plant")
    side, mask = rng.choice(("below", "below", "above")), {"of": rng.choice(names) if member.closed else "plant"}
    if side == "above" or mask["of"] in ("L", "plant", "CS") or rng.random() < 0.4:
        mask["band"] = [short(rng, 0.1, 0.8), short(rng, 0.9, 3)]
    if rng.random() < 0.25:
        mask["weight"] = "(z - 0.3)/(z - 0.8)" if member.discrete else "(s + 2)/(2*s + 0.3)"
    ends = list(map(Fraction, mask["band"])) if "band" in mask else [Fraction(0), None]
    value = worst_value(problem, Demand(side, detail=Mask(mask["of"], *ends, mask.get("weight", "1"))))
    if not 1e-4 < value < 1e4:
        raise Unsuitable
    return mask | {side: str(beside(rng, value, digits))}


def _discs(rng: Random, problem: Problem, digits: int) -> list[dict[str, object]]:
    family = family_of(problem)
    poles = roots(family.exact(family.point(family.centre)).polynomial)
    centres = sorted({(f"{p.real:.1f}", f"{abs(p.imag):.1f}") for p in poles})[: rng.choice((1, 3))]
    radius = worst_value(problem, Demand("discs", detail=tuple((*map(Fraction, c), Fraction(1)) for c in centres)))
    if radius < 1e-3:
        raise Unsuitable
    return [{"center": list(centre), "radius": str(beside(rng, radius, digits))} for centre in centres]


def _coefficients(rng: Random, problem: Problem, digits: int) -> list[list[str]]:
    """One end of one target is at the edge, and the others are wide."""
    family = family_of(problem)
    middle = family.exact(family.point(family.centre)).polynomial
    targets = [[Fraction(math.floor(c) - 50), Fraction(math.ceil(c) + 50)] for c in middle]
    k, side = rng.randrange(len(middle) - 1), rng.choice((-1, 1))
    targets[k][side > 0] = side * beside(rng, worst_value(problem, Demand("quantity", detail=(k, side))), digits)
    return [list(map(str, target)) for target in targets[::-1]]


def best_box(problem: Problem) -> tuple[list[str], float]:
    """The sides that serve a matrix of intervals best, and their rate: the Perron vector and root of its majorant."""
    spans = [[list(map(constant, x if isinstance(x, list) else [x])) for x in row] for row in problem["A"]]
    majorant = [[max(x if i == j else map(abs, x)) for j, x in enumerate(row)] for i, row in enumerate(spans)]
    rates, vectors = np.linalg.eig(np.array(majorant, float))
    sides = abs(vectors[:, rates.real.argmax()])
    if sides.min() < 1e-3:
        raise Unsuitable
    return [f"{x:.12f}" for x in sides], rates.real.max()


# The bounds that are asked for: others mean nothing, or are refused.
RANGES = {"damping": (0.01, 0.99), "gain_margin": (1.001, 1e4), "phase_margin": (0.1, 179), "overshoot": (0.05, 500)}


def requirement(rng: Random, problem: Problem, name: str, digits: int) -> object:
    """What stands under this name in [require], at the edge."""
    if name == "magnitude":
        return [_mask(rng, problem, digits)]
    if name in ("discs", "coefficients"):
        return (_discs if name == "discs" else _coefficients)(rng, problem, digits)
    table, key = {}, None
    if name == "box":
        table, key = {"d": [short(rng, 0.5, 2) for _ in problem["A"]]}, "rate"
    elif name == "settling_time":
        time = rng.uniform(1, 4) / worst_value(problem, Demand("decay"))
        table, key = {"time": f"{time:.2g}"}, "percent"
    demand = demands_of(problem | {"require": {name: table | {key: "1"} if key else "1"}})[1]
    bound = beside(rng, worst_value(problem, demand), digits)
    least, most = RANGES.get(name, (-100 if name == "box" and "time" not in problem else 1e-4, 1e4))
    if not least <= bound <= most:
        raise Unsuitable
    return table | {key: str(bound)} if key else str(bound)
