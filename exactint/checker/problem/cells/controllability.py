"""The matrices whose rank is asked for: [B, AB, ...], its dual for C, or A itself."""

from collections.abc import Callable, Iterable
from functools import reduce
from itertools import combinations, islice
from operator import add
from typing import cast

from ...algebra.expressions import Rows, Scalar, transposed
from ...algebra.numbers import ZERO, index, precise
from ...algebra.polynomials import Poly
from ...limits import Clock, Exhausted, need
from ..family import Family
from .expansion import Expansion

MAX_MINORS = 500
MAX_COLUMN = 10**6


def dot(row: Iterable[Scalar], column: Iterable[Scalar], clock: Clock | None) -> Scalar:
    if clock:
        clock.tick()
    return cast(Scalar, reduce(add, (a * b for a, b in zip(row, column, strict=True))))


def columns(
    family: Family,
    kind: str,
    convert: Callable[[Rows], list[list[Scalar]]],
    count: int | None = None,
    clock: Clock | None = None,
) -> list[list[Scalar]]:
    """The first `count` columns of the matrix whose rank is in question, in the arithmetic of `convert`."""
    key = {"controllable": "B", "observable": "C", "regular": "A"}[kind]
    need(key in family.matrices, f"there is no {key}; add it to ask whether the plant is {kind}")
    A, first = convert(family.matrices["A"]), convert(family.matrices[key])
    A, found = (transposed(A), first) if key == "C" else (A, transposed(first))
    width = len(found)
    with precise():
        while key != "A" and len(found) < min(width * family.order, count or width * family.order):
            found.append([dot(row, found[-width], clock) for row in A])
    return found


def minor(raw: Expansion, kind: str, chosen: Iterable[int]) -> Poly:
    """The numerator of the minor on the chosen columns."""
    chosen = [index(j, MAX_COLUMN) for j in chosen]
    need(len(chosen) == raw.family.order, "a minor has the wrong size")
    found = columns(raw.family, kind, raw.matrix, max(chosen) + 1, raw.clock)
    return raw.determinant([found[j] for j in chosen]).top


def common_factor(raw: Expansion, kind: str) -> Poly:
    """The greatest common divisor of all the minors."""
    width = len(columns(raw.family, kind, lambda rows: [[ZERO] * len(row) for row in rows]))
    subsets = list(islice(combinations(range(width), raw.family.order), MAX_MINORS + 1))
    if len(subsets) > MAX_MINORS:
        raise Exhausted("the matrix has too many minors")
    return reduce(Poly.gcd, (minor(raw, kind, subset) for subset in subsets))
