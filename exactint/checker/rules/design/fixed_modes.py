"""That no gain serves, because one member has a mode that no gain can move.

Theorem (Hautus). If W has independent rows, W B = 0 and W A = M W, then W (A + B K C) = M W for every K, so
the eigenvalues of M are poles under every gain. For a mode that no output sees, transpose A and put C' for B.
"""

from typing import Literal

from flint import arb_mat, fmpq_mat

from ...algebra.numbers import Point, Real, identity, precise
from ...limits import need
from ...problem.family import Family
from ...problem.members.member import Member
from ...problem.requirements import Requirements
from ...records import Keyed
from ..poles.multipliers import Matrix


def _times(left: fmpq_mat | arb_mat, right: fmpq_mat | arb_mat) -> fmpq_mat | arb_mat:
    if isinstance(left, fmpq_mat) and isinstance(right, fmpq_mat):
        return left * right
    return arb_mat(left) * arb_mat(right)


def fixed_modes(member: Member, kind: str, rows: Matrix) -> list[Real]:
    """The polynomial of the modes in a subspace that no input reaches, or that no output sees."""
    matrices, W = member.family.matrices, fmpq_mat([list(row) for row in rows])
    need(0 < W.rank() == W.nrows() and W.ncols() == member.family.order, "the rows are not a basis")
    if kind == "controllable":
        A, B = member.matrix(matrices["A"]), member.matrix(matrices["B"])
    else:
        A, B = member.matrix(matrices["A"]).transpose(), member.matrix(matrices["C"]).transpose()
    back = W.transpose() * (W * W.transpose()).inv()  # a right inverse of W
    across = back * W - identity(W.ncols())
    with precise():
        leaks = [*_times(W, B).entries(), *_times(_times(W, A), across).entries()]
        need(all(leak == 0 for leak in leaks), "the subspace is not cut off from the gain")
        return list(_times(_times(W, A), back).charpoly().coeffs()[::-1])


class FixedMode(Keyed):
    member: Point
    not_: Literal["controllable", "observable"]
    subspace: Matrix

    def check_no_gain(self, family: Family) -> None:
        need(family.plain, "a fixed mode needs a plant under a static gain, with no other part of a loop")
        modes = fixed_modes(Member(family, self.member), self.not_, self.subspace)
        regions = Requirements(family, proving=False).regions.values()
        need(any(region.contains(modes) is False for region in regions), "the fixed modes are acceptable")
