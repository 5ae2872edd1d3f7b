"""That all poles lie in a region, one diagonal block at a time.

Theorem. The poles of a block-triangular matrix are those of its diagonal blocks, and those of a block do not depend
on the variables that it lacks.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from ..limits import need
from ..meaning.numbers import Point
from ..meaning.regions import Region
from ..records import Listed
from .anchor import FixedPoles
from .corners import Kharitonov
from .domain import Defined, also_defined
from .energies import Mechanical
from .exclusion import Exclusion, Swept
from .lyapunov import Lyapunov
from .resultants import Resultants

BlockProof = FixedPoles | Kharitonov | Resultants | Mechanical | Lyapunov | Exclusion | Swept


@dataclass(frozen=True)
class Blocks(Listed):
    rule = "blocks"
    member: Point  # gives each block the values of the variables that it lacks
    proofs: Sequence[BlockProof]

    def check(self, defined: Defined, region: Region) -> None:
        family = defined.family
        need(not family.is_polynomial, "blocks need a matrix")
        family.check_point(self.member)
        for states, proof in zip(family.blocks, self.proofs, strict=True):
            proof.check(also_defined(defined, family.block(states, self.member)), region)
