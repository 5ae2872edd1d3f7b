"""The bracket on a margin: proofs raise its lower end, and witnesses lower its upper one."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, cast

import numpy as np
from flint import fmpq

from ..arithmetic.numbers import approximate, brief, rounded, shortest
from ..checker import Exhausted, Invalid
from ..checker.algebra.numbers import ONE, ZERO, Point
from ..checker.problem.family import Family
from ..checker.problem.requirements import Requirements
from ..checker.rules.claims import Proof
from ..checker.rules.domain import NotDefined
from ..checker.rules.failures import FailingMember, Failure
from ..checker.rules.frequency.margins import Violation
from ..model.budget import THOROUGH, Budget
from ..model.nominal import midpoint
from ..ranges.domain import Undefined, domain_of
from ..search.cube import nearest_failure
from ..search.floats import TINY, Array, floats, in_cube, proposing
from ..search.points import Scored
from ..search.poles.failures import MANY_STATES, Hunt, hunted_regions
from ..search.poles.gradients import Poles
from .decide import decide
from .poles.regions import FEW_STATES
from .poles.suits import has_many_parts, suits_gradients
from .witnesses import confirm, members_of

if TYPE_CHECKING:
    from .falsification import Seeker

Hunts = Sequence[tuple[str, "Hunt | Seeker"]]  # each with its claim
MANY_INTERVALS = 12  # beyond, a hunt or a proof can take seconds, so a small factor is proved before either
FIRST_SHARE = 0.1  # of the factor at which a pole would fail if it moved in a line
COST_GROWTH = 1000  # of a proof's time, from the last factor that was proved to the top, as seen where cuts are many
FORMS_COST_GROWTH = 20  # the same for a proof by forms
NEXT_SHARE, SHORTEST_STRIDE, LONGEST_STRIDE = 0.3, 0.15, 0.6  # of the time left; of the way to the top
MOST_STEPS = 40  # toward the nearest failure
LARGEST = fmpq(10**6)  # a family that is proved at this factor is reported as having no upper end
SMALLEST = 1 / LARGEST**5  # once so small a factor is undecided, no smaller one is tried
GROWTH = 3  # of the factor, while the hunt finds no failure
MOST_LEAPS = 3  # attempts to prove all the way to the upper end at once
# Shares of the time that is left. None is the whole, so that a step which stalls leaves time for an easier one.
SMALL_FACTOR_SHARE, HUNT_SHARE, PROOF_SHARE = 0.2, 0.25, 0.7
LEAP_SHARE, LARGE_LEAP_SHARE = 0.2, 0.7
FORMS_LEAP_SHARE = 0.5  # a proof by forms grows gently with the factor, and gives up early where it will not fit
FLOAT_SHARE = 0.7  # of a hunt's time, as the member that it finds is lost unless there is time to confirm it
LAST_MOMENT = 0.01  # seconds, in which no attempt is begun


@dataclass
class Bracket:
    family: Family
    digits: int
    lo: fmpq | None = None
    proof: Proof | None = None
    hi: fmpq | None = None
    failure: Failure | NotDefined | None = None
    claim: str = ""
    moved: Callable[[], None] = lambda: None  # told whenever an end has moved

    @property
    def holds(self) -> bool | None:
        """Whether the family as stated meets the requirements."""
        if self.hi is not None and self.hi <= 1:
            return False
        return True if self.lo is not None and self.lo >= 1 else None

    @property
    def least(self) -> fmpq:
        """The factor that stands for the midpoint. Where an end is irrational, 0 leaves no sure member."""
        return ZERO if self.family.box == self.family.inner else fmpq(1, 10**20)

    def reach(self, values: list[Point], at_most: fmpq) -> fmpq:
        """A short factor, no larger than a known one, whose family holds these points."""
        most, steady = ZERO, self.family.steady
        for i, (lo, hi) in enumerate(self.family.inner):
            centre = self.family.nominal.get(i, (lo + hi) / 2)
            for x in (point[i] for point in values if i not in steady and point[i] != centre):
                most = max(most, (x - centre) / ((hi if x > centre else lo) - centre))
        factor = min(rounded(most, self.digits + 2, 1), at_most)
        inner, fixed = self.family.scaled(factor).inner, self.family.constants
        held = all(i in fixed or lo <= point[i] <= hi for point in values for i, (lo, hi) in enumerate(inner))
        return factor if held else at_most

    def fails(self, factor: fmpq, failure: Failure | NotDefined, claim: str) -> None:
        factor = self.reach(members_of(failure), factor)
        if self.hi is None or factor < self.hi:
            self.hi, self.failure, self.claim = factor, failure, claim
            self.moved()

    def attempt(self, factor: fmpq, budget: Budget, hunting: bool = True) -> bool | None:
        """Decide the family at one factor, and move the end that this concerns."""
        grown = self.family.scaled(factor)
        try:
            proofs = domain_of(grown, budget)
            decision = decide(grown, budget, replace(THOROUGH, foreseeing=True), hunting=hunting)
        except Undefined as fault:
            self.fails(factor, fault.evidence, "")
            with suppress(Exhausted, Invalid):
                self._approach_domain(budget)
            return False
        except (Exhausted, Invalid):  # Invalid: at a tiny factor, irrational ends leave no sure member
            return None
        if decision.proved:
            self.lo, self.proof = factor, decision.evidence(proofs)
            self.moved()
            return True
        if failure := decision.failure:
            self.fails(factor, failure, decision.failed_claim)
            return False
        return None

    def _approach_domain(self, budget: Budget) -> None:
        """Lower the upper end to where the family ceases to be defined, which costs far less to decide than a claim.
        A range over decades comes to 0 at a factor just above 1."""
        lo, gap = self.lo or ZERO, fmpq(1, 10 ** (self.digits - 1))
        for _ in range(MOST_STEPS):
            assert self.hi is not None
            if lo >= self.hi * (1 - gap):
                return
            budget.tick()
            factor = shortest((2 * lo + self.hi) / 3, (lo + 2 * self.hi) / 3)
            try:
                domain_of(self.family.scaled(factor), budget)
                lo = factor
            except Undefined as fault:
                self.fails(factor, fault.evidence, "")

    def sharpen(self, hunts: Hunts, budget: Budget) -> None:
        """Lower the upper end in floats: find a failing point, walk it toward the midpoint, and repeat."""
        for claim, hunt in hunts:
            with proposing(), suppress(Exhausted):
                if isinstance(hunt, Hunt):
                    self._sharpen_by_hunt(hunt, claim, budget)
                else:
                    self._sharpen_by_seeker(hunt, budget)

    def _factors_past(self, estimate: float) -> Iterator[fmpq]:
        """An estimate rounded up ever more coarsely, as a member may fail only a little further out."""
        for digits in (self.digits, self.digits - 1, 3, 2):
            near = rounded(estimate * (1 - 1e-9), max(digits, 2), 1)  # a float just above a round number stays there
            yield min(near, self.hi or near)

    def _sharpen_by_hunt(self, hunt: Hunt, claim: str, budget: Budget) -> None:
        if (point := self._nearest(hunt, budget.share(FLOAT_SHARE))) is None:
            return
        size = abs(point).max()
        for factor in self._factors_past(size):
            if member := confirm(self.family.scaled(factor), hunt.region, point / size, budget):
                self.fails(factor, member, claim)
                return

    def _sharpen_by_seeker(self, seeker: "Seeker", budget: Budget) -> None:
        known = members_of(self.failure)[0] if isinstance(self.failure, FailingMember | Violation) else None
        start = approximate(self.hi) if self.hi else None
        if found := nearest_failure(
            seeker.cube, seeker.scores, start, floats([known])[0] if known else None, 10.0**-self.digits, budget
        ):
            for factor in self._factors_past(found[0]):
                if failure := seeker.confirm(
                    self.family.scaled(factor), seeker.cube.values(found[1], approximate(factor)), budget
                ):
                    unstable = isinstance(failure, FailingMember) and seeker.claim not in seeker.loose.regions
                    self.fails(factor, failure, "stability" if unstable else seeker.claim)
                    return

    def _nearest(self, hunt: Hunt, budget: Budget) -> Array | None:
        """Vertex steps are cheap, so they go on for as long as they gain, before any ascent or fresh start."""
        best, gap = None, 10.0**-self.digits
        factor = approximate(self.hi) if self.hi else float(np.clip(hunt.first_factor, 1e-3, 1e3))
        known = (
            in_cube(self.family, self.failure.member) * hunt.poles.moving
            if isinstance(self.failure, FailingMember)
            else None
        )
        start = [known] if known is not None and known.any() else []
        for _ in range(MOST_STEPS):
            found: list[Scored] = []
            for polish in (False, True) if start else ():
                if not found or found[0][0] < 0:
                    found = [hunt.climb(start[0] * factor / abs(start[0]).max(), factor, budget, polish)]
            if not found or found[0][0] < 0:
                found = hunt.worst(factor, budget, [point for _, point in found])
            failing = [
                point for score, point in found[: 4 if hunt.poles.family.order <= MANY_STATES else 2] if score >= 0
            ]
            if failing:
                best = min((_first_failure(hunt, point, gap, budget) for point in failing), key=lambda x: abs(x).max())
                start, factor = [best], abs(best).max() * (1 - gap)
            elif best is not None or self.hi or factor > approximate(LARGEST):
                break
            else:
                factor *= GROWTH
            if not budget.left:
                break
        return best


def _first_failure(hunt: Hunt, point: Array, gap: float, budget: Budget) -> Array:
    """The failing point nearest the midpoint on the way to a given one. A small plant's is found to the last digits."""
    lo, hi, small = 0.0, 1.0, hunt.poles.family.order <= MANY_STATES
    for _ in range(60):
        steps = np.linspace(lo, hi, 9 if small else 4)
        first = int(np.append(hunt.scores(steps[1:-1, None] * point) >= 0, True).argmax())
        lo, hi = steps[first], steps[first + 1]
        if hi - lo < (1e-12 if small else gap / 4) * hi or not budget.left:
            break
    return hi * point


