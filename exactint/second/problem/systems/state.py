"""loops.md, "A finite loop as a matrix or a polynomial": the state matrix."""

from ...arithmetic.algebra import pivot_columns
from ...arithmetic.matrices import beside, each, inverse
from ...arithmetic.reals import lower
from ..expressions import minus, rational, tree_product, tree_sum
from ..parts import StateSpace, Trees, entries_of, identity, zeros
from .system import TwoParts


def state_matrix(parts: TwoParts) -> Trees | None:
    """That of a finite loop, if it has one."""
    plant = parts.plant
    if not isinstance(plant, StateSpace):
        return None
    if parts.controller is None:
        return plant.a
    controller = parts.controller.state_space()
    if controller is None:
        return None
    direct = tree_sum(identity(plant.inputs), tree_product(controller.d, plant.d))
    values = each(lambda entry: entry.value, direct)
    if not all(entry.is_number for entry in entries_of([direct])) or len(pivot_columns(values)) < len(direct):
        return None
    undone = each(lambda x: rational(lower(x)), inverse(values)[0])
    f = tree_product(undone, beside(each(minus, tree_product(controller.d, plant.c)), controller.c))
    y = tree_sum(beside(plant.c, zeros(plant.outputs, controller.order)), tree_product(plant.d, f))
    return [
        *tree_sum(beside(plant.a, zeros(plant.order, controller.order)), tree_product(plant.b, f)),
        *tree_sum(
            beside(zeros(controller.order, plant.order), controller.a), each(minus, tree_product(controller.b, y))
        ),
    ]
