import itertools
import math

import pytest
from flint import fmpq, fmpz_mpoly_ctx
from hypothesis import given, settings
from hypothesis import strategies as st

from exactint.checker import Clock
from exactint.checker.algebra.polynomials import value_at
from exactint.checker.rules.signs.sign_trees import check_sign
from exactint.model.budget import Budget
from exactint.ranges.kernel import Kernel
from exactint.ranges.signs import prove_sign

sizes = st.one_of(
    st.integers(-2, 2),
    st.builds(
        lambda a, e, b: a * 10**e + b, st.integers(-3, 3), st.sampled_from([0, 17, 18, 30, 60]), st.integers(-1, 1)
    ),
)


def extremes_by_enumeration(poly):
    choices = [(-1, 1) if degree > 0 else (0,) for degree in poly.degrees()]
    values = [int(poly(*vertex)) for vertex in itertools.product(*choices)]
    return min(values), max(values)


def polynomials(count, degree, coefficients=sizes):
    terms = st.dictionaries(st.tuples(*[st.integers(0, degree)] * count), coefficients, max_size=30)
    return terms.map(fmpz_mpoly_ctx.get(("t", count), "lex").from_dict)


@settings(max_examples=400)
@given(st.integers(1, 7).flatmap(lambda count: polynomials(count, 1)), st.sampled_from([1, 2, 5, math.inf]))
def test_the_kernel_agrees_with_enumeration(poly, effort):
    least, most = extremes_by_enumeration(poly)
    for sign, truth in ((1, least), (-1, -most)):
        found = Kernel(poly).minimise(sign, Budget(), effort=effort)
        assert found.lower <= truth <= found.value and (effort < math.inf or found.lower == found.value)
        assert sign * poly(*(found.vertex.get(i, 0) for i in range(poly.context().nvars()))) == found.value
        check_sign(poly * sign - found.lower, found.tree, False, Clock(60000))
        at, above = (Kernel(poly).minimise(sign, Budget(), goal) for goal in (truth, truth + 1))
        assert at.value is None and at.lower == truth and above.value == truth
        check_sign(poly * sign - truth, at.tree, False, Clock(60000))


@pytest.mark.parametrize("count", [64, 66, 130])
def test_many_variables(count):
    t = fmpz_mpoly_ctx.get(("t", count), "lex").gens()
    poly = sum((10**25 + i) * (2 * t[i] + 3 * t[i + 1] + t[i] * t[i + 1]) for i in range(0, count, 2))
    least = sum(-4 * (10**25 + i) for i in range(0, count, 2))
    assert prove_sign(poly - least, False, Budget()).tree
    assert value_at(poly, prove_sign(poly - least, True, Budget()).point) == least


@settings(max_examples=150)
@given(polynomials(3, 3, st.integers(-5, 5)), st.integers(0, 25), st.booleans())
def test_a_sign_is_proved_or_defeated_soundly(poly, shift, strict):
    poly += shift
    found = prove_sign(poly, strict, Budget(), effort=200)
    if found.tree:
        check_sign(poly, found.tree, strict, Clock(60000))
        least = min(value_at(poly, [fmpq(k, 3) for k in point]) for point in itertools.product(range(-3, 4), repeat=3))
        assert least > 0 or (least == 0 and not strict)
    elif found.point:
        assert all(abs(x) <= 1 for x in found.point)
        assert value_at(poly, found.point) < 0 or (strict and value_at(poly, found.point) == 0)


def test_a_touching_zero_is_found_exactly():
    x, y = fmpz_mpoly_ctx.get(("t", 2), "lex").gens()
    poly = (7 * x - 3) ** 2 + (11 * y + 5) ** 2
    assert prove_sign(poly, True, Budget()).point == [fmpq(3, 7), fmpq(-5, 11)]
    assert prove_sign(poly, False, Budget()).tree
