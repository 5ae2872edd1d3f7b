"""Circuits that are given as parts, against a solver that shares nothing with their reader."""

from collections import Counter
from contextlib import suppress
from random import Random

import numpy as np
import pytest
from circuits import circuit, solved
from diagrams import member_of, value_at
from flint import arb, fmpq
from forged import refuted

import exactint as xi
from exactint.checker.limits import Clock, Invalid
from exactint.checker.problem.family import Family
from exactint.checker.problem.members.member import Member
from exactint.checker.problem.regions import Wedge
from exactint.checker.problem.systems.equations import Channel
from exactint.checker.rules.poles.passive import check_passive


def drawn_circuit(rng):
    """A tree of resistors, with every other kind of part across it. Each that sets a voltage has a node of its own."""
    nodes = list("0abcd")

    def pair():
        return " ".join(rng.sample(nodes, 2))

    def number():
        return f"{rng.randint(2, 30) / 10}"

    parts = [f"R{node} {node} {rng.choice(nodes[:k])} {number()}" for k, node in enumerate(nodes) if k]
    behind = {"V1": "2", "V2": "-3", "L1": "2", "L2": "p", "L3": "3", "E1": f"{pair()} p/(s+2)", "H1": "V2 0.7"}
    for name, rest in behind.items():
        a, b = rng.sample(nodes, 2)
        ends = " ".join(rng.sample([a, f"n{name}"], 2))
        parts += [f"{name} {ends} {rest}", f"R{name} n{name} {b} {number()}"]
    parts += [f"C1 {pair()} p", f"C2 {pair()} {number()}", f"I1 {pair()} p", f"G1 {pair()} {pair()} -0.3"]
    parts += [f"F1 {pair()} V1 0.4", f"O1 o 0 {rng.choice(nodes)} m", "Ro o m 2", f"Rm m {rng.choice(nodes)} 3"]
    parts += rng.choice(
        (["K1 L1 L2 0.5", "K2 L3 L2 -0.2"], ["K1 L2 L1 -1"], ["K1 L1 L2 1", "K2 L1 L3 .3", "K3 L3 L2 .3"])
    )
    parts += [f"Rload o {rng.choice(nodes)} 5"]
    rng.shuffle(parts)
    output = rng.choice(("V(o)", "V(b)", "V(a,c)", "I(V2)", "I(L1)", "I(E1)"))
    keys = {"input": rng.choice(("V1", "I1")), "output": output, "at": rng.choice(("E1", "G1", "F1", "H1"))}
    return circuit(";".join(parts), parameters={"p": [1, 2]}, **keys)


def output_of(found, output):
    return found["V(a)"] - found["V(c)"] if output == "V(a,c)" else found[output]


@pytest.mark.parametrize("seed", range(8))
def test_responses_return_ratios_and_poles_are_those_of_the_tableau(seed):
    problem = drawn_circuit(Random(seed))
    member, parts, values = member_of(problem, p=fmpq(3, 2)), problem["parts"], {"p": 1.5}
    system, (source, output, signal) = member.family.loop_parts, (problem[key] for key in ("input", "output", "at"))
    ours = [value_at(member, Channel(response=x), w) for x, w in ((system.own, fmpq(3, 4)), (system.steady, fmpq(0)))]
    due = [output_of(solved(parts, values, *given), output) for given in ((0.75j, source), (0j,))]
    assert ours == pytest.approx(due, abs=1e-9)
    returned = solved(parts, values, 0.75j, cut=signal)[signal]
    assert value_at(member, Channel(signal), fmpq(3, 4)) == pytest.approx(-returned, abs=1e-9)
    poles = np.roots([float(arb(c)) for c in member.coefficients])
    assert len(poles) == system.order
    for pole in poles[abs(poles + 2) > 1e-6]:  # that of E1's gain may be hidden
        near, nearer = (solved(parts, values, pole * (1 + step) + 0j) for step in (1e-6, 1e-8))
        assert max(abs(nearer[name]) for name in near) > 30 * max(map(abs, near.values())) or pole == 0


LOADED = circuit(
    "V1 in 0 v; R1 in m 1; R2 m out R; E1 o 0 0 m 20/(s+0.1); R3 o out 0.5; C1 out 0 C",
    input="V1",
    output="V(out)",
    at="E1",
    parameters={"R": [1.8, 2.2], "C": [0.2, 0.3], "v": [1, 1.5]},
)


def worst_of_loaded():
    """At the corners, where these happen to be."""
    grid, found = np.geomspace(0.5, 15, 90), []
    for R, C in ((R, C) for R in (1.8, 2.2) for C in (0.2, 0.3)):
        parts, values = LOADED["parts"], {"R": R, "C": C, "v": 1}
        size = np.array([abs(solved(parts, values, 1j * w, "V1")["V(out)"]) for w in grid])
        L = np.array([-solved(parts, values, 1j * w, cut="E1")["E1"] for w in grid])
        dc, peak = solved(parts, values, 0j)["V(out)"].real, size.argmax()
        bandwidth = np.interp(-abs(dc) * 10 ** (-3 / 20), -size[peak:], grid[peak:])
        crossover, phase = (np.interp(-1, -abs(L), x) for x in (grid, np.degrees(np.angle(-L))))
        found.append((size.max(), dc, 1.5 * dc, bandwidth, crossover, phase))
    least, most = np.min(found, axis=0), np.max(found, axis=0)
    lower = {"min_dc": least[2], "min_bandwidth": least[3], "min_crossover": least[4], "phase_margin": least[5]}
    return lower | {"peak": most[0], "max_dc": most[1], "max_bandwidth": most[3], "max_crossover": most[4]}


