"""Reading problems from files. Each kind's reader is loaded when a file needs it, which shortens the start."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping, Sequence
from contextlib import nullcontext, suppress
from pathlib import Path

from ..arithmetic.inputs import NumberLike
from ..arithmetic.tables import table
from ..checker.problem.family import Problem
from ..errors import InputError, suggestion
from ..model.plant import M, Plant, Polynomial, from_problem, origin_of, with_origin
from ..model.reading.problem import KEYS
from ..questions.bearing import no_bearing
from .choosing import VariableNames, formulas_in
from .kinds import has_netlist, is_octave_text, is_script, refuse_other_formats, refuse_other_text
from .spice.files import is_netlist, netlist_in
from .text import code_page_notes, comma_hint, decode, is_unicode, parse, refuse_decimal_commas
from .variables import Variables
from .workspaces import Notes, problem_in

MAX_PROBLEM, MAX_WORKSPACE = 4 * 2**20, 256 * 2**20  # as text; as arrays, most of which may be left out
SHIPPED = Path(__file__).parent.parent / "published"
Source = str | os.PathLike[str]
Signals = Mapping[str, object]  # input, output and at
_MAT_VERSIONS = (b"\0\1IM", b"\1\0MI")  # the end of the header of level 5, in either order of bytes
_SIGN = "K closes the loop as u = Kx. A gain from MATLAB's lqr or place needs --feedback 'u = -Kx'."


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
        raise _too_large(name, limit)
    return data


def _too_large(source: Source, limit: int) -> InputError:
    name = os.fspath(source)
    return InputError(f"{name}: the file is larger than {limit // 2**20} MB, which is the limit; reduce its size")


def load(
    source: Source,
    *,
    percent: NumberLike | None = None,
    floats: str = "decimal",
    variables: VariableNames | None = None,
) -> Plant | Polynomial:
    """The model in a file, with its requirements.

    Parameters
    ----------
    source : str or path
        A TOML, JSON, .mat, .npz or .m file, a netlist, a workspace that Octave saved, or a shipped example's name.
    percent : number
        Let each constant entry of A and B vary by this percentage.
    floats : str
        "binary" reads the floats of a .mat or .npz file at their stored values. A decimal in text is exact either way.
    variables : str, list or dict
        Which variables of a .mat, .npz or .m file to take, as in "Ad,Bd,K", "plant=G,controller=C" or {"A": "Phi"}.
        By default, those of the file's one plant. The warnings of an answer name those left out.

    Returns
    -------
    Plant or Polynomial

    Examples
    --------
    >>> xi.load("helicopter").name
    'The helicopter of Smagina and Brewer'
    """
    return load_asking(source, {}, percent, floats, variables)


def load_asking(
    source: Source, signals: Signals, percent: NumberLike | None, floats: str, variables: VariableNames | None
) -> Plant | Polynomial:
    """As `load`. The file's requirements may rest on the `signals` that come with the question."""
    if not isinstance(source, str | os.PathLike):
        raise InputError("load: give the path of a problem file, or the name of an example")
    data, suffix = read_bytes(source, MAX_WORKSPACE, "examples"), Path(source).suffix.lower()
    refuse_other_formats(data)
    is_level_4 = suffix in (".mat", ".npz") and 0 in data[:4]
    if is_level_4 or data.startswith(b"MATLAB ") or data[124:128] in _MAT_VERSIONS:
        from .arrays import read_mat

        model = _from_variables(read_mat(data), variables, floats, {_SIGN: "feedback"})
    elif data.startswith(b"PK\3\4") or suffix == ".npz":
        from .arrays import read_npz

        model = _from_variables(read_npz(data), variables, floats, {})
    elif is_octave_text(data):
        from .matlab.octave_text import read_octave_text
        from .matlab.roles import likely_loops

        found = read_octave_text(data)
        model = _from_variables(found, variables, floats, {_SIGN: "feedback"}, loops=likely_loops(found))
    elif len(data) > MAX_PROBLEM:
        raise _too_large(source, MAX_PROBLEM)
    else:
        model = _from_text(data, Path(source), variables, floats, signals, with_names=percent is None)
        if origin_of(model).floats == "binary":
            model = _noted(model, "floats", "It concerns .mat and .npz files, and a decimal in text is exact")
    if percent is None:
        return model
    if not isinstance(model, Plant):
        raise InputError("percent: it applies to A and B; write a polynomial's intervals in the file")
    spread = model.with_percent(percent)
    return (
        _noted(spread, "percent", "It widens no entry, as it concerns constants alone") if spread == model else spread
    )


