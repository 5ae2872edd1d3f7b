"""taylor-models.md: the arithmetic of models, and their controls.

The centre and the radius of each coefficient are the real numbers of the reference model. Each is kept exact, or as a
narrow interval around it.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from functools import cache

from ..outcomes import GaveUp, require, tick
from . import reals
from .matrices import sparse_sum
from .reals import ONE, ZERO, Real, between, lower, shortened, size, total, upper

Monomial = tuple[int, ...]  # its axes in rising order, each as often as its exponent
Coefficients = dict[Monomial, Real]
MOST_CONTROLS = 2**20


def _product(a: Coefficients, b: Coefficients, order: int) -> Coefficients:
    result: Coefficients = {}
    for left, x in a.items():
        for right, y in b.items():
            if len(left) + len(right) <= order:
                monomial = tuple(sorted(left + right))
                result[monomial] = result[monomial] + x * y if monomial in result else x * y
    return {monomial: shortened(c) for monomial, c in result.items()}


class Model:
    """`centres` has each monomial that the arithmetic has formed. `radii` may leave out those with no radius."""

    def __init__(self, order: int, centres: Coefficients, radii: Coefficients | None = None) -> None:
        self.order, self.centres = order, centres
        self.radii = {monomial: r for monomial, r in radii.items() if r} if radii else {}
        self._sizes: tuple[Coefficients, Coefficients, dict[int, Real]] | None = None

    @staticmethod
    def ball(order: int, lo: Fraction, hi: Fraction) -> Model:
        return Model(order, {(): (lo + hi) / 2}, {(): (hi - lo) / 2})

    def sizes(self) -> tuple[Coefficients, Coefficients, dict[int, Real]]:
        """Those of the centres, those of the balls, and the sums Sᵢ of those by degree."""
        if self._sizes is None:
            of_centres = {monomial: size(c) for monomial, c in self.centres.items()}
            of_balls = sparse_sum(of_centres, self.radii)
            by_degree: dict[int, Real] = {}
            for monomial, x in of_balls.items():
                by_degree[len(monomial)] = by_degree.get(len(monomial), ZERO) + x
            self._sizes = of_centres, of_balls, by_degree
        return self._sizes

    def __bool__(self) -> bool:
        return bool(self.radii) or any(self.centres.values())

    def __add__(self, other: Model) -> Model:
        return Model(self.order, sparse_sum(self.centres, other.centres), sparse_sum(self.radii, other.radii))

    def __neg__(self) -> Model:
        return Model(self.order, {monomial: -c for monomial, c in self.centres.items()}, self.radii)

    def __mul__(self, other: Model) -> Model:
        tick()
        k = self.order
        (own_centres, _, mine), (_, other_balls, theirs) = self.sizes(), other.sizes()
        radii = sparse_sum(_product(own_centres, other.radii, k), _product(self.radii, other_balls, k))
        dropped = total(x * y for i, x in mine.items() for j, y in theirs.items() if i + j > k)
        return Model(k, _product(self.centres, other.centres, k), sparse_sum(radii, {(): shortened(dropped)}))

    def times(self, factor: Real) -> Model:
        return Model(
            self.order,
            {monomial: c * factor for monomial, c in self.centres.items()},
            {monomial: r * size(factor) for monomial, r in self.radii.items()},
        )

    def plus(self, centre: Real, radius: Real = ZERO) -> Model:
        return self + Model(self.order, {(): centre}, {(): radius})

    def centre(self, monomial: Monomial = ()) -> Real:
        return self.centres.get(monomial, ZERO)

    def radius(self, monomial: Monomial = ()) -> Real:
        return self.radii.get(monomial, ZERO)

    def coefficient(self, monomial: Monomial = ()) -> Real:
        return as_interval(self.centre(monomial), self.radius(monomial))

    def size(self) -> Real:
        return total(self.sizes()[2].values())

    def ends(self) -> tuple[Fraction, Fraction]:
        spread = self.radius() + total(x for degree, x in self.sizes()[2].items() if degree)
        return lower(self.centre() - spread), upper(self.centre() + spread)

    def apply(self, function: str) -> Model:
        """exp, log, sqrt, sin, cos or the reciprocal of this model."""
        (lo, hi), k = self.ends(), self.order
        if function == "sqrt" and lo <= 0:
            return Model.ball(k, ZERO, upper(reals.sqrt(hi)))
        require(function != "log" or lo > 0, "the model of a logarithm's argument is not positive")
        require(function != "reciprocal" or lo * hi > 0, "the model of a divisor holds 0")
        c, rho = (lo + hi) / 2, (hi - lo) / 2
        if function == "reciprocal":
            rest = upper(shortened(rho / abs(c)) ** (k + 1) / min(abs(lo), abs(hi)))
        else:
            rest = upper(shortened(rho) ** (k + 1) * size(taylor_coefficient(function, between(lo, hi), k + 1)))
        monotone = function not in ("sin", "cos")
        values = [taylor_coefficient(function, x, 0) for x in ([lo, hi] if monotone else [between(lo, hi)])]
        least, most = min(map(lower, values)), max(map(upper, values))
        if rest >= (most - least) / 2:
            return Model.ball(k, least, most)
        offset, result = self.plus(-c), Model(k, {(): ZERO})
        for j in range(k, -1, -1):
            result = (result * offset).plus(taylor_coefficient(function, shortened(c), j))
        return result.plus(ZERO, shortened(rest))


def as_interval(centre: Real, radius: Real) -> Real:
    return between(centre - radius, centre + radius) if radius else centre


def taylor_coefficient(function: str, x: Real, j: int) -> Real:
    """f⁽ʲ⁾(x)/j!"""
    if function == "reciprocal":
        return -((-reals.reciprocal(x)) ** (j + 1))
    if function == "exp":
        return reals.exp(x) / math.factorial(j)
    if function == "log":
        return -((-reals.reciprocal(x)) ** j) / j if j else reals.log(x)
    if function == "sqrt":
        binomial = math.prod((Fraction(1 - 2 * i, 2 * i + 2) for i in range(j)), start=ONE)
        return binomial * reals.sqrt(x) ** (1 - 2 * j)
    quarter_turns = j + ("sin", "cos").index(function)
    value = reals.cos(x) if quarter_turns % 2 else reals.sin(x)
    return value * Fraction(-1 if quarter_turns % 4 >= 2 else 1, math.factorial(j))


@cache
def _beta(n: int, j: int, e: int) -> Fraction:
    return Fraction(
        sum(math.comb(j, i) * math.comb(n - j, e - i) * (-1) ** (e - i) for i in range(e + 1)), math.comb(n, e)
    )


def _controls(coefficients: Coefficients, degrees: Sequence[tuple[int, int]], signed: bool) -> list[Real]:
    """Those of a polynomial, one axis at a time. With `signed` false, each β counts by its size."""
    if not degrees or not coefficients:
        return [coefficients.get((), ZERO)] * math.prod(n + 1 for _, n in degrees)
    tick()
    axis, n = degrees[0]
    by_exponent: dict[int, Coefficients] = {}
    for monomial, c in coefficients.items():
        e = monomial.count(axis)
        by_exponent.setdefault(e, {})[monomial[e:]] = c
    inner = {e: _controls(rest, degrees[1:], signed) for e, rest in by_exponent.items()}
    if list(inner) == [0]:
        return inner[0] * (n + 1)
    result = []
    for j in range(n + 1):
        weights = [_beta(n, j, e) if signed else abs(_beta(n, j, e)) for e in inner]
        for values in zip(*inner.values(), strict=True):
            result.append(
                total(x if w == 1 else -x if w == -1 else x * w for x, w in zip(values, weights, strict=True))
            )
    return result


def controls(models: Sequence[Model]) -> list[list[tuple[Real, Real]]]:
    """For each model, the centre and the radius of its control at each control point that they have in common."""
    highest: Counter[int] = Counter()
    for monomial in {monomial for model in models for monomial in (*model.centres, *model.radii)}:
        highest |= Counter(monomial)
    degrees = sorted(highest.items())
    if math.prod(n + 1 for _, n in degrees) > MOST_CONTROLS:
        raise GaveUp("too many control points")
    return [
        list(zip(_controls(model.centres, degrees, True), _controls(model.radii, degrees, False), strict=True))
        for model in models
    ]
