"""What `design` and `tuning_map` return."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from ..arithmetic.matrix import IntervalMatrix
from ..checker.certificates import Certificate
from ..errors import UndecidedError
from .export.interconnections import Interconnection
from .export.systems import Systems
from .plant import Model, Plant
from .results import Bounds, Decided, Margin, Result, Verdict, Worst
from .shown import Shown
from .witnesses import Matrix, Witness


@dataclass(frozen=True, repr=False, kw_only=True)
class Design(Result):
    """The answer of `design`. It has the attributes of a `Result`, and these.

    Attributes
    ----------
    method : str
    K : list of lists or None
        The gain. It is set only where it is proved.
    tuned : dict or None
        The value of each tuned name, likewise. `plant` is then the problem with those values.
    slack : dict
        By how much each requirement is provably exceeded.
    tolerances : IntervalMatrix or None
        An interval gain that is proved, where one was asked for.
    steps : dict
        The method's intermediate objects.
    best : list of lists, dict or None
        Without a proof, the best gain or choice found. `witness` is the member that defeats it.
    instead : list of dict
        Without a proof, weaker requests that were proved.
    """

    method: str
    K: Matrix | None = None
    tuned: dict[str, Fraction] | None = None
    slack: dict[str, Fraction] = field(default_factory=dict)
    tolerances: IntervalMatrix | None = None
    steps: dict[str, Any] = field(default_factory=dict)
    best: Matrix | dict[str, Fraction] | None = None
    instead: list[dict[str, Any]] = field(default_factory=list)

    def to_control(self) -> Systems | Interconnection:
        """The nominal plant and the proved controller, for python-control."""
        if not self.proved or not isinstance(self.plant, Plant):
            raise UndecidedError("no controller was proved")
        return self.plant.to_control()


@dataclass(frozen=True, repr=False, kw_only=True)
class MapCell(Shown):
    """One cell of a map.

    Attributes
    ----------
    box : dict
        The closed range of each tuned name.
    verdict : Verdict
        Proved if every choice in it serves, and refuted if none does.
    witness : Witness or None
        The member that defeats every choice. Its tuned values are one of them.
    """

    box: dict[str, tuple[Fraction, Fraction]]
    verdict: Verdict
    witness: Witness | None = None


@dataclass(frozen=True, repr=False, kw_only=True)
class TuningMap(Decided):
    """The answer of `tuning_map`.

    Attributes
    ----------
    verdict : Verdict
        Proved if no more of the ranges is undecided than was allowed. It does not say that any choice serves.
    reason : str
    plant
    cells : list of MapCell
    shares : dict
        The share of the ranges that has each verdict.
    certificate : dict or None
    """

    plant: Model
    cells: list[MapCell] = field(default_factory=list)
    shares: dict[str, Fraction] = field(default_factory=dict)
    certificate: Certificate | None = None


OfModel = Result | Margin | Worst | Bounds | TuningMap  # the answers that have a `plant`
