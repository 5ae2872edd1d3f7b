"""One member of a circuit as a netlist, in the words that ngspice, LTspice and PSpice share.

They share no Laplace source, so one is written as a network of controlled sources, integrators and delay lines.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Context
from itertools import pairwise

from flint import fmpq, fmpq_poly

from ...arithmetic.numbers import exponent, nearly
from ...checker.algebra.expressions import Call, Node, Power, Product, Sum, Symbol, children, product_of, symbols_in
from ...checker.algebra.grammar import parse
from ...checker.algebra.numbers import ONE, Point
from ...checker.problem.family import Family, Problem

DIGITS = 15  # a simulator reads no more
IDEAL_GAIN = "1e12"  # of an ideal op-amp
WHOLE_BAND = "1m 10G"  # in Hz, where nothing tells which frequencies matter
POINTS = 200  # of the sweep, in a decade
S = Symbol("s")
Quotient = tuple[fmpq_poly, fmpq_poly]


def values_at(family: Family, point: Point) -> dict[str, fmpq]:
    """Those of the parameters in one member."""
    return {name: nearly(node, point) for name, node in family.names.items()}


def value_at(part: Problem, parameters: Mapping[str, fmpq]) -> Node:
    """A part's value in one member: a rational number, or a formula in s."""
    factors = part.get("factor", [])
    texts = [part.get("value", "0"), *([factors] if isinstance(factors, str) else factors)]
    value = product_of(*(parameters[x] if x in parameters else parse(x, {**parameters, "s": S}) for x in texts))
    return value if symbols_in(value) else nearly(value, [])


def _number(value: fmpq) -> str:
    short = Context(prec=DIGITS).divide(int(value.p), int(value.q)).normalize()
    return f"{short:f}" if -4 < short.adjusted() < 7 else f"{short:e}".replace("e+", "e")


def _quotient(node: Node) -> Quotient | None:
    """None if it holds a delay."""
    if not symbols_in(node):
        return fmpq_poly([nearly(node, [])]), fmpq_poly([1])
    if isinstance(node, Symbol | Call):
        return (fmpq_poly([0, 1]), fmpq_poly([1])) if node == S else None
    inner = [found for child in children(node) if (found := _quotient(child))]
    if len(inner) < len(children(node)):
        return None
    top, bottom = inner[0]
    if isinstance(node, Power):
        top, bottom = (each ** abs(node.exponent) for each in inner[0][:: 1 if node.exponent > 0 else -1])
    for other, under in inner[1:]:
        top, bottom = top * under + other * bottom if isinstance(node, Sum) else top * other, bottom * under
    common = top.gcd(bottom)
    return top // common, bottom // common


class _Names:
    """Unique names of plain characters."""

    def __init__(self, kept: Iterable[str]) -> None:
        self.found = {name: name for name in kept}
        self.taken = {name.lower() for name in self.found} | {"gnd"}

    def fresh(self, wanted: str) -> str:
        name = re.sub(r"[^\w/+-]", "_", wanted.rstrip("="), flags=re.ASCII)
        while name.lower() in self.taken:
            name += "_"
        self.taken.add(name.lower())
        return name

    def of(self, name: str, letter: str = "") -> str:
        if name not in self.found:
            self.found[name] = self.fresh(f"{letter}_{name}" if letter else name)
        return self.found[name]


