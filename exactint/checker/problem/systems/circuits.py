"""A circuit as a system: its modified nodal equations, with each controlled source as an element of its own.

The network's unknowns are the voltage of each node but 0, and the current of each inductor, voltage source and ideal
op-amp. Its equations are Kirchhoff's current law at those nodes, and one for each of those branches. A current flows
through a part from its first node to its second. Every part is one piece, so the determinant is affine in each.

The network reads each source, and gives what controls a source and what the problem asks for. A controlled source is
the signal that bears its name, so the loop can be broken there. The order is the highest power of s in the
determinant, which a loop of capacitors, a cut of inductors, a coupling of 1 or a perfect bootstrap lowers.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from flint import fmpq

from ...algebra.expressions import Node, Power, product_of, sum_of, symbols_in, zeros
from ...algebra.grammar import call
from ...algebra.numbers import ONE, ZERO
from ...algebra.variables import Variables
from ...limits import Invalid, at, need
from .closed_loop import leading_term, with_collected_order
from .diagrams import Timing, asked_names, wired
from .lines import Line
from .parts import Part, Piece
from .system import Element, Response, System
from .transfer_functions import X, read_formula

MAX_PARTS = 500
GROUND, SOURCES = "0", "all the sources"
SHAPES = {  # how many nodes each kind of part has, and how many other parts it names
    **dict.fromkeys("RLCVI", (2, 0)),
    **dict.fromkeys("EGO", (4, 0)),
    **dict.fromkeys("FH", (2, 1)),
    "K": (0, 2),
}
_WITH_CURRENT = "VLEHO"
Vector = dict[int, int]


class Component(NamedTuple):
    name: str
    kind: str
    nodes: Sequence[str]
    of: Sequence[str]
    value: Node


def names_of_parts(problem: Mapping[str, object]) -> set[str]:
    """The names that a circuit's parameters may have, though they are not fit for a formula."""
    given = problem.get("parameters", {}), problem.get("tune", {})
    return {name for table in given if isinstance(table, dict) for name in table} if "parts" in problem else set()


def _names(given: object, count: int | None, what: str) -> list[str]:
    if not (isinstance(given, list) and all(isinstance(name, str) for name in given) and count in (None, len(given))):
        raise Invalid(f"give {what} as a list of {count or 'some'} names")
    return given


def _value(variables: Variables, given: object, place: str) -> Node:
    if isinstance(given, str) and given in variables.names:
        return variables.bind(variables.names[given], place)
    need(isinstance(given, str | int), f"{place}: give its value as a formula")
    node, letter = read_formula(variables, given, place)
    need(letter != "z", f"{place}: a circuit is continuous; write it in s")
    return node


def _component(variables: Variables, given: object) -> Component:
    if not (isinstance(given, dict) and isinstance(name := given.get("name"), str) and given.get("kind") in [*SHAPES]):
        raise Invalid(f"parts: each has a name, and a kind among {', '.join(SHAPES)}")
    kind, factors = given["kind"], given.get("factor", [])
    with at(name):
        need(re.fullmatch(r"[^\s(),]+", name), "it is not a usable name")
        need(set(given) <= {"name", "kind", "nodes", "of", "value", "factor"}, "it has an unknown key")
        need(kind != "O" or given.keys().isdisjoint(("value", "factor")), "an ideal op-amp has no value")
        need(kind in "OVI" or "value" in given, "it has no value")
        nodes, of = (
            _names(given.get(key, []), count, key) for key, count in zip(("nodes", "of"), SHAPES[kind], strict=True)
        )
        need(factors or "factor" not in given, "its factor is empty")
        factors = _names([factors] if isinstance(factors, str) else factors, None, "factor")
    value = product_of(*(_value(variables, each, name) for each in (given.get("value", "0"), *factors)))
    need(kind in "EFGH" or not symbols_in(value), f"{name}: only a controlled source may depend on s")
    return Component(name, kind, nodes, of, value)


