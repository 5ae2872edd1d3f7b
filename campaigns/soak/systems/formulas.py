"""The formula of a line, as a sum of delayed signals over one denominator, in lowest terms."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from ..algebra import Poly, at, plus, times
from ..reading import Beyond, Floats, compiled

SAME = 1e-6  # the relative distance within which two poles are one; floats part a double root by about 1e-8
VANISHES = 1e-11  # a numerator at a pole that cancels, relative to its terms
OWN = "own value"  # of a line, before anything is added to it
Tops = dict[tuple[str, float], Poly]  # by the signal, which is "" for none, and the delay


def _with_roots(roots: list[complex]) -> Poly:
    return reduce(times, ([-root, 1] for root in roots), [1])


def _beyond(roots: list[complex], others: list[complex]) -> list[complex]:
    """The roots that are left when each of the others has taken one that equals it."""
    left = list(roots)
    for other in others:
        if same := [root for root in left if abs(root - other) <= SAME * abs(other)]:
            left.remove(same[0])
    return left


def _divided(p: Poly, root: complex) -> Poly:
    return [at(p[k:], root) for k in range(1, len(p))] or [0]


class Formula:
    def __init__(self, tops: Tops, poles: list[complex] | None = None) -> None:
        self.tops, self.poles = tops, []
        for pole in poles or ():
            if all(abs(at(p, pole)) <= VANISHES * at(list(map(abs, p)), abs(pole)) for p in self.tops.values()):
                self.tops = {key: _divided(p, pole) for key, p in self.tops.items()}
            else:
                self.poles.append(pole)

    @staticmethod
    def of(x: "float | Formula") -> "Formula":
        return x if isinstance(x, Formula) else Formula({("", 0): [x]})

    @staticmethod
    def signal(name: str) -> "Formula":
        return Formula({(name, 0): [1]})

    @property
    def bottom(self) -> Poly:
        return [c.real for c in _with_roots(self.poles)]

    def terms(self) -> list[tuple[str, float, Poly]]:
        return [(signal, delay, [c.real for c in p]) for (signal, delay), p in self.tops.items() if signal]

    def __add__(self, other: "float | Formula") -> "Formula":
        other, tops = Formula.of(other), {}
        for one, two in ((self, other), (other, self)):
            factor = _with_roots(_beyond(two.poles, one.poles))
            for key, p in one.tops.items():
                tops[key] = plus(tops.get(key, [0]), times(p, factor))
        return Formula(tops, self.poles + _beyond(other.poles, self.poles))

    def __mul__(self, other: "float | Formula") -> "Formula":
        other, tops = Formula.of(other), {}
        for (first, early), p in self.tops.items():
            for (second, late), q in other.tops.items():
                key = first + second, early + late
                tops[key] = plus(tops[key], times(p, q)) if key in tops else times(p, q)
        return Formula(tops, self.poles + other.poles)

    def inverse(self) -> "Formula":
        if len(self.tops) > 1:
            raise Beyond("a delay in a sum that divides")
        [((_, delay), p)] = self.tops.items()
        while len(p) > 1 and p[-1] == 0:
            p = p[:-1]
        roots = [-c / p[-1] for c in p[:-1]] if len(p) <= 2 else np.roots(np.real(p[::-1])).tolist()
        return Formula({("", -delay): times([1 / p[-1]], _with_roots(self.poles))}, roots)

    def __pow__(self, n: int) -> "Formula":
        return reduce(Formula.__mul__, [self if n > 0 else self.inverse()] * abs(n), Formula.of(1))

    def __neg__(self) -> "Formula":
        return self * -1

    def __sub__(self, other: "float | Formula") -> "Formula":
        return self + -other

    def __rsub__(self, other: float) -> "Formula":
        return -self + other

    def __truediv__(self, other: "float | Formula") -> "Formula":
        """A delay in a sum may only divide a whole line, whose past values then enter it."""
        if not isinstance(other, Formula) or len(other.tops) == 1:
            return self * other**-1
        prompt = Formula({("", 0): other.tops["", 0]}, other.poles)
        late = Formula({key: p for key, p in other.tops.items() if key != ("", 0)}, other.poles)
        return (self - late * Formula.signal(OWN)) / prompt

    def __rtruediv__(self, other: float) -> "Formula":
        return self.inverse() * other

    __radd__, __rmul__ = __add__, __mul__


LETTER = Formula({("", 0): [0, 1]})


class _WithDelays(Floats):
    def call(self, name: str, x: Any) -> Any:
        if not isinstance(x, Formula):
            return super().call(name, x)
        if name != "exp" or x.poles:
            raise Beyond("a function of s")
        return Formula({("", -x.tops["", 0][1].real): [1]})


def evaluated(text: str, names: Callable[[str], Any]) -> Any:
    return compiled(text)(names, _WithDelays())
