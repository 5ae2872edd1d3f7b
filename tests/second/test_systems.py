"""The second checker's diagrams and loops, held against equations solved in SymPy and against simulation."""

import random
from contextlib import nullcontext
from fractions import Fraction as F

import mpmath
import pytest
import sympy
from sympy.polys.matrices import DomainMatrix

from exactint.second import Invalid
from exactint.second.arithmetic.algebra import determinant, ring
from exactint.second.arithmetic.reals import middle
from exactint.second.problem.constants import Constants
from exactint.second.problem.expressions import Values, parse
from exactint.second.problem.family import read_family
from exactint.second.problem.members import Member, locate
from exactint.second.problem.regions import LEFT_HALF, Located
from exactint.second.problem.requirements import read_both
from exactint.second.problem.systems.equations import Channel
from exactint.second.rules.staircases import check_staircase
from exactint.second.rules.violations import check_violation

s = sympy.Symbol("s")


def family_of(**problem):
    return read_family(problem, Constants(None))


def value(split, x):
    """Of a member's polynomial, with 1 for g and for each delay."""
    return sum(middle(c) * x**k for row in split.values() for k, c in enumerate(row))


def response_at(family, response, x):
    bottom, *tops = (value(split, x) for split in Member(family, (), Channel(response)).polynomials)
    return [top / bottom for top in tops]


def refutes(problem, required, at, **more):
    family = family_of(**problem)
    lenient = read_both(family, required, {}, Constants(None)).lenient
    try:
        check_violation({"member": [], "claim": next(iter(required)), "demand": 0, "at": at, **more}, family, lenient)
    except Invalid:
        return False
    return True


@pytest.mark.parametrize(
    ("text", "expected"), [("3 || 6", 2), ("10 - 3 || 6", 8), ("2*3 || 6 || 3 + 1", F(5, 2)), ("6 || -3", -6)]
)
def test_parallel_binds_between_a_sum_and_a_product(text, expected):
    assert Values(()).of(parse(text)) == expected


@pytest.mark.parametrize("seed", range(4))
def test_a_sparse_determinant_is_sympys(seed):
    rng, (x,), n = random.Random(seed), ring(1).gens, 10
    rows = [[(x * rng.randint(-2, 2) + rng.randint(-3, 3)) * (rng.random() < 0.4) for _ in range(n)] for _ in range(n)]
    assert determinant(rows) == DomainMatrix(rows, (n, n), ring(1).to_domain()).det()


@pytest.mark.parametrize("seed", range(6))
def test_a_diagram_has_the_responses_of_its_equations(seed):
    rng, names, x = random.Random(seed), "abcd", F(3, 7)

    def coefficient():
        return f"({rng.randint(0, 2)}*s + {rng.randint(1, 5)})/({rng.randint(0, 2)}*s + {rng.randint(6, 9)})"

    lines = {y: {a: coefficient() for a in [names[k - 1], rng.choice(names), "r"]} for k, y in enumerate(names)}
    signals = {y: " + ".join(f"{c}*{a}" for a, c in line.items()) for y, line in lines.items()}
    family = family_of(inputs=["r"], signals=signals, output=["c", "a"], at="b")
    gains = sympy.Matrix([[sympy.sympify(lines[y].get(a, 0)).subs(s, x) for a in names + "r"] for y in names])
    closed = (sympy.eye(4) - gains[:, :4]).inv()
    solved, loop = closed * gains[:, 4], family.the_loop
    assert response_at(family, loop.response({}), x) == [solved[2], solved[0]]

    masks = {"magnitude": [{"of": name, "below": 1} for name in "SLT"]}
    demands = read_both(family, masks, {}, Constants(None)).strict.demands["magnitude"]
    (sensitivity,), (opened,), (rest,) = (response_at(family, demand.channel.response, x) for demand in demands)
    assert (sensitivity, rest, 1 / (1 - opened)) == (closed[1, 1], closed[1, 1] - 1, closed[1, 1])
    single = loop.response({"output": "d"})
    assert [Values(()).of(loop.gain_at_rest(single))] == response_at(family, single, 0)


@pytest.mark.parametrize("name", ["T", "S", "CS", "PS", "L", "plant"])
def test_a_matrix_of_formulas_has_the_responses_of_its_loop(name):
    plant, controller, x = (
        [["1/(s + 1)", "2"], ["0", "s/(s + 3)"], ["1/s", "1"]],
        [["1", "1/s", "0"], ["2", "0", "s"]],
        2,
    )
    p, c = (sympy.Matrix(rows).subs(s, x) for rows in (plant, controller))
    inverse = (sympy.eye(3) + p * c).inv()
    expected = {"T": inverse * p * c, "S": inverse, "CS": c * inverse, "PS": inverse * p, "L": p * c, "plant": p}
    family = family_of(plant=plant, controller=controller)
    assert response_at(family, family.the_loop.responses[name], F(x)) == list(expected[name])


