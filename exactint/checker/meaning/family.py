"""A problem as a box of variables, and matrices whose entries are rational functions on it."""

import copy
from functools import cached_property
from typing import Any, Self

from flint import fmpq

from ..limits import MAX_DIMENSION, Invalid, at, need
from .expressions import (
    Call,
    Node,
    Power,
    Product,
    Rows,
    Sum,
    Variable,
    enclose,
    is_zero,
    leaves,
    multiply,
    product_of,
    sum_of,
)
from .grammar import constant, parse
from .numbers import Box, Point, Real, Span

Problem = dict[str, Any]  # the keys of a problem file, as a user or a certificate gives them
MATRICES = ("A", "B", "C", "K", "polynomial")
_KEYS = {*MATRICES, "name", "time", "feedback", "parameters", "require", "design"}


class Family:
    """The members of a problem.

    The variables are the named intervals in sorted order, then the interval entries of A, B, C, K and
    the polynomial, row by row. An irrational constant becomes a variable where it is first met.
    Proofs cover `box`, which holds the family; a witness lies in `inner`, which the family holds.
    """

    def __init__(self, problem: Problem) -> None:
        need(set(problem) <= _KEYS, "the problem has an unknown key")
        need(isinstance(problem.get("name", ""), str), "name: it is not a text")
        self.problem = problem
        self.discrete = {"continuous": False, "discrete": True}[problem.get("time", "continuous")]
        self.sign = {"u=Kx": 1, "u=-Kx": -1}[problem.get("feedback", "u = Kx").replace(" ", "")]
        self.labels: list[str] = []
        self.ends: list[tuple[Span, Span]] = []
        self.constants: set[int] = set()  # the variables that stand for one unknown number
        self.sources: dict[int, Node] = {}  # the expression behind such a variable, where there is one
        self._met: dict[Call, Variable] = {}
        self.divisors: dict[Node, str] = {}  # each denominator, and the place where it is first met
        self.names: dict[str, Node] = {}
        self.last_member: list[tuple[list[fmpq], list[Real]]] = []  # its point and its polynomial, if there was one
        for name, entry in sorted(problem.get("parameters", {}).items()):
            with at(f"parameters.{name}"):
                need(name.isidentifier() and name != "pi", "it is not a usable name")
                self.names[name] = self._entry(entry, name, {})
        self.matrices = {key: self._matrix(key) for key in MATRICES if key in problem}
        self._check_shapes()
        self._resize(fmpq(1))

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"last_member": []}  # balls do not pickle

    def _variable(self, label: str, lo: Span, hi: Span) -> Variable:
        self.labels.append(label)
        self.ends.append((lo, hi))
        return Variable(len(self.labels) - 1)

    def _entry(self, entry: object, place: str, names: dict[str, Node]) -> Node:
        if not isinstance(entry, list):
            return parse(entry, names)
        lo, hi = map(constant, entry)
        need(lo[0] <= hi[1], f"the lower end {entry[0]} is above the upper end {entry[1]}; write [lower, upper]")
        if lo[0] == hi[1]:
            return lo[0]
        need(lo[1] < hi[0] or entry[0] == entry[1], "the ends are too close to be ordered; give one value")
        if entry[0] == entry[1]:
            self.constants.add(len(self.labels))
        return self._variable(place, lo, hi)

    def _bind(self, node: Node, place: str) -> Node:
        """Make variables of the irrational constants in a node, and note its denominators."""
        match node:
            case Sum(terms):
                return Sum(tuple(self._bind(term, place) for term in terms))
            case Product(factors):
                return Product(tuple(self._bind(factor, place) for factor in factors))
            case Power(base, exponent):
                base = self._bind(base, place)
                if exponent < 0:
                    self.divisors.setdefault(base, place)
                return Power(base, exponent)
            case Call(function, _):
                if node not in self._met:
                    variable = self._met[node] = self._variable(function, enclose(node), enclose(node))
                    self.constants.add(variable.index)
                    self.sources[variable.index] = node
                return self._met[node]
        return node

    def _matrix(self, key: str) -> Rows:
        rows = [self.problem[key]] if key == "polynomial" else self.problem[key]
        need(all(isinstance(row, list) and row for row in [rows, *rows]), f"{key}: write a list of rows")
        need(len({len(row) for row in rows}) == 1, f"{key}: the rows differ in length; make them equal")
        size = max(len(rows), len(rows[0]) - (key == "polynomial"))
        need(size <= MAX_DIMENSION, f"{key}: the dimension is above {MAX_DIMENSION}; reduce the model")
        matrix: Rows = [[] for _ in rows]
        for i, row in enumerate(rows):
            for j, entry in enumerate(row):
                place = f"{key}[{j + 1}]" if key == "polynomial" else f"{key}[{i + 1},{j + 1}]"
                with at(place):
                    matrix[i].append(self._bind(self._entry(entry, place, self.names), place))
        return matrix

    def _check_shapes(self) -> None:
        shape = {key: (len(rows), len(rows[0])) for key, rows in self.matrices.items()}
        self.is_polynomial = "polynomial" in shape
        need("A" in shape or self.is_polynomial, "there is no A; give the matrix A, or a polynomial")
        need(len(shape) == 1 or not self.is_polynomial, "polynomial: it replaces A, B, C and K; remove them")
        need("B" in shape or "K" not in shape, "K: a gain needs the input matrix; add B")
        n = self.order = shape["polynomial"][1] - 1 if self.is_polynomial else shape["A"][0]
        self.inputs, self.outputs = shape.get("B", (0, 0))[1], shape.get("C", (n, n))[0]
        due = {"A": (n, n), "B": (n, self.inputs), "C": (self.outputs, n), "K": (self.inputs, self.outputs)}
        for key in sorted(set(due) & set(shape)):
            found, wanted = ("{} x {}".format(*size) for size in (shape[key], due[key]))
            need(found == wanted, f"{key}: it is {found} (rows x columns); make it {wanted}")

    def _resize(self, factor: fmpq) -> None:
        self.box: Box = []
        self.inner: Box = []
        near, far = (1 + factor) / 2, (1 - factor) / 2
        for i, (lo, hi) in enumerate(self.ends):
            if factor == 1 and i not in self.constants:
                self.box.append((lo[0], hi[1]))
                self.inner.append((lo[1], hi[0]))
                continue
            lows = [near * a + far * b for a in lo for b in hi]
            highs = [far * a + near * b for a in lo for b in hi]
            self.box.append(lo if i in self.constants else (min(lows), max(highs)))
            self.inner.append(lo if i in self.constants else (max(lows), min(highs)))

    def scaled(self, factor: fmpq) -> Self:
        """The problem's family with every interval grown about its midpoint."""
        need(factor >= 0, "a factor is not negative")
        other = copy.copy(self)
        other._resize(factor)
        return other

    def check_point(self, point: Point) -> None:
        """Confirm that a point names a member. A constant's value is not used, but must be one that it may have."""
        need(len(point) == len(self.box), "a member lacks a variable")
        for x, (lo, hi), label in zip(point, self.inner, self.labels, strict=True):
            if not lo <= x <= hi:
                raise Invalid(f"the member has {label} outside its interval")

    @cached_property
    def loop(self) -> Rows:
        """A ± BKC, or A where there is no gain."""
        given = self.matrices
        if "K" not in given:
            return given["A"]
        gain = [[product_of(fmpq(self.sign), k) for k in row] for row in given["K"]]
        feedback = multiply(given["B"], multiply(gain, given["C"]) if "C" in given else gain)
        return [list(map(sum_of, zip(*rows, strict=True))) for rows in zip(given["A"], feedback, strict=True)]

    @cached_property
    def blocks(self) -> list[list[int]]:
        """The states of each diagonal block of the loop's block-triangular form."""
        states = range(self.order)
        reach = [sum(1 << j for j in states if j == i or not is_zero(self.loop[i][j])) for i in states]  # sets, as bits
        for k in states:  # Warshall's closure
            reach = [row | reach[k] if row >> k & 1 else row for row in reach]
        blocks = [[j for j in states if reach[i] >> j & 1 and reach[j] >> i & 1] for i in states]
        return [block for i, block in enumerate(blocks) if block[0] == i]

    @cached_property
    def spectral(self) -> Rows:
        """What the poles depend on: the polynomial's row, or the loop with 0 outside its blocks."""
        if self.is_polynomial:
            return self.matrices["polynomial"]
        home = {i: block[0] for block in self.blocks for i in block}
        return [
            [entry if home[i] == home[j] else fmpq(0) for j, entry in enumerate(row)] for i, row in enumerate(self.loop)
        ]

    @cached_property
    def active(self) -> list[int]:
        """The variables that the poles depend on."""
        return sorted(leaves(entry for row in self.spectral for entry in row))