def _hunts(loose: Requirements) -> Hunts:
    """The search by gradients serves poles that have a matrix or a polynomial, in a box that grows evenly."""
    family, hunts = loose.family, list[tuple[str, "Hunt | Seeker"]]()
    even = suits_gradients(family) and not family.nominal and not family.limits
    about_loop = [*loose.demands, *loose.steps]
    regions = {
        claim: region for claim, region in hunted_regions(loose).items() if claim != "stability" or not about_loop
    }
    with proposing():
        if even:
            parted = not family.is_polynomial and family.order > FEW_STATES
            parts = [family.block(states, midpoint(family)) for states in family.blocks] if parted else [family]
            moving = [Poles(part) for part in parts if part.active]
            hunts += [
                (claim, Hunt(poles, region, dogged=True)) for claim, region in regions.items() for poles in moving
            ]
            hunts.sort(key=lambda pair: cast(Hunt, pair[1]).first_factor)
        if about_loop or not even:
            from . import falsification as seeking

            hunts += [(claim, seeking.Seeker(loose, claim)) for claim in [*(() if even else regions), *about_loop]]
    return hunts


def _small_factor(hunts: Hunts) -> fmpq | None:
    """One that is cheap to prove, by the speed of the midpoint's poles."""
    with proposing():
        if factors := [hunt.first_factor for _, hunt in hunts if isinstance(hunt, Hunt)]:
            return rounded(min(*factors, 1e3) * FIRST_SHARE, 1, -1)
    return None


