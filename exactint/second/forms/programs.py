"""determinants.md: the determinant of a sum of pieces, as a term."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from ..outcomes import tick
from ..problem.expressions import NOUGHT, Node, sum_of
from .terms import ZERO_TERM, Graph, Substitution, Term, product

Vector = frozenset[tuple[int, int]]  # places, each with its entry
Wedge = frozenset[tuple[frozenset[int], Fraction]]  # sets of places, each with its coefficient
Kind = tuple[Wedge, Wedge]
EMPTY: Wedge = frozenset([(frozenset[int](), Fraction(1))])


@dataclass(frozen=True)
class Piece:
    column: Vector
    row: Vector
    value: Node

    @property
    def places(self) -> set[int]:
        return {place for place, _ in self.column | self.row}


@dataclass(frozen=True)
class Choice:
    before: Kind
    after: Kind
    number: Fraction
    taken: bool


@dataclass(frozen=True, eq=False)
class Step:
    summands: list["Summand"]


@dataclass(frozen=True)
class Summand:
    number: Fraction
    factors: tuple[Node | Step, ...] = ()


def _walk(start: int, neighbours: list[set[int]]) -> list[int]:
    order = [start]

    def cost(place: int) -> tuple[int, ...]:
        ahead, behind = neighbours[place].difference(order), neighbours[place].intersection(order)
        closed = sum(neighbours[other].difference(order) == {place} for other in behind)
        return bool(ahead) - closed, len(ahead), -max(map(order.index, behind)), place

    while left := [place for place in range(len(neighbours)) if place not in order]:
        beside = [place for place in left if neighbours[place].intersection(order)]
        order.append(min(beside, key=cost) if beside else left[0])
    return order


def _order_of_places(pieces: Sequence[Piece], size: int) -> list[int]:
    neighbours = [
        {other for piece in pieces if place in piece.places for other in piece.places} - {place}
        for place in range(size)
    ]
    return _walk(_walk(0, neighbours)[-1], neighbours) if size else []


def _in_turn(pieces: Iterable[Piece], order: list[int]) -> list[Piece]:
    values: dict[tuple[Vector, Vector], list[Node]] = {}
    for piece in pieces:
        if piece.column and piece.row:
            values.setdefault((piece.column, piece.row), []).append(piece.value)

    def turn(piece: Piece) -> tuple[int, int]:
        return max(map(order.index, piece.places)), min(map(order.index, piece.places))

    joined = (Piece(*vectors, sum_of(*each)) for vectors, each in values.items())
    return sorted((piece for piece in joined if piece.value is not NOUGHT), key=turn)


def _wedged(wedge: Wedge, vector: Vector | None, due: set[int]) -> tuple[Fraction, Wedge]:
    """As a number times a wedge whose first set has the coefficient 1."""
    terms = dict(wedge) if vector is None else {}
    for places, c in wedge:
        for place, entry in vector or ():
            if place not in places:
                sign = (-1) ** sum(other > place for other in places)
                terms[places | {place}] = terms.get(places | {place}, 0) + sign * entry * c
    terms = {places: c for places, c in terms.items() if c and due <= places}
    first = terms[min(terms, key=sorted)] if terms else Fraction(0)
    return first, frozenset((places, c / first) for places, c in terms.items())


def _choices(pieces: Sequence[Piece], size: int) -> list[list[Choice]]:
    """The live ones of each piece."""
    kinds, found = {(EMPTY, EMPTY): None}, []
    for k, piece in enumerate(pieces):
        tick()
        due_columns = set(range(size)) - {place for later in pieces[k + 1 :] for place, _ in later.column}
        due_rows = set(range(size)) - {place for later in pieces[k + 1 :] for place, _ in later.row}
        choices = []
        for kind in kinds:
            for taken in (False, True):
                a, left = _wedged(kind[0], piece.column if taken else None, due_columns)
                b, right = _wedged(kind[1], piece.row if taken else None, due_rows)
                choices += [Choice(kind, (left, right), a * b, taken)] if a * b else []
        found.append(choices)
        kinds = dict.fromkeys(choice.after for choice in choices)
    for choices in reversed(found):
        choices[:] = [choice for choice in choices if choice.after in kinds]
        kinds = dict.fromkeys(choice.before for choice in choices)
    return found


def _first_half(pieces: Sequence[Piece], choices: Sequence[list[Choice]]) -> set[tuple[Vector, Vector]]:
    symbolic = [not piece.value.is_number for piece in pieces]

    def cost(k: int) -> tuple[int, ...]:
        imbalance = abs(sum(symbolic[:k]) - sum(symbolic[k:]))
        return 3 * imbalance > sum(symbolic), len({choice.before for choice in choices[k]}), imbalance

    return {(piece.column, piece.row) for piece in pieces[: min(range(len(pieces)), key=cost, default=0)]}


def _carried(start: Kind, half: Iterable[tuple[Piece, list[Choice]]]) -> dict[Kind, Summand]:
    held = {start: Summand(Fraction(1))}
    for piece, choices in half:
        arriving: dict[Kind, list[Summand]] = {}
        for choice in choices:
            number, factors = held[choice.before].number * choice.number, held[choice.before].factors
            if choice.taken and piece.value.is_number:
                number *= piece.value.value
            elif choice.taken:
                factors += (piece.value,)
            arriving.setdefault(choice.after, []).append(Summand(number, factors))
        held = {
            kind: each[0] if len(each) == 1 and len(each[0].factors) < 2 else Summand(Fraction(1), (Step(each),))
            for kind, each in arriving.items()
        }
    return held


def _program(pieces: Sequence[Piece], choices: Sequence[list[Choice]], middle: int) -> Step:
    """Its last step."""
    pairs = list(zip(pieces, choices, strict=True))
    turned = [(piece, [replace(x, before=x.after, after=x.before) for x in own]) for piece, own in pairs[middle:]]
    first, second = _carried((EMPTY, EMPTY), pairs[:middle]), _carried(choices[-1][0].after, reversed(turned))
    return Step(
        [Summand(x.number * second[kind].number, x.factors + second[kind].factors) for kind, x in first.items()]
    )


def _as_term(last: Step, graph: Graph, standing: Substitution) -> Term:
    steps, uses = [last], Counter[Step]()
    for step in steps:
        for factor in (x for summand in step.summands for x in summand.factors if isinstance(x, Step)):
            steps += [] if uses[factor] else [factor]
            uses[factor] += 1
    known: dict[Step, Term] = {}

    def term(factor: Node | Step) -> Term:
        if not isinstance(factor, Step):
            return standing(graph.read(factor))
        if factor not in known:
            known[factor] = graph.total(terms(factor))
        return known[factor]

    def terms(step: Step) -> list[Term]:
        found = []
        for summand in step.summands:
            match summand.factors:
                case (Step() as inner,) if uses[inner] == 1:
                    found += [each * summand.number for each in terms(inner)]
                case factors:
                    found.append(product(map(term, factors)) * summand.number)
        return found

    return term(last)


def sparse_determinants(
    graph: Graph, matrices: Sequence[Sequence[Piece]], size: int, standing: Substitution
) -> list[Term]:
    """The first has `size` places, and the others one more. `standing` puts terms in place of the stand-ins."""
    order, found, first_half = _order_of_places(matrices[0], size), [], set[tuple[Vector, Vector]]()
    for k, matrix in enumerate(matrices):
        pieces = _in_turn(matrix, [size, *order] if k else order)
        choices = _choices(pieces, size + bool(k))
        if k == 0:
            first_half = _first_half(pieces, choices)
        middle = max((j for j, piece in enumerate(pieces, 1) if (piece.column, piece.row) in first_half), default=0)
        found.append(_as_term(_program(pieces, choices, middle), graph, standing) if any(choices) else ZERO_TERM)
    return found
