"""The functions of the control toolbox that make systems, join them and sample them."""

import math
import re
from dataclasses import replace
from functools import reduce

from ...errors import InputError
from ..variables import CONTINUOUS, UNSPECIFIED, Cure, Joint, Unread
from . import terms
from .matrices import Matrix, entrywise, flat, in_powers, mapped, only, product, real_factors, shape
from .terms import ONE, TWO, ZERO, S, Term, add, negative, number, over, subtract, times
from .values import (
    INFINITY,
    Arguments,
    Sampled,
    Space,
    Value,
    as_system,
    bilinear,
    delayed,
    matrix_of,
    period_of,
    quotient,
    transfer_of,
)

MAX_PADE = 20  # the order of an approximant
LABELLED = ("tf", "zpk", "filt", "ss", "uss", "pid", "pidstd", "set")  # these take labels among their properties
DELAYS = ("InputDelay", "OutputDelay", "IODelay", "ioDelayMatrix")
_LABEL = re.compile(r"(?i)(state|input|output|st|in|out)(name|unit|group)|name|notes|userdata|displayformat|u|y")
_PROPERTIES = (*DELAYS, "Ts", "TimeUnit")


def is_label(name: str) -> bool:
    """Whether a property changes nothing in a system."""
    return bool(_LABEL.fullmatch(name))


def _seconds(call: Arguments, given: list[Value], properties: dict[str, Value]) -> Term | None:
    """The sample time, as the last argument or as a property."""
    if properties.get("TimeUnit", "seconds") != "seconds":
        raise InputError("its TimeUnit is not seconds")
    given = given + ([properties["Ts"]] if "Ts" in properties else [])
    if len(given) > 1:
        raise call.unread
    return None if not given else number(UNSPECIFIED) if given == [[]] else call.pin(given[0])


def _period(call: Arguments, given: list[Value], properties: dict[str, Value], default: str = CONTINUOUS) -> str:
    seconds = _seconds(call, given, properties)
    return default if seconds is None else period_of(seconds)


def with_delays(system: Term | Space, call: Arguments, properties: dict[str, Value]) -> Value:
    """A delay that is set replaces the one of its kind, and a formula does not tell which kind it has."""
    delays = {name: only(matrix_of(value)) for name, value in properties.items() if name in DELAYS}
    if isinstance(system, Space) and (not delays or (set(delays) == {"InputDelay"} and system.Ts == ZERO)):
        return replace(system, delay=delays.get("InputDelay", system.delay))
    transfer = transfer_of(system)
    if (delays and transfer.delayed) or {"IODelay", "ioDelayMatrix"} <= set(delays):
        raise InputError("it sets a delay of a system that has one already")
    call.pinned.extend(delays.values() if transfer.period not in ("", CONTINUOUS) else ())
    return [[reduce(delayed, delays.values(), transfer)]]


def _letter_or_conversion(call: Arguments) -> Value | None:
    """tf('s'), tf('z', Ts), or tf(G)."""
    first, *rest = call.values
    if isinstance(first, str):
        period = _period(call, rest, {}, UNSPECIFIED if first == "z" else CONTINUOUS)
        if first != terms.letter(period).plain:
            raise call.unread
        return [[terms.letter(period)]]
    if rest:
        return None
    return first if isinstance(first, Sampled) else mapped(lambda x: as_system(x, CONTINUOUS), _real(first))


def _real(value: Value) -> Matrix:
    if any(term.imaginary for row in matrix_of(value) for term in row):
        raise Unread("it is complex", Cure.REAL)
    return matrix_of(value)


def tf(call: Arguments) -> Value:
    """Also filt, whose coefficients are those of 1, 1/z and so on."""
    if (simple := _letter_or_conversion(call)) is not None:
        return simple
    given, properties = call.split((*_PROPERTIES, "Variable"))
    if len(given.values) == 1 and set(properties) <= set(DELAYS):
        return with_delays(as_system(only(_real(given.values[0])), CONTINUOUS), call, properties)
    top, bottom = map(flat, given.matrices(2, 3)[:2])
    is_filter = call.function == "filt"
    period = _period(call, given.values[2:], properties, UNSPECIFIED if is_filter else CONTINUOUS)
    variable = properties.get("Variable", "z^-1" if is_filter else terms.letter(period).plain)
    if variable not in (("s", "p") if period == CONTINUOUS else ("z", "z^-1", "q^-1")):
        raise call.unread
    if is_filter or variable in ("z^-1", "q^-1"):
        length = max(len(top), len(bottom))
        top, bottom = (row + [ZERO] * (length - len(row)) for row in (top, bottom))
    return with_delays(quotient(top, bottom, period), call, properties)


