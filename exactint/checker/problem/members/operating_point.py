"""A circuit's output at its operating point: at one member, and its derivatives on a whole cell.

The equations at rest are a matrix M = [A b; c d], which is a sum of pieces y u v'. The output is det M / det A. Let x
end in 1 and solve [A b] x = 0, and let the adjoint q end in 1 and solve q' [A; c] = 0. Then the derivative of the
output by a piece's value is (q'u)(v'x): for a resistor, its voltage in the adjoint circuit times that in the circuit.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product
from operator import and_

from flint import arb, arb_mat, fmpq

from ...algebra.elimination import less, solved
from ...algebra.expressions import Node, Product, evaluate, is_zero, leaves, product_of
from ...algebra.numbers import ZERO, Box, Real, Span, ball, identity, precise
from ...enclosures.slopes import keeps_sign, plus, raised, sloped, times
from ...limits import Clock, Invalid, need
from ..family import Family
from ..systems.equations import Channel, layout
from ..systems.parts import Piece

BITS = 320  # a gain of 1e9 takes 30 of them, and the elimination of each unknown about one


def _factors(node: Node) -> list[Node]:
    return [each for factor in node.factors for each in _factors(factor)] if isinstance(node, Product) else [node]


def _without_scales(pieces: Sequence[Piece], size: int, box: Box) -> list[Piece]:
    """A factor of a whole column of [A; c] only scales its unknown. A pole's frequency in a Laplace source is one."""
    found, columns = list(pieces), defaultdict[int, list[int]](list)
    for k, piece in enumerate(pieces):
        for place in piece.row:
            columns[place].append(k)
    for place, own in columns.items():
        if place < size and all(len(pieces[k].row) == 1 for k in own):
            factors = [Counter(_factors(pieces[k].value)) for k in own]
            shared = Counter(x for x in reduce(and_, factors).elements() if keeps_sign(x, box))
            for k, each in zip(own, factors, strict=True):
                found[k] = pieces[k]._replace(value=product_of(*(each - shared).elements()))
    return found


class OperatingPoint:
    def __init__(self, family: Family, channel: Channel) -> None:
        need(family.kind == "circuit", "the rule holds for circuits only")
        pieces, self.size, _ = layout(family.loop_parts.at_rest(False), channel)
        present = [piece for piece in pieces if piece.column and piece.row and not is_zero(piece.value)]
        self.pieces = _without_scales(present, self.size, family.box)
        self.holding = defaultdict[int, list[int]](list)  # for each variable, the pieces that depend on it
        for k, piece in enumerate(self.pieces):
            for axis in leaves([piece.value]):
                self.holding[axis].append(k)

    def free_axes(self, cell: Box) -> list[int]:
        return [axis for axis, (lo, hi) in enumerate(cell) if lo < hi and self.holding[axis]]

    def rows(self, values: Iterable[Real]) -> list[dict[int, Real]]:
        """M, from the value of each piece. It must run inside `precise`."""
        found: list[dict[int, Real]] = [{} for _ in range(self.size + 1)]
        for (column, row, _), value in zip(self.pieces, values, strict=True):
            for (i, a), (j, b) in product(column.items(), row.items()):
                found[i][j] = found[i].get(j, ZERO) + value * (a * b)
        return found

    def at_member(self, member: Sequence[Real], clock: Clock) -> tuple[Real, Real]:
        """det A and the output, which are exact where the pieces are. It must run inside `precise`."""
        try:
            *rows, output = self.rows([evaluate(piece.value, member) for piece in self.pieces])
        except ZeroDivisionError:
            raise Invalid("a denominator vanishes at the member") from None
        determinant, solution = solved(rows, [row.pop(self.size, ZERO) for row in rows], clock)
        return determinant, less(output.pop(self.size, ZERO), output, solution)


def _ends(centre: arb, radius: arb) -> Span:
    need(centre.is_finite() and radius.is_finite(), "the enclosure is not finite")
    return (centre - radius).lower().fmpq(), (centre + radius).upper().fmpq()


