"""Formulas as people paste them, such as 2s(s + 1) or e^(-2s), spelled out in the checker's grammar.

What the grammar reads already is left as it is. What could be read in two ways is refused, with both readings.
"""

import re
from collections.abc import Collection, Iterator
from itertools import islice, pairwise
from typing import Literal, NamedTuple

from ..checker.algebra.expressions import FUNCTIONS
from ..checker.algebra.grammar import MAX_NESTING
from ..checker.algebra.numbers import DECIMAL
from ..errors import InputError
from .prefixes import POWERS
from .quantities import UNIT, check_quantities
from .scope import is_parameter, note

LONGEST_RUN = 12  # letters that may be several names run together
DEGREES = r"°|(?<=[\d. ])deg(?:rees?)?\b"
_TOKEN = re.compile(rf"(\s*+)(?:({DECIMAL})|([^\W\d]\w*+)|(\*\*|\.[*/^]|\S))")
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_POWER, _SIGNS = ("^", "**", ".^"), ("+", "-")
_OF_DEGREES = ("sind", "cosd", "tand")
_FRACTION_BAR = "a row of dashes may be a fraction bar; write (numerator)/(denominator)"


class _Piece(NamedTuple):
    kind: Literal["number", "name", "mark", "group", "call"]
    text: str
    gap: str = ""  # the white space before it


_END = _Piece("mark", "")


def spelled_out(given: str, letters: Collection[str] = ()) -> str:
    """`letters` are the variables of a transfer function, where the formula is one."""
    if "\\" in given:
        raise InputError("LaTeX commands are not read; write the formula like (s + 1)/(tau*s + 1)")
    given = given if is_parameter("x") else re.sub(rf"(?<![\w.])({DECIMAL}) ?x ?(?=10\^)", r"\1*", given)
    tokens = [
        _Piece("number" if number else "name" if name else "mark", number or name or mark, gap)
        for gap, number, name, mark in _TOKEN.findall(given)
    ]
    _check_lines(given)
    check_quantities(given, letters)
    found = _level(iter(tokens), letters, "", 0, in_angle=False)
    if "---" in given and (letters or found != given):
        raise InputError(_FRACTION_BAR)
    return found


def _check_lines(given: str) -> None:
    """A fraction over several lines has no brackets, which one line would need."""
    lines = given.split("\n")
    if len(lines) == 1:
        return
    if any(line.strip() == "-" for line in lines[1:-1]):
        raise InputError(
            "a dash on a line of its own may be a minus sign or a fraction bar; write a - b on one line, or (a)/(b)"
        )
    if re.search(r"(?m)--|^ *- [- ]*$", given):
        raise InputError(_FRACTION_BAR)
    if re.search(r"/ *\n|\n */", given) and has_outer_sum(given):
        note("A / at the end or the start of a line divides only the factors beside it. For whole lines, add brackets.")


def has_outer_sum(given: str) -> bool:
    """Whether a + or a - joins terms outside all brackets."""
    depth, after_operand = 0, False
    for _, number, name, mark in _TOKEN.findall(given):
        if mark in _SIGNS and after_operand and not depth:
            return True
        depth += (mark in _CLOSING) - (mark in _CLOSING.values())
        after_operand = bool(number or name) or mark in (*_CLOSING.values(), "°")
    return False


def _level(tokens: Iterator[_Piece], letters: Collection[str], closing: str, depth: int, in_angle: bool) -> str:
    """The text up to a closing bracket. `in_angle` is true inside sin, cos and tan."""
    if depth > MAX_NESTING:
        raise InputError(f"the nesting is deeper than {MAX_NESTING}; flatten the expression")
    pieces: list[_Piece] = []
    for token in tokens:
        if token.text in _CLOSING:
            angle = in_angle or (bool(pieces) and pieces[-1].text in ("sin", "cos", "tan"))
            inner = _level(tokens, letters, _CLOSING[token.text], depth + 1, angle)
            if token.text == "[" and "(" not in inner and set(letters).isdisjoint(words_in(inner)):
                raise InputError("[ ] inside a formula may be an interval or a vector; name it, or use ( )")
            pieces.append(_Piece("group", f"({inner})", token.gap))
        elif token.text in _CLOSING.values():
            if token.text != closing:
                raise InputError(f"a {token.text!r} closes no bracket; match the brackets")
            return _joined(pieces, letters, in_angle) + token.gap
        else:
            pieces.append(token)
    if closing:
        raise InputError(f"a {closing!r} is missing; add it")
    return _joined(pieces, letters, in_angle)


