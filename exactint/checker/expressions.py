"""Rational expressions: a reader that never runs its text, and evaluation in any arithmetic.

A node is a rational, a variable's index, or a tuple: ("+", ...), ("*", ...), ("^", base, integer),
or (function, argument) for an irrational constant.
"""

import math
import operator
import re
from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from typing import Any

from flint import arb, fmpq

from .limits import MAX_DEGREE, Clock, Invalid, need
from .numbers import DECIMAL, Span, outward, precise, rational

Node = Any
FUNCTIONS = ("sqrt", "exp", "log", "sin", "cos", "tan")
MAX_LENGTH, MAX_NESTING, MAX_POWER, MAX_BITS = 200_000, 40, 200, 2_000_000
_PLAIN = re.compile(rf"-?{DECIMAL}")
_TOKEN = re.compile(rf"{DECIMAL}|[^\W\d]\w*|\*\*|\S")


def total(terms: Iterable[Node]) -> Node:
    return _gather("+", list(terms), operator.add, fmpq(0))


def product(*factors: Node) -> Node:
    return _gather("*", list(factors), operator.mul, fmpq(1))


def _gather(symbol: str, nodes: list[Node], combine: Callable[[fmpq, fmpq], fmpq], unit: fmpq) -> Node:
    number = reduce(combine, (n for n in nodes if isinstance(n, fmpq)), unit)
    rest = [n for n in nodes if not isinstance(n, fmpq)]
    if not rest or (symbol == "*" and number == 0):
        return number
    rest = rest if number == unit else [number, *rest]
    return rest[0] if len(rest) == 1 else (symbol, *rest)


def is_zero(node: Node) -> bool:
    return isinstance(node, fmpq) and node == 0


def spelling(node: Node) -> str:
    """A text that tells nodes apart. Neither == nor repr does: both take variable 1 for the number 1."""
    if isinstance(node, tuple | list):
        return "(" + " ".join(map(spelling, node)) + ")"
    return f"#{node}" if isinstance(node, int) else repr(node)


def leaves(node: Node) -> set[int]:
    """The variables that a node mentions."""
    if isinstance(node, tuple):
        return set().union(*map(leaves, node[1:2] if node[0] == "^" else node[1:]))
    return {node} if isinstance(node, int) else set()


def evaluate(node: Node, values: Any, number: Callable[[fmpq], Any] = lambda x: x, clock: Clock | None = None) -> Any:
    """The value of a node, with `values[i]` for variable i and `number` applied to rationals."""
    if isinstance(node, int):
        return values[node]
    if isinstance(node, fmpq):
        return number(node)
    parts = [evaluate(part, values, number, clock) for part in node[1 : 2 if node[0] == "^" else None]]
    if node[0] not in ("+", "*", "^"):
        return arb.pi() if node[0] == "pi" else getattr(arb(parts[0]), node[0])()
    value, *rest = parts * abs(node[2]) if node[0] == "^" else parts
    for part in rest:
        if clock:
            clock.tick()
        value = value + part if node[0] == "+" else value * part
    return value**-1 if node[0] == "^" and node[2] < 0 else value


def enclose(node: Node) -> Span:
    """Rational ends around a node that has no variables."""
    if isinstance(node, fmpq):
        return node, node
    with precise():
        return outward(evaluate(node, ()))


def constant(text: object) -> Span:
    """Rational ends around an expression with no names, or the ends given as {"ball": [lo, hi]}."""
    if isinstance(text, dict):
        need(set(text) == {"ball"} and isinstance(text["ball"], list), "a ball has its two ends and nothing else")
        lo, hi = map(rational, text["ball"])
        need(lo <= hi, "the ends of a ball are reversed")
        return lo, hi
    return enclose(parse(text, {}))


def parse(text: object, names: Mapping[str, Node]) -> Node:
    need(type(text) in (int, str), "a number or an expression is expected")
    need(len(str(text)) <= MAX_LENGTH, f"an expression may have {MAX_LENGTH} characters; shorten it")
    if _PLAIN.fullmatch(str(text)):  # most entries are, and the reader would give the same
        return rational(text)
    reader = _Reader(_TOKEN.findall(str(text)), names)
    node = reader.sum(0)
    need(reader.next == "", f"unexpected {reader.next[:40]!r}; join terms with + - * / or ^")
    need(_degree(node) <= MAX_DEGREE, f"the exponents make a degree above {MAX_DEGREE}; lower them")
    return node


