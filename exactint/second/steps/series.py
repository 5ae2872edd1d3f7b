"""steps.md: the error of a step response on one cell, as a series and a remainder."""

import math
from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property
from itertools import combinations_with_replacement, pairwise

from ..arithmetic.algebra import Quotient, substituted
from ..arithmetic.matrices import convolve, mixed_powers, transpose
from ..arithmetic.products import interval_product
from ..arithmetic.reals import ONE, ZERO, Real, between, is_nonzero, lower, rounded, size, total, upper
from ..arithmetic.taylor_models import Model, Monomial, as_interval, controls
from ..outcomes import require, tick
from ..problem.atoms import Normalised
from ..problem.expressions import NOUGHT
from ..problem.family import Family
from ..problem.members import added
from ..problem.regions import Located, routh
from ..problem.sampling import Terms, lag_of, models_of
from ..problem.systems.equations import Channel
from ..rules.cells import Cell, cell_of
from ..shapes import Box, Json, integer, items, number, numbers
from .signals import Energies, Row, Signals, decay, on_moved_boundary

Collected = dict[Monomial, Row]


def _in_powers(cell: Cell, terms: Terms, lag: int, highest: int) -> dict[int, Model]:
    """By powers of s or v. A sampled term is multiplied by the power of z that clears the highest power of d."""
    loop = cell.family.the_loop
    result: dict[int, Model] = {}
    for (k, delays, _), model in terms.items():
        of_v, of_z = (0, k) if loop.discrete and not loop.sampled else (k, lag * (highest - delays))
        for i in range(of_z + 1):
            result[of_v + i] = result.get(of_v + i, cell.number()) + model.times(Fraction(math.comb(of_z, i)))
    return result


def _at_rest(cell: Cell) -> list[Model]:
    """D° and N° of a loop that is not sampled."""
    loop = cell.family.the_loop
    response = loop.polynomials(Channel(loop.response({})))
    bottom, top = (substituted(p, 0, ONE if loop.discrete else ZERO, ZERO)[0] for p in response.polynomials)
    require(bottom, "the response has a pole at rest")
    gain = Quotient.reduced(top, bottom)
    collected = Normalised(response.atoms, [gain.bottom, gain.top]).collected(cell.inverted)
    return [cell.of(p.get((0, 0, 0), NOUGHT)) for p in collected]


def _fraction(cell: Cell) -> tuple[list[Model], list[Model]]:
    """The coefficients of M and X."""
    loop, zero = cell.family.the_loop, cell.number()
    lag = lag_of(cell).samples if loop.sampled else 0
    bottom, top = models_of(cell, Channel(loop.response({})))
    highest = max((powers[1] for powers in (*bottom, *top)), default=0)
    d, n = (_in_powers(cell, terms, lag, highest) for terms in (bottom, top))
    degree = max(d, default=0)
    require(degree >= 1 and max(n, default=0) <= degree, "the response is static, or not proper")
    d0, n0 = (d.get(0, zero), n.get(0, zero)) if loop.sampled else _at_rest(cell)
    m = [n.get(j + 1, zero) * d0 + -(d.get(j + 1, zero) * n0) for j in range(degree)]
    return m, [d.get(j, zero) * n0 for j in range(degree + 1)]


def _collected(models: list[Model], with_radii: bool) -> Collected:
    monomials = {(), *(monomial for model in models for monomial in (*model.centres, *model.radii))}
    part = Model.coefficient if with_radii else Model.centre
    rows = {monomial: [rounded(part(model, monomial)) for model in models] for monomial in sorted(monomials)}
    return {monomial: row for monomial, row in rows.items() if any(row) or not monomial}


def _times(p: Row, q: Row) -> Row:
    tick()
    return convolve(p, q, ZERO)


def _less(p: Row, q: Row) -> Row:
    return added(p, [-c for c in q])


def _divided(alpha: Monomial, beta: Monomial) -> Monomial | None:
    return tuple(sorted((Counter(alpha) - Counter(beta)).elements())) if Counter(beta) <= Counter(alpha) else None


def _least(a: Real, b: Real) -> Real:
    return between(min(lower(a), lower(b)), min(upper(a), upper(b)))


def _total_of_uppers(values: Iterable[Real]) -> Real:
    return rounded(sum(map(upper, values), ZERO))


