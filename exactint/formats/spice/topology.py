"""Wiring that leaves a circuit's equations with no solution, or that is most likely a slip."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence

from ...errors import InputError
from .devices.parts import GROUND, Part

MOST_NAMED = 8  # nodes or parts in one sentence
_SOURCES = "VEHO"  # what fixes the voltage between its first two nodes
Edge = tuple[str, str, Part]


def listing(names: Sequence[str], most: int = MOST_NAMED) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)


def _paths(edges: Iterable[Edge], start: str) -> dict[str, list[Part]]:
    """The parts on a way from one node to each that it reaches."""
    beside: dict[str, list[tuple[str, Part]]] = {}
    for a, b, part in edges:
        beside.setdefault(a, []).append((b, part))
        beside.setdefault(b, []).append((a, part))
    paths, waiting = {start: list[Part]()}, [start]
    while waiting:
        node = waiting.pop()
        for other, part in beside.get(node, ()):
            if other not in paths:
                paths[other] = [*paths[node], part]
                waiting.append(other)
    return paths


def _branches(parts: Iterable[Part], kinds: str) -> list[Edge]:
    return [(part.nodes[0], part.nodes[1], part) for part in parts if part.kind in kinds]


def reads_only_sources(part: Part, parts: Sequence[Part]) -> bool:
    """Whether independent sources fix a controlled source's control, as for a reference between the supplies."""
    return len(part.nodes) > 2 and part.nodes[3] in _paths(_branches(parts, "V"), part.nodes[2])


def _adrift(parts: Sequence[Part], passive: str) -> list[str]:
    """The nodes that no current can leave for the ground, or whose voltage no equation holds."""
    controls = [(part.nodes[2], part.nodes[3], part) for part in parts if len(part.nodes) > 2]
    by_current = _paths(_branches(parts, f"{passive}{_SOURCES}GF"), GROUND)
    by_voltage = _paths(_branches(parts, f"{passive}VEH") + controls, GROUND)
    nodes = dict.fromkeys(node for part in parts for node in part.nodes)
    return [node for node in nodes if node not in by_current or node not in by_voltage]


def _loop(parts: Sequence[Part], kinds: str) -> list[Part]:
    edges: list[Edge] = []
    for a, b, part in _branches(parts, kinds):
        if (path := _paths(edges, a).get(b)) is not None:
            return sorted([*path, part], key=lambda each: each.card.line)
        edges.append((a, b, part))
    return []


def _at(nodes: Collection[str], parts: Sequence[Part]) -> str:
    named = [node for node in nodes if not node.endswith("=")] or list(nodes)
    labels = [part.label for part in parts if not set(nodes).isdisjoint(part.nodes)]
    return f"the node{'s' * (len(named) > 1)} {listing(named)}, at {listing(labels)}"


def refuse_miswiring(parts: Sequence[Part]) -> None:
    if not parts:
        raise InputError("the netlist has no parts; its first line is the title, and they follow it")
    if all(GROUND not in part.nodes for part in parts):
        nodes = list(dict.fromkeys(node for part in parts for node in part.nodes))
        raise InputError(f"the circuit has no ground; name one node 0 or GND, among {listing(nodes)}")
    if loop := _loop(parts, _SOURCES):
        raise InputError(
            f"{listing([part.label for part in loop])}: a loop of voltage sources, op-amp outputs and shorts leaves "
            "its current open; remove one of them, or put a resistor in series"
        )
    if nodes := _adrift(parts, "RLC"):
        raise InputError(
            f"nothing fixes the voltage of {_at(nodes, parts)}; a floating node needs a path to the ground that is no "
            "current source, so check its name, or add a resistor"
        )


def wiring_notes(parts: Sequence[Part], outputs: Collection[str]) -> Iterator[str]:
    """`outputs` are the nodes that the problem reads."""
    stuck = "That is a pole at 0, so the circuit is not stable and has no operating point."
    if nodes := _adrift(parts, "RL"):
        yield f"There is no DC path to the ground from {_at(nodes, parts)}. {stuck} Add the resistor that leaks there."
    if loop := _loop(parts, f"{_SOURCES}L"):
        labels = listing([part.label for part in loop])
        yield f"The loop of {labels} has no resistance. {stuck} Give an inductor its Rser."
    ends = Counter(node for part in parts for node in part.nodes)
    passives = [part for part in parts if part.kind in "RLC"]
    if loose := [x for part in passives for x in part.nodes if ends[x] == 1 and x != GROUND and x not in outputs]:
        yield f"Nothing else is joined to {_at(loose, parts)}. If a name is mistyped, correct it."
    if shorted := [part.label for part in passives if part.nodes[0] == part.nodes[1] and part.kind != "L"]:
        yield f"Both ends of {listing(shorted)} are on one node, so it has no effect."
