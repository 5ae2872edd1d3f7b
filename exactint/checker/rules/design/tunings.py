"""Statements about every choice of the tuned names.

Theorem. Cut their ranges into cells. Every choice in a cell serves if the requirements are proved with the cell as
more intervals of the family. None does if one member defeats the whole cell.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal

from flint import fmpq

from ...algebra.numbers import ONE, ZERO, Span, text
from ...limits import Clock, need
from ...problem.family import Family
from ...problem.requirements import Requirements
from ...problem.wording import as_written, demands, describe
from ...records import Keyed, read
from ..claims import Claims
from ..covers import Leaf, Split, cells
from ..domain import Defined, Domain, on_part
from .counterexamples import Defeat


def tuned_cells(family: Family, cover: Sequence[Split | Leaf], clock: Clock) -> Iterator[tuple[dict[int, Span], Leaf]]:
    """A cover cuts the tuned names in sorted order. Each cell is given by their variables."""
    variables = list(family.tuned.values())
    need(variables, "the problem has no tuned name")
    for box, leaf in cells([family.box[i] for i in variables], cover, clock):
        yield dict(zip(variables, box, strict=True)), leaf


def volume_share(cell: Iterable[Span], whole: Iterable[Span]) -> fmpq:
    sides = ((hi - lo) / (last - first) for (lo, hi), (first, last) in zip(cell, whole, strict=True))
    return math.prod(sides, start=ONE)


class NoChoice(Keyed):
    domain: Domain
    cover: Sequence[Split | Defeat]

    def check_no_gain(self, family: Family, clock: Clock) -> None:
        defined = Defined(family, self.domain, clock)
        for cell, leaf in tuned_cells(family, self.cover, clock):
            leaf.check(on_part(defined, cell))


class MapEvidence(Keyed):
    domain: Domain
    cells: Sequence[Claims | Defeat | None]  # in the order of the statement's


class MapStatement(Keyed):
    kind: Literal["map"]
    cover: Sequence[Split | Literal["proved", "refuted", "undecided"]]

    def check(self, family: Family, evidence: object, clock: Clock) -> str:
        given, shares = read(MapEvidence, evidence), dict.fromkeys(("proved", "refuted", "undecided"), ZERO)
        defined = Defined(family, given.domain, clock)
        for (cell, verdict), proof in zip(tuned_cells(family, self.cover, clock), given.cells, strict=True):
            kind = "undecided" if proof is None else "proved" if isinstance(proof, Claims) else "refuted"
            need(verdict == kind, "a cell lacks its evidence")
            part = on_part(defined, cell)
            if isinstance(proof, Claims):
                proof.check(part, Requirements(part.family, proving=True))
            elif proof is not None:
                proof.check(part)
            shares[kind] += volume_share(cell.values(), (family.box[i] for i in cell))
        serving, failing = (text(fmpq((shares[kind] * 1000).floor(), 10)) for kind in ("proved", "refuted"))
        return (
            f"Of the ranges of {', '.join(family.tuned)}, in the cells stated as proved ({serving} %) every choice "
            f"gives every member of {describe(family)} {demands(family)}; in those stated as refuted ({failing} %) "
            f"no choice does{as_written(family)}."
        )
