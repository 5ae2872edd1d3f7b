"""What a certificate states about its problem beside the problem itself: its variables and its constants."""

from collections.abc import Mapping, Sequence
from typing import cast

from .algebra.constants import Constants
from .algebra.numbers import Span
from .limits import Invalid, need
from .problem.family import Family, Problem
from .problem.requirements import Requirements, check_design_options
from .records import Json, read_any, write

Tables = Sequence[Mapping[str, object]]  # requirements that a statement brings, beside the problem's own


def preamble(family: Family, tables: Tables = ()) -> dict[str, Json]:
    """The names of the variables in their order, and the enclosure of each constant that the statement needs."""
    used = dict(family.enclosures.used)
    for table in (None, *tables):
        for proving in (True, False):
            used |= Requirements(family, proving, table).enclosures.used
    return {"variables": list(family.labels), "constants": {name: write(span) for name, span in used.items()}}


def read_family(problem: Problem, variables: object, constants: object, tables: Tables) -> Family:
    """The family with the stated enclosures. What is malformed is refused even where no rule would read it."""
    if not isinstance(constants, dict):
        raise Invalid("the constants are not a table")
    family = Family(problem, Constants({name: cast(Span, read_any(Span, span)) for name, span in constants.items()}))
    check_design_options(family)
    found = preamble(family, tables)
    need(found["variables"] == variables, "the variables are not those of the problem, in their order")
    need(
        set(cast(dict[str, Json], found["constants"])) == set(constants),
        "a stated constant is not one of the problem's",
    )
    return family
