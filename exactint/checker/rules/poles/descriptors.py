"""That a descriptor form T is regular for every member of a cell, by one multiplier X.

Along a part of an arc, bottom^d T(top / bottom) is up to a positive factor a polynomial in y >= 0. So what is positive
definite for each of its coefficients in y is so along that part, and at its far end.

Theorem (few parameters). T is a mean of its Bernstein coefficients in the parameters. If X T + (X T)* is positive
definite at each of them, it is so on the cell, and T is regular.

Theorem (many parameters). Let T x = 0. Give each product of a monomial and an entry of x a place in one vector v, so
that T x = L v for an L with no parameter. Each parameter t turns some entries z of v into others, w = t z. For a
matrix C with C + C* positive definite, (w - z)* C (w + z) = (t^2 - 1) z* C z has a real part of at most 0. So v = 0
if v* X L v, plus one such term for each parameter, has a positive definite real part.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from operator import add

from flint import acb, acb_mat, arb, arb_mat

from ...algebra.numbers import Span, definite, precise
from ...enclosures.taylor_models import AXIS_BITS, controls_of
from ...limits import MAX_DIMENSION, Exhausted, need
from ...problem.cells.descriptors import DescriptorForm, Monomial, Pivots
from ...problem.regions import Arc
from ...records import Listed
from .multipliers import ComplexMatrix, complex_matrix


def _along(X: acb_mat, coefficients: Sequence[arb_mat], arc: Arc, span: Span) -> Iterator[acb_mat]:
    """X times a polynomial in s, highest power first, as the coefficients of a polynomial in y."""
    terms, powers = [X * acb_mat(matrix) for matrix in coefficients], arc.powers(span, len(coefficients) - 1)
    for j in range(len(coefficients)):
        weights = [acb(arb(re[j]), arb(im[j])) for re, im in powers]
        yield reduce(add, (term * weight for term, weight in zip(terms, weights, strict=True)))


def _has_positive_part(matrix: acb_mat) -> bool | None:
    return definite(matrix + matrix.conjugate().transpose())


class Controls:
    """For each control point of the parameters, T's coefficients by power of s."""

    def __init__(self, form: DescriptorForm) -> None:
        self.form, count = form, form.size**2
        entries = [entry for matrix in form.terms for entry in matrix.values()]
        if any(power >= 2**AXIS_BITS for entry in entries for monomial in entry for power in monomial):
            raise Exhausted("the degree of a descriptor form is too high")
        with precise():
            packed = [
                {sum(power << AXIS_BITS * axis for axis, power in enumerate(m)): arb(c) for m, c in entry.items()}
                for entry in entries
            ]
            controls, self.degrees = controls_of(packed, form.axes)
        self.matrices = [
            [arb_mat(form.size, form.size, control[start : start + count]) for start in range(0, len(entries), count)]
            for control in controls.tolist()
        ]


class Descriptor(Listed):
    rule = "descriptor"
    pivots: Pivots
    raised: Sequence[int]
    X: ComplexMatrix

    def check(self, controls: Controls, arc: Arc, span: Span) -> None:
        with precise():
            X = complex_matrix(self.X, controls.form.size, controls.form.size)
            for coefficients in controls.matrices:
                controls.form.clock.tick()
                need(all(map(_has_positive_part, _along(X, coefficients, arc, span))), "a control is not definite")


def _parent(monomial: Monomial) -> tuple[int, Monomial]:
    """The last axis that a monomial holds, and the monomial with one factor of it less."""
    axis = max(axis for axis, power in enumerate(monomial) if power)
    return axis, (*monomial[:axis], monomial[axis] - 1, *monomial[axis + 1 :])


class Signals:
    """L's coefficients by power of s, and for each axis that needs one, the places in v of each w and its z."""

    def __init__(self, form: DescriptorForm) -> None:
        found = {((0,) * form.axes, j) for j in range(form.size)}
        for monomial, j in {(m, j) for matrix in form.terms for (_, j), entry in matrix.items() for m in entry}:
            while (monomial, j) not in found:
                found.add((monomial, j))
                monomial = _parent(monomial)[1]
        if len(found) > 2 * MAX_DIMENSION:
            raise Exhausted("a descriptor form has too many signals")
        self.form, self.places = form, {signal: place for place, signal in enumerate(sorted(found))}
        links: dict[int, list[tuple[int, int]]] = {}
        for monomial, j in sorted(found)[form.size :]:
            axis, parent = _parent(monomial)
            links.setdefault(axis, []).append((self.places[monomial, j], self.places[parent, j]))
        self.links = dict(sorted(links.items()))
        with precise():
            self.matrices = [
                arb_mat([[matrix[i, j].get(monomial, 0) for monomial, j in self.places] for i in range(form.size)])
                for matrix in form.terms
            ]

    def combined(self, links: Sequence[tuple[int, int]], sign: int) -> acb_mat:
        """The rows that take v to w + sign z."""
        return acb_mat([[(k == w) + sign * (k == z) for k in range(len(self.places))] for w, z in links])


class Lifted(Listed):
    rule = "lifted"
    pivots: Pivots
    raised: Sequence[int]
    X: ComplexMatrix
    weights: Sequence[Sequence[ComplexMatrix]]  # for each power of y, a C for each axis

    def check(self, signals: Signals, arc: Arc, span: Span) -> None:
        with precise():
            X = complex_matrix(self.X, len(signals.places), signals.form.size)
            for total, weights in zip(_along(X, signals.matrices, arc, span), self.weights, strict=True):
                for links, parts in zip(signals.links.values(), weights, strict=True):
                    signals.form.clock.tick()
                    C = complex_matrix(parts, len(links), len(links))
                    need(_has_positive_part(C), "a weight is not definite")
                    total += signals.combined(links, -1).transpose() * C * signals.combined(links, 1)
                need(_has_positive_part(total), "the form of the signals is not definite")
