"""The controllability matrix at one member: its rank, its lost modes, and the search for a member that has one."""

from contextlib import suppress

from flint import fmpq, fmpq_mat, nmod, nmod_mat

from ...arithmetic.numbers import exact, nearly, simplest
from ...checker.algebra.expressions import Rows, is_formula, leaves
from ...checker.algebra.numbers import ONE, ZERO, Point
from ...checker.enclosures.affine import Linearisation
from ...checker.problem.cells.controllability import columns
from ...checker.problem.family import Family
from ...checker.rules.ranks.hautus import hautus_pair
from ...lp.rows import Row
from ...lp.simplex import minimise
from ...model.budget import Budget
from ...search.floats import Array, Sampler, proposing
from ...search.points import roundings
from ...search.poles.modes import weak_modes

PRIME = 2**61 - 1


def krylov_at(family: Family, kind: str, point: Point, budget: Budget) -> fmpq_mat:
    """The matrix in question at a point, with irrational constants rounded."""
    found = columns(family, kind, lambda rows: [[nearly(e, point) for e in row] for row in rows], clock=budget)
    return fmpq_mat(found).transpose()


def pivots_at(family: Family, kind: str, point: Point, budget: Budget) -> list[int]:
    """The first independent columns. Full rank modulo a prime is full rank, and far cheaper to see."""

    def modular(rows: Rows) -> list[list[nmod]]:
        return [[nmod(x.p, PRIME) / nmod(x.q, PRIME) for x in (nearly(e, point) for e in row)] for row in rows]

    reduced: nmod_mat | fmpq_mat
    rank = 0
    with suppress(ZeroDivisionError):
        reduced, rank = nmod_mat(columns(family, kind, modular, clock=budget), PRIME).transpose().rref()
    if rank < family.order:
        reduced, rank = krylov_at(family, kind, point, budget).rref()
    return [next(j for j, entry in enumerate(row) if entry) for row in reduced.tolist()[:rank]]


def _kernel(matrix: fmpq_mat) -> list[list[fmpq]]:
    basis, count = matrix.numer_denom()[0].nullspace()
    return [list(row) for row in fmpq_mat(basis.transpose()).rref()[0].tolist()[:count]]


def hidden_subspace(family: Family, kind: str, point: list[fmpq], budget: Budget) -> list[list[fmpq]]:
    """A basis of the rows that annihilate the controllability matrix, or its dual, at a point."""
    full = len(pivots_at(family, kind, point, budget)) == family.order
    return [] if full else _kernel(krylov_at(family, kind, point, budget).transpose())


def losing_members(family: Family, kind: str, budget: Budget) -> list[list[fmpq]]:
    """Candidates for a member with a real mode s and a row w for which w [A - sI, B] = 0.

    Floats propose a point and a w. With w rounded, the condition is linear in s and in the entries, and a
    linear program makes it exact.
    """
    rows, found = hautus_pair(family, kind), []
    with proposing():
        for near, w in weak_modes(Sampler(rows, family.box), budget):
            for point in list(roundings(family, near))[::2]:
                found += _made_exact(family, rows, point, w, budget)
            if found:
                break
    return found


def _made_exact(family: Family, rows: Rows, point: list[fmpq], direction: Array, budget: Budget) -> list[list[fmpq]]:
    n, width = len(rows), len(rows[0])
    held = leaves(entry for row in rows for entry in row if is_formula(entry)) | family.constants
    box = [(x, x) if i in held else family.inner[i] for i, x in enumerate(point)]
    linear = Linearisation(rows, box)
    moving = {j for slope in linear.slopes.values() for _, j in slope}
    fixed = [[linear.centre[i][j] for i in range(n)] for j in range(n, width) if j not in moving]
    basis = _kernel(fmpq_mat(fixed or [[ZERO] * n]))  # reduced, so a row's weight is w at its pivot
    weights = [direction[next(i for i, x in enumerate(row) if x != 0)] for row in basis]
    for reach in (fmpq(1, 10**k) for k in (2, 4, 7)) if any(weights) else ():
        near = [exact(x / max(weights, key=abs)) for x in weights]
        w = (fmpq_mat([[simplest(x - reach, x + reach) for x in near]]) * fmpq_mat(basis)).entries()
        program: list[Row] = [({i: sign}, ONE) for i in range(len(box)) for sign in (ONE, -ONE)]
        for j in range(width):
            row = {
                v: sum((w[i] * a for (i, at), a in slope.items() if at == j), ZERO)
                for v, slope in linear.slopes.items()
            }
            row, value = (
                row | ({len(box): -w[j]} if j < n else {}),
                sum((w[i] * linear.centre[i][j] for i in range(n)), ZERO),
            )
            program += [(row, -value), ({v: -a for v, a in row.items()}, value)]
        if (solution := minimise({}, len(box) + 1, program, budget)).status == "optimal":
            return [[(lo + hi + (hi - lo) * t) / 2 for (lo, hi), t in zip(box, solution.point, strict=False)]]
    return []
