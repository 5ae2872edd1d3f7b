"""Requirements on a system's own response to a step, and when one member misses one.

For a response N/D with the final value N(0)/D(0), the *error* y(t)/y(inf) - 1 is the impulse response of

    (N(s) D(0) - D(s) N(0)) / (s D(s) N(0)).

In discrete time the same holds with v = z - 1 for s, where sample k of P(v)/Q(v) is the leading coefficient of
(z^k P mod Q) over that of Q. A final value of 0 fails all that is measured against it.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import NamedTuple

from flint import arb, arb_mat, fmpq

from ...algebra.constants import Constants
from ...algebra.expressions import Scalar
from ...algebra.numbers import ONE, ZERO, Real, identity, is_exactly_zero, is_nonzero, precise
from ...limits import Invalid, at, need
from ..family import Family
from ..members.responses import PLAIN, LoopMember, summed
from ..systems.equations import Channel
from .envelopes import RISE_FROM, RISE_TO, Envelope, RiseTime, StepDemand
from .values import StepValues

STEP_CLAIMS = ("overshoot", "settling_time", "steady_state_error", "rise_time", "peak_step", "step")
MAX_ENVELOPES = 200
COUNTS = (128, 512, 2048, 8192, 32_768)  # of the terms of a member's series, tried in turn
MOST_SPANS, MOST_SAMPLES = 2000, 20_000  # on which one member is shown not to have risen
SETTLED = "2"  # percent
BITS = 512  # an exponential of a stiff companion matrix loses hundreds


class StepBound(NamedTuple):
    claim: str
    level: fmpq  # of the error, of 1 - y(inf), of the rise time or of the peak; 0 for `step`
    start: fmpq = ZERO  # the time from which it holds, in seconds or, in discrete time, in samples
    demands: Sequence[StepDemand] = ()  # none for the steady state


def step_channel(family: Family) -> Channel:
    return Channel(response=family.loop_parts.response({}))


def error_channel(family: Family) -> Channel:
    """The step less the response, or the other way about."""
    system, response = family.loop_parts, family.loop_parts.response({})
    return Channel(response=system.named.get("S" if response.name == "T" else "", response._replace(name="", less=ONE)))


def _one_response(family: Family, keys: Mapping[str, object]) -> Channel:
    channel = Channel(response=family.loop_parts.response(keys))
    need(channel.shape == (1, 1), "a step response needs one input and one output; name them as input and output")
    return channel


def _instant(family: Family, time: fmpq, later: bool) -> fmpq:
    """In discrete time, the sample next to a time."""
    samples = time / (family.loop_parts.period or ONE)
    return fmpq(samples.ceil() if later else samples.floor()) if family.discrete else time


def _envelope(family: Family, given: object, enclosures: Constants, proving: bool) -> Envelope:
    if not (isinstance(given, dict) and set(given) <= {"input", "output", "above", "below", "during"}):
        raise Invalid("it has an unknown key")
    need("above" in given or "below" in given, "give above, below or both")
    above = enclosures.read(given["above"])[proving] if "above" in given else None
    below = enclosures.read(given["below"])[not proving] if "below" in given else None
    need(above is None or below is None or above < below, "above is the lower limit; make it less than below")
    during = given.get("during", ["0", "inf"])
    need(isinstance(during, list) and len(during) == 2, 'give during as [from, to]; the second may be "inf"')
    start = enclosures.read(during[0])[not proving]
    end = None if during[1] == "inf" else enclosures.read(during[1])[proving]
    need(start >= 0 and (end is None or start <= end), "give during as [from, to], in order, from 0 or later")
    start, end = _instant(family, start, True), None if end is None else _instant(family, end, False)
    need(end is None or start <= end, "during lies between two samples, and holds none; widen it")
    return Envelope(_one_response(family, given), False, above, below, start, end)


def _envelopes(family: Family, given: object, enclosures: Constants, proving: bool) -> Iterator[Envelope]:
    if not (isinstance(given, list) and 0 < len(given) <= MAX_ENVELOPES):
        raise Invalid(f"give from 1 to {MAX_ENVELOPES} envelopes")
    for k, entry in enumerate(given, 1):
        with at(f"envelope {k}"):
            found = _envelope(family, entry, enclosures, proving)
        yield found


def step_bound(family: Family, claim: str, given: object, enclosures: Constants, proving: bool) -> StepBound:
    """An irrational bound is tightened where `proving`, and loosened for judging a witness."""

    def read(number: object) -> fmpq:
        return enclosures.read(number)[not proving]

    loop = family.loop_parts
    need(loop.groups.get("u", True), "a step response needs one input and one output; give B and C so")
    need(not loop.dynamics, "a step requirement cannot be combined with unmodelled dynamics")
    if claim == "step":
        return StepBound(claim, ZERO, ZERO, list(_envelopes(family, given, enclosures, proving)))
    channel = _one_response(family, {})
    if claim == "settling_time":
        table = given if isinstance(given, dict) else {"time": given}
        need(set(table) in ({"time"}, {"time", "percent"}), "give seconds, or time and percent")
        time, level = read(table["time"]), read(table.get("percent", SETTLED)) / 100
        need(time >= 0 and level > 0, "give a time that is not negative, and a percentage above 0")
        start = _instant(family, time, True)
        return StepBound(claim, level, start, [Envelope(channel, True, 1 - level, 1 + level, start)])
    level = read(given)
    if claim == "rise_time":
        need(level >= 0, "give a time that is not negative")
        return StepBound(claim, level, ZERO, [RiseTime(channel, _instant(family, level, False))])
    if claim == "peak_step":
        need(level > 0, "give a size above 0")
        return StepBound(claim, level, ZERO, [Envelope(channel, False, -level, level)])
    need(level >= 0, "give a percentage that is not negative")
    demands = [Envelope(channel, True, None, 1 + level / 100)] if claim == "overshoot" else []
    return StepBound(claim, level / 100, ZERO, demands)


def about_one(poly: Sequence[Scalar]) -> list[Scalar]:
    """A polynomial in z, lowest power first, as one in v = z - 1."""
    found = list(poly)
    for first in range(len(found) - 1):
        for k in range(len(found) - 2, first - 1, -1):
            found[k] = found[k] + found[k + 1]
    return found


def times_s(bottom: Sequence[arb]) -> arb_mat:
    """The matrix that multiplies a numerator, as a row with the lowest power first, by s modulo `bottom`."""
    n = len(bottom) - 1
    shift = arb_mat(n, n)
    for k in range(n):
        shift[n - 1, k] = -bottom[k] / bottom[n]
        if k + 1 < n:
            shift[k, k + 1] = 1
    return shift


def advance(bottom: Sequence[arb], time: fmpq, discrete: bool) -> arb_mat:
    """The matrix that moves such a numerator's impulse response on by some time."""
    n, shift = len(bottom) - 1, times_s(bottom)
    if discrete:
        return (shift + arb_mat(identity(n))) ** int(time.p)
    size = max(abs(c / bottom[n]).abs_upper().root(n - k).mid() if c != 0 else arb(0) for k, c in enumerate(bottom[:n]))
    size = size if size > 0 else arb(1)
    up, down = (
        arb_mat([[size ** (sign * i) if i == j else 0 for j in range(n)] for i in range(n)]) for sign in (1, -1)
    )
    return up * (down * shift * up * time).exp() * down  # balanced, so that the exponential needs few squarings


