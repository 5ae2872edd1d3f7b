"""The determinant of a sparse matrix as a short program of sums and products, in which nothing is divided or expanded.

By the formula of Cauchy and Binet, the determinant of a sum of pieces y u v' is the sum, over the sets of as many
pieces as it has rows, of the product of their values y times det(their u) det(their v). The pieces are taken in turn,
and each is in the set or not. All that the later pieces need to know of a set is the exterior products of its u and of
its v, and only of those terms that hold every place which no later piece has. Sets that agree in this are added up at
once. For a cascade or a ladder there are only ever a few kinds, so the program grows linearly. Each product of values
occurs in it once, so nothing is added that a later step takes away.

The first half of the pieces is added up from the start, and the second from the end. The determinant of two loops that
are coupled is then the product of their own, less the coupling, which is far better enclosed than sums within sums.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import accumulate, product
from typing import NamedTuple, TypeVar

from flint import fmpq

from ...algebra.expressions import Node, is_zero, sum_of
from ...algebra.numbers import ONE
from ...limits import TooDense
from .parts import Piece

MAX_KINDS, MAX_CHOICES = 5000, 200_000  # after one piece, and in all: about a second
Wedge = tuple[tuple[int, int], ...]  # an exterior product: sets of places, as bits, each with its coefficient
Value = TypeVar("Value")


class Summand(NamedTuple):
    """A number times up to two of the results so far, of which the program's values are the first."""

    number: fmpq
    factors: tuple[int, ...] = ()


class Program(NamedTuple):
    """Each step is a sum, and the last is the determinant."""

    values: Sequence[Node]
    steps: Sequence[Sequence[Summand]]

    def run(self, value_of: Callable[[Node], Value], total: Callable[[list[tuple[fmpq, list[Value]]]], Value]) -> Value:
        """In any arithmetic. `total` adds up some products, each of a number and its factors."""
        found = list(map(value_of, self.values))
        for step in self.steps:
            found.append(total([(number, [found[k] for k in factors]) for number, factors in step]))
        return found[-1]


class Choice(NamedTuple):
    """A piece is taken or not, which turns one kind of set into another and multiplies it by a number."""

    before: int
    after: int
    number: int
    taken: bool


def places_in_order(pieces: Sequence[Piece], size: int) -> list[int]:
    """It starts at an end of the system, which is where an order from place 0 finishes."""
    return _order_from(_order_from(0, pieces, size)[-1], pieces, size) if size else []


def _order_from(first: int, pieces: Iterable[Piece], size: int) -> list[int]:
    """Each time that place which leaves the fewest *open*: taken, and beside one that is not.

    Of equals it takes the one with the fewest neighbours still to come, then the one beside the latest, then the least.
    """
    waiting: list[set[int]] = [set() for _ in range(size)]  # each place's neighbours that are not yet taken
    for piece in pieces:
        for place in (places := {*piece.column, *piece.row}):
            waiting[place] |= places - {place}
    taken: list[list[int]] = [[] for _ in range(size)]  # and those that are, in order
    turns: dict[int, int] = {}

    def cost(place: int) -> tuple[int, ...]:
        closed = sum(len(waiting[other]) == 1 for other in taken[place])
        return (
            bool(waiting[place]) - closed,
            len(waiting[place]),
            -max(map(turns.__getitem__, taken[place]), default=0),
            place,
        )

    beside = {first}
    while len(turns) < size:
        place = min(beside, key=cost) if beside else min(set(range(size)) - turns.keys())
        turns[place], beside = len(turns), (beside | waiting[place]) - {place}
        for other in waiting[place]:
            taken[other].append(place)
        for other in (*waiting[place], *taken[place]):
            waiting[other].discard(place)
    return list(turns)


def _vectors(piece: Piece) -> tuple[Wedge, Wedge]:
    return tuple(sorted(piece.column.items())), tuple(sorted(piece.row.items()))


def _in_turn(pieces: Iterable[Piece], order: Sequence[int]) -> list[Piece]:
    """Each comes with its latest place. Those with the same column and row are one."""
    turns, values = (
        {place: turn for turn, place in enumerate(order)},
        defaultdict[tuple[Wedge, Wedge], list[Node]](list),
    )
    for piece in pieces:
        values[_vectors(piece)].append(piece.value)
    joined = [Piece(dict(column), dict(row), sum_of(each)) for (column, row), each in values.items() if column and row]

    def turn(piece: Piece) -> tuple[int, int]:
        own = [turns[place] for place in (*piece.column, *piece.row)]
        return max(own), min(own)

    return sorted((piece for piece in joined if not is_zero(piece.value)), key=turn)


