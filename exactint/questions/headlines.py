"""The sentences that head a margin and a data sheet, and the advice that ends an open answer."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from flint import arb, fmpq

from ..checker.algebra.numbers import text
from ..checker.problem.family import Family
from ..checker.problem.measures import FREQUENCY_CLAIMS
from ..checker.problem.requirements import Requirements
from ..checker.problem.steps.requirements import STEP_CLAIMS
from ..checker.problem.wording import clipping, first_instant, instants, interval_count
from ..model.budget import Budget

if TYPE_CHECKING:
    from ..provers.bracket import Bracket
    from ..provers.sheet import SheetRow


def only_at_instants(family: Family, claims: Iterable[str]) -> str:
    """A sentence, with a space before it, where some of these claims concern a step response known only at samples."""
    where = instants(family)
    if not where or set(claims).isdisjoint(STEP_CLAIMS):
        return ""
    return f" The step response is taken{where}" + (", and not between them." if family.loop_parts.period else ".")


def sampling_caveats(family: Family) -> str:
    """Sentences, each with a space before it, on what a proof of the requirements leaves out in discrete time."""
    required = family.problem.get("require", {})
    words = only_at_instants(family, required)
    if not family.discrete or {"settling_time", *FREQUENCY_CLAIMS}.isdisjoint(required):
        return words
    wanted = Requirements(family, proving=True)
    if "settling_time" in required:
        words += f" It is settled from {first_instant(family)} on."
    ends = [demand.band[1] or 0 for demands in wanted.demands.values() for demand in demands]
    if any(end * (family.loop_parts.period or 1) > arb.pi() for end in ends):
        words += " A band is cut off at the Nyquist frequency."
    return words


def margin_reason(bracket: "Bracket", fault: str, converged: bool, budget: Budget, caveats: str) -> str:
    """The first sentence is about the family as stated. The caveats follow what is proved."""
    family, lo, hi = bracket.family, bracket.lo, bracket.hi
    samples = sampling_caveats(family) + caveats
    if bracket.holds and not interval_count(family):
        return (
            f"This one plant meets the requirements.{samples} It has no intervals, so there is nothing to scale, and "
            "this is no gain margin. For that, give the gain a tolerance, such as '2 ± 10%'."
        )
    words = {True: [], False: ["The family as stated fails."], None: ["The family as stated is not decided."]}[
        bracket.holds
    ]
    if lo is None or lo <= bracket.least:
        words.append("No factor above 0 was proved.")
    elif bracket.holds:
        words.append(_may_be_scaled(family, lo) + samples)
    else:
        words.append(
            f"The requirements are proved only with every interval shrunk to {text(lo)} of its width.{samples}"
        )
    member = "a member fails: " if fault.startswith("its ") else ""
    words.append("No failing member was found." if hi is None else f"Within {text(hi)}, {member}{fault}.")
    if hi is None and converged:
        within = "Within those limits the" if lo and clipping(family, lo) else "The"
        words.append(f"{within} margin is unlimited for practical purposes.")
    elif not converged and budget.shared.interrupted:
        words.append("The search was interrupted short of the tolerance.")
    elif not converged and (budget.ran_short or not budget.left):
        words.append("The search stopped short of the tolerance; more time may narrow the bracket.")
    elif not converged:
        words.append("The provers could not narrow the bracket to the tolerance, and time was not the cause.")
    return " ".join(words)


def _may_be_scaled(family: Family, factor: fmpq) -> str:
    if stops := clipping(family, factor):
        return f"The intervals may be scaled by {text(factor)}, but only as far as their limits: {stops}."
    return f"Every interval may be scaled by {text(factor)}."


def sheet_reason(family: Family, rows: Sequence["SheetRow"], budget: Budget) -> str:
    unbounded = [row.name for row in rows if row.proved is None and not row.infinite]
    wide = [row.name for row in rows if not row.converged and row.name not in unbounded]
    words = ["Every member is stable."]
    if unbounded:
        words.append(f"No bound was proved on {', '.join(unbounded)}.")
    if any(row.infinite and row.absent for row in rows):
        words.append("A member has no bandwidth, as its response does not fall by 3 dB.")
    if endless := [row.name for row in rows if row.infinite and not row.absent]:
        words.append(f"A member has no finite {' or '.join(endless)}, as its step response ends at 0.")
    if wide:
        words.append(f"The bracket on {', '.join(wide)} is wider than was asked.")
    if not (unbounded or wide):
        words.append("The worst value of each measure lies in its bracket.")
    elif budget.shared.interrupted:
        words.append("The run was interrupted.")
    else:
        hurried = [row.name for row in rows if row.hurried]
        if hurried:
            words.append(f"Time ran out on {', '.join(hurried)}; more time may narrow {_it(hurried)}.")
        if stuck := [name for name in (*unbounded, *wide) if name not in hurried]:
            words.append(f"On {', '.join(stuck)} the provers could get no further, and time was not the cause.")
    return " ".join(words) + only_at_instants(family, [row.claim for row in rows])


def _it(names: Sequence[str]) -> str:
    return "it" if len(names) == 1 else "them"
