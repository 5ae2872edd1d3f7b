"""format.md, "The envelope"."""

import hashlib
import json

from .arithmetic.algebra import refuse_flint
from .arithmetic.reals import PRECISIONS, Precision, precision
from .format1 import lifted
from .outcomes import Invalid, require
from .problem.constants import Constants
from .problem.family import read_family
from .problem.requirements import read_both
from .shapes import Json, fields, integer, items, table
from .statements import check_statement


def _format(value: Json) -> int:
    found = integer(table(value).get("format"))
    require(found in (1, 2, 3), "the format is not known")
    return found


def _replay(certificate: Json) -> str:
    first_format = _format(certificate) == 1
    keys = ("format", "problem", "statement", "evidence", *(() if first_format else ("variables", "constants")))
    _, problem, statement, evidence, *stated = fields(certificate, *keys)
    constants = Constants(None if first_format else table(stated[1]))
    family = read_family(problem, constants, _format(certificate))
    readings = read_both(family, problem.get("require", {}), family.weights, constants)
    if first_format:
        later = not family.plain or "tune" in problem or family.formulas or family.arguments
        require(not later, "format 1 cannot hold this problem")
        evidence = lifted(statement, evidence, family, readings.strict)
    else:
        require(stated[0] == [variable.label for variable in family.variables], "the variables are not the problem's")
    said = check_statement(statement, evidence, problem, family, readings, constants)
    constants.require_all_used()
    if family.loop and not all(h.is_number for h in family.loop.delays.values()):
        said += " A delay that is negative counts as 0."
    digest = hashlib.sha256(json.dumps(problem, sort_keys=True, separators=(",", ":")).encode()).hexdigest()
    return f"{said} The problem has the SHA-256 {digest}."


def _with_enough_bits(certificate: Json) -> str:
    """Replay it again with more bits for as long as it fails after a comparison that could not tell."""
    failures = []
    for bits in PRECISIONS:
        state = Precision(bits)
        token = precision.set(state)
        try:
            return _replay(certificate)
        except Invalid as failure:
            failures.append(str(failure))
            if not state.doubted:
                break
        finally:
            precision.reset(token)
    raise Invalid(failures[-1])


def replay(document: Json) -> str:
    refuse_flint()
    if "certificates" not in table(document):
        return _with_enough_bits(document)
    _format(document)
    _, certificates = fields(document, "format", "certificates")
    require(items(certificates), "a bundle is empty")
    return "\n".join(map(_with_enough_bits, certificates))