def _degree(node: Node) -> int:
    if not isinstance(node, tuple) or node[0] not in ("+", "*", "^"):
        return int(not isinstance(node, fmpq))
    if node[0] == "^":
        return _degree(node[1]) * abs(int(node[2]))
    return max(map(_degree, node[1:])) if node[0] == "+" else sum(map(_degree, node[1:]))


def _bits(node: Node) -> int:
    if isinstance(node, tuple):
        return _bits(node[1]) * abs(int(node[2])) if node[0] == "^" else sum(map(_bits, node[1:]))
    return node.height_bits() + 1 if isinstance(node, fmpq) else 32


class _Reader:
    def __init__(self, tokens: list[str], names: Mapping[str, Node]) -> None:
        self.tokens, self.names = iter(tokens), names
        self.next = next(self.tokens, "")

    def take(self) -> str:
        token, self.next = self.next, next(self.tokens, "")
        return token

    def sum(self, depth: int) -> Node:
        terms = [self.product(depth)]
        while self.next in ("+", "-"):
            terms.append(self.product(depth))
        return total(self.bounded(terms))

    def product(self, depth: int) -> Node:
        factors = [self.factor(depth)]
        while self.next in ("*", "/"):
            divide = self.take() == "/"
            factors.append(self.power(self.factor(depth), -1 if divide else 1))
        return product(*self.bounded(factors))

    def factor(self, depth: int) -> Node:
        need(depth < MAX_NESTING, f"the nesting is deeper than {MAX_NESTING}; flatten the expression")
        if self.next in ("+", "-"):
            sign = fmpq(1 if self.take() == "+" else -1)
            return product(sign, self.factor(depth + 1))
        base = self.atom(depth)
        if self.next not in ("^", "**"):
            return base
        self.take()
        exponent = self.factor(depth + 1)
        whole = isinstance(exponent, fmpq) and exponent.q == 1 and abs(exponent) <= MAX_POWER
        need(whole, f"an exponent must be an integer within ±{MAX_POWER}; write sqrt(2) for a root")
        return self.power(base, int(exponent.p))

    def power(self, base: Node, exponent: int) -> Node:
        need(exponent > 0 or not is_zero(base), "division by zero; correct the expression")
        if exponent == 0:
            return fmpq(1)
        self.bounded([("^", base, exponent)])
        return base**exponent if isinstance(base, fmpq) else base if exponent == 1 else ("^", base, exponent)

    def bounded(self, nodes: list[Node]) -> list[Node]:
        need(sum(map(_bits, nodes)) <= MAX_BITS, "the exponents make this number too large; rescale it")
        return nodes

    def atom(self, depth: int) -> Node:
        token = self.take()
        if token == "(":
            node = self.sum(depth + 1)
            need(self.take() == ")", "a ')' or an operator is missing; add it")
            return node
        if re.fullmatch(DECIMAL, token):
            return rational(token)
        if token.isidentifier() and self.next == "(":
            known = ", ".join(FUNCTIONS)
            need(token in FUNCTIONS, f"{token[:40]!r} is not a function; use * or one of {known}")
            return self.call(token, self.atom(depth + 1))
        if token in self.names:
            return self.names[token]
        if token == "pi":
            return ("pi", fmpq(0))
        if token.isidentifier():
            raise Invalid(f"unknown name {token[:40]!r}")
        raise Invalid(f"found {repr(token) if token else 'nothing'} where a number or a name is expected")

    def call(self, function: str, argument: Node) -> Node:
        need(not leaves(argument), f"{function} takes constants only; make its value a parameter")
        if function == "sqrt" and isinstance(argument, fmpq) and argument >= 0:
            root = fmpq(math.isqrt(int(argument.p)), math.isqrt(int(argument.q)))
            if root * root == argument:
                return root
        lo, hi = enclose((function, argument))
        return lo if lo == hi else (function, argument)
