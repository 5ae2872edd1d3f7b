"""From evidence of failure to a witness, and to a sentence that says what is wrong with it."""

from contextlib import suppress
from typing import Any

import numpy as np
from flint import fmpq

from ..arithmetic.numbers import brief, exact, fraction, readable, text
from ..checker import Invalid
from ..checker.family import Family
from ..checker.members import Member
from ..checker.numbers import rational
from ..checker.requirements import Requirements
from ..model.floats import excess, proposing
from ..model.plant import Model, midpoint
from ..model.results import Between, Witness


def members_of(failure: dict[str, Any]) -> list[list[str]]:
    """The member that a refutation rests on, or the distinct members of its dual vector."""
    if "member" in failure:
        return [failure["member"]]
    named = (tuple(rule[1]) for _, rule in failure["dual"] if isinstance(rule[1], list))
    return list(map(list, dict.fromkeys(named)))


def witness_of(model: Model, family: Family, failure: dict[str, Any]) -> Witness | Between:
    if "between" in failure:
        first, second = (Witness(model, family, [rational(x) for x in point]) for point in failure["between"])
        return first if first._point == second._point else Between((first, second))
    return Witness(model, family, [rational(x) for x in members_of(failure)[0]])


def power_name(family: Family, k: int) -> str:
    power, letter = family.order - k, "z" if family.discrete else "s"
    return "constant" if power == 0 else letter if power == 1 else f"{letter}^{power}"


def pole_text(pole: Any) -> str:
    """A ball's centre, with a part that may be exactly 0 shown as 0."""
    re, im = (fmpq(0) if part.contains(0) else part.mid().fmpq() for part in (pole.real, pole.imag))
    return brief(re, 0, 8 if abs(abs(re) - 1) * 10**5 < 1 else 6) + (f" ± {brief(abs(im))}i" if im != 0 else "")


def misses(member: Member, claim: str, loose: Requirements) -> list[tuple[fmpq, int, fmpq, fmpq]]:
    """For coefficients or a box: (amount missed, index, value, bound), negative where it is met."""
    if claim == "box":
        rates = [exact(fraction(rate)) for rate in member.box_rates(loose.sides)]
        return [(rate - loose.rate, i, rate, loose.rate) for i, rate in enumerate(rates)]
    values = [exact(fraction(c)) for c in member.coefficients]
    return [
        (side * (c - span[side > 0]), k, c, span[side > 0])
        for k, (c, span) in enumerate(zip(values, loose.targets, strict=True))
        for side in (-1, 1)
    ]


def explain(witness: Witness | Between, claim: str, failure: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    if isinstance(witness, Between):
        return "the leading coefficient vanishes between two members, so the degree drops", {}
    family, member = witness._family, witness._member
    if "dual" in failure:
        count = len(members_of(failure))
        return "no box is invariant at this rate for " + (
            "this member" if count == 1 else f"this member and {count - 1} more at once"
        ), {}
    loose = Requirements(family, proving=False)
    if claim in ("coefficients", "box"):
        found = misses(member, claim, loose)
        found, words = [miss for miss in found if miss[0] > 0] or [max(found)], []
        for amount, k, value, bound in found[:4]:
            subject = (
                f"the face of state {k + 1} needs the rate"
                if claim == "box"
                else f"the {power_name(family, k)} coefficient is"
            )
            limit = text(bound) if len(text(bound)) < 40 else readable(bound)
            words.append(
                f"{subject} {readable(value)}, {'above' if value > bound else 'below'} {limit} by {readable(amount)}"
            )
        amount, k, value, bound = found[0]
        place = {"state": k + 1} if claim == "box" else {"power": family.order - k}
        return "; ".join(words), place | {
            "value": fraction(value),
            "bound": fraction(bound),
            "missed_by": fraction(amount),
        }
    if member.coefficients[0] == 0:
        return "the leading coefficient is 0, so the degree drops", {}
    if not witness.poles:
        return f"a pole fails {claim}", {}
    worst = witness.poles[0]
    with proposing():
        worst = witness.poles[
            int(excess(loose.regions[claim], np.array(list(map(complex, witness.poles))))[0].argmax())
        ]
    return f"the pole {pole_text(worst)} " + ("is not stable" if claim == "stability" else f"fails {claim}"), {}


def sign_hint(family: Family) -> str:
    """Advice for a gain that would serve the midpoint plant under the other sign convention."""
    if "K" not in family.matrices:
        return ""
    other = "u = -Kx" if family.sign > 0 else "u = Kx"
    failed = []
    with suppress(Invalid):
        for each in (family, Family(family.problem | {"feedback": other})):
            member, loose = Member(each, midpoint(each)), Requirements(each, proving=False)
            failed.append({claim for claim in loose.claims if member.fails(claim, loose)})
        if "stability" not in failed[1] and failed[0] - failed[1]:
            return f'With the sign of K reversed the midpoint plant is stable: did you mean feedback = "{other}"?'
    return ""
