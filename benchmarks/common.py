"""Timing, seeded plants and Markdown tables."""

import random
import resource
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

import exactint as xi


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The median time of some runs, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return float(np.median(times)), result


def seconds(value: float) -> str:
    return f"{value * 1000:.3g} ms" if value < 0.9995 else f"{value:.3g} s"


def table(header: list[str], rows: Iterable[Iterable[Any]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def _with_memory(work: Callable[..., Any], *given: Any) -> tuple[Any, float]:
    """On Linux, `ru_maxrss` would include the peak of the parent process."""
    result = work(*given)
    if (status := Path("/proc/self/status")).exists():
        return result, int(status.read_text().partition("VmHWM:")[2].split()[0]) / 2**20
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**30


def alone(work: Callable[..., Any], *given: Any) -> tuple[Any, float]:
    """A result from a process of its own, and that process's peak memory in GB."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_with_memory, work, *given).result()


def dense(n: int, columns: int | None = None, seed: int = 1) -> list[list[Fraction]]:
    """Entries of two decimals, from 1 to 10 in size."""
    draw = random.Random(seed)
    return [
        [Fraction(draw.choice((-1, 1)) * draw.randint(100, 999), 100) for _ in range(columns or n)] for _ in range(n)
    ]


def dense_plant(n: int, percent: float, seed: int = 1) -> xi.Plant:
    return xi.Plant({"center": dense(n, seed=seed), "percent": percent})


def stable_plant(n: int, percent: Any = 1, seed: int = 1) -> xi.Plant:
    """A dense matrix, shifted so that its rightmost pole is near -3."""
    centre = dense(n, seed=seed)
    shift = round(np.linalg.eigvals(np.array(centre, float)).real.max() + 3)
    return xi.Plant(
        {
            "center": [[a - shift * (i == j) for j, a in enumerate(row)] for i, row in enumerate(centre)],
            "percent": percent,
        }
    )
