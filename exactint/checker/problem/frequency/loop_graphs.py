"""A loop's polynomials as terms of one graph, in s, the delays' factors, the varied factor and each block of dynamics.

A formula stays as it is written, as a numerator and a denominator. They may have a factor in common, which is then a
polynomial: where a term is not 0, neither is the polynomial in lowest terms. Calls are cancelled only where they are
the same node, as in lowest terms. The determinants of a sparse system are its programs. Where a part is in state space
they are expanded, and nested again.
"""

from collections.abc import Sequence

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from ...algebra.atoms import Atoms
from ...algebra.expressions import Call, Node, Power, Product, Rows, Sum, Symbol, Variable, diagonal, symbols_in, zeros
from ...algebra.numbers import ONE
from ...algebra.polynomials import cleared
from ...enclosures.graphs import UNITY, Graph, Leaf, Term, common_factor, denominator, power, times
from ...enclosures.nesting import Nesting
from ...limits import Clock, need
from ..family import Family
from ..systems.equations import Channel, alone, derived, determinants, programs, stand_in, standing_symbols
from ..systems.parts import Part
from ..systems.system import DELAY, FACTOR, System
from ..systems.transfer_functions import X, in_powers

Quotients = tuple[list[Term], Term]  # the numerators of a part, and their denominator


def driven_columns(system: System, channel: Channel) -> list[int]:
    """The inputs of the part behind a hold that a loop or an input of the channel reaches, or else its first."""
    if system.hold is None:
        return []
    held, sources = system.elements[0], channel.response.inputs if channel.response else ()
    reached = set[str]().union(*(system.downstream.get(name, ()) for name in (*sources, *held.gives)))
    return [j for j, name in enumerate(held.reads) if name in reached] or [0]


def _standing(system: System, columns: Sequence[int]) -> System:
    """With symbols for its transfer functions, and for those columns of a part behind a hold."""

    def compute() -> System:
        parts = [stand_in(k, part) if part.transfers else part for k, part in enumerate(system.parts)]
        if system.hold:
            m, p, n = system.parts[0].inputs, system.parts[0].outputs, len(columns)
            bottom, *tops = standing_symbols(0, p * n)
            U: Rows = [[fmpq(j == column) for j in range(m)] for column in columns]
            V: Rows = [[*tops[i * n : (i + 1) * n]] for i in range(p)]
            parts[0] = Part(diagonal([bottom] * n), U, V, zeros(p, m), 0, is_quotient=True)
        return system.with_parts(parts)

    return derived(system, (_standing, *columns), compute)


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
        if not part.transfers:
            bottom, *tops = self.nested(determinants(*alone(part)))
            return tops, bottom
        system, wholes = self.family.loop_parts, []
        for transfer in part.transfers:
            formula = transfer.written
            if not symbols_in(formula) <= {X.name, *system.dynamics, *(x.name for x in system.delays)}:
                formula = Product((in_powers(transfer.top), Power(in_powers(transfer.bottom), -1)))  # a block cancels
            wholes.append(self.read(formula))
        bottom = denominator(common_factor(wholes))
        return [times(whole, bottom) for whole in wholes], bottom

    def polynomials(self, channel: Channel, sampled: Quotients | None = None) -> list[Term]:
        """The denominator and any numerators, up to a common factor.

        `sampled` stands for the driven columns of a part behind a hold. Each of them has a copy of its denominator.
        """
        system = self.family.loop_parts
        for k, part in enumerate(system.parts):
            if found := sampled if k == 0 and system.hold else part.transfers and self.quotients(part):
                self.standing.update(zip(standing_symbols(k, len(found[0])), [found[1], *found[0]], strict=True))
        bottom, *tops = self.determinants(_standing(system, driven_columns(system, channel)), channel)
        return [
            times(bottom, self.read(channel.weight[1])),
            *(times(top, self.read(channel.weight[0])) for top in tops),
        ]

    def determinants(self, system: System, channel: Channel) -> list[Term]:
        """Without the channel's weight."""
        if not system.sparse:
            return self.nested(determinants(system, channel.unweighted))

        def total(products: list[tuple[fmpq, list[Term]]]) -> Term:
            self.clock.tick()
            return self.total(times(number, *factors) for number, factors in products)

        return [program.run(self.read, total) for program in programs(system, channel)]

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
