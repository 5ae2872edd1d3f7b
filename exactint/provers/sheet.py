"""The bracket on the worst value of one measure: a witness gives its bad end, and a proof its safe one."""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile
from typing import Any, Literal

import numpy as np
from flint import fmpq

from ..arithmetic.numbers import approximate, brief, exact, rounded, to_grid
from ..checker import Exhausted, Invalid
from ..checker.algebra.numbers import ONE, ZERO, Point
from ..checker.problem.family import Family
from ..checker.problem.measures import MEASURES, STEP_TIMES, claim_of, missed, requirement
from ..checker.problem.members.operating_point import OperatingPoint
from ..checker.problem.requirements import Requirements
from ..checker.rules.claims import Claims
from ..checker.rules.failures import FailingMember, Failure
from ..checker.rules.frequency.margins import Violation
from ..checker.rules.frequency.vertices import is_monotone
from ..model.budget import Budget
from ..model.nominal import midpoint
from ..search.cube import Cube
from ..search.floats import Array, floats, proposing
from ..search.gauges import WITH_SCALE, Gauge, far_away
from ..search.scores import Scores, has_matrix
from ..search.systems.loops import FloatLoop
from ..search.systems.operating_point import FloatOperatingPoint
from .attempts import LONGER, Attempt
from .falsification import Seeker
from .finding import Finding
from .witnesses import members_of

# Of the tolerance: how far short of its value a member is stated, tried in turn.
WITNESS_SHARES = (fmpq(1, 50), fmpq(1, 5), fmpq(1, 2))
PERCENTAGES = ("overshoot", "steady_state_error")
NEGLIGIBLE = 1e-9  # of those: below it no witness is sought, and the bracket starts at 0
LOOSE_GAP = fmpq(1, 4)  # the least for a first bound, which is then still worth reading
LOOSER_STEP = 2  # doublings of the gap, after a first bound was not found
MOST_GAP = 1000  # a bound that is thousands of times off says nothing
BEYOND = fmpq(10**6)  # a gain margin that is proved here counts as infinite
CEILINGS = {"damping": ONE, "phase_margin": fmpq(180)}  # no member has more, or more means nothing
EXACT_DIGITS = 12  # of a value at rest in floats, which is then taken as it stands
HAIR = fmpq(1, 10 ** (EXACT_DIGITS - 2))  # of such a value: it moves one that is round by a last digit
MOST_ROUNDS = 8  # of finding a worse member while trying to prove a bound


