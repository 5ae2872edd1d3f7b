"""`design`: run a method, and report only what `verify` proves."""

from __future__ import annotations

from concurrent.futures import Executor
from contextlib import suppress
from importlib import import_module
from typing import Any, Unpack

from flint import fmpq, fmpq_mat

from ..algebra.symbolic import with_gain
from ..arithmetic.inputs import MatrixLike, NumberLike, VectorLike
from ..arithmetic.matrix import IntervalMatrix
from ..arithmetic.numbers import brief, fraction, fractions, rounded
from ..checker import Exhausted
from ..checker.algebra.numbers import ONE, ZERO, text
from ..checker.problem.measures import FREQUENCY_CLAIMS
from ..checker.problem.steps.requirements import STEP_CLAIMS
from ..checker.problem.wording import feedback_law
from ..checker.rules.domain import Domain
from ..checker.rules.statements import DesignStatement
from ..errors import InputError
from ..model.asking import ModelLike, as_model, to_be_tuned
from ..model.budget import Budget, spending
from ..model.designs import Design
from ..model.inputs import Names, Ranges
from ..model.keywords import Poles, RequirementKeywords, known_requirements, takes_requirements
from ..model.plant import Model, family_of
from ..model.results import Verdict
from ..model.witnesses import Witness
from ..provers.decide import decide, sealed
from ..provers.witnesses import members_of
from ..questions.bearing import no_bearing
from ..questions.cautions import cautioned
from ..questions.explaining import explain, witness_of
from ..questions.verify import conclude, verdict_on
from ..ranges.domain import defined
from . import extras
from .placement import Match, asked_polynomial, at_midpoint
from .request import Request
from .reserves import MOST_EXTRAS, widest_error

MOST_IMPROVING = 8  # seconds to give a proved gain more reserve
FASTEST = 1000  # times the first proved rate: where `maximize` stops if nothing limits the gain


@takes_requirements
def design(
    plant: ModelLike,
    *,
    tune: Ranges | None = None,
    method: str | None = None,
    q: VectorLike | None = None,
    polynomial: VectorLike | None = None,
    poles: Poles | None = None,
    weights: VectorLike | None = None,
    nonlinear: bool | None = None,
    gain_limit: NumberLike | None = None,
    digits: int | None = None,
    pattern: MatrixLike | None = None,
    tolerances: bool | None = None,
    gain_tolerance: NumberLike | None = None,
    maximize: str | None = None,
    input: Names | None = None,
    output: Names | None = None,
    at: Names | None = None,
    time_limit: float | Budget = 60,
    jobs: int = 1,
    executor: Executor | None = None,
    **require: Unpack[RequirementKeywords],
) -> Design:
    """Values of the tuned names, or else a gain K in the plant's sign convention, for which `verify` says proved.

    The keywords are the keys of [require] and [design], and are laid over those that the plant carries.
    With no tuned names, a gain that the plant already has plays no part, and a warning says so.

    Parameters
    ----------
    plant
        A `Plant` with B, a `Loop`, or a python-control system.
    tune : dict
        The range of each name to choose. They may appear in the controller, in K or in the plant.
    method : str
        "auto", "smagina-brewer", "patre-deore", "khlebalin-inclusion", "khlebalin-contraction" or
        "pastravanu-matcovschi".
    q : list
        The input direction of a gain K = qk of rank one.
    polynomial, poles : list
        What the midpoint should have. Either selects Khlebalin's contraction if no method is named.
    weights : list
        For that method, the cost of each coefficient's width.
    nonlinear : bool
        For that method, go straight to its variant of least volume.
    gain_limit : number
        The largest size of an entry of K.
    digits : int
        Significant digits of each entry. By default, as few from 3 up as keep the slack.
    pattern
        A matrix like K: 1 for a free entry, and 0 for one held at zero.
    tolerances : bool
        Also prove an interval gain: the widest common percentage on the entries of K.
    gain_tolerance : number
        Demand that each chosen number may be off by this percentage.
    maximize : str
        "decay", "damping", a margin, "min_crossover" or "min_bandwidth", of which the best that can be proved is
        sought. For a plain gain in discrete time, "decay" seeks the least radius.
    input, output, at : str or list
        The response, and the signals at which the loop is broken, in place of the problem's own.
    time_limit, jobs, executor
        As for `verify`.
    **require
        Requirements, as for `verify`.

    Returns
    -------
    Design
        Refuted means that no gain exists within `gain_limit` and `pattern`, or no choice within the ranges.
        Undecided means only that this method found none.

    Examples
    --------
    >>> plant = xi.Plant([[0, 1], [(1, 2), 0]], [0, 1])
    >>> xi.verify(plant, xi.design(plant, decay=1).K, decay=1).proved
    True
    """
    keys = known_requirements(require) | {"input": input, "output": output, "at": at}
    with spending(time_limit, jobs, executor) as budget:
        asked = as_model(plant, tune=tune, **keys)
        options = {"method": method, "q": q, "polynomial": polynomial, "poles": poles, "weights": weights}
        options |= {"nonlinear": nonlinear, "gain_limit": gain_limit, "digits": digits, "pattern": pattern}
        options |= {"tolerances": tolerances, "maximize": maximize, "gain_tolerance": gain_tolerance}
        given = family_of(asked).problem.get("design", {}) | {
            key: value for key, value in options.items() if value is not None
        }
        asked = asked.replace(design=given)
        model = to_be_tuned(asked)
        if needs_tuner(model):
            from .loops import tuned_design

            found = tuned_design(model, budget, lambda early: cautioned(early, asked, budget))
            return cautioned(found, model, budget, verdict_on if found.proved else _no_verdict, asked=asked)
        request = Request(model.replace(K=None))
        for key, count in (
            ("q", family_of(model).inputs),
            ("weights", family_of(model).order),
            ("polynomial", family_of(model).order + 1),
        ):
            request.numbers(key, count)
        wishes = {"polynomial", "poles", "weights", "nonlinear"} & set(request.options)
        name = request.options.get("method", "auto")
        if wishes and "method" not in request.options:
            name = "khlebalin-contraction"
        if "maximize" in request.options and name != "auto":
            raise InputError("design.maximize: only the method auto can maximize; remove one of the two")
        domain = Domain([], [])
        with request.within(budget.share(0.92)) as share:
            domain = defined(request.family, budget)
            home = ".auto" if name == "auto" else f".papers.{name.replace('-', '_')}"
            import_module(home, __package__).run(request, share)
        if request.proved:  # what follows only adds to it
            budget.keep(lambda: cautioned(_proved(request, name, domain, budget.share(0)), asked, budget))
        if request.proved and "maximize" in request.options:
            request = _fastest(request, budget.share(0.85))
        elif request.proved and request.searched:
            from .search import improve

            with suppress(Exhausted):
                improve(request, budget.share(0.4, MOST_IMPROVING))
        finish = _proved if request.proved else _refuted if request.impossible else _undecided
        result = finish(request, name, domain, budget)
        if wishes and name != "khlebalin-contraction":
            unused = " and ".join(sorted(wishes))
            result.warnings.append(f"design: the method {name} does not use {unused}; only khlebalin-contraction does.")
        if "q" in request.options and "q" not in result.steps:
            result.warnings.extend(no_bearing({"design.q": "It was not reached by way of a gain of rank one"}))
        return cautioned(result, request.model, budget, verdict_on if result.proved else _no_verdict, asked=asked)


