"""The functions whose values a script's reader knows."""

from collections.abc import Callable
from functools import partial, reduce

from ...checker.algebra.expressions import FUNCTIONS
from ...errors import InputError
from . import matrices, systems, terms, uncertain
from .matrices import Matrix, built, convolved, flat, mapped, only, shape
from .terms import ONE, PI, ZERO, Term, call, number, over, times, whole
from .values import Arguments, Value

Function = Callable[[Arguments], Value]
_DEGREE, _TEN, _TWENTY = over(PI, number(180)), number(10), number(20)


def _on_matrices(function: Callable[..., Matrix], least: int = 1, most: int = 1) -> Function:
    return lambda arguments: function(*arguments.matrices(least, most))


def _on_entries(function: Callable[[Term], Term]) -> Function:
    return _on_matrices(partial(mapped, function))


def _of_degrees(function: str, angle: Term) -> Term:
    return call(function, times(angle, _DEGREE))


def _log10(x: Term) -> Term:
    return over(call("log", x), call("log", _TEN))


def _abs(arguments: Arguments) -> Value:
    (given,) = arguments.matrices(1, 1)
    return mapped(lambda x: terms.negative(x) if terms.sign(arguments.pin([[x]])) < 0 else x, given)


def _db2mag(arguments: Arguments) -> Value:
    def ratio(decibels: Term) -> Term:
        exponent = over(decibels, _TWENTY)
        return terms.power(_TEN, arguments.pin([[exponent]]) if terms.is_root_or_whole(exponent) else exponent)

    return mapped(ratio, arguments.matrices(1, 1)[0])


def _filled(entry: Callable[[int, int], Term], rows: Matrix, columns: Matrix | None = None) -> Matrix:
    sizes = [whole(size) for size in (flat(rows) if columns is None else (only(rows), only(columns)))]
    if len(sizes) > 2:
        raise InputError("it has more than two dimensions")
    return built(sizes[0], sizes[-1], entry)


def _diagonal(vector: Matrix) -> Matrix:
    entries = flat(vector)
    return built(len(entries), len(entries), lambda i, j: entries[i] if i == j else ZERO)


def _convolution(a: Matrix, b: Matrix) -> Matrix:
    if max(len(a), len(b)) > 1:
        raise InputError("it calls conv on columns")
    return [convolved(flat(a), flat(b))]


def _poly(given: Matrix) -> Matrix:
    """With these roots, or with the eigenvalues of a matrix."""
    if min(shape(given)) > 1:
        return [matrices.pencil_determinant(matrices.resolvent_pencil(given))]
    return [reduce(convolved, matrices.real_factors(flat(given) if given else []), [ONE])]


def _size(a: Matrix, axis: Matrix | None = None) -> Matrix:
    sizes = list(map(number, shape(a)))
    return [sizes if axis is None else [{1: sizes[0], 2: sizes[1]}.get(whole(only(axis)), ONE)]]


def _numbers(a: Matrix) -> Matrix:
    """For the functions that mean something else on a system."""
    if any(term.is_system for row in a for term in row):
        raise InputError("a system stands where numbers are needed")
    return a


CALLS: dict[str, Function] = {
    **{name: _on_entries(partial(call, name)) for name in FUNCTIONS},
    **{f"{name}d": _on_entries(partial(_of_degrees, name)) for name in ("sin", "cos", "tan")},
    "deg2rad": _on_entries(partial(times, _DEGREE)),
    "rad2deg": _on_entries(lambda x: over(x, _DEGREE)),
    "log10": _on_entries(_log10),
    "mag2db": _on_entries(lambda x: times(_TWENTY, _log10(x))),
    "db2mag": _db2mag,
    "abs": _abs,
    "conj": _on_matrices(lambda a: mapped(terms.conjugate, _numbers(a))),
    "zeros": _on_matrices(partial(_filled, lambda i, j: ZERO), 1, 2),
    "ones": _on_matrices(partial(_filled, lambda i, j: ONE), 1, 2),
    "eye": _on_matrices(partial(_filled, lambda i, j: ONE if i == j else ZERO), 1, 2),
    "diag": _on_matrices(_diagonal),
    "size": _on_matrices(_size, 1, 2),
    "length": _on_matrices(lambda a: [[number(max(shape(_numbers(a))))]]),
    "inv": _on_matrices(matrices.inverse),
    "conv": _on_matrices(_convolution, 2, 2),
    "poly": _on_matrices(lambda a: _poly(_numbers(a))),
    "polyval": _on_matrices(lambda p, x: mapped(partial(matrices.in_powers, flat(p)), _numbers(x)), 2, 2),
    "tf": systems.tf,
    "filt": systems.tf,
    "zpk": systems.zpk,
    "ss": systems.ss,
    "uss": systems.ss,
    "pid": systems.pid,
    "pidstd": systems.pid,
    "series": systems.series,
    "parallel": systems.parallel,
    "feedback": systems.feedback,
    "minreal": systems.minreal,
    "c2d": systems.c2d,
    "makeweight": systems.makeweight,
    "ureal": uncertain.ureal,
    "ultidyn": uncertain.ultidyn,
    "getNominal": _on_matrices(uncertain.nominal_of),
}
# Those with several results
SEVERAL: dict[str, Callable[[Arguments], list[Value]]] = {
    "pade": systems.pade,
    "padecoef": systems.pade,
    "ss2tf": systems.ss2tf,
}
