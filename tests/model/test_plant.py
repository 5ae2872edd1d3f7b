import pickle
from decimal import Decimal
from fractions import Fraction as F

import control
import flint
import mpmath
import numpy as np
import pytest
import sympy

import exactint as xi


def value(entry, **parameters):
    found = xi.bounds(xi.Polynomial([entry], parameters=parameters))[0]
    return found.lo, found.hi


@pytest.mark.parametrize(
    "entry",
    [
        0.1,
        np.float64(0.1),
        np.float32(0.1),
        "1/10",
        "0.1",
        "1e-1",
        " + .1 ",
        F(1, 10),
        Decimal("0.10"),
        flint.fmpq(1, 10),
        sympy.Rational(1, 10),
        sympy.Float(0.1),
        "sqrt(0.01)",
        "10^-1",
        "10⁻¹",
        "1 × 10**(−1)",
        np.array(0.1),
    ],
)
def test_a_tenth_is_a_tenth(entry):
    assert value(entry) == (F(1, 10), F(1, 10))


@pytest.mark.parametrize(
    "entry",
    [
        (-11, -9),
        [-11, "-9"],
        "[-11, -9]",
        "[−11; −9]",
        "-10 ± 1",
        "-10 +- 10%",
        "-10+/-10 %",
        xi.Interval(-11, -9),
        mpmath.iv.mpf([-11, -9]),
        sympy.Interval(-11, -9),
        np.array([-11, -9]),
        (mpmath.mpf(-11), flint.arb(-9)),
    ],
)
def test_the_ways_to_write_an_interval(entry):
    assert value(entry) == (-11, -9)


@pytest.mark.parametrize(
    ("text", "expected"),
    [("-2^2", -4), ("2^3^2", 512), ("1/2/4", F(1, 8)), ("2*-3", -6), ("1 - 2 - 3", -4), ("1/2^2", F(1, 4))],
)
def test_precedence(text, expected):
    assert value(text) == (expected, expected)


def test_a_name_has_one_value_and_an_interval_is_independent():
    assert value("λ - λ + lambda*E/I", **{"λ": (0, 9), "lambda": (1, 2), "E": 6, "I": (2, 3)}) == (2, 6)
    assert xi.det([["q", "q"], ["q", "q"]], parameters={"q": (1, 2)}).interval == xi.Interval(0)
    assert xi.det([[(1, 2)] * 2] * 2).interval == xi.Interval(-3, 3)


@pytest.mark.parametrize("entry", ["2*pi*50", "sqrt(2)", "exp(-3)/log(7)", "tan(1)*sin(2) - cos(pi/5)"])
def test_irrational_constants_are_enclosed(entry):
    truth = F(str(sympy.sympify(entry).evalf(70)))
    for form in (entry, sympy.sympify(entry)):
        lo, hi = value(form)
        assert lo < truth < hi < lo + F(1, 10**33)


