"""The names that a problem defines, which decide how its text is read, and notes on the readings that were chosen."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_NAMES: ContextVar[Collection[str]] = ContextVar("names", default=())
_NOTES: ContextVar[dict[str, str] | None] = ContextVar("notes", default=None)


@contextmanager
def beside_names(names: Collection[str]) -> Iterator[None]:
    """Inside the block these names are parameters."""
    token = _NAMES.set(names)
    try:
        yield
    finally:
        _NAMES.reset(token)


@contextmanager
def noting() -> Iterator[dict[str, str]]:
    """Collects what the user should be told, each sentence with the key whose change ends it, if there is one."""
    notes: dict[str, str] = {}
    token = _NOTES.set(notes)
    try:
        yield notes
    finally:
        _NOTES.reset(token)


def is_parameter(name: str) -> bool:
    return name in _NAMES.get()


def note(sentence: str, until: str = "") -> None:
    if (notes := _NOTES.get()) is not None:
        notes[sentence] = until
