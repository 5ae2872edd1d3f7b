"""The enclosures of the rule `fourier`, and those of one member, against an integration in time."""

from functools import cache

import numpy as np
import pytest
from flint import arb, fmpq
from forged.edits.steps import FALSE_OF_STEPS
from forgeries import edited
from simulation import closed_loop, sampled_loop, two_paths

import exactint as xi
from exactint.arithmetic.numbers import exact
from exactint.checker import Clock
from exactint.checker.algebra.numbers import precise
from exactint.checker.problem.members.member import Member
from exactint.checker.problem.requirements import Requirements
from exactint.checker.problem.steps.requirements import MemberStep
from exactint.checker.rules.steps.fourier import Within, decay_of, response_of
from exactint.model.budget import THOROUGH, Budget
from exactint.model.plant import family_of
from exactint.provers.steps.fourier import FourierProver

PI = ([1.2, 0.9], [1, 0])
HEATER = {"plant": "k/(tau*s + 1)", "controller": "1.2 + 0.9/s", "delay": "h"}
WIDE = {"h": (0.4, 0.5), "k": (1, 1.2), "tau": (1.8, 2)}
NARROW = {"h": (0.5, 0.501), "k": (1, 1.001), "tau": (2, 2.001)}
TWO_PATHS = xi.Loop("(a*exp(-0.3*s) + 0.5*exp(-0.8*s))/(s + 1)", "1", parameters={"a": (1, 1.1)})
SAMPLED = xi.Loop("k/(s + 1)", "(0.5*z - 0.3)/(z - 1)", sample_time=0.5, delay=0.7, parameters={"k": (1, 1.1)})


def heater(h, k, tau, output=1, **more):
    found = closed_loop(([k], [tau, 1]), PI, h, 30, per_delay=200, **more)
    return found[0], found[output]


def over_final(gain, found):
    return found[0], found[1] * (1 + gain) / gain


# Each has a model, a requirement, and the response of a member, whose values are in the order of their names.
CASES = {
    "wide": (xi.Loop(**HEATER, parameters=WIDE), {"overshoot": "16"}, heater),
    "narrow": (xi.Loop(**HEATER, parameters=NARROW), {"overshoot": "9.6"}, heater),
    "late": (xi.Loop(**HEATER, parameters=NARROW), {"settling_time": "7"}, heater),
    "rising": (xi.Loop(**HEATER, parameters=NARROW), {"rise_time": "1.58"}, heater),
    "load": (
        xi.Loop(**HEATER, parameters=WIDE),
        {"step": [{"input": "u", "below": "0.48"}]},
        lambda *values: heater(*values, load=True),
    ),
    "effort": (
        xi.Loop(**HEATER, parameters=NARROW),
        {"step": [{"output": "u", "below": "1.7"}]},
        lambda *values: heater(*values, output=2),
    ),
    "two delays": (TWO_PATHS, {"overshoot": "17"}, lambda a: over_final(a + 0.5, two_paths([a, 0.5], [0.3, 0.8], 20))),
    "sampled": (SAMPLED, {"peak_step": "1.05"}, lambda k: sampled_loop(k, 1, [0.5, -0.3], 0.5, 0.7, 200)),
}
INTEGRATION = 1e-5  # of the error of a simulation


@cache
def proved(name):
    model, table, _ = CASES[name]
    family = family_of(model)
    (demand,) = Requirements(family, True, table).steps[next(iter(table))].demands
    return family, demand, FourierProver(family, demand, None).prove(Budget(100), THOROUGH)


def scaled(proof, response, values, found, labels):
    """The times of a simulation, as the proof counts them."""
    scale = np.prod([values[axis] ** (count / 8) for axis, count in proof.scale])
    lateness = values[0] if labels[0] == "h" and response.lateness.coefficient else 0
    return (found[0] - lateness) * scale, found[1]


@pytest.mark.parametrize("name", CASES)
def test_tubes_and_the_decay_hold_the_members_of_their_cells(name):
    (family, demand, proof), random, clock = proved(name), np.random.default_rng(1), Clock(100_000)
    response, held = response_of(family, demand, proof.order, proof.scale, proof.aliases, clock), 0
    assert proof.windows and any(isinstance(node, Within) for node in proof.cover)
    with precise(60):
        decay = decay_of(proof.masks, proof.rate, response.discrete)
        for window in proof.windows:
            series = window.series(response, decay, clock)
            leaves = list(window.leaves(series))
            for leaf in (leaves[k] for k in random.permutation(len(leaves))[:2]):
                tube = series.tube(leaf.part(series))
                values = [float(span[random.integers(2)]) for span in leaf.spans[:-1]]
                time, y = scaled(proof, response, values, CASES[name][2](*values), family.labels)
                y, time = y[time >= 0], time[time >= 0]
                assert (abs(y - y[-1]) <= float(decay.height) * np.exp(-float(decay.rate) * time) + 1e-3).all()
                nodes = np.linspace(float(tube.start), float(tube.end), len(tube.balls))
                lower, upper = np.array([[float(ball.lower()), float(ball.upper())] for ball in tube.balls]).T
                inside = (nodes[0] <= time) & (time <= nodes[-1])
                assert (np.interp(time, nodes, lower) - INTEGRATION <= y)[inside].all()
                assert (y <= np.interp(time, nodes, upper) + INTEGRATION)[inside].all()
                held += inside.sum()
    assert held > 10


def test_the_cases_use_each_part_of_the_rule():
    windows = [window for name in CASES for window in proved(name)[2].windows]
    assert {window.by_parts for window in windows} == {False, True}
    assert {np.sign(float(window.shift)) for window in windows} >= {-1, 1}
    assert any(node.rule == "enclose" for window in windows for node in window.cover)


@pytest.mark.parametrize("name", ["load", "effort", "two delays"])
def test_one_members_values_hold_its_simulation(name):
    family, demand, _ = proved(name)
    point = [lo for lo, _ in family.box]
    time, y = CASES[name][2](*map(float, point))
    with precise(512):
        step = MemberStep(Member(family, point).loop, demand.channel, demand.relative)
        for k in (0, 7, *np.random.default_rng(2).integers(0, len(time) // 4, 2)):
            balls = [ball for ball, _ in zip(step.at(exact(time[k])), range(2), strict=False)]
            assert all((ball + arb(0, INTEGRATION)).contains(y[k]) for ball in balls) and balls[-1].rad() < 5e-3
        level = exact(y[: len(time) // 4].max())
        assert step.stays_under(level + fmpq(1, 100), exact(time[len(time) // 4]))
        assert not step.stays_under(level - fmpq(1, 1000), exact(time[len(time) // 4]))


def test_a_member_with_a_jump_at_each_delay_has_its_exact_stairs():
    family = family_of(xi.Loop("1/2", "1", delay=1))
    (demand,) = Requirements(family, True, {"peak_step": "1"}).steps["peak_step"].demands
    with precise(512):
        step = MemberStep(Member(family, []).loop, demand.channel, False)
        found = [next(step.at(fmpq(time, 2))) for time in range(1, 8)]
    assert found == [0, 0.5, 0.5, 0.25, 0.25, 0.375, 0.375]


@pytest.mark.parametrize("reason", FALSE_OF_STEPS)
def test_a_forgery_meets_the_check_that_it_is_meant_for(reason):
    found = {edit[:2]: xi.check(edited(*edit)).reason for edit in FALSE_OF_STEPS[reason]}
    assert {path: words for path, words in found.items() if reason not in words} == {}
