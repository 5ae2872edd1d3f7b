"""Transfer functions: from a formula to its delay, and to a numerator and a denominator in lowest terms."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from flint import fmpq, fmpz

from ..limits import MAX_DIMENSION, Clock, at, need
from .atoms import Atoms
from .expressions import (
    Call,
    Node,
    Power,
    Product,
    Sum,
    Symbol,
    Variable,
    atoms,
    children,
    evaluate,
    product_of,
    sum_of,
    symbols_in,
)
from .grammar import parse
from .numbers import ONE, ZERO
from .polynomials import Poly, Ratio, times
from .variables import Variables

X = Symbol("s")  # s, or z in discrete time
READING = 20_000  # milliseconds to bring one formula to lowest terms


class Transfer(NamedTuple):
    """Coefficients go from the highest power down, and may hold unmodelled dynamics."""

    top: list[Node]
    bottom: list[Node]
    cancelled: list[Node]  # the factor that was common to both
    divisor: Node = ONE  # where this is 0, so is the whole denominator as it was written
    written: Node | None = None  # the formula itself, which may have factors that cancel


def in_powers(coefficients: Sequence[Node], x: Node = X) -> Node:
    n = len(coefficients) - 1
    return sum_of(product_of(c, *[x] * (n - k)) for k, c in enumerate(coefficients))


def substituted(node: Node, value: Node) -> Node:
    """The node with another in place of X."""
    parts = [substituted(part, value) for part in children(node)]
    match node:
        case Sum():
            return sum_of(parts)
        case Product():
            return product_of(*parts)
        case Power(_, exponent):
            return Power(parts[0], exponent)
    return value if node == X else node


def split_delay(node: Node) -> tuple[Node, Node]:
    """The node without its factors exp(-h*s), and the sum of their h."""
    if not any(isinstance(atom, Call) and symbols_in(atom) for atom in atoms([node])):
        return node, ZERO
    if isinstance(node, Call):
        need(
            symbols_in(node) == {X.name} and _is_linear(node.argument),
            "a delay is written exp(-h*s), with no other s in it",
        )
        return ONE, product_of(-ONE, substituted(node.argument, ONE))
    parts, delays = zip(*map(split_delay, children(node)), strict=True)
    if isinstance(node, Product):
        return product_of(*parts), sum_of(delays)
    if isinstance(node, Power):
        return Power(parts[0], node.exponent), product_of(fmpq(node.exponent), delays[0])
    need(
        len(set(delays)) == 1, "a delay must multiply the whole transfer function; it cannot stand in one term of a sum"
    )
    return sum_of(parts), delays[0]


def _is_polynomial(node: Node) -> bool:
    """As it is written: a denominator that holds s is no divisor of the family, though s may cancel from it."""
    if isinstance(node, Call) or (isinstance(node, Power) and node.exponent < 0):
        return not symbols_in(node)
    return all(map(_is_polynomial, children(node)))


def _is_linear(node: Node) -> bool:
    top = Atoms([node], [X], Clock(READING)).ratio(node).top
    return _is_polynomial(node) and all(powers[0] == 1 for powers in top.monoms())


@dataclass
class _Uncancelled:
    """A quotient in which sums take the least common denominator, and nothing else is cancelled."""

    top: Poly
    bottom: Poly

    def __add__(self, other: Self) -> "_Uncancelled":
        common = self.bottom.gcd(other.bottom)
        mine, theirs = other.bottom / common, self.bottom / common
        return _Uncancelled(times(self.top, mine) + times(other.top, theirs), times(self.bottom, mine))

    def __mul__(self, other: Self) -> "_Uncancelled":
        return _Uncancelled(times(self.top, other.top), times(self.bottom, other.bottom))

    def __pow__(self, exponent: int) -> "_Uncancelled":
        assert exponent == -1
        need(not self.top.is_zero(), "a denominator is zero")
        return _Uncancelled(self.bottom, self.top)


def lowest_terms(node: Node) -> Transfer:
    """Of the formula, whatever its parameters are. The denominator's first term is scaled to 1."""
    symbols = [X, *(Symbol(name) for name in sorted(symbols_in(node) - {X.name}))]
    ring = Atoms([node], symbols, Clock(READING))

    def plain(ratio: Ratio) -> _Uncancelled:
        return _Uncancelled(ratio.top, ratio.bottom)

    values = {atom.index: plain(ring.atom(atom)) for atom in ring.others if isinstance(atom, Variable)}
    whole = evaluate(node, values, lambda x: plain(ring.number(x)), ring.clock, lambda atom: plain(ring.atom(atom)))
    common = whole.bottom.gcd(whole.top)
    top, bottom = whole.top / common, whole.bottom / common
    need(
        max(top.degrees()[0], bottom.degrees()[0]) <= MAX_DIMENSION,
        f"the order is above {MAX_DIMENSION}; reduce the model",
    )

    def coefficients(poly: Poly, divisor: fmpz) -> list[Node]:
        found: list[Node] = [ZERO] * (max(int(poly.degrees()[0]), 0) + 1)
        for (k, *powers), c in ring.split(poly, divisor).items():
            blocks = [symbol for symbol, e in zip(symbols[1:], powers, strict=True) for _ in range(e)]
            found[k] = sum_of([found[k], product_of(c, *blocks)])
        return found[::-1]

    scale, content = bottom.leading_coefficient(), ring.content(whole.bottom)
    return Transfer(
        coefficients(top, scale),
        coefficients(bottom, scale),
        coefficients(common, common.leading_coefficient()),
        coefficients(content, content.leading_coefficient())[0],
        node,
    )


