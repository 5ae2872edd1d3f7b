"""Choosing the tuned names: a choice that is proved first, and then one with reserve that rejects a load quickly."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ..arithmetic.numbers import approximate, rounded
from ..checker import Exhausted, OutOfTime
from ..checker.algebra.constants import Constants
from ..checker.algebra.numbers import rational, text
from ..checker.problem.requirements import RequireTable
from ..checker.problem.systems.equations import Channel
from ..checker.rules.domain import Domain
from ..checker.rules.failures import FailingMember
from ..checker.rules.frequency.margins import Violation
from ..errors import InputError, reading
from ..model.budget import Budget, Effort
from ..model.nominal import midpoint
from ..model.plant import Model, family_of
from ..provers.decide import Decision, decide
from ..provers.sheet import beyond_of
from ..questions.vacuous import idle_crossovers
from ..ranges.domain import defined
from ..search.design.choices import Choices
from ..search.design.speeds import own_speed, sets_speed, with_speed
from ..search.floats import Array, floats
from ..search.frequency.loads import load_of
from ..search.gauges import Gauge
from ..search.points import Scored
from ..search.scores import members
from ..search.systems.loops import FloatLoop

STARTS = 5  # and as many times more as the search's effort allows
BARE_SLACK, REAL_SLACK = 0.02, 0.08  # in each requirement's score
RESERVES = ((0.25, 0.06), (0.05, 0.06), (0.05, 0), (0, 0))  # the share of the plant's speed, and the gains' error
# The first that can be had is kept against a load. 2/3 gives a gain margin of 2 and a phase margin of 37 degrees.
DISK_MARGINS = ("2/3", "1/2", "1/3")
PROOF = Effort(cells=400, last_resorts=True)
SHORT = (2, 3, 4, 6, 9)  # digits
FIRST_RAISE, LAST_RAISE, MOST_RAISES = 0.3, 0.01, 30  # of a maximised measure


class Attempt(NamedTuple):
    values: list[fmpq]
    model: Model
    domain: Domain
    decision: Decision


class Tuner:
    """`closing` gives the problem for some values, each with an error of up to a share."""

    def __init__(self, model: Model, closing: Callable[[Sequence[fmpq], fmpq], Model]) -> None:
        self.model, self.family, self.closing = model, family_of(model), closing
        self.options = self.family.problem.get("design", {})
        self.error = rational(self.options.get("gain_tolerance", "0")) / 100
        self.table: RequireTable = self.family.problem.get("require", {})
        with reading():
            self.choices = Choices(self.family)
        self.proved: Attempt | None = None
        self.last: Attempt | None = None
        self.best: Scored | None = None
        self.load = ""  # in words, if the proved choice was sought to reject one
        self.hurried = False  # the time ran out in the search for a better choice

    def _roundings(self, choice: Array) -> Iterator[list[fmpq]]:
        spans = [self.family.box[i] for i in self.choices.places]
        for digits in [int(self.options["digits"])] if "digits" in self.options else SHORT:
            near = (rounded(float(x), digits) for x in choice)
            yield [min(max(x, lo), hi) for x, (lo, hi) in zip(near, spans, strict=True)]

    def offer(self, choice: Array, level: float, budget: Budget, effort: Effort = PROOF) -> bool:
        """Prove the shortest rounding that keeps half the slack."""
        candidates = list(self._roundings(choice))
        kept = self.choices.levels(floats(candidates)) <= (level / 2 if level < 0 else level * 1.01)
        values = candidates[int(kept.argmax()) if kept.any() else -1]
        try:
            model = self.closing(values, self.error).replace(require=self.table)
            domain = defined(family_of(model), budget)
        except InputError:  # these very values make the loop improper, or a denominator vanish
            return False
        if idle_crossovers(family_of(model)):  # it would fail, or be proved and not be what was wanted
            return False
        self.last = Attempt(values, model, domain, decide(family_of(model), budget, effort))
        if self.last.decision.proved:
            self.proved = self.last
        elif isinstance(failure := self.last.decision.failure, FailingMember | Violation):
            met = dict(zip(family_of(model).labels, failure.member, strict=True))
            row = [met.get(label, x) for label, x in zip(self.family.labels, midpoint(self.family), strict=True)]
            known = floats([row])[0]
            known[self.choices.places] = [
                approximate(met.get(name, x)) for name, x in zip(self.family.tuned, values, strict=True)
            ]
            self.choices.add(known, choice)
        return self.last.decision.proved

    def find(self, given: Sequence[Array], budget: Budget, count: int | None = None) -> None:
        """Search from the best starts until a choice is proved."""
        starts = self.choices.starts(given, budget)
        for start in starts[: count or STARTS * self.choices.effort]:
            for slack in (BARE_SLACK, REAL_SLACK):  # more room makes a hard proof easier
                level, start = self.choices.refine(start, slack, approximate(self.error), budget)
                if self.best is None or level < self.best[0]:
                    self.best = level, start
                if level >= 0:
                    break
                if self.offer(start, level, budget.share(0.7)):
                    return

    @contextmanager
    def noting_haste(self) -> Iterator[None]:
        try:
            yield
        except OutOfTime:
            self.hurried = True
            raise

    def improve(self, against_load: bool, budget: Budget) -> None:
        """Aim at slack, at a tolerance on the gains and at a decent speed, and at less of them where that fails.

        What room is left then goes to rejecting a load.
        """
        assert self.proved
        start, speed, tried = floats([self.proved.values])[0], self._speed(), set()
        for share, error in RESERVES:
            table, error = with_speed(self.family, share * speed), max(error, approximate(self.error))
            if (aim := (str(table), error)) in tried:
                continue
            tried.add(aim)
            self.choices.require(table)
            self.choices.with_exact_gains()
            level, choice = self.choices.refine(start, REAL_SLACK, error, budget.share(0.5))
            if not level < 0:
                continue
            if against_load and not sets_speed(self.table):
                with suppress(Exhausted), self.noting_haste():
                    if self._reject_load(table, choice, error, budget.share(0.85)):
                        return
                against_load = False
                self.choices.require(table)
            if np.allclose(choice, start, atol=0) or self.offer(choice, level, budget):
                return

    def _reject_load(self, table: RequireTable, start: Array, error: float, budget: Budget) -> bool:
        """Requirements alone may leave a quick loop on the brink, so a disk margin joins them."""
        load, seeking = load_of(self.family, self.choices.nominal_rows(start[None])[0]), budget.share(0.7)
        if load is None:
            return False
        for guarded in [table] if "disk_margin" in table else [{**table, "disk_margin": x} for x in DISK_MARGINS]:
            self.choices.require(guarded)
            level, choice = self.choices.refine(start, REAL_SLACK, error, seeking)
            if level < 0:
                break
        else:
            return False
        slack, found = REAL_SLACK if level <= -REAL_SLACK / 2 else -level, None
        with suppress(OutOfTime), self.noting_haste():
            for each in self.choices.cheapen(load, choice, slack, error, seeking):
                found = each
        if found and self.offer(found[1], found[0], budget):
            self.load = load.words
        return bool(self.load)

    def _speed(self) -> float:
        family = self.family
        if "polynomial" in family.matrices:
            return 0
        nominal = members(FloatLoop(family), floats([midpoint(family)]))[0]
        plant = Channel(response=family.loop_parts.named["plant"]) if family.kind == "loop" else None
        at = [Channel(signal) for signal in family.loop_parts.at]
        if not (channel := plant or next(iter(at), None)):
            return 0
        bottom = nominal.batch.polynomials(channel)[0, 0, :, 0, 0]
        return own_speed(np.roots(bottom[::-1]) + nominal.batch.source.origin, family.discrete)

    def maximize(self, name: str, budget: Budget) -> fmpq | None:
        """Raise a measure by steps that grow while they succeed, and prove the best that can be."""
        assert self.proved
        choice, step, reached = floats([self.proved.values])[0], FIRST_RAISE, list[tuple[RequireTable, Scored]]()
        gauge, base = Gauge(self.family, name, cache(partial(FloatLoop, self.family))), self.table
        worst = [values for _, values in self.choices.hunt(choice, approximate(self.error), budget)]
        asked = approximate(Constants().ratio(base.get(name, "0"))[1])
        value = max(gauge.values(np.vstack([self.choices.rows(choice[None]), *worst])).min() / (1 + 2 * step), asked)
        with suppress(OutOfTime):
            share = budget.share(0.6)
            for _ in range(MOST_RAISES):
                aim = _raised(name, value, step)
                if step < LAST_RAISE or approximate(aim) <= value:
                    break
                self.choices.require(table := {**base, name: text(aim)})
                level, refined = self.choices.refine(choice, LAST_RAISE / 2, approximate(self.error), share)
                if level < 0:
                    reached.append((table, (level, refined)))
                    value, choice = approximate(aim), refined
                step *= 1.5 if level < 0 else 0.3
        for raised, (level, choice) in reversed(reached):
            self.table = raised
            self.choices.require(raised)
            with suppress(OutOfTime):
                if self.offer(choice, level, budget.share(0.6)):
                    return rational(self.table[name])
        self.table = base
        return None


def _raised(name: str, value: float, step: float) -> fmpq:
    ceiling = {"damping": 0.99, "phase_margin": 180}.get(name, approximate(beyond_of(name)))
    return rounded(min(max(value * (1 + step), 1 if name.startswith("gain_margin") else 0), ceiling), 3, -1)
