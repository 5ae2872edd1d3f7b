"""A problem in words, for the statement that a certificate proves."""

import copy
import hashlib
import json
import re
from collections import Counter
from collections.abc import Sequence
from functools import reduce
from operator import mul

from flint import fmpq

from .expressions import Call, Node, Power, Product, Sum, Variable, is_zero, spell
from .family import MATRICES, Family
from .measures import MEASURES
from .numbers import ONE, text
from .requirements import GainLimits
from .transfers import X

LONGEST_PART = 400  # characters of one matrix or table in a statement; the digest stands for the rest
_CLAIMS = {
    "stability": "stable poles",
    "defined stability": "defined coefficients and stable poles",
    "coefficients": "characteristic coefficients in {}",
    "box": "one common invariant box {}",
    "decay": "a decay rate above {}",
    "damping": "a damping ratio above {}",
    "radius": "poles of size below {}",
    "discs": "poles in the discs {} or their mirror images",
    "gain_margin": "a gain margin above {}",
    "phase_margin": "a phase margin above {} degrees",
    "delay_margin": "a delay margin above {} s",
    "disk_margin": "a disk margin above {}",
    "magnitude": "magnitudes within {}",
    "overshoot": "an overshoot of at most {} %",
    "settling_time": "a settling time in seconds of at most {}",
    "steady_state_error": "a steady-state error of at most {} %",
}


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def _spelled(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_spelled(item)}" for key, item in sorted(value.items())) + "}"
    return "[" + ", ".join(map(_spelled, value)) + "]" if isinstance(value, list) else " ".join(str(value).split())


def feedback_law(family: Family) -> str:
    if "controller" in family.problem:
        return "u = controller (r - y)"
    sign = "-" if family.sign < 0 else ""
    if "plant" in family.problem or "D" in family.matrices:
        return f"u = {sign}Ky"
    return f"u = {sign}KCx" if "C" in family.matrices else f"u = {sign}Kx"


def delay_text(family: Family) -> str:
    delay = family.loop_parts.delay
    if isinstance(delay, Variable) and family.labels[delay.index] == "delay":
        return _spelled(family.problem["delay"])
    return text(delay) if isinstance(delay, fmpq) else plainly(delay, family.labels)


def plainly(node: Node, labels: Sequence[str], letter: str = "s") -> str:
    """A node as one would write it."""

    def operand(part: Node, tight: bool) -> str:
        words = plainly(part, labels, letter)
        loose = isinstance(part, Sum) or (
            tight and not re.fullmatch(r"[\w.\[\],]+", words) and not isinstance(part, Call)
        )
        return f"({words})" if loose else words

    match node:
        case Sum(terms):
            ordered = sorted(terms, key=lambda term: isinstance(term, fmpq))
            return " + ".join(plainly(term, labels, letter) for term in ordered).replace("+ -", "- ")
        case Product(factors):
            while any(isinstance(part, Product) for part in factors):
                factors = tuple(x for part in factors for x in (part.factors if isinstance(part, Product) else (part,)))
            number = reduce(mul, (part for part in factors if isinstance(part, fmpq)), ONE)
            below = [part for part in factors if isinstance(part, Power) and part.exponent == -1]
            counts = Counter(part for part in factors if not isinstance(part, fmpq) and part not in below)
            words = [
                operand(part, False) if count == 1 else f"{operand(part, True)}^{count}"
                for part, count in counts.items()
            ]
            top = {ONE: "", -ONE: "-"}.get(number, f"{text(number)}*") + "*".join(words) if words else text(number)
            return "/".join([top, *(operand(part.base, True) for part in below)])
        case Power(base, exponent):
            return f"{operand(base, True)}^{exponent}"
        case Call(function, argument) if function != "pi":
            return f"{function}({plainly(argument, labels, letter)})"
    if isinstance(node, fmpq):
        return text(node)
    return letter if node == X else spell(node, labels)


