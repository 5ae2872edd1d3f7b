"""rules-poles.md: the descriptor form, and its leaves `descriptor` and `lifted`."""

from fractions import Fraction

from ..arithmetic.algebra import Poly, cleared, constant_term, degree, with_rationals
from ..arithmetic.matrices import Rows, add, adjoint, dot, each, is_positive_definite, mixed_powers, transpose
from ..arithmetic.products import complex_product
from ..arithmetic.reals import COMPLEX_ONE, COMPLEX_ZERO, ZERO, Complex, Real
from ..arithmetic.taylor_models import Model, controls
from ..outcomes import GaveUp, require, tick
from ..problem.family import Family
from ..problem.quotients import centred_exactly, free_ranges, raw
from ..problem.regions import Arc
from ..shapes import Box, Json, Range, index, integer, items, number_matrix

MOST_SIGNALS = 400
Powers = tuple[int, ...]  # of the axes
Entry = list[dict[Powers, Fraction]]  # by the power of s


def complex_matrix(value: Json, rows: int, columns: int) -> list[list[Complex]]:
    real, imaginary = (number_matrix(part, rows, columns) for part in items(value, 2))
    return [list(map(Complex, a, b)) for a, b in zip(real, imaginary, strict=True)]


def _is_positive(y: Rows[Complex]) -> bool:
    return is_positive_definite(each(Complex.rounded, add(y, adjoint(y))))


def _cleared_rows(family: Family, box: Box) -> list[list[Poly]]:
    """sI − A in the centred form, each row times its denominator, which is 1 at the centre."""
    within, rows = raw(box), []
    s = within.ring.gens[-1]
    for i, trees in enumerate(family.spectral_matrix):
        entries, common = cleared([within.of(tree) for tree in trees])
        at_centre, scale = centred_exactly(common, free_ranges(box))
        require(constant_term(at_centre), "a denominator is 0 at the centre of its box")
        forms = [centred_exactly(s * common * (i == j) - x, free_ranges(box)) for j, x in enumerate(entries)]
        rows.append([with_rationals(p) * scale / (below * constant_term(at_centre)) for p, below in forms])
    return rows


def descriptor_form(family: Family, box: Box, pivots: Json, raised: Json) -> list[list[Entry]]:
    """T"""
    rows = {i: dict(enumerate(row)) for i, row in enumerate(_cleared_rows(family, box))}
    for pivot in items(pivots):
        i, j = map(integer, items(pivot, 2))
        require(i in rows and j in rows[i] and rows[i][j] and rows[i][j].is_ground, "a pivot is not a constant")
        dropped = rows.pop(i)
        lead = dropped.pop(j).LC
        for row in rows.values():
            tick()
            if multiple := row.pop(j) / lead:
                row |= {column: row[column] - multiple * entry for column, entry in dropped.items()}
    left = [list(row.values()) for row in rows.values()]
    for column in (index(item, len(left)) for item in items(raised)):
        for kept in left:
            kept[column] *= kept[column].ring.gens[-1]
    d = max(degree(p, -1) for row in left for p in row)

    def by_power(p: Poly) -> Entry:
        return [
            {m[:-1]: Fraction(c.numerator, c.denominator) for m, c in p.items() if m[-1] == e} for e in range(d + 1)
        ]

    return each(by_power, left)


def _arc_weights(t: Rows[Entry], arc: Arc, places: Range) -> list[list[Complex]]:
    """For each j, what each power of s gives to T⁽ʲ⁾."""
    return transpose(mixed_powers(*arc.lines(places), len(t[0][0]) - 1, COMPLEX_ZERO, COMPLEX_ONE))


def check_descriptor(t: Rows[Entry], arc: Arc, places: Range, stated: Json) -> None:
    r, count = len(t), len(t[0][0])
    x = complex_matrix(stated, r, r)

    def model(terms: dict[Powers, Fraction]) -> Model:
        centres: dict[tuple[int, ...], Real] = {
            tuple(axis for axis, e in enumerate(powers) for _ in range(e)): c for powers, c in terms.items()
        }
        return Model(0, centres)

    for point in zip(*controls([model(terms) for row in t for entry in row for terms in entry]), strict=True):
        entries = [[Complex(c) for c, _ in point[k : k + count]] for k in range(0, len(point), count)]
        for weights in _arc_weights(t, arc, places):
            along = [[dot(entry, weights, COMPLEX_ZERO) for entry in entries[i * r : (i + 1) * r]] for i in range(r)]
            require(_is_positive(complex_product(x, along)), "a descriptor's matrix is not positive")


def _parent(monomial: Powers) -> tuple[Powers, int]:
    """The parent, and the axis."""
    axis = max(a for a, e in enumerate(monomial) if e)
    return (*monomial[:axis], monomial[axis] - 1, *monomial[axis + 1 :]), axis


def _signals(t: Rows[Entry], axes: int) -> list[tuple[Powers, int]]:
    found = {((0,) * axes, column) for column in range(len(t))}
    for monomial, column in {(m, c) for row in t for c, entry in enumerate(row) for terms in entry for m in terms}:
        while (monomial, column) not in found:
            found.add((monomial, column))
            monomial, _ = _parent(monomial)
    if len(found) > MOST_SIGNALS:
        raise GaveUp("a lifted matrix has too many signals")
    return sorted(found)


def check_lifted(t: Rows[Entry], box: Box, arc: Arc, places: Range, stated: Json, weight_lists: Json) -> None:
    signals = _signals(t, len(free_ranges(box)))
    x = complex_matrix(stated, len(signals), len(t))
    links: dict[int, list[tuple[int, int]]] = {}  # for each axis, the signals that the rows of W and of Z pick
    for place, (monomial, column) in enumerate(signals):
        if any(monomial):
            parent, axis = _parent(monomial)
            links.setdefault(axis, []).append((place, signals.index((parent, column))))

    along_arc = _arc_weights(t, arc, places)
    for weights, listed in zip(along_arc, items(weight_lists, len(along_arc)), strict=True):
        lifted = [
            [dot((Complex(terms.get(m, ZERO)) for terms in row[c]), weights, COMPLEX_ZERO) for m, c in signals]
            for row in t
        ]
        y = complex_product(x, lifted)
        for (_, pairs), matrix in zip(sorted(links.items()), items(listed, len(links)), strict=True):
            c = complex_matrix(matrix, len(pairs), len(pairs))
            require(_is_positive(c), "the weight of an axis is not positive")
            for (child, parent_place), row in zip(pairs, c, strict=True):
                for pair, entry in zip(pairs, row, strict=True):
                    for column in pair:
                        y[child][column] += entry
                        y[parent_place][column] -= entry
        require(_is_positive(y), "a lifted matrix is not positive")
