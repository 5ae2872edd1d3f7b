"""Stability from the ranges of the coefficients.

Theorem (Kharitonov, 1978). If the leading range excludes 0, every polynomial with its coefficients in given
ranges is Hurwitz exactly when four corner polynomials are. It holds for the left half-plane alone.
"""

from collections.abc import Sequence

from ...algebra.numbers import ZERO, Point, Span
from ...limits import need
from ...problem.regions import Region, Wedge, kharitonov
from ...records import Listed
from ..domain import Defined
from ..ranges.coefficients import RangeProofs, check_ranges
from .anchor import check_anchor


class Kharitonov(Listed):
    rule = "kharitonov"
    anchor: Point
    ranges: Sequence[Span]
    proofs: RangeProofs

    def check(self, defined: Defined, region: Region) -> None:
        need(defined.family.finite, "the rule does not hold with sampling, delay or unmodelled dynamics")
        check_anchor(defined, region, self.anchor)
        check_ranges(defined, self.ranges, self.proofs)
        need(region == Wedge(ZERO) and kharitonov(self.ranges), "Kharitonov's test does not hold")
