"""fourier.md, "Masks": bounds on the response along a line, and their areas."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from ...arithmetic.reals import ONE, ZERO, Real, exp, log, lower, pi, total, upper
from ...forms.cover import check_cover
from ...forms.enclosures import Enclosures
from ...forms.goal import Way, ratio_of
from ...forms.leaves import Inequalities, check_leaf
from ...forms.terms import ONE_TERM, ZERO_TERM, Atom, Graph, Term, atoms_in
from ...outcomes import Invalid, require
from ...shapes import Json, index, items, number
from .parts import cleared
from .response import Line, ResponseTerms

STEEPEST = 4


@dataclass(frozen=True)
class Mask:
    start: Fraction
    end: Fraction | None  # None is infinity
    slope: int
    level: Fraction
    cover: Json


def read_masks(listed: Json, discrete: bool) -> list[Mask]:
    stated = [items(mask, 4) for mask in items(listed)]
    ends = [*(number(mask[0]) for mask in stated), ONE if discrete else None]
    masks = []
    for (_, slope, level, cover), (start, end) in zip(stated, pairwise(ends), strict=True):
        assert start is not None
        require(start >= 0 and (end is None or start < end), "the starts of the masks are out of order")
        require(number(level) > 0, "the level of a mask is not positive")
        masks.append(Mask(start, end, index(slope, STEEPEST + 1), number(level), cover))
    require(discrete or (masks and masks[-1].slope), "the masks do not end with a slope")
    return masks


def _integral(power: int, lo: Real, hi: Real | None) -> Real:
    """Of 1/ω^power. It is above 1 where the end is infinite."""
    if hi is not None and power == 1:
        return log(hi / lo)
    return (lo ** (1 - power) - (ZERO if hi is None else hi ** (1 - power))) / (power - 1)


def _area_of_one(mask: Mask, k: int, floor: Fraction) -> Real:
    power, lo, hi = mask.slope + k, pi() * mask.start, None if mask.end is None else pi() * mask.end
    if floor <= lower(lo):
        return _integral(power, lo, hi)
    # Both 1/floor and 1/ω bound the integrand, so any corner gives an upper bound.
    if hi is not None and floor >= lower(hi):
        return (hi - lo) / floor**power
    corner = max(floor, upper(lo))
    return (corner - lo) / floor**power + _integral(power, corner, hi)


def area(masks: Sequence[Mask], k: int, floor: Fraction, shift: Fraction, discrete: bool) -> Real:
    """Aₖ(floor), on the line `shift`."""
    integral = total(mask.level * _area_of_one(mask, k, floor) for mask in masks)
    return integral * exp(shift / 2) / 2 if discrete else integral / pi()


def _openings(denominator: Term, variable: Atom) -> list[list[Term]]:
    """The denominator as a list of terms, in each way, from the sum with the most atoms down.

    The page leaves open how atoms are counted, which of equals is taken, and the order of two terms. Any is sound.
    """
    sums = [atom for atom, e in denominator.powers if e == 1 and atom.kind == "sum"]
    contents = {atom: atoms_in(atom.terms) for atom in sums}
    sizes = {atom: len(inner) for atom, inner in contents.items() if variable in inner}
    found = []
    for atom in sorted(sizes, key=sizes.__getitem__, reverse=True):
        terms = [term * denominator / Term.of(1, {atom: 1}) for term in atom.terms]
        found += [terms, terms[::-1]] if len(terms) == 2 else [terms]
    return found or [[denominator]]


def _way_with_discs(graph: Graph, line: Line, large: Term, small: Term) -> list[Way]:
    """Way 3, if there is a phasor."""
    if line.phasors.isdisjoint(atoms_in([large, small])):
        return []
    of_large, of_small = graph.collect(large, line.phasors), graph.collect(small, line.phasors)
    steady = of_large.pop(ONE_TERM, ZERO_TERM)
    others = [monomial * coefficient for monomial, coefficient in (*of_large.items(), *of_small.items())]
    first, *perturbations = cleared([line.with_sizes(term) for term in (steady, *others)])
    return [Way([[[first]]], perturbations=perturbations)]


def _goals(mask: Mask, response: ResponseTerms, line: Line, by_parts: bool) -> list[Inequalities]:
    """One for each way to open the denominator."""
    bottom, box = line.rest.bottom, (*response.box, (mask.start, mask.end))
    top = (line.change() if by_parts else line.rest.top) * line.s**mask.slope
    factor = (bottom if by_parts else ONE_TERM) * mask.level
    with_discs, goals = _way_with_discs(response.graph, line, factor * bottom, top), []
    for terms in _openings(bottom, line.variable):
        small, *large = cleared([line.with_values(term) for term in (top, *(factor * term for term in terms))])
        ways = [Way([[large]], [[[small]]])]
        if len(large) == 2:
            ways += [Way([[[a]]], perturbations=[b, small]) for a, b in (large, large[::-1])]
        goals.append(Inequalities(ways + with_discs, ratio_of(ways[0]), line.guards, box, len(box) - 1, frozenset()))
    return goals


def _check_cover(cover: Json, goals: list[Inequalities]) -> None:
    """Each goal is the same claim, so a leaf may hold for any of them. The last that served is tried first."""

    def leaf(node: Json, _: Inequalities, forms: Enclosures) -> None:
        for _attempt in goals[1:]:
            with suppress(Invalid):
                return check_leaf(node, goals[0], forms)
            goals.append(goals.pop(0))
        return check_leaf(node, goals[0], forms)

    check_cover(cover, goals[0], leaf)


def check_masks(masks: Sequence[Mask], response: ResponseTerms, line: Line, by_parts: bool) -> None:
    for place, mask in enumerate(masks):
        try:
            _check_cover(mask.cover, _goals(mask, response, line, by_parts))
        except Invalid as failure:
            raise Invalid(f"mask {place}: {failure}") from None
