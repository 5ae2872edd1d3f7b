"""A linear system with exact numbers as the equations of lines, with every pole that it has and no other.

A system in state space becomes D(s) w = N(s) u and y = w + Du, by the first dependence among the rows c, cA, cA^2, ...
of each output. A row of D has its highest degree on the diagonal, so each line is proper. det D is the polynomial of
the observable part. The poles that no line in lowest terms can hold are kept apart, as the *hidden* polynomial.
"""

from collections import Counter
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

from flint import fmpq, fmpq_mat, fmpq_poly

from ...errors import InputError

Place = tuple[int, int]  # (i, k), for row i of C A^k
Fraction = tuple[fmpq_poly, fmpq_poly]  # a numerator and a denominator
S = fmpq_poly([0, 1])
MOST_BITS = 80_000  # of a row of C A^k: a dense system of floats reaches it at about 35 states, after a second
TOO_LONG = (
    "its exact transfer functions would be too long; give it fewer states or fewer digits, "
    "or give it as the plant of a Loop, which keeps it in state space"
)


class Row(NamedTuple):
    """bottom * w = the sum of inputs[j] * u[j] and of others[j] * w[j]; the output is w plus direct[j] * u[j]."""

    bottom: fmpq_poly
    inputs: Sequence[fmpq_poly]
    others: Sequence[fmpq_poly] = ()
    direct: Sequence[fmpq] = ()

    @property
    def common(self) -> fmpq_poly:
        """What would cancel from it."""
        return reduce(fmpq_poly.gcd, [*self.inputs, *self.others], self.bottom / self.bottom.leading_coefficient())

    @property
    def in_lowest_terms(self) -> "Row":
        common = self.common
        inputs, others = ([poly // common for poly in polys] for polys in (self.inputs, self.others))
        return Row(self.bottom // common, inputs, others, self.direct)


class Realized(NamedTuple):
    rows: list[Row]
    hidden: fmpq_poly


def with_hidden_poles(rows: Sequence[Row], unobservable: fmpq_poly | None = None) -> Realized:
    hidden = reduce(fmpq_poly.__mul__, (row.common for row in rows), unobservable or fmpq_poly([1]))
    return Realized([row.in_lowest_terms for row in rows], hidden)


def over_least_denominator(fractions: Sequence[Fraction]) -> Row:
    """Transfer functions to one output."""
    bottom = reduce(lambda a, b: a * (b // a.gcd(b)), (below for _, below in fractions))
    return Row(bottom, [above * (bottom // below) for above, below in fractions])


def _powers(A: fmpq_mat, C: fmpq_mat, count: int) -> list[fmpq_mat]:
    """C, CA, CA^2 and so on."""
    found = [C]
    while len(found) < count:
        found.append(found[-1] * A)
        if A.nrows() * max((x.height_bits() for x in found[-1].entries()), default=0) > MOST_BITS:
            raise InputError(TOO_LONG)
    return found


def _first_dependences(A: fmpq_mat, C: fmpq_mat) -> tuple[list[fmpq_mat], list[Place], dict[Place, list[fmpq]]]:
    """The powers, their independent rows, and each output's first other row with its weights on those."""
    count, outputs = A.nrows() // C.nrows() + 2, range(C.nrows())  # enough for almost every system
    while True:
        powers = _powers(A, C, count)
        places = [(i, k) for k in range(count) for i in outputs]
        reduced, rank = fmpq_mat([row for power in powers for row in power.tolist()]).transpose().rref()
        basis = [places[next(j for j in range(len(places)) if reduced[r, j] != 0)] for r in range(rank)]
        lengths = Counter(i for i, _ in basis)
        if max(lengths.values(), default=0) < count:
            first = [(i, lengths[i]) for i in outputs]
            return powers, basis, {x: [reduced[r, places.index(x)] for r in range(rank)] for x in first}
        count = min(2 * count, A.nrows() + 1)


def from_state_space(A: fmpq_mat, B: fmpq_mat, C: fmpq_mat, D: fmpq_mat) -> Realized:
    (powers, basis, dependent), rows = _first_dependences(A, C), []
    markov, outputs, inputs = [power * B for power in powers], range(C.nrows()), range(B.ncols())

    def driven(i: int, k: int, j: int) -> fmpq_poly:
        """What input j adds to derivative k of output i."""
        return fmpq_poly([markov[m][i, j] for m in reversed(range(k))])

    for (i, k), weights in dependent.items():
        terms = [(fmpq(1), i, k), *((-c, *place) for c, place in zip(weights, basis, strict=True) if c != 0)]
        left = [sum((c * S**m for c, o, m in terms if o == each), fmpq_poly()) for each in outputs]
        right = [sum((c * driven(o, m, j) for c, o, m in terms), fmpq_poly()) for j in inputs]
        rows.append(Row(left[i], right, [fmpq_poly() if o == i else -left[o] for o in outputs], D.tolist()[i]))
    if len(basis) == A.nrows():
        return with_hidden_poles(rows)
    observed = fmpq_poly([1])
    if basis:  # T A = (the observable part) T
        T = fmpq_mat([powers[k].tolist()[i] for i, k in basis])
        observed = (T * T.transpose()).solve(T * A.transpose() * T.transpose()).charpoly()
    return with_hidden_poles(rows, A.charpoly() // observed)
