"""Exact numbers: conversion, rounding and printing. Engines use fmpq; users see Fraction."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Literal

from flint import arb, fmpq, fmpz

from ..checker import Invalid
from ..checker.algebra.expressions import Node, evaluate
from ..checker.algebra.numbers import Point, Real, Span, outward, precise, text
from ..errors import TooLarge

Exact = Fraction | fmpq | fmpz | int
Direction = Literal[-1, 0, 1]  # down, to nearest, up
BALL_DIGITS = 30  # that stand for an irrational number: far past those of a float
LONGEST_BOUND, LONGEST_VALUE = 12, 14  # characters that are shown exactly: about those of a rounded number


def exact(value: Exact | float) -> fmpq:
    """A float is taken at its binary value here: this is for proposals, not for users' numbers."""
    if isinstance(value, fmpq | fmpz):
        return fmpq(value)
    return fmpq(*value.as_integer_ratio())


def ends_of(value: arb) -> Span:
    """Rational ends around a ball that an answer is to show."""
    try:
        with precise():
            return outward(value)
    except Invalid:
        raise TooLarge(
            "a value or a pole of a member is not defined, or is beyond 1e4000; rescale the problem"
        ) from None


def fraction(value: fmpq | fmpz | arb | int) -> Fraction:
    """A ball gives a point near its centre."""
    if isinstance(value, arb):
        lo, hi = ends_of(value)
        value = rounded((lo + hi) / 2, BALL_DIGITS) if lo * hi > 0 else fmpq(0)
    return Fraction(int(value.numerator), int(value.denominator))


def fractions(rows: Iterable[Iterable[fmpq | fmpz | arb | int]]) -> list[list[Fraction]]:
    return [[fraction(entry) for entry in row] for row in rows]


def approximate(value: Exact) -> float:
    """The nearest float, held within ±1e300."""
    try:
        return max(-1e300, min(1e300, int(value.numerator) / int(value.denominator)))
    except OverflowError:
        return 1e300 if value > 0 else -1e300


def exponent(value: fmpq) -> int:
    """floor(log10 |value|), for a value other than 0."""
    guess = math.floor(math.log10(abs(int(value.p))) - math.log10(int(value.q)))
    return next(e for e in (guess + 1, guess, guess - 1) if fmpq(10) ** e <= abs(value))


def to_grid(value: fmpq, step: fmpq, direction: Direction = 0) -> fmpq:
    steps = value / step
    return step * (steps.floor() if direction < 0 else steps.ceil() if direction else (steps + fmpq(1, 2)).floor())


def rounded(value: Exact | float, digits: int, direction: Direction = 0) -> fmpq:
    """To so many significant decimal digits."""
    number = exact(value)
    return number if number == 0 else to_grid(number, fmpq(10) ** (exponent(number) + 1 - digits), direction)


def simplest(lo: fmpq, hi: fmpq) -> fmpq:
    """The fraction of least denominator in [lo, hi]."""
    wholes = []
    while lo.ceil() > hi:
        wholes.append(lo.floor())
        lo, hi = 1 / (hi - wholes[-1]), 1 / (lo - wholes[-1])
    value = fmpq(0 if lo <= 0 <= hi else lo.ceil() if lo > 0 else hi.floor())
    for whole in reversed(wholes):
        value = whole + 1 / value
    return value


def shortest(lo: fmpq, hi: fmpq) -> fmpq:
    """The decimal of fewest digits in [lo, hi], and of those the most central."""
    if lo == hi:
        return lo
    step = fmpq(10) ** (exponent(hi - lo) + 1)
    while not lo <= (value := to_grid((lo + hi) / 2, step)) <= hi:
        step /= 10
    return value


def brief(value: Exact | float, direction: Direction = 0, digits: int = 6) -> str:
    """A few digits for reading, rounded in the given direction."""
    number = rounded(value, digits, direction)
    power = exponent(number) if number != 0 else 0
    return text(number) if -6 <= power < 10 else f"{text(number / fmpq(10) ** power)}e{power}"


def directed(value: Exact, direction: Direction) -> str:
    """A bound: exact where it is short, and otherwise rounded in its safe direction."""
    return text(value) if len(text(value)) <= LONGEST_BOUND else brief(value, direction, 8)


def marked(value: Exact | float, digits: int = 6) -> str:
    """Rounded to nearest, and marked with ~ if that changed it."""
    return ("" if rounded(value, digits) == exact(value) else "~") + brief(value, 0, digits)


def readable(value: Exact) -> str:
    """The exact value where it is short, and otherwise a few digits marked as rounded."""
    whole = text(value)
    return whole if len(whole) <= LONGEST_VALUE else marked(value, 8)


def nearly(node: Node, point: Point) -> fmpq:
    """A node's value at a point, rounded where a function makes it irrational. For proposals."""
    with precise():
        value = evaluate(node, list[Real](point))
    return value if isinstance(value, fmpq) else exact(fraction(value))
