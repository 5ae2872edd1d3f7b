"""MATLAB's arithmetic on matrices and polynomials, whose entries are terms."""

from collections.abc import Callable
from functools import cache, reduce

from ...checker.limits import MAX_DIMENSION
from ...errors import InputError
from ..variables import Cure, Unread
from .terms import ONE, ZERO, Term, add, conjugate, negative, number, over, parts, power, times

MAX_PRODUCTS = 200_000  # of entries, in one product of matrices
MAX_CHARACTERS = 2_000_000  # of one matrix
MAX_MINORS = 10  # rows of a determinant, which is expanded into up to 2^n minors

Matrix = list[list[Term]]
Polynomial = list[Term]  # from the highest power down


def shape(a: Matrix) -> tuple[int, int]:
    return len(a), len(a[0]) if a else 0


def only(a: Matrix) -> Term:
    if shape(a) != (1, 1):
        raise InputError("a matrix stands where one number is needed")
    return a[0][0]


def built(rows: int, columns: int, entry: Callable[[int, int], Term]) -> Matrix:
    if max(rows, columns) > MAX_DIMENSION + 1:
        raise InputError(f"a dimension is above {MAX_DIMENSION}")
    found: Matrix = []
    size = 0
    for i in range(rows if columns > 0 else 0):
        found.append([])
        for j in range(columns):
            found[-1].append(term := entry(i, j))
            if (size := size + len(term.plain) + len(term.named)) > MAX_CHARACTERS:
                raise InputError("the entries grow too long")
    return found


def mapped(change: Callable[[Term], Term], a: Matrix) -> Matrix:
    return built(*shape(a), lambda i, j: change(a[i][j]))


def transposed(a: Matrix) -> Matrix:
    return [list(column) for column in zip(*a, strict=True)]


def entrywise(operation: Callable[[Term, Term], Term], a: Matrix, b: Matrix) -> Matrix:
    """A single row or column is repeated to fit, as in MATLAB."""
    sizes = list(zip(shape(a), shape(b), strict=True))
    if not (a and b) or any(m != n and 1 not in (m, n) for m, n in sizes):
        raise Unread("the sizes of two matrices do not agree", Cure.SIZES)
    rows, columns = map(max, sizes)
    return built(rows, columns, lambda i, j: operation(*(x[i % len(x)][j % len(x[0])] for x in (a, b))))


def product(a: Matrix, b: Matrix) -> Matrix:
    if (1, 1) in (shape(a), shape(b)):
        return entrywise(times, a, b)
    (rows, inner), (due, columns) = shape(a), shape(b)
    if inner != due:
        raise Unread("the sizes of two matrices do not agree", Cure.SIZES)
    if rows * inner * columns > MAX_PRODUCTS:
        raise InputError("a product of matrices is too large")
    return built(rows, columns, lambda i, j: reduce(add, (times(a[i][k], b[k][j]) for k in range(inner))))


def stacked(blocks: list[Matrix]) -> Matrix:
    """One above the other."""
    rows = [row for block in blocks for row in block]
    if len({len(row) for row in rows}) > 1:
        raise Unread("the rows of a matrix differ in length", Cure.SIZES)
    return built(*shape(rows), lambda i, j: rows[i][j])


def side_by_side(blocks: list[Matrix]) -> Matrix:
    return transposed(stacked([transposed(block) for block in blocks]))


def flat(a: Matrix) -> list[Term]:
    if min(shape(a)) != 1:
        raise InputError("a matrix stands where a vector is needed")
    return [term for row in a for term in row]


def identity(n: int) -> Matrix:
    return built(n, n, lambda i, j: ONE if i == j else ZERO)


def convolved(a: Polynomial, b: Polynomial) -> Polynomial:
    def entry(_: int, k: int) -> Term:
        return reduce(add, (times(a[i], b[k - i]) for i in range(len(a)) if 0 <= k - i < len(b)))

    return built(1, len(a) + len(b) - 1, entry)[0]


def padded(a: Polynomial, length: int) -> Polynomial:
    return [ZERO] * (length - len(a)) + a


def in_powers(coefficients: Polynomial, x: Term) -> Term:
    powers = [ONE, x, *(power(x, number(k)) for k in range(2, len(coefficients)))]
    return reduce(add, map(times, coefficients, powers[len(coefficients) - 1 :: -1]))


def real_factors(roots: list[Term]) -> list[Polynomial]:
    """One of the first degree for each real root, and one of the second for each conjugate pair."""
    factors, waiting = [], list(roots)
    while waiting:
        root = waiting.pop(0)
        real, imaginary = parts(root)
        if root.is_system:
            raise InputError("a system stands where a root is needed")
        if imaginary == ZERO:
            factors.append([ONE, negative(root)])
            continue
        twin = next((other for other in waiting if conjugate(root) == other or conjugate(other) == root), None)
        if twin is None:
            raise Unread("a complex root has no conjugate that is written alike", Cure.REAL)
        waiting.remove(twin)
        factors.append([ONE, negative(add(real, real)), add(times(real, real), times(imaginary, imaginary))])
    return factors


def pencil_determinant(rows: list[list[Polynomial]]) -> Polynomial:
    """Of a square matrix of polynomials, by minors, which divides by nothing that could vanish."""
    if len(rows) > MAX_MINORS:
        raise InputError(f"it needs a determinant with more than {MAX_MINORS} rows")

    @cache
    def minor(columns: tuple[int, ...]) -> Polynomial:
        found = [ZERO] if columns else [ONE]
        for k, j in enumerate(columns):
            if set(entry := rows[-len(columns)][j]) != {ZERO}:
                term = convolved(entry, minor(columns[:k] + columns[k + 1 :]))
                term, length = list(map(negative, term)) if k % 2 else term, max(len(term), len(found))
                found = list(map(add, padded(found, length), padded(term, length)))
        return found

    return minor(tuple(range(len(rows))))


def order_of(a: Matrix) -> int:
    if not a or len(a) != len(a[0]):
        raise InputError("a matrix that is not square stands where a square one is needed")
    return len(a)


def resolvent_pencil(a: Matrix) -> list[list[Polynomial]]:
    """sI - A."""
    n = order_of(a)
    return [[[ONE] * (i == j) + [negative(a[i][j])] for j in range(n)] for i in range(n)]


def _determinant(a: Matrix) -> Term:
    return pencil_determinant([[[entry] for entry in row] for row in a])[0]


def inverse(a: Matrix) -> Matrix:
    n, determinant = order_of(a), _determinant(a)

    def entry(i: int, j: int) -> Term:
        minor = _determinant([row[:i] + row[i + 1 :] for row in a[:j] + a[j + 1 :]])
        return minor if minor == ZERO != determinant else over(negative(minor) if (i + j) % 2 else minor, determinant)

    return built(n, n, entry)
