"""Controllability or observability of every member, by the rank of [A - sI, B] at every s.

Theorem (Hautus). A pair is controllable if that matrix has full row rank at each eigenvalue of A. Those lie within
the greatest row sum of |A|, and come in conjugate pairs. On a cell of members and of s, let S be the matrix at the
centre, and R bound how far each entry can be from it. For any positive diagonal W, Z = W S* (S W S*)^-1 has S Z = I.
So a member's matrix times Z is I + (its change) Z, which is regular if R |Z| has a spectral radius below 1.
"""

from collections.abc import Sequence
from functools import lru_cache

from flint import acb, acb_mat, arb, arb_mat, fmpq

from ...algebra.expressions import Rows, side_by_side, transposed
from ...algebra.numbers import ZERO, Box, Span, identity, precise
from ...enclosures.affine import affine_rows
from ...limits import Clock, Invalid, need
from ...problem.family import Family
from ...records import Keyed, Listed
from ..covers import Split, cells
from ..domain import Defined, Domain

BITS = 160  # S W S* has the square of S's condition


def hautus_pair(family: Family, kind: str) -> Rows:
    """[A, B], or [A', C'] for observability."""
    need(kind != "regular" and (key := "B" if kind == "controllable" else "C") in family.matrices, "there is no pair")
    parts = [family.matrices["A"], family.matrices[key]]
    return side_by_side(*(parts if key == "B" else map(transposed, parts)))


def plane_of(family: Family, kind: str, reach: fmpq) -> Box:
    """The ranges of Re s and Im s."""
    rows = affine_rows([row[: family.order] for row in hautus_pair(family, kind)], family.box)
    need(all(sum(abs(x.centre) + x.radius for x in row) <= reach for row in rows), "a pole may be out of reach")
    return [(-reach, reach), (ZERO, reach)]


class HautusPair:
    """The centres and the radii of a pair's entries on a box."""

    def __init__(self, family: Family, kind: str, box: Box) -> None:
        self.entries = affine_rows(hautus_pair(family, kind), box)
        with precise(BITS):
            self.centre = acb_mat(arb_mat([[x.centre for x in row] for row in self.entries]))
            self.radii = arb_mat([[x.radius for x in row] for row in self.entries])


class RightInverse(Listed):
    rule = "right"
    weights: Sequence[fmpq]  # the diagonal of W

    def check(self, pair: HautusPair, real: Span, imaginary: Span) -> None:
        n, width = pair.centre.nrows(), pair.centre.ncols()
        need(len(self.weights) == width and min(self.weights) > 0, "a weight is missing or not positive")
        with precise(BITS):
            s = acb(*(arb((lo + hi) / 2) for lo, hi in (real, imaginary)))
            reach = abs(acb(*(arb((hi - lo) / 2) for lo, hi in (real, imaginary))))
            S, R, W = acb_mat(pair.centre), arb_mat(pair.radii), acb_mat(width, width)
            for i in range(n):
                S[i, i], R[i, i] = S[i, i] - s, R[i, i] + reach
            for j, weight in enumerate(self.weights):
                W[j, j] = arb(weight)
            try:
                scaled = W * S.conjugate().transpose()
                Z = scaled * (S * scaled).inv()
                growth = R * arb_mat(width, n, [z.abs_upper() for z in Z.entries()])
                sums = (arb_mat(identity(n)) - growth).solve(arb_mat(n, 1, [1] * n))
            except ZeroDivisionError:
                raise Invalid("the rank at the centre of a cell is not seen to be full") from None
            need(all(x > 0 for x in sums.entries()), "the inverse does not hold on the whole cell")


class NoLostMode(Keyed):
    """A cover of the box, times the ranges of Re s and Im s."""

    domain: Domain
    reach: fmpq
    modes: Sequence[Split | RightInverse]

    def check(self, family: Family, kind: str, clock: Clock) -> None:
        Defined(family, self.domain, clock)
        pair = lru_cache(8)(lambda box: HautusPair(family, kind, list(box)))
        for cell, leaf in cells([*family.box, *plane_of(family, kind, self.reach)], self.modes, clock):
            *box, real, imaginary = cell
            leaf.check(pair(tuple(box)), real, imaginary)
