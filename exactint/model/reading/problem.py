"""A problem as people write it, turned into the canonical one that engines and certificates use."""

import os
import re
from collections.abc import Callable, Mapping

from ...arithmetic.data_sheets import data_sheet_value
from ...arithmetic.entries import entry, is_list, is_pair, scalar, tidy
from ...arithmetic.foreign import Conversion, converting, origin, symbol_name
from ...arithmetic.formulas import factorings, words_in
from ...arithmetic.inputs import Entry
from ...arithmetic.scope import beside_names, is_parameter
from ...arithmetic.tables import matrix, table, vector
from ...checker.algebra.expressions import FUNCTIONS
from ...checker.limits import TooDense, UnknownName
from ...checker.problem.family import ASKING_KEYS, DIAGRAM_KEYS, LOOP_KEYS, MATRICES, Family, Problem
from ...checker.problem.measures import FREQUENCY_CLAIMS, MARGINS
from ...checker.problem.requirements import CLAIMS, Requirements
from ...checker.problem.steps.requirements import STEP_CLAIMS
from ...checker.problem.systems.diagrams import RULES
from ...errors import DEFINE_IT, InputError, reading, suggestion
from ..lint.miswiring import miswired, too_dense
from ..lint.warnings import used_names
from ..notation import notation
from .delays import refuse_predictions
from .parts import read_controller, read_part
from .sections import choice, design_options, end_or_infinity, in_seconds, requirements
from .signals import declared, diagram_keys, matrix_of_formulas, refuse_keys_in_tables

KEYS = tuple(
    dict.fromkeys(("name", "time", "feedback", *MATRICES, *LOOP_KEYS, "parameters", "tune", "require", "design"))
)
# The keys and the requirements that format 2 did not have
_NEWEST = {"blocks", "parts", *DIAGRAM_KEYS, *ASKING_KEYS, *FREQUENCY_CLAIMS} - {*MARGINS, "magnitude"}
MAX_PARAMETERS = 10_000
LONGEST_PATH = 200  # characters that are repeated in advice
_PATH = re.compile(r"(?is).*[\w)]\.(?:toml|json|mat|npz|m|cir|net|txt)")
_TABLED = ("range", "nominal", "limits", "dynamics")
_NO_NAMES = {"e": "Euler's number is exp(1)", "nan": "NaN is a missing value", "inf": "entries are finite"}


def canonical(given: object, known: Problem | None = None) -> Problem:
    """Every number becomes a string, every matrix a list of rows, and every key its proper spelling.

    A matrix that is the very one of a `known` canonical problem is not read again.
    """
    refuse_misplaced(given)
    if isinstance(given, Mapping) and "netlist" in given:
        raise InputError("netlist: only a circuit has one; write xi.Circuit(netlist, ...), or load a problem file")
    found = table(given, KEYS, "")
    for key in ("A", "plant", "polynomial"):
        refuse_path(found.get(key))
    refuse_keys_in_tables(found)
    tables = [found[key] for key in ("parameters", "tune") if isinstance(found.get(key), Mapping)]
    with beside_names({tidy(str(name)) for names in tables for name in names} | declared(found)):
        problem = _read(found, known)
    _strays(problem)
    return problem


def refuse_path(given: object) -> None:
    path = os.fsdecode(given) if isinstance(given, os.PathLike) else given
    if isinstance(path, str) and (path is not given or _PATH.fullmatch(path)):
        raise InputError(f"a path is no model yet; read the file with xi.load({path[:LONGEST_PATH]!r})")