def _joined(pieces: list[_Piece], letters: Collection[str], in_angle: bool) -> str:
    if "s" in letters:
        _refuse_flattened_delay(pieces)
    pieces = _exponentials(_radians(_calls(_separated(pieces, letters)), in_angle))
    return "".join(piece.gap + piece.text for piece in _products(pieces, letters))


def _refuse_flattened_delay(pieces: list[_Piece]) -> None:
    """Copied from a PDF, 2e^(-3s) loses its superscript. In a sum, such as 2e-3s + 1, there could be no delay."""
    if not any(piece.text in _SIGNS for piece in pieces[1:]):
        for number, letter in pairwise(pieces):
            if number.kind == "number" and "e-" in number.text and letter.text == "s":
                gain, delay = number.text[:40].partition("e")[::2]
                raise InputError(
                    f"{gain}e{delay}s may be a delay that lost its superscript; "
                    f"write {gain}e{delay}*s or {gain}*exp({delay}*s)"
                )


def words_in(text: str) -> list[str]:
    """The names in a formula. The e of 1e3 is none."""
    return re.findall(r"(?<![\w.])[^\W\d]\w*", text)


def _at(pieces: list[_Piece], k: int) -> _Piece:
    return pieces[k] if 0 <= k < len(pieces) else _END


def factorings(word: str, others: Collection[str] = ()) -> Iterator[list[str]]:
    """Each way to read a word as parameters and `others`, run together."""
    if not word:
        yield []
    for k in range(1, len(word) + 1) if len(word) <= LONGEST_RUN else ():
        if is_parameter(word[:k]) or word[:k] in others:
            yield from ([word[:k], *rest] for rest in factorings(word[k:], others))


def _separated(pieces: list[_Piece], letters: Collection[str]) -> list[_Piece]:
    """Ks as K s, 2pif as 2 pi f and Ke^x as K e^x, where the whole word is no name. Kp is never K p."""
    found: list[_Piece] = []
    for k, piece in enumerate(pieces):
        word, after = piece.text, _at(pieces, k + 1)
        last = ["e"] if after.text in _POWER else ["exp"] if after.kind == "group" else []
        fixed = {*letters, "pi", *(ending for ending in last if word.endswith(ending))}
        unknown = piece.kind == "name" and not (is_parameter(word) or word in fixed or word in FUNCTIONS)
        ways = list(islice(factorings(word, fixed), 2)) if unknown and any(x in word for x in fixed) else []
        if not ways or fixed.isdisjoint(ways[0]) or set(ways[0]) <= set(letters):
            found.append(piece)
            continue
        readings = ["*".join(way) for way in ways]
        if len(ways) > 1:
            raise InputError(f"{word!r} may be {readings[0]} or {readings[1]}; write the one that you mean")
        if (number := _at(pieces, k - 1)).kind == "number" and word[0] in POWERS and word[1:] == "s":
            raise InputError(
                f"in {number.text[:20]}{word}, {word[0]} may be an SI prefix or the parameter; "
                f"write {number.text[:20]}e{POWERS[word[0]]} or {number.text[:20]}*{readings[0]}"
            )
        note(f"{word!r} is no parameter, and is read as {readings[0]}.")
        found += [_Piece("name", name, "" if i else piece.gap) for i, name in enumerate(ways[0])]
    return found


