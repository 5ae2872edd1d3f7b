"""The second checker's circuits, held against nodal analysis in SymPy."""

import itertools
import random
from fractions import Fraction as F

import pytest
import sympy
from sympy.polys.matrices import DomainMatrix

from exactint.second import Invalid
from exactint.second.circuits.passive import require_passive
from exactint.second.circuits.ranges import Ranges
from exactint.second.circuits.slopes import Slopes
from exactint.second.circuits.vertices import with_columns_scaled
from exactint.second.problem.constants import Constants
from exactint.second.problem.expressions import Values, parse, variable
from exactint.second.problem.family import read_family
from exactint.second.problem.requirements import read_both
from exactint.second.problem.systems.equations import CHI, Channel
from exactint.second.rules.violations import check_violation

s = sympy.Symbol("s")


def part(name, nodes, value, **more):
    return {"name": name, "kind": name[0], "nodes": list(nodes), "value": str(value), **more}


def family_of(parts, **more):
    return read_family({"parts": parts, **more}, Constants(None))


def nodal_determinant(parts):
    """With a current for every part, and a law of its own for each."""
    nodes = sorted({node for each in parts for node in each["nodes"]} - {"0"})
    wired = [each for each in parts if each["kind"] != "K"]
    v = {node: sympy.Symbol(f"v{node}") for node in nodes} | {"0": 0}
    i = {each["name"]: sympy.Symbol(each["name"]) for each in wired}
    x = {each["name"]: sympy.sympify(each["value"], rational=True) for each in parts}
    laws = [sum(i[p["name"]] * ((p["nodes"][0] == n) - (p["nodes"][1] == n)) for p in wired) for n in nodes]
    for each in wired:
        name, (a, b, *sensed) = each["name"], each["nodes"]
        couplings = [(k["name"], *set(k["of"]) - {name}) for k in parts if k["kind"] == "K" and name in k["of"]]
        flux = x[name] * i[name] + sum(x[k] * sympy.sqrt(x[name] * x[other]) * i[other] for k, other in couplings)
        across, through = v[a] - v[b], i[name]
        driven = x[name] * (v[sensed[0]] - v[sensed[1]] if sensed else i[each["of"][0]] if "of" in each else 0)
        own = {"R": across - x[name] * through, "C": through - s * x[name] * across, "L": across - s * flux}
        laws.append(own.get(each["kind"], (across if each["kind"] in "VEH" else through) - driven))
    matrix = DomainMatrix.from_Matrix(sympy.Matrix(laws).jacobian([*map(v.get, nodes), *i.values()]))
    return sympy.Poly(matrix.domain.to_sympy(matrix.det()), s)


def random_parts(rng, kinds):
    parts = [part("V0", "a0", 1)]
    for k, kind in enumerate(rng.choices(kinds, k=rng.randint(3, 6)), 1):
        nodes = rng.sample("0abc", 2) + (rng.sample("0abc", 2) if kind in "EG" else [])
        parts.append(part(f"{kind}{k}", nodes, rng.choice([1, 4, 9]), **({"of": ["V0"]} if kind in "FH" else {})))
    return parts


def test_poles_and_orders_are_those_of_nodal_analysis():
    regular = 0
    for rng in map(random.Random, range(40)):
        parts = random_parts(rng, "RRRCCLLLEGFHI")
        coils = [each["name"] for each in parts if each["kind"] == "L"]
        for k, pair in enumerate(itertools.combinations(coils, 2)):
            parts.append(part(f"K{k}", [], rng.choice(["1", "1", "-1", "1/2"]), of=list(pair)))
        if true := nodal_determinant(parts):
            circuit = family_of(parts).loop
            (chi,) = circuit.polynomials(CHI).polynomials
            assert sympy.Poly(sum(int(c) * s ** powers[0] for powers, c in chi.items()), s).monic() == true.monic()
            assert circuit.order == true.degree()
            regular += 1
    assert regular > 20


def test_highest_terms_that_cancel_do_not_count():
    parts = [part("R1", "a0", 1), part("C1", "ab", "c"), part("E1", "b0a0", "gain")]
    orders = [family_of(parts, parameters={"c": [1, 2], "gain": gain}).loop.order for gain in (1, 2, [0, 3])]
    assert orders == [0, 1, 1]  # the last is 1 at the very point that is tried first


def test_highest_terms_must_not_cancel_by_an_identity():
    def order(gain):
        parts = [part("R1", "a0", 1), part("C1", "ab", 1), part("E1", "b0a0", gain)]
        return family_of(parts, parameters={"x": [1, 2]}).loop.order

    assert [order(gain) for gain in ("sqrt(x)", "sqrt(x) - 1", "1/(sqrt(x) - 2)", "sqrt(x)/sqrt(x)")] == [1, 1, 1, 0]
    undefined_at_the_point = ("sqrt(x - 1.75)", "log(x - 1.5)")
    for gain in ("sqrt(x)^2/x", "sin(x)^2 + cos(x)^2", *undefined_at_the_point):
        with pytest.raises(Invalid, match="identity"):
            order(gain)


