"""MATLAB .mat and NumPy .npz files. Nothing in them is unpickled."""

import io
import os
import re
import subprocess
import sys
import zipfile
from typing import Any

from ..arithmetic.entries import is_list
from ..checker.limits import MAX_DIMENSION
from ..errors import InputError, suggestion
from ..model.lifetime import die_with_parent

MAX_UNPACKED = 32 * 2**20
_PARTS = {"": "center", "radius": "radius", "rad": "radius", "percent": "percent", "center": "center"}
_PARTS |= dict.fromkeys(("lower", "lo", "min"), "lower") | dict.fromkeys(("upper", "hi", "max"), "upper")
_SETTINGS = ("name", "time", "feedback", "decay", "damping", "radius", "coefficients", "D", "dt", "Ts")


def _plain(name: str, array: Any) -> Any:
    """An array of real numbers in at most two dimensions, or a string."""
    array = array.toarray() if hasattr(array, "toarray") and max(array.shape) <= MAX_DIMENSION else array
    if not hasattr(array, "flat") or max(array.shape, default=0) > MAX_DIMENSION + 1:
        raise InputError(f"{name}: its dimension is above {MAX_DIMENSION}; reduce the model")
    if array.dtype.kind == "U" and array.size == 1:
        return str(array.flat[0])
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name}: it is not an array of real numbers; save plain matrices, not objects or cells")
    if array.ndim > 2:
        raise InputError(
            f"{name}: it has {array.ndim} dimensions, as a stack of models has; "
            f"save one matrix, or the bounds as {name}_lower and {name}_upper"
        )
    return array


def _read_mat(data: bytes) -> dict[str, Any]:
    """In a child process, as a damaged file can crash SciPy's compiled reader. It answers with an .npz file."""
    command = [sys.executable, "-P", "-m", __name__, str(os.getpid())]
    try:
        answer = subprocess.run(command, input=data, capture_output=True, timeout=20, check=True).stdout
    except subprocess.SubprocessError:
        raise InputError("it is damaged, or in the HDF5 format; save it with save -v7") from None
    if not answer.startswith(b"PK"):
        raise InputError(answer.decode(errors="replace").strip())
    return _read_npz(answer)


def _child() -> None:
    die_with_parent(int(sys.argv[1]))
    import numpy as np
    from scipy.io import loadmat, whosmat

    data, answer = sys.stdin.buffer.read(), io.BytesIO()
    try:
        for name, shape, kind in whosmat(io.BytesIO(data)):
            if (
                kind in ("cell", "struct", "object", "opaque", "function", "unknown")
                or len(shape) > 3
                or max(shape, default=0) > MAX_DIMENSION + 1
            ):
                raise InputError(
                    f"{name}: it is not a plain matrix of dimension up to {MAX_DIMENSION}; save only the plant"
                )
        with zipfile.ZipFile(answer, "w") as archive:
            for name, array in loadmat(io.BytesIO(data)).items():
                if not name.startswith("__"):
                    with archive.open(f"{name}.npy", "w") as file:
                        np.save(file, _plain(name, array))
        sys.stdout.buffer.write(answer.getvalue())
    except InputError as error:
        sys.stdout.buffer.write(f" {error}".encode())


def _single(value: Any) -> Any:
    while is_list(value) and len(value) == 1:
        value = value[0]
    return value


def _numbers(name: str, value: Any) -> list[float]:
    try:
        return [x for item in value for x in _numbers(name, item)] if is_list(value) else [float(value)]
    except ValueError:
        raise InputError(f"{name}: it is not a number; give one") from None


def _read_npz(data: bytes) -> dict[str, Any]:
    import numpy as np

    try:
        if sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_UNPACKED:
            raise InputError(f"the arrays are larger than {MAX_UNPACKED // 2**20} MB; save only the plant")
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            return {name: _plain(name, arrays[name]) for name in arrays}
    except InputError:
        raise
    except Exception as error:  # the readers raise many kinds on a damaged file
        cause = "it holds pickled objects" if "pickle" in str(error) else "it is damaged"
        raise InputError(f"{cause}; save plain arrays with numpy.savez") from None


def read_arrays(data: bytes) -> dict[str, Any]:
    """The keys of a problem, from variables such as A, A_lower and A_upper, A_radius, K and Ts."""
    problem: dict[str, Any] = {}
    arrays = _read_npz(data) if data.startswith(b"PK") else _read_mat(data)
    for name, value in arrays.items():
        if (match := re.fullmatch(r"(?i)([ABCK])_?([a-z]*)", name)) and match[2].lower() in _PARTS:
            key, part = match[1].upper(), _PARTS[match[2].lower()]
            if part in problem.setdefault(key, {}):
                raise InputError(f"{name}: that part of {key} is given twice; keep one")
            row = key == "B" and is_list(value) and len(value) == 1  # MATLAB has no flat vectors
            problem[key][part] = value[0] if row else value
        elif name in ("dt", "Ts"):
            time = "discrete" if any(_numbers(name, value)) else "continuous"
            if str(_single(arrays.get("time", problem.setdefault("time", time)))).lower() != time:
                raise InputError(f"{name}: it disagrees with the time base; keep one of the two")
        elif name == "D":
            problem |= {"D": value} if any(_numbers(name, value)) else {}
        elif name in ("name", "time", "feedback"):
            problem[name] = _single(value)
        elif name in _SETTINGS:
            problem.setdefault("require", {})[name] = _single(value)
        else:
            known = [key + part for key in "ABCK" for part in ("", "_lower", "_upper", "_radius")]
            raise InputError(
                f"{name[:40]}: unknown variable; save only the plant, or {suggestion(name, [*known, *_SETTINGS])}"
            )
    for key in set("ABCK") & set(problem):
        if set(problem[key]) == {"center", "lower", "upper"}:
            problem[key] = _bounded(key, **problem[key])
        elif set(problem[key]) == {"center"}:
            problem[key] = problem[key]["center"]
    return problem


def _bounded(key: str, center: Any, lower: Any, upper: Any) -> dict[str, Any]:
    """Bounds replace a nominal matrix, which must lie within them."""
    nominal, lows, highs = (_numbers(key, part) for part in (center, lower, upper))
    if not len(nominal) == len(lows) == len(highs) or not all(
        lo <= x <= hi for x, lo, hi in zip(nominal, lows, highs, strict=True)
    ):
        raise InputError(f"{key}: it does not lie within {key}_lower and {key}_upper; correct one of them")
    return {"lower": lower, "upper": upper}


if __name__ == "__main__":
    _child()
