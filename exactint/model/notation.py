"""How a problem's numbers were typed. A canonical problem has plain numbers, and answers are printed as these were."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from ..arithmetic.scope import holding


@dataclass(frozen=True)
class Notation:
    units: dict[str, str] = field(default_factory=dict)  # by parameter; empty for one that had a prefix alone
    lopsided: set[str] = field(default_factory=set)  # the parameters whose nominal value came with their tolerance
    frequencies: dict[str, str] = field(default_factory=dict)  # the unit of each required one, by its canonical text
    times: set[str] = field(default_factory=set)  # the units that times came with; a changed problem keeps none

    @property
    def uses_hertz(self) -> bool:
        return "Hz" in (*self.units.values(), *self.frequencies.values())

    def after(self, earlier: "Notation") -> "Notation":
        """A changed problem is read again from its canonical text, which has lost its units."""
        return Notation(
            earlier.units | {name: unit or earlier.units.get(name, "") for name, unit in self.units.items()},
            earlier.lopsided | self.lopsided,
            {text: unit or earlier.frequencies.get(text, "") for text, unit in self.frequencies.items()},
        )


_NOTATION: ContextVar[Notation | None] = ContextVar("notation", default=None)


@contextmanager
def recording() -> Iterator[Notation]:
    """Collects the notation of the problem that is read inside the block."""
    with holding(_NOTATION, typed := Notation()):
        yield typed


def notation() -> Notation:
    """That of the problem which is being read."""
    return _NOTATION.get() or Notation()
