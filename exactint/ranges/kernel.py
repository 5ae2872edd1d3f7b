"""The exact minimum of a multi-affine integer polynomial on [-1, 1]^N, for N up to 64.

A multi-affine function has its minimum at a vertex, so the search is branch and bound over the ends of the
variables, and its steps are those of a sign tree. A node is bounded by its constant term less its spread,
the total size of its other terms. A variable is monotone, and is fixed with no branch, if its linear
coefficient outweighs all the other terms that hold it.

Terms are bit masks with int64 coefficients, cut by `shift` bits so that their sizes sum to under 2^61.
Setting a variable to ±1 only adds and subtracts coefficients, so nothing overflows, and every sum of them
stays within `error` (one unit for each term) of its true value. A node that this error leaves in doubt is
searched again by the same code on Python integers.
"""

import math
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np
from flint import fmpz_mpoly_ctx

from ..checker.algebra.polynomials import Poly
from ..checker.rules.signs.sign_trees import TAYLOR, Ends, Fix, SignStep
from ..model.budget import Budget
from ..search.floats import Array

MAX_VARIABLES = 64  # the bits of a mask
KEPT_BITS = 60  # of the total size of the terms; twice that total, as the test for monotony takes it, fits an int64
FEW_TERMS = 100  # up to here, one product with the masks' bits is quicker than sums by byte
FEW_DOUBTS = 8  # so many exact searches are cheap, and are finished even after the effort is spent
_SIGNS = (-1) ** np.arange(MAX_VARIABLES + 1, dtype=np.int64)
_BITS = (np.arange(256) >> np.arange(8)[:, None] & 1).astype(np.int64)  # bit b of each byte value
Branch = list["SignStep | Branch"]  # a sign tree whose subtrees are filled in out of order


@dataclass
class Minimum:
    """`tree` proves poly >= lower. `vertex` attains `value`, where one was met below the goal."""

    lower: int
    tree: list[SignStep]
    value: int | None
    vertex: dict[int, int]


class _Face(NamedTuple):
    """A face of the cube, as masks: the variables that are set, and those of them that are at -1."""

    fixed: int
    lows: int


class _Doubt(NamedTuple):
    bound: int
    face: _Face
    branch: Branch


def _assign(masks: Array, terms: Array, face: _Face) -> tuple[Array, Array]:
    """The polynomial on a face, with like terms merged."""
    if face.lows:
        terms = terms * _SIGNS.take(np.bitwise_count(masks & face.lows))
    masks = masks & (face.fixed ^ (2**MAX_VARIABLES - 1))
    order = masks.argsort(kind="stable")  # it merges the sorted runs that clearing bits leaves
    masks = masks.take(order)
    starts = np.empty(len(masks), bool)
    starts[0] = True
    np.not_equal(masks[1:], masks[:-1], out=starts[1:])
    first = starts.nonzero()[0]
    return masks.take(first), np.add.reduceat(terms.take(order), first)


def _packed(poly: Poly, axes: list[int]) -> tuple[list[int], list[int]]:
    """Masks in falling order, and their coefficients. Putting x^(2^bit) for each variable makes FLINT do the work."""
    context = fmpz_mpoly_ctx.get(("mask", 1), "lex")
    powers = {axis: context.gen(0) ** (1 << bit) for bit, axis in enumerate(axes)}
    images = (powers.get(axis, context.constant(1)) for axis in range(poly.context().nvars()))
    packed = poly.compose(*images, ctx=context)
    return list(map(int, chain.from_iterable(packed.monoms()))), list(map(int, packed.coeffs()))


class Kernel:
    """One polynomial, packed once for any number of searches. Bit b of a mask is the variable axes[b]."""

    def __init__(self, poly: Poly) -> None:
        degrees = poly.degrees()
        self.axes = [axis for axis, degree in enumerate(degrees) if degree > 0][::-1]
        assert len(self.axes) <= MAX_VARIABLES and max(degrees) <= 1
        masks, terms = _packed(poly, self.axes)
        self.constant = terms.pop() if masks and masks[-1] == 0 else 0
        # Sorted, with a constant term of 0 first. The true constant is kept apart, so it costs no bits.
        self.masks = np.array([*masks[: len(terms)], 0][::-1], "<u8")
        self.exact = np.array([*terms, 0][::-1], object)
        self.shift = max(0, sum(map(abs, terms)).bit_length() - KEPT_BITS)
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
        return linear, np.inner(by_byte, _BITS).ravel()[: len(self.axes)]

    def at_vertex(self, lows: int) -> int:
        """The exact value, less the constant."""
        odd = np.bitwise_count(self.masks & np.uint64(lows)) & 1 > 0
        return int(self.exact[~odd].sum() - self.exact[odd].sum())

    def minimise(self, sign: int, budget: Budget, goal: int | None = None, effort: float = math.inf) -> Minimum:
        """The minimum of sign * poly. With a goal, stop at a proof of it or at the first vertex below."""
        offset, tree = sign * self.constant, Branch()
        search = _Search(self, sign, budget, effort, None if goal is None else goal - offset)
        search.resolve(search.descend(self.masks, sign * self.cut, _Face(0, 0), tree, exact=False))
        lower = min(search.open if search.best is None else [*search.open, search.best])
        if search.found is None or search.best is None:
            return Minimum(lower + offset, _flatten(tree), None, {})
        vertex = {axis: -1 if search.found >> bit & 1 else 1 for bit, axis in enumerate(self.axes)}
        return Minimum(lower + offset, _flatten(tree), search.best + offset, vertex)


