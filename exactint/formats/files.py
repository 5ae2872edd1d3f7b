"""Reading problems from files."""

import os
import sys
from pathlib import Path
from typing import Any

from ..errors import InputError, suggestion
from ..model.plant import Plant, Polynomial, from_problem
from .text import comma_hint, decode, is_unicode, parse, refuse_decimal_commas

MAX_PROBLEM = 4 * 2**20
SHIPPED = Path(__file__).parent.parent / "published"
Source = str | os.PathLike[str]


def shipped(folder: str) -> dict[str, Path]:
    return {path.stem: path for path in sorted((SHIPPED / folder).glob("*.toml"), key=lambda path: path.stem)}


def read_bytes(source: Source, limit: int, folder: str | None = None) -> bytes:
    """A file, standard input for "-", or failing those a shipped file of that name."""
    name, known = os.fspath(source), shipped(folder) if folder else {}
    try:
        if name == "-":
            data = sys.stdin.buffer.read(limit + 1)
        else:
            with open(
                known[name.lower()] if name.lower() in known and not os.path.isfile(name) else name, "rb"
            ) as file:
                data = file.read(limit + 1)
    except FileNotFoundError:
        shipped_names = f", or name a shipped one ({suggestion(name, known)})" if known else ""
        raise InputError(f"{name}: there is no such file; check the path{shipped_names}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{name}: it cannot be read ({getattr(error, 'strerror', error)}); check the path") from None
    if len(data) > limit:
        raise InputError(f"{name}: the file is larger than {limit // 2**20} MB, which is the limit; reduce its size")
    return data


def load(source: Source, *, percent: Any = None, floats: str = "decimal") -> Plant | Polynomial:
    """The model in a file, with its requirements.

    Parameters
    ----------
    source : str or path
        A TOML, JSON, .mat or .npz file, or the name of a shipped example.
    percent : number
        Let each constant entry of A and B vary by this percentage.
    floats : str
        "binary" reads the floats of a .mat or .npz file at their stored values. A decimal in text is exact either way.

    Returns
    -------
    Plant or Polynomial

    Examples
    --------
    >>> xi.load("helicopter").name
    'The helicopter of Smagina and Brewer'
    """
    if not isinstance(source, str | os.PathLike):
        raise InputError("load: give the path of a problem file, or the name of an example")
    data = read_bytes(source, MAX_PROBLEM, "examples")
    if data.startswith((b"PK\x03\x04", b"MATLAB ")) or os.fspath(source).lower().endswith((".mat", ".npz")):
        from .arrays import read_arrays

        model = from_problem(read_arrays(data), floats)
    else:
        text = decode(data)
        try:
            model = from_problem(parse(text), floats, text)
            refuse_decimal_commas(text)
        except InputError as error:
            encoding = (
                "" if is_unicode(data) else " (the file was read as Windows-1252: if it is not, save it as UTF-8)"
            )
            raise InputError(f"{error}{comma_hint(text)}{encoding}") from None
    if percent is not None and not isinstance(model, Plant):
        raise InputError("percent: it applies to A and B; write a polynomial's intervals in the file")
    return model.with_percent(percent) if isinstance(model, Plant) and percent is not None else model
