"""loops.md, "Coefficients": which ones a family has, their models on a cell, and their values at a member."""

import math
from fractions import Fraction
from functools import reduce

from ..arithmetic.matrices import convolve
from ..arithmetic.reals import ONE, ZERO, Real
from ..arithmetic.taylor_models import Model
from ..outcomes import require
from ..rules.cells import Cell, cell_of
from ..shapes import Point
from .family import Family
from .members import Member, block_polynomials
from .sampling import lag_of, models_of
from .systems.equations import CHI


def _lag(cell: Cell) -> int:
    return lag_of(cell).samples if cell.family.the_loop.held_loops else 0


def labels(family: Family) -> list[tuple[int, int]]:
    """The power and the number of delays of each coefficient, in order."""
    if family.finite:
        return [(k, 0) for k in range(family.order, -1, -1)]
    loop = family.the_loop
    require(not loop.symbols, "a loop with unmodelled dynamics or several delays has no coefficients")
    if loop.sampled:
        return [(k, 0) for k in range(loop.order + _lag(cell_of(family, family.box)) * loop.held_loops, -1, -1)]
    (chi,) = loop.polynomials(CHI).collected()
    return sorted(((k, j) for k, j, _ in chi), key=lambda label: (label[1], -label[0]))


def coefficient_model(cell: Cell, position: int) -> Model:
    family = cell.family
    power, delays = labels(family)[position]
    if family.finite and family.any_matrix is None:
        return cell.of(family.polynomial[position])
    if family.finite and position == 0:
        return cell.number(ONE)
    (chi,) = models_of(cell, CHI)
    if family.finite:
        return chi.get((power, 0, 0), cell.number()) * chi[family.order, 0, 0].apply("reciprocal")
    if not family.sampled:
        return chi[power, delays, 0]
    lag, result = _lag(cell), cell.number()
    require(lag == _lag(cell_of(family, family.box)), "a cell has another lag than its family")
    for (k, j, _), model in chi.items():
        i = power - lag * (family.the_loop.held_loops - j)  # the power of z that (z − 1)ᵏ must give
        if 0 <= i <= k:
            result = result + model.times(Fraction(math.comb(k, i) * (-1) ** (k - i)))
    return result


def coefficient_values(family: Family, point: Point) -> list[Real]:
    if family.finite:
        return reduce(lambda p, q: convolve(p, q, ZERO), block_polynomials(family, point))
    listed = labels(family)
    if family.sampled:
        own = Member(family, point).chi_in_z()[::-1]
        require(len(own) <= len(listed), "a member has a greater lag than its family")
        return own + [ZERO] * (len(listed) - len(own))
    (chi,) = family.the_loop.polynomials(CHI).collected()
    return [family.values(point).of(chi[k, j, 0]) for k, j in listed]
