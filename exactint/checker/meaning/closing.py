"""Closing a loop: its characteristic function, and the numerators of its responses, as determinants.

With the unknowns (plant's w, controller's w, u, e), the loop's equations are

    Tp w - Up d u = 0,    Tc w - Uc e = 0,    u - g (Vc w + Wc e) = push,    e + Vp w + Wp d u = r,

where d is the delay's factor, and g is 1 except on an input that is being varied. Their determinant is the
characteristic function: dp dc + np nc d for transfer functions. By Cramer's rule, the determinant bordered with
one input and one output is the numerator of that response.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple, cast

from flint import fmpq, fmpq_mat

from ..limits import Clock, Exhausted
from .atoms import Atoms, Exponents
from .expressions import (
    Call,
    Node,
    Rows,
    Symbol,
    added,
    diagonal,
    is_zero,
    multiply,
    negated,
    product_of,
    side_by_side,
    sum_of,
    transposed,
    zeros,
)
from .loops import LoopParts, Part, Realization, companion
from .numbers import ONE, ZERO
from .polynomials import Poly, cleared
from .transfers import X, has_clear_first_term

DELAY, FACTOR = Symbol("the delay"), Symbol("the factor")  # no name of a parameter has a space
RESPONSES = ("plant", "L", "S", "T", "CS", "PS")
EXPANDING = 60_000  # milliseconds for the polynomial of a loop that has no state matrix
MOST_TREE_TERMS = 1_000_000  # of its polynomials, which as trees then take about 500 MB


@dataclass(frozen=True)
class Channel:
    """What is asked of a loop: with `varied`, its characteristic function as that input is multiplied by FACTOR;
    with `response`, a denominator and a matrix of numerators, times a weight; with neither, the function alone.
    """

    varied: int | None = None
    response: str | None = None
    weight: tuple[Node, Node] = (ONE, ONE)

    def shape(self, loop: LoopParts) -> tuple[int, int]:
        inputs, outputs = loop.plant.inputs, loop.plant.outputs
        return inputs if self.response == "CS" else outputs, inputs if self.response in ("plant", "PS") else outputs


POLES = Channel()


def formal_symbols(loop: LoopParts) -> list[Symbol]:
    """The order of the exponents of a loop's polynomials."""
    return [X, DELAY, FACTOR, *map(Symbol, loop.dynamics)]


def held_plant(hold: Realization) -> Part:
    """The sampled plant, with a symbol for each entry of exp(AT) - I and of its input's polynomial."""
    n, m = len(hold.A), len(hold.B[0])
    flow: Rows = [[Symbol(f"flow {i} {j}") for j in range(n)] for i in range(n)]
    push: Rows = [[Symbol(f"push {i} {j}") for j in range(m)] for i in range(n)]
    return Part(added(diagonal([sum_of([X, -ONE])] * n), negated(flow)), push, hold.C, hold.D, n)


class Equations(NamedTuple):
    """A square matrix, with the columns of its inputs and the rows of its outputs."""

    matrix: Rows
    inputs: Rows
    outputs: Rows
    direct: Rows


def equations(
    loop: LoopParts, channel: Channel, plant: Part | None = None, controller: Part | None = None
) -> Equations:
    """`plant` and `controller` replace the loop's own by other forms of them."""
    plant = plant or (held_plant(loop.hold) if loop.hold else loop.plant)
    controller = controller or loop.controller
    if controller is None and channel.response == "S":  # the error of a plant alone, 1 - plant
        return Equations(plant.T, plant.U, negated(plant.V), added([[ONE]], negated(plant.W)))
    if controller is None or channel.response == "plant":
        return Equations(plant.T, plant.U, plant.V, plant.W)
    a, b, m, p = len(plant.T), len(controller.T), plant.inputs, plant.outputs
    late = diagonal([ONE if is_zero(loop.delay) else DELAY] * m)
    gain = diagonal([FACTOR if i == channel.varied else ONE for i in range(m)])
    unit_u, unit_e = diagonal([ONE] * m), diagonal([ONE] * p)
    y = side_by_side(plant.V, zeros(p, b), multiply(plant.W, late), zeros(p, p))
    u, e = side_by_side(zeros(m, a + b), unit_u, zeros(m, p)), side_by_side(zeros(p, a + b + m), unit_e)
    drive = negated(multiply(gain, side_by_side(zeros(m, a), controller.V, zeros(m, m), controller.W)))
    matrix = [
        *side_by_side(plant.T, zeros(a, b), negated(multiply(plant.U, late)), zeros(a, p)),
        *side_by_side(zeros(b, a), controller.T, zeros(b, m), negated(controller.U)),
        *added(u, drive),
        *(e if channel.response == "L" else added(e, y)),
    ]
    inputs = transposed(u if channel.response == "PS" else e)
    outputs = {"S": e, "CS": u}.get(channel.response or "", y)
    return Equations(matrix, inputs, outputs, zeros(len(outputs), len(inputs[0])))


