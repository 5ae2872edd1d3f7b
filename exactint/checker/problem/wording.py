"""A problem in words, for the statement that a certificate proves.

The words claim no more than the rule shows, and they determine the problem: a key that has no words of its own is
recited as it stands.
"""

import copy
import hashlib
import json
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import reduce
from operator import mul
from typing import Any

from flint import arb, fmpq

from ..algebra.expressions import Call, Node, Power, Product, Sum, Variable, evaluate, spell
from ..algebra.numbers import ONE, Real, ball, precise, text
from ..limits import Invalid
from .family import ASKING_KEYS, MATRICES, Family
from .measures import FREQUENCY_CLAIMS, MEASURES, STEP_TIMES
from .requirements import GainLimits, Requirements
from .steps.requirements import SETTLED, STEP_CLAIMS
from .systems.transfer_functions import X

LONGEST_PART = 400  # characters of one matrix or table in a statement; the digest stands for the rest
BALL_NOISE = fmpq(1, 2**20)  # of a ball's size: by so much it may reach past the interval that it stands for
_CLAIMS = {
    "stability": "stable poles",
    "defined stability": "defined coefficients and stable poles",
    "coefficients": "characteristic coefficients in {}",
    "box": "one common invariant box {}",
    "discs": "poles in the discs {} or their mirror images",
} | {name: measure.words for name, measure in MEASURES.items()}
_NOT_RECITED = (
    *("name", "design"),  # of no meaning, but for the limits on a gain
    *("time", "sample_time", "discretize", "feedback", "K", "require"),  # in the statement's own sentences
    *("parameters", "tune", "parts"),  # name by name
)
_GAIN_LIMITS = ("gain_limit", "pattern")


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
    if isinstance(delay, Variable) and family.labels[delay.index] == "delay" and delay not in family.names.values():
        return _spelled(family.problem["delay"])
    return " and ".join(plainly(each, family.labels) for each in family.loop_parts.delays.values() or [delay])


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
        subject = "controller" if family.kind == "loop" else "lines in s"
        facts.append(f"{subject} discretized by the {family.problem['discretize']} rule")
    return [*facts, f"delay{'s' * (len(loop.delays) > 1)} {delay_text(family)}" if loop.delays else "no delay"]


def _prediction(family: Family) -> list[str]:
    """What a negative delay means, unless the delay is a number, or one interval that stops at 0 or above."""
    stopped = [family.labels[i] for i, (least, _) in family.limits.items() if least is not None and least >= 0]
    plain = (isinstance(x, fmpq) or plainly(x, family.labels) in stopped for x in family.loop_parts.delays.values())
    return [] if all(plain) else ["a negative delay taken as 0"]


def _gain(family: Family) -> str:
    return f"{feedback_law(family)} with K = {_spelled(family.problem['K'])}"


def describe(family: Family, with_gain: bool = True) -> str:
    facts = [f"order {family.order}", counted(interval_count(family), "interval"), *timing(family)]
    if not family.plain:
        facts += _prediction(family)
        facts += [
            f"a common factor cancelled within {'the ' * part.isalpha()}{part}" for part in family.loop_parts.cancelled
        ]
    if with_gain and "K" in family.matrices:
        facts.append(_gain(family))
    if "controller" in family.problem:
        facts.append(feedback_law(family))
    return f"the {'family' if family.kind == 'loop' else family.kind} ({', '.join(facts)})"


def describe_gain(family: Family, limits: GainLimits) -> str:
    words = f"{'output' if 'C' in family.matrices else 'state'} feedback {feedback_law(family)} with a constant gain"
    if len(limits.free) < family.inputs * family.outputs:
        words += " of the given pattern"
    if limits.size is not None:
        words += f" with entries up to {text(limits.size)} in size"
    return words


def instants(family: Family) -> str:
    """Where a step response is known, if that is not at every time."""
    return " at the sampling instants" if family.discrete else ""


