"""Rules which show that every member meets a requirement."""

from functools import reduce
from operator import add
from typing import Any

from flint import fmpq

from .affine import Linearisation
from .enclosures import BlockEnclosure, Enclosure
from .expansion import Expansion
from .expressions import leaves
from .family import Family, at
from .limits import Clock, Invalid, need
from .members import Member
from .multipliers import check_multiplier
from .numbers import Box, Span, index, rational
from .polynomials import Poly, Ratio, cleared
from .regions import ONE, ZERO, Arc, Complex, Discs, Region, Wedge, kharitonov
from .requirements import Requirements
from .signs import Tree, cells, check_nonzero, check_sign


def beyond(value: Ratio, side: int, bound: fmpq) -> Poly:
    """A polynomial with the sign of side * (bound - value)."""
    common = bound.q.gcd(value.bottom.primitive()[0])
    return value.bottom / common * (bound.p * side) - value.top * (bound.q // common * side)


def box_row(family: Family, i: int, sides: list[fmpq], clock: Clock) -> tuple[Expansion, Ratio]:
    """Row i of the loop at a point of the box's face i, in the row's own variables and n more for that point."""
    used, terms = leaves(("+", *family.loop[i])), []
    box = [span if k in used else (span[0], span[0]) for k, span in enumerate(family.box)]
    expansion = Expansion(family, box, clock, spare=family.order)
    for j, entry in enumerate(expansion.matrix([family.loop[i]])[0]):
        term = entry * (sides[j] / sides[i])
        terms.append(term if i == j and not family.discrete else term * expansion.spare[j])
    return expansion, reduce(add, terms)


def controls(coefficients: list[Poly], powers: list[Complex], direction: Complex) -> list[Poly]:
    """The Bernstein coefficients, along an arc, of the polynomial's component in one direction."""
    weights = [re * direction[0] + im * direction[1] for re, im in powers]
    scale = reduce(lambda common, weight: common.lcm(weight.denom()), weights, ONE.q)
    return [
        reduce(add, (c * (weight[j] * scale).p for c, weight in zip(coefficients, weights, strict=True)))
        for j in range(len(coefficients))
    ]


def guardians(raw: Expansion, region: Region) -> list[Poly]:
    """Polynomials of which one vanishes whenever a root meets the boundary or the degree drops."""
    form = cleared(region.hurwitz_form([Ratio(c, raw.one) for c in raw.characteristic]))[0]
    n, zero = len(form) - 1, raw.one * 0
    rows = [[form[k] if 0 <= (k := 2 * j - i + 1) <= n else zero for j in range(n - 1)] for i in range(n - 1)]
    minor = [raw.determinant([[Ratio(entry, raw.one) for entry in row] for row in rows]).top] if rows else []
    return [form[0], form[-1], *minor]


class Proofs:
    """Replays proofs about one family, once its denominators are shown not to vanish."""

    def __init__(self, family: Family, denominators: list[list[Tree]], clock: Clock) -> None:
        self.family, self.clock = family, clock
        self.whole, self.raw = (Expansion(family, family.box, clock, centred) for centred in (True, False))
        need(len(denominators) == len(family.divisors), "a denominator has no proof")
        for (divisor, place), trees in zip(family.divisors.values(), denominators, strict=True):
            with at(f"the denominator in {place}"):
                check_nonzero(self.raw, self.raw.ratio(divisor).top, trees)

    def requirements(self, proofs: dict[str, Any]) -> None:
        wanted = Requirements(self.family, proving=True)
        for claim in wanted.claims:
            with at(claim):
                if claim == "stability" and wanted.implying_stability():
                    continue
                need(claim in proofs, "the certificate has no proof of it")
                if claim == "coefficients":
                    self.ranges(wanted.targets, proofs[claim])
                elif claim == "box":
                    self.invariance(wanted, *proofs[claim])
                else:
                    self.region(wanted.regions[claim], *proofs[claim])

    def ranges(self, ranges: list[Span], proofs: list[Any]) -> None:
        need(len(ranges) == len(proofs) == self.family.order + 1, "a coefficient has no proof")
        for k, (span, (below, above)) in enumerate(zip(ranges, proofs, strict=True)):
            with at(f"the coefficient of power {self.family.order - k}"):
                self.bound(k, -1, span[0], *below)
                self.bound(k, 1, span[1], *above)

    def bound(self, k: int, side: int, bound: fmpq, fixes: list[Any], rule: str, given: Any) -> None:
        """Confirm side * coefficient <= side * bound, after moving monotone variables to their worst ends."""
        box = list(self.family.box)
        need(not self.family.is_polynomial or (not fixes and rule == "signs"), "an enclosure needs a matrix")
        for radius, lows, highs in fixes:
            enclosure = self._enclosure(box, k, radius)
            for end, variables in ((-1, lows), (1, highs)):
                for i in variables:
                    need(enclosure.best_end(index(i, len(box)), side) == end, "a fixed entry is not monotone")
                    box[i] = (box[i][end > 0],) * 2
        if rule == "enclosure":
            enclosure = self._enclosure(box, k, given)
            need(side * enclosure.extreme(side) <= side * bound, "the enclosure is wider than the bound")
        else:
            need(rule == "signs", "a bound has an unknown rule")
            expansion = Expansion(self.family, box, self.clock) if fixes else self.whole
            check_sign(beyond(expansion.coefficient(k), side, bound), given, False, self.clock)

    def _enclosure(self, box: Box, k: int, radius: str) -> Enclosure | BlockEnclosure:
        if radius == "blocks":
            return BlockEnclosure(Expansion(self.family, list(box), self.clock), k)
        return Enclosure(Linearisation(self.family.spectral, box), k, rational(radius), self.clock)

    def invariance(self, wanted: Requirements, found: list[str], trees: list[Tree]) -> None:
        n, sides = self.family.order, wanted.sides or [rational(side) for side in found]
        need(len(sides) == len(trees) == n and min(sides) > 0, "the box lacks a side, or a side its proof")
        for i, tree in enumerate(trees):
            with at(f"state {i + 1}"):
                check_sign(
                    beyond(box_row(self.family, i, sides, self.clock)[1], 1, wanted.rate), tree, False, self.clock
                )

    def region(self, region: Region, rule: str, anchor: list[str], *given: Any) -> None:
        """One member has its roots inside, and by each rule no root can reach the boundary."""
        need(region.contains(Member(self.family, anchor).coefficients), "the anchor member is not inside")
        if rule == "anchor":
            varying = set(self.whole.free) - self.family.constants
            need(varying.isdisjoint(self.family.active), "the poles differ from member to member")
        elif rule == "kharitonov":
            ranges = [(rational(lo), rational(hi)) for lo, hi in given[0]]
            self.ranges(ranges, given[1])
            need(region == Wedge(ZERO) and kharitonov(ranges), "Kharitonov's test does not hold")
        elif rule == "hurwitz":
            for poly, trees in zip(guardians(self.raw, region), given[0], strict=True):
                check_nonzero(self.raw, poly, trees)
        elif rule == "lyapunov":
            P, weights = given
            need(isinstance(region, Wedge) and region.square == 0, "a Lyapunov matrix needs a half-plane")
            need(not self.family.is_polynomial, "a Lyapunov matrix needs a matrix")
            need([list(column) for column in zip(*P, strict=True)] == P, "the Lyapunov matrix is not symmetric")
            parts, whole = [P, [[0] * len(P)] * len(P)], Linearisation(self.family.spectral, self.family.box)
            check_multiplier(whole, [region.arcs()[0].at(ZERO)], parts, [[p, 0] for p in weights])
        else:
            need(rule == "exclusion", "a region has an unknown rule")
            for arc, tree in zip(region.arcs(), given[0], strict=True):
                self.exclusion(region, arc, tree)

    def exclusion(self, region: Region, arc: Arc, tree: Tree) -> None:
        family, last = self.family, list[Span]()
        models: dict[str, Any] = {}
        for cell, (rule, *given) in cells([*family.box, (ZERO, ONE)], tree, self.clock):
            box: Box = cell[:-1]
            models, last = models if box == last else {}, box
            if rule == "direction":
                model = models[rule] = models.get(rule) or Expansion(family, box, self.clock)
                direction = (rational(given[0][0]), rational(given[0][1]))
                polys = controls(model.characteristic, arc.powers(cell[-1], family.order), direction)
                for poly, signs in zip(polys, given[1], strict=True):
                    check_sign(poly, signs, True, self.clock)
            elif rule == "multiplier" and not family.is_polynomial:
                model = models[rule] = models.get(rule) or Linearisation(family.spectral, box)
                check_multiplier(model, [arc.at(x) for x in cell[-1]], *given)
            elif not (rule == "covered" and isinstance(region, Discs) and region.covers(arc, cell[-1])):
                raise Invalid("a cell of the boundary is not excluded")