def _stride(seconds: float, growth: float, budget: Budget) -> fmpq:
    """The share of the way from the last proof to the top at which the next should still fit in the time."""
    affordable = math.log(max(budget.left, LAST_MOMENT) * NEXT_SHARE / (seconds + TINY), growth)
    return fmpq(round(20 * min(max(affordable, SHORTEST_STRIDE), LONGEST_STRIDE)), 20)


def narrow(bracket: Bracket, tolerance: fmpq, budget: Budget) -> None:
    """First a cheap lower end, then the whole way at once; if that stalls, up by ever smaller gaps."""
    budget.tick()
    hunts = _hunts(Requirements(bracket.family, proving=False))
    large = len(bracket.family.box) > MANY_INTERVALS or bracket.family.order > MANY_STATES
    in_forms = has_many_parts(bracket.family)
    growth = FORMS_COST_GROWTH if in_forms else COST_GROWTH
    leap_share = FORMS_LEAP_SHARE if in_forms else LARGE_LEAP_SHARE if large else LEAP_SHARE
    if large and (first := _small_factor(hunts)):
        bracket.attempt(first, budget.share(SMALL_FACTOR_SHARE), hunting=False)
    bracket.sharpen(hunts, budget.share(HUNT_SHARE))
    stuck: fmpq | None = None  # the least factor that was left undecided with a fair share of the time
    leaps, cautious, seconds = 0, False, 0.0  # `seconds` are those of the last proof
    while budget.left > LAST_MOMENT and bracket.hi != 0:
        lo, hi = bracket.lo or ZERO, bracket.hi
        top = min((end for end in (hi, stuck) if end is not None), default=None)
        if lo >= (LARGEST if top is None else top * (1 - tolerance)) or (stuck is not None and stuck < SMALLEST):
            if bracket.holds is None and (stuck is None or stuck > 1):  # the bracket holds 1
                bracket.attempt(ONE, budget.share(PROOF_SHARE))
            return
        leap = hi is not None and top == hi and lo > bracket.least and leaps < MOST_LEAPS and not cautious
        if top is None:
            aim, reach = min(max(4 * lo, lo * lo, ONE), LARGEST), ZERO
        elif leap:
            play = tolerance / (20 if large else 4)  # a large proof grows fast with the factor
            aim, reach = top * (1 - tolerance + play), top * play
        else:
            stride = _stride(seconds, growth, budget) if lo > bracket.least or stuck is None else fmpq(1, 4)
            gap = max((top - lo) * (1 - stride), top * tolerance * fmpq(3, 4))
            aim, reach = top - gap, min(gap, top - gap - lo) / 4
        factor = shortest(aim - reach, aim + reach)
        budget.report(f"margin: proved {brief(lo, -1)}, fails by {'?' if hi is None else brief(hi, 1)}")
        share = leap_share if leap else PROOF_SHARE
        before = budget.left
        outcome = bracket.attempt(factor, budget.share(share), hunting=not large or hi is None)
        seconds = before - budget.left if outcome else seconds
        if leap:
            leaps += 1
        if outcome is False:
            bracket.sharpen(hunts, budget.share(HUNT_SHARE))
        elif outcome is None:
            cautious, stuck = True, stuck if leap else factor
