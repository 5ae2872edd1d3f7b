"""steps.md, "Violations"."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

from ..arithmetic.reals import ONE, ZERO, Real, is_nonzero, lower, size, total, upper
from ..outcomes import require, tick
from ..problem.family import Family
from ..problem.members import Member, Split, added, moved
from ..problem.systems.equations import Channel, Response
from ..shapes import Json, Point, index
from .delayed import DelayedResponse
from .demands import RISE_FROM, RISE_TO, Envelope, RiseTime, StepRequirement
from .signals import Row, Signals
from .transforms import Late

RUN = 32  # the samples that are found each from the last, before their enclosures grow too wide


def _by_delay(member: Member, split: Split, in_z: bool) -> list[Late]:
    """In s, or in v = z − 1. The term with no delay is first."""
    rows: dict[Real, Row] = {ZERO: [ZERO]}
    for key, row in split.items():
        if any(row):
            delay = member.delay_of(key)
            rows[delay] = added(rows.get(delay, []), moved(row, ONE) if in_z else row)
    return list(rows.items())


def _degree(terms: Iterable[Late]) -> int:
    return max((j for _, row in terms for j, c in enumerate(row) if c), default=0)


class _Quotient:
    """A member's response N/D, with its values at rest."""

    def __init__(self, family: Family, point: Point, response: Response) -> None:
        member, self.discrete = Member(family, point, Channel(response)), family.discrete
        in_z = family.discrete and not family.sampled
        self.bottom, self.top = (_by_delay(member, split, in_z) for split in member.polynomials)
        at_rest = total(row[0] for _, row in self.bottom)
        require(is_nonzero(at_rest), "the member's response may have a pole at rest")
        self.final = total(row[0] for _, row in self.top) / at_rest


class _StepResponse:
    def __init__(self, quotient: _Quotient, relative: bool) -> None:
        n, factor = _degree(quotient.bottom), 1 / quotient.final if relative else ONE
        require(_degree(quotient.top) <= n, "the member's response is not proper")
        self._bottom, self._top = (
            [(delay, [c * by for c in [*row, *[ZERO] * n][: n + 1]]) for delay, row in terms]
            for terms, by in ((quotient.bottom, ONE), (quotient.top, factor))
        )
        self._final, self._discrete = ONE if relative else quotient.final, quotient.discrete

    def _from_signal(self, start: Fraction, count: int) -> Iterator[Real]:
        """With no delay: at one time, and in discrete time at the samples that follow."""
        (_, top), (_, bottom) = *self._top, *self._bottom
        if len(bottom) == 1:
            yield self._final
            return
        signals = Signals(bottom, self._discrete)
        error = [a - self._final * b for a, b in zip(top[1:], bottom[1:], strict=True)]
        for k in range(count):
            tick()
            if k % RUN == 0:
                (row,) = signals.times([error], signals.advance(start + k))
            yield self._final + signals.value(row)
            row = added(row, signals.times_s(row))

    def enclosures(self, time: Fraction) -> Iterator[Real]:
        if len(self._top) == len(self._bottom) == 1:
            return self._from_signal(time, 1)
        return DelayedResponse(self._top, self._bottom, time).enclosures()

    def stays_below(self, limit: Fraction, until: Fraction) -> bool:
        if self._discrete:
            return all(value < limit for value in self._from_signal(ZERO, int(until) + 1))
        return DelayedResponse(self._top, self._bottom, until).stays_below(limit)


def _breaks(response: _StepResponse, envelope: Envelope, at: Fraction) -> bool:
    require(envelope.start <= at and (envelope.end is None or at <= envelope.end), "the time is not within its span")
    for value in response.enclosures(at):
        if envelope.excludes(value) or envelope.holds(lower(value), upper(value)):
            return envelope.excludes(value)
    return False


def _rises_late(response: _StepResponse, rise: RiseTime, at: Fraction) -> bool:
    started = _breaks(response, Envelope(rise.response, None, RISE_FROM), at)
    return started and response.stays_below(RISE_TO, at + rise.level)


def check_step_violation(
    family: Family, point: Point, claim: str, wanted: StepRequirement, position: Json, at: Fraction
) -> None:
    if claim == "steady_state_error":
        index(position, 1)
        error = 1 - _Quotient(family, point, family.the_loop.response({})).final
        require(at == 0 and size(error) > wanted.level, "the member's final error is not beyond its bound")
        return
    demand = wanted.demands[index(position, len(wanted.demands))]
    quotient = _Quotient(family, point, demand.response)
    if demand.relative and quotient.final == 0:
        return
    require(at.denominator == 1 or not family.discrete, "the time is not a whole number of samples")
    response = _StepResponse(quotient, demand.relative)
    fails = _rises_late(response, demand, at) if isinstance(demand, RiseTime) else _breaks(response, demand, at)
    require(fails, f"the member is not shown to violate {claim}")
