"""Matrix inequalities which show that s I - A(t) is regular, with no symbolic expansion."""

from typing import Any

from flint import acb, acb_mat, arb, arb_mat

from .affine import Linearisation
from .limits import need
from .numbers import precise, rational
from .regions import Complex


def positive_definite(hermitian: acb_mat) -> bool:
    rows = hermitian.tolist()
    for k, top in enumerate(rows):
        if not top[k].real > 0:
            return False
        for i in range(k + 1, len(rows)):
            ratio = top[i].conjugate() / top[k].real
            rows[i][i:] = [a - ratio * b for a, b in zip(rows[i][i:], top[i:], strict=True)]
    return True


def read_matrix(rows: list[list[Any]], height: int, width: int) -> arb_mat:
    need([len(row) for row in rows] == [width] * height, "a matrix has the wrong size")
    return arb_mat([[rational(entry) for entry in row] for row in rows])


def check_multiplier(
    family: Linearisation, points: list[tuple[Complex, Complex]], parts: list[Any], weights: list[Any]
) -> None:
    """Confirm X T + (X T)* > 0 for T = top I - bottom A(t), at each (top, bottom) and for every member.

    X is parts[0] + i parts[1]. A piece t u v' has weights (p, g) with p > 0. As |t - ig|^2 <= 1 + g^2,
    its share is that of ig u v', give or take |bottom| (p X u u' X* + (1 + g^2) / p v v').
    """
    n, count = len(family.centre), len(family.pieces)
    need(len(weights) == count, "an uncertain piece has no weight")
    with precise():
        U, V, Up, Ug, Vq = (arb_mat(n, count + 1) for _ in range(5))
        for k, ((_, u, v), pair) in enumerate(zip(family.pieces, weights, strict=True)):
            p, g = (arb(rational(x)) for x in pair)
            need(p > 0, "a weight is not positive")
            q = (1 + g * g) / p
            for i, a in u.items():
                U[i, k], Up[i, k], Ug[i, k] = a, p * a, g * a
            for j, b in v.items():
                V[j, k], Vq[j, k] = b, q * b
        re, im = (acb_mat(read_matrix(part, n, n)) for part in parts)
        X = re + im * acb(0, 1)
        shifted = X * (acb_mat(arb_mat(family.centre)) + acb_mat(Ug * V.transpose()) * acb(0, 1))
        spread = X * acb_mat(Up * U.transpose()) * X.conjugate().transpose() + acb_mat(Vq * V.transpose())
        for point in points:
            top, bottom = (acb(arb(x), arb(y)) for x, y in point)
            half = X * top - shifted * bottom
            form = half + half.conjugate().transpose() - spread * acb(abs(bottom))
            need(positive_definite(form), "a matrix that must be positive definite is not")