class _Writer:
    def __init__(self, parts: Sequence[Problem]) -> None:
        plain = re.compile(r"[\w/+-]+", re.ASCII).fullmatch
        self.nodes = _Names(node for part in parts for node in part["nodes"] if plain(node))
        self.letters = {part["name"]: part["kind"].replace("O", "E") for part in parts}
        self.names = _Names(name for name, x in self.letters.items() if plain(name) and name[0].upper() == x)
        self.lines: list[str] = []
        self.count = 0

    def name(self, part: str) -> str:
        return self.names.of(part, self.letters[part])

    def write(self, part: Problem, value: Node, is_input: bool) -> None:
        kind, name = part["kind"], self.name(part["name"])
        ends = [*map(self.nodes.of, part["nodes"]), *map(self.name, part.get("of", ()))]
        if name != part["name"]:
            self.lines.append(f"* {name} is {part['name']}")
        if kind == "O":
            self.lines += [f"* {name} is an ideal op-amp", " ".join([name, *ends, IDEAL_GAIN])]
        elif isinstance(value, fmpq):
            self.lines.append(" ".join([name, *ends, *["DC"] * (kind in "VI"), _number(value), *["AC 1"] * is_input]))
        else:
            self.lines.append(f"* {name} has the gain {part['value']}, which these parts build")
            control = self._node()
            self._part("E" if kind in "EG" else "H", control, "0", *ends[2:], "1")
            result = self._through(value, control)
            if kind in "FH":  # it keeps its letter, so it reads a current
                self._part("V", result, sensed := self._node(), "DC 0")
                result = self.lines[-1].split()[0]
                self._part("R", sensed, "0", "1")
            self.lines.append(" ".join([name, *ends[:2], result, *["0"] * (kind in "EG"), "1"]))

    def _node(self) -> str:
        self.count += 1
        return self.nodes.fresh(f"s{self.count}")

    def _part(self, letter: str, *words: str) -> None:
        self.count += 1
        self.lines.append(" ".join([self.names.fresh(f"{letter}s{self.count}"), *words]))

    def _feed(self, node: str, sources: Iterable[tuple[str, fmpq]]) -> None:
        for source, gain in sources:
            if gain != 0:
                self._part("G", "0", node, source, "0", _number(gain))

    def _sum(self, sources: Iterable[tuple[str, fmpq]]) -> str:
        self._feed(node := self._node(), sources)
        self._part("R", node, "0", "1")
        self._part("E", buffered := self._node(), "0", node, "0", "1")
        return buffered

    def _through(self, gain: Node, node: str) -> str:
        """A node whose voltage is the gain times that of this one."""
        if quotient := _quotient(gain):
            return self._rational(*quotient, node)
        match gain:
            case Sum(terms):
                return self._sum([(self._through(term, node), ONE) for term in terms])
            case Product(factors):
                for factor in factors:
                    node = self._through(factor, node)
            case Power(base, power) if power > 0:
                return self._through(Product((base,) * power), node)
            case Power(base, power):  # the currents into the result balance where it undoes the base
                result = self._node()
                self._feed(result, [(node, ONE), (self._through(Power(base, -power), result), -ONE)])
                return result
            case Call(_, argument) if line := _quotient(argument):
                offset, delay = line[0][0] / line[1][0], -line[0][1] / line[1][0]
                node = self._sum([(node, nearly(Call("exp", offset), []))])
                if delay != 0:
                    self._part("T", node, "0", node := self._node(), "0", f"Z0=1 TD={_number(delay)}")
                    self._part("R", node, "0", "1")
        return node

    def _rational(self, top: fmpq_poly, bottom: fmpq_poly, node: str) -> str:
        """Node k has (s/w)^k times the input over the denominator, where w is about the size of its roots."""
        order = bottom.degree()
        low = next(k for k in range(order + 1) if bottom[k] != 0)
        rate = fmpq(10) ** (exponent(bottom[low] / bottom[order]) // (order - low)) if low < order else ONE
        chain = [self._node() for _ in range(max(order, top.degree()) + 1)]
        for k, (lower, higher) in enumerate(pairwise(chain)):
            holder, source = (lower, higher) if k < order else (higher, lower)
            self._feed(holder, [(source, ONE)])
            self._part("C" if k < order else "L", holder, "0", _number(1 / rate))
        scales = [rate ** (k - order) / bottom[order] for k in range(len(chain))]
        self._part("R", chain[order], "0", "1")
        self._feed(chain[order], [(node, ONE), *((chain[k], -bottom[k] * scales[k]) for k in range(order))])
        return self._sum((each, top[k] * scales[k]) for k, each in enumerate(chain))

    def probe(self, output: str) -> str:
        inside = output[2:-1]
        return (
            f"I({self.name(inside)})" if output[0] == "I" else f"V({','.join(map(self.nodes.of, inside.split(',')))})"
        )


def _listed(given: str | Sequence[str]) -> Sequence[str]:
    return [given] if isinstance(given, str) else given


def netlist_of(problem: Problem, parameters: Mapping[str, fmpq], title: str, rates: Sequence[fmpq] = ()) -> str:
    """Its sweep reaches past some `rates`, in rad/s, on both sides. With no input it has an operating point."""
    writer, inputs = _Writer(problem["parts"]), _listed(problem.get("input", ()))[:1]
    for part in problem["parts"]:
        writer.write(part, value_at(part, parameters), part["name"] in inputs)
    lines = [f"* {' '.join(title.split())}", *writer.lines]
    if any(line[0] in "Ll" for line in writer.lines):
        lines += ["* Keeps LTspice from giving each inductor a resistance", ".options Thev_Induc=1"]
    if not inputs:
        return "\n".join([*lines, ".op", ".end", ""])
    decades = [exponent(rate) for rate in rates if rate != 0]
    lines.append(f".ac dec {POINTS} {f'1e{min(decades) - 3} 1e{max(decades) + 2}' if decades else WHOLE_BAND}")
    lines += [f".print ac {writer.probe(output)}" for output in _listed(problem.get("output", ()))]
    return "\n".join([*lines, ".end", ""])
