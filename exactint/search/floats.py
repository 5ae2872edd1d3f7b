"""Families in floating point, for proposals only. Nothing here decides."""

import math
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, cast

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from ..arithmetic.numbers import Exact, approximate
from ..checker import Invalid
from ..checker.algebra.caching import cached_property
from ..checker.algebra.expressions import Call, Node, Product, Rows, Sum, Symbol, evaluate, product_of
from ..checker.algebra.numbers import ONE, Box
from ..checker.enclosures.affine import Linearisation
from ..checker.problem.family import Family
from ..checker.problem.regions import Region, Wedge

Array = NDArray[Any]
TINY = 1e-300  # added to a divisor that may be 0; near the least normal float, so it changes no other
COMPLEX_STEP = 1e-30  # its square vanishes beside any entry, so the imaginary part is a derivative to the last digit
MOST_DERIVATIVES = 20_000_000  # of terms by variables: about half a gigabyte


class _Quiet:
    """Hides numerical warnings while any thread proposes. Threads share the filters, so the last restores them."""

    def __init__(self) -> None:
        self.lock, self.inside, self.saved = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self.lock:
            if not self.inside:
                self.saved.enter_context(warnings.catch_warnings())
                warnings.filterwarnings("ignore", module=r"(exactint|numpy|scipy|matplotlib)\b")
            self.inside += 1

    def __exit__(self, *error: object) -> None:
        with self.lock:
            self.inside -= 1
            if not self.inside:
                self.saved.close()


_QUIET = _Quiet()


@contextmanager
def proposing() -> Iterator[None]:
    """A numerical failure inside the block only means that there is no proposal."""
    with _QUIET, np.errstate(all="ignore"), suppress(ValueError, ArithmeticError, MemoryError):
        yield


def floats(rows: Iterable[Iterable[Exact]]) -> Array:
    return np.array([[approximate(entry) for entry in row] for row in rows])


def in_cube(family: Family, point: Iterable[fmpq]) -> Array:
    """A member's place where [-1, 1]^N spans the family's box."""
    spans, fixed = enumerate(zip(point, family.box, strict=True)), family.constants
    return np.array(
        [0 if i in fixed or lo == hi else approximate((2 * x - lo - hi) / (hi - lo)) for i, (x, (lo, hi)) in spans]
    )


def _factors(node: Node) -> list[Node]:
    return [factor for part in node.factors for factor in _factors(part)] if isinstance(node, Product) else [node]


def _terms(node: Node, weight: fmpq) -> Iterator[tuple[fmpq, Node]]:
    """A multiple of a node as a sum of multiples of terms. A physical model has few distinct ones, such as k/m."""
    factors = _factors(node)
    weight = math.prod((factor for factor in factors if isinstance(factor, fmpq)), start=weight)
    rest = product_of(*(factor for factor in factors if not isinstance(factor, fmpq)))
    if isinstance(rest, Sum):
        for term in rest.terms:
            yield from _terms(term, weight)
    else:
        yield weight, rest


