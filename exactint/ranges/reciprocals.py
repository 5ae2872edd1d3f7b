"""Which variables a Taylor model should follow through their reciprocals: masses, inductances, time constants."""

from collections.abc import Iterator
from contextlib import suppress

from ..arithmetic.numbers import nearly
from ..checker import Invalid
from ..checker.algebra.expressions import Call, Node, Power, Sum, Variable, children, leaves
from ..checker.problem.family import Family
from ..model.nominal import midpoint


def dividing(family: Family) -> list[int]:
    """Those that only divide the plant's matrices, or that multiply the greatest term of its leading coefficient."""
    if "polynomial" in family.matrices:
        return []
    loop = family.loop_parts
    if loop.parts[0].transfer:
        found = _of_leading_term(family, loop.parts[0].transfer.leading_divisor)
    else:
        signs = {pair for entry in loop.parts[0].entries for pair in _signs(entry, 1)}
        found = {i for i, sign in signs if sign < 0 and (i, 1) not in signs and (i, 0) not in signs}
    return sorted(found - family.constants - leaves([loop.delay]))


def _of_leading_term(family: Family, lead: Node) -> set[int]:
    centre = midpoint(family)
    terms = lead.terms if isinstance(lead, Sum) else (lead,)
    with suppress(Invalid, ZeroDivisionError):
        return {i for i, sign in _signs(max(terms, key=lambda term: abs(nearly(term, centre))), 1) if sign > 0}
    return set()


def _signs(node: Node, sign: int) -> Iterator[tuple[int, int]]:
    """Each variable with the sign of its power, or with 0 inside a function or a sum that divides."""
    if isinstance(node, Variable):
        yield node.index, sign
    if isinstance(node, Power) and node.exponent < 0:
        sign = -sign
    elif isinstance(node, Call) or (isinstance(node, Sum) and sign < 0):
        sign = 0
    for part in children(node):
        yield from _signs(part, sign)
