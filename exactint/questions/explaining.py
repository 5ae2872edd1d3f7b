"""From evidence of failure to a witness, and to a sentence that says what is wrong with it."""

from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import acb, fmpq

from ..arithmetic.numbers import exact, fraction, marked, readable, rounded
from ..checker import Exhausted, Invalid
from ..checker.algebra.grammar import constant
from ..checker.algebra.numbers import ONE, end_of, precise, text
from ..checker.problem.family import Family
from ..checker.problem.margins import stable_region
from ..checker.problem.members.member import Member
from ..checker.problem.requirements import Requirements
from ..checker.problem.systems.equations import Channel
from ..checker.rules.design.duals import Contradiction
from ..checker.rules.domain import NotDefined
from ..checker.rules.failures import FailingMember, Failure
from ..checker.rules.frequency.margins import Violation
from ..checker.rules.ranks.minors import RankLoss
from ..model.budget import Budget
from ..model.export.member_lines import has_lines
from ..model.nominal import midpoint
from ..model.plant import Model, family_of
from ..model.witnesses import (
    Between,
    Witness,
    has_polynomial,
    located_poles,
    member_of,
    model_of_witness,
    shown_coefficients,
)
from ..provers.witnesses import NEAR, members_of
from ..search.floats import excess, proposing
from ..words import pole_text, power_name
from .causes import fixed_pole, has_lost_degree, lost_degree

HINT_STATES = 30  # a hint costs two exact polynomials: a moment up to here, and seconds beyond
MOST_MISSES = 4  # named in one sentence
_DEGREE_DROPS = "the leading coefficient is 0, so the degree drops"
_ILL_POSED = f"{_DEGREE_DROPS}: the loop is not well posed"


def witness_of(model: Model, family: Family, evidence: Failure | NotDefined | RankLoss) -> Witness | Between:
    points = members_of(evidence)
    if isinstance(evidence, Violation) or (isinstance(evidence, FailingMember) and not family.plain):
        from .places import place_of

        place = place_of(evidence, Requirements(family, proving=False))
        return Witness(model, family, points[0], place.frequency, place.time)
    if isinstance(evidence, Contradiction) or list(points[0]) == list(points[-1]):
        return Witness(model, family, points[0])
    return Between((Witness(model, family, points[0]), Witness(model, family, points[1])))


class Miss(NamedTuple):
    amount: fmpq  # negative where the bound is met
    place: int  # the coefficient, or the state
    value: fmpq
    bound: fmpq


def misses(member: Member, claim: str, loose: Requirements) -> list[Miss]:
    """How a member stands to each bound of `coefficients` or `box`."""
    if claim == "box":
        rates = [exact(fraction(rate)) for rate in member.box_rates(loose.sides)]
        return [Miss(rate - loose.rate, i, rate, loose.rate) for i, rate in enumerate(rates)]
    values = [exact(fraction(c)) for c in member.coefficients]
    return [
        Miss(side * (c - end_of(span, side)), k, c, end_of(span, side))
        for k, (c, span) in enumerate(zip(values, loose.targets, strict=True))
        for side in (-1, 1)
    ]


def _missed_bounds(member: Member, claim: str, loose: Requirements) -> tuple[str, dict[str, object]]:
    family, found, words = member.family, misses(member, claim, loose), []
    found = [miss for miss in found if miss.amount > 0] or [max(found)]
    for amount, k, value, bound in found[:MOST_MISSES]:
        subject = f"the face of state {k + 1} needs the rate"
        if claim == "coefficients":
            subject = f"the {power_name(family, k)} coefficient is"
        limit = text(bound) if len(text(bound)) < 40 else readable(bound)
        words.append(
            f"{subject} {readable(value)}, {'above' if value > bound else 'below'} {limit} by {readable(amount)}"
        )
    amount, k, value, bound = found[0]
    place: dict[str, object] = {"state": k + 1} if claim == "box" else {"power": family.order - k}
    return "; ".join(words), place | {"value": fraction(value), "bound": fraction(bound), "missed_by": fraction(amount)}


class Explanation(NamedTuple):
    words: str
    figures: dict[str, object]


def explain(witness: Witness | Between, claim: str, failure: Failure) -> Explanation:
    """What is wrong with a witness, in words and in figures. Where its lines are the cause, the words name them."""
    words, figures = _fault(witness, claim, failure)
    first = witness.between[0] if isinstance(witness, Between) else witness
    if isinstance(failure, Violation | Contradiction) or not has_lines(family_of(model_of_witness(first))):
        return Explanation(words, figures)
    member, cause = member_of(first), ""
    if isinstance(witness, Between):
        cause = lost_degree(member.family, None)
    elif has_lost_degree(member):
        words, cause = _ILL_POSED, lost_degree(member.family, member)
    elif region := Requirements(member.family, proving=False).regions.get(claim):
        cause = fixed_pole(member, region)
    return Explanation(f"{words}. {cause}" if cause else words, figures)