def counts_samples(family: Family) -> bool:
    """Whether time has no unit but the sample."""
    return family.discrete and "sample_time" not in family.problem


def unit_of(family: Family, measure: str) -> str:
    if measure.endswith("_dc") and (steady := family.loop_parts.steady) and steady.outputs:
        return "A" if steady.outputs[0].startswith("I(") else "V"
    if MEASURES[measure].unit == "rad/s" and counts_samples(family):
        return "rad/sample"
    return "samples" if measure in STEP_TIMES and counts_samples(family) else MEASURES[measure].unit


def clipping(family: Family, factor: fmpq) -> str:
    """What does not grow by the whole of a factor: an interval at its limit, or a delay that would be negative."""
    free, stops = copy.copy(family), []
    free.limits = {}
    for label, span, whole in zip(family.labels, family.scaled(factor).box, free.scaled(factor).box, strict=True):
        if ends := [text(end) for end, other in zip(span, whole, strict=True) if end != other]:
            stops.append(f"{label} stops at {' and at '.join(ends)}")
    return ", ".join(stops + ["a delay below 0 is taken as 0"] * _may_predict(family.scaled(factor)))


def _may_predict(family: Family) -> bool:
    """It may overlook a delay that is barely negative, of which `describe` tells in any case."""
    with precise(), suppress(ZeroDivisionError, Invalid):
        nodes = () if family.plain else family.loop_parts.delays.values()
        delays = (arb(evaluate(node, list[Real](map(ball, family.box)))) for node in nodes)
        return not all(delay.lower() >= -BALL_NOISE * delay.abs_upper() for delay in delays)
    return True


def scaling(family: Family, factor: fmpq) -> str:
    """What a margin does to the intervals."""
    about = " about its nominal value or midpoint" if family.nominal else ""
    blocks = "".join(f", as is the gain of {name}" for name in family.dynamics)
    if stops := clipping(family, factor):
        return f"each interval scaled by {text(factor)}{about} only as far as its limits ({stops}){blocks}"
    return f"every interval scaled by {text(factor)}{about}{blocks}"


def as_written(family: Family) -> str:
    """With a tuned name as a number, a factor may cancel that does not while it is a name."""
    return (
        ", with the loop at its order as written"
        if {"plant", "controller"} & set(family.problem) or family.kind != "loop"
        else ""
    )


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def path_of(family: Family, keys: Mapping[str, object]) -> str:
    """The ends of a response."""
    response = family.loop_parts.response(keys)
    inputs = [name.removesuffix(" added") for name in response.inputs]
    return f"from {listed(inputs)} to {listed(response.outputs)}"


def names_signals(family: Family) -> bool:
    """Whether the problem itself speaks of the signals at which a loop is broken."""
    return family.kind != "loop" or "at" in family.problem


def signal_words(family: Family, signal: str | None) -> str:
    """One place where the loop is broken, with a space before it, unless it is the plant's only input."""
    if signal is None:
        return ""
    if names_signals(family) or signal not in family.loop_parts.at:
        return f" at {signal}"
    return f" at input {signal[1:]}" * (family.inputs > 1)


def _broken(family: Family, claim: str) -> str:
    """Where the loop is broken, unless a table says so, or there is only the plant's one input."""
    at = family.loop_parts.at
    if family.kind == "loop" and "at" not in family.problem:
        where = "" if len(at) < 2 else "each input" if claim != "joint_disk_margin" else "all the inputs"
    else:
        where = f"{'each of ' * (len(at) > 1 and claim != 'joint_disk_margin')}{listed(at)}"
    others = " at once" if claim == "joint_disk_margin" else ", with the others closed"
    return f" at {where}{others * (len(at) > 1)}" if where else ""


