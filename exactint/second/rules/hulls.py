"""sweeps.md, `hulls`."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import product

from ..arithmetic.matrices import (
    adjoint,
    convolve,
    diagonal,
    is_positive_definite,
    mixed_powers,
    multiply,
    subtract,
    transpose,
)
from ..arithmetic.products import interval_product
from ..arithmetic.reals import (
    COMPLEX_ONE,
    COMPLEX_ZERO,
    ZERO,
    Complex,
    Real,
    lower,
    reciprocal,
    rounded,
    sqrt,
    total,
    turn,
    upper,
)
from ..arithmetic.taylor_models import Model, as_interval, controls
from ..outcomes import Invalid, require, tick
from ..problem.atoms import Powers
from ..problem.sampling import Terms, lag_of, least_power, models_of, sampled_polynomials
from ..shapes import Box, Json, Range, integer, items, leaves, numbers, rule
from .cells import Cell, cell_of
from .sweeps import Sector, Sweep, sector_of

Table = list[list[Complex]]  # the values of a term, by its exponent and then by their index


@dataclass(frozen=True)
class Term:
    in_dominant: bool  # or else in perturbation
    row: int
    column: int
    powers: Powers
    controls: list[Real]


def _times(terms: Terms, factor: Fraction) -> Terms:
    return {powers: model.times(factor) for powers, model in terms.items()}


def _with_g(chi: Terms, g: int) -> Terms:
    """χ₀ + g·χ₁, for g = 1 or −1."""
    result: Terms = {}
    for (k, j, varied, *blocks), model in chi.items():
        powers, term = (k, j, 0, *blocks), -model if varied and g < 0 else model
        result[powers] = result[powers] + term if powers in result else term
    return result


def _at_rest(terms: Terms, cell: Cell) -> Model:
    in_z = cell.family.discrete and not cell.family.sampled
    return reduce(Model.__add__, (model for powers, model in terms.items() if in_z or not powers[0]), cell.number())


def _dominant_and_perturbation(sweep: Sweep, cell: Cell) -> tuple[list[list[Terms]], list[list[Terms]]]:
    family, b = sweep.family, sweep.bound
    if family.loop is None:
        return [[{(family.order - k, 0, 0): cell.of(c) for k, c in enumerate(family.polynomial)}]], []
    first, *numerators = models_of(cell, sweep.channel)
    if response := sweep.channel.response:
        if sweep.relative:
            bottom, top = (_at_rest(terms, cell) for terms in (first, *numerators))
            first, numerators = (
                {k: c * top for k, c in first.items()},
                [{k: c * bottom for k, c in numerators[0].items()}],
            )
        width = len(response.inputs)
        matrix, scalar = [numerators[k : k + width] for k in range(0, len(numerators), width)], [[_times(first, b)]]
        return (scalar, matrix) if sweep.kind == "below" else (matrix, scalar)
    if sweep.kind in ("disk_margin", "within"):
        plus, less = [[_times(_with_g(first, 1), 1 / b)]], [[_times(_with_g(first, -1), Fraction(1, 2))]]
        return (plus, less) if sweep.kind == "disk_margin" else (less, plus)
    leading = (family.order, 0, 0, *(0 for _ in family.loop.blocks))
    return [[{leading: cell.number()} | first]], []


@lru_cache(maxsize=8)
def _terms(sweep: Sweep, cell: Cell) -> tuple[list[Term], tuple[int, int], tuple[int, int]]:
    """All terms, and the shapes of dominant and perturbation."""
    dominant, perturbation = _dominant_and_perturbation(sweep, cell)
    listed: list[tuple[bool, int, int, Powers, Model]] = [
        (matrix is dominant, i, j, powers, model)
        for matrix in (dominant, perturbation)
        for i, row in enumerate(matrix)
        for j, entry in enumerate(row)
        for powers, model in entry.items()
    ]
    require(listed, "dominant and perturbation are both 0")
    found = controls([item[4] for item in listed])
    terms = [
        Term(*item[:4], [rounded(as_interval(*ball)) for ball in balls])
        for item, balls in zip(listed, found, strict=True)
    ]
    return terms, (len(dominant), len(dominant[0])), (len(perturbation), len(perturbation[0]) if perturbation else 0)


def _table(a: list[Complex], b: list[Complex], highest: int, equal_ends: bool) -> Table:
    """The coefficients of aᵏ·b^(highest − k). Where the two ends are equal, the first is enough."""
    return mixed_powers(a[:1] if equal_ends else a, b[:1] if equal_ends else b, highest, COMPLEX_ZERO, COMPLEX_ONE)


def _arc_values(sweep: Sweep, places: Range, terms: list[Term], lag: int, extra: tuple[int, int]) -> Table:
    """For each term. `extra` is a power of v that all terms keep, and how far K₁ is above the greatest k₁."""
    top, bottom = sweep.arc.lines(places)
    point = places[0] == places[1]
    k0, k1 = (max(term.powers[j] for term in terms) + extra[j] for j in (0, 1))
    if not sweep.family.sampled:
        along = _table(top, bottom, k0, point)
        return [along[term.powers[0]] for term in terms]
    along = _table([p - q for p, q in zip(top, bottom, strict=True)], bottom, k0, point)
    held = _table(bottom, top, lag * k1, point)
    return [convolve(along[term.powers[0] + extra[0]], held[lag * term.powers[1]], COMPLEX_ZERO) for term in terms]


def _sector_values(sector: Sector, highest: int, is_disc: bool) -> Table:
    """For each exponent, every product of a turn value and a radial value."""
    if is_disc:
        return [[Complex(rounded(sector.size) ** k)] for k in range(highest + 1)]
    if sector.angles is None:
        raise Invalid("a phasor that makes a whole turn is not listed as a disc")
    halves = [turn(angle / 2) for angle in sector.angles]
    turns = _table(halves, [z.conjugate() for z in halves], highest, sector.angles[0] == sector.angles[1])
    radii = [Complex(r) for r in sector.radii]
    radial = _table(radii, [COMPLEX_ONE] * 2, highest, sector.radii[0] == sector.radii[1])
    return [[a * b for a, b in product(turns[k], radial[k])] for k in range(highest + 1)]


def _direction(value: Json, count: int) -> list[Complex]:
    """The vector over its norm."""
    vector = [Complex(*numbers(entry, 2)) for entry in items(value, count)]
    require(any(vector), "a direction is 0")
    return [z.times(reciprocal(sqrt(total(z.squared_size() for z in vector)))) for z in vector]


def _outweighs(room: Fraction, perturbation: list[list[Complex]]) -> bool:
    """room > ‖perturbation‖"""
    if room <= 0:
        return False
    if room**2 > upper(total(z.squared_size() for row in perturbation for z in row)):
        return True
    if len(perturbation) == 1 or len(perturbation[0]) == 1:
        return False
    gram = multiply(adjoint(perturbation), perturbation, COMPLEX_ZERO)
    return is_positive_definite(subtract(diagonal(Complex(room**2), COMPLEX_ZERO, len(gram)), gram))


def _has_room(
    terms: list[Term], values: Table, discs: list[int], direction: Table, perturbation_shape: tuple[int, int]
) -> bool:
    """Condition 3. values[t] has term t's product of arc and sector values at each index."""
    indices, count = len(values[0]), len(terms[0].controls)
    groups: dict[tuple[bool, Powers], dict[tuple[int, int], list[int]]] = {}
    for t, term in enumerate(terms):
        group = groups.setdefault((term.in_dominant, tuple(term.powers[j] for j in discs)), {})
        group.setdefault((term.row, term.column), []).append(t)
    plain = (0,) * len(discs)
    of_a = [t for members in groups.pop((True, plain), {}).values() for t in members]
    of_b = groups.pop((False, plain), {})

    def sums(members: list[int], weights: list[list[Real]]) -> list[list[Real]]:
        """Σ weight·control over some terms, by index and then by control point."""
        if not members:
            return [[ZERO] * count] * indices
        return interval_product(transpose(weights), [terms[t].controls for t in members])

    def entry(members: list[int]) -> Table:
        real = sums(members, [[z.re for z in values[t]] for t in members])
        imaginary = sums(members, [[z.im for z in values[t]] for t in members])
        return [list(map(Complex, x, y)) for x, y in zip(real, imaginary, strict=True)]

    a = sums(of_a, [[(direction[terms[t].row][terms[t].column] * z).re for z in values[t]] for t in of_a])
    b = {place: entry(members) for place, members in of_b.items()}
    others = [[entry(members) for members in group.values()] for group in groups.values()]
    signs = {1, -1}
    for k, point in product(range(indices), range(count)):
        tick()
        along = a[k][point]
        norms = total(sqrt(total(z[k][point].squared_size() for z in group)) for group in others)
        perturbation = [
            [b[i, j][k][point] if (i, j) in b else COMPLEX_ZERO for j in range(perturbation_shape[1])]
            for i in range(perturbation_shape[0])
        ]
        signs = {sign for sign in signs if _outweighs(lower((along if sign > 0 else -along) - norms), perturbation)}
        if not signs:
            return False
    return True


