"""Float proposals for the multiplier's inequality: weights for the uncertain pieces, then the matrix X.

The members are A + U diag(t) V' with |t| <= 1, so sI - A(t) is regular exactly when I - diag(t) M is, for
M = V' (sI - A)^-1 U. Scale M to D M D^-1 with D = diag(exp x), and let G = diag(g). If

    H = M*M + i(GM - M*G) < I,

no real t makes it singular: this is the upper bound on the real structured singular value of Fan, Tits and
Doyle (1991). The greatest eigenvalue of H is the *level*. In the rule's terms a piece has p = exp(-2x) and g.

The level is lowered by L-BFGS on a power mean of the eigenvalues, which is smooth and tends to the greatest as
the power grows. For an eigenvector w with z = M w and m = z - iGw, first-order perturbation gives
d level / dx_k = 2 Re(conj(m_k) z_k - conj((M* m)_k) w_k), and d level / dg_k = -2 Im(conj(w_k) z_k).
That is cheap for many pieces, but stalls at a lightly damped mode, where search/scalings/valleys.py takes over.

Where the same weights serve along a whole arc, the Kalman-Yakubovich-Popov lemma says that an X exists. As
for a Riccati equation, it comes from an invariant subspace: that of the pencil of the forms
[[-Q, S*], [S, -R]] at the arc's two ends. A real eigenvalue of that pencil is a place where the level is 1.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arithmetic.numbers import approximate
from ...checker.enclosures.affine import Linearisation
from ...model.budget import Budget
from ..floats import TINY, Array, adjoint, floats, real_part

FEW_ENTRIES = 4000  # pieces times states: beyond, F*F is several times quicker than QR, and accurate enough
RIDGE = 1e-13  # of its diagonal: a little above the rounding error of F*F
KEPT_VALUES = 12  # of a large H: the others have no weight in a power mean
BALANCED = 4  # of a large plant's responses, the greatest, from which its first weights are taken
OFFSET = 0.25  # added to eigenvalues before their power mean, which needs positive numbers
BALANCING_STEPS = 25  # of Osborne's iteration; the descent corrects what is left
BALANCING_DAMPING = 8  # half the full step of 1/4, since all pieces move at once
NEGLIGIBLE = 1e-12  # relative to the greatest of its kind: keeps a piece or a state with no effect finite
VANISHING = 1e-200  # the same where all of them are 0; its square root is still a normal float
# (power, calls): a low power is smooth and finds the valley, and a high one follows the true level.
STAGES = ((12, 12), (40, 20), (120, 25), (400, 30), (1500, 40))
SHARING_POWER = 40  # enough eigenvalues take part to show which pieces matter
FIRST_STEP = 0.1  # in x, for the piece that matters most: its weight changes by about a fifth
LEAST_SHARE = 1e-3  # so a piece that hardly matters steps at most 30 times as far
LONGEST_STEP = 20  # in x or g within one stage, which keeps exp(x) far from overflow
LINE_SEARCH = 8  # trials; at a kink more do not help
OUTLOOK = 4  # a stage is hoped to gain this many times what the last one did
MODEST = 70  # pieces: up to here a cut of the cell costs less than a long descent
ROUGH_STAGES = ((20, 8), (100, 8))  # for those
WEIGHT_DIGITS = 6  # of p and g in the certificate
FIRST_PADDING = 0.3  # of what would just use up the slack, if all of it were free
PADDING_TRIES, PADDING_RATIO = 8, 8  # each try pads 8 times less: the last is near the rounding of X
REAL_WITHIN = 1e-8  # about the root of the rounding error, by which a double real eigenvalue splits
Stages = tuple[tuple[int, int], ...]


def _greatest(F: Array, J: Array, count: int) -> tuple[Array, Array]:
    """Some eigenvalues of F J F*, for a tall F, and their vectors."""
    from scipy import linalg

    gram = linalg.blas.zherk(1, F.T, lower=True).conj()
    gram[np.diag_indices(len(J))] += RIDGE * gram.diagonal() + VANISHING
    lower = np.linalg.cholesky(gram)
    mixed = J @ lower
    values, vectors = linalg.eigh(adjoint(lower) @ mixed, subset_by_index=(len(J) - count, len(J) - 1), driver="evx")
    found = F @ (mixed @ vectors)
    return values, found / (np.linalg.norm(found, axis=0) + VANISHING)


class Survey(NamedTuple):
    level: float
    smooth: float  # the logarithm of the power mean
    gradient: Array  # of `smooth`, by x and then g
    inputs: Array  # the worst signals w, weighted by their part in the mean
    outputs: Array  # M w


@dataclass
class _Best:
    level: float
    weights: Array


class Pieces:
    """A + U diag(t) V' in floats, in balanced states. Weights are one array: x, then g."""

    A: Array
    U: Array
    V: Array

    def __init__(self, exact: Linearisation) -> None:
        from scipy import linalg

        self.exact, self.count, n = exact, len(exact.pieces), len(exact.centre)
        A, U, V = floats(exact.centre), np.zeros((n, self.count)), np.zeros((n, self.count))
        for k, (_, u, v) in enumerate(exact.pieces):
            U[list(u), k] = [approximate(a) for a in u.values()]
            V[list(v), k] = [approximate(b) for b in v.values()]
        self.states = linalg.matrix_balance(abs(A) + abs(U) @ abs(V.T), permute=False, separate=True)[1][0]
        self.A = A * self.states / self.states[:, None]
        self.U, self.V = U / self.states[:, None], V * self.states[:, None]
        self.groups, self.real = np.arange(self.count), np.ones(self.count, bool)
        self.poles = np.linalg.eigvals(self.A).astype(complex)

    @property
    def is_large(self) -> bool:
        return self.count * len(self.A) > FEW_ENTRIES

    def responses(self, top: Array, bottom: Array) -> Array:
        """(sI - A)^-1 U at each s = top / bottom."""
        pencil = top[:, None, None] * np.eye(len(self.A)) - bottom[:, None, None] * self.A
        try:
            solved = np.linalg.solve(pencil, self.U.astype(complex))
        except np.linalg.LinAlgError:  # a pole of the centre is on the arc: only a cut can help
            solved = np.linalg.solve(pencil + NEGLIGIBLE * np.eye(len(self.A)), self.U.astype(complex))
        return np.asarray(solved * bottom[:, None, None])

    def start(self, responses: Array, budget: Budget) -> Array:
        """Weights under which each row of M is as long as its column, which least sums M's squared entries."""
        if self.is_large:
            responses = responses[np.argsort(-np.linalg.norm(responses, axis=(1, 2)))[:BALANCED]]
        x, conjugate = np.zeros(self.count), responses.conj()
        for _ in range(BALANCING_STEPS):
            budget.tick()
            d = np.exp(2 * x)
            rows = (self.V * ((responses / d @ adjoint(responses)).sum(axis=0).real @ self.V)).sum(axis=0)
            columns = (conjugate * ((self.V * d) @ self.V.T @ responses)).real.sum(axis=(0, 1))
            floor = NEGLIGIBLE / 100 * (rows * d).max() + VANISHING  # these are squares
            x += np.log((abs(columns) / d + floor) / (abs(rows) * d + floor)) / BALANCING_DAMPING
        return np.concatenate([x - x.mean(), np.zeros(self.count)])

    def spectrum(self, responses: Array, weights: Array, kept: int = KEPT_VALUES) -> tuple[Array, Array, Array, Array]:
        """The eigenvalues of H that can be positive and their vectors, then the factors of M = left @ right.

        M has rank n at most, so H = F J F* for a small J, where F has the columns of right* and of G left.
        """
        d, g, n = np.exp(weights[: self.count]), weights[self.count :], len(self.A)
        left, right = self.V.T * d[:, None], responses / d
        F, J = adjoint(right), left.T @ left
        if g.any():
            F = np.concatenate([F, np.broadcast_to(left * g[:, None], (len(right), *left.shape))], axis=2)
            J = np.block([[J, -1j * np.eye(n)], [1j * np.eye(n), 0 * J]])
        if not self.is_large:
            basis, triangle = np.linalg.qr(F)
            values, vectors = np.linalg.eigh(triangle @ J @ adjoint(triangle))
            return values[:, -n:], basis @ vectors[..., -n:], left, right
        found = [_greatest(each, J, min(kept, len(J))) for each in F]
        return np.array([each[0] for each in found]), np.array([each[1] for each in found]), left, right

    def levels(self, responses: Array, weights: Array) -> Array:
        """For each response, a number that is below 1 where the weights serve."""
        return self.spectrum(responses, weights, 1)[0][:, -1]

    def survey(self, responses: Array, weights: Array, power: float) -> Survey:
        values, inputs, left, right = self.spectrum(responses, weights)
        lifted = np.maximum(values + OFFSET, NEGLIGIBLE)
        shares = (lifted / lifted.max()) ** power
        inputs = inputs * np.sqrt(shares / shares.sum() / lifted)[:, None, :]
        outputs = left @ (right @ inputs)
        mixed = outputs - 1j * weights[self.count :, None] * inputs
        by_x = (mixed.conj() * outputs - (adjoint(right) @ (left.T @ mixed)).conj() * inputs).real.sum(axis=(0, 2))
        by_g = -(inputs.conj() * outputs).imag.sum(axis=(0, 2))
        smooth = np.log(lifted.max()) + np.log(shares.sum()) / power
        return Survey(values.max(), smooth, 2 * np.concatenate([by_x, by_g]), inputs, outputs)

    def improve(self, responses: Array, weights: Array, enough: float, budget: Budget) -> tuple[float, Array]:
        """Lower the highest level until it is `enough`, or stalls."""
        from scipy import optimize

        best = _Best(np.inf, weights)

        def objective(step: Array, origin: Array, scale: Array, power: float) -> tuple[float, Array]:
            budget.tick()
            trial = origin + self.tied(np.clip(step * scale, -LONGEST_STEP, LONGEST_STEP))
            found = self.survey(responses, trial, power)
            if found.level < best.level:
                best.level, best.weights = found.level, trial
            if found.level < enough:
                raise StopIteration
            return found.smooth, self.tied(found.gradient) * scale

        for power, calls in STAGES if self.count > MODEST else ROUGH_STAGES:
            before, origin = best.level, best.weights
            found = self.survey(responses, origin, min(power, SHARING_POWER))
            best.level = min(best.level, found.level)
            if best.level < enough:
                break
            given = (origin, self._step_sizes(found, origin), power)
            try:
                options = {"maxfun": calls, "maxls": LINE_SEARCH}
                optimize.minimize(objective, 0 * origin, given, "L-BFGS-B", jac=True, options=options)
            except StopIteration:
                break
            blur = 2 / power  # about how far the power mean lies above the level
            hopeless = best.level - 1 > OUTLOOK * (before - best.level) + blur
            if hopeless or best.level < 1 - 2 * blur:
                break
        return best.level, best.weights

    def tied(self, change: Array) -> Array:
        """The nearest change that the weights are free to make."""
        return change

    def _step_sizes(self, found: Survey, weights: Array) -> Array:
        """A piece's curvature is about its share in the worst signals, so it steps by the inverse root of that."""
        share = (abs(found.inputs) ** 2 + abs(found.outputs) ** 2).sum(axis=(0, 2))
        in_x = FIRST_STEP / np.sqrt(share / share.max() + LEAST_SHARE)
        in_g = in_x * np.sqrt(1 + weights[self.count :] ** 2)
        return np.concatenate([in_x, in_g])

    def pairs(self, weights: Array) -> Array:
        """The weights (p, g) of the exact rule, cut to a few digits."""
        found = np.column_stack([np.exp(-2 * weights[: self.count]), weights[self.count :]])
        return np.array([[float(f"{p:.{WEIGHT_DIGITS}g}"), round(g, WEIGHT_DIGITS)] for p, g in found]).reshape(-1, 2)

    def multiplier(
        self, pairs: Array, top: Array, bottom: Array, inner: tuple[Array, Array]
    ) -> tuple[Array | None, Array]:
        """X for the arc between two ends, or the places y (end 0 + y end 1) where the weights stop serving."""
        form, crossings = _Riccati(self, pairs, inner), np.array([])
        padding = form.padding
        for _ in range(PADDING_TRIES):  # pad R and Q as much as the slack allows, so that X survives rounding
            first, second = form.at_ends(top, bottom, padding)
            X, crossings = _subspace(first, second)
            if X is not None:
                states = form.states * self.states
                return X / np.outer(states, states), crossings
            padding /= PADDING_RATIO
        return None, crossings