def _extended(wedge: Wedge, vector: Mapping[int, int] | None, due: int) -> tuple[int, Wedge]:
    """The product with one more vector, less the terms that lack a place that is due, as a number times a wedge."""
    terms = defaultdict[int, int](int, () if vector else wedge)
    for places, c in wedge if vector else ():
        for place, entry in (vector or {}).items():
            if not places >> place & 1:
                terms[places | 1 << place] += c * entry * (-1) ** (places >> place).bit_count()
    kept = sorted((places, c) for places, c in terms.items() if c and places & due == due)
    number = math.gcd(*(c for _, c in kept)) * (1 if not kept or kept[0][1] > 0 else -1)
    return number, tuple((places, c // number) for places, c in kept)


def _due(vectors: Sequence[Mapping[int, int]], size: int) -> list[int]:
    """After each vector, the places that no later one has."""
    found = [(1 << size) - 1]
    for vector in reversed(vectors[1:]):
        found.append(found[-1] & ~sum(1 << place for place in vector))
    return found[::-1]


def _choices(pieces: Sequence[Piece], size: int) -> list[list[Choice]]:
    """For each piece, those that lead to a whole set. The kinds are numbered from 0 after each piece."""
    columns, rows = _due([each.column for each in pieces], size), _due([each.row for each in pieces], size)
    empty: Wedge = ((0, 1),)
    kinds, found = {(empty, empty): 0}, list[list[Choice]]()
    for k, (column, row, _) in enumerate(pieces):
        earlier, kinds = kinds, {}
        found.append([])
        for (left, right), before in earlier.items():
            for u, v in ((None, None), (column, row)):
                (a, first), (b, second) = _extended(left, u, columns[k]), _extended(right, v, rows[k])
                if a and b:
                    found[k].append(Choice(before, kinds.setdefault((first, second), len(kinds)), a * b, bool(u)))
        if len(kinds) > MAX_KINDS or sum(map(len, found)) > MAX_CHOICES:
            raise TooDense("the equations are too densely connected")
    alive = {0}
    for choices in reversed(found):
        choices[:] = [choice for choice in choices if choice.after in alive]
        alive = {choice.before for choice in choices}
    return found


def _middle(pieces: Sequence[Piece], choices: Sequence[Sequence[Choice]]) -> int:
    """How many pieces the first half has. Each half has a third of those that are no numbers, if that can be; within
    that, the halves meet at the fewest kinds, and then nearest to the middle."""
    counts = [0, *accumulate(not isinstance(piece.value, fmpq) for piece in pieces)]

    def cost(k: int) -> tuple[bool, int, int]:
        uneven = abs(2 * counts[k] - counts[-1])
        return 3 * uneven > counts[-1], len({choice.before for choice in choices[k]}), uneven

    return min(range(len(pieces)), key=cost, default=0)


def _added_up(
    values: Sequence[Node], choices: Iterable[tuple[int, Sequence[Choice]]], steps: list[list[Summand]]
) -> dict[int, Summand]:
    """The sum of each kind after the choices of some pieces, which come with their numbers. It adds to the steps."""
    kinds = {0: Summand(ONE)}
    for k, own in choices:
        sums, value = defaultdict[int, list[Summand]](list), values[k]
        for before, after, sign, taken in own:
            number, factors = kinds[before]
            if taken:
                number, factors = (number * value, factors) if isinstance(value, fmpq) else (number, (*factors, k))
            sums[after].append(Summand(number * sign, factors))
        kinds = {}
        for kind, summands in sums.items():
            if len(summands) > 1 or len(summands[0].factors) > 1:
                steps.append(summands)
                summands = [Summand(ONE, (len(values) + len(steps) - 1,))]
            kinds[kind] = summands[0]
    return kinds


def _program(pieces: Sequence[Piece], choices: Sequence[Sequence[Choice]], middle: int) -> Program:
    values, steps, numbered = [piece.value for piece in pieces], list[list[Summand]](), list(enumerate(choices))
    backward = (
        (k, [each._replace(before=each.after, after=each.before) for each in own]) for k, own in numbered[middle:]
    )
    first, second = _added_up(values, numbered[:middle], steps), _added_up(values, reversed(list(backward)), steps)
    pairs = ((first[kind], second[kind]) for kind in first if kind in second)
    return _shortened(values, [*steps, [Summand(a.number * b.number, a.factors + b.factors) for a, b in pairs]])


def _shortened(values: Sequence[Node], steps: Sequence[Sequence[Summand]]) -> Program:
    """A step that is only ever added to one other becomes a part of that. Values that no step has are left out."""
    uses = Counter(k for step in steps for summand in step for k in summand.factors)
    added = {summand.factors[0] for step in steps for summand in step if len(summand.factors) == 1}
    used = [k for k in range(len(values)) if uses[k]]
    stands = {k: [Summand(ONE, (place,))] for place, k in enumerate(used)}  # the summands that stand for each result
    kept: list[list[Summand]] = []
    for k, step in enumerate(steps, len(values)):
        stands[k] = [
            Summand(
                math.prod((each.number for each in chosen), start=number), sum((each.factors for each in chosen), ())
            )
            for number, factors in step
            for chosen in product(*map(stands.__getitem__, factors))
        ]
        if uses[k] != 1 or k not in added:
            kept.append(stands[k])
            stands[k] = [Summand(ONE, (len(used) + len(kept) - 1,))]
    return Program([values[k] for k in used], kept)


def determinant_programs(
    square: Sequence[Piece], bordered: Iterable[Sequence[Piece]], order: Sequence[int]
) -> list[Program]:
    """Of a matrix, whose places `order` lists, and of others that have one more place. All are halved alike."""
    size, found = len(order), []
    first_half: set[tuple[Wedge, Wedge]] | None = None
    for given, places in ((square, order), *((each, [size, *order]) for each in bordered)):
        pieces = _in_turn(given, places)
        choices = _choices(pieces, len(places))
        if first_half is None:
            first_half = set(map(_vectors, pieces[: _middle(pieces, choices)]))
        middle = max((k + 1 for k, piece in enumerate(pieces) if _vectors(piece) in first_half), default=0)
        found.append(_program(pieces, choices, middle) if pieces or not places else Program([], [[]]))
    return found
