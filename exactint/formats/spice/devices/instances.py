"""One instance of a subcircuit, or the netlist itself: where its parts find their nodes, names and models."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ....errors import InputError
from ..cards import Card
from ..definitions import Body
from ..scopes import Scope
from .parts import GROUND


@dataclass
class Nodes:
    """Each node has the spelling in which it is first met."""

    spellings: dict[str, str] = field(default_factory=dict)
    shared: set[str] = field(default_factory=set)  # the global ones

    def spelled(self, name: str) -> str:
        return self.spellings.setdefault(name.lower(), name)

    def new(self, wanted: str) -> str:
        """One inside a part. No statement can name it, as = ends a word."""
        return self.spelled(f"{wanted}=")


@dataclass
class Instance:
    body: Body
    scope: Scope
    nodes: Nodes
    pins: Mapping[str, str] = field(default_factory=dict)  # the node outside, by the name inside
    is_gaussian: bool = False
    outer: "Instance | None" = None

    def home_of(self, model: Card) -> "Instance":
        """That in whose body the card of a model stands, and whose names it therefore sees."""
        is_here = any(model in cards for cards in self.body.models.values())
        return self if is_here or self.outer is None else self.outer.home_of(model)

    @property
    def path(self) -> str:
        return self.scope.path

    def node(self, word: str) -> str:
        word = word.strip('"')
        key = word.lower()
        if not word or any(letter in word for letter in "{}',=") or not word.isprintable() or " " in word:
            raise InputError(f"{word[:40]!r} stands where a node is expected; check the number of nodes")
        if key in self.pins:
            return self.pins[key]
        if key in (GROUND, "gnd"):
            return GROUND
        is_global = key in self.nodes.shared or key.startswith("$g_")
        return self.nodes.spelled(word if is_global else self.path + word)
