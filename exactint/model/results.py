"""What the questions return."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from enum import StrEnum
from fractions import Fraction
from functools import cached_property
from typing import Any

from flint import acb, fmpq

from ..algebra.roots import certified_roots
from ..arithmetic.interval import Interval
from ..arithmetic.matrix import IntervalMatrix
from ..arithmetic.numbers import approximate, fraction, fractions
from ..checker import Invalid
from ..checker.certificates import Certificate
from ..checker.meaning.expressions import evaluate
from ..checker.meaning.family import Family
from ..checker.meaning.members import Member
from ..checker.meaning.numbers import Point, precise, text
from .plant import Model, statespace
from .shown import Shown

Matrix = list[list[Fraction]]


class Verdict(StrEnum):
    """Proved, refuted or undecided. It has three values, so `bool` of it raises TypeError."""

    PROVED = "proved"
    REFUTED = "refuted"
    UNDECIDED = "undecided"

    def __bool__(self) -> bool:
        raise TypeError("a verdict has three values; ask for .proved, .refuted or .undecided")

    @property
    def proved(self) -> bool:
        """Whether there is a proof."""
        return self is Verdict.PROVED

    @property
    def refuted(self) -> bool:
        """Whether there is a proof of the opposite."""
        return self is Verdict.REFUTED

    @property
    def undecided(self) -> bool:
        """Whether there is neither."""
        return self is Verdict.UNDECIDED


class Witness(Shown):
    """One member of a family, as a result gives it. Irrational constants in its matrices are rounded to 30 digits.

    Parameters
    ----------
    model, family, point
        The problem, its box, and the member's place there. A question supplies them.
    """

    def __init__(self, model: Model, family: Family, point: Point) -> None:
        self._model, self._family, self._point = model, family, list(point)

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in self.__dict__.items() if key != "_member"}

    @cached_property
    def _member(self) -> Member:
        return Member(self._family, self._point)

    @property
    def defined(self) -> bool:
        """False for the point at which a margin ends because a denominator vanishes. It has no matrices."""
        try:
            return bool(self._member)
        except Invalid:
            return False

    def _matrix(self, key: str) -> Matrix | None:
        rows = self._family.matrices.get(key)
        return fractions(self._member.rows(rows)) if rows and self.defined else None

    A = property(lambda self: self._matrix("A"), doc="The member's A, or None if the problem has none.")
    B = property(lambda self: self._matrix("B"), doc="The member's B, or None.")
    C = property(lambda self: self._matrix("C"), doc="The member's C, or None.")
    K = property(lambda self: self._matrix("K"), doc="The member's K, or None.")
    polynomial = property(lambda self: (self._matrix("polynomial") or [None])[0], doc="Its polynomial, or None.")

    @property
    def parameters(self) -> dict[str, Fraction]:
        """The value of each name."""
        names = self._family.names
        with precise():
            return {name: fraction(evaluate(node, self._point)) for name, node in names.items()}

    @property
    def values(self) -> dict[str, Fraction]:
        """The value of each interval, named or not."""
        fixed = self._family.constants
        return {label: fraction(self._point[i]) for i, label in enumerate(self._family.labels) if i not in fixed}

    @property
    def coefficients(self) -> list[Fraction]:
        """The characteristic coefficients, highest power first."""
        return [fraction(c) for c in self._member.coefficients]

    @cached_property
    def poles(self) -> list[acb]:
        """Certified balls (flint.acb) around the poles, rightmost first; complex() takes their centres."""
        return poles_of(self._member)

    def to_statespace(self, closed_loop: bool = False) -> Any:
        """This member as a python-control StateSpace.

        Parameters
        ----------
        closed_loop : bool
            Close the loop with K, and keep u as an added input.
        """
        return statespace(self._model, self._member, closed_loop)


def member_of(witness: Witness) -> Member:
    """The checker's form of a witness that is defined."""
    return witness._member


def poles_of(member: Member) -> list[acb]:
    """A large matrix's eigenvalues start the search, as floats cannot hold its polynomial."""
    guesses: list[complex] = []
    if not member.family.is_polynomial:
        import numpy as np

        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            rows = member.rows(member.family.spectral)
            guesses = list(
                np.linalg.eigvals(
                    [[approximate(x if isinstance(x, fmpq) else fraction(x)) for x in row] for row in rows]
                )
            )
    return certified_roots(member.coefficients, guesses)


def is_rounded(witness: Witness) -> bool:
    return bool(witness._family.constants)


@dataclass(frozen=True, repr=False)
class Between(Shown):
    """Two points of the family. On the segment that joins them, a polynomial passes through 0.

    Attributes
    ----------
    between : tuple of Witness
        The two ends.
    """

    between: tuple[Witness, Witness]


@dataclass(frozen=True, repr=False, kw_only=True)
class Answer(Shown):
    """Any answer. `warnings` has a sentence for each thing that may not be as it was meant."""

    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True, repr=False, kw_only=True)
class Decided(Answer):
    verdict: Verdict
    reason: str = ""

    def __bool__(self) -> bool:
        return bool(self.verdict)

    @property
    def proved(self) -> bool:
        """Whether the verdict is proved."""
        return self.verdict.proved

    @property
    def refuted(self) -> bool:
        """Whether the verdict is refuted."""
        return self.verdict.refuted

    @property
    def undecided(self) -> bool:
        """Whether the verdict is undecided."""
        return self.verdict.undecided