def _calls(pieces: list[_Piece]) -> list[_Piece]:
    """Each function with its argument as one piece."""
    found: list[_Piece] = []
    for k, piece in enumerate(pieces):
        before = _at(pieces, k - 1)
        name = "" if is_parameter(before.text) or piece.kind != "group" else before.text
        if name in (*FUNCTIONS, "ln"):
            found[-1] = _Piece("call", name.replace("ln", "log") + piece.gap + piece.text, before.gap)
        elif name in _OF_DEGREES:
            found[-1] = _Piece("call", f"{name[:3]}({piece.text}*pi/180)", before.gap)
        elif piece.text in FUNCTIONS and _at(pieces, k + 1).kind != "group":
            name = piece.text
            raise InputError(f"{name} needs its argument in brackets right after it; write {name}(x), or {name}(x)^2")
        else:
            found.append(piece)
    return found


def _radians(pieces: list[_Piece], in_angle: bool) -> list[_Piece]:
    found: list[_Piece] = []
    for k, piece in enumerate(pieces):
        angle = _at(pieces, k - 1)
        if angle.kind == "mark" or is_parameter(piece.text) or not re.fullmatch("°|deg|degrees?", piece.text):
            found.append(piece)
            continue
        if _at(pieces, k + 1).text in ("C", "F", "K"):
            raise InputError("a temperature's unit is not read; give the plain number")
        if _has_bare_term(pieces):
            raise InputError("one number is in degrees, and the other may be in radians; write ° after both")
        if not in_angle:
            note(f"{angle.text[:40]}° is read in radians, as {angle.text[:40]}*pi/180.")
        found[-1] = _Piece("call", f"({found[-1].text}*pi/180)", found[-1].gap)
    return found


def _has_bare_term(pieces: list[_Piece]) -> bool:
    """As 90 is in 90 - 30°."""
    return any(
        piece.kind == "number" and {_at(pieces, k - 1).text, _at(pieces, k + 1).text} <= {"", *_SIGNS}
        for k, piece in enumerate(pieces)
    )


def _exponentials(pieces: list[_Piece]) -> list[_Piece]:
    """e^x as exp(x), where e is no parameter."""
    found: list[_Piece] = []
    k = 0
    while k < len(pieces):
        start = k + 2 + (_at(pieces, k + 2).text in _SIGNS)
        if pieces[k].text == "e" and _at(pieces, k + 1).text in _POWER and _at(pieces, start).kind != "mark":
            exponent = "".join(piece.text for piece in pieces[k + 2 : start + 1])
            exponent = exponent[1:-1] if exponent.startswith("(") and pieces[start].kind == "group" else exponent
            if not is_parameter("e"):
                _refuse_unclear_exponent(pieces, k, start, exponent)
                found.append(_Piece("call", f"exp({exponent})", pieces[k].gap))
                k = start + 1
                continue
            if any(word in ("s", "z") and not is_parameter(word) for word in words_in(exponent)):
                raise InputError(f"e is a parameter here; for Euler's number write exp({exponent[:40]})")
        found.append(pieces[k])
        k += 1
    return found


def _refuse_unclear_exponent(pieces: list[_Piece], k: int, last: int, exponent: str) -> None:
    """e is piece k, and its exponent ends with piece `last`."""
    before, after, further = _at(pieces, k - 1), _at(pieces, last + 1), _at(pieces, last + 2)
    shown = exponent[:40]
    if before.kind == "number" and re.fullmatch(r"[-+]?\d+", exponent):
        number = before.text[:20]
        raise InputError(f"{number}e^{shown} may be {number}e{shown} or {number}*exp({shown}); write one of those")
    if exponent.isdigit():
        raise InputError(f"e may be Euler's number or a missing parameter; write exp({shown}), or define e")
    if after.text in _POWER or before.text in _POWER:
        raise InputError("a chain of powers with e has two readings; write it with exp( )")
    goes_on = after.kind != "mark" or after.text in ("*", "/", ".*", "./")
    whole_delay = pieces[last].text == "s" and after.kind == "mark" and (further.kind == "group" or further.text == "s")
    if pieces[last].kind != "group" and goes_on and not whole_delay:
        rest = (after.text + further.text if after.kind == "mark" else f"*{after.text}")[:40]
        raise InputError(f"the exponent of e may end in two places; write exp({shown}{rest}) or exp({shown}){rest}")


