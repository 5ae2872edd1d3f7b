"""Expressions as trees, and their evaluation in any arithmetic."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add, mul
from typing import Any, Protocol, TypeVar, cast

from flint import arb, fmpq

from ..limits import Clock
from .numbers import ONE, ZERO, Real, Span, outward, precise


@dataclass(frozen=True, slots=True)
class Variable:
    index: int


@dataclass(frozen=True, slots=True)
class Sum:
    terms: "tuple[Node, ...]"


@dataclass(frozen=True, slots=True)
class Product:
    factors: "tuple[Node, ...]"


@dataclass(frozen=True, slots=True)
class Power:
    base: "Node"
    exponent: int


@dataclass(frozen=True, slots=True)
class Call:
    """One of FUNCTIONS, or "pi", which ignores its argument."""

    function: str
    argument: "Node"


@dataclass(frozen=True, slots=True)
class Symbol:
    """Something that is no real number of the box: s or z, a delay's factor, or unmodelled dynamics."""

    name: str


Node = fmpq | Variable | Sum | Product | Power | Call | Symbol
Rows = list[list[Node]]
FUNCTIONS = ("sqrt", "exp", "log", "sin", "cos", "tan")
LONG_SUM = 32  # terms: a longer sum is added in pairs, as a running total would be copied for each term
PI = Call("pi", ZERO)


class Ring(Protocol):
    """Whatever can be added and multiplied: rationals, balls, polynomials, affine forms, arrays."""

    def __add__(self, other: Any, /) -> Any: ...
    def __mul__(self, other: Any, /) -> Any: ...


Scalar = TypeVar("Scalar", bound=Ring)
Value = TypeVar("Value", covariant=True)


class Values(Protocol[Value]):
    def __getitem__(self, index: int, /) -> Value: ...


def sum_of(terms: Iterable[Node]) -> Node:
    """A sum in which the rational terms are added up."""
    nodes = list(terms)
    number = sum((node for node in nodes if isinstance(node, fmpq)), ZERO)
    rest: list[Node] = [node for node in nodes if not isinstance(node, fmpq)]
    if number != 0 or not rest:
        rest.insert(0, number)
    return rest[0] if len(rest) == 1 else Sum(tuple(rest))


def product_of(*factors: Node) -> Node:
    """A product in which the rational factors are multiplied out."""
    number = reduce(mul, (node for node in factors if isinstance(node, fmpq)), ONE)
    rest: list[Node] = [node for node in factors if not isinstance(node, fmpq)]
    if not rest or number == 0:
        return number
    if number != 1:
        rest.insert(0, number)
    return rest[0] if len(rest) == 1 else Product(tuple(rest))


def negated(rows: Rows) -> Rows:
    return [[product_of(-ONE, entry) for entry in row] for row in rows]


def added(left: Rows, right: Rows) -> Rows:
    return [list(map(sum_of, zip(*rows, strict=True))) for rows in zip(left, right, strict=True)]


def diagonal(entries: Sequence[Node]) -> Rows:
    return [[entry if i == j else ZERO for j in range(len(entries))] for i, entry in enumerate(entries)]


def zeros(height: int, width: int) -> Rows:
    return [[ZERO] * width for _ in range(height)]


def side_by_side(*blocks: Rows) -> Rows:
    return [[entry for part in parts for entry in part] for parts in zip(*blocks, strict=True)]


def multiply(left: Rows, right: Rows) -> Rows:
    columns = list(zip(*right, strict=True))
    return [[sum_of(map(product_of, row, column)) for column in columns] for row in left]


def transposed(rows: Sequence[Sequence[Value]]) -> list[list[Value]]:
    return [list(column) for column in zip(*rows, strict=True)]


def is_zero(node: Node) -> bool:
    return isinstance(node, fmpq) and node == 0


def children(node: Node) -> tuple[Node, ...]:
    match node:
        case Sum(parts) | Product(parts):
            return parts
        case Power(part, _) | Call(_, part):
            return (part,)
    return ()


def is_formula(node: Node) -> bool:
    """Whether a node is more than one number or one variable."""
    return not isinstance(node, fmpq | Variable)


