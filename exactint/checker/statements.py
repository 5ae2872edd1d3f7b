"""From a certificate to the statement that it proves."""

from typing import Any

from .expansion import Expansion
from .expressions import constant
from .family import Family, at
from .limits import Clock, Invalid, need
from .members import Member
from .numbers import index, precise, rational
from .proofs import Proofs
from .ranks import changes_sign, check_full_rank, common_factor, loses_rank
from .refutations import Conditions, check_zero_between, fixed_modes
from .requirements import GainLimits, Requirements

FORMAT = 1
Evidence = dict[str, Any]


def check_certificate(certificate: dict[str, Any], clock: Clock) -> str:
    """Return the proved statement in words. Raise Invalid at the first step that fails."""
    try:
        need(certificate["format"] == FORMAT, "the format is unknown")
        with at("the problem"):
            family = Family(certificate["problem"])
        return _conclude(family, certificate["statement"], certificate["evidence"], clock)
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError) as error:
        raise Invalid(f"a part is missing or malformed ({type(error).__name__}: {str(error)[:80]})") from None


def _conclude(family: Family, statement: dict[str, Any], evidence: Evidence, clock: Clock) -> str:
    kind = statement["kind"]
    whole = _describe(family, with_gain=kind in ("verify", "design", "margin", "bounds"))
    Requirements(family, proving=True)  # malformed requirements are refused even where no rule reads them
    if kind == "bounds":
        return f"In {whole}, " + _bounds(family, statement["coefficients"], evidence, clock)
    if kind == "margin":
        return f"For {whole}: " + _margin(family, statement, evidence, clock)
    proved = {"proved": True, "refuted": False}[statement["verdict"]]
    if kind in ("controllable", "observable", "regular"):
        proofs = Proofs(family, evidence["denominators"], clock)
        if proved:
            check_full_rank(family, kind, evidence["cover"], clock)
        elif "between" in evidence:
            first, second = (Member(family, point) for point in evidence["between"])
            if not changes_sign(first, second, kind):
                check_zero_between(proofs.raw, common_factor(proofs.raw, kind), evidence["between"])
        else:
            need(loses_rank(Member(family, evidence["member"]), kind, clock), "the member has full rank")
        quality = "has a regular A" if kind == "regular" else f"is {kind}"
        return f"{'Every' if proved else 'Not every'} member of {whole} {quality}."
    need(kind in ("verify", "design"), "the kind of statement is unknown")
    if proved:
        Proofs(family, evidence["denominators"], clock).requirements(evidence["claims"])
        limits = _admissible(family) if kind == "design" else ""
        return f"Every member of {whole} has {_demands(family)}.{limits}"
    if kind == "design":
        return f"{_no_gain(family, evidence)} gives every member of {whole} {_demands(family)}."
    return f"Not every member of {whole} has {_demands(family, _failure(family, evidence, clock))}."


def _bounds(family: Family, stated: list[dict[str, Any]], evidence: Evidence, clock: Clock) -> str:
    ranges = [(rational(entry["lo"]), rational(entry["hi"])) for entry in stated]
    Proofs(family, evidence["denominators"], clock).ranges(ranges, evidence["ranges"])
    words = []
    for k, (entry, span, points) in enumerate(zip(stated, ranges, evidence["members"], strict=True)):
        need(entry["power"] == family.order - k, "the coefficients are out of order")
        inner = span if entry["exact"] else [rational(x) for x in entry["inner"] or []]
        if inner:
            least, most = (Member(family, point).coefficients[k] for point in points)
            with precise():
                need(least <= inner[0] <= inner[1] <= most, f"power {entry['power']} has an end not attained")
        relation = "ranges exactly over" if entry["exact"] else "lies in"
        words.append(f"the coefficient of power {family.order - k} {relation} [{entry['lo']}, {entry['hi']}]")
    return "; ".join(words) + "."