def test_a_sampled_diagram_follows_its_simulation():
    # y is late by a quarter of a period, and w by two periods more.
    signals = {"v": "exp(-s/4)*u/(s + 1)", "y": "v + 2*v/(s + 2)", "w": "exp(-2*s)*y"}
    family = family_of(inputs=["r"], signals=signals, sampled={"u": "(r - y)/4"}, sample_time=1, output="w")
    rates = mpmath.matrix([[-1, 0, 1], [2, -2, 0], [0, 0, 0]])
    early, late = mpmath.expm(rates / 4), mpmath.expm(rates * 3 / 4)
    state, transform, z = mpmath.matrix([0, 0, 0]), 0, 2
    for k in range(60):  # the answer to one pulse
        y = state[0] + state[1]
        transform += y / mpmath.mpf(z) ** (k + 2)
        state = early * state
        state[2] = ((k == 0) - y) / 4
        state = late * state
    (found,) = response_at(family, family.the_loop.response({}), F(z - 1))
    assert float(found) == pytest.approx(float(transform), rel=1e-12)


def test_whole_multiples_of_a_delay_share_its_symbol():
    line = "(exp(-4*s) + exp(-3*s) + exp(-2*s) + exp(-34*s) + exp(-h*s))*r + r/exp(2*h*s)"
    family = family_of(inputs=["r"], signals={"y": line}, parameters={"h": [5, 6]})
    assert [Values([F(5)]).of(h) for h in family.the_loop.delays.values()] == [2, 3, 34, 5]
    assert family.finite


@pytest.mark.parametrize(
    ("line", "located"),
    [
        # The first two have roots on the axis at the gain π/(10·cos(π/10)), about 0.3303.
        ("-0.33*(exp(-2*s) + exp(-3*s))*y/s", Located.INSIDE),
        ("-0.331*(exp(-2*s) + exp(-3*s))*y/s", Located.OUTSIDE),
        # 1 + 0.6w² + 0.6w³ has no root in the disc, though its delayed terms outweigh 1. With minus signs it has.
        ("-0.6*(exp(-2*s) + exp(-3*s))*y", Located.INSIDE),
        ("0.6*(exp(-2*s) + exp(-3*s))*y", Located.OUTSIDE),
    ],
)
def test_members_with_two_delays_are_located(line, located):
    assert locate(family_of(signals={"y": line}), (), LEFT_HALF) is located


@pytest.mark.parametrize("timing", [{}, {"time": "discrete"}])
def test_a_bandwidth_is_refuted_only_on_its_own_side(timing):
    problem, level = {"plant": "1/(z - 1/2)" if timing else "1/(s^2 + s/2 + 1)", **timing}, 10**-0.15

    def size(omega):
        return abs(0.5 / (mpmath.expj(omega) - 0.5) if timing else 1 / (1 - omega**2 + 0.5j * omega))

    bandwidth = mpmath.findroot(lambda omega: size(omega) - level, (0.1, 3), solver="bisect")
    for factor in (0.999, 1.001):
        b = str(F(float(bandwidth * factor)))
        assert refutes(problem, {"max_bandwidth": b}, b) == (factor < 1)
        assert refutes(problem, {"min_bandwidth": b}, b) == (factor > 1)


def test_a_crossover_is_refuted_only_from_both_sides():
    problem = {"plant": "exp(-s/10)/s", "controller": "2"}
    assert refutes(problem, {"min_crossover": 3}, "1.9", until="2.1")
    assert not refutes(problem, {"min_crossover": 3}, "2.1", until="2.2")


@pytest.mark.parametrize("entry", range(-3, 1))
def test_a_staircase_agrees_with_the_rank_of_kalmans_matrix(entry):
    a, b = sympy.Matrix([[0, 1], [-2, -3]]), sympy.Matrix([1, entry])
    rows = [[parse(str(x)) for x in row] for row in a.row_join(b).tolist()]
    with nullcontext() if b.row_join(a * b).rank() == 2 else pytest.raises(Invalid, match="is 0"):
        check_staircase([[[1, 2], ["factors", [], []]]], rows, ())