def lacking_signals(keys: Problem, signals: Signals) -> Problem:
    """Those that the keys of a file do not name, if it has requirements, which cannot be read without them."""
    own = {key.strip().lower() for key in keys}
    return {key: names for key, names in signals.items() if "require" in own and key not in own and names is not None}


def _noted(model: M, option: str, why: str) -> M:
    return with_origin(model, notes=origin_of(model).notes | dict.fromkeys(no_bearing({option: why}), ""))


def _model(keys: object, floats: str, text: str | None, notes: Notes) -> Plant | Polynomial:
    model = from_problem(keys, floats, text, notes)
    return with_origin(model, signed="feedback" in table(keys, KEYS, ""))


def _from_variables(
    found: Variables,
    asked: VariableNames | None,
    floats: str,
    notes: Notes,
    with_names: bool = False,
    loops: Sequence[str] = (),
) -> Plant | Polynomial:
    problem, more = problem_in(found, asked, with_names, loops)
    try:
        return _model(problem, floats, None, more | _that_apply(notes, problem))
    except InputError as error:
        if asked is None and str(error).startswith(("C: ", "D: ", "K: ")):
            raise InputError(f"{error} (if it is something else, name the others with --variables)") from None
        raise


def _that_apply(notes: Notes, problem: object) -> Notes:
    keys = {str(key).lower() for key in problem} if isinstance(problem, dict) else set()
    return {words: key for words, key in notes.items() if words != _SIGN or ("k" in keys and "feedback" not in keys)}


def _from_text(
    data: bytes, path: Path, asked: VariableNames | None, floats: str, signals: Signals, with_names: bool
) -> Plant | Polynomial:
    """Text is a script only if it is no TOML, which may look the same."""
    suffix, folder = path.suffix.lower(), path.absolute().parent
    if asked is None and is_netlist(data, suffix):
        from .spice.circuits import Written, circuit_from

        netlist = netlist_in(data, path.absolute() if os.path.isfile(path) else None, folder)
        return circuit_from({}, Written(folder, netlist))
    text, notes = decode(data), {_SIGN: "feedback"} if suffix == ".m" else {}
    script = suffix == ".m" or (suffix not in (".toml", ".json") and is_script(text))
    if asked is not None and not script:
        raise InputError("variables: it chooses among those of a .mat, .npz or .m file; leave it out for this one")
    try:
        if asked is None:
            with suppress(InputError) if script else nullcontext():
                return _from_keys(text, path, floats, signals, notes | code_page_notes(data, text))
        from .matlab.scripts import read_script

        found, doubts, loops = read_script(text, path if os.path.isfile(path) else None, formulas_in(asked))
        notes = {_SIGN: "feedback"} | code_page_notes(data, text) | dict.fromkeys(doubts, "")
        return _from_variables(found, asked, floats, notes, with_names, loops)
    except InputError as error:
        encoding = "" if is_unicode(data) else " (the file was read as Windows-1252: if it is not, save it as UTF-8)"
        raise InputError(f"{error}{encoding}") from None


def _from_keys(text: str, path: Path, floats: str, signals: Signals, notes: Notes) -> Plant | Polynomial:
    try:
        keys = parse(text)
    except InputError as error:
        refuse_other_text(text, path.suffix.lower())
        raise InputError(f"{error}{comma_hint(text)}") from None
    keys |= lacking_signals(keys, signals)
    if has_netlist(keys):
        from .spice.circuits import Written, circuit_from

        refuse_decimal_commas(text)
        circuit = circuit_from(keys, Written(path.absolute().parent), text)
        return with_origin(circuit, notes=origin_of(circuit).notes | _that_apply(notes, keys))
    try:
        model = _model(keys, floats, text, _that_apply(notes, keys))
        refuse_decimal_commas(text)
    except InputError as error:
        raise InputError(f"{error}{comma_hint(text)}") from None
    return model
