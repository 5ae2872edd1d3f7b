"""Text to expressions, by a reader that never runs its text and refuses what would be too large."""

import re
from collections.abc import Callable, Mapping

from flint import fmpq

from ..limits import MAX_DEGREE, Invalid, UnknownName, at, need
from .expressions import (
    FUNCTIONS,
    PI,
    Call,
    Node,
    Power,
    Product,
    Sum,
    Symbol,
    Variable,
    children,
    enclose,
    is_zero,
    leaves,
    product_of,
    sum_of,
    symbols_in,
)
from .numbers import DECIMAL, ONE, Span, rational

MAX_LENGTH, MAX_NESTING, MAX_POWER, MAX_BITS = 200_000, 40, 200, 2_000_000
VARIABLE_BITS = 32  # what a variable's value is taken to cost
_PLAIN = re.compile(rf"-?{DECIMAL}")
_TOKEN = re.compile(rf"{DECIMAL}|[^\W\d]\w*|\*\*|\|\||\S")


def constant(given: object, enclosure: Callable[[Node], Span] = enclose) -> Span:
    """Rational ends around an expression with no names, or the ends given as {"ball": [lo, hi]}."""
    if isinstance(given, dict):
        need(set(given) == {"ball"} and isinstance(given["ball"], list), "a ball has its two ends and nothing else")
        lo, hi = map(rational, given["ball"])
        need(lo <= hi, "the ends of a ball are reversed")
        return lo, hi
    return enclosure(parse(given, {}))


def words_of(given: object) -> list[str]:
    """The names in a formula. The e of 1e3 is none."""
    return re.findall(r"(?<![\w.])[^\W\d]\w*", str(given))


def parse(given: object, names: Mapping[str, Node]) -> Node:
    need(type(given) in (int, str), "a number or an expression is expected")
    need(len(str(given)) <= MAX_LENGTH, f"an expression may have {MAX_LENGTH} characters; shorten it")
    if _PLAIN.fullmatch(str(given)):  # most entries are, and the reader would give the same
        return rational(given)
    need("+-" not in str(given), "+- may be read as ±; write an interval as [lower, upper], or a negative term as + -")
    reader = _Reader(_TOKEN.findall(str(given)), names)
    node = reader.sum(0)
    need(reader.next == "", f"unexpected {reader.next[:40]!r}; join terms with + - * / or ^")
    need(_degree(node) <= MAX_DEGREE, f"the exponents make a degree above {MAX_DEGREE}; lower them")
    return node


def _degree(node: Node) -> int:
    match node:
        case Sum(terms):
            return max(map(_degree, terms))
        case Product(factors):
            return sum(map(_degree, factors))
        case Power(base, exponent):
            return _degree(base) * abs(exponent)
    return 0 if isinstance(node, fmpq) else 1


def _bits(node: Node) -> int:
    """About the size of the node's exact value."""
    if isinstance(node, fmpq):
        return node.height_bits() + 1
    if isinstance(node, Variable | Symbol):
        return VARIABLE_BITS
    if isinstance(node, Power):
        return _bits(node.base) * abs(node.exponent)
    return sum(map(_bits, children(node)))


def _bounded(nodes: list[Node]) -> list[Node]:
    need(sum(map(_bits, nodes)) <= MAX_BITS, "the exponents make this number too large; rescale it")
    return nodes


def _power(base: Node, exponent: int) -> Node:
    need(exponent > 0 or not is_zero(base), "division by zero; correct the expression")
    if exponent == 0:
        return ONE
    _bounded([Power(base, exponent)])
    if isinstance(base, fmpq):
        return base**exponent
    return base if exponent == 1 else Power(base, exponent)


def call(function: str, argument: Node) -> Node:
    """A call, or its value where that is rational. A constant outside the function's domain is refused."""
    node = Call(function, argument)
    if leaves([argument]) or symbols_in(argument):
        return node
    with at(f"{function} of a constant"):
        lo, hi = enclose(node)
    return lo if lo == hi else node


class _Reader:
    def __init__(self, tokens: list[str], names: Mapping[str, Node]) -> None:
        self.tokens, self.names = iter(tokens), names
        self.next = next(self.tokens, "")

    def take(self) -> str:
        token, self.next = self.next, next(self.tokens, "")
        return token

    def sum(self, depth: int) -> Node:
        terms = [self.parallel(depth)]
        while self.next in ("+", "-"):
            terms.append(self.parallel(depth))
        return sum_of(_bounded(terms))

    def parallel(self, depth: int) -> Node:
        """a || b is 1 / (1/a + 1/b). A sign before a belongs to the whole."""
        sign = -ONE if self.next == "-" else ONE
        branches = [self.product(depth)]
        while self.next == "||":
            self.take()
            branches.append(product_of(sign, self.product(depth)))
        if len(branches) == 1:
            return branches[0]
        return _power(sum_of(_bounded([_power(branch, -1) for branch in branches])), -1)

    def product(self, depth: int) -> Node:
        factors = [self.factor(depth)]
        while self.next in ("*", "/"):
            divide = self.take() == "/"
            factors.append(_power(self.factor(depth), -1 if divide else 1))
        return product_of(*_bounded(factors))

    def factor(self, depth: int) -> Node:
        need(depth < MAX_NESTING, f"the nesting is deeper than {MAX_NESTING}; flatten the expression")
        if self.next in ("+", "-"):
            sign = fmpq(1 if self.take() == "+" else -1)
            return product_of(sign, self.factor(depth + 1))
        base = self.atom(depth)
        if self.next not in ("^", "**"):
            return base
        self.take()
        exponent = self.factor(depth + 1)
        if not (isinstance(exponent, fmpq) and exponent.q == 1 and abs(exponent) <= MAX_POWER):
            raise Invalid(f"an exponent must be an integer within ±{MAX_POWER}; write sqrt(2) for a root")
        return _power(base, int(exponent.p))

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
            return call(token, self.atom(depth + 1))
        if token in self.names:
            return self.names[token]
        if token == "pi":
            return PI
        if token.isidentifier():
            raise UnknownName(token)
        raise Invalid(f"found {repr(token) if token else 'nothing'} where a number or a name is expected")
