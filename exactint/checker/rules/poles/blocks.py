"""That all poles lie in a region, one diagonal block at a time.

Theorem. The poles of a block-triangular matrix are those of its diagonal blocks, and those of a block do not depend
on the variables that it lacks.
"""

from collections.abc import Sequence

from ...algebra.numbers import Point
from ...limits import need
from ...older.lyapunov import Lyapunov
from ...problem.regions import Region
from ...records import Listed
from ..domain import Defined, also_defined
from .anchor import FixedPoles
from .kharitonov import Kharitonov
from .mechanical import Mechanical
from .resultants import Resultants
from .zero_exclusion import Exclusion, Swept

BlockProof = FixedPoles | Kharitonov | Resultants | Mechanical | Lyapunov | Exclusion | Swept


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
