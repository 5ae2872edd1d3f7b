"""Envelopes and rise times of the step response of every member, with any delays, by a damped Fourier series.

Theorem. Let G be the scaled response of problem/steps/responses.py, and α the rate.

- The first masks bound G - F on all of the line Re s = -α. So the denominator has no root on that line in any member,
  and its highest power of s outweighs those with delays. Roots then neither cross the line nor come in from infinity
  as the member changes. One member has none to its right, so no member has.
- Moving the line of the inverse Laplace transform there gives |y(t) - G(0)| <= M exp(-α t) for all t >= 0, where M is
  the integral of |G - F| / |s| over the upper half of the line, over π. That serves after the last window.
- Within a window, problem/steps/fourier.py gives a tube that holds the response of every member of a cell. Its masks
  bound the terms that are left out: 1 / ω^p is convex, so their sum at the midpoints is at most the integral.

In discrete time the line is a circle, and the poles are kept within it by a proof of their own.

A window's cover is a tree of cuts in preorder, lower half first. The higher terms of the series are small, so they are
enclosed once on a large cell, and serve all the cells within it.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from flint import arb, fmpq

from ...algebra.numbers import ONE, ZERO, Box, Span, index, precise
from ...enclosures.inequalities import BITS, Cell, Enclosures, Reach
from ...enclosures.log_forms import UNIT, values
from ...enclosures.quotients import ends, near
from ...limits import Clock, Invalid, need
from ...problem.family import Family
from ...problem.regions import Discs
from ...problem.steps.envelopes import RISE_FROM, RISE_TO, Envelope, RiseTime, StepDemand
from ...problem.steps.fourier import Decay, Grid, Part, Response, Series, Spans, Statics, Tail
from ...problem.steps.responses import Scale, StepResponse
from ...problem.steps.sampled_responses import SampledResponse
from ...records import Listed
from ..covers import Split, cells
from ..domain import Defined
from ..frequency.log_forms import FormCover, check_leaf, leaves_of
from ..poles.blocks import BlockProof, Blocks

STEEPEST_MASK = 4
MOST_ENTRIES = 4_000_000  # terms times steps of one window, at about 100 bytes each


class Mask(Listed):
    """From its start to that of the next, what it bounds is below level / |s|^slope in size."""

    start: fmpq
    slope: int
    level: fmpq
    cover: FormCover


def bands_of(masks: Sequence[Mask], discrete: bool) -> list[Reach]:
    starts = [mask.start for mask in masks]
    need(starts == sorted(set(starts)) and all(start >= 0 for start in starts), "the masks are not in order")
    need(all(0 <= mask.slope <= STEEPEST_MASK and mask.level > 0 for mask in masks), "a mask is out of range")
    if discrete:
        need(all(start < 1 for start in starts), "a mask starts beyond the half circle")
    else:
        need(masks and masks[-1].slope > 0, "the last mask does not fall")
    return list(zip(starts, [*starts[1:], ONE if discrete else None], strict=False))


def check_masks(masks: Sequence[Mask], response: Response, shift: fmpq, by_parts: bool, clock: Clock) -> None:
    for mask, band in zip(masks, bands_of(masks, response.discrete), strict=True):
        forms = Enclosures(response.mask(shift, by_parts, mask.slope, mask.level, band))
        for cell, leaf in leaves_of(forms.goal, mask.cover, clock):
            check_leaf(forms, cell, leaf)


def area(masks: Sequence[Mask], discrete: bool, shift: fmpq, power: int = 1, least: fmpq = ZERO) -> arb:
    """A bound on the integral of the masks over a power of |s|, over π. It takes |s| as the greater of its imaginary
    part and some least size.

    In discrete time it is over |1 - exp(-s)|, which is at least |s| exp(-shift / 2) 2 / π.
    """
    found, floor = arb(0), arb(least)
    for mask, (first, last) in zip(masks, bands_of(masks, discrete), strict=True):
        lo, hi, p = arb.pi() * first, None if last is None else arb.pi() * last, mask.slope + power - 1
        if least:
            found += mask.level * ((floor if hi is None else hi.min(floor)) - lo.min(floor)) / floor ** (p + 1)
            lo, hi = lo.max(floor), None if hi is None else hi.max(floor)
        found += mask.level * (lo**-p / p if hi is None else (lo**-p - hi**-p) / p if p else (hi / lo).log())
    return found * arb(shift / 2).exp() / 2 if discrete else found / arb.pi()


class Within(Listed):
    """The leaf of a cell whose responses keep their bound."""

    rule = "within"


class Enclose(Listed):
    """It has one child. The terms from the first on that are not yet enclosed are enclosed on this cell."""

    rule = "enclose"
    first: int


class Enclosed:
    """The terms of a series from some first one on, for the cells within one. They are found when first needed."""

    def __init__(self, spans: Spans, first: int, last: int, outer: "Enclosed | None") -> None:
        self.spans, self.first, self.last, self.outer = spans, first, last, outer
        self.found: Part | None = None

    def part(self, series: Series) -> Part:
        chain, link = [], self
        while link.found is None:
            chain.append(link)
            if link.outer is None:
                break
            link = link.outer
        for link in reversed(chain):
            own = series.part(link.spans, link.first, link.last)
            link.found = series.joined(own, link.outer.found if link.outer else None)
        assert self.found
        return self.found


def scaled_times(forms: Enclosures, response: Response, envelope: Envelope) -> Reach | None:
    """Those that an envelope concerns in some member of the cell, if any. Before its lateness a response is 0."""
    slowest, fastest = (end.fmpq() for end in ends(forms.term(response.scale)))
    earliest, latest = (end.fmpq() for end in ends(forms.term(response.lateness)))
    need(envelope.start >= latest or envelope.holds(arb(0), arb(0)), "a response may not have begun")
    if envelope.end is not None and envelope.end < earliest:
        return None
    first = max(envelope.start - latest, ZERO) * slowest
    return first, None if envelope.end is None else (envelope.end - earliest) * fastest


def _rises_in(forms: Enclosures, response: Response, demand: RiseTime, first: arb | None, last: arb | None) -> None:
    slowest, _ = ends(forms.term(response.scale))
    if first is None or last is None:
        raise Invalid("a response does not rise in time")
    if response.discrete:
        first, last = first.lower().ceil(), last.upper().ceil()
    need(last - first <= demand.longest * slowest, "a response does not rise in time")


class Window(Listed):
    """Its first fields are those of a grid."""

    period: fmpq
    shift: fmpq
    samples: int
    first: int
    last: int
    by_parts: bool
    masks: Sequence[Mask]
    cover: Sequence[Split | Enclose | Within]

    def count(self, discrete: bool) -> int:
        """Of the terms that are enclosed. Each stands for a band, and the masks start at the ends of such bands."""
        ends = [first for first, _ in bands_of(self.masks, discrete)] + [ONE] * discrete
        counts = [end * self.period / 2 for end in ends]
        need(counts[0] > 0 and all(count.q == 1 for count in counts), "a mask does not start between two terms")
        return int(counts[0].p)

    @property
    def grid(self) -> Grid:
        need(self.period > 0 and 0 <= self.first < self.last <= self.samples, "a window does not lie within its period")
        return Grid(self.period, self.shift, self.samples, self.first, self.last)

    def tail(self, discrete: bool) -> Tail:
        """By parts, the masks bound the derivative of H / s, whose integral from s_k on bounds T c_k / 2."""
        size = area(self.masks, discrete, self.shift)
        if not self.by_parts:
            return Tail(size)
        change, before = area(self.masks, discrete, self.shift, 2), arb.pi() * (self.masks[0].start - 1 / self.period)
        return Tail(size - before * change, change * 2 * arb.pi() / self.period)

    def series(self, response: Response, decay: Decay, clock: Clock) -> Series:
        grid, discrete = self.grid, response.discrete
        entries = self.samples + (self.last - self.first) * self.count(discrete)
        need(-decay.rate < self.shift, "a window's line lies too far to the left")
        need(entries <= MOST_ENTRIES, "a window has too many steps")
        if discrete:
            need(grid.step.q == 1 and self.last < self.samples and not self.by_parts, "a window misses the samples")
        return Series(Statics(response, self.shift), grid, decay, self.tail(discrete), clock)

    def leaves(self, series: Series) -> Iterator[Enclosed]:
        """Read to the end, their cells cover the box. Its last axis, that of the frequency, is not cut."""
        stack: list[tuple[Spans, Enclosed | None]] = [(series.statics.goal.box, None)]
        halves: dict[object, list[Reach]] = {}  # a span that is cut alike again gives the very same halves
        count, clock = self.count(series.statics.response.discrete), series.clock
        for node in self.cover:
            clock.tick()
            need(stack, "a cover has a node too many")
            spans, outer = stack.pop()
            last = outer.first if outer else count
            if isinstance(node, Split):
                lo, hi = spans[index(node.axis, len(spans) - 1)]
                need(hi is not None and lo < node.place < hi, "a cut lies outside its cell")
                for span in halves.setdefault((lo, node.place, hi), [(node.place, hi), (lo, node.place)]):
                    stack.append(([*spans[: node.axis], span, *spans[node.axis + 1 :]], outer))
            elif isinstance(node, Enclose):
                need(0 < node.first < last, "no terms are left to be enclosed")
                stack.append((spans, Enclosed(spans, node.first, last, outer)))
            else:
                yield Enclosed(spans, 0, last, outer)
        need(not stack, "a cover leaves a cell out")


def check_within(series: Series, leaf: Enclosed, demand: StepDemand) -> None:
    forms, response, grid = series.forms, series.statics.response, series.grid
    series.move_to(leaf.spans)
    if isinstance(demand, RiseTime):
        need(grid.start == 0, "a rise time is shown in a window from 0")
        tube = series.tube(leaf.part(series))
        _rises_in(forms, response, demand, tube.first_at(RISE_FROM, False), tube.first_at(RISE_TO, True))
    elif times := scaled_times(forms, response, demand):
        first, last = max(times[0], grid.start), grid.end if times[1] is None else min(times[1], grid.end)
        need(first > last or series.tube(leaf.part(series)).keeps(demand, first, last), "a response leaves its bounds")


class Remainder:
    """All that the windows leave, which cover some times. It must run inside `precise`."""

    def __init__(self, response: Response, decay: Decay, demand: StepDemand, covered: Span | None) -> None:
        self.statics, self.decay, self.demand, self.covered = Statics(response), decay, demand, covered
        self.forms = Enclosures(self.statics.goal)

    def check(self, box: Box) -> None:
        forms, response, demand, decay = self.forms, self.statics.response, self.demand, self.decay
        forms.move_to(Cell([*box, (ONE, ONE)], {}))
        for term in response.divisors:
            need(forms.logarithm(term).centre.is_finite(), "a final value may be 0")
        if isinstance(demand, RiseTime):
            if self.covered is None:
                _rises_in(forms, response, demand, arb(0), (decay.height / (1 - RISE_TO)).log() / decay.rate)
        elif times := scaled_times(forms, response, demand):
            start, end = self.covered or (ZERO, ZERO)
            need(start <= times[0], "the windows begin too late")
            if self.covered is None or times[1] is None or times[1] > end:
                final, blur = near(forms, self.statics.final)
                late = values(final).real + (blur + decay.at(max(times[0], end))) * UNIT
                need(demand.holds(late.lower(), late.upper()), "a response may leave its bounds after the windows")


class Poles(Listed):
    """In discrete time, that all the poles lie within a circle."""

    radius: fmpq
    proof: BlockProof | Blocks


def response_of(
    family: Family, demand: StepDemand, order: Sequence[int], scale: Scale, aliases: int, clock: Clock
) -> Response:
    need(not (scale if family.discrete else aliases), "a scale is for continuous time, and aliases for a hold")
    if family.discrete:
        return SampledResponse(family, demand.channel, demand.relative, order, aliases, clock)
    return StepResponse(family, demand.channel, demand.relative, order, scale, clock)


def decay_of(masks: Sequence[Mask], rate: fmpq, discrete: bool) -> Decay:
    need(rate > 0 and masks and masks[0].start == 0, "the masks do not cover a line left of the axis")
    return Decay(rate, area(masks, discrete, -rate, least=rate))


class Fourier(Listed):
    rule = "fourier"
    order: Sequence[int]  # of the variables, where a determinant is nested
    scale: Scale
    aliases: int  # on each side, of a plant behind a hold
    poles: Poles | None
    rate: fmpq
    masks: Sequence[Mask]
    windows: Sequence[Window]
    cover: Sequence[Split | Within]  # for all that the windows leave

    def check(self, defined: Defined, demand: StepDemand) -> None:
        clock = defined.clock
        response = response_of(defined.family, demand, self.order, self.scale, self.aliases, clock)
        self._check_poles(defined, response)
        with precise(BITS):
            decay = decay_of(self.masks, self.rate, response.discrete)
            check_masks(self.masks, response, -self.rate, False, clock)
            remainder = Remainder(response, decay, demand, self.covered)
            for box, _ in cells(response.box, self.cover, clock):
                remainder.check(box)
            for window in self.windows:
                series = window.series(response, decay, clock)
                check_masks(window.masks, response, window.shift, window.by_parts, clock)
                for leaf in window.leaves(series):
                    check_within(series, leaf, demand)

    def _check_poles(self, defined: Defined, response: Response) -> None:
        """With the masks, it shows that no member has a pole on the line or to its right."""
        with precise(BITS):
            if isinstance(response, StepResponse):
                anchored = self.poles is None and response.fresh().is_anchored(self.rate, defined.clock)
                need(anchored, "a pole may lie to the right of the line")
                return
            if self.poles is None or not 0 < self.poles.radius < arb(-self.rate).exp():
                raise Invalid("a pole may lie outside the circle")
        self.poles.proof.check(defined, Discs(((ZERO, ZERO, self.poles.radius),)))

    @property
    def covered(self) -> Span | None:
        """The times that lie in some window."""
        grids = [window.grid for window in self.windows]
        need(all(b.start <= a.end <= b.end for a, b in pairwise(grids)), "the windows leave a gap, or are not in order")
        return (grids[0].start, grids[-1].end) if grids else None


def check_steps(defined: Defined, demands: Sequence[StepDemand], proofs: Sequence[Fourier]) -> None:
    need(len(proofs) == len(demands), "each envelope needs one proof")
    for demand, proof in zip(demands, proofs, strict=True):
        proof.check(defined, demand)
