import itertools
import math

import mpmath
import numpy as np
import pytest
from flint import arb, fmpq
from scipy.linalg import expm

from exactint.checker import Clock
from exactint.checker.meaning.family import Family
from exactint.checker.meaning.jets import Cell, controls_of, exponents
from exactint.checker.meaning.numbers import precise
from exactint.checker.meaning.sampling import Held

PLACES = list(itertools.product((-1, -0.5, 0.25, 1), repeat=2))


def at(jet, place):
    return sum((c * math.prod(map(pow, place, exponents(m, 2))) for m, c in jet.terms.items()), arb(0))


def member(place, inverted):
    a, b = 1.25 + 0.25 * place[0], 2.5 + 0.5 * place[1]
    return 1 / (5 / 6 - place[0] / 6) if inverted else a, b


@pytest.mark.parametrize("inverted", [[], [0]])
@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize(
    "formula", ["a/b + b/a", "sqrt(a*b)", "exp(-a*b)*log(b)", "sin(3*a)/(2 + cos(b))", "1/(a*b)^2"]
)
def test_a_jet_holds_its_function_and_its_controls_hold_the_jet(formula, order, inverted):
    family = Family({"A": [[formula]], "parameters": {"a": ["1", "1.5"], "b": ["2", "3"]}})
    with precise():
        jet = Cell(family, family.box, order, Clock(9999), inverted).jet(family.matrices["A"][0][0])
        controls = controls_of([jet.terms], 2)[0].entries()
        for place in PLACES:
            a, b = member(place, inverted)
            truth = float(eval(formula.replace("^", "**"), vars(mpmath) | {"a": a, "b": b}))
            assert at(jet, place).overlaps(arb(truth, 1e-12))
            assert (
                min(float(c.lower()) for c in controls) - 1e-12
                <= truth
                <= max(float(c.upper()) for c in controls) + 1e-12
            )


@pytest.mark.parametrize("order", [1, 3])
def test_a_held_plant_holds_scipys_exponential(order):
    keys = {"A": [["-a", "b"], ["-b", "-1/a"]], "B": [["1"], ["b"]], "K": [["0", "0"]], "sample_time": "0.5"}
    family = Family(keys | {"delay": "0.7", "parameters": {"a": ["1", "1.5"], "b": ["2", "3"]}})
    with precise():
        held = Held(family.loop_parts, Cell(family, family.box, order, Clock(9999)))
        assert held.lag == 2 and at(held.flow[0][0], (0, 0)).rad() < fmpq(1, 5**order)
        for place, i in itertools.product(PLACES, (0, 1)):
            a, b = member(place, False)
            M = np.array([[-a, b, 1], [-b, -1 / a, b], [0, 0, 0]])
            truths = [*(expm(M / 2) - np.eye(3))[i], expm(0.3 * M)[i, 2]]
            for jet, truth in zip([*held.flow[i], *held.push[i], *held.fresh[i]], truths, strict=True):
                assert at(jet, place).overlaps(arb(truth, 1e-12))
