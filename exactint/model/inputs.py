"""The types of the parts of a model that a user may pass."""

from collections.abc import Mapping, Sequence
from typing import Protocol, TypedDict, runtime_checkable

from ..arithmetic.inputs import IntervalLike, MatrixLike, MixedTable, NumberLike, VectorLike

Names = str | Sequence[str]  # of signals


class SystemLike(Protocol):
    """A system of python-control or scipy.signal."""

    @property
    def dt(self) -> object: ...


@runtime_checkable
class SympyPoly(Protocol):
    def all_coeffs(self) -> Sequence[NumberLike]: ...


class SupportsCoefficients(Protocol):
    """A `Polynomial`, or the answer of `bounds`."""

    @property
    def coefficients(self) -> object: ...


class ParameterTable(TypedDict, total=False):
    """Give a range, perhaps with a nominal value and limits; or else the size of some unmodelled dynamics."""

    range: IntervalLike
    nominal: NumberLike
    limits: IntervalLike
    dynamics: NumberLike


# A formula in s or z, the pair (num, den), or a system. A matrix holds gains or formulas.
TransferLike = str | tuple[VectorLike, VectorLike] | SystemLike | MatrixLike
Parameters = Mapping[str, IntervalLike | ParameterTable] | MixedTable
Ranges = Mapping[str, IntervalLike] | MixedTable  # of the tuned names
Formulas = Mapping[str, TransferLike] | MixedTable  # by the name of a block or a signal
Lines = Formulas | Sequence[SystemLike] | SystemLike
