"""The characteristic coefficients of any family: which there are, and their values on a cell.

A sampled loop has those of its polynomial in z. A continuous loop with a delay has a polynomial in s for each power
of exp(-hs). Those of a loop that has no state matrix are scaled so that their first term is 1.
"""

import math
from typing import NamedTuple

from flint import arb, fmpq

from ...algebra.numbers import ONE, ZERO, Real, precise
from ...enclosures.taylor_models import Cell, Jet
from ...limits import Clock, need
from ..family import Family
from ..members.member import Member
from ..systems.closed_loop import EXPANDING, expanded
from ..systems.equations import POLES
from .polynomial_models import Forms
from .zero_order_hold import lag_of


class Place(NamedTuple):
    power: int  # of s or z
    delays: int = 0  # the power of exp(-hs)


def coefficient_places(family: Family) -> list[Place]:
    if family.finite:
        return [Place(k) for k in range(family.order, -1, -1)]
    loop = family.loop_parts
    need(not loop.dynamics, "a loop with unmodelled dynamics has no characteristic polynomial")
    if loop.hold:
        with precise():
            lag = lag_of(loop, Cell(family, family.box, 1, Clock(EXPANDING)))[0] if loop.held_loops else 0
        return [Place(k) for k in range(loop.order + lag * loop.held_loops, -1, -1)]
    need(len(loop.delays) == 1, "a loop with several delays has no one list of coefficients")
    terms = expanded(loop, POLES, Clock(EXPANDING))[0]
    return sorted((Place(k, late) for k, late, _ in terms), key=lambda place: (place.delays, -place.power))


def coefficient_jets(family: Family, cell: Cell) -> list[Jet[arb]]:
    """In the order of `coefficient_places`."""
    if family.finite and family.is_polynomial:
        return [cell.jet(entry) for entry in family.spectral[0]]
    loop, zero, places = family.loop_parts, cell.number(ZERO), coefficient_places(family)
    forms = Forms(loop, POLES, cell)
    if family.finite:  # a state matrix has a monic polynomial
        lead = forms.polys[0][loop.order, 0, 0] ** -1
        return [cell.number(ONE), *(forms.polys[0].get((k, 0, 0), zero) * lead for k, _ in places[1:])]
    if not loop.hold:
        return [forms.polys[0][k, late, 0] for k, late in places]
    found, lag = [zero] * len(places), (len(places) - 1 - loop.order) // max(loop.held_loops, 1)
    need(forms.lag == lag or not loop.held_loops, "the cell has a delay of fewer samples than the family")
    for (k, late, _), jet in forms.polys[0].items():
        for j in range(k + 1):  # (z - 1)^k z^(lag (inputs - late))
            power = j + lag * (loop.held_loops - late)
            found[power] += jet.scaled(fmpq(math.comb(k, j) * (-1) ** (k - j)))
    return found[::-1]


def coefficient_values(member: Member) -> list[Real]:
    family = member.family
    if family.finite:
        return member.rows(family.spectral)[0] if family.is_polynomial else member.coefficients
    with precise():
        if family.loop_parts.hold:  # at a multiple of the period, the member lacks some poles at 0
            return [*member.coefficients, *[ZERO] * (len(coefficient_places(family)) - len(member.coefficients))]
        terms = expanded(family.loop_parts, POLES, member.clock)[0]
        return [member.value(terms[k, late, 0]) for k, late in coefficient_places(family)]
