"""The terms of a graph at one point, in mpmath."""

import mpmath
from flint import fmpq

from exactint.checker.enclosures.graphs import Leaf, Total

FUNCTIONS = {
    "abs": abs,
    "pi": lambda _: +mpmath.pi,
    "exp_ratio": lambda x: mpmath.expm1(x) / x if x else mpmath.mpf(1),
    **{name: getattr(mpmath, name) for name in ("exp", "log", "sqrt", "sin", "cos")},
}


def real(number):
    return mpmath.mpf(int(number.p)) / int(number.q) if isinstance(number, fmpq) else mpmath.mpf(number)


class Values:
    """`leaves` has the value of each leaf by its name, and `chosen` that of some other atoms by their numbers."""

    def __init__(self, graph, leaves, chosen=()):
        self.graph, self.leaves, self.known = graph, {"i": mpmath.j} | leaves, dict(chosen)

    def __call__(self, term):
        return real(term.coefficient) * mpmath.fprod(self.atom(number) ** count for number, count in term.powers)

    def atom(self, number):
        if number not in self.known:
            self.known[number] = mpmath.mpmathify(self._new(self.graph.atoms[number]))
        return self.known[number]

    def _new(self, atom):
        if isinstance(atom, Leaf):
            return self.leaves[atom.name]
        parts = list(map(self, atom.terms))
        if isinstance(atom, Total):
            return mpmath.fsum(parts)
        return parts[0] / parts[1] if atom.function == "within" else FUNCTIONS[atom.function](*parts)
