"""The weighted sums of pieces that `multiplier`, `lyapunov` and `weights` have in common."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..arithmetic.affine import Column, Piece
from ..arithmetic.matrices import Rows, diagonal
from ..arithmetic.reals import COMPLEX_ZERO, ZERO, Complex
from ..outcomes import require


@dataclass(frozen=True)
class Group:
    """Pieces t·uv′ that share one pair of weights."""

    pieces: Sequence[tuple[dict[int, Complex], Column]]
    is_real: bool = True

    @staticmethod
    def of(piece: Piece) -> "Group":
        u, v = piece
        return Group([({i: Complex(x) for i, x in u.items()}, v)])


def weighted(
    centre: Rows[Complex], groups: Sequence[Group], pairs: Sequence[Sequence[Fraction]]
) -> tuple[list[list[Complex]], list[list[Complex]], list[list[Fraction]]]:
    """centre + Σ ig·uv′, R = Σ p·uu* and Q = Σ (1 + g²)/p·vv′"""
    require(len(pairs) == len(groups), f"there are {len(pairs)} weights for {len(groups)} pieces")
    moved = [list(row) for row in centre]
    r, q = diagonal(COMPLEX_ZERO, COMPLEX_ZERO, len(centre)), diagonal(ZERO, ZERO, len(centre))
    for group, (p, g) in zip(groups, pairs, strict=True):
        require(p > 0, "a weight is not positive")
        require(g == 0 or group.is_real, "a complex piece has a weight g")
        for u, v in group.pieces:
            for i, x in u.items():
                for j, y in v.items():
                    moved[i][j] += x * Complex(ZERO, g * y)
                for j, z in u.items():
                    r[i][j] += (x * z.conjugate()).times(p)
            for i, a in v.items():
                for j, b in v.items():
                    q[i][j] += (1 + g * g) / p * a * b
    return moved, r, q
