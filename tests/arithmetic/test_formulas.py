import random

import control
import numpy as np
import pytest
import sympy
from sympy.parsing.sympy_parser import convert_xor, implicit_multiplication, parse_expr, standard_transformations

import exactint as xi
from exactint.arithmetic.entries import formula, tidy
from exactint.arithmetic.scope import beside_names

NAMES = dict.fromkeys(("G", "k", "m", "τ", "θ", "f", "R", "L"), (1, 2))


def read(text, *names):
    with beside_names([*NAMES, *names]):
        return formula(text, ("s", "z"))


def loop(plant, **parameters):
    return xi.Loop(plant, parameters=NAMES | parameters)


def value(text):
    return sympy.sympify(text, locals={name: sympy.Symbol(name) for name in NAMES}, rational=True)


@pytest.mark.parametrize(
    ("pasted", "meant"),
    [
        ("1/(2s + 1)", "1/(2*s + 1)"),
        ("k(s+1)/(s(s + 2)(s + 3))", "k*(s+1)/(s*(s+2)*(s+3))"),
        ("1/[s²(s − 1)]", "1/(s**2*(s-1))"),
        ("1/(s^2(s+1)^2 s)", "1/(s**3*(s+1)**2)"),
        ("2e^(-2s)/(s+1)", "2*exp(-2*s)/(s+1)"),
        ("e^{-0.5 s}/s", "exp(-s/2)/s"),
        ("e⁻²ˢ/s", "exp(-2*s)/s"),
        ("e^-s/(s+1)", "exp(-s)/(s+1)"),
        ("2/(10s+1) e^(-2s)", "2*exp(-2*s)/(10*s+1)"),
        ("G(s) = Ge^(−θs)/(τs + 1);", "G*exp(-θ*s)/(τ*s+1)"),
        ("1/(1 + sRL)", "1/(1+s*R*L)"),
        ("1/(ms² + 2 k s + k)", "1/(m*s**2+2*k*s+k)"),
        ("1/(2e-3s + 1)", "1/(s/500+1)"),
        ("1/(47u s + 2×10⁻³)", "1/(47*s/10**6+1/500)"),
        ("2πf/(s + 2 x 10^3)", "2*pi*f/(s+2000)"),
        ("1./(s.^2 + k.*s + 1)", "1/(s**2+k*s+1)"),
        ("1/(s² + √2 s + k√3)", "1/(s**2+sqrt(2)*s+k*sqrt(3))"),
        ("sin(30°)/(s + cosd(60) + ln(2))", "(1/2)/(s+1/2+log(2))"),
        ("1/(s + √1e-2)", "1/(s+1/10)"),
        ("1/(𝑠 + 2⋅𝑘)", "1/(s+2*k)"),
        ("\n   2 s + 1\n -----------\n s^2 + 3 s + 3\n", "(2*s+1)/(s**2+3*s+3)"),
        ("G =\n\n              2\n  exp(-3*s) * -----\n              s + 1", "2*exp(-3*s)/(s+1)"),
    ],
)
def test_pasted_formulas_mean_what_they_show(pasted, meant):
    model = loop(pasted)
    assert sympy.cancel(value(model.problem["plant"]) - value(meant)) == 0
    assert model.replace() == model


@pytest.mark.parametrize(
    ("pasted", "words"),
    [
        ("1/2s", r"/\(2\*s\) or /2\*s"),
        ("G/(s+1)(s+2)", "under the /"),
        ("1/-s^2(s+1)", "under the /"),
        ("1/τs", "under the /"),
        ("e^-2s/(s+1)", r"exp\(-2\*s\) or exp\(-2\)\*s"),
        ("e^-2*s/(s+1)", "two places"),
        ("1e^-3/s", r"1e-3 or 1\*exp\(-3\)"),
        ("2e−3s/(10s + 1)", r"2e-3\*s or 2\*exp\(-3\*s\)"),
        ("e^2/s", "missing parameter"),
        ("e^(-s)^2/s", "chain"),
        ("1/s.^2.^3", "chain"),
        ("1/(s+1)2", "factor or a power"),
        ("1/(s2 + 1)", r"s\^2"),
        ("1/(s + 1 000)", "without spaces"),
        ("1/(s + 1.23(4))", "its error"),
        ("G(s)/(s+1)", "a function"),
        ("tanh(k)/s", "not a function"),
        ("1/(5ms + 1)", "SI prefix"),
        ("2k/s", "SI prefix"),
        ("1/(47uF s + 1)", "units"),
        ("1/(s + km)", r"k\*m"),
        ("1/(s + 2j)", "complex"),
        ("1/(s + √2k)", "root may end"),
        ("sin²(k)/s", "brackets"),
        ("[1 -2]", "vector"),
        ("s + 1\ns^2 + 1", "fraction bar"),
        ("s + 1 ----- s^2 + 1", "fraction bar"),
        ("1/(s + 1)\n-\n2/(s + 2)", "minus sign or a fraction bar"),
        ("z\n−\nk", "minus sign or a fraction bar"),
        ("1\n- - -\ns + 1", "fraction bar"),
        ("2\n-- + 1\ns", "fraction bar"),
        (r"\frac{1}{s}", "LaTeX"),
        ("1/(2s(s+1)", r"'\)' is missing"),
    ],
)
def test_two_readings_are_refused(pasted, words):
    with pytest.raises(xi.InputError, match=words):
        loop(pasted)