def _fault(witness: Witness | Between, claim: str, failure: Failure) -> tuple[str, dict[str, object]]:
    if isinstance(witness, Between):
        return "the leading coefficient vanishes between two members, so the degree drops", {}
    if isinstance(failure, Violation):
        from .violations import violation_words

        return violation_words(witness, failure)
    if isinstance(failure, Contradiction):
        others = len(members_of(failure)) - 1
        members = f"this member and {others} more at once" if others else "this member"
        return f"no box is invariant at this rate for {members}", {}
    member = member_of(witness)
    loose = Requirements(member.family, proving=False)
    if claim in ("coefficients", "box"):
        return _missed_bounds(member, claim, loose)
    if not has_polynomial(member):
        return _estimated_pole(member, claim), {}
    if shown_coefficients(member)[0] == 0:
        return _DEGREE_DROPS if member.family.plain else _ILL_POSED, {}
    if not located_poles(witness):
        return f"a pole fails {claim}" if member.family.plain else _estimated_pole(member, claim), {}
    worst = witness.poles[0]
    with proposing():
        distances = excess(loose.regions[claim], np.array(list(map(complex, witness.poles))))[0]
        worst = witness.poles[int(distances.argmax())]
    if claim == "stability" and member.family.discrete and not worst.imag.contains(0):
        with precise():
            size = marked(rounded(fraction(abs(worst.mid())), 12))
        return f"the pole {pole_text(worst)}, of size {size}, is not stable", {}
    if claim == "stability":
        return f"the pole {pole_text(worst)} is not stable", {}
    if claim == "discs":
        return f"the pole {pole_text(worst)} lies in none of the discs", {}
    if claim == "decay" and member.family.discrete:
        return f"the pole {pole_text(worst)} fails decay{_sampled_decay(worst, member.family)}", {}
    return _missed_region(witness.poles, claim, member.family.problem["require"][claim])


def _sampled_decay(pole: acb, family: Family) -> str:
    """The rate in seconds, which nobody can read off a pole in z."""
    if pole.contains(0) or not (period := family.loop_parts.period):
        return ""
    with precise():
        rate = rounded(fraction(-abs(pole.mid()).log() / period), 12)
    return f": its decay rate is {marked(rate)}, not above {readable(constant(family.problem['require']['decay'])[0])}"


def _estimated_pole(member: Member, claim: str) -> str:
    from .violations import worst_pole

    pole, fault = worst_pole(member.family, member.point), "is not stable" if claim == "stability" else f"fails {claim}"
    if pole is None or (claim == "stability" and pole.real < -NEAR * abs(pole)):
        return f"a pole {'at a high frequency ' * member.loop.delayed}{fault}"
    return f"a pole near {pole.real:.4g}" + (f" ± {abs(pole.imag):.4g}i" if pole.imag else "") + f" {fault}"


def _missed_region(poles: list[acb], claim: str, asked: object) -> tuple[str, dict[str, object]]:
    """The worst decay, damping or radius among some poles, beside the required one."""

    def reached(pole: acb) -> Fraction:
        centre = pole.mid()
        if claim == "radius":
            return fraction(abs(centre))
        return fraction(-centre.real if claim == "decay" or centre == 0 else -centre.real / abs(centre))

    with precise():
        worst = max(poles, key=reached) if claim == "radius" else min(poles, key=reached)
        value, bound = fraction(rounded(reached(worst), 12)), constant(asked)[0]
    noun, relation = {"decay": ("decay rate", "above"), "damping": ("damping", "above"), "radius": ("size", "below")}[
        claim
    ]
    words = (
        f"the pole {pole_text(worst)} fails {claim}: its {noun} is {marked(value)}, not {relation} {readable(bound)}"
    )
    return words, {"value": value, "bound": fraction(bound)}


def why_stopped(budget: Budget) -> str:
    """A first sentence for an answer that was cut short."""
    if budget.shared.interrupted:
        return "Interrupted. "
    return "" if budget.left else "Time ran out. "


def more_time(budget: Budget) -> str:
    """A last sentence, with a space before it, if time stopped some step."""
    return " Allow more time." if budget.ran_short or not budget.left else ""


def sign_hint(family: Family, budget: Budget) -> str:
    """Advice for a gain that would serve the midpoint plant under the other sign convention."""
    if family.order > HINT_STATES and budget.left < family.order / HINT_STATES:
        return ""
    if "controller" in family.problem:
        return _controller_sign_hint(family, budget)
    if "K" not in family.matrices:
        return ""
    other = "u = -Kx" if family.sign > 0 else "u = Kx"
    failed = []
    with suppress(Invalid, Exhausted):
        for each in (family, Family(family.problem | {"feedback": other})):
            member, loose = Member(each, midpoint(each)), Requirements(each, proving=False)
            failed.append({claim for claim in loose.claims if member.fails(claim, loose)})
        if "stability" not in failed[1] and failed[0] - failed[1]:
            return f'With the sign of K reversed the midpoint plant is stable: did you mean feedback = "{other}"?'
    return ""


def _controller_sign_hint(family: Family, budget: Budget) -> str:
    with suppress(Invalid, Exhausted):
        member, region = Member(family, midpoint(family), budget), stable_region(family)
        if len(at := family.loop_parts.at) == 1 and member.located(region) is False:
            reversed_sign = member.loop.survives_gain(Channel(at[0]), -ONE, region)
            return "With the controller's sign reversed, the nominal loop is stable." if reversed_sign else ""
    return ""
