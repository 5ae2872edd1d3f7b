"""Float proposals for the matrix inequalities: weights for the uncertain pieces, then the matrix X.

With M = V' (sI - A)^-1 U scaled by D = diag(exp x), the weights serve at s when
M*M + i(GM - M*G) < I for G = diag(g): the classic upper bound on the real structured singular value.
Where they serve along a whole arc, X comes from an invariant subspace, as for a Riccati equation.
"""

from typing import Any

import numpy as np
from scipy import linalg, optimize

from ..arithmetic.numbers import approximate
from ..checker.affine import Linearisation
from ..model.budget import Budget
from ..model.floats import Array, floats

OFFSET = 0.25  # added to eigenvalues before their power mean, which needs positive numbers


def _adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


class Pieces:
    """A + U diag(t) V' in floats, in balanced states. Weights are one array: x, then g."""

    def __init__(self, exact: Linearisation) -> None:
        self.exact, self.count, n = exact, len(exact.pieces), len(exact.centre)
        A, U, V = floats(exact.centre), np.zeros((n, self.count)), np.zeros((n, self.count))
        for k, (_, u, v) in enumerate(exact.pieces):
            U[list(u), k], V[list(v), k] = ([approximate(a) for a in u.values()], [approximate(b) for b in v.values()])
        self.states = linalg.matrix_balance(abs(A) + abs(U) @ abs(V.T), permute=False, separate=True)[1][0]
        self.A, self.U, self.V = (
            A * self.states / self.states[:, None],
            U / self.states[:, None],
            V * self.states[:, None],
        )
        self.poles = np.linalg.eigvals(self.A).astype(complex)

    def responses(self, top: Array, bottom: Array) -> Array:
        """(sI - A)^-1 U at each s = top / bottom."""
        pencil = top[:, None, None] * np.eye(len(self.A)) - bottom[:, None, None] * self.A
        try:
            found: Array = np.linalg.solve(pencil, self.U.astype(complex)) * bottom[:, None, None]
        except np.linalg.LinAlgError:  # a pole of the centre is on the arc: only a cut can help
            found = (
                np.linalg.solve(pencil + 1e-12 * np.eye(len(self.A)), self.U.astype(complex)) * bottom[:, None, None]
            )
        return found

    def start(self, responses: Array, budget: Budget) -> Array:
        """Weights that balance the rows and columns of M."""
        x, conjugate = np.zeros(self.count), responses.conj()
        for _ in range(25):
            budget.tick()
            d = np.exp(2 * x)
            rows = (self.V * ((responses / d @ _adjoint(responses)).sum(axis=0).real @ self.V)).sum(axis=0)
            columns = (conjugate * ((self.V * d) @ self.V.T @ responses)).real.sum(axis=(0, 1))
            floor = 1e-14 * (rows * d).max() + 1e-200
            x += np.log((abs(columns) / d + floor) / (abs(rows) * d + floor)) / 8
        return np.concatenate([x - x.mean(), np.zeros(self.count)])

    def spectrum(self, responses: Array, weights: Array) -> tuple[Array, Array, Array, Array]:
        """The eigenvalues that can be positive and their vectors, then the two factors of the scaled M."""
        d, g, n = np.exp(weights[: self.count]), weights[self.count :], len(self.A)
        left, right = self.V.T * d[:, None], responses / d
        if not g.any():
            basis, triangle = np.linalg.qr(_adjoint(right))
            half = triangle @ (left.T @ left) @ _adjoint(triangle) / 2
        else:
            both = np.concatenate(
                [_adjoint(right), np.broadcast_to(left * g[:, None], (len(right), *left.shape))], axis=2
            )
            basis, triangle = np.linalg.qr(both)
            first = triangle[..., :n]
            half = (first @ (left.T @ left) / 2 + 1j * triangle[..., n:]) @ _adjoint(first)
        values, vectors = np.linalg.eigh(half + _adjoint(half))
        return values[:, -n:], basis @ vectors[..., -n:], left, right

    def levels(self, responses: Array, weights: Array) -> Array:
        """For each response, a number that is below 1 where the weights serve."""
        return self.spectrum(responses, weights)[0][:, -1]

    def survey(self, responses: Array, weights: Array, power: float) -> tuple[float, float, Array, Array, Array]:
        """The highest level, a smooth stand-in for its logarithm, its gradient, and the worst signals."""
        values, inputs, left, right = self.spectrum(responses, weights)
        lifted = np.maximum(values + OFFSET, 1e-12)
        shares = (lifted / lifted.max()) ** power
        inputs = inputs * np.sqrt(shares / shares.sum() / lifted)[:, None, :]
        outputs = left @ (right @ inputs)
        mixed = outputs - 1j * weights[self.count :, None] * inputs
        by_x = (mixed.conj() * outputs - (_adjoint(right) @ (left.T @ mixed)).conj() * inputs).real.sum(axis=(0, 2))
        by_g = -(inputs.conj() * outputs).imag.sum(axis=(0, 2))
        smooth = np.log(lifted.max()) + np.log(shares.sum()) / power
        return values.max(), smooth, 2 * np.concatenate([by_x, by_g]), inputs, outputs

    def improve(
        self, responses: Array, weights: Array, enough: float, real: bool, budget: Budget
    ) -> tuple[float, Array]:
        """Lower the highest level until it is `enough`, or stalls. Unless `real`, g stays 0."""
        best: list[Any] = [np.inf, weights]

        def objective(step: Array, origin: Array, scale: Array, power: float) -> tuple[float, Array]:
            budget.tick()
            trial = origin + np.clip(step * scale, -20, 20)
            level, smooth, gradient = self.survey(responses, trial, power)[:3]
            if level < best[0]:
                best[:] = level, trial
            if level < enough:
                raise StopIteration
            return smooth, gradient * scale

        for power, calls in ((12, 12), (40, 20), (120, 25), (400, 30), (1500, 40)):
            before, origin = best[0], best[1]
            level, _, _, inputs, outputs = self.survey(responses, origin, min(power, 40))
            best[0] = min(best[0], level)
            share = (abs(inputs) ** 2 + abs(outputs) ** 2).sum(axis=(0, 2))
            scale = 0.1 / np.sqrt(share / share.max() + 1e-3)
            scale = np.concatenate([scale, real * scale * np.sqrt(1 + origin[self.count :] ** 2)])
            try:
                optimize.minimize(
                    objective,
                    0 * origin,
                    (origin, scale, power),
                    "L-BFGS-B",
                    True,
                    options={"maxfun": calls, "maxls": 8},
                )
            except StopIteration:
                break
            if best[0] - 1 > 4 * (before - best[0]) + 2 / power or best[0] < 1 - 4 / power:
                break
        return best[0], best[1]

    def pairs(self, weights: Array) -> Array:
        """The weights (p, g) of the exact rule, cut to a few digits."""
        found = np.column_stack([np.exp(-2 * weights[: self.count]), weights[self.count :]])
        return np.array([[float(f"{p:.6g}"), round(g, 6)] for p, g in found]).reshape(-1, 2)

    def multiplier(
        self, pairs: Array, top: Array, bottom: Array, inner: tuple[Array, Array], hermitian: bool
    ) -> tuple[Array | None, Array]:
        """X for the arc between two ends, or the places y (end 0 + y end 1) where the weights stop serving."""
        p, g, n = *pairs.T, len(self.A)
        R, Q = (self.U * p) @ self.U.T, (self.V * (1 + g * g) / p) @ self.V.T
        A = self.A + 1j * (self.U * g) @ self.V.T
        W = np.linalg.inv(inner[0][:, None, None] * np.eye(n) - inner[1][:, None, None] * A) * inner[1][:, None, None]
        reach = np.einsum("kij,jl,kil->i", W, R, W.conj()).real
        sight = np.einsum("kji,jl,kli->i", W.conj(), Q, W).real
        T = ((reach + 1e-12 * reach.max() + 1e-200) / (sight + 1e-12 * sight.max() + 1e-200)) ** 0.25
        A, W, R, Q = A * T / T[:, None], W * T / T[:, None], R / np.outer(T, T), Q * np.outer(T, T)
        size, crossings = np.linalg.norm(W, axis=(1, 2)).max(), np.array([])
        padding = 0.3 / (size + 2 * np.sqrt(reach * sight).sum())
        for _ in range(8):  # pad R and Q as much as the slack allows, so that X survives rounding
            forms = []
            for a, b in zip(top, bottom, strict=True):
                pad = (
                    padding
                    * np.eye(n)
                    * (abs(b) or (not hermitian) * abs(a) / (abs(A).max() + abs(top[0] / bottom[0])))
                )
                S = a * np.eye(n) - b * A
                forms.append(np.block([[-abs(b) * Q - pad, _adjoint(S)], [S, -abs(b) * R - pad]]))
            places, vectors = linalg.eig(forms[0], -forms[1])
            real = abs(places.imag) <= 1e-8 * abs(places)
            crossings = np.sort(places[real & (hermitian | (places.real > 0))].real)
            if not len(crossings):
                signs = np.einsum("ik,ij,jk->k", vectors.conj(), forms[0], vectors).real
                keep = np.where(real, signs > 0, places.imag < 0)
                if keep.sum() == n:
                    X = _adjoint(np.linalg.solve(vectors[:n, keep].T, vectors[n:, keep].T).T)
                    return X / np.outer(T * self.states, T * self.states), crossings
            padding /= 8
        return None, crossings
