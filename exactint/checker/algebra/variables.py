"""A problem's entries as expressions on a box of variables."""

import copy
from collections.abc import Collection, Mapping
from typing import NamedTuple, Self, cast

from flint import fmpq

from ..limits import MAX_DIMENSION, Invalid, at, need
from .constants import Constants
from .expressions import Call, Node, Power, Product, Rows, Sum, Symbol, Variable, leaves, spell, symbols_in
from .grammar import parse, words_of
from .numbers import ONE, ZERO, Box, Point, Span

MAX_FORMULA_DEPTH = 40  # of formulas within formulas
Limits = tuple[fmpq | None, fmpq | None]


class Argument(NamedTuple):
    """Something that must not be negative, or if `strict` must be positive, for a function to be defined."""

    node: Node
    strict: bool
    place: str


class Dynamics(NamedTuple):
    """The two variables of a block of unmodelled dynamics.

    A member is the all-pass gain (phase - (1 - phase) s) / (phase + (1 - phase) s). A proof covers every stable
    system, and takes a cell for the values gain exp(-i pi phase).
    """

    gain: int
    phase: int


class Block(NamedTuple):
    """A formula that may hold s or z, and which of the two letters it is written in, if any."""

    node: Node
    letter: str


class Variables:
    """Each interval is a variable, and so is an irrational constant, from where it is first met.

    Proofs cover `box`, which holds the family; a witness lies in `inner`, which the family holds.
    """

    def __init__(self, enclosures: Constants) -> None:
        self.enclosures = enclosures
        self.labels: list[str] = []
        self.ends: list[tuple[Span, Span]] = []
        self.constants: set[int] = set()  # the variables that stand for one unknown number
        self.sources: dict[int, Node] = {}  # the expression behind such a variable, where there is one
        self.nominal: dict[int, fmpq] = {}  # what an interval grows about, where that is not its midpoint
        self.limits: dict[int, Limits] = {}  # where its growth stops
        self.dynamics: dict[str, Dynamics] = {}
        self.names: dict[str, Node] = {}
        self.named_blocks: dict[str, Block] = {}
        self.tuned: dict[str, int] = {}  # the variables that a design is to choose
        self.divisors: dict[Node, str] = {}  # each denominator, and the place where it is first met
        self.arguments: dict[Call, Argument] = {}
        self.box: Box = []
        self.inner: Box = []
        self._met: dict[Call, Variable] = {}

    def read_parameters(
        self, given: Mapping[str, object], tuned: Mapping[str, object], parts: Collection[str] = ()
    ) -> None:
        """The named intervals in sorted order, the tuned ones after the others, and then the formulas.

        The names of a circuit's `parts` need not be fit for a formula.
        """
        formulas = {}
        for table, entries in (("parameters", given), ("tune", tuned)):
            need(isinstance(entries, dict), f"{table}: it is not a table")
            for name, entry in sorted(entries.items()):
                with at(f"{table}.{name}"):
                    need((name.isidentifier() or name in parts) and name != "pi", "it is not a usable name")
                    need(
                        table == "parameters" or (name not in given and isinstance(entry, list)),
                        "give it a range, and no value",
                    )
                    if table == "tune":
                        lo, hi = map(self.enclosures.exact, cast(list[object], entry))
                        need(lo < hi, "give a range with its lower end below its upper end")
                        self.names[name] = variable = self._variable(name, (lo, lo), (hi, hi))
                        self.tuned[name] = variable.index
                    elif isinstance(entry, dict):
                        self.names[name] = self._tabled(name, entry)
                    elif isinstance(entry, list):
                        self.names[name] = self._interval(entry, name)
                    else:
                        formulas[name] = entry
        for name in formulas:
            self._read_formula(name, formulas, ())
        self.names = dict(sorted(self.names.items()))

    def _read_formula(self, name: str, formulas: Mapping[str, object], waiting: tuple[str, ...]) -> None:
        if name in self.names:
            return
        need(name not in waiting, f"parameters.{name}: its formula depends on itself")
        need(len(waiting) < MAX_FORMULA_DEPTH, f"parameters.{name}: formulas nest deeper than {MAX_FORMULA_DEPTH}")
        for word in words_of(formulas[name]):
            if word in formulas:
                self._read_formula(word, formulas, (*waiting, name))
        with at(f"parameters.{name}"):
            self.names[name] = parse(formulas[name], self.names)

    def _tabled(self, name: str, given: Mapping[str, object]) -> Node:
        if set(given) == {"dynamics"}:
            need(name.isidentifier() and name not in ("s", "z"), "choose another name for unmodelled dynamics")
            size = self.enclosures.exact(given["dynamics"])
            need(size > 0, "give the greatest gain, above 0")
            gain = self._variable(name, (-size, -size), (size, size)).index
            phase = self._variable(f"{name}.phase", (ZERO, ZERO), (ONE, ONE)).index
            self.dynamics[name] = Dynamics(gain, phase)
            return Symbol(name)
        ends, limits = given.get("range"), given.get("limits", ["-inf", "inf"])
        need(set(given) <= {"range", "nominal", "limits"}, "give range, with nominal or limits; or dynamics")
        if not (isinstance(ends, list) and isinstance(limits, list)):
            raise Invalid("give range and limits as [lower, upper]")
        node, (lo, hi) = self._interval(ends, name), map(self.enclosures.read, ends)
        least, most = (
            None if end == free else self.enclosures.exact(end)
            for end, free in zip(limits, ("-inf", "inf"), strict=True)
        )
        need(
            (least is None or least <= lo[0]) and (most is None or hi[1] <= most), "the range is not within its limits"
        )
        nominal = self.enclosures.exact(given["nominal"]) if "nominal" in given else None
        need(nominal is None or lo[1] <= nominal <= hi[0], "the nominal value is not within its range")
        if isinstance(node, Variable):
            self.limits[node.index] = least, most
            if nominal is not None:
                self.nominal[node.index] = nominal
        return node

    def _variable(self, label: str, lo: Span, hi: Span) -> Variable:
        self.labels.append(label)
        self.ends.append((lo, hi))
        return Variable(len(self.labels) - 1)

    def _interval(self, entry: list[object], place: str) -> Node:
        lo, hi = map(self.enclosures.read, entry)
        if lo[0] > hi[1]:
            raise Invalid(f"the lower end {entry[0]} is above the upper end {entry[1]}; write [lower, upper]")
        if lo[0] == hi[1]:
            return lo[0]
        need(lo[1] < hi[0] or entry[0] == entry[1], "the ends are too close to be ordered; give one value")
        if entry[0] == entry[1]:
            self.constants.add(len(self.labels))
        return self._variable(place, lo, hi)

    def entry(self, given: object, place: str) -> Node:
        """A real number that may vary: an interval, or an expression in the parameters."""
        with at(place):
            if isinstance(given, list):
                return self._interval(given, place)
            node = parse(given, self.names)
            need(not (self.dynamics and symbols_in(node)), "unmodelled dynamics can stand only in the formula of plant")
            return self.bind(node, place)

    def rows(self, given: object, place: str) -> Rows:
        if not (isinstance(given, list) and given and all(isinstance(row, list) and row for row in given)):
            raise Invalid(f"{place}: write a list of rows")
        need(len({len(row) for row in given}) == 1, f"{place}: the rows differ in length; make them equal")
        need(
            max(len(given), len(given[0])) <= MAX_DIMENSION,
            f"{place}: the dimension is above {MAX_DIMENSION}; reduce the model",
        )
        return [[self.entry(x, f"{place}[{i},{j}]") for j, x in enumerate(row, 1)] for i, row in enumerate(given, 1)]

    def row(self, given: object, place: str) -> list[Node]:
        if not (isinstance(given, list) and given):
            raise Invalid(f"{place}: write a list of coefficients")
        need(len(given) <= MAX_DIMENSION + 1, f"{place}: the dimension is above {MAX_DIMENSION}; reduce the model")
        return [self.entry(entry, f"{place}[{j}]") for j, entry in enumerate(given, 1)]

    def bind(self, node: Node, place: str) -> Node:
        """Make variables of the irrational constants in a node, and note what it needs to be defined."""
        match node:
            case Sum(terms):
                return Sum(tuple(self.bind(term, place) for term in terms))
            case Product(factors):
                return Product(tuple(self.bind(factor, place) for factor in factors))
            case Power(base, exponent):
                base = self.bind(base, place)
                if exponent < 0 and not symbols_in(base):
                    self.divisors.setdefault(base, place)
                return Power(base, exponent)
            case Call(function, argument) if leaves([argument]) or symbols_in(argument):
                return self._function(function, self.bind(argument, place), place)
            case Call():
                if node not in self._met:
                    span = self.enclosures.enclose(node)
                    variable = self._met[node] = self._variable(spell(node), span, span)
                    self.constants.add(variable.index)
                    self.sources[variable.index] = node
                return self._met[node]
        return node

    def _function(self, function: str, argument: Node, place: str) -> Node:
        node = Call(function, argument)
        if symbols_in(argument):
            need(function == "exp", f"{function} takes parameters, but not s, z or a signal; only exp(-h*s) may hold s")
        elif function in ("sqrt", "log"):
            self.arguments.setdefault(node, Argument(argument, function == "log", f"{function} in {place}"))
        elif function == "tan":
            self.divisors.setdefault(Call("cos", argument), f"tan in {place}")
            return Product((Call("sin", argument), Power(Call("cos", argument), -1)))
        return node

    @property
    def steady(self) -> set[int]:
        """The variables that a margin does not scale."""
        return self.constants | {block.phase for block in self.dynamics.values()}

    def resize(self, factor: fmpq) -> None:
        self.box, self.inner = [], []
        steady = self.steady
        for i, (lo, hi) in enumerate(self.ends):
            if i in self.constants:
                outer = inner = lo
            elif factor == 1 or i in steady:
                outer, inner = (lo[0], hi[1]), (lo[1], hi[0])
            else:
                lows, highs = self._grown(i, factor)
                outer, inner = (min(lows), max(highs)), (max(lows), min(highs))
            self.box.append(outer)
            self.inner.append(inner)

    def _grown(self, i: int, factor: fmpq) -> tuple[list[fmpq], list[fmpq]]:
        """Each end of an interval after it has grown, for each corner of the enclosures of its ends."""
        lows, highs, (least, most) = [], [], self.limits.get(i, (None, None))
        for a in self.ends[i][0]:
            for b in self.ends[i][1]:
                centre = self.nominal.get(i, (a + b) / 2)
                low, high = centre + factor * (a - centre), centre + factor * (b - centre)
                lows.append(low if least is None else max(low, least))
                highs.append(high if most is None else min(high, most))
        return lows, highs

    def scaled(self, factor: fmpq) -> Self:
        """The same with every interval grown about its nominal value, up to its limits."""
        need(factor >= 0, "a factor is not negative")
        other = copy.copy(self)
        other.resize(factor)
        return other

    def within(self, spans: Mapping[int, Span]) -> Self:
        """The same with other intervals for some variables that are no constants."""
        other = copy.copy(self)
        other.box, other.inner = ([spans.get(i, span) for i, span in enumerate(box)] for box in (self.box, self.inner))
        return other

    def check_point(self, point: Point) -> None:
        """Confirm that a point names a member. A constant's value is not used, but must be one that it may have."""
        need(len(point) == len(self.box), "a member lacks a variable")
        for x, (lo, hi), label in zip(point, self.inner, self.labels, strict=True):
            if not lo <= x <= hi:
                raise Invalid(f"the member has {label} outside its interval")
        need(all(0 < point[block.phase] < 1 for block in self.dynamics.values()), "an all-pass has no finite corner")
