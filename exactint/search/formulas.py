"""Formulas in floats, as they are written, for many members at once.

A transfer function becomes a short program whose steps are polynomials in s with float coefficients. Each node is kept
as a product of powers of steps. A sum takes out the factors that its terms share, their least common denominator among
them, and the rest is a new step. So the work is linear in the length of the formula, where the coefficients as
expressions grow exponentially with the number of intervals.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ..arithmetic.numbers import approximate
from ..checker.algebra.expressions import Call, Node, Power, Product, Sum, Symbol, Variable, evaluate
from ..checker.algebra.numbers import ONE
from ..checker.algebra.variables import Dynamics
from ..checker.problem.systems.transfer_functions import X
from .floats import Array
from .polynomials import times, total

Powers = Mapping[int, int]  # the exponent of each step in a product


def in_floats(node: Node, values: Sequence[Array], symbols: Mapping[Symbol, Array]) -> Array:
    def other(atom: Call | Symbol) -> Array:
        if isinstance(atom, Symbol):
            return symbols[atom]
        return np.asarray(getattr(np, atom.function)(in_floats(atom.argument, values, symbols)))

    return np.asarray(evaluate(node, values, lambda x: np.asarray(approximate(x)), other=other))


class _Step(NamedTuple):
    kind: str  # "fixed", "variable", "sum", "product", "reciprocal", or a function's name
    arguments: tuple[int, ...] = ()  # earlier steps, or the index of a variable
    coefficients: tuple[float, ...] = ()


class Formulas:
    """Called with rows of values, it gives each node's numerator and denominator, in powers of s or z less `origin`.

    A block of unmodelled dynamics is its all-pass, or if it is not among `dynamics` a constant.
    """

    def __init__(
        self,
        nodes: Sequence[Node],
        origin: int = 0,
        dynamics: Mapping[str, Dynamics] | None = None,
        discrete: bool = False,
    ) -> None:
        self._steps: dict[_Step, int] = {}
        self._degrees: list[int] = []
        self._origin, self._dynamics, self._discrete = origin, dynamics or {}, discrete
        met: dict[int, Powers] = {}
        self._outputs = [self._quotient(self._powers(node, met)) for node in nodes]
        self.degrees = [(self._degrees[top], self._degrees[bottom]) for top, bottom in self._outputs]

    def __call__(self, values: Array) -> list[tuple[Array, Array]]:
        """What is the same for all members has one row."""
        found: list[Array] = []
        for kind, arguments, coefficients in self._steps:
            if kind == "fixed":
                found.append(np.array([coefficients]))
            elif kind == "variable":
                found.append(values[:, arguments[0], None])
            elif kind == "sum":
                found.append(total([found[k] for k in arguments]))
            elif kind == "product":
                found.append(reduce(times, [found[k] for k in arguments]))
            else:
                found.append(getattr(np, kind)(found[arguments[0]]))
        return [(found[top], found[bottom]) for top, bottom in self._outputs]

    def _step(self, step: _Step, degree: int = 0) -> int:
        if step not in self._steps:
            self._steps[step] = len(self._degrees)
            self._degrees.append(degree)
        return self._steps[step]

    def _fixed(self, *coefficients: float) -> int:
        return self._step(_Step("fixed", coefficients=coefficients), len(coefficients) - 1)

    def _product(self, powers: Powers) -> int:
        """Only a step with no s in it may have a negative power."""
        factors = [
            k if e > 0 else self._step(_Step("reciprocal", (k,))) for k, e in powers.items() for _ in range(abs(e))
        ]
        if len(factors) <= 1:
            return factors[0] if factors else self._fixed(1.0)
        factors.sort(key=lambda k: (self._degrees[k], k))
        return self._step(_Step("product", tuple(factors)), sum(self._degrees[k] for k in factors))

    def _quotient(self, powers: Powers) -> tuple[int, int]:
        under = {k: -e for k, e in powers.items() if e < 0 and self._degrees[k]}
        return self._product({k: e for k, e in powers.items() if k not in under}), self._product(under)

    def _sum(self, terms: Sequence[Powers]) -> Powers:
        shared = {k: min(each.get(k, 0) for each in terms) for term in terms for k in term if self._degrees[k]}
        rests = sorted(self._product(_multiplied([term, _raised(shared, -1)])) for term in terms)
        return _multiplied([shared, {self._step(_Step("sum", tuple(rests)), max(self._degrees[k] for k in rests)): 1}])

    def _all_pass(self, block: Dynamics) -> Powers:
        gain, phase = (self._step(_Step("variable", (i,))) for i in block)
        minus = self._fixed(-1.0)
        slow = {phase: 1, self._fixed(self._origin + 1.0, 1.0): int(self._discrete)}  # (z - 1) / (z + 1) stands for s
        fast = {**self._sum([{}, {phase: 1, minus: 1}]), self._fixed(self._origin - float(self._discrete), 1.0): 1}
        return _multiplied([{gain: 1}, self._sum([slow, {**fast, minus: 1}]), _raised(self._sum([slow, fast]), -1)])

    def _powers(self, node: Node, met: dict[int, Powers]) -> Powers:
        """Nodes are known by their identity, as a hash would walk the whole of each."""
        if id(node) not in met:
            match node:
                case Sum(terms):
                    met[id(node)] = self._sum([self._powers(term, met) for term in terms])
                case Product(factors):
                    met[id(node)] = _multiplied([self._powers(factor, met) for factor in factors])
                case Power(base, exponent):
                    met[id(node)] = _raised(self._powers(base, met), exponent)
                case Call(function, argument):
                    met[id(node)] = {self._step(_Step(function, (self._product(self._powers(argument, met)),))): 1}
                case _:
                    met[id(node)] = self._leaf(node)
        return met[id(node)]

    def _leaf(self, node: fmpq | Variable | Symbol) -> Powers:
        if isinstance(node, Variable):
            return {self._step(_Step("variable", (node.index,))): 1}
        if not isinstance(node, Symbol):
            return {} if node == ONE else {self._fixed(approximate(node)): 1}
        if node == X:
            return {self._fixed(float(self._origin), 1.0): 1}
        if node.name in self._dynamics:
            return self._all_pass(self._dynamics[node.name])
        return {self._step(_Step("fixed", (len(self._steps),), (1.0,))): 1}  # unlike any other step


def _raised(powers: Powers, exponent: int) -> Powers:
    return {k: e * exponent for k, e in powers.items()}


def _multiplied(factors: Sequence[Powers]) -> Powers:
    found = Counter[int]()
    for factor in factors:
        found.update(factor)
    return {k: e for k, e in found.items() if e}
