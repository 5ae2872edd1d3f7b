"""forms.md, "The loop's terms"."""

from collections.abc import Sequence

from ..arithmetic.algebra import coefficients_in, degree
from ..arithmetic.matrices import diagonal
from ..problem.atoms import Normalised
from ..problem.expressions import NOUGHT, Node, S, symbol
from ..problem.parts import Network, Part, StateSpace, entries_of, identity, zeros
from ..problem.systems.equations import Channel, Element, Response, part_determinants
from ..problem.systems.system import System, has_states
from ..problem.transfers import Transfer, quotient_network
from .hold import Hold
from .nesting import nested_determinants
from .programs import sparse_determinants
from .terms import ONE_TERM, Graph, Term, common_factor

Quotients = tuple[list[Term], Term]  # the numerators, row by row, and the denominator


class LoopTerms:
    def __init__(self, graph: Graph, loop: System, listed: Sequence[Node], hold: Hold | None) -> None:
        self._graph, self._loop, self._listed, self._hold = graph, loop, listed, hold

    def quotients(self, part: Part) -> Quotients:
        """Those of a held part are sampled."""
        found = self._unsampled(part)
        return self._hold.sampled(*found) if self._hold and part is self._loop.elements[0].part else found

    def in_lowest_terms(self, transfer: Transfer) -> list[Term]:
        """q and each n, as the sum of its coefficients times powers of s."""
        atoms, polynomials = transfer.normalised.atoms, transfer.normalised.polynomials
        scaled = [Normalised(atoms, [polynomials[0], *coefficients_in(p, 0, degree(p, 0))]) for p in polynomials]
        return [self._graph.in_powers_of_s(each.trees()[1:]) for each in scaled]

    def _unsampled(self, part: Part) -> Quotients:
        if isinstance(part, Transfer):
            known = {S.name, *self._loop.blocks, *(delay.name for delay in self._loop.delays)}
            if all(formula.symbols <= known for formula in part.formulas):
                formulas = list(map(self._graph.read, part.formulas))
            else:  # a block cancels
                q, *numerators = self.in_lowest_terms(part)
                formulas = [n / q for n in numerators]
            denominator = Term.of(1, {atom: -e for atom, e in common_factor(formulas).powers if e < 0})
            return [w * denominator for w in formulas], denominator
        if isinstance(part, StateSpace) and not part.order:
            return [self._graph.read(entry) for entry in entries_of([part.d])], ONE_TERM
        denominator, *numerators = nested_determinants(self._graph, part_determinants(part), {}, self._listed)
        return numerators, denominator

    def _with_stand_ins(self, element: Element, channel: Channel, terms: dict[Node, Term]) -> Network:
        """Adds to `terms` what its stand-ins stand for."""

        def stand_in(term: Term) -> Node:
            terms[new := symbol(f"(stand-in {len(terms)})")] = term
            return new

        part, inputs = element.part, len(element.reads)
        if self._hold and element is self._loop.elements[0]:
            reached = self._loop.reached([*element.gives, *(channel.response.inputs if channel.response else ())])
            driven = [j for j, signal in enumerate(element.reads) if signal in reached] or [0]
            numerators, denominator = self._unsampled(part)
            columns = [n for k, n in enumerate(numerators) if k % inputs in driven]
            numerators, denominator = self._hold.sampled(columns, denominator)
            bottom, *tops = map(stand_in, [denominator, *numerators])
            rows = [tops[k : k + len(driven)] for k in range(0, len(tops), len(driven))]
            feeds = [identity(inputs)[j] for j in driven]
            return Network.of(diagonal(bottom, NOUGHT, len(driven)), feeds, rows, zeros(len(rows), inputs))
        if not isinstance(part, Transfer):
            return part.network
        numerators, denominator = self._unsampled(part)
        bottom = stand_in(denominator)
        tops = [NOUGHT if n is NOUGHT else stand_in(x) for n, x in zip(part.numerators, numerators, strict=True)]
        return quotient_network(bottom, tops)

    def _determinants(self, system: System, channel: Channel, terms: dict[Node, Term], dense: bool) -> list[Term]:
        graph, matrix = self._graph, system.matrix(channel)
        if dense:
            return nested_determinants(graph, matrix.trees(system.passed), terms, self._listed)
        standing = graph.substitution({graph.read(name).atom: term for name, term in terms.items()})
        return sparse_determinants(graph, matrix.determinants(), matrix.size, standing)

    def polynomials(self, channel: Channel) -> list[Term]:
        loop, terms = self._loop, dict[Node, Term]()
        system = loop.with_parts(lambda element: self._with_stand_ins(element, channel, terms))
        dense = any(map(has_states, loop.elements[bool(self._hold) :]))
        first, *others = self._determinants(system, channel, terms, dense)
        if channel.weight is None:
            return [first, *others]
        q, n = self.in_lowest_terms(channel.weight)
        return [first * q, *(other * n for other in others)]

    def at_rest(self, response: Response) -> list[Term]:
        loop = self._loop
        return self._determinants(
            loop.at_rest, Channel(response), {}, loop.sampled or any(map(has_states, loop.elements))
        )
