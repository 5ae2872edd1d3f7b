"""determinants.md, up to "Kinds and choices": the terms of a sparse determinant, as paths through few kinds."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..arithmetic.reals import ONE, Real
from ..outcomes import GaveUp, tick
from ..problem.expressions import NOUGHT, Node, sum_of

MOST_KINDS, MOST_CHOICES = 5_000, 200_000

Vector = frozenset[tuple[int, int]]  # the places that are not 0, each with its entry
Wedge = tuple[tuple[int, Fraction], ...]  # the terms c·e_S in rising order, each S as the bits of an integer
Kind = tuple[Wedge, Wedge]  # each has 1 as its first coefficient


@dataclass(frozen=True)
class Piece:
    u: Vector
    v: Vector
    value: Node


@dataclass(frozen=True)
class Choice:
    """The kinds are numbered anew after each piece. The first kind and the last have the number 0."""

    before: int
    after: int
    number: Fraction
    takes: bool


def _places(piece: Piece) -> set[int]:
    return {place for place, _ in piece.u | piece.v}


def joined(pieces: Iterable[Piece]) -> list[Piece]:
    """One piece for each pair of vectors, and none that is 0."""
    values: dict[tuple[Vector, Vector], list[Node]] = {}
    for piece in pieces:
        if piece.u and piece.v:
            values.setdefault((piece.u, piece.v), []).append(piece.value)
    return [Piece(u, v, value) for (u, v), listed in values.items() if (value := sum_of(*listed)) is not NOUGHT]


def _walk(neighbours: Sequence[set[int]], start: int) -> list[int]:
    position: dict[int, int] = {}
    untaken = [set(each) for each in neighbours]  # of each place's neighbours
    frontier = {start}

    def rank(place: int) -> tuple[int, int, int, int]:
        taken = neighbours[place] - untaken[place]
        closed = sum(len(untaken[other]) == 1 for other in taken)
        last = max((position[other] for other in taken), default=0)
        return bool(untaken[place]) - closed, len(untaken[place]), -last, place

    while len(position) < len(neighbours):
        tick()
        place = min(frontier, key=rank) if frontier else min(set(range(len(neighbours))) - position.keys())
        position[place] = len(position)
        frontier = (frontier | untaken[place]) - {place}
        for other in neighbours[place]:
            untaken[other].remove(place)
    return list(position)


def order_of_places(square: Iterable[Piece], size: int) -> list[int]:
    """The border's place comes first."""
    neighbours = [set[int]() for _ in range(size)]
    for places in map(_places, square):
        for place in places:
            neighbours[place] |= places - {place}
    return [size, *(_walk(neighbours, _walk(neighbours, 0)[-1]) if size else [])]


def in_order(pieces: Iterable[Piece], order: Sequence[int]) -> list[Piece]:
    position = {place: k for k, place in enumerate(order)}

    def rank(piece: Piece) -> tuple[int, int]:
        positions = [position[place] for place in _places(piece)]
        return max(positions), min(positions)

    return sorted(pieces, key=rank)


def _times(wedge: Wedge, vector: Vector) -> Wedge:
    terms: dict[int, Fraction] = {}
    for places, c in wedge:
        for place, a in vector:
            if not places >> place & 1:
                longer, sign = places | 1 << place, -1 if (places >> place).bit_count() % 2 else 1
                terms[longer] = terms.get(longer, 0) + c * (sign * a)
    return tuple(sorted(terms.items()))


def _kept(wedge: Wedge, spent: int) -> tuple[Fraction, Wedge] | None:
    """The terms that have all the spent places, as a number times a wedge whose first coefficient is 1."""
    terms = [(places, c) for places, c in wedge if c and places & spent == spent]
    return (terms[0][1], tuple((places, c / terms[0][1]) for places, c in terms)) if terms else None


def _spent(vectors: Sequence[Vector], size: int) -> list[int]:
    """After each vector, the places that no later one has."""
    found = [(1 << size) - 1]
    for vector in reversed(vectors):
        found.append(found[-1] & ~sum(1 << place for place, _ in vector))
    return found[-2::-1]


def choices_of(pieces: Sequence[Piece], size: int) -> list[list[Choice]] | None:
    """For each piece, those that lead to the last kind. None if the determinant has no term."""
    empty: Wedge = ((0, Fraction(1)),)
    kinds: dict[Kind, int] = {(empty, empty): 0}
    layers: list[list[Choice]] = []
    spent = zip(_spent([piece.u for piece in pieces], size), _spent([piece.v for piece in pieces], size), strict=True)
    for piece, (rows, columns) in zip(pieces, spent, strict=True):
        earlier, kinds = kinds, {}
        layers.append([])
        for (left, right), before in earlier.items():
            tick()
            for takes in (False, True):
                first = _kept(_times(left, piece.u) if takes else left, rows)
                second = first and _kept(_times(right, piece.v) if takes else right, columns)
                if first and second:
                    after = kinds.setdefault((first[1], second[1]), len(kinds))
                    layers[-1].append(Choice(before, after, first[0] * second[0], takes))
        if len(kinds) > MOST_KINDS or sum(map(len, layers)) > MOST_CHOICES:
            raise GaveUp("a determinant is not sparse enough")
    if not kinds or (size and not pieces):
        return None
    leading = {0}
    for layer in reversed(layers):
        layer[:] = [choice for choice in layer if choice.after in leading]
        leading = {choice.before for choice in layer}
    return layers


@dataclass(frozen=True)
class Leading:
    """The highest term of a polynomial. Terms that cancel keep their degree, with the coefficient 0."""

    degree: int
    coefficient: Real = ONE

    def __add__(self, other: Leading) -> Leading:
        if self.degree != other.degree:
            return self if self.degree > other.degree else other
        return Leading(self.degree, self.coefficient + other.coefficient)

    def __neg__(self) -> Leading:
        return Leading(self.degree, -self.coefficient)

    def __mul__(self, other: Leading) -> Leading:
        return Leading(self.degree + other.degree, self.coefficient * other.coefficient)


def highest_term(pieces: Iterable[Piece], size: int, leading: Callable[[Node], Leading]) -> Leading | None:
    """That of the determinant, given those of the values. None if it has no term."""
    square = joined(pieces)
    square = in_order(square, order_of_places(square, size))
    layers = choices_of(square, size)
    if layers is None:
        return None
    sums = {0: Leading(0)}
    for piece, layer in zip(square, layers, strict=True):
        earlier, sums, own = sums, {}, leading(piece.value)
        for choice in layer:
            term = earlier[choice.before] * Leading(0, choice.number) * (own if choice.takes else Leading(0))
            sums[choice.after] = sums[choice.after] + term if choice.after in sums else term
    return sums[0]


def highest_degree(pieces: Iterable[Piece], size: int, degree_of: Callable[[Node], int]) -> int | None:
    """systems.md, "The order": the greatest sum of the values' degrees in a term. None if there is no term."""
    found = highest_term(pieces, size, lambda value: Leading(degree_of(value)))
    return found.degree if found else None
