"""determinants.md, "The halves" and "The program": sparse determinants as terms."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate

from ..circuits.kinds import Choice, Piece, choices_of, in_order, joined, order_of_places
from ..problem.expressions import Node
from .terms import ZERO_TERM, Graph, Term, product

Layers = list[list[Choice]]


@dataclass(frozen=True)
class Summand:
    rational: Fraction
    factors: tuple[Node | int, ...] = ()  # a value, or the number of a step

    def __mul__(self, other: Summand) -> Summand:
        return Summand(self.rational * other.rational, self.factors + other.factors)


Step = list[Summand]


def _first_half(square: Sequence[Piece], layers: Layers | None) -> Sequence[Piece]:
    counts = list(accumulate((not piece.value.is_number for piece in square), initial=0))

    def rank(k: int) -> tuple[bool, int, int]:
        imbalance = abs(2 * counts[k] - counts[-1])
        kinds = len({choice.before for choice in layers[k]}) if layers else 0
        return 3 * imbalance > counts[-1], kinds, imbalance

    return square[: min(range(len(square)), key=rank, default=0)]


def _carried(half: Iterable[tuple[Piece, list[Choice]]], steps: list[Step]) -> dict[int, Summand]:
    """What each kind holds after these pieces. Adds the steps that this needs."""
    held = {0: Summand(Fraction(1))}
    for piece, choices in half:
        value = Summand(piece.value.value) if piece.value.is_number else Summand(Fraction(1), (piece.value,))
        brought: dict[int, Step] = {}
        for choice in choices:
            summand = held[choice.before] * Summand(choice.number)
            brought.setdefault(choice.after, []).append(summand * value if choice.takes else summand)
        held = {}
        for kind, summands in brought.items():
            if len(summands) == 1 and len(summands[0].factors) <= 1:
                held[kind] = summands[0]
            else:
                held[kind] = Summand(Fraction(1), (len(steps),))
                steps.append(summands)
    return held


def _program(pieces: Sequence[Piece], layers: Layers, middle: int) -> dict[int, Step]:
    """The steps that remain, by their numbers. Each uses only earlier ones."""
    steps: list[Step] = []
    mirrored = [[replace(choice, before=choice.after, after=choice.before) for choice in layer] for layer in layers]
    ahead = _carried(zip(pieces[:middle], layers[:middle], strict=True), steps)
    behind = _carried(zip(pieces[middle:][::-1], mirrored[middle:][::-1], strict=True), steps)
    steps.append([summand * behind[kind] for kind, summand in ahead.items()])

    uses = Counter(factor for step in steps for summand in step for factor in summand.factors)
    program: dict[int, Step] = {}

    def opened(summand: Summand) -> Step:
        match summand.factors:
            case (int(only),) if uses[only] == 1:
                return [inner * Summand(summand.rational) for inner in program.pop(only)]
        return [summand]

    for number, step in enumerate(steps):
        program[number] = [inner for summand in step for inner in opened(summand)]
    return program


def _as_term(graph: Graph, program: dict[int, Step], read: Callable[[Node], Term]) -> Term:
    totals: dict[int, Term] = {}
    for number, step in program.items():
        totals[number] = graph.total(
            product(totals[x] if isinstance(x, int) else read(x) for x in summand.factors) * summand.rational
            for summand in step
        )
    return totals[max(totals)]


def sparse_determinants(
    graph: Graph, matrices: Sequence[Sequence[Piece]], size: int, standing: Callable[[Term], Term]
) -> list[Term]:
    """Of the square matrix, which comes first, and of each bordered one. `standing` puts in the stand-ins' terms."""
    square, *bordered = map(joined, matrices)
    order = order_of_places(square, size)

    def determinant(pieces: Sequence[Piece], layers: Layers | None) -> Term:
        if layers is None:
            return ZERO_TERM
        middle = max((k + 1 for k, piece in enumerate(pieces) if (piece.u, piece.v) in half), default=0)
        return _as_term(graph, _program(pieces, layers, middle), lambda value: standing(graph.read(value)))

    square = in_order(square, order)
    choices = choices_of(square, size)
    half = {(piece.u, piece.v) for piece in _first_half(square, choices)}
    numerators = [in_order(pieces, order) for pieces in bordered]
    return [determinant(square, choices), *(determinant(pieces, choices_of(pieces, size + 1)) for pieces in numerators)]