def _margin(family: Family, statement: dict[str, Any], evidence: Evidence, clock: Clock) -> str:
    words = []
    if statement["lo"] is not None:
        with at("the lower factor"):
            below = evidence["lo"]
            Proofs(family.scaled(rational(statement["lo"])), below["denominators"], clock).requirements(below["claims"])
        words.append(f"with every interval scaled by {statement['lo']}, every member has {_demands(family)}")
    if statement["hi"] is not None:
        with at("the upper factor"):
            grown, above = family.scaled(rational(statement["hi"])), evidence["hi"]
            if "divisor" in above:
                raw, divisors = (Expansion(grown, grown.box, clock, centred=False), list(grown.divisors.values()))
                divisor = divisors[index(above["divisor"], len(divisors))][0]
                check_zero_between(raw, raw.ratio(divisor).top, above["between"])
                fault = "is defined"
            else:
                fault = "has " + _demands(family, _failure(grown, above, clock))
        words.append(f"with every interval scaled by {statement['hi']}, not every member {fault}")
    need(words, "the margin states nothing")
    return "; ".join(words) + "."


def _failure(family: Family, evidence: Evidence, clock: Clock) -> str:
    """The claim that the evidence shows to fail."""
    if "dual" in evidence:
        Conditions(family, designing=False).check_contradiction(evidence["dual"])
        return "box"
    if "between" in evidence:
        need(family.is_polynomial, "only a polynomial can lose its degree")
        raw = Expansion(family, family.box, clock, centred=False)
        check_zero_between(raw, raw.coefficient(0).top, evidence["between"])
        return "stability"
    wanted, member = Requirements(family, proving=False), Member(family, evidence["member"])
    for claim in wanted.claims:
        if member.fails(claim, wanted):
            return claim
    raise Invalid("the member meets every requirement")


def _no_gain(family: Family, evidence: Evidence) -> str:
    limits = GainLimits(family)
    if "dual" in evidence:
        Conditions(family, designing=True).check_contradiction(evidence["dual"])
    else:
        rows = [[rational(x) for x in row] for row in evidence["subspace"]]
        modes = fixed_modes(Member(family, evidence["member"]), evidence["not"], rows)
        regions = Requirements(family, proving=False).regions.values()
        need(any(region.contains(modes) is False for region in regions), "the fixed modes are acceptable")
    pattern = " of the given pattern" * (len(limits.free) < family.inputs * family.outputs)
    return f"No gain{pattern}" + (f" with entries up to {limits.size} in size" if limits.size is not None else "")


def _admissible(family: Family) -> str:
    limits = GainLimits(family)
    for i, row in enumerate(family.problem["K"]):
        for j, entry in enumerate(row):
            size = max(abs(x) for end in (entry if isinstance(entry, list) else [entry]) for x in constant(end))
            need(size == 0 or (i, j) in limits.free, "the gain breaks its pattern")
            need(limits.size is None or size <= limits.size, "the gain is above its limit")
    return "" if limits.size is None else f" No entry of K is above {limits.size} in size."


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_text(item)}" for key, item in sorted(value.items())) + "}"
    return "[" + ", ".join(map(_text, value)) + "]" if isinstance(value, list) else " ".join(str(value).split())


def _describe(family: Family, with_gain: bool) -> str:
    count = len(family.box) - len(family.constants)
    facts = [f"order {family.order}", f"{count} interval{'s' * (count != 1)}"]
    facts.append("discrete time" if family.discrete else "continuous time")
    if with_gain and "K" in family.matrices:
        law = f"u = {'-' * (family.sign < 0)}K{'C' * ('C' in family.matrices)}x"
        facts.append(f"{law} with K = {_text(family.problem['K'])}")
    return f"the family ({', '.join(facts)})"


def _demands(family: Family, only: str | None = None) -> str:
    given = family.problem.get("require", {})
    words = {
        "stability": "stable poles",
        "coefficients": "characteristic coefficients in {}",
        "box": "one common invariant box {}",
        "decay": "a decay rate above {}",
        "damping": "a damping ratio above {}",
        "radius": "poles of size below {}",
        "discs": "poles in the discs {} or their mirror images",
    }
    claims = [only] if only else ["stability", *sorted(given)]
    return " and ".join(words[claim].format(_text(given.get(claim))) for claim in claims)
