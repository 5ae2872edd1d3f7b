from fractions import Fraction as F

import pytest
import reference
import z3
from families import random_plant, snug

import exactint as xi


def z3_finds_a_failure(problem):
    """Routh's and Jury's conditions to degree 3, written out by hand. None if Z3 gives up."""
    parts, box = reference.symbolic(problem)
    unknowns = {symbol: z3.Real(symbol.name) for symbol in box}

    def convert(e):
        if e.is_Symbol or e.is_Rational:
            return unknowns[e] if e.is_Symbol else z3.Q(e.p, e.q)
        return (
            z3.Product([convert(e.base)] * int(e.exp))
            if e.is_Pow
            else (z3.Sum if e.is_Add else z3.Product)([convert(a) for a in e.args])
        )

    inside = [z3.And(unknowns[x] >= convert(lo), unknowns[x] <= convert(hi)) for x, (lo, hi) in box.items()]
    c = [convert(e.expand()) for e in reference.loop(problem, parts).charpoly().all_coeffs()]
    if problem["time"] == "discrete":
        _, a, b, d = [*c, 0, 0][:4]
        good = [1 + a + b + d > 0, 1 - a + b - d > 0, 1 - d * d > b - a * d, 1 - d * d > a * d - b]
    else:
        good = [x > 0 for x in c[1:]] + [c[1] * c[2] > x for x in c[3:]]
    answers = set()
    for condition in good:
        solver = z3.Tactic("qfnra-nlsat").solver()
        solver.set(timeout=2000)
        solver.add(*inside, z3.Not(condition))
        answers.add(str(solver.check()))
    return True if "sat" in answers else None if "unknown" in answers else False


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.exhaustive
def test_z3_agrees_on_both_sides_of_the_boundary(seed):
    time = "discrete" if seed % 3 == 0 else "continuous"
    count = 2 if time == "discrete" else 3  # Z3 stalls on more
    bracket = xi.margin(random_plant(seed, count=count, time=time), tolerance=1e-4)
    assert bracket.converged
    answers = []
    for factor in [bracket.lo, bracket.hi, bracket.hi * F(9, 10)] if bracket.hi else [F(5)]:
        result = xi.verify(random_plant(seed, factor=factor, count=count, time=time))
        answers.append(z3_finds_a_failure(result.plant.problem))
        assert not result.undecided and answers[-1] in (result.refuted, None)
        assert result.refuted == (factor == bracket.hi)
    assert answers != [None] * len(answers)


@pytest.mark.parametrize("seed", range(40))
def test_nothing_proved_is_violated_and_every_witness_fails(seed):
    n = 2 + seed // 10
    plant = random_plant(seed, n, F(1 + seed % 3, 3), count=3 * n)
    result = xi.verify(plant, **snug((seed, n), seed))
    assert not result.undecided
    reference.assert_sound(result)


HAIR = F(1, 10**30)


@pytest.mark.parametrize(
    "family",
    [
        xi.Polynomial([1, "(7*p - 2)^2 + (3*q - 1)^2", 1], parameters={"p": (0, 1), "q": (0, 1)}),
        xi.Polynomial(
            [1, 1, "(p - 0.3)^2 + (q - 0.6)^2 + (r - 0.45)^2 + (u - 0.7)^2 + 0.9999", 1],
            parameters=dict.fromkeys("pqru", (0, 1)),
        ),
        xi.Polynomial([1, "(p - q - 1/7)^2", 2], parameters={"p": (0, 1), "q": (0, 1)}),
        xi.Plant([[(-1, 0), 3], [-1, 0]]),
        xi.Plant([[(-1, HAIR), 3], [-1, 0]]),
        xi.Plant([[(0, 1), 0], [1, 0.5]], time="discrete"),
        xi.Polynomial([(0, 1), 2, 1]),
        xi.Polynomial(["q", "q"], parameters={"q": (-1, 2)}),
        xi.Polynomial([(-1, 1), 0.1], time="discrete"),
        xi.Polynomial([1, (6, 7), 25], require={"damping": 0.6}),
        xi.Polynomial([1, (2, 3), 2], require={"damping": "sqrt(2)/2 + 1e-20"}),
        xi.Polynomial([1, 4, (5, 8)], require={"discs": [{"center": [-2, 1.25], "radius": 0.75}]}),
        xi.Plant([[0, 1], ["-pi", ("-sqrt(2)", 0)]]),
        xi.Plant([[0]]),
    ],
)
def test_failures_inside_the_box_on_the_boundary_and_in_the_degree(family):
    result = xi.verify(family)
    assert result.refuted
    reference.assert_sound(result)


@pytest.mark.parametrize(
    "family",
    [
        xi.Plant([[(-1, -HAIR), 3], [-1, 0]]),
        xi.Polynomial([1, f"(3*q - 1)^2 + {HAIR}", 1], parameters={"q": (0, 1)}),
        xi.Polynomial([1, (6 + HAIR, 7), 25], require={"damping": 0.6}),
        xi.Polynomial([(-2, -1), (-4, -3), -1]),
        xi.Polynomial([(1, 2)]),
        xi.Plant([[0, 1], ["-(2*pi*50)^2", ("-sqrt(2)", -1)]], require={"radius": "100*pi + 0.01"}),
        xi.Plant(
            [[(1, 2), 1], [0, -1]], ["1/m", 0], [1, (0, 0.1)], [[(5, 6)]], parameters={"m": (1, 2)}, feedback="u = -Kx"
        ),
        xi.Plant([[-1, (-9, 9)], [0, -1]], require={"damping": 0.99}),
        xi.Plant([[1e-200 * -1, 1e150], [0, (-2e200, -1e200)]]),
    ],
)
def test_families_that_hold_narrowly_or_oddly(family):
    assert xi.verify(family).proved