class MemberStep:
    """One member's step response, or that over its final value. All of it must run inside `precise`."""

    def __init__(self, member: LoopMember, channel: Channel, relative: bool) -> None:
        self.member, self.channel, self.relative, self.discrete = member, channel, relative, member.family.discrete
        polys = member.polynomials(channel)
        self.rational = all(quasi.keys() <= {PLAIN} for quasi in polys)
        sums = [summed([[ZERO], *quasi.values()]) for quasi in polys]  # with no delay
        self.written = sums
        self.bottom, self.top = (about_one(poly) if self.discrete else poly for poly in sums)
        self.has_final = is_nonzero(self.bottom[0])
        self.ends_at_zero = self.top[0] == 0 or member.blocks_constants(channel)

    @property
    def final(self) -> Real:
        return self.top[0] / self.bottom[0]

    def _unit(self, value: arb) -> arb:
        return value / self.final if self.relative else value

    def _error(self) -> tuple[arb_mat, list[arb]]:
        """The numerator of y - y(inf) as a row, and its denominator."""
        top, bottom = self.top, self.bottom
        need(len(top) <= len(bottom), "the response is not proper")
        state = [arb(a - b * self.final) for a, b in zip_longest(top, bottom, fillvalue=ZERO)][1:]
        return arb_mat(1, len(state), state), [arb(c) for c in bottom]

    def _value(self, state: arb_mat, bottom: Sequence[arb]) -> arb:
        return self._unit(self.final + (state[0, len(bottom) - 2] / bottom[-1] if len(bottom) > 1 else arb(0)))

    def _series(self, end: fmpq) -> Iterator[Callable[[fmpq, fmpq], arb]]:
        """Ever narrower enclosures of the response between two times."""
        bottom, top = self.member.courses(self.channel)
        prompt = [term for term in bottom if term[1] == 0]
        need(len(prompt) == 1 and prompt[0][0].degree() >= 0, "a loop is not well posed")
        values = StepValues(top, [*prompt, *(term for term in bottom if term is not prompt[0])], end, self.member.clock)
        for count in COUNTS:
            values.refine(count)
            yield lambda first, last: self._unit(values.between(first, last))

    def at(self, time: fmpq) -> Iterator[arb]:
        """Ever narrower balls."""
        if not self.rational:
            yield from (between(time, time) for between in self._series(time))
            return
        if self.discrete and time < MOST_SAMPLES:
            yield self._recurring(int(time.p))[-1]
        state, bottom = self._error()
        yield self._value(state * advance(bottom, time, self.discrete) if len(bottom) > 1 else state, bottom)

    def stays_under(self, level: fmpq, end: fmpq) -> bool:
        """From the step to some time."""
        if self.discrete:
            ways = (self._recurring, self._samples) if end < MOST_SAMPLES else ()
            return any(all(value < level for value in way(int(end.p))) for way in ways)
        waiting, looks = [(ZERO, end)], 0
        for between in self._series(end):
            finer = []  # the spans that need more terms
            while waiting and (looks := looks + 1) < MOST_SPANS:
                first, last = waiting.pop()
                if between(first, last) < level:
                    continue
                ends = between(first, first), between(last, last)
                if any(value >= level for value in ends):
                    return False
                if (
                    any(value + value.rad() < level for value in ends)
                    and between(first, last).rad() > 2 * ends[1].rad()
                ):
                    waiting += [(first, (first + last) / 2), ((first + last) / 2, last)]
                else:
                    finer.append((first, last))
            if waiting or not finer:
                return not waiting
            waiting = finer
        return False

    def _recurring(self, last: int) -> list[arb]:
        """The samples by the difference equation. It is quick for a long delay, but poles near 1 widen its balls."""
        bottom, top = self.written
        need(len(top) <= len(bottom), "the response is not proper")
        n, found, pushed = len(bottom) - 1, list[arb](), arb(0)
        earlier = [(n - k, arb(c)) for k, c in enumerate(bottom[:n]) if not is_exactly_zero(c)]
        for t in range(last + 1):
            self.member.clock.tick()
            pushed += top[n - t] if 0 <= n - t < len(top) else 0
            found.append((pushed - sum(c * found[t - lag] for lag, c in earlier if lag <= t)) / bottom[n])
        return list(map(self._unit, found))

    def _samples(self, last: int) -> Iterator[arb]:
        """Each is reached from its binary digits, so that few products widen the balls."""
        state, bottom = self._error()
        states, moves = [state], [advance(bottom, ONE, True)] if len(bottom) > 1 else []
        yield self._value(state, bottom)
        for k in range(1, last + 1 if moves else 0):
            self.member.clock.tick()
            lowest = (k & -k).bit_length() - 1
            if lowest == len(moves):
                moves.append(moves[-1] * moves[-1])
            states.append(states[k - (1 << lowest)] * moves[lowest])
            yield self._value(states[-1], bottom)