def scope(family: Family, claim: str) -> str:
    """What a measure is taken of, and what keeps it from meaning all that its name suggests."""
    own = family.kind != "loop" or not family.problem.keys().isdisjoint(ASKING_KEYS[:2])
    if claim in STEP_CLAIMS:
        return (f" {path_of(family, {})}" if own else "") + instants(family)
    if claim not in FREQUENCY_CLAIMS:
        return ""
    if claim.endswith("_dc"):
        steady = family.loop_parts.steady
        return f" of {steady.outputs[0]} at the operating point" if steady else f" for the gain {path_of(family, {})}"
    if "margin" in claim or claim.endswith("_crossover"):
        return _broken(family, claim)
    if claim in ("peak_S", "peak_T") and claim[-1] not in family.loop_parts.named:
        where, several = _broken(family, claim), False
    elif claim == "peak" or claim.endswith("_bandwidth"):
        where, several = f" {path_of(family, {})}", max(family.loop_parts.response({}).shape) > 1
    else:
        where, several = "", max(family.inputs, family.outputs) > 1
    facts = ["by the greatest singular value"] if several else []
    facts += ["for the sampled response, up to the Nyquist frequency"] if family.discrete else []
    return where + (f" ({', '.join(facts)})" if facts else "")


def mask_subject(family: Family, mask: Mapping[str, Any]) -> str:
    if "of" not in mask:
        return f"the response {path_of(family, mask)}"
    return str(mask["of"]) + ("" if mask["of"] in family.loop_parts.named else _broken(family, "magnitude"))


def _mask(family: Family, mask: dict[str, Any]) -> str:
    subject = mask_subject(family, mask)
    words = f"|({_spelled(mask['weight'])}) * {subject}|" if "weight" in mask else f"|{subject}|"
    words = f"{_spelled(mask['above'])} < {words}" if "above" in mask else words
    words += f" < {_spelled(mask['below'])}" if "below" in mask else ""
    unit = "rad/sample" if counts_samples(family) else "rad/s"
    return words + (f" on {_spelled(mask['band'])} {unit}" if "band" in mask else " at every frequency")


def first_instant(family: Family) -> str:
    """The sample from which a required settling time holds, as it may name a time between two."""
    samples = Requirements(family, proving=True).steps["settling_time"].start
    return f"sample {samples}" if counts_samples(family) else f"{text(samples * (family.loop_parts.period or ONE))} s"


def _settling(family: Family, given: object) -> str:
    table = given if isinstance(given, dict) else {"time": given}
    time = f"{'sample ' * counts_samples(family)}{_spelled(table['time'])}{' s' * (not counts_samples(family))}"
    words = f"a step response within {_spelled(table.get('percent', SETTLED))} % of its final value"
    first = f" (the first is at {first_instant(family)})" if family.discrete and first_instant(family) != time else ""
    return f"{words}{scope(family, 'settling_time')} from {time} on{first}"


def is_by_signal(claim: str, given: object) -> bool:
    """Whether a requirement is a table with a bound for each signal."""
    return claim in FREQUENCY_CLAIMS and isinstance(given, dict) and not isinstance(given.get("ball"), list)


def step_subject(family: Family, entry: Mapping[str, Any]) -> str:
    plain = family.kind == "loop" and all(keys.keys().isdisjoint(ASKING_KEYS[:2]) for keys in (family.problem, entry))
    return "step response" + ("" if plain else f" {path_of(family, entry)}")


def _envelope(family: Family, entry: dict[str, Any]) -> str:
    sides = [
        f"at {word} {_spelled(entry[key])}" for key, word in (("above", "least"), ("below", "most")) if key in entry
    ]
    unit = "samples" if counts_samples(family) else "s"
    always = "" if family.discrete else " at every time"
    when = f" during {_spelled(entry['during'])} {unit}" if "during" in entry else always
    return f"a {step_subject(family, entry)} of {' and '.join(sides)}{when}{instants(family)}"


