"""The variables that a MATLAB script sets. It is read and never run.

A variable has a value only if the lines that set it are all understood, and each later line is known to leave it
alone. Otherwise it has a fault, which names the line.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...arithmetic.formulas import words_in
from ...errors import InputError
from ..choosing import listed
from ..variables import Cure, Unread, Variable, Variables
from .assignments import assignments, depths, ends_value
from .calls import Effect, Functions, called_by, mentions, of_builtin, root
from .clauses import Clause, Flow, program
from .evaluating import Reader
from .harmless import CALLING, DECLARING, EVALUATING, HARMLESS, LOADING, MAKING_SYSTEMS
from .matrices import built, only, shape
from .properties import NAMED_ARGUMENTS, is_object, with_properties
from .roles import likely_loops
from .scope import Scope
from .statements import Kind, Token
from .systems import LABELLED, is_label
from .values import Arguments, Sampled, Space, Value, matrix_of

MAX_READINGS = 3  # each finds scalars that are fixed, and the second as a rule finds no more
_EVERYTHING = ("all", "variables", "classes")  # as the word after clear


def _targets(clause: Clause) -> list[str]:
    """The names that a clause may set, as in A(1, 2) = 0, [K, S] = lqr(...), for k = 1:3 and k++."""
    return [clause.tokens[k].text for k in clause.targets]


def _is_expression(tokens: list[Token]) -> bool:
    """Two values side by side are none, outside brackets."""
    pairs = zip(tokens, tokens[1:], depths(tokens)[1:], strict=False)
    return not any(not depth and ends_value(first) and second.kind is not Kind.MARK for first, second, depth in pairs)


def _outside_numeric_calls(tokens: list[Token]) -> set[str]:
    """The words of a statement, less the arguments of such functions as pole and dcgain, which give no system."""
    found, closes_at = set[str](), None
    for token, after, depth in zip(tokens, [*tokens[1:], None], depths(tokens), strict=False):
        if closes_at is not None:
            closes_at = None if token.text == ")" and depth == closes_at else closes_at
        elif after and after.text == "(" and token.text in HARMLESS and token.text not in MAKING_SYSTEMS:
            closes_at = depth
        else:
            found.add(token.text)
    return found


def _cure_of(error: InputError) -> Cure | None:
    return error.cure if isinstance(error, Unread) else None


class _Script:
    """One reading of the statements, in their order."""

    def __init__(self, clauses: list[Clause], functions: Functions, fixed: set[str], formulas: Sequence[str]) -> None:
        self.functions, self.flow = functions, Flow()
        self.scope = Scope(functions, fixed, Counter(name for clause in clauses for name in _targets(clause)))
        self.globals: set[str] = set()
        self.later = Effect()  # of calling any handle that was made so far
        self.unknown: dict[str, int] = {}  # functions that are taken to set no variable, each with its first line
        for clause in clauses:
            if clause.keyword == "return" and not self.flow.doubt:
                break
            self.flow.follow(clause, self.is_builtin)
            if clause.tokens:
                self.read(clause)
        for formula in formulas:
            self.evaluate(formula)

    def is_builtin(self, clause: Clause) -> bool:
        """Whether the first word of a statement has its usual meaning."""
        first = clause.tokens[0].text
        return not (
            clause.keyword or first in self.scope.certain or 0 in clause.targets or self.functions.is_users(first)
        )

    def read(self, clause: Clause) -> None:
        clause = self.with_plain_arguments(clause)
        first, targets = clause.tokens[0].text, _targets(clause)
        if first in DECLARING and self.is_builtin(clause):
            self.declare(clause)
        elif not (first in ("clear", "clearvars") and self.is_builtin(clause) and self.clear(clause)):
            self.call(clause)
            if targets:
                self.assign(clause, targets)
            elif not clause.keyword:
                self.show(clause)

    def with_plain_arguments(self, clause: Clause) -> Clause:
        """InputDelay=2 among the arguments of a system is MATLAB's other spelling of 'InputDelay', 2."""
        tokens = list(clause.tokens)
        if any(token.text in (*LABELLED, "ureal", "ultidyn") for token in tokens):
            for k, depth in enumerate(depths(tokens)[:-1]):
                word = tokens[k].text
                is_named = depth and word in NAMED_ARGUMENTS and tokens[k - 1].text + tokens[k + 1].text == ",="
                if is_named and not self.scope.is_set(word):
                    tokens[k] = tokens[k]._replace(kind=Kind.TEXT, text=f"'{word}'")
                    tokens[k + 1] = tokens[k + 1]._replace(text=",")
        return clause if tokens == clause.tokens else replace(clause, tokens=tokens)

    def declare(self, clause: Clause) -> None:
        word, *rest = (token.text for token in clause.tokens)
        names = words_in(" ".join(rest))
        if "=" in rest:  # Octave's global g = 9.81
            self.call(Clause(word, clause.tokens[1:], clause.line))
        elif not clause.is_command and any(token.kind is Kind.NAME for token in clause.tokens[1:]):  # as in syms(names)
            self.scope.distrust(word, clause.line)
        self.globals.update(names if word == "global" else ())
        for name in names:
            self.scope.fail(name, clause.line, f"it is changed by {word}")

    def clear(self, clause: Clause) -> bool:
        """Whether it is a form of clear that is read."""
        words = [token.text for token in clause.tokens[1:]]
        everything = not words or (len(words) == 1 and words[0] in _EVERYTHING)
        plain = all(word.isidentifier() and word not in (*_EVERYTHING, "global") for word in words)
        if self.flow.doubt or not (everything or plain):
            return False
        for name in {*map(root, self.scope.variables)} if everything else words:
            self.scope.forget(name)
        return True

    def show(self, clause: Clause) -> None:
        """A statement that assigns to nothing. Two of them do so all the same: set, and any value, to ans."""
        first = clause.tokens[0].text
        names = [token.text for token in clause.tokens[1:] if token.kind is Kind.NAME]
        holder, _, method = first.rpartition(".")
        changed = holder or "".join(names[:1])
        if not (clause.is_command or _is_expression(clause.tokens)):
            self.scope.distrust(first, clause.line)
        elif method == "set" and self.scope.is_set(changed):
            self.follow_set(clause, self.scope.owner_of(changed) or changed)
        if self.scope.is_set("ans"):
            self.scope.fail("ans", clause.line, "it is set by a statement with no =")

    def follow_set(self, clause: Clause, name: str) -> None:
        """set(G, 'InputDelay', 2) changes G in place."""
        is_plain = [token.text for token in clause.tokens[:4]] == ["set", "(", name, ","] and self.is_builtin(clause)
        try:
            if self.flow.doubt or not is_plain or not is_object(self.scope.values.get(name, "")):
                raise InputError("it is changed by set")
            reader, uses = Reader(clause.tokens[1:], self.scope.look_up), self.scope.sources(clause.tokens) - {name}
            value, *properties = reader.arguments("set").values
            reader.take("")
            self.scope.store(name, with_properties(value, Arguments("set", properties, reader.pinned)), uses)
            self.scope.pin(reader.pinned)
        except InputError as error:
            self.scope.fail(name, clause.line, str(error), _cure_of(error))

    def call(self, clause: Clause) -> None:
        """Distrust whatever the functions of a clause may change. Those of a handle may do so at any later call."""
        makes_handle = any(token.text in ("@", "inline", "str2func") for token in clause.tokens)
        leading = None if clause.keyword or clause.targets else next((k for k, _ in mentions(clause)), None)
        if leading and any(token.text != "(" for token in clause.tokens[:leading]):
            leading = None
        effect = Effect()
        for k, name in mentions(clause):
            effect |= self.effect_of(name, k == leading, makes_handle)
            if name in CALLING and not self.scope.is_set(name):
                texts, for_effect = (
                    called_by(clause, k, self.scope.handles.__contains__),
                    k == leading and name == "feval",
                )
                for text in texts or ():
                    effect |= self.effect_of(text, for_effect, True, may_be_variable=False)
                effect |= Effect(name) if texts is None else Effect()
                leading = k + 3 if for_effect else leading  # as in feval(@name)
        self.later |= effect if makes_handle and clause.targets else Effect()
        self.unknown = dict.fromkeys(sorted(effect.unknown), clause.line) | self.unknown
        if effect.culprit:
            self.scope.distrust(effect.culprit, clause.line)
        for name in effect.globals & self.globals:
            self.scope.fail(name, clause.line, "it is global, and a function that is called there sets it")

    def effect_of(self, name: str, for_effect: bool, in_handle: bool, may_be_variable: bool = True) -> Effect:
        # A variable that is set under a condition may not be there to hide the function of its name.
        acts = (name in EVALUATING or name in LOADING) and (for_effect or name.startswith("eval"))
        if may_be_variable and self.scope.is_set(root(name)) and (name in self.scope.certain or not acts):
            return Effect() if name in self.scope.values else self.later
        if self.functions.is_users(name):
            return self.functions.effect(name)
        if in_handle and (name == "load" or (name == "set" and not may_be_variable)):
            return Effect(name)
        return of_builtin(name, for_effect)

    def assign(self, clause: Clause, targets: list[str]) -> None:
        tokens, name = clause.tokens, targets[0]
        words, owner = [token.text for token in tokens], self.scope.owner_of(name)
        if (
            owner
            and len(targets) == 1
            and is_object(self.scope.values.get(owner, ""))
            and is_label(name[len(owner) + 1 :])
        ):
            return
        mentioned = tokens[2:] if words[1:2] == ["="] and not owner else tokens
        targets = [self.scope.owner_of(target) or target for target in targets]
        uses = self.scope.sources(mentioned) - {each for target in targets for each in self.scope.within(target)}
        try:
            if self.flow.doubt or clause.keyword:
                raise InputError(f"it is set {self.flow.doubt or 'in a condition'}")
            for target, value in self.results(tokens, owner).items():
                self.scope.store(target, value, uses, is_made=words[2:3] in (["ss"], ["uss"]))
        except InputError as error:
            alone = words[0] == name  # and not one of several results, as in [num, den] = tfdata(G)
            in_s = any(
                word in ("tf", "zpk", "pid", "pidstd", "pidtune") or self.scope.variables.get(word, Variable()).transfer
                for word in _outside_numeric_calls(mentioned)
            )
            system = words[1:4] in (["=", "ss", "("], ["=", "dss", "("], ["=", "uss", "("])
            for target in targets:
                self.scope.fail(target, clause.line, str(error), _cure_of(error), in_s and alone)
                if known := self.scope.variables.get(target):
                    self.scope.variables[target] = replace(known, uses=uses, system=system)
        self.scope.certain.update(() if self.flow.doubt else targets)
        self.scope.handles -= {*targets}
        self.scope.handles |= {name} if words[1:3] in (["=", "@"], ["=", "inline"], ["=", "str2func"]) else set()
        if self.scope.times_set[name] > 1:  # what was made from its old value owes nothing to the new one
            for other, variable in self.scope.variables.items():
                if name in variable.uses:
                    self.scope.variables[other] = replace(variable, uses=variable.uses - {name})

    def results(self, tokens: list[Token], owner: str | None) -> dict[str, Value]:
        """The new value of each variable that a statement assigns to. `owner` is one whose property it sets."""
        (places, equals, is_plain), *others = assignments(tokens)
        if others or not is_plain:
            raise InputError("it is changed by ++, += or their like, or by an = inside an expression")
        name, reader = tokens[0].text, Reader(tokens[equals + 1 :], self.scope.look_up)
        if owner:
            if equals != 1 or not is_object(before := self.scope.look_up(owner) or ""):
                raise InputError("one of its properties is set")
            setting = Arguments("set", [name[len(owner) + 1 :], reader.whole()], reader.pinned)
            found = {owner: with_properties(before, setting)}
        elif name == "[":
            names, values = [token.text for token in tokens[1 : equals - 1] if token.text != ","], reader.several()
            if not len(names) == len(places) == len(values) or any(map(self.scope.owner_of, names)):
                raise InputError("it is set in a way that is not read")
            found = dict(zip(names, values, strict=True))
        else:
            value = reader.whole()
            if isinstance(value, Space) and value.Ts in reader.pinned:  # its matrices count samples, of any length
                reader.pinned.remove(value.Ts)
            found = {name: value if equals == 1 else self.with_entry(tokens[:equals], value)}
        self.scope.pin(reader.pinned)
        return found

    def with_entry(self, left: list[Token], value: Value) -> Value:
        """The matrix after A(i, j) = value."""
        if left[0].kind is not Kind.NAME or left[1].text != "(" or self.scope.look_up(left[0].text) is None:
            raise InputError("it is set in a way that is not read")
        old, indices = matrix_of(self.scope.values[left[0].text]), Reader(left[1:], self.scope.look_up)
        place, entry = indices.place(old), only(matrix_of(value))
        indices.take("")
        return built(*shape(old), lambda i, j: entry if (i, j) == place else old[i][j])

    def evaluate(self, formula: str) -> None:
        """A formula of the variables, such as G*H, becomes a variable with that name."""
        try:
            (clause,) = program(f"x = {formula}").clauses
            reader = Reader(clause.tokens[2:], self.scope.look_up)
            value = reader.whole()
            self.scope.pin(reader.pinned)
            self.scope.store(
                formula, value if isinstance(value, Sampled) else matrix_of(value), self.scope.sources(reader.tokens)
            )
        except (InputError, ValueError) as error:
            cause = str(error) if isinstance(error, InputError) else "it is not one formula"
            self.scope.variables[formula] = Variable(
                fault=f"{cause}; give a variable of the script, or a formula of them"
            )


