"""rules-signs.md: sign trees, nonzero proofs, zeros on a segment, bounds and the domain."""

import math
from fractions import Fraction

from ..arithmetic.algebra import (
    Poly,
    Quotient,
    axes_of,
    constant_term,
    degree,
    divided,
    substituted,
    transformed,
    without_factor,
)
from ..arithmetic.matrices import mixed_powers
from ..arithmetic.reals import ONE, ZERO
from ..outcomes import GaveUp, require
from ..problem.expressions import Node
from ..problem.family import Family
from ..problem.quotients import centred, centred_exactly, free_ranges, raw, sign_at_centre
from ..shapes import Box, Json, fields, index, items, number, replay_tree, rule, rule_name, unit_sign
from .cells import check_cells

MOST_BERNSTEIN = 2**20


def least(p: Poly) -> int:
    """T(p), a lower bound on the cube."""
    constant = constant_term(p)
    return constant + abs(constant) - int(sum(map(abs, p.values())))


def _at(p: Poly, axis: int, end: Fraction) -> Poly:
    return substituted(p, axis, end, ZERO)[0]


def _bernstein_holds(p: Poly, strict: bool) -> bool:
    degrees = {axis: degree(p, axis) for axis in axes_of(p)}
    count = math.prod(d + 1 for d in degrees.values())
    if count > MOST_BERNSTEIN:
        raise GaveUp("too many Bernstein coefficients")
    for axis, d in degrees.items():
        p = transformed(p, axis, mixed_powers([-1, 1], [1, 1], d, 0, 1))
    return all(c > 0 for c in p.values()) and (len(p) == count or not strict)


def check_sign_tree(tree: Json, polynomial: Poly, strict: bool) -> None:
    axes = polynomial.ring.ngens

    def children(node: Json, p: Poly) -> list[Poly]:
        name = rule_name(node)
        if name == "taylor":
            rule(node, name, 0)
            require(least(p) > 0 if strict else least(p) >= 0, "taylor does not show the sign")
            return []
        if name == "bernstein":
            rule(node, name, 0)
            require(_bernstein_holds(p, strict), "bernstein does not show the sign")
            return []
        if name == "fix":
            for listed, end in zip(rule(node, name, 2), (-1, 1), strict=True):
                for axis in (index(item, axes) for item in items(listed)):
                    require(least(p.diff(p.ring.gens[axis]) * -end) >= 0, "fix names an axis that is not monotone")
                    p = _at(p, axis, Fraction(end))
            return [p]
        if name == "ends":
            axis = index(rule(node, name, 1)[0], axes)
            require(degree(p, axis) <= 1, "ends names an axis of a degree above 1")
            return [_at(p, axis, -ONE), _at(p, axis, ONE)]
        axis, x = rule(node, "cut", 2)
        axis, x = index(axis, axes), number(x)
        require(-1 < x < 1, "a cut is not within the cube")
        return [substituted(p, axis, (x - 1) / 2, (x + 1) / 2)[0], substituted(p, axis, (x + 1) / 2, (1 - x) / 2)[0]]

    replay_tree(tree, polynomial, children)


def _keeps_one_sign(f: Poly, tree: Json, box: Box) -> None:
    if items(tree):
        form = centred(f, box)
        check_sign_tree(tree, form if constant_term(form) > 0 else -form, strict=True)
        return
    ranges = free_ranges(box)
    require(all(ranges[axis][0] * ranges[axis][1] > 0 for axis in axes_of(f)), "a variable of a factor may be 0")
    negative = [axis for axis, (_, hi) in enumerate(ranges) if hi < 0]
    signs = {c * (-1) ** sum(powers[axis] for axis in negative) > 0 for powers, c in f.items()}
    require(len(signs) == 1, "the terms of a factor differ in sign")


def check_nonzero(proof: Json, p: Poly, box: Box) -> None:
    pairs, rest = rule(proof, "factors", 2)
    require(p, "a polynomial that should have no zero is 0")
    for pair in items(pairs):
        terms, tree = items(pair, 2)
        factor = raw(box).terms(terms)
        p = without_factor(p, factor)
        _keeps_one_sign(factor, tree, box)
    _keeps_one_sign(p, rest, box)


def check_zero(family: Family, p: Poly, between: Json, factor: Json) -> None:
    within = raw(family.box)
    if factor is not None:
        f = within.terms(factor)
        require(f and divided(p, f) is not None, "a stated factor does not divide its polynomial")
        p = f
    signs = set()
    for point in map(family.point, items(between, 2)):
        cell = family.point_box(point)
        g, _ = centred_exactly(p, [cell[i] for i in within.free])
        signs.add(0 if not g else 1 if least(g) > 0 else -1 if least(-g) > 0 else None)
    require(0 in signs or signs == {1, -1}, "the two points do not show a zero")


def check_quotient_bound(tree: Json, x: Quotient, box: Box, side: int, bound: Fraction, strict: bool) -> None:
    room = (x.bottom * bound.numerator - x.top * bound.denominator) * (side * sign_at_centre(x.bottom, box))
    check_sign_tree(tree, centred(room, box), strict)


def check_bound(proof: Json, family: Family, x: Node, side: int, bound: Fraction, strict: bool) -> None:
    """side·x ≤ side·bound, or < if strict."""
    if rule_name(proof) == "signs":
        (tree,) = rule(proof, "signs", 1)
        check_quotient_bound(tree, raw(family.box).of(x), family.box, side, bound, strict)
    else:
        check_cells(proof, family, lambda cell: cell.of(x), side, bound, strict)


def check_domain(domain: Json, family: Family) -> None:
    denominators, arguments = fields(domain, "denominators", "arguments")
    for divisor, proof in zip(family.divisors, items(denominators, len(family.divisors)), strict=True):
        if rule_name(proof) == "sign":
            sign, cells = rule(proof, "sign", 2)
            rule(cells, "cells", 2)
            check_bound(cells, family, divisor, -unit_sign(sign), ZERO, strict=True)
        else:
            check_nonzero(proof, raw(family.box).of(divisor).top, family.box)
    for call, proof in zip(family.arguments, items(arguments, len(family.arguments)), strict=True):
        check_bound(proof, family, call.children[0], -1, ZERO, strict=call.name == "log")
