"""fourier.md: a demand on a step response, proved by a Fourier series.

`response` makes the terms, `masks` bounds them along a line, and `rows` encloses them on a cell. `tubes` sums the
series of a window with `waves`, `limits` compares it with the demand, and `rule` replays the proof.
"""

from .rule import check_fourier

__all__ = ["check_fourier"]
