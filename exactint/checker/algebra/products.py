"""Polynomials kept as products of small ones, and quotients of those. Only a sum is ever multiplied out."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

from flint import fmpq, fmpz, fmpz_mpoly_ctx

from ..limits import MAX_TERMS, Clock, Exhausted, need
from .polynomials import Poly, times

Factor = tuple[Poly, int]  # a polynomial and its exponent


class Factored:
    """A rational times powers of polynomials, each of which is primitive, not constant, and starts with a plus.

    The factors need not be irreducible, nor coprime.
    """

    __slots__ = ("factors", "number", "one")

    def __init__(self, one: Poly, number: fmpq, factors: Iterable[Factor] = ()) -> None:
        self.one, self.number, self.factors = one, number, list[Factor]()
        for poly, exponent in factors if number != 0 else ():
            if exponent and not poly.is_one():
                known = [k for k, (other, _) in enumerate(self.factors) if other == poly]
                if known:
                    self.factors[known[0]] = poly, self.factors[known[0]][1] + exponent
                else:
                    self.factors.append((poly, exponent))

    @classmethod
    def of(cls, poly: Poly) -> Self:
        """With each atom that divides it as a factor of its own."""
        context = poly.context()
        if poly.is_zero():
            return cls(context.constant(1), fmpq(0))
        shared = poly.term_content() * (1 if poly.leading_coefficient() > 0 else -1)
        atoms = [(context.gen(k), int(exponent)) for k, exponent in enumerate(shared.monomial(0)) if exponent]
        return cls(context.constant(1), fmpq(shared.leading_coefficient()), [*atoms, (poly / shared, 1)])

    def __reduce__(self) -> tuple[object, ...]:
        """FLINT's polynomials do not pickle."""
        return _restored, (self.one.context().nvars(), self.number, [(p.to_dict(), e) for p, e in self.factors])

    def __mul__(self, other: "Factored") -> "Factored":
        return Factored(self.one, self.number * other.number, [*self.factors, *other.factors])

    def scaled(self, factor: fmpq) -> "Factored":
        return Factored(self.one, self.number * factor, self.factors)

    @property
    def degrees(self) -> list[int]:
        """In each atom."""
        found = [0] * self.one.context().nvars()
        for poly, exponent in self.factors:
            found = [total + exponent * int(degree) for total, degree in zip(found, poly.degrees(), strict=True)]
        return found

    @property
    def first(self) -> fmpq:
        """The coefficient of the first term, which is the product of the first terms of the factors."""
        return self.number * math.prod(int(poly.leading_coefficient()) ** exponent for poly, exponent in self.factors)

    @property
    def terms(self) -> int:
        """No fewer than it has when it is multiplied out."""
        choices = math.prod(math.comb(len(poly) + exponent - 1, exponent) for poly, exponent in self.factors)
        return min(choices, math.prod(degree + 1 for degree in self.degrees))

    def multiplied(self, most: int = MAX_TERMS) -> Poly:
        """The product of the factors, without the number."""
        found = self.one
        for poly, exponent in self.factors:
            for _ in range(exponent):
                found = times(found, poly)
                if len(found) > most:
                    raise Exhausted("the transfer function has too many terms to be multiplied out")
        return found


def _restored(count: int, number: fmpq, factors: Sequence[tuple[dict[tuple[int, ...], fmpz], int]]) -> Factored:
    context = fmpz_mpoly_ctx.get(("a", count), "lex")
    return Factored(context.constant(1), number, [(context.from_dict(terms), exponent) for terms, exponent in factors])


def parted(first: Factored, second: Factored, clock: Clock) -> tuple[Factored, Factored, Factored]:
    """The greatest common divisor of two polynomials that are not 0, and what it leaves of each.

    Two products are coprime if each factor of one is coprime to each factor of the other.
    """
    waiting, others = first.factors[::-1], list(second.factors)
    common, left = list[Factor](), list[Factor]()
    while waiting:
        clock.tick()
        poly, mine = waiting.pop()
        for k, (other, theirs) in enumerate(others):
            shared = poly.gcd(other)
            if not shared.is_one():
                least = min(mine, theirs)
                common.append((shared, least))
                waiting += _real([(poly / shared, mine), (shared, mine - least)])
                others[k : k + 1] = _real([(other / shared, theirs), (shared, theirs - least)])
                break
        else:
            left.append((poly, mine))
    one = first.one
    return Factored(one, fmpq(1), common), Factored(one, first.number, left), Factored(one, second.number, others)


def _real(factors: list[Factor]) -> list[Factor]:
    return [(poly, exponent) for poly, exponent in factors if exponent and not poly.is_one()]


@dataclass
class Uncancelled:
    """A quotient in which sums take the least common denominator, and nothing else is cancelled."""

    top: Factored
    bottom: Factored
    clock: Clock

    def __add__(self, other: Self) -> "Uncancelled":
        _, mine, theirs = parted(self.bottom, other.bottom, self.clock)
        left, right = self.top * theirs, other.top * mine
        a, b = left.number, right.number
        top = Factored.of(left.multiplied() * (a.p * b.q) + right.multiplied() * (b.p * a.q))
        return Uncancelled(top.scaled(fmpq(1, a.q * b.q)), self.bottom * theirs, self.clock)

    def __mul__(self, other: Self) -> "Uncancelled":
        return Uncancelled(self.top * other.top, self.bottom * other.bottom, self.clock)

    def __pow__(self, exponent: int) -> "Uncancelled":
        assert exponent == -1
        need(self.top.number != 0, "a denominator is zero")
        return Uncancelled(self.bottom, self.top, self.clock)