def leaves(nodes: Iterable[Node]) -> set[int]:
    """The variables that some nodes mention."""
    found, waiting = set(), list(nodes)
    while waiting:
        node = waiting.pop()
        if isinstance(node, Variable):
            found.add(node.index)
        elif not isinstance(node, fmpq):
            waiting += children(node)
    return found


def atoms(nodes: Iterable[Node], inside_calls: bool = False) -> list[Variable | Call | Symbol]:
    """What some nodes are rational functions of, each once and in the order met."""
    found: dict[Variable | Call | Symbol, None] = {}
    waiting = list(nodes)[::-1]
    while waiting:
        node = waiting.pop()
        if isinstance(node, Variable | Call | Symbol):
            found[node] = None
        if inside_calls or not isinstance(node, Call):
            waiting += children(node)[::-1]
    return list(found)


def has_calls(nodes: Iterable[Node]) -> bool:
    return any(isinstance(atom, Call) for atom in atoms(nodes))


def symbols_in(node: Node) -> set[str]:
    return {atom.name for atom in atoms([node], inside_calls=True) if isinstance(atom, Symbol)}


def apply(function: str, argument: Real) -> Real:
    """A function at one number. The few values that are rational stay exact."""
    if isinstance(argument, fmpq):
        if function == "sqrt" and argument >= 0:
            root = fmpq(math.isqrt(int(argument.p)), math.isqrt(int(argument.q)))
            if root * root == argument:
                return root
        elif function != "pi" and argument == (1 if function == "log" else 0):
            return ONE if function in ("exp", "cos") else ZERO
    return arb.pi() if function == "pi" else cast(arb, getattr(arb(argument), function)())


def evaluate(
    node: Node,
    values: Values[Scalar],
    number: Callable[[fmpq], Scalar] | None = None,
    clock: Clock | None = None,
    other: Callable[[Call | Symbol], Scalar] | None = None,
) -> Scalar:
    """The value of a node, with `values[i]` for variable i.

    `number` converts the rationals; without it the arithmetic must take them as they are. `other` gives the
    value of a call or a symbol; without it the values must be rationals or balls. A negative power needs `** -1`.
    """
    if isinstance(node, Variable):
        return values[node.index]
    if isinstance(node, fmpq):
        return number(node) if number else cast(Scalar, node)
    if isinstance(node, Call | Symbol) and other:
        return other(node)
    parts: list[Any] = [evaluate(part, values, number, clock, other) for part in children(node)]
    if isinstance(node, Call):
        return cast(Scalar, apply(node.function, parts[0]))
    if isinstance(node, Power):
        parts *= abs(node.exponent)
    while isinstance(node, Sum) and len(parts) > LONG_SUM:
        if clock:
            clock.tick()
        parts = [reduce(add, parts[k : k + 2]) for k in range(0, len(parts), 2)]
    value = parts[0]
    for part in parts[1:]:
        if clock:
            clock.tick()
        value = value + part if isinstance(node, Sum) else value * part
    return cast(Scalar, value**-1 if isinstance(node, Power) and node.exponent < 0 else value)


def spell(node: Node, labels: Sequence[str] = ()) -> str:
    """A node as text, with brackets around every sum, product, power, fraction and negative number."""
    parts = [spell(part, labels) for part in children(node)]
    match node:
        case Variable(index):
            return labels[index]
        case Symbol(name):
            return name
        case Sum() | Product():
            return "(" + ("+" if isinstance(node, Sum) else "*").join(parts) + ")"
        case Power(_, exponent):
            return f"({parts[0]}^{spell(fmpq(exponent))})"
        case Call(function, argument):
            return "pi" if function == "pi" else f"{function}({argument if isinstance(argument, fmpq) else parts[0]})"
    return f"({node})" if node.q != 1 or node < 0 else str(node)


def enclose(node: Node) -> Span:
    """Rational ends around a node that has no variables."""
    if isinstance(node, fmpq):
        return node, node
    with precise():
        return outward(evaluate(node, list[Real]()))
