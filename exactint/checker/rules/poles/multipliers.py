"""That top I - bottom A is regular for every member of a cell, by a matrix inequality and no expansion.

Theorem. Write every member as A = centre + sum of t u v', with a real |t| <= 1 for each piece, and let
T = top I - bottom A. If X T + (X T)* is positive definite, T is regular. Give each piece the weights p > 0
and g. As |t - ig|^2 <= 1 + g^2, its share of X T + (X T)* is that of ig u v', give or take
|bottom| (p X u u' X* + (1 + g^2) / p v v'). It is therefore enough that one fixed matrix is positive definite.
That matrix is concave in (top, bottom), so what holds at the two ends of an arc holds along it.
"""

from collections.abc import Sequence

from flint import acb, acb_mat, arb, arb_mat, fmpq

from ...algebra.numbers import definite, precise
from ...enclosures.affine import Linearisation
from ...limits import need
from ...problem.regions import Complex
from ...records import Listed

Matrix = Sequence[Sequence[fmpq]]
ComplexMatrix = tuple[Matrix, Matrix]  # its real and imaginary parts


def complex_matrix(parts: ComplexMatrix, height: int, width: int) -> acb_mat:
    need(all([len(row) for row in rows] == [width] * height for rows in parts), "a matrix has the wrong size")
    real, imaginary = (acb_mat(arb_mat([list(row) for row in rows])) for rows in parts)
    return real + imaginary * acb(0, 1)


class Multiplier(Listed):
    rule = "multiplier"
    parts: ComplexMatrix  # X
    weights: Sequence[tuple[fmpq, fmpq]]

    def check(self, family: Linearisation, points: Sequence[tuple[Complex, Complex]]) -> None:
        """Confirm the inequality at each (top, bottom)."""
        n, count = len(family.centre), len(family.pieces)
        need(len(self.weights) == count, "an uncertain piece has no weight")
        with precise():
            U, V, Up, Ug, Vq = (arb_mat(n, count + 1) for _ in range(5))
            for k, ((_, u, v), pair) in enumerate(zip(family.pieces, self.weights, strict=True)):
                p, g = map(arb, pair)
                need(p > 0, "a weight is not positive")
                q = (1 + g * g) / p
                for i, a in u.items():
                    U[i, k], Up[i, k], Ug[i, k] = a, p * a, g * a
                for j, b in v.items():
                    V[j, k], Vq[j, k] = b, q * b
            X = complex_matrix(self.parts, n, n)
            shifted = X * (acb_mat(arb_mat(family.centre)) + acb_mat(Ug * V.transpose()) * acb(0, 1))
            spread = X * acb_mat(Up * U.transpose()) * X.conjugate().transpose() + acb_mat(Vq * V.transpose())
            for point in points:
                top, bottom = (acb(arb(x), arb(y)) for x, y in point)
                half = X * top - shifted * bottom
                form = half + half.conjugate().transpose() - spread * acb(abs(bottom))
                need(definite(form), "a matrix that must be positive definite is not")
