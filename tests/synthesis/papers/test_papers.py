import itertools
import random
from fractions import Fraction as F

import numpy as np
import pytest
import reference
from scipy.optimize import linprog

import exactint as xi

HELICOPTER, Q = xi.load("helicopter"), [0.8, 1.2]
MODAL = ["smagina-brewer", "patre-deore", "khlebalin-inclusion", "khlebalin-contraction"]


@pytest.mark.parametrize("method", MODAL)
@pytest.mark.parametrize(
    "plant",
    [
        HELICOPTER.replace(design={"q": Q}),
        HELICOPTER.replace(feedback="u = -Kx"),
        HELICOPTER.replace(require={"decay": 0.4, "damping": 0.35, "radius": 9}),
        xi.Plant([["1 ± 0.1%", 0], [0, "1 ± 0.1%"]], np.eye(2), require={"coefficients": [1, (3, 6), (2, 6)]}),
        xi.Plant([[(1, 1.02), 0.2], [0, 0.9]], [0.02, (0.19, 0.21)], time="discrete", require={"radius": 0.8}),
    ],
    ids=["q given", "other sign", "pole region", "not cyclic", "discrete"],
)
def test_each_modal_method_ends_in_a_proved_gain(plant, method):
    result = xi.design(plant, method=method)
    assert result.proved and result.method == method, result.reason
    assert ("first_feedback" in result.steps) == (len(result.K[0]) == len(result.K) == 2)
    reference.assert_sound(result)


@pytest.mark.parametrize("method", ["smagina-brewer", "khlebalin-inclusion", "khlebalin-contraction"])
def test_a_method_that_fails_refutes_nothing(method):
    result = xi.design(xi.load("two-state"), coefficients=[1, (1, 2.5), (1, 11.5)], method=method)
    assert result.undecided and result.K is None


def test_smagina_and_brewer_reproduce_their_figures():
    steps = xi.design(HELICOPTER, q=Q, method="smagina-brewer").steps
    assert steps["f"][2] == xi.Interval(2.6772, 3.649) and steps["P"][0, 2] == xi.Interval(12, 14.4)
    assert steps["inclusion"] and steps["width_test"]
    assert np.allclose(np.array(steps["k"], float), [-0.0793, 1.116, 1.2471], rtol=0.01)


def test_a_widened_target_is_reported_as_another_requirement():
    result = xi.design(HELICOPTER, q=Q, coefficients=[1, (3.4, 3.6), (4.9, 5.1), (2.9, 3.1)], method="smagina-brewer")
    other = result.instead[0]
    assert result.undecided and other["statement"] == "the widened target"
    assert xi.verify(HELICOPTER, other["K"], **other["require"]).proved


def test_patre_and_deore_minimise_the_sum_for_gains_of_either_sign():
    plant = xi.load("two-state")
    assert xi.design(plant, method="patre-deore").steps["k"] == [F(40, 9), F(25, 9)]
    steps = xi.design(HELICOPTER, q=Q, method="patre-deore").steps
    ranges = reference.vertex_ranges(HELICOPTER.replace(K=[[F(str(q)) * k for k in steps["k"]] for q in Q]).problem)
    assert steps["k"][0] < 0 and [lo for lo, _ in ranges] == [1, 3, 2, F(1, 2)]


def test_khlebalins_system_is_exact_and_his_interval_gain_holds():
    result = xi.design(HELICOPTER, q=Q, method="khlebalin-inclusion", tolerances=True)
    steps, q = result.steps, np.array([[F("0.8")], [F("1.2")]])
    for j, unit in enumerate(np.eye(3, dtype=int).astype(object)):
        problem = HELICOPTER.problem
        changes = [
            np.subtract(reference.coefficients(problem, m | {"K": q * unit}), reference.coefficients(problem, m))[1:]
            for m in reference.members(problem)
        ]
        assert [steps["P"][i, j] for i in range(3)] == [xi.Interval(min(c), max(c)) for c in zip(*changes, strict=True)]
    assert (steps["P"] @ [[k] for k in steps["interval_gain"]]).is_subset([[h] for h in steps["h"]])
    assert result.details["tolerance"] > 0.01 and xi.verify(HELICOPTER, result.tolerances).proved


def test_khlebalins_program_succeeds_where_centres_and_lengths_fail():
    plant = xi.Plant([[0, 1], [0, 0]], [(-1, 1), 1])  # the centres ask for k1 = -10, which spreads the s coefficient
    result = xi.design(plant, coefficients=[1, (1, 5), (1, 19)], method="khlebalin-inclusion")
    assert result.steps["by"] == "linear programming"
    reference.assert_sound(result)