def timing(family: Family) -> list[str]:
    """The time base, the sample time and the delay."""
    if family.plain:
        return ["discrete time" if family.discrete else "continuous time"]
    loop = family.loop_parts
    period = f"every {text(loop.period)} s" if loop.period else ""
    if loop.hold:
        facts = [f"sampled {period} through a zero-order hold"]
    else:
        facts = [
            f"discrete time, a sample {period}" if period else "discrete time" if family.discrete else "continuous time"
        ]
    if "discretize" in family.problem:
        facts.append(f"controller discretized by the {family.problem['discretize']} rule")
    return [*facts, "no delay" if is_zero(loop.delay) else f"delay {delay_text(family)}"]


def _prediction(family: Family) -> list[str]:
    """What a negative delay means, unless the delay is a number, or one interval that stops at 0 or above."""
    delay = family.loop_parts.delay
    stopped = [family.labels[i] for i, (least, _) in family.limits.items() if least is not None and least >= 0]
    return (
        [] if isinstance(delay, fmpq) or plainly(delay, family.labels) in stopped else ["a negative delay taken as 0"]
    )


def describe(family: Family, with_gain: bool = True) -> str:
    facts = [f"order {family.order}", counted(interval_count(family), "interval")]
    facts += timing(family) if with_gain else [f"{family.problem.get('time', 'continuous')} time"]
    if with_gain and not family.plain:
        facts += _prediction(family)
    if with_gain and "K" in family.matrices:
        facts.append(f"{feedback_law(family)} with K = {_spelled(family.problem['K'])}")
    if with_gain and "controller" in family.problem:
        facts.append(feedback_law(family))
    return f"the family ({', '.join(facts)})"


def describe_gain(family: Family, limits: GainLimits) -> str:
    words = f"output feedback {feedback_law(family)}" if "C" in family.matrices else "gain"
    if len(limits.free) < family.inputs * family.outputs:
        words += " of the given pattern"
    if limits.size is not None:
        words += f" with entries up to {limits.size} in size"
    return words


def instants(family: Family) -> str:
    """Where a step response is known, if that is not at every time."""
    return " at the sampling instants" if family.discrete else ""


def counts_samples(family: Family) -> bool:
    """Whether time has no unit but the sample."""
    return family.discrete and "sample_time" not in family.problem


def unit_of(family: Family, measure: str) -> str:
    return "samples" if measure == "settling_time" and counts_samples(family) else MEASURES[measure].unit


def clipping(family: Family, factor: fmpq) -> str:
    """The intervals that their limits keep from growing by the whole of a factor, and where each stops."""
    free, stops = copy.copy(family), []
    free.limits = {}
    for label, span, whole in zip(family.labels, family.scaled(factor).box, free.scaled(factor).box, strict=True):
        if ends := [text(end) for end, other in zip(span, whole, strict=True) if end != other]:
            stops.append(f"{label} stops at {' and at '.join(ends)}")
    return ", ".join(stops)


def as_written(family: Family) -> str:
    """With a tuned name as a number, a factor may cancel that does not while it is a name."""
    return ", with the loop at its order as written" if {"plant", "controller"} & set(family.problem) else ""


def demands(family: Family, only: str | None = None) -> str:
    given = family.problem.get("require", {})
    claims = [only] if only else ["stability", *sorted(given)]
    return " and ".join(_CLAIMS[claim].format(_spelled(given.get(claim))) for claim in claims)


def recital(family: Family) -> str:
    """The family itself, so that a reader can recognise it. What is too long to show is named by a digest."""
    problem = family.problem
    parts = [
        f"{key} = {_spelled(problem[key])}"
        for key in (*MATRICES, "plant", "controller")
        if key in problem and key != "K"
    ]
    named = sorted((problem.get("parameters", {}) | problem.get("tune", {})).items())
    if named:
        parts.append(", ".join(f"{name} {'in' if isinstance(x, list) else '='} {_spelled(x)}" for name, x in named))
    words = "The family has " + "; ".join(
        part if len(part) <= LONGEST_PART else part[:LONGEST_PART] + " ..." for part in parts
    )
    if max(map(len, parts)) <= LONGEST_PART:
        return words + "."
    digest = hashlib.sha256(json.dumps(problem, sort_keys=True, separators=(",", ":")).encode()).hexdigest()
    return f"{words}; the SHA-256 of its problem is {digest}."


def interval_count(family: Family) -> int:
    """A block of unmodelled dynamics counts as one, and a tuned name as none."""
    return len(family.box) - len(family.constants) - len(family.dynamics) - len(family.tuned)
