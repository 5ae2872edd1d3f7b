"""statements.md, "A proof of the requirements"."""

from .outcomes import Invalid, require
from .problem.family import Family
from .problem.regions import Discs, HalfPlane, Region
from .problem.requirements import Requirements
from .rules.measures import check_demand
from .rules.poles import check_region, kharitonov_holds
from .rules.ranges import check_invariant_box, check_ranges
from .rules.signs import check_domain
from .shapes import Json, fields, items, table
from .steps.rules import check_step_claim


def _lies_in_the_stable_region(region: Region, discrete: bool) -> bool:
    if not isinstance(region, Discs):
        return not isinstance(region, HalfPlane) or region.apex <= 0
    return all(r <= 1 and x * x + y * y <= (1 - r) ** 2 if discrete else x + r <= 0 for x, y, r in region.discs)


def _stability_is_implied(family: Family, wanted: Requirements) -> bool:
    regions = [region for claim, region in wanted.regions.items() if claim != "stability"]
    return (
        (wanted.rate is not None and wanted.rate < (1 if family.discrete else 0))
        or (wanted.targets is not None and not family.discrete and kharitonov_holds(wanted.targets))
        or any(_lies_in_the_stable_region(region, family.discrete) for region in regions)
    )


def _check_claim(claim: str, proof: Json, family: Family, wanted: Requirements) -> None:
    if claim in wanted.regions:
        check_region(proof, family, wanted.regions[claim])
    elif claim in wanted.demands:
        for demand, item in zip(wanted.demands[claim], items(proof, len(wanted.demands[claim])), strict=True):
            check_demand(item, family, demand)
    elif claim in wanted.steps:
        check_step_claim(claim, proof, family, wanted.steps[claim])
    elif claim == "box":
        check_invariant_box(proof, family, wanted)
    else:
        check_ranges(proof, family, wanted.targets or [])


def check_claims(claims: Json, family: Family, strict: Requirements, known_stable: bool = False) -> None:
    given = {claim: proof for claim, proof in table(claims).items() if proof is not None}
    require(set(given) - {"stability"} == set(strict.claims), "the claims are not those that are required")
    require("stability" in given or known_stable or _stability_is_implied(family, strict), "stability is not proved")
    for claim in [*strict.claims, "stability"]:
        try:
            if claim in given:
                _check_claim(claim, given[claim], family, strict)
        except Invalid as failure:
            raise Invalid(f"{claim}: {failure}") from None


def check_proof(evidence: Json, family: Family, strict: Requirements) -> None:
    domain, claims = fields(evidence, "domain", "claims")
    check_domain(domain, family)
    check_claims(claims, family, strict)
