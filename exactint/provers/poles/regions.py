"""Does every member have its poles in a region? Cheap steps first, then the table of provers."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from ...checker import Exhausted
from ...checker.algebra.caching import cached_property
from ...checker.rules.poles.blocks import BlockProof, Blocks
from ...model.budget import THOROUGH, Budget, Effort
from ..finding import Finding, no_proof
from . import suits, ways
from .question import Question

FEW_STATES = 4  # up to here, blocks are not worth parting


class RegionProver(NamedTuple):
    name: str
    suits: Callable[[Question, Effort], bool]
    prove: Callable[[Question, Effort, Budget], Finding]


MIDPOINT = RegionProver("an exact test of its one polynomial", suits.always, ways.by_midpoint)
STATICS = RegionProver("its equations at rest, as it has no poles", suits.resistive, ways.by_statics)
PASSIVITY = RegionProver("passivity, as every motion reaches a resistor", suits.large_circuit, ways.by_passivity)
LOST_DEGREE = RegionProver("the leading coefficient", suits.polynomial, ways.by_lost_degree)
CORNERS = RegionProver("Kharitonov's test", suits.cheap_corners, ways.by_corners)
HUNT = RegionProver("a hunt in floats", suits.always, ways.by_hunt)
QUICK_PROVERS = (MIDPOINT, STATICS, PASSIVITY, LOST_DEGREE, CORNERS)
PROVERS = (
    RegionProver("Hurwitz determinants", suits.tiny, ways.by_factors),
    RegionProver("its symmetric forces and damping", suits.mechanical, ways.by_symmetry),
    RegionProver("zero exclusion on logarithmic forms", suits.written, ways.by_log_forms_first),
    RegionProver("zero exclusion on a descriptor form", suits.few_physical, ways.by_descriptors),
    RegionProver("Hurwitz determinants", suits.shared_parameters, ways.by_factors),
    RegionProver("zero exclusion on the polynomial", suits.expands_quickly, ways.by_directions),
    RegionProver("zero exclusion at every frequency", suits.not_rational, ways.by_sweeps),
    RegionProver("zero exclusion on a descriptor form", suits.many_physical, ways.by_descriptors),
    RegionProver("zero exclusion by multipliers", suits.matrix, ways.by_multipliers),
    RegionProver("zero exclusion on the polynomial", suits.expands_slowly, ways.by_directions),
    RegionProver("zero exclusion on logarithmic forms", suits.seldom_written, ways.by_log_forms),
    RegionProver("Hurwitz determinants", suits.expandable_determinant, ways.by_factors),
)


class RegionQuestion(Question):
    @cached_property
    def settled(self) -> dict[int, Finding]:
        """By block."""
        return {}

    def _of_parts(self) -> Finding:
        found = [self.settled[k] for k in range(len(self.parts))]
        proofs = [each.proof for each in found if isinstance(each.proof, BlockProof)]
        if len(proofs) == len(found):
            names = " or ".join(dict.fromkeys(each.note for each in found))
            return Finding(Blocks(self.anchor, proofs), note=f"block by block, by {names}")
        return next((each for each in found if each.failure), Finding())

    @cached_property
    def parts(self) -> "list[RegionQuestion]":
        """A question for each diagonal block, where there are several and the whole is not small."""
        family = self.family
        if not family.rational or family.is_polynomial or family.order <= FEW_STATES or len(family.blocks) == 1:
            return []
        return [RegionQuestion(family.block(states, self.anchor), self.region, self.loose) for states in family.blocks]

    def quickly(self, budget: Budget, hunting: bool = True) -> Finding:
        """The steps whose cost is small and bounded, among them the search for a failing member."""
        if self.parts:
            self.settled = {k: part.quickly(budget, hunting) for k, part in enumerate(self.parts)}
            return self._of_parts()
        for prover in (*QUICK_PROVERS, HUNT) if hunting else QUICK_PROVERS:
            with suppress(Exhausted):
                if prover is not MIDPOINT:
                    budget.tick()
                if prover.suits(self, THOROUGH) and (found := prover.prove(self, THOROUGH, budget)).decided:
                    return replace(found, note=prover.name if found.holds else "")
        return Finding()

    def thoroughly(self, budget: Budget, effort: Effort = THOROUGH) -> Finding:
        """The provers that suit, in turn."""
        if self.parts:
            for k, part in sorted(enumerate(self.parts), key=lambda pair: pair[1].family.order):
                if not self.settled.get(k, Finding()).decided:
                    self.settled[k] = part.thoroughly(budget, effort)
                    if not self.settled[k].holds:
                        return self.settled[k]
            return self._of_parts()
        if not self.anchored(budget):
            return Finding(note="the midpoint has a pole too near the boundary to be placed")
        tried = []
        for prover in PROVERS:
            if not prover.suits(self, effort):
                continue
            budget.report(prover.name)
            tried.append(prover.name)
            with suppress(Exhausted):
                if (found := prover.prove(self, effort, budget)).decided:
                    return replace(found, note=prover.name)
            if not budget.left:
                break
        return Finding(note=f"{no_proof(budget)} by " + " or ".join(dict.fromkeys(tried)))
