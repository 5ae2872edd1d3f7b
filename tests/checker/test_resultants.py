import random

import pytest
import sympy
from flint import fmpz_mpoly_ctx

import exactint as xi
from exactint.checker import Clock
from exactint.checker.algebra.polynomials import at_centre
from exactint.checker.problem.cells.expansion import Expansion
from exactint.checker.problem.family import Family
from exactint.checker.rules.poles import resultants

TAYLOR = [[["taylor"]]]  # a tree for the one factor


@pytest.mark.parametrize("most_work", [0, resultants.MOST_WORK])
@pytest.mark.parametrize("degree", range(2, 12))
def test_the_determinant_and_flint_both_give_sympys_resultant(degree, most_work, monkeypatch):
    monkeypatch.setattr(resultants, "MOST_WORK", most_work)
    draw, (q, s) = random.Random(degree), sympy.symbols("q s")
    coefficients = [draw.randint(1, 9) + draw.randint(0, 3) * q for _ in range(degree + 1)]
    family = Family({"polynomial": list(map(str, coefficients)), "parameters": {"q": [0, 1]}})
    raw = Expansion(family, family.box, Clock(60_000), centred=False)
    found = resultants.factor_guardians(raw, raw.characteristic)[1]
    truth = sympy.resultant(*(sympy.Poly(coefficients[k::2], s).as_expr() for k in (0, 1)), s)
    assert sum(int(c) * q ** int(powers[0]) for powers, c in found.terms()) in (truth.expand(), (-truth).expand())


@pytest.mark.parametrize(
    ("polynomial", "trees"), [(["q"], [TAYLOR, TAYLOR]), ([1, "q"], [[], TAYLOR]), ([1, "q", 1], [[], [], TAYLOR])]
)
def test_format_1_has_no_determinant_below_degree_2(polynomial, trees):
    def valid(lo, trees):
        problem = {"polynomial": polynomial, "parameters": {"q": [lo, 2]}}
        evidence = {"denominators": [], "claims": {"stability": ["hurwitz", [1], trees]}}
        statement = {"kind": "verify", "verdict": "proved"}
        return xi.check({"format": 1, "problem": problem, "statement": statement, "evidence": evidence}).valid

    assert valid(1, trees) and not valid(0, trees) and not valid(1, [*trees, []]) and not valid(1, trees[:-1])


def test_the_constant_term_is_the_value_at_zero():
    x, y = fmpz_mpoly_ctx.get(("t", 2), "lex").gens()
    for poly in (x * 0, x * 0 - 7, x + y, 3 * x * y**2 - y + 5, y**3):
        assert at_centre(poly) == poly(0, 0)