def _read(found: Problem, known: Problem | None) -> Problem:
    problem: Problem = {}
    if found.get("name") is not None:
        problem["name"] = str(found["name"])[:1000].replace("\xa0", " ").encode(errors="replace").decode()
    problem["time"] = choice(found.get("time", "continuous"), ("continuous", "discrete"), "time")
    problem["feedback"] = _feedback(found.get("feedback", "u = Kx"))
    for key in MATRICES:
        if known and key in found and found[key] is known.get(key):
            problem[key] = found[key]
        elif key in found:
            problem[key] = vector(found[key], key) if key == "polynomial" else matrix(found[key], key, key == "B")
    if len(problem.get("A", [])) == 1 and len(problem.get("B", [])) > 1 == len(problem["B"][0]):
        problem["B"] = matrix(found["B"], "B")  # with one state, a flat B can only be a row
    problem |= diagram_keys(found)
    if "parts" in found:  # the names in it are as its netlist spells them
        problem |= {key: found[key] for key in ("parts", *ASKING_KEYS) if key in found}
    blocks = problem.get("blocks", {})
    if "plant" in found:
        problem["plant"] = matrix_of_formulas(found["plant"], blocks, "plant") or read_part(found["plant"], "plant")
    if (
        "time" not in found
        and "sample_time" in found
        and _is_in_z(problem.get("plant", problem.get("signals")), blocks)
    ):
        problem["time"] = "discrete"
    if "controller" in found:
        inputs = (
            len(problem["B"][0])
            if "B" in problem
            else len(plant[0])
            if isinstance(plant := problem.get("plant"), list)
            else 1
        )
        given = found["controller"]
        problem["controller"] = matrix_of_formulas(given, blocks, "controller") or read_controller(given, inputs)
    if "discretize" in found:
        problem["discretize"] = choice(found["discretize"], RULES, "discretize")
    for key in ("delay", "sample_time"):
        with reading(key), converting(Conversion()):  # a time is typed, not stored
            problem |= {key: entry(in_seconds(found[key]))} if key in found else {}
    problem |= {
        key: named
        for key in ("parameters", "tune")
        if key in found and (named := _parameters(found[key], key, of_parts="parts" in found))
    }
    with converting(Conversion()):  # requirements and options are typed, not stored
        sections = {"require": requirements, "design": design_options}
        problem |= {key: value for key, read in sections.items() if key in found and (value := read(found[key]))}
    return problem


def _is_in_z(formulas: object, blocks: Mapping[str, str]) -> bool:
    words = list(used_names({"plant": formulas}))
    for word in words:
        words += [inner for inner in words_in(blocks.get(word, "")) if inner not in words]
    return {x for x in words if x in ("s", "z") and not is_parameter(x)} == {"z"}


def build(problem: Problem) -> Family:
    """The family of a canonical problem, with its shapes, names and requirements confirmed."""
    with reading():
        try:
            family = Family(problem)
            refuse_predictions(family)
            Requirements(_closed_somehow(family), proving=True)
        except TooDense as error:
            raise InputError(too_dense(problem) or str(error)) from None
        except UnknownName as error:
            if words := miswired(problem, error):
                raise InputError(words) from None
            names = [*problem.get("parameters", ()), *declared(problem)]
            if error.name.isidentifier() and error.name not in names and (hint := _meant(error.name, names)):
                raise InputError(f"{error}; {DEFINE_IT} ({hint})") from None
            raise
    return family


def _meant(word: str, names: list[str]) -> str:
    """What an unknown name may stand for."""
    with beside_names(names):
        product = next(factorings(word), None)
    if product:
        return f"for a product, write {'*'.join(product)}"
    if re.fullmatch(r"[sz]\d+", word):
        return f"if a superscript was lost, write {word[0]}^{word[1:]}"
    return _NO_NAMES.get(word.lower()) or (suggestion(word, names[:20]) if names else "")


def with_blanks(problem: Problem) -> Problem:
    """In Python, a controller may have names whose ranges come with the question. Till then they get any."""
    known = {
        *problem.get("parameters", ()),
        *problem.get("tune", ()),
        *problem.get("blocks", ()),
        *FUNCTIONS,
        "pi",
        "s",
        "z",
    }
    blanks = sorted(used_names({"controller": problem["controller"]}) - known) if "controller" in problem else []
    return problem | {"tune": problem.get("tune", {}) | {name: ["1", "2"] for name in blanks}} if blanks else problem


def _closed_somehow(family: Family) -> Family:
    """A problem may ask for margins and leave its gain to `design`."""
    problem = family.problem
    if (
        family.inputs
        and {"K", "controller"}.isdisjoint(problem)
        and set(FREQUENCY_CLAIMS) & set(problem.get("require", ()))
    ):
        return Family(problem | {"K": [["0"] * family.outputs] * family.inputs})
    return family


def refuse_misplaced(given: object) -> None:
    """In TOML a key belongs to the last [table] above it, which is easily overlooked."""
    for key, part in given.items() if isinstance(given, Mapping) else ():
        if str(key).lower() in CLAIMS:
            raise InputError(f"{key}: a requirement is outside its table; put it under [require]")
        if str(key).lower() in ("parameters", "tune", "require", "design") and isinstance(part, Mapping):
            for inner in {"A", "B", "C", "K", "feedback", "time", *LOOP_KEYS} & set(part):
                value = part[inner]
                rows = is_list(value) and len(value) > 0 and (len(value) != 2 or is_list(value[0]))
                if rows or str(key).lower() not in ("parameters", "tune"):
                    raise InputError(f"{key}.{inner}: it is inside [{key}]; move it above the first [table]")


