"""Points of the cube [-1, 1]^N: seeded samples to start a search from, and the exact members near what it finds."""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
from flint import fmpq

from ..arithmetic.numbers import exact, shortest, simplest
from ..checker.algebra.numbers import Span
from ..checker.problem.family import Family
from .floats import Array

ON_FACES = 0.7  # the share of a mixed sample's variables that are at an end
AT_END = 1e-13  # within rounding of ±1
LONG_END = 100  # bits: a longer end is the enclosure of an irrational one
# (digits, choice): decimals and fractions in turn, as a failure may sit at 0.3 or at 1/3 alone.
ROUNDINGS = ((2, shortest), (3, simplest), (4, shortest), (6, simplest), (8, shortest), (14, shortest))
Scored = tuple[float, Array]


def samples(moving: Array, count: int) -> tuple[Array, Array]:
    """Seeded points of the cube in the variables that move: `count` vertices or all, and as many other points."""
    size, random = int(moving.sum()), np.random.default_rng(0)
    signs = np.array(list(product((-1, 1), repeat=size))) if 2**size <= count else random.choice((-1, 1), (count, size))
    inside = random.uniform(-1, 1, (count // 2, size))
    mixed = np.where(random.random(inside.shape) < ON_FACES, np.sign(inside), random.uniform(-1, 1, inside.shape))
    drawn = np.zeros((len(signs) + 2 * len(inside), len(moving)))
    drawn[:, moving > 0] = np.vstack([signs, inside, mixed])
    return drawn[: len(signs)], drawn[len(signs) :]


def roundings(family: Family, point: Array) -> Iterator[list[fmpq]]:
    """Members near a point of [-1, 1]^N, those with the simplest numbers first. Ends stay ends."""
    seen = []
    for digits, choose in ROUNDINGS:
        member = [_near(u, span, digits, choose) for u, span in zip(point, family.inner, strict=True)]
        if member not in seen:
            seen.append(member)
            yield member


def _near(u: float, span: Span, digits: int, choose: Callable[[fmpq, fmpq], fmpq]) -> fmpq:
    lo, hi = span
    if lo >= hi:
        return lo
    x = lo + (hi - lo) * exact((float(np.clip(u, -1, 1)) + 1) / 2)
    reach = (min(hi - lo, abs(x)) if lo * hi > 0 else hi - lo) / 10**digits  # in a range over decades, of its own size
    if abs(u) >= 1 - AT_END and x.height_bits() < LONG_END:
        return hi if u > 0 else lo
    return choose(max(lo, x - reach), min(hi, x + reach))
