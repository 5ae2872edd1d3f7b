"""All coefficient ranges of dense interval matrices."""

import random
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from flint import fmpz_mat, fmpz_mpoly_ctx

import exactint as xi
from exactint.checker import Clock
from exactint.checker.algebra.polynomials import determinant

from .common import alone, dense, dense_plant, seconds, table, timed

SAMPLE = 20_000


def _integer_ends(n: int, percent: float) -> list[tuple[int, int]]:
    share = Fraction(str(percent)) / 100
    return [
        (int(a * (1 - share) * 100 * share.denominator), int(a * (1 + share) * 100 * share.denominator))
        for row in dense(n)
        for a in row
    ]


def at_every_vertex(n: int, percent: float) -> float:
    """FLINT's integer charpoly, with the matrix built for each vertex: timed on a sample, and extrapolated."""
    ends, draw = _integer_ends(n, percent), random.Random(0)
    vertices = [[draw.choice(pair) for pair in ends] for _ in range(SAMPLE)]
    return timed(lambda: [fmpz_mat(n, n, vertex).charpoly() for vertex in vertices], 3)[0] / SAMPLE * 2.0 ** (n * n)


def bare_expansion(n: int, percent: float) -> float:
    context, ends = fmpz_mpoly_ctx.get(("t", n * n + 1), "lex"), _integer_ends(n, percent)
    *t, s = context.gens()
    entries = [
        s * (k % (n + 1) == 0) - (lo + hi) // 2 - x * ((hi - lo) // 2)
        for k, (x, (lo, hi)) in enumerate(zip(t, ends, strict=True))
    ]
    return timed(lambda: determinant([entries[i * n : i * n + n] for i in range(n)], Clock(10**6)), 3 if n < 8 else 1)[
        0
    ]


class Ranged(NamedTuple):
    solve: float
    check: float
    exact: bool
    widest: float  # the greatest ratio of a range's width to the width that members are known to attain


def _ranged(n: int, percent: float, repeats: int, checking: bool) -> Ranged:
    plant = dense_plant(n, percent)
    xi.bounds(dense_plant(2, 1))
    took, found = timed(lambda: xi.bounds(plant), repeats)
    check, valid = timed(lambda: not checking or xi.check(found).valid)
    assert valid
    return Ranged(took, check, found.exact, max(float((r.hi - r.lo) / (r.inner[1] - r.inner[0])) for r in found[1:]))


def _cofactors(rows: list[list[Any]]) -> Any:
    terms = (
        [rows[0][j] * _cofactors([row[:j] + row[j + 1 :] for row in rows[1:]]) * (-1) ** j for j in range(len(rows))]
        if len(rows) > 1
        else rows[0]
    )
    return sum(terms[1:], terms[0])


def peers() -> str:
    import codac
    from mpmath import iv

    rows = []
    for n in (3, 4, 5):
        plant = dense_plant(n, 5)
        ends = [[[float(Fraction(x)) for x in entry] for entry in row] for row in plant.problem["A"]]
        took, ours = timed(lambda plant=plant: xi.det(plant), 5)
        fast, theirs = timed(
            lambda ends=ends: _cofactors([[codac.Interval(*entry) for entry in row] for row in ends]), 5
        )
        slow, third = timed(lambda ends=ends: iv.det(iv.matrix([[iv.mpf(entry) for entry in row] for row in ends])), 5)
        width = float(ours.hi - ours.lo)
        other = (
            f"{float(third.delta) / width:.1f} times as wide, {seconds(slow)}"
            if hasattr(third, "delta")
            else "no enclosure"
        )
        rows.append(
            [
                f"{n} x {n} at ±5 %",
                f"exact, {seconds(took)}",
                f"{theirs.diam() / width:.1f} times as wide, {seconds(fast)}",
                other,
            ]
        )
    return table(["Determinant", "exactint", "Cofactors on `codac.Interval`", "`mpmath.iv.det`"], rows)


def picture(path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((7, 4), layout="constrained")
    ax = figure.subplots()
    for percent, sizes in (
        (20, range(2, 7)),
        (5, range(2, 9)),
        (1, (2, 4, 6, 7, 8, 10, 12)),
        (0.1, (2, 4, 6, 7, 8, 10, 12, 14, 16)),
        (0.01, (4, 8, 12, 16, 20)),
    ):
        found = [(n, _ranged(n, percent, 1, checking=False)) for n in sizes]
        ax.plot(
            *zip(*((n, took) for n, (took, _, exact, _) in found if exact), strict=True),
            "o-",
            label=f"exactint, ±{percent} %",
        )
    ax.plot(
        range(2, 7),
        [at_every_vertex(n, 20) for n in range(2, 7)],
        "k--",
        label="charpoly at every vertex (extrapolated)",
    )
    ax.set(
        yscale="log",
        ylim=(3e-4, 1e3),
        xlabel="states",
        ylabel="seconds",
        title="Exact ranges of all coefficients, dense matrices",
    )
    ax.grid(alpha=0.25)
    ax.legend(loc="lower right")
    figure.savefig(path, dpi=110)


def run(docs: Path) -> str:
    plant = dense_plant(5, 20)  # in alternation with its baseline, as a shared machine's speed drifts
    pairs = [(timed(lambda: xi.bounds(plant), 15)[0], at_every_vertex(5, 20)) for _ in range(15)]
    (took, base), exact = sorted(pairs, key=lambda pair: pair[1] / pair[0])[len(pairs) // 2], xi.bounds(plant).exact
    check, words = timed(partial(xi.check, xi.bounds(plant)), 5)[0], "exact" if exact else "not exact"
    baseline = f"every vertex: {seconds(base)}, {base / took:,.0f} times as long"
    rows = [["5 x 5 at ±20 %", words, seconds(took), seconds(check), "", baseline]]
    for n, percent in ((6, 20), (7, 5), (8, 5), (10, 5), (12, 1), (12, 0.1), (30, 0.01)):
        found, memory = alone(_ranged, n, percent, 3 if n < 8 else 1, True)
        words = "exact" if found.exact else f"within {found.widest:.3f} times the attained width"
        if n <= 8:
            baseline = f"bare expansion: {seconds(bare_expansion(n, percent))}"
        else:
            baseline = f"every vertex: {at_every_vertex(n, percent):.0e} s"
        cells = [words, seconds(found.solve), seconds(found.check), f"{memory:.2f} GB", baseline]
        rows.append([f"{n} x {n} at ±{percent} %", *cells])
    picture(docs / "images" / "ranges.png")
    return table(["Dense matrix", "All ranges", "Solve", "Check", "Memory", "Baseline"], rows) + "\n\n" + peers()
