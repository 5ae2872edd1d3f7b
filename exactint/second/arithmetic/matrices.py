"""Matrices as lists of rows, and polynomials in one variable as lists of coefficients, over any arithmetic.

An entry that is false is exactly 0, and is skipped.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol, TypeVar

from ..outcomes import GaveUp, require, tick
from .reals import COMPLEX_ONE, COMPLEX_ZERO, ONE, ZERO, Complex, Real, magnitude, reciprocal, rounded, total


class Ring(Protocol):
    def __add__(self, other: Any, /) -> Any: ...
    def __mul__(self, other: Any, /) -> Any: ...
    def __neg__(self) -> Any: ...


T = TypeVar("T", bound=Ring)
X = TypeVar("X")
Y = TypeVar("Y")
Rows = Sequence[Sequence[X]]
MOST_MINORS = 3000


class TooManyMinors(GaveUp):
    pass


def each(function: Callable[[X], Y], matrix: Rows[X]) -> list[list[Y]]:
    return [[function(entry) for entry in row] for row in matrix]


def transpose(matrix: Rows[X]) -> list[list[X]]:
    return [list(column) for column in zip(*matrix, strict=True)]


def adjoint(matrix: Rows[Complex]) -> list[list[Complex]]:
    return each(Complex.conjugate, transpose(matrix))


def diagonal(entry: X, zero: X, n: int) -> list[list[X]]:
    return [[entry if i == j else zero for j in range(n)] for i in range(n)]


def beside(*matrices: Rows[X]) -> list[list[X]]:
    return [[entry for row in rows for entry in row] for rows in zip(*matrices, strict=True)]


def add(left: Rows[T], right: Rows[T]) -> list[list[T]]:
    return [[a + b for a, b in zip(x, y, strict=True)] for x, y in zip(left, right, strict=True)]


def sparse_sum(a: dict[X, T], b: dict[X, T]) -> dict[X, T]:
    """Entry by entry, where a missing entry is 0."""
    return a | b | {key: a[key] + b[key] for key in a.keys() & b.keys()}


def negated(matrix: Rows[T]) -> list[list[T]]:
    return [[-entry for entry in row] for row in matrix]


def subtract(left: Rows[T], right: Rows[T]) -> list[list[T]]:
    return add(left, negated(right))


def scaled(factor: T, matrix: Rows[T]) -> list[list[T]]:
    return [[factor * entry if entry else entry for entry in row] for row in matrix]


def dot(left: Iterable[T], right: Iterable[T], zero: T) -> T:
    result = zero
    for a, b in zip(left, right, strict=True):
        if a and b:
            result = a * b if result is zero else result + a * b
    return result


def multiply(left: Rows[T], right: Rows[T], zero: T) -> list[list[T]]:
    tick()
    columns = transpose(right)
    return [[dot(row, column, zero) for column in columns] for row in left]


def convolve(p: Sequence[T], q: Sequence[T], zero: T) -> list[T]:
    """The product of two polynomials."""
    result = [zero] * (len(p) + len(q) - 1)
    for i, a in enumerate(p):
        for j, b in enumerate(q):
            if a and b:
                result[i + j] = a * b if result[i + j] is zero else result[i + j] + a * b
    return result


def mixed_powers(a: Sequence[T], b: Sequence[T], n: int, zero: T, one: T) -> list[list[T]]:
    """The polynomials aᵏ·bⁿ⁻ᵏ for k = 0 … n."""
    of_a, of_b = [[one]], [[one]]
    for _ in range(n):
        of_a.append(convolve(of_a[-1], a, zero))
        of_b.append(convolve(of_b[-1], b, zero))
    return [convolve(of_a[k], of_b[n - k], zero) for k in range(n + 1)]


def horner(coefficients: Iterable[T], x: T, zero: T) -> T:
    """The value of a polynomial that is given from the highest power down."""
    result = zero
    for coefficient in coefficients:
        result = result * x + coefficient
    return result


def characteristic(matrix: Rows[T], zero: T, one: T, last: int | None = None) -> list[T]:
    """The coefficients of det(sI − matrix), highest power first, by Berkowitz's method, which does not divide.

    With `last`, only those up to that index.
    """
    result, last = [one], len(matrix) if last is None else last
    for k, row in enumerate(matrix):
        corner = [above[:k] for above in matrix[:k]]
        column = [above[k] for above in matrix[:k]]
        series = [one, -row[k]]
        for step in range(min(k, last - 1)):
            tick()
            if step:
                column = [dot(line, column, zero) for line in corner]
            series.append(-dot(row[:k], column, zero))
        series, result = (p + [zero] * (k + 2 - len(p)) for p in (series, result))
        result = [dot(series[: j + 1], result[j::-1], zero) for j in range(min(k + 1, last) + 1)]
    return result


def expand(matrix: Rows[T], zero: T, one: T) -> T:
    """The determinant, expanded by rows from the top. A set of columns is the bits of an integer."""
    minors = {0: one}
    for i, row in enumerate(matrix):
        # A minor that leaves out a column with nothing below this row leads nowhere.
        spent = sum(1 << j for j in range(len(row)) if not any(later[j] for later in matrix[i + 1 :]))
        steps = [(old, j) for j, entry in enumerate(row) if entry for old in minors if not old >> j & 1]
        steps = [(old, j) for old, j in steps if (old | 1 << j) & spent == spent]
        if len({old | 1 << j for old, j in steps}) > MOST_MINORS:
            raise TooManyMinors("a determinant needs too many minors")
        larger: dict[int, T] = {}
        for old, j in steps:
            tick()
            term = minors[old] * (-row[j] if (old >> j).bit_count() % 2 else row[j])
            new = old | 1 << j
            larger[new] = larger[new] + term if new in larger else term
        minors = {columns: minor for columns, minor in larger.items() if minor}
    return minors.get((1 << len(matrix)) - 1, zero)


def _eliminate(
    matrix: Rows[T], right: Rows[T], one: T, weight: Callable[[T], int], inverted: Callable[[T], T]
) -> tuple[list[list[T]], T]:
    n, determinant = len(matrix), one
    rows = beside(matrix, right)
    for k in range(n):
        tick()
        weights = [weight(row[k]) for row in rows[k:]]
        best = k + weights.index(max(weights))
        rows[k], rows[best] = rows[best], rows[k]
        require(rows[k][k], "a matrix is singular")
        determinant = determinant * (rows[k][k] if best == k else -rows[k][k])
        factor = inverted(rows[k][k])
        tail = {j: rows[k][j] * factor for j in range(k + 1, len(rows[k])) if rows[k][j]}
        for j, entry in tail.items():
            rows[k][j] = entry
        for row in rows[:k] + rows[k + 1 :]:
            if row[k]:
                multiple = -row[k]
                for j, entry in tail.items():
                    row[j] = row[j] + multiple * entry
    return [row[n:] for row in rows], determinant


def solve(matrix: Rows[Real], right: Rows[Real]) -> tuple[list[list[Real]], Real]:
    """matrix⁻¹·right and the determinant. The matrix must be certainly regular."""
    return _eliminate(matrix, right, ONE, magnitude, reciprocal)


def inverse(matrix: Rows[Real]) -> tuple[list[list[Real]], Real]:
    return solve(matrix, diagonal(ONE, ZERO, len(matrix)))


def solve_complex(matrix: Rows[Complex], right: Rows[Complex]) -> tuple[list[list[Complex]], Complex]:
    def weight(z: Complex) -> int:
        return max(magnitude(z.re), magnitude(z.im))

    return _eliminate(each(Complex.rounded, matrix), right, COMPLEX_ONE, weight, lambda z: COMPLEX_ONE / z)


def inverse_complex(matrix: Rows[Complex]) -> tuple[list[list[Complex]], Complex]:
    return solve_complex(matrix, diagonal(COMPLEX_ONE, COMPLEX_ZERO, len(matrix)))


def first_doubtful_pivot(hermitian: Rows[Complex]) -> Real | None:
    """The first pivot of the elimination that is not certainly positive. With none, the matrix is positive definite."""
    rows = [list(row) for row in hermitian]
    for k, row in enumerate(rows):
        tick()
        if not row[k].re > 0:
            return row[k].re
        for i in range(k + 1, len(rows)):
            if row[i]:
                multiple = row[i].conjugate().times(reciprocal(row[k].re))
                for j in range(i, len(rows)):
                    rows[i][j] = rows[i][j] - multiple * row[j]
    return None


def is_positive_definite(hermitian: Rows[Complex]) -> bool:
    return first_doubtful_pivot(hermitian) is None


def contracting(sizes: Rows[Real]) -> tuple[list[list[Real]], Real]:
    """(I − sizes)⁻¹ and its determinant. Its row sums must be positive: then the spectral radius is below 1."""
    result, determinant = inverse(each(rounded, subtract(diagonal(ONE, ZERO, len(sizes)), sizes)))
    require(all(total(row) > 0 for row in result), "the uncertain part of a matrix is not shown to be small")
    return result, reciprocal(determinant)
