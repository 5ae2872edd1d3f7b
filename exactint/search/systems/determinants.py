"""The polynomials of a system of equations in floats, for many members at once.

The determinant, and by Cramer's rule the numerators, are taken on a circle in s and at the roots of unity in the
factors, and the discrete Fourier transform gives their coefficients. That is accurate only for the terms that are
greatest on the circle, so circles of several radii are used, and each coefficient is taken from the one that gives it
the least error. The polynomials are in powers of s or z less an origin.
"""

import math
from collections.abc import Mapping

import numpy as np

from ...checker.algebra.expressions import Node, Symbol, atoms, is_zero, side_by_side
from ...checker.problem.systems.equations import Equations
from ...checker.problem.systems.system import DELAY, FACTOR
from ...checker.problem.systems.transfer_functions import X
from ..floats import Array
from ..formulas import in_floats
from ..polynomials import root_range

# Some coefficient is within about 30 times the greatest term, and no circle passes through a round number.
RADII = 10.0 ** np.arange(-8.99, 12.1, 1.5)
MOST_RADIUS = 40  # about z = 1
NEIGHBOURS = 30  # times beyond the roots of the nominal member, to which circles are kept
NOISE = 2e-14  # of the greatest value on a circle: a smaller term is taken for exactly 0
MOST_ENTRIES = 400_000  # of the matrices that are solved together
Inputs = Mapping[Symbol, Array]  # for each member, a symbol's value and its slope in z - 1


class Determinants:
    """`counts` are those of the powers of s, of the delay's factor and of the varied factor."""

    def __init__(self, system: Equations, counts: tuple[int, int, int], responding: bool, origin: int) -> None:
        self.size, self.counts, self.origin = len(system.matrix), counts, origin
        rows = system.matrix
        if responding:
            rows = side_by_side(rows, system.inputs) + side_by_side(system.outputs, system.direct)
        self.shape = len(rows), len(rows[0]) if rows else 0
        places: dict[Node, list[tuple[int, int]]] = {}  # a physical model has few distinct entries
        for i, j in np.ndindex(self.shape):
            if not is_zero(rows[i][j]):
                places.setdefault(rows[i][j], []).append((i, j))
        self.entries = [(entry, np.transpose(each)) for entry, each in places.items()]
        self.constant = set(atoms(places)) <= {X, DELAY, FACTOR}
        self.radii = RADII[RADII < MOST_RADIUS] if origin else RADII
        half = (counts[0] + 1) // 2  # the other half of a circle has the conjugate values
        self.circle = np.exp(1j * np.pi * (np.arange(half) + 0.5) / half)
        self.transform = self.circle[:, None] ** -np.arange(counts[0]) / half

    def focus(self, values: Array, inputs: Inputs) -> None:
        """Keep only the circles that some members need, and their neighbours."""
        lo, hi = root_range(np.moveaxis(self(values, inputs), 2, -1)) or (1, 1)
        kept = self.radii[(self.radii > lo / NEIGHBOURS) & (self.radii < hi * NEIGHBOURS)]
        self.radii = kept if len(kept) else self.radii

    def __call__(self, values: Array, inputs: Inputs) -> Array:
        """By member, polynomial, and power of s, of the delay's factor and of the varied factor."""
        if self.constant and len(values) > 1:
            return np.repeat(self(values[:1], inputs), len(values), axis=0)
        each = len(self.radii) * len(self.circle) * math.prod(self.counts[1:]) * math.prod(self.shape)
        size = max(1, MOST_ENTRIES // (each + 1))
        parts = [slice(k, k + size) for k in range(0, len(values), size)]
        sampled = (self._sampled(values[part], {x: pair[part] for x, pair in inputs.items()}) for part in parts)
        return np.concatenate([self._coefficients(found) for found in sampled])

    def _sampled(self, values: Array, inputs: Inputs) -> Array:
        """By member, the two factors, radius, point of the circle, and polynomial."""
        late, varied = (np.exp(2j * np.pi * np.arange(k) / k) for k in self.counts[1:])
        v, n = self.radii[:, None] * self.circle, self.size
        symbols = {X: v + self.origin, DELAY: late[:, None, None, None], FACTOR: varied[:, None, None]}
        for symbol, pair in inputs.items():
            constant, slope = pair.T[..., None, None, None, None]
            symbols[symbol] = constant + slope * (symbols[X] - 1)
        columns = list(values.T[..., None, None, None, None])
        whole = np.zeros((len(values), len(late), len(varied), *v.shape, *self.shape), complex)
        for entry, (i, j) in self.entries:
            whole[..., i, j] = in_floats(entry, columns, symbols)[..., None]
        matrix = whole[..., :n, :n]
        bottom = np.linalg.det(matrix)[..., None]
        if self.shape == (n, n):
            return np.asarray(bottom)
        matrix[~(abs(bottom[..., 0]) > 0)] = np.eye(n)
        response = whole[..., n:, n:] + whole[..., n:, :n] @ np.linalg.solve(matrix, whole[..., :n, n:])
        return np.concatenate([bottom, bottom * response.reshape(*bottom.shape[:-1], -1)], axis=-1)

    def _coefficients(self, sampled: Array) -> Array:
        scale = self.radii[:, None, None] ** np.arange(self.counts[0])
        errors = NOISE * abs(sampled).max(axis=(1, 2, 4))[..., None] / scale  # by member, radius, polynomial, power
        errors[~np.isfinite(errors)] = np.inf
        if self.counts[1:] != (1, 1):
            sampled = np.fft.fftn(sampled, axes=(1, 2)) / math.prod(self.counts[1:])
        terms = (sampled.swapaxes(-1, -2) @ self.transform).real / scale
        terms = np.take_along_axis(terms, errors.argmin(axis=1)[:, None, None, None], 3)[:, :, :, 0]
        terms = np.where(abs(terms) > errors.min(axis=1)[:, None, None], terms, 0)
        return np.moveaxis(terms, (1, 2), (3, 4))
