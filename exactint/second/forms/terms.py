"""forms.md, "Graphs": terms, their atoms, and the ways to make new ones."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..outcomes import GaveUp, require, tick
from ..problem.expressions import Node, S

MOST_ATOMS = 20_000


class Atom:
    """`kind` is i, axis, rise, run, share, letter, sum or a function's name. Equal atoms are one object."""

    def __init__(self, number: int, kind: str, terms: tuple[Term, ...], axis: int) -> None:
        self.number, self.kind, self.terms, self.axis = number, kind, terms, axis
        self.inner = list(dict.fromkeys(atom for term in terms for atom, _ in term.powers))
        self.letters: frozenset[Atom] = frozenset([self] if kind == "letter" else []).union(
            *(atom.letters for atom in self.inner)
        )
        self.axes: frozenset[int] = frozenset([axis] if axis >= 0 else []).union(*(atom.axes for atom in self.inner))


Powers = tuple[tuple[Atom, int], ...]  # in the order in which the atoms were made


@dataclass(frozen=True)
class Term:
    coefficient: Fraction
    powers: Powers = ()

    @staticmethod
    def of(coefficient: Fraction | int, exponents: Mapping[Atom, int] | None = None) -> Term:
        coefficient, powers = Fraction(coefficient), []
        for atom, exponent in sorted((exponents or {}).items(), key=lambda power: power[0].number):
            if atom.kind == "i":
                coefficient, exponent = -coefficient if exponent % 4 >= 2 else coefficient, exponent % 2
            if exponent:
                powers.append((atom, exponent))
        return Term(coefficient, tuple(powers) if coefficient else ())

    def __bool__(self) -> bool:
        return bool(self.coefficient)

    def __mul__(self, other: Term | Fraction | int) -> Term:
        if not isinstance(other, Term):
            return Term(self.coefficient * other, self.powers if other else ())
        exponents = dict(self.powers)
        for atom, exponent in other.powers:
            exponents[atom] = exponents.get(atom, 0) + exponent
        return Term.of(self.coefficient * other.coefficient, exponents)

    def __neg__(self) -> Term:
        return self * -1

    def __pow__(self, exponent: int) -> Term:
        require(self or exponent >= 0, "a term divides by 0")
        return Term.of(self.coefficient**exponent, {atom: e * exponent for atom, e in self.powers})

    def __truediv__(self, other: Term | Fraction | int) -> Term:
        return self * (other if isinstance(other, Term) else Term.of(other)) ** -1

    def exponent(self, atom: Atom) -> int:
        return dict(self.powers).get(atom, 0)

    @property
    def atom(self) -> Atom:
        """That of a term which is just one atom."""
        ((atom, _),) = self.powers
        return atom


ZERO_TERM, ONE_TERM = Term.of(0), Term.of(1)
Polynomial = dict[Term, Term]  # the coefficient of each monomial in some letters


def product(terms: Iterable[Term]) -> Term:
    result = ONE_TERM
    for term in terms:
        result *= term
    return result


def common_factor(terms: Iterable[Term]) -> Term:
    exponents = [dict(term.powers) for term in terms if term]
    atoms = {atom for each in exponents for atom in each}
    return Term.of(1, {atom: min(each.get(atom, 0) for each in exponents) for atom in atoms})


def atoms_in(terms: Iterable[Term]) -> list[Atom]:
    """All that the terms hold, however deeply, in the order in which they were made."""
    found: set[Atom] = set()
    waiting = [atom for term in terms for atom, _ in term.powers]
    while waiting:
        if (atom := waiting.pop()) not in found:
            found.add(atom)
            waiting += atom.inner
    return sorted(found, key=lambda atom: atom.number)


