"""problem.md: parameters, entries, the variables that they make, and binding."""

from dataclasses import dataclass, replace
from fractions import Fraction

from ..arithmetic.reals import ONE, ZERO
from ..outcomes import require
from ..shapes import Json, Range, fields, items, only_keys, table
from .constants import Constants, name_of
from .expressions import Node, node, parse, rational, symbol, variable

LARGEST_ORDER = 200


@dataclass(frozen=True)
class Variable:
    label: str
    role: str  # interval, constant, tuned, gain or phase
    a: Range  # the enclosures of its two ends; those of a constant are both its own
    b: Range
    nominal: Fraction | None = None
    least: Fraction | None = None
    most: Fraction | None = None

    @property
    def is_constant(self) -> bool:
        return self.role == "constant"

    def intervals(self, factor: Fraction) -> tuple[Range, Range]:
        """The outer and the inner interval in the family scaled by this factor."""
        if self.is_constant:
            return self.a, self.a
        if self.role == "phase" or factor == 1:
            return (self.a[0], self.b[1]), (self.a[1], self.b[0])
        lows, highs = [], []
        for alpha in self.a:
            for beta in self.b:
                centre = (alpha + beta) / 2 if self.nominal is None else self.nominal
                low, high = centre + factor * (alpha - centre), centre + factor * (beta - centre)
                lows.append(low if self.least is None else max(low, self.least))
                highs.append(high if self.most is None else min(high, self.most))
        return (min(lows), max(highs)), (max(lows), min(highs))


class Reader:
    """Reads the names of a problem, and then its entries one by one. It gathers what they add."""

    def __init__(self, problem: dict[str, Json], constants: Constants) -> None:
        self.constants = constants
        self.variables: list[Variable] = []
        self.divisors: list[Node] = []
        self.arguments: list[Node] = []
        self.names: dict[str, Node] = {}
        self.blocks: dict[str, int] = {}  # the variable of each block's gain; that of its phase is the next
        self._bound: dict[Node, Node] = {}
        self._chain: list[str] = []

        parameters, tune = table(problem.get("parameters", {})), table(problem.get("tune", {}))
        for name in [*parameters, *tune]:
            require(name.isidentifier() and name != "pi", f"{name[:40]!r} cannot be a name")
        require(not set(parameters) & set(tune), "a name is both a parameter and tuned")
        self.formulas = {name: value for name, value in parameters.items() if not isinstance(value, list | dict)}
        for name in sorted(set(parameters) - set(self.formulas)):
            self.names[name] = self._parameter(name, parameters[name])
        for name in sorted(tune):
            lo, hi = map(constants.exact, items(tune[name], 2))
            require(lo < hi, f"the range of {name} is empty")
            self.names[name] = self._new(Variable(name, "tuned", (lo, lo), (hi, hi)))
        for name in sorted(self.formulas):
            self.named(name)

    def _new(self, made: Variable) -> Node:
        self.variables.append(made)
        return variable(len(self.variables) - 1)

    def _parameter(self, name: str, value: Json) -> Node:
        if isinstance(value, list):
            return self.interval(value, name)
        if "dynamics" in value:
            gain = self.constants.exact(*fields(value, "dynamics"))
            require(gain > 0 and name not in ("s", "z"), f"{name} cannot be a block of dynamics")
            self.blocks[name] = self._new(Variable(name, "gain", (-gain, -gain), (gain, gain))).index
            self._new(Variable(f"{name}.phase", "phase", (ZERO, ZERO), (ONE, ONE)))
            return symbol(name)
        ends = items(only_keys(value, ("range", "nominal", "limits")).get("range"), 2)
        a, b = map(self.constants.read, ends)
        nominal = self.constants.exact(value["nominal"]) if "nominal" in value else None
        low, high = items(value.get("limits", ["-inf", "inf"]), 2)
        least = None if low == "-inf" else self.constants.exact(low)
        most = None if high == "inf" else self.constants.exact(high)
        require(nominal is None or a[1] <= nominal <= b[0], f"the nominal value of {name} is outside its range")
        require((least is None or least <= a[0]) and (most is None or b[1] <= most), f"{name} is beyond its limits")
        tree = self.interval(ends, name)
        if not tree.is_number:
            self.variables[-1] = replace(self.variables[-1], nominal=nominal, least=least, most=most)
        return tree

    def named(self, name: str) -> Node:
        """The tree that a name stands for, before binding."""
        if name not in self.names:
            require(name in self.formulas, f"the name {name[:40]!r} is not known")
            require(name not in self._chain, f"the formula {name} depends on itself")
            require(len(self._chain) < 40, "a chain of formulas is too long")
            self._chain.append(name)
            self.names[name] = parse(self.formulas[name], self.named)
            self._chain.pop()
        return self.names[name]

    def interval(self, ends: Json, label: str) -> Node:
        first, second = items(ends, 2)
        a, b = self.constants.read(first), self.constants.read(second)
        require(a[0] <= b[1], f"the ends of {label} are out of order")
        if a[0] == b[1]:
            return rational(a[0])
        if first == second:
            return self._new(Variable(label, "constant", a, a))
        require(a[1] < b[0], f"the ends of {label} cannot be told apart")
        return self._new(Variable(label, "interval", a, b))

    def entry(self, value: Json, label: str) -> Node:
        if isinstance(value, list):
            return self.interval(value, label)
        tree = parse(value, self.named)
        require(not tree.symbols, f"{label} holds a block of dynamics")
        return self.bind(tree)

    def entries(self, values: Json, label: str) -> list[Node]:
        require(1 <= len(items(values)) <= LARGEST_ORDER + 1, f"{label} is empty or too long")
        return [self.entry(value, f"{label}[{k + 1}]") for k, value in enumerate(values)]

    def matrix(self, rows: Json, label: str) -> list[list[Node]]:
        require(1 <= len(items(rows)) <= LARGEST_ORDER, f"{label} has no rows, or too many")
        width = len(items(rows[0]))
        require(1 <= width <= LARGEST_ORDER, f"{label} has no columns, or too many")
        return [
            [self.entry(value, f"{label}[{i + 1},{j + 1}]") for j, value in enumerate(items(row, width))]
            for i, row in enumerate(rows)
        ]

    def add_divisor(self, tree: Node) -> None:
        if tree not in self.divisors:
            self.divisors.append(tree)

    def bind(self, tree: Node) -> Node:
        if tree not in self._bound:
            self._bound[tree] = self._bind(tree)
        return self._bound[tree]

    def _bind(self, tree: Node) -> Node:
        if tree.kind == "call" and tree.is_constant:
            enclosure = self.constants.enclosure(tree)
            return self._new(Variable(name_of(tree), "constant", enclosure, enclosure))
        bound = tree.with_children([self.bind(child) for child in tree.children])
        if tree.kind == "power" and tree.index < 0 and not tree.symbols:
            self.add_divisor(bound.children[0])
        elif tree.kind == "call" and tree.symbols:
            require(tree.name == "exp", f"{tree.name} holds a symbol")
        elif tree.kind == "call" and tree.name in ("sqrt", "log") and bound not in self.arguments:
            self.arguments.append(bound)
        elif tree.kind == "call" and tree.name == "tan":
            sine, cosine = (node("call", bound.children, name=name) for name in ("sin", "cos"))
            self.add_divisor(cosine)
            return node("product", [sine, node("power", [cosine], index=-1)])
        return bound

    def varying_formulas(self) -> dict[str, Node]:
        trees = {name: self.names[name] for name in sorted(self.formulas)}
        return {name: self.bind(tree) for name, tree in trees.items() if tree.variables and not tree.symbols}