def _demand(family: Family, claim: str) -> str:
    given = family.problem.get("require", {}).get(claim)
    if claim == "settling_time":
        return _settling(family, given)
    if claim == "step":
        return " and ".join(_envelope(family, entry) for entry in given)
    if claim == "rise_time" and counts_samples(family):
        return _CLAIMS[claim].replace("{} s", "{} samples").format(_spelled(given)) + scope(family, claim)
    if claim == "magnitude":
        return " and ".join(_mask(family, mask) for mask in given) + scope(family, claim)
    words = _CLAIMS[claim].replace("rad/s", "rad/sample") if counts_samples(family) else _CLAIMS[claim]
    if is_by_signal(claim, given):
        return " and ".join(f"{words.format(_spelled(x))} at {name}" for name, x in sorted(given.items()))
    return words.format(_spelled(given)) + scope(family, claim)


def demands(family: Family, only: str | None = None) -> str:
    claims = [only] if only else ["stability", *sorted(family.problem.get("require", {}))]
    return " and ".join(_demand(family, claim) for claim in claims)


def aside(family: Family, said: str | None = None, with_gain: bool = False) -> str:
    """A sentence for the requirements, less one that was said, and for a gain that played no part."""
    claims = [claim for claim in sorted(family.problem.get("require", {})) if claim != said]
    facts = [f"has {_gain(family)}"] if with_gain and "K" in family.matrices else []
    facts += [f"requires {' and '.join(_demand(family, claim) for claim in claims)}"] if claims else []
    return f" The problem also {' and '.join(facts)}, of which nothing is claimed." if facts else ""


def _named(name: str, given: object) -> str:
    if not isinstance(given, dict):
        return f"{name} {'in' if isinstance(given, list) else '='} {_spelled(given)}"
    if set(given) == {"dynamics"}:
        return f"{name} any stable system with a gain of at most {_spelled(given['dynamics'])}"
    others = " and ".join(f"{key} {_spelled(given[key])}" for key in sorted(given) if key != "range")
    return f"{name} in {_spelled(given['range'])}" + (f" with {others}" if others else "")


def _part(given: Mapping[str, Any]) -> str:
    """Much as a netlist has it."""
    factors = given.get("factor", [])
    values = [given[key] for key in ("value",) if key in given] + ([factors] if isinstance(factors, str) else factors)
    places = " ".join([given["kind"], *given.get("nodes", ()), *given.get("of", ())])
    return f"{given['name']} ({places})" + f" = {' times '.join(map(_spelled, values))}" * bool(values)


def recital(family: Family) -> str:
    """The family itself, so that a reader can recognise it. What is too long to show is named by a digest."""
    problem = family.problem
    keys = dict.fromkeys([*MATRICES, "plant", "controller", *sorted(problem)])
    parts = [f"{key} = {_spelled(problem[key])}" for key in keys if key in problem and key not in _NOT_RECITED]
    if "parts" in problem:
        parts.insert(0, "the parts " + ", ".join(map(_part, problem["parts"])))
    for table, note in (("parameters", ""), ("tune", " to be chosen")):
        if named := sorted(problem.get(table, {}).items()):
            parts.append(", ".join(_named(name, given) + note for name, given in named))
    words = "The family has " + "; ".join(
        part if len(part) <= LONGEST_PART else part[:LONGEST_PART].rsplit(" ", 1)[0] + " ..." for part in parts
    )
    if max(map(len, parts)) > LONGEST_PART:
        digest = hashlib.sha256(json.dumps(problem, sort_keys=True, separators=(",", ":")).encode()).hexdigest()
        words += f"; the SHA-256 of its problem is {digest}"
    design = problem.get("design", {})
    limits = " and ".join(f"{key} = {_spelled(design[key])}" for key in _GAIN_LIMITS if key in design)
    return f"{words}." + (f" A design is asked to keep to {limits}." if limits else "")


def interval_count(family: Family) -> int:
    """A block of unmodelled dynamics counts as one, and a tuned name as none."""
    return len(family.box) - len(family.constants) - len(family.dynamics) - len(family.tuned)