def test_a_degree_that_drops_only_at_an_irrational_point():
    result = xi.verify(xi.Polynomial(["q^2 - 2", "q^2 - 2"], parameters={"q": (1, 2)}))
    assert sorted(member.polynomial[0] > 0 for member in result.witness.between) == [False, True]


def test_a_pole_that_touches_the_axis_at_an_irrational_point_is_not_proved():
    result = xi.verify(xi.Polynomial([1, "(q^2 - 2)^2", 1], parameters={"q": (1, 2)}), time_limit=3)
    assert result.undecided and "margin" in result.reason and result.certificate is None


def test_hundreds_of_parameters_by_multipliers():
    result = xi.verify(random_plant(2, 15, F(1, 40), count=225))
    assert result.details["how"]["stability"] == "zero exclusion by multipliers"
    reference.assert_sound(result, 4, 0)


def test_a_refutation_names_the_coefficient_and_the_amount():
    result = xi.verify(xi.load("helicopter-patre"))
    assert (result.details["power"], result.details["value"], result.details["missed_by"]) == (
        2,
        F("2.9667"),
        F("0.0333"),
    )
    assert result.claims == {"coefficients": "refuted", "stability": "proved"}
    reference.assert_sound(result)
    two = xi.load("two-state")
    assert xi.verify(two, coefficients=[1, (2.1, 4), (2.32, 10.35)]).proved
    assert xi.verify(two, coefficients=[1, (F("2.1") + HAIR, 4), (2.32, 10.35)]).details["missed_by"] == HAIR


def test_a_target_that_is_met_does_not_excuse_instability():
    assert xi.verify([[(1, 2)]], coefficients=[1, (-3, 0)]).claims == {"coefficients": "proved", "stability": "refuted"}


def test_the_sign_trap_is_named():
    assert 'feedback = "u = -Kx"' in xi.verify(xi.load("two-state"), [-8.6, -4]).reason
    assert "feedback" not in xi.verify(xi.load("helicopter-patre")).reason


def test_kharitonov_decides_independent_coefficients_only():
    assert xi.kharitonov([1, (3, 4), (2, 8), (0.5, 5.5)]).proved
    result = xi.kharitonov([1, (3, 4), (2, 8), (0.5, 6)])
    assert result.witness.polynomial == [1, 3, 2, 6] and [1, 3, 2, 6] in result.details["polynomials"]
    coupled = xi.Polynomial([1, "q", "q", "q^2 - 0.5"], parameters={"q": (1, 3)})
    assert xi.kharitonov(coupled).undecided and xi.verify(coupled).proved
    with pytest.raises(xi.InputError, match="discrete"):
        xi.kharitonov(xi.Polynomial([1, 0], time="discrete"))


@pytest.mark.parametrize("seed", range(12))
def test_a_box_holds_exactly_at_the_rate_that_vertices_give(seed):
    plant = random_plant(2 * seed, 2, time="discrete" if seed % 2 else "continuous").replace(
        B=[[(-1, 2)], [(0, 1)]], K=[F(seed - 6, 20), F(1, 7)]
    )
    d = [1, F(1 + seed, 4)]
    rate = max(reference.box_rate(plant.problem, member, d) for member in reference.members(plant.problem))
    assert xi.verify(plant, box={"d": d, "rate": rate}).claims["box"].proved
    result = xi.verify(plant, box={"d": d, "rate": rate - HAIR})
    assert result.claims["box"].refuted
    reference.assert_sound(result)


def test_a_box_is_found_or_ruled_out():
    plant = xi.Plant([[(-3, -2), (-8, 8)], [(0, 0.125), -2]])  # its majorant's greatest eigenvalue is -1
    for rate in (-0.5, -1):
        d = xi.verify(plant, box={"rate": rate}).details["d"]
        assert all(reference.box_rate(plant.problem, member, d) <= rate for member in reference.members(plant.problem))
    result = xi.verify(plant, box={"rate": -1.001})
    assert result.refuted and abs(result.witness.A[0][1]) == 8


def test_each_denominator_is_examined_though_a_number_equals_a_variables_index():
    plant = xi.Plant([["-1/(1 + a)", 0], [0, "-1/(b + a)"]], parameters={"a": (1, 2), "b": (-3, 10)})
    with pytest.raises(xi.InputError, match=r"A\[2,2\]: a denominator vanishes"):
        xi.verify(plant, box={"d": [1, 1], "rate": -0.01})


def test_constant_polynomials():
    discs = [{"center": [-2, 1], "radius": 0.5}]
    assert xi.verify(xi.Polynomial(["sin(pi)"]), discs=discs).undecided
    assert xi.verify(xi.Polynomial([(1, 2)]), decay=1, discs=discs).proved
    assert xi.margin(xi.Polynomial([(1, 3)], time="discrete")).hi == 2


@pytest.mark.parametrize("damping", [0.1, 0.3, "sqrt(2)/2 - 0.1"])
def test_damping_whose_edge_makes_large_factors(damping):
    assert xi.verify(xi.Polynomial([(1, 2), 4, 5]), damping=damping).proved


def test_a_double_pole_of_irrational_constants_in_a_union_of_discs():
    plant = xi.Plant([[0, 1], ["-(2*pi)^2", "-4*pi"]])
    assert xi.verify(plant, discs=[{"center": [-6, 1], "radius": 1.04}]).proved
    assert xi.verify(plant, discs=[{"center": [-6, 1], "radius": 1.039}]).refuted
