"""The parts and nodes that other statements, and the keys `input`, `output` and `at`, name."""

import re
from collections.abc import Callable, Mapping

from ...errors import InputError, reading, suggestion
from .cards import words_of
from .devices.parts import CONTROLLED, GROUND, Part
from .given import folded
from .syntax import probe_of
from .topology import listing, reads_only_sources

MOST_OFFERED = 40  # names that a message may list
_KINDS = {"V": "a voltage source", "L": "an inductor", "VI": "an independent source"}
_KINDS |= {"VLEH": "a voltage source or an inductor; put a source of 0 V in series with it, and name that"}


class Probes:
    def __init__(self, parts: Mapping[str, Part], instances: Mapping[str, str]) -> None:
        self.parts, self.instances = parts, instances
        self.nodes = {node.lower(): node for part in parts.values() for node in part.nodes if not node.endswith("=")}
        self.read: set[str] = set()  # the nodes of the outputs
        self.notes: list[str] = []

    def part(self, name: str, kinds: str) -> str:
        found = self.parts.get(folded(name).replace(":", "."))
        if found is None:
            fitting = [part.name for part in self.parts.values() if part.kind in kinds]
            raise InputError(f"there is no part {name[:40]}; {_offer(name, fitting)}")
        if found.kind not in kinds:
            raise InputError(f"{found.label} is not {_KINDS[kinds]}" + "; name one" * (";" not in _KINDS[kinds]))
        return found.name

    def resolve_references(self) -> None:
        coupled: dict[frozenset[str], Part] = {}
        for part in (part for part in self.parts.values() if part.of):
            with reading(f"{part.card.place}: {part.name}"):
                part.of = [self.part(name, "L" if part.kind == "K" else "V") for name in part.of]
                if part.kind != "K":
                    continue
                if len(set(part.of)) < 2 or coupled.setdefault(frozenset(part.of), part) is not part:
                    raise InputError(
                        "it couples an inductor with itself, or a pair that is coupled already; correct it"
                    )
                if part.value.number is not None and abs(part.value.number) > 1:
                    raise InputError("a coupling is at most 1; correct it")

    def _node(self, name: str) -> str:
        """KiCad puts / before the name of a label, and LTspice writes : between levels."""
        key = name.lower()
        for each in (GROUND if key == "gnd" else key, key.replace(":", "."), f"/{key}"):
            if each in self.nodes:
                self.read.add(self.nodes[each])
                return self.nodes[each]
        raise InputError(f"there is no node {name[:40]}; {_offer(name, list(self.nodes.values()))}")

    def output(self, given: str) -> str:
        if not re.fullmatch(r"(?is)[vi]\s*\(.*\)", given):
            if given.lower() in self.nodes:
                return self.output(f"V({given})")
            raise InputError(f"{given[:40]!r} is unknown; write V(node), V(a,b) or I(source)")
        probe = probe_of(given)
        if probe.kind == "I":
            return f"I({self.part(probe.names[0], 'VLEH')})"
        nodes = [self._node(name) for name in probe.names]
        if nodes[0] == [*nodes, GROUND][1]:
            raise InputError(f"{given[:40]} is always 0; name two different nodes")
        return f"V({','.join(nodes[:1] if nodes[1:] == [GROUND] else nodes)})"

    def input(self, given: str) -> str:
        return self.part(given, "VI")

    def at(self, given: str) -> str:
        """An op-amp stands for its one controlled source, or for the one that reads its inputs."""
        key = folded(given).replace(":", ".")
        key = key if key in self.parts or key in self.instances else f"x{key}"  # U1, as on the schematic
        inside = [part for name, part in self.parts.items() if name == key or name.startswith(f"{key}.")]
        sources = [part for part in inside if part.kind in CONTROLLED]
        if any(part.kind == "O" for part in inside) and not sources:
            raise InputError(f"{given[:40]} is an ideal op-amp, whose loop gain has no end; give it a gain and a gbw")
        if not sources:
            known = [part.name for part in self.parts.values() if part.kind in CONTROLLED]
            raise InputError(f"{given[:40]} is no controlled source and no op-amp; {_offer(given, known)}")
        live = [part for part in sources if not reads_only_sources(part, list(self.parts.values()))]
        if not live:
            raise InputError(f"{given[:40]} reads only independent sources, so it lies in no loop; name another")
        first = live if len(sources) == 1 else [part for part in live if part.reads_pins and key in self.instances]
        if len(first) != 1:
            raise InputError(f"{given[:40]} holds several sources; name one of {listing([x.name for x in live])}")
        if len(sources) > 1 and not first[0].card.name.upper().startswith("X"):  # a built-in model has its instance's
            self.notes.append(f"at: {given[:40]} holds several sources, and the loop is broken at {first[0].name}.")
        return first[0].name

    def default_input(self) -> str | None:
        driven = [part.name for part in self.parts.values() if part.has_ac]
        return driven[0] if len(driven) == 1 else None


def _offer(word: str, known: list[str]) -> str:
    if not known:
        return "the circuit has none that would do"
    hint = suggestion(word, known)
    return hint if hint.endswith("?") else f"use one of {listing(known, MOST_OFFERED)}"


def each_of(given: object, key: str, read: Callable[[str], str]) -> list[str]:
    """One name, several between commas, or a list."""
    names = list(given) if isinstance(given, list | tuple) else [given]
    with reading(key):
        if not names or not all(isinstance(name, str) for name in names):
            raise InputError("give a name in quotes, or a list of them")
        words = [word for name in names for word in words_of(re.sub(r"\s+\(", "(", str(name))) or [""]]
        return list(dict.fromkeys(map(read, words)))
