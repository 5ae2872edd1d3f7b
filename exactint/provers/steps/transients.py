"""Overshoot and settling time: on each cell, a series of the response, followed through time.

The step of time doubles while the chord holds and halves when it does not. A cell whose remainder alone is too
great, or whose response has no room at some time, is cut in the variable that has most of the remainder.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
from flint import arb, arb_poly, fmpq

from ...arithmetic.numbers import approximate, rounded
from ...checker import Clock, Invalid
from ...checker.algebra.caching import cached_property
from ...checker.algebra.numbers import ONE, ZERO, Box, precise
from ...checker.enclosures.taylor_models import exponents
from ...checker.problem.family import Family
from ...checker.problem.members.member import UNHURRIED
from ...checker.problem.steps.requirements import StepBound, advance
from ...checker.problem.steps.transients import PRECISIONS, Energies, ErrorSeries, rows_of
from ...checker.rules.failures import FailingMember
from ...checker.rules.frequency.margins import Violation
from ...checker.rules.steps.transients import MAX_DOUBLINGS, Margins, Response
from ...model.budget import Budget
from ...model.nominal import midpoint
from ...ranges.cells import model_cut, widest
from ...ranges.cover import Cut, Stop
from ...ranges.reciprocals import dividing
from ...search.floats import TINY, Array, floats, proposing
from ...search.measures import FloatMember
from ...search.scores import members
from ..falsification import Seeker
from ..frequency.cutting import lag_cut
from ..poles.boundary import FINEST_BOX

RATE_SHARES = (0.7, 0.3, 0)  # of the centre's slowest decay, at which the remainder is taken to decay
CUTS_PER_OCTAVE = (1, 3)
FINEST_STEP = 32  # units in a radian of the fastest pole that matters
SPARE_ACCURACY = 1e-13  # of an energy: its root bounds a remainder, and other cells may be worse conditioned
MOST_TIMES = 2000
LOOK_EVERY = 4  # cuts between looks for a failing member
Step = Response | Cut | Stop[FailingMember | Violation]


def series_order(count: int) -> int:
    """A higher order takes larger cells, but its terms grow with the power of the number of variables."""
    return 0 if count == 0 else 3 if count <= 3 else 2 if count <= 8 else 1


class TransientProver:
    def __init__(self, family: Family, bound: StepBound, seeker: Seeker) -> None:
        self.family, self.bound, self.seeker = family, bound, seeker
        self.inverted = dividing(family)
        self.order = series_order(len(set(family.active) - family.constants))

    @cached_property
    def bits(self) -> int:
        """The least precision at which the nominal member's energies are known to some digits."""
        box = [
            self.family.box[i] if i in self.family.constants else (x, x) for i, x in enumerate(midpoint(self.family))
        ]
        for bits in PRECISIONS:
            with precise(bits), suppress(Invalid, ValueError):
                series = ErrorSeries(self.family, box, self.order, Clock(UNHURRIED))
                energies = Energies(series.bottom * series.centre, ZERO, series.discrete)
                rows = rows_of([series.terms[0] * series.centre], energies.n)
                moved = rows * advance(energies.bottom.coeffs(), self.bound.start, series.discrete)
                first, later = (energies.squares(each * energies.change)[0] for each in (rows, moved))
                if max(first.rad(), later.rad()) < first * SPARE_ACCURACY:
                    return bits
        return PRECISIONS[-1]

    def step(self, cell: Box, hint: object, budget: Budget) -> Step:
        depth, series, blame = hint if isinstance(hint, int) else 0, None, None
        with proposing(), precise(self.bits):
            try:
                series = ErrorSeries(self.family, cell, self.order, budget, self.inverted)
                centre = members(self.seeker.scores.source, floats([[(lo + hi) / 2 for lo, hi in cell]]))[0]
                margins, cuts = self.margins(series)
                blame = margins.shares
                if (times := self._follow(margins, centre, budget)) is not None:
                    return Response(self.order, self.inverted, margins.rate, cuts, margins.unit, times)
            except Invalid:
                if (cut := lag_cut(self.family, cell)) is not None:
                    return replace(cut, hint=depth)
            return self._failure_near(cell, depth, budget) or self.cut(cell, series, blame, depth) or Stop()
        return Stop()

    def margins(self, series: ErrorSeries) -> tuple[Margins, list[fmpq]]:
        """With the fastest decay of the remainder that the cell allows."""
        discrete, roots = self.family.discrete, _centre_roots(series)
        slowest = (1 - abs(roots + 1)).min() if discrete else -roots.real.max()
        unit = ONE if discrete else rounded(1 / (FINEST_STEP * abs(roots).max()), 1)
        failure = Invalid("the centre of a cell is not stable")
        for share in (RATE_SHARES if self.bound.start > 0 else (0,)) if slowest > 0 else ():
            rate = rounded(share * min(slowest, 0.9) if discrete else share * slowest, 2)
            moved = (
                (roots + approximate(rate)) / (roots + 2 - approximate(rate)) if discrete else roots + approximate(rate)
            )
            for density in CUTS_PER_OCTAVE:
                try:
                    cuts = _frequency_cuts(moved, density)
                    return Margins(series, self.bound, rate, cuts, unit), cuts
                except Invalid as error:
                    failure = error
                    if "coarsely" not in str(error):
                        break
        raise failure

    def _follow(self, margins: Margins, centre: FloatMember, budget: Budget) -> list[int] | None:
        """The times of a proof. The centre's own worst time is tried first, as most cells that fail do so there."""
        worst = centre.step_reached(self.bound)
        critical = max(round((worst.at - approximate(self.bound.start)) / approximate(margins.unit)), 0)
        critical &= -1 << max(critical.bit_length() - 5, 0)  # few binary digits take few products
        if not margins.allowed(critical) > worst.value or not margins.stays_under(critical, margins.allowed(critical)):
            return None
        times, now, step = list[int](), 0, 1 << max(critical.bit_length() - 3, 0)
        while len(times) < MOST_TIMES and now < 2 ** (MAX_DOUBLINGS - 2):
            budget.tick()
            if now >= critical and len(times) % 2 == 0 and margins.holds_after(now):
                return times
            while not margins.holds_between(now, now + step):
                if step == 1 or not margins.stays_under(now + step, margins.allowed(now + step)):
                    return None
                step //= 2
            now += step
            times.append(now)
            if now % (2 * step) == 0:
                step *= 2
        return None

    def _failure_near(self, cell: Box, depth: int, budget: Budget) -> Step | None:
        centre = floats([[(lo + hi) / 2 for lo, hi in cell]])
        near = depth % LOOK_EVERY == LOOK_EVERY - 1 and self.seeker.scores(centre)[0] > -1 / depth**2
        return Stop(failure) if near and (failure := self.seeker.failure(budget, centre[0])) else None

    def cut(self, cell: Box, series: ErrorSeries | None, shares: Mapping[int, arb] | None, depth: int) -> Cut | None:
        free = [i for i in self.family.active if i not in self.family.constants and cell[i][0] < cell[i][1]]
        if not free:
            return None
        axis = widest(self.family, cell, free)
        if series is not None:
            sizes = {m: float(share) for m, share in shares.items()} if shares else _changes(series)
            blame = sum(np.array(exponents(m, len(series.cell.free))) * size for m, size in sizes.items())
            if np.isfinite(blame).all() and np.sum(blame) > sizes.get(0, 0):
                axis = series.cell.free[int(np.argmax(blame))]
        (lo, hi), whole = cell[axis], self.family.box[axis]
        if hi - lo <= (whole[1] - whole[0]) * FINEST_BOX:
            return None
        return Cut(axis, model_cut(cell[axis], axis in self.inverted), depth + 1)


