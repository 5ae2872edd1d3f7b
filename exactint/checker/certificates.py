"""From a certificate to the statement that it proves, and back."""

from typing import Any

from .limits import Clock, Invalid, at, need
from .meaning.family import Family, Problem
from .meaning.requirements import Requirements, check_design_options
from .meaning.wording import recital
from .records import Keyed, read, write
from .rules.statements import STATEMENTS, Statement

FORMAT = 1
Certificate = dict[str, Any]  # JSON, which may come from anywhere


def certify(problem: Problem, statement: Statement, evidence: Keyed) -> Certificate:
    return {"format": FORMAT, "problem": problem, "statement": write(statement), "evidence": write(evidence)}


def check_certificate(certificate: Certificate, clock: Clock) -> str:
    """Return the proved statement in words. Raise Invalid at the first step that fails."""
    try:
        need(set(certificate) == {"format", "problem", "statement", "evidence"}, "a key is missing or unknown")
        need(type(certificate["format"]) is int and certificate["format"] == FORMAT, "the format is unknown")
        with at("the problem"):
            family = Family(certificate["problem"])
            Requirements(family, proving=True)  # what is malformed is refused even where no rule reads it
            check_design_options(family)
        with at("the statement"):
            need(certificate["statement"]["kind"] in STATEMENTS, "its kind is unknown")
            statement: Statement = read(STATEMENTS[certificate["statement"]["kind"]], certificate["statement"])
        return f"{statement.check(family, certificate['evidence'], clock)} {recital(family)}"
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError) as error:
        raise Invalid(f"a part is missing or malformed ({type(error).__name__}: {str(error)[:80]})") from None
