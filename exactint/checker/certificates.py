"""From a certificate to the statement that it proves, and back."""

import json
from typing import Any

from .limits import Clock, Invalid, at, need
from .older.format_2 import newer_parts
from .older.lifting import lift
from .preamble import Tables, preamble, read_family
from .problem.family import Family
from .problem.wording import recital
from .records import Keyed, read, write
from .rules.design.tunings import MapStatement
from .rules.statements import STATEMENTS, DesignStatement, Statement, WorstStatement

FORMAT = 3
FORMATS = (1, 2, 3)
Certificate = dict[str, Any]  # JSON, which may come from anywhere
_KEYS = {"format", "problem", "variables", "constants", "statement", "evidence"}


def _tables(statement: Statement) -> Tables:
    return statement.tables() if isinstance(statement, WorstStatement) else ()


def certify(family: Family, statement: Statement, evidence: Keyed) -> Certificate:
    problem = json.loads(json.dumps(family.problem))  # a copy
    return {
        "format": FORMAT,
        "problem": problem,
        **preamble(family, _tables(statement)),
        "statement": write(statement),
        "evidence": write(evidence),
    }


def check_certificate(certificate: Certificate, clock: Clock) -> str:
    """Return the proved statement in words. Raise Invalid at the first step that fails."""
    try:
        need(type(certificate["format"]) is int and certificate["format"] in FORMATS, "the format is unknown")
        if certificate["format"] == 1:
            certificate = lift(certificate, clock)
        need(set(certificate) == _KEYS, "a key is missing or unknown")
        with at("the statement"):
            need(certificate["statement"]["kind"] in STATEMENTS, "its kind is unknown")
            statement: Statement = read(STATEMENTS[certificate["statement"]["kind"]], certificate["statement"])
        with at("the problem"):
            family = read_family(
                certificate["problem"], certificate["variables"], certificate["constants"], _tables(statement)
            )
        if certificate["format"] == 2 and (newer := newer_parts(certificate, family)):
            raise Invalid(f"it needs format 3, for {', '.join(sorted(newer))[:200]}")
        need(
            not family.tuned or isinstance(statement, DesignStatement | MapStatement),
            "only a design or a map has tuned names",
        )
        return f"{statement.check(family, certificate['evidence'], clock)} {recital(family)}"
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError) as error:
        raise Invalid(f"a part is missing or malformed ({type(error).__name__}: {str(error)[:80]})") from None
