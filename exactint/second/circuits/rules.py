"""The rules `passive` of circuits.md, and `vertices` and `static` of vertices.md."""

from fractions import Fraction

from ..outcomes import needed, require
from ..problem.family import Family
from ..problem.regions import LEFT_HALF, Region
from ..problem.systems.equations import CHI, Channel, Response
from ..shapes import Json, replay_tree, rule, unit_sign
from .passive import require_passive
from .reading import Circuit
from .slopes import Slopes, free_variables
from .vertices import Bound, Task, with_columns_scaled


def _circuit(family: Family, name: str) -> Circuit:
    return needed(family.loop if isinstance(family.loop, Circuit) else None, f"the rule {name} needs a circuit")


def check_passive(proof: Json, family: Family, region: Region) -> None:
    rule(proof, "passive", 0)
    require(region == LEFT_HALF, "the rule passive shows only the open left half-plane")
    require_passive(_circuit(family, "passive").components, family.box)


def check_static(proof: Json, family: Family) -> None:
    rule(proof, "static", 0)
    circuit = _circuit(family, "static")
    require(circuit.order == 0 and circuit.finite, "the rule static needs a circuit that has no poles")
    matrix = circuit.at_rest.matrix(CHI)
    pieces = with_columns_scaled(matrix.pieces, matrix.size, family.box)
    require(free_variables(pieces, family.box), "the rule static needs a free variable")
    Slopes(pieces, matrix.size, family.box)


def check_vertices(proof: Json, family: Family, response: Response, side: int, bound: Fraction) -> None:
    sign, tree = rule(proof, "vertices", 2)
    matrix = _circuit(family, "vertices").at_rest.matrix(Channel(response))
    pieces = with_columns_scaled(matrix.pieces, matrix.size, family.box)
    replay_tree(tree, Task(family.box, bound), Bound(pieces, matrix.size, unit_sign(sign), side).children)
