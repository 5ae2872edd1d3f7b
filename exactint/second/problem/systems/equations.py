"""systems.md, "The equations": the matrix of a channel, as a sum of pieces."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ...arithmetic.reals import ZERO
from ...circuits.kinds import Piece, Vector
from ..expressions import NOUGHT, UNIT, G, Node, minus, product_of, rational, sum_of
from ..parts import Part, Trees, unit
from ..transfers import Transfer

Signals = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Element:
    part: Part
    reads: Signals
    gives: Signals


@dataclass(frozen=True)
class Response:
    inputs: Signals
    outputs: Signals
    opened: frozenset[str] = frozenset()
    less: Fraction = ZERO  # λ
    at_break: str | None = None  # L, S or T, if it was asked for by that name at a break


@dataclass(frozen=True)
class Channel:
    """χ, perhaps with one signal varied, or a weighted response."""

    response: Response | None = None
    varied: str | None = None
    weight: Transfer | None = None

    def weights(self, count: int) -> list[Node]:
        """What multiplies each of its determinants."""
        return [UNIT] * count if self.weight is None else [self.weight.q] + [self.weight.n] * (count - 1)


CHI = Channel()


def _moved(vector: Vector, places: Sequence[int | None]) -> Vector:
    entries: dict[int, int] = {}
    for old, entry in vector:
        if (place := places[old]) is not None:
            entries[place] = entries.get(place, 0) + entry
    return frozenset((place, entry) for place, entry in entries.items() if entry)


@dataclass(frozen=True)
class Matrix:
    """`size` places, and then a row for each output and a column for each input."""

    size: int
    outputs: int
    inputs: int
    pieces: list[Piece]
    places: dict[str, int]  # of the signals

    def determinants(self) -> list[list[Piece]]:
        """The square matrix, and then that of each numerator, whose own row and column are the place `size`."""

        def border(count: int, kept: int | None) -> list[int | None]:
            return [*range(self.size), *(self.size if k == kept else None for k in range(count))]

        def bordered(i: int | None, j: int | None) -> list[Piece]:
            rows, columns = border(self.outputs, i), border(self.inputs, j)
            moved = (Piece(_moved(x.u, rows), _moved(x.v, columns), x.value) for x in self.pieces)
            return [piece for piece in moved if piece.u and piece.v]

        return [bordered(None, None)] + [bordered(i, j) for i in range(self.outputs) for j in range(self.inputs)]

    def trees(self, passed: Collection[str] = ()) -> list[Trees]:
        """The same determinants as matrices of trees, with the passed signals eliminated."""
        rows: list[dict[int, Node]] = [{} for _ in range(self.size + self.outputs)]

        def add(row: dict[int, Node], column: int, term: Node) -> None:
            row[column] = sum_of(row.get(column, NOUGHT), term)

        for piece in self.pieces:
            for i, a in piece.u:
                for j, b in piece.v:
                    add(rows[i], j, product_of(rational(a * b), piece.value))
        kept = list(range(self.size))
        for place in [place for signal, place in self.places.items() if signal in passed]:
            if rows[place].get(place) is UNIT:
                kept.remove(place)
                pivot, rows[place] = rows[place], {}
                del pivot[place]
                for row in rows:
                    factor = row.pop(place, NOUGHT)
                    for j, entry in pivot.items() if factor is not NOUGHT else ():
                        add(row, j, product_of(minus(entry), factor))

        def minor(more_rows: list[int], more_columns: list[int]) -> Trees:
            return [[rows[i].get(j, NOUGHT) for j in kept + more_columns] for i in kept + more_rows]

        borders = [([self.size + i], [self.size + j]) for i in range(self.outputs) for j in range(self.inputs)]
        return [minor(*border) for border in [([], []), *borders]]


def _leading_to_outputs(elements: Sequence[Element], response: Response) -> list[Element]:
    wanted = set(response.outputs)
    while True:
        kept = [element for element in elements if wanted.intersection(element.gives)]
        more = {signal for element in kept for signal in element.reads} - response.opened - wanted
        if not more:
            return kept
        wanted |= more


def matrix_of(elements: Sequence[Element], channel: Channel) -> Matrix:
    response = channel.response or Response((), ())
    if response.opened:
        elements = _leading_to_outputs(elements, response)
    unknowns = sum(element.part.network.unknowns for element in elements)
    places = {signal: unknowns + k for k, signal in enumerate(x for element in elements for x in element.gives)}
    size = unknowns + len(places)
    fed = {signal: size + j for j, signal in enumerate(response.inputs)}
    columns = fed | {signal: place for signal, place in places.items() if signal not in response.opened}
    varied = unit(places[channel.varied]) if channel.varied in places else None

    pieces, start = [], 0
    for element in elements:
        network = element.part.network
        own = range(start, start := start + network.unknowns)
        rows, reads = [*own, *(places[x] for x in element.gives)], [*own, *map(columns.get, element.reads)]
        for piece in network.pieces:
            u = _moved(piece.u, rows)
            pieces.append(Piece(u, _moved(piece.v, reads), product_of(G, piece.value) if u == varied else piece.value))
    entries = [(place, place, UNIT) for place in places.values()]
    entries += [(places[x], j, rational(-1)) for x, j in fed.items() if x in places and x not in response.opened]
    for row, signal in enumerate(response.outputs, size):
        if (column := places.get(signal, fed.get(signal))) is not None:
            entries.append((row, column, UNIT))
        if response.less:
            entries.append((row, row, rational(-response.less)))
    pieces += [Piece(unit(i), unit(j), value) for i, j, value in entries]
    return Matrix(size, len(response.outputs), len(response.inputs), pieces, places)


def part_determinants(part: Part) -> list[Trees]:
    """𝐓 of a part by itself, and then each bordered matrix, row by row."""
    reads = tuple(f"in {j}" for j in range(part.network.inputs))
    gives = tuple(f"out {i}" for i in range(part.network.outputs))
    return matrix_of([Element(part, reads, gives)], Channel(Response(reads, gives))).trees(gives)
