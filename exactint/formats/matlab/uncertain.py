"""ureal and ultidyn, of the robust control toolbox."""

import re

from ...arithmetic.numbers import approximate
from ...checker.algebra.expressions import FUNCTIONS
from ...errors import InputError
from . import terms
from .matrices import Matrix, flat, mapped
from .terms import ONE, Term, Uncertain, add, negative, number, over, subtract, times
from .values import Arguments, Value, matrix_of

RESERVED = ("s", "z", "pi", *FUNCTIONS)  # no parameter has these names
SPREADS = ("PlusMinus", "Range", "Percentage")
_IDLE = ("AutoSimplify", "SampleStateDimension", "SampleMaxFrequency")  # of ultidyn: they concern its samples


def _name(call: Arguments) -> str:
    name = call.values[0]
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z]\w{0,62}", name, re.ASCII)):
        raise call.unread
    if name.removesuffix("_") in RESERVED and name not in RESERVED:  # it would be confused with one that is renamed
        raise call.unread
    return f"{name}_" if name in RESERVED else name


def _term(element: Uncertain) -> Value:
    return [[Term(element.name, element.name, element.is_dynamic, uncertain=frozenset([element]))]]


def element_of(value: Value) -> Uncertain | None:
    """The one that a value is, with no arithmetic about it."""
    elements = value[0][0].uncertain if isinstance(value, list) and value else ()
    return next((each for each in elements if value == _term(each)), None)


def with_spread(element: Uncertain, call: Arguments, kind: str, given: Value) -> Value:
    """Of a real parameter. A percentage is one of the nominal value's size."""
    ends, nominal = [call.pin([[end]]) for end in flat(matrix_of(given))], number(element.nominal)
    if len(ends) == 1 and kind != "Range":
        ends = [negative(ends[0]), ends[0]]
    if len(ends) != 2 or not all(map(terms.is_constant, ends)):
        raise InputError(f"its {kind} is not read")
    if kind == "Percentage":
        size = negative(nominal) if terms.sign(nominal) < 0 else nominal
        ends = [over(times(size, end), number(100)) for end in ends]
    lower, upper = ends if kind == "Range" else (add(nominal, end) for end in ends)
    at, (least, most) = terms.enclosure(nominal), map(terms.enclosure, (lower, upper))
    if not (least[0] <= at[1] and at[0] <= most[1] and least[1] < most[0]):
        raise InputError(f"its {kind} gives no interval about its nominal value")
    return _term(element._replace(lower=terms.shortest(lower), upper=terms.shortest(upper)))


def ureal(call: Arguments) -> Value:
    """Of several spreads the last holds, and with none it is ±1. Mode matters only to a later NominalValue."""
    given, properties = call.split((*SPREADS, "Mode", "AutoSimplify"), first=1)
    if len(given.values) != 2 or not terms.is_constant(nominal := call.pin(given.values[1])):
        raise call.unread
    kind = next((name for name in reversed(properties) if name in SPREADS), "PlusMinus")
    return with_spread(
        Uncertain(_name(call), terms.shortest(nominal), "", ""), call, kind, properties.get(kind, [[ONE]])
    )


def with_bound(element: Uncertain, call: Arguments, given: Value) -> Value:
    if terms.sign(bound := call.pin(given)) <= 0 or terms.exact(bound) is None:
        raise InputError("its Bound is no rational number above 0")
    return _term(element._replace(upper=terms.shortest(bound)))


def ultidyn(call: Arguments) -> Value:
    given, properties = call.split(("Bound", "Type", *_IDLE), first=1)
    if len(given.values) > 2 or str(properties.get("Type", "GainBounded")).lower() != "gainbounded":
        raise call.unread
    if any(terms.whole(call.pin([[size]])) != 1 for sizes in given.values[1:] for size in flat(matrix_of(sizes))):
        raise InputError("its uncertain dynamics have several inputs or outputs")
    return with_bound(Uncertain(_name(call), "0", "", "", True), call, properties.get("Bound", [[ONE]]))


def nominal_of(value: Value) -> Matrix:
    def at_nominal(term: Term) -> Term:
        for element in term.uncertain:
            term = terms.substituted(term, element.name, element.nominal)
        return term._replace(uncertain=frozenset())

    return mapped(at_nominal, matrix_of(value))


def parameter_of(element: Uncertain) -> object:
    """As a problem states it. A nominal value is rational there, so an irrational one is rounded as MATLAB's is."""
    if element.is_dynamic:
        return {"dynamics": element.upper}
    nominal, lower, upper = map(number, (element.nominal, element.lower, element.upper))
    lo, hi = terms.enclosure(subtract(add(lower, upper), add(nominal, nominal)))
    if lo <= 0 <= hi:
        return [element.lower, element.upper]
    rounded = element.nominal if terms.exact(nominal) is not None else repr(approximate(terms.enclosure(nominal)[0]))
    return {"nominal": rounded, "range": [element.lower, element.upper]}
