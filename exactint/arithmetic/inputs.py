"""The types of the numbers, intervals and matrices that a user may pass.

The values of SymPy, mpmath and NumPy are known by their methods, so that none of those libraries is imported.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol, SupportsFloat, SupportsIndex, TypedDict

End = str | dict[str, list[str]]  # an expression, or {"ball": [lo, hi]}
Entry = End | list[End]  # of a canonical problem: one number, or [lower, upper]


class SupportsAsEntry(Protocol):
    """An `Interval` or a `Range`."""

    def as_entry(self) -> Sequence[End]: ...


class SympyInterval(Protocol):
    @property
    def left_open(self) -> object: ...


class SupportsToList(Protocol):
    """An `IntervalMatrix`, or a matrix of NumPy, SymPy, mpmath or flint."""

    def tolist(self) -> object: ...


class MixedTable(Protocol):
    """A dict whose values are of several types, or whose keys are SymPy's symbols."""

    def items(self) -> Iterable[tuple[object, object]]: ...


# A type checker infers no more than this for a variable that holds, say, ["-k/m", (1, 2), 0].
MixedList = Sequence[object]

NumberLike = float | End | SupportsFloat | SupportsIndex  # also a formula, as text or in SymPy
IntervalLike = NumberLike | tuple[NumberLike, NumberLike] | SupportsAsEntry | SympyInterval | MixedList


class MatrixTable(TypedDict, total=False):
    """Give lower and upper, center and radius, or center and percent."""

    lower: "MatrixLike"
    upper: "MatrixLike"
    center: "MatrixLike"
    radius: "MatrixLike"
    percent: "MatrixLike"


VectorLike = Sequence[IntervalLike] | SupportsToList | MatrixTable | Mapping[str, object] | IntervalLike
MatrixLike = Sequence[Sequence[IntervalLike]] | VectorLike  # a text is read as MATLAB reads "[1 2; 3 4]"
