"""systems.md, "The system": its wiring, its ends and breaks, its polynomials, and the system at rest."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

from ...arithmetic.algebra import cleared, common_divisor, exact_quotient
from ...arithmetic.reals import ONE
from ...circuits.kinds import highest_degree
from ...outcomes import needed, require
from ...shapes import Json, items, text
from ..atoms import Atoms, Normalised
from ..expressions import NOUGHT, UNIT, D, Node, S, degree_in_s, power, product_of, replacing
from ..parts import Network, StateSpace, entries_of
from ..transfers import Transfer
from .equations import CHI, Channel, Element, Matrix, Response, Signals, matrix_of


@dataclass(frozen=True)
class TwoParts:
    plant: StateSpace | Transfer
    controller: StateSpace | Transfer | None


@dataclass(frozen=True, eq=False)
class System:
    elements: tuple[Element, ...]
    order: int
    names: Mapping[str, Signals]
    delays: Mapping[Node, Node] = field(default_factory=dict)  # the tree h of each symbol; the first symbol is D
    blocks: Sequence[str] = ()  # sorted
    discrete: bool = False
    sampled: bool = False  # then the first element is held
    sample_time: Fraction | None = None
    passed: frozenset[str] = frozenset()
    added: Mapping[str, str] = field(default_factory=dict)  # where a response from a held signal starts instead
    unbreakable: frozenset[str] = frozenset()
    inputs: Signals = ()  # the ends of the own response
    outputs: Signals = ()
    breaks: Signals = ()
    has_at: bool = False  # then a mask's L, S and T are those at each break
    responses: Mapping[str, Response] = field(default_factory=dict)  # those that a loop has names for
    two_parts: TwoParts | None = None

    @property
    def period(self) -> Fraction:
        return self.sample_time or ONE

    @property
    def has_delay(self) -> bool:
        return bool(self.delays)

    @property
    def delay(self) -> Node:
        """The first one."""
        return self.delays.get(D, NOUGHT)

    @property
    def symbols(self) -> list[str]:
        """Those whose exponents follow the exponents of s, d and g: the blocks, and then the further delays."""
        return [*self.blocks, *(symbol.name for symbol in self.delays if symbol is not D)]

    @cached_property
    def trees(self) -> list[Node]:
        """The value of each piece of each part."""
        return [piece.value for element in self.elements for piece in element.part.network.pieces]

    @property
    def is_proper(self) -> bool:
        return all(x.part.is_proper for x in self.elements if isinstance(x.part, Transfer))

    def reached(self, signals: Iterable[str]) -> set[str]:
        found = set(signals)
        while more := {y for x in self.elements if found.intersection(x.reads) for y in x.gives} - found:
            found |= more
        return found

    def returning(self, element: Element) -> set[str]:
        return self.reached(element.gives).intersection(element.reads)

    @property
    def held_loops(self) -> int:
        """μ"""
        return len(self.returning(self.elements[0]))

    def _loops_a_delay(self, element: Element) -> bool:
        network, names = element.part.network, {symbol.name for symbol in self.delays}
        late = [(i, j) for x in network.pieces if x.value.symbols & names for i, _ in x.u for j, _ in x.v]
        returning, n = self.returning(element) if late else set(), network.unknowns
        return any(element.reads[j - n] in returning if j >= n else i < n or returning for i, j in late)

    @cached_property
    def delayed(self) -> bool:
        return not self.sampled and any(map(self._loops_a_delay, self.elements))

    @property
    def finite(self) -> bool:
        return not (self.sampled or self.delayed or self.blocks)

    def signals(self, names: Json) -> Signals:
        listed = [text(name) for name in (items(names) if isinstance(names, list) else [names])]
        found = tuple(x for name in listed for x in needed(self.names.get(name), f"{name[:40]!r} is no signal"))
        require(found and len(set(found)) == len(found), "a list of signals is empty, or has one twice")
        return found

    def breaks_at(self, names: Json) -> Signals:
        found = self.signals(names)
        for signal in found:
            looped = any(signal in x.gives and self.reached([signal]).intersection(x.reads) for x in self.elements)
            require(looped and signal not in self.unbreakable, f"no loop can be broken at {signal[:40]!r}")
        return found

    def with_ends(self, table: Mapping[str, Json]) -> System:
        """With those of `input`, `output` and `at` that the table has."""
        return replace(
            self,
            inputs=self.signals(table["input"]) if "input" in table else self.inputs,
            outputs=self.signals(table["output"]) if "output" in table else self.outputs,
            breaks=self.breaks_at(table["at"]) if "at" in table else self.breaks,
            has_at=self.has_at or "at" in table,
        )

    def response(self, table: Mapping[str, Json]) -> Response:
        """The own response, with the table's `input` and `output` in place of the problem's."""
        ends = self.with_ends(table)
        require(ends.inputs and ends.outputs, "a response lacks its input or its output")
        return Response(tuple(self.added.get(x, x) for x in ends.inputs), ends.outputs)

    def dc_response(self) -> Response:
        return self.response({})

    def matrix(self, channel: Channel) -> Matrix:
        return matrix_of(self.elements, channel)

    def with_parts(self, change: Callable[[Element], Network]) -> System:
        elements = tuple(Element(change(element), element.reads, element.gives) for element in self.elements)
        return replace(self, elements=elements, two_parts=None)

    def with_values(self, changes: Mapping[Node, Node]) -> System:
        change = replacing(changes)
        return self.with_parts(lambda element: element.part.network.changed(change))

    @cached_property
    def at_rest(self) -> System:
        def resting(element: Element) -> Network:
            part, is_held = element.part, self.sampled and element is self.elements[0]
            if isinstance(part, Transfer):
                part = part.companion() if is_held else part.factored
            letter = UNIT if self.discrete and not is_held else NOUGHT
            return part.network.changed(replacing({S: letter} | dict.fromkeys(self.delays, UNIT)))

        return replace(self.with_parts(resting), order=0, delays={}, sampled=False)

    @cached_property
    def _polynomials(self) -> dict[Channel, Normalised]:
        return {}

    def polynomials(self, channel: Channel) -> Normalised:
        """loops.md, "The polynomials of a loop that is not sampled"."""
        if channel not in self._polynomials:
            matrices = self.matrix(channel).trees(self.passed)
            weights = channel.weights(len(matrices))
            atoms = Atoms([*reversed(weights), *(entries_of(matrices) if self.two_parts else self.trees)], self.symbols)
            quotients = [atoms.determinant(x) * atoms.quotient(w) for x, w in zip(matrices, weights, strict=True)]
            polynomials, _ = cleared(quotients)
            if channel.response is not None and polynomials[0]:
                common = common_divisor(polynomials)
                polynomials = [exact_quotient(p, common) for p in polynomials]
            self._polynomials[channel] = Normalised(atoms, polynomials)
        return self._polynomials[channel]

    def chi_coefficients(self) -> list[Node]:
        """Those of a finite system's normalised χ, from the power `order` down."""
        (chi,) = self.polynomials(CHI).collected()
        require(all(powers[0] <= self.order for powers in chi), "the loop's degree is above its order")
        by_power = {powers[0]: tree for powers, tree in chi.items()}
        return [by_power.get(k, NOUGHT) for k in range(self.order, -1, -1)]

    def gain_at_rest(self, response: Response) -> Node:
        bottom, top = self.at_rest.polynomials(Channel(response)).trees()
        return product_of(top, power(bottom, -1))


def has_states(element: Element) -> bool:
    return isinstance(element.part, StateSpace) and element.part.order > 0


def order_of(elements: Sequence[Element]) -> int:
    """Of a system with no network."""
    if any(map(has_states, elements)):
        return sum(x.part.order for x in elements if isinstance(x.part, StateSpace | Transfer))
    matrix = matrix_of(elements, CHI)
    return highest_degree(matrix.pieces, matrix.size, degree_in_s) or 0