@dataclass(frozen=True)
class Branches:
    """The equations z = centre - G D z for one quantity z of each piece. D is diagonal, and within the radii.

    Its methods must run inside `precise`.
    """

    centre: Sequence[arb]
    G: Sequence[Sequence[arb]]
    radii: Sequence[fmpq]

    def enclosure(self) -> list[Span]:
        """It also shows that I + G D is never singular.

        With t_k = (1 + G_kk D_k) z_k, we have |t - centre| <= N |t|, where N_kl = |G_kl| r_l / (1 - |G_ll| r_l) off the
        diagonal. If (I - N) p = 1 has a positive solution, I - N has a nonnegative inverse, which then bounds |t|.
        """
        own = [_ends(arb(1), self.G[k][k].abs_upper() * r) for k, r in enumerate(self.radii)]
        need(all(lo > 0 for lo, _ in own), "a part varies too much for the enclosure")
        weights = [arb(r / lo) for r, (lo, _) in zip(self.radii, own, strict=True)]
        N = arb_mat([[g.abs_upper() * w for g, w in zip(row, weights, strict=True)] for row in self.G])
        for k in range(len(own)):
            N[k, k] = 0
        sizes = [z.abs_upper() for z in self.centre]
        sides = arb_mat([[1, size] for size in sizes])
        bounds = (arb_mat(identity(len(own))) - N).solve(sides, nonstop=True, algorithm="lu").tolist()
        need(all(p.lower() > 0 for p, _ in bounds), "the parts vary too much for the enclosure")
        return [
            times(_ends(z, most - size), raised(scale, -1))
            for z, size, (_, most), scale in zip(self.centre, sizes, bounds, own, strict=True)
        ]

    def narrowed(self, spans: Sequence[Span], k: int) -> list[Span]:
        """By the signs of the ratios to z_k, which stay narrow where a long chain makes z_k itself vary much.

        Taking a multiple of equation k from each gives z = ratios z_k - G' D z. If I + G' D is never singular, z_k = 0
        would make all of z, and so the centre, 0. So z_k keeps the sign of its centre.
        """
        pivot = self.centre[k]
        need(not pivot.contains(0), "a reference may be 0")
        ratios = [z / pivot for z in self.centre]
        G = arb_mat(list(map(list, self.G))) - arb_mat([[x] for x in ratios]) * arb_mat([list(self.G[k])])
        found = []
        for (lo, hi), ratio in zip(spans, Branches(ratios, G.tolist(), self.radii).enclosure(), strict=True):
            least, most = ratio if pivot > 0 else (-ratio[1], -ratio[0])
            found.append((max(lo, ZERO) if least >= 0 else lo, min(hi, ZERO) if most <= 0 else hi))
        return found


class Sensitivity:
    """On a cell with a free axis. To make it is to show that A is singular nowhere there.

    Let R be the inverse of A at the centre of the pieces' ranges, and D their distances from it. Then z = v'x solves
    the equations of `Branches` with G_kl = v_k' R u_l, and q'u those with its transpose. det A is its central value
    times det(I + G D).
    """

    def __init__(self, point: OperatingPoint, cell: Box, clock: Clock) -> None:
        self.point, self.cell = point, cell
        varying = sorted({k for axis in point.free_axes(cell) for k in point.holding[axis]})
        self.places = {k: place for place, k in enumerate(varying)}
        spans = [sloped(piece.value, cell)[0] for piece in point.pieces]
        pieces, radii = [point.pieces[k] for k in varying], [(spans[k][1] - spans[k][0]) / 2 for k in varying]
        with precise(BITS):
            centres = ((span[0] + span[1]) / 2 if k in self.places else ball(span) for k, span in enumerate(spans))
            *rows, output = point.rows(centres)
            size, nothing = point.size, arb_mat(1, len(pieces) + 1)
            sides = [[*(piece.column.get(i, 0) for piece in pieces), row.pop(size, 0)] for i, row in enumerate(rows)]
            solution = [*solved(rows, [arb_mat([side]) for side in sides], clock)[1], nothing]  # R [u b], by rows
            readings = *(piece.row for piece in pieces), output
            *coupled, last = ((-less(nothing, row, solution)).entries() for row in readings)
            G = [row[:-1] for row in coupled]
            direct = [piece.row.get(size, 0) - row[-1] for piece, row in zip(pieces, coupled, strict=True)]
            adjoint = [piece.column.get(size, 0) - x for piece, x in zip(pieces, last, strict=False)]
            self.branches = Branches(direct, G, radii), Branches(adjoint, list(zip(*G, strict=True)), radii)
            self.quantities = [each.enclosure() for each in self.branches]  # v'x, and q'u

    def refer(self, axis: int, adjoint: bool) -> None:
        """Narrow the quantities by their ratios to that of the first piece with a free variable."""
        need(axis in self.point.free_axes(self.cell), "a reference is no free variable")
        with precise(BITS):
            place = self.places[self.point.holding[axis][0]]
            self.quantities[adjoint] = self.branches[adjoint].narrowed(self.quantities[adjoint], place)

    def slope(self, axis: int) -> Span:
        """Of the output, along a free axis."""
        (direct, adjoint), found = self.quantities, (ZERO, ZERO)
        for k in self.point.holding[axis]:
            own = sloped(self.point.pieces[k].value, self.cell, axis)[1]
            found = plus(found, times(own, times(direct[self.places[k]], adjoint[self.places[k]])))
        return found
