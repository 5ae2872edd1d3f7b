"""circuits.md, "The system"."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import count

from ..arithmetic.algebra import degree
from ..outcomes import needed, require
from ..problem.expressions import Arithmetic, Node, S, degree_in_s
from ..problem.systems.equations import CHI, Response
from ..problem.systems.lines import Line, wire
from ..problem.systems.system import System
from ..problem.variables import Reader, Variable
from ..shapes import Json, table, text
from .kinds import Leading, highest_term
from .netlist import CONTROLLED, SOURCES, Component, read_components
from .network import ALL_SOURCES, control_of, network_of

KEYS = ("name", "time", "feedback", "parameters", "tune", "parts", "input", "output", "at", "require", "design")


@dataclass(frozen=True, eq=False)
class Circuit(System):
    components: Sequence[Component] = ()

    def dc_response(self) -> Response:
        """The steady response."""
        require(self.outputs, "a circuit's operating point needs an output")
        return Response((ALL_SOURCES,), self.outputs)


class _AtOnePoint(Arithmetic[Leading]):
    """The highest terms in s, with numbers for all else. Any point at which χ's is not 0 shows the same order."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        super().__init__()
        self._variables, self._numbers = variables, count(2)

    def leaf(self, tree: Node) -> Leading:
        if tree.kind == "variable":
            (lo, _), (_, hi) = self._variables[tree.index].a, self._variables[tree.index].b
            return Leading(0, lo + (hi - lo) / (tree.index + 2))
        return Leading(1) if tree is S else Leading(0, tree.value if tree.is_number else Fraction(next(self._numbers)))

    def reciprocal(self, x: Leading) -> Leading:
        return Leading(0, 1 / x.coefficient)  # no value divides by a tree that holds s


def _order(circuit: Circuit, variables: Sequence[Variable]) -> int:
    matrix = circuit.matrix(CHI)
    try:
        highest = highest_term(matrix.pieces, matrix.size, _AtOnePoint(variables).of)
    except ZeroDivisionError:  # that point is no member, and tells nothing
        highest = highest_term(matrix.pieces, matrix.size, lambda x: Leading(degree_in_s(x), Fraction(0)))
    highest = needed(highest, "the circuit's equations are singular, whatever its values are")
    if highest.coefficient or not highest.degree:
        return highest.degree
    (chi,) = circuit.polynomials(CHI).polynomials
    return degree(chi, 0) if chi else highest.degree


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
    return replace(circuit, order=_order(circuit, reader.variables))
