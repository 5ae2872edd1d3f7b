"""That a loop's matrix s E - N is regular on a cell, for all its pieces, by weights and one determinant.

Theorem. Give each group of pieces the weights p > 0 and g, with g = 0 unless its t is real. Let T be s E - N with
ig for each t, R the sum of p u u*, and Q that of (1 + g^2) / p v v'. If a member's matrix has the null vector x,
then on the n + 1 dimensions spanned by (x, 0) and all (0, z), the form H = [-Q T*; T -R] is not positive, because
|t - ig|^2 <= 1 + g^2. So it is enough that H has n positive eigenvalues. At one point that is so if T is regular
and the eigenvalues of T^-* Q T^-1 R, which are real, are below 1. It stays so along the arc while det H is not 0,
and at infinity too if det H keeps its degree. With each state's two rows cleared of the arc's denominator, det H is
a real polynomial in y, and it has no root y >= 0 if its coefficients share one sign.
"""

from collections.abc import Sequence
from functools import lru_cache

from flint import acb, acb_mat, arb, arb_mat, fmpq

from ...algebra.numbers import identity, precise
from ...limits import Clock, Invalid, need
from ...problem.frequency.lft import Pencil, Piece
from ...problem.frequency.zero_exclusion import Sweep, SweepCell
from ...records import Listed
from ..covers import Covered, Split, cells

BITS = 256


def _adjoint(matrix: acb_mat) -> acb_mat:
    return matrix.conjugate().transpose()


def _all_roots_negative(matrix: acb_mat) -> bool:
    """For a matrix whose characteristic polynomial is real: no eigenvalue is 0 or positive."""
    return all(c.real > 0 for c in matrix.charpoly().coeffs())


class Weights(Listed):
    rule = "weights"
    pairs: Sequence[tuple[fmpq, fmpq]]  # p and g, for each group

    def check(self, pencil: Pencil, cell: SweepCell) -> None:
        with precise(BITS):
            N, Q, R = self._shifted(*pencil.on(cell))
            ends = [[acb(arb(x), arb(y)) for x, y in pencil.sweep.arc.at(place)] for place in cell.frequency]
            T = -N
            for i in pencil.states:
                T[i, i] += ends[0][0] / ends[0][1]
            try:
                inverse = T.inv()
                gain = _adjoint(inverse) * Q * inverse * R - acb_mat(arb_mat(identity(pencil.size)))
                need(_all_roots_negative(gain), "the weights do not serve at the start of a cell")
                first, second = (_cleared(N, Q, R, pencil.states, *end) for end in ends)
                change = second * first.inv()
            except ZeroDivisionError:
                raise Invalid("a matrix that must be regular is not") from None
            moving = [*pencil.states, *(pencil.size + i for i in pencil.states)]
            need(
                _all_roots_negative(acb_mat([[-change[i, j] for j in moving] for i in moving])),
                "the weights do not serve along a cell",
            )

    def _shifted(self, N: acb_mat, pieces: Sequence[Piece]) -> tuple[acb_mat, acb_mat, acb_mat]:
        need(len(self.pairs) == len({piece.group for piece in pieces}), "an uncertain piece has no weight")
        U, V, Up, Ug, Vq = (acb_mat(N.nrows(), len(pieces) + 1) for _ in range(5))
        for k, piece in enumerate(pieces):
            p, g = map(arb, self.pairs[piece.group])
            need(p > 0 and (piece.real or g == 0), "a weight is out of range")
            for i, a in piece.u.items():
                U[i, k], Up[i, k], Ug[i, k] = a, a * p, a * acb(0, g)
            for j, b in piece.v.items():
                V[j, k], Vq[j, k] = arb(b), (1 + g * g) / p * b
        return N + Ug * V.transpose(), Vq * V.transpose(), Up * _adjoint(U)


def _cleared(N: acb_mat, Q: acb_mat, R: acb_mat, states: Sequence[int], top: acb, bottom: acb) -> acb_mat:
    """H at s = top / bottom, with each state's rows times bottom or its conjugate."""
    n, lower = N.nrows(), [a + b for a, b in zip((-N).tolist(), (-R).tolist(), strict=True)]
    upper = [a + b for a, b in zip((-Q).tolist(), (-_adjoint(N)).tolist(), strict=True)]
    for i in states:
        lower[i], upper[i] = [x * bottom for x in lower[i]], [x * bottom.conjugate() for x in upper[i]]
        lower[i][i] += top
        upper[i][n + i] += top.conjugate()
    return acb_mat(upper + lower)


class Pencils(Listed):
    """A cover of the box, times the band on the arc, times [0, 1] for the varied factor."""

    rule = "pencils"
    cover: Sequence[Split | Weights | Covered]

    def check(self, sweep: Sweep, clock: Clock) -> None:
        model = lru_cache(8)(lambda box: Pencil(sweep, list(box), clock))
        for spans, leaf in cells(sweep.box, self.cover, clock):
            cell = SweepCell.of(spans)
            if isinstance(leaf, Covered):
                need(sweep.is_covered(cell.frequency), "a cell of the boundary is not excluded")
            else:
                with precise(BITS):
                    leaf.check(model(tuple(cell.box)), cell)
