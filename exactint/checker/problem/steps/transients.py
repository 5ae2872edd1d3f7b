"""The error of a step response on a cell, as a series in the parameters with a bounded remainder.

The error is the impulse response of E = M / X, for polynomials in s whose coefficients are jets. With X0 the
centre of X, the first terms of E's Taylor series in the parameters are P_m / D, over D = X0^(order + 1). They
need not be exact, since what they leave is measured afterwards: E - sum of t^m P_m / D = R / (D X), where R is
M D - X sum of t^m P_m, in balls.

Every function of time is bounded through its energy, the integral of its square, which for P / D is a quadratic
form in P. A function f that tends to 0 has f(t)^2 <= 2 |f| |f'|, in the roots of the energies from t on; with
differences for derivatives, the same holds in discrete time. If Re(X / X0) >= k > 0 on the boundary of the stable
region, then X is as stable as X0, and |X0 / X| <= 1 / k. The remainder is g, the response of R / (D X0), convolved
with that of X0 / X = H (1 + W / X), where |H| <= 1 / k is the value at infinity, and W = X0 / H - X. By Cauchy and
Schwarz it is at most (sup |g| + |g| |W / X0| / k) / k. All of this may be done with the boundary moved to the left
by a rate, which gives a remainder that decays at that rate.

Where M and X are only enclosed, their balls would swell in R. So R is taken from their midpoints, and the differences
dM and dX add dM / X - (dX / X) * the series. The first is bounded as R is. In the second, dX / X is its value at
infinity plus a strictly proper part, which Cauchy and Schwarz bound against the series' energy.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from operator import mul
from typing import cast

from flint import arb, arb_mat, arb_poly, fmpq

from ...algebra.atoms import Atoms
from ...algebra.expressions import Node, has_calls, sum_of
from ...algebra.numbers import ONE, ZERO, Box, identity
from ...enclosures.taylor_models import AXIS_BITS, MAX_ORDER, Cell, Jet, controls_of
from ...limits import Clock, Invalid, need
from ..cells.polynomial_models import Forms
from ..family import Family
from ..regions import hurwitz
from ..systems.closed_loop import expanded
from .requirements import about_one, advance, step_channel, times_s

AMPLE_BITS = 384  # where one precision must serve: a moment matrix of many repeated poles is badly conditioned
PRECISIONS = (128, AMPLE_BITS, 1024)  # tried in turn on a cell
COEFFICIENT_ORDER = 3  # of the jets of M and X, where they are not polynomials in the parameters
Series = dict[int, arb_poly]  # by monomial


def error_fraction(family: Family, cell: Cell) -> tuple[list[Jet[arb]], list[Jet[arb]]]:
    """M and X, lowest power first; in discrete time they are polynomials in v = z - 1."""
    loop, zero = family.loop_parts, cell.number(ZERO)
    forms = Forms(loop, step_channel(family), cell)
    polys, most = [], max([1, *(late for form in forms.polys for _, late, _ in form)])
    for form in forms.polys:
        poly = [zero] * (1 + forms.lag * most + max(k for each in forms.polys for k, _, _ in each))
        for (k, late, _), jet in form.items():
            spare = forms.lag * (most - late)  # times z^lag
            for j in range(spare + 1):
                poly[k + j] += jet.scaled(fmpq(math.comb(spare, j)))
        polys.append(about_one(poly) if family.discrete and not loop.hold else poly)
    bottom, top = polys
    while not bottom[-1]:
        need(not top.pop() and len(bottom) > 1, "the response is not proper")
        bottom.pop()
    at_rest = [bottom[0], top[0]] if loop.hold else _without_common_factor(family, cell)
    return [a * at_rest[0] + -(b * at_rest[1]) for a, b in zip(top[1:], bottom[1:], strict=True)], [
        b * at_rest[1] for b in bottom
    ]


def _without_common_factor(family: Family, cell: Cell) -> list[Jet[arb]]:
    """D(0) and N(0), in lowest terms: with an integrator both are 1."""
    loop = family.loop_parts
    if (key := ("final", cell.inverted)) not in loop.known:
        nodes = [
            sum_of(c for (k, *_), c in poly.items() if k == 0 or family.discrete)
            for poly in expanded(loop, step_channel(family), cell.clock)
        ]
        ring = Atoms(nodes, [], cell.clock)
        final = ring.ratio(nodes[1]) * ring.ratio(nodes[0]) ** -1
        loop.known[key] = [part.get((), ZERO) for part in ring.split_all([final.bottom, final.top], cell.inverted)]
    return [cell.jet(node) for node in cast(list[Node], loop.known[key])]


def by_monomial(jets: Sequence[Jet[arb]]) -> Series:
    terms = [jet.terms for jet in jets]
    return {m: arb_poly([each.get(m, arb(0)) for each in terms]) for m in sorted({0}.union(*terms))}


def _middle(poly: arb_poly) -> arb_poly:
    return arb_poly([c.mid() for c in poly.coeffs()])


def degree_of(monomial: int) -> int:
    return sum(monomial.to_bytes(monomial.bit_length() // AXIS_BITS + 1))


def rows_of(polys: Iterable[arb_poly], width: int) -> arb_mat:
    return arb_mat([[poly[k] for k in range(width)] for poly in polys])


class Energies:
    """The roots of the energies of impulse responses over one stable denominator, weighted by a rate of decay.

    In discrete time `rate` is 1 - the radius, and the circle is mapped onto the axis by z = radius (1 + w) / (1 - w).
    """

    def __init__(self, bottom: arb_poly, rate: fmpq, discrete: bool) -> None:
        self.n = n = bottom.degree()
        self.bottom = bottom
        self.top, self.under = boundary_map(rate, discrete)
        onto = rows_of((self.top**k * self.under ** (n - 1 - k) for k in range(n)), n)
        mapped = homogeneous(bottom, n, self.top, self.under)
        weight = 2 * (1 - rate) ** 2 if discrete else ONE
        self.gram = onto * _moments(mapped, n) * onto.transpose() * weight
        # This takes a numerator to that of the weighted response's derivative, or of its difference.
        self.change = (times_s(bottom.coeffs()) + arb_mat(identity(n)) * rate) / (1 - rate if discrete else 1)

    def heights(self, rows: arb_mat, roots: list[arb] | None = None) -> list[arb]:
        """Bounds on the sizes of the weighted responses, at all times. `roots` are theirs, where they are known."""
        pairs = zip(roots or self.roots(rows), self.roots(rows * self.change), strict=True)
        return [(2 * a * b).sqrt() for a, b in pairs]

    def roots(self, rows: arb_mat) -> list[arb]:
        return [square.abs_upper().sqrt() for square in self.squares(rows)]

    def squares(self, rows: arb_mat) -> list[arb]:
        left, right, n = (rows * self.gram).entries(), rows.entries(), self.n
        return [sum(map(mul, left[k : k + n], right[k : k + n]), arb(0)) for k in range(0, len(left), n)]


def boundary_map(rate: fmpq, discrete: bool) -> tuple[arb_poly, arb_poly]:
    """s, or v, as a quotient of polynomials in a w whose imaginary axis is the moved boundary."""
    if discrete:
        return arb_poly([-rate, 2 - rate]), arb_poly([1, -1])
    return arb_poly([-rate, 1]), arb_poly([1])


def homogeneous(poly: arb_poly, n: int, top: arb_poly, under: arb_poly) -> arb_poly:
    found = arb_poly([poly[n]])
    for k in range(n - 1, -1, -1):
        found = found * top + under ** (n - k) * poly[k]
    return found


def _moments(bottom: arb_poly, n: int) -> arb_mat:
    """The inner products of the impulse responses of s^i / bottom and s^j / bottom.

    Moving a derivative from one to the other changes the sign, so they are (-1)^((i - j)/2) times an even moment
    m[(i + j)/2], or 0. The differential equation of 1 / bottom gives n linear equations for those.
    """
    scale = abs(bottom[0] / bottom[n]).root(n).mid()  # so that the equations are balanced
    a = [bottom[k] * scale ** (k - n) / bottom[n] for k in range(n + 1)]
    system = arb_mat(
        [
            [(-1) ** ((2 * k - 2 * j) // 2 % 2) * a[2 * k - j] if 0 <= 2 * k - j <= n else 0 for k in range(n)]
            for j in range(n)
        ]
    )
    try:
        moments = system.solve(arb_mat(n, 1, [0] * (n - 1) + [fmpq(1, 2)])).entries()
    except ZeroDivisionError:
        raise Invalid("the energy of a response cannot be bounded") from None
    sizes = [m * scale ** (2 * k + 1 - 2 * n) / bottom[n] ** 2 for k, m in enumerate(moments)]
    return arb_mat(
        [[0 if (i + j) % 2 else (-1) ** ((i - j) // 2 % 2) * sizes[(i + j) // 2] for j in range(n)] for i in range(n)]
    )


class ErrorSeries:
    """The series of a cell. All of it must run inside `precise`."""

    def __init__(self, family: Family, box: Box, order: int, clock: Clock, inverted: Sequence[int] = ()) -> None:
        need(0 <= order <= COEFFICIENT_ORDER + 1, "the order of a series is out of range")
        loop, self.discrete = family.loop_parts, family.discrete
        need(loop.hold or not loop.delays, "a series in the parameters takes no delay in continuous time")
        exact = loop.hold is None and not has_calls(loop.entries)
        self.cell = Cell(family, box, MAX_ORDER if exact else COEFFICIENT_ORDER, clock, inverted)
        top, bottom = error_fraction(family, self.cell)
        M, X = by_monomial(top), by_monomial(bottom)
        self.X, self.centre, self.n = X, _middle(X[0]), len(bottom) - 1
        need(self.centre.degree() == self.n > 0, "the centre of a cell loses its degree")
        self.bottom = self.centre ** (order + 1)
        self.terms = self._series(M, X, order)
        self.blur = (
            None
            if exact
            else [
                [sum((poly[k].rad() for poly in each.values()), arb(0)) for k in range(self.n + 1)] for each in (M, X)
            ]
        )
        if self.blur:
            M, X = ({m: _middle(poly) for m, poly in each.items()} for each in (M, X))
        self.residual = {m: poly * self.bottom for m, poly in M.items()}
        for m, first in X.items():
            clock.tick()
            for k, second in self.terms.items():
                self.residual[m + k] = self.residual.get(m + k, arb_poly([])) - first * second

    def _series(self, M: Series, X: Series, order: int) -> Series:
        """The term of degree k is N / X0^(k + 1), where N is M_m X0^k less the lower terms' products with X."""
        powers = [self.centre**k for k in range(order + 1)]
        waiting = {m: _middle(poly) * powers[k] for m, poly in M.items() if (k := degree_of(m)) <= order}
        changes = [(m, k, _middle(poly) * powers[k - 1]) for m, poly in X.items() if 0 < (k := degree_of(m)) <= order]
        for degree in range(order):
            for m in [m for m in waiting if degree_of(m) == degree]:
                for other, k, change in changes:
                    if degree + k <= order:
                        waiting[m + other] = waiting.get(m + other, arb_poly([])) - change * waiting[m]
        return {m: _middle(poly * powers[order - degree_of(m)]) for m, poly in sorted(waiting.items())}

    def real_parts(self, rate: fmpq) -> list[dict[int, arb]]:
        """Re(X conj(X0)) on the moved boundary, as a polynomial in the square of its frequency."""
        top, under = boundary_map(rate, self.discrete)
        centre = homogeneous(self.centre, self.n, top, under)
        mirrored = centre(arb_poly([0, -1]))
        products = {m: homogeneous(poly, self.n, top, under) * mirrored for m, poly in self.X.items()}
        return [{m: poly[2 * k] * (-1) ** k for m, poly in products.items()} for k in range(self.n + 1)]

    def least_ratio(self, rate: fmpq, cuts: Sequence[fmpq]) -> arb:
        """A k with Re(X / X0) >= k on the moved boundary, from Bernstein coefficients between cuts of its frequency."""
        top, under = boundary_map(rate, self.discrete)
        centre = homogeneous(self.centre, self.n, top, under)
        need(
            centre.degree() == self.n and hurwitz(centre.coeffs()[::-1]),
            "the centre of a cell does not decay at that rate",
        )
        need(all(a < b for a, b in pairwise([ZERO, *cuts])), "the frequencies are not in order")
        size = centre * centre(arb_poly([0, -1]))
        sizes = arb_mat([[size[2 * k] * (-1) ** k for k in range(self.n + 1)]])
        controls, least = controls_of(self.real_parts(rate), len(self.cell.free))[0], arb(1)
        ends = [(ZERO, ONE), *((cut * cut, ONE) for cut in cuts), (ONE, ZERO)]
        for first, second in pairwise(ends):
            self.cell.clock.tick()
            up, down = arb_poly([first[0], second[0]]), arb_poly([first[1], second[1]])
            basis = rows_of((up**k * down ** (self.n - k) for k in range(self.n + 1)), self.n + 1)
            floors = (sizes * basis).entries()
            need(all(floor > 0 for floor in floors), "the frequencies are cut too coarsely")
            scaled = basis * arb_mat(
                [[1 / floor if i == j else 0 for j in range(len(floors))] for i, floor in enumerate(floors)]
            )
            ratios = (controls * scaled).entries()
            need(all(ratio > 0 for ratio in ratios), "a member's denominator is too far from the centre's")
            least = min(least, *(ratio.lower() for ratio in ratios))
        return least

    def remainder(self, rate: fmpq, cuts: Sequence[fmpq], start: fmpq) -> dict[int, arb]:
        """A share for each monomial. Their sum times `decay` bounds what the series leaves, from the start on."""
        need(rate >= 0 and (rate < 1 or not self.discrete), "a rate is out of range")
        k, n = self.least_ratio(rate, cuts), self.n
        W = rows_of((self.centre * (poly[n] / self.centre[n]) - poly for poly in self.X.values()), n)
        own = Energies(self.centre, rate, self.discrete)
        echo = sum(own.roots(W), arb(0)) / (1 - rate if self.discrete else 1) / k
        energies = Energies(self.bottom * self.centre, rate, self.discrete)
        rows = rows_of(self.residual.values(), energies.n)
        sizes = energies.roots(rows)
        heights = energies.heights(rows, sizes)
        if start != 0:  # far less is left of g by then, unless its balls have grown
            later = energies.heights(rows * advance(energies.bottom.coeffs(), start, self.discrete))
            heights = [a.min(b / self.decay(rate, start)) for a, b in zip(heights, later, strict=True)]
        shares = {m: (a + b * echo) / k for m, a, b in zip(self.residual, heights, sizes, strict=True)}
        if self.blur:
            shares[0] += self._from_blur(self.blur[0], self.blur[1], own, rate, k, echo)
        return shares

    def _from_blur(self, dM: list[arb], dX: list[arb], own: Energies, rate: fmpq, k: arb, echo: arb) -> arb:
        n, powers = self.n, arb_mat(identity(self.n))
        sizes = own.roots(powers)
        by_top = (
            sum((d * (a + b * echo) for d, a, b in zip(dM, own.heights(powers, sizes), sizes, strict=False)), arb(0))
            / k
        )
        at_infinity = dX[n] / (k * abs(self.centre[n]))
        greatest = [sum((abs(poly[j]) for poly in self.X.values()), arb(0)) for j in range(n)]
        proper = (
            sum(((d + at_infinity * x) * size for d, x, size in zip(dX, greatest, sizes, strict=False)), arb(0)) / k
        )
        series = Energies(self.bottom, rate, self.discrete)
        rows = rows_of(self.terms.values(), series.n)
        roots = series.roots(rows)
        echoed = proper * sum(roots, arb(0)) / (1 - rate if self.discrete else 1)
        return by_top + at_infinity * sum(series.heights(rows, roots), arb(0)) + echoed

    def decay(self, rate: fmpq, time: fmpq) -> arb:
        return arb(1 - rate) ** int(time.p) if self.discrete else arb(-rate * time).exp()