def test_the_measures_of_an_amplifier_are_those_of_the_tableau():
    for name, value in worst_of_loaded().items():
        step = abs(value) * (0.02 if name.startswith(("max", "peak")) else -0.02)
        found = [xi.verify(LOADED | {"require": {name: f"{bound:.4g}"}}) for bound in (value + step, value - step)]
        assert [each.verdict.value for each in found] == ["proved", "refuted"], name


@pytest.mark.parametrize(
    ("parts", "order"),
    [
        ("V1 a 0; C1 a 0 1; R1 a b 1; C2 b 0 1", 1),
        ("I1 a 0; R1 a 0 1; C1 a b 1; C2 b 0 1; C3 a 0 1; R2 b 0 1", 2),
        ("V1 a 0; L1 a b 1; L2 b c 1; R1 c 0 1", 1),
        ("V1 a 0; R1 a m 1; C1 m 0 1; R2 m o 1; O1 o 0 0 m", 0),
        ("V1 a 0; R1 a b 1; C1 b o 1; E1 o 0 b 0 1; R2 o c 1; C2 c 0 1", 1),
    ],
)
def test_a_loop_of_capacitors_or_a_cut_of_inductors_lowers_the_order(parts, order):
    assert member_of(circuit(parts)).family.order == order and xi.verify(circuit(parts)).proved


def test_a_bootstrapped_capacitor_is_no_pole_unless_the_gain_varies():
    parts = "V1 a 0; R1 a b r; C1 b o c; E1 o 0 b 0 g; R2 o d r; C2 d 0 c"
    exact, varying = (circuit(parts, parameters={"r": [1, 2], "c": [1, 3], "g": g}) for g in ("1", ["0.9", "1"]))
    assert member_of(exact).family.order == 1 and xi.verify(exact).proved
    assert member_of(varying).family.order == 2 and not xi.verify(varying).proved


def test_what_passivity_accepts_is_stable_by_the_exact_poles_of_its_one_member():
    """Equal values make lossless modes likely."""
    rng, seen = Random(0), Counter()
    for _ in range(600):
        kinds = rng.choices("RLCVI", (2, 4, 4, 1, 1), k=rng.randint(3, 8))
        text = ";".join(f"{kind}{k} {' '.join(rng.sample('0abc', 2))} 1" for k, kind in enumerate(kinds))
        with suppress(Invalid):
            family = Family(circuit(text))
            stable, accepted = Member(family, []).located(Wedge(fmpq(0))), False
            with suppress(Invalid):
                check_passive(family, Wedge(fmpq(0)), Clock(10_000))
                accepted = True
            seen[accepted, stable] += 1
    assert not seen[True, False] and seen[True, True] > 50 and seen[False, False] > 50


def test_a_bootstrapped_capacitor_is_no_pole_though_its_value_calls_a_function():
    parts = "V1 a 0; R1 a b 1; C1 b o sqrt(c); E1 o 0 b 0 1; R2 o d 1; C2 d 0 exp(c)"
    problem = circuit(parts, parameters={"c": [1, 3]})
    assert member_of(problem).family.order == 1 and xi.verify(problem).proved


@pytest.mark.parametrize(
    "rest",
    [
        "L1 a 0 c; L2 b 0 c; L3 d 0 c; R2 b 0 1; R3 d 0 1; K1 L1 L2 -0.5; K2 L1 L3 -0.5; K3 L2 L3 -0.5",
        "L1 a 0 c; L2 b 0 m; L3 d 0 c*m; R2 b 0 1; R3 d 0 1; K1 L1 L2 0.6; K2 L1 L3 0.8",
        "R2 a 0 1; C1 a b 1; E1 b 0 a 0 sqrt(c)^2/c",
        "R2 a 0 1; C1 a b 1; E1 b 0 a 0 sqrt(c)^2/c; R3 b d 1; C2 d e m; E2 e 0 d 0 1",
    ],
)
def test_a_stable_circuit_is_not_refuted_for_terms_that_cancel_by_an_identity(rest):
    with pytest.raises(xi.InputError, match="cancel only by an identity"):
        xi.verify(circuit(f"V1 i 0; R1 i a 1; {rest}", parameters={"c": [1, 4], "m": [1, 4]}))


@pytest.mark.parametrize(
    ("resistance", "keys", "evidence"),
    [
        ("x - 1.5", {}, {}),  # it divides by 0 at the point at which the order is tried
        ("x", {"at": "E1", "require": {"gain_margin_down": "2"}}, {"claim": "gain_margin_down", "demand": 0, "at": 1}),
        ("x", {"at": "E1", "require": {"delay_margin": "2"}}, {"claim": "delay_margin", "demand": 0, "at": 0}),
    ],
)
def test_a_bootstrapped_member_cannot_be_forged_to_lose_its_degree(resistance, keys, evidence):
    problem = circuit(f"R1 a 0 {resistance}; C1 a b 1; E1 b 0 a 0 1", parameters={"x": [1, 2]}, **keys)
    assert not xi.check(refuted(problem, member=[2], **evidence)).valid
