"""A family's poles in floats, and their derivatives by the entries of its matrix or its polynomial."""

import numpy as np

from ...checker.problem.family import Family
from ...errors import InputError
from ..floats import TINY, Array, Sampler

LOST_LEAD = 1e-30  # stands for a leading coefficient of 0, and sends a root far out
LARGEST_ENTRY = 1e150  # its square is still a float
Modes = tuple[Array, Array, Array]


class Poles:
    """The poles of a family in floats, at points u where [-1, 1]^N is the family's box."""

    def __init__(self, family: Family, loop: Sampler | None = None) -> None:
        """`loop` stands in for the family's own matrix, where a design tries a gain in floats."""
        self.family, self.sampler = family, loop or Sampler(family.spectral, family.box)
        self.moving = np.zeros(self.sampler.size)
        self.moving[slice(None) if loop else family.active] = 1
        self.moving[list(family.constants)] = 0

    def matrices(self, points: Array) -> Array:
        """The loop's matrix, or the polynomial's companion matrix, at each point."""
        found = self.sampler(points)
        if not self.family.order:
            raise InputError("polynomial: a constant has no poles; give at least two coefficients")
        if self.family.is_polynomial:
            n, rows = self.family.order, found[:, 0]
            found = np.tile(np.eye(n, k=-1), (len(points), 1, 1))
            found[:, 0] = -rows[:, 1:] / np.where(rows[:, :1] == 0, LOST_LEAD, rows[:, :1])
        return np.asarray(np.clip(np.nan_to_num(found), -LARGEST_ENTRY, LARGEST_ENTRY))

    def at(self, values: Array) -> Array:
        """The poles of the members with these rows of values."""
        return np.asarray(
            np.linalg.eigvals(self.matrices((values - self.sampler.middle) / (self.sampler.radius + TINY))) + 0j
        )

    def modes(self, point: Array) -> Modes:
        """The poles at one point, and for each a column and a row. Their product is its derivative by each entry."""
        poles, right = np.linalg.eig(self.matrices(point[None])[0])
        poles = poles.astype(complex)
        if self.family.is_polynomial:
            row = self.sampler(point[None])[0, 0]
            slopes = -np.vander(poles, len(row)) / (np.polyval(np.polyder(row), poles)[:, None] + TINY)
            return poles, np.ones((len(poles), 1)), slopes
        try:
            left = np.linalg.inv(right)
        except np.linalg.LinAlgError:
            left = np.linalg.pinv(right)
        return poles, left, right.T
