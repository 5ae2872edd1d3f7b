"""`tuning_map`: all the choices that serve."""

from __future__ import annotations

from concurrent.futures import Executor
from itertools import compress
from typing import Literal, Unpack

import numpy as np
from flint import fmpq

from ..arithmetic.inputs import NumberLike
from ..arithmetic.numbers import brief, fraction
from ..checker import Exhausted
from ..checker.algebra.numbers import ZERO, Box
from ..checker.problem.margins import Demand
from ..checker.problem.requirements import Requirements
from ..checker.problem.wording import as_written
from ..checker.rules.claims import Claims
from ..checker.rules.covers import Split
from ..checker.rules.design.counterexamples import Defeat
from ..checker.rules.design.tunings import MapEvidence, MapStatement, volume_share
from ..errors import InputError, advice, reading
from ..model.asking import ModelLike, as_model, to_be_tuned
from ..model.budget import Budget, spending
from ..model.designs import MapCell, TuningMap
from ..model.inputs import Names, Ranges
from ..model.keywords import RequirementKeywords, takes_requirements
from ..model.nominal import midpoint
from ..model.plant import Model, family_of
from ..model.reading.sections import relative_gap
from ..model.results import Verdict
from ..model.witnesses import Witness
from ..provers.decide import sealed
from ..provers.tuning.charts import Chart, defeating_member, first_members
from ..provers.tuning.decades import sharpen
from ..ranges.domain import defined
from ..search.floats import floats
from ..search.frequency.crossovers import idly_met
from .cautions import cautioned
from .headlines import sampling_caveats
from .vacuous import crossover_warnings, only_because, with_meaning

CUTTING_SHARE = 0.85  # of the time; the rest writes the answer


@takes_requirements
def tuning_map(
    plant: ModelLike,
    *,
    tune: Ranges | None = None,
    tolerance: NumberLike = 0.02,
    input: Names | None = None,
    output: Names | None = None,
    at: Names | None = None,
    time_limit: float | Budget = 60,
    jobs: int = 1,
    executor: Executor | None = None,
    **require: Unpack[RequirementKeywords],
) -> TuningMap:
    """The ranges of one or two tuned names, cut into cells where every choice serves, where none does, and the rest.

    Parameters
    ----------
    plant
        A `Loop` or a `Plant` in which the tuned names appear.
    tune : dict
        The range of each name, in place of the plant's own.
    tolerance : number
        The share of the ranges that may stay undecided.
    input, output, at : str or list
        The response, and the signals at which the loop is broken, in place of the problem's own.
    time_limit, jobs, executor
        As for `verify`.
    **require
        Requirements, as for `verify`.

    Returns
    -------
    TuningMap

    Examples
    --------
    >>> loop = xi.Loop("k/(s + 1)^3", "Kp", parameters={"k": (1, 2)}, tune={"Kp": (0, 10)})
    >>> 3.8 < max(cell.box["Kp"][1] for cell in xi.tuning_map(loop).cells if cell.verdict.proved) < 4
    True
    """
    with spending(time_limit, jobs, executor) as budget:
        asked, gap = as_model(plant, tune=tune, input=input, output=output, at=at, **require), relative_gap(tolerance)
        model = to_be_tuned(asked)
        family = family_of(model)
        if not 1 <= len(family.tuned) <= 2:
            raise InputError("tune: a map needs one or two names with their ranges; give the others values")
        with reading():
            Requirements(family, proving=True)
        with_meaning(model)
        if unsuited := {"coefficients", "box"} & set(family.problem.get("require", ())):
            raise InputError(f"require.{min(unsuited)}: it cannot be combined with tuned names")
        try:
            domain = defined(family, budget)
        except Exhausted as error:
            left_open = TuningMap(verdict=Verdict.UNDECIDED, plant=model, reason=f"Left open: {advice(error)}.")
            return cautioned(left_open, asked, budget)
        chart, share = Chart(family, domain, first_members(family)), budget.share(CUTTING_SHARE)
        while chart.undecided > gap and chart.advance(share):
            budget.keep(lambda: cautioned(_conclude(model, chart, gap, budget.share(0)), asked, budget))
        if chart.undecided <= gap:
            sharpen(chart, gap, share)
        return cautioned(_conclude(model, chart, gap, budget), asked, budget)