def test_contraction_brackets_the_desired_polynomial():
    plant = HELICOPTER.replace(require=None)
    linear = xi.design(plant, q=Q, poles=[-1, (-1, 1)], method="khlebalin-contraction")
    nonlinear = xi.design(plant, q=Q, polynomial=[1, 3, 4, 2], nonlinear=True)
    for result in (linear, nonlinear):
        assert result.proved and result.steps["desired"] == [1, 3, 4, 2]
        assert all(c in span for c, span in zip([3, 4, 2], result.steps["reached"], strict=True))
    volumes = [np.prod([span.width for span in result.steps["reached"]]) for result in (linear, nonlinear)]
    assert nonlinear.steps["nonlinear"] and volumes[1] <= volumes[0] * F(101, 100)
    with pytest.raises(xi.InputError, match="4 poles"):
        xi.design(plant, poles=[-1, -2, "-1+2i"])


def rate_by_theorem_4(lower, upper, d, discrete):
    """The paper's program, with a block of rows for each of the 2^m sign patterns."""
    (n, m), rows, right = lower[1].shape, [], []
    for signs, i, j in itertools.product(itertools.product((0, 1), repeat=m), range(n), range(n)):
        for side in (1, -1)[: 1 + (i != j or discrete)]:
            Fpart, Gpart = np.zeros((m, n)), np.zeros((n, n))
            Fpart[:, j], Gpart[i, j] = side * np.where(signs, upper[1][i], lower[1][i]), -1
            rows.append([*Fpart.ravel(), *Gpart.ravel(), 0])
            right.append(-upper[0][i, j] if side > 0 else lower[0][i, j])
    for i in range(n):
        rows.append([*np.zeros(m * n), *np.outer(np.eye(n)[i], d).ravel(), -d[i]])
    return linprog(np.eye(len(rows[0]))[-1], rows, right + [0] * n, bounds=(None, None)).fun


@pytest.mark.parametrize("seed", range(12))
def test_the_box_program_agrees_with_the_papers_form(seed):
    draw, n, m, discrete = random.Random(seed), 4, 1 + seed % 3, seed % 2 == 1
    lower = [
        np.array([[draw.randint(-8, 8) for _ in range(c)] for _ in range(n)]) / (64 if discrete else 4) for c in (n, m)
    ]
    lower[0] -= 0 if discrete else 9 * np.eye(n)
    upper = [part + np.array([[draw.randint(1, 3) for _ in row] for row in part]) / 128 for part in lower]
    d = [draw.randint(2, 3) for _ in range(n)]
    plant = xi.Plant(
        *({"lower": lo, "upper": hi} for lo, hi in zip(lower, upper, strict=True)),
        time="discrete" if discrete else "continuous",
    )
    result = xi.design(plant, box={"d": d, "rate": 0.9 if discrete else -0.1}, method="pastravanu-matcovschi")
    assert float(result.steps["rate"]) == pytest.approx(rate_by_theorem_4(lower, upper, d, discrete))
    assert result.details["rate"] <= result.steps["rate"] + abs(result.steps["rate"]) / 10**5
    reference.assert_sound(result)


def test_the_papers_optimum_is_not_the_best_rate():
    plant = xi.load("box")
    steps = xi.design(plant, method="pastravanu-matcovschi").steps
    assert (steps["F"], steps["rate"]) == ([[F(310, 141), F(-38, 15)]], F(-151, 705))
    for method in ("auto", "pastravanu-matcovschi"):
        result = xi.design(plant, box={"d": [1, 2], "rate": -0.2142}, method=method)
        closed = result.plant.problem
        assert (
            max(reference.box_rate(closed, member, [1, 2]) for member in reference.members(closed))
            == result.details["rate"]
            == F(-1, 2)
        )


@pytest.mark.parametrize("method", ["auto", "pastravanu-matcovschi"])
def test_unbounded_programs_gain_limits_and_free_boxes(method):
    plant = xi.Plant([[(0, 3), 2], [1, (-1, 0)]], np.eye(2))
    assert xi.design(plant, box={"d": [1, 3], "rate": -2}, method=method).steps["unbounded"]
    limited = xi.design(plant, box={"d": [1, 3], "rate": -2}, gain_limit=6, method=method)
    assert limited.details["rate"] == pytest.approx(-3, rel=1e-4) and max(abs(k) for row in limited.K for k in row) == 6
    assert xi.design(plant, box={"d": [1, 3], "rate": -2}, gain_limit=4, method=method).refuted
    free = xi.design(xi.load("box"), box={"rate": -0.3}, method=method)
    assert all(
        reference.box_rate(free.plant.problem, m, free.details["d"]) <= -0.3
        for m in reference.members(free.plant.problem)
    )


def test_an_optimal_rate_of_zero_still_gives_a_short_gain():
    plant = xi.Plant([["sqrt(2)/3", 0.25], [0.5, 0]], [[0, 3], [7, 0]], time="discrete")
    result = xi.design(plant, box={"d": [1, 1], "rate": 0.5}, method="pastravanu-matcovschi")
    assert result.details["rate"] < 1e-5 and all(k.denominator <= 10**8 for row in result.K for k in row)