class Course:
    """The terms of a series at the times start + j unit, for whole j, and between them."""

    def __init__(self, series: ErrorSeries, start: fmpq, unit: fmpq) -> None:
        need(unit > 0 and (unit.q == 1 or not series.discrete), "the unit of time is out of range")
        self.series, self.unit, self.bottom = series, unit, series.bottom.coeffs()
        self.energies = Energies(series.bottom, ZERO, series.discrete)
        self.bend = self.energies.change**2
        self.moves = [advance(self.bottom, unit, series.discrete)]  # by 1, 2, 4, ... units
        first = rows_of(series.terms.values(), self.energies.n)
        self.states = {0: first * advance(self.bottom, start, series.discrete) if start != 0 else first}
        self.bends: dict[int, list[arb]] = {}

    def state(self, j: int) -> arb_mat:
        """Each time is reached from its binary digits, so that few products widen the balls."""
        if j not in self.states:
            lowest = (j & -j).bit_length() - 1
            while len(self.moves) <= lowest:
                self.moves.append(self.moves[-1] * self.moves[-1])
            self.states[j] = self.state(j - (1 << lowest)) * self.moves[lowest]
        return self.states[j]

    def values(self, j: int) -> dict[int, arb]:
        state, last = self.state(j), self.energies.n - 1
        return {m: state[row, last] / self.bottom[-1] for row, m in enumerate(self.series.terms)}

    def off_chord(self, first: int, second: int) -> arb:
        """How far the series strays from its chord: by Green's function, h^1.5 / sqrt(48) times |f''| on the way."""
        h = (second - first) * self.unit
        if self.series.discrete and h == 1:
            return arb(0)
        for j in (first, second):
            if j not in self.bends:
                self.bends[j] = self.energies.squares(self.state(j) * self.bend)
        used = sum(
            ((a - b).abs_upper().sqrt() for a, b in zip(self.bends[first], self.bends[second], strict=True)), arb(0)
        )
        return used * arb((h**3 + (2 * h if self.series.discrete else 0)) / 48).sqrt()

    def tail(self, j: int) -> arb:
        """A bound on the size of the series from this time on."""
        return sum(self.energies.heights(self.state(j)), arb(0))
