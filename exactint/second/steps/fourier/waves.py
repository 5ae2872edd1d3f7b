"""fourier.md, "The cover": sums of the waves exp(iπ(2k + 1)τ/T) at all the times of a window.

The values of a wave at all times are the digits of one long whole number. So one product scales the wave at all times,
and one sum adds it to the others. The digits are signed, and so wide that no sum carries from one to the next.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from operator import mul

from ...forms.rectangles import BITS, PI, turn
from ...outcomes import tick

KEPT = 60  # the bits of each wave, and of the greatest factor


class Waves:
    """The cosine and the sine of each term in turn."""

    def __init__(self, count: int, samples: int, times: range) -> None:
        # A sum has 2·count products, each at most 2^(2·KEPT + 1) in size.
        self._width = (2 * KEPT + count.bit_length() + 3) // 8 + 1  # of a digit, in bytes
        self._length, self._half = self._width * len(times), 1 << 8 * self._width - 1
        self._bias = self._joined(self._digit(0) for _ in times)

        @cache
        def digits(place: int) -> tuple[bytes, bytes]:
            """Each is within 2 of its true value, as all but the last rounding have far more bits."""
            wave = turn(PI.re * place // samples)
            return self._digit(wave.re >> BITS - KEPT), self._digit(wave.im >> BITS - KEPT)

        self._waves: list[int] = []
        for k in range(count):
            tick()
            parts = zip(*(digits((2 * k + 1) * j % (2 * samples)) for j in times), strict=True)
            self._waves += [self._joined(part) - self._bias for part in parts]

    def _digit(self, value: int) -> bytes:
        return (value + self._half).to_bytes(self._width, "little")

    @staticmethod
    def _joined(digits: Iterable[bytes]) -> int:
        return int.from_bytes(b"".join(digits), "little")

    def sum(self, factors: Sequence[int], first: int) -> tuple[list[int], int]:
        """The waves from the term `first` on, times their factors, at each time. Also a bound on the errors."""
        dropped = max(max(map(abs, factors)).bit_length() - KEPT, 0)
        whole = sum(map(mul, [factor >> dropped for factor in factors], self._waves[2 * first :]), self._bias)
        data, width, half = whole.to_bytes(self._length, "little"), self._width, self._half
        digits = (int.from_bytes(data[j : j + width], "little") - half for j in range(0, self._length, width))
        # A factor errs by less than 2^dropped, and is at most 2^KEPT times that, for a wave that errs by 2/2^KEPT.
        return [digit << dropped >> KEPT for digit in digits], (3 * len(factors) << dropped) + 1
