"""measures.md, "Violations": one member fails a measure, a mask or a step bound."""

from dataclasses import dataclass
from fractions import Fraction

from ..arithmetic.counting import Delayed, Path, has_right_roots, stays_larger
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
from ..arithmetic.reals import (
    COMPLEX_ONE,
    COMPLEX_ZERO,
    ONE,
    ZERO,
    Complex,
    Real,
    between,
    pi,
    size,
    total,
    turn,
    upper,
)
from ..outcomes import needed, require
from ..problem.family import Family
from ..problem.measures import DC, Demand, is_below_pi
from ..problem.members import Member, Split, moved
from ..problem.regions import Located, stable_region
from ..problem.requirements import Requirements
from ..problem.systems.equations import CHI
from ..shapes import Json, Point, Range, fields, index, items, number, numbers, one_of
from ..steps.violations import check_step_violation

# At this `at`, no signal counts as varied (loops.md, "One member").
WHERE_G_IS_1 = {"gain_margin": ONE, "phase_margin": ZERO, "delay_margin": ZERO}


@dataclass(frozen=True)
class Violation:
    member: Point
    demand: Demand | None  # None for a step bound
    at: Fraction
    until: Fraction


def _gain_fails(member: Member, demand: Demand, g: Fraction) -> bool:
    least, most = (1 / demand.bound + (demand.bound - 1 / demand.bound) * share for share in demand.shares)
    return least <= g <= most and member.locate(stable_region(member.loop.discrete), g) is Located.OUTSIDE


def _phase_fails(member: Member, degrees: Fraction) -> bool:
    g = turn(pi() * degrees / 180)
    if member.loop.sampled:
        return member.locate_by_turns(g, ONE) is Located.OUTSIDE
    chain, others = member.chained(g)
    if member.loop.discrete:
        images = mixed_powers([COMPLEX_ONE] * 2, [COMPLEX_ONE, -COMPLEX_ONE], member.degree, COMPLEX_ZERO, COMPLEX_ONE)
        chain = [(ZERO, [dot(chain[0][1], column, COMPLEX_ZERO) for column in transpose(images)])]
    return has_right_roots(chain + others, len(chain))


def _delay_fails(member: Member, delay: Fraction) -> bool:
    chain, others = member.chained(COMPLEX_ZERO if delay else COMPLEX_ONE)
    varied = [(key, row) for key, row in member.polynomials[0].items() if key.varied and delay]
    later: list[Delayed] = [(member.delay_of(key) + delay, list(map(Complex, row))) for key, row in varied]
    leading = [p[-1] for _, p in later if p[-1]]
    alone = len(leading) == 1 and not any(p[-1] for _, p in chain[1:] + others)
    return (alone and leading[0].size() >= chain[0][1][-1].size()) or has_right_roots(
        chain + others + later, len(chain)
    )


def frequencies_of(demand: Demand, at: Fraction) -> Range:
    """Those that `at` stands for."""
    lo, hi = demand.band
    if hi is not None and hi < lo == at:
        return hi, lo
    require(lo <= at and (hi is None or at <= hi), "the frequency is outside the band")
    return at, at


def _value(member: Member, split: Split, omega: Real, g: int = 1) -> Complex:
    loop, result = member.loop, COMPLEX_ZERO
    s = turn(omega * loop.period) if loop.discrete else Complex(ZERO, omega)
    s = s - COMPLEX_ONE if loop.sampled else s
    for key, row in split.items():
        part = horner(map(Complex, row[::-1]), s, COMPLEX_ZERO) * turn(-omega * member.delay_of(key))
        result = result + part.times(Fraction(g**key.varied))
    return result


def _frequency(member: Member, demand: Demand, at: Fraction) -> Real:
    require(not member.loop.discrete or is_below_pi(at * member.loop.period), "the frequency is not below Nyquist's")
    return between(*frequencies_of(demand, at))


def _at_rest(member: Member) -> list[Real]:
    return [_value(member, split, ZERO).re for split in member.polynomials]


def _disk_fails(member: Member, demand: Demand, omega: Real) -> bool:
    less, plus = (_value(member, member.polynomials[0], omega, g).squared_size() for g in (-1, 1))
    return demand.bound**2 * less >= 4 * plus


def _excess(member: Member, omega: Real) -> Real:
    """|χ₁|² − |χ₀|²"""
    parts = [{key: row for key, row in member.polynomials[0].items() if key.varied == k} for k in (0, 1)]
    return _value(member, parts[1], omega).squared_size() - _value(member, parts[0], omega).squared_size()


