"""Inequalities between the terms of a graph, and their enclosures on the cells of a box.

The box has one *open axis*, which runs over numbers from 0 up and may reach infinity. On a cell that does, RISE is 1
and RUN is the reciprocal; on the others RISE is the number and RUN is 1. A cell may be *tilted*: its span on the open
axis is then that of the number over a product of powers of other variables, so that the cell follows a ridge.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from operator import itemgetter
from typing import NamedTuple

from flint import acb, acb_mat, arb, fmpq

from ..limits import Invalid, need
from . import log_forms
from .graphs import (
    ANY_SHARE,
    IMAGINARY,
    NOTHING,
    RISE,
    RUN,
    Applied,
    Atom,
    Graph,
    Leaf,
    Term,
    Total,
    common_factor,
    over,
    times,
)
from .log_forms import Affine, Form

BITS = 60  # within one machine word
MOST_KEPT = 300_000  # coordinates of all the forms that are kept for later cells: about 60 MB
Reach = tuple[fmpq, fmpq | None]  # None is infinity
Entry = Sequence[Term]  # their sum, which is no atom: nothing is gained by its logarithm
Matrix = Sequence[Sequence[Entry]]


class Inequality(NamedTuple):
    """|large| > |small| + the sum of the sizes of the perturbations.

    At most one side is a matrix of several entries, whose size
    is its greatest singular value. `small` may be empty."""

    large: Matrix
    small: Matrix = ()
    perturbations: Sequence[Term] = ()

    @property
    def entries(self) -> list[Entry]:
        return [
            *(entry for row in (*self.large, *self.small) for entry in row),
            *([perturbation] for perturbation in self.perturbations),
        ]

    @property
    def terms(self) -> list[Term]:
        return [term for entry in self.entries for term in entry]

    def with_terms(self, terms: Iterable[Term]) -> "Inequality":
        given = iter(terms)
        large, small = ([[[next(given) for _ in entry] for entry in row] for row in side] for side in self[:2])
        return Inequality(large, small, list(given))


class Ratio(NamedTuple):
    """The quotient is farther from 1 than a radius below 1, and the common factor is not 0."""

    quotient: Term
    common: Term
    radius: fmpq


def as_ratio(way: Inequality) -> Ratio | None:
    """|a + b| > |p a + q b|, for rational p and q, says that w = -b / a is outside a disc, if |p| < 1 and |q| < 1.

    Squared, |1 - w| > |p - q w| is |w - c| > r, with c = (1 - pq) / (1 - q^2) and r = |p - q| / (1 - q^2).
    """
    if len(way.entries) != 1 + len(way.small) or way.perturbations or len(way.entries) > 2 or len(way.entries[0]) != 2:
        return None
    (a, b), others = way.entries[0], [term for term in way.terms[2:] if term != NOTHING]
    if NOTHING in (a, b) or a.powers == b.powers or any(term.powers not in (a.powers, b.powers) for term in others):
        return None
    p, q = (
        sum((term.coefficient for term in others if term.powers == own.powers), fmpq(0)) / own.coefficient
        for own in (a, b)
    )
    if not (abs(p) < 1 and abs(q) < 1):
        return None
    quotient = over(times(b, q * q - 1), times(a, 1 - p * q))
    return Ratio(quotient, common_factor([a, b]), abs(p - q) / (1 - p * q))


@dataclass
class Goal:
    """Every point of the box is to lie in a cell on which the guards have enclosures, and one of the ways or the ratio
    holds."""

    graph: Graph
    box: list[Reach]
    open_axis: int
    even: frozenset[int]  # the axes that are never taken in logarithms, such as angles
    ways: Sequence[Inequality]
    ratio: Ratio | None = None
    guards: Sequence[Term] = ()
    scalable: bool = False  # whether each cell may take its matrix M as D M / D, for a positive diagonal D of its own
    axes: dict[int, int] = field(init=False)  # the coordinate of each axis that matters
    columns: dict[int, int] = field(init=False)  # of each atom that is no axis, the first coordinate of its error
    real: set[int] = field(init=False)  # those of them that have no second
    width: int = field(init=False)
    used: int = field(init=False)  # the atoms, as bits

    def __post_init__(self) -> None:
        ratio = self.ratio[:2] if self.ratio else ()
        used = self.used = self.graph.parts([*(term for way in self.ways for term in way.terms), *ratio, *self.guards])
        atoms = {number: atom for number, atom in enumerate(self.graph.atoms) if used >> number & 1}
        axes = {atom.name for atom in atoms.values() if isinstance(atom, Leaf) and isinstance(atom.name, int)}
        self.axes = {axis: column for column, axis in enumerate(sorted(axes | {self.open_axis}))}
        self.columns, self.width, self.real = {}, len(self.axes), set()
        for number, atom in atoms.items():
            if not isinstance(atom, Leaf) or atom == ANY_SHARE:
                self.columns[number] = self.width
                if self._is_real(atom):
                    self.real.add(number)
                self.width += 1 if number in self.real else 2

    def _is_real(self, atom: Atom) -> bool:
        """By its make. Nothing rests on this but the count of coordinates."""
        if isinstance(atom, Leaf):
            return True
        if isinstance(atom, Applied) and atom.function not in ("exp", "exp_ratio"):
            return atom.function != "within"
        parts = {part for term in atom.terms for part, _ in term.powers}
        return IMAGINARY not in parts and parts & self.columns.keys() <= self.real


class Cell(NamedTuple):
    spans: Sequence[Reach]
    tilt: Mapping[int, fmpq]  # the exponent of the size of each variable that has one


def is_logarithmic(span: Reach) -> bool:
    return span[1] is not None and (span[0] > 0 or span[1] < 0)


class Enclosures:
    """The forms of a goal's terms on one cell after another. An atom's form is kept for the same spans."""

    def __init__(self, goal: Goal) -> None:
        self.goal, self.none = goal, acb_mat(1, goal.width)
        self.cell = Cell([], {})
        self.marks: list[object] = [0] * len(goal.box)  # the identities of what gives each axis its form
        self.spans: dict[int, object] = {}  # those very objects, so that no other takes an identity over
        self.kept: dict[object, Form] = {}
        self.forms: dict[int, Form] = {}  # on this cell
        self.marks_of = [self._marks_of(below) for below in goal.graph.below]

    def _marks_of(self, below: int) -> "itemgetter[tuple[object, ...]] | None":
        atoms = self.goal.graph.atoms
        leaves = [
            atom for k, atom in enumerate(atoms[: below.bit_length()]) if below >> k & 1 and isinstance(atom, Leaf)
        ]
        axes = [self.goal.open_axis if leaf in (RISE, RUN) else leaf.name for leaf in leaves]
        chosen = [axis for axis in axes if isinstance(axis, int)]
        return itemgetter(*chosen) if chosen else None

    def move_to(self, cell: Cell) -> None:
        if len(self.kept) * self.goal.width > MOST_KEPT:
            self.kept, self.spans = {}, {}
        for axis in self.goal.axes:
            self.marks[axis] = mark = id(cell.spans[axis])
            self.spans[mark] = cell.spans[axis]
        if cell.tilt:
            self.spans[id(cell.tilt)], along = cell.tilt, self.goal.open_axis
            self.marks[along] = (self.marks[along], id(cell.tilt), *(self.marks[axis] for axis in cell.tilt))
        self.cell, self.forms = cell, {}

    def term(self, term: Term) -> Form:
        scale, exponent, factors = acb(term.coefficient), self.none, []
        for atom, count in term.powers:
            number, own, linear = self.forms.get(atom) or self._atom(atom)
            scale *= number if count == 1 else number**count
            exponent = self._plus(exponent, own, count)
            if linear:
                need(count > 0, "a cell is too wide to keep a divisor from 0")
                factors += [linear] * count
        return Form(scale, exponent, reduce(log_forms.multiplied, factors) if factors else None)

    def logarithm(self, term: Term) -> Affine:
        """One of the logarithms of a term that is not 0. Each linear factor must have its own."""
        scale, exponent, errors = acb(term.coefficient), self.none, acb(0)
        for atom, count in term.powers:
            number, own, linear = self.forms.get(atom) or self._atom(atom)
            if linear:
                if not (found := log_forms.logarithm(linear, log_forms.WIDE)):
                    raise Invalid("a cell is too wide to keep a factor from 0")
                number, own, errors = number * found[0], own + found[1].slopes, errors + count * found[1].centre
            scale, exponent = scale * number**count, self._plus(exponent, own, count)
        centre = scale.mid()  # so that no ball lies across the cut of the logarithm
        return Affine(centre.log() + (scale / centre).log() + errors, exponent)

    def _plus(self, first: acb_mat, second: acb_mat, count: int) -> acb_mat:
        """first + count second. Adding rows costs a third of scaling them."""
        if second is self.none:
            return first
        if abs(count) > 1:
            second = second + second if abs(count) == 2 else second * abs(count)
        return first - second if count < 0 else second if first is self.none else first + second

    def entry(self, terms: Entry) -> Form:
        return self.term(terms[0]) if len(terms) == 1 else log_forms.total(list(map(self.term, terms)))

    def _atom(self, number: int) -> Form:
        marks = self.marks_of[number]
        key = number, marks and marks(self.marks)
        if key not in self.kept:
            self.kept[key] = self._enclosed(number)
        self.forms[number] = self.kept[key]
        return self.forms[number]

    def _enclosed(self, number: int) -> Form:
        atom = self.goal.graph.atoms[number]
        if isinstance(atom, Leaf):
            return Form(log_forms.IMAGINARY_UNIT, self.none) if number == IMAGINARY else self._leaf(atom, number)
        parts = list(map(self.term, atom.terms))
        column, real = self.goal.columns[number], number in self.goal.real
        if isinstance(atom, Total):
            found = log_forms.total(parts)
        elif atom.function == "pi":
            return Form(acb.pi(), self.none)
        elif atom.function == "exp":
            return log_forms.exponential(log_forms.flat(parts[0]), column, real)
        elif atom.function == "within":
            found = log_forms.within(*parts)
        elif atom.function == "exp_ratio":
            found = log_forms.exp_ratio(*parts)
        else:
            found = log_forms.real_function(atom.function, *parts)
        return log_forms.settled(found, column, real)

    def _leaf(self, leaf: Leaf, number: int) -> Form:
        if leaf == ANY_SHARE:
            return self._linear(self.goal.columns[number], arb(0), arb(1))
        if isinstance(leaf.name, int):
            return self._axis(leaf.name)
        assert leaf in (RISE, RUN)
        along, one = self.goal.open_axis, Form(acb(1), self.none)
        lo, hi = self.cell.spans[along]
        if hi is None:
            need(lo > 0, "a cell holds both ends of the open axis")
            return self._linear(self.goal.axes[along], arb(0), 1 / arb(lo)) if leaf == RUN else one
        if leaf == RUN:
            return one
        scale, exponent, linear = self._axis(along)
        for axis, lean in self.cell.tilt.items():
            other = self._axis(axis)
            scale, exponent = scale * abs(other.scale) ** arb(lean), exponent + other.exponent * arb(lean)
        return Form(scale, exponent, linear)

    def _linear(self, column: int, lo: arb, hi: arb) -> Form:
        slopes = acb_mat(self.none)
        slopes[0, column] = (hi - lo) / 2
        return Form(acb(1), self.none, Affine(acb((lo + hi) / 2), slopes))

    def _axis(self, axis: int) -> Form:
        """A span of one sign is exp(t log(hi / lo) / 2) times the geometric mean of its ends."""
        (lo, hi), column = self.cell.spans[axis], self.goal.axes[axis]
        assert hi is not None
        if axis in self.goal.even or not is_logarithmic((lo, hi)):
            return self._linear(column, arb(lo), arb(hi))
        exponent, root = acb_mat(self.none), arb(hi / lo).sqrt()
        exponent[0, column] = root.log()
        return Form(acb(root * lo), exponent)
