"""The one reader of the systems of python-control and scipy.signal."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from numbers import Real
from typing import TYPE_CHECKING, NamedTuple

from flint import fmpq_poly

from ...arithmetic.entries import exact_number
from ...arithmetic.foreign import is_system, origin
from ...arithmetic.tables import vector
from ...checker.algebra.numbers import text
from ...checker.problem.family import Problem
from ...errors import InputError, reading

if TYPE_CHECKING:
    from control import LTI, StateSpace, TransferFunction
    from scipy.signal import dlti, lti


Period = float | bool  # a system's dt: 0 in continuous time, and True in discrete time with no period


class System(NamedTuple):
    """All that a system says."""

    keys: Problem  # num and den, those of A, B, C and D that have entries, or the rows of a matrix
    period: Period | None  # None where it suits any time base


def is_statespace(given: object) -> bool:
    return is_system(given) and hasattr(given, "A")


def is_transfer_matrix(given: object) -> bool:
    return origin(given) == "control" and hasattr(given, "num") and hasattr(given, "issiso") and not given.issiso()


def _transfer_matrix(given: TransferFunction) -> System:
    """Its rows of formulas, or a gain with dt=None as D."""
    period, rows = period_of(given), [list(zip(*row, strict=True)) for row in zip(given.num, given.den, strict=True)]
    if period is not None:
        formulas = [[as_formula(System({"num": a, "den": b}, period), "") for a, b in row] for row in rows]
        return System({"rows": formulas}, period)
    if any(len(poly) > 1 for row in rows for entry in row for poly in entry):
        raise InputError("it has dt=None, so it may be in s or in z; give it dt=0, or its period")
    return System({"D": [[text(exact_number(a[0]) / exact_number(b[0])) for a, b in row] for row in rows]}, None)


def read_system(given: LTI | lti | dlti, place: str) -> System:
    with reading(place):
        if is_transfer_matrix(given):
            return _transfer_matrix(given)
        return System(_matrices(given) if is_statespace(given) else _fraction(given), period_of(given))


def as_formula(system: System, place: str) -> str | Problem:
    """A transfer function with the letter of its time base, or as num and den where that is open."""
    if "num" not in system.keys:
        form = "in state space" if "A" in system.keys else "a matrix"
        raise InputError(f"{place}: it is {form}; give a transfer function")
    if system.period is None:
        return system.keys
    letter = "z" if system.period else "s"
    top, bottom = (
        " + ".join(f"({c})*{letter}^{power}" for power, c in enumerate(vector(system.keys[key], place)[::-1]))
        for key in ("num", "den")
    )
    return f"({top})/({bottom})"


def period_of(system: LTI | lti | dlti) -> Period | None:
    """In scipy.signal the class tells the time base, and a dt of None does not leave it open."""
    dt = system.dt
    if origin(system) == "scipy":
        if not any(kind.__name__ == "dlti" for kind in type(system).__mro__):
            return 0
        if dt == 0:
            raise InputError("it is a discrete system of scipy.signal with a dt of 0; give its period, or no dt")
        dt = True if dt is None else dt
    if dt is None or dt is True:
        return dt
    if not (isinstance(dt, Real) and 0 <= float(dt) < math.inf):
        raise InputError(f"its dt of {str(dt)[:40]} is no period; give seconds, or True if they are not known")
    return float(dt) or 0


def _matrices(system: StateSpace) -> Problem:
    """Copies, as a system may be changed later and a model may not."""
    return {key: rows.copy() for key in "ABCD" if (rows := getattr(system, key)).size}


def _fraction(system: LTI | lti | dlti) -> Problem:
    if origin(system) == "control":
        if not hasattr(system, "num"):
            cure = "linearize it" if hasattr(system, "updfcn") else "give a transfer function or a StateSpace"
            raise InputError(f"a {type(system).__name__} has no equations that are linear and exact; {cure}")
        return {"num": system.num[0][0], "den": system.den[0][0]}
    if hasattr(system, "num"):
        if system.num.size == system.num.shape[-1]:
            return {"num": system.num.ravel(), "den": system.den}
    elif system.zeros.size == system.zeros.shape[-1] and getattr(system.gain, "size", 1) == 1:
        gain = system.gain.flat[0] if hasattr(system.gain, "flat") else system.gain
        return {"num": _with_roots(system.zeros.flat, gain), "den": _with_roots(system.poles.flat, 1)}
    raise InputError(
        "it is a matrix of transfer functions, which does not say which poles its entries share; "
        "give this system in state space"
    )


def _with_roots(roots: Iterable[complex], gain: object) -> list[str]:
    """The coefficients, multiplied out exactly."""
    points = Counter((exact_number(root.real), exact_number(root.imag)) for root in roots)
    poly = fmpq_poly([exact_number(gain)])
    for (x, y), count in points.items():
        if points[x, -y] != count:
            raise InputError("a complex root lacks its conjugate; give a real system")
        poly *= fmpq_poly([-x, 1] if y == 0 else [x * x + y * y, -2 * x, 1] if y > 0 else [1]) ** count
    return [text(c) for c in poly.coeffs()[::-1]] or ["0"]
