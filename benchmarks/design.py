"""How often each method ends with a proved gain, on seeded plants that must meet decay = 0.2."""

import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import exactint as xi

from .common import seconds, table, timed

DECAY, LIMIT = 0.2, 15
PAPERS = ("smagina-brewer", "patre-deore", "khlebalin-inclusion", "khlebalin-contraction", "pastravanu-matcovschi")
METHODS = ("auto", *PAPERS, "place", "lqr")

TOLERANCES: list[float] = []  # of the gains that `auto` has proved


def plants() -> Iterator[tuple[int, int, np.ndarray, np.ndarray]]:
    """Normal entries of two decimals; A is scaled by 1/sqrt(n), and keeps about four entries in a row."""
    draw = np.random.default_rng(2024)
    for n in (2, 3, 4, 6, 8, 10):
        for percent in (1, 5, 10, 20):
            for m in (1, 2, 3):
                kept = (draw.random((n, n)) < 4 / n) | np.eye(n, k=1, dtype=bool)
                yield (
                    n,
                    percent,
                    np.round(draw.normal(size=(n, n)) * kept / np.sqrt(min(n, 4)), 2),
                    np.round(draw.normal(size=(n, min(m, n))), 2),
                )


def proves(method: str, plant: xi.Plant, A: np.ndarray, B: np.ndarray) -> bool:
    import control

    n, m = B.shape
    if method == "pastravanu-matcovschi":  # a box that shrinks at this rate implies the decay
        return xi.design(plant, box={"rate": -1.01 * DECAY}, method=method, time_limit=LIMIT).proved
    if method not in ("place", "lqr"):
        found = xi.design(plant, decay=DECAY, method=method, time_limit=LIMIT)
        TOLERANCES.extend([float(found.details.get("tolerance", 0))] * (method == "auto" and found.proved))
        return found.proved
    for speed in (0.5, 1, 2):  # three tries each, as an engineer would tune
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                K = (
                    control.place(A, B, -speed * np.linspace(1, 2, n))
                    if method == "place"
                    else control.lqr(A + speed / 2 * np.eye(n), B, np.eye(n), np.eye(m))[0]
                )
        except (ValueError, np.linalg.LinAlgError):
            continue
        if xi.verify(plant, [[f"{-k:.6g}" for k in row] for row in K], decay=DECAY, time_limit=LIMIT / 3).proved:
            return True
    return False


def run(docs: Path) -> str:
    wins, cases, times, lost = Counter(), Counter(), [], 0
    for n, percent, A, B in plants():
        plant = xi.Plant(A, B).with_percent(percent)
        outcomes = {
            method: timed(lambda method=method, plant=plant, A=A, B=B: proves(method, plant, A, B))
            for method in METHODS
        }
        solved = [method for method, (_, proved) in outcomes.items() if proved]
        print(f"  n = {n}, m = {B.shape[1]}, ±{percent} %, auto {outcomes['auto'][0]:.1f} s:", *solved, flush=True)
        for group in (f"{n} states", f"±{percent} %", "all"):
            cases[group] += 1
            wins.update((group, method) for method in solved)
        lost += bool(solved) and "auto" not in solved
        times += [outcomes["auto"][0]] * ("auto" in solved)
    groups = sorted(cases, key=lambda group: (group == "all", "%" in group))
    rows = [[group, cases[group], *(wins[group, method] for method in METHODS)] for group in groups]
    summary = f"`auto` misses {lost} of the cases that another method solves"
    summary += f". Its proved designs take {seconds(np.median(times))} in the median, {seconds(max(times))} at most."
    summary += f" The median tolerance proved on their gains is {np.median(TOLERANCES):.0%}."
    return f"{table(['Plants', 'Cases', *METHODS], rows)}\n\n{summary}"