@dataclass(frozen=True, repr=False, kw_only=True)
class Result(Decided):
    """A verdict on a family.

    Attributes
    ----------
    verdict : Verdict
    reason : str
        The verdict in a sentence.
    plant
        The problem that was decided, with its gain and requirements.
    claims : dict
        A verdict for each requirement.
    witness : Witness, Between or None
        The member that fails.
    details : dict
        Figures found on the way.
    certificate : dict or None
        The proof or the refutation, for `check`.
    """

    plant: Model
    claims: dict[str, Verdict] = field(default_factory=dict)
    witness: Witness | Between | None = None
    details: dict[str, Any] = field(default_factory=dict)
    certificate: Certificate | None = None


@dataclass(frozen=True, repr=False, kw_only=True)
class Design(Result):
    """The answer of `design`. It has the attributes of a `Result`, and these.

    Attributes
    ----------
    method : str
    K : list of lists or None
        The gain. It is set only where it is proved.
    slack : dict
        By how much each requirement is provably exceeded.
    tolerances : IntervalMatrix or None
        An interval gain that is proved, where one was asked for.
    steps : dict
        The method's intermediate objects.
    best : list of lists or None
        Without a proof, the best gain found. `witness` is the member that defeats it.
    instead : list of dict
        Without a proof, weaker requests that were proved.
    """

    method: str
    K: Matrix | None = None
    slack: dict[str, Fraction] = field(default_factory=dict)
    tolerances: IntervalMatrix | None = None
    steps: dict[str, Any] = field(default_factory=dict)
    best: Matrix | None = None
    instead: list[dict[str, Any]] = field(default_factory=list)


@dataclass(frozen=True, repr=False, kw_only=True)
class Margin(Decided):
    """A bracket on the factor by which every interval may grow.

    Attributes
    ----------
    verdict : Verdict
        Proved for any bracket with a factor above 0, even one below 1, and refuted where the midpoint itself fails.
    holds : bool or None
        Whether the family as stated, at the factor 1, meets the requirements. None if that is not known.
    reason : str
    plant
    lo : Fraction
        The requirements are proved at this factor.
    hi : Fraction or None
        `witness` fails them within this factor. None if no member was found to fail.
    converged : bool
        Whether the bracket is as narrow as was asked.
    witness : Witness, Between or None
    sensitivities : dict
        Each interval's share in setting the margin: an estimate, in floats.
    certificate : dict or None
    """

    plant: Model
    lo: Fraction
    hi: Fraction | None
    converged: bool
    holds: bool | None = None
    witness: Witness | Between | None = None
    sensitivities: dict[str, float] = field(default_factory=dict)
    certificate: Certificate | None = None


@dataclass(frozen=True, repr=False, kw_only=True)
class Range(Answer):
    """The range of one quantity over a family.

    Attributes
    ----------
    lo, hi : Fraction
        Every member's value lies between them.
    exact : bool
        Whether members attain both.
    inner : pair of Fraction or None
        Two values that members reach or pass.
    members : pair of Witness
        Those members.
    power : int or None
        For a coefficient, its power of s.
    """

    lo: Fraction
    hi: Fraction
    exact: bool
    inner: tuple[Fraction, Fraction] | None
    members: tuple[Witness, Witness]
    power: int | None = None

    @property
    def interval(self) -> Interval:
        """[lo, hi] as an Interval."""
        return Interval(self.lo, self.hi)

    def as_entry(self) -> list[str]:
        """[lo, hi] as an entry of a problem."""
        return [text(self.lo), text(self.hi)]


@dataclass(frozen=True, repr=False, kw_only=True)
class Bounds(Answer):
    """The range of each characteristic coefficient. It can be indexed and iterated like `coefficients`.

    Attributes
    ----------
    plant
    coefficients : list of Range
        Highest power first.
    certificate : dict
    """

    plant: Model
    coefficients: list[Range]
    certificate: Certificate

    @property
    def exact(self) -> bool:
        """Whether every range is attained at both ends."""
        return all(entry.exact for entry in self)

    def __iter__(self) -> Iterator[Range]:
        return iter(self.coefficients)

    def __len__(self) -> int:
        return len(self.coefficients)

    def __getitem__(self, k: int) -> Range:
        return self.coefficients[k]

    def latex(self) -> str:
        """The interval polynomial in LaTeX, with long numbers rounded outward."""
        return str(Shown._view("latex")(self))


@dataclass(frozen=True, repr=False, kw_only=True)
class Tolerance(Decided):
    """The answer of `solve_tolerance`.

    Attributes
    ----------
    verdict : Verdict
    reason : str
    slack : Fraction
        The greatest distance by which every row can stay inside its interval.
    point, box
        If proved, a solution and a box of solutions around it.
    dual
        If refuted, the weights (lower, upper) of each row.
    """

    slack: Fraction
    point: list[Fraction] | None = None
    box: list[Interval] | None = None
    dual: list[tuple[Fraction, Fraction]] | None = None


@dataclass(frozen=True, repr=False, kw_only=True)
class Check(Answer):
    """The answer of `check`. It is true exactly when the certificate is valid.

    Attributes
    ----------
    valid : bool
    statement : str
        If valid, what is proved.
    reason : str
        Otherwise, the step that fails.
    differences : list of str or None
        Where a problem was given, the keys in which the certificate's own departs from it.
    """

    valid: bool
    statement: str = ""
    reason: str = ""
    differences: list[str] | None = None

    def __bool__(self) -> bool:
        return self.valid