def test_a_ball_is_one_unknown_number_and_two_balls_are_two():
    ball = flint.arb(1, 0.5)
    assert xi.verify(xi.Polynomial([1, ball])).proved
    assert xi.verify(xi.Polynomial([1, flint.arb(0, 0.5)]), time_limit=2).undecided
    assert xi.det([[ball, 1], [ball, 1]]).lo <= -1


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"A": [[(2, 1)]]}, r"A\[1,1\].*lower"),
        ({"A": [[1, 2], [3]]}, "row 2"),
        ({"A": [[1, 2]]}, "A: it is 1 x 2"),
        ({"A": [[1]], "K": [[1]]}, "add B"),
        ({"A": [[1, 0], [0, 1]], "B": [0, 1], "K": [[1], [2]]}, "K: it is 2 x 1.*1 x 2"),
        ({"A": [[0, "mas"], [0, 0]], "parameters": {"mass": 1}}, r"A\[1,2\].*did you mean 'mass'"),
        ({"A": [["__import__('os')"]]}, "not a function"),
        ({"A": [["q^0.5"]], "parameters": {"q": (0, 1)}}, "integer"),
        ({"A": [["q 2"]], "parameters": {"q": (0, 1)}}, "factor or a power"),
        ({"A": [["q+-1"]], "parameters": {"q": (0, 1)}}, "two constants"),
        ({"A": [["1/0"]]}, "division by zero"),
        ({"A": [["log(0)"]]}, "undefined"),
        ({"A": [["1,5"]]}, "decimal comma"),
        ({"A": "[1,5 2; 3 4]"}, "decimal comma"),
        ({"A": [["1½"]]}, "ambiguous"),
        ({"A": [[float("nan")]]}, "finite"),
        ({"A": [[True]]}, "not a real number"),
        ({"A": [[1j]]}, "not a real number"),
        ({"A": [["1e999999999"]]}, "exponent"),
        ({"A": [["((9^200)^200)^200"]]}, "too large"),
        ({"A": [["exp(exp(exp(10)))"]]}, "too large"),
        ({"A": [["(q^200)^200"]], "parameters": {"q": (0, 1)}}, "degree"),
        ({"A": [["(" * 500 + "1" + ")" * 500]]}, "nesting"),
        ({"A": np.zeros((201, 201))}, "dimension"),
        ({"A": [[1]], "parameters": {"K": [3, 4]}}, "parameters.K: no entry uses it"),
        ({"A": [[1]], "parameters": {"decay": 5}}, "parameters.decay: no entry uses it"),
        ({"A": [["q"]], "parameters": {"q": {"lower": [1, 2], "upper": [3, 4]}}}, "several intervals"),
        ({"A": [[(flint.arb(1, 0.5), flint.arb(1.25, 0.5))]]}, "too close"),
        ({"A": [[1]], "require": {"decay": "0.9 +- 0.2"}}, "require.decay.*one number"),
        ({"A": [["0·5"]]}, "raised dot"),
        ({"A": [["0.8–1.2"]]}, "range"),
        ({"A": [[sympy.Interval.open(0, 1)]]}, "open"),
        ({"A": np.ma.array([[1.0]], mask=True)}, "masked"),
        ({"A": [[1]], "feedback": "negative"}, "u = -Kx"),
        ({"A": [[1]], "require": {"dampng": 0.5}}, "did you mean 'damping'"),
        ({"A": [[1]], "require": {"damping": 1}}, "require.damping"),
        ({"A": [[1]], "require": {"decay": 1}, "time": "discrete"}, "no meaning in discrete time"),
        ({"A": [[1]], "require": {"damping": 0.5}, "time": "discrete"}, "no meaning in discrete time"),
        ({"A": [[1]], "require": {"coefficients": [[1, 2]]}}, "give 2 entries"),
        ({"A": [[1]], "require": {"box": {"d": [0], "rate": -1}}}, "positive"),
        ({"A": [[1]], "parameters": {"K": [[1, 2]]}}, "move it above"),
    ],
)
def test_bad_input_names_the_place_and_the_cause(given, words):
    with pytest.raises(xi.InputError, match=words):
        xi.Plant(**given)


@pytest.mark.parametrize(
    "entry", ["1/m", "m/m", "1/(m^2 - 2)", "1/(m - 1/3)^2", "1/(1 + 1/(m + 5) - 1.2)", "1/(m - m)"]
)
def test_a_denominator_that_can_vanish_is_bad_input(entry):
    plant = xi.Plant([[entry]], [[1]], parameters={"m": (-1, 2)})
    for question in (xi.bounds, xi.verify, xi.design, xi.margin, xi.controllable, xi.charpoly):
        with pytest.raises(xi.InputError, match=r"A\[1,1\]: a denominator vanishes.*m = "):
            question(plant)


