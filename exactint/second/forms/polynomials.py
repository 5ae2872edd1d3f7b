"""forms.md, "The loop's terms"."""

from collections.abc import Sequence

from ..arithmetic.algebra import coefficients_in, degree
from ..arithmetic.matrices import diagonal
from ..problem.atoms import Normalised
from ..problem.expressions import NOUGHT, UNIT, D, Node, S, symbol
from ..problem.loops import Channel, Loop, determinants, entries_of
from ..problem.parts import Equations, Part, Transfer, identity, zeros
from .hold import Hold
from .nesting import nested_determinants
from .pieces import matrices_of
from .programs import sparse_determinants
from .terms import ONE_TERM, Graph, Term

Quotients = tuple[list[Term], Term]  # the numerators, row by row, and the denominator


class LoopTerms:
    def __init__(self, graph: Graph, loop: Loop, listed: Sequence[Node], hold: Hold | None) -> None:
        self._graph, self._loop, self._listed, self._hold = graph, loop, listed, hold

    def quotients(self, part: Part) -> Quotients:
        """Those of the plant are sampled, if it is."""
        found = self._unsampled(part)
        return self._hold.sampled(*found) if self._hold and part is self._loop.plant else found

    def _in_lowest_terms(self, transfer: Transfer) -> list[Term]:
        """q and n, each as the sum of its coefficients times powers of s."""
        atoms, (q, n) = transfer.normalised.atoms, transfer.normalised.polynomials
        scaled = [Normalised(atoms, [q, *coefficients_in(p, 0, degree(p, 0))]) for p in (q, n)]
        return [self._graph.in_powers_of_s(each.trees()[1:]) for each in scaled]

    def _unsampled(self, part: Part) -> Quotients:
        if isinstance(part, Transfer):
            if part.formula.symbols <= {S.name, *part.blocks}:
                w = self._graph.read(part.formula)
            else:  # a block cancels
                q, n = self._in_lowest_terms(part)
                w = n / q
            denominator = Term.of(1, {atom: -exponent for atom, exponent in w.powers if exponent < 0})
            return [w * denominator], denominator
        if not part.order:
            return [self._graph.read(entry) for entry in entries_of([part.d])], ONE_TERM
        matrices = determinants(part.equations(), None, UNIT, Channel("plant"))
        denominator, *numerators = nested_determinants(self._graph, matrices, {}, self._listed)
        return numerators, denominator

    def _equations(self, part: Part, channel: Channel, new: dict[Node, Term]) -> Equations:
        """Adds to `new` the stand-ins that they need."""
        hold = self._hold if part is self._loop.plant else None
        if not isinstance(part, Transfer) and not hold:
            return part.equations()
        numerators, denominator = self._unsampled(part)
        driven = part.inputs if self._loop.controller or channel.response else 1
        if hold:
            columns = [n for k, n in enumerate(numerators) if k % part.inputs < driven]
            numerators, denominator = hold.sampled(columns, denominator)
        generators = []
        for term in [denominator, *numerators]:
            generators.append(symbol(f"(generator {len(new)})"))
            new[generators[-1]] = term
        bottom, *tops = generators
        if isinstance(part, Transfer) and part.n is NOUGHT and not hold:
            tops = [NOUGHT]
        rows = [tops[k : k + driven] for k in range(0, len(tops), driven)]
        feeds = identity(part.inputs)[:driven]
        return Equations(diagonal(bottom, NOUGHT, driven), feeds, rows, zeros(part.outputs, part.inputs))

    def _is_sparse(self) -> bool:
        parts = [self._loop.controller, None if self._hold else self._loop.plant]
        return all(part is None or isinstance(part, Transfer) or not part.order for part in parts)

    def polynomials(self, channel: Channel) -> list[Term]:
        graph, loop = self._graph, self._loop
        new: dict[Node, Term] = {}
        plant = self._equations(loop.plant, channel, new)
        controller = self._equations(loop.controller, channel, new) if loop.controller else None
        closed = plant, controller, D if loop.has_delay else UNIT, channel
        if self._is_sparse():
            standing = graph.substitution({graph.read(generator).atom: term for generator, term in new.items()})
            first, *others = sparse_determinants(graph, *matrices_of(*closed), standing)
        else:
            first, *others = nested_determinants(graph, determinants(*closed), new, self._listed)
        if channel.weight is None:
            return [first, *others]
        q, n = self._in_lowest_terms(channel.weight)
        return [first * q, *(other * n for other in others)]
