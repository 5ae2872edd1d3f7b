"""The kinds of file, each told by its content, so that its reader is chosen or the message names the true cause."""

import io
import re
import zipfile
from collections.abc import Mapping

from ..errors import InputError
from .text import without_quotes

NETLIST_KEYS = ("netlist", "tolerances", "opamps", "sigmas")  # which no canonical problem has
_OCTAVE_START = re.compile(rb"(?:[#%][^\n]*+\n\s*+){0,5}?[#%] name: \w++\r?\n[#%] type: ")
_PASTE = 'paste each matrix into a TOML file, as A = """[ ... ]""" with its rows on lines of their own'
_SPREADSHEET = f"it is a spreadsheet, whose cells do not say which matrix they are; {_PASTE}"
_TEXT = "give the problem as TOML, JSON or a .m script in plain text"
_BY_START = {
    b"\xd0\xcf\x11\xe0": f"it is an old Office file, such as an .xls spreadsheet; {_PASTE}",
    b"\x93NUMPY": "it is a .npy file, whose one array has no name; save it with numpy.savez(path, A=A)",
    b"\x89HDF": "it is an HDF5 file, but not MATLAB's; save it with -v7, or with numpy.savez",
    b"Octave-1-": "it is in Octave's own binary format; save it with save -text",
    b"\x1f\x8b": "it is compressed with gzip; unpack it",
    b"%PDF-": f"it is a PDF document; {_TEXT}",
    b"{\\rtf": f"it is in rich text; {_TEXT}",
    b"\x89PNG": f"it is a picture; {_TEXT}",
    b"\xff\xd8\xff": f"it is a picture; {_TEXT}",
    **{
        bytes([0x80, version]): "it is a pickle, which is never opened; save it with numpy.savez"
        for version in (2, 3, 4, 5)
    },
}
_BY_MEMBER = {
    "xl/": _SPREADSHEET,
    "word/": f"it is a Word document; {_TEXT}",
    "content.xml": f"it is an OpenDocument spreadsheet or text; {_PASTE}",
    "simulink/": "it is a Simulink model; linearize it, and save A, B, C and D in a .mat file",
    "matlab/document.xml": "it is a MATLAB live script; save it as a .m file",
}
_CELL = re.compile(r"[-+−]?[\d.]+(?:[eE][-+]?\d+)?")


def refuse_other_formats(data: bytes) -> None:
    for start, message in _BY_START.items():
        if data.startswith(start):
            raise InputError(message)
    if data.startswith(b"PK"):
        try:
            names = zipfile.ZipFile(io.BytesIO(data)).namelist()
        except Exception:  # the reader of arrays says that it is damaged
            return
        for member, message in _BY_MEMBER.items():
            if any(name.startswith(member) for name in names):
                raise InputError(message)
        if not all(name.endswith(".npy") for name in names):
            raise InputError("it is a zip archive of other files than NumPy's arrays; unpack it")


def refuse_other_text(text: str, suffix: str) -> None:
    """For text that could not be parsed."""
    code = without_quotes(re.sub(r"\Asep=.\n", "", text))
    if "=" in code or code.lstrip().startswith("{"):
        return
    if re.match(r"\s*\[\s*[-\d\[]", code):
        raise InputError("it is a matrix with no name; write A = before it")
    if suffix in (".yaml", ".yml") or re.search(r"(?m)^(A|plant): ", code):
        raise InputError("it is YAML, which is not read; write it as TOML, with = in place of :")
    cells = re.findall(r"[^\s,;\"]+", text[:10_000])
    if suffix in (".csv", ".tsv") or 2 * sum(map(bool, map(_CELL.fullmatch, cells))) >= len(cells) > 0:
        raise InputError(
            f"it is a table of numbers, such as a CSV file, which does not say what matrix it is; {_PASTE}"
        )


def is_script(text: str) -> bool:
    """Whether text that is not TOML has the marks of MATLAB: comments with %, or statements that end in a semicolon."""
    code = without_quotes(text)
    is_other = re.search(r"(?m)\A\s*\{|^ *\[ *[^\W\d][\w. ]*\] *(%.*)?$|±|\+/-", code)
    return not is_other and "=" in code and bool(re.search(r"(?m)(^|[;\]] *)[ \t]*%|; *$", code))


def is_octave_text(data: bytes) -> bool:
    return bool(_OCTAVE_START.match(data))


def has_netlist(keys: object) -> bool:
    return isinstance(keys, Mapping) and any(str(key).strip().lower() in NETLIST_KEYS for key in keys)
