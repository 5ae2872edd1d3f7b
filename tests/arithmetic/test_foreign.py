"""Values of other libraries keep their value on the way in, or are refused."""

import pickle
from contextlib import suppress
from fractions import Fraction as F

import control
import mpmath
import numpy as np
import pytest
import scipy.io
import scipy.signal
import sympy

import exactint as xi


def value(entry, **options):
    found = xi.bounds(xi.Polynomial([entry], **options))[0]
    return found.lo, found.hi


def test_a_logarithm_keeps_its_base():
    lo, hi = value(sympy.log(8, 2, evaluate=False))
    assert lo <= 3 <= hi < lo + F(1, 10**30)


@pytest.mark.parametrize("digits", [1, 2, 3, 8, 15, 30])
@pytest.mark.parametrize("number", [F(9004, 10000), F(1, 3), F(-12345, 7), F(1, 4)])
def test_a_sympy_float_is_read_within_its_own_precision(number, digits):
    given = sympy.Rational(number).evalf(digits)
    assert sympy.Float(sympy.Rational(value(given)[0]), precision=given._prec) == given
    assert value(given, floats="binary")[0] == F(*sympy.Rational(given).as_numer_denom())


@pytest.mark.parametrize("kind", [np.float16, np.float32, np.float64, np.longdouble])
def test_print_options_change_nothing(kind):
    number = kind(1) - np.finfo(kind).eps
    with np.printoptions(legacy="1.13", precision=2):
        decimal, binary = value(number)[0], value(number, floats="binary")[0]
    assert binary == F(*number.as_integer_ratio()) and abs(decimal - binary) < (1 - binary) / 2


def test_a_float_is_not_read_through_its_str():
    class Rounded(float):
        __str__ = __repr__ = lambda self: "1.0"

    assert value(Rounded(0.25)) == (F(1, 4),) * 2


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2^3^2", 64),
        ("100-2^3^2", 36),
        ("(1+1)^(1+2)^2", 64),
        ("2^(2^1^3)", 256),
        ("2^3^-1", F(1, 8)),
        ("2^3*2^2", 32),
        ("1e+1^2^3", 10**6),
        ("-sqrt(4)^2^2^2", -256),
    ],
)
def test_matlab_reads_powers_from_the_left(text, expected):
    assert value(xi.Plant(f"[{text}]").problem["A"][0][0]) == (expected, expected)


x, positive = sympy.Symbol("x"), sympy.Symbol("x", positive=True)


@pytest.mark.parametrize(
    ("A", "words"),
    [
        ([[sympy.Symbol("pi") - 4]], "named pi"),
        ([[sympy.Symbol("π") - 4]], "named pi"),
        ([[x - positive]], "two different symbols"),
        ([[sympy.Function("log")(8)]], "not understood"),
        ([[sympy.Symbol("x²")]], "no usable name"),
        ([[mpmath.pi]], "no fixed value"),
        ([[np.timedelta64(3, "ms")]], "no exact value"),
        ("[2^-3^2]", "add brackets"),
        (np.dstack([-2 * np.eye(2), -np.eye(2)]), "stack of models"),
        ({"center": -np.ones((2, 2, 2)), "percent": 1}, "stack of models"),
    ],
)
def test_what_is_not_understood_is_refused(A, words):
    with pytest.raises(xi.InputError, match=words):
        xi.Plant(A, parameters={x: (1, 2)})


@pytest.mark.parametrize(
    "save", [lambda path, A: scipy.io.savemat(path, {"A": A}, appendmat=False), lambda path, A: np.savez(path, A=A)]
)
def test_files_of_arrays(save, tmp_path, mat_files_here):
    save(path := tmp_path / "p.npz", -np.ones((2, 2, 2)))
    with pytest.raises(xi.InputError, match="stack of models"):
        xi.load(path)
    save(path, np.array([[0.1]], np.float32))
    assert xi.load(path).problem["A"] == [["0.1"]]
    assert F(xi.load(path, floats="binary").problem["A"][0][0]) == F(float(np.float32(0.1)))


def test_a_feedthrough_is_never_dropped():
    plant = xi.Plant(control.ss(1, 1, 1, 1), feedback="u = -Kx")
    with suppress(xi.InputError):
        assert xi.verify(plant.replace(C=[[1]], K=[[2]])).refuted  # its pole is at 1/3
    assert xi.observable(plant).proved


def test_symbols_come_back_as_they_were_given():
    found = xi.charpoly(xi.Plant([[-positive]], parameters={positive: (1, 2)}).replace(B=[[1]]))
    assert found.determinant() == -positive == pickle.loads(pickle.dumps(found)).determinant()


def test_both_readings_of_a_filter():
    stored = scipy.signal.gammatone(150, "iir", fs=44100)[1]
    for given in (stored, stored.tolist()):
        result = xi.verify(xi.Polynomial([1], time="discrete").replace(polynomial=given))
        assert result.proved and "is refuted" in result.warnings[0]
    assert "is refuted" in xi.margin(xi.Polynomial(stored, time="discrete")).warnings[0]
    binary = xi.verify(xi.Polynomial(stored, time="discrete", floats="binary"))
    assert binary.refuted and not binary.warnings


def test_floats_that_read_alike_give_no_warning():
    plant = xi.Plant(np.array([[0.1, 1], [-0.3, -0.7]]), [0, 0.1]).with_percent(1.1)
    for result in (
        xi.verify(plant),
        xi.verify(plant, [100.1, 0]),
        xi.controllable(plant),
        xi.design(plant),
        xi.margin(plant),
    ):
        assert not result.undecided and not any("Floats" in warning for warning in result.warnings)


def test_a_rank_that_turns_on_the_reading():
    result = xi.regular([[0.1, 0.3], [1, 3]])
    assert result.refuted and "is proved" in result.warnings[0]
