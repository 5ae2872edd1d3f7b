"""Every public name says what it is and what it takes, and every question has an example that runs."""

import doctest
import inspect
import re
from dataclasses import fields, is_dataclass
from functools import cached_property

import pytest

import exactint as xi
from exactint.checker.problem.requirements import CLAIMS

THINGS = {name: getattr(xi, name) for name in xi.__all__}
QUESTIONS = [name for name, thing in THINGS.items() if inspect.isfunction(thing)]
THINGS |= {f"plot.{name}": getattr(xi.plot, name) for name in xi.plot.__all__}
for name, owner in list(THINGS.items()):
    for ancestor in getattr(owner, "__mro__", ()):
        if ancestor.__module__.startswith("exactint"):
            for key, member in vars(ancestor).items():
                if not key.startswith("_") and (
                    inspect.isfunction(member) or isinstance(member, property | cached_property)
                ):
                    THINGS.setdefault(f"{name}.{key}", member)


def listed(docstring):
    """The names that head the entries of a NumPy-style section."""
    heads = re.findall(r"^\**(\w+(?:, \w+)*)(?: : .*)?$", docstring, re.M)
    return {name for head in heads for name in head.split(", ")}


def arguments(thing):
    if is_dataclass(thing) and thing.__dataclass_params__.init:
        inherited = [part.name for base in thing.__mro__[1:] if is_dataclass(base) for part in fields(base)]
        return {part.name for part in fields(thing) if not part.name.startswith("_")} - set(inherited)
    if inspect.isfunction(thing) or inspect.isfunction(vars(thing).get("__init__") if inspect.isclass(thing) else None):
        names = set() if thing is xi.Verdict else set(inspect.signature(thing).parameters) - {"self"}
        return names - set(CLAIMS) if thing in (xi.margin, xi.design, xi.tuning_map) else names  # "as for verify"
    return set()


def test_every_public_name_documents_its_arguments():
    assert [name for name, thing in THINGS.items() if not thing.__doc__] == []
    missing = {name: arguments(thing) - listed(inspect.cleandoc(thing.__doc__)) for name, thing in THINGS.items()}
    assert {name: names for name, names in missing.items() if names} == {}


@pytest.mark.parametrize("name", [*QUESTIONS, "Diagram"])
def test_the_example_of_a_question(name):
    example = doctest.DocTestParser().get_doctest(THINGS[name].__doc__, {"xi": xi}, name, None, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed
