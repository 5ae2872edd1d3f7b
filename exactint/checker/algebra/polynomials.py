"""Integer polynomials in many variables: their quotients, substitutions and determinants."""

from collections.abc import Sequence

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpz, fmpz_mpoly

from ..limits import MAX_DEGREE, MAX_TERMS, Clock, Exhausted, need

Poly = fmpz_mpoly
MAX_MINORS = 4096  # beyond this many minors alive, elimination is cheaper than Laplace's expansion


def times(a: Poly, b: Poly) -> Poly:
    """A product, refused beforehand where it might not fit."""
    work = len(a) * len(b)
    if work > 10 * MAX_TERMS or (work > MAX_TERMS and _dense_size(a, b) > MAX_TERMS):
        raise Exhausted("the symbolic expansion is too large")
    return a * b


def _dense_size(a: Poly, b: Poly) -> int:
    size = 1
    for first, second in zip(a.degrees(), b.degrees(), strict=True):
        size *= int(first + second) + 1
    return size


def at_centre(poly: Poly) -> fmpz:
    """The constant term. In any order of monomials it is the last, and FLINT's own look-up is slow."""
    last = len(poly) - 1
    return poly.coefficient(last) if last >= 0 and not any(poly.monomial(last)) else fmpz(0)


def slices(poly: Poly, axis: int, count: int) -> list[Poly]:
    """The coefficients of one variable's powers, lowest first, where its degree is below `count`."""
    parts, variable = [], poly.context().gen(axis)
    for _ in range(count - 1):
        poly, part = divmod(poly, variable)
        parts.append(part)
    return [*parts, poly]


def substitute(poly: Poly, axis: int, top: Poly, bottom: Poly | fmpz) -> Poly:
    """bottom^d * poly(top / bottom), where d is the degree in the variable that is replaced."""
    *lower, result = slices(poly, axis, max(int(poly.degrees()[axis]), 0) + 1)
    power = bottom
    for part in reversed(lower):
        result, power = times(result, top) + part * power, power * bottom
    return result


def fix(poly: Poly, axis: int, end: int) -> Poly:
    """The polynomial with one variable set to an integer. For degree 1 this beats FLINT's `subs`."""
    slope = poly.derivative(axis)
    if slope.derivative(axis).is_zero():
        return poly - slope * poly.context().gen(axis) + slope * end
    return poly.subs({axis: end})


def restrict(poly: Poly, axis: int, lo: fmpq, hi: fmpq) -> Poly:
    """A positive multiple of the polynomial, with one variable's [lo, hi] mapped onto [-1, 1]."""
    middle, radius = (lo + hi) / 2, (hi - lo) / 2
    scale = middle.q.lcm(radius.q)
    return substitute(poly, axis, poly.context().gen(axis) * (radius * scale).p + (middle * scale).p, scale)


class Ratio:
    """A quotient of polynomials in lowest terms. The other operand is a Ratio or a rational."""

    def __init__(self, top: Poly, bottom: Poly) -> None:
        need(not bottom.is_zero(), "a denominator is zero")
        if max(top.total_degree(), bottom.total_degree()) > MAX_DEGREE:
            raise Exhausted(f"the degree is above {MAX_DEGREE}")
        common = bottom if bottom.is_one() else bottom.gcd(top)
        common = -common if at_centre(bottom) * at_centre(common) < 0 else common
        self.top, self.bottom = (top, bottom) if common.is_one() else (top / common, bottom / common)

    def __add__(self, other: "Ratio | fmpq") -> "Ratio":
        if isinstance(other, fmpq):
            return Ratio(self.top * other.q + self.bottom * other.p, self.bottom * other.q)
        top = times(self.top, other.bottom) + times(other.top, self.bottom)
        return Ratio(top, times(self.bottom, other.bottom))

    def __mul__(self, other: "Ratio | fmpq") -> "Ratio":
        if isinstance(other, fmpq):
            return Ratio(self.top * other.p, self.bottom * other.q)
        return Ratio(times(self.top, other.top), times(self.bottom, other.bottom))

    __radd__, __rmul__ = __add__, __mul__

    def __pow__(self, exponent: int) -> "Ratio":
        assert exponent == -1
        return Ratio(self.bottom, self.top)


def cleared(row: Sequence[Ratio]) -> tuple[list[Poly], Poly]:
    """The numerators of a row over its least common denominator, and that denominator."""
    common = row[0].bottom
    for entry in row[1:]:
        common = times(common, entry.bottom / entry.bottom.gcd(common))
    return [times(entry.top, common / entry.bottom) for entry in row], common


def determinant(rows: list[list[Poly]], clock: Clock) -> Poly:
    """Laplace's expansion, each minor built once; Bareiss's elimination where the minors are many."""
    zero = rows[0][0] * 0
    used = sum(degree > 0 for degree in sum((entry for row in rows for entry in row), zero).degrees())
    minors = {0: zero + 1}  # by the set of columns, for the rows so far
    for row in rows:
        if len(minors) > (MAX_MINORS if used > 8 else 100):
            return _eliminate(rows, clock)
        grown: dict[int, Poly] = {}
        alive = 0
        for columns, minor in minors.items():
            for j, entry in enumerate(row):
                if not (columns >> j & 1 or entry.is_zero()):
                    clock.tick()
                    term = times(minor, -entry if (columns >> j).bit_count() % 2 else entry)
                    before = grown.get(columns | 1 << j, zero)
                    after = grown[columns | 1 << j] = before + term
                    alive += len(after) - len(before)
            if alive > MAX_TERMS:
                raise Exhausted("the symbolic expansion is too large")
        minors = grown
    return sum(minors.values(), zero)


def _eliminate(rows: list[list[Poly]], clock: Clock) -> Poly:
    sign, previous = 1, rows[0][0] ** 0
    while rows:
        first = next((i for i, row in enumerate(rows) if not row[0].is_zero()), None)
        if first is None:
            return previous * 0
        (pivot, *top), reduced = rows[first], []
        for lead, *row in rows[:first] + rows[first + 1 :]:
            clock.tick()
            reduced.append([(times(pivot, a) - times(lead, b)) / previous for a, b in zip(row, top, strict=True)])
            if sum(map(len, reduced[-1])) * len(rows) > MAX_TERMS:
                raise Exhausted("the symbolic expansion is too large")
        rows, previous, sign = reduced, pivot, sign * (-1) ** first
    return previous * sign


def value_at(poly: Poly, point: Sequence[fmpq]) -> fmpq:
    if all(x.q == 1 for x in point):
        return fmpq(poly(*(x.p for x in point)))
    return fmpq_mpoly(poly, fmpq_mpoly_ctx.from_context(poly.context()))(*point)
