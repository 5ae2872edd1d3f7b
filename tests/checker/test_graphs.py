"""Each operation on graphs is an identity, and a ratio says what its inequality says. SymPy and mpmath judge."""

import random

import mpmath
import pytest
import sympy
from flint import fmpq, fmpq_mpoly_ctx
from graph_values import Values, real

from exactint.checker import Clock, Invalid
from exactint.checker.enclosures.graphs import NOTHING, UNITY, Graph, J, Leaf, Term, over, power, times
from exactint.checker.enclosures.inequalities import Inequality, as_ratio
from exactint.checker.enclosures.nesting import Nesting

SYMBOLS = sympy.symbols("a b c")


@pytest.fixture(autouse=True)
def precision():
    with mpmath.workdps(40):
        yield


def close(first, second):
    return abs(first - second) <= 1e-25 * (1 + abs(second))


def random_point(draw):
    return {axis: mpmath.mpc(draw.uniform(-2, 2), draw.uniform(-2, 2)) for axis in range(3)}


def random_formulas(draw, graph, count, divides=True):
    """Terms with their functions of a point. Each is made of earlier ones, so that parts recur and cancel."""
    found = [(graph.term(Leaf(k)), lambda at, k=k: at[k]) for k in range(3)]
    found += [(J, lambda at: mpmath.j), (Term(fmpq(-3, 2)), lambda at: mpmath.mpf(-1.5))]
    for _ in range(count):
        (a, f), (b, g), step = draw.choice(found[-4:]), draw.choice(found), draw.choice("++--**/^")
        if step == "/" and divides and b != NOTHING:
            found.append((over(a, b), lambda at, f=f, g=g: f(at) / g(at)))
        elif step == "^":
            found.append((power(b, 3), lambda at, g=g: g(at) ** 3))
        elif step == "*":
            found.append((times(a, b), lambda at, f=f, g=g: f(at) * g(at)))
        else:
            sign = 1 if step == "+" else -1
            found.append((graph.total([a, times(sign, b)]), lambda at, f=f, g=g, sign=sign: f(at) + sign * g(at)))
    return found[-4:]


def test_sums_products_and_quotients_keep_their_values():
    for draw in map(random.Random, range(100)):
        formulas, at = random_formulas(draw, graph := Graph(), 10), random_point(draw)
        assert all(close(Values(graph, at)(term), formula(at)) for term, formula in formulas)


def test_what_is_written_twice_cancels_exactly():
    graph = Graph()
    a, b = (graph.term(Leaf(k)) for k in range(2))
    assert over(graph.total([times(2, a), times(2, b)]), graph.total([b, a])) == Term(fmpq(2))
    assert graph.total([graph.total([a, b]), times(-1, b)]) == a
    assert over(graph.applied("sin", a, origin=1), graph.applied("sin", a, origin=2)) != UNITY
    with pytest.raises(Invalid, match="divides by 0"):
        over(a, graph.total([b, times(-1, b)]))


def test_substituted():
    for draw in map(random.Random, range(50)):
        formulas, at = random_formulas(draw, graph := Graph(), 8), random_point(draw)
        inner = graph.total([over(graph.term(Leaf(0)), graph.term(Leaf(1))), Term(fmpq(7))])
        terms = graph.substituted([term for term, _ in formulas], {graph.number(Leaf(0)): inner})
        for term, (_, formula) in zip(terms, formulas, strict=True):
            assert close(Values(graph, at)(term), formula(at | {0: at[0] / at[1] + 7}))


def test_collected():
    for draw in map(random.Random, range(50)):
        (term, formula), at = random_formulas(draw, graph := Graph(), 7, divides=False)[-1], random_point(draw)
        parts = graph.collected(term, [graph.number(Leaf(2)), graph.number(Leaf(0))])
        values = Values(graph, {1: at[1]})  # the letters are gone from the coefficients
        assert close(sum(values(part) * at[2] ** i * at[0] ** j for (i, j), part in parts.items()), formula(at))
    with pytest.raises(Invalid, match="no polynomial"):
        graph.collected(power(graph.term(Leaf(0)), -1), [graph.number(Leaf(0))])


def test_norm():
    for draw in map(random.Random, range(50)):
        formulas, at = random_formulas(draw, graph := Graph(), 6), random_point(draw)
        weights = [fmpq(draw.randint(1, 9), 4) for _ in formulas]
        if all(term != NOTHING for term, _ in formulas):
            squares = sum(real(w) * abs(formula(at)) ** 2 for w, (_, formula) in zip(weights, formulas, strict=True))
            assert close(abs(Values(graph, at)(graph.norm([term for term, _ in formulas], weights))) ** 2, squares)


@pytest.mark.parametrize("seed", range(10))
def test_a_nested_determinant_is_the_determinant(seed):
    draw, (a, b, c), graph = random.Random(seed), SYMBOLS, Graph()
    entries = [0, 0, 1, -2, a, b, c, a * b, a - c, b / 3 + 1]
    determinant = sympy.Matrix(3, 3, lambda *_: draw.choice(entries)).det("berkowitz") * (a + 2 * b) ** 2
    terms = {powers: fmpq(x.p, x.q) for powers, x in sympy.Poly(determinant, *SYMBOLS).terms()}
    nesting = Nesting(graph, [(k, graph.term(Leaf(k))) for k in draw.sample(range(3), 3)], Clock(60_000))
    term, at = (
        nesting.term(fmpq_mpoly_ctx.get(("a", "b", "c")).from_dict(terms)),
        [draw.randint(-99, 99) for _ in "abc"],
    )
    assert close(
        Values(graph, dict(enumerate(at)))(term), mpmath.mpmathify(determinant.subs(zip(SYMBOLS, at, strict=True)))
    )


def test_a_ratio_is_outside_its_disc_just_where_the_inequality_holds():
    answers = []
    for draw in map(random.Random, range(300)):
        graph, (p, q) = Graph(), (fmpq(draw.randint(-5, 5), 4) for _ in range(2))
        a, b = (times(draw.choice([-2, 1, 3]), graph.term(Leaf(k)), graph.term(Leaf(2))) for k in range(2))
        ratio = as_ratio(Inequality([[[a, b]]], [[[times(a, p), times(b, q)]]]))
        assert (ratio is not None) == (abs(p) < 1 and abs(q) < 1)
        for values in (Values(graph, random_point(draw)) for _ in range(5 if ratio else 0)):
            answers.append(abs(values(a) + values(b)) > abs(real(p) * values(a) + real(q) * values(b)))
            assert answers[-1] == (abs(values(ratio.quotient) - 1) > real(ratio.radius))
            assert ratio.radius < 1 and ratio.common == graph.term(Leaf(2))
    assert min(answers.count(True), answers.count(False)) > 50


def test_no_other_inequality_is_a_ratio():
    graph = Graph()
    a, b, c = (graph.term(Leaf(k)) for k in range(3))
    others = [
        Inequality([[[a, b]]], [[[c]]]),
        Inequality([[[a, b]]], perturbations=[times(a, fmpq(1, 2))]),
        Inequality([[[a, b, c]]]),
        Inequality([[[a, NOTHING]]]),
        Inequality([[[a, times(2, a)]]]),
        Inequality([[[a, b]]], [[[times(a, fmpq(1, 2))], [times(b, fmpq(1, 2))]]]),
    ]
    assert as_ratio(Inequality([[[a, b]]])) and [as_ratio(way) for way in others] == [None] * len(others)
