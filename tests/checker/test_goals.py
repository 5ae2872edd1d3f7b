"""What a goal says of a loop, against matrix exponentials and singular values in mpmath."""

import itertools
import random

import mpmath
import pytest
from flint import fmpq
from graph_values import Values, real

import exactint as xi
from exactint.checker import Clock, Invalid
from exactint.checker.enclosures.graphs import Applied, Leaf, Term
from exactint.checker.problem.family import Family
from exactint.checker.problem.frequency.aliases import Aliases
from exactint.checker.problem.frequency.goals import goal_of
from exactint.checker.problem.frequency.loop_graphs import LoopGraph
from exactint.checker.problem.requirements import Requirements
from exactint.checker.rules.frequency.log_forms import Clear, LogForms

PERIOD = fmpq(1, 2)
PLANTS = {  # A, B, C and perhaps D
    "a lag, whose tail is 1/s": ([[-2]], [3], [[1]]),
    "an integrator": ([[0]], [1], [[1]]),
    "a resonance": ([[0, 1], [-30, -1]], [0, 1], [[1, 0]]),
    "two outputs, with a zero and an unstable pole": ([[0, 1], [2, -3]], [0, 1], [[5, 1], [1, 0]]),
    "a lead, which is nearly all feedthrough": ([[-1]], [1], [[-0.0078125]], [[1]]),
    "two outputs with feedthrough": ([[0, 1], [-30, -7]], [0, 1], [[5, -9], [1, 0]], [[-2], [1]]),
    "a double integrator": ([[0, 1], [0, 0]], [0, 1], [[1, 0]]),
}


@pytest.fixture(autouse=True)
def precision():
    with mpmath.workdps(20):
        yield


def behind_a_hold(delay, A, B, C, D=None):
    """The sampled plant as a function of z. Within a period, the older input acts first."""
    n, lag = len(A), int((delay / PERIOD).floor())
    part, whole = (
        delay - lag * PERIOD,
        mpmath.matrix([*([*line, b] for line, b in zip(A, B, strict=True)), [0] * (n + 1)]),
    )
    early, late = mpmath.expm(whole * real(part)), mpmath.expm(whole * real(PERIOD - part))
    flow, fresh, stale = (late * early)[:n, :n], late[:n, n], late[:n, :n] * early[:n, n]
    through, late_input = mpmath.matrix(D or [[0]] * len(C)), int((delay / PERIOD).ceil())
    return lambda z: (
        mpmath.matrix(C) * (z * mpmath.eye(n) - flow) ** -1 * (fresh + stale / z) / z**lag + through / z**late_input
    )


def greatest_of_each_bound(graph, leaves):
    """Over a grid of shares."""
    bounds = [k for k, atom in enumerate(graph.atoms) if isinstance(atom, Applied) and atom.function == "within"]
    grid = [Values(graph, leaves | {"any share": mpmath.mpf(k) / 4}) for k in range(5)]
    return {k: max(abs(values.atom(k)) for values in grid) for k in bounds}


def misses_and_radii(plant, delay, count, log_radius, angle):
    """For each output, how far the formula's centre is from the sampled plant, and how far it may be. Both relative."""
    direct = {"D": plant[3]} if plant[3:] else {}
    family = Family(xi.Loop(xi.Plant(*plant[:3]), sample_time=str(PERIOD), delay=delay).problem | direct)
    graph, x = LoopGraph(family, [], Clock(60_000)), real(log_radius) + 1j * angle
    (tops, bottom), _ = Aliases(graph, graph.term(Leaf("x")), Term(fmpq(log_radius)), count).sampled([0])
    bounds = greatest_of_each_bound(graph, {"x": x})
    zeros = dict.fromkeys(bounds, mpmath.mpf(0))
    centre, *moved = (
        Values(graph, {"x": x}, zeros | dict(some)) for some in [(), *([pair] for pair in bounds.items())]
    )
    for top, value in zip(tops, behind_a_hold(fmpq(delay), *plant)(mpmath.exp(x)), strict=True):
        radius = sum(abs(values(top) - centre(top)) for values in moved) / abs(centre(bottom))
        yield abs(centre(top) / centre(bottom) / value - 1), radius / abs(value)


