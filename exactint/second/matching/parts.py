"""matching.md: the parts of a certificate or a bundle."""

import json
from collections.abc import Collection
from dataclasses import dataclass

from ..shapes import Json

Problem = dict[str, Json]


@dataclass(frozen=True)
class Part:
    """Of a valid certificate, so both have their shapes."""

    problem: Problem
    statement: dict[str, Json]

    @property
    def kind(self) -> str:
        return str(self.statement["kind"])

    @property
    def is_proved(self) -> bool:
        return self.statement.get("verdict") == "proved"


def without(problem: Problem, keys: Collection[str]) -> Problem:
    return {key: value for key, value in problem.items() if key not in keys}


def is_same_json(first: Json, second: Json) -> bool:
    """Python's own equality takes true for 1."""
    return json.dumps(first, sort_keys=True) == json.dumps(second, sort_keys=True)
