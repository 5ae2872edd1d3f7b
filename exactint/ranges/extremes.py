"""The greatest or least value of a rational function on [-1, 1]^N."""

import math
from dataclasses import dataclass

from flint import fmpq

from ..arithmetic.numbers import rounded
from ..checker import Exhausted
from ..checker.algebra.numbers import ONE, ZERO
from ..checker.algebra.polynomials import Ratio, at_centre, value_at
from ..checker.rules.signs.cells import beyond
from ..checker.rules.signs.sign_trees import TAYLOR, SignTree, taylor_bound
from ..model.budget import Budget
from ..search.optimizers.descent import polished
from .kernel import Kernel
from .signs import KERNEL_NODES, prove_sign, suits_kernel

_CORNER = {-1: -ONE, 0: ZERO, 1: ONE}
GAPS = [fmpq(1, 10**k) for k in (2, 4, 6, 9, 13)]  # of the function's spread
EXACT_EFFORT, GAP_EFFORT = 150, 4000  # nodes: a bound with no gap may have no finite proof, so it gets fewer
MOST_MISSES = 60  # points that pass the bound being tried
EXACT_MISSES = 8  # after so many, the best value met is no longer tried as the bound
VERTEX_MISSES = 4  # before so many, a vertex that passes the bound is taken with no descent in floats


@dataclass
class Extreme:
    """`tree` proves side * value <= side * bound everywhere, and `point` attains `reached`."""

    bound: fmpq
    tree: SignTree
    reached: fmpq
    point: list[fmpq]


class Function:
    """A quotient whose denominator is positive on the cube. Multi-affinity is detected, never assumed."""

    def __init__(self, ratio: Ratio) -> None:
        self.ratio, self.size = ratio, ratio.top.context().nvars()
        self.kernel = Kernel(ratio.top) if ratio.bottom.is_constant() and suits_kernel(ratio.top) else None

    def at(self, point: list[fmpq]) -> fmpq:
        return value_at(self.ratio.top, point) / value_at(self.ratio.bottom, point)

    def extreme(self, side: int, budget: Budget, effort: float = math.inf) -> Extreme:
        """The maximum if side is 1, and the minimum if it is -1; the best bracket if the budget ends."""
        if self.kernel is None:
            return self._by_subdivision(side, budget, effort)
        found, scale = (
            self.kernel.minimise(-side, budget, effort=KERNEL_NODES * effort),
            at_centre(self.ratio.bottom) * -side,
        )
        assert found.value is not None
        point = [_CORNER[found.vertex.get(axis, 0)] for axis in range(self.size)]
        return Extreme(fmpq(found.lower, scale), found.tree, fmpq(found.value, scale), point)

    def _by_subdivision(self, side: int, budget: Budget, effort: float) -> Extreme:
        """Try to prove the best value met, or failing that a bound near it. A point beyond replaces it."""
        top, bottom = self.ratio.top, self.ratio.bottom
        # Over bottom * bottom(0), this is the change from the centre.
        change = top * at_centre(bottom) - bottom * at_centre(top)
        spread = fmpq(-taylor_bound(change), at_centre(bottom) ** 2)
        proved: tuple[fmpq, SignTree] | None = None
        if bottom.is_constant():
            proved = self.at([ZERO] * self.size) + side * spread, [TAYLOR]
        point = [ONE if side * at_centre(change.derivative(axis)) > 0 else -ONE for axis in range(self.size)]
        reached, gaps, misses = self.at(point), [ZERO, *GAPS], 0
        while gaps and misses < MOST_MISSES and (budget.left or not proved):
            gap, step = gaps[0], gaps[0] * spread
            bound = reached if gap == 0 else rounded(reached + side * step, 24, 1 if side > 0 else -1)
            limit = min(effort, EXACT_EFFORT if gap == 0 else GAP_EFFORT)
            sign = prove_sign(beyond(self.ratio, side, bound), False, budget if proved else Budget(2), limit, point)
            if sign.point is not None:
                misses += 1
                starts = [sign.point] if all(abs(x) in (0, 1) for x in sign.point) and misses < VERTEX_MISSES else None
                point = max(starts or polished(top, bottom, side, sign.point), key=lambda p: side * self.at(p))
                reached = self.at(point)
                if gap != 0 and misses < EXACT_MISSES:
                    gaps = [ZERO, *gaps]
                elif gap == 0 and misses >= EXACT_MISSES:
                    gaps = gaps[1:]
            elif sign.tree is not None:
                if proved is None or side * bound <= side * proved[0]:
                    proved = bound, sign.tree
                gaps = gaps[1:] if gap != 0 else []
            elif gap == 0:
                gaps = gaps[1:]
            else:  # too hard: a far wider gap is tried only while there is no bound at all
                gaps = [] if proved or gap > 10**12 else [gap * 100]
        if proved is None:
            raise Exhausted("no bound was found for a quotient")
        return Extreme(*proved, reached, point)
