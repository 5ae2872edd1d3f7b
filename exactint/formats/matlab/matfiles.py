"""The child process that reads a .mat file of any version: its bytes in, and an .npz file of its variables out."""

from __future__ import annotations

import io
import struct
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import InputError
from ...model.lifetime import die_with_parent
from ...search.floats import Array
from ..arrays import FAULT
from ..variables import MAX_UNPACKED, Variable, of_array, of_object, of_shape, unusable

if TYPE_CHECKING:
    from h5py import Dataset, Group


Found = Iterator[tuple[str, Variable]]
MAX_VARIABLES, MAX_DEPTH, MAX_TEXT = 10_000, 8, 100_000  # with the fields of structs; of structs; characters
MAX_MEMORY = 2 * 2**30  # a damaged header can ask for any amount
HEADER, COMPRESSED, OPAQUE = 128, 15, 17  # of level 5: its bytes; a type of element; a class of array
_NUMERIC = ("double", "single", "logical", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)))
_STRUCTS = Variable(fault="it is an array of structs; save one of them")


def _level_5(data: bytes) -> Found:
    """-v6 and -v7. Each variable is read by itself, as SciPy cannot list a file that holds an object."""
    from scipy.io import loadmat, whosmat

    order, at = "<" if data[HEADER - 2 : HEADER] == b"IM" else ">", HEADER
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        element, at = data[at : at + 8 + size], at + 8 + size
        if at > len(data):
            raise EOFError
        if kind == COMPRESSED:
            inflating = zlib.decompressobj()
            element = inflating.decompress(element[8:], MAX_UNPACKED)
            if len(element) < MAX_UNPACKED and not inflating.eof:  # only at its end is the checksum tested
                raise EOFError
        if struct.unpack_from(f"{order}I", element, 16)[0] & 0xFF == OPAQUE:
            name, _, its_class = islice(_texts(element[24:], order), 3)
            yield name, of_object(its_class)
            continue
        alone = data[:HEADER] + element
        ((name, shape, its_class),) = whosmat(io.BytesIO(alone))
        if name.startswith("__"):  # where MATLAB keeps the insides of objects
            continue
        if refused := of_shape(shape):
            yield name, refused
        elif len(element) >= MAX_UNPACKED:
            yield name, Variable(fault=f"it is larger than {MAX_UNPACKED // 2**20} MB; save only the plant")
        else:
            yield from _of_scipy(name, loadmat(io.BytesIO(alone))[name])


def _texts(elements: bytes, order: str) -> Iterator[str]:
    """Elements of up to four bytes are packed into their tag, and the others padded to eight."""
    at = 0
    while True:
        kind, size = struct.unpack_from(f"{order}II", elements, at)
        start, size, step = (at + 4, kind >> 16, 8) if kind >> 16 else (at + 8, size, 8 + size + -size % 8)
        yield elements[start : start + size].decode("latin-1")
        at += step


def _of_scipy(name: str, value: Any) -> Found:
    kind = type(value).__name__
    if kind == "MatlabFunction":
        yield name, unusable("a function handle")
    elif kind == "MatlabObject":
        yield name, of_object(value.classname)
    elif kind == "MatlabOpaque":  # its class comes before its last field, in every version of SciPy
        its_class = value.flat[0].item()[-2]
        yield name, of_object(its_class.decode("latin-1") if isinstance(its_class, bytes) else str(its_class))
    elif not value.dtype.names:
        yield name, of_array(value)
    elif value.size != 1 or name.count(".") >= MAX_DEPTH:
        yield name, _STRUCTS if value.size != 1 else unusable("a struct that nests too deep")
    else:
        for field in value.dtype.names:
            yield from _of_scipy(f"{name}.{field}", value.flat[0][field])


def _level_4(data: bytes) -> Found:
    from scipy.io import loadmat

    return ((name, of_array(value)) for name, value in loadmat(io.BytesIO(data)).items())


