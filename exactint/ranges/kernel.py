"""The exact minimum of a multi-affine integer polynomial on [-1, 1]^N, for N up to 64.

Terms are bit masks with int64 coefficients, cut so that their sizes sum to under 2^61. Setting a
variable to ±1 only adds and subtracts coefficients, so nothing overflows, and every sum of them
stays within `error` (one unit for each term) of its true value. A node that this error leaves in
doubt is searched again by the same code on Python integers.
"""

from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from flint import fmpz_mpoly_ctx
from numpy.typing import NDArray

from ..checker.polynomials import Poly
from ..checker.signs import Tree
from ..model.budget import Budget

MAX_VARIABLES = 64
FEW_TERMS = 100  # up to here, one product with the masks' bits is quicker than sums by byte
Array = NDArray[Any]
_SIGNS = (-1) ** np.arange(MAX_VARIABLES + 1, dtype=np.int64)
_BITS = (np.arange(256) >> np.arange(8)[:, None] & 1).astype(np.int64)


@dataclass
class Minimum:
    """`tree` proves poly >= lower. `vertex` attains `value`, where one was met below the goal."""

    lower: int
    tree: Tree
    value: int | None
    vertex: dict[int, int]


def _assign(masks: Array, terms: Array, lows: int, fixed: int) -> tuple[Array, Array]:
    """Set the variables in `fixed` to 1, or to -1 if they are in `lows`, and merge like terms."""
    if lows:
        terms = terms * _SIGNS.take(np.bitwise_count(masks & lows).astype(np.intp))
    masks = masks & (fixed ^ (2**64 - 1))
    order = masks.argsort(kind="stable")  # it merges the sorted runs that clearing bits leaves
    masks = masks.take(order)
    starts = np.empty(len(masks), bool)
    starts[0] = True
    np.not_equal(masks[1:], masks[:-1], out=starts[1:])
    first = starts.nonzero()[0]
    return masks.take(first), np.add.reduceat(terms.take(order), first)


