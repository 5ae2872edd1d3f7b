"""Curves that hold every member's response, for pictures. The rules confirm them, and no certificate records them."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import pairwise

from flint import arb, fmpq

from ..arithmetic.numbers import rounded
from ..checker import Exhausted, Invalid
from ..checker.algebra.numbers import ZERO, Span, outward, precise, text
from ..checker.enclosures.taylor_models import controls_of
from ..checker.problem.family import Family
from ..checker.problem.requirements import Requirements
from ..checker.problem.steps.transients import Course, ErrorSeries
from ..checker.rules.covers import halves
from ..model.budget import Budget, Effort
from ..ranges.cover import Stop
from ..ranges.domain import defined
from ..search.floats import proposing
from ..search.systems.loops import FloatLoop
from .falsification import Seeker
from .frequency.cutting import lag_cut
from .frequency.zero_exclusion import swept
from .steps.transients import TransientProver

SLACKS = (1.04, 1.25, 2, 6)  # ratios past the sampled extreme, tried in turn
BAND_EFFORT = Effort(60)
THIN = fmpq(1, 50)  # of the final value: a remainder that hardly shows
MOST_CELLS = 200


def magnitude_envelope(
    family: Family, of: str | None, edges: Sequence[fmpq], guesses: Sequence[tuple[float, float]], budget: Budget
) -> list[Span | None]:
    """Bounds on the magnitude between each two frequencies, near a guess. None where no upper bound was proved.

    With no `of`, it is that of the problem's own response.
    """
    source, found = FloatLoop(family), list[Span | None]([None] * len(guesses))

    def level(kind: str, band: Span, levels: Iterable[float], share: Budget) -> fmpq | None:
        for value in (rounded(x, 3) for x in levels):
            table = {"magnitude": [({"of": of} if of else {}) | {kind: text(value), "band": list(map(text, band))}]}
            with suppress(Invalid, Exhausted):
                (demand,) = Requirements(family, True, table).demands["magnitude"]
                seeker = Seeker(Requirements(family, False, table), "magnitude", source)
                if not isinstance(swept(demand.sweep(family), seeker, share, BAND_EFFORT), Stop):
                    return value
        return None

    with suppress(Exhausted):
        defined(family, budget)
        for k, (band, (least, most)) in enumerate(zip(pairwise(edges), guesses, strict=True)):
            share = budget.share(min(1, 3 / (len(guesses) - k)))
            if (high := level("below", band, (most * slack for slack in SLACKS), share)) is not None:
                found[k] = level("above", band, (least / slack for slack in SLACKS), share) or ZERO, high
    return found


def step_envelope(family: Family, unit: fmpq, count: int, budget: Budget) -> list[Span] | None:
    """Bounds on the error at the times j unit for j up to count. Straight lines between them hold it too."""
    if family.loop_parts.delays and not family.discrete:
        return None
    bound = Requirements(family, True, {"overshoot": "1"}).steps["overshoot"]
    prover = TransientProver(family, bound, Seeker(Requirements(family, False, {}), "stability"))
    waiting, spans = [list(family.box)], list[list[Span]]()
    with suppress(Exhausted), proposing(), precise(prover.bits):
        defined(family, budget)
        while waiting and len(waiting) + len(spans) < MOST_CELLS:
            budget.tick()
            series, margins, cell = None, None, waiting.pop()
            with suppress(Invalid):
                series = ErrorSeries(family, cell, prover.order, budget, prover.inverted)
                margins = prover.margins(series)[0]
            if series and margins and margins.remainder < THIN:
                spans.append(_spans(Course(series, ZERO, unit), margins.remainder, count))
            elif cut := lag_cut(family, cell) or prover.cut(cell, series, margins.shares if margins else None, 0):
                waiting += halves(cell, cut.axis, cut.place)
            else:
                return None
        if not waiting:
            return [(min(lo for lo, _ in each), max(hi for _, hi in each)) for each in zip(*spans, strict=True)]
    return None


def _spans(course: Course, remainder: arb, count: int) -> list[Span]:
    strays, found = [course.off_chord(j, j + 1).abs_upper() for j in range(count)], []
    for j in range(count + 1):
        controls = controls_of([course.values(j)], len(course.series.cell.free))[0].entries()
        reach = remainder + max(strays[max(j - 1, 0) : j + 1])
        low, high = min(c.lower() for c in controls) - reach, max(c.upper() for c in controls) + reach
        found.append((outward(low)[0], outward(high)[1]))
    return found
