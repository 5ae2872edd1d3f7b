"""The typed keywords are the checker's keys, and each form of input that the types name is taken.

`mypy --check-untyped-defs` on this file holds the types to the same calls.
"""

import inspect
import pydoc
import typing
from decimal import Decimal
from fractions import Fraction

import control
import flint
import mpmath
import numpy as np
import pytest
import scipy.signal
import sympy

import exactint as xi
from exactint.checker.problem.requirements import CLAIMS
from exactint.model.keywords import DesignKeywords, RequirementKeywords
from exactint.model.reading.sections import DESIGN_KEYS

QUESTIONS = [xi.verify, xi.margin, xi.design, xi.tuning_map]


def test_the_typed_keys_are_those_that_are_read():
    assert tuple(RequirementKeywords.__annotations__) == CLAIMS
    assert set(DesignKeywords.__annotations__) == set(DESIGN_KEYS)
    in_design, in_table = map(typing.get_type_hints, (xi.design, DesignKeywords))
    assert {key: in_design[key] for key in in_table} == in_table


@pytest.mark.parametrize("question", QUESTIONS)
def test_help_names_every_requirement(question):
    parameters = inspect.signature(question).parameters
    assert {(parameters[key].kind, parameters[key].default) for key in CLAIMS} == {
        (inspect.Parameter.KEYWORD_ONLY, None)
    }
    assert "decay: 'NumberLike | None' = None" in pydoc.plain(pydoc.render_doc(question))


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_misspelt_keyword_gets_a_suggestion(question):
    with pytest.raises((TypeError, xi.InputError), match="did you mean 'phase_margin'"):
        question(xi.Loop("1/(s + 1)", "1"), phase_margn=30)


def test_each_form_of_a_number_and_an_interval():
    half = xi.Interval("1/2")
    assert half == xi.Interval(0.5) == xi.Interval(Fraction(1, 2)) == xi.Interval(Decimal("0.5"))
    assert half == xi.Interval(np.float32(0.5)) == xi.Interval(flint.fmpq(1, 2)) == xi.Interval(flint.arb(0.5))
    assert half == xi.Interval(sympy.Rational(1, 2)) == xi.Interval(mpmath.mpf(0.5))
    span, mixed = xi.Interval(np.int64(1), flint.fmpz(2)), [1, "2"]
    assert span == xi.Interval((1, "2")) == xi.Interval(mixed) == xi.Interval(np.array([1, 2])) == xi.Interval(span)
    assert span == xi.Interval(sympy.Interval(1, 2)) == xi.Interval("1.5 ± 0.5") == xi.Interval(*span.as_entry())
    matrix = xi.IntervalMatrix([[span]])
    assert (span * matrix)[0, 0] == (matrix @ np.array([[1]]) * (1, 2))[0][0] == xi.Interval(1, 4)


def test_each_form_of_a_matrix():
    mixed, ends = [[0, 1], ["-2", (-3, -3)]], {"center": np.array([[0, 1], [-2, -3]]), "radius": 0}
    plants = [
        xi.Plant(mixed),
        xi.Plant(ends),
        xi.Plant({"lower": mixed, "upper": "[0 1; -2 -3]"}),
        xi.Plant(((0, 1.0), (Fraction(-2), "-3"))),
        xi.Plant(np.array([[0, 1], [-2, -3]])),
        xi.Plant(sympy.Matrix([[0, 1], [-2, -3]])),
        xi.Plant(flint.fmpq_mat([[0, 1], [-2, -3]])),
        xi.Plant(xi.IntervalMatrix(mixed)),
    ]
    assert {(xi.det(plant).lo, xi.det(plant).hi) for plant in plants} == {(2, 2)}


def test_each_form_of_a_loop_and_its_requirements():
    k, s = sympy.symbols("k s")
    parameters, mask = {"k": (1, 2), "tau": "1 ± 5%"}, {"of": "S", "below": 3, "band": (0, "inf")}
    loops = [
        xi.Loop("k/(tau*s + 1)", 1, parameters=parameters, require={"magnitude": [{"of": "T", "below": "6 dB"}]}),
        xi.Loop(k / (s + 1), ([1], [1]), parameters={k: {"range": (1, 2), "nominal": 1}}),
        xi.Loop(([(1, 2)], np.array([1, 1])), {"num": [1], "den": [1]}, delay=(0, "1 ms")),
        xi.Loop(control.tf([1], [1, 1]), scipy.signal.lti([1], [1, 9])),
        xi.Loop(xi.Plant([[-1]], [1], [1]), "1"),
    ]
    for loop in loops:
        assert xi.verify(loop, phase_margin={"u": 30}, gain_margin="3 dB", magnitude=mask, decay=None).proved
    assert xi.verify([[(-2, -1)]], discs=[{"center": -2 + 0j, "radius": np.float64(1.5)}]).proved
    assert xi.verify({"A": [[-1]]}, coefficients=xi.Polynomial([1, (0, 2)]), box={"d": [1], "rate": -0.5}).proved