@pytest.mark.parametrize(
    ("resistance", "gain", "order"),
    [
        ("sqrt(x) - 2", "1", 0),  # the call is not taken as 2
        ("x - 12.5", "1", 0),  # the point is no member
        ("1/sqrt(x)", "x - 11.5", 1),  # the highest coefficient is 0 at the point, but holds no call
    ],
)
def test_the_order_does_not_depend_on_the_point(resistance, gain, order):
    parts = [part("R1", "a0", resistance), part("C1", "ab", 1), part("E1", "b0a0", gain)]
    assert family_of(parts, parameters={"x": [9, 16]}).loop.order == order


def test_a_varied_gain_shows_the_pole_that_cancels_at_1():
    """χ is 1 + (1 − g)s."""
    family = family_of([part("R1", "a0", 1), part("C1", "ab", 1), part("E1", "b0a0", 1)], at="E1")
    lenient = read_both(family, {"gain_margin": "2"}, {}, Constants(None)).lenient
    violation = {"member": [], "claim": "gain_margin", "demand": 0}
    assert family.order == 0 and check_violation(violation | {"at": "1.01"}, family, lenient)
    with pytest.raises(Invalid, match="not shown to violate"):
        check_violation(violation | {"at": "0.99"}, family, lenient)


@pytest.mark.parametrize(("claim", "at"), [("gain_margin_down", "1"), ("phase_margin", "0"), ("delay_margin", "0")])
def test_no_signal_is_varied_where_g_is_1(claim, at):
    """χ is 1 + (1 − gain)s, so a gain of 1 leaves no pole, and one of 2 an unstable one."""

    def check(gain):
        family = family_of([part("R1", "a0", 1), part("C1", "ab", 1), part("E1", "b0a0", gain)], at="E1")
        lenient = read_both(family, {claim: "2"}, {}, Constants(None)).lenient
        return check_violation({"member": [], "claim": claim, "demand": 0, "at": at}, family, lenient)

    assert check(2)
    with pytest.raises(Invalid, match="not shown to violate"):
        check(1)


def test_a_circuit_that_passes_as_passive_is_stable():
    passed = 0
    for rng in map(random.Random, range(60)):
        parts = random_parts(rng, "RRCL")
        try:
            require_passive(family_of(parts).loop.components, ())
        except Invalid:
            continue
        assert all(sympy.re(root) < -1e-9 for root in nodal_determinant(parts).sqf_part().nroots())
        passed += 1
    assert passed > 12


@pytest.mark.parametrize("text", ["a*b - a^2", "1/(a + b^2)", "exp(a*b)/sqrt(a)", "log(a)*b^3"])
def test_ranges_hold_values_and_derivatives(text):
    cell, names = ((F(1), F(3, 2)), (F(-1, 2), F(1))), sympy.symbols("a b")
    found, true = Ranges(cell).of(parse(text, lambda name: variable("ab".index(name)))), sympy.sympify(text)
    for point in itertools.product(*([lo, (2 * lo + hi) / 3, hi] for lo, hi in cell)):
        for span, exact in [(found.value, true), *((found.derivatives[k], true.diff(x)) for k, x in enumerate(names))]:
            value = exact.subs(dict(zip(names, point, strict=True)))
            assert span.lo <= F(str(value if value.is_Rational else value.evalf(200))) <= span.hi


def test_slopes_hold_the_derivatives_of_a_ladder():
    a, b, c = names = sympy.symbols("a b c")
    parts = [part("I1", "0p", "c"), part("R1", "p0", "a"), part("R2", "pq", "b"), part("R3", "q0", "a*b")]
    output = c * a * (a * b) / (a + b + a * b)
    family = family_of(parts, output="V(q)", parameters={"a": ["1", "2"], "b": ["1", "3"], "c": ["-1", "2"]})
    matrix = family.loop.at_rest.matrix(Channel(family.loop.dc_response()))
    for cell in (family.box, (*family.box[:2], (F(1), F(1)))):
        slopes = Slopes(with_columns_scaled(matrix.pieces, matrix.size, family.box), matrix.size, cell)
        slopes.refer_to(0, adjoint=True)
        for point in itertools.product(*([lo, (lo + hi) / 2, hi] for lo, hi in cell)):
            at = dict(zip(names, point, strict=True))
            assert Values(point).of(family.loop.gain_at_rest(family.loop.dc_response())) == output.subs(at)
            assert all(slopes.of(k).lo <= output.diff(names[k]).subs(at) <= slopes.of(k).hi for k in slopes.free)
