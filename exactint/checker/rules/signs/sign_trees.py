"""The sign of a polynomial on the cube [-1, 1]^N.

Theorem. A polynomial p is positive on the cube (or not negative, reading >= for >) if one of these holds:

- Taylor: its constant term is > the sum of the sizes of its other coefficients, as no monomial exceeds 1.
- Bernstein: each of its Bernstein coefficients is > 0, as p is a mean of them at every point.
- Fix: it is monotone in some variables, and positive with those at the ends where it is least.
- Ends: it has degree 1 in a variable, and is positive at both of that variable's ends.
- Halve: it is positive on both sides of a cut.

A sign tree lists such steps in preorder. Every branch is replayed, so a missing cell cannot pass.
"""

import math
from collections.abc import Sequence

from flint import fmpq, fmpz

from ...algebra.numbers import ONE, index
from ...algebra.polynomials import Poly, at_centre, fix, restrict, substitute
from ...limits import Clock, Exhausted, need
from ...records import Listed

MAX_BERNSTEIN = 2**20


def taylor_bound(poly: Poly, sign: int = 1) -> fmpz:
    """A lower bound on sign * poly: the value at the centre less the sizes of the other coefficients."""
    centre = at_centre(poly)
    return sign * centre + abs(centre) - sum(map(abs, poly.coeffs()))


def bernstein_size(poly: Poly) -> int:
    return math.prod(int(degree) + 1 for degree in poly.degrees())


def bernstein(poly: Poly) -> Poly:
    """Positive multiples of the Bernstein coefficients: the numerator after t = (y - 1) / (y + 1)."""
    if bernstein_size(poly) > MAX_BERNSTEIN:
        raise Exhausted("there are too many Bernstein coefficients")
    for axis in [axis for axis, degree in enumerate(poly.degrees()) if degree > 0]:
        y = poly.context().gen(axis)
        poly = substitute(poly, axis, y - 1, y + 1)
    return poly


class Taylor(Listed):
    rule = "taylor"

    def remaining(self, poly: Poly, strict: bool, clock: Clock) -> list[Poly]:
        need(taylor_bound(poly) >= int(strict), "a Taylor bound has the wrong sign")
        return []


class Bernstein(Listed):
    rule = "bernstein"

    def remaining(self, poly: Poly, strict: bool, clock: Clock) -> list[Poly]:
        found = bernstein(poly).coeffs()  # those that are 0 are missing
        full = len(found) == bernstein_size(poly) > 0
        need(all(c > 0 for c in found) and (full or not strict), "a Bernstein bound has the wrong sign")
        return []


class Fix(Listed):
    rule = "fix"
    lows: Sequence[int]
    highs: Sequence[int]

    def remaining(self, poly: Poly, strict: bool, clock: Clock) -> list[Poly]:
        size = poly.context().nvars()
        for end, axes in ((-1, self.lows), (1, self.highs)):
            for axis in axes:
                need(taylor_bound(poly.derivative(index(axis, size)), -end) >= 0, "a fixed variable is not monotone")
                poly = fix(poly, axis, end)
                clock.tick()
        return [poly]


class Ends(Listed):
    rule = "ends"
    axis: int

    def remaining(self, poly: Poly, strict: bool, clock: Clock) -> list[Poly]:
        axis = index(self.axis, poly.context().nvars())
        need(poly.degrees()[axis] <= 1, "two ends do not bound a variable of higher degree")
        return [fix(poly, axis, -1), fix(poly, axis, 1)]


class Halve(Listed):
    rule = "cut"
    axis: int
    place: fmpq

    def remaining(self, poly: Poly, strict: bool, clock: Clock) -> list[Poly]:
        axis = index(self.axis, poly.context().nvars())
        need(-1 < self.place < 1, "a cut lies outside its cell")
        return [restrict(poly, axis, -ONE, self.place), restrict(poly, axis, self.place, ONE)]


SignStep = Taylor | Bernstein | Fix | Ends | Halve
SignTree = Sequence[SignStep]
TAYLOR = Taylor()


def check_sign(poly: Poly, tree: SignTree, strict: bool, clock: Clock) -> None:
    """Confirm poly > 0 on the cube if `strict`, and poly >= 0 otherwise."""
    stack = [poly]
    for step in tree:
        clock.tick()
        need(stack, "a sign tree has a node too many")
        stack += reversed(step.remaining(stack.pop(), strict, clock))
    need(not stack, "a sign tree leaves a cell uncovered")
