"""Exact numbers from text, and the passage between rationals and arb balls."""

import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction

from flint import acb_mat, arb, ctx, fmpq, fmpq_mat, fmpz

from ..limits import Invalid, need

Span = tuple[fmpq, fmpq]
Box = list[Span]
Point = Sequence[fmpq]
Real = fmpq | arb  # a ball stands for one number that is not known exactly
ZERO, ONE = fmpq(0), fmpq(1)

DECIMAL = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]+)?"
MAX_EXPONENT = 1000
MAX_DIGITS = 100_000
_PRECISION = threading.RLock()
_SIGNED = re.compile(rf"([-+]?)({DECIMAL})(?:/([0-9]+))?")


@contextmanager
def precise(bits: int = 192) -> Iterator[None]:
    """Set the precision of balls. Any precision is sound; more decides more comparisons.

    FLINT has one precision for all threads, so they take turns.
    """
    with _PRECISION, ctx.workprec(bits):
        yield


def rational(given: object) -> fmpq:
    """The value of an integer, a decimal or "p/q"."""
    need(type(given) in (int, str) and len(str(given)) <= MAX_DIGITS, "a number is expected, as a short string")
    match = _SIGNED.fullmatch(str(given))
    if not match:
        raise Invalid(f"{str(given)[:40]!r} is not a number")
    mantissa, _, exponent = match[2].lower().partition("e")
    whole, _, fraction = mantissa.partition(".")
    if len(exponent) >= 10 or abs(int(exponent or 0)) > MAX_EXPONENT:
        raise Invalid(f"the exponent of {str(given)[:40]} is beyond ±{MAX_EXPONENT}; rescale the units")
    value = fmpq(10) ** (int(exponent or 0) - len(fraction)) * fmpz(whole + fraction)
    if match[3]:
        need(fmpz(match[3]) != 0, "division by zero")
        value /= fmpz(match[3])
    return -value if match[1] == "-" else value


def text(value: Fraction | fmpq | fmpz | int) -> str:
    """The exact value: a finite decimal where there is a short one, and "p/q" otherwise."""
    top, bottom = int(value.numerator), int(value.denominator)
    places = bottom.bit_length()
    if bottom == 1 or places > MAX_EXPONENT or top.bit_length() > 10_000 or pow(10, places, bottom):
        return str(value if isinstance(value, fmpq) else fmpq(top, bottom))  # FLINT prints integers of any length
    digits = str(abs(top) * 10**places // bottom).rjust(places + 1, "0")
    sign = "-" if top < 0 else ""
    return f"{sign}{digits[:-places]}.{digits[-places:].rstrip('0')}"


def index(value: int, size: int) -> int:
    need(0 <= value < size, f"an index below {size} is expected")
    return value


def ball(span: Span) -> arb:
    return arb(span[0]).union(arb(span[1]))


def outward(value: fmpq | arb) -> Span:
    """Rational ends around a value; a ball is rounded outward to about 40 digits."""
    if isinstance(value, fmpq):
        return value, value
    need(value.is_finite() and abs(value) < arb(10) ** 4000, "a constant is undefined or too large")
    if value.is_zero():
        return fmpq(0), fmpq(0)
    if abs(value) < arb(10) ** -4000:
        return -(fmpq(10) ** -4000), fmpq(10) ** -4000
    size = value.abs_upper().fmpq()
    step = fmpq(10) ** ((size.p.bit_length() - size.q.bit_length()) * 3 // 10 - 40)
    steps = value / step
    return steps.lower().fmpq().floor() * step, steps.upper().fmpq().ceil() * step


def identity(n: int) -> fmpq_mat:
    unit = fmpq_mat(n, n)
    for i in range(n):
        unit[i, i] = 1
    return unit


def end_of(span: Span, side: int) -> fmpq:
    """The upper end for a positive side, and the lower one otherwise."""
    return span[1] if side > 0 else span[0]


def is_nonzero(value: Real) -> bool:
    """Whether a number is surely not 0."""
    return value > 0 or value < 0


def is_exactly_zero(value: Real) -> bool:
    """A ball that holds 0 is neither this nor surely not 0."""
    return value == 0


def definite(hermitian: acb_mat) -> bool | None:
    """Whether a matrix is positive definite, by the pivots of its elimination. None where balls cannot tell."""
    rows = hermitian.tolist()
    for k, top in enumerate(rows):
        if not top[k].real > 0:
            return False if top[k].real < 0 else None
        filled = [j for j in range(k + 1, len(rows)) if not top[j].is_zero()]  # exact zeros change nothing
        for place, i in enumerate(filled):
            ratio, row = top[i].conjugate() / top[k].real, rows[i]
            for j in filled[place:]:
                row[j] -= ratio * top[j]
    return True
