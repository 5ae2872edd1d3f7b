"""What is asked of a system, as determinants of its equations.

Each element has the equations T w - U reads = 0 and gives - g (V w + W reads) = what is added there, where g is 1
except at a signal that is being varied. Their determinant is the characteristic function: dp dc + g np nc d for a plant
and a controller with the delay's factor d. By Cramer's rule, the determinant bordered with one input and one output is
the numerator of that response.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple, TypeVar, cast

from flint import fmpq

from ...algebra.expressions import Node, Rows, Symbol, added, diagonal, is_zero, negated, product_of, sum_of, transposed
from ...algebra.numbers import ONE, ZERO
from .determinants import Program, determinant_programs, places_in_order
from .parts import Part, Piece, Realization, quotient
from .system import DELAY, FACTOR, Element, Response, System
from .transfer_functions import Transfer, X

Found = TypeVar("Found")
OF_S, OF_DELAY, OF_FACTOR, OF_DYNAMICS = range(4)  # places among the exponents; the last is that of the first block


@dataclass(frozen=True)
class Channel:
    """With `varied`, the characteristic function as that signal is multiplied by FACTOR; with `response`, a denominator
    and a matrix of numerators, times a weight; with neither, the function alone.
    """

    varied: str | None = None
    response: Response | None = None
    weight: tuple[Node, Node] = (ONE, ONE)

    @property
    def shape(self) -> tuple[int, int]:
        return self.response.shape if self.response else (0, 0)

    @property
    def name(self) -> str:
        return self.response.name if self.response else ""

    @property
    def unweighted(self) -> "Channel":
        return replace(self, weight=(ONE, ONE))


POLES = Channel()


def derived(system: System, key: Hashable, compute: Callable[[], Found]) -> Found:
    if key not in system.known:
        system.known[key] = compute()
    return cast(Found, system.known[key])


def formal_symbols(system: System) -> list[Symbol]:
    """The order of the exponents of a system's polynomials."""
    return [X, DELAY, FACTOR, *map(Symbol, system.dynamics), *list(system.delays)[1:]]


def highest_power(system: System) -> tuple[int, ...]:
    """The exponents of the characteristic function's leading term, which a member that loses its degree lacks."""
    return system.order, *[0] * (len(formal_symbols(system)) - 1)


def held_plant(hold: Realization) -> Part:
    """The sampled plant, with a symbol for each entry of exp(AT) - I and of its input's polynomial."""
    n, m = len(hold.A), len(hold.B[0])
    flow: Rows = [[Symbol(f"flow {i} {j}") for j in range(n)] for i in range(n)]
    push: Rows = [[Symbol(f"push {i} {j}") for j in range(m)] for i in range(n)]
    return Part(added(diagonal([sum_of([X, -ONE])] * n), negated(flow)), push, hold.C, hold.D, n)


class Layout(NamedTuple):
    """The pieces of the matrix. Past its size, the columns are the inputs and the rows the outputs."""

    pieces: list[Piece]
    size: int
    passed: list[int]


def _elements(system: System, response: Response | None) -> Sequence[Element]:
    """Where a signal is opened, only those that lead to an output."""
    if not (response and response.opened):
        return system.elements
    needed, count = set(response.outputs), 0
    while count != len(needed):
        count, kept = len(needed), [element for element in system.elements if not needed.isdisjoint(element.gives)]
        needed.update(name for element in kept for name in element.reads if name not in response.opened)
    return kept


def layout(system: System, channel: Channel) -> Layout:
    """The unknowns are the elements' own, and then the signals that they give. An input that is not asked for is 0."""
    response = channel.response or Response("", (), ())
    elements, pieces = _elements(system, channel.response), list[Piece]()
    first = sum(len(element.part.T) for element in elements)
    places = {name: k for k, name in enumerate((name for element in elements for name in element.gives), first)}
    size = first + len(places)
    inputs = {name: k for k, name in enumerate(response.inputs, size)}
    read = inputs | {name: k for name, k in places.items() if name not in response.opened}
    start, varied = 0, {places[channel.varied]} if channel.varied in places else set()
    for part, reads, gives, _ in elements:
        own, start = range(start, start + len(part.T)), start + len(part.T)
        down, across = [*own, *(places[name] for name in gives)], [*own, *map(read.get, reads)]
        for column, row, value in part.pieces:
            u, v = (
                {down[i]: c for i, c in column.items()},
                {k: c for j, c in row.items() if (k := across[j]) is not None},
            )
            pieces.append(Piece(u, v, product_of(FACTOR, value) if u.keys() == varied else value))
    pieces += [Piece({k: 1}, {k: 1}, ONE) for k in places.values()]
    pieces += [
        Piece({places[x]: 1}, {k: 1}, -ONE) for x, k in inputs.items() if x in places and x not in response.opened
    ]
    for k, name in enumerate(response.outputs, size):
        pieces += [Piece({k: 1}, {source: 1}, ONE)] if (source := (inputs | places).get(name)) is not None else []
        pieces += [Piece({k: 1}, {k: 1}, -response.less)] if response.less else []
    return Layout(pieces, size, [k for name, k in places.items() if name in system.passed])


