"""Trees that prove the sign of a polynomial on [-1, 1]^N, and trees that cut a box into cells.

A tree is the list of its nodes in preorder. Every branch is replayed, so a missing cell cannot pass.
"""

import math
from collections.abc import Iterator
from typing import Any

from flint import fmpq, fmpz

from .expansion import Expansion
from .limits import Clock, Exhausted, Invalid, need
from .numbers import Box, index, rational
from .polynomials import Poly, at_centre, fix, restrict, substitute

Tree = list[Any]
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


def check_sign(poly: Poly, tree: Tree, strict: bool, clock: Clock) -> None:
    """Confirm poly > 0 on the cube if `strict`, and poly >= 0 otherwise."""
    stack, size = [poly], poly.context().nvars()
    for rule, *given in tree:
        clock.tick()
        need(stack, "a sign tree has a node too many")
        poly = stack.pop()
        if rule == "taylor":
            need(taylor_bound(poly) >= int(strict), "a Taylor bound has the wrong sign")
        elif rule == "bernstein":
            found = bernstein(poly).coeffs()
            full = len(found) == bernstein_size(poly) > 0
            need(all(c > 0 for c in found) and (full or not strict), "a Bernstein bound has the wrong sign")
        elif rule == "fix":
            lows, highs = given
            ends = {index(axis, size): -1 for axis in lows} | {index(axis, size): 1 for axis in highs}
            for axis, end in ends.items():
                need(taylor_bound(poly.derivative(axis), -end) >= 0, "a fixed variable is not monotone")
                poly = fix(poly, axis, end)
                clock.tick()
            stack.append(poly)
        elif rule == "ends":
            axis = index(given[0], size)
            need(poly.degrees()[axis] <= 1, "two ends do not bound a variable of higher degree")
            stack += [fix(poly, axis, 1), fix(poly, axis, -1)]
        elif rule == "cut":
            axis, place = index(given[0], size), rational(given[1])
            need(-1 < place < 1, "a cut lies outside its cell")
            stack += [restrict(poly, axis, place, fmpq(1)), restrict(poly, axis, fmpq(-1), place)]
        else:
            raise Invalid("a sign tree has an unknown rule")
    need(not stack, "a sign tree leaves a cell uncovered")


def check_nonzero(raw: Expansion, poly: Poly, trees: list[Tree]) -> None:
    """Confirm that a polynomial of an uncentred expansion has no zero on its box, factor by factor."""
    factors = raw.factors(poly)
    need(len(factors) == len(trees), "a factor has no proof")
    for factor, tree in zip(factors, trees, strict=True):
        check_sign(factor if at_centre(factor) > 0 else -factor, tree, True, raw.clock)


def halves(box: Box, axis: int, place: fmpq) -> tuple[Box, Box]:
    lo, hi = box[axis]
    need(lo < place < hi, "a cut lies outside its cell")
    return [*box[:axis], (lo, place), *box[axis + 1 :]], [*box[:axis], (place, hi), *box[axis + 1 :]]


def cells(box: Box, tree: Tree, clock: Clock) -> Iterator[tuple[Box, list[Any]]]:
    """The leaves of a cover, each with its cell. Read to the end, they cover the whole box."""
    stack = [box]
    for node in tree:
        clock.tick()
        need(stack, "a cover has a node too many")
        cell = stack.pop()
        if node[0] == "cut":
            stack += reversed(halves(cell, index(node[1], len(cell)), rational(node[2])))
        else:
            yield cell, node
    need(not stack, "a cover leaves a cell out")
