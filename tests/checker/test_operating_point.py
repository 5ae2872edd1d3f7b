"""The enclosures of the rule `vertices` against values that are solved for, or worked by hand."""

from itertools import product

import mpmath
import numpy as np
import pytest
from circuits import circuit
from flint import arb, fmpq

from exactint.checker import Clock
from exactint.checker.algebra.expressions import Variable
from exactint.checker.algebra.grammar import parse
from exactint.checker.algebra.numbers import precise
from exactint.checker.enclosures.slopes import sloped
from exactint.checker.problem.family import Family
from exactint.checker.problem.members.operating_point import Branches, OperatingPoint, Sensitivity
from exactint.checker.problem.systems.equations import Channel

ROUNDING = 1e-12


@pytest.mark.parametrize("seed", range(12))
def test_the_branches_hold_the_solution_at_each_corner(seed):
    draw, n = np.random.default_rng(seed), seed % 3 + 1
    centre, G = draw.choice([-1.0, 1.0], n) * draw.uniform(0.5, 1, n), draw.uniform(-1, 1, (n, n))
    radius = fmpq(1, 2 * n)
    corners = [np.linalg.solve(np.eye(n) + G * D, centre) for D in product((-float(radius), float(radius)), repeat=n)]
    with precise():
        branches = Branches(list(map(arb, centre)), [list(map(arb, row)) for row in G], [radius] * n)
        found = [branches.enclosure(), branches.narrowed([(fmpq(-99), fmpq(99))] * n, 0)]
    for lo, hi in (np.array([[float(end) for end in span] for span in spans]).T for spans in found):
        assert (lo - ROUNDING <= corners).all() and (corners <= hi + ROUNDING).all()


@pytest.mark.parametrize(
    ("parts", "slope"),
    [
        ("I1 0 a w; R1 a 0 1; G1 a 0 a 0 v", lambda v, w: -w / (1 + v) ** 2),
        ("V1 b 0 v; R1 a 0 w; E1 a 0 b 0 5-v", lambda v, w: 5 - 2 * v),
        ("I1 0 b 1; R1 b 0 1; R2 a 0 1; G1 b 0 b 0 v; G2 a 0 b 0 w", lambda v, w: w / (1 + v) ** 2),
    ],
)
def test_the_slope_of_an_output_is_enclosed(parts, slope):
    family = Family(circuit(parts, output="V(a)", parameters={"v": [1, "1.1"], "w": [1, 3]}))
    point = OperatingPoint(family, Channel(response=family.loop_parts.steady))
    lo, hi = Sensitivity(point, family.box, Clock(9999)).slope(0)
    assert all(lo <= slope(*corner) <= hi for corner in product(*family.box))


@pytest.mark.parametrize("formula", ["x*(3 - x)", "(x - 2)^2", "1/x^2", "exp(2*x)", "sqrt(2*x)", "log(2*x)", "x + x*x"])
def test_a_formula_and_its_derivative_are_enclosed_to_the_last_digit(formula):
    found = sloped(parse(formula, {"x": Variable(0)}), [(fmpq(1), fmpq(3))], 0)

    def function(x):
        return eval(formula.replace("^", "**"), vars(mpmath) | {"x": x})

    with mpmath.workdps(150):
        for x, (order, span) in product(map(mpmath.mpf, (1, 2, 3)), enumerate(found)):
            lo, hi = (mpmath.mpf(int(end.p)) / int(end.q) for end in span)
            assert lo - mpmath.mpf(10) ** -120 <= mpmath.diff(function, x, order) <= hi + mpmath.mpf(10) ** -120
