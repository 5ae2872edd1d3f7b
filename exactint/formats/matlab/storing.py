"""A value of a script as the variables that a problem can be chosen from."""

from dataclasses import replace

from ...errors import InputError
from ..variables import Cure, Joint, Variable, Variables
from .matrices import Matrix, shape
from .terms import ZERO, common_elements, common_period
from .uncertain import parameter_of
from .values import Sampled, Space, Value, matrix_of

PLACE_IN_ROW = 8  # bytes that an entry takes beside its text


def variables_of(name: str, value: Value) -> Variables:
    """A system in state space gives one for each of its fields."""
    if isinstance(value, str):
        return {name: Variable(value)}
    if isinstance(value, Sampled):
        found = variables_of(name, value.system if isinstance(value.system, Space) else [[value.system]])
        return {each: replace(variable, period=value.period, rule=value.rule) for each, variable in found.items()}
    if isinstance(value, Space):
        fields = {"A": value.A, "B": value.B, "C": value.C, "D": value.D, "Ts": [[value.Ts]]}
        fields |= {} if value.delay == ZERO else {"delay": [[value.delay]]}
        if value.delay.is_system or value.delay.imaginary:
            raise InputError("its delay is no real number")
        return {f"{name}.{field}": replace(_of_matrix(matrix), system=True) for field, matrix in fields.items()}
    return {name: _of_matrix(matrix_of(value))}


def _of_matrix(matrix: Matrix) -> Variable:
    """It is marked as a parameter if it could be one."""
    terms = [term for row in matrix for term in row]
    if any(term.imaginary for term in terms):
        return Variable(fault=f"it is complex; {Cure.REAL}", cure=Cure.REAL)
    transfer, elements = any(term.is_system for term in terms), sorted(common_elements(terms))
    return Variable(
        [[term.plain for term in row] for row in matrix],
        named=[[term.named for term in row] for row in matrix],
        transfer=transfer,
        is_parameter=shape(matrix) == (1, 1) and not (transfer or elements),
        uncertain={element.name: parameter_of(element) for element in elements},
        period=common_period(terms),
        delayed=any(term.delayed for term in terms),
        keeps_poles=any(term.keeps_poles for term in terms),
        joints=frozenset[Joint]().union(*(term.joints for term in terms)),
    )


def size_of(variable: Variable) -> int:
    rows = variable.value + variable.named if variable.named else []
    return sum(len(text) + PLACE_IN_ROW for row in rows for text in row)