class Network:
    """The equations of all but the gains of the controlled sources."""

    def __init__(self, variables: Variables, components: Sequence[Component]) -> None:
        self.variables, self.components = variables, {each.name: each for each in components}
        need(len(self.components) == len(components), "parts: two have the same name")
        nodes = dict.fromkeys(node for each in components for node in each.nodes)
        need(GROUND in nodes, f"parts: none is joined to the ground, which is node {GROUND}")
        self.nodes = {node: k for k, node in enumerate(node for node in nodes if node != GROUND)}
        branches = [each.name for each in components if each.kind in _WITH_CURRENT]
        self.currents = {name: k for k, name in enumerate(branches, len(self.nodes))}
        self.size = len(self.nodes) + len(branches)
        self.reads: list[str] = [SOURCES]
        self.gives: list[str] = []
        self.pieces: list[Piece] = []
        for each in components:
            with at(each.name):
                self._stamp(each)
        self._part_perfect_couplings()

    def voltage(self, plus: str, minus: str) -> Vector:
        signs = {} if plus == minus else {plus: 1, minus: -1}
        return {self.nodes[node]: sign for node, sign in signs.items() if node != GROUND}

    def _current(self, name: str, kinds: str) -> Vector:
        need(
            name in self.currents and self.components[name].kind in kinds,
            f"{name[:40]} is no part of the kind {' or '.join(kinds)}",
        )
        return {self.currents[name]: 1}

    def _stamp(self, each: Component) -> None:
        name, kind, nodes, of, value = each
        if kind == "K":
            first, second = (self._current(coil, "L") for coil in of)
            need(first != second, "it couples an inductor with itself")
            root = call("sqrt", product_of(*(self.components[coil].value for coil in of)))
            mutual = product_of(-ONE, value, self.variables.bind(root, name), X)
            self.pieces += [Piece(first, second, mutual), Piece(second, first, mutual)]
            return
        port, own = self.voltage(*nodes[:2]), {self.currents[name]: 1} if kind in _WITH_CURRENT else {}
        if own:
            self.pieces += [Piece(port, own, ONE), Piece(own, self.voltage(*nodes[2:]) if kind == "O" else port, ONE)]
        if kind == "R":
            need(value != 0, "a resistor of 0 is a voltage source of 0; write it so")
            conductance = 1 / value if isinstance(value, fmpq) else self.variables.bind(Power(value, -1), name)
            self.pieces.append(Piece(port, port, conductance))
        elif kind in "CL":
            self.pieces.append(Piece(own or port, own or port, product_of(-ONE if own else ONE, value, X)))
        elif kind != "O":  # the source stands on the other side of its branch's equation, or leaves its first node
            column, sign = (own, -ONE) if own else (port, ONE)
            self.pieces.append(Piece(column, {self.size + len(self.reads): 1}, sign))
            self.reads.append(name)
            if kind in "VI":
                self.pieces.append(Piece(column, {self.size: 1}, product_of(sign, value)))
            else:
                self.give(f"{name} control", self._current(of[0], "V") if of else self.voltage(*nodes[2:]))

    def _part_perfect_couplings(self) -> None:
        """Where two coils share all their flux, the later one's voltage is a multiple of the earlier one's.

        That equation takes the place of its own, from which it differs by a multiple of the other's. The determinant
        stays as it is, but loses the terms in the highest power of s, which would cancel in every member.
        """
        couplings = defaultdict[str, dict[str, Node]](dict)
        for _, kind, _, of, value in self.components.values():
            for coil, other in (of, of[::-1]) if kind == "K" else ():
                couplings[coil][other] = sum_of([couplings[coil].get(other, ZERO), value])
        for later, own in couplings.items():
            for earlier, sign in own.items():
                shared = {coil: product_of(sign, k) for coil, k in (couplings[earlier] | {earlier: ONE}).items()}
                if (
                    sign in (ONE, -ONE)
                    and self.currents[earlier] < self.currents[later]
                    and shared == own | {later: ONE}
                ):
                    self._follow(self.components[later], self.components[earlier], sign)
                    break

    def _follow(self, coil: Component, other: Component, sign: Node) -> None:
        with at(coil.name):
            turns = product_of(call("sqrt", coil.value), Power(call("sqrt", other.value), -1))
            ratio = product_of(-ONE, sign, self.variables.bind(turns, coil.name))
        own = {self.currents[coil.name]: 1}
        self.pieces = [piece for piece in self.pieces if piece.column != own]
        self.pieces += [Piece(own, self.voltage(*coil.nodes), ONE), Piece(own, self.voltage(*other.nodes), ratio)]

    def give(self, signal: str, row: Vector) -> None:
        self.pieces.append(Piece({self.size + len(self.gives): 1}, row, -ONE))
        self.gives.append(signal)

    def measure(self, output: str) -> None:
        """V(a), V(a,b) or I(part)."""
        found = re.fullmatch(r"V\(([^,]+)(?:,([^,]+))?\)|I\((.+)\)", output)
        if not found:
            raise Invalid(f"{output[:40]!r} is unknown; write V(node), V(a,b) or I(source)")
        plus, minus, part = found[1], found[2] or GROUND, found[3]
        for node in () if part else (plus, minus):
            need(node == GROUND or node in self.nodes, f"there is no node {node[:40]!r}")
        self.give(output, self._current(part, "VLEH") if part else self.voltage(plus, minus))

    @property
    def element(self) -> Element:
        n, m, p = self.size, len(self.reads), len(self.gives)
        part = Part(zeros(n, n), zeros(n, m), zeros(p, n), zeros(p, m), 0, stamps=self.pieces)
        return Element(part, tuple(self.reads), tuple(self.gives), "parts")


def components_of(variables: Variables, problem: Mapping[str, object]) -> list[Component]:
    given = problem["parts"]
    if not (isinstance(given, list) and 0 < len(given) <= MAX_PARTS):
        raise Invalid(f"parts: give from 1 to {MAX_PARTS}")
    return [_component(variables, each) for each in given]


def read_circuit(variables: Variables, problem: Mapping[str, object]) -> System:
    components = components_of(variables, problem)
    network, outputs = Network(variables, components), sorted(asked_names(problem, "output"))
    with at("output"):
        for output in outputs:
            network.measure(output)
    lines = [
        Line(each.name, {f"{each.name} control": each.value}, each.name) for each in components if each.kind in "EFGH"
    ]
    groups = {name: (name,) for name in (*network.reads[1:], *outputs)}
    system = wired(
        variables, problem, Timing(None, False, None), lines, [], groups, Response("", (), ()), [network.element]
    )
    need(
        leading_term(system).degree >= 0,
        "parts: the equations have no solution; look for a floating node or a loop of sources",
    )
    system = with_collected_order(system, [(lo[0], hi[1]) for lo, hi in variables.ends]).asked(problem)
    assert system.own
    return replace(system, steady=Response("", (SOURCES,), system.own.outputs))
