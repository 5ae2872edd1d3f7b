"""measures.md, "Violations": one member fails a margin, a mask or a step bound."""

from dataclasses import dataclass
from fractions import Fraction

from ..arithmetic.counting import Delayed, has_right_roots
from ..arithmetic.matrices import (
    adjoint,
    diagonal,
    dot,
    first_doubtful_pivot,
    horner,
    mixed_powers,
    multiply,
    subtract,
    transpose,
)
from ..arithmetic.reals import COMPLEX_ONE, COMPLEX_ZERO, ONE, ZERO, Complex, between, pi, total, turn
from ..outcomes import require
from ..problem.family import Family
from ..problem.members import Member, Split
from ..problem.regions import Located, stable_region
from ..problem.requirements import Demand, Requirements, is_below_pi
from ..shapes import Json, Point, Range, fields, index, number, one_of
from ..steps.rules import check_step_violation


@dataclass(frozen=True)
class Violation:
    member: Point
    demand: Demand | None  # None for a step bound
    at: Fraction


def _gathered(member: Member, g: Complex, extra_delay: Fraction) -> tuple[list[Delayed], list[Delayed]]:
    """χ with g·exp(−extra_delay·s) as its varied factor: its chain, and the terms that hold the extra delay."""
    split = member.polynomials[0]
    chain = [[COMPLEX_ZERO] * (member.degree + 1) for _ in range(max(k for k, _ in split) + 1)]
    later: list[Delayed] = []
    for (k, varied), row in split.items():
        require(len(row) == member.degree + 1, "a member's degree is above its order")
        terms = [g.times(c) if varied else Complex(c) for c in member.in_z(row)]
        if varied and extra_delay:
            later += [(k * member.delay + extra_delay, terms)] if any(terms) else []
        else:
            chain[k] = [a + b for a, b in zip(chain[k], terms, strict=True)]
    return [(k * member.delay, p) for k, p in enumerate(chain)], later


def _phase_fails(member: Member, degrees: Fraction) -> bool:
    g = turn(pi() * degrees / 180)
    if member.loop.sampled:
        return member.locate_by_turns(g, ONE) is Located.OUTSIDE
    f, _ = _gathered(member, g, ZERO)
    if member.loop.discrete:
        images = mixed_powers([COMPLEX_ONE] * 2, [COMPLEX_ONE, -COMPLEX_ONE], member.degree, COMPLEX_ZERO, COMPLEX_ONE)
        f = [(ZERO, [dot(f[0][1], column, COMPLEX_ZERO) for column in transpose(images)])]
    return has_right_roots(f, len(f))


def _delay_fails(member: Member, delay: Fraction) -> bool:
    chain, later = _gathered(member, COMPLEX_ONE, delay)
    alone = len(later) == 1 and not any(any(p) for _, p in chain[1:])
    if alone and later[0][1][-1].size() >= chain[0][1][-1].size():
        return True
    return has_right_roots([*chain, *later], len(chain))


def frequencies_of(demand: Demand, at: Fraction) -> Range:
    """Those that `at` stands for."""
    lo, hi = demand.band
    if hi is not None and hi < lo == at:
        return hi, lo
    require(lo <= at and (hi is None or at <= hi), "the frequency is outside the band")
    return at, at


def _frequency_fails(member: Member, demand: Demand, at: Fraction) -> bool:
    loop, b, omega = member.loop, demand.bound, between(*frequencies_of(demand, at))
    require(not loop.discrete or is_below_pi(at * loop.period), "the frequency is not below Nyquist's")
    s = turn(omega * loop.period) if loop.discrete else Complex(ZERO, omega)
    s = s - COMPLEX_ONE if loop.sampled else s

    def value(split: Split, g: int = 1) -> Complex:
        result = COMPLEX_ZERO
        for (k, varied), row in split.items():
            part = horner(map(Complex, row[::-1]), s, COMPLEX_ZERO) * turn(-k * omega * member.delay)
            result = result + part.times(Fraction(g**varied))
        return result

    first, *numerators = member.polynomials
    if demand.channel.response is None:
        return b**2 * value(first, -1).squared_size() >= 4 * value(first).squared_size()
    limit, values = b**2 * value(first).squared_size(), [value(split) for split in numerators]
    rows, columns = loop.shape(demand.channel.response)
    if min(rows, columns) == 1:
        gain = total(z.squared_size() for z in values)
        return gain + limit > 0 and (gain >= limit if demand.kind == "below" else gain <= limit)
    matrix = [values[i * columns : (i + 1) * columns] for i in range(rows)]
    gram = multiply(adjoint(matrix), matrix, COMPLEX_ZERO)
    pivot = first_doubtful_pivot(subtract(diagonal(Complex(limit), COMPLEX_ZERO, columns), gram))
    return pivot is None if demand.kind == "above" else pivot is not None and pivot < 0


def _fails(member: Member, demand: Demand, at: Fraction) -> bool:
    b = demand.bound
    if demand.kind == "gain_margin":
        return 1 / b <= at <= b and member.locate(stable_region(member.loop.discrete), at) is Located.OUTSIDE
    if demand.kind == "phase_margin":
        return abs(at) <= b and _phase_fails(member, at)
    if demand.kind == "delay_margin":
        return 0 <= at <= b and _delay_fails(member, at)
    return _frequency_fails(member, demand, at)


def check_violation(evidence: Json, family: Family, lenient: Requirements) -> Violation:
    stated, claim, position, at = fields(evidence, "member", "claim", "demand", "at")
    point, claim, at = family.member(stated), one_of(claim, [*lenient.demands, *lenient.steps]), number(at)
    if claim in lenient.steps:
        index(position, 1)
        check_step_violation(family, point, claim, lenient.steps[claim], at)
        return Violation(point, None, at)
    demand = lenient.demands[claim][index(position, len(lenient.demands[claim]))]
    require(_fails(Member(family, point, demand.channel), demand, at), f"the member is not shown to violate {claim}")
    return Violation(point, demand, at)
