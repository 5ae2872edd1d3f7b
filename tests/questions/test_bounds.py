import itertools
import random
from fractions import Fraction as F

import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from proofs import enclosed

import exactint as xi
from exactint.checker import Clock
from exactint.checker.enclosures.affine import Linearisation
from exactint.checker.rules.ranges.quadratics import QuadraticEnclosure
from exactint.model.plant import family_of
from exactint.ranges import coefficients

ends = st.builds(lambda a, e: a * F(10) ** e, st.integers(-3, 3), st.sampled_from([0, 0, 0, -30, 30]))
entries = st.one_of(ends, st.lists(ends, min_size=2, max_size=2).map(sorted))


def spans(found):
    return [(entry.lo, entry.hi) for entry in found]


def dense(n, percent, seed=0):
    draw = random.Random(seed)
    return xi.Plant(
        {"center": [[F(draw.randint(-999, 999), 100) for _ in range(n)] for _ in range(n)], "percent": percent}
    )


@settings(max_examples=30)
@given(st.integers(1, 3).flatmap(lambda n: st.lists(st.lists(entries, min_size=n, max_size=n), min_size=n, max_size=n)))
def test_ranges_agree_with_enumeration(rows):
    plant = xi.Plant(rows)
    found = xi.bounds(plant)
    assert found.exact and spans(found) == reference.vertex_ranges(plant.problem)
    for k, entry in enumerate(found):
        attained = [
            reference.coefficients(plant.problem, reference.assert_member(plant.problem, m))[k] for m in entry.members
        ]
        assert attained == [entry.lo, entry.hi]


def test_output_feedback_with_an_interval_gain():
    plant = xi.Plant(
        [[(0, 1), 1], [-2, (-3, 1)]], [[(1, 2)], [(-1, 1)]], [[(0, 1), (2, 3)]], [[(-2, 5)]], feedback="u = -Kx"
    )
    assert spans(xi.bounds(plant)) == reference.vertex_ranges(plant.problem)


def test_the_published_ranges_of_the_helicopter():
    assert spans(xi.bounds(xi.load("helicopter")))[1:] == [
        (F("0.3228"), F("0.351")),
        (F("0.00135"), F("0.00985")),
        (F("-0.007546"), F("-0.00686")),
    ]


@pytest.mark.parametrize(
    ("entry", "lo", "hi"),
    [
        ("q^2", 0, 4),
        ("q*(1 - q)", -2, F(1, 4)),
        ("(3*q - 1)^2 + r", 1, 27),
        ("1/(1 + q^2)", F(1, 5), 1),
        ("q/r", -1, 2),
        ("r + 2/(r + 0.5)", F(7, 3), F(14, 5)),
    ],
)
def test_extremes_inside_the_box_are_exact_where_rational(entry, lo, hi):
    found = xi.bounds(xi.Polynomial([entry], parameters={"q": (-1, 2), "r": (1, 2)}))[0]
    assert found.exact and (found.lo, found.hi) == (lo, hi)


def test_an_irrational_extreme_gets_outer_and_inner_bounds():
    found = xi.bounds(xi.Polynomial(["q - q^3"], parameters={"q": (0, 1)}))[0]
    assert not found.exact and found.lo == found.inner[0] == 0
    assert found.inner[1] ** 2 < F(4, 27) < found.hi**2 and found.hi - found.inner[1] < 1e-8
    assert found.to_dict()["inner"][0] == "0"


@pytest.mark.parametrize("seed", range(6))
def test_enclosures_agree_with_the_expansion(seed, monkeypatch):
    plant = dense(5, [0.1, 1, 3, 10, 30, 100][seed], seed)
    if seed % 2:
        plant = plant.replace(B=["1 ± 1%", 0, "-2 ± 1%", 0, 1], K=[1, "2 ± 1%" if seed == 1 else 2, 0, -1, 3])
    truth = xi.bounds(plant)
    monkeypatch.setattr(coefficients, "QUICK_TERMS", 0)
    monkeypatch.setattr(coefficients, "MOST_TERMS", 20)
    found = xi.bounds(plant, time_limit=1 if seed else 60)  # only the first has to end
    for entry, exact in zip(found, truth, strict=True):
        assert entry.lo <= exact.lo <= entry.inner[0] <= entry.inner[1] <= exact.hi <= entry.hi
    assert found.exact or seed > 0


