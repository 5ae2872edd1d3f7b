"""expressions.md: trees, their four constructors, their evaluation and their grammar."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from typing import Generic, TypeVar
from weakref import WeakValueDictionary

from ..arithmetic import reals
from ..arithmetic.matrices import Ring, Rows, transpose
from ..arithmetic.reals import Real
from ..outcomes import Invalid, require, tick
from ..shapes import DECIMAL, Json, number, spelled, text

T = TypeVar("T", bound=Ring)
TOKEN = re.compile(rf"{DECIMAL}|[^\W\d]\w*|\*\*|\|\||\S")
NAME = re.compile(r"[^\W\d]\w*")
LARGEST_CONSTANT = 10**4000


class Node:
    """A tree. Equal trees are one object, so `is` and `==` say that two are the same.

    `kind` is rational, variable, symbol, sum, product, power or call. `value` is a rational's, `index` is a variable's
    number or a power's exponent, and `name` is a symbol's or a function's. pi is a call with no child.
    """

    def __init__(self, kind: str, children: tuple[Node, ...], value: Fraction, index: int, name: str) -> None:
        self.kind, self.children, self.value, self.index, self.name = kind, children, value, index, name
        self.variables: frozenset[int] = frozenset([index] if kind == "variable" else []).union(
            *(child.variables for child in children)
        )
        self.symbols: frozenset[str] = frozenset([name] if kind == "symbol" else []).union(
            *(child.symbols for child in children)
        )
        self.calls: bool = kind == "call" or any(child.calls for child in children)
        copies = abs(index) if kind == "power" else 1
        degrees = [child.degree for child in children]
        self.degree: int = 1
        self.size: int = copies * sum(child.size for child in children) if children else 32
        if kind == "rational":
            self.degree, self.size = 0, 1 + max(abs(value.numerator), value.denominator).bit_length()
        elif kind in ("sum", "product", "power"):
            self.degree = max(degrees) if kind == "sum" else copies * sum(degrees)

    @property
    def is_number(self) -> bool:
        return self.kind == "rational"

    @property
    def is_constant(self) -> bool:
        return not self.variables and not self.symbols

    def with_children(self, children: Sequence[Node]) -> Node:
        """The same node over other children, with nothing folded."""
        return node(self.kind, children, self.value, self.index, self.name)


_nodes: WeakValueDictionary[tuple[object, ...], Node] = WeakValueDictionary()


def node(
    kind: str, children: Sequence[Node] = (), value: Fraction = reals.ZERO, index: int = 0, name: str = ""
) -> Node:
    key = kind, tuple(children), value, index, name
    found = _nodes.get(key)
    if found is None:
        found = _nodes[key] = Node(*key)
    return found


def rational(value: Fraction | int) -> Node:
    return node("rational", value=Fraction(value))


def variable(index: int) -> Node:
    return node("variable", index=index)


def symbol(name: str) -> Node:
    return node("symbol", name=name)


NOUGHT, UNIT, PI = rational(0), rational(1), node("call", name="pi")
# The letter (s or z), the delay's factor and the varied factor. No parameter can have these names.
S, D, G = symbol("(s)"), symbol("(d)"), symbol("(g)")


def sum_of(*terms: Node) -> Node:
    r = sum(term.value for term in terms if term.is_number)
    listed = [term for term in terms if not term.is_number]
    if r != 0 or not listed:
        listed.insert(0, rational(r))
    return listed[0] if len(listed) == 1 else node("sum", listed)


def product_of(*factors: Node) -> Node:
    r = math.prod(factor.value for factor in factors if factor.is_number)
    listed = [factor for factor in factors if not factor.is_number]
    if r == 0 or not listed:
        return rational(r)
    if r != 1:
        listed.insert(0, rational(r))
    return listed[0] if len(listed) == 1 else node("product", listed)


def power(base: Node, exponent: int) -> Node:
    require(base is not NOUGHT or exponent > 0, "an expression divides by 0")
    if exponent == 0:
        return UNIT
    if base.is_number:
        return rational(base.value**exponent)
    return base if exponent == 1 else node("power", [base], index=exponent)


def call(function: str, argument: Node) -> Node:
    tree = node("call", [argument], name=function)
    if tree.is_constant:
        value = Values(()).of(tree)
        if argument.is_number and isinstance(value, Fraction):
            return rational(value)
        require(reals.size(value) < LARGEST_CONSTANT, "a constant is too large")
    return tree


def minus(tree: Node) -> Node:
    return product_of(rational(-1), tree)


def tree_product(left: Rows[Node], right: Rows[Node]) -> list[list[Node]]:
    columns = transpose(right)
    return [[sum_of(*map(product_of, row, column)) for column in columns] for row in left]


def tree_sum(left: Rows[Node], right: Rows[Node]) -> list[list[Node]]:
    return [[sum_of(a, b) for a, b in zip(x, y, strict=True)] for x, y in zip(left, right, strict=True)]


def replacing(changes: Mapping[Node, Node]) -> Callable[[Node], Node]:
    """What gives a tree with some nodes changed, and those above them made anew by the constructors."""
    known = dict(changes)

    def anew(tree: Node) -> Node:
        children = list(map(change, tree.children))
        if tuple(children) == tree.children:
            return tree
        if tree.kind in ("sum", "product"):
            return sum_of(*children) if tree.kind == "sum" else product_of(*children)
        return power(children[0], tree.index) if tree.kind == "power" else call(tree.name, children[0])

    def change(tree: Node) -> Node:
        if tree not in known:
            known[tree] = anew(tree)
        return known[tree]

    return change


def replaced(tree: Node, changes: Mapping[Node, Node]) -> Node:
    return replacing(changes)(tree)


def degree_in_s(tree: Node) -> int:
    """Of a polynomial in s, as it is written."""
    if S.name not in tree.symbols or tree is S:
        return int(tree is S)
    degrees = list(map(degree_in_s, tree.children))
    return max(degrees) if tree.kind == "sum" else sum(degrees) * (tree.index if tree.kind == "power" else 1)


class Arithmetic(Generic[T]):
    """Evaluates trees, from the left. A subclass says what the leaves are."""

    def __init__(self) -> None:
        self.known: dict[Node, T] = {}

    def leaf(self, tree: Node) -> T:
        """A rational, a variable, a symbol or a call."""
        raise NotImplementedError

    def reciprocal(self, x: T) -> T:
        raise NotImplementedError

    def sum(self, terms: list[T]) -> T:
        return reduce(lambda a, b: a + b, terms)

    def product(self, factors: list[T]) -> T:
        return reduce(lambda a, b: a * b, factors)

    def power(self, base: Node, exponent: int) -> T:
        result = self.product([self.of(base)] * abs(exponent))
        return self.reciprocal(result) if exponent < 0 else result

    def of(self, tree: Node) -> T:
        if tree not in self.known:
            tick()
            if tree.kind == "sum":
                self.known[tree] = self.sum([self.of(child) for child in tree.children])
            elif tree.kind == "product":
                self.known[tree] = self.product([self.of(child) for child in tree.children])
            elif tree.kind == "power":
                self.known[tree] = self.power(tree.children[0], tree.index)
            else:
                self.known[tree] = self.leaf(tree)
        return self.known[tree]


class Values(Arithmetic[Real]):
    """The values of trees, given those of the variables."""

    def __init__(self, values: Sequence[Real]) -> None:
        super().__init__()
        self.values = values

    def leaf(self, tree: Node) -> Real:
        if tree.kind == "call":
            return reals.pi() if tree is PI else reals.FUNCTIONS[tree.name](self.of(tree.children[0]))
        require(tree.kind != "symbol", "a symbol has no value")
        return tree.value if tree.is_number else self.values[tree.index]

    def reciprocal(self, x: Real) -> Real:
        return reals.reciprocal(x)


def tokens_of(expression: Json) -> list[str]:
    source = spelled(expression) if type(expression) is int else text(expression)
    require(len(source) <= 200_000, "an expression is too long")
    require("+-" not in source, "an expression holds '+-'")
    return TOKEN.findall(source)


class _Parser:
    def __init__(self, tokens: list[str], names: Callable[[str], Node]) -> None:
        self.ahead, self.names = ["", *reversed(tokens)], names

    def take(self, *choices: str) -> str | None:
        return self.ahead.pop() if self.ahead[-1] in choices else None

    def sum(self, nesting: int) -> Node:
        terms = [self.parallel(nesting)]
        while self.ahead[-1] in ("+", "-"):
            terms.append(self.parallel(nesting))
        return _limited(sum_of, terms)

    def parallel(self, nesting: int) -> Node:
        sign = rational(-1 if self.ahead[-1] == "-" else 1)
        first, others = self.product(nesting), []
        while self.take("||"):
            others.append(product_of(sign, self.product(nesting)))
        return power(_limited(sum_of, [power(x, -1) for x in (first, *others)]), -1) if others else first

    def product(self, nesting: int) -> Node:
        factors = [self.factor(nesting)]
        while operator := self.take("*", "/"):
            factor = self.factor(nesting)
            factors.append(factor if operator == "*" else power(factor, -1))
        return _limited(product_of, factors)

    def factor(self, nesting: int) -> Node:
        tick()
        require(nesting < 40, "an expression is nested too deeply")
        if sign := self.take("+", "-"):
            return product_of(rational(1 if sign == "+" else -1), self.factor(nesting + 1))
        base = self.atom(nesting)
        if not self.take("^", "**"):
            return base
        exponent = self.factor(nesting + 1)
        whole = exponent.is_number and exponent.value.denominator == 1 and abs(exponent.value) <= 200
        require(whole, "an exponent is not an integer from -200 to 200")
        require(abs(exponent.value) * base.size <= 2_000_000, "a power is too large")
        return power(base, int(exponent.value))

    def atom(self, nesting: int) -> Node:
        token = self.ahead.pop()
        if token == "(":
            return self.bracketed(nesting + 1)
        if re.fullmatch(DECIMAL, token):
            return rational(number(token))
        require(NAME.fullmatch(token), f"an expression has {token or 'its end'!r} where a value should be")
        if self.take("("):
            require(token in reals.FUNCTIONS, f"{token[:40]!r} is not a function")
            return call(token, self.bracketed(nesting + 2))
        return PI if token == "pi" else self.names(token)

    def bracketed(self, nesting: int) -> Node:
        inside = self.sum(nesting)
        require(self.take(")"), "a bracket is not closed")
        return inside


def _limited(constructor: Callable[..., Node], operands: list[Node]) -> Node:
    require(sum(operand.size for operand in operands) <= 2_000_000, "an expression is too large")
    tree = constructor(*operands)
    require(max(item.degree for item in [tree, *operands]) <= 1000, "an expression's degree is above 1,000")
    return tree


def no_names(name: str) -> Node:
    raise Invalid(f"the name {name[:40]!r} is not known here")


def parse(expression: Json, names: Callable[[str], Node] = no_names) -> Node:
    parser = _Parser(tokens_of(expression), names)
    tree = parser.sum(0)
    require(parser.ahead == [""], f"an expression goes on at {parser.ahead[-1][:40]!r}")
    return tree