class _Search:
    def __init__(self, kernel: Kernel, sign: int, budget: Budget, effort: float, goal: int | None) -> None:
        self.kernel, self.sign, self.budget, self.effort, self.goal = kernel, sign, budget, effort, goal
        self.best = goal  # an exact value that is attained, or the goal
        self.found: int | None = None  # the variables at -1 in the vertex that attains it
        self.open: list[int] = []  # exact lower bounds on the nodes left unfinished

    @property
    def stopped(self) -> bool:
        return self.effort <= 0 or not self.budget.left or (self.goal is not None and self.found is not None)

    def leave_open(self, bound: int, branch: Branch) -> None:
        self.open.append(bound)
        branch.append(TAYLOR)

    def reach(self, value: int, lows: int, branch: Branch) -> None:
        branch.append(TAYLOR)
        if self.best is None or value < self.best:
            self.best, self.found = value, lows

    def resolve(self, doubts: list[_Doubt]) -> None:
        """Search the nodes in doubt exactly, lowest first."""
        kernel = self.kernel
        for bound, face, branch in sorted(doubts, key=lambda doubt: doubt.bound):
            if self.best is not None and bound >= self.best:
                branch.append(TAYLOR)
            elif self.stopped and self.found is not None and len(doubts) > FEW_DOUBTS:
                self.leave_open(bound, branch)
            elif face.fixed.bit_count() == len(kernel.axes):
                self.reach(self.sign * kernel.at_vertex(face.lows), face.lows, branch)
            else:
                masks, terms = _assign(kernel.masks, kernel.exact, face)
                self.descend(masks, terms * self.sign, face, branch, exact=True)

    def descend(self, masks: Array, terms: Array, face: _Face, tree: Branch, exact: bool) -> list[_Doubt]:
        """Depth first, appending to `tree`. Returns the nodes in doubt, each with its empty branch."""
        shift, error = (0, 0) if exact else (self.kernel.shift, self.kernel.error)
        ceiling = self.best  # a node bounded by this needs no further search
        doubts, stack = [], [(masks, terms, face, _Face(0, 0), tree)]
        while stack:
            masks, terms, face, step, branch = stack.pop()
            if step.fixed:
                masks, terms = _assign(masks, terms, step)
                face = _Face(face.fixed | step.fixed, face.lows | step.lows)
            mean, sizes = int(terms[0]), np.abs(terms)
            spread = int(np.add.reduce(sizes)) - abs(mean)
            bound = (mean - spread - error) << shift
            self.effort -= 1
            if ceiling is not None and bound >= ceiling:
                branch.append(TAYLOR)
            elif spread == 0 and not error:
                self.reach(bound, face.lows, branch)
                ceiling = self.best
            elif error and (spread <= 2 * error or (ceiling is not None and bound + (3 * error << shift) >= ceiling)):
                # The error alone may make up the spread, or keep the bound below the ceiling.
                doubts.append(_Doubt(bound, face, branch))
                above = (mean + error + 1) << shift  # the node's minimum cannot exceed its mean
                if ceiling is None or above < ceiling:
                    ceiling = above
                    if self.goal is not None:  # a vertex below the goal is at hand
                        self.effort = 0
            elif ceiling is not None and self.stopped and (mean + error) << shift >= ceiling:
                self.leave_open(bound, branch)
            else:
                if exact or face.fixed:
                    linear, totals = self.kernel.survey(masks, terms, sizes)
                else:
                    linear, totals = self.kernel.at_root[0] * self.sign, self.kernel.at_root[1]
                for step, part in self._branch(linear.tolist(), totals.tolist(), error, branch):
                    stack.append((masks, terms, face, step, part))
        return doubts

    def _branch(self, slopes: list[int], totals: list[int], error: int, branch: Branch) -> list[tuple[_Face, Branch]]:
        """Fix the monotone variables, or else try both ends of the weightiest. The likelier child comes last."""
        axes = self.kernel.axes
        if bits := [b for b, total in enumerate(totals) if total and 2 * abs(slopes[b]) - total >= error]:
            fixed, at_low, lows, highs = 0, 0, [], []
            for b in bits:
                fixed |= 1 << b
                if slopes[b] > 0:
                    at_low |= 1 << b
                    lows.append(axes[b])
                else:
                    highs.append(axes[b])
            branch.append(Fix(lows, highs))
            return [(_Face(fixed, at_low), branch)]
        bit = totals.index(max(totals))
        low, high = (_Face(1 << bit, 1 << bit), Branch()), (_Face(1 << bit, 0), Branch())
        branch += [Ends(axes[bit]), low[1], high[1]]
        return [high, low] if slopes[bit] > 0 else [low, high]


def _flatten(nested: Branch) -> list[SignStep]:
    tree, stack = [], nested[::-1]
    while stack:
        node = stack.pop()
        if isinstance(node, list):
            stack += node[::-1]
        else:
            tree.append(node)
    return tree
