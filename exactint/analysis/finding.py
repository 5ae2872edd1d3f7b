"""What an engine learns about one claim."""

from dataclasses import dataclass, field
from typing import Any

from flint import fmpq

from ..model.results import spell


@dataclass
class Finding:
    """A proof, or evidence of failure, or neither; the first two go into a certificate as they are."""

    proof: Any = None
    failure: dict[str, Any] | None = None
    note: str = ""
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def decided(self) -> bool:
        return self.proof is not None or self.failure is not None


def fails_at(point: list[fmpq]) -> Finding:
    return Finding(failure={"member": spell(point)})