def _strays(problem: Problem) -> None:
    """A parameter that is named like a key and used nowhere is most likely that key, in the wrong table.

    A problem with no key of a loop and no new requirement may use those words as it likes, and gets a warning.
    """
    if "parts" in problem:  # its names are those of its netlist
        return
    new = {*LOOP_KEYS, "tune", *FREQUENCY_CLAIMS, *STEP_CLAIMS}
    allowed = set(new) if new.isdisjoint([*problem, *problem.get("require", ())]) else set()
    allowed |= _NEWEST if _NEWEST.isdisjoint([*problem, *problem.get("require", ())]) else set()
    keys, claims = set(KEYS) - allowed, set(CLAIMS) - allowed
    for table_name in ("parameters", "tune"):
        for name in problem.get(table_name, {}):
            stray = name in keys or name.lower() in claims or name in ("gain_limit", "digits")
            if stray and name not in used_names(problem):
                home = "above the first [table]" if name in KEYS else "under [require] or [design]"
                raise InputError(f"{table_name}.{name}: no entry uses it; move it {home}, or remove it")


def _feedback(given: object) -> str:
    match = re.fullmatch(r"u=([-+]?)kc?[xy]", re.sub(r"[\s*]", "", tidy(str(given)).lower()))
    if not match:
        raise InputError(f"feedback: {str(given)[:40]!r} is unknown; write 'u = Kx' or 'u = -Kx'")
    return "u = -Kx" if match[1] == "-" else "u = Kx"


def _parameters(given: object, place: str, of_parts: bool) -> dict[str, Entry | Mapping[str, object]]:
    """In a circuit a name may be that of a part, such as XU1.R1."""
    if not isinstance(given, Mapping) or len(given) > MAX_PARAMETERS:
        raise InputError(f"{place}: give a table of up to {MAX_PARAMETERS} names and their intervals")
    found = {}
    for key, value in given.items():
        with reading(f"{place}.{str(key)[:40]}"):
            name = symbol_name(key) if origin(key) == "sympy" and key.is_Symbol else tidy(str(key))
            name = str(key) if of_parts else name
            if not (of_parts or (re.fullmatch(r"[^\W\d]\w*", name) and name.isidentifier())) or name in FUNCTIONS:
                raise InputError("it is not a usable name; use letters, digits and _, and no function's name")
            if name in found:
                raise InputError("the name is given twice; keep one")
            found[name] = _parameter(name, value, has_nominal=place == "parameters")
    if "pi" in found:
        raise InputError(f"{place}.pi: pi is the constant; choose another name")
    return found


def _with_unit(name: str, given: object, plainly: Callable[[object], Entry]) -> tuple[Entry, str | None]:
    """A parameter's value, and the nominal one of a lopsided tolerance. Its unit is kept for printing."""
    if (value := data_sheet_value(given)) is None:
        return plainly(given), None
    if plainly is not entry and not isinstance(value.entry, str):
        raise InputError("one number is needed here, and this is an interval; give one")
    notation().units[name] = value.unit or notation().units.get(name, "")
    return value.entry, value.nominal


def _parameter(name: str, given: object, has_nominal: bool) -> Entry | Mapping[str, object]:
    if not isinstance(given, Mapping) or "ball" in given:
        value, nominal = _with_unit(name, given, entry)
        if nominal is None or not has_nominal:
            return value
        notation().lopsided.add(name)
        return {"range": value, "nominal": nominal}
    if {str(key).lower() for key in given} & set(_TABLED):
        found = table(given, _TABLED, "its table")
        if "limits" in found and not is_pair(found["limits"]):
            raise InputError("give limits as [lower, upper]")
        return {
            key: [_with_unit(name, end, end_or_infinity)[0] for end in x]
            if key == "limits"
            else _with_unit(name, x, entry if key == "range" else scalar)[0]
            for key, x in found.items()
        }
    rows = matrix(given, "its table")
    if len(rows) > 1 or len(rows[0]) > 1:
        raise InputError("it holds several intervals; give each its own name")
    return rows[0][0]
