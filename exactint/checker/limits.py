"""How checking stops: a step that does not hold, or a limit on time or size."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic_ns

MAX_DIMENSION = 200  # states, inputs, outputs, and the degree of a polynomial family
MAX_TERMS = 16_000_000  # alive at once in an expansion, at about 100 bytes each
MAX_DEGREE = 1000


class Invalid(Exception):
    """The problem is malformed, or a step of the proof does not hold."""


class UnknownName(Invalid):
    """A word that the problem does not define. `place` is where it stands, as `at` has named it."""

    def __init__(self, name: str, place: str = "") -> None:
        super().__init__(name, place)
        self.name, self.place = name[:40], place

    def __str__(self) -> str:
        return f"{self.place}: " * bool(self.place) + f"unknown name {self.name!r}"


class Exhausted(Exception):
    """The next step would not fit in memory, or in a limit on size."""


class TooDense(Exhausted):
    """Too many of a system's equations read each other."""


class OutOfTime(Exhausted):
    """The deadline has passed. Of the ways to be exhausted, only this one is cured by more time."""


def need(condition: object, message: str) -> None:
    if not condition:
        raise Invalid(message)


@contextmanager
def at(place: str) -> Iterator[None]:
    """Name the place of any fault found inside the block."""
    try:
        yield
    except UnknownName as error:
        raise UnknownName(error.name, f"{place}: {error.place}" if error.place else place) from None
    except Invalid as error:
        raise Invalid(f"{place}: {error}") from None


class Clock:
    """A deadline that long loops consult."""

    def __init__(self, milliseconds: int) -> None:
        self.deadline = monotonic_ns() + milliseconds * 10**6

    def tick(self) -> None:
        if monotonic_ns() >= self.deadline:
            raise OutOfTime("the time limit was reached")
