"""matching.md: whether valid certificates are about the wanted problem, and prove what is expected."""

from ..shapes import Json, table
from .expected import require_expected
from .lemmas import without_lemmas
from .parts import Part
from .same import require_same
from .views import read_wanted


def check_match(document: Json, problem: object, expect: str | None) -> list[str]:
    """Of a certificate or a bundle that is valid. It gives a sentence for each thing that it has confirmed."""
    listed = [Part(each["problem"], each["statement"]) for each in document.get("certificates", [document])]
    said, wanted, parts = [], None, listed
    if problem is not None:
        wanted = table(problem)
        parts = without_lemmas(listed, wanted, read_wanted(wanted))
        said += list(dict.fromkeys(require_same(part, wanted) for part in parts))
    if expect is not None:
        require_expected(expect, parts, wanted, has_lemma=len(parts) < len(listed))
        said.append("It is a proof, as expected." if expect == "proved" else f"It proves {expect}, as expected.")
    return said
