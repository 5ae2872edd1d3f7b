"""circuits.md, "A passive circuit"."""

from collections.abc import Iterable, Sequence

from ..outcomes import require, tick
from ..shapes import Box
from .netlist import GROUND, Component
from .ranges import Ranges


class _Joined:
    """Which nodes some parts join."""

    def __init__(self, parts: Iterable[Component] = ()) -> None:
        self._towards: dict[str, str] = {}
        for part in parts:
            self.add(part)

    def _root(self, node: str) -> str:
        while node in self._towards:
            node = self._towards[node]
        return node

    def joins(self, a: str, b: str) -> bool:
        return self._root(a) == self._root(b)

    def add(self, part: Component) -> None:
        if not self.joins(*part.nodes):
            self._towards[self._root(part.nodes[0])] = self._root(part.nodes[1])


def require_passive(parts: Sequence[Component], box: Box) -> None:
    def of_kinds(kinds: str) -> list[Component]:
        return [part for part in parts if part.kind in kinds]

    require(len(of_kinds("RLCVI")) == len(parts), "a passive circuit has only parts R, L, C, V and I")
    ranges = Ranges(box)
    require(all(ranges.of(part.value).value.lo > 0 for part in of_kinds("RLC")), "a part may not be above 0")

    at_rest, shorted = _Joined(of_kinds("RLV")), _Joined()
    grounded = all(at_rest.joins(node, GROUND) for part in parts for node in part.nodes)
    require(grounded, "the parts R, L and V do not join every node to the ground")
    for part in of_kinds("LV"):
        require(not shorted.joins(*part.nodes), "the parts L and V form a loop")
        shorted.add(part)

    moving, still, sources = of_kinds("LC"), _Joined(of_kinds("RV")), of_kinds("V")

    def ceases(part: Component) -> bool:
        busy = {node for other in [*moving, *sources] if other is not part for node in other.nodes}
        return still.joins(*part.nodes) or not busy.issuperset(part.nodes)

    while moving:
        tick()
        stopped = list(filter(ceases, moving))
        require(stopped, "some parts L and C may ring with no loss")
        for part in stopped:
            moving.remove(part)
            still.add(part)