@pytest.mark.parametrize(
    ("pasted", "name", "words"),
    [
        ("e^(-2s)/s", "e", "e is a parameter"),
        ("1/(2e-3s + 1)", "e", r"2e-3\*s or 2\*e-3\*s"),
        ("1/(RLs + 1)", "RL", r"R\*L\*s or RL\*s"),
        ("1/(2s + 1)", "s", "also a parameter"),
    ],
)
def test_a_parameter_can_make_a_second_reading(pasted, name, words):
    loop(pasted)
    with pytest.raises(xi.InputError, match=words):
        loop(pasted, **{name: (1, 2)})


@pytest.mark.parametrize("entry", ["e^2", "2e-3", "e**-1*s", "2.*s", "s^2^3", "ks", "1/2*s", "- --s", "deg*ln", "pif"])
def test_what_the_grammar_reads_is_left_alone(entry):
    names = dict.fromkeys(("e", "s", "k", "ks", "deg", "ln", "f", "pif"), (1, 2))
    assert xi.Plant([[entry]], parameters=names).problem["A"] == [[entry]]


def test_products_agree_with_sympy():
    draw, agreed = random.Random(0), 0

    def product(depth):
        factors = [draw.choice(["s", "f", "s^2", f"({total(depth - 1)})" if depth else "s"]) for _ in range(2)]
        return draw.choice(["", "2", "0.5 ", "3*"]) + draw.choice([" ", " ", "*", "/"]).join(factors)

    def total(depth):
        return draw.choice([" + ", " - ", " / "]).join([product(depth), product(0)])

    for text in (total(1) for _ in range(60)):
        try:
            ours = read(text)
        except xi.InputError as error:
            assert "under the /" in str(error) and "/" in text
            continue
        rules = (*standard_transformations, convert_xor, implicit_multiplication)
        point = {"s": sympy.Rational(7, 3), "f": sympy.Rational(5, 11)}
        theirs = parse_expr(text, {name: sympy.Symbol(name) for name in point}, rules).subs(point)
        assert float(value(ours).subs(point)) == pytest.approx(float(theirs))
        agreed += 1
    assert agreed > 20


def test_degrees():
    plant = xi.Plant([["-sin(a)"]], parameters={"a": "45° ± 15 deg"})
    found = xi.bounds(plant)
    assert (float(found[1].lo), float(found[1].hi)) == pytest.approx((0.5, 0.75**0.5), abs=1e-3)
    assert "45° is read in radians, as 45*pi/180." in found.warnings
    for given in ("45°", "45º", "45 degrees", "40° + 5°"):
        assert value(xi.Loop("1/s", "1", require={"phase_margin": given}).problem["require"]["phase_margin"]) == 45
    assert xi.Plant([[-1]], require={"damping": "cos(45°)"}).problem["require"] == {"damping": "cos((45*pi/180))"}
    for keys, words in (
        ({"require": {"damping": "45°"}}, "not an angle"),
        ({"require": {"phase_margin": "0.7 rad"}}, "in degrees"),
        ({"parameters": {"a": "30 ± 5°"}}, "after both"),
        ({"parameters": {"a": [-10, "20°"]}}, "after both"),
        ({"parameters": {"a": "20 °C"}}, "temperature"),
        ({"parameters": {"a": "5 m", "m": 2}}, "unit or the parameter"),
        ({"delay": "10 ± 2 ms"}, "after both"),
        ({"delay": "1/2 ms"}, "last number alone"),
        ({"delay": [1, "2000 ms"]}, "after both"),
    ):
        with pytest.raises(xi.InputError, match=words):
            xi.Loop("1/s", "1", **keys)


def test_times_may_carry_their_unit():
    model = xi.Loop("1/s", "1", delay="10 ms ± 20%", require={"delay_margin": "5ms"})
    assert (model.problem["delay"], model.problem["require"]) == (["0.008", "0.012"], {"delay_margin": "0.005"})
    assert xi.Loop("1/s", "1", delay=[0, "2e-3s"]).problem["delay"] == ["0", "0.002"]
    assert xi.Loop("1/s", "1", sample_time="100 µs").problem["sample_time"] == "0.0001"


