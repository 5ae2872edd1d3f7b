from fractions import Fraction as F

import pytest
from families import random_plant, snug

import exactint as xi
from exactint.checker.problem.requirements import Requirements
from exactint.checker.rules.domain import Defined
from exactint.model.budget import Budget, Effort
from exactint.model.plant import family_of
from exactint.provers.poles.regions import RegionQuestion
from exactint.provers.poles.ways import by_directions, by_multipliers
from exactint.ranges.domain import domain_of


@pytest.mark.parametrize("prover", [by_directions, by_multipliers])
@pytest.mark.parametrize("seed", range(8))
def test_each_prover_alone_decides_both_sides_of_the_margin(seed, prover):
    require = snug((seed, 3), seed)
    plant = random_plant(seed, 3, require=require)
    bracket = xi.margin(plant, tolerance=0.01)
    for factor, holds in ((F(9, 10) * bracket.lo, True), (F(11, 10) * bracket.hi, False)):
        family = family_of(random_plant(seed, 3, factor, require=require))
        wanted = Requirements(family, proving=True)
        found = [prover(RegionQuestion(family, r, r), Effort(cells=3000), Budget()) for r in wanted.regions.values()]
        assert all(finding.proof for finding in found) == holds
        if holds:
            defined = Defined(family, domain_of(family, Budget()), Budget())
            found[0].proof.check(defined, next(iter(wanted.regions.values())))
