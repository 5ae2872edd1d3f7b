"""Taylor models: a function on the cube [-1, 1]^N as a polynomial of low order with balls as coefficients.

A jet *holds* a function if at each point of the cube some coefficients in the balls give the function's value.
What a product drops, and what a series leaves out, is bounded and added to the ball of the constant term. The
coefficients may also be matrices of balls. All of it must run inside `precise`.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache, reduce
from operator import add, mul
from typing import Generic, TypeVar

from flint import arb, arb_mat, fmpq

from ..algebra.expressions import Call, Node, Power, Product, Sum, Variable, has_calls
from ..algebra.numbers import ONE, ZERO, Box, Real, Span, ball, index, outward, precise
from ..algebra.variables import Variables
from ..limits import Clock, Exhausted, Invalid, need
from .affine import affine_rows
from .series import series_over, taylor_series

AXIS_BITS = 8  # a monomial is an integer with this many bits for the exponent of each variable
MAX_ORDER = 24
MAX_CONTROLS = 4_000_000  # entries of the matrix from coefficients to Bernstein coefficients
Coefficient = TypeVar("Coefficient", arb, arb_mat)
UNIT = arb(0, 1)


def _include(part: dict[int, Coefficient], monomial: int, value: Coefficient) -> None:
    part[monomial] = part[monomial] + value if monomial in part else value


class Jet(Generic[Coefficient]):
    """`parts[k]` has the terms of degree k. A missing term is exactly 0."""

    __slots__ = ("_spreads", "order", "parts")

    def __init__(self, parts: list[dict[int, Coefficient]], order: int) -> None:
        self.parts: list[dict[int, Coefficient]] = parts
        self.order = order
        self._spreads: list[Coefficient | None] | None = None

    @property
    def terms(self) -> dict[int, Coefficient]:
        return {monomial: c for part in self.parts for monomial, c in part.items()}

    @property
    def spreads(self) -> list[Coefficient | None]:
        """For each degree above 0, a ball about 0 that holds the sum of its terms."""
        if self._spreads is None:
            self._spreads = [reduce(add, (c * UNIT for c in part.values())) if part else None for part in self.parts]
        return self._spreads

    def __bool__(self) -> bool:
        return any(self.parts)

    def __add__(self, other: "Jet[Coefficient]") -> "Jet[Coefficient]":
        longer, shorter = (self, other) if len(self.parts) >= len(other.parts) else (other, self)
        parts = [dict(part) for part in longer.parts]
        for part, more in zip(parts, shorter.parts, strict=False):
            for monomial, c in more.items():
                _include(part, monomial, c)
        return Jet(parts, self.order)

    def __mul__(self, other: "Jet[Coefficient]") -> "Jet[Coefficient]":
        size = min(self.order + 1, len(self.parts) + len(other.parts) - 1)
        parts: list[dict[int, Coefficient]] = [{} for _ in range(size)]
        for i, first in enumerate(self.parts):
            for j, second in enumerate(other.parts):
                if i + j < size:
                    part = parts[i + j]
                    for m, a in first.items():
                        for n, b in second.items():
                            part[m + n] = part[m + n] + a * b if m + n in part else a * b
                elif (mine := self.spreads[i]) is not None and (theirs := other.spreads[j]) is not None:
                    _include(parts[0], 0, mine * theirs)
        return Jet(parts, self.order)

    def scaled(self, factor: Real) -> "Jet[Coefficient]":
        return Jet([{m: c * factor for m, c in part.items()} for part in self.parts], self.order)

    def __neg__(self) -> "Jet[Coefficient]":
        return self.scaled(-ONE)

    def __pow__(self: "Jet[arb]", exponent: int) -> "Jet[arb]":
        assert exponent == -1
        return function_of("reciprocal", self)


def constant_jet(value: Real, order: int) -> Jet[arb]:
    return Jet([{} if value == 0 else {0: arb(value)}], order)


def ends_of(jet: Jet[arb]) -> tuple[arb, arb]:
    """Exact numbers below and above all its values."""
    centre = jet.parts[0].get(0, arb(0))
    reach = sum((c.abs_upper() for part in jet.parts[1:] for c in part.values()), arb(0))
    return (centre.lower() - reach).lower(), (centre.upper() + reach).upper()


def function_of(function: str, jet: Jet[arb]) -> Jet[arb]:
    """Taylor's series about the jet's centre, with Lagrange's remainder; or the plain range, where that is narrower.

    The function must be defined on the true values. The remainder of 1/x is known exactly: (-e/c)^(order + 1) / x.
    """
    order, (lo, hi) = jet.order, ends_of(jet)
    need(lo.is_finite() and hi.is_finite(), "a cell is too wide to bound a function")
    if function == "sqrt" and not lo > 0:
        return constant_jet(arb(0).union(hi.sqrt()), order)
    need(
        function not in ("log", "reciprocal") or lo > 0 or (function == "reciprocal" and hi < 0),
        "a cell is too wide to bound a function",
    )
    over = series_over(function, lo, hi, order + 2)
    centre = ((lo + hi) / 2).mid()
    reach = max((hi - centre).upper(), (centre - lo).upper())
    last = over[0] / centre ** (order + 1) if function == "reciprocal" else over[-1]
    rest = (last.abs_upper() * reach ** (order + 1)) * UNIT
    if not rest.rad() < over[0].rad():
        return constant_jet(over[0], order)
    offset, found = jet + constant_jet(-centre, order), constant_jet(ZERO, order)
    for c in reversed(taylor_series(function, centre, order + 1)):
        found = found * offset + constant_jet(c, order)
    return found + constant_jet(rest, order)


class Cell:
    """A family's expressions as jets on a part of its box. Axis j is the j-th interval of positive width.

    An irrational constant is a ball, and has no axis. The axis of an `inverted` variable runs evenly through its
    reciprocal, unless it may be 0 on the cell. The family must be known to be defined.
    """

    def __init__(self, variables: Variables, box: Box, order: int, clock: Clock, inverted: Iterable[int] = ()) -> None:
        need(1 <= order <= MAX_ORDER, "the order of a Taylor model is out of range")
        self.box, self.order, self.clock = box, order, clock
        self.free = [i for i, (lo, hi) in enumerate(box) if lo < hi and i not in variables.constants]
        self.axes = {i: axis for axis, i in enumerate(self.free)}
        self.inverted = frozenset(i for i in inverted if box[index(i, len(box))][0] * box[i][1] > 0 and i in self.axes)
        self.calls: dict[Call, Jet[arb]] = {}
        self._known: dict[int, tuple[Node, Jet[arb]]] = {}  # by identity, as a node is slow to hash

    def _line(self, i: int, first: fmpq, last: fmpq) -> Jet[arb]:
        slope = {1 << AXIS_BITS * self.axes[i]: arb((last - first) / 2)}
        return Jet([*self.number((first + last) / 2).parts, slope], self.order)

    def __getitem__(self, i: int) -> Jet[arb]:
        lo, hi = self.box[i]
        if i in self.inverted:
            return self._line(i, 1 / lo, 1 / hi) ** -1
        return self._line(i, lo, hi) if i in self.axes else self.number(lo if lo == hi else ball((lo, hi)))

    def number(self, value: Real) -> Jet[arb]:
        return constant_jet(value, self.order)

    def jet(self, node: Node) -> Jet[arb]:
        if id(node) not in self._known:
            self.clock.tick()
            self._known[id(node)] = node, self._jet(node)
        return self._known[id(node)][1]

    def _jet(self, node: Node) -> Jet[arb]:
        match node:
            case Variable(i):
                return self[i]
            case Sum(terms):
                return reduce(add, map(self.jet, terms))
            case Product(factors):
                return reduce(mul, map(self.jet, factors))
            case Power(base, exponent):
                return reduce(mul, [self.jet(base) if exponent > 0 else self._reciprocal(base)] * abs(exponent))
            case Call(function, argument):
                if node not in self.calls:
                    self.calls[node] = function_of(function, self.jet(argument))
                return self.calls[node]
        assert isinstance(node, fmpq)
        return self.number(node)

    def _reciprocal(self, node: Node) -> Jet[arb]:
        """Factor by factor, as each varies less than their product."""
        match node:
            case Variable(i) if i in self.inverted:
                return self._line(i, 1 / self.box[i][0], 1 / self.box[i][1])
            case Product(factors):
                return reduce(mul, map(self._reciprocal, factors))
            case Power(base, exponent):
                return self.jet(Power(base, -exponent))
        return self.jet(node) ** -1

    def span(self, node: Node) -> Span:
        """Rational ends around a node's values. They are exact where it is affine."""
        with suppress(Invalid):
            if not has_calls([node]) and (form := affine_rows([[node]], self.box)[0][0]).rest == 0:
                return form.centre - form.radius, form.centre + form.radius
        lo, hi = ends_of(self.jet(node))
        return outward(lo)[0], outward(hi)[1]


