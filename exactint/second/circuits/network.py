"""circuits.md, "The network": the pieces of modified nodal analysis."""

import re
from collections.abc import Sequence

from ..outcomes import needed, require
from ..problem.expressions import UNIT, Node, S, call, minus, power, product_of, sum_of
from ..problem.parts import Network, unit
from ..problem.systems.equations import Element
from ..problem.variables import Reader
from .kinds import Piece, Vector
from .netlist import CONTROLLED, GROUND, SOURCES, Component

ALL_SOURCES = "all the sources"
OUTPUT = re.compile(r"([VI])\((.*)\)", re.DOTALL)
MINUS_ONE = minus(UNIT)


def control_of(part: Component) -> str:
    return f"{part.name} control"


class _Wiring:
    def __init__(self, parts: dict[str, Component], outputs: Sequence[str], reader: Reader) -> None:
        self._parts, self._reader = parts, reader
        nodes = dict.fromkeys(node for part in parts.values() for node in part.nodes if node != GROUND)
        self._nodes = {node: place for place, node in enumerate(nodes)}
        carrying = [name for name, part in parts.items() if part.kind in ("V", "L", "E", "H", "O")]
        self._currents = {name: unit(place) for place, name in enumerate(carrying, len(nodes))}
        self.unknowns = len(nodes) + len(carrying)
        self.reads = (ALL_SOURCES, *(name for name, part in parts.items() if part.kind in SOURCES))
        self.gives = (*(control_of(part) for part in parts.values() if part.kind in CONTROLLED), *outputs)
        self._signals = {x: unit(k) for side in (self.reads, self.gives) for k, x in enumerate(side, self.unknowns)}

    def _voltage(self, a: str, b: str = GROUND) -> Vector:
        require(all(node == GROUND or node in self._nodes for node in (a, b)), "an output names no node")
        return frozenset((self._nodes[node], sign) for node, sign in ((a, 1), (b, -1)) if node != GROUND and a != b)

    def _across(self, name: str) -> Vector:
        return self._voltage(*self._parts[name].nodes[:2])

    def _of_coupling(self, part: Component) -> list[Piece]:
        mean = self._reader.bind(call("sqrt", product_of(*(self._parts[name].value for name in part.of))))
        first, second = (self._currents[name] for name in part.of)
        value = product_of(MINUS_ONE, part.value, mean, S)
        return [Piece(first, second, value), Piece(second, first, value)]

    def _of_source(self, part: Component, row: Vector, sign: Node) -> list[Piece]:
        """It drives this row."""
        own = Piece(row, self._signals[part.name], sign)
        if part.kind not in CONTROLLED:
            return [own, Piece(row, self._signals[ALL_SOURCES], product_of(sign, part.value))]
        sensed = self._currents[part.of[0]] if part.of else self._voltage(*part.nodes[2:])
        return [own, Piece(self._signals[control_of(part)], sensed, MINUS_ONE)]

    def of_part(self, part: Component) -> list[Piece]:
        if part.kind == "K":
            return self._of_coupling(part)
        p, x = self._across(part.name), part.value
        if part.kind in ("R", "C"):
            return [Piece(p, p, product_of(x, S) if part.kind == "C" else self._reader.bind(power(x, -1)))]
        if part.kind in ("I", "G", "F"):
            return self._of_source(part, p, UNIT)
        i = self._currents[part.name]
        if part.kind == "O":
            return [Piece(p, i, UNIT), Piece(i, self._voltage(*part.nodes[2:]), UNIT)]
        own = [Piece(i, i, product_of(MINUS_ONE, x, S))] if part.kind == "L" else self._of_source(part, i, MINUS_ONE)
        return [Piece(p, i, UNIT), Piece(i, p, UNIT), *own]

    def _couplings(self) -> dict[str, dict[str, Node]]:
        """κ, for each inductor that is coupled."""
        values: dict[str, dict[str, list[Node]]] = {}
        for part in self._parts.values():
            for a, b in (part.of, part.of[::-1]) if part.kind == "K" else ():
                values.setdefault(a, {}).setdefault(b, []).append(part.value)
        return {a: {b: sum_of(*each) for b, each in row.items()} | {a: UNIT} for a, row in values.items()}

    def with_perfect_couplings(self, pieces: list[Piece]) -> list[Piece]:
        kappa, names = self._couplings(), list(self._parts)

        def is_perfect(a: str, b: str) -> bool:
            return (
                names.index(a) < names.index(b)
                and kappa[a][b] in (UNIT, MINUS_ONE)
                and {c: product_of(kappa[a][b], value) for c, value in kappa[a].items()} == kappa[b]
            )

        for b, partners in kappa.items():
            if (a := next((a for a in partners if is_perfect(a, b)), None)) is not None:
                root_b, root_a = (call("sqrt", self._parts[name].value) for name in (b, a))
                turns, i = self._reader.bind(product_of(root_b, power(root_a, -1))), self._currents[b]
                pieces = [piece for piece in pieces if piece.u != i]
                pieces.append(Piece(i, self._across(b), UNIT))
                pieces.append(Piece(i, self._across(a), product_of(MINUS_ONE, kappa[a][b], turns)))
        return pieces

    def of_output(self, output: str) -> Piece:
        letter, inside = needed(OUTPUT.fullmatch(output), f"{output[:40]!r} is no voltage and no current").groups()
        if letter == "V":
            require(inside.count(",") <= 1, "a voltage has more than two nodes")
            return Piece(self._signals[output], self._voltage(*inside.split(",")), MINUS_ONE)
        require(inside in self._currents and self._parts[inside].kind != "O", f"{output[:40]!r} is no current")
        return Piece(self._signals[output], self._currents[inside], MINUS_ONE)


def network_of(parts: dict[str, Component], outputs: Sequence[str], reader: Reader) -> Element:
    wiring = _Wiring(parts, outputs, reader)
    pieces = wiring.with_perfect_couplings([piece for part in parts.values() for piece in wiring.of_part(part)])
    pieces += map(wiring.of_output, outputs)
    network = Network(wiring.unknowns, len(wiring.reads), len(wiring.gives), tuple(pieces))
    return Element(network, wiring.reads, wiring.gives)
