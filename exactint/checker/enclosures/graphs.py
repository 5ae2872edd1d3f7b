"""Formulas as graphs in which nothing is multiplied out.

A *term* is a rational number times a product of integer powers of *atoms*. An atom is a leaf, a sum of terms, or a
function of terms. Equal atoms are one atom, so a factor that is used twice is enclosed once, and cancels exactly.
Every step here is an identity between rational functions of the leaves and the functions.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from flint import fmpq

from ..limits import Exhausted, need

MAX_ATOMS = 20_000
Powers = tuple[tuple[int, int], ...]  # each atom's number and its exponent, in the order of the numbers


class Term(NamedTuple):
    coefficient: fmpq
    powers: Powers = ()


@dataclass(frozen=True)
class Leaf:
    """An axis of a cell if its name is a number. A cell also gives a meaning to RISE, RUN and ANY_SHARE."""

    name: int | str


@dataclass(frozen=True)
class Total:
    """Its terms have no common factor and no negative exponent."""

    terms: tuple[Term, ...]


@dataclass(frozen=True)
class Applied:
    """Two of these with different origins are never cancelled against each other."""

    function: str
    terms: tuple[Term, ...]
    origin: Hashable = None


Atom = Leaf | Total | Applied
Polynomial = dict[tuple[int, ...], Term]  # by the exponents of some atoms
RISE, RUN = Leaf("rise"), Leaf("run")  # their ratio runs along the open axis, and both stay finite at its far end
ANY_SHARE = Leaf("any share")  # every number from 0 to 1 at once, for use within a function "within"
NOTHING, UNITY = Term(fmpq(0)), Term(fmpq(1))
IMAGINARY = 0  # the number of the atom i, whose exponent is kept at 0 or 1
J = Term(fmpq(1), ((IMAGINARY, 1),))


def _term(coefficient: fmpq, exponents: dict[int, int]) -> Term:
    half_turns, exponents[IMAGINARY] = divmod(exponents.get(IMAGINARY, 0), 2)
    powers = tuple(sorted(pair for pair in exponents.items() if pair[1]))
    return NOTHING if coefficient == 0 else Term(-coefficient if half_turns % 2 else coefficient, powers)


def times(*factors: Term | fmpq | int) -> Term:
    coefficient, exponents = fmpq(1), defaultdict[int, int](int)
    for factor in factors:
        coefficient *= factor.coefficient if isinstance(factor, Term) else factor
        for atom, exponent in factor.powers if isinstance(factor, Term) else ():
            exponents[atom] += exponent
    return _term(coefficient, exponents)


def power(base: Term, exponent: int) -> Term:
    need(exponent >= 0 or base != NOTHING, "a formula divides by 0")
    return _term(base.coefficient**exponent, {atom: own * exponent for atom, own in base.powers})


def over(top: Term, bottom: Term) -> Term:
    return times(top, power(bottom, -1))


def common_factor(terms: Iterable[Term]) -> Term:
    """Each atom to the least exponent that it has in the terms that are not 0."""
    tables = [dict(term.powers) for term in terms if term != NOTHING]
    return _term(fmpq(1), {atom: min(table.get(atom, 0) for table in tables) for atom in set[int]().union(*tables)})


def denominator(term: Term) -> Term:
    return Term(fmpq(1), tuple((atom, -exponent) for atom, exponent in term.powers if exponent < 0))


class Graph:
    def __init__(self) -> None:
        self.atoms: list[Atom] = []  # each after those that it is made of
        self.below: list[int] = []  # for each, the set of itself and all those, as bits
        self._numbers: dict[Atom, int] = {}
        self.number(Leaf("i"))

    def number(self, atom: Atom) -> int:
        if atom not in self._numbers:
            if len(self.atoms) >= MAX_ATOMS:
                raise Exhausted("a formula has too many parts")
            self._numbers[atom] = len(self.atoms)
            self.below.append(1 << len(self.atoms) | self.parts(() if isinstance(atom, Leaf) else atom.terms))
            self.atoms.append(atom)
        return self._numbers[atom]

    def term(self, atom: Atom) -> Term:
        return Term(fmpq(1), ((self.number(atom), 1),))

    def parts(self, terms: Iterable[Term]) -> int:
        """The set of the atoms that some terms are made of, as bits."""
        found = 0
        for term in terms:
            for atom, _ in term.powers:
                found |= self.below[atom]
        return found

    def applied(self, function: str, *terms: Term, origin: Hashable = None) -> Term:
        if function == "exp" and terms == (NOTHING,) and origin is None:
            return UNITY
        return self.term(Applied(function, terms, origin))

    def norm(self, terms: Sequence[Term], weights: Sequence[fmpq]) -> Term:
        """A term whose size is the square root of a weighted sum of squared sizes, which must not be negative."""
        common, squares = common_factor(terms), []
        for term, weight in zip(terms, weights, strict=True):
            own = [pair for pair in over(term, common).powers if pair[0] != IMAGINARY]
            sizes = [power(self.applied("abs", Term(fmpq(1), ((atom, 1),))), 2 * exponent) for atom, exponent in own]
            squares.append(times(weight * term.coefficient**2, *sizes))
        return times(common, self.applied("sqrt", self.total(squares)))

    def total(self, terms: Iterable[Term]) -> Term:
        """Like terms are added, and the common factor is taken out, with any denominators."""
        sums = defaultdict[Powers, fmpq](fmpq)
        for term in terms:
            sums[term.powers] += term.coefficient
        terms = [Term(coefficient, powers) for powers, coefficient in sums.items() if coefficient != 0]
        if len(terms) <= 1:
            return terms[0] if terms else NOTHING
        common = common_factor(terms)
        terms = sorted((over(term, common) for term in terms), key=lambda term: term.powers)
        present = {term.powers for term in terms}
        opened = [part for term in terms for part in self._opened(term, present)]
        if len(opened) > len(terms):
            return times(common, self.total(opened))
        scale = terms[0].coefficient
        return times(common, scale, self.term(Total(tuple(times(term, 1 / scale) for term in terms))))

    def _opened(self, term: Term, present: set[Powers]) -> list[Term]:
        """A multiple of a sum loses its brackets if a term inside is like one outside, as in (a + b) - b."""
        if len(term.powers) == 1 and term.powers[0][1] == 1:
            atom = self.atoms[term.powers[0][0]]
            if isinstance(atom, Total) and any(part.powers in present for part in atom.terms):
                return [times(part, term.coefficient) for part in atom.terms]
        return [term]

    def substituted(self, terms: Sequence[Term], values: Mapping[int, Term]) -> list[Term]:
        """The terms with others in place of some atoms."""
        known, changed, used = dict(values), sum(1 << atom for atom in values), self.parts(terms)

        def new(term: Term) -> Term:
            kept = Term(term.coefficient, tuple(pair for pair in term.powers if pair[0] not in known))
            return times(kept, *(power(known[atom], exponent) for atom, exponent in term.powers if atom in known))

        for number, atom in enumerate(self.atoms[: used.bit_length()]):
            if used >> number & 1 and self.below[number] & changed and number not in known:
                assert isinstance(atom, Total), "no function holds what is replaced"
                known[number] = self.total(map(new, atom.terms))
        return list(map(new, terms))

    def collected(self, term: Term, letters: Sequence[int]) -> Polynomial:
        """The term as a polynomial in some atoms. Only the sums that hold one of those are multiplied out."""
        wanted = sum(1 << letter for letter in letters)
        known: dict[int, Polynomial] = {letter: {tuple(int(k == letter) for k in letters): UNITY} for letter in letters}

        def gathered(pairs: Iterable[tuple[tuple[int, ...], Term]]) -> Polynomial:
            groups = defaultdict[tuple[int, ...], list[Term]](list)
            for exponents, part in pairs:
                groups[exponents].append(part)
            return {exponents: self.total(parts) for exponents, parts in groups.items()}

        def expanded(term: Term) -> Polynomial:
            free = tuple(pair for pair in term.powers if pair[0] not in known)
            found = {(0,) * len(letters): Term(term.coefficient, free)}
            for atom, exponent in term.powers:
                need(exponent > 0 or atom not in known, "a formula is no polynomial")
                for _ in range(exponent if atom in known else 0):
                    pairs = product(found.items(), known[atom].items())
                    found = gathered((tuple(map(int.__add__, p, q)), times(a, b)) for (p, a), (q, b) in pairs)
            return found

        used = self.parts([term])
        for number, atom in enumerate(self.atoms[: used.bit_length()]):
            if used >> number & 1 and self.below[number] & wanted and number not in known:
                assert isinstance(atom, Total), "no function holds a letter"
                known[number] = gathered(pair for part in atom.terms for pair in expanded(part).items())
        return {exponents: part for exponents, part in expanded(term).items() if part != NOTHING}
