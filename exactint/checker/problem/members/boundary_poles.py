"""Poles of one member that balls cannot place, as they lie exactly on a boundary, and that algebra can.

The member's rationals are put in. Its irrational constants, and its calls with irrational values, stay as
indeterminates, so that what is 0 here is exactly 0.

Theorem. If the loop is not sampled, the roots of a factor of its characteristic function that holds neither a
delay's factor nor a block are poles. If it is sampled:

1. A mode that no static feedback around a part can move is uncontrollable or unobservable. The controller's is a pole.
   The plant's, at s, stays so under a hold and gives the pole exp(sT). If feedback around one part moves nothing at
   all, its response is 0, and each mode of the other part is such a pole too.
2. The [F G] of a hold is a square matrix times [A B]. So z = 1 is a pole if the equations are singular with the
   continuous plant at s = 0, the controller at z = 1, and no delay.
3. At z = -1, a strictly proper plant P responds with 2/T times the sum of P(s) exp(-hs) / s over the odd multiples
   s of i pi / T. The terms at s and -s cancel if P is even and h is a multiple of T, or if P is odd and h is half a
   sample more. The sampled numerator is then 0 at z = -1, for almost every T and so for all. A pole of the controller
   there stays.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import reduce

from flint import fmpq, fmpz

from ...algebra.atoms import Atoms, Exponents
from ...algebra.expressions import (
    Call,
    Node,
    Rows,
    Symbol,
    added,
    atoms,
    diagonal,
    evaluate,
    multiply,
    negated,
    side_by_side,
)
from ...algebra.numbers import ONE, ZERO, Real
from ...algebra.polynomials import Poly, Ratio, slices
from ...limits import Clock
from ..regions import UNIT_DISC, Discs, Region, Wedge, hurwitz
from ..systems.closed_loop import ratios
from ..systems.equations import POLES, formal_symbols
from ..systems.parts import Part
from ..systems.system import Pair, System
from ..systems.transfer_functions import substituted

MOST_CALLS = 8  # each of them may treble the terms


class _Ring(Atoms):
    """Its symbols are those of the loop, and then one for each entry of a static feedback."""

    def __init__(self, loop: System, fixed: Mapping[int, fmpq], values: Sequence[Real], clock: Clock) -> None:
        self.values, plant = values, loop.parts[0]
        self.gains = [
            Symbol(f"gain {k}") for k in range(plant.inputs * plant.outputs if loop.hold and loop.pair else 0)
        ]
        super().__init__(loop.entries, [*formal_symbols(loop), *self.gains], clock, fixed)

    def atom(self, node: Node) -> Ratio:
        if isinstance(node, Call) and isinstance(value := evaluate(node, self.values), fmpq):
            return self.number(value)
        return super().atom(node)

    def value(self, poly: Poly) -> Real:
        """Of a polynomial with no symbols."""
        return evaluate(self.split(poly, fmpz(1)).get((0,) * len(self.symbols), ZERO), self.values)

    def at(self, poly: Poly, symbol: Symbol, value: int) -> Poly:
        return poly.subs({self.symbols.index(symbol): value})

    def in_s_alone(self, poly: Poly) -> Poly:
        """The greatest factor that holds no other symbol."""
        count, parts = len(self.symbols), defaultdict[Exponents, dict[Exponents, fmpz]](dict)
        for powers, c in poly.terms():
            parts[tuple(powers[1:count])][(powers[0], *[0] * (count - 1), *powers[count:])] = c
        return reduce(Poly.gcd, map(poly.context().from_dict, parts.values()), poly * 0)

    def leaves(self, poly: Poly, region: Region) -> bool:
        """Whether a polynomial in s, or one of its factors, surely has a root that is not in a region."""
        for factor in [poly, *(each for each, _ in poly.factor()[1])]:
            self.clock.tick()
            coefficients = [Ratio(c, self.one) for c in slices(factor, 0, max(int(factor.degrees()[0]), 0) + 1)[::-1]]
            single = not isinstance(region, Discs) or len(region.discs) == 1
            form = region.hurwitz_form(coefficients) if single else coefficients
            numbers = [self.value(c.top) / self.value(c.bottom) for c in form]
            if (hurwitz(numbers) if single else region.contains(numbers)) is False:
                return True
        return False

    def fed_back(self, part: Part) -> Poly:
        """The characteristic polynomial of a part under a static feedback with unknown gains."""
        K: Rows = [list(self.gains[i * part.outputs : (i + 1) * part.outputs]) for i in range(part.inputs)]
        through = added(diagonal([ONE] * part.inputs), multiply(K, part.W))
        return self.determinant(side_by_side(part.T, negated(part.U)) + side_by_side(multiply(K, part.V), through)).top


def has_pole_outside(
    loop: System, fixed: Mapping[int, fmpq], values: Sequence[Real], region: Region, clock: Clock
) -> bool:
    """True only if the member surely has one. It must run inside `precise`."""
    calls = [atom for atom in atoms(loop.entries) if isinstance(atom, Call)]
    if sum(not isinstance(evaluate(call, values), fmpq) for call in calls) > MOST_CALLS:
        return False
    ring, delay = _Ring(loop, fixed, values, clock), evaluate(loop.delay, values)
    if loop.hold is None:
        whole = ratios(ring, loop, POLES)[0].top
        for phasor, seconds in loop.delays.items():
            whole = ring.at(whole, phasor, 1) if evaluate(seconds, values) <= 0 else whole
        return ring.leaves(ring.in_s_alone(whole), region)
    if loop.pair and _has_fixed_mode(ring, loop.pair, region):
        return True
    if region.contains([ONE, -ONE]) is False and ring.value(ratios(ring, loop.at_rest(True), POLES)[0].top) == 0:
        return True
    return region.contains([ONE, ONE]) is False and _stays_at_minus_one(ring, loop, ZERO if delay <= 0 else delay)


def _has_fixed_mode(ring: _Ring, loop: Pair, region: Region) -> bool:
    if loop.controller is None:
        return region == UNIT_DISC and ring.leaves(ring.determinant(loop.plant.T).top, Wedge(ZERO))
    closed = [ring.fed_back(part) for part in (loop.plant, loop.controller)]
    if any(not any(poly.degrees()[1 : len(ring.symbols)]) for poly in closed):
        closed = [poly.subs({ring.symbols.index(gain): 0 for gain in ring.gains}) for poly in closed]
    of_plant, of_controller = map(ring.in_s_alone, closed)
    return ring.leaves(of_controller, region) or (region == UNIT_DISC and ring.leaves(of_plant, Wedge(ZERO)))


def _stays_at_minus_one(ring: _Ring, loop: System, delay: Real) -> bool:
    plant, controller = loop.pair or (loop.parts[0], None)
    if not (controller and controller.order and loop.period and isinstance(delay, fmpq)):
        return False
    halves = 2 * delay / loop.period
    if (plant.inputs, plant.outputs) != (1, 1) or halves.q != 1:
        return False
    top = ring.determinant(side_by_side(plant.T, negated(plant.U)) + side_by_side(plant.V, plant.W)).top
    bottom = ring.determinant(plant.T).top
    s, *others = ring.one.context().gens()
    mirrored = top.compose(-s, *others) * bottom * (-1) ** int(halves.p % 2)
    return (
        top.degrees()[0] < plant.order
        and top * bottom.compose(-s, *others) == mirrored
        and ring.value(ring.determinant([[substituted(x, -ONE) for x in row] for row in controller.T]).top) == 0
    )
