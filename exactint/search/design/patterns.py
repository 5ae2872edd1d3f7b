"""Places for the poles of the midpoint plant, from which a modal method builds its target."""

from collections.abc import Iterator

import numpy as np

from ...arithmetic.numbers import approximate
from ...checker.problem.regions import Discs, Region
from ..floats import Array, floats


def pole_patterns(regions: list[Region], n: int, speed: float) -> Iterator[Array]:
    """Sets of n poles, closed under conjugation, to start a search from. Some will lie outside."""
    fan = np.exp(1j * np.linspace(-1, 1, n) * np.array([[0.3], [0.8], [1.2]])) if n > 1 else np.ones((1, 1))
    shapes = [*fan, *(np.geomspace(1 / spread, spread, n) for spread in (1.2, 2, 5))]
    shift = min([0.0, *(approximate(region.apex) for region in regions if not isinstance(region, Discs))])
    for size in [*(speed * np.geomspace(0.1, 30, 8)), *(-shift * np.array([0.3, 1, 3]))]:
        yield from (shift - size * shape for shape in shapes if size > 0)
    for discs in (floats(region.discs) for region in regions if isinstance(region, Discs)):
        for start in range(min(len(discs), 6)):
            if len(poles := _dealt(np.roll(discs[discs[:, 1] >= 0], start, axis=0), n)) == n:
                yield np.array(poles)
        for x, _, r in discs[:4]:
            yield from (x + r * 0.3 * np.linspace(-1, 1, n) + r * off for off in (-0.5, 0.5))


def _dealt(upper: Array, n: int) -> list[complex]:
    """Up to n poles, dealt to the discs in turn: first at their centres, and then scattered beside them."""
    poles: list[complex] = []
    for turn in range(4 * n):
        x, y, r = upper[turn % len(upper)]
        pole = complex(x + 0.5 * r * np.sin(2.4 * turn) if turn >= len(upper) else x, y)
        pair = [pole] if y == 0 else [pole, pole.conjugate()]
        if len(poles) + len(pair) <= n:
            poles += pair
    return poles