def exponents(monomial: int, size: int) -> list[int]:
    return [monomial >> AXIS_BITS * axis & (1 << AXIS_BITS) - 1 for axis in range(size)]


def _blossom(degree: int, place: int, power: int) -> fmpq:
    """Bernstein coefficient number `place` of t^power on [-1, 1]."""
    ways = (math.comb(place, j) * math.comb(degree - place, power - j) * (-1) ** (power - j) for j in range(power + 1))
    return fmpq(sum(ways), math.comb(degree, power))


@lru_cache(64)
def _to_controls(monomials: tuple[int, ...], size: int) -> tuple[arb_mat, tuple[int, ...]]:
    powers = [exponents(monomial, size) for monomial in monomials]
    degrees = tuple(max(each) for each in zip(*powers, strict=True))
    if math.prod(degree + 1 for degree in degrees) * len(monomials) > MAX_CONTROLS:
        raise Exhausted("there are too many Bernstein coefficients")
    columns = []
    for each in powers:
        column = [ONE]
        for degree, power in zip(degrees, each, strict=True):
            weights = [_blossom(degree, place, power) for place in range(degree + 1)]
            column = [a * b for a in column for b in weights]
        columns.append(column)
    with precise():
        return arb_mat(columns).transpose(), degrees


def controls_of(polys: Sequence[Mapping[int, arb]], size: int) -> tuple[arb_mat, tuple[int, ...]]:
    """A column of Bernstein coefficients for each polynomial, and the degree in each of `size` axes.

    The last axis runs fastest. At each point of the cube, the polynomials' values are one mean of the rows.
    """
    monomials, zero = tuple(sorted({0}.union(*polys))), arb(0)
    matrix, degrees = _to_controls(monomials, size)
    return matrix * arb_mat([[each.get(monomial, zero) for each in polys] for monomial in monomials]), degrees
