"""circuits.md, "The parts"."""

from dataclasses import dataclass

from ..outcomes import require
from ..problem.expressions import NOUGHT, Node, product_of
from ..problem.variables import Reader
from ..shapes import Json, items, one_of, only_keys, text

GROUND, MOST_PARTS = "0", 500
NODES = {"K": 0} | dict.fromkeys("RCLVIHF", 2) | dict.fromkeys("EGO", 4)  # how many each kind has
OF = {"K": ["L", "L"], "H": ["V"], "F": ["V"]}  # the kinds of the parts that it names
CONTROLLED = ("E", "F", "G", "H")
SOURCES = ("V", "I", *CONTROLLED)


@dataclass(frozen=True)
class Component:
    """One item of `parts`. An op-amp has the value 0."""

    name: str
    kind: str
    nodes: tuple[str, ...]
    of: tuple[str, ...]
    value: Node


def _factor(value: Json, reader: Reader) -> Node:
    if isinstance(value, str) and value in reader.names:
        return reader.bind(reader.names[value])
    tree, letter = reader.formula(value)
    require(letter != "z", "the value of a part has the letter z")
    return reader.bind(tree)


def _value(given: dict[str, Json], kind: str, reader: Reader) -> Node:
    require("value" in given or kind in ("V", "I", "O"), f"a part {kind} has no value")
    require(kind != "O" or given.keys().isdisjoint(("value", "factor")), "an op-amp has a value")
    factors = [given["factor"]] if isinstance(given.get("factor"), str) else items(given.get("factor", []))
    require(factors or "factor" not in given, "a list of factors is empty")
    value = product_of(*(_factor(each, reader) for each in [given.get("value", 0), *map(text, factors)]))
    require(kind in CONTROLLED or not value.symbols, "only a controlled source may hold s, a delay or a block")
    require(kind != "R" or value is not NOUGHT, "a resistance is 0")
    return value


def _component(listed: Json, reader: Reader) -> Component:
    given = only_keys(listed, ("name", "kind", "nodes", "of", "value", "factor"))
    name, kind = text(given.get("name")), one_of(given.get("kind"), NODES)
    require(not any(x.isspace() or x in "()," for x in name), f"{name[:40]!r} cannot be the name of a part")
    nodes = tuple(map(text, items(given.get("nodes", []), NODES[kind])))
    return Component(name, kind, nodes, tuple(map(text, items(given.get("of", [])))), _value(given, kind, reader))


def read_components(parts: Json, reader: Reader) -> dict[str, Component]:
    """By their names, in order."""
    require(1 <= len(items(parts)) <= MOST_PARTS, "a circuit needs 1 to 500 parts")
    found = {part.name: part for part in (_component(listed, reader) for listed in parts)}
    require(len(found) == len(parts), "two parts have one name")
    require(any(GROUND in part.nodes for part in found.values()), "no part is at the ground")
    for part in found.values():
        kinds = [found[name].kind if name in found else None for name in part.of]
        fits = kinds == OF.get(part.kind, []) and len(set(part.of)) == len(part.of)
        require(fits, f"{part.name[:40]!r} does not name the parts that its kind needs")
    return found
