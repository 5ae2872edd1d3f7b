"""Matrices of independent intervals."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import TypeVar, overload

from flint import arb

from ..errors import InputError, reading
from .inputs import IntervalLike, MatrixLike
from .interval import Interval
from .tables import matrix

Value = TypeVar("Value")


@dataclass(frozen=True, init=False, repr=False, slots=True)
class IntervalMatrix:
    """A matrix of independent intervals.

    `@` is the natural interval product: each entry is exact, but their coupling is lost.

    Parameters
    ----------
    rows
        Rows, a MATLAB-style string, an array, or a table of lower and upper or of center and radius.
    """

    rows: tuple[tuple[Interval, ...], ...]
    __array_ufunc__ = None  # so that NumPy leaves `array @ matrix` to this class

    def __init__(self, rows: MatrixLike) -> None:
        found = []
        for i, row in enumerate(matrix(rows, "matrix"), 1):
            with reading(f"row {i}"):
                found.append(tuple(map(Interval, row)))
        object.__setattr__(self, "rows", tuple(found))

    @staticmethod
    def _of(rows: Iterable[Iterable[Interval | None]]) -> IntervalMatrix:
        new = object.__new__(IntervalMatrix)
        object.__setattr__(new, "rows", tuple(map(tuple, rows)))
        return new

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return len(self.rows), len(self.rows[0])

    @property
    def T(self) -> IntervalMatrix:
        """The transpose."""
        return self._of(zip(*self.rows, strict=True))

    def tolist(self) -> list[list[Interval]]:
        """The rows, as lists of `Interval`."""
        return self._each(lambda entry: entry)

    @overload
    def __getitem__(self, place: int) -> tuple[Interval, ...]: ...
    @overload
    def __getitem__(self, place: tuple[int, int]) -> Interval: ...
    def __getitem__(self, place: int | tuple[int, int]) -> tuple[Interval, ...] | Interval:
        return self.rows[place[0]][place[1]] if isinstance(place, tuple) else self.rows[place]

    def __iter__(self) -> Iterator[tuple[Interval, ...]]:
        return iter(self.rows)

    def _each(self, function: Callable[[Interval], Value]) -> list[list[Value]]:
        return [[function(entry) for entry in row] for row in self.rows]

    def _paired(self, function: Callable[[Interval, Interval], Value], given: MatrixLike) -> list[list[Value]]:
        other = given if isinstance(given, IntervalMatrix) else IntervalMatrix(given)
        if other.shape != self.shape:
            raise InputError(f"the shapes {self.shape} and {other.shape} differ; make them equal")
        return [list(map(function, a, b)) for a, b in zip(self.rows, other.rows, strict=True)]

    @property
    def lo(self) -> list[list[Fraction]]:
        """The lower ends, by rows."""
        return self._each(lambda entry: entry.lo)

    @property
    def hi(self) -> list[list[Fraction]]:
        """The upper ends, by rows."""
        return self._each(lambda entry: entry.hi)

    @property
    def midpoint(self) -> list[list[Fraction | arb]]:
        """The centres, by rows."""
        return self._each(lambda entry: entry.midpoint)

    @property
    def width(self) -> list[list[Fraction | arb]]:
        """The widths, by rows."""
        return self._each(lambda entry: entry.width)

    @property
    def radius(self) -> list[list[Fraction | arb]]:
        """Half the widths, by rows."""
        return self._each(lambda entry: entry.radius)

    def __add__(self, other: MatrixLike) -> IntervalMatrix:
        return self._of(self._paired(operator.add, other))

    def __sub__(self, other: MatrixLike) -> IntervalMatrix:
        return self._of(self._paired(operator.sub, other))

    def __rsub__(self, other: MatrixLike) -> IntervalMatrix:
        return IntervalMatrix(other) - self

    def __neg__(self) -> IntervalMatrix:
        return self._of(self._each(operator.neg))

    def __mul__(self, factor: IntervalLike) -> IntervalMatrix:
        """Every entry times one number or interval."""
        scale = Interval(factor)
        return self._of(self._each(lambda entry: entry * scale))

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, divisor: IntervalLike) -> IntervalMatrix:
        return self * Interval(divisor) ** -1

    def __matmul__(self, given: MatrixLike) -> IntervalMatrix:
        other = given if isinstance(given, IntervalMatrix) else IntervalMatrix(matrix(given, "matrix", column=True))
        if self.shape[1] != other.shape[0]:
            raise InputError(f"the shapes {self.shape} and {other.shape} cannot be multiplied; match them")
        columns = other.T.rows
        return self._of([reduce(operator.add, map(operator.mul, row, column)) for column in columns] for row in self)

    def __rmatmul__(self, given: MatrixLike) -> IntervalMatrix:
        return IntervalMatrix(given) @ self

    def __pow__(self, power: int) -> IntervalMatrix:
        """An enclosure of the members' powers, by repeated products."""
        n = self.shape[0]
        if self.shape != (n, n) or not isinstance(power, int) or not 0 <= power <= 1000:
            raise InputError("a power needs a square matrix and a whole exponent from 0 to 1000")
        identity = IntervalMatrix([[int(i == j) for j in range(n)] for i in range(n)])
        return reduce(operator.matmul, [self] * power, identity)

    def endpoint_minus(self, other: MatrixLike) -> IntervalMatrix:
        """The papers' subtraction, end from end, in each entry.

        Parameters
        ----------
        other
            A matrix of the same shape, in any form that `IntervalMatrix` takes.
        """
        return self._of(self._paired(Interval.endpoint_minus, other))

    def hull(self, other: MatrixLike) -> IntervalMatrix:
        """The least interval matrix that holds both.

        Parameters
        ----------
        other
            A matrix of the same shape, in any form that `IntervalMatrix` takes.
        """
        return self._of(self._paired(Interval.hull, other))

    def intersection(self, other: MatrixLike) -> IntervalMatrix | None:
        """The common part, or None if some entry has none.

        Parameters
        ----------
        other
            A matrix of the same shape, in any form that `IntervalMatrix` takes.
        """
        return self._of(self._paired(Interval.intersection, other)) if self.overlaps(other) else None

    def is_subset(self, other: MatrixLike) -> bool:
        """Whether every entry lies in the other's.

        Parameters
        ----------
        other
            A matrix of the same shape, in any form that `IntervalMatrix` takes.
        """
        return all(map(all, self._paired(Interval.is_subset, other)))

    def is_interior(self, other: MatrixLike) -> bool:
        """Whether every entry lies in the other's, and touches neither end.

        Parameters
        ----------
        other
            A matrix of the same shape, in any form that `IntervalMatrix` takes.
        """
        return all(map(all, self._paired(Interval.is_interior, other)))

    def contains(self, other: MatrixLike) -> bool:
        """Whether every entry holds the other's.

        Parameters
        ----------
        other
            A matrix of the same shape, in any form that `IntervalMatrix` takes.
        """
        return all(map(all, self._paired(Interval.contains, other)))

    __contains__ = contains

    def overlaps(self, other: MatrixLike) -> bool:
        """Whether some matrix lies in both.

        Parameters
        ----------
        other
            A matrix of the same shape, in any form that `IntervalMatrix` takes.
        """
        return all(map(all, self._paired(Interval.overlaps, other)))

    def is_disjoint(self, other: MatrixLike) -> bool:
        """Whether no matrix lies in both.

        Parameters
        ----------
        other
            A matrix of the same shape, in any form that `IntervalMatrix` takes.
        """
        return not self.overlaps(other)

    def __repr__(self) -> str:
        return f"IntervalMatrix({self._each(Interval.as_entry)})"

    def __str__(self) -> str:
        return "[" + "; ".join(" ".join(row) for row in self._each(str)) + "]"
