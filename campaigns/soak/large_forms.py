"""Families with many intervals or many states."""

from fractions import Fraction
from functools import partial
from random import Random

from .forms import Form, around, short
from .reading import Problem


def _narrow(rng: Random, count: int, most: float) -> dict[str, list[str]]:
    return {f"p{k}": around(rng, "1", most) for k in range(count)}


def _full_matrix(rng: Random, n: int) -> list[list[str]]:
    return [[short(rng, -3, -1.5) if i == j else short(rng, -0.7, 0.7) for j in range(n)] for i in range(n)]


def many_entries(rng: Random, orders: tuple[int, ...] = (4, 5, 6, 7), counts: tuple[int, ...] = (8, 12, 16)) -> Problem:
    """Independent intervals in a full matrix, or in one that is block triangular."""
    n = rng.choice(orders)
    A, split = _full_matrix(rng, n), rng.choice((0, 0, n // 2))
    places = [(i, j) for i in range(n) for j in range(n) if not j < split <= i]
    A = [[x if (i, j) in places else "0" for j, x in enumerate(row)] for i, row in enumerate(A)]
    for i, j in rng.sample(places, min(len(places), rng.choice(counts))):
        A[i][j] = around(rng, A[i][j], 0.15)
    return {"A": A}


def many_shared(rng: Random) -> Problem:
    """A matrix that is too large to expand, and whose entries share some parameters."""
    A, parameters = _full_matrix(rng, 8), _narrow(rng, 4, 0.3)
    for row in A:
        places = rng.sample(range(len(row)), 7)
        for j, name in zip(places, parameters, strict=False):
            row[j] += f" + ({short(rng, -1, 1)})*({name} - 1)^{rng.choice((1, 2))}"
        for j in places[len(parameters) :]:
            row[j] = around(rng, row[j], 0.03)
    return {"A": A, "parameters": parameters}


def structure(rng: Random, n: int, counts: tuple[int, ...], power: int = 1, symmetric: bool = False) -> Problem:
    """A chain of masses, springs and dampers. A force on the first that follows the last spoils the symmetry."""
    count = rng.choice(counts)
    places = rng.sample(range(3 * n), min(count, 3 * n))
    spans = [(0.8, 1.3)] * n + [(2, 4)] * n + [(0.8, 1.6)] * n
    values = [
        short(rng, *span) + (f"*p{places.index(k)}^{power}" if k in places else "") for k, span in enumerate(spans)
    ]
    masses, springs, dampers = values[:n], [*values[n : 2 * n], "0"], [*values[2 * n :], "0"]

    def forces(links: list[str], i: int) -> list[str]:
        row = {i - 1: links[i], i: f"-{links[i]} - {links[i + 1]}", i + 1: links[i + 1]}
        return [f"({row[j]})/({masses[i]})" if j in row else "0" for j in range(n)]

    A = [["1" if j == n + i else "0" for j in range(2 * n)] for i in range(n)]
    A += [forces(springs, i) + forces(dampers, i) for i in range(n)]
    if not symmetric:
        A[n][n - 1] = f"-{short(rng, 0.1, 0.6)}/({masses[0]})"
    return {"A": A, "parameters": _narrow(rng, len(places), 0.08 if power == 1 else 0.03)}


def many_states(rng: Random) -> Problem:
    """Modes that are well apart, with one input and one output that reach some of them only weakly."""
    n = rng.choice((4, 7, 7))
    A = [[str(-1 - i) if i == j else rng.choice(("0", "0", short(rng, -0.2, 0.2))) for j in range(n)] for i in range(n)]
    B, C = [[short(rng, 0.3, 1.2)] for _ in range(n)], [[short(rng, 0.3, 1.2) for _ in range(n)]]
    entries = [(row, j) for row in (*A, *B, *C) for j, x in enumerate(row) if Fraction(x)]
    for row, j in rng.sample(entries, min(len(entries), rng.choice((8, 12, 16)))):
        row[j] = around(rng, row[j], 0.08)
    return {"A": A, "B": B, "C": C}


def chain(rng: Random) -> Problem:
    """Each state drives the next, and is held back by it. One link may pass through 0 as the intervals grow."""
    n = rng.choice((7, 8))
    A = [[short(rng, 0.2, 1.5) if abs(i - j) == 1 else "0" for j in range(n)] for i in range(n)]
    for k in range(n):
        A[k][k] = short(rng, -3, -1)
    entries = [(row, j) for row in A for j, x in enumerate(row) if x != "0"]
    for row, j in rng.sample(entries, rng.choice((8, 12))):
        row[j] = around(rng, row[j], 0.2)
    ends = [["1"], *[["0"]] * (n - 1)], [[*["0"] * (n - 1), "1"]]
    return {"A": A, "B": ends[0], "C": ends[1]}


def long_polynomial(rng: Random) -> Problem:
    """Coefficients near those of a power of s + 1, each an interval or a product of parameters."""
    degree, row = rng.randint(7, 10), [1]
    for _ in range(degree):
        row = [a + b for a, b in zip([0, *row], [*row, 0], strict=True)]
    if rng.random() < 0.5:
        return {"polynomial": [[str(c * Fraction(x)) for x in around(rng, "1", 0.08)] for c in row]}
    count = rng.choice((8, 12, 16))
    products = [f"{c}*p{2 * k % count}*p{(2 * k + 1) % count}" for k, c in enumerate(row)]
    return {"polynomial": products, "parameters": _narrow(rng, count, 0.04)}


FORMS: dict[str, Form] = {
    "many_entries": many_entries,
    "dense": partial(many_entries, orders=(9,), counts=(16,)),
    "all_entries": partial(many_entries, orders=(8,), counts=(50,)),
    "many_shared": many_shared,
    "structure": partial(structure, n=5, counts=(3, 4)),
    "cubic_structure": partial(structure, n=5, counts=(4,), power=3),
    "symmetric_structure": partial(structure, n=4, counts=(8, 12), symmetric=True),
    "chain": chain,
    "many_states": many_states,
    "long_polynomial": long_polynomial,
}
