"""That every member meets every requirement.

Theorem. A conjunction holds if each part does. Stability needs no proof of its own where another claim
implies it: a region inside the stable one, a box that shrinks, or a target that passes Kharitonov's test.
"""

from dataclasses import dataclass

from ..limits import Clock, at, need
from ..meaning.family import Family
from ..meaning.requirements import Requirements
from ..records import Keyed
from .anchor import FixedPoles
from .corners import Kharitonov
from .domain import Defined, Denominators
from .exclusion import Exclusion
from .guardians import Guardians
from .invariance import InvariantBox
from .lyapunov import Lyapunov
from .ranges import RangeProofs, check_ranges

RegionProof = FixedPoles | Kharitonov | Guardians | Lyapunov | Exclusion
ClaimProof = RangeProofs | InvariantBox | RegionProof


@dataclass(frozen=True)
class Claims(Keyed):
    coefficients: RangeProofs | None = None
    box: InvariantBox | None = None
    decay: RegionProof | None = None
    damping: RegionProof | None = None
    radius: RegionProof | None = None
    discs: RegionProof | None = None
    stability: RegionProof | None = None


@dataclass(frozen=True)
class Proof(Keyed):
    denominators: Denominators
    claims: Claims

    def check(self, family: Family, clock: Clock) -> None:
        defined, wanted = Defined(family, self.denominators, clock), Requirements(family, proving=True)
        for claim, proof in vars(self.claims).items():
            need(proof is None or claim in wanted.claims, f"{claim} has a proof, but is not required")
        for claim in wanted.claims:
            proof = getattr(self.claims, claim)
            if proof is None and claim == "stability" and wanted.implying_stability():
                continue
            with at(claim):
                need(proof is not None, "the certificate has no proof of it")
                if claim == "coefficients":
                    check_ranges(defined, wanted.targets, proof)
                elif claim == "box":
                    proof.check(defined, wanted)
                else:
                    proof.check(defined, wanted.regions[claim])
