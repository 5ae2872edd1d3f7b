"""The JSON Schemas of certificates. Run this file to write them again, after a record has changed.

Statements and evidence are derived from the annotations of the checker's records. The problem is spelled out here.
"""

import json
import re
from dataclasses import MISSING, fields
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Literal, Union, get_args, get_origin, get_type_hints

from flint import fmpq
from jsonschema import Draft202012Validator

from exactint import checker
from exactint.checker.problem.family import ASKING_KEYS
from exactint.checker.problem.measures import FREQUENCY_CLAIMS, MARGINS
from exactint.checker.problem.requirements import MAXIMIZED, METHODS
from exactint.checker.problem.systems.circuits import SHAPES
from exactint.checker.problem.systems.diagrams import RULES
from exactint.checker.problem.systems.loops import RESPONSES
from exactint.checker.records import Keyed
from exactint.checker.rules import claims, failures, statements
from exactint.checker.rules.design import tunings
from exactint.checker.rules.frequency import log_forms
from exactint.checker.rules.frequency.margins import Violation
from exactint.checker.rules.poles.passive import Passive
from exactint.checker.rules.poles.static import Static
from exactint.checker.rules.ranks import hautus
from exactint.checker.rules.ranks import minors as ranks
from exactint.checker.rules.signs import sign_trees as signs
from exactint.checker.rules.steps import fourier

NUMBER = r"^[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?(/[0-9]+)?$"
LONGEST_RECORD = 10  # a list with more items is a sequence of like ones
CLAIMS_OF_FORMAT_2 = ("coefficients", "box", "decay", "damping", "radius", "discs", *MARGINS, "magnitude")
CLAIMS_OF_FORMAT_2 += ("overshoot", "settling_time", "steady_state_error", "stability")
EVIDENCE = [
    (statements.VerifyStatement, "proved", claims.Proof),
    (statements.VerifyStatement, "refuted", failures.Failure),
    (statements.DesignStatement, "proved", claims.Proof),
    (statements.DesignStatement, "refuted", statements.NoGain | tunings.NoChoice),
    (statements.RankStatement, "proved", ranks.FullRank | hautus.NoLostMode),
    (statements.RankStatement, "refuted", ranks.RankLoss),
    (statements.MarginStatement, None, statements.MarginEvidence),
    (statements.BoundsStatement, None, statements.BoundsEvidence),
    (statements.WorstStatement, None, statements.WorstEvidence),
    (tunings.MapStatement, None, tunings.MapEvidence),
]


def ref(name):
    return {"$ref": f"#/$defs/{name}"}


def either(*schemas):
    return {"anyOf": list(schemas)}


def many(item, least=0):
    return {"type": "array", "items": item} | ({"minItems": least} if least else {})


def items(*schemas):
    return {"type": "array", "prefixItems": list(schemas), "minItems": len(schemas), "items": False}


def table(required, optional=None):
    properties = required | (optional or {})
    return {"type": "object", "properties": properties, "required": list(required), "additionalProperties": False}


def named(value):
    return {"type": "object", "additionalProperties": value}


def rule(name, place, schemas):
    """The name is tested first, so that a validator does not walk the evidence of another rule."""
    head = {"type": "array", "prefixItems": [*[True] * place, {"const": name}]}
    return {"if": head, "then": items(*schemas[:place], {"const": name}, *schemas[place:]), "else": False}


