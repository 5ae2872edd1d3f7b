"""Poles that were asked for: a gain that places them at the midpoint, and how near a gain comes."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from flint import acb, fmpq, fmpq_mat, fmpq_poly

from ..algebra.roots import certified_roots
from ..algebra.symbolic import with_gain
from ..arithmetic.entries import exact_number
from ..arithmetic.numbers import fraction, nearly, rounded
from ..checker.problem.family import Family
from ..errors import InputError, reading
from ..model.nominal import midpoint
from .rank_one import RankOne
from .request import Request

WITHIN = Fraction(1, 100)  # of a pole's size: how far rounding may move it


def asked_polynomial(request: Request) -> list[fmpq] | None:
    """The monic polynomial of `poles` or `polynomial`, from the highest power down."""
    n = request.family.order
    if "poles" in request.options:
        if "polynomial" in request.options:
            raise InputError("design: both polynomial and poles are given; keep one")
        return _from_poles(request.options["poles"], n)
    if given := request.numbers("polynomial", n + 1):
        if given[0] == 0:
            raise InputError("design.polynomial: its leading coefficient is 0; begin with 1")
        return [c / given[0] for c in given]
    return None


def _from_poles(given: list[list[str]], n: int) -> list[fmpq]:
    with reading("design.poles"):
        poles = [(exact_number(re), exact_number(im)) for re, im in given]
        found = fmpq_poly([1])
        for re, im in set(poles):
            count = max(poles.count((re, im)), poles.count((re, -im)))  # a conjugate may be left out
            if im >= 0 or (re, -im) not in poles:
                found *= fmpq_poly([re * re + im * im, -2 * re, 1] if im != 0 else [-re, 1]) ** count
        if found.degree() != n:
            raise InputError(f"with conjugates there are {found.degree()} poles; give {n}, a complex one as [re, im]")
    return list(found.coeffs()[::-1])


def at_midpoint(family: Family, K: fmpq_mat) -> list[fmpq]:
    """The closed loop's polynomial, with irrational constants rounded."""
    closed = with_gain(family, K)
    point = midpoint(closed)
    return list(fmpq_mat([[nearly(entry, point) for entry in row] for row in closed.loop]).charpoly().coeffs()[::-1])


def placing(reduction: RankOne, asked: list[fmpq]) -> fmpq_mat | None:
    """The gain K0 + q k under which the midpoint has exactly this polynomial, which is affine in k."""
    origin, basis = reduction.span
    first, *others = (
        fmpq_mat([at_midpoint(reduction.family, K)[1:]]) for K in [origin, *(origin + step for step in basis)]
    )
    changes = fmpq_mat([(other - first).entries() for other in others])
    if changes.nrows() != changes.ncols() or changes.det() == 0:
        return None
    return reduction.gain(((fmpq_mat([asked[1:]]) - first) * changes.inv()).entries())


class Match:
    """The roots of one polynomial, each paired with one of another so that the distances are least."""

    def __init__(self, asked: list[fmpq], reached: list[fmpq], discrete: bool) -> None:
        from scipy.optimize import linear_sum_assignment

        wanted, found = (certified_roots(each) for each in (asked, reached))
        first, second = (np.array([complex(root) for root in roots]) for roots in (wanted, found))
        sizes = np.where(first == 0, 1 if discrete else abs(first).max() or 1, abs(first))  # 0 has no size of its own
        distances = np.nan_to_num(abs(first[:, None] - second) / sizes[:, None])
        pairs = list(zip(*linear_sum_assignment(distances), strict=True))
        self.pairs = [{"asked": _parts(wanted[i]), "reached": _parts(found[j])} for i, j in pairs]
        self.worst = max((float(distances[pair]) for pair in pairs), default=math.inf)

    @property
    def close(self) -> bool:
        return self.worst <= WITHIN


def _parts(root: acb) -> list[Fraction]:
    return [fraction(rounded(fraction(part), 10)) for part in (root.real, root.imag)]


def keeps_poles(family: Family, K: fmpq_mat, asked: list[fmpq]) -> Callable[[fmpq_mat], bool]:
    """A test of a rounding: its poles are those asked for, or where K misses these, those of K."""
    exact = at_midpoint(family, K)
    aim = asked if Match(asked, exact, family.discrete).close else exact
    return lambda near: Match(aim, at_midpoint(family, near), family.discrete).close
