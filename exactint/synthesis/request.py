"""One design in progress. Methods offer gains to it; it rounds them, and keeps the first that is proved."""

import random
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import product
from typing import Any, NamedTuple

from flint import arb, fmpq, fmpq_mat

from ..algebra.symbolic import with_gain
from ..arithmetic.numbers import Exact, exact, fraction, rounded
from ..checker import Exhausted, OutOfTime
from ..checker.algebra.numbers import rational
from ..checker.problem.family import Problem
from ..checker.problem.requirements import GainLimits, Requirements
from ..checker.rules.statements import NoGain
from ..errors import InputError, reading
from ..model.budget import THOROUGH, Budget, Effort
from ..model.plant import Model, family_of
from ..provers.decide import Decision, decide

DIGITS = (3, 4, 6, 9, 13, 20)
FORMULA_EFFORT = Effort(cells=300)  # for a gain from a formula or a program, of which there may be many to try


def matrix(rows: Iterable[Iterable[Exact | float | arb]]) -> fmpq_mat:
    """A ball stands for a point near its centre."""
    return fmpq_mat([[exact(fraction(entry) if isinstance(entry, arb) else entry) for entry in row] for row in rows])


class Offer(NamedTuple):
    """A rounded gain, and what was decided of it."""

    gain: fmpq_mat
    decision: Decision


class Request:
    def __init__(self, model: Model) -> None:
        self.model, self.family = model, family_of(model)
        self.options: Problem = family_of(model).problem.get("design", {})
        self.wanted = Requirements(self.family, proving=True)
        with reading():
            self.limits = GainLimits(self.family)
        self.steps: dict[str, Any] = {}
        self.notes: list[str] = []  # what was tried in vain
        self.searched = False  # the gain came from the search in floats, and may be improved by it
        self.out_of_time = False  # some step was cut short, so that more time may help
        self.instead: list[tuple[Problem, fmpq_mat]] = []  # other requirements that a gain may meet
        self.proved: Offer | None = None
        self.last: Offer | None = None
        self.best: fmpq_mat | None = None  # the search's nearest miss
        self.impossible: tuple[NoGain, str] | None = None  # evidence, and the same in words

    @property
    def done(self) -> bool:
        return bool(self.proved or self.impossible)

    @contextmanager
    def within(self, budget: Budget) -> Iterator[Budget]:
        """Run a step until it ends or is exhausted, and note which."""
        try:
            yield budget
        except OutOfTime:
            self.out_of_time = True
        except Exhausted as error:
            self.notes.append(str(error))
        self.out_of_time = self.out_of_time or not budget.left

    def numbers(self, key: str, count: int) -> list[fmpq] | None:
        """A list under [design], of the right length."""
        if key in self.options and len(self.options[key]) != count:
            raise InputError(f"design.{key}: it has {len(self.options[key])} entries; give {count}")
        return [rational(x) for x in self.options[key]] if key in self.options else None

    def zero(self) -> fmpq_mat:
        return fmpq_mat(self.family.inputs, self.family.outputs)

    def vertices(self, count: int) -> list[list[fmpq]]:
        """All the vertices if they are so few, and otherwise a fixed sample."""
        spans, draw = [sorted(set(span)) for span in self.family.inner], random.Random(0)
        if 2 ** len(spans) <= count:
            return [list(vertex) for vertex in product(*spans)]
        return [[draw.choice(span) for span in spans] for _ in range(count)]

    def _roundings(self, K: fmpq_mat) -> Iterator[fmpq_mat]:
        size, seen = self.limits.size, list[fmpq_mat]()
        for digits in [int(self.options["digits"])] if "digits" in self.options else [*DIGITS, 0]:
            rows = K.tolist()
            for row in rows if digits else ():
                for j, x in enumerate(row):
                    near = rounded(x, digits)
                    row[j] = rounded(x, digits, -1 if x > 0 else 1) if size is not None and abs(near) > size else near
            if (candidate := fmpq_mat(rows)) not in seen:
                seen.append(candidate)
                yield candidate

    def _admissible(self, K: fmpq_mat) -> bool:
        free, size = set(self.limits.free), self.limits.size
        entries = [((i, j), x) for i, row in enumerate(K.tolist()) for j, x in enumerate(row) if x != 0]
        return all(place in free and (size is None or abs(x) <= size) for place, x in entries)

    def offer(
        self,
        K: fmpq_mat,
        budget: Budget,
        keeps: Callable[[fmpq_mat], bool] | None = None,
        effort: Effort = THOROUGH,
        tries: int = 7,
    ) -> bool:
        """Round, then prove, with more digits while that fails. Roundings that `keeps` rejects are skipped."""
        candidates = [candidate for candidate in self._roundings(K) if self._admissible(candidate)]
        if not candidates:
            self.notes.append("the gain found breaks gain_limit or the pattern")
        first = next((k for k, candidate in enumerate(candidates) if keeps is None or keeps(candidate)), 0)
        for candidate in candidates[first : first + tries]:
            decision = decide(with_gain(self.family, candidate), budget, effort)
            self.last = Offer(candidate, decision)
            if decision.proved:
                self.proved = self.last
            if not decision.failure:
                return decision.proved
        return False
