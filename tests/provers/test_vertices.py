"""A circuit's operating point, against a nodal analysis of every vertex."""

import math
import random
from fractions import Fraction as F
from itertools import product

import pytest
from circuits import circuit
from flint import fmpq, fmpq_mat

import exactint as xi
from exactint.checker import Invalid
from exactint.checker.algebra.elimination import solved
from exactint.checker.algebra.expressions import Variable
from exactint.checker.algebra.grammar import parse
from exactint.checker.enclosures.slopes import sloped
from exactint.checker.limits import Clock
from exactint.checker.problem.family import Family
from exactint.checker.problem.members.operating_point import OperatingPoint, Sensitivity
from exactint.checker.problem.systems.equations import Channel

CLOCK = Clock(10**7)


def voltage(parts, values, node):
    """Of resistors, current sources and transconductances. Each part is its kind and its nodes."""
    n = max(max(nodes) for _, *nodes in parts)
    Y, currents = fmpq_mat(n + 1, n + 1), [fmpq(0)] * (n + 1)
    for (kind, a, b, *control), value in zip(parts, values, strict=True):
        if kind == "I":
            currents[a], currents[b] = currents[a] - value, currents[b] + value
        for (i, s), (j, t) in product(zip((a, b), (1, -1), strict=True), zip(control or (a, b), (1, -1), strict=True)):
            Y[i, j] += s * t * {"R": value and 1 / value, "G": value, "I": 0}[kind]
    return fmpq_mat([row[1:] for row in Y.tolist()[1:]]).solve(fmpq_mat(n, 1, currents[1:]))[node - 1, 0]


def as_problem(parts, spans, node):
    text = ";".join(f"{kind}{k} {' '.join(map(str, nodes))} p{k:03}" for k, (kind, *nodes) in enumerate(parts))
    named = {f"p{k:03}": [str(lo), str(hi)] for k, (lo, hi) in enumerate(spans)}
    return circuit(text, output=f"V({node})", parameters=named)


def random_network(seed):
    """Nearly balanced, so that many currents have either sign."""
    draw = random.Random(seed)
    parts = [("R", k, draw.randrange(k)) for k in range(1, 5)] + [("R", *draw.sample(range(5), 2)) for _ in range(2)]
    spans = [(fmpq(draw.choice([9, 9, 7, 2]), 10), fmpq(11, 10)) for _ in parts]
    parts += [("I", 0, draw.randint(1, 4)), ("I", *draw.sample(range(5), 2)), ("G", 1, 0, *draw.sample(range(5), 2))]
    return parts, [*spans, (fmpq(1), fmpq(2)), (fmpq(-1), fmpq(1, 2)), (fmpq(-1, 20), fmpq(1, 10))], draw.randint(1, 4)


def proofs(sheet):
    rows = zip(sheet.measures, sheet.certificate["evidence"]["measures"], strict=True)
    return [claims[name][0] for name, (claims, _) in rows]


def assert_exact(sheet, least, most):
    assert [rule for rule, *_ in proofs(sheet)] == ["vertices"] * 2
    for row, value in ((sheet["min_dc"], F(str(least))), (sheet["max_dc"], F(str(most)))):
        assert row.lo <= value <= row.hi and row.hi - row.lo <= abs(value) / 10**5


@pytest.mark.parametrize("seed", range(6))
def test_the_range_is_that_of_all_the_vertices(seed):
    parts, spans, node = random_network(seed)
    values = [voltage(parts, vertex, node) for vertex in product(*spans)]
    problem = as_problem(parts, spans, node)
    sheet = xi.worst(problem, "min_dc", "max_dc")
    assert_exact(sheet, min(values), max(values))
    witness = sheet["max_dc"].witness.parameters
    assert voltage(parts, [fmpq(str(witness[name])) for name in sorted(witness)], node) >= fmpq(str(sheet["max_dc"].lo))
    assert xi.verify(problem, max_dc=str(max(values) - fmpq(1, 10**20))).refuted


@pytest.mark.parametrize("seed", range(20))
def test_the_slopes_hold_every_difference_quotient(seed):
    (parts, spans, node), draw = random_network(seed), random.Random(seed)
    family = Family(as_problem(parts, [(hi - (hi - lo) / 4, hi) for lo, hi in spans], node))
    found = Sensitivity(OperatingPoint(family, Channel(response=family.loop_parts.steady)), family.box, CLOCK)
    free = found.point.free_axes(family.box)
    for axis, adjoint in product(free, (False, True)):
        try:
            found.refer(axis, adjoint)
        except Invalid as error:
            assert "too much" in str(error) or "may be 0" in str(error)
    for axis, _ in product(free, range(12)):
        vertex, (lo, hi) = [draw.choice(span) for span in family.box], family.box[axis]
        below, above = (voltage(parts, [*vertex[:axis], x, *vertex[axis + 1 :]], node) for x in (lo, hi))
        assert found.slope(axis)[0] <= (above - below) / (hi - lo) <= found.slope(axis)[1]


