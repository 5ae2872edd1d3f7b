"""`worst`: the data sheet of a loop."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial

from flint import fmpq

from ..arithmetic.inputs import MatrixLike, NumberLike
from ..arithmetic.numbers import fraction
from ..checker import Exhausted
from ..checker.problem.measures import missed
from ..checker.problem.requirements import Requirements
from ..checker.problem.wording import unit_of
from ..checker.rules.claims import RegionProof
from ..checker.rules.domain import Domain
from ..checker.rules.statements import StatedMeasure, VerifyStatement, WorstEvidence, WorstStatement
from ..errors import advice
from ..model.asking import ModelLike, as_model, for_measures, tuned_already
from ..model.budget import Budget, spending
from ..model.inputs import Names
from ..model.nominal import midpoint
from ..model.plant import Model, family_of
from ..model.reading.sections import relative_gap
from ..model.results import Measure, Unproved, Verdict, Worst
from ..model.witnesses import Witness
from ..provers.decide import guarded, sealed
from ..provers.falsification import Seeker
from ..provers.finding import Finding
from ..provers.poles.regions import RegionQuestion
from ..provers.sheet import SheetRow, SignedRow, cube_of, row_of
from ..provers.turns import FIRST_SHARE, Turns, search_all
from ..ranges.domain import defined
from .cautions import cautioned
from .contributions import with_contributions
from .explaining import explain, sign_hint, why_stopped, witness_of
from .headlines import sheet_reason
from .next_steps import with_advice
from .places import Place, place_of
from .rows import chosen_rows
from .vacuous import members_without

UNHUNTED_SECONDS = 0.5  # ten times what a hunt for an unstable member takes
PROVING_SHARE = 0.97  # of the time; the rest writes the answer


def worst(
    plant: ModelLike,
    *measures: str,
    K: MatrixLike | None = None,
    tolerance: NumberLike = 0.01,
    input: Names | None = None,
    output: Names | None = None,
    at: Names | None = None,
    time_limit: float | Budget = 60,
    jobs: int = 1,
    executor: Executor | None = None,
) -> Worst:
    """The worst value of each measure over the family, as a proved bracket.

    Parameters
    ----------
    plant
        A `Loop`, a `Diagram`, a `Circuit`, or anything that `verify` takes. Its requirements play no part.
    *measures : str
        Of the poles: decay, damping and radius. Of the loop, at the worst signal of `at`: gain_margin, gain_margin_up,
        gain_margin_down, phase_margin, delay_margin, disk_margin, joint_disk_margin, peak_S, peak_T, min_crossover
        and max_crossover. Of the response: peak, peak_plant, min_bandwidth, max_bandwidth, min_dc and max_dc. Of its
        step: overshoot, settling_time, rise_time, peak_step and steady_state_error. By default, those that suit the
        problem.
    K
        A gain, in place of the plant's own.
    tolerance : number
        A bracket is narrow enough when its width is at most this share of the size of its greater end.
    input, output, at : str or list
        The response, and the signals at which the loop is broken, in place of the problem's own.
    time_limit, jobs, executor
        As for `verify`. The measures share the time, and a bracket that runs out of it is wider, and as sound.

    Returns
    -------
    Worst
        Each `Measure` has its bracket, the worst member found, and the signal and the frequency that decide.

    Examples
    --------
    >>> loop = xi.Loop("k/(s*(s + 1))", "1", parameters={"k": (1, 2)})
    >>> found = xi.worst(loop, "phase_margin")["phase_margin"]
    >>> 38 < found.lo < found.hi < 39, found.witness.parameters
    (True, {'k': Fraction(2, 1)})
    """
    with spending(time_limit, jobs, executor) as budget:
        asked = as_model(plant, K, input=input, output=output, at=at)
        model, gap = tuned_already(for_measures(asked, measures)), relative_gap(tolerance)
        sheet = with_contributions(_sheet(model, chosen_rows(family_of(model), measures), gap, budget), budget)
        present = [name for name, row in sheet.measures.items() if not row.absent]
        sheet.warnings.extend(members_without(family_of(model), present))
        return cautioned(with_advice(sheet, budget, is_general=not measures), model, budget)


def _sheet(model: Model, names: list[str], gap: fmpq, budget: Budget) -> Worst:
    family = family_of(model)
    try:
        domain = defined(family, budget)
    except Exhausted as error:
        return Worst(verdict=Verdict.UNDECIDED, plant=model, reason=f"Left open: {advice(error)}.")
    cube = cube_of(family)
    rows = [row_of(cube, name, gap) for name in names]
    stability = _stability(model, rows, budget)
    if failure := stability.failure:
        witness = witness_of(model, family, failure)
        fault = explain(witness, "stability", failure).words
        return Worst(
            verdict=Verdict.REFUTED,
            plant=model,
            reason=f"A member fails: {fault}. {sign_hint(family, budget)}".strip(),
            witness=witness,
            certificate=sealed(model, VerifyStatement("verify", "refuted"), failure, budget),
        )
    if not isinstance(stability.proof, RegionProof):
        return _left_open(model, rows, why_stopped(budget), stability.note)
    conclude = partial(_conclude, model, domain, stability.proof, rows)
    offer = _offering(model, rows, lambda: conclude(budget.share(0)), budget)
    if all(math.isnan(row.nominal) for row in rows):  # stability was proved before the search
        search_all(rows, budget, offer)
    Turns(rows, offer).take(budget.share(PROVING_SHARE))
    return conclude(budget)


def _offering(model: Model, rows: list[SheetRow], answer: Callable[[], Worst], budget: Budget) -> Callable[[], None]:
    """Offers the answer to the supervisor, unless that has taken it since a row last moved."""
    taken = None

    def offer() -> None:
        state = [(row.proved, row.reached) for row in rows]

        def take() -> Worst:
            nonlocal taken
            taken = state
            return cautioned(answer(), model, budget)

        if taken != state:
            budget.keep(take)

    return offer


def _stability(model: Model, rows: list[SheetRow], budget: Budget) -> Finding:
    """The rows' members are sought before its long proofs, which then have all the time, as they have in `verify`."""
    family = family_of(model)
    wanted, loose = (Requirements(family, proving, {}) for proving in (True, False))
    regions = wanted.regions["stability"], loose.regions["stability"]
    question = RegionQuestion(family, *regions, partial(Seeker, loose, "stability"))
    found = guarded(partial(question.quickly, budget, hunting=not family.factored))
    if family.factored and not found.decided:  # a short proof by forms spares the hunt; a longer one goes on after it
        found = guarded(partial(question.thoroughly, budget.share(FIRST_SHARE, UNHUNTED_SECONDS)))
        found = found if found.decided else guarded(partial(question.quickly, budget))
    if found.decided:
        return found
    search_all(
        rows, budget, _offering(model, rows, partial(_left_open, model, rows, "", "its proof was cut short"), budget)
    )
    return guarded(partial(question.thoroughly, budget))


