"""What the questions return."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from fractions import Fraction
from functools import cached_property
from typing import Any

from flint import fmpq

from ..algebra.roots import certified_roots
from ..arithmetic.interval import Interval
from ..arithmetic.numbers import fraction, fractions, text
from ..checker import FORMAT, Invalid
from ..checker.expressions import evaluate
from ..checker.family import Family
from ..checker.members import Member
from ..checker.numbers import precise
from .plant import Model, statespace

Matrix = list[list[Fraction]]
Certificate = dict[str, Any]


class Verdict(StrEnum):
    PROVED = "proved"
    REFUTED = "refuted"
    UNDECIDED = "undecided"

    def __bool__(self) -> bool:
        raise TypeError("a verdict has three values; ask for .proved, .refuted or .undecided")

    @property
    def proved(self) -> bool:
        return self is Verdict.PROVED

    @property
    def refuted(self) -> bool:
        return self is Verdict.REFUTED

    @property
    def undecided(self) -> bool:
        return self is Verdict.UNDECIDED


def certify(model: Model, statement: dict[str, Any], evidence: dict[str, Any]) -> Certificate:
    return {"format": FORMAT, "problem": model.problem, "statement": statement, "evidence": evidence}


def spell(point: list[fmpq]) -> list[str]:
    return [text(x) for x in point]


class Shown:
    """Printing, notebooks and JSON. The views sit above the model, so they are loaded on demand."""

    def __str__(self) -> str:
        from ..views.render import as_text

        return as_text(self)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        from ..views.render import as_html

        return as_html(self)

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with --json."""
        from ..formats.answers import as_json

        return dict(as_json(self))


class Witness(Shown):
    """One member of a family. Irrational constants in its matrices are rounded to 30 digits."""

    def __init__(self, model: Model, family: Family, point: list[fmpq]) -> None:
        self._model, self._family, self._point = model, family, point

    def __getstate__(self) -> dict[str, Any]:
        return {key: self.__dict__[key] for key in ("_model", "_family", "_point")}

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

    A = property(lambda self: self._matrix("A"))
    B = property(lambda self: self._matrix("B"))
    C = property(lambda self: self._matrix("C"))
    K = property(lambda self: self._matrix("K"))
    polynomial = property(lambda self: (self._matrix("polynomial") or [None])[0])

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
    def poles(self) -> list[Any]:
        """Certified balls (flint.acb) around the poles, rightmost first; complex() takes their centres."""
        return certified_roots(self._member.coefficients)

    def to_statespace(self, closed_loop: bool = False) -> Any:
        """This member as a python-control StateSpace, or its closed loop with an added input."""
        return statespace(self._model, self._member, closed_loop)


@dataclass(frozen=True, repr=False)
class Between(Shown):
    """Two points of the family. On the segment that joins them, a polynomial passes through 0."""

    between: tuple[Witness, Witness]


@dataclass(frozen=True, repr=False, kw_only=True)
class Decided(Shown):
    verdict: Verdict
    reason: str = ""

    def __bool__(self) -> bool:
        return bool(self.verdict)

    @property
    def proved(self) -> bool:
        return self.verdict.proved

    @property
    def refuted(self) -> bool:
        return self.verdict.refuted

    @property
    def undecided(self) -> bool:
        return self.verdict.undecided


@dataclass(frozen=True, repr=False, kw_only=True)
class Result(Decided):
    """A verdict on a family, with one for each claim. `details` holds figures found on the way."""

    plant: Model
    claims: dict[str, Verdict] = field(default_factory=dict)
    witness: Witness | Between | None = None
    details: dict[str, Any] = field(default_factory=dict)
    certificate: Certificate | None = None


@dataclass(frozen=True, repr=False, kw_only=True)
class Design(Result):
    """`K` is set only where it is proved. `steps` holds the method's intermediate objects.

    Without a proof, `best` is the best gain found, `witness` the member that defeats it, and `instead`
    lists weaker requests that were proved.
    """

    method: str
    K: Matrix | None = None
    slack: dict[str, Fraction] = field(default_factory=dict)
    tolerances: Any = None
    steps: dict[str, Any] = field(default_factory=dict)
    best: Matrix | None = None
    instead: list[dict[str, Any]] = field(default_factory=list)


@dataclass(frozen=True, repr=False, kw_only=True)
class Margin(Decided):
    """The requirements are proved at the factor `lo`, and `witness` fails them within the factor `hi`.

    The verdict is proved for any such bracket, and refuted where the midpoint itself fails.
    """

    plant: Model
    lo: Fraction
    hi: Fraction | None
    converged: bool
    witness: Witness | Between | None = None
    sensitivities: dict[str, float] = field(default_factory=dict)
    certificate: Certificate | None = None


@dataclass(frozen=True, repr=False, kw_only=True)
class Range(Shown):
    """Every value lies in [lo, hi]. Members attain the two values in `inner`, which are lo and hi if `exact`."""

    lo: Fraction
    hi: Fraction
    exact: bool
    inner: tuple[Fraction, Fraction] | None
    members: tuple[Witness, Witness]
    power: int | None = None

    @property
    def interval(self) -> Interval:
        return Interval(self.lo, self.hi)

    def as_entry(self) -> list[str]:
        return [text(self.lo), text(self.hi)]


@dataclass(frozen=True, repr=False, kw_only=True)
class Bounds(Shown):
    """The range of each characteristic coefficient, highest power first."""

    plant: Model
    coefficients: list[Range]
    certificate: Certificate

    @property
    def exact(self) -> bool:
        return all(entry.exact for entry in self)

    def __iter__(self) -> Iterator[Range]:
        return iter(self.coefficients)

    def __len__(self) -> int:
        return len(self.coefficients)

    def __getitem__(self, k: int) -> Range:
        return self.coefficients[k]

    def latex(self) -> str:
        from ..views.latex import bounds_latex

        return bounds_latex(self)


@dataclass(frozen=True, repr=False, kw_only=True)
class Tolerance(Decided):
    """Proved with a `point` and a `box` of solutions around it; refuted with the `dual` weights.

    `slack` is the greatest distance by which every row can stay inside its interval.
    """

    slack: Fraction
    point: list[Fraction] | None = None
    box: list[Interval] | None = None
    dual: list[tuple[Fraction, Fraction]] | None = None


@dataclass(frozen=True, repr=False, kw_only=True)
class Check(Shown):
    """If `valid`, `statement` says what is proved. Otherwise `reason` names the step that fails."""

    valid: bool
    statement: str = ""
    reason: str = ""

    def __bool__(self) -> bool:
        return self.valid