def _allowed_extras(sweep: Sweep, cell: Cell, terms: list[Term], lag: int) -> Iterator[tuple[int, int]]:
    """In a sampled loop a response may keep a common power of v, and K₁ may be as high as m. Each is sound."""
    family = sweep.family
    common = least_power(sampled_polynomials(cell, sweep.channel)) if family.sampled and sweep.channel.response else 0
    inputs = len(family.the_loop.elements[0].reads) if lag else 0
    spare = max(inputs - max(term.powers[1] for term in terms), 0) if inputs > 1 else 0
    return product(range(common + 1), range(spare + 1))


def _check_hull(leaf: Json, box: Box, sweep: Sweep, order: Json, inverted: Json) -> None:
    left, right, discs = rule(leaf, "hull", 3)
    family = sweep.family
    of_blocks = {gain + offset for gain in family.block_gains.values() for offset in (0, 1)}
    own_box = tuple((ZERO, ZERO) if i in of_blocks else ends for i, ends in enumerate(box[:-2]))
    cell = cell_of(family, own_box, order, items(inverted))
    terms, dominant_shape, perturbation_shape = _terms(sweep, cell)
    lag = lag_of(cell).samples if family.sampled else 0

    highest = [max(exponents) for exponents in zip(*(term.powers for term in terms), strict=True)]
    present = [j for j in range(2 if family.sampled else 1, len(highest)) if highest[j] > 0]
    discs = [integer(phasor) for phasor in items(discs)]
    require(len(set(discs)) == len(discs) and set(discs) <= set(present), "a disc is not a phasor that is present")
    tables = {j: _sector_values(sector_of(j, sweep, cell, box), highest[j], j in discs) for j in present}
    direction = [
        [a.conjugate() * b for b in _direction(right, dominant_shape[1])] for a in _direction(left, dominant_shape[0])
    ]

    for extra in _allowed_extras(sweep, cell, terms, lag):
        values = [
            [
                reduce(Complex.__mul__, chosen)
                for chosen in product(along, *(tables[j][term.powers[j]] for j in present))
            ]
            for term, along in zip(terms, _arc_values(sweep, box[-2], terms, lag, extra), strict=True)
        ]
        if _has_room(terms, values, discs, direction, perturbation_shape):
            return
    raise Invalid("a hull does not keep clear of 0")


def check_hulls(proof: Json, sweep: Sweep) -> None:
    order, inverted, cover = rule(proof, "hulls", 3)
    require(not sweep.family.loop or len(sweep.family.loop.delays) <= 1, "hulls take at most one delay")
    cell_of(sweep.family, sweep.family.box, order, items(inverted))  # both must fit, even if every leaf is covered
    for leaf, box in leaves(cover, sweep.box):
        if not sweep.is_covered_leaf(leaf, box[-2]):
            _check_hull(leaf, box, sweep, order, inverted)