def zpk(call: Arguments) -> Value:
    if (simple := _letter_or_conversion(call)) is not None:
        return simple
    given, properties = call.split(_PROPERTIES)
    zeros, poles, gain = given.matrices(3, 4)[:3]
    period = _period(call, given.values[3:], properties)
    top, bottom = (
        reduce(times, (in_powers(factor, terms.letter(period)) for factor in real_factors(flat(x) if x else [])), ONE)
        for x in (zeros, poles)
    )
    return with_delays(as_system(over(times(only(_real(gain)), top), bottom), period), call, properties)


def ss(call: Arguments) -> Value:
    if len(call.values) == 1:
        first = call.values[0]
        converted = first if isinstance(first, Space) else tf(call)
        return mapped(terms.jointed, converted) if isinstance(converted, list) else converted
    given, properties = call.split(_PROPERTIES)
    A, B, C, D = map(_real, given.matrices(4, 5)[:4])
    if any(term.is_system for matrix in (A, B, C, D) for row in matrix for term in row):
        raise call.unread
    seconds = _seconds(call, given.values[4:], properties) or ZERO
    return with_delays(Space(A, B, C, D, seconds), call, properties)


def _integrator(formula: Value, period: str) -> Term:
    """What stands for 1/s in a discrete PID controller."""
    z, Ts = terms.letter(period), number(period)
    tops = {"forwardeuler": Ts, "backwardeuler": times(Ts, z), "trapezoidal": times(over(Ts, TWO), add(z, ONE))}
    fitting = [top for name, top in tops.items() if isinstance(formula, str) and name.startswith(formula.lower())]
    if len(fitting) != 1 or period == UNSPECIFIED:
        raise InputError("its sample time or its formula for an integral is not read")
    return over(fitting[0], subtract(z, ONE))


def pid(call: Arguments) -> Value:
    """pid(Kp, Ki, Kd, Tf, Ts), or pidstd(Kp, Ti, Td, N, Ts), where an infinite Ti or N leaves its part out."""
    given, properties = call.split(("Ts", "TimeUnit", "IFormula", "DFormula"))
    is_standard, period = call.function == "pidstd", _period(call, given.values[4:], properties)
    numbers = [None if value is INFINITY else only(_real(value)) for value in given.values[:4]]
    Kp, second, third, fourth = numbers + [None] * (4 - len(numbers))
    if Kp is None or any(x and x.is_system for x in numbers) or (is_standard and INFINITY in given.values[2:3]):
        raise call.unread
    Kd = third or ZERO
    Tf = ZERO if fourth is None else over(Kd, fourth) if is_standard else fourth
    if period == CONTINUOUS:
        integral = over(ONE, times(second, S)) if is_standard and second else over(second or ZERO, S)
        derivative = over(times(Kd, S), add(times(Tf, S), ONE))
    else:
        I, D = (_integrator(properties.get(name, "F"), period) for name in ("IFormula", "DFormula"))  # noqa: E741
        integral = over(I, second) if is_standard and second else times(second or ZERO, I)
        derivative = over(Kd, add(Tf, D))
    rest = [integral] * (second is not None and (is_standard or second != ZERO)) + [derivative] * (Kd != ZERO)
    return [[as_system(times(Kp, reduce(add, rest, ONE)) if is_standard else reduce(add, rest, Kp), period)]]


def series(call: Arguments) -> Value:
    first, second = call.matrices(2, 2)
    return product(second, first)


def parallel(call: Arguments) -> Value:
    return entrywise(add, *call.matrices(2, 2))