def test_matrices_in_every_form_are_one_plant():
    plain = xi.Plant([[0, 1], [-2, -3]], [[0], [1]], K=[[4, 5]])
    for A in (
        "[0 1; -2 -3]",
        "[0, 1\n-2, -3];",
        "[0 -2; 1 -3]'",
        "[0 1; - 2 -3]",
        np.array([[0.0, 1], [-2, -3]]),
        sympy.Matrix([[0, 1], [-2, -3]]),
        flint.fmpz_mat([[0, 1], [-2, -3]]),
        mpmath.matrix([[0, 1], [-2, -3]]),
    ):
        other = xi.Plant(A, np.array([0, 1]), K="[4 5]")
        assert [r.lo for r in xi.bounds(other)] == [r.lo for r in xi.bounds(plain)] == [1, -2, -2]
    assert (
        xi.Plant({"center": "[10]", "percent": 10})
        == xi.Plant({"Centre": [[10]], "radius": 1})
        == xi.Plant({"lower": 9, "upper": 11})
    )
    assert pickle.loads(pickle.dumps(plain)) == plain


def test_forms_that_are_easily_misread():
    assert xi.det("[0 1; -2 + -4, 3]").interval == xi.Interval(6)
    assert value("2·10³") == (2000, 2000) and value(sympy.Float("0.1", 5)) == (F(1, 10), F(1, 10))
    assert value(sympy.Float("1e-400"))[0] > 0
    assert xi.Polynomial(np.array([[1, 2]])) == xi.Polynomial([1, 2])
    for centre, parts in (
        ("-pi+2j", ["-pi", "+2"]),
        ("-pi", ["-pi", "0"]),
        ("1e-3i", ["0", "1e-3"]),
        ("-1 - i", ["-1", "- 1"]),
    ):
        plant = xi.Plant([[1]], require={"discs": {"center": centre, "radius": 1}})
        assert plant.problem["require"]["discs"][0]["center"] == parts
    wide = xi.Plant([["-pi", "k"], [0, 1]], parameters={"k": 2}).with_percent(10).problem["A"]
    assert xi.Interval(wide[0][0]).contains((-3.45, -2.83)) and wide[0][1] == "k"


def test_sympy_symbols_are_parameters():
    k, m = sympy.symbols("k m", positive=True)
    plant = xi.Plant(sympy.Matrix([[0, 1], [-k / m**2, -1]]), parameters={k: (1, 2), m: (1, 2)})
    assert xi.bounds(plant)[2].interval == xi.Interval("1/4", 2)


@pytest.mark.parametrize("dt", [0, 0.1, True])
@pytest.mark.parametrize("feedback", ["u = Kx", "u = -Kx"])
def test_a_statespace_goes_in_and_comes_out_with_its_time_base_and_sign(dt, feedback):
    system = control.ss([[0, 1], [0.5, 0.25]], [[0], [1]], [[1, 0]], [[0.5]], dt)
    K = control.place(system.A, system.B, [-0.5, -0.25]) * (1 if "-" in feedback else -1)
    result = xi.verify(xi.Plant(system, feedback=feedback).with_percent(1), K)
    closed = result.plant.to_statespace(closed_loop=True)
    assert result.proved and closed.dt == dt and type(closed.dt) is type(dt)
    assert np.allclose(sorted(closed.poles().real), [-0.5, -0.25])
    assert np.array_equal(result.plant.to_statespace().C, system.C) and xi.observable(system).proved
    witness = xi.verify(result.plant, radius=0.4).witness
    assert abs(witness.to_statespace(closed_loop=True).poles()).max() >= 0.4


def test_a_verdict_has_no_truth_value():
    result = xi.verify([[-1]])
    for subject in (result, result.verdict):
        with pytest.raises(TypeError, match=r"\.proved"):
            bool(subject)
    assert result.verdict == "proved" and f"{result.verdict}" == "proved"
    assert pickle.loads(pickle.dumps(xi.verify([[(0, 1)]]))).witness.A[0][0] >= 0
