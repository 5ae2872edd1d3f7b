"""What the questions return."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from fractions import Fraction
from typing import Any, Literal

from ..arithmetic.interval import Interval
from ..checker.algebra.numbers import text
from ..checker.certificates import Certificate
from ..checker.problem.measures import MEASURES
from ..words import in_few_lines
from .plant import Model
from .shown import Shown
from .witnesses import Between, Witness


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


@dataclass(frozen=True, repr=False, kw_only=True)
class Answer(Shown):
    """Any answer. `warnings` has a sentence for each thing that may not be as it was meant."""

    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.warnings[:] = map(in_few_lines, self.warnings)


@dataclass(frozen=True, repr=False, kw_only=True)
class Decided(Answer):
    """An answer with a verdict. `advice` says what to try next, where there is something to say."""

    verdict: Verdict
    reason: str = ""
    advice: str | None = None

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
    delays : int or None
        For a coefficient that multiplies a power of the delay's factor exp(-hs), that power.
    """

    lo: Fraction
    hi: Fraction
    exact: bool
    inner: tuple[Fraction, Fraction] | None
    members: tuple[Witness, Witness]
    power: int | None = None
    delays: int | None = None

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
    parameters : dict of Range
        The range of each parameter that is a formula.
    certificate : dict
    """

    plant: Model
    coefficients: list[Range]
    parameters: dict[str, Range] = field(default_factory=dict)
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
class Measure(Shown):
    """The worst value of one measure over a family.

    Attributes
    ----------
    name : str
    lo, hi : Fraction or None
        The worst value lies between them, and so does the witness's. A `hi` of None is infinite or unknown. A `lo` of
        None is unknown, which only that of min_dc and max_dc can be: no other measure is negative.
    unit : str
    nominal : float or None
        The nominal member's value: an estimate, in floats. None where it is infinite.
    converged : bool
        Whether the bracket is as narrow as was asked, or the margin is proved beyond any practical value.
    witness : Witness or None
        The worst member found, with the frequency or the time that decides. Where the bad end is one that no member
        can pass, such as an overshoot of 0, every member's value is in the bracket, and this may be the nominal one.
    asymptotic : bool
        Whether the witness has its value only in the limit of high frequencies. Its frequency is then one of those.
    estimated : bool
        False where the nominal member's value was not computed, so that a `nominal` of None says nothing.
    contributions : dict
        Each interval's share in the gap between the nominal value and the witness's, greatest first: an estimate, in
        floats. They add up to 1. It is empty where there is no gap, or there was no time.
    signal : str or None
        For a margin, a crossover, or a peak of S or T at one signal: where the loop is broken for the witness's value.
    direction : str or None
        For a gain margin, whether the witness loses its stability as its gain goes "up" or "down".
    absent : bool
        For a crossover or a bandwidth, that the worst member found has none. With max_bandwidth it is the witness;
        with the others no member was found to have one, and the safe end is the frequency to which that is proved.
    """

    name: str
    lo: Fraction | None
    hi: Fraction | None
    unit: str
    nominal: float | None
    converged: bool
    witness: Witness | None
    asymptotic: bool = False
    estimated: bool = True
    contributions: dict[str, float] = field(default_factory=dict)
    signal: str | None = None
    direction: Literal["up", "down"] | None = None
    absent: bool = False


def singled_out(measure: Measure) -> Witness | None:
    """The witness, unless the bracket holds the value of every member, so that it shows nothing."""
    if measure.name.endswith("_dc"):  # no value is one that a member cannot pass
        any_member = (measure.hi if MEASURES[measure.name].lower_is_worse else measure.lo) is None
    elif MEASURES[measure.name].lower_is_worse:
        any_member = measure.hi is None or (measure.name == "damping" and measure.hi >= 1)
    else:
        any_member = measure.lo == 0
    return None if any_member else measure.witness


@dataclass(frozen=True, repr=False, kw_only=True)
class Unproved(Shown):
    """The worst value of one measure that a search has met, where stability is left open. Others may be far worse.

    Attributes
    ----------
    name, unit : str
    value, nominal : float or None
        Of the worst member found, and of the nominal one: estimates, in floats. None where they are infinite.
    witness : Witness or None
        That member, with the frequency or the time that decides. None where none stands out.
    asymptotic, contributions, signal, direction
        As for a `Measure`.
    """

    name: str
    value: float | None
    unit: str
    nominal: float | None
    witness: Witness | None
    asymptotic: bool = False
    contributions: dict[str, float] = field(default_factory=dict)
    signal: str | None = None
    direction: Literal["up", "down"] | None = None


@dataclass(frozen=True, repr=False, kw_only=True)
class Worst(Decided):
    """The data sheet of a loop. It can be indexed by the name of a measure.

    Attributes
    ----------
    verdict : Verdict
        Proved if every member is stable and each measure is bounded on its safe side. Refuted if one is unstable.
    reason : str
    plant
    measures : dict of Measure
    witness : Witness, Between or None
        The member that is unstable.
    certificate : dict or None
    unproved : dict of Unproved, or None
        Where stability is left open, so that there are no `measures`: the worst members found.
    """

    plant: Model
    measures: dict[str, Measure] = field(default_factory=dict)
    witness: Witness | Between | None = None
    certificate: Certificate | None = None
    unproved: dict[str, Unproved] | None = None

    def __getitem__(self, name: str) -> Measure:
        return self.measures[name]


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
    second : str or None
        Where the second checker was asked and accepts it, what that one says is proved.
    """

    valid: bool
    statement: str = ""
    reason: str = ""
    differences: list[str] | None = None
    second: str | None = None

    def __bool__(self) -> bool:
        return self.valid
