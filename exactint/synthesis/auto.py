"""The automatic choice: exact programs where they decide, then the search, then Khlebalin's contraction."""

from contextlib import suppress

from ..checker import Exhausted
from ..model.budget import Budget
from ..model.nominal import midpoint
from . import impossibility, linear
from .papers import pastravanu_matcovschi
from .request import Request

QUICK_RANK = 16  # states: beyond, an exact rank takes seconds, and waits until the search has failed
MEMBERWISE = 40  # gains: up to here a box gets its true optimum; beyond, the entrywise program comes first
CONTRACTION_ORDER = 5  # states, up to which the contraction is tried as a last resort


def run(request: Request, budget: Budget) -> None:
    family, wanted = request.family, request.wanted
    boxed = "box" in wanted.claims
    with suppress(Exhausted):
        if boxed and len(request.limits.free) > MEMBERWISE and "C" not in family.matrices:
            pastravanu_matcovschi.by_entries(request, budget.share(0.8))
        if (wanted.targets or boxed) and not request.done:
            linear.run(request, budget.share(0.7))
    if not request.done and family.order <= QUICK_RANK:
        impossibility.by_fixed_mode(request, [midpoint(family)], budget)
    if request.done:
        return
    from . import search
    from .papers import khlebalin_contraction

    met = []
    with request.within(budget.share(0.9)) as share:
        request.steps, request.searched = {}, True
        met = search.run(request, share, [request.last.gain] if request.last else [])
    if not request.done:
        if not request.out_of_time:
            request.notes.append("the search ended without a gain that it could prove")
        with suppress(Exhausted):
            impossibility.search(request, met, budget.share(0.5, at_most=10))
    if not request.done and family.order <= CONTRACTION_ORDER and not boxed and not request.out_of_time:
        notes = list(request.notes)
        khlebalin_contraction.run(request, budget.share(0.5, at_most=5))
        request.notes, request.steps = notes, request.steps if request.done else {}