class Script(NamedTuple):
    variables: Variables
    notes: list[str]
    loops: list[str]  # likely values of --variables


def read_script(text: str, path: Path | None = None, formulas: Sequence[str] = ()) -> Script:
    """The variables as the script leaves them, with these formulas of them. Its functions may lie beside its `path`."""
    found = program(text)
    if not found.is_script:
        kind = "class" if found.clauses and not found.functions else "function"
        raise InputError(f"the file defines a {kind}, and is never run; give a script of assignments")
    functions, fixed = Functions(found, path), set[str]()
    for _ in range(MAX_READINGS):
        script = _Script(found.clauses, functions, fixed, formulas)
        if script.scope.fixed == fixed:
            break
        fixed = script.scope.fixed
    else:
        script = _Script(found.clauses, functions, fixed | set(script.scope.times_set), formulas)
    notes = []
    if script.scope.unread:
        notes.append(
            f"Not read, though it may set variables: line {listed(map(str, script.scope.unread))} of the script."
        )
    if script.unknown:
        calls = (f"{name[:24]} (line {line})" for name, line in sorted(script.unknown.items(), key=lambda x: x[1]))
        notes.append(f"Not known, and taken to set no variable but its results: {listed(calls)}.")
    variables = {
        name: each for name, each in script.scope.variables.items() if name in formulas or not _is_letter(each)
    }
    return Script(variables, notes, likely_loops(variables, found.clauses))


def _is_letter(variable: Variable) -> bool:
    """s, z or a block of uncertain dynamics, which is no system to choose."""
    return (
        variable.transfer and not variable.rule and variable.value in ([[x]] for x in ("s", "z", *variable.uncertain))
    )