def feedback(call: Arguments) -> Value:
    """As 1/(1/G + H). That has the closed loop's own denominator, where G/(1 + G*H) has G's as a factor too.

    But a delay may not divide, and nor may 0.
    """
    forward, back, *sign = call.matrices(2, 3)
    if (shape(forward), shape(back)) != ((1, 1), (1, 1)) or (sign and abs(terms.whole(call.pin(sign[0]))) != 1):
        raise call.unread
    G, H = only(forward), negative(only(back)) if sign and terms.whole(only(sign[0])) > 0 else only(back)
    G, H = (terms.jointed(x, Joint(x.plain)) if x.is_system else x for x in (G, H))
    is_static = not re.search(r"\b[sz]\b", G.plain)  # and so it may be 0
    closed = over(G, add(ONE, times(G, H))) if is_static or G.delayed else over(ONE, add(over(ONE, G), H))
    zeros_on_poles = [] if is_static else [Joint(over(ONE, G).plain, H.plain)]
    return [[terms.jointed(as_system(closed, CONTINUOUS), *zeros_on_poles)]]


def minreal(call: Arguments) -> Value:
    """A transfer function is taken in lowest terms in any case."""
    if isinstance(call.values[0], Sampled):
        raise call.unread
    return mapped(lambda term: term._replace(keeps_poles=False, joints=frozenset()), call.matrices(1, 1)[0])


def c2d(call: Arguments) -> Value:
    if not 2 <= len(call.values) <= 4:
        raise call.unread
    given, seconds, *options = call.values
    system = given if isinstance(given, Space) else only(matrix_of(given))
    before = period_of(system.Ts) if isinstance(system, Space) else system.period if system.is_system else None
    period, method = period_of(call.pin(seconds)), options[0] if options else "zoh"
    if before not in ("", CONTINUOUS) or period in (CONTINUOUS, UNSPECIFIED) or not isinstance(method, str):
        raise call.unread
    if (method.lower(), len(options) > 1) not in (("zoh", False), ("tustin", False), ("prewarp", True)):
        raise Unread(f"it samples by {method[:40]}", Cure.RULE)
    if method.lower() == "zoh":
        return Sampled(system, period, "zoh") if before else [[as_system(transfer_of(system), period)]]
    transfer = transfer_of(system)
    if transfer.delayed or any(each.is_dynamic for each in transfer.uncertain):
        raise InputError("it applies Tustin's rule to a delay or to uncertain dynamics")
    if method.lower() == "tustin":
        return Sampled(transfer, period, "tustin")
    frequency = call.pin(options[1])
    if terms.sign(frequency) <= 0:
        raise call.unread
    rate = over(frequency, terms.call("tan", times(frequency, over(number(period), TWO))))
    return [[bilinear(transfer, rate.plain, period)]]


def makeweight(call: Arguments) -> Value:
    """The first-order weight with these gains at 0 and at infinity, and a gain of 1, or another, at a frequency."""
    low, middle, high = call.matrices(3, 3)
    if len(flat(middle)) > 2:
        raise call.unread
    frequency, size = [*flat(middle), ONE][:2]
    at_0, at_frequency, at_infinity = (terms.power(x, TWO) for x in (only(low), size, only(high)))
    ratio = over(subtract(at_infinity, at_frequency), subtract(at_frequency, at_0))
    corner = times(frequency, terms.call("sqrt", ratio))
    return [[quotient([only(high), times(only(low), corner)], [ONE, corner], CONTINUOUS)]]


def pade(call: Arguments) -> list[Value]:
    """The numerator and the denominator, which is monic."""
    delay, order = call.matrices(2, 2)
    T, n = only(delay), terms.whole(call.pin(order))
    if T.is_system or not 1 <= n <= MAX_PADE or (terms.is_constant(T) and terms.sign(T) <= 0):
        raise call.unread
    weights = (math.comb(n, k) * math.perm(n + k, k) for k in range(1, n + 1))
    bottom = [ONE, *(over(number(weight), terms.power(T, number(k))) for k, weight in enumerate(weights, 1))]
    return [[[negative(x) if (n - k) % 2 else x for k, x in enumerate(bottom)]], [bottom]]


def ss2tf(call: Arguments) -> list[Value]:
    A, B, C, D = map(_real, call.matrices(4, 4))
    return [[row] for row in Space(A, B, C, D).coefficients()]