def needs_tuner(model: Model) -> bool:
    family = family_of(model)
    options, about_loop = family.problem.get("design", {}), {*FREQUENCY_CLAIMS, *STEP_CLAIMS}
    special = options.get("maximize", "decay") != "decay" or "gain_tolerance" in options
    return bool(family.tuned or not family.plain or about_loop & set(family.problem.get("require", ())) or special)


def _no_verdict(model: Model, budget: Budget) -> Verdict:
    return Verdict.UNDECIDED


def _fastest(request: Request, budget: Budget) -> Request:
    """Raise the decay rate (shrink the radius, in discrete time) by doubling, then bisection, to 2 %."""
    from . import search

    assert request.proved
    discrete = request.family.discrete
    claim = "radius" if discrete else "decay"
    floor = extras.required(request, claim)
    lo = first = extras.provable(with_gain(request.family, request.proved.gain), claim, floor, budget) or floor
    hi, aim = fmpq(0) if discrete else None, lo
    with suppress(Exhausted):
        while request.proved:
            require = family_of(request.model).problem.get("require", {}) | {claim: text(aim)}
            other = Request(request.model.replace(require=require))
            if not other.offer(request.proved.gain, budget.share(0.3), effort=search.EFFORT, tries=1):
                with suppress(Exhausted):
                    search.run(other, budget.share(0.4), [request.proved.gain], starts=2)
            request, lo, hi = (other, aim, hi) if other.proved else (request, lo, aim)
            budget.tick()
            if hi is None and lo > FASTEST * max(first, ONE):
                request.steps["limit"] = "no limit on the rate was met: set gain_limit or radius to bound it"
            if "limit" in request.steps or (hi is not None and abs(hi - lo) <= max(abs(lo) / 50, fmpq(1, 10**6))):
                break
            aim = rounded((lo + hi) / 2 if hi is not None else 3 * lo if lo > 0 else ONE / 100, 3)
    request.steps[claim] = fraction(extras.required(request, claim))
    return request


