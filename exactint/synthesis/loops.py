"""`design` for tuned names, and for a static gain under requirements that are about its loop."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import cast

import numpy as np
from flint import fmpq

from ..arithmetic.inputs import Entry
from ..arithmetic.matrix import IntervalMatrix
from ..arithmetic.numbers import fraction, fractions, rounded
from ..checker import Exhausted
from ..checker.algebra.numbers import ZERO, Box, rational, text
from ..checker.problem.measures import requirement
from ..checker.problem.requirements import GainLimits, Requirements
from ..checker.problem.wording import as_written, is_by_signal
from ..checker.rules.claims import Claims
from ..checker.rules.covers import Split
from ..checker.rules.design.counterexamples import Defeat, Persists
from ..checker.rules.design.tunings import NoChoice
from ..checker.rules.statements import DesignStatement
from ..errors import InputError, reading
from ..model.asking import for_gain, with_values, without_loop
from ..model.budget import THOROUGH, Budget
from ..model.designs import Design
from ..model.figures import bound_words
from ..model.plant import Model, family_of
from ..model.results import Verdict
from ..model.witnesses import Matrix, Witness
from ..provers.decide import sealed
from ..provers.tuning.charts import Chart, defeating_member, first_members
from ..provers.tuning.choices import MOST_KNOWN
from ..questions.explaining import explain, more_time, witness_of
from ..questions.headlines import sampling_caveats
from ..questions.vacuous import need_bandwidth, with_meaning
from ..questions.verify import conclude
from ..ranges.domain import defined
from ..search.design.choices import SAMPLES
from ..search.floats import Array, floats, proposing
from ..search.gauges import TYPICAL
from ..search.scores import UNSTABLE
from .request import Request
from .reserves import MOST_EXTRAS, loop_slack, widest_error
from .search import plain_gains
from .tuning import Tuner

FINDING, REFUTING, IMPROVING = 0.6, 0.5, 0.6  # shares of the time that is left
MOST_IMPROVING = 30  # seconds
MOST_CELLS = 1500  # of an attempt to show that no choice serves
FIRST_CELLS = 150  # of such an attempt after the first starts have failed
GAIN_REACH = 30  # times the size of the plain starts, within which a static gain is sought
BLIND_GAIN = 10**4  # the same where there are none


def tuned_design(model: Model, budget: Budget, with_warnings: Callable[[Design], Design]) -> Design:
    """`with_warnings` completes an early answer, which is kept in case the run is cut short."""
    problem = family_of(model).problem
    options = problem.get("design", {})
    if options.get("method", "auto") != "auto" or {"q", "polynomial", "poles", "weights", "nonlinear"} & set(options):
        raise InputError("design: the papers' methods and their options need a plain static gain and pole requirements")
    if odd := {"coefficients", "box"} & set(problem.get("require", ())):
        raise InputError(f"require.{min(odd)}: it can be designed for only with a plain static gain, and no margins")
    if "tune" in problem:
        if odd := {"gain_limit", "pattern"} & set(options):
            raise InputError(f"design.{min(odd)}: it concerns a K with no tuned names; narrow the ranges under [tune]")
        tuner, starts = Tuner(model, partial(_with_names, model)), list[Array]()
    elif "controller" in problem:
        raise InputError(
            "tune: there is nothing to choose; name the controller's numbers, with their ranges, in [tune]"
        )
    else:
        tuner, starts = _for_static_gain(for_gain(model), budget.share(0.3))
    with_meaning(tuner.model)
    if name := options.get("maximize"):
        with reading("design.maximize"):
            Requirements(tuner.family, True, requirement(name, TYPICAL[name]))
            need_bandwidth(tuner.family, [name])
            if is_by_signal(name, tuner.table.get(name)):
                raise InputError(f"it raises one bound for all signals; give require.{name} one number, or none")
        if name == "min_crossover" and name not in tuner.table:  # a loop with none would pass for the best
            tuner.table = {**tuner.table, name: text(TYPICAL[name])}
            tuner.choices.require(tuner.table)
    refutation = _search(tuner, starts, "tune" in problem, budget.share(0.9))
    if not tuner.proved:
        return _undecided(model, tuner, budget) if refutation is None else refutation
    budget.keep(lambda: with_warnings(_proved(model, tuner, None, budget.share(0))))
    reached = None
    with suppress(Exhausted), proposing(), tuner.noting_haste():
        if name:
            reached = tuner.maximize(name, budget.share(0.8))
        else:
            tuner.improve("tune" in problem, budget.share(IMPROVING, MOST_IMPROVING))
    return _proved(model, tuner, reached, budget)


def _spread(value: fmpq, error: fmpq) -> Entry:
    return text(value) if error * value == 0 else [text(value + side * error * abs(value)) for side in (-1, 1)]


def _with_names(model: Model, values: Sequence[fmpq], error: fmpq) -> Model:
    return with_values(model, {name: _spread(x, error) for name, x in zip(family_of(model).tuned, values, strict=True)})


def _with_entries(model: Model, free: Sequence[tuple[int, int]], values: Sequence[fmpq], error: fmpq) -> Model:
    family, entries = family_of(model), dict(zip(free, values, strict=True))
    rows = [[_spread(entries.get((i, j), ZERO), error) for j in range(family.outputs)] for i in range(family.inputs)]
    return model.replace(K=rows)


def _for_static_gain(model: Model, budget: Budget) -> tuple[Tuner, list[Array]]:
    """Each free entry becomes a tuned name. Gains for the poles alone, with no delay or sampling, are the starts."""
    family = family_of(model)
    with reading():
        limits = GainLimits(family)
    if not limits.free:
        raise InputError("design.pattern: it leaves nothing to choose; free an entry")
    starts, sizes = list[Array](), np.full(len(limits.free), BLIND_GAIN)
    if "A" in family.matrices:
        poles = {
            key: x for key, x in family.problem.get("require", {}).items() if key in ("decay", "damping", "radius")
        }
        if not family.plain and family.loop_parts.period:
            poles.pop("radius" if family.loop_parts.hold else "decay", None)
        if gains := plain_gains(Request(without_loop(model).replace(K=None, require=poles)), budget):
            starts = [gain[tuple(np.transpose(limits.free))] * share for share in (1, 0.3) for gain in gains]
            sizes = GAIN_REACH * np.median(np.abs(starts), axis=0)
            sizes = np.maximum(sizes, 1e-3 * sizes.max()) if sizes.any() else sizes + BLIND_GAIN
    prefix = "K" + "_" * (1 + max(map(len, family.names), default=0))
    names = {place: f"{prefix}{k:05}" for k, place in enumerate(limits.free)}
    reach = [text(rounded(float(size), 1, 1) if limits.size is None else limits.size) for size in sizes]
    tuned = model.replace(
        K=[[names.get((i, j), "0") for j in range(family.outputs)] for i in range(family.inputs)],
        tune={name: [f"-{size}", size] for name, size in zip(names.values(), reach, strict=True)},
    )
    return Tuner(tuned, partial(_with_entries, model, limits.free)), starts


def _search(tuner: Tuner, starts: list[Array], refutable: bool, budget: Budget) -> Design | None:
    """A few starts, a short attempt at a refutation, all the starts, and a long attempt."""
    chart = None
    for count, cells in ((1, FIRST_CELLS), (None, MOST_CELLS)):
        with suppress(Exhausted), proposing():
            tuner.find(starts, budget.share(FINDING), count)
        if tuner.proved:
            break
        if not refutable:
            continue
        with suppress(Exhausted):
            known = np.vstack([first_members(tuner.family), tuner.choices.members])
            chart = chart or Chart(tuner.family, defined(tuner.family, budget), known[-MOST_KNOWN:])
            share = budget.share(REFUTING if count is None else REFUTING / 3)
            serving: list[Box] = []
            while not serving and len(chart.nodes) < cells and chart.advance(share):
                serving = [box for box, leaf in chart.leaves if isinstance(leaf, Claims)]
            if serving:
                with proposing():
                    tuner.find([floats(box).mean(axis=1) for box in serving[:1]] * SAMPLES, budget, 1)
                break
            if chart.undecided == 0:
                return _refuted(tuner.model, chart, budget)
    return None


def _refuted(model: Model, chart: Chart, budget: Budget) -> Design:
    family, cover = family_of(model), cast(list[Split | Defeat], chart.tree)
    defeats = [leaf for leaf in cover if isinstance(leaf, Defeat)]
    claims = dict.fromkeys(
        leaf.violation.claim if isinstance(leaf, Persists) else getattr(leaf, "claim", "steady_state_error")
        for leaf in defeats
    )
    return Design(
        verdict=Verdict.REFUTED,
        reason=f"No choice of {', '.join(family.tuned)} within the ranges serves{as_written(family)}: under each, a "
        f"member fails {' or '.join(claims)}. Wider ranges or another controller may still serve.",
        plant=model,
        witness=Witness(model, family, defeating_member(defeats[0])),
        details={"cells": len(defeats)},
        certificate=sealed(model, DesignStatement("design", "refuted"), NoChoice(chart.prover.domain, cover), budget),
        method="auto",
    )


def _values(model: Model, tuner: Tuner, values: Sequence[fmpq]) -> Matrix | dict[str, Fraction]:
    if names := family_of(model).tuned:
        chosen = dict(zip(names, map(fraction, values), strict=True))
        return {name: chosen[name] for name in family_of(model).problem["tune"]}
    return fractions(map(rational, row) for row in tuner.closing(values, ZERO).problem["K"])


def _proved(model: Model, tuner: Tuner, maximized: fmpq | None, budget: Budget) -> Design:
    assert tuner.proved
    attempt, options = tuner.proved, tuner.options
    table, chosen = family_of(attempt.model).problem.get("require"), _values(model, tuner, attempt.values)

    def spread_by(error: fmpq) -> Model:
        return tuner.closing(attempt.values, error).replace(require=table)

    static = not isinstance(chosen, dict)
    result = conclude(attempt.model, attempt.decision, attempt.domain, budget, designed=static and tuner.error == 0)
    closed, details = spread_by(ZERO), dict(result.details)
    wanted = bool(options.get("tolerances"))
    share = budget.share(0.7) if wanted else budget.share(0.3, MOST_EXTRAS)
    if error := max(widest_error(spread_by, wanted, share), tuner.error):
        details["tolerance"] = fraction(error)
    reason = f"With {'this gain' if static else 'these values'} every member meets the requirements."
    reason += sampling_caveats(family_of(closed))
    if tuner.load:
        details["aim"] = "load"
        reason += _aim(tuner)
    if tuner.hurried:
        reason += " The search for a better choice ran out of time, so this one may be slow or have little reserve."
    if maximized is not None:
        name = options["maximize"]
        details[name] = fraction(maximized)
        best = bound_words(model, details[name], None, "rad/s") if name.startswith("min_") else text(maximized)
        reason += f" The best {name} proved is {best}."
    return Design(
        verdict=Verdict.PROVED,
        reason=reason,
        plant=closed,
        claims=result.claims,
        details=details,
        certificate=result.certificate,
        method="auto",
        K=None if isinstance(chosen, dict) else chosen,
        tuned=chosen if isinstance(chosen, dict) else None,
        tolerances=IntervalMatrix(spread_by(error).problem["K"]) if static and wanted and error else None,
        slack=loop_slack(family_of(closed), budget.share(0.5, MOST_EXTRAS)),
    )


def _aim(tuner: Tuner) -> str:
    assert tuner.proved
    chosen = zip(tuner.family.tuned.items(), tuner.proved.values, strict=True)
    ends = [name for (name, i), value in chosen if value in tuner.family.box[i]]
    limit = f" The search was stopped by the range of {' and '.join(ends)}." if ends else ""
    aim = f"to reject {tuner.load} as quickly as the reserve allows"
    return f" No requirement sets the speed, so the aim was {aim}.{limit}"


def _undecided(model: Model, tuner: Tuner, budget: Budget) -> Design:
    reason = "The search found no choice that it could prove. One may still exist."
    if any(claim.endswith("_crossover") for claim in tuner.table):
        reason += " A loop that meets a bound on its crossover only by having none there is not chosen."
    if tuner.best is None:
        return Design(verdict=Verdict.UNDECIDED, reason=reason + more_time(budget), plant=model, method="auto")
    misses = {}
    with suppress(Exhausted), proposing():
        level, choice = tuner.best
        found = tuner.choices.misses.by_claim(tuner.choices.rows(choice[None]))
        misses = {claim: float(f"{x.max():.3g}") for claim, x in found.items() if 0 < x.max() < UNSTABLE}
        if tuner.offer(choice, level, budget.share(0.8), THOROUGH):
            return _proved(model, tuner, None, budget)
    attempt, witness = tuner.last, None
    if attempt is None:
        return Design(verdict=Verdict.UNDECIDED, reason=reason, plant=model, method="auto")
    if failure := attempt.decision.failure:
        witness = witness_of(attempt.model, family_of(attempt.model), failure)
        fault = explain(witness, attempt.decision.failed_claim, failure).words
        reason += f" Under the best choice found, a member fails: {fault}."
        if others := [
            f"{claim} by {miss:.0%}"
            for claim, miss in misses.items()
            if claim not in tuner.choices.misses.loose.regions
        ]:
            reason += f" At worst it misses {' and '.join(others)} (estimated)."
        reason += " Relax a requirement, widen the ranges, or give the controller more freedom."
    else:
        reason += f" The best choice found was neither proved nor defeated.{more_time(budget)}"
    return Design(
        verdict=Verdict.UNDECIDED,
        reason=reason,
        plant=attempt.model,
        witness=witness,
        details={"misses": misses},
        method="auto",
        best=_values(model, tuner, attempt.values),
    )