class _Riccati:
    """The A, R and Q of the rule, in states that the pieces reach as strongly as they see them."""

    def __init__(self, pieces: Pieces, pairs: Array, inner: tuple[Array, Array]) -> None:
        (p, g), U, V = pairs.T, pieces.U, pieces.V
        R, Q, A = (U * p) @ U.T, (V * (1 + g * g) / p) @ V.T, pieces.A + 1j * (U * g) @ V.T
        top, bottom = (part[:, None, None] for part in inner)
        W = np.linalg.inv(top * np.eye(len(A)) - bottom * A) * bottom
        reach = np.einsum("kij,jl,kil->i", W, R, W.conj()).real
        sight = np.einsum("kji,jl,kli->i", W.conj(), Q, W).real
        T = ((reach + NEGLIGIBLE * reach.max() + VANISHING) / (sight + NEGLIGIBLE * sight.max() + VANISHING)) ** 0.25
        self.states, self.A, self.R, self.Q = T, A * T / T[:, None], R / np.outer(T, T), Q * np.outer(T, T)
        size = np.linalg.norm(W * T / T[:, None], axis=(1, 2)).max()
        self.padding = FIRST_PADDING / (size + 2 * np.sqrt(reach * sight).sum())

    def at_ends(self, top: Array, bottom: Array, padding: float) -> list[Array]:
        forms, unit = [], np.eye(len(self.A))
        for a, b in zip(top, bottom, strict=True):
            weight = abs(b)
            if not weight:  # the end at infinity: pad as at the plant's own scale
                weight = abs(a) / (abs(self.A).max() + abs(top[0] / bottom[0]))
            pad, S = padding * unit * weight, a * unit - b * self.A
            forms.append(np.block([[-abs(b) * self.Q - pad, adjoint(S)], [S, -abs(b) * self.R - pad]]))
        return forms


