"""That every member meets every requirement.

Theorem. A conjunction holds if each part does. Stability needs no proof of its own where another claim
implies it: a region inside the stable one, a box that shrinks, or a target that passes Kharitonov's test.
"""

from collections.abc import Sequence

from ..limits import Clock, at, need
from ..problem.family import Family
from ..problem.requirements import Requirements
from ..records import Keyed
from .domain import Defined, Domain
from .frequency.margins import Falls, SteadyProof, SweepProofs, check_demands
from .poles.blocks import BlockProof, Blocks
from .poles.passive import Passive
from .poles.static import Static
from .ranges.coefficients import RangeProofs, check_ranges
from .ranges.invariance import InvariantBox
from .steps.final_values import FinalValue
from .steps.fourier import Fourier, check_steps
from .steps.transients import Transient

RegionProof = BlockProof | Blocks | Static | Passive


class Claims(Keyed):
    coefficients: RangeProofs | None = None
    box: InvariantBox | None = None
    decay: RegionProof | None = None
    damping: RegionProof | None = None
    radius: RegionProof | None = None
    discs: RegionProof | None = None
    gain_margin: SweepProofs | None = None
    phase_margin: SweepProofs | None = None
    delay_margin: SweepProofs | None = None
    disk_margin: SweepProofs | None = None
    gain_margin_up: SweepProofs | None = None
    gain_margin_down: SweepProofs | None = None
    joint_disk_margin: SweepProofs | None = None
    peak: SweepProofs | None = None
    peak_S: SweepProofs | None = None
    peak_T: SweepProofs | None = None
    peak_plant: SweepProofs | None = None
    min_crossover: SweepProofs | None = None
    max_crossover: SweepProofs | None = None
    min_bandwidth: SweepProofs | None = None
    max_bandwidth: Sequence[Falls] | None = None
    min_dc: Sequence[SteadyProof] | None = None
    max_dc: Sequence[SteadyProof] | None = None
    magnitude: SweepProofs | None = None
    overshoot: Transient | Fourier | None = None
    settling_time: Transient | Fourier | None = None
    steady_state_error: FinalValue | None = None
    rise_time: Fourier | None = None
    peak_step: Fourier | None = None
    step: Sequence[Fourier] | None = None
    stability: RegionProof | None = None

    def check(self, defined: Defined, wanted: Requirements, stable: bool = False) -> None:
        """With `stable`, stability has been proved already."""
        for claim, proof in vars(self).items():
            need(proof is None or claim in wanted.claims, f"{claim} has a proof, but is not required")
        for claim in wanted.claims:
            proof = getattr(self, claim)
            if proof is None and claim == "stability" and (stable or wanted.implying_stability()):
                continue
            with at(claim):
                need(proof is not None, "the certificate has no proof of it")
                if claim == "coefficients":
                    check_ranges(defined, wanted.targets, proof)
                elif claim == "box":
                    proof.check(defined, wanted)
                elif claim in wanted.demands:
                    check_demands(defined, wanted.demands[claim], proof)
                elif claim == "step" or isinstance(proof, Fourier):
                    check_steps(defined, wanted.steps[claim].demands, proof if claim == "step" else [proof])
                elif claim in wanted.steps:
                    proof.check(defined, wanted.steps[claim])
                else:
                    proof.check(defined, wanted.regions[claim])


class Proof(Keyed):
    domain: Domain
    claims: Claims

    def check(self, family: Family, clock: Clock) -> None:
        self.claims.check(Defined(family, self.domain, clock), Requirements(family, proving=True))