class Equations(NamedTuple):
    """A square matrix, with the columns of its inputs and the rows of its outputs."""

    matrix: Rows
    inputs: Rows
    outputs: Rows
    direct: Rows


def equations(system: System, channel: Channel) -> Equations:
    """Each passed signal is replaced by what gives it."""
    (pieces, size, passed), (height, width) = layout(system, channel), channel.shape
    rows = [defaultdict[int, Node](fmpq) for _ in range(size + height)]
    for column, row, value in pieces:
        for (i, a), (j, b) in product(column.items(), row.items()):
            rows[i][j] = sum_of([rows[i][j], product_of(fmpq(a * b), value)])
    for k in passed:
        del rows[k][k]
        for other in rows:
            share = product_of(-ONE, other.pop(k, ZERO))
            for j, entry in () if is_zero(share) else rows[k].items():
                other[j] = sum_of([other[j], product_of(share, entry)])
    unknowns = sorted(set(range(size)) - set(passed))

    def block(down: Sequence[int], across: Sequence[int]) -> Rows:
        return [[rows[i].get(j, ZERO) for j in across] for i in down]

    outputs, inputs = range(size, size + height), range(size, size + width)
    return Equations(
        block(unknowns, unknowns), negated(block(unknowns, inputs)), block(outputs, unknowns), block(outputs, inputs)
    )


def determinants(system: System, channel: Channel) -> list[tuple[Node, Rows]]:
    """Matrices, each with a factor for its determinant: the denominator, then any numerators, row by row."""
    dense, (top, bottom) = equations(system, channel), channel.weight
    columns = transposed(negated(dense.inputs)) or [[]] * channel.shape[1]
    found = [(bottom, dense.matrix)]
    for output, direct in zip(dense.outputs, dense.direct, strict=True):
        for column, through in zip(columns, direct, strict=True):
            bordered = [[*row, entry] for row, entry in zip(dense.matrix, column, strict=True)]
            found.append((top, [*bordered, [*output, through]]))
    return found


def programs(system: System, channel: Channel) -> list[Program]:
    """The same determinants of a sparse system, without their factors."""

    def compute() -> list[Program]:
        pieces, size, _ = layout(system, channel)

        def bordered(i: int | None, j: int | None) -> list[Piece]:
            def kept(vector: Mapping[int, int], border: int | None) -> dict[int, int]:
                return {min(k, size): c for k, c in vector.items() if k < size or k - size == border}

            return [Piece(kept(column, i), kept(row, j), value) for column, row, value in pieces]

        order = places_in_order(square := bordered(None, None), size)
        return determinant_programs(square, (bordered(*ends) for ends in product(*map(range, channel.shape))), order)

    return derived(system, (programs, channel.unweighted), compute)


def alone(part: Part) -> tuple[System, Channel]:
    """A part by itself, and its response."""
    reads, gives = (tuple(f"{word} {k}" for k in range(n)) for word, n in (("in", part.inputs), ("out", part.outputs)))
    system = System([Element(part, reads, gives, "")], part.order, {}, {}, None, None, {}, passed=frozenset(gives))
    return system, Channel(response=Response("", reads, gives))


def at_samples(system: System) -> System:
    """With the part behind a hold as the others see it."""
    return system.with_parts([held_plant(system.hold), *system.parts[1:]]) if system.hold else system


def standing_symbols(k: int, count: int) -> list[Symbol]:
    """For the denominator of element k, and for so many numerators."""
    return [Symbol(f"bottom {k}"), *(Symbol(f"top {k} {j}") for j in range(count))]


def stand_in(k: int, part: Part) -> Part:
    """A part with one input or one output as a quotient of symbols, whose meaning each arithmetic gives."""
    bottom, *tops = standing_symbols(k, part.inputs * part.outputs)
    nothing = [j for j, transfer in enumerate(part.transfers) if transfer.numerator.number == 0]
    return quotient([ZERO if j in nothing else top for j, top in enumerate(tops)], bottom, part.inputs == 1)


def with_stand_ins(system: System) -> System:
    """For its transfer functions."""
    parts = (stand_in(k, part) if part.transfers else part for k, part in enumerate(system.parts))
    return derived(system, with_stand_ins, lambda: system.with_parts(parts))


def stood_for(system: System, of: Callable[[Transfer], tuple[Found, Found]]) -> dict[Symbol, Found]:
    """The meaning of those symbols, from a function that gives a numerator's and a denominator's."""
    found: dict[Symbol, Found] = {}
    for k, part in enumerate(system.parts):
        if pairs := list(map(of, part.transfers)):
            found.update(zip(standing_symbols(k, len(pairs)), [pairs[0][1], *(top for top, _ in pairs)], strict=True))
    return found
