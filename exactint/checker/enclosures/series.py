"""Taylor coefficients of exp, log, sqrt, sin, cos and the reciprocal, in balls."""

import math

from flint import arb, fmpq

from ..algebra.numbers import ONE


def taylor_series(function: str, x: arb, count: int) -> list[arb]:
    """The first coefficients at x."""
    if function == "exp":
        return [x.exp() / math.factorial(k) for k in range(count)]
    if function in ("sin", "cos"):
        turns, first = [x.sin(), x.cos(), -x.sin(), -x.cos()], 1 if function == "cos" else 0
        return [turns[(first + k) % 4] / math.factorial(k) for k in range(count)]
    if function == "log":
        return [x.log(), *(-((-1 / x) ** k) / k for k in range(1, count))]
    power = {"sqrt": fmpq(1, 2), "reciprocal": -ONE}[function]
    found = [x.sqrt() if function == "sqrt" else 1 / x]
    for k in range(1, count):
        found.append(found[-1] * (power - k + 1) / (x * k))
    return found


def series_over(function: str, lo: arb, hi: arb, count: int) -> list[arb]:
    """Balls that hold them at every x of an interval on which the function is smooth.

    Except for sin and cos, every derivative is monotone there, so its values at the ends bound it.
    """
    if function in ("sin", "cos"):
        return taylor_series(function, lo.union(hi), count)
    return [
        a.union(b) for a, b in zip(taylor_series(function, lo, count), taylor_series(function, hi, count), strict=True)
    ]
