"""The names that a problem defines, which decide how its text is read, and notes on the readings that were chosen."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_NAMES: ContextVar[Collection[str]] = ContextVar("names", default=())
_NOTES: ContextVar[list[str] | None] = ContextVar("notes", default=None)


@contextmanager
def beside_names(names: Collection[str], notes: list[str] | None = None) -> Iterator[None]:
    """Inside the block these names are parameters, and `notes` collects what the user should be told."""
    tokens = _NAMES.set(names), _NOTES.set(notes)
    try:
        yield
    finally:
        _NAMES.reset(tokens[0])
        _NOTES.reset(tokens[1])


def is_parameter(name: str) -> bool:
    return name in _NAMES.get()


def note(sentence: str) -> None:
    if (notes := _NOTES.get()) is not None:
        notes.append(sentence)
