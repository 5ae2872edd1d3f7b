"""The variables of a script at one of its lines: their values, their faults, and what each was made from."""

from collections import Counter
from dataclasses import replace

from ...arithmetic.formulas import words_in
from ...errors import InputError
from ..variables import MAX_UNPACKED, Cure, Unread, Variable, Variables, timing_of
from .calls import Functions, root
from .matrices import only
from .properties import is_object, property_of
from .statements import Kind, Token
from .storing import size_of, variables_of
from .terms import Term
from .uncertain import RESERVED
from .values import Space, Value, matrix_of


class Scope:
    def __init__(self, functions: Functions, fixed: set[str], times_set: Counter[str]) -> None:
        self.functions, self.times_set = functions, times_set
        self.fixed = set(fixed)  # scalars that cannot be parameters: powers, sample times, and those that do not last
        self.structs: set[str] = set()  # the variables that have had fields
        self.values: dict[str, Value] = {}
        self.variables: Variables = {}
        self.systems: set[str] = set()  # made by ss, whose fields are not those of a plain struct
        self.certain: set[str] = set()  # set outside any block, so that each hides a function of its name
        self.handles: set[str] = set()  # set to a function, as by f = @(t, x) A*x
        self.unread: list[int] = []  # lines that may set variables of their own
        self.room = MAX_UNPACKED  # characters

    def distrust(self, culprit: str, line: int) -> None:
        self.unread += [line] * (not culprit.startswith("clear"))
        self.certain.clear()
        self.handles.clear()
        for name in [name for name, variable in self.variables.items() if not variable.fault or name in self.values]:
            self.fail(name, line, f"{culprit[:40]} may change it", Cure.MOVE_CALL)

    def is_set(self, name: str) -> bool:
        return name in self.variables or root(name) in self.variables or bool(self.within(name))

    def owner_of(self, name: str) -> str | None:
        """The system or other value of which this is a property, as G is of G.InputDelay."""
        prefixes = (name[:k] for k, letter in enumerate(name) if letter == ".")
        return next((each for each in prefixes if each in self.variables or each in self.systems), None)

    def within(self, name: str) -> list[str]:
        if root(name) not in self.structs:
            return [name] * (name in self.variables)
        return [each for each in self.variables if each == name or each.startswith(f"{name}.")]

    def forget(self, name: str) -> None:
        for each in self.within(name):
            if (owner := self.owner_of(each)) and owner.startswith(f"{name}."):  # a system in a struct
                self.systems.discard(owner)
                self.values.pop(owner, None)
            del self.variables[each]
            self.fixed.add(each)
            self.values.pop(each, None)
        self.values.pop(name, None)
        for names in (self.systems, self.certain, self.handles):
            names.discard(name)

    def fail(self, name: str, line: int, cause: str, cure: Cure | None = None, is_transfer: bool = False) -> None:
        system = name in self.systems
        passed_on = None if cure is Cure.MOVE_CALL else cure  # its words are about this very line
        self.structs.update([root(name)] * ("." in name))
        self.values.pop(name, None)
        for each in self.within(name) or [name]:
            known = self.variables.get(each, Variable())
            transfer = known.transfer or (is_transfer and each == name)
            fault = f"on line {line}, {cause}; {cure or (Cure.SYSTEM if transfer else Cure.NUMBERS)}"
            self.variables[each] = Variable(
                fault=fault, cure=passed_on, uses=known.uses, transfer=transfer, system=system
            )
            self.fixed.add(each)
            self.values.pop(each, None)
            self.values.pop(self.owner_of(each) or each, None)

    def look_up(self, name: str) -> Value | None:
        if (owner := self.owner_of(name)) and is_object(self.values.get(owner, "")):
            return property_of(self.values[owner], name[len(owner) + 1 :])
        if name in self.values:
            value = self.values[name]
            self.pin([value.Ts] if isinstance(value, Space) else [])
            is_parameter = name in self.variables and self.variables[name].is_parameter
            return [[Term(only(matrix_of(value)).plain, name)]] if is_parameter else value
        for each in (*self.within(name), owner or name):
            if (needed := self.variables.get(each, Variable())).fault:
                raise Unread(f"it needs {name[:40]} ({needed.fault.partition(';')[0][:200]})", needed.cure)
        if self.within(name):
            raise InputError(f"it calculates with the whole of {name[:40]}")
        if self.functions.is_users(name):
            raise InputError(f"it calls {name[:40]}, which is a function of your own")
        return None

    def sources(self, tokens: list[Token]) -> frozenset[str]:
        """The variables that these tokens name, and all that those were made from."""
        names = {self.owner_of(token.text) or token.text for token in tokens if token.kind is Kind.NAME}
        found = {each for name in names for each in (self.within(name) if name in self.systems else [name])}
        found &= self.variables.keys()
        return frozenset(found).union(*(self.variables[name].uses for name in found))

    def pin(self, terms: list[Term]) -> None:
        for name in {word for term in terms for word in words_in(term.named)} & self.variables.keys():
            self.fixed |= {name, *self.variables[name].uses}

    def store(self, name: str, value: Value, uses: frozenset[str], is_made: bool = False) -> None:
        """`is_made` says that ss has made it, and that it is no copy of another system."""
        found = variables_of(name, value)
        self.room -= sum(map(size_of, found.values()))
        if self.room < 0:
            raise InputError("the script's values grow too long")
        was_made = name in self.systems and not any(self.variables[each].derived for each in self.within(name))
        timing = frozenset[str]().union(*(timing_of(each, self.variables) for each in uses if each in self.variables))
        self.forget(name)
        self.structs.update(root(each) for each in found if "." in each)
        self.systems.update([name] * (name not in found))
        self.fixed.update(element for variable in found.values() for element in variable.uncertain)
        nameable = name.isidentifier() and name not in (*RESERVED, *self.fixed) and self.times_set[name] == 1
        for each, variable in found.items():
            derived = variable.system and not (is_made or was_made)
            is_parameter = variable.is_parameter and nameable
            variable = replace(variable, uses=uses, is_parameter=is_parameter, derived=derived)
            self.variables[each] = variable if variable.system else replace(variable, timing=timing)
        self.values[name] = value