class Series:
    """Making one checks conditions 1 to 3 and 6 to 9 of `transient`."""

    def __init__(self, family: Family, box: Box, order: Json, inverted: Json, rate: Json, cuts: Json) -> None:
        loop = family.the_loop
        self.order, self.rate, self.discrete = integer(order), number(rate), loop.discrete
        require(loop.sampled or not loop.has_delay, "a series cannot take a delay in continuous time")
        require(0 <= self.order <= 4, "the order of a series is not from 0 to 4")
        require(self.rate >= 0 and (self.rate < 1 or not self.discrete), "the rate of a series is out of range")
        ends = [ZERO, *numbers(cuts)]
        require(all(a < b for a, b in pairwise(ends)), "the cuts are not positive and rising")

        self.exact = not loop.sampled and not any(tree.calls for tree in loop.trees)
        self.m, self.x = _fraction(cell_of(family, box, 24 if self.exact else 3, items(inverted)))
        self.n = len(self.m)
        self.centre = [rounded(model.centre()) for model in self.x]
        require(is_nonzero(self.centre[-1]), "the centre loses its degree")
        self.ratio = self._ratio(ends)

        powers: list[Row] = [[ONE]]
        for _ in range(self.order + 1):
            powers.append(_times(powers[-1], self.centre))
        self.signals = Signals(powers[-1], self.discrete)
        self.terms = self._terms(powers)

    def _ratio(self, ends: list[Fraction]) -> Fraction:
        """k"""
        n, change = self.n, on_moved_boundary(self.n, self.rate, self.discrete)
        (moved,) = interval_product([self.centre], change)
        require(routh(moved[::-1]) is Located.INSIDE, "the centre does not decay at the rate")
        mirrored = [-c if j % 2 else c for j, c in enumerate(moved)]
        # Row j is what the coefficient of sʲ adds to A(u).
        real_parts = [[-c if i % 2 else c for i, c in enumerate(_times(row, mirrored)[::2])] for row in change]
        points = transpose([[rounded(as_interval(*ball)) for ball in balls] for balls in controls(self.x)])
        least = ONE
        for first, last in pairwise([*ends, None]):
            assert first is not None
            lines = ([first**2, ONE], [ONE, ZERO]) if last is None else ([first**2, last**2], [ONE, ONE])
            weights = interval_product(real_parts, mixed_powers(*lines, n, ZERO, ONE))
            (of_b,) = interval_product([self.centre], weights)
            require(all(b > 0 for b in of_b), "the centre's size is not shown positive on a stretch")
            for of_a in interval_product(points, weights):
                least = min(least, *(lower(a / b) for a, b in zip(of_a, of_b, strict=True)))
            require(least > 0, "the family turns too far from its centre on a stretch")
        return least

    def _terms(self, powers: list[Row]) -> Collected:
        """The P_α."""
        m, x = _collected(self.m, with_radii=False), _collected(self.x, with_radii=False)
        axes = sorted({axis for monomial in (*m, *x) for axis in monomial})
        raised = {beta: _times(row, powers[len(beta) - 1]) for beta, row in x.items() if 0 < len(beta) <= self.order}
        u: Collected = {}
        for alpha in (alpha for k in range(self.order + 1) for alpha in combinations_with_replacement(axes, k)):
            u[alpha] = _times(m.get(alpha, [ZERO]), powers[len(alpha)])
            for beta, row in raised.items():
                if (rest := _divided(alpha, beta)) is not None:
                    u[alpha] = _less(u[alpha], _times(row, u[rest]))
        terms = {alpha: self.signals.padded(_times(row, powers[self.order - len(alpha)])) for alpha, row in u.items()}
        return {alpha: row for alpha, row in terms.items() if any(row) or not alpha}

    def _residual(self) -> list[Row]:
        """The R_α."""
        residual = {alpha: _times(row, self.signals.q) for alpha, row in _collected(self.m, self.exact).items()}
        for beta, row in _collected(self.x, self.exact).items():
            for alpha, term in self.terms.items():
                monomial = tuple(sorted(alpha + beta))
                residual[monomial] = _less(residual.get(monomial, []), _times(row, term))
        return list(residual.values())

    @cached_property
    def _of_centre(self) -> Energies:
        return Energies(Signals(self.centre, self.discrete), self.rate)

    def _blur(self, echo: Real) -> Real:
        k, n, of_centre, of_series = self.ratio, self.n, self._of_centre, Energies(self.signals, self.rate)
        blur_m, blur_x = ([total(model.radii.values()) for model in models] for models in (self.m, self.x))
        units = [of_centre.signals.padded([*[ZERO] * j, ONE]) for j in range(n)]
        norms, heights, terms = of_centre.norms(units), of_centre.heights(units), list(self.terms.values())
        at_infinity = blur_x[n] / (k * size(self.centre[n]))
        proper = total((blur_x[j] + at_infinity * self.x[j].size()) * norms[j] for j in range(n)) / k
        return (
            total(blur_m[j] * (heights[j] + echo * norms[j]) for j in range(n)) / k
            + at_infinity * total(of_series.heights(terms))
            + proper * total(of_series.norms(terms)) / of_centre.shrink
        )

    def remainder(self, start: Fraction) -> Real:
        c, n = self.centre, self.n
        w = [[c[j] * x[n] / c[n] - x[j] for j in range(n)] for x in _collected(self.x, with_radii=True).values()]
        echo = _total_of_uppers(self._of_centre.norms(w)) / (self._of_centre.shrink * self.ratio)

        signals = Signals(_times(self.signals.q, c), self.discrete)
        energies, residual = Energies(signals, self.rate), [signals.padded(row) for row in self._residual()]
        heights = energies.heights(residual)
        if start:
            faded = decay(self.rate, start, self.discrete)
            later = energies.heights(signals.times(residual, signals.advance(start)))
            heights = [_least(now, then / faded) for now, then in zip(heights, later, strict=True)]
        remainder = (total(heights) + echo * total(energies.norms(residual))) / self.ratio
        return remainder if self.exact else remainder + self._blur(echo)

    def moved_on(self, advance: Row) -> list[Row]:
        """The P_α(τ), given the advance by τ."""
        return self.signals.times(list(self.terms.values()), advance)

    def controls(self, rows: list[Row]) -> list[Real]:
        """Those of the series at one time, given the P_α there."""
        model = Model(self.order, dict(zip(self.terms, map(self.signals.value, rows), strict=True)))
        return [centre for centre, _ in controls([model])[0]]