class Sampler:
    """A matrix as a function of u in [-1, 1]^N, which spans a box."""

    def __init__(self, rows: Rows, box: Box) -> None:
        self.rows, self.shape, self.size = rows, (len(rows), len(rows[0])), len(box)
        self.middle, self.radius = floats([((lo + hi) / 2, (hi - lo) / 2) for lo, hi in box]).reshape(-1, 2).T
        self.centre: Array | None = None
        self.numbers: dict[int, float] = {}
        self.last: tuple[Array, Array] | None = None  # a point, and there the derivatives of the terms
        with suppress(Invalid):
            if not (linear := Linearisation(rows, box)).rest:
                terms = [
                    (v, i * self.shape[1] + j, a) for v, slope in linear.slopes.items() for (i, j), a in slope.items()
                ]
                self.variables, self.places = (np.array([term[k] for term in terms], int) for k in (0, 1))
                self.centre, self.slopes = floats(linear.centre), floats([[term[2] for term in terms]])[0]

    def __getstate__(self) -> dict[str, object]:
        """In a copy, other nodes may have the identities by which the numbers are kept."""
        return self.__dict__ | {"numbers": {}, "last": None}

    def __call__(self, points: Array) -> Array:
        """One matrix for each row of `points`."""
        if self.centre is not None:
            places = self.places + self.centre.size * np.arange(len(points))[:, None]
            moved = np.bincount(
                places.ravel(), (points[:, self.variables] * self.slopes).ravel(), len(points) * self.centre.size
            )
            return np.asarray(self.centre + moved.reshape(len(points), *self.shape))
        _, which, weights, starts = self._shared_terms
        found = np.add.reduceat(self._term_values(points)[:, which] * weights, starts, axis=1)
        return found.reshape(len(points), *self.shape)

    def _term_values(self, points: Array) -> Array:
        values, terms = list((self.middle + points * self.radius).T), self._shared_terms[0]
        found = np.empty((len(terms), len(points)), np.result_type(points, float))
        for k, term in enumerate(terms):
            found[k] = self._value(term, values)
        return found.T

    @cached_property
    def _shared_terms(self) -> tuple[list[Node], Array, Array, Array]:
        """The distinct terms; then for all entries in turn, those that it sums, their weights, and where it starts."""
        sums, places = [list(_terms(entry, ONE)) for row in self.rows for entry in row], dict[Node, int]()
        which = [places.setdefault(term, len(places)) for each in sums for _, term in each]
        weights = [approximate(weight) for each in sums for weight, _ in each]
        return list(places), np.array(which), np.array(weights), np.cumsum([0, *map(len, sums[:-1])])

    def _value(self, node: Node, values: list[Array]) -> Array:
        def call(atom: Call | Symbol) -> Array:
            assert isinstance(atom, Call)
            return np.asarray(getattr(np, atom.function)(self._value(atom.argument, values)))

        return evaluate(node, values, cast(Callable[[fmpq], Array], self._number), other=call)

    def _number(self, node: fmpq) -> float:
        """Kept by identity, as the terms hold the nodes and converting one costs more than using it."""
        if id(node) not in self.numbers:
            self.numbers[id(node)] = approximate(node)
        return self.numbers[id(node)]

    def gradient(self, point: Array, weights: Array) -> Array:
        """The gradient of sum(weights * matrix)."""
        if self.centre is not None:
            return np.bincount(self.variables, weights.ravel()[self.places] * self.slopes, len(point))
        terms, which, shares, starts = self._shared_terms
        if len(point) * len(terms) > MOST_DERIVATIVES:
            raise ValueError("too many derivatives")
        if self.last is None or not np.array_equal(self.last[0], point):  # each pole of one member asks in turn
            stepped = self._term_values(point + 1j * COMPLEX_STEP * np.eye(len(point)))
            self.last = point.copy(), stepped.imag / COMPLEX_STEP
        of_entries = np.repeat(weights.ravel(), np.diff([*starts, len(which)]))
        return np.asarray(self.last[1] @ np.bincount(which, shares * of_entries, len(terms)))


def adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def real_part(a: Array, b: Array) -> Array:
    """Re(conj(a) b): the dot product of complex numbers as vectors in the plane."""
    return np.asarray((a.conj() * b).real)


def excess(region: Region, poles: Array) -> tuple[Array, Array]:
    """How far each pole lies outside a region (negative inside), and the direction of that distance."""
    if isinstance(region, Wedge):
        sine = np.sqrt(approximate(region.square))
        normal = np.sqrt(1 - sine**2) + 1j * sine * np.sign(poles.imag)
        return ((poles - approximate(region.apex)) * normal.conj()).real, normal
    x, y, r = floats(region.discs).T
    offsets = poles[..., None] - (x + 1j * y)
    nearest = np.argmin(abs(offsets) - r, axis=-1)
    offset = np.take_along_axis(offsets, nearest[..., None], -1)[..., 0]
    return abs(offset) - r[nearest], offset / (abs(offset) + TINY)