def _products(pieces: list[_Piece], letters: Collection[str]) -> list[_Piece]:
    """A * between factors that stand side by side, and MATLAB's .* ./ .^ without the point."""
    found: list[_Piece] = []
    slash = None  # where in `found` this factor's / is, if it is a divisor
    for k, piece in enumerate(pieces):
        before = _at(pieces, k - 1)
        if piece.kind == "mark":
            if ".^" in (piece.text, _at(pieces, k - 2).text) and {piece.text, _at(pieces, k - 2).text} <= set(_POWER):
                raise InputError("a chain of powers may be (a^b)^c or a^(b^c); add brackets")
            if piece.text in ("/", "./"):
                slash = len(found)
            elif piece.text not in _POWER and before.kind != "mark":
                slash = None
            piece = piece._replace(text=piece.text[-1]) if piece.text in (".*", "./", ".^") else piece
        elif before.kind != "mark":
            _refuse_unclear_product(before, piece, letters, exponent=_at(pieces, k - 2).text in _POWER)
            if slash is not None and not _is_delay(piece, letters):
                divisor, factor = (
                    "".join(each.gap.strip() + each.text for each in found[slash + 1 :])[:40],
                    piece.text[:40],
                )
                raise InputError(
                    f"{factor} may be under the / or after it; write /({divisor}*{factor}) or /{divisor}*{factor}"
                )
            piece = piece._replace(gap="*")
        found.append(piece)
    return found


def _is_delay(piece: _Piece, letters: Collection[str]) -> bool:
    """In 1/(s + 1) exp(-2*s), the delay cannot be part of the divisor: it would be a prediction."""
    return "s" in letters and piece.text.startswith("exp(-") and "s" in words_in(piece.text)


def _refuse_unclear_product(left: _Piece, right: _Piece, letters: Collection[str], exponent: bool) -> None:
    a, b = left.text[:40], right.text[:40]
    if "\n" in right.gap:
        raise InputError(f"a line ends between {a} and {b}, where a fraction bar may be lost; write * or /")
    if right.kind == "number":
        if left.kind == "number":
            raise InputError(f"no operator joins {a} and {b}; add one, or write the number without spaces")
        raise InputError(f"{b} after {a} may be a factor or a power; write {a}*{b} or {a}^{b}")
    if left.kind == "number" and (mark := re.search("[eE](?=[-+])", left.text)) and is_parameter(mark[0]):
        raise InputError(
            f"in {a}{b}, {mark[0]} may mark an exponent or be the parameter; "
            f"write {a}*{b} or {a.replace(mark[0], '*' + mark[0])}*{b}"
        )
    if left.kind == "number" and right.kind == "name" and not (is_parameter(b) or b in letters):
        if b in ("i", "j"):
            raise InputError(f"{a}{b} is complex, and entries are real; give a real model")
        if UNIT.fullmatch(b):
            raise InputError(
                f"{b!r} after {a} is no parameter, and units are not read within a formula; "
                "give the value a name under [parameters], or write it with a prefix at most, as in 47u"
            )
    if right.kind == "group" and not exponent:
        if left.kind == "name" and not (is_parameter(left.text) or left.text in (*letters, "pi")):
            raise InputError(f"{a!r} is not a function or a parameter; use * or one of {', '.join(FUNCTIONS)}")
        if left.kind == "name" and (b[1:-1].strip() in ("s", "z", "t") or not words_in(right.text)):
            raise InputError(f"{a}{b} may be a product, a function or an index; for the product write {a}*{b}")
        if left.kind == "number" and not words_in(right.text):
            raise InputError(f"{a}{b} may be a product, or a number with its error or fraction; add * or write ±")