def _joint_fails(member: Member, demand: Demand, omega: Real, vector: Json) -> bool:
    first, *numerators = (_value(member, split, omega) for split in member.polynomials)
    n = len(needed(demand.channel.response, "a margin needs breaks").inputs)
    x = [Complex(*numbers(entry, 2)) for entry in items(vector, n)]
    images = [dot(numerators[i * n : (i + 1) * n], x, COMPLEX_ZERO) for i in range(n)]
    limit = demand.bound**2 * first.squared_size()
    return any(x) and all(y.squared_size() >= limit * z.squared_size() for y, z in zip(images, x, strict=True) if z)


def _mask_fails(member: Member, demand: Demand, omega: Real) -> bool:
    first, *values = (_value(member, split, omega) for split in member.polynomials)
    limit = demand.bound**2 * first.squared_size()
    response = needed(demand.channel.response, "a mask needs a response")
    rows, columns = len(response.outputs), len(response.inputs)
    if min(rows, columns) == 1:
        gain = total(z.squared_size() for z in values)
        return gain + limit > 0 and (gain >= limit if demand.kind == "below" else gain <= limit)
    matrix = [values[i * columns : (i + 1) * columns] for i in range(rows)]
    gram = multiply(adjoint(matrix), matrix, COMPLEX_ZERO)
    pivot = first_doubtful_pivot(subtract(diagonal(Complex(limit), COMPLEX_ZERO, columns), gram))
    return pivot is None if demand.kind == "above" else pivot is not None and pivot < 0


def _has_fallen(member: Member, demand: Demand, omega: Real) -> bool:
    (d0, n0), (d, n) = _at_rest(member), (_value(member, split, omega) for split in member.polynomials)
    return n.times(d0).squared_size() <= demand.bound**2 * d.times(n0).squared_size()


def _never_falls(member: Member, demand: Demand, end: Fraction) -> bool:
    loop, (d0, n0) = member.loop, _at_rest(member)

    def path(split: Split, factor: Real) -> Path:
        in_v = loop.discrete and not loop.sampled
        rows = {key: moved(row, ONE) if in_v else row for key, row in split.items()}
        f = [(member.delay_of(key), [Complex(c * factor).rounded() for c in row]) for key, row in rows.items()]
        return Path(f, ONE if loop.discrete else None)

    bottom, top = member.polynomials
    last = min(upper(end * loop.period / pi()), ONE) if loop.discrete else end
    return stays_larger(path(top, size(d0)), path(bottom, demand.bound * size(n0)), last)


def _fails(member: Member, demand: Demand, at: Fraction, until: Fraction, vector: Json) -> bool:
    b = demand.bound
    if demand.kind == "gain_margin":
        return _gain_fails(member, demand, at)
    if demand.kind == "phase_margin":
        return abs(at) <= b and _phase_fails(member, at)
    if demand.kind == "delay_margin":
        return 0 <= at <= b and _delay_fails(member, at)
    if demand.kind in DC:
        d0, n0 = _at_rest(member)
        return at == 0 and (n0 - b * d0) * d0 * (1 if demand.kind == "max_dc" else -1) > 0
    if demand.relative and demand.kind == "below":
        return at == demand.band[1] and _never_falls(member, demand, at)
    omega = _frequency(member, demand, at)
    if demand.kind == "crossover":
        return _excess(member, omega) * _excess(member, _frequency(member, demand, until)) <= 0
    if demand.scalable:
        return _joint_fails(member, demand, omega, vector)
    if demand.kind == "disk_margin":
        return _disk_fails(member, demand, omega)
    return (_has_fallen if demand.relative else _mask_fails)(member, demand, omega)


def check_violation(evidence: Json, family: Family, lenient: Requirements) -> Violation:
    stated, claim, position, at, until, vector = fields(
        evidence, "member", "claim", "demand", "at", "until?", "vector?"
    )
    if "until" in evidence or "vector" in evidence:
        family.needs_format_3("`until` or `vector`")
    point, claim, at = family.member(stated), one_of(claim, [*lenient.demands, *lenient.steps]), number(at)
    require(until is None or claim.endswith("_crossover"), "only a crossover has `until`")
    require(vector is None or claim == "joint_disk_margin", "only joint_disk_margin has a vector")
    until = at if until is None else number(until)
    if claim in lenient.steps:
        check_step_violation(family, point, claim, lenient.steps[claim], position, at)
        return Violation(point, None, at, until)
    demand = lenient.demands[claim][index(position, len(lenient.demands[claim]))]
    channel = CHI if at == WHERE_G_IS_1.get(demand.kind) else demand.channel
    fails = _fails(Member(family, point, channel), demand, at, until, vector)
    require(fails, f"the member is not shown to violate {claim}")
    return Violation(point, demand, at, until)