def as_transfer(variables: Variables, node: Node, place: str) -> Transfer:
    """In lowest terms, with a note of what must not vanish."""
    transfer = lowest_terms(node)
    if not isinstance(transfer.divisor, fmpq):
        variables.divisors.setdefault(transfer.divisor, place)
    return transfer


def read_formula(variables: Variables, given: object, place: str) -> tuple[Node, str]:
    """A transfer function as one node, and the letter that it is written in, if any."""
    if isinstance(given, dict):
        need(set(given) == {"num", "den"}, f"{place}: give a formula, or num and den")
        top, bottom = (in_powers(variables.row(given[key], f"{place}.{key}")) for key in ("num", "den"))
        return Product((top, Power(bottom, -1))), ""
    with at(place):
        letters = {"s", "z"} & set(re.findall(r"(?<![\w.])[^\W\d]\w*", str(given)))
        if letters == {"s", "z"} and "z" in variables.names:  # z is a common name for a damping ratio
            letters = {"s"}
        need(len(letters) < 2, "it mixes s with z; write it in one of them")
        need(
            letters.isdisjoint(variables.names), f"{min(letters, default='')} is also a parameter; rename the parameter"
        )
        node = parse(given, variables.names | dict.fromkeys(letters, X))
        return variables.bind(node, place), "".join(letters)


def read_weights(variables: Variables, require: object, discrete: bool, held: bool) -> list[Transfer]:
    """The weight of each mask under `magnitude`."""
    masks = require.get("magnitude", []) if isinstance(require, dict) else []
    need(
        isinstance(masks, list) and all(isinstance(mask, dict) for mask in masks),
        "require.magnitude: give a list of tables",
    )
    found = []
    for k, mask in enumerate(masks, 1):
        place, due = f"require.magnitude[{k}].weight", "z" if discrete else "s"
        node, letter = read_formula(variables, mask.get("weight", "1"), place)
        with at(place):
            need(letter in ("", due), f"the loop runs in {due}; write the weight in {due} too")
            need(symbols_in(node) <= {X.name} and split_delay(node)[0] is node, "give a rational function")
            need(not (held and isinstance(mask.get("weight"), dict)), "the loop is sampled; write it as a formula in z")
            found.append(as_transfer(variables, node, place))
    return found
