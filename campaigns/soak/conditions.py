"""Demands as algebraic conditions: true or false for a member in Fractions, and a formula for Z3 on a whole box."""

from fractions import Fraction
from itertools import zip_longest
from typing import Any

import z3

from .algebra import Number, Poly, plus, substituted, times
from .demands import RANKS, Demand
from .measures import bounded_terms
from .members import Member
from .reading import Arithmetic, Beyond, Box, Problem, Transfer, dynamics

Condition = Any  # a bool, or Z3's

MOST_VARIABLES, MOST_DEGREE = 4, 4  # beyond them Z3 seldom ends within its limit
RESOURCES = 30_000  # Z3's own count of its work
MILLISECONDS = 150  # its arithmetic on algebraic numbers is not in that count


def _every(conditions: list[Condition]) -> Condition:
    return z3.And(conditions) if any(map(z3.is_expr, conditions)) else all(conditions)


def _some(conditions: list[Condition]) -> Condition:
    return z3.Or(conditions) if any(map(z3.is_expr, conditions)) else any(conditions)


def _size(x: Number) -> Number:
    return z3.Abs(x) if z3.is_expr(x) else abs(x)


def _not_hurwitz(p: Poly) -> Condition:
    """Routh's table without divisions, for either sign of the leading coefficient."""

    def column(upper: Poly, lower: Poly) -> Poly:
        if not lower:
            return upper[:1]
        pairs = zip_longest(upper[1:], lower[1:], fillvalue=0)
        following = upper[1:] if len(upper) == 2 > len(lower) else [lower[0] * a - upper[0] * b for a, b in pairs]
        return [upper[0], *column(lower, following)]

    signed = [q[::-1] for q in (p, [-c for c in p]) if z3.is_expr(q[-1]) or q[-1] > 0]
    return _every([_some([c <= 0 for c in column(q[::2], q[1::2])]) for q in signed])


def _not_within(p: Poly, radius: Number) -> Condition:
    return _some([p[-1] == 0, _not_hurwitz(substituted(p, [radius, radius], [1, -1], len(p) - 1))])


def _unstable(member: Member, p: Poly) -> Condition:
    return _not_within(p, 1) if member.discrete else _not_hurwitz(p)


def failing(member: Member, demand: Demand) -> Condition | None:
    """That a member fails a demand. None if that takes more than arithmetic on its numbers."""
    name, bound = demand.name, demand.bound
    if name in RANKS:
        return _every([minor == 0 for minor in member.minors(name)])
    if name in ("quantity", "box"):
        return _some([term > bound for term in bounded_terms(member, demand, _size)])
    if z3.is_expr(member.delay) or member.delay:
        return None
    if name == "stability":
        return _unstable(member, member.polynomial)
    if name == "radius":
        return _not_within(member.polynomial, bound)
    if name == "decay" and not member.discrete:
        return _not_hurwitz(substituted(member.polynomial, [-bound, 1], [1], len(member.polynomial) - 1))
    if name == "steady_state_error":
        num, den = (sum(p) if member.discrete else p[0] for p in member.step)
        return 100 * _size(den - num) > bound * _size(den)
    return None


def _complex_value(p: Poly, x: Number, y: Number) -> tuple[Number, Number]:
    real, imaginary = p[-1], 0
    for c in p[-2::-1]:
        real, imaginary = real * x - imaginary * y + c, real * y + imaginary * x
    return real, imaginary


def _failing_somewhere(member: Member, demand: Demand) -> Condition:
    """That a member fails at some pole, factor or frequency, which is one more unknown."""
    name, bound, (x, y) = demand.name, demand.bound, z3.Reals("place.x place.y")

    def square(p: Poly) -> Number:
        return sum(part * part for part in _complex_value(p, 0, y))

    if name in ("damping", "discs"):
        if name == "damping":
            outside = z3.Or(x >= 0, x * x <= bound**2 * (x * x + y * y))
        else:
            outside = z3.And([(x - a) ** 2 + (y - abs(b)) ** 2 >= r**2 for a, b, r in demand.detail])
        return z3.And(y >= 0, outside, *(part == 0 for part in _complex_value(member.polynomial, x, y)))
    if name == "gain_margin":
        loops = (plus(den, times([x], num)) for den, num in map(member.broken, range(member.inputs)))
        return z3.And(1 / bound <= x, x <= bound, _some([_unstable(member, p) for p in loops]))
    if name in ("below", "above") and not member.discrete and demand.detail.hi is not None:
        mask = demand.detail
        (tops, bottom), weight = member.response(mask.of), Transfer.of(member.entry(mask.weight, "weight"))
        if len(tops) == len(tops[0]) == 1:
            size, level = square(times(plus(*tops[0][0]), weight.num)), square(times(plus(*bottom), weight.den))
            gap = demand.worse * (size - bound**2 * level)
            return z3.And(mask.lo <= y, y <= mask.hi, gap >= 0, size + level > 0)
    raise Beyond(f"{name} in Z3")


def some_member_fails(problem: Problem, box: Box, demands: list[Demand]) -> bool | None:
    """Z3's answer, or None where it has none."""
    unknowns = {label: z3.Real(label) for label, (lo, hi) in box.items() if lo < hi}
    member = Member(problem, {label: lo for label, (lo, _) in box.items()} | unknowns, Arithmetic())
    if len(unknowns) > MOST_VARIABLES or member.sampled or dynamics(problem) or "delay" in problem:
        return None
    if "exp(" in str(problem.get("plant")):
        return None
    if len(problem.get("A", ())) > MOST_DEGREE:
        return None
    try:
        formulas = [failing(member, demand) for demand in demands]
        formulas = [_failing_somewhere(member, d) if f is None else f for d, f in zip(demands, formulas, strict=True)]
        if member.numbers.rounded or (demands[0].name not in RANKS and len(member.polynomial) > MOST_DEGREE + 1):
            return None
    except Beyond:
        return None
    ranges = [z3.And(box[label][0] <= x, x <= box[label][1]) for label, x in unknowns.items()]
    answers = []
    for formula in formulas[::-1]:  # stability is the least likely to fail
        answers.append(_satisfiable([*ranges, formula]))
        if answers[-1]:
            return True
    return None if None in answers else False


def rank_lost_between(problem: Problem, ends: list[dict[str, Fraction]], demand: Demand) -> bool | None:
    t = z3.Real("share")
    point = {label: a + t * (ends[1][label] - a) for label, a in ends[0].items()}
    return _satisfiable([t >= 0, t <= 1, failing(Member(problem, point, Arithmetic()), demand)])


def _satisfiable(conditions: list[Condition]) -> bool | None:
    solver = z3.Tactic("qfnra-nlsat").solver()
    solver.set(rlimit=RESOURCES, timeout=MILLISECONDS)
    solver.add(*conditions)
    answer = solver.check()
    return None if answer == z3.unknown else answer == z3.sat
