import itertools
import random
from fractions import Fraction as F

import numpy as np
import pytest
from flint import arb, fmpq, fmpq_mat
from hypothesis import given, settings
from hypothesis import strategies as st

import exactint as xi
from exactint.lp.linear import solve_sparse
from exactint.lp.rows import dot
from exactint.lp.simplex import solve
from exactint.model.budget import Budget

small = st.integers(-2, 2).map(fmpq)
wild = st.builds(lambda a, e, b: a * fmpq(10) ** e + b, small, st.sampled_from([-400, -30, -9, 0, 15, 30]), small)


@st.composite
def programs(draw):
    n, number = draw(st.integers(1, 5)), draw(st.sampled_from([small, wild]))
    vector = st.lists(number, min_size=n, max_size=n)
    return draw(vector), draw(st.lists(st.tuples(vector.map(lambda a: dict(enumerate(a))), number), max_size=12))


def assert_certified(cost, rows, found):
    y, n = found.dual, len(cost)
    combined, bound = (
        [sum(w * rows[i][0].get(j, 0) for i, w in y.items()) for j in range(n)],
        sum(w * rows[i][1] for i, w in y.items()),
    )
    assert all(w > 0 for w in y.values())
    if found.status == "infeasible":
        assert combined == [0] * n and bound < 0
        return
    assert all(dot(a, found.point) <= b for a, b in rows)
    if found.status == "optimal":
        assert combined == [-c for c in cost] and -bound == dot(dict(enumerate(cost)), found.point)
    else:
        assert all(dot(a, found.ray) <= 0 for a, _ in rows) and dot(dict(enumerate(cost)), found.ray) < 0


@settings(max_examples=400)
@given(programs(), st.randoms(use_true_random=False))
def test_every_answer_carries_its_own_proof_from_any_start(program, draw):
    cost, rows = program
    for start in (None, [], draw.sample(range(-len(cost), len(rows)), len(cost))):
        assert_certified(cost, rows, solve(cost, rows, Budget(), start))


def test_a_program_infeasible_by_a_hair():
    rows = [({0: fmpq(1)}, fmpq(1)), ({0: fmpq(-1)}, -1 - fmpq(1, 10**40))]
    assert solve([fmpq(1)], rows, Budget()).status == "infeasible"


def test_the_sparse_solver_agrees_with_flint():
    draw, n = random.Random(0), 90
    rows = [
        {i: fmpq(draw.randint(1, 9))} | {draw.randrange(n): fmpq(draw.randint(1, 9)) for _ in range(i % 7)}
        for i in range(n)
    ]
    right = [fmpq(draw.randint(-9, 9)) for _ in range(n)]
    assert (
        solve_sparse(rows, right)
        == fmpq_mat([[row.get(j, 0) for j in range(n)] for row in rows]).solve(fmpq_mat(n, 1, right)).entries()
    )


@pytest.mark.parametrize("seed", range(30))
def test_a_tolerance_answer_holds_at_every_vertex_or_has_a_dual(seed):
    draw, m, n = random.Random(seed), 2 + seed % 2, 1 + seed % 3
    A = [[(c := F(draw.randint(-9, 9)), c + F(draw.randint(0, 3), 2)) for _ in range(n)] for _ in range(m)]
    b = [(c := F(draw.randint(-9, 9)), c + draw.randint(0, 6)) for _ in range(m)]
    found = xi.solve_tolerance(A, b)
    if found.proved:
        for x in [found.point, *itertools.product(*((side.lo, side.hi) for side in found.box))]:
            assert all(
                lo <= np.dot(a, x) <= hi for row, (lo, hi) in zip(A, b, strict=True) for a in itertools.product(*row)
            )
        assert found.slack == 0 or found.box[0].width > 0
    else:
        (q, p), ends, right = np.array(found.dual).T, np.array(A), np.array(b)
        assert found.refuted and (abs((p - q) @ ends.sum(axis=2)) <= (p + q) @ np.ptp(ends, axis=2)).all()
        assert p @ right[:, 1] - q @ right[:, 0] < 0


def test_balls_that_leave_the_tolerance_problem_open():
    assert xi.solve_tolerance([[(1, 2)]], [(1, arb(2, 0.1))]).undecided
    assert xi.solve_tolerance([[(1, 2)]], [(1, "sqrt(2)")]).refuted
    assert xi.solve_tolerance([[(1, 2)]], [(1, "pi")]).proved
