"""forms.md, "The cover": what each leaf must show.

A sum is fixed only up to a rational multiple, and so a way only up to its sign. `clear`, `bases` and `scaled`
therefore hold if they do for the direction or for its opposite.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import product

from ..arithmetic import reals
from ..arithmetic.matrices import dot, each, is_positive_definite
from ..arithmetic.reals import COMPLEX_ZERO, Complex, Real, upper
from ..outcomes import needed, require
from ..shapes import Json, index, integer, items, one_of, rule, rule_name
from .affine import Affine, combination
from .boundary import Span
from .enclosures import Enclosures
from .gauges import Gauge
from .goal import Ratio, Way, is_single
from .phases import in_phase_gauges
from .rectangles import NOUGHT, ONE, PI, UNITS, Rectangle, Scale
from .terms import Term

ITEMS = {"clear": 2, "apart": 1, "bases": 4, "scaled": 5}  # after the name of each leaf
TIE = Fraction(1, 10**9)  # of a turn

Basis = list[list[Rectangle]]


@dataclass(frozen=True)
class Inequalities:
    """What a cover needs of a goal."""

    ways: Sequence[Way]
    ratio: Ratio | None
    guards: Sequence[Term]
    box: tuple[Span, ...]
    open_axis: int
    even: frozenset[int]
    scalable: bool = False

    @cached_property
    def axes(self) -> frozenset[int]:
        terms = [*self.guards, *(term for way in self.ways for term in way.terms)]
        return frozenset(axis for term in terms for atom, _ in term.powers for axis in atom.axes)


def _pair(value: Json) -> Complex:
    return Complex(*(Fraction(integer(part)) for part in items(value, 2)))


def _normalised(vector: Sequence[Complex]) -> list[Rectangle]:
    """An exact vector over its length."""
    square = upper(reals.total(x.squared_size() for x in vector))
    require(square, "a direction is 0, or the vectors of a basis are not independent")
    over_length = Scale.rational(1 / square).root_of_size()
    parts = [[(Scale.rational(upper(part)) * over_length).rectangle() for part in (x.re, x.im)] for x in vector]
    return [re + im.times_i() for re, im in parts]


def _conjugate_direction(value: Json) -> Rectangle:
    return _normalised([_pair(value)])[0].conjugate()


def _basis(value: Json, size: int) -> Basis:
    orthogonal: list[list[Complex]] = []
    found = []
    for listed in items(value, size):
        vector = [_pair(pair) for pair in items(listed, size)]
        for earlier in orthogonal:
            conjugate = [x.conjugate() for x in earlier]
            share = dot(conjugate, vector, COMPLEX_ZERO) / dot(conjugate, earlier, COMPLEX_ZERO)
            vector = [x - share * y for x, y in zip(vector, earlier, strict=True)]
        found.append(_normalised(vector))
        orthogonal.append(vector)
    return found


def _rooms(ahead: Affine, behind: Affine) -> list[Affine]:
    """The sum of the real parts, for the direction and for its opposite."""
    return [combination([(sign, ahead.real_part()), (ONE, behind)]) for sign in (ONE, -ONE)]


def _is_positive(value: Affine) -> bool:
    return value.values().lowest > 0


def _clear(forms: Enclosures, way: Way, direction: Rectangle) -> bool:
    require(is_single(way.large) and (not way.small or is_single(way.small)), "clear cannot take a matrix")
    large = [forms.of_term(term) for term in way.large[0][0]]
    gauge = Gauge.of(large)
    others = [forms.of_entry(row[0]) for row in way.small] + [
        forms.of_term(perturbation) for perturbation in way.perturbations
    ]
    return any(map(_is_positive, _rooms(gauge.sum(large, direction), gauge.less_sizes(others))))


def _between(entries: list[list[Affine]], left: list[Rectangle], right: list[Rectangle]) -> Affine:
    """left* · entries · right"""
    return combination(
        [(u.conjugate() * v, x) for u, row in zip(left, entries, strict=True) for v, x in zip(right, row, strict=True)]
    )


def _outweighs(room: Affine, turned: dict[tuple[int, int], Affine], size: int) -> bool:
    def entry(i: int, j: int) -> int:
        first, second = (turned.get(place, Affine(NOUGHT)) for place in ((i, j), (j, i)))
        if i == j:
            return (room + first.size().times(-ONE)).values().lowest
        return -max(first.values().greatest_size(), second.values().greatest_size())

    return is_positive_definite([[Complex(Fraction(entry(i, j))) for j in range(size)] for i in range(size)])


def _similar(entries: list[list[Affine]], diagonal: Sequence[int]) -> list[list[Affine]]:
    """D · entries · D⁻¹"""
    require(len(diagonal) == len(entries) == len(entries[0]), "scaled needs a square matrix, and a number for each row")
    require(min(diagonal) > 0, "the diagonal of scaled is not positive")
    return [
        [x.scaled(Scale.rational(Fraction(above, below))) for x, below in zip(row, diagonal, strict=True)]
        for row, above in zip(entries, diagonal, strict=True)
    ]


def _bases(
    forms: Enclosures, way: Way, direction: Rectangle, left: Json, right: Json, diagonal: Sequence[int] | None = None
) -> bool:
    small_is_matrix = is_single(way.large)
    single, matrix = (way.large, way.small) if small_is_matrix else (way.small, way.large)
    require(is_single(single) and matrix, "bases needs a single entry and a matrix")
    us, vs = _basis(left, len(matrix)), _basis(right, len(matrix[0]))
    terms, perturbations = (
        [forms.of_term(term) for term in single[0][0]],
        [forms.of_term(perturbation) for perturbation in way.perturbations],
    )
    gauge = Gauge.of(terms)
    entries = in_phase_gauges(each(forms.of_entry, matrix), gauge)
    if diagonal is not None:
        entries = _similar(entries, diagonal)
    if not small_is_matrix:
        ahead = _between(entries, us[0], [direction * v for v in vs[0]])
        return any(map(_is_positive, _rooms(ahead, gauge.less_sizes([forms.of_entry(single[0][0]), *perturbations]))))
    turned = {(i, j): _between(entries, u, v) for (i, u), (j, v) in product(enumerate(us), enumerate(vs))}
    rooms = _rooms(gauge.sum(terms, direction), gauge.less_sizes(perturbations))
    return any(_outweighs(room, turned, max(len(us), len(vs))) for room in rooms)


def _asin(x: Real) -> Real:
    return reals.atan(x / reals.sqrt(1 - reals.square(x)))


@lru_cache(maxsize=16)
def _next_sheet(radius: Fraction) -> Fraction:
    """How far from the real axis the other logarithms of the disc keep."""
    return reals.lower(2 * reals.pi() - _asin(radius))


def _reach_of_disc(radius: Fraction, direction: Complex) -> Fraction:
    """How far the logarithm of |w − 1| ≤ radius goes along a direction."""
    if not radius:
        return radius
    length = direction.size()
    re, im = direction.re / length, direction.im / length
    cosine = reals.sqrt(1 - reals.square(radius * im))
    return upper(re * reals.log(cosine + radius * re) + im * _asin(radius * im))


def _apart(forms: Enclosures, goal: Inequalities, direction: Json) -> bool:
    ratio = needed(goal.ratio, "the goal has no ratio")
    conjugate = _conjugate_direction(direction)
    forms.logarithm(ratio.factor)
    value = forms.logarithm(ratio.quotient)
    reach, full_turn = _reach_of_disc(ratio.radius, _pair(direction)), PI.shifted(1).times_i()

    def holds(turns: int) -> bool:
        moved = value.plus(full_turn * Rectangle(-turns * UNITS))
        on_sheet = moved.values().im_size < _next_sheet(ratio.radius) * UNITS
        return on_sheet and moved.times(conjugate).values().lowest > reach * UNITS

    # Any multiple is sound. Where the centre is half a turn off, rounding decides which is the nearest.
    turns = Fraction(value.centre.im, full_turn.im)
    return any(map(holds, {round(turns - TIE), round(turns + TIE)}))


def _holds(leaf: Json, goal: Inequalities, forms: Enclosures) -> bool:
    name = one_of(rule_name(leaf), ITEMS)
    given = rule(leaf, name, ITEMS[name])
    if name == "apart":
        return _apart(forms, goal, *given)
    way, direction = goal.ways[index(given[0], len(goal.ways))], _conjugate_direction(given[1])
    if name == "clear":
        return _clear(forms, way, direction)
    if name == "bases":
        return _bases(forms, way, direction, given[2], given[3])
    require(goal.scalable and not way.perturbations, "scaled needs a scalable sweep, and a way with no perturbations")
    return _bases(forms, way, direction, given[2], given[3], list(map(integer, items(given[4]))))


def check_leaf(leaf: Json, goal: Inequalities, forms: Enclosures) -> None:
    for guard in goal.guards:
        forms.of_term(guard)
    require(_holds(leaf, goal, forms), f"a leaf {rule_name(leaf)} does not hold on its cell")
