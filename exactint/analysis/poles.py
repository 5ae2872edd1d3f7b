"""Does every member have its poles in a region? Cheap steps first, then zero exclusion."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

from ..arithmetic.numbers import text
from ..checker import Exhausted, Invalid
from ..checker.expansion import Expansion
from ..checker.family import Family
from ..checker.members import Member
from ..checker.proofs import guardians
from ..checker.regions import ONE, ZERO, Discs, Region, Wedge, hurwitz, kharitonov, kharitonov_corners
from ..model.budget import Budget
from ..model.floats import proposing
from ..model.plant import midpoint
from ..model.results import spell
from ..ranges.coefficients import bound_ends, expansion_size
from ..ranges.cover import Stop, cover
from ..ranges.zeros import Zeros, find_zero
from .failures import Hunt, Poles, failing_member
from .finding import Finding, fails_at

QUICK = 600  # terms: up to here, the expanded polynomial is the quicker prover
EXPANDABLE = 3000  # terms: beyond this, one of its cells costs seconds


class RegionQuestion:
    """One family and one region. `loose` is the region as witnesses see it."""

    def __init__(self, family: Family, region: Region, loose: Region) -> None:
        self.family, self.region, self.loose, self.anchor = family, region, loose, midpoint(family)
        self.varying = [i for i in family.active if family.box[i][0] < family.box[i][1] and i not in family.constants]

    @cached_property
    def size(self) -> float:
        return expansion_size(self.family, self.family.box)

    @cached_property
    def anchored(self) -> bool:
        return bool(self.region.contains(Member(self.family, self.anchor).coefficients))

    def _proof(self, note: str, rule: str, *given: Any) -> Finding:
        return Finding([rule, spell(self.anchor), *given], note=note)

    def _witness(self, point: list[Any]) -> Finding:
        with suppress(Invalid):
            if self.loose.contains(Member(self.family, point).coefficients) is False:
                return fails_at(point)
        return Finding()

    def quickly(self, budget: Budget) -> Finding:
        """The steps whose cost is small and bounded, among them the search for a failing member."""
        family = self.family
        small = not family.names and not family.constants and self.size <= 500 and family.order <= 12
        corners = [self.kharitonov] * (self.region == Wedge(ZERO) and (self.independent or small))
        for step in (self.at_midpoint, self.leading, *corners, self._search):
            with suppress(Exhausted):
                if (found := step(budget)).decided:
                    return found
        return Finding()

    @property
    def independent(self) -> bool:
        """Whether this is an interval polynomial, for which Kharitonov's test is also necessary."""
        return self.family.is_polynomial and not any(isinstance(node, tuple) for node in self.family.spectral[0])

    def at_midpoint(self, budget: Budget) -> Finding:
        if not self.anchored:
            return self._witness(self.anchor)
        return Finding() if self.varying else self._proof("an exact test of its one polynomial", "anchor")

    def leading(self, budget: Budget) -> Finding:
        if not self.family.is_polynomial:
            return Finding()
        raw = Expansion(self.family, self.family.box, budget, centred=False)
        points = find_zero(raw, raw.coefficient(0).top, budget, effort=100).points
        if points is None:
            return Finding()
        found = next((f for f in map(self._witness, points) if f.decided), None)
        return found or Finding(failure={"between": [spell(point) for point in points]})

    def kharitonov(self, budget: Budget) -> Finding:
        family, nodes = self.family, self.family.spectral[0]
        if not self.anchored:
            return Finding()
        ends = bound_ends(family, [(k, side, None) for k in range(family.order + 1) for side in (-1, 1)], budget, 50)
        values = [end.bound for end in ends if end.bound is not None]
        if len(values) < len(ends):
            return Finding()
        ranges = list(zip(values[::2], values[1::2], strict=True))
        if kharitonov(ranges):
            proofs = [[low.proof, high.proof] for low, high in zip(ends[::2], ends[1::2], strict=True)]
            return self._proof("Kharitonov's test", "kharitonov", [list(map(text, span)) for span in ranges], proofs)
        for corner in kharitonov_corners(ranges) if self.independent else ():
            values_at = {node: c for node, c in zip(nodes, corner, strict=True) if isinstance(node, int)}
            point = [values_at.get(i, x) for i, x in enumerate(self.anchor)]
            if not hurwitz(corner) and (found := self._witness(point)).decided:
                return found
        return Finding()

    def _search(self, budget: Budget) -> Finding:
        with proposing():
            if (member := failing_member(Hunt(Poles(self.family), self.loose), budget)) is not None:
                return fails_at(member)
        return Finding()

    def thoroughly(self, budget: Budget, effort: float = 1e9) -> Finding:
        """The provers in turn, within `effort` cells each."""
        if not self.anchored:
            return Finding(note="the precision of the constants cannot place the midpoint's poles")
        family, count = self.family, len(self.varying)
        single = not isinstance(self.region, Discs) or len(self.region.discs) == 1
        order = family.order * (1 + (isinstance(self.region, Wedge) and self.region.square != 0))
        signs = ("Hurwitz determinants", self._determinants)
        direction = ("zero exclusion on the polynomial", partial(self._exclusion, False, effort))
        multiplier = ("zero exclusion by multipliers", partial(self._exclusion, True, effort))
        steps: list[tuple[str, Callable[[Budget], Finding]]] = []
        early = single and count <= 3 and order <= 6 and self.size <= 100
        steps += [signs] * early
        if family.is_polynomial:
            steps.append(direction)
        else:
            steps += [("a Lyapunov matrix", self._lyapunov)] * (
                isinstance(self.region, Wedge) and self.region.square == 0
            )
            if self.size <= QUICK and family.order <= 12:
                steps += [direction, multiplier]
            else:
                steps += [multiplier, direction][: 1 + (self.size <= EXPANDABLE and effort >= 1e9)]
        steps += [signs] * (single and not early and count <= 16 and order <= 8 and effort >= 1e9)
        for name, step in steps:
            budget.report(name)
            with suppress(Exhausted):
                if (found := step(budget)).decided:
                    found.note = name
                    return found
            if not budget.left:
                steps = steps[: steps.index((name, step)) + 1]
                break
        return Finding(note="no failing member was found, and no proof by " + " or ".join(name for name, _ in steps))

    def _determinants(self, budget: Budget) -> Finding:
        """Exact throughout, so it also decides families that miss the boundary by less than floats see."""
        share = budget.share(0.3)
        raw = Expansion(self.family, self.family.box, share, centred=False)
        found: list[Zeros] = []
        for poly in guardians(raw, self.region):
            found.append(find_zero(raw, poly, share, effort=200))
            for point in found[-1].points or ():
                if (failure := self._witness(point)).decided:
                    return failure
        if any(zeros.trees is None for zeros in found):
            return Finding()
        return self._proof("", "hurwitz", [zeros.trees for zeros in found])

    def _lyapunov(self, budget: Budget) -> Finding:
        from .lyapunov import MultiplierProver

        found = MultiplierProver(self.family, self.region, self.loose, self.region.arcs()[0]).lyapunov(
            budget.share(0.5)
        )
        return self._proof("", "lyapunov", *found) if found else Finding()

    def _exclusion(self, by_multipliers: bool, effort: float, budget: Budget) -> Finding:
        from .directions import DirectionProver
        from .lyapunov import MultiplierProver

        trees = []
        for arc in self.region.arcs():
            prover = (MultiplierProver if by_multipliers else DirectionProver)(
                self.family, self.region, self.loose, arc
            )
            tree = cover(prover, [*self.family.box, (ZERO, ONE)], budget, effort)
            if isinstance(tree, Stop):
                return Finding(failure=tree.evidence)
            trees.append(tree)
        return self._proof("", "exclusion", trees)
