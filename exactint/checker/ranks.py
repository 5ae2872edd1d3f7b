"""Rules for the rank of the controllability matrix, the observability matrix, or A itself."""

import math
from collections.abc import Callable, Iterable
from functools import reduce
from itertools import combinations, islice
from operator import add
from typing import Any

from flint import arb_mat, fmpq, fmpq_mat

from .affine import Affine, affine_rows
from .expansion import Expansion
from .family import Family, Rows
from .limits import Clock, Exhausted, need
from .members import Member
from .numbers import Box, index, precise, rational
from .polynomials import Poly
from .signs import Tree, cells, check_nonzero

MAX_MINORS = 500


def _transpose(rows: Rows) -> Rows:
    return [list(column) for column in zip(*rows, strict=True)]


def _dot(row: Iterable[Any], column: Iterable[Any], clock: Clock | None) -> Any:
    if clock:
        clock.tick()
    return reduce(add, (a * b for a, b in zip(row, column, strict=True)))


def columns(
    family: Family, kind: str, convert: Callable[[Rows], Rows], count: int | None = None, clock: Clock | None = None
) -> Rows:
    """The first `count` columns of the matrix whose rank is in question, in the arithmetic of `convert`."""
    key = {"controllable": "B", "observable": "C", "regular": "A"}[kind]
    need(key in family.matrices, f"there is no {key}; add it to ask whether the plant is {kind}")
    A, first = convert(family.matrices["A"]), convert(family.matrices[key])
    A, found = (_transpose(A), first) if key == "C" else (A, _transpose(first))
    width = len(found)
    with precise():
        while key != "A" and len(found) < min(width * family.order, count or width * family.order):
            found.append([_dot(row, found[-width], clock) for row in A])
    return found


def minor(raw: Expansion, kind: str, chosen: Iterable[int]) -> Poly:
    """The numerator of the minor on the chosen columns."""
    chosen = [index(j, 10**6) for j in chosen]
    need(len(chosen) == raw.family.order, "a minor has the wrong size")
    found = columns(raw.family, kind, raw.matrix, max(chosen) + 1, raw.clock)
    return raw.determinant([found[j] for j in chosen]).top


def common_factor(raw: Expansion, kind: str) -> Poly:
    """The greatest common divisor of all the minors."""
    width = len(columns(raw.family, kind, lambda rows: [[fmpq(0)] * len(row) for row in rows]))
    subsets = list(islice(combinations(range(width), raw.family.order), MAX_MINORS + 1))
    if len(subsets) > MAX_MINORS:
        raise Exhausted("the matrix has too many minors")
    return reduce(Poly.gcd, (minor(raw, kind, subset) for subset in subsets))


def residual(family: Family, kind: str, box: Box, chosen: list[int], inverse: Rows, clock: Clock) -> list[list[Affine]]:
    """I - Z Y on a box, where Y has the chosen columns and Z is `inverse`."""
    found = columns(family, kind, lambda rows: affine_rows(rows, box), max(chosen) + 1, clock)
    negated = [[Affine(-z, {}) for z in row] for row in inverse]
    return [
        [_dot(row, found[j], clock) + Affine(fmpq(i == k), {}) for k, j in enumerate(chosen)]
        for i, row in enumerate(negated)
    ]


def contracts(rows: list[list[Affine]]) -> bool:
    """Whether the matrix of largest sizes has a spectral radius below 1."""
    n = len(rows)
    gaps = fmpq_mat([[int(i == j) - abs(e.centre) - e.radius for j, e in enumerate(r)] for i, r in enumerate(rows)])
    return gaps.det() != 0 and min(gaps.solve(fmpq_mat(n, 1, [1] * n)).entries()) > 0


def check_full_rank(family: Family, kind: str, tree: Tree, clock: Clock) -> None:
    for box, (rule, chosen, given) in cells(family.box, tree, clock):
        if rule == "minor":
            raw = Expansion(family, box, clock, centred=False)
            check_nonzero(raw, minor(raw, kind, chosen), given)
        else:
            need(rule == "inverse" and len(chosen) == len(given) == family.order, "a cell has an unknown rule")
            inverse = [[rational(z) for z in row] for row in given]
            rows = residual(family, kind, box, [index(j, 10**6) for j in chosen], inverse, clock)
            need(contracts(rows), "the inverse does not hold on the whole cell")


def changes_sign(first: Member, second: Member, kind: str) -> bool:
    """Whether the matrix is square, and its determinant is positive at one member and negative at the other."""
    with precise(1024):
        matrices = [columns(member.family, kind, member.rows) for member in (first, second)]
        return len(matrices[0]) == first.family.order and math.prod(arb_mat(m).det() for m in matrices) < 0


def loses_rank(member: Member, kind: str, clock: Clock) -> bool:
    """Whether the rank is short at a member, whatever the values of its irrational constants."""
    family = member.family
    found: Any = columns(family, kind, member.rows, clock=clock)
    if all(isinstance(entry, fmpq) for column in found for entry in column):
        return bool(fmpq_mat(found).rank() < family.order)
    fixed = family.constants
    box = [family.box[i] if i in fixed else (x, x) for i, x in enumerate(member.point)]
    return common_factor(Expansion(family, box, clock, centred=False), kind).is_zero()