def test_a_long_ladder_needs_one_face():
    """Each resistor in series lowers the output, and each to the ground raises it."""
    parts = [("I", 0, 1), *(each for k in range(1, 21) for each in (("R", k, 0), ("R", k, k + 1))), ("R", 21, 0)]
    spans = [(fmpq(9, 10), fmpq(11, 10))] * len(parts)
    highest = [int(0 in nodes) for _, *nodes in parts]
    least, most = (voltage(parts, [spans[0][end == side] for end in highest], 21) for side in (0, 1))
    sheet = xi.worst(as_problem(parts, spans, 21), "min_dc", "max_dc")
    assert_exact(sheet, least, most)
    assert all(len(tree) == 2 and tree[0][2] for _, _, tree in proofs(sheet))


@pytest.mark.parametrize("amplifier", ["O1 out 0 q m", "E1 out 0 q m 1e9", "E1 out 0 q m 1e9/(1+s/w)"])
def test_a_difference_amplifier_with_an_offset_and_a_common_mode(amplifier):
    text = f"V1 c 0 cm; V2 d c 0.1; V3 q p os; R1 d p a; R2 p 0 b; R3 c m c; R4 m out d; R5 out 0 load; {amplifier}"
    spans = dict.fromkeys("ac", ("0.99", "1.01")) | dict.fromkeys("bd", ("9.9", "10.1"))
    spans |= {"cm": ("-10", "12"), "os": ("-0.001", "0.001")}
    loss = 0 if amplifier[0] == "O" else F(1, 10**9)
    values = [
        ((cm + F(1, 10)) * b / (a + b) + os - cm * d / (c + d)) / (c / (c + d) + loss)
        for a, c, b, d, cm, os in product(*(map(F, span) for span in spans.values()))
    ]
    idle = {"load": (1, 1000)} | ({"w": (1, 100)} if "w" in amplifier else {})
    sheet = xi.worst(circuit(text, output="V(out)", parameters=spans | idle), "min_dc", "max_dc")
    assert_exact(sheet, min(values), max(values))


def test_a_shared_parameter_is_worst_inside_its_range():
    """The output is r/(1 + r^2)."""
    problem = circuit("I1 0 a 1; R1 a 0 r; R2 a 0 1/r", output="V(a)", parameters={"r": ("0.5", "1.7")})
    assert proofs(xi.worst(problem, "min_dc"))[0][0] == "vertices"
    assert xi.verify(problem, max_dc="0.50001").certificate["evidence"]["claims"]["max_dc"][0][0] == "vertices"
    assert xi.verify(problem, max_dc="0.49999").refuted


def test_a_bound_that_a_vertex_attains_is_proved():
    problem = circuit("V1 a 0 6; R1 a b p; R2 b 0 q", output="V(b)", parameters={"p": (1, 2), "q": (1, 2)})
    claims = xi.verify(problem, min_dc=2, max_dc=4).certificate["evidence"]["claims"]
    assert claims["min_dc"][0][0] == claims["max_dc"][0][0] == "vertices"


def test_a_function_that_the_rule_lacks_is_left_to_another():
    sheet = xi.worst(circuit("V1 a 0 sin(v); R1 a 0 1", output="V(a)", parameters={"v": (1, 2)}), "max_dc")
    assert proofs(sheet)[0][0] == "rest" and sheet["max_dc"].lo <= 1 <= sheet["max_dc"].hi


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("x^2 - x", lambda x: x * x - x),
        ("(x - 1)^3/(x + 1)^2", lambda x: (x - 1) ** 3 / (x + 1) ** 2),
        ("(x - 1)^2", lambda x: (x - 1) ** 2),
        ("exp(1/x)", lambda x: math.exp(1 / x)),
        ("sqrt(x)", lambda x: x**0.5),
        ("log(3*x)", lambda x: math.log(3 * x)),
    ],
)
def test_a_formula_and_its_slope_are_enclosed(text, function):
    (lo, hi), (least, most) = sloped(parse(text, {"x": Variable(0)}), [(fmpq(9, 10), fmpq(6, 5))], 0)
    for x in (0.901, 1.0, 1.1, 1.199):
        assert float(lo) <= function(x) <= float(hi)
        assert float(least) <= (function(x + 1e-4) - function(x)) / 1e-4 <= float(most)


@pytest.mark.parametrize("seed", range(10))
def test_sparse_elimination_agrees_with_dense(seed):
    draw = random.Random(seed)
    rows = [{j: fmpq(draw.randint(1, 99)) for j in (i, *draw.sample(range(7), 2))} for i in draw.sample(range(7), 7)]
    dense, right = fmpq_mat([[row.get(j, 0) for j in range(7)] for row in rows]), list(map(fmpq, range(7)))
    assert solved(rows, right, CLOCK) == (dense.det(), dense.solve(fmpq_mat(7, 1, right)).entries())