class Graph:
    def __init__(self, open_axis: int) -> None:
        self.open_axis = open_axis
        self._atoms: dict[Hashable, Atom] = {}
        self._read: dict[Node, Term] = {}
        self.i, self.share, self.pi = self._atom("i"), self._atom("share"), self._atom("pi")
        self.rise, self.run = self._atom("rise", axis=open_axis), self._atom("run", axis=open_axis)

    def _atom(self, kind: str, terms: tuple[Term, ...] = (), origin: Hashable = None, axis: int = -1) -> Term:
        key = kind, terms, origin, axis
        if key not in self._atoms:
            if len(self._atoms) >= MOST_ATOMS:
                raise GaveUp("a graph has more than 20,000 atoms")
            self._atoms[key] = Atom(len(self._atoms), kind, terms, axis)
        return Term.of(1, {self._atoms[key]: 1})

    def axis(self, index: int) -> Term:
        return self._atom("axis", axis=index)

    def letter(self, name: str) -> Term:
        return self._atom("letter", origin=name)

    def function(self, name: str, *terms: Term, origin: Hashable = None) -> Term:
        return self._atom(name, terms, origin)

    def exp(self, term: Term) -> Term:
        return self.function("exp", term) if term else ONE_TERM

    def total(self, terms: Iterable[Term]) -> Term:
        tick()
        added: dict[Powers, Fraction] = {}
        for term in terms:
            added[term.powers] = added.get(term.powers, 0) + term.coefficient
        left = [Term(coefficient, powers) for powers, coefficient in added.items() if coefficient]
        if len(left) <= 1:
            return left[0] if left else ZERO_TERM
        common = common_factor(left)
        left = [term / common for term in left]
        shapes = {term.powers for term in left}
        opened = [part for term in left for part in _opened(term, shapes)]
        if len(opened) > len(left):
            return common * self.total(opened)
        left.sort(key=lambda term: [(atom.number, exponent) for atom, exponent in term.powers])
        first = left[0].coefficient
        return common * self._atom("sum", tuple(term / first for term in left)) * first

    def read(self, tree: Node) -> Term:
        if tree not in self._read:
            self._read[tree] = self._from_children(tree, [self.read(child) for child in tree.children])
        return self._read[tree]

    def _from_children(self, tree: Node, children: list[Term]) -> Term:
        match tree.kind:
            case "rational":
                return Term.of(tree.value)
            case "variable":
                return self.axis(tree.index)
            case "symbol":
                return self.letter(tree.name)
            case "sum":
                return self.total(children)
            case "product":
                return product(children)
            case "power":
                return children[0] ** tree.index
        return self.function(tree.name, *children, origin=tree)

    def in_powers_of_s(self, coefficients: Sequence[Node]) -> Term:
        """They are listed from the highest power down."""
        top = len(coefficients) - 1
        return self.total([self.read(tree) * self.read(S) ** (top - k) for k, tree in enumerate(coefficients)])

    def substitution(self, images: Mapping[Atom, Term]) -> Substitution:
        return Substitution(self, images)

    def collect(self, term: Term, letters: frozenset[Atom]) -> Polynomial:
        return {monomial: c for monomial, c in self._collect(term, letters, {}).items() if c}

    def _collect(self, term: Term, letters: frozenset[Atom], known: dict[Atom, Polynomial]) -> Polynomial:
        result = {ONE_TERM: Term(term.coefficient, tuple(p for p in term.powers if not p[0].letters & letters))}
        for atom, exponent in term.powers:
            if not atom.letters & letters:
                continue
            require(exponent > 0 and atom.kind in ("letter", "sum"), "a term is not a polynomial in its letters")
            if atom.kind == "letter":
                known[atom] = {Term.of(1, {atom: 1}): ONE_TERM}
            elif atom not in known:
                known[atom] = self.gathered(p for x in atom.terms for p in self._collect(x, letters, known).items())
            for _ in range(exponent):
                result = self.gathered((m * n, a * b) for m, a in result.items() for n, b in known[atom].items())
        return result

    def gathered(self, parts: Iterable[tuple[Term, Term]]) -> Polynomial:
        """The total of the coefficients of each monomial."""
        listed: dict[Term, list[Term]] = {}
        for monomial, coefficient in parts:
            listed.setdefault(monomial, []).append(coefficient)
        return {monomial: self.total(coefficients) for monomial, coefficients in listed.items()}

    def norm(self, terms: Sequence[Term], weights: Sequence[Fraction]) -> Term:
        common = common_factor(terms)
        squares = [self._squared_size(term / common) * weight for term, weight in zip(terms, weights, strict=True)]
        return common * self.function("sqrt", self.total(squares))

    def _squared_size(self, term: Term) -> Term:
        sizes = [self.function("abs", Term.of(1, {atom: 1})) ** (2 * e) for atom, e in term.powers if atom.kind != "i"]
        return product(sizes) * term.coefficient**2


def _opened(term: Term, shapes: set[Powers]) -> list[Term]:
    """The terms of a multiple of one sum, if one of them has one of the shapes. Otherwise the term itself."""
    if len(term.powers) == 1:
        ((atom, exponent),) = term.powers
        if atom.kind == "sum" and exponent == 1 and any(inner.powers in shapes for inner in atom.terms):
            return [inner * term.coefficient for inner in atom.terms]
    return [term]


class Substitution:
    def __init__(self, graph: Graph, images: Mapping[Atom, Term]) -> None:
        self._graph = graph
        self._images: dict[Atom, Term | None] = dict(images)  # None for an atom that stays

    def _image(self, atom: Atom) -> Term | None:
        if atom not in self._images:
            changes = [self._image(inner) is not None for inner in atom.inner]
            require(atom.kind == "sum" or not any(changes), "a function holds a letter")
            self._images[atom] = self._graph.total([self(term) for term in atom.terms]) if any(changes) else None
        return self._images[atom]

    def __call__(self, term: Term) -> Term:
        result = Term(term.coefficient)
        for atom, exponent in term.powers:
            image = self._image(atom)
            result *= Term.of(1, {atom: exponent}) if image is None else image**exponent
        return result
