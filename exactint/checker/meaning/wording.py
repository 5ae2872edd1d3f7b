"""A problem in words, for the statement that a certificate proves."""

from .family import Family
from .requirements import GainLimits

_CLAIMS = {
    "stability": "stable poles",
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
    facts = [f"order {family.order}", counted(len(family.box) - len(family.constants), "interval")]
    facts.append("discrete time" if family.discrete else "continuous time")
    if with_gain and "K" in family.matrices:
        facts.append(f"{feedback_law(family)} with K = {_spelled(family.problem['K'])}")
    return f"the family ({', '.join(facts)})"


def describe_gain(family: Family, limits: GainLimits) -> str:
    words = "gain"
    if len(limits.free) < family.inputs * family.outputs:
        words += " of the given pattern"
    if limits.size is not None:
        words += f" with entries up to {limits.size} in size"
    return words


def demands(family: Family, only: str | None = None) -> str:
    given = family.problem.get("require", {})
    claims = [only] if only else ["stability", *sorted(given)]
    return " and ".join(_CLAIMS[claim].format(_spelled(given.get(claim))) for claim in claims)
