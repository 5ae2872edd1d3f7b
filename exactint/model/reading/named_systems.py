"""Systems of python-control as the blocks and the lines of a diagram. Their signals are joined by name."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import TYPE_CHECKING, NamedTuple

from flint import fmpq, fmpq_mat, fmpq_poly

from ...arithmetic.entries import exact_number
from ...arithmetic.foreign import is_system, origin
from ...arithmetic.scope import note
from ...checker.algebra.grammar import MAX_LENGTH
from ...checker.algebra.numbers import text
from ...checker.limits import MAX_DIMENSION
from ...checker.problem.family import Problem
from ...checker.problem.systems.diagrams import MAX_SIGNALS
from ...errors import InputError, reading
from .foreign_systems import Period, is_statespace, is_transfer_matrix, period_of, read_system
from .realizations import TOO_LONG, Realized, Row, from_state_space, over_least_denominator, with_hidden_poles
from .signals import LINE_TABLES, among, names_of, unindexed

if TYPE_CHECKING:
    from control import LTI


Periods = dict[str, Period | None]


class Named(NamedTuple):
    """One system of a table."""

    system: LTI
    key: str
    gives: list[str]

    @property
    def reads(self) -> list[str]:
        return list(map(unindexed, self.system.input_labels))

    @property
    def place(self) -> str:
        return f"{self.key}.{self.gives[0]}"


def _polynomial(coefficients: Iterable[object]) -> fmpq_poly:
    return fmpq_poly([exact_number(c) for c in coefficients][::-1])


def _realized(system: LTI) -> Realized:
    if is_transfer_matrix(system):
        entries = (zip(tops, bottoms, strict=True) for tops, bottoms in zip(system.num, system.den, strict=True))
        rows = [over_least_denominator([(_polynomial(a), _polynomial(b)) for a, b in row]) for row in entries]
        if any(first.bottom.gcd(second.bottom).degree() > 0 for first, second in combinations(rows, 2)):
            raise InputError(
                "two of its rows have a pole in common, and a matrix of transfer functions does not say whether that "
                "is one pole or two; give this system in state space"
            )
        return with_hidden_poles(rows)
    if not is_statespace(system):
        keys = read_system(system, "").keys
        return with_hidden_poles([Row(_polynomial(keys["den"]), [_polynomial(keys["num"])])])
    if len(system.A) > MAX_DIMENSION:
        raise InputError(f"the order is above {MAX_DIMENSION}; reduce the model")
    arrays = (system.A, system.B, system.C, system.D)
    return from_state_space(*(fmpq_mat(len(x), x.shape[1], list(map(exact_number, x.flat))) for x in arrays))


def _letter(system: LTI, realized: Realized) -> str:
    polys = [realized.hidden, *(poly for row in realized.rows for poly in (row.bottom, *row.inputs))]
    if period_of(system) is None and any(poly.degree() > 0 for poly in polys):
        raise InputError("it has dt=None, so it may be in s or in z; give it dt=0, or its period")
    return "z" if period_of(system) else "s"


def _times(number: fmpq, word: str) -> str:
    if not word:
        return text(number)
    return word if number == 1 else f"-{word}" if number == -1 else f"{text(number)}*{word}"


def _joined(terms: Iterable[str]) -> str:
    return " + ".join(terms).replace("+ -", "- ") or "0"


def _spelled(poly: fmpq_poly, letter: str) -> str:
    powers = ["", letter, *(f"{letter}^{k}" for k in range(2, len(poly)))]
    return _joined(_times(poly[k], powers[k]) for k in reversed(range(len(poly))) if poly[k] != 0)


def _formula(terms: Iterable[tuple[fmpq_poly, str]], bottom: fmpq_poly, letter: str) -> str:
    """A sum of polynomials, each times a name or none, over a denominator."""
    scale = bottom[0] if bottom.degree() == 0 else fmpq(1)
    top = _joined(
        _times(poly[0] / scale, name)
        if poly.degree() == 0
        else f"({_spelled(poly / scale, letter)})" + f"*{name}" * bool(name)
        for poly, name in terms
        if not poly.is_zero()
    )
    if len(top) + len(_spelled(bottom, letter)) > MAX_LENGTH:
        raise InputError(TOO_LONG)
    return top if bottom.degree() == 0 else f"({top})/({_spelled(bottom, letter)})"


def _block(system: LTI) -> str:
    """Each use of a block is a copy in lowest terms, which has no room for a hidden pole."""
    realized = _realized(system)
    (row, *others), letter = realized.rows, _letter(system, realized)
    if others or len(row.inputs) != 1:
        raise InputError("a block has one input and one output; give the diagram as a list of named systems")
    if is_statespace(system) and realized.hidden.degree() > 0:
        raise InputError(
            "it has a pole that is uncontrollable or unobservable, which a block would lose; "
            "give the system as a line, with its input named, or give a minimal one"
        )
    top = row.inputs[0] + row.bottom * (row.direct[0] if row.direct else 0)
    return _formula([(top * realized.hidden, "")], row.bottom * realized.hidden, letter)


def _lines(named: Named) -> list[tuple[str, str]]:
    """An output that another one is found from gets an inner signal, so that a loop broken there leaves the others."""
    realized, reads = _realized(named.system), named.reads
    (rows, hidden), letter, lines = realized, _letter(named.system, realized), []
    shared = {j for row in rows for j, poly in enumerate(row.others) if not poly.is_zero()}
    inner = [f"{name}_inner" for name in named.gives]
    for i, (name, row) in enumerate(zip(named.gives, rows, strict=True)):
        terms = [*zip(row.inputs, reads, strict=True), *zip(row.others, inner, strict=False)]
        direct = [(fmpq_poly([c]), x) for c, x in zip(row.direct, reads, strict=False) if c != 0]
        parts = [_formula(terms, row.bottom, letter), _formula(direct, fmpq_poly([1]), letter)]
        if i in shared:
            lines.append((inner[i], parts[0]))
            parts[0] = inner[i]
        lines.append((name, _joined(part for part in parts if part != "0")))
    if hidden.degree() > 0:  # x = x/(p + 1) has the poles of p, and nothing drives it
        name = f"{named.gives[0]}_hidden"
        lines.append((name, _formula([(fmpq_poly([1]), name)], hidden + 1, letter)))
    return lines


def _named(system: LTI, key: str, name: str | None, place: str) -> Named:
    if not (is_system(system) and origin(system) == "control"):
        raise InputError(
            f"{place}: give a system of python-control with named signals, "
            "or a table of lines in which a system stands as a block"
        )
    if name is not None and system.noutputs != 1:
        raise InputError(f"{place}: a line has one output; give the diagram as a list of named systems")
    if not system.noutputs:
        raise InputError(f"{place}: the system has no output; give it one")
    named = Named(system, key, list(map(unindexed, system.output_labels)) if name is None else [name])
    for label in (label for label in named.reads if not label.isidentifier()):
        raise InputError(f"{place}: its input {label[:40]!r} has no usable name; use letters, digits and _")
    return named


def _named_in(keys: Problem) -> list[Named]:
    found = []
    for key in LINE_TABLES:
        given = keys.get(key)
        if isinstance(given, Mapping):
            found += [_named(x, key, str(name), f"{key}.{name}") for name, x in given.items() if is_system(x)]
        elif isinstance(given, list | tuple) and any(map(is_system, given)):
            found += [_named(x, key, None, f"{key}[{k}]") for k, x in enumerate(given, 1)]
        elif is_system(given):
            found.append(_named(given, key, None, key))
        elif given is not None:
            raise InputError(f"{key}: give a table of names and their formulas, or a list of python-control's systems")
    if sum(len(each.gives) for each in found) > MAX_SIGNALS:
        raise InputError(f"signals: there may be {MAX_SIGNALS}, with the inputs; join some systems")
    return found


def _table_of(named: Named, systems: Sequence[Named]) -> str:
    """Beside continuous systems, a discrete one runs at samples, and so does a junction that only such ones read."""
    periods = [period_of(other.system) for other in systems if not set(other.reads).isdisjoint(named.gives)]
    own, mixed = period_of(named.system), any(period_of(other.system) == 0 for other in systems)
    return "sampled" if mixed and (own or (own is None and periods and all(periods))) else named.key


def _inputs(given: object, systems: Sequence[Named]) -> list[str]:
    """As in `interconnect`, what no system gives and `inputs` does not name is 0, with a warning."""
    gives = {name for each in systems for name in each.gives}
    loose = list(dict.fromkeys(name for each in systems for name in each.reads if name not in gives))
    if given is None:
        return loose
    stated = among(names_of(given, "inputs"), [*loose, *gives])
    for name in (name for name in stated if name in gives):
        raise InputError(f"inputs: a system gives {name}; to add to that signal, name it as input={name!r}")
    if left := [name for name in loose if name not in stated]:
        note(f"inputs: no system gives {', '.join(left)}, which is taken as one more input. Check the names.", "inputs")
    return stated + left


def with_formulas(keys: Problem) -> tuple[Problem, Periods]:
    """The keys with formulas in place of the systems in their tables, and the period of each of those systems."""
    found, periods, systems = dict(keys), Periods(), _named_in(keys)
    for name, system in keys["blocks"].items() if isinstance(keys.get("blocks"), Mapping) else ():
        if is_system(system):
            with reading(place := f"blocks.{name}"):
                found["blocks"], periods[place] = {**found["blocks"], name: _block(system)}, period_of(system)
    if not systems:
        return found, periods
    tables = {key: given if isinstance(given := keys.get(key), Mapping) else {} for key in LINE_TABLES}
    texts = {key: {name: x for name, x in given.items() if not is_system(x)} for key, given in tables.items()}
    listed = not any(tables.values())  # beside formulas, a list says neither what the inputs are nor the time base
    for each in systems:
        with reading(each.place):
            periods[each.place], key = period_of(each.system), _table_of(each, systems) if listed else each.key
            for name, formula in _lines(each):
                if any(name in table for table in texts.values()):
                    cure = "name its outputs" if re.fullmatch(r"y_\d+", name) else "rename one, or add a junction"
                    raise InputError(f"two systems give the signal {name}; {cure}")
                texts[key][name] = formula
    for key, given in tables.items():  # in the order in which they were given
        found[key] = {name: None for name in given if name in texts[key]} | texts[key] or None
    if listed:
        found["inputs"] = _inputs(keys.get("inputs"), systems) or None
        if any(periods.values()) and 0 not in periods.values():
            found["time"] = keys.get("time") or "discrete"
    return found, periods
