"""The rows a . x <= b of a linear program."""

from collections.abc import Sequence

from flint import fmpq

from ..checker.algebra.numbers import ONE, ZERO

Row = tuple[dict[int, fmpq], fmpq]


def dot(row: dict[int, fmpq], x: Sequence[fmpq]) -> fmpq:
    return sum((a * x[j] for j, a in row.items()), ZERO)


def size_rows(first: int, sizes: int, count: int) -> list[Row]:
    """Rows which keep `count` variables from `sizes` on at or above the sizes of those from `first` on."""
    return [({first + j: sign, sizes + j: -ONE}, ZERO) for j in range(count) for sign in (ONE, -ONE)]