def determinants(
    loop: LoopParts, channel: Channel, plant: Part | None = None, controller: Part | None = None
) -> list[tuple[Node, Rows]]:
    """Matrices, each with a factor for its determinant: the denominator, then any numerators, row by row."""
    system, (top, bottom) = equations(loop, channel, plant, controller), channel.weight
    found = [(bottom, system.matrix)]
    for output, direct in zip(system.outputs, system.direct, strict=True) if channel.response else ():
        for column, through in zip(transposed(negated(system.inputs)), direct, strict=True):
            bordered = [[*row, entry] for row, entry in zip(system.matrix, column, strict=True)]
            found.append((top, [*bordered, [*output, through]]))
    return found


def expanded(
    loop: LoopParts, channel: Channel, clock: Clock, fixed: Mapping[int, fmpq] | None = None
) -> list[dict[Exponents, Node]]:
    """Those polynomials, of a loop that is not sampled, over a common denominator that never vanishes.

    A response is cancelled to lowest terms. The first term of the first polynomial is 1.
    """
    if fixed is None and channel in loop.known:
        return cast(list[dict[Exponents, Node]], loop.known[channel])
    parts = determinants(loop.multiplied_out if fixed is None else loop, channel)
    nodes = [*channel.weight, *(entry for _, rows in parts for row in rows for entry in row)]
    ring = Atoms(nodes, formal_symbols(loop), clock, fixed)
    polys = cleared([ring.determinant(rows) * ring.ratio(factor) for factor, rows in parts])[0]
    if channel.response and not polys[0].is_zero():
        common = reduce(Poly.gcd, polys)
        polys = [poly / common for poly in polys]
    if sum(map(len, polys)) > MOST_TREE_TERMS:
        raise Exhausted("the loop has too many terms to be multiplied out")
    found = ring.split_all(polys, loop.inverted)
    if fixed is None:
        loop.known[channel] = found
    return found


def closed_polynomial(loop: LoopParts) -> list[Node]:
    """The characteristic coefficients of a finite loop. The leading one is 0 where it is not well posed."""
    (poly,) = expanded(loop, POLES, Clock(EXPANDING))
    return [poly.get((k, 0, 0), ZERO) for k in range(loop.order, -1, -1)]


def leading_coefficient(loop: LoopParts) -> Node | None:
    """A rational multiple of the first of those, from the factors. None unless the parts are transfer functions."""
    if loop.transfers is None:
        return None
    plant, controller = loop.transfers
    if controller is None:
        return plant.leads[1]
    top, bottom = map(product_of, plant.leads, controller.leads)
    return sum_of([bottom, top]) if plant.zeros + controller.zeros == loop.order else bottom


def first_coefficient(loop: LoopParts) -> fmpq | None:
    """That of the first term of q q' + n n', by which `closed_polynomial` is divided; None if the factors do not tell.

    The first term of a product is the product of the first terms, and that of q q' has the coefficient 1.
    """
    if loop.transfers is None:
        return None
    plant, controller = loop.transfers
    (n, q), (m, p) = plant.first_terms, controller.first_terms if controller else (ZERO, ONE)
    if q is None or p is None:
        return None
    if controller is None or plant.zeros + controller.zeros < loop.order:
        return ONE
    if n is None or m is None:
        return None
    ring = Atoms([n, m, q, p], [X], Clock(EXPANDING))
    top, bottom = ring.ratio(product_of(n, m)), ring.ratio(product_of(q, p))
    calls = sum(isinstance(atom, Call) for atom in ring.others)
    whole = top + bottom
    if whole.top.is_zero() or not has_clear_first_term(whole.top, calls):
        return None
    return fmpq(whole.top.leading_coefficient(), whole.bottom.leading_coefficient())


def closed_matrix(loop: LoopParts) -> Rows | None:
    """The state matrix of a finite loop around a plant in state space, if no division by parameters is needed."""
    plant, controller = loop.plant.space, loop.controller
    if plant is None or not loop.is_finite:
        return None
    if controller is None:
        return plant.A
    law = controller.space
    if controller.transfer and controller.proper and isinstance(controller.transfer.leads[1], fmpq):
        law = companion(controller.transfer)
    if law is None:
        return None
    through = added(diagonal([ONE] * len(law.D)), multiply(law.D, plant.D))  # (I + Dc D) u = Cc w - Dc C x
    if not all(isinstance(entry, fmpq) for row in through for entry in row):
        return None
    exact = fmpq_mat(cast(list[list[fmpq]], through))
    if exact.det() == 0:
        return None
    n, k = len(plant.A), len(law.A)
    u = multiply(cast(Rows, exact.inv().tolist()), side_by_side(negated(multiply(law.D, plant.C)), law.C))
    y = added(side_by_side(plant.C, zeros(len(plant.C), k)), multiply(plant.D, u))
    upper = added(side_by_side(plant.A, zeros(n, k)), multiply(plant.B, u))
    return upper + added(side_by_side(zeros(k, n), law.A), negated(multiply(law.B, y)))
