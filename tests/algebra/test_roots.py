import random

import mpmath
import pytest
from flint import acb, arb, fmpq, fmpq_poly

from exactint.algebra.roots import certified_roots
from exactint.checker.algebra.numbers import precise


@pytest.mark.parametrize("seed", range(20))
def test_each_root_of_mpmath_lies_in_a_narrow_ball(seed):
    draw = random.Random(seed)
    coefficients = [1] + [draw.randint(-9, 9) * 10 ** draw.randint(0, 6) or 1 for _ in range(draw.randint(1, 9))]
    balls = certified_roots([fmpq(c) for c in coefficients])
    with mpmath.workdps(80), precise(300):
        roots = [mpmath.mpc(root) for root in mpmath.polyroots(coefficients, 500, extraprec=400)]
        assert len(balls) == len(roots)
        for root in roots:
            near = acb(arb(root.real, 1e-60), arb(root.imag, 1e-60))
            (ball,) = [ball for ball in balls if ball.overlaps(near)]
            assert ball.rad() < 1e-15 * abs(ball) and (ball.imag == 0) == (root.imag == 0)


def test_repeated_close_and_zero_roots():
    x = fmpq_poly([0, 1])
    poly = x**2 * (x**2 + 1) ** 3 * ((x - 1) ** 2 - fmpq(1, 10**900))
    balls = certified_roots(poly.coeffs()[::-1])
    assert [sum(ball.contains(root) for ball in balls) for root in (acb(0), acb(0, 1), acb(1))] == [2, 3, 2]
