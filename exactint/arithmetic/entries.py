"""Whatever a user gives as a number or an interval, turned into the text of a canonical problem.

A canonical entry is an expression, or [lower, upper]. An end is an expression or {"ball": [lo, hi]}.
"""

import numbers
import re
import unicodedata
from collections.abc import Collection, Sequence
from decimal import Decimal
from typing import Any, TypeGuard

from flint import arb, fmpq, fmpz

from ..checker.algebra.expressions import FUNCTIONS
from ..checker.algebra.grammar import MAX_LENGTH, constant
from ..checker.algebra.numbers import DECIMAL, text
from ..errors import InputError
from .foreign import from_binary, from_real, is_array, is_system, origin
from .formulas import DEGREES, has_outer_sum, spelled_out, words_in
from .inputs import End, Entry
from .prefixes import refuse_shared_prefix, without_prefixes
from .scope import note
from .symbols import written_out

PLUS_MINUS = r"±|\+/-|\+-"
_PLAIN = re.compile(r"-?[0-9]{1,40}(\.[0-9]{1,40})?")
_POWER_OF_TEN = re.compile(r"[*x] ?10 ?\^")  # which in 1.5 ± 0.1 × 10^3 is meant for both numbers
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺"
_RAISED_LETTERS = "ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻᴬᴮᴰᴱᴳᴴᴵᴶᴷᴸᴹᴺᴼᴾᴿᵀᵁⱽᵂᵅᵝᵞᵟᶿᵠᵡ"
_RAISED = f"[{_SUPERSCRIPTS}{_RAISED_LETTERS}]"
# After a number, a bracket, s or z, a raised letter is no part of a name, and would otherwise become a factor.
_POWER_OF_LETTERS = rf"([)\]}}]|(?<![\w.])(?:{DECIMAL}|[sz]))([{_RAISED_LETTERS}]{_RAISED}*)"
LOOKALIKES = str.maketrans(
    dict.fromkeys("−–‐‑‒﹣", "-")
    | dict.fromkeys("×·⋅∗∙⨯✕", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("\u200b\ufeff\u2060\u2061")
    | {"\u2062": " "}  # the invisible times of an equation editor
)


def tidy(given: str) -> str:
    """Plain characters for those pasted from a document."""
    if len(given) > MAX_LENGTH:
        raise InputError(f"the text is longer than {MAX_LENGTH} characters; shorten it")
    if not given.isascii():
        if "⁽" in given:
            raise InputError("a raised bracket is not read; write the power like a^(n + 1)")
        given = re.sub(
            rf"{_POWER_OF_LETTERS}|([{_SUPERSCRIPTS}]{_RAISED}*)",
            lambda match: f"{match[1] or ''}^({match[2] or match[3]})",
            given,
        )
        given = re.sub(rf"(?<![\w.])({DECIMAL}) ?[º˚]", r"\1°", given)
        if odd := re.search("[¼-¾⅐-⅞]", given):  # 1½ would normalise to 11/2
            raise InputError(f"the character {odd[0]} is ambiguous beside digits; write it like 1/2")
        if re.search(r"\d[·⋅∙]\d(?!0\^)", given):
            raise InputError("a raised dot between digits is ambiguous; write a decimal point, or *")
        if re.fullmatch(r"\s*[-−–]?[\d.]+\s*–\s*[-−–]?[\d.]+\s*", given):
            raise InputError("a dash between two numbers is ambiguous; write a range as [lower, upper]")
        given = unicodedata.normalize("NFKC", given).translate(LOOKALIKES)
        if root := re.search(rf"√\s*+((?>{DECIMAL}))([^\W\d]\w*)", given):
            number, name = root[1][:20], root[2][:20]
            raise InputError(f"the root may end in two places; write sqrt({number})*{name} or sqrt({number}*{name})")
        if root := re.search(r"√\s*+(?:(1)(?= *-)|([^\W\d]\w*+)(?= *[-+*/^(\w]))", given):  # its bar is lost in text
            note(f"√ takes only {(root[1] or root[2])[:20]}, and not what follows. For a longer root, write sqrt( ).")
        given = re.sub(r"(?<=\w)√", " √", given)
        given = re.sub(rf"√\s*({DECIMAL}|[\w.]+)", r"sqrt(\1)", given).replace("√", "sqrt").replace("π", "pi")
    return re.sub(r"[^\S\n]", " ", given).strip()


def formula(given: str, letters: Collection[str] = ()) -> str:
    """One expression in the checker's grammar. A transfer function has `letters` besides its parameters."""
    lines = (" ".join(line.split()) for line in tidy(given).split("\n"))
    clean = without_prefixes("\n".join(filter(None, lines)))
    if re.search(PLUS_MINUS, clean):
        raise InputError(f"{clean[:40]!r} is an interval, and one number is needed here; give one")
    if re.search(r"\d,\d", clean):
        raise InputError(f"{clean[:40]!r} may hold a decimal comma or a thousands mark; write it like 1234.5")
    clean = re.sub(r"\b(?i:" + "|".join(FUNCTIONS) + r")(?=\s*\()", lambda match: match[0].lower(), clean)
    return spelled_out(clean, letters).replace("\n", " ")


def scalar(value: Any) -> End:
    """One number or expression."""
    if isinstance(value, str):
        return str(value) if _PLAIN.fullmatch(value) else formula(value)  # most entries are plain
    if isinstance(value, dict) and set(value) == {"ball"} and is_pair(value["ball"]):
        return {"ball": [text(exact_number(end)) for end in value["ball"]]}
    if isinstance(value, arb):
        if not value.is_finite() or not all(x.is_zero() or 1e-300 < abs(x) < 1e300 for x in (value.mid(), value.rad())):
            raise InputError("the ball is not finite, or its exponent is too large; rescale it")
        middle, radius = value.mid().fmpq(), value.rad().fmpq()
        return text(middle) if radius == 0 else {"ball": [text(middle - radius), text(middle + radius)]}
    if origin(value) == "sympy" and hasattr(value, "is_Rational"):
        return written_out(value)
    if origin(value) == "mpmath" and hasattr(value, "_mpf_"):
        if callable(value):  # mpmath's pi or e, whose value follows the working precision
            raise InputError("a constant of mpmath has no fixed value; write it as text, such as 'pi' or 'exp(1)'")
        return from_binary(value._mpf_)
    if origin(value) == "numpy" and getattr(value, "mask", False) is not False and value.mask.any():
        raise InputError("the entry is masked; give a number")
    if isinstance(value, fmpq | fmpz):
        return text(value)
    if isinstance(value, Decimal | numbers.Real) and not isinstance(value, bool):
        return from_real(value)
    if isinstance(value, numbers.Complex) and not isinstance(value, bool) and value.imag == 0:
        return scalar(value.real)
    if origin(value) == "numpy" and type(value).__name__ in ("ndarray", "MaskedArray") and value.shape == ():
        return scalar(value[()])
    if is_system(value):
        raise InputError("a system is neither a number nor a matrix; give it as the plant or the controller of a Loop")
    kind = {dict: "table", type(None): "missing value"}.get(type(value), type(value).__name__)
    raise InputError(f"a {kind} is not a real number; give a number or an expression in quotes")


def exact_number(value: object) -> fmpq:
    lo, hi = constant(scalar(value))
    if lo != hi:
        raise InputError("a rational number is needed here; round it")
    return lo


def is_list(value: object) -> TypeGuard[Sequence[object]]:
    """An array of NumPy counts as one."""
    return isinstance(value, list | tuple) or is_array(value)


def is_pair(value: object) -> TypeGuard[Sequence[object]]:
    return is_list(value) and len(value) == 2


def around(centre: Entry, radius: Entry, percent: bool) -> Entry:
    """The interval centre ± radius, or centre ± radius %."""
    if not isinstance(centre, str) or not isinstance(radius, str):
        raise InputError("a centre and a radius must be plain numbers; give [lower, upper] instead")
    (low, high), size = constant(centre), constant(radius)
    if size[0] < 0:
        raise InputError(f"the radius {radius} is negative; make it positive")
    if size[1] == 0:
        return centre
    if low == high and size[0] == size[1]:
        reach = abs(low) * size[0] / 100 if percent else size[0]
        return [text(low - reach), text(low + reach)] if reach != 0 else text(low)
    spread = f"({radius})*({centre})/{100 if low > 0 else -100}" if percent else f"({radius})"
    return [f"({centre})-{spread}", f"({centre})+{spread}"]


def _in_one_unit(ends: Sequence[object]) -> Sequence[object]:
    """30 ± 5° most likely means 30° ± 5°."""
    marked = [isinstance(end, str) and bool(re.search(f"{DEGREES}|[º˚]", end)) and "(" not in end for end in ends]
    if any(marked) and any(not mark and str(end).strip() != "0" for mark, end in zip(marked, ends, strict=True)):
        raise InputError("one number is in degrees, and the other may be in radians; write ° after both")
    return ends


def _from_text(given: str) -> Entry:
    clean = tidy(given)
    if clean.startswith("[") and clean.endswith("]"):
        ends = clean[1:-1].split(";" if ";" in clean else ",")
        if len(ends) != 2:
            raise InputError(f"{clean[:40]!r} is not [lower, upper]; use one comma, and a point, not a decimal comma")
        return [scalar(end) for end in _in_one_unit(ends)]
    parts = re.split(PLUS_MINUS, clean)
    if len(parts) == 1:
        return scalar(clean)
    if len(parts) > 2 or not (is_constant(parts[0]) and is_constant(parts[1].removesuffix("%"))):
        raise InputError(
            f"{clean[:40]!r}: ± and +- join two constants with no unit, as in '10 ± 5%'; put the interval under "
            "[parameters], or write + - with a space for a negative term"
        )
    refuse_shared_prefix(parts[0].strip(), parts[1].strip())
    if has_outer_sum(parts[1]) or (_POWER_OF_TEN.search(parts[1]) and not re.search(r"10 ?\^|\d[eE]", parts[0])):
        note(f"In {clean[:40]!r}, all that follows ± is read as the radius. Add brackets, or write [lower, upper].")
    _in_one_unit(parts[:1] if parts[1].endswith("%") else parts)
    return around(scalar(parts[0]), scalar(parts[1].removesuffix("%")), parts[1].endswith("%"))


def is_constant(given: str) -> bool:
    words = words_in(re.sub(rf"(?<=\d) ?(?:{DEGREES})", "", given))
    return all(word.lower() in (*FUNCTIONS, "pi") for word in words)


def entry(value: Any) -> Entry:
    """A number, an expression or an interval."""
    if isinstance(value, str):
        return str(value) if _PLAIN.fullmatch(value) else _from_text(value)
    if hasattr(value, "as_entry"):
        own: Entry = value.as_entry()
        return own
    if origin(value) == "mpmath" and hasattr(value, "_mpi_"):
        return [from_binary(end) for end in value._mpi_]
    if origin(value) == "sympy" and getattr(value, "is_Interval", False):
        if value.left_open or value.right_open:
            raise InputError("the interval is open, and a family includes its ends; give a closed one")
        return [scalar(value.start), scalar(value.end)]
    if is_list(value):
        if len(value) != 2:
            raise InputError(f"a list of {len(value)} is not an interval; write [lower, upper], with decimal points")
        return [scalar(end) for end in _in_one_unit(value)]
    found = scalar(value)
    return [found, found] if isinstance(found, dict) else found