def _subspace(first: Array, second: Array) -> tuple[Array | None, Array]:
    """The X whose graph is a subspace on which both forms are positive, and the pencil's eigenvalues on the arc."""
    n = len(first) // 2
    turns, vectors = np.linalg.eig(np.linalg.solve(first + second, first - second))
    places = (1 + turns) / (turns - 1)
    real = abs(places.imag) <= REAL_WITHIN * abs(places)
    crossings = np.sort(places[real & (places.real > 0)].real)
    signs = np.einsum("ik,ij,jk->k", vectors.conj(), first, vectors).real
    keep = np.where(real, signs > 0, places.imag < 0)
    if len(crossings) or keep.sum() != n:
        return None, crossings
    return adjoint(np.linalg.solve(vectors[:n, keep].T, vectors[n:, keep].T).T), crossings


def unreality(survey: Survey) -> tuple[Array, Array]:
    """For each piece, how little its worst signals are like those of a real t, and the t that they suggest.

    A real t gives input = t * output, for which Cauchy and Schwarz's inequality has no gap.
    """
    inputs, outputs = survey.inputs[0], survey.outputs[0]
    a, b, c = (real_part(y, x).sum(axis=1) for x, y in ((outputs, outputs), (inputs, inputs), (inputs, outputs)))
    return np.sqrt(a * b) - 0.9 * abs(c), c / (a + TINY)  # short of 1, so that a weighty piece with no gap counts
