"""What is known of one end of one coefficient's range, while it is being bounded."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from flint import fmpq

from ..checker.algebra.numbers import ZERO, Box, Point, end_of, outward, precise
from ..checker.problem.cells.coefficients import coefficient_values
from ..checker.problem.family import Family
from ..checker.problem.members.member import Member
from ..checker.rules.ranges.coefficients import AnyEnclosure, Bound, EnclosureKind, Monotone, RangeProofs
from .zeros import clipped

Goals = list[tuple[int, int, fmpq | None]]  # a coefficient, a side, and perhaps a bound to be decided


@dataclass
class End:
    """One end of one coefficient's range: `proof` shows `bound`, and `point` is the best member met."""

    k: int
    side: int
    goal: fmpq | None
    box: Box
    point: list[fmpq]
    bound: fmpq | None = None
    proof: Bound | None = None
    fixes: list[Monotone] = field(default_factory=list)
    settled: bool = False
    known: fmpq | None = None  # what `point` reaches, where that has been worked out

    @property
    def met(self) -> bool:
        return self.bound is not None and self.goal is not None and self.side * (self.goal - self.bound) >= 0

    def offer(self, bound: fmpq, proof: Bound) -> None:
        if self.bound is None or self.side * bound <= self.side * self.bound:
            self.bound, self.proof = bound, proof
        self.settled = self.settled or self.met

    def reached(self, family: Family) -> fmpq:
        """A value that the member at `point` reaches or passes."""
        return reached_at(family, self.point, self.k, self.side) if self.known is None else self.known


def reached_at(family: Family, point: Point, k: int, side: int) -> fmpq:
    with precise():
        return end_of(outward(coefficient_values(Member(family, point))[k]), -side)


def fixed(family: Family, box: Box, kind: EnclosureKind, enclosure: AnyEnclosure, side: int) -> tuple[Monotone, Box]:
    """The variables that an enclosure shows to be monotone, and the face on which they are at their worst."""
    best = {i: enclosure.best_end(i, side) for i in family.active if box[i][0] < box[i][1]}
    face = [(end_of(span, best[i]),) * 2 if best.get(i) else span for i, span in enumerate(box)]
    return Monotone(kind, *([i for i in best if best[i] == to] for to in (-1, 1))), face


def uphill(family: Family, box: Box, slopes: Mapping[int, fmpq], side: int) -> list[fmpq]:
    """The member at the vertex that some slopes suggest."""
    corner = [end_of(span, 1 if side * slopes.get(i, ZERO) > 0 else -1) for i, span in enumerate(box)]
    return corner if family.box == family.inner else clipped(family, corner)


def range_proofs(ends: list[End]) -> RangeProofs:
    """The proofs of ends that come in pairs, lower then upper, and are all bounded."""
    proofs = [end.proof for end in ends if end.proof is not None]
    assert len(proofs) == len(ends)
    return list(zip(proofs[::2], proofs[1::2], strict=True))
