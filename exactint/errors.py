"""The errors that exactint raises on purpose."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

from .checker import Exhausted, Invalid, OutOfTime
from .checker.limits import UnknownName

DEFINE_IT = "define it under [parameters], and keep names out of interval ends and requirements"


class ExactintError(Exception):
    """The base of the errors below."""


class InputError(ExactintError, ValueError):
    """Bad input. The message names the place, the cause and the cure."""


class UndecidedError(ExactintError):
    """A question with no room for the verdict `undecided` could not be answered."""


class TooLarge(InputError, Invalid):
    """A value that an answer needs cannot be written down. To the engines it is one that is not defined."""


class IntervalDivisionError(InputError, ZeroDivisionError):
    """Division by an interval that holds 0."""


@contextmanager
def reading(place: str = "") -> Iterator[None]:
    """Report any fault in the input read inside the block as an InputError at this place."""
    try:
        yield
    except (Invalid, Exhausted, InputError) as error:
        message = f"{error}; {DEFINE_IT}" if isinstance(error, UnknownName) else str(error)
        raise InputError(f"{place}: {message}" if place else message) from None


def advice(error: Exhausted) -> str:
    """What stopped the work, and what would help."""
    return f"{error}; allow more time" if isinstance(error, OutOfTime) else f"{error}; use fewer or narrower intervals"


def suggestion(word: str, known: Iterable[str]) -> str:
    choices = list(known)
    close = get_close_matches(word.lower()[:80], [choice.lower() for choice in choices], n=1)
    if close:
        return f"did you mean {next(c for c in choices if c.lower() == close[0])!r}?"
    return "use one of " + ", ".join(choices)