class SheetRow:
    """Its proofs assume that every member is stable. A *gap* is how far a bound lies from the worst value known."""

    def __init__(self, cube: Cube, name: str, tolerance: fmpq) -> None:
        family = self.family = cube.family
        self.cube, self.name, self.tolerance = cube, name, tolerance
        self.gauge, self.claim = Gauge(family, name, lambda: cube.source), claim_of(name)
        self.worse: Literal[-1, 1] = -1 if MEASURES[name].lower_is_worse else 1
        self.better: Literal[-1, 1] = 1 if MEASURES[name].lower_is_worse else -1
        self.far, self.beyond = far_away(name), beyond_of(name)
        self.digits = 2 - math.floor(math.log10(approximate(tolerance)))
        self.period = (family.loop_parts.period or ONE) if name in STEP_TIMES and family.discrete else None
        self.proved: fmpq | None = None
        self.proof: Claims | None = None
        self.reached: fmpq | None = None
        self.failure: FailingMember | Violation | None = None
        self.infinite = False  # whether the failing member is shown to have no bandwidth, or a step that ends at 0
        self.nominal = self.value = math.nan  # of the nominal member and of the worst one found, in floats
        self.unconfirmed: Array | None = None  # the values of that worst one, until the rules have looked at it
        self.sought, self.in_vain = False, 0.0  # whether a search has ended, and the most seconds too few for one
        self.attempts: dict[fmpq, Attempt] = {}  # by their bounds
        self.seconds = 0.0  # that the proof of `proved` took: a narrower bound needs no less

    @property
    def _source(self) -> FloatLoop | None:
        return None if self.claim in self.gauge.typical.regions and has_matrix(self.family) else self.cube.source

    @property
    def unbounded(self) -> bool:
        """Whether no member was found to have a finite value."""
        return not self.value < self.far and self.reached is None

    @property
    def absent(self) -> bool:
        """Whether this is a frequency that the worst member found does not have."""
        if self.name == "max_bandwidth":
            return self.infinite
        if MEASURES[self.name].unit != "rad/s" or self.reached is not None:
            return False
        return self.value == 0 if self.name == "max_crossover" else self.value >= self.far

    @property
    def ends(self) -> tuple[fmpq | None, fmpq | None]:
        """Every measure of a stable loop is at least 0."""
        if self.worse > 0:
            return self.reached or ZERO, self.proved
        return self.proved or ZERO, ONE if self.reached is None and self.name == "damping" else self.reached

    @property
    def converged(self) -> bool:
        """A float can only keep it open."""
        lo, hi = self.ends
        if self.proved is None or lo is None:
            return self.infinite
        if hi is None:
            return lo >= self._top()
        return lo >= (1 - self.tolerance) * hi or (lo == 0 and hi <= self.tolerance and not self._is_small)

    @property
    def _is_small(self) -> bool:
        """Whether a value in the user's own units is not 0, so that a bound below the tolerance says nothing."""
        return self.name in (*STEP_TIMES, "peak_step") and self.value > 0

    def _top(self) -> fmpq:
        return CEILINGS.get(self.name, self.beyond)

    def search(self, budget: Budget, start: Point | None = None) -> None:
        """Move the bad end, by a search of the whole box or from one member."""
        self.seek(budget, start)
        self.confirm(budget)

    def seek(self, budget: Budget, start: Point | None = None) -> None:
        """In floats."""
        share = budget.share(1)
        seconds = share.left
        with suppress(Exhausted), proposing():
            if start is None:
                self.nominal = float(self.gauge.values(floats([midpoint(self.family)]))[0])
            values = self._worst_values(share, start)
            value = float(self.gauge.values(values[None])[0])
            if not self.worse * value <= self.worse * self.value:
                self.value, self.unconfirmed = value, values
        if start is None:
            self.sought = not share.ran_short
        self._note_time(seconds, share)

    def _worst_values(self, budget: Budget, start: Point | None) -> Array:
        if start is None:
            return self.cube.values(self.cube.worst(self.gauge, budget)[0][1])
        return self.cube.values(self.cube.climb(self.gauge, self.cube.point(floats([start])[0]), budget)[1])

    def confirm(self, budget: Budget) -> None:
        share = budget.share(1)
        seconds = share.left
        with suppress(Exhausted), proposing():
            if self.unconfirmed is not None:
                self._reach(self.unconfirmed, share)
        self.unconfirmed = self.unconfirmed if share.ran_short else None
        self._note_time(seconds, share)

    def _note_time(self, seconds: float, share: Budget) -> None:
        self.in_vain = max(self.in_vain, seconds if share.ran_short else 0)

    def could_search(self, seconds: float) -> bool:
        """Whether time cut the search short, and there is now much more."""
        unfinished = not self.sought or self.unconfirmed is not None
        return unfinished and not self.converged and seconds > LONGER * self.in_vain

    def _stated(self, share: fmpq) -> fmpq:
        """A short bound that the worst member found should miss, by a share of the tolerance."""
        if self.value >= self.far:
            return to_grid(self.beyond, self.period) if self.period else self.beyond
        value = exact(self.value) if self.value > 0 else self.tolerance / 2
        if self.period:
            return to_grid(value, self.period)
        return rounded(value * (1 + self.better * share * self.tolerance), self.digits + 1, self.better)

    def _reach(self, values: Array, budget: Budget) -> None:
        """Move the bad end to the worst member found, if the rules confirm it."""
        if math.isnan(self.value) or (self.worse < 0 and self.value >= self.far):
            return
        if self.name in PERCENTAGES and self.value <= NEGLIGIBLE:
            return
        timed = self.name == "rise_time" and not self.family.discrete  # its witness is enclosed at all times up to 90 %
        for bound in map(self._stated, WITNESS_SHARES[timed:]):
            with suppress(Invalid):
                loose = Requirements(self.family, False, missed(self.family, self.name, bound))
                seeker = Seeker(loose, self.claim, self._source)
                if self._note(bound, seeker.confirm(self.family, values, budget)):
                    never_falls = self.name == "max_bandwidth" and bound >= self.beyond
                    self.infinite = never_falls or self._ends_at_zero(loose, budget)
                    return

    def _ends_at_zero(self, loose: Requirements, budget: Budget) -> bool:
        """Only a final value of 0 misses a bound on the overshoot or the settling time even before the step."""
        if self.name not in ("overshoot", *STEP_TIMES) or not isinstance(self.failure, Violation):
            return False
        return replace(self.failure, at=-ONE).holds(loose, budget)

    def _note(self, bound: fmpq, failure: Failure | None) -> bool:
        if not isinstance(failure, FailingMember | Violation):
            return False
        if self.reached is None or self.worse * bound > self.worse * self.reached:
            self.reached, self.failure = bound, failure
        return True

    def _floor_without_witness(self, gap: fmpq) -> fmpq:
        """Where lower is worse: down from the top, and below the worst value in floats if there is no ceiling."""
        if self.name in CEILINGS:
            attainable = gap == self.tolerance and self.name != "damping"  # a damping of 1 cannot be required
            return self._top() if attainable else self._top() * _ratio(gap)
        aim = self.beyond * (self.tolerance / gap) ** 2
        return aim if self.unbounded else min(aim, exact(self.value) * _ratio(gap))

    def _candidate(self, gap: fmpq) -> fmpq:
        """A value on the safe side of the worst one known, by the gap."""
        if self.reached is None and self.worse < 0:
            return rounded(self._floor_without_witness(gap), self.digits, 1)
        if self.name == "delay_margin" and self.value == 0:  # the gain does not fall below 1
            return ZERO
        if self.reached is None and self.name == "steady_state_error" and gap == self.tolerance:
            return ZERO
        if not self.reached:
            aim = rounded(exact(np.nan_to_num(self.value)) / _ratio(gap), self.digits)
            return aim if self._is_small else max(gap, aim)
        aim = self.reached * _ratio(gap) if self.worse < 0 else self.reached / _ratio(gap)
        return to_grid(aim, self.period, -1) if self.period else rounded(aim, self.digits, self.better)

    def _aim(self, gap: fmpq) -> fmpq | None:
        """The value to prove at a gap, if that would be better than what is proved."""
        aim = to_grid(self._candidate(gap), self.period, 1) if self.period else self._candidate(gap)
        if self.name.startswith("gain_margin"):
            aim = max(aim, ONE)
        nyquist = (
            math.pi / approximate(self.family.loop_parts.period or ONE)
            if self.name == "max_crossover" and self.family.discrete
            else math.inf
        )
        useless = approximate(aim) >= min(self.far, nyquist) or self.converged
        return None if useless or (self.proved is not None and self.worse * aim >= self.worse * self.proved) else aim

    def could_prove(self, gap: fmpq, seconds: float, resuming: bool = False) -> bool:
        """Whether the bound at a gap is of use, and has not yet had about so much time in vain."""
        if (aim := self._aim(gap)) is None or not seconds:
            return False
        attempt = self.attempts.get(aim)
        return attempt is None or attempt.could_end_in(seconds) or (resuming and attempt.resumes)

    def wider_gap(self, seconds: float) -> fmpq | None:
        """The next to try, short of the tolerance. With no bound yet it is a loose one, and then ever looser.

        With a bound it is halfway to the widest gap that was too hard, as a narrower one is no easier.
        """
        gaps = [self.tolerance * 2**k for k in range(1, math.ceil(math.log2(MOST_GAP / approximate(self.tolerance))))]
        if self.proved is None:
            loose = [gap for gap in gaps if gap >= LOOSE_GAP][::LOOSER_STEP]
            return next((gap for gap in loose if self.could_prove(gap, seconds)), None)
        useful = [gap for gap in reversed(gaps) if self._aim(gap) is not None]
        hopeful = list(takewhile(lambda gap: seconds >= self.seconds and self.could_prove(gap, seconds), useful))
        return hopeful[len(hopeful) // 2] if hopeful else None

    @property
    def seconds_wanted(self) -> float:
        """To finish the proof of the narrow bound, if one is under way and can tell."""
        aim = self._aim(self.tolerance)
        return self.attempts[aim].seconds_wanted if aim is not None and aim in self.attempts else math.inf

    @property
    def hurried(self) -> bool:
        """Whether more time could narrow the bracket."""
        narrow = self.could_search(math.inf) or self.could_prove(self.tolerance, math.inf)
        return narrow or self.wider_gap(math.inf) is not None

    def attempt_crude(self, budget: Budget) -> None:
        """A step response has a first bound as soon as it is shown to die away, which its other proofs need too."""
        if self.proved is not None or self.converged or self.name not in (*STEP_TIMES, "overshoot", "peak_step"):
            return
        from .steps.choosing import crude_bound

        if (found := crude_bound(self.family, self.name, budget)) is not None:
            aim = rounded(found, 2, 1)
            aim = to_grid(aim, self.period, 1) if self.period else aim
            self._take(aim, self._decide(aim, budget.share(1), False))

    def _take(self, aim: fmpq, finding: Finding) -> bool:
        if finding.proof is not None:
            proofs: dict[str, Any] = {self.claim: finding.proof}
            self.proved, self.proof, self.seconds = aim, Claims(**proofs), self.attempts[aim].spent
            self.attempts = {x: each for x, each in self.attempts.items() if self.worse * x < self.worse * aim}
        return finding.proof is not None

    def attempt(self, gap: fmpq, budget: Budget, foreseeing: bool = True) -> None:
        """Try for one proof. Where that finds a worse member, the gap is taken from that one."""
        for _ in range(MOST_ROUNDS):
            if not budget.left or (aim := self._aim(gap)) is None:
                return
            budget.report(f"worst {self.name}: proving {brief(aim)}")
            finding = self._decide(aim, budget, foreseeing)
            if self._take(aim, finding):
                return
            if not self._note(aim + (self.period or 0), finding.failure):
                return
            if self._ends_at_zero(Requirements(self.family, False, requirement(self.name, aim)), budget):
                self.value, self.infinite = math.inf, True
                self.reached = self._stated(ZERO)
                return
            self.search(budget, members_of(finding.failure)[0] if finding.failure else None)

    def _decide(self, aim: fmpq, budget: Budget, foreseeing: bool) -> Finding:
        if aim not in self.attempts:
            self.attempts[aim] = Attempt(self.family, self.claim, requirement(self.name, aim), self._source)
        return self.attempts[aim].prove(budget, foreseeing)


class SignedRow(SheetRow):
    """A value at rest, which may have either sign. It is often exact or nearly, so both ends come close at first."""

    @property
    def ends(self) -> tuple[fmpq | None, fmpq | None]:
        return (self.reached, self.proved) if self.worse > 0 else (self.proved, self.reached)

    @property
    def converged(self) -> bool:
        lo, hi = self.ends
        if lo is None or hi is None:
            return False
        return hi - lo <= self.tolerance * (max(-lo, hi) if lo * hi > 0 else self._size)

    def _worst_values(self, budget: Budget, start: Point | None) -> Array:
        """A circuit's are at a vertex, unless a variable is in several parts or turns within a formula."""
        with suppress(Invalid):
            point, box = OperatingPoint(self.family, self.gauge.typical.demands[self.claim][0].channel), self.family.box
            first = floats([start or midpoint(self.family)])[0]
            ends = self.cube.lo, self.cube.hi
            vertex = FloatOperatingPoint(point).worst_vertex(self.worse, first, *ends, budget, widely=start is None)
            if all(is_monotone(point, box, axis) for axis in point.free_axes(box)):
                return vertex
            others = super()._worst_values(budget, start)
            return max(vertex, others, key=lambda values: self.gauge(values[None])[0])
        return super()._worst_values(budget, start)

    @property
    def _size(self) -> fmpq:
        """That by which a gap is measured. A worst value of 0 takes the nominal one's, or 1."""
        sizes = [abs(x) for x in (self.value, self.nominal) if abs(x) > NEGLIGIBLE * abs(self.nominal)]
        return rounded(sizes[0], self.digits) if sizes and math.isfinite(sizes[0]) else ONE

    def _moved(self, share: fmpq, side: Literal[-1, 1]) -> fmpq:
        """The worst value in floats, moved by a share of its size and rounded onward."""
        step = fmpq(10) ** (math.floor(math.log10(approximate(self._size))) - self.digits - 2)
        return to_grid(rounded(np.nan_to_num(self.value), EXACT_DIGITS) + side * share * self._size, step, side)

    def _stated(self, share: fmpq) -> fmpq:
        return self._moved(HAIR if share == WITNESS_SHARES[0] else share * self.tolerance / 10, self.better)

    def _candidate(self, gap: fmpq) -> fmpq:
        for closest in (self._moved(share, self.worse) for share in (ZERO, HAIR) if gap == self.tolerance):
            if not (closest in self.attempts and self.attempts[closest].in_vain):
                return closest
        return self._moved(gap / 2, self.worse)


def beyond_of(name: str) -> fmpq:
    """A value that counts as infinite. A frequency or a response may truly be large."""
    return BEYOND**3 if name in WITH_SCALE else BEYOND


def row_of(cube: Cube, name: str, tolerance: fmpq) -> SheetRow:
    return (SignedRow if name.endswith("_dc") else SheetRow)(cube, name, tolerance)


def _ratio(gap: fmpq) -> fmpq:
    """Of a bracket's ends. It stays above 0 however great the gap is."""
    return 1 - gap if gap < fmpq(1, 2) else 1 / (4 * gap)


def cube_of(family: Family) -> Cube:
    """One for all rows, so that each search starts from the worst members of those before it too."""
    cube = Cube(family)
    if family.dynamics:
        with proposing():
            cube.frequency = Scores(Requirements(family, False, {}), "stability", cube.source).frequency
    return cube
