"""forms.md, "Atoms and terms": their forms on a cell."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache, reduce
from operator import mul
from random import Random

from ..arithmetic.reals import ONE as RATIONAL_ONE
from ..arithmetic.reals import ZERO
from ..outcomes import Invalid, needed, require
from . import functions
from .affine import Affine, combination, logarithm, whole_combination
from .boundary import Span
from .gauges import Form, flat, sum_of_forms
from .rectangles import NOUGHT, ONE, PI, UNITS, Rectangle, Scale
from .terms import Atom, Term

LOGARITHM_WITHIN = Fraction("0.83")
MOST_KEPT = 20_000  # forms, of some kilobytes each
SETTLED: dict[str, Callable[..., Form]] = {
    "abs": Form.absolute,
    "sqrt": functions.sqrt,
    "log": functions.log,
    "sin": functions.sin,
    "cos": functions.cos,
    "exp_ratio": functions.exp_ratio,
    "within": functions.within,
}

_scale_of = lru_cache(maxsize=4096)(Scale.rational)


@dataclass(frozen=True)
class Cell:
    spans: tuple[Span, ...]
    tilt: dict[int, Fraction] = field(default_factory=dict)


def is_logarithmic(span: Span) -> bool:
    lo, hi = span
    return hi is not None and (lo > 0 or hi < 0)


def coordinate_of_axis(axis: int) -> int:
    return -1 - axis


def _coordinate_of(atom: Atom) -> int:
    """The first of its two."""
    return 2 * atom.number


def _evenly(coordinate: int, lo: Fraction, hi: Fraction) -> Form:
    shift = Scale.rational(max(abs(lo), abs(hi))).shift
    centre, slope = (Rectangle.of(x / Fraction(2) ** (shift + 1)) for x in (lo + hi, hi - lo))
    return Form(Scale(ONE, shift), linear=Affine.along(coordinate, centre, slope))


@lru_cache(maxsize=4096)
def _log_of_size(axis: int, span: Span) -> Affine:
    """Of an axis with a logarithmic span."""
    lo, hi = (Scale.rational(abs(needed(end, "a span is infinite"))).log().real_part() for end in span)
    return Affine.along(coordinate_of_axis(axis), (lo + hi).shifted(-1), (hi - lo).shifted(-1))


class Enclosures:
    """The forms on one cell after another.

    An atom's form depends only on the spans of its own axes, and those come back often as a cover is replayed. So
    forms are kept by their spans, each of which has a number.

    Linear factors are multiplied in the order in which their atoms were made, or else in that which `shuffle` draws.
    """

    def __init__(self, cell: Cell, open_axis: int, even: frozenset[int], shuffle: int = 0) -> None:
        self._open_axis, self._even, self._shuffle = open_axis, even, shuffle
        self._numbers: dict[Hashable, int] = {}
        self._kept: dict[tuple[Atom, tuple[int, ...]], Form] = {}
        self.move_to(cell)

    def move_to(self, cell: Cell) -> None:
        spans: list[Hashable] = list(cell.spans)
        if cell.tilt:
            spans[self._open_axis] = spans[self._open_axis], *((j, e, spans[j]) for j, e in cell.tilt.items())
        self._cell, self._spans = cell, [self._numbers.setdefault(span, len(self._numbers)) for span in spans]
        self._known: dict[Atom, Form] = {}
        if len(self._kept) > MOST_KEPT:
            self._kept.clear()

    def _of_axis(self, axis: int) -> Form:
        lo, hi = span = self._cell.spans[axis]
        if axis in self._even or not is_logarithmic(span):
            return _evenly(coordinate_of_axis(axis), lo, needed(hi, "a span is infinite"))
        size = Form.exp(_log_of_size(axis, span))
        return size if lo > 0 else Form(size.scale * Scale(-ONE), size.exponent)

    def _of_frequency(self, part: str) -> Form:
        axis, spans, tilt = self._open_axis, self._cell.spans, self._cell.tilt
        lo, hi = spans[axis]
        if hi is None:
            require(lo > 0, "a cell holds all frequencies")
            return Form(Scale(ONE)) if part == "rise" else _evenly(coordinate_of_axis(axis), ZERO, 1 / lo)
        if part == "run":
            return Form(Scale(ONE))
        if not tilt:
            return self._of_axis(axis)
        exponents = tilt | {axis: RATIONAL_ONE}
        return Form.exp(combination([(Rectangle.of(e), _log_of_size(j, spans[j])) for j, e in exponents.items()]))

    def _made(self, atom: Atom) -> Form:
        coordinate, arguments = _coordinate_of(atom), [self.of_term(term) for term in atom.terms]
        match atom.kind:
            case "sum":
                return sum_of_forms(arguments).settled(coordinate)
            case "axis":
                return self._of_axis(atom.axis)
            case "rise" | "run":
                return self._of_frequency(atom.kind)
            case "share":
                return _evenly(coordinate, ZERO, RATIONAL_ONE)
            case "i":
                return Form(Scale(ONE.times_i()))
            case "pi":
                return Form(Scale(PI))
            case "exp":
                return Form.exp(flat(*arguments).named(coordinate))
            case name if name in SETTLED:
                return SETTLED[name](*arguments).settled(coordinate)
        raise Invalid(f"a {atom.kind} has no form")

    def _of_atom(self, atom: Atom) -> Form:
        if atom not in self._known:
            key = atom, tuple(self._spans[axis] for axis in atom.axes)
            self._known[atom] = self._kept[key] = self._kept.get(key) or self._made(atom)
        return self._known[atom]

    def _drawn(self, power: tuple[Atom, int]) -> int:
        return Random(f"{self._shuffle} {power[0].number}").getrandbits(32)

    def _product(self, term: Term) -> tuple[Form, list[tuple[Affine, int]]]:
        """The logarithmic part of a term, and its linear factors with their exponents."""
        scale, exponents, linear = _scale_of(term.coefficient), [], []
        for atom, exponent in sorted(term.powers, key=self._drawn) if self._shuffle else term.powers:
            form = self._of_atom(atom)
            scale *= form.scale if exponent == 1 else form.scale**exponent
            exponents.append((exponent, form.exponent))
            if form.linear:
                linear.append((form.linear, exponent))
        return Form(scale, whole_combination(exponents)), linear

    def of_term(self, term: Term) -> Form:
        form, linear = self._product(term)
        if not linear:
            return form
        require(all(exponent > 0 for _, exponent in linear), "a term divides by a form that is not logarithmic")
        return Form(form.scale, form.exponent, reduce(mul, [p for p, exponent in linear for _ in range(exponent)]))

    def of_entry(self, entry: Sequence[Term]) -> Form:
        forms = [self.of_term(term) for term in entry]
        return forms[0] if len(forms) == 1 else sum_of_forms(forms)

    def logarithm(self, term: Term) -> Affine:
        form, linear = self._product(term)
        scale, parts = form.scale, [(ONE, Affine(NOUGHT, form.exponent))]
        for value, exponent in linear:
            middle, rest = needed(logarithm(value, LOGARITHM_WITHIN), "a term has no logarithm")
            scale *= middle**exponent
            parts.append((Rectangle(exponent * UNITS), rest))
        return combination(parts).plus(scale.log())