@pytest.mark.parametrize("seed", range(4))
def test_branching_ends_at_the_ranges_of_the_expansion(seed):
    plant = dense(4, [2, 10, 25, 10][seed], seed)
    plant = plant.replace(B=["1 ± 5%", 0, "-2 ± 5%", 0], K=[1, 2, 0, -1]) if seed == 3 else plant
    assert spans(enclosed(plant)) == spans(xi.bounds(plant))


@pytest.mark.parametrize("seed", range(6))
def test_a_quadratic_enclosure_holds_every_vertex_and_its_fixes_are_right(seed):
    """Nine entries of a 5 x 5 matrix are wide, so that the orders above the second matter."""
    draw = random.Random(seed)
    A = [[draw.randint(-4, 4) for _ in range(5)] for _ in range(5)]
    places = draw.sample([(i, j) for i in range(5) for j in range(5)], 9)
    radii = {place: draw.choice((1, 2, 8)) if seed % 2 else 1 for place in sorted(places)}
    rows = [
        [(x - radii[i, j], x + radii[i, j]) if (i, j) in radii else x for j, x in enumerate(row)]
        for i, row in enumerate(A)
    ]
    family, values = family_of(xi.Plant(rows)), {}
    for signs in itertools.product((-1, 1), repeat=9):
        member = np.array(A)
        member[tuple(zip(*radii, strict=True))] += np.array(signs) * list(radii.values())
        values[signs] = np.rint(np.poly(member).real).astype(int).tolist()
    for k, side in itertools.product(range(1, 6), (-1, 1)):
        enclosure = QuadraticEnclosure(Linearisation(family.spectral, family.box), k, Clock(10_000))
        assert max(side * c[k] for c in values.values()) <= side * enclosure.extreme(side)
        for i in range(9):
            if end := enclosure.best_end(i, side):
                assert all(side * c[k] <= side * values[*s[:i], end, *s[i + 1 :]][k] for s, c in values.items())


def test_a_dense_matrix_of_nine_states_is_exact_by_branching():
    found = xi.det(plant := dense(9, 2))
    assert found.exact and all(
        found.lo <= -reference.coefficients(plant.problem, m)[9] <= found.hi
        for m in reference.members(plant.problem, 4)
    )


def test_a_matrix_too_large_to_expand_is_exact_or_enclosed():
    narrow, wide = dense(10, 0.1), dense(10, 20)
    assert xi.bounds(narrow).exact
    found = xi.bounds(wide, time_limit=3)
    assert not found.exact
    for member in reference.members(wide.problem, 4):
        assert all(r.lo <= c <= r.hi for r, c in zip(found, reference.coefficients(wide.problem, member), strict=True))
    with pytest.raises(xi.UndecidedError, match="too large"):
        xi.charpoly(wide)


def test_a_large_triangular_matrix_is_exact():
    n = 20
    found = xi.bounds(xi.Plant([[(-2, -1) if i == j else (-5, 5) if i < j else 0 for j in range(n)] for i in range(n)]))
    assert found.exact and spans(found)[1::9] == [(20, 40), (184756, 184756 * 2**10), (20, 20 * 2**19)]
    assert "blocks" in str(found.certificate)


@pytest.mark.parametrize("seed", range(4))
def test_products_of_blocks_agree_with_the_expansion(seed, monkeypatch):
    rows = dense(6, [1, 5, 20, 60][seed], seed).problem["A"]
    plant = xi.Plant([[e if j // 2 >= i // 2 else 0 for j, e in enumerate(row)] for i, row in enumerate(rows)])
    truth = xi.bounds(plant)
    monkeypatch.setattr(coefficients, "QUICK_TERMS", 200)
    found = xi.bounds(plant)
    assert spans(found) == spans(truth) and ("blocks" in str(found.certificate) or seed == 3)


def test_det_and_regular():
    found = xi.det([[(1, 2), 0, 0], [0, (3, 4), 0], [1, 1, -1]])
    assert (found.lo, found.hi, found.members[0].A[0][0]) == (-8, -3, 2)
    assert xi.regular([[(1, 2), 0], [5, (3, 4)]]).proved
    (a, b), (c, d) = xi.regular([[(1, 5), 2], [1, 1]]).witness.A
    assert a * d == b * c
    assert xi.regular(dense(12, 0.1)).proved and xi.regular(dense(12, 30)).refuted