@pytest.mark.parametrize("delay", ["0", "1", "1/10", "17/20"])
@pytest.mark.parametrize("name", PLANTS)
def test_the_aliases_and_their_tail_hold_the_sampled_plant(name, delay):
    for count, log_radius, angle in [(1, 0, 0.3), (1, -1, 3.14), (2, fmpq(1, 4), 2), (6, fmpq(-1, 8), 3)]:
        for miss, radius in misses_and_radii(PLANTS[name], delay, count, log_radius, angle):
            assert miss <= radius and (count < 6 or radius < 0.1)


def test_the_far_aliases_lie_on_the_circle_that_is_asked_about():
    """A small one, which passes near a fourfold pole that is far from the unit circle."""
    A = [[-60 * (i == j) + (i + 1 == j) for j in range(4)] for i in range(4)]
    ((miss, radius),) = misses_and_radii((A, [0, 0, 0, 1], [[1, 0, 0, 0]]), "0", 1, -30, 3)
    assert miss <= radius


def margins_of(problem, mask, frequency):
    """By how much each way holds at a frequency."""
    family = Family(problem | {"require": {"magnitude": [mask]}})
    (demand,) = Requirements(family, proving=True).demands["magnitude"]
    goal = goal_of(demand.sweep(family), [], 0, Clock(60_000))
    values = Values(goal.graph, {"rise": mpmath.mpf(frequency), "run": 1})
    sizes = [[abs(sum(map(values, entry))) for entry in way.entries] for way in goal.ways]
    return [large - sum(others) for large, *others in sizes]


@pytest.mark.parametrize(("response", "delay"), list(itertools.product(["S", "T", "PS", "CS"], [0, 1])))
def test_the_closed_form_for_one_input_is_the_greatest_singular_value(response, delay):
    for draw in map(random.Random, range(4)):
        n, frequency = draw.choice([2, 3]), draw.uniform(0.2, 3)
        A, B, K = (
            [[draw.choice([-3, -2, -1, 1, 2]) for _ in range(w)] for _ in range(h)] for h, w in ((n, n), (n, 1), (1, n))
        )
        plant = (
            (1j * frequency * mpmath.eye(n) - mpmath.matrix(A)) ** -1
            * mpmath.matrix(B)
            * mpmath.expj(-frequency * delay)
        )
        S = (mpmath.eye(n) - plant * mpmath.matrix(K)) ** -1
        matrix = {"S": S, "T": mpmath.eye(n) - S, "PS": S * plant, "CS": mpmath.matrix(K) * S}[response]
        size, problem = (
            float(max(mpmath.svd_c(matrix, compute_uv=False))),
            xi.Loop(xi.Plant(A, B, K=K), delay=delay).problem,
        )
        above, below = (
            margins_of(problem, {"of": response, "below": f"{size * factor:.12f}"}, frequency)
            for factor in (1 + 1e-7, 1 - 1e-7)
        )
        assert above[0] > 0 > max(below)


def test_no_bandwidth_is_proved_where_the_response_at_rest_may_be_0():
    """What vanishes there is a factor of both sides of the claim."""

    def check(plant, least):
        family = Family({"plant": plant, "parameters": {"k": [least, "1"]}, "require": {"min_bandwidth": "1"}})
        (demand,) = Requirements(family, proving=True).demands["min_bandwidth"]
        LogForms([], 0, [Clear(0, (1, 0))]).check(demand.sweep(family), Clock(60_000))

    check("k/(s + 1000)", "0.5")
    for plant, least in (("k/(s + 1000)", "0"), ("k*s/(s^2 + s + 1)", "0.5")):
        with pytest.raises(Invalid, match="not clear"):
            check(plant, least)