def _in_floats(poly: arb_poly, series: ErrorSeries) -> Array:
    return np.array([float((poly[k] / series.centre[series.n]).mid()) for k in range(series.n, -1, -1)])


def _centre_roots(series: ErrorSeries) -> Array:
    return np.asarray(np.roots(_in_floats(series.centre, series)).astype(complex))


def _changes(series: ErrorSeries) -> dict[int, float]:
    """By how much each monomial moves the denominator, at the frequencies of its roots."""
    roots = _centre_roots(series)
    turns = 1j * np.concatenate([[0], abs(roots), abs(roots.imag)])
    points = np.expm1(turns) if series.discrete else turns
    centre = abs(np.polyval(_in_floats(series.centre, series), points)) + TINY
    return {
        m: float((abs(np.polyval(_in_floats(poly, series), points)) / centre).max())
        for m, poly in series.X.items()
        if m
    }


def _frequency_cuts(roots: Array, density: int) -> list[fmpq]:
    """Evenly in the logarithm across the roots, and ever closer around those near the axis."""
    sizes = np.clip(abs(roots), TINY, 1 / TINY)
    octaves = np.log2(sizes.max() / sizes.min()) + 2
    found = list(np.geomspace(sizes.min() / 2, sizes.max() * 2, int(density * octaves / 1.5) + 2))
    for root in roots[roots.imag > abs(roots.real)]:
        offsets = abs(root.real) * 2.0 ** np.arange(-1, np.log2(root.imag / abs(root.real)) - 1, 1 / density)
        found += [root.imag, *(root.imag + offsets), *(root.imag - offsets)]
    digits = 2 + int(np.log10(abs(roots.imag / roots.real).max() + 1) + (density > 1))
    return sorted({rounded(float(x), digits) for x in found if x > 0})
