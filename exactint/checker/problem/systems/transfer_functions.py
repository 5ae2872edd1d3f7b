"""Transfer functions: from a formula to its delay, and to a numerator and a denominator in lowest terms."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from graphlib import CycleError, TopologicalSorter
from operator import mul

from flint import fmpq, fmpz

from ...algebra.atoms import Atoms, Exponents
from ...algebra.caching import cached_property
from ...algebra.expressions import (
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
from ...algebra.grammar import parse, words_of
from ...algebra.numbers import ONE, ZERO
from ...algebra.polynomials import Poly
from ...algebra.products import Factored, Uncancelled, parted
from ...algebra.variables import Block, Variables
from ...limits import MAX_DIMENSION, Clock, Exhausted, Invalid, at, need

X = Symbol("s")  # s, or z in discrete time
READING = 20_000  # milliseconds to bring one formula to lowest terms
MOST_TERMS = 200_000  # of a polynomial that is multiplied out into a tree, which then takes seconds and about 100 MB
MAX_BLOCKS = 1000
SHORT = 500  # terms of a divisor, or of a factor that is shown


@dataclass(frozen=True, eq=False)
class Transfer:
    """A quotient in lowest terms, which may hold delays and unmodelled dynamics. Its polynomials are kept as products.

    `top` and `bottom` multiply them out, into coefficients from the highest power down. They raise
    Exhausted where that is too large, which `terms` tells beforehand.
    """

    ring: Sequence[Node]  # the atoms of the polynomials: s, the other symbols, the variables and the calls
    numerator: Factored
    denominator: Factored  # its first term has the coefficient 1
    common: Factored  # the factor that has cancelled
    content: Factored  # where this is 0, so is the whole denominator as it was written
    written: Node  # the formula itself, which may have factors that cancel

    @property
    def order(self) -> int:
        return self.denominator.degrees[0]

    @property
    def zeros(self) -> int:
        """The numerator's degree."""
        return self.numerator.degrees[0]

    @cached_property
    def terms(self) -> tuple[int, int]:
        """Bounds on those of `top` and of `bottom`."""
        return self.numerator.terms, self.denominator.terms

    @cached_property
    def products(self) -> tuple[Node, Node]:
        """The numerator and the denominator, each as the product of its factors."""
        return self.as_product(self.numerator), self.as_product(self.denominator)

    @cached_property
    def top(self) -> list[Node]:
        return self._coefficients(self.numerator)

    @cached_property
    def bottom(self) -> list[Node]:
        return self._coefficients(self.denominator)

    @property
    def lost(self) -> Node:
        """The factor that has cancelled, as a product if it is long."""
        short = self.common.terms <= SHORT
        return in_powers(self._coefficients(self.common)) if short else self.as_product(self.common)

    @cached_property
    def leads(self) -> tuple[Node, Node]:
        """The leading coefficients of the numerator and of the denominator, each as a product."""
        return self.as_product(_leading(self.numerator)), self.as_product(_leading(self.denominator))

    @property
    def first_terms(self) -> tuple[Node | None, Node | None]:
        """Those of the numerator and of the denominator, unless they depend on the order of the calls."""
        return self._first_term(self.numerator), self._first_term(self.denominator)

    def __eq__(self, other: object) -> bool:
        """Whether both are one function, however they were written."""
        if not isinstance(other, Transfer):
            return NotImplemented
        return self.written == other.written or self._multiplied_out() == other._multiplied_out()

    def _multiplied_out(self) -> tuple[list[Node], ...]:
        return self.top, self.bottom, self._coefficients(self.common), self._coefficients(self.content)

    def as_product(self, poly: Factored) -> Node:
        trees = [(sum_of(self._term(fmpq(c), powers) for powers, c in each.terms()), e) for each, e in poly.factors]
        return product_of(poly.number, *(tree if e == 1 else Power(tree, e) for tree, e in trees))

    def as_divisor(self, poly: Factored) -> Node:
        """Of a polynomial with no s. Equal polynomials give equal trees, so that each is a divisor once.

        A long one stays the product of its irreducible factors, unless it calls a function: it is then bounded by
        Taylor models, which depend on the tree.
        """
        calling = any(degree and isinstance(atom, Call) for atom, degree in zip(self.ring, poly.degrees, strict=True))
        if len(poly.factors) > 1:
            try:
                poly.multiplied(MOST_TERMS if calling else SHORT)
            except Exhausted:
                parts = [(part, e * k) for each, e in poly.factors for part, k in each.factor()[1]]
                parts.sort(key=lambda factor: str(factor[0]))
                return self.as_product(Factored(poly.one, poly.number, parts))
        return self._coefficients(poly)[0]

    @property
    def leading_divisor(self) -> Node:
        return self.as_divisor(_leading(self.denominator))

    def _term(self, coefficient: fmpq, powers: Sequence[int | fmpz], first: int = 0) -> Node:
        """With the atoms from `first` on."""
        atoms = zip(self.ring[first:], powers[first:], strict=True)
        return product_of(coefficient, *(atom if e == 1 else Power(atom, int(e)) for atom, e in atoms if e))

    def _first_term(self, poly: Factored) -> Node | None:
        calls = sum(isinstance(atom, Call) for atom in self.ring)
        if not all(has_clear_first_term(each, calls) for each, _ in poly.factors):
            return None
        terms = [(self._term(ONE, each.monomial(0)), e) for each, e in poly.factors]
        return product_of(poly.first, *(Power(term, e) for term, e in terms))

    def _coefficients(self, poly: Factored) -> list[Node]:
        count, terms = sum(isinstance(atom, Symbol) for atom in self.ring), defaultdict[Exponents, list[Node]](list)
        for powers, c in poly.multiplied(MOST_TERMS).terms():
            terms[tuple(map(int, powers[:count]))].append(self._term(poly.number * c, powers, count))
        found: list[Node] = [ZERO] * (poly.degrees[0] + 1)
        for (k, *exponents), parts in terms.items():
            blocks = [symbol for symbol, e in zip(self.ring[1:count], exponents, strict=True) for _ in range(e)]
            found[k] = sum_of([found[k], product_of(sum_of(parts), *blocks)])
        return found[::-1]


