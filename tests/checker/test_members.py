"""Reading a large transfer function, and placing one member's poles, against SymPy, NumPy and python-control."""

import json
import pickle
import random

import control
import numpy as np
import pytest
import sympy
import tomlkit
from boundaries import ON_A_BOUNDARY, TRUE, with_w
from flint import acb, arb, fmpq
from forged import failing, proved

import exactint as xi
from exactint.checker import Exhausted, Invalid, check_certificate
from exactint.checker.algebra.expressions import spell
from exactint.checker.algebra.numbers import precise
from exactint.checker.enclosures.argument_principle import least_on_disc
from exactint.checker.limits import Clock
from exactint.checker.problem.family import Family
from exactint.checker.problem.margins import stable_region
from exactint.checker.problem.members.member import Member
from exactint.checker.problem.regions import Discs
from exactint.checker.problem.systems import closed_loop as closing
from exactint.checker.problem.systems.equations import Channel
from exactint.checker.problem.systems.loops import RESPONSES
from exactint.checker.problem.systems.transfer_functions import in_powers
from exactint.model.budget import Budget
from exactint.ranges.domain import defined

BOX = {"a": [1, 2], "b": [3, 4], "k": ["0.1", "0.2"]}
FACTORS = ("(s + a)", "(s^2 - a^2)", "(1 + s/b)", "(a*s + a*b)", "(k + 1/(s + a))", "s", "(a + b)", "(s^2 + k*s + b)")


def formula(draw, zeros, poles, factors=FACTORS):
    top, bottom = (
        "*".join(draw.choice(factors) + draw.choice(["", "", "^2"]) for _ in range(n)) for n in (zeros, poles)
    )
    return f"{top}/({bottom}*(s + 1)^{4 * zeros})"


def number(x):
    return float(arb(x).mid())


def middle(family):
    return Member(family, [(lo + hi) / 2 for lo, hi in family.inner])


@pytest.mark.parametrize("seed", range(12))
def test_lowest_terms_are_those_of_sympy(seed):
    text = formula(random.Random(seed), 2, 3)
    family = Family({"plant": text, "parameters": BOX})
    transfer = pickle.loads(pickle.dumps(family)).loop_parts.pair.plant.transfer
    atoms = sympy.symbols("s a b k")

    def read(node):
        return sympy.Poly(sympy.sympify(spell(node, family.labels)), *atoms)

    top, bottom = (sympy.Poly(part, *atoms) for part in sympy.fraction(sympy.cancel(sympy.sympify(text))))
    due = [(part * (1 / bottom.LC())).as_expr() for part in (top, bottom)]
    assert [read(node).as_expr() for node in transfer.products] == due
    assert [read(in_powers(nodes)).as_expr() for nodes in (transfer.top, transfer.bottom)] == due
    assert (transfer.zeros, transfer.order) == (top.degree(0), bottom.degree(0))
    assert transfer.terms[0] >= len(top.terms()) and transfer.terms[1] >= len(bottom.terms())


@pytest.mark.parametrize("seed", range(16))
def test_a_member_from_its_factors_is_the_member_of_the_whole(seed, monkeypatch):
    draw, factors = random.Random(seed), (*FACTORS, "(s + sqrt(a))", "(pi*s + sqrt(b))")
    problem = {"plant": formula(draw, 1, 1, factors), "controller": "3*(b*s + k)/(a*s + 2)", "parameters": BOX}
    if seed % 4 == 0:
        problem["plant"] = "(2*a*s + b)*(s + 3)/(s + a)/(5*b*s + 1)"
    problem |= [{}, {"delay": "0.25"}, {"sample_time": "0.1", "discretize": "tustin", "delay": "0.25"}, {}][seed % 4]

    def facts(few_terms):
        monkeypatch.setattr(closing, "FEW_TERMS", few_terms)
        monkeypatch.setattr("exactint.checker.problem.members.responses.FEW_HELD_STATES", few_terms)
        member = middle(Family(problem))
        found = [] if member.loop.delayed else list(map(number, member.coefficients))
        for response in RESPONSES:
            values = member.loop.at_frequency(Channel(response=member.loop.loop.named[response]), fmpq(7, 10))
            bottom, top = (complex(*map(number, each[0])) for each in values)
            found.append(top / bottom)
        return member.located(stable_region(member.family)), found

    (inside, numbers), (due_inside, due_numbers) = facts(0), facts(10**9)
    assert inside is due_inside is not None and numbers == pytest.approx(due_numbers, rel=1e-12, abs=0)


def lags(count, gain, **more):
    """Each has the time constant 0.01 at the middle of its three intervals."""
    plant = "1/(" + "*".join(f"(1 + s*C{i}*R{i}*Q{i}/(R{i} + Q{i}))" for i in range(count)) + ")"
    parts = {f"{name}{i}": [190, 210] for name in "RQ" for i in range(count)}
    return {
        "plant": plant,
        "controller": str(gain),
        "parameters": parts | {f"C{i}": ["0.00009", "0.00011"] for i in range(count)},
    } | more


@pytest.mark.parametrize("more", [{}, {"delay": "0.00001"}, {"sample_time": "0.0001"}])
def test_fifty_intervals_are_read_and_a_member_is_placed(more):
    critical = np.cos(np.pi / 17) ** -17
    for gain, stable in ((0.99 * critical, True), (1.01 * critical, False)):
        family = Family(lags(17, f"{gain:.6f}", **more))
        assert len(defined(family, Budget(60)).denominators) == len(family.divisors) >= 17
        assert (family.order, len(family.active), family.rational) == (17, 51, not more)
        assert middle(family).located(stable_region(family)) is stable


