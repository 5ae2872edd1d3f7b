"""systems.md, "The equations", for a plant and a controller that are one part each."""

from dataclasses import dataclass
from itertools import product

from ..arithmetic.matrices import beside, each
from ..problem.expressions import NOUGHT, UNIT, G, Node, minus, product_of
from ..problem.loops import Channel
from ..problem.parts import Equations, identity, times, zeros
from .programs import Piece

Signal = tuple[str, int]
ENDS = {"T": "ry", "S": "re", "L": "ey", "CS": "ru", "PS": "uy", "plant": "ly"}  # l is the delayed input
Entry = tuple[int, int, Node]


@dataclass(frozen=True)
class Element:
    part: Equations
    reads: list[Signal]
    gives: list[Signal]


def _static(gain: list[list[Node]]) -> Equations:
    return Equations([], [], zeros(len(gain), 0), gain)


def _entries(
    elements: list[Element], places: dict[Signal, int], read: dict[Signal, int], varied: Signal
) -> list[Entry]:
    found, start = [], 0
    for element in elements:
        part, own = element.part, list(range(start, start + len(element.part.t)))
        rows = [*beside(part.t, each(minus, part.u)), *each(minus, beside(part.v, part.w))]
        for i, row in zip([*own, *(places[x] for x in element.gives)], rows, strict=True):
            for j, entry in zip([*own, *map(read.get, element.reads)], row, strict=True):
                if j is not None and entry is not NOUGHT:
                    found.append((i, j, product_of(G, entry) if i == places.get(varied) else entry))
        start += len(own)
    return found + [(k, k, UNIT) for k in places.values()]


def matrices_of(
    plant: Equations, controller: Equations | None, delay: Node, channel: Channel
) -> tuple[list[list[Piece]], int]:
    """The pieces of the channel's square matrix and of each bordered one, and the size of the first."""
    m, p = len(plant.w[0]), len(plant.w)
    signals = {x: [(x, k) for k in range(m if x in "ul" else p)] for x in "reuly"}
    r, e, u, late, y = signals.values()
    elements = [Element(plant, late, y)]
    if channel.response != "plant":
        elements += [Element(controller, e, u)] if controller else []
        if channel.response != "L" and (controller or m == p):
            difference = _static(beside(identity(p), each(minus, identity(p))))
            elements.append(Element(difference, [*(r if controller else u), *y], e))
        elements.append(Element(_static(times(delay, identity(m))), u, late))
    inputs, outputs = (signals[x] for x in ENDS[channel.response]) if channel.response else ([], [])
    given = [x for element in elements for x in element.gives]
    places = {x: k for k, x in enumerate(given, sum(len(element.part.t) for element in elements))}
    size = max(places.values()) + 1

    def pieces(source: Signal | None, output: Signal | None) -> list[Piece]:
        entries = _entries(elements, places, ({source: size} if source else {}) | places, ("u", channel.varied or 0))
        entries += [(places[source], size, minus(UNIT))] if source in places else []
        entries += [(size, places[output], UNIT)] if output else []
        return [Piece(frozenset([(i, 1)]), frozenset([(j, 1)]), value) for i, j, value in entries]

    return [pieces(None, None), *(pieces(source, output) for output, source in product(outputs, inputs))], size
