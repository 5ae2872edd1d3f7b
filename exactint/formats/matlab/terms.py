"""MATLAB's arithmetic on single entries, which are expressions in text. Nothing is rounded, and nothing is run."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple

from flint import fmpq

from ...checker import Invalid
from ...checker.algebra.grammar import MAX_LENGTH, constant
from ...checker.algebra.numbers import Span, text
from ...errors import InputError, reading
from ..variables import CONTINUOUS, UNSPECIFIED, Cure, Joint, Unread


class Uncertain(NamedTuple):
    """What ureal or ultidyn makes. As in MATLAB, all uses of one name are one uncertain element."""

    name: str
    nominal: str
    lower: str
    upper: str  # of dynamics: its greatest gain
    is_dynamic: bool = False


class Term(NamedTuple):
    plain: str  # in numbers, uncertain elements, and s or z
    named: str  # with the names of scalars
    is_system: bool = False
    period: str = ""  # CONTINUOUS, UNSPECIFIED or seconds; a static gain need have none
    delayed: bool = False  # it holds exp(-h*s), or a delay was set as its property
    uncertain: frozenset[Uncertain] = frozenset()
    keeps_poles: bool = False  # it holds a closed loop or a state space, of which no pole may cancel unseen
    joints: frozenset[Joint] = frozenset()  # where that could happen, in `plain` formulas
    imaginary: "Term | None" = None  # of a complex number, whose other fields are its real part


def number(value: object) -> Term:
    return Term(str(value), str(value))


ZERO, ONE, MINUS_ONE, TWO, PI = map(number, (0, 1, -1, 2, "pi"))
S = Term("s", "s", True, CONTINUOUS)


def letter(period: str) -> Term:
    return S if period == CONTINUOUS else Term("z", "z", True, period)


def common_period(terms: Iterable[Term]) -> str:
    periods = {term.period for term in terms} - {""}
    if len(periods) > 1 and CONTINUOUS in periods:
        raise Unread("it joins a continuous system to a discrete one", Cure.TIMES_APART)
    if len(known := periods - {UNSPECIFIED}) > 1:
        raise InputError("it joins systems whose sample times differ")
    return min(known or periods, default="")


def common_elements(terms: Iterable[Term]) -> frozenset[Uncertain]:
    elements = frozenset[Uncertain]().union(*(term.uncertain for term in terms))
    if len({each.name for each in elements}) < len(elements):
        names = sorted(each.name for each in elements)
        raise InputError(f"two uncertain elements that differ are named {max(names, key=names.count)}")
    return elements


def _spelled(form: Callable[..., str], *terms: Term) -> Term:
    if any(x.imaginary for x in terms):
        raise Unread("it is complex", Cure.REAL)
    plain, named = form(*(x.plain for x in terms)), form(*(x.named for x in terms))
    if max(len(plain), len(named)) > MAX_LENGTH:
        raise InputError("an entry grows too long")
    is_system, delayed = any(x.is_system for x in terms), any(x.delayed for x in terms)
    keeps_poles, joints = any(x.keeps_poles for x in terms), frozenset[Joint]().union(*(x.joints for x in terms))
    return Term(plain, named, is_system, common_period(terms), delayed, common_elements(terms), keeps_poles, joints)


def jointed(a: Term, *joints: Joint) -> Term:
    return a._replace(keeps_poles=True, joints=a.joints | set(joints))


def _bracketed(formula: str, weaker: str) -> str:
    """In brackets, if one of these operators stands outside any."""
    depth = 0
    for mark in re.findall(r"[-+*/^()]", formula.removeprefix("-") if "^" not in weaker else formula):
        depth += (mark == "(") - (mark == ")")
        if depth == 0 and mark in weaker:
            return f"({formula})"
    return formula


def parts(a: Term) -> tuple[Term, Term]:
    """The real and the imaginary one."""
    return a._replace(imaginary=None), a.imaginary or ZERO


def complex_of(real: Term, imaginary: Term) -> Term:
    if real.is_system or imaginary.is_system:
        raise Unread("it is a system with complex coefficients", Cure.REAL)
    return real if imaginary == ZERO else real._replace(imaginary=imaginary)


def conjugate(a: Term) -> Term:
    return a._replace(imaginary=negative(a.imaginary)) if a.imaginary else a


def add(a: Term, b: Term) -> Term:
    if a.imaginary or b.imaginary:
        return complex_of(*map(add, parts(a), parts(b)))
    if ZERO in (a, b):
        return a if b == ZERO else b
    total = _spelled(lambda x, y: f"{x} - {y[1:]}" if y.startswith("-") else f"{x} + {y}", a, b)
    if total.keeps_poles and a.is_system and b.is_system:
        return jointed(total, Joint(a.plain), Joint(b.plain), Joint(a.plain, b.plain))
    return total


def negative(a: Term) -> Term:
    if a.imaginary:
        return complex_of(*map(negative, parts(a)))
    return a if a == ZERO else _spelled(lambda x: f"-{_bracketed(x, '+-')}".removeprefix("--"), a)


def subtract(a: Term, b: Term) -> Term:
    return add(a, negative(b))


def times(a: Term, b: Term) -> Term:
    if a.imaginary or b.imaginary:
        (p, q), (x, y) = parts(a), parts(b)
        return complex_of(subtract(_signed(p, x), _signed(q, y)), add(_signed(p, y), _signed(q, x)))
    loses_poles = (a.keeps_poles or b.keeps_poles) and (is_zero(a) or is_zero(b))
    if not loses_poles and (ZERO in (a, b) or ONE in (a, b)):
        return ZERO if ZERO in (a, b) else a if b == ONE else b
    product = _spelled(lambda x, y: f"{_bracketed(x, '+-')}*{_bracketed(y, '+-')}", a, b)
    return jointed(product, *(Joint(x.plain, x.plain) for x in (a, b))) if loses_poles else product


def is_zero(a: Term) -> bool:
    """As a number or a static gain, however it is spelled."""
    with suppress(Invalid):
        return not a.imaginary and all(end == 0 for end in constant(a.plain))
    return False


def _signed(a: Term, b: Term) -> Term:
    """The product with no factor -1, so that -j*w is spelled as the conjugate of j*w is."""
    return negative(b) if a == MINUS_ONE else negative(a) if b == MINUS_ONE else times(a, b)


def over(a: Term, b: Term) -> Term:
    if a.imaginary:
        return complex_of(*(part if part == ZERO else over(part, b) for part in parts(a)))
    return a if b == ONE else _spelled(lambda x, y: f"{_bracketed(x, '+-')}/{_bracketed(y, '+-*/')}", a, b)


def call(function: str, a: Term) -> Term:
    if a.is_system and (function != "exp" or a.period != CONTINUOUS):
        raise InputError(f"it takes {function} of a system")
    return _spelled(lambda x: f"{function}({x})", a)._replace(delayed=a.is_system)


def is_constant(a: Term) -> bool:
    return not (a.is_system or a.uncertain or a.imaginary)


def enclosure(a: Term) -> Span:
    if not is_constant(a):
        raise Unread("a system, or a value that is uncertain or complex, stands where a number is needed", Cure.REAL)
    with reading():
        return constant(a.plain)


def exact(a: Term) -> fmpq | None:
    """The value, if it is one rational number."""
    if not is_constant(a):
        return None
    lo, hi = enclosure(a)
    return lo if lo == hi else None


def shortest(a: Term) -> str:
    """Of a constant. Equal rational numbers are spelled alike."""
    value = exact(a)
    return a.plain if value is None else text(value)


def sign(a: Term) -> int:
    lo, hi = enclosure(a)
    if lo <= 0 <= hi and lo != hi:
        raise InputError("a number is too near 0 for its sign to be told")
    return (lo > 0) - (hi < 0)


def whole(a: Term) -> int:
    value = exact(a)
    if value is None or value.q != 1:
        raise InputError("a size, an index or a power is not a whole number")
    return int(value.p)


def is_root_or_whole(exponent: Term) -> bool:
    value = exact(exponent)
    return value is not None and value.q <= 2


def power(a: Term, b: Term) -> Term:
    """Whole powers and square roots stay as they are, and any other is exp(b*log(a))."""
    if is_constant(a) and not (exact(b) is not None and enclosure(b)[0].q == 1) and enclosure(a)[1] < 0:
        raise Unread("it is complex", Cure.REAL)
    if not is_root_or_whole(b):
        if a.is_system:
            raise InputError("it takes a power of a system that is not a whole number")
        return call("exp", times(b, call("log", a)))
    halves = whole(times(TWO, b))
    base, exponent = (call("sqrt", a), halves) if halves % 2 else (a, halves // 2)
    return _spelled(lambda x: f"{_bracketed(x, '+-*/^')}^{exponent if exponent >= 0 else f'({exponent})'}", base)


def substituted(a: Term, name: str, formula: str) -> Term:
    """With a formula in place of s or of an uncertain element."""

    def put(x: str) -> str:
        return re.sub(rf"(?<![\w.]){name}(?!\w)", f"({formula})", x)

    return _spelled(put, a)._replace(joints=frozenset(Joint(*map(put, joint)) for joint in a.joints))