def has_clear_first_term(poly: Poly, calls: int) -> bool:
    """Whether the same term is first in any order of the last so many atoms."""
    return calls < 2 or len(poly) < 2 or poly.monomial(0)[:-calls] != poly.monomial(1)[:-calls]


def _leading(poly: Factored) -> Factored:
    """The coefficient of the highest power of s, which is the product of those of the factors."""
    found, s = Factored(poly.one, poly.number), poly.one.context().gen(0)
    for each, exponent in poly.factors:
        found = reduce(mul, [Factored.of(each // s ** each.degrees()[0])] * exponent, found)
    return found


def in_powers(coefficients: Sequence[Node], x: Node = X) -> Node:
    n = len(coefficients) - 1
    return sum_of(product_of(c, *[x] * (n - k)) for k, c in enumerate(coefficients))


def substituted(node: Node, value: Node, others: Mapping[Symbol, Node] | None = None) -> Node:
    """The node with another in place of X, and perhaps of other symbols."""
    parts = [substituted(part, value, others) for part in children(node)]
    match node:
        case Sum():
            return sum_of(parts)
        case Product():
            return product_of(*parts)
        case Power(_, exponent):
            return Power(parts[0], exponent)
        case Symbol():
            return value if node == X else (others or {}).get(node, node)
    return node


def delay_of(call: Call) -> Node:
    """The h of exp(-h*s)."""
    need(
        symbols_in(call) == {X.name} and _is_linear(call.argument),
        "a delay is written exp(-h*s), with no other s in it",
    )
    return product_of(-ONE, substituted(call.argument, ONE))


def split_delay(node: Node) -> tuple[Node, Node]:
    """The node without its factors exp(-h*s), and the sum of their h."""
    if not any(isinstance(atom, Call) and symbols_in(atom) for atom in atoms([node])):
        return node, ZERO
    if isinstance(node, Call):
        return ONE, delay_of(node)
    parts, delays = zip(*map(split_delay, children(node)), strict=True)
    if isinstance(node, Product):
        return product_of(*parts), sum_of(delays)
    if isinstance(node, Power):
        return Power(parts[0], node.exponent), product_of(fmpq(node.exponent), delays[0])
    need(
        len(set(delays)) == 1, "a delay must multiply the whole transfer function; it cannot stand in one term of a sum"
    )
    return sum_of(parts), delays[0]


def is_one_delay(node: Node) -> bool:
    """Whether all its delays make one factor."""
    try:
        split_delay(node)
    except Invalid:
        return False
    return True


def _is_polynomial(node: Node) -> bool:
    """As it is written: a denominator that holds s is no divisor of the family, though s may cancel from it."""
    if isinstance(node, Call) or (isinstance(node, Power) and node.exponent < 0):
        return not symbols_in(node)
    return all(map(_is_polynomial, children(node)))


def _is_linear(node: Node) -> bool:
    top = Atoms([node], [X], Clock(READING)).ratio(node).top
    return _is_polynomial(node) and all(powers[0] == 1 for powers in top.monoms())


def lowest_terms(node: Node) -> Transfer:
    """Of the formula, whatever its parameters are."""
    return over_one_denominator([node])[0]


def _least_multiple(polys: Sequence[Factored], clock: Clock) -> Factored:
    return reduce(lambda found, poly: found * parted(found, poly, clock)[2], polys)


def _quotient(multiple: Factored, factor: Factored, clock: Clock) -> Factored:
    return parted(multiple, factor, clock)[1].scaled(1 / factor.number)


def over_one_denominator(nodes: Sequence[Node]) -> list[Transfer]:
    """Formulas over their least common denominator, so that no factor divides it and all the numerators."""
    symbols = [X, *map(Symbol, sorted(set[str]().union(*map(symbols_in, nodes)) - {X.name}))]
    ring = Atoms(nodes, symbols, Clock(READING))
    unit, clock = Factored(ring.one, ONE), ring.clock
    plain = {
        atom: Uncancelled(Factored(ring.one, ONE, [(poly, 1)]), unit, clock) for atom, poly in ring.generators.items()
    }

    def number(value: fmpq) -> Uncancelled:
        return Uncancelled(unit.scaled(value), unit, clock)

    values = {atom.index: value for atom, value in plain.items() if isinstance(atom, Variable)}
    wholes = [evaluate(node, values, number, clock, plain.__getitem__) for node in nodes]
    lowest = [(each.top, unit) if each.top.number == 0 else parted(each.top, each.bottom, clock)[1:] for each in wholes]
    written = _least_multiple([whole.bottom for whole in wholes], clock)
    bottom = _least_multiple([own for _, own in lowest], clock)
    tops = [top * _quotient(bottom, own, clock) for top, own in lowest]
    need(
        max(poly.degrees[0] for poly in (bottom, *tops)) <= MAX_DIMENSION,
        f"the order is above {MAX_DIMENSION}; reduce the model",
    )
    # By Gauss's lemma, the content of a product is the product of the contents.
    content = Factored(ring.one, ONE, [(ring.content(poly), exponent) for poly, exponent in written.factors])
    shared = [poly.scaled(1 / poly.first) for poly in (bottom, _quotient(written, bottom, clock), content)]
    return [
        Transfer([*symbols, *ring.others], top.scaled(1 / bottom.first), shared[0], shared[1], shared[2], node)
        for top, node in zip(tops, nodes, strict=True)
    ]


def as_transfers(variables: Variables, nodes: Sequence[Node], place: str) -> list[Transfer]:
    """Over one denominator, with a note of what must not vanish."""
    found = over_one_denominator(nodes)
    if found[0].content.factors:
        variables.divisors.setdefault(found[0].as_divisor(found[0].content), place)
    return found


def _parsed(variables: Variables, given: object, signals: Mapping[str, Node]) -> Block:
    words = set(words_of(given))
    letters = {"s", "z"} & words - signals.keys()
    if letters == {"s", "z"} and "z" in variables.names:  # z is a common name for a damping ratio
        letters = {"s"}
    need(letters.isdisjoint(variables.names), f"{min(letters, default='')} is also a parameter; rename the parameter")
    blocks = {word: variables.named_blocks[word] for word in words & variables.named_blocks.keys()}
    used = letters.union(*(block.letter for block in blocks.values()))
    need(len(used) < 2, "it mixes s with z; write it in one of them")
    names = {**variables.names, **signals, **{name: block.node for name, block in blocks.items()}}
    return Block(parse(given, names | dict.fromkeys(letters, X)), "".join(used))


def read_blocks(variables: Variables, given: object) -> None:
    """Each block is read after those that it names."""
    if not isinstance(given, dict):
        raise Invalid("blocks: it is not a table")
    need(len(given) <= MAX_BLOCKS, f"blocks: there may be {MAX_BLOCKS}; join some")
    try:
        order = list(
            TopologicalSorter({name: given.keys() & words_of(given[name]) for name in sorted(given)}).static_order()
        )
    except CycleError as error:
        raise Invalid(
            f"blocks.{error.args[1][0]}: its formula depends on itself; a loop belongs under [signals]"
        ) from None
    for name in order:
        with at(f"blocks.{name}"):
            need(name.isidentifier() and name not in ("pi", "s", "z"), "it is not a usable name")
            need(name not in variables.names, "it is also a parameter; rename one of them")
            variables.named_blocks[name] = _parsed(variables, given[name], {})


def read_formula(variables: Variables, given: object, place: str, signals: Mapping[str, Node] | None = None) -> Block:
    """A transfer function as one node, and the letter that it is written in, if any."""
    if isinstance(given, dict):
        need(set(given) == {"num", "den"}, f"{place}: give a formula, or num and den")
        top, bottom = (in_powers(variables.row(given[key], f"{place}.{key}")) for key in ("num", "den"))
        return Block(Product((top, Power(bottom, -1))), "")
    with at(place):
        node, letter = _parsed(variables, given, signals or {})
        return Block(variables.bind(node, place), letter)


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
            found += as_transfers(variables, [node], place)
    return found
