"""loops.md, "Transfer functions", and the element of a line in systems.md, which has one for each signal."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from ..arithmetic.algebra import Poly, cleared, common_divisor, degree, least_common_multiple
from ..arithmetic.factors import factored
from ..outcomes import require
from ..shapes import Json, fields, one_of
from .atoms import Atoms, Normalised
from .expressions import NOUGHT, UNIT, Node, S, minus, power, product_of, rational, replaced, sum_of
from .parts import Network, StateSpace, identity, zeros
from .variables import LARGEST_ORDER, Reader


def quotient_network(q: Node, numerators: Sequence[Node]) -> Network:
    if len(numerators) == 1:
        return Network.of([[q]], [[UNIT]], [list(numerators)], [[NOUGHT]])
    return Network.of([[q]], [list(numerators)], [[UNIT]], zeros(1, len(numerators)))


class Transfer:
    """Numerators over one denominator q, in lowest terms. `formulas` are as written, with nothing cancelled."""

    outputs = 1

    def __init__(self, formulas: Sequence[Node]) -> None:
        self.formulas, self.inputs = list(formulas), len(formulas)
        atoms = Atoms(formulas, frozenset[str]().union(*(tree.symbols for tree in formulas)))
        numerators, q = cleared([atoms.quotient(tree) for tree in formulas])
        bottom = least_common_multiple([atoms.of(tree).bottom for tree in formulas])
        self.content = Normalised(atoms, [common_divisor(atoms.by_symbols(bottom).values())]).trees()[0]
        self.order, self.top_degree = degree(q, 0), max(degree(n, 0) for n in numerators)
        require(max(self.order, self.top_degree) <= LARGEST_ORDER, "a transfer function's degree is above 200")
        self.normalised = Normalised(atoms, [q, *numerators])
        self.q, *self.numerators = self.normalised.trees()
        self.is_proper = self.top_degree <= self.order

    @property
    def n(self) -> Node:
        """Of a function with one input."""
        (n,) = self.numerators
        return n

    @cached_property
    def network(self) -> Network:
        return quotient_network(self.q, self.numerators)

    @cached_property
    def factored(self) -> Network:
        """The same, with each polynomial as the product of its irreducible factors."""
        atoms = self.normalised.atoms

        def as_product(p: Poly) -> Node:
            number, factors = factored(p)
            return product_of(rational(number * self.normalised.scale), *map(atoms.whole_tree, factors))

        q, *numerators = map(as_product, self.normalised.polynomials)
        return quotient_network(q, numerators)

    def coefficients(self, inverted: frozenset[int] = frozenset()) -> list[list[Node]]:
        """Those of q and of each numerator, lowest power first, for a proper function with no other symbol."""
        by_power = [{powers[0]: c for powers, c in p.items()} for p in self.normalised.collected(inverted)]
        return [[p.get(j, NOUGHT) for j in range(self.order + 1)] for p in by_power]

    def companion(self, inverted: frozenset[int] = frozenset(), column: int = 0) -> StateSpace:
        """That of one numerator over q."""
        (q, *numerators), k = self.coefficients(inverted), self.order
        a = [product_of(rational(-1), c, power(q[k], -1)) for c in q[:k]]
        b = [product_of(c, power(q[k], -1)) for c in numerators[column]]
        if k == 0:
            return StateSpace.static([b])
        c = [sum_of(b[j], product_of(b[k], a[j])) for j in range(k)]
        return StateSpace([*identity(k)[1:], a], [*zeros(k - 1, 1), [UNIT]], [c], [[b[k]]])

    def state_space(self) -> StateSpace | None:
        plain = self.inputs == 1 and self.q.symbols | self.n.symbols <= {S.name}
        return self.companion() if plain and self.is_proper and self.coefficients()[0][-1].is_number else None

    def discretized(self, beta: Node) -> Transfer:
        change = {S: product_of(sum_of(S, rational(-1)), power(beta, -1))}
        result = Transfer([replaced(product_of(n, power(self.q, -1)), change) for n in self.numerators])
        result.formulas = [replaced(tree, change) for tree in self.formulas]
        return result


def transfer_of(formulas: Sequence[Node], reader: Reader) -> Transfer:
    """Its content joins the divisors."""
    transfer = Transfer(formulas)
    reader.add_unless_rational(transfer.content)
    return transfer


def beta_of(rule: Json, period: Fraction) -> Node:
    steps = {"tustin": product_of(rational(Fraction(1, 2)), sum_of(S, UNIT)), "forward": UNIT, "backward": S}
    return product_of(rational(period), steps[one_of(rule, steps)])


def holds_delay(tree: Node) -> bool:
    return tree.calls and bool(tree.symbols) and (tree.kind == "call" or any(map(holds_delay, tree.children)))


def _divides_by_symbol(tree: Node) -> bool:
    is_negative_power = tree.kind == "power" and tree.index < 0
    return bool(tree.symbols) and (is_negative_power or any(map(_divides_by_symbol, tree.children)))


def delay_of(call: Node) -> Node:
    """The h of exp(−hs)."""
    (a,) = call.children
    require(a.symbols == {S.name} and not holds_delay(a), "exp holds a block of dynamics, or another delay")
    require(not _divides_by_symbol(a), "the argument of exp divides by an expression with s in it")
    require(all(powers[0] == 1 for powers in Atoms([a]).quotient(a).top), "the argument of exp is not a multiple of s")
    return minus(replaced(a, {S: UNIT}))


def split_delay(tree: Node) -> tuple[Node, Node] | None:
    """What is left of a bound tree, and its delay. None if the terms of a sum have different delays."""
    if not holds_delay(tree):
        return tree, NOUGHT
    if tree.kind == "call":
        return UNIT, delay_of(tree)
    split = [found for child in tree.children if (found := split_delay(child))]
    if len(split) < len(tree.children):
        return None
    left, delays = zip(*split, strict=True)
    if tree.kind == "product":
        return product_of(*left), sum_of(*delays)
    if tree.kind == "power":
        return power(left[0], tree.index), product_of(rational(tree.index), delays[0])
    return (sum_of(*left), delays[0]) if len(set(delays)) == 1 else None


@dataclass(frozen=True)
class Formula:
    tree: Node  # bound
    letter: str | None


def read_formula(value: Json, label: str, reader: Reader) -> Formula:
    if not isinstance(value, dict):
        tree, letter = reader.formula(value)
        return Formula(reader.bind(tree), letter)
    num, den = fields(value, "num", "den")
    lists = reader.entries(num, f"{label}.num"), reader.entries(den, f"{label}.den")
    top, bottom = (sum_of(*(product_of(c, power(S, len(p) - 1 - k)) for k, c in enumerate(p))) for p in lists)
    return Formula(product_of(top, power(bottom, -1)), None)