def _left_open(model: Model, rows: list[SheetRow], stopped: str, note: str) -> Worst:
    found = {row.name: _unproved(model, row) for row in rows if not math.isnan(row.value)}
    reason = f"{stopped}Stability is left open, so no measure is bounded: {note}."
    if found:
        reason += " The worst members found are no guarantee: others may be worse, or unstable."
    return Worst(verdict=Verdict.UNDECIDED, plant=model, reason=reason, unproved=found or None)


def _estimate(row: SheetRow, value: float) -> float | None:
    return float(f"{value:.6g}") if abs(value) < row.far else None


def _witness(model: Model, row: SheetRow) -> tuple[Witness | None, Place]:
    if row.failure is None or row.reached is None:
        return None, Place()
    family = family_of(model)
    place = place_of(row.failure, Requirements(family, False, missed(family, row.name, row.reached)))
    return Witness(model, family, row.failure.member, place.frequency, place.time), place


def _unproved(model: Model, row: SheetRow) -> Unproved:
    witness, place = _witness(model, row)
    return Unproved(
        name=row.name,
        value=_estimate(row, row.value),
        unit=unit_of(row.family, row.name),
        nominal=_estimate(row, row.nominal),
        witness=witness,
        asymptotic=place.asymptotic,
        signal=place.signal,
        direction=place.direction,
    )


def _measure(model: Model, row: SheetRow) -> Measure:
    """Where no member was confirmed, the bad end is one that no member can pass, so the nominal one is within it."""
    family, (lo, hi), (witness, place) = family_of(model), row.ends, _witness(model, row)
    return Measure(
        name=row.name,
        lo=None if lo is None else fraction(lo),
        hi=None if hi is None else fraction(hi),
        unit=unit_of(family, row.name),
        nominal=_estimate(row, row.nominal if isinstance(row, SignedRow) else max(row.nominal, 0.0)),
        converged=row.converged,
        witness=witness or Witness(model, family, midpoint(family)),
        asymptotic=place.asymptotic,
        signal=place.signal,
        direction=place.direction,
        estimated=not math.isnan(row.nominal),
        absent=row.absent,
    )


def _conclude(model: Model, domain: Domain, stability: RegionProof, rows: list[SheetRow], budget: Budget) -> Worst:
    statement = WorstStatement("worst", [StatedMeasure(row.name, row.proved, row.reached) for row in rows])
    evidence = WorstEvidence(domain, stability, [(row.proof, row.failure) for row in rows])
    unbounded = any(row.proved is None and not row.infinite for row in rows)
    return Worst(
        verdict=Verdict.UNDECIDED if unbounded else Verdict.PROVED,
        reason=sheet_reason(family_of(model), rows, budget),
        plant=model,
        measures={row.name: _measure(model, row) for row in rows},
        certificate=sealed(model, statement, evidence, budget),
    )