@pytest.mark.parametrize(
    ("plant", "parameters", "words"),
    [
        ("1/(Ts + 1)", {"T": (1, 2)}, "read as T*s"),
        ("1/(s + Ts + T)", {"T": (1, 2), "Ts": 1}, "write T*s"),
        ("1/(s + 2^3^2)", {}, "a^(b^c)"),
        ("1/(s + sin(45))", {}, "radians"),
        ("  1\n  -\n  s", {}, "1/s, and not 1 - s"),
        ("1 + 2\n/\n(s + 2)", {}, "only the factors beside it"),
        ("1/(s^2 + s + 800 N/m)", {"N": 1, "m": 2}, "800*N/m"),
        ("1/(s^2 + 40 N s/m + 1)", {"N": 1, "m": 2}, "40*N*s/m"),
        ("exp(-2*s)*10*exp(2*s)/(s + 1)", {}, "prediction"),
        ("exp(-2*s)/(s + 1)/exp(-2*s)", {}, "prediction"),
        ({"num": [1], "den": [1, "0.8-1.2"]}, {}, "plant.den[2]"),
        (([np.array([1, 2])], [1, 1]), {}, "one interval"),
        (([[[1, 2]]], [1, 1]), {}, "one interval"),
        ("1/(s + 2 + sin(a))", {"a": (30, 60)}, "radians"),
    ],
)
def test_a_chosen_reading_is_told(plant, parameters, words):
    (warning,) = xi.verify(xi.Loop(plant, parameters=parameters)).warnings
    assert words in warning


@pytest.mark.parametrize(("pasted", "meant"), [("1/(s + 1)ⁿ", "1/(s + 1)^n"), ("2ⁿ⁺¹/sⁿ", "2^(n + 1)/s^n")])
def test_a_raised_letter_is_a_power_and_no_factor(pasted, meant):
    assert tidy(pasted).replace(" ", "").replace("(n)", "n") == meant.replace(" ", "")


@pytest.mark.parametrize(
    ("pasted", "words"), [("2⁽ᵃ⁺¹⁾", "raised bracket"), ("47 ± 5u", "after both"), ("cos(90 - 30°)", "after both")]
)
def test_a_mark_whose_reach_is_unclear_is_refused(pasted, words):
    with pytest.raises(xi.InputError, match=words):
        xi.Plant([[pasted]], parameters={"a": 3})


UNITS = dict.fromkeys(("N", "m", "s", "g", "L", "E", "k2"), 2)


def readings(entry):
    found = xi.bounds(xi.Plant([["x"]], parameters=UNITS | {"x": entry}))
    return [warning for warning in found.warnings if "no entry uses" not in warning]


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        *((entry, "800*N/m") for entry in ("800 N/m", "800N/m", "-800 N/m", "0.8k N/m", "1 + 2*(800 N/m)")),
        *((entry, "a unit") for entry in ("8 (N/m)", "8×10² N/m", "40 N·s/m", "9.81 m/s²", "9 m s⁻²", "5 m^2", "5 L")),
        ("1.5 E-3", "1.5*E-3"),
        ("2k2", "2*k2"),
        ("10 -+ 1", "one number 9"),
        ("-5--3", "one number -2"),
        ("10 ± 1 + 5", "as the radius"),
        ("1.5 ± 0.1 × 10³", "as the radius"),
        ("√1 - g²", "takes only 1"),
        ("√g/L", "takes only g"),
    ],
)
def test_an_entry_with_two_readings_says_so(entry, words):
    (warning,) = readings(entry)
    assert words in warning


@pytest.mark.parametrize("entry", ["800*N/m", "2L", "g² m", "(g + 1) m", "√2/2", "1 ± 1e-3", "1 ± (1 + 2)", "3 -\n2"])
def test_an_entry_with_one_reading_says_nothing(entry):
    assert readings(entry) == []


@pytest.mark.parametrize("plant", ["10 m/s", "1/(2 m s^2 + m s + 1)", "1/(s + 1)\n- 2/(s + 2)"])
def test_a_usual_formula_is_no_quantity(plant):
    assert xi.verify(xi.Loop(plant, parameters={"m": 1} if "m" in plant else {})).warnings == []


def test_readings_that_are_not_shown_are_counted():
    plant = xi.Polynomial([f"{k} N/m" for k in range(1, 9)], parameters={"N": 1, "m": 1})
    assert "3 more texts" in xi.verify(plant).warnings[-1]


@pytest.mark.parametrize("bar", ["-", "--", "---"])
def test_dashes_between_lines_are_no_subtraction(bar):
    with pytest.raises(xi.InputError, match="fraction bar"):
        readings(f"1\n{bar}\n2")


def test_tables_with_two_readings():
    for B, words in (("[[1, 2],\n [3, 4]]", "column of intervals"), ("[1 000; 2 1]", "two entries")):
        assert words in xi.verify(xi.Plant(-np.eye(2), B)).warnings[0]
    lead = control.tf([1, 2], [1, 3])
    assert xi.Loop(control.tfdata(lead)).problem == xi.Loop(lead).problem
