"""A loop's polynomials as terms of one graph, in s, the delay's factor, the varied factor and each block of dynamics.

A formula stays as it is written, as a numerator and a denominator. They may have a factor in common, which is then a
polynomial: where a term is not 0, neither is the polynomial in lowest terms. Calls are cancelled only where they are
the same node, as in lowest terms. A part in state space is expanded in its determinant, and nested again.
"""

from collections.abc import Sequence
from dataclasses import replace

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from ..enclosures.graphs import UNITY, Graph, Leaf, Term, denominator, power, times
from ..enclosures.nesting import Nesting
from ..limits import Clock, need
from .atoms import Atoms
from .closing import DELAY, FACTOR, Channel, determinants
from .expressions import Call, Node, Power, Product, Rows, Sum, Symbol, Variable, symbols_in
from .family import Family
from .loops import Part
from .numbers import ONE, ZERO
from .polynomials import cleared
from .transfers import X, in_powers

Quotients = tuple[list[Term], Term]  # the numerators of a part, and their denominator


class LoopGraph(Graph):
    """`order` lists the letters that come first where a determinant is nested. s is numbered after the variables."""

    def __init__(self, family: Family, order: Sequence[int], clock: Clock) -> None:
        super().__init__()
        self.family, self.order, self.clock = family, order, clock
        need(all(0 <= k <= len(family.box) for k in order), "an order names no variable")
        self.standing: dict[Symbol, Term] = {}  # what a symbol in the equations stands for
        self._read: dict[int, tuple[Node, Term]] = {}  # by identity, as formulas share their parameters' nodes

    def __getstate__(self) -> dict[str, object]:
        """A worker only encloses the atoms. The clock may hold the workers themselves, and cannot be sent."""
        return {"atoms": self.atoms, "below": self.below}

    def letter(self, symbol: Symbol) -> int:
        return self.number(Leaf(f"the symbol {symbol.name}"))

    def read(self, node: Node) -> Term:
        if id(node) not in self._read:
            self._read[id(node)] = node, self._new(node)
        return self._read[id(node)][1]

    def _new(self, node: Node) -> Term:
        match node:
            case Variable(index):
                return self.term(Leaf(index))
            case Symbol():
                return self.standing.get(node) or Term(ONE, ((self.letter(node), 1),))
            case Sum(terms):
                return self.total(map(self.read, terms))
            case Product(factors):
                return times(*map(self.read, factors))
            case Power(base, exponent):
                return power(self.read(base), exponent)
            case Call(function, argument):
                return self.applied(function, self.read(argument), origin=node)
        return Term(node)

    def quotients(self, part: Part) -> Quotients:
        """Row by row. For a part in state space, the denominator has all its poles."""
        if not part.T:
            return [self.read(entry) for row in part.W for entry in row], UNITY
        if part.transfer is None:
            bottom, *tops = self.nested(determinants(self.family.loop_parts, Channel(response="plant"), part))
            return tops, bottom
        formula = part.transfer.written
        if not symbols_in(formula) <= {X.name, *self.family.loop_parts.dynamics}:  # a block that cancels has no phasor
            formula = Product((in_powers(part.transfer.top), Power(in_powers(part.transfer.bottom), -1)))
        whole = self.read(formula)
        return [times(whole, denominator(whole))], denominator(whole)

    def stand_in(self, name: str, quotients: Quotients) -> Part:
        """A part with one input, whose entries are symbols for these terms."""
        tops, bottom = [Symbol(f"{name} top {k}") for k in range(len(quotients[0]))], Symbol(f"{name} bottom")
        self.standing |= dict(zip([*tops, bottom], [*quotients[0], quotients[1]], strict=True))
        return Part([[bottom]], [[ONE]], [[top] for top in tops], [[ZERO] for _ in tops], 0)

    def polynomials(self, channel: Channel, sampled: Quotients | None = None) -> list[Term]:
        """The denominator and any numerators, up to a common factor. `sampled` stands for a plant behind a hold."""
        loop = self.family.loop_parts
        plant, controller = loop.plant, loop.controller
        if sampled or plant.transfer:
            plant = self.stand_in("plant", sampled or self.quotients(plant))
        if controller and controller.transfer:
            controller = self.stand_in("controller", self.quotients(controller))
        bottom, *tops = self.nested(determinants(loop, replace(channel, weight=(ONE, ONE)), plant, controller))
        return [
            times(bottom, self.read(channel.weight[1])),
            *(times(top, self.read(channel.weight[0])) for top in tops),
        ]

    def nested(self, parts: Sequence[tuple[Node, Rows]]) -> list[Term]:
        """Determinants, over a common denominator that does not vanish. Their factors are 1."""
        entries = [entry for _, rows in parts for row in rows for entry in row]
        first = [FACTOR, DELAY, *self.standing]
        ring = Atoms(entries, [*first, X], self.clock)
        places = {atom: place for place, atom in enumerate(ring.generators)}
        chosen = [X if k == len(self.family.box) else Variable(k) for k in self.order]
        letters = [atom for atom in dict.fromkeys([*first, *chosen, *places]) if atom in places]
        nesting = Nesting(self, [(places[atom], self.read(atom)) for atom in letters], self.clock)
        polys = cleared([ring.determinant(rows) for _, rows in parts])[0]
        return [nesting.term(fmpq_mpoly(poly, fmpq_mpoly_ctx.from_context(poly.context()))) for poly in polys]

    def not_negative(self, node: Node) -> Term:
        """A delay stops at 0."""
        term = self.read(node)
        spans = [self.atoms[atom] for atom, _ in term.powers]
        if term.coefficient >= 0 and all(
            isinstance(atom, Leaf) and isinstance(atom.name, int) and self.family.box[atom.name][0] >= 0
            for atom in spans
        ):
            return term
        return times(fmpq(1, 2), self.total([term, self.applied("abs", term)]))
