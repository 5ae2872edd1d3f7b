"""A circuit of positive resistors, inductors and capacitors in which every motion reaches a resistor.

Theorem. Take a solution at some s with Re s >= 0, with the independent sources at 0. By Tellegen's theorem, the sum of
|v|^2 / R, conj(s) C |v|^2 and s L |i|^2 over the parts is 0. So no resistor has a voltage or a current.

At s = 0 no inductor has a voltage and no capacitor a current. If resistors, inductors and voltage sources join all the
nodes, each is then at 0, and if inductors and voltage sources form no loop, none has a current.

At any other s, an inductor or a capacitor has no voltage just when it has no current. If Kirchhoff's laws show that for
each of them, the same two conditions leave only the solution 0. So there is no pole with Re s >= 0.

Every member has the same order, as all the terms of the determinant have one sign (Kirchhoff's sum over trees).
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from ...algebra.numbers import ZERO
from ...enclosures.slopes import sloped
from ...limits import Clock, need
from ...problem.family import Family
from ...problem.regions import Region, Wedge
from ...problem.systems.circuits import GROUND, Component, components_of
from ...records import Listed
from ..domain import Defined


def _islands(parts: Iterable[Component], nodes: Iterable[str]) -> dict[str, set[str]]:
    """For each node, those to which the parts join it."""
    found = {node: {node} for node in nodes}
    for part in parts:
        small, large = sorted((found[node] for node in part.nodes), key=len)
        if small is not large:
            large |= small
            found.update(dict.fromkeys(small, large))
    return found


def _undamped(parts: Sequence[Component], nodes: set[str], clock: Clock) -> set[str]:
    """The inductors and capacitors that may still move, at some s other than 0, while the resistors are idle."""
    moving = {part.name for part in parts if part.kind in "LC"}
    while True:
        clock.tick()
        level = _islands((part for part in parts if part.kind != "I" and part.name not in moving), nodes)
        idle = {part.name for part in parts if part.nodes[0] in level[part.nodes[1]]}  # no voltage across them
        carriers = defaultdict[str, list[str]](list)
        for part in parts:
            for node in part.nodes if part.kind == "V" or part.name in moving else ():
                carriers[node].append(part.name)
        idle |= {names[0] for names in carriers.values() if len(names) == 1}  # their current has no way on
        if moving.isdisjoint(idle):
            return moving
        moving -= idle


def check_passive(family: Family, region: Region, clock: Clock) -> None:
    need(family.kind == "circuit" and region == Wedge(ZERO), "passivity shows only that a circuit is stable")
    parts = components_of(family, family.problem)
    need(all(part.kind in "RLCVI" for part in parts), "the circuit has a controlled source, an op-amp or a coupling")
    least = [sloped(part.value, family.box)[0][0] for part in parts if part.kind in "RLC"]
    need(all(value > 0 for value in least), "a value may not be positive")
    nodes = {node for part in parts for node in part.nodes}
    need(_islands((part for part in parts if part.kind in "RLV"), nodes)[GROUND] == nodes, "a node floats at rest")
    shorts = [part for part in parts if part.kind in "LV"]
    trees = {min(island) for island in _islands(shorts, nodes).values()}
    need(len(shorts) + len(trees) == len(nodes), "inductors and voltage sources form a loop")
    need(not _undamped(parts, nodes, clock), "a motion may reach no resistor")


class Passive(Listed):
    rule = "passive"

    def check(self, defined: Defined, region: Region) -> None:
        check_passive(defined.family, region, defined.clock)