def _leaves(step: MemberStep, envelope: Envelope, time: fmpq) -> bool:
    for value in step.at(time):
        if envelope.is_left(value) or envelope.holds(value.lower(), value.upper()):
            return envelope.is_left(value)
    return False


def misses_step(member: LoopMember, bound: StepBound, number: int, time: fmpq) -> bool:
    """Whether a demand is missed at this time. The steady state needs none, and takes 0.

    A rise time is missed if the response is past 10 % at this time, and stays under 90 % for all that is allowed.
    """
    with precise(BITS):
        if not bound.demands:
            step = MemberStep(member, step_channel(member.family), False)
            allowed = Envelope(step.channel, False, 1 - bound.level, 1 + bound.level)
            return number == 0 and time == 0 and step.has_final and allowed.is_left(step.final)
        if not 0 <= number < len(bound.demands):
            return False
        demand = bound.demands[number]
        step = MemberStep(member, demand.channel, demand.relative)
        if not step.has_final:
            return False
        if demand.relative and step.ends_at_zero:
            return True
        if time < 0 or (step.discrete and time.q != 1):
            return False
        if isinstance(demand, RiseTime):
            risen = _leaves(step, Envelope(demand.channel, True, None, RISE_FROM), time)
            return risen and step.stays_under(RISE_TO, time + demand.longest)
        return demand.start <= time and (demand.end is None or time <= demand.end) and _leaves(step, demand, time)
