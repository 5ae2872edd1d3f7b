"""Whatever a user gives as a number or an interval, turned into the text of a canonical problem.

A canonical entry is an expression, or [lower, upper]. An end is an expression or {"ball": [lo, hi]}.
"""

import numbers
import re
import unicodedata
from decimal import Decimal
from typing import Any

from flint import arb, fmpq, fmpz

from ..checker.meaning.expressions import FUNCTIONS
from ..checker.meaning.grammar import MAX_LENGTH, constant
from ..checker.meaning.numbers import text
from ..errors import InputError
from .foreign import from_binary, from_real, from_sympy, origin
from .prefixes import without_prefixes

Entry = Any
_PLUS_MINUS = r"±|\+/-|\+-"
_PLAIN = re.compile(r"-?[0-9]{1,40}(\.[0-9]{1,40})?")
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺"
LOOKALIKES = str.maketrans(
    dict.fromkeys("−–‐‑‒﹣", "-")
    | dict.fromkeys("×·⋅∗∙", "*")
    | dict.fromkeys("÷∕", "/")
    | dict.fromkeys("\u200b\ufeff\u2060")
)


def tidy(given: str) -> str:
    """Plain characters for those pasted from a document."""
    if len(given) > MAX_LENGTH:
        raise InputError(f"the text is longer than {MAX_LENGTH} characters; shorten it")
    if not given.isascii():
        given = re.sub(f"[{_SUPERSCRIPTS}]+", lambda match: f"^({match[0]})", given)
        if odd := re.search("[¼-¾⅐-⅞]", given):  # 1½ would normalise to 11/2
            raise InputError(f"the character {odd[0]} is ambiguous beside digits; write it like 1/2")
        if re.search(r"\d[·⋅∙]\d(?!0\^)", given):
            raise InputError("a raised dot between digits is ambiguous; write a decimal point, or *")
        if re.fullmatch(r"\s*[-−–]?[\d.]+\s*–\s*[-−–]?[\d.]+\s*", given):
            raise InputError("a dash between two numbers is ambiguous; write a range as [lower, upper]")
        given = unicodedata.normalize("NFKC", given).translate(LOOKALIKES)
        given = re.sub(r"√\s*([\w.]+)", r"sqrt(\1)", given).replace("√", "sqrt").replace("π", "pi")
    return re.sub(r"[^\S\n]", " ", given).strip()


def scalar(value: Any) -> Entry:
    """One number or expression."""
    if isinstance(value, str):
        if _PLAIN.fullmatch(value):  # most entries are
            return str(value)
        clean = without_prefixes(" ".join(tidy(value).split()))
        if re.search(_PLUS_MINUS, clean):
            raise InputError(f"{clean[:40]!r} is an interval, and one number is needed here; give one")
        if re.search(r"\d,\d", clean):
            raise InputError(f"{clean[:40]!r} may hold a decimal comma or a thousands mark; write it like 1234.5")
        return re.sub(r"\b(?i:" + "|".join(FUNCTIONS) + r")(?=\s*\()", lambda match: match[0].lower(), clean)
    if isinstance(value, dict) and set(value) == {"ball"} and is_pair(value["ball"]):
        return {"ball": [text(exact_number(end)) for end in value["ball"]]}
    if isinstance(value, arb):
        if not value.is_finite() or not all(x.is_zero() or 1e-300 < abs(x) < 1e300 for x in (value.mid(), value.rad())):
            raise InputError("the ball is not finite, or its exponent is too large; rescale it")
        middle, radius = value.mid().fmpq(), value.rad().fmpq()
        return text(middle) if radius == 0 else {"ball": [text(middle - radius), text(middle + radius)]}
    if origin(value) == "sympy" and hasattr(value, "is_Rational"):
        return from_sympy(value)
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
    kind = {dict: "table", type(None): "missing value"}.get(type(value), type(value).__name__)
    raise InputError(f"a {kind} is not a real number; give a number or an expression in quotes")


def exact_number(value: Any) -> fmpq:
    lo, hi = constant(scalar(value))
    if lo != hi:
        raise InputError("a rational number is needed here; round it")
    return lo


def is_list(value: object) -> bool:
    return isinstance(value, list | tuple) or (origin(value) == "numpy" and getattr(value, "ndim", 0) > 0)


def is_pair(value: Any) -> bool:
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


def _from_text(given: str) -> Entry:
    clean = tidy(given)
    if clean.startswith("[") and clean.endswith("]"):
        ends = clean[1:-1].split(";" if ";" in clean else ",")
        if len(ends) != 2:
            raise InputError(f"{clean[:40]!r} is not [lower, upper]; use one comma, and a point, not a decimal comma")
        return [scalar(end) for end in ends]
    parts = re.split(_PLUS_MINUS, clean)
    if len(parts) == 1:
        return scalar(clean)
    if len(parts) > 2 or not (is_constant(parts[0]) and is_constant(parts[1].removesuffix("%"))):
        raise InputError(
            f"{clean[:40]!r}: ± and +- join two constants, as in '10 ± 5%'; put the interval under "
            "[parameters], or write + - with a space for a negative term"
        )
    return around(scalar(parts[0]), scalar(parts[1].removesuffix("%")), parts[1].endswith("%"))


def is_constant(given: str) -> bool:
    words = re.findall(r"(?<![\w.])[^\W\d]\w*", given)
    return all(word.lower() in (*FUNCTIONS, "pi") for word in words)


def entry(value: Any) -> Entry:
    """A number, an expression or an interval."""
    if isinstance(value, str):
        return str(value) if _PLAIN.fullmatch(value) else _from_text(value)
    if hasattr(value, "as_entry"):
        return value.as_entry()
    if origin(value) == "mpmath" and hasattr(value, "_mpi_"):
        return [from_binary(end) for end in value._mpi_]
    if origin(value) == "sympy" and getattr(value, "is_Interval", False):
        if value.left_open or value.right_open:
            raise InputError("the interval is open, and a family includes its ends; give a closed one")
        return [scalar(value.start), scalar(value.end)]
    if is_list(value):
        if len(value) != 2:
            raise InputError(f"a list of {len(value)} is not an interval; write [lower, upper], with decimal points")
        return [scalar(end) for end in value]
    found = scalar(value)
    return [found, found] if isinstance(found, dict) else found
