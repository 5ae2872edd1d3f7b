"""problem.md: parameters, entries, the variables that they make, and binding."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from ..arithmetic.reals import ONE, ZERO
from ..outcomes import needed, require
from ..shapes import Json, Range, fields, items, only_keys, table
from .atoms import Atoms
from .constants import Constants, name_of
from .expressions import Node, S, node, parse, rational, symbol, tokens_of, variable

LARGEST_ORDER = 200
MOST_NAMED = 1000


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

    def __init__(self, problem: dict[str, Json], constants: Constants, format: int = 3) -> None:
        self.constants, self._format = constants, format
        self.variables: list[Variable] = []
        self.divisors: list[Node] = []
        self.arguments: list[Node] = []
        self.names: dict[str, Node] = {}
        self.blocks: dict[str, int] = {}  # the variable of each block's gain; that of its phase is the next
        self._bound: dict[Node, Node] = {}
        self._chain: list[str] = []
        self._read: dict[str, tuple[Node, str | None] | None] = {}  # each named formula; None while it is being read

        parameters, tune = table(problem.get("parameters", {})), table(problem.get("tune", {}))
        for name in [*parameters, *tune]:
            require((name.isidentifier() or "parts" in problem) and name != "pi", f"{name[:40]!r} cannot be a name")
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
        self._named = table(problem.get("blocks", {}))
        require(len(self._named) <= MOST_NAMED, "there are more than 1,000 named formulas")
        for name in sorted(self._named):
            free = name not in ("pi", "s", "z") and name not in self.names
            require(name.isidentifier() and free, f"{name[:40]!r} cannot name a formula")
            self._named_formula(name)

    def needs_format_3(self, what: str) -> None:
        require(self._format >= 3, f"{what} needs format 3")

    def knows(self, name: str) -> bool:
        return name in self.names or name in self._named

    def _named_formula(self, name: str) -> tuple[Node, str | None]:
        if name not in self._read:
            self._read[name] = None
            self._read[name] = self.formula(self._named[name])
        return needed(self._read[name], f"the formula {name} depends on itself")

    def formula(self, expression: Json, signals: Mapping[str, Node] | None = None) -> tuple[Node, str | None]:
        """The tree of a transfer function or a line before binding, and its letter."""
        signals, tokens = signals or {}, set(tokens_of(expression))
        own = {"s", "z"} & tokens - signals.keys()
        if len(own) == 2 and "z" in self.names:
            own = {"s"}
        used = {name: self._named_formula(name) for name in sorted(tokens & self._named.keys())}
        letters = own | {letter for _, letter in used.values() if letter}
        require(len(letters) <= 1 and not own & self.names.keys(), "a transfer function's letter is not clear")
        known = {name: tree for name, (tree, _) in used.items()} | dict.fromkeys(own, S) | dict(signals)
        return parse(expression, lambda name: known.get(name) or self.named(name)), next(iter(letters), None)

    def sample_time(self, problem: dict[str, Json]) -> Fraction | None:
        if "sample_time" not in problem:
            return None
        tree = parse(problem["sample_time"], self.named)
        require(tree.is_number and tree.value > 0, "sample_time is not a positive rational")
        return tree.value

    def limit_delay(self, delay: Node) -> None:
        """The one interval that a delay is a multiple of gains the lower limit 0."""
        varying = [i for i in delay.variables if not self.variables[i].is_constant]
        if delay.calls or len(varying) != 1 or (old := self.variables[varying[0]]).a[0] < 0:
            return
        lowest = Atoms([delay]).quotient(delay)
        if lowest.bottom.is_ground and len(lowest.top) == 1 and sum(lowest.top.LM) == 1:
            self.variables[varying[0]] = replace(old, least=max(old.least or ZERO, ZERO))

    def _new(self, made: Variable) -> Node:
        self.variables.append(made)
        return variable(len(self.variables) - 1)

    def _parameter(self, name: str, value: Json) -> Node:
        if isinstance(value, list):
            return self.interval(value, name)
        if "dynamics" in value:
            gain = self.constants.exact(*fields(value, "dynamics"))
            require(
                gain > 0 and name.isidentifier() and name not in ("s", "z"), f"{name} cannot be a block of dynamics"
            )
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

    def add_unless_rational(self, divisor: Node) -> None:
        if not divisor.is_number:
            self.add_divisor(divisor)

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
