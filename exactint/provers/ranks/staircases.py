"""Full rank of a sparse plant, by following its states outward from the inputs."""

from contextlib import suppress

from ...checker import Exhausted
from ...checker.algebra.expressions import Rows
from ...checker.problem.cells.expansion import Expansion
from ...checker.problem.family import Family
from ...checker.rules.ranks.staircases import Pencil, Staircase, diagonal_blocks, rows_of
from ...checker.rules.signs.zeros import Nonzero
from ...model.budget import Budget
from ...ranges.zeros import Zeros, find_zero

MOST_OPEN = 4  # states that are reached and have no column yet: with more, a plant is no chain and its minors are long
MOST_VARIABLES = 12  # where a block holds s: the characteristic polynomial's terms may double with each
SIGN_EFFORT = 300  # nodes of one sign tree


def _matched(pattern: list[list[int]], column: int, owners: dict[int, int], seen: set[int]) -> bool:
    """Give a column a row of its own, and if need be give other columns other rows (Kuhn's augmenting path)."""
    for row in sorted(pattern[column], key=owners.__contains__):
        if row not in seen:
            seen.add(row)
            if row not in owners or _matched(pattern, owners[row], owners, seen):
                owners[row] = column
                return True
    return False


def _outward(pattern: list[list[int]], order: int) -> dict[int, int] | None:
    """A row for each of n columns. Of the inputs and the states reached, the next is one that reaches fewest more."""
    reached, owners = set[int](), dict[int, int]()
    waiting = list(range(order, len(pattern)))
    while len(owners) < order:
        if not waiting or len(reached) - len(owners) > MOST_OPEN:
            return None
        column = min(waiting, key=lambda j: sum(i not in reached for i in pattern[j]))
        waiting.remove(column)
        if _matched(pattern, column, owners, set()):
            waiting += [i for i in pattern[column] if i not in reached]
            reached.update(pattern[column])
    return {column: row for row, column in owners.items()}


def _groups(pair: Rows) -> list[list[int]] | None:
    """The columns of the finest diagonal blocks of one minor of [A - sI, B], or None if the plant is like no chain."""
    pattern = [rows_of(pair, j) for j in range(len(pair[0]))]
    if (row_of := _outward(pattern, len(pair))) is None:
        return None
    needs = {j: sum(1 << i for i in pattern[j]) for j in row_of}  # sets of rows, as bits
    for k, row in row_of.items():  # Warshall's closure
        needs = {j: rows | needs[k] if rows >> row & 1 else rows for j, rows in needs.items()}
    closures = sorted(dict.fromkeys(needs.values()), key=int.bit_count)
    return [[j for j in sorted(row_of) if needs[j] == rows] for rows in closures]


def by_staircase(family: Family, kind: str, budget: Budget) -> Staircase | Zeros:
    """A proof for the whole box, or else the zeros of one block's guardian. The rank may be lost there."""
    pencil, proofs = Pencil(Expansion(family, family.box, budget, centred=False), kind), list[Nonzero]()
    if (groups := _groups(pencil.pair)) is None:
        return Zeros()
    with suppress(Exhausted):
        for block in diagonal_blocks(pencil.pair, groups):
            if len(pencil.raw.free) > MOST_VARIABLES and not set(block[0]).isdisjoint(block[1]):
                return Zeros()
            zeros = find_zero(pencil.raw, pencil.guardian(block), budget, SIGN_EFFORT)
            if zeros.proof is None:
                return zeros
            proofs.append(zeros.proof)
        return Staircase(list(zip(groups, proofs, strict=True)))
    return Zeros()