def _verdict_of(evidence: Claims | Defeat | None) -> Literal["proved", "refuted", "undecided"]:
    return "undecided" if evidence is None else "proved" if isinstance(evidence, Claims) else "refuted"


def _idle_cells(model: Model, chart: Chart) -> dict[Demand, list[Box]]:
    """For each demand on a crossover, the proved cells that meet it from the unwanted side of 1."""
    family, boxes = family_of(model), [box for box, evidence in chart.leaves if isinstance(evidence, Claims)]
    if not boxes:
        return {}
    centres = np.tile(floats([midpoint(family)]), (len(boxes), 1))
    centres[:, list(family.tuned.values())] = [floats(box).mean(axis=1) for box in boxes]
    found = idly_met(Requirements(family, proving=True), centres)
    return {demand: list(compress(boxes, idle)) for demand, idle in found.items()}


def _idle_words(model: Model, chart: Chart, demand: Demand, boxes: list[Box]) -> str:
    share = sum((volume_share(box, chart.whole) for box in boxes), ZERO)
    spans = (
        f"{name} from {brief(min(lo for lo, _ in sides), -1, 3)} to {brief(max(hi for _, hi in sides), 1, 3)}"
        for name, sides in zip(family_of(model).tuned, zip(*boxes, strict=True), strict=True)
    )
    where = f"{brief(100 * share, 0, 3)} % of the ranges, within {' and '.join(spans)}"
    return f" But in {where}, {only_because(model, demand)}."


def _conclude(model: Model, chart: Chart, gap: fmpq, budget: Budget) -> TuningMap:
    family, cells, shares = family_of(model), [], dict.fromkeys(map(str, Verdict), ZERO)
    for box, evidence in chart.leaves:
        named = {name: (fraction(lo), fraction(hi)) for name, (lo, hi) in zip(family.tuned, box, strict=True)}
        named = {name: named[name] for name in family.problem["tune"]}  # as the user has them
        witness = Witness(model, family, defeating_member(evidence)) if isinstance(evidence, Defeat) else None
        cells.append(MapCell(box=named, verdict=Verdict(_verdict_of(evidence)), witness=witness))
        shares[_verdict_of(evidence)] += volume_share(box, chart.whole)
    serve, fail = (brief(100 * shares[kind], -1, 3) for kind in ("proved", "refuted"))
    caveat = as_written(family) if shares["refuted"] != 0 else ""
    reason = f"In {serve} % of the ranges every choice serves, and in {fail} % none does{caveat}."
    if shares["undecided"] != 0:
        reason += f" The other {brief(100 * shares['undecided'], 1, 2)} % is undecided."
    idle = _idle_cells(model, chart)
    reason += "".join(_idle_words(model, chart, demand, boxes) for demand, boxes in idle.items())
    if shares["proved"] == 0:
        reason = f"No choice {'was found to serve' if shares['undecided'] != 0 else 'serves'}. {reason}"
    reached = chart.undecided <= gap
    if not reached:
        cause = "; more time may narrow it" if budget.ran_short or not budget.left else ", and time was not the cause"
        reason += f" That is more than was asked{cause}."
    if shares["proved"] != 0:
        reason += sampling_caveats(family)
    statement = MapStatement("map", [node if isinstance(node, Split) else _verdict_of(node) for node in chart.tree])
    proofs = MapEvidence(chart.prover.domain, [leaf for _, leaf in chart.leaves])
    return TuningMap(
        verdict=Verdict.PROVED if reached else Verdict.UNDECIDED,
        reason=reason,
        plant=model,
        cells=cells,
        shares={kind: fraction(share) for kind, share in shares.items()},
        certificate=sealed(model, statement, proofs, budget),
        warnings=crossover_warnings(idle),
    )
