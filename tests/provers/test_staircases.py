import json
import math
import random

import pytest
import reference
import sympy
from chains import dual, rod, shaft, shuffled
from forged.staircases import BY_REASON

import exactint as xi

SHAFT = {"k": (80, 120), "J": (0.8, 1.2), "b": (0.05, 0.2)}


def by_staircase(result):
    return result.proved and result.certificate["evidence"].get("cover", [[""]])[0][0] == "staircase"


def rank_at(member):
    A, B = (sympy.Matrix(member[key].tolist()).to_DM().to_field() for key in "AB")
    powers = [B]
    while len(powers) < A.shape[0]:
        powers.append(A * powers[-1])
    return B.hstack(*powers[1:]).rank()


@pytest.mark.parametrize(("discs", "driven"), [(10, [0]), (17, [16]), (40, [0]), (12, [0, 11]), (12, [5, 6])])
def test_a_shaft_is_controllable_from_an_end_or_from_two_neighbours(discs, driven):
    A, B = shuffled(*shaft(discs, driven), seed=discs)
    assert by_staircase(xi.controllable(xi.Plant(A, B, parameters=SHAFT)))
    assert by_staircase(xi.observable(dual(A, B, **SHAFT)))


def test_each_link_may_have_its_own_wide_range():
    links, capacities = [f"1/(R{i} + r{i})" for i in range(29)], [f"C{i}" for i in range(30)]
    parameters = {f"{letter}{i}": (0.01, 100) for letter in "RrC" for i in range(30 if letter == "C" else 29)}
    A, B = shuffled(rod(links, capacities, loss="1"), [[int(i == 0)] for i in range(30)], seed=1)
    assert by_staircase(xi.controllable(xi.Plant(A, B, parameters=parameters)))


@pytest.mark.parametrize("place", range(8))
def test_an_input_in_the_middle_misses_the_modes_that_have_a_node_there(place):
    """Mode m of a free shaft of n equal discs is cos(m pi (2 place + 1) / 2n) at a place."""
    result = xi.controllable(xi.Plant(*shuffled(*shaft(15, [place]), seed=place), parameters=SHAFT))
    assert result.refuted if math.gcd(2 * place + 1, 15) > 1 else by_staircase(result)


def test_dampers_lose_a_mode_only_where_their_rate_is_that_of_the_friction():
    A, B = shuffled(*shaft(10, damper="c"), seed=2)
    assert by_staircase(xi.controllable(xi.Plant(A, B, parameters=SHAFT | {"c": (0.5, 1)})))
    plant = xi.Plant(A, B, parameters=SHAFT | {"c": (301, 2001)})  # k J = b c is within reach
    assert rank_at(reference.assert_member(plant.problem, xi.controllable(plant).witness)) < 20


@pytest.mark.parametrize("weak", ["k - 93.7*J", "(k - 93.7)^2"])
def test_a_link_that_can_vanish_refutes(weak):
    plant = xi.Plant(*shaft(11, springs=[*"kkkkkk", weak, *"kkk"]), parameters=SHAFT)
    assert rank_at(reference.assert_member(plant.problem, xi.controllable(plant).witness)) == 14


def test_a_link_with_an_irrational_zero_refutes_between_two_members():
    A = rod([*"11111111", "q^2 - 2"], ["1"] * 10, loss="1")
    result = xi.controllable(xi.Plant(A, [int(i == 0) for i in range(10)], parameters={"q": (1, 2)}))
    assert sorted(member.A[9][8] > 0 for member in result.witness.between) == [False, True]


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.exhaustive
def test_sparse_pairs_agree_with_the_rank_of_their_powers(seed):
    draw, n = random.Random(seed), 7
    A = [[draw.choice([0, 1, -1, 2, 1, "q"]) if abs(i - j) <= 1 else 0 for j in range(n)] for i in range(n)]
    B = [[draw.choice([0, 0, 0, 1])] for _ in range(n)]
    plant = xi.Plant(*shuffled(A, B, seed), parameters={"q": (1.5, 2.5)})
    result = xi.controllable(plant)
    if result.proved:
        assert {rank_at(member) for member in reference.members(plant.problem, 2, 2)} == {n}
    elif not isinstance(result.witness, xi.Between):
        assert rank_at(reference.assert_member(plant.problem, result.witness)) < n


@pytest.mark.parametrize("reason", BY_REASON)
def test_a_forgery_meets_the_check_that_it_is_meant_for(reason):
    found = {name: xi.check(json.loads(json.dumps(forged))).reason for name, forged in BY_REASON[reason].items()}
    assert {name: words for name, words in found.items() if reason not in words} == {}


def test_format_2_has_no_staircase():
    certificate = xi.controllable(xi.Plant(*shaft(4), parameters=SHAFT)).certificate
    assert "needs format 3, for staircase" in xi.check(certificate | {"format": 2}).reason
