"""What a requirement asks of a step response, and whether a tube that holds the response shows it."""

from collections.abc import Sequence
from typing import NamedTuple

from flint import arb, fmpq

from ...algebra.numbers import ZERO
from ..systems.equations import Channel

RISE_FROM, RISE_TO = fmpq(1, 10), fmpq(9, 10)  # of the final value


class Envelope(NamedTuple):
    """The response keeps within limits from one time to another. None is no limit, or no end.

    Times are in seconds or, in discrete time, in samples.
    """

    channel: Channel
    relative: bool  # whether the response is taken over its final value, which then must not be 0
    above: fmpq | None
    below: fmpq | None
    start: fmpq = ZERO
    end: fmpq | None = None

    def holds(self, lower: arb, upper: arb) -> bool:
        return (self.above is None or lower >= self.above) and (self.below is None or upper <= self.below)

    def is_left(self, value: arb | fmpq) -> bool:
        return (self.above is not None and value < self.above) or (self.below is not None and value > self.below)


class RiseTime(NamedTuple):
    """The response first reaches 90 % of its final value no later than so long after it first reaches 10 %."""

    channel: Channel
    longest: fmpq

    @property
    def relative(self) -> bool:
        return True


StepDemand = Envelope | RiseTime


class Tube(NamedTuple):
    """Balls at evenly spaced times. The response lies between the polygons through their lower and upper ends."""

    start: fmpq
    step: fmpq
    balls: Sequence[arb]

    @property
    def end(self) -> fmpq:
        return self.start + self.step * (len(self.balls) - 1)

    def ends_at(self, time: fmpq) -> tuple[arb, arb]:
        place = (time - self.start) / self.step
        k = min(int(place.floor()), len(self.balls) - 2)
        ball = self.balls[k] * (k + 1 - place) + self.balls[k + 1] * (place - k)
        return ball.lower(), ball.upper()

    def keeps(self, envelope: Envelope, first: fmpq, last: fmpq) -> bool:
        """Between two times that lie within its own."""
        inner = self.balls[int(((first - self.start) / self.step).ceil()) : int((last - self.start) / self.step) + 1]
        ends = [self.ends_at(first), self.ends_at(last), *((ball.lower(), ball.upper()) for ball in inner)]
        return all(envelope.holds(*pair) for pair in ends)

    def first_at(self, level: fmpq, latest: bool) -> arb | None:
        """When the upper polygon first reaches a level, which the response does no sooner. With `latest` it is the
        lower one, and the response does no later. None if it never does."""
        ends = [ball.lower() if latest else ball.upper() for ball in self.balls]
        for k, end in enumerate(ends):
            if end >= level if latest else not end < level:
                return self.start + self.step * (k - (end - level) / (end - ends[k - 1]) if k else arb(0))
        return None
