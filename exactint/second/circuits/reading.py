"""circuits.md, "The system"."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..outcomes import require
from ..problem.systems.equations import Response
from ..problem.systems.lines import Line, wire
from ..problem.systems.system import System
from ..problem.variables import Reader
from ..shapes import Json, table, text
from .netlist import CONTROLLED, SOURCES, Component, read_components
from .network import ALL_SOURCES, control_of, network_of
from .order import order_of_circuit

KEYS = ("name", "time", "feedback", "parameters", "tune", "parts", "input", "output", "at", "require", "design")


@dataclass(frozen=True, eq=False)
class Circuit(System):
    components: Sequence[Component] = ()

    def dc_response(self) -> Response:
        """The steady response."""
        require(self.outputs, "a circuit's operating point needs an output")
        return Response((ALL_SOURCES,), self.outputs)


def _outputs(problem: dict[str, Json]) -> list[str]:
    lists = [value for value in table(problem.get("require", {})).values() if isinstance(value, list)]
    tables = [problem, *(entry for listed in lists for entry in listed if isinstance(entry, dict))]
    given = [each["output"] for each in tables if "output" in each]
    return sorted({text(name) for names in given for name in (names if isinstance(names, list) else [names])})


def read_circuit(problem: dict[str, Json], reader: Reader) -> Circuit:
    for key in problem:
        require(key in KEYS, f"a circuit has no {key}")
    require(problem.get("time", "continuous") == "continuous", "a circuit's time is continuous")
    parts, outputs = read_components(problem["parts"], reader), _outputs(problem)
    network = network_of(parts, outputs, reader)
    wired = wire([Line(x.name, {control_of(x): x.value}) for x in parts.values() if x.kind in CONTROLLED], reader)
    names = [*(part.name for part in parts.values() if part.kind in SOURCES), *outputs]
    circuit = Circuit(
        elements=(network, *wired.elements),
        order=0,
        names={name: (name,) for name in names},
        delays=wired.delays,
        blocks=wired.blocks,
        components=list(parts.values()),
    )
    return replace(circuit, order=order_of_circuit(circuit, reader.variables))
