"""A problem in words, for the statement that a certificate proves."""

import hashlib
import json

from .family import MATRICES, Family
from .requirements import GainLimits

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
}


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def _spelled(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_spelled(item)}" for key, item in sorted(value.items())) + "}"
    return "[" + ", ".join(map(_spelled, value)) + "]" if isinstance(value, list) else " ".join(str(value).split())


def feedback_law(family: Family) -> str:
    sign = "-" if family.sign < 0 else ""
    return f"u = {sign}KCx" if "C" in family.matrices else f"u = {sign}Kx"


def describe(family: Family, with_gain: bool = True) -> str:
    facts = [f"order {family.order}", counted(interval_count(family), "interval")]
    facts.append("discrete time" if family.discrete else "continuous time")
    if with_gain and "K" in family.matrices:
        facts.append(f"{feedback_law(family)} with K = {_spelled(family.problem['K'])}")
    return f"the family ({', '.join(facts)})"


def describe_gain(family: Family, limits: GainLimits) -> str:
    words = f"output feedback {feedback_law(family)}" if "C" in family.matrices else "gain"
    if len(limits.free) < family.inputs * family.outputs:
        words += " of the given pattern"
    if limits.size is not None:
        words += f" with entries up to {limits.size} in size"
    return words


def demands(family: Family, only: str | None = None) -> str:
    given = family.problem.get("require", {})
    claims = [only] if only else ["stability", *sorted(given)]
    return " and ".join(_CLAIMS[claim].format(_spelled(given.get(claim))) for claim in claims)


def recital(family: Family) -> str:
    """The family itself, so that a reader can recognise it. What is too long to show is named by a digest."""
    problem = family.problem
    parts = [f"{key} = {_spelled(problem[key])}" for key in MATRICES if key in problem and key != "K"]
    named = sorted(problem.get("parameters", {}).items())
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
    return len(family.box) - len(family.constants)
