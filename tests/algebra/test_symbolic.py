import reference
import sympy
from flint import fmpq, fmpq_poly, fmpz_mpoly_ctx
from hypothesis import given, settings
from hypothesis import strategies as st

import exactint as xi
from exactint.checker import Clock
from exactint.checker.algebra.polynomials import _eliminate, determinant
from exactint.checker.problem.regions import Discs, Wedge, hurwitz

entries = st.one_of(
    st.integers(-3, 3), st.sampled_from([0, 0, "1/3", [-1, 2], [1, 2], "p", "p*q", "q^2 - p", "1/q", "p/(q + 1)"])
)


@st.composite
def plants(draw):
    n, m, p = draw(st.integers(1, 3)), draw(st.integers(1, 2)), draw(st.integers(0, 2))
    shapes = {"A": (n, n), "B": (n, m), "K": (m, p or n)} | ({"C": (p, n)} if p else {})
    parts = {key: [[draw(entries) for _ in range(c)] for _ in range(r)] for key, (r, c) in shapes.items()}
    return xi.Plant(
        **parts, parameters={"p": (-1, 1), "q": (1, 2)}, feedback=draw(st.sampled_from(["u = Kx", "u = -Kx"]))
    )


@settings(max_examples=30)
@given(plants())
def test_polynomials_agree_with_sympy(plant):
    parts, box = reference.symbolic(plant.problem)
    found, s = xi.charpoly(plant), sympy.Symbol("s")
    at = {symbol: sympy.Rational(7 + 3 * k, 11 + k * k) for k, symbol in enumerate(box)}
    loop, A, B = (part.xreplace(at) for part in (reference.loop(plant.problem, parts), parts["A"], parts["B"]))
    assert [sympy.sympify(c).xreplace(at) for c in found.coefficients] == loop.charpoly(s).all_coeffs()
    assert [sympy.sympify(c, rational=True).xreplace(at) for c in found.texts()] == loop.charpoly(s).all_coeffs()
    assert found.determinant().xreplace(at) == loop.det()
    assert (found.adjugate_input().xreplace(at) - (s * sympy.eye(A.rows) - A).adjugate() @ B).expand().is_zero_matrix


def test_constants_and_clashing_names_stay_apart():
    found = xi.charpoly(xi.Plant([[(0, 1), "pi"], ["a_1_1*sqrt(2)", "s"]], parameters={"a_1_1": (0, 1), "s": (0, 1)}))
    entry, named, s = sympy.symbols("a_1_1_ a_1_1 s")
    assert found.determinant() == entry * s - sympy.pi * sympy.sqrt(2) * named
    assert found.variable != s and r"\pi" in found.latex()


@given(
    st.integers(1, 5).flatmap(
        lambda n: st.lists(
            st.lists(st.tuples(st.integers(-1, 1), st.integers(-1, 1)), min_size=n, max_size=n), min_size=n, max_size=n
        )
    )
)
def test_elimination_agrees_with_laplace(pairs):
    x = fmpz_mpoly_ctx.get(("t", 1), "lex").gen(0)
    rows = [[a + b * x for a, b in row] for row in pairs]
    assert _eliminate(rows, Clock(60000)) == determinant(rows, Clock(60000))


roots = st.lists(st.tuples(st.integers(-5, 2), st.integers(0, 4)), min_size=1, max_size=4)


def from_roots(pairs, lead=1):
    found = fmpq_poly([lead])
    for x, y in pairs:
        found *= fmpq_poly([x * x + y * y, -2 * x, 1] if y else [-x, 1])
    return found.coeffs()[::-1]


@settings(max_examples=300)
@given(roots, st.sampled_from([1, -3]))
def test_root_location_on_known_roots_with_many_on_the_boundary(pairs, lead):
    c = from_roots(pairs, lead)
    assert hurwitz(c) == all(x < 0 for x, _ in pairs)
    assert Wedge(fmpq(-2)).contains(c) == all(x < -2 for x, _ in pairs)
    for square in (fmpq(9, 25), fmpq(1, 2), fmpq(1, 3)):
        assert Wedge(fmpq(0), square).contains(c) == all(x < 0 and x * x > square * (x * x + y * y) for x, y in pairs)
    for discs in ([(-1, 0, 5)], [(-3, 2, 2), (-3, -2, 2), (1, 0, 1)]):
        inside = all(any((x - a) ** 2 + (y - b) ** 2 < r * r for a, b, r in discs) for x, y in pairs)
        found = Discs(tuple(tuple(map(fmpq, disc)) for disc in discs)).contains(c)
        assert found == inside or (found is None and (-3, 0) in pairs)  # on two circles at once


def test_routh_with_zero_pivots_and_a_zero_leading_coefficient():
    for c in ([1, 1, 2, 2, 3], [1, 0, 1], [1, 2, 0], [0, 1, 1], [0], [1, 1, 1, 1]):
        assert hurwitz([fmpq(x) for x in c]) is False