def _proved(request: Request, method: str, domain: Domain, budget: Budget) -> Design:
    assert request.proved
    K, decision = request.proved
    closed = request.model.replace(K=K)
    model, details, interval = closed, dict[str, Any](), None
    asked, error = bool(request.options.get("tolerances")), ZERO
    if (asked or method == "auto") and any(K.entries()):
        share = budget.share(0.7) if asked else budget.share(0.3, MOST_EXTRAS)
        error = widest_error(lambda error: request.model.replace(K=extras.spread_gain(K, error)), asked, share)
        details |= {"tolerance": fraction(error)} if error else {}
    if asked and (error or not any(K.entries())):
        kept = IntervalMatrix(extras.spread_gain(K, error, request.limits.size))
        wide, details["tolerance"] = request.model.replace(K=kept), fraction(error)
        if (again := decide(family_of(wide), budget)).proved:  # the certificate then covers the whole interval gain
            model, decision, interval = wide, again, kept
    result = conclude(model, decision, domain, budget, designed=True)
    slack = extras.slack(request, K, result.details.get("d", []), budget.share(0.9, at_most=10))
    reason = "With this gain every member meets the requirements."
    warnings = []
    if method == "khlebalin-contraction" and (wished := asked_polynomial(request)):
        match = Match(wished, at_midpoint(request.family, K), request.family.discrete)
        details["poles"] = match.pairs
        if not match.close:
            warnings.append(f"The midpoint's poles are up to {brief(100 * match.worst, 1, 2)} % from those asked for.")
    if "box" in slack:
        details["rate"] = fraction(request.wanted.rate) - slack["box"]
    for claim in {"decay", "radius"} & set(request.steps):
        details[claim] = request.steps[claim]
        reason += f" The best {claim} proved is {text(details[claim])}" + (
            f"; {request.steps['limit']}." if "limit" in request.steps else "."
        )
    return Design(
        verdict=Verdict.PROVED,
        reason=reason,
        plant=closed,
        claims=result.claims,
        details=result.details | details,
        certificate=result.certificate,
        method=method,
        K=fractions(K.tolist()),
        slack=slack,
        tolerances=interval,
        warnings=warnings,
        steps=request.steps,
    )


def _refuted(request: Request, method: str, domain: Domain, budget: Budget) -> Design:
    assert request.impossible
    (evidence, words), model = request.impossible, request.model
    members = [Witness(model, request.family, point) for point in members_of(evidence)]
    limited = " within gain_limit and the pattern" if {"gain_limit", "pattern"} & set(request.options) else ""
    if "C" in request.family.matrices:
        limited = f" for the output feedback {feedback_law(request.family)}{limited}"
        words += ". State feedback or a dynamic controller may still serve"
    return Design(
        verdict=Verdict.REFUTED,
        reason=f"No gain exists{limited}: {words}.",
        plant=model,
        witness=members[0],
        details={"members": members} if len(members) > 1 else {},
        certificate=sealed(model, DesignStatement("design", "refuted"), evidence, budget),
        method=method,
        steps=request.steps,
    )


def _undecided(request: Request, method: str, domain: Domain, budget: Budget) -> Design:
    best: fmpq_mat | None = request.last.gain if request.last else None
    if request.best is not None and not (request.last and not request.last.decision.failure):
        request.offer(request.best, budget.share(0.3), effort=extras.EFFORT, tries=2)
        best = request.last.gain if request.last else None
    if request.proved:
        return _proved(request, method, domain, budget)
    tried = "; ".join(dict.fromkeys(request.notes)) or "none was proved"
    reason = f"The method {method} found no gain: {tried}. A gain may still exist."
    if request.out_of_time:
        stopped = "The run was interrupted" if budget.shared.interrupted else "Time ran out"
        reason = f"{stopped} before the method {method} was done. A gain may still exist."
    witness = None
    if request.last and (failure := request.last.decision.failure):
        closed = request.model.replace(K=best)
        witness = witness_of(closed, family_of(closed), failure)
        fault = explain(witness, request.last.decision.failed_claim, failure).words
        reason += f" Under the best gain found, with {feedback_law(request.family)}, {fault}."
    elif request.last:
        reason += " The best gain found was neither proved nor defeated."
    if request.out_of_time:
        reason += " Allow more time."
    else:
        reason += " Try the method auto." if method != "auto" else " Relax a requirement, or narrow the intervals."
    return Design(
        verdict=Verdict.UNDECIDED,
        reason=reason,
        plant=request.model,
        witness=witness,
        method=method,
        steps=request.steps,
        best=None if best is None else fractions(best.tolist()),
        instead=extras.weaker(request, best, budget.share(0.9, at_most=8)),
    )