def test_what_is_too_large_is_refused_only_when_it_is_asked_for():
    loop = Family(lags(17, 1)).loop_parts
    assert closing.count_of_terms(loop) >= 3**17
    with pytest.raises(Exhausted, match="too many terms"):
        _ = loop.pair.plant.transfer.bottom


def test_fifty_intervals_are_refuted_and_explained():
    problem = lags(17, 2)
    found = xi.verify(xi.Loop(problem["plant"], problem["controller"], parameters=problem["parameters"]))
    assert found.verdict.refuted and "is not stable" in found.reason
    assert found.witness.to_control().plant.dcgain() == pytest.approx(1)


def test_a_variable_that_cancels_as_the_loop_is_closed_moves_no_pole(monkeypatch):
    monkeypatch.setattr(closing, "FEW_TERMS", 0)
    problem = {"plant": "k/(s + 1 - k)", "controller": "1", "parameters": {"k": [2, 3]}}
    assert check_certificate(proved(problem, stability=["anchor", [2]]), Clock(10_000))
    with pytest.raises(Invalid, match="differ"):
        check_certificate(proved(problem | {"controller": "2"}, stability=["anchor", [2]]), Clock(10_000))


@pytest.mark.parametrize("seed", range(10))
def test_a_long_delay_is_placed_as_numpy_places_it(seed):
    draw = random.Random(seed)
    lag, gain = draw.choice([40, 100, 200]), draw.randint(5, 30) / 10
    problem = {"plant": "pi/(s^2 + 3*s + pi)", "controller": str(gain), "sample_time": "0.02", "delay": f"{lag}/50"}
    member = middle(Family(problem))
    held = control.c2d(control.tf([np.pi], [1, 3, np.pi]), 0.02)

    def radius(factor):
        return abs(np.roots(np.polyadd([*held.den[0][0], *[0] * lag], factor * gain * held.num[0][0]))).max()

    for share, inside in ((1.0001, True), (0.9999, False)):
        size = fmpq(round(radius(1) * share * 10**6), 10**6)
        assert member.located(Discs(((fmpq(0), fmpq(0), size),))) is inside
    assert member.loop.survives(Channel("u"), fmpq(-30), fmpq(0)) == (radius(np.exp(-1j * np.pi / 6)) < 1)


@pytest.mark.parametrize("seed", range(30))
def test_the_least_size_on_the_disc(seed):
    draw = np.random.default_rng(seed)
    roots = draw.uniform(0.8, 3, seed % 4 + 1) * np.exp(2j * np.pi * draw.random(seed % 4 + 1))
    poly = np.poly(roots)
    with precise():
        least = least_on_disc([acb(c.real, c.imag) for c in poly[::-1]])
    assert (least is None) == (abs(roots).min() < 1)
    assert least is None or 0 < number(least) <= abs(np.polyval(poly, np.exp(2j * np.pi * np.arange(999) / 999))).min()


@pytest.mark.parametrize("seed", range(12))
def test_two_loops_with_feedthrough_are_stable_if_each_is(seed):
    """One loop at a time has no chain to count."""
    draw = random.Random(seed)
    gains, poles = ([f"{draw.uniform(*span):.2f}" for _ in "12"] for span in ((0.45, 0.7), (-2, -0.1)))
    unit = [[1, 0], [0, 1]]
    both = {"A": [[poles[0], 0], [0, poles[1]]], "B": unit, "C": [["0.5", 0], [0, "0.5"]], "D": unit, "delay": 1}
    family = Family(both | {"controller": {"D": [[gains[0], 0], [0, gains[1]]]}})
    alone = [
        Family({"plant": f"1 + 0.5/(s - {a})", "controller": k, "delay": 1}) for k, a in zip(gains, poles, strict=True)
    ]
    due = [middle(each).located(stable_region(each)) for each in alone]
    assert None not in due and middle(family).located(stable_region(family)) is all(due)


@pytest.mark.parametrize("name", TRUE)
def test_a_true_certificate_is_accepted(name):
    assert check_certificate(TRUE[name], Clock(60_000))


@pytest.mark.parametrize("radius", ["2", "1." + "0" * 199 + "1"], ids=["wide", "barely wider"])
@pytest.mark.parametrize(
    "name",
    [
        "an integrator against a zero at 0",
        "the same with a delay",
        "a double integrator against a pole at -1",
        "a pair that no sensor sees",
        "an oscillator alone",
    ],
)
def test_a_pole_on_the_unit_circle_is_not_said_to_leave_wider_discs(name, radius):
    discs = [{"center": [0, 0], "radius": radius}, {"center": ["0.5", 0], "radius": "0.1"}]
    certificate = failing(with_w(ON_A_BOUNDARY[name] | {"require": {"discs": discs}}))
    words = check_certificate(json.loads(json.dumps(certificate)), Clock(20_000))
    assert "or their mirror images, of which nothing is claimed" in words


@pytest.mark.parametrize("name", [name for name, problem in ON_A_BOUNDARY.items() if "parameters" not in problem])
def test_a_pole_on_the_boundary_is_refuted(name, tmp_path):
    path = tmp_path / "loop.toml"
    path.write_text(tomlkit.dumps(with_w(ON_A_BOUNDARY[name], "pi")))
    assert xi.verify(xi.load(path)).verdict.refuted