def _hdf5(data: bytes) -> Found:
    """-v7.3."""
    try:
        import h5py
    except ImportError:
        raise InputError("a -v7.3 file needs h5py; install it, or save the file with -v7") from None

    def fields(group: Group, prefix: str) -> Found:
        for field in (field for field in group if not field.startswith("#")):  # #refs# holds the insides of cells
            name = prefix + field
            node = group[field] if isinstance(group.get(field, getlink=True), h5py.HardLink) else None
            if node is None or (isinstance(node, h5py.Dataset) and (node.external or node.is_virtual)):
                yield name, unusable("a link to data elsewhere")
            elif _class_of(node) != "struct" or isinstance(node, h5py.Dataset):
                yield name, _of_hdf5(node)
            elif name.count(".") >= MAX_DEPTH:
                yield name, unusable("a struct that nests too deep")
            else:
                yield from fields(node, f"{name}.")

    with h5py.File(io.BytesIO(data)) as file:
        yield from fields(file, "")


def _class_of(node: Group | Dataset) -> str:
    given = node.attrs.get("MATLAB_class", "")
    return given.decode("latin-1") if isinstance(given, bytes) else str(given)


def _of_hdf5(node: Group | Dataset) -> Variable:
    """MATLAB stores by columns and HDF5 by rows, so that each matrix is found transposed."""
    kind = _class_of(node)
    if kind not in (*_NUMERIC, "char"):
        others = {"": _STRUCTS, "cell": unusable("a cell array"), "function_handle": unusable("a function handle")}
        return others.get(kind) or of_object(kind)  # the field of an array of structs has no class
    if node.attrs.get("MATLAB_empty"):  # it holds its shape, in place of entries
        return Variable(np.zeros((0, 0)))
    if "MATLAB_sparse" in node.attrs:
        shape = int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1
        return of_shape(shape) or of_array(_dense(node, shape))
    if kind == "char":
        one_row = node.shape[1:] == (1,) and node.size <= MAX_TEXT
        return (
            Variable(node[()].astype("<u2").tobytes().decode("utf-16-le", "replace")) if one_row else unusable("text")
        )
    return of_shape(node.shape) or of_array(_entries(node).T)


def _entries(dataset: Dataset) -> Array:
    stored = dataset[()]
    return np.asarray(stored["real"] + 1j * stored["imag"] if stored.dtype.names else stored)


def _dense(group: Group, shape: tuple[int, int]) -> Array:
    """Of compressed columns. A matrix of zeros has only the columns' starts."""
    if "data" not in group:
        return np.zeros(shape)
    columns = np.repeat(np.arange(shape[1]), np.diff(group["jc"][()].ravel().astype(int)))
    entries = _entries(group["data"]).ravel()[: len(columns)]
    matrix = np.zeros(shape, entries.dtype)
    matrix[group["ir"][()].ravel()[: len(columns)], columns] = entries
    return matrix


def _answer(data: bytes) -> bytes:
    reader = _hdf5 if data[512:516] == b"\x89HDF" else _level_4 if 0 in data[:4] else _level_5
    found, answer = list(islice(reader(data), MAX_VARIABLES + 1)), io.BytesIO()
    if len(found) > MAX_VARIABLES:
        raise InputError(f"the file has more than {MAX_VARIABLES} variables; save only the plant")
    with zipfile.ZipFile(answer, "w") as archive:
        for name, variable in dict(found).items():
            with archive.open(f"{name}{FAULT * bool(variable.fault)}.npy", "w") as file:
                np.save(file, variable.fault or variable.value)
    return answer.getvalue()


def main() -> None:
    die_with_parent(int(sys.argv[1]))
    with suppress(ImportError, ValueError, OSError):  # Windows has no such limit, and a lower one may be set already
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (MAX_MEMORY, MAX_MEMORY))
    try:
        sys.stdout.buffer.write(_answer(sys.stdin.buffer.read()))
    except InputError as error:
        sys.stdout.buffer.write(f" {error}".encode())


if __name__ == "__main__":
    main()
