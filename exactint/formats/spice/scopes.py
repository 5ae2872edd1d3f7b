"""The names that an expression can see, and its evaluation."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from flint import fmpq

from ...checker.algebra.numbers import text as exact_text
from ...errors import InputError, reading, suggestion
from .definitions import Definition, Statements, Stepped
from .dialects import (
    need_one_temperature,
    need_option,
    refuse_caught_names,
    refuse_hidden_draw,
    refuse_own_names,
    surprising_mil,
    surprising_scale,
)
from .functions import REDRAWN, Functions
from .parameters import identifier
from .syntax import Apply, Name, Probe, Tree, functions_in, tree_of
from .values import NIL, PI, UNIT, WAY_OUT, Value, named

MAX_STEPS = 100_000  # of all evaluations: 500 parts with the longest wc() take a fifth of it
ROOM_TEMPERATURE = Value(fmpq(27))
LAPLACE = {"s": named("s")}


@dataclass
class Evaluation:
    """What all the scopes of a netlist share."""

    functions: Functions
    from_ltspice: bool
    steps: int = 0
    trees: dict[str, Tree] = field(default_factory=dict)

    def tree(self, text: str) -> Tree:
        if text not in self.trees:
            self.trees[text] = tree_of(text)
            if surprise := surprising_mil(text):
                self.note(surprise)
        return self.trees[text]

    def note(self, sentence: str) -> None:
        self.functions.notes[sentence] = None


@dataclass
class Scope:
    """That of the netlist, or of one instance of a subcircuit, which also sees the names of its caller."""

    shared: Evaluation
    statements: Statements
    path: str = ""  # as "XU1."
    caller: "Scope | None" = None
    passed: Mapping[str, Definition] = field(default_factory=dict)  # by the instance, in the caller's names
    values: dict[str, Value] = field(default_factory=dict)
    first_users: dict[str, str] = field(default_factory=dict)  # of each of those values
    waiting: set[str] = field(default_factory=set)
    drawn: set[str] = field(default_factory=set)

    def value(self, text: str, owner: str, bound: Mapping[str, Value] | None = None) -> Value:
        """`owner` is the part or the .param whose value it is, and `bound` has names of its own, such as s."""
        try:
            return self._evaluate(self.shared.tree(text), owner, bound or {})
        except RecursionError:
            if self.waiting:
                raise
            raise InputError("its expression nests too deeply, or a function calls itself; flatten it") from None

    def _evaluate(self, tree: Tree, owner: str, bound: Mapping[str, Value]) -> Value:
        self.shared.steps += 1
        if self.shared.steps > MAX_STEPS:
            raise InputError(f"the netlist's expressions take more than {MAX_STEPS} steps; simplify them")
        if isinstance(tree, Name):
            return bound[tree.text.lower()] if tree.text.lower() in bound else self.lookup(tree.text, owner)
        if isinstance(tree, Probe):
            return Value(signals={tree: UNIT})
        return self._apply(tree, owner, bound) if isinstance(tree, Apply) else Value(tree)

    def _apply(self, tree: Apply, owner: str, bound: Mapping[str, Value]) -> Value:
        functions, defined = self.shared.functions, self._function(tree.function)
        if tree.function in ("if", "ternary_fcn") and len(tree.arguments) == 3 and not defined:
            condition, first, second = tree.arguments
            truth = functions.apply("&&", [self._evaluate(condition, owner, bound), UNIT], owner)
            if truth.number is not None:
                return self._evaluate(second if truth == NIL else first, owner, bound)
            return functions.either(
                truth, self._evaluate(first, owner, bound), self._evaluate(second, owner, bound), owner
            )
        arguments = [self._evaluate(argument, owner, bound) for argument in tree.arguments]
        laplace = LAPLACE if bound.get("s") is LAPLACE["s"] else {}
        if defined:
            if len(arguments) != len(defined.arguments):
                raise InputError(f"{defined.name} takes {len(defined.arguments)} arguments; see {defined.card.place}")
            if not self.shared.from_ltspice:
                refuse_caught_names(defined, bound.keys() - laplace.keys(), self.shared.tree)
            inner = laplace | dict(zip(defined.arguments, arguments, strict=True))
            return self._evaluate(self.shared.tree(defined.text), owner, inner)
        if tree.function == "^" and not laplace:
            if self.shared.from_ltspice:
                raise InputError("LTspice reads ^ as exclusive or; write ** for a power")
            self.shared.note("^ is read as a power, as ngspice reads it. LTspice and PSpice do not: ** suits all.")
        return functions.apply(tree.function, arguments, owner)

    def _function(self, name: str) -> Definition | None:
        return self.statements.functions.get(name) or (self.caller._function(name) if self.caller else None)

    def _defines(self, key: str) -> bool:
        is_own = key in self.passed or key in self.statements.parameters or key in self.statements.stepped
        return is_own and key not in self.waiting  # a default such as GBW={GBW} means the caller's

    def knows(self, name: str) -> bool:
        if self._defines(name.lower()):
            return True
        return self.caller.knows(name) if self.caller else name.lower() in self.shared.functions.parameters.given

    def lookup(self, name: str, owner: str) -> Value:
        key, scope = name.lower(), self
        while not scope._defines(key):
            if scope.caller is None:
                return self._undefined(name, scope)
            scope = scope.caller
        if key not in scope.values:
            return scope._define(key, owner)
        spread = self.shared.functions.parameters.spreads.get(scope.values[key].name or "")
        if spread and spread.owner.lower() == (scope.path + key).lower() and scope.first_users[key] != owner:
            self.shared.note(f"{spread.owner} has one value in all its uses, so the parts that use it vary together.")
        return scope.values[key]

    def _define(self, key: str, user: str) -> Value:
        stepped, parameters = self.statements.stepped.get(key), self.shared.functions.parameters
        definition = self.passed.get(key) or self.statements.parameters.get(key) or stepped
        assert definition
        owner = self.path + definition.name
        found = parameters.value_given(owner)
        if found is None:
            self._need_one_reading(key)
        elif isinstance(definition, Definition) and parameters.is_tuned(owner) and self._is_drawn(key, definition):
            raise InputError(
                f"{owner} is tuned, and would lose the tolerance in its definition ({definition.card.place}); give "
                "its nominal value a .param of its own, and tune that"
            )
        if found is None and stepped:
            found = self._range(stepped)
        elif found is None:
            assert isinstance(definition, Definition)
            scope = self.caller if self.caller and key in self.passed else self
            earlier = set(parameters.spreads)  # the value that asks for this one may hold those
            self.waiting.add(key)
            try:
                with reading(f"{definition.card.place}: {definition.name}".lstrip(": ")):
                    if key not in self.passed and functions_in(self.shared.tree(definition.text)) & REDRAWN:
                        return self._redrawn(definition, user)
                    found = scope.value(definition.text, owner)
                if surprise := surprising_scale(definition.text, "RC"):
                    self.shared.note(f"{definition.card.place}: {definition.name}: {surprise}")
            finally:
                self.waiting.discard(key)
            if found.line_in not in earlier:
                found = parameters.absorbed(owner, found, identifier(owner)) or found
        parameters.kept |= found.names
        self.values[key], self.first_users[key] = found, user
        return found

    def _is_drawn(self, key: str, definition: Definition) -> bool:
        scope = self.caller if self.caller and key in self.passed else self
        self.waiting.add(key)
        try:
            return self.shared.functions.parameters.is_drawn(scope.value(definition.text, self.path + definition.name))
        except InputError:  # such as a Gaussian with no sigmas, or a placeholder
            return bool(re.search(r"(?i)gauss\s*\(", definition.text))
        finally:
            self.waiting.discard(key)

    def _need_one_reading(self, key: str) -> None:
        need_one_temperature(key, self.statements)
        if self.caller and not self.shared.from_ltspice:
            own = self.statements.parameters | dict(self.passed)
            refuse_hidden_draw(own[key], self.caller._definitions(key), self.shared.tree)
            if key in self.passed:
                refuse_own_names(own[key], own, self.shared.tree)

    def _definitions(self, key: str) -> list[Definition]:
        """By .param, here and further out."""
        own = self.statements.parameters.get(key)
        return ([own] if own else []) + (self.caller._definitions(key) if self.caller else [])

    def temperature(self, key: str, owner: str) -> Value:
        """temp or tnom, where the simulator itself would read it."""
        scope = self
        while scope.caller and not scope._defines(key):
            scope = scope.caller
        own = scope.statements
        definition = scope.passed.get(key) or own.parameters.get(key)
        is_replaced = scope.caller is None and (key in own.stepped or key in self.shared.functions.parameters.given)
        if definition and not is_replaced:
            need_option(key, definition)
        return self.lookup(key, owner)

    def _redrawn(self, definition: Definition, user: str) -> Value:
        if definition.name in self.drawn:
            self.shared.note(
                f"{definition.card.place}: each use of {definition.name} varies by itself, as in ngspice. For one "
                "value in all of them, give its interval under [parameters]."
            )
        self.drawn.add(definition.name)
        return self.value(definition.text, user)

    def _range(self, stepped: Stepped) -> Value:
        parameters, name = self.shared.functions.parameters, identifier(stepped.name)
        self.waiting.add(stepped.name.lower())
        with reading(stepped.card.place):
            values = [self.value(word, name) for word in stepped.values]
            if any(value.number is None for value in values):
                raise InputError("the values of a step must be plain numbers; write them so")
        self.waiting.discard(stepped.name.lower())
        lo, hi = (extreme(value.constant for value in values) for extreme in (min, max))
        # No part is its owner, so none takes it over.
        return parameters.spread("", lo, hi, name=name if parameters.is_free(name) else parameters.fresh(name))

    def _undefined(self, name: str, top: "Scope") -> Value:
        key = name.lower()
        if key in self.waiting or key in top.waiting:
            raise InputError(f"{name} depends on itself; correct its .param")
        if (given := self.shared.functions.parameters.value_given(name)) is not None:
            return given
        if key in ("pi", "temp", "temper", "tnom"):
            return PI if key == "pi" else top.temperature("temp", "") if key == "temper" else ROOM_TEMPERATURE
        if key in ("time", "freq", "hertz"):
            raise InputError(f"it depends on {name}, so it is no fixed linear part; {WAY_OUT}")
        known = [each.name for each in (top.statements.parameters | self.statements.parameters).values()]
        hint = f" ({suggestion(name, known[:20])})" if known else ""
        raise InputError(f"{name[:40]} has no value; define it by .param or under [parameters]{hint}")


def step_notes(top: Scope, in_use: set[str]) -> list[str]:
    """On the stepped names that are parameters of the problem, and on those that nothing uses."""
    notes, spreads = [], top.shared.functions.parameters.spreads
    for key, stepped in top.statements.stepped.items():
        if (name := top.values[key].name if key in top.values else None) in in_use and name in spreads:
            ends = " to ".join(map(exact_text, (spreads[name].lo, spreads[name].hi)))
            notes.append(f"{stepped.card.place}: {stepped.name} is stepped, and is taken as every value from {ends}.")
        elif key not in top.values and len(stepped.values) > 1:
            notes.append(f"{stepped.card.place}: {stepped.name} is stepped, but no part takes its value from that.")
    return notes