class Kernel:
    """One polynomial, packed once for any number of searches."""

    def __init__(self, poly: Poly) -> None:
        degrees = poly.degrees()
        self.axes = [axis for axis, degree in enumerate(degrees) if degree > 0]
        assert len(self.axes) <= MAX_VARIABLES and max(degrees) <= 1
        context = fmpz_mpoly_ctx.get(("mask", 1), "lex")
        powers = {axis: context.gen(0) ** (1 << bit) for bit, axis in enumerate(reversed(self.axes))}
        packed = poly.compose(*(powers.get(axis, context.constant(1)) for axis in range(len(degrees))), ctx=context)
        masks, terms = list(map(int, chain.from_iterable(packed.monoms()))), list(map(int, packed.coeffs()))
        self.constant = terms.pop() if masks and masks[-1] == 0 else 0
        self.axes.reverse()
        # Sorted, with a constant term of 0 first. The true constant is kept apart, so it costs no bits.
        self.masks = np.array([*masks[: len(terms)], 0][::-1], "<u8")
        self.exact = np.array([*terms, 0][::-1], object)
        self.shift = max(0, sum(map(abs, terms)).bit_length() - 60)
        self.cut = (self.exact >> self.shift).astype(np.int64)
        self.error = len(terms) if self.shift else 0
        self.singles = np.uint64(1) << np.arange(len(self.axes), dtype=np.uint64)
        self.at_root = self.survey(self.masks, self.cut, np.abs(self.cut))

    def survey(self, masks: Array, terms: Array, sizes: Array) -> tuple[Array, Array]:
        """For each variable, its linear coefficient and the total size of the terms that hold it."""
        places = masks.searchsorted(self.singles)
        linear = terms.take(places, mode="clip")
        linear[masks.take(places, mode="clip") != self.singles] = 0
        if len(masks) <= FEW_TERMS:
            return linear, sizes @ (masks[:, None] & self.singles).astype(bool)
        by_byte, octets = np.zeros(((len(self.axes) + 7) // 8, 256), terms.dtype), masks.view(np.uint8)
        for k, sums in enumerate(by_byte):
            np.add.at(sums, octets[k::8].astype(np.intp), sizes)
        return linear, np.einsum("bv,iv->bi", by_byte, _BITS).ravel()[: len(self.axes)]

    def minimise(self, sign: int, budget: Budget, goal: int | None = None, effort: float = np.inf) -> Minimum:
        """The minimum of sign * poly. With a goal, stop at a proof of it or at the first vertex below."""
        search = _Search(self, budget, effort, None if goal is None else goal - sign * self.constant)
        tree: list[Any] = []
        doubts = search.descend(self.masks, sign * self.cut, 0, 0, tree, sign)
        for bound, lows, fixed, branch in sorted(doubts, key=lambda doubt: doubt[0]):
            if search.best is not None and bound >= search.best:
                branch.append(["taylor"])
            elif search.stopped and search.found is not None and len(doubts) > 8:
                search.leave_open(bound, branch)
            elif fixed + 1 == 1 << len(self.axes):
                odd = np.bitwise_count(self.masks & np.uint64(lows)) & 1 > 0
                search.reach(sign * int(self.exact[~odd].sum() - self.exact[odd].sum()), lows, branch)
            else:
                masks, terms = _assign(self.masks, self.exact, lows, fixed)
                search.descend(masks, terms * sign, lows, fixed, branch)
        offset, found = sign * self.constant, search.found
        lower = min(search.open + ([] if search.best is None else [search.best]))
        vertex = {} if found is None else {axis: 1 - 2 * (found >> bit & 1) for bit, axis in enumerate(self.axes)}
        value = None if found is None or search.best is None else search.best + offset
        return Minimum(lower + offset, _flatten(tree), value, vertex)


class _Search:
    def __init__(self, kernel: Kernel, budget: Budget, effort: float, goal: int | None) -> None:
        self.kernel, self.budget, self.effort, self.goal = kernel, budget, effort, goal
        self.best = goal  # an exact value that is attained, or the goal
        self.found: int | None = None  # the variables at -1 in the vertex that attains it
        self.open: list[int] = []  # exact lower bounds on the nodes left unfinished

    @property
    def stopped(self) -> bool:
        return self.effort <= 0 or not self.budget.left or (self.goal is not None and self.found is not None)

    def leave_open(self, bound: int, branch: list[Any]) -> None:
        self.open.append(bound)
        branch.append(["taylor"])

    def reach(self, value: int, lows: int, branch: list[Any]) -> None:
        branch.append(["taylor"])
        if self.best is None or value < self.best:
            self.best, self.found = value, lows

    def descend(
        self, masks: Array, terms: Array, lows: int, fixed: int, tree: list[Any], root_sign: int = 0
    ) -> list[tuple[int, int, int, list[Any]]]:
        """Depth first, appending to `tree`. Returns the nodes in doubt, each with its empty branch."""
        kernel, axes = self.kernel, self.kernel.axes
        shift, error = (kernel.shift, kernel.error) if root_sign else (0, 0)
        ceiling = self.best  # a node bounded by this needs no further search
        doubts, stack = [], [(masks, terms, lows, fixed, 0, 0, tree)]
        while stack:
            masks, terms, lows, fixed, new_lows, new, branch = stack.pop()
            if new:
                masks, terms = _assign(masks, terms, new_lows, new)
                lows, fixed = lows | new_lows, fixed | new
            constant, sizes = int(terms[0]), np.abs(terms)
            spread = int(np.add.reduce(sizes)) - abs(constant)
            bound = constant - spread - error << shift
            self.effort -= 1
            if ceiling is not None and bound >= ceiling:
                branch.append(["taylor"])
            elif spread == 0 and not error:
                self.reach(bound, lows, branch)
                ceiling = self.best
            elif error and (spread <= 2 * error or (ceiling is not None and bound + (3 * error << shift) >= ceiling)):
                doubts.append((bound, lows, fixed, branch))
                above = constant + error + 1 << shift  # the node's mean, which its minimum cannot exceed
                if ceiling is None or above < ceiling:
                    ceiling = above
                    if self.goal is not None:  # a vertex below the goal is at hand
                        self.effort = 0
            elif ceiling is not None and self.stopped and constant + error << shift >= ceiling:
                self.leave_open(bound, branch)
            else:
                cached = root_sign and not fixed
                linear, totals = kernel.at_root if cached else kernel.survey(masks, terms, sizes)
                linear = linear * root_sign if cached else linear
                slopes = linear.tolist()
                if bits := [
                    b for b, total in enumerate(totals.tolist()) if total and 2 * abs(slopes[b]) - total >= error
                ]:
                    down = [bit for bit in bits if slopes[bit] > 0]
                    branch.append(["fix", [axes[b] for b in down], [axes[b] for b in bits if slopes[b] < 0]])
                    stack.append(
                        (masks, terms, lows, fixed, sum(1 << b for b in down), sum(1 << b for b in bits), branch)
                    )
                else:
                    bit, below, beyond = int(totals.argmax()), list[Any](), list[Any]()
                    branch += [["ends", axes[bit]], (below,), (beyond,)]
                    children = [
                        (masks, terms, lows, fixed, low, 1 << bit, part)
                        for low, part in ((1 << bit, below), (0, beyond))
                    ]
                    stack += children[::-1] if slopes[bit] > 0 else children
        return doubts


def _flatten(nested: list[Any]) -> Tree:
    tree, stack = [], nested[::-1]
    while stack:
        node = stack.pop()
        if isinstance(node, tuple):
            stack += node[0][::-1]
        else:
            tree.append(node)
    return tree
