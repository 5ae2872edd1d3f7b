import operator
import pickle
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
from flint import arb, fmpq
from hypothesis import given
from hypothesis import strategies as st

import exactint as xi
from exactint.arithmetic.interval import Interval
from exactint.arithmetic.matrix import IntervalMatrix
from exactint.arithmetic.numbers import brief, exact, rounded, shortest, simplest
from exactint.checker.algebra.numbers import rational, text

numbers = st.fractions(-20, 20, max_denominator=12)
intervals = st.tuples(numbers, numbers).map(lambda pair: Interval(*sorted(pair)))


def corners(x):
    return [x.lo, x.hi] + [F(0)] * (x.lo < 0 < x.hi)


@given(intervals, intervals, st.sampled_from([operator.add, operator.sub, operator.mul, operator.truediv]))
def test_arithmetic_gives_the_exact_range(x, y, operation):
    if operation is operator.truediv and y.lo <= 0 <= y.hi:
        with pytest.raises(ZeroDivisionError, match="holds 0"):
            x / y
    else:
        values = [operation(a, b) for a in corners(x) for b in corners(y)]
        assert operation(x, y) == Interval(min(values), max(values))


@given(intervals, st.integers(-4, 7))
def test_powers_are_tight(x, power):
    if power >= 0 or 0 not in x:
        values = [a**power for a in corners(x)]
        assert x**power == Interval(min(values), max(values))


@given(intervals, intervals)
def test_set_relations_agree_with_the_ends(x, y):
    assert x.is_subset(y) == y.contains(x) == (y.lo <= x.lo and x.hi <= y.hi)
    assert x.is_interior(y) == (y.lo < x.lo and x.hi < y.hi)
    lo, hi = max(x.lo, y.lo), min(x.hi, y.hi)
    assert x.intersection(y) == (Interval(lo, hi) if lo <= hi else None)
    assert x.is_disjoint(y) == (lo > hi)
    assert x.hull(y) == Interval(min(x.lo, y.lo), max(x.hi, y.hi))
    assert (x + y).endpoint_minus(y) == x
    assert (x.midpoint, x.width) == ((x.lo + x.hi) / 2, x.hi - x.lo)


def test_ball_ends_hold_mpmath_values():
    x = (Interval("sqrt(2)", "pi") * Interval(-1, "exp(1)")) ** 2 / Interval("log(3)", 2)
    with mpmath.workdps(80):
        top = Interval((mpmath.pi * mpmath.e) ** 2 / mpmath.log(3)).hi
    assert x.lo == 0 and not x.exact
    assert x.inner.hi < top < x.hi < top + F(1, 10**35)


def test_overlapping_balls_raise_rather_than_guess():
    x = Interval(arb(1, 0.25), 3)
    assert x.lo <= F(3, 4) and x.inner.lo >= F(5, 4)
    assert x.is_subset((0, 3)) and not x.is_subset((2, 3))
    with pytest.raises(xi.UndecidedError, match="inner"):
        x.contains(1)
    with pytest.raises(TypeError, match="is_subset"):
        assert x < Interval(5)


def test_intervals_are_immutable_and_pickle():
    for value in (Interval("1/3", "pi"), IntervalMatrix("[1±0.5 2; 3 [4, 5]]")):
        assert pickle.loads(pickle.dumps(value)) == value
        assert len({value, pickle.loads(pickle.dumps(value))}) == 1
        with pytest.raises((AttributeError, TypeError)):
            value.lo = 0
    with pytest.raises(xi.InputError, match="lower end"):
        Interval(2, 1)


def test_the_matrix_product_is_the_range_of_each_entry():
    A, B = IntervalMatrix([[(1, 2), -1], [0, (-1, 3)]]), IntervalMatrix([[(-1, 1)], [2]])
    assert IntervalMatrix([[(-4, 0)], [(-2, 6)]]) == A @ B
    assert np.eye(2) @ A == A == A.T.T == A**1
    assert (2 * A - A).contains(A) and (A + A).endpoint_minus(A) == A
    assert A.midpoint == [[F(3, 2), -1], [0, 1]] and A.intersection(A + [[9, 9], [9, 9]]) is None  # noqa: RUF005
    with pytest.raises(xi.InputError, match="shapes"):
        B @ A


@given(st.fractions(max_denominator=10**9), st.integers(-40, 40), st.integers(1, 9))
def test_printing_is_exact_or_rounds_the_stated_way(value, power, digits):
    x = exact(value) * fmpq(10) ** power
    assert rational(text(x)) == x
    assert rational(brief(x, -1, digits)) <= x <= rational(brief(x, 1, digits))
    assert abs(rounded(x, digits) - x) <= abs(x) * fmpq(10) ** (1 - digits) / 2


@given(intervals)
def test_simplest_and_shortest_lie_inside(x):
    lo, hi = exact(x.lo), exact(x.hi)
    least = next(q for q in range(1, 13) if (lo * q).ceil() <= hi * q)
    assert lo <= simplest(lo, hi) <= hi and simplest(lo, hi).q == least
    assert lo <= shortest(lo, hi) <= hi
