"""What a proved controller has in reserve: a tolerance on its numbers, and slack in the requirements on its loop."""

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from itertools import takewhile

from flint import fmpq

from ..arithmetic.numbers import fraction, rounded
from ..checker import Exhausted
from ..checker.algebra.constants import Constants
from ..checker.algebra.numbers import ONE, ZERO, text
from ..checker.problem.family import Family
from ..checker.problem.requirements import Requirements
from ..errors import InputError
from ..model.budget import Budget, Effort
from ..model.plant import Model, family_of
from ..provers.decide import decide
from ..ranges.domain import defined
from ..search.floats import proposing

MOST_EXTRAS = 3  # seconds for each of these figures, which must not cost more than the design
EXTRA_EFFORT = Effort(cells=100)
UPWARD, DOWNWARD = (5, 10, 20), (2, 1)  # the percentages that are tried by default
FINEST_ERROR = fmpq(1, 10**9)
SLACK_GAP = fmpq(1, 50)
MASK_SHARE = 0.8  # of the room that the search finds, which is then proved


def widest_error(spread_by: Callable[[fmpq], Model], precisely: bool, budget: Budget) -> fmpq:
    """A share of its size by which each number may vary, all at once: the widest to 3 %, or else a round one."""

    def holds(share: fmpq) -> bool:
        with suppress(InputError, Exhausted):
            budget.tick()
            family = family_of(spread_by(share))
            defined(family, budget)
            return decide(family, budget.share(0.5), EXTRA_EFFORT).proved
        return False

    lo, hi = ZERO, ONE
    if not precisely:
        upward = list(takewhile(holds, (fmpq(percent, 100) for percent in UPWARD)))
        return upward[-1] if upward else next(filter(holds, (fmpq(percent, 100) for percent in DOWNWARD)), ZERO)
    while budget.left and hi - lo > hi / 30 and hi > FINEST_ERROR:
        share = rounded((lo + hi) / 2 if lo > 0 else hi / 5, 3)
        lo, hi = (share, hi) if holds(share) else (lo, share)
    return lo


def loop_slack(family: Family, budget: Budget) -> dict[str, Fraction]:
    """By how much each requirement is provably exceeded, in its own unit; for the masks, as a share of their bounds."""
    from ..provers.sheet import cube_of, row_of

    given, found = family.problem.get("require", {}), {}
    cube, claims = cube_of(family), [claim for claim in given if claim not in ("discs", "step")]
    for k, claim in enumerate(claims):
        share = budget.share(min(1, 1.5 / (len(claims) - k)))
        with suppress(Exhausted):
            share.tick()
            if claim == "magnitude":
                found[claim] = _mask_slack(family, share)
            elif not isinstance(given[claim], dict):
                row = row_of(cube, claim, SLACK_GAP)
                row.search(share)
                row.attempt(SLACK_GAP, share)
                if row.proved is not None:
                    asked = Constants().read(given[claim]) if claim.endswith("_dc") else Constants().ratio(given[claim])
                    found[claim] = asked[0] - row.proved if row.worse > 0 else row.proved - asked[1]
    return {claim: fraction(rounded(spare, 3, -1)) for claim, spare in found.items() if spare > 0}


def _mask_slack(family: Family, budget: Budget) -> fmpq:
    from ..provers.falsification import Seeker

    seeker, room = Seeker(Requirements(family, proving=False), "magnitude"), 0.0
    with proposing():
        room = -seeker.cube.worst(seeker.scores, budget)[0][0]
    if not room > 0:
        return ZERO
    share, masks = rounded(MASK_SHARE * room, 2, -1), []
    for mask in family.problem["require"]["magnitude"]:
        ends = {kind: Constants().ratio(mask[kind]) for kind in ("below", "above") if kind in mask}
        tighter = {kind: lo * (1 - share) if kind == "below" else hi / (1 - share) for kind, (lo, hi) in ends.items()}
        masks.append(mask | {kind: text(bound) for kind, bound in tighter.items()})
    return share if decide(family, budget, EXTRA_EFFORT, given={"magnitude": masks}, hunting=False).proved else ZERO