def problem_definitions():
    constant, expression, interval, entry, matrix = map(ref, ("constant", "expression", "interval", "entry", "matrix"))
    fraction = table({"num": many(entry, 1), "den": many(entry, 1)})
    transfer = either(expression, fraction)
    mask = table(
        {"of": {"enum": list(RESPONSES)}}, {"below": constant, "above": constant, "band": interval, "weight": transfer}
    )
    scalars = "decay damping radius gain_margin phase_margin delay_margin disk_margin overshoot steady_state_error"
    require = dict.fromkeys(scalars.split(), constant) | {
        "coefficients": many(either(constant, interval), 1),
        "box": table({"rate": constant}, {"d": many(constant, 1)}),
        "discs": many(table({"center": interval, "radius": constant}), 1),
        "magnitude": many(mask, 1),
        "settling_time": either(constant, table({"time": constant}, {"percent": constant})),
    }
    design = (
        dict.fromkeys(("gain_limit", "gain_tolerance", "digits"), constant)
        | dict.fromkeys(("q", "polynomial", "weights"), many(constant))
        | dict.fromkeys(("pattern", "poles"), many(many(constant)))
        | dict.fromkeys(("tolerances", "nonlinear"), {"type": "boolean"})  # noqa: RUF024
        | {"method": {"enum": list(METHODS)}, "maximize": {"enum": ["decay", "damping", *MARGINS]}}
    )
    ranged = table({"range": interval}, {"nominal": constant, "limits": interval})
    space = table(dict.fromkeys("ABC", matrix), {"D": matrix})
    problem = dict.fromkeys("ABCDK", matrix) | {
        "name": {"type": "string"},
        "time": {"enum": ["continuous", "discrete"]},
        "feedback": {"type": "string", "pattern": "^ *u *= *(- *)?K *x *$"},
        "parameters": named(either(entry, ranged, table({"dynamics": constant}))),
        "tune": named(interval),
        "polynomial": many(entry, 1),
        "plant": transfer,
        "controller": either(expression, fraction, space, table({"D": matrix})),
        "delay": entry,
        "sample_time": expression,
        "discretize": {"enum": list(RULES)},
        "require": table({}, require),
        "design": table({}, design),
    }
    return {
        "number": {"type": ["string", "integer"], "pattern": NUMBER},
        "expression": {"type": ["string", "integer"]},
        "constant": either(expression, table({"ball": items(ref("number"), ref("number"))})),
        "interval": items(constant, constant),
        "entry": either(expression, interval),
        "matrix": many(many(entry, 1), 1),
        "problem": table({}, problem) | either(*({"required": [key]} for key in ("A", "plant", "polynomial"))),
    }


def with_signals(definitions):
    """What format 3 adds to a problem: diagrams, circuits, and every measure as a requirement."""
    name, expression, constant = {"type": "string"}, ref("expression"), ref("constant")
    names, problem = either(name, many(name, 1)), definitions["problem"]
    keys, formulas = problem["properties"], many(many(either(expression, keys_of_fraction(problem)), 1), 1)
    part = table(
        {"name": name, "kind": {"enum": list(SHAPES)}},
        {"nodes": many(name), "of": many(name), "value": expression, "factor": names},
    )
    keys |= dict.fromkeys(("blocks", "signals", "sampled"), named(expression)) | dict.fromkeys(ASKING_KEYS, names)
    keys |= {"inputs": many(name), "parts": many(part, 1)}
    keys |= {key: either(*keys[key]["anyOf"], formulas) for key in ("plant", "controller")}
    keys["design"]["properties"]["maximize"] = {"enum": list(MAXIMIZED)}
    require = keys["require"]["properties"]
    for key in FREQUENCY_CLAIMS[:-1]:
        by_signal = key.endswith("crossover") or ("margin" in key and not key.startswith("joint"))
        require[key] = either(constant, named(constant)) if by_signal else constant
    envelope = table(
        {}, {"input": names, "output": names, "above": constant, "below": constant, "during": ref("interval")}
    )
    require |= {"rise_time": constant, "peak_step": constant, "step": many(envelope, 1)}
    mask = require["magnitude"]["items"]
    require["magnitude"] = many(table({}, mask["properties"] | {"input": names, "output": names}), 1)
    problem["anyOf"] += [{"required": [key]} for key in ("signals", "sampled", "parts")]
    return definitions


def keys_of_fraction(problem):
    return problem["properties"]["plant"]["anyOf"][1]


class Format3:
    version = 3

    def __init__(self):
        self.definitions, self.records = with_signals(problem_definitions()), {}

    def of(self, kind):
        origin, parts = get_origin(kind), get_args(kind)
        if kind is fmpq:
            return ref("number")
        if plain := {int: "integer", bool: "boolean", str: "string", NoneType: "null"}.get(kind):
            return {"type": plain}
        if origin is Literal:
            return {"enum": list(parts)}
        if origin is tuple:
            return items(*map(self.of, parts))
        if origin in (Union, UnionType):
            return self.union(parts)
        if origin:
            return many(self.of(parts[0]))
        if kind.__name__ not in self.records:
            self.records[kind.__name__] = kind
            self.definitions[kind.__name__] = self.record(kind)
        assert self.records[kind.__name__] is kind, "two records have one name"
        return ref(kind.__name__)

    def union(self, parts):
        return either(*map(self.of, parts))

    def fields(self, kind):
        hints = get_type_hints(kind)
        return {part.name.rstrip("_"): self.of(hints[part.name]) for part in fields(kind)}

    def record(self, kind):
        found = self.fields(kind)
        if issubclass(kind, Keyed):
            optional = {part.name for part in fields(kind) if part.default is not MISSING}
            return table({key: schema for key, schema in found.items() if key not in optional}, found)
        return rule(kind.rule, kind.rule_at, list(found.values())) if kind.rule else items(*found.values())

    def preamble(self):
        return {"variables": many({"type": "string"}), "constants": named(items(ref("number"), ref("number")))}

    def case(self, statement, verdict, evidence):
        marks = {"kind": self.fields(statement)["kind"]} | ({"verdict": {"const": verdict}} if verdict else {})
        return {
            "if": {"properties": {"statement": {"properties": marks}}},
            "then": {"properties": {"evidence": self.of(evidence)}},
        }

    def schema(self):
        version = {"format": {"const": self.version}}
        parts = {"problem": ref("problem"), "statement": self.of(statements.Statement), "evidence": True}
        cases = [self.case(*case) for case in EVIDENCE]
        self.definitions["certificate"] = table(version | parts | self.preamble()) | {"allOf": cases}
        return {
            "$schema": "https://json-schema.org/draft/2020-12/schema",
            "title": f"An exactint certificate of format {self.version}, or a bundle of them",
            "if": {"required": ["certificates"]},
            "then": table(version | {"certificates": many(ref("certificate"), 1)}),
            "else": ref("certificate"),
            "$defs": self.definitions,
        }


