import random
from itertools import permutations

import pytest

from exactint.model.lint.wiring import MOST_LOOPS, Edge, cycles, wiring_of
from exactint.model.plant import family_of, from_problem


def wiring(signals, **keys):
    return wiring_of(family_of(from_problem({"inputs": ["r"], "signals": signals, **keys})))


@pytest.mark.parametrize("seed", range(60))
def test_the_cycles_are_those_that_enumeration_finds(seed):
    rng, names = random.Random(seed), "abcdef"
    readers = {x: [y for y in rng.sample(names, 6) if rng.random() < 0.4] for x in names}
    orders = (order for size in range(1, 7) for order in permutations(names, size) if order[0] == min(order))
    due = [x for x in orders if all(b in readers[a] for a, b in zip(x, (*x[1:], x[0]), strict=True))]
    assert sorted(cycles(readers)) == sorted(due)


def test_a_cascade_has_two_negative_loops():
    lines = {"aim": "(1 + 1/s)*(r - y)", "u": "2*(aim - f)", "f": "k*exp(-h*s)/(s + 2)*u", "y": "f/(s + 1)"}
    found = wiring(lines, parameters={"k": [1, 2], "h": [0.1, 0.2]})
    assert found.loops == ((("u", "f"), -1, ("h",)), (("aim", "u", "f", "y"), -1, ("h",)))
    assert (found.inputs, found.signals, found.complete) == (("r",), tuple(lines), True)
    assert Edge("y", "aim", -1, ()) in found.edges


@pytest.mark.parametrize(
    ("term", "sign"),
    [("(1 - exp(-2*s))/(s + 1)", 1), ("(s - 1)/(s + 1)", -1), ("-s^3/(s + 1)^3", -1), ("cos(2)/s", -1), ("(s - s)", 0)],
)
def test_the_sign_is_that_at_low_frequency(term, sign):
    assert wiring({"y": f"{term}*r"}).edges[0].sign == sign


def test_the_sign_of_a_sampled_line_is_that_just_above_one():
    found = wiring({"y": "u/(s + 1)"}, sampled={"u": "(z - 0.5)/(z - 1)*(r - y)"}, sample_time=0.1)
    assert (found.sampled, found.loops) == (("u",), ((("y", "u"), -1, ()),))


def test_the_loops_of_a_dense_diagram_are_bounded_in_number():
    names = [f"x{k}" for k in range(6)]
    found = wiring(dict.fromkeys(names, f"({' + '.join(names)})/(s + 9)"))
    assert (len(found.loops), found.complete) == (MOST_LOOPS, False)
