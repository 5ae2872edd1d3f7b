"""The parts of a flattened circuit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..cards import Card
from ..values import NIL, Value

GROUND = "0"
CONTROLLED = "EFGH"
UNITS = {"R": "Ω", "L": "H", "C": "F", "V": "V", "I": "A"}


@dataclass
class Part:
    name: str
    kind: str
    nodes: Sequence[str]
    card: Card  # the statement that a user would change
    of: Sequence[str] = ()
    value: Value = NIL
    factor: str = ""  # the name of a parameter by which the value is multiplied
    has_ac: bool = False
    reads_pins: bool = False  # a controlled source whose control is the input of its subcircuit

    @property
    def label(self) -> str:
        return f"{self.name} ({self.card.place})"

    @property
    def entry(self) -> dict[str, object]:
        """As a canonical problem has it."""
        found: dict[str, object] = {"name": self.name, "kind": self.kind, "nodes": list(self.nodes)}
        optional = {"of": list(self.of), "value": self.kind != "O" and self.value.text, "factor": self.factor}
        return found | {key: value for key, value in optional.items() if value}


@dataclass(frozen=True)
class Draft:
    """A part as its statement has it. Its value is evaluated only if the problem does not replace it."""

    name: str
    kind: str
    nodes: Sequence[str]
    value: Callable[[], Value]
    of: Sequence[str] = ()
    tolerance: Callable[[], Value] | None = None  # the factor that tol=, DEV or LOT gives
    scale: Value | None = None  # the factor that the temperature or a count of parallel parts gives
    has_ac: bool = False
    is_parasitic: bool = False  # such as Rser
    words: Sequence[str] = ()  # the names in the text of its value
    like: str = ""  # an earlier part whose value it shares
    reads_pins: bool = False
