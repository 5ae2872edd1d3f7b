import random
from fractions import Fraction as F

import numpy as np
import pytest
import reference
import sympy

import exactint as xi


def krylov(member):
    A, B = (sympy.Matrix(member[key].tolist()) for key in "AB")
    return sympy.Matrix.hstack(*(A**k * B for k in range(A.rows)))


@pytest.mark.parametrize("seed", range(40))
def test_verdicts_agree_with_sympy_and_with_the_dual(seed):
    draw, n, m = random.Random(seed), 2 + seed % 2, 1 + seed // 25

    def entries(rows, columns):
        return [
            [(c, c + 1) if (c := draw.randint(-3, 3)) and draw.random() < 0.35 else c for _ in range(columns)]
            for _ in range(rows)
        ]

    A, B = entries(n, n), entries(n, m)
    plant = xi.Plant(A, B)
    result = xi.controllable(plant)
    assert result.verdict == xi.observable(xi.Plant(list(zip(*A, strict=True)), C=list(zip(*B, strict=True)))).verdict
    if result.proved:
        for member in reference.members(plant.problem, 8, 8):
            Y = krylov(member)
            minor = F(str(Y[:, [j - 1 for j in result.details["columns"]]].det()))
            assert (
                Y.rank() == n
                and minor in result.details["determinant"]
                and minor in result.details["natural_determinant"]
            )
    elif isinstance(result.witness, xi.Between):
        first, second = (
            krylov(reference.assert_member(plant.problem, member)).det() for member in result.witness.between
        )
        assert first * second < 0
    else:
        member = reference.assert_member(plant.problem, result.witness)
        assert krylov(member).rank() < n and result.details["modes"]
        for mode in result.details["modes"]:
            pencil = np.hstack([complex(mode) * np.eye(n) - member["A"].astype(float), member["B"].astype(float)])
            assert np.linalg.svd(pencil)[1][-1] < 1e-9


def test_vertices_prove_nothing_about_the_determinant():
    irrational = xi.controllable(xi.Plant([[0, 3], [1, 0]], [(-2, 2), 1]))
    assert sorted(member.B[0][0] ** 2 > 3 for member in irrational.witness.between) == [False, True]
    touching = xi.controllable(xi.Plant([["2/7", "-4/49"], [1, "-2/7"]], [(-1, 1), 1]))
    assert touching.witness.B[0][0] == F(2, 7)


def test_different_minors_on_different_parts():
    plant = xi.Plant([[0]], [["p", "q", "1 - p^2 - q^2"]], parameters={"p": (-2, 2), "q": (-2, 2)})
    cover = xi.controllable(plant).certificate["evidence"]["cover"]
    assert len({tuple(node[1]) for node in cover if node[0] == "minor"}) > 1
    assert xi.controllable(
        xi.Plant([[0]], [["3*p - 1", "q - p"]], parameters={"p": (-2, 2), "q": (-2, 2)})
    ).witness.B == [[0, 0]]


def test_a_loss_of_rank_on_a_thin_set_with_two_outputs():
    plant = xi.Plant(
        [[-1, -1], [(-0.1, 0.1), (-2.6, -2)]], C=[["a", "-1/a"], [(-1, 1), 0.4]], parameters={"a": (1.2, 1.8)}
    )
    member = reference.assert_member(plant.problem, xi.observable(plant).witness)
    assert krylov({"A": member["A"].T, "B": member["C"].T}).rank() == 1


def test_the_natural_extension_is_only_sufficient():
    result = xi.controllable(xi.Plant([[0, -1], [1, 0]], [(-2, 2), 1]))
    assert result.proved and result.details["determinant"] == xi.Interval(1, 5)
    assert result.details["natural_determinant"] == xi.Interval(-3, 5) and result.details["interval_rank"] == 1
    assert xi.interval_rank([[(1, 2), 0, (-1, 1)], [0, (-1, 1), 3]]) == 2


def test_a_dense_plant_too_large_to_expand():
    draw = np.random.default_rng(0)
    plant = xi.Plant(draw.integers(1, 9, (6, 6)) * draw.choice([-1, 1], (6, 6)), draw.integers(1, 9, (6, 1)))
    assert xi.controllable(plant.with_percent(0.01)).proved
    assert xi.controllable(plant.with_percent(30)).refuted


def test_irrational_constants():
    assert xi.controllable(xi.Plant([[0, "pi"], [0, 0]], [0, ("sqrt(2)", 2)])).proved
    assert "3.14159" in xi.controllable(xi.Plant([["pi", 0], [1, 0]], [0, 1])).reason
    with pytest.raises(xi.InputError, match="no C"):
        xi.observable([[1]])