class Format2(Format3):
    """It lacks `forms`, `fourier`, `static`, `passive` and `staircase`, diagrams, circuits and later measures."""

    version = 2

    def __init__(self):
        self.definitions, self.records = problem_definitions(), {}

    def fields(self, kind):
        hints = get_type_hints(kind)
        later = {claims.Claims: set(hints) - set(CLAIMS_OF_FORMAT_2), Violation: {"until", "vector"}}.get(kind, ())
        return {part.name.rstrip("_"): self.of(hints[part.name]) for part in fields(kind) if part.name not in later}

    def union(self, parts):
        later = (log_forms.LogForms, fourier.Fourier, Static, Passive, ranks.Staircase)
        kept = [part for part in parts if part not in later]
        return super().union(kept) if len(kept) > 1 else self.of(kept[0])


class Format1(Format2):
    """The differences of docs/specification/format-1.md."""

    version = 1

    def __init__(self):
        super().__init__()
        for key in ("plant", "controller", "D", "delay", "sample_time", "discretize", "tune"):
            del self.definitions["problem"]["properties"][key]
        self.definitions["Trees"] = many(many(self.of(signs.SignStep), 1))
        self.definitions["Hurwitz"] = rule("hurwitz", 0, [many(ref("number")), many(ref("Trees"), 2)])

    def union(self, parts):
        found = super().union(parts)
        return either(*found["anyOf"], ref("Hurwitz")) if claims.Blocks in parts else found

    def fields(self, kind):
        found = super().fields(kind)
        found.pop("factor", None)
        if found.pop("domain", None):
            found["denominators"] = many(ref("Trees"))
        return found | {"proof": ref("Trees")} if kind is ranks.Minor else found

    def preamble(self):
        return {}


def path_of(version):
    return Path(checker.__file__).with_name(f"format-{version}.schema.json")


def derived(version):
    """The text of a schema, with one line for each definition."""
    schema = {1: Format1, 2: Format2, 3: Format3}[version]().schema()
    lines = [f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in sorted(schema.pop("$defs").items())]
    head = "".join(f" {json.dumps(key)}: {json.dumps(value)},\n" for key, value in schema.items())
    return "{\n" + head + ' "$defs": {\n' + ",\n".join(lines) + "\n }\n}\n"


@cache
def validator(version):
    return Draft202012Validator(json.loads(path_of(version).read_text(encoding="utf-8")))


def outline(data):
    """The same shapes in far less JSON: each number is "0", and a long list has no item twice."""
    if isinstance(data, dict):
        return {key: outline(value) for key, value in data.items()}
    if isinstance(data, list):
        found = list(map(outline, data))
        distinct = list({repr(item): item for item in found}.values()) if len(found) > LONGEST_RECORD else found
        return distinct if len(distinct) == len(found) else [*distinct, *found[:LONGEST_RECORD]]
    return "0" if isinstance(data, str) and re.match(NUMBER, data) else data


@cache
def _validate(text):
    certificate = json.loads(text)
    validator(certificate["format"]).validate(certificate)


def validate_outline(certificate):
    """As the validator would, at a cost that every test can bear."""
    _validate(json.dumps(outline(certificate)))


if __name__ == "__main__":
    for version in (1, 2, 3):
        path_of(version).write_text(derived(version), encoding="utf-8")
