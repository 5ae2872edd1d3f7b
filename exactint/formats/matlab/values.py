"""What an expression of a script can stand for, and the arguments of a call."""

from collections.abc import Collection
from dataclasses import dataclass
from enum import Enum

from ...errors import InputError
from ..variables import CONTINUOUS, Cure, Joint, Unread
from . import matrices, terms
from .matrices import Matrix, Polynomial, in_powers, only, shape
from .terms import ONE, ZERO, Term


@dataclass(frozen=True)
class Space:
    """What ss makes."""

    A: Matrix
    B: Matrix
    C: Matrix
    D: Matrix
    Ts: Term = ZERO
    delay: Term = ZERO  # seconds, on every input

    def coefficients(self) -> tuple[Polynomial, Polynomial]:
        """Of its transfer function, with nothing cancelled: det [sI - A, -B; C, D] and det (sI - A)."""
        pencil, n = matrices.resolvent_pencil(self.A), len(self.A)
        if (shape(self.B), shape(self.C), shape(self.D)) != ((n, 1), (1, n), (1, 1)):
            raise InputError("it calculates with a system in state space that has not one input and one output")
        rows = [[*row, [terms.negative(b)]] for row, (b,) in zip(pencil, self.B, strict=True)]
        top = matrices.pencil_determinant([*rows, [[x] for x in self.C[0] + self.D[0]]])
        return matrices.padded(top, n + 1), matrices.pencil_determinant(pencil)


@dataclass(frozen=True)
class Sampled:
    """What c2d makes. The continuous system is kept, as a problem samples each member of it exactly."""

    system: Term | Space
    period: str
    rule: str  # "zoh" or "tustin"


class Infinite(Enum):
    INFINITY = "Inf"  # which only pidstd takes


INFINITY = Infinite.INFINITY
Value = Matrix | str | Space | Sampled | Infinite
CURES_OF_CALLS = dict.fromkeys(("pade", "padecoef"), Cure.NO_PADE)  # by the function, where its call is not read
CURES_OF_CALLS |= dict.fromkeys(("complex", "NaN", "nan", "Inf", "inf"), Cure.REAL)


def period_of(seconds: Term) -> str:
    value = terms.exact(seconds)
    if value is None or (value < 0 and value != -1):
        raise InputError("its sample time is not one rational number above 0")
    return terms.shortest(seconds)


def as_system(term: Term, period: str) -> Term:
    """A static gain in continuous time fits any other system."""
    return term._replace(is_system=True, period=term.period if period == CONTINUOUS else period)


def quotient(top: Polynomial, bottom: Polynomial, period: str) -> Term:
    if any(coefficient.is_system or coefficient.imaginary for coefficient in top + bottom):
        raise Unread("a coefficient is a system, or complex", Cure.REAL)
    x = terms.letter(period)
    return as_system(terms.over(in_powers(top, x), in_powers(bottom, x)), period)


def delayed(system: Term, delay: Term) -> Term:
    """In discrete time a delay counts samples."""
    if delay == ZERO:
        return system
    if delay.is_system or (terms.is_constant(delay) and terms.sign(delay) < 0):
        raise InputError("a delay is negative, or no number")
    if system.period in ("", CONTINUOUS):
        return terms.times(system, terms.call("exp", terms.negative(terms.times(delay, terms.S))))
    shift = terms.power(terms.letter(system.period), terms.number(terms.whole(delay)))
    return terms.over(system, shift)._replace(delayed=True)


def bilinear(system: Term, rate: str, period: str) -> Term:
    """Tustin's rule, whose rate is 2/Ts unless it is prewarped."""
    return terms.substituted(system, "s", f"({rate})*(z - 1)/(z + 1)")._replace(period=period)


def transfer_of(system: Term | Space) -> Term:
    if isinstance(system, Term):
        return system
    (top, bottom), period = system.coefficients(), period_of(system.Ts)
    transfer = delayed(quotient(top, bottom, period), system.delay)
    if not all(map(terms.is_zero, top)):
        return terms.jointed(transfer)
    poles = quotient([ONE], bottom, period).plain  # of which it shows none
    return terms.jointed(transfer, Joint(poles, poles))


def matrix_of(value: Value) -> Matrix:
    """A system enters arithmetic as its transfer function."""
    if isinstance(value, Space):
        return [[transfer_of(value)]]
    if isinstance(value, Sampled):
        if value.rule == "zoh":
            raise Unread("it calculates with a system that c2d has sampled through a hold", Cure.SAMPLED_APART)
        return [[bilinear(transfer_of(value.system), f"2/({value.period})", value.period)]]
    if not isinstance(value, list):
        raise InputError("it calculates with a text") if isinstance(value, str) else Unread("it holds Inf", Cure.REAL)
    return value


def property_named(given: Value, known: Collection[str]) -> str:
    """MATLAB takes a property in any case, and by any beginning that no other has."""
    word = given.lower() if isinstance(given, str) else ""
    fitting = [name for name in known if name.lower() == word] or [x for x in known if x.lower().startswith(word)]
    if not word or len(fitting) != 1:
        raise InputError(
            f"its property {given[:40]} is not read" if isinstance(given, str) else "a property has no name"
        )
    return fitting[0]


@dataclass(frozen=True)
class Arguments:
    function: str
    values: list[Value]
    pinned: list[Term]  # of the whole statement

    @property
    def unread(self) -> InputError:
        return Unread(f"it calls {self.function} in a form that is not read", CURES_OF_CALLS.get(self.function))

    def matrices(self, least: int, most: int) -> list[Matrix]:
        if not least <= len(self.values) <= most or any(isinstance(value, str) for value in self.values):
            raise self.unread
        return list(map(matrix_of, self.values))

    def split(self, known: Collection[str], first: int = 0) -> tuple["Arguments", dict[str, Value]]:
        """Those up to the first text, and the properties that follow them, in the order in which they take effect."""
        count = next((k for k, x in enumerate(self.values) if k >= first and isinstance(x, str)), len(self.values))
        pairs, found = self.values[count:], dict[str, Value]()
        if len(pairs) % 2:
            raise self.unread
        for given, value in zip(pairs[::2], pairs[1::2], strict=True):
            found.pop(name := property_named(given, known), None)
            found[name] = value
        return Arguments(self.function, self.values[:count], self.pinned), found

    def pin(self, value: Value) -> Term:
        """One number that is taken at its value, so that no scalar in it may become a parameter."""
        self.pinned.append(term := only(matrix_of(value)))
        return term
