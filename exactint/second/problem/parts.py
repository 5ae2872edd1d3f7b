"""loops.md: transfer functions, and the plant and the controller as parts."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from ..arithmetic.algebra import common_divisor, degree
from ..arithmetic.matrices import diagonal, each
from ..outcomes import require
from ..shapes import Json, fields, only_keys
from .atoms import Atoms, Normalised
from .expressions import (
    NOUGHT,
    UNIT,
    Node,
    S,
    minus,
    parse,
    power,
    product_of,
    rational,
    replaced,
    sum_of,
    tokens_of,
    tree_sum,
)
from .variables import LARGEST_ORDER, Reader

Trees = list[list[Node]]


def zeros(rows: int, columns: int) -> Trees:
    return [[NOUGHT] * columns for _ in range(rows)]


def identity(n: int) -> Trees:
    return diagonal(UNIT, NOUGHT, n)


def times(factor: Node, matrix: Trees) -> Trees:
    return each(lambda entry: product_of(factor, entry), matrix)


def has_shape(matrix: Trees, rows: int, columns: int) -> bool:
    return len(matrix) == rows and all(len(row) == columns for row in matrix)


@dataclass(frozen=True)
class Equations:
    """t·w = u·input and output = v·w + w·input: the four matrices of a part."""

    t: Trees
    u: Trees
    v: Trees
    w: Trees

    def with_letter(self, letter: Node) -> Equations:
        return Equations(*(each(lambda x: replaced(x, {S: letter}), m) for m in (self.t, self.u, self.v, self.w)))


@dataclass(frozen=True)
class StateSpace:
    a: Trees
    b: Trees
    c: Trees
    d: Trees
    beta: Node | None = None  # if it is discretized

    def __post_init__(self) -> None:
        n, m, p = self.order, self.inputs, self.outputs
        fit = has_shape(self.a, n, n) and has_shape(self.b, n, m) and has_shape(self.c, p, n)
        require(fit and has_shape(self.d, p, m), "the shapes of a state space do not fit")

    @staticmethod
    def static(gain: Trees) -> StateSpace:
        return StateSpace([], [], zeros(len(gain), 0), gain)

    @property
    def order(self) -> int:
        return len(self.a)

    @property
    def inputs(self) -> int:
        return len(self.d[0])

    @property
    def outputs(self) -> int:
        return len(self.d)

    def equations(self) -> Equations:
        letter, beta = (S, UNIT) if self.beta is None else (sum_of(S, rational(-1)), self.beta)
        left = tree_sum(diagonal(letter, NOUGHT, self.order), times(minus(beta), self.a))
        return Equations(left, times(beta, self.b), self.c, self.d)

    def state_space(self) -> StateSpace | None:
        return self if self.beta is None else None

    def discretized(self, beta: Node) -> StateSpace:
        return StateSpace(self.a, self.b, self.c, self.d, beta if self.order else None)


class Transfer:
    """n/q in lowest terms."""

    inputs = outputs = 1

    def __init__(self, tree: Node, letter: str | None = None, delay: Node = NOUGHT) -> None:
        self.letter, self.delay = letter, delay
        self.formula = tree  # as it was written, with nothing cancelled
        atoms = Atoms([tree], tree.symbols - {S.name})
        quotient = atoms.quotient(tree)
        self.content = Normalised(atoms, [common_divisor(atoms.by_symbols(atoms.of(tree).bottom).values())]).trees()[0]
        self.order, self.top_degree = degree(quotient.bottom, 0), degree(quotient.top, 0)
        require(max(self.order, self.top_degree) <= LARGEST_ORDER, "a transfer function's degree is above 200")
        self.normalised = Normalised(atoms, [quotient.bottom, quotient.top])
        self.q, self.n = self.normalised.trees()
        self.blocks = sorted((self.q.symbols | self.n.symbols) - {S.name})
        self.is_proper = self.top_degree <= self.order

    def coefficients(self, inverted: frozenset[int] = frozenset()) -> list[list[Node]]:
        """Those of q and of n, lowest power first, for a proper function with no blocks."""
        by_power = [{powers[0]: c for powers, c in p.items()} for p in self.normalised.collected(inverted)]
        return [[p.get(j, NOUGHT) for j in range(self.order + 1)] for p in by_power]

    def companion(self, inverted: frozenset[int] = frozenset()) -> StateSpace:
        (q, n), k = self.coefficients(inverted), self.order
        a = [product_of(rational(-1), c, power(q[k], -1)) for c in q[:k]]
        b = [product_of(c, power(q[k], -1)) for c in n]
        if k == 0:
            return StateSpace.static([b])
        c = [sum_of(b[j], product_of(b[k], a[j])) for j in range(k)]
        return StateSpace([*identity(k)[1:], a], [*zeros(k - 1, 1), [UNIT]], [c], [[b[k]]])

    def equations(self) -> Equations:
        return Equations([[self.q]], [[UNIT]], [[self.n]], [[NOUGHT]])

    def state_space(self) -> StateSpace | None:
        has_one = self.is_proper and not self.blocks and self.coefficients()[0][-1].is_number
        return self.companion() if has_one else None

    def discretized(self, beta: Node) -> Transfer:
        change = {S: product_of(sum_of(S, rational(-1)), power(beta, -1))}
        result = Transfer(replaced(product_of(self.n, power(self.q, -1)), change), self.letter, self.delay)
        result.formula = replaced(self.formula, change)
        return result


Part = StateSpace | Transfer


def beta_of(rule: str, period: Fraction) -> Node:
    step = {"tustin": product_of(rational(Fraction(1, 2)), sum_of(S, UNIT)), "forward": UNIT, "backward": S}[rule]
    return product_of(rational(period), step)


def _has_delay(tree: Node) -> bool:
    return tree.calls and bool(tree.symbols) and (tree.kind == "call" or any(map(_has_delay, tree.children)))


def _divides_by_symbol(tree: Node) -> bool:
    is_negative_power = tree.kind == "power" and tree.index < 0
    return bool(tree.symbols) and (is_negative_power or any(map(_divides_by_symbol, tree.children)))


def _split_delay(tree: Node) -> tuple[Node, Node]:
    """What is left of a bound tree, and its delay."""
    if not _has_delay(tree):
        return tree, NOUGHT
    if tree.kind == "call":
        (a,) = tree.children
        require(a.symbols == {S.name} and not _has_delay(a), "exp holds a block of dynamics, or another delay")
        require(not _divides_by_symbol(a), "the argument of exp divides by an expression with s in it")
        linear = all(powers[0] == 1 for powers in Atoms([a]).quotient(a).top)
        require(linear, "the argument of exp is not a multiple of s")
        return UNIT, minus(replaced(a, {S: UNIT}))
    left, delays = zip(*map(_split_delay, tree.children), strict=True)
    if tree.kind == "product":
        return product_of(*left), sum_of(*delays)
    if tree.kind == "power":
        return power(left[0], tree.index), product_of(rational(tree.index), delays[0])
    require(len(set(delays)) == 1, "the terms of a sum have different delays")
    return sum_of(*left), delays[0]


def _letter(formula: Json, reader: Reader) -> str | None:
    letters = {"s", "z"} & set(tokens_of(formula))
    if len(letters) == 2 and "z" in reader.names:
        letters = {"s"}
    require(len(letters) <= 1 and not letters & set(reader.names), "a transfer function's letter is not clear")
    return letters.pop() if letters else None


def read_transfer(value: Json, label: str, reader: Reader) -> Transfer:
    letter = None
    if isinstance(value, dict):
        num, den = fields(value, "num", "den")
        lists = reader.entries(num, f"{label}.num"), reader.entries(den, f"{label}.den")
        top, bottom = (sum_of(*(product_of(c, power(S, len(p) - 1 - k)) for k, c in enumerate(p))) for p in lists)
        tree = product_of(top, power(bottom, -1))
    else:
        letter = _letter(value, reader)
        tree = reader.bind(parse(value, lambda name: S if name == letter else reader.named(name)))
    require(label == "plant" or tree.symbols <= {S.name}, f"{label} holds a block of dynamics")
    left, delay = _split_delay(tree)
    transfer = Transfer(left, letter, delay)
    if not transfer.content.is_number:
        reader.add_divisor(transfer.content)
    return transfer


def read_controller(value: Json, reader: Reader) -> Part:
    if not isinstance(value, dict) or "num" in value or "den" in value:
        return read_transfer(value, "controller", reader)
    keys = "".join(sorted(only_keys(value, ("A", "B", "C", "D"))))
    require(keys in ("ABC", "ABCD", "D"), "a controller needs A, B and C, or D alone")
    given = {key: reader.matrix(value[key], f"controller.{key}") for key in keys}
    if keys == "D":
        return StateSpace.static(given["D"])
    return StateSpace(given["A"], given["B"], given["C"], given.get("D", zeros(len(given["C"]), len(given["B"][0]))))
