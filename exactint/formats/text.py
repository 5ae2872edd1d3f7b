"""Bytes to text, and text to the keys of a problem, forgiving what is harmless and nothing else."""

import codecs
import json
import re
import tomllib
from collections import Counter
from collections.abc import Callable
from typing import Any

from ..arithmetic.entries import LOOKALIKES
from ..errors import InputError

MAX_NESTING = 40
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_QUOTED = re.compile(r'''"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:[^"\\\n]|\\.)*+"|(?<!\])'[^'\n]*+'|#[^\n]*''')
_JSON = re.compile(r"(?:\s*+(?:(?://|#)[^\n]*+|/\*[\s\S]*?\*/))*+\s*+\{")  # perhaps after comments
_NUMBER = r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?"


def is_unicode(data: bytes) -> bool:
    return b"\0" in data[:200] or data.decode(errors="ignore").encode() == data


def decode(data: bytes) -> str:
    """By its byte-order mark, else as UTF-8, else as Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:200]:
        encoding = "utf-16-be" if data[0:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
    if not is_unicode(data) and re.search(rb"\xc2[\xa0-\xbf]|\xe2\x88\x92", data):  # ± and − as UTF-8 writes them
        raise InputError("the file mixes UTF-8 with another encoding; save it as UTF-8")
    for attempt in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            return re.sub("\r\n?", "\n", data.decode(attempt).lstrip("\ufeff").rstrip("\x1a"))
        except UnicodeDecodeError:
            continue
    raise InputError("the file is not text in a known encoding; save it as UTF-8")


def code_page_notes(data: bytes, text: str) -> dict[str, str]:
    """Nothing in a file names its code page. Signs such as ± are the same in most, but letters are not."""
    word = None if is_unicode(data) else re.search(r"\w{0,20}[À-ÖØ-öø-žƒ]\w{0,20}", text)
    if not word:
        return {}
    return {f"The file is not UTF-8, and was read as Windows-1252. If {word[0]!r} is garbled, save it as UTF-8.": ""}


def _outside_quotes(text: str, change: Callable[[str], str], keep: bool = True) -> str:
    parts, start = [], 0
    for match in _QUOTED.finditer(text):
        parts += [change(text[start : match.start()]), match[0] if keep else "\n" * match[0].count("\n")]
        start = match.end()
    return "".join(parts) + change(text[start:])


def without_quotes(text: str) -> str:
    """The text less its strings and comments."""
    return _outside_quotes(text, str, keep=False)


def comments_in(text: str) -> list[str]:
    return [match[0].rstrip() for match in _QUOTED.finditer(text) if match[0].startswith("#")]


def _plain_characters(code: str) -> str:
    return re.sub(r"[^\S\n]", " ", code.translate(LOOKALIKES))


def _quote_matrices(code: str) -> str:
    def quoted(match: re.Match[str]) -> str:
        return (
            f'= """{match[1]}"""'
            if re.search(r";|[\w.)] ++[-+]?[\w.(]", match[1]) and "±" not in match[1]
            else match[0]
        )

    return re.sub(r"= *+(\[[^\[\]=]*+\]'?)(?: *+;)?", quoted, code)


def _repair_values(code: str) -> str:
    code = re.sub(r"(?m)^( *+)([^\W\d]\w*+)(?= *+=)", lambda m: m[0] if m[2].isascii() else f'{m[1]}"{m[2]}"', code)
    code = re.sub(rf"(?<![\w.])({_NUMBER} *+(?:±|\+/?-|/) *+{_NUMBER}(?: *+%)?)(?= *+(?:[,\]}}\n;]|$))", r'"\1"', code)
    code = _outside_quotes(
        code, lambda part: re.sub(r"(?<![\w.])\.(?=\d)", "0.", re.sub(r"(?<=\d)\.(?![\d.A-DF-Za-df-z_])", ".0", part))
    )
    return re.sub(r"\b(True|False|TRUE|FALSE)\b", lambda m: m[0].lower(), re.sub(r"(?m); *+$", "", code))


def _number(text: str) -> float | str:
    return float(text) if text[-1].isalpha() else text.replace("_", "")  # a string keeps every digit


def _pairs(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(found := dict(pairs)) != len(pairs):
        twice = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key {twice[:40]!r} is given twice; keep one")
    return found


def _json_fault(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if rest.startswith(("//", "/*", "#", "%")):
        return "JSON has no comments; remove this one, or write the problem in TOML, where # begins one"
    if re.match(r",\s*[]}]", rest) or (before.endswith(",") and rest.startswith(("]", "}"))):
        return "JSON allows no comma before a closing bracket; remove it"
    if rest.startswith("'") or "property name" in error.msg:
        return "JSON puts keys and texts in double quotes; add them"
    return f"{error.msg}; correct the JSON"


def parse_json(text: str) -> Any:
    try:
        return json.loads(text, parse_float=_number, object_pairs_hook=_pairs)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: {_json_fault(error)}") from None
    except RecursionError:
        raise InputError("the nesting is too deep; flatten it") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("an integer has too many digits; put it in quotes") from None


def comma_hint(text: str) -> str:
    """A pointer to what may be a decimal comma, in a file that elsewhere puts a space after its commas."""
    code = without_quotes(text)
    match = re.search(r"(?<![\d.])\d++,\d++", code)
    if match and (", " in code or re.search(r"= *+-?\d++,\d", code)):
        line = code.count("\n", 0, match.start()) + 1
        return f" (line {line} has {match[0][:20]}: if that is a decimal comma, write a point)"
    return ""


def refuse_decimal_commas(text: str) -> None:
    """[1, 2,5, 3] is valid, but from someone who writes no decimal point it most likely has three entries."""
    code = without_quotes(text)
    for inner in re.finditer(r"\[[^\[\]]*+\]", code) if not re.search(r"\.\d", code) else ():
        if re.search(r"\d,\d", inner[0]) and re.search(r", ++[-+\d]", inner[0]):
            raise InputError("a list has a space after some commas only; put one after each")


def _unfenced(text: str) -> str:
    """Text may be copied with its Markdown fence."""
    return re.sub(r"(?m)^ *+```\w*+ *+$", "", text) if text.lstrip().startswith("```") else text


def is_json(text: str) -> bool:
    return bool(_JSON.match(_unfenced(text)))


def _repaired(text: str) -> str:
    text = re.sub("[‘’]", "'", re.sub("[“”]", '"', text))
    for change in (_plain_characters, _quote_matrices, _repair_values):
        text = _outside_quotes(text, change)
    return text


def as_strict_toml(text: str) -> str:
    """What `parse` takes as TOML, in a form that any reader takes. Each line stays in its place."""
    try:
        tomllib.loads(text := _unfenced(text))
    except tomllib.TOMLDecodeError:
        return _repaired(text)
    return text


def parse(text: str) -> Any:
    """TOML, or JSON if it begins with a brace. Numbers with a point come back as their text."""
    if is_json(text := _unfenced(text)):
        try:
            return parse_json(text)
        except InputError:
            return parse_json(_outside_quotes(re.sub("[“”]", '"', text), _plain_characters))
    if re.search(rf"(?:\.\s*+(?:[\w-]++|\"[^\"\n]{{0,99}}\"|'[^'\n]{{0,99}}')\s*+){{{MAX_NESTING}}}", text):
        raise InputError(f"the nesting of keys is deeper than {MAX_NESTING}; flatten it")
    try:
        try:
            return tomllib.loads(text, parse_float=_number)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(_repaired(text), parse_float=_number)
    except tomllib.TOMLDecodeError as error:
        cure = (
            "give each key once"
            if re.search("overwrite|twice", str(error))
            else "check the commas and brackets, and put expressions and words in quotes"
        )
        line = re.search(r"line (\d+)", str(error))
        code = without_quotes(text).split("\n")[int(line[1]) - 1 :][:1] if line else [without_quotes(text)]
        if mark := re.search(r"//|/\*|(?:^|[;\]]) *+(%)|(%) *+[^\W\d]", "".join(code)):
            cure = f"a comment in TOML begins with #, not {mark[1] or mark[2] or mark[0]}"
            cure += ", and a MATLAB script needs a name that ends in .m" * (mark.lastindex is not None)
        raise InputError(f"{str(error)[:200]}; {cure}") from None
    except RecursionError:
        raise InputError("the nesting is too deep; flatten it") from None
    except ValueError:
        raise InputError("an integer has too many digits; put it in quotes") from None
