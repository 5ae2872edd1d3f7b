"""Gains K = K0 + q k, which make a plant with several inputs one with a single input."""

import random
from collections.abc import Iterator
from dataclasses import dataclass

from flint import fmpq, fmpq_mat

from ..algebra.symbolic import gain_terms, with_gain
from ..arithmetic.numbers import fraction, fractions, nearly, rounded
from ..checker import Exhausted
from ..checker.algebra.numbers import Span
from ..checker.problem.family import Family
from ..errors import InputError
from ..model.budget import Budget
from ..model.nominal import midpoint
from ..provers.programs import MOST_STATES
from ..ranges.coefficients import QUICK_TERMS, expansion_size
from ..ranges.natural import ratio_range
from .request import Request


@dataclass
class RankOne:
    family: Family
    origin: fmpq_mat
    q: list[fmpq]

    def gain(self, k: list[fmpq]) -> fmpq_mat:
        return self.origin + fmpq_mat(len(self.q), 1, self.q) * fmpq_mat([k])

    @property
    def span(self) -> tuple[fmpq_mat, list[fmpq_mat]]:
        p = self.family.outputs
        return self.origin, [self.gain([fmpq(i == j) for i in range(p)]) - self.origin for j in range(p)]

    def described(self) -> dict[str, object]:
        first = {"first_feedback": fractions(self.origin.tolist())} if any(self.origin.entries()) else {}
        return {"q": [fraction(x) for x in self.q], **first}

    def controllable_midpoint(self) -> bool:
        point, family = midpoint(self.family), with_gain(self.family, self.origin)
        A, B = (
            fmpq_mat([[nearly(e, point) for e in row] for row in rows]) for rows in (family.loop, family.matrices["B"])
        )
        vectors = [B * fmpq_mat(len(self.q), 1, self.q)]
        for _ in range(family.order - 1):
            vectors.append(A * vectors[-1])
        return fmpq_mat([vector.entries() for vector in vectors]).rank() == family.order

    def exact_system(self, budget: Budget) -> tuple[list[list[Span]], list[Span]]:
        """Khlebalin's [P] and [d]: the coefficients below the leading one are P k + d."""
        origin, basis = self.span
        if expansion_size(with_gain(self.family, origin + basis[0]), self.family.box) > QUICK_TERMS:
            raise Exhausted("the exact [P] is too large to expand")
        d, *columns = gain_terms(self.family, [origin, *(origin + step for step in basis)], budget, centred=True)
        P = [[ratio_range(column[k], budget) for column in columns] for k in range(1, len(d))]
        return P, [ratio_range(c, budget) for c in d[1:]]


def _directions(m: int) -> list[list[fmpq]]:
    draw = random.Random(0)
    found = [[fmpq(1)] * m, *([fmpq(i == j) for i in range(m)] for j in range(m)), [fmpq((-1) ** i) for i in range(m)]]
    found += [[fmpq(draw.randint(-20, 20) or 1, 10) for _ in range(m)] for _ in range(6)]
    return found if m > 1 else found[:1]


def reductions(request: Request) -> Iterator[RankOne]:
    """The q of the problem, or some to try. Where none controls the midpoint, a first feedback comes before."""
    family, given = request.family, request.numbers("q", request.family.inputs)
    if given is not None and not any(given):
        raise InputError("design.q: it is zero; give a direction for the inputs")
    if family.order > MOST_STATES:
        raise Exhausted(f"gains of rank one are sought for at most {MOST_STATES} states")
    plain = [RankOne(family, request.zero(), q) for q in ([given] if given else _directions(family.inputs))]
    if good := [each for each in plain if each.controllable_midpoint()]:
        yield from good
        return
    yield from plain[: 1 + family.inputs]  # an unreachable mode may meet the target as it is
    draw, point = random.Random(1), midpoint(family)
    sizes = [max(abs(nearly(e, point)) for row in family.matrices[key] for e in row) or fmpq(1) for key in "AB"]
    for scale in (fmpq(1), fmpq(4), fmpq(1, 4)) * (family.inputs > 1):
        entries = [
            rounded(fmpq(draw.randint(-10, 10), 5) * scale * sizes[0] / sizes[1], 2) for _ in request.zero().entries()
        ]
        first = fmpq_mat(family.inputs, family.outputs, entries)
        yield from [each for other in plain[:3] if (each := RankOne(family, first, other.q)).controllable_midpoint()]
