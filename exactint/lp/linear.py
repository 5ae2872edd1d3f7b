"""Exact solution of a sparse square system: cheap pivots by hand, and the dense core by FLINT."""

from flint import fmpq, fmpq_mat

CHEAP = 100  # the fill-in that a pivot may cause; past it, FLINT's dense solver is quicker than Python


def solve_sparse(given: list[dict[int, fmpq]], right: list[fmpq]) -> list[fmpq]:
    """The x with given[i] . x = right[i]. Raises ZeroDivisionError if the system is singular."""
    rows, right, n = {i: dict(row) for i, row in enumerate(given)}, list(right), len(given)
    holders: dict[int, set[int]] = {j: set() for j in range(n)}
    for i, row in rows.items():
        for j in row:
            holders[j].add(i)
    pivots = []
    for j in sorted(holders, key=lambda j: len(holders[j])) * 2 if n > 60 else ():
        i = min(holders.get(j, ()), key=lambda i: (len(rows[i]), i), default=-1)
        if i < 0 or (len(rows[i]) - 1) * (len(holders[j]) - 1) > CHEAP:
            continue
        pivot = rows.pop(i)
        for k in pivot:
            holders[k].discard(i)
        for other in holders.pop(j):
            ratio = rows[other].pop(j) / pivot[j]
            right[other] -= ratio * right[i]
            for k in pivot.keys() - {j}:
                rows[other][k] = rows[other].get(k, 0) - ratio * pivot[k]
                holders[k].add(other)
                if rows[other][k] == 0:
                    del rows[other][k]
                    holders[k].discard(other)
        pivots.append((j, pivot, right[i]))
    x, place, core = [fmpq(0)] * n, {j: k for k, j in enumerate(holders)}, fmpq_mat(len(rows), len(rows))
    for i, row in enumerate(rows.values()):
        for j, a in row.items():
            core[i, place[j]] = a
    if rows:
        for j, value in zip(place, core.solve(fmpq_mat(len(rows), 1, [right[i] for i in rows])).entries(), strict=True):
            x[j] = value
    for j, pivot, value in reversed(pivots):
        x[j] = (value - sum(a * x[k] for k, a in pivot.items() if k != j)) / pivot[j]
    return x
