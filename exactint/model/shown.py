"""How a result prints, with no knowledge of the views: the package plugs them in when it is imported."""

from collections.abc import Callable
from typing import Any, ClassVar


class Shown:
    """Printing, notebooks and JSON."""

    _view: ClassVar[Callable[[str], Callable[[object], Any]]]  # from "text", "html" or "json" to its function

    def __str__(self) -> str:
        return str(Shown._view("text")(self))

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return str(Shown._view("html")(self))

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with --json."""
        return dict(Shown._view("json")(self))
