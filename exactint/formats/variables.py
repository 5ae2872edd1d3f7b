"""The variables of a MATLAB or NumPy file, and the key of a problem that each name stands for."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

from ..arithmetic.entries import is_list, scalar
from ..arithmetic.formulas import words_in
from ..arithmetic.numbers import approximate
from ..checker.algebra.grammar import constant
from ..checker.limits import MAX_DIMENSION
from ..errors import InputError, reading

MAX_UNPACKED = 32 * 2**20
PARTS = {"": "center", "radius": "radius", "rad": "radius", "percent": "percent", "center": "center"}
PARTS |= dict.fromkeys(("lower", "lo", "min"), "lower") | dict.fromkeys(("upper", "hi", "max"), "upper")
PERIODS = ("Ts", "dt")
CONTINUOUS, UNSPECIFIED = "0", "-1"  # as sample times, in MATLAB
WORDS = ("name", "time", "feedback", "discretize")
REQUIREMENTS = ("decay", "damping", "radius", "coefficients")
WITHOUT_MATRICES = ("plant", "num", "den", "polynomial")
KEYS = ("D", *PERIODS, *WORDS, *REQUIREMENTS, *WITHOUT_MATRICES, "controller", "delay", "sample_time")


class Cure(StrEnum):
    """What to do about a line of a script that is not read."""

    NUMBERS = "a script is read and never run, so write its numbers there, as mat2str(X, 17) prints them"
    SYSTEM = "a script is read and never run, so write it as tf(num, den), with the numbers of tfdata(sys, 'v')"
    REAL = "give finite, real numbers"
    SIZES = "correct the line"
    CONTINUE = "begin that line with ... too"
    MOVE_CALL = "it is not known to be harmless, so remove it, or move it above the plant"
    SAMPLED_APART = "give the sampled plant and its controller apart, as in --variables plant=Gd,controller=Cd"
    TIMES_APART = "give the two apart, as in --variables plant=G,controller=Cd"
    RULE = "sample a plant by 'zoh', and a controller by 'tustin'"
    NO_PADE = "leave pade out, as a delay is taken exactly"


class Unread(InputError):
    """Why a line of a script is not read, where that has a cure of its own."""

    def __init__(self, cause: str, cure: Cure | None = None) -> None:
        super().__init__(cause)
        self.cure = cure


class Joint(NamedTuple):
    """Where a pole can be lost that the whole formula does not show: within a part, or as one that two parts share."""

    first: str
    second: str = ""


@dataclass(frozen=True)
class Variable:
    """The field of a struct is a variable too, with a name such as sys.A."""

    value: Any = None  # an array, rows of constant expressions, or a text
    fault: str = ""  # why it has no value, with the cure
    cure: Cure | None = None  # of a script: that cure, where it also serves whatever is made from this variable
    named: Any = None  # of a script: the value in terms of the script's scalars
    uses: frozenset[str] = frozenset()  # of a script: the variables that it is made from
    transfer: bool = False  # of a script: it is a function of s or z
    system: bool = False  # it is a part of a system, such as one that ss makes
    is_parameter: bool = False  # of a script: other values refer to it by its name
    uncertain: Mapping[str, object] = field(default_factory=dict)  # of a script: the parameters of ureal and ultidyn
    period: str = ""  # of a system: CONTINUOUS, UNSPECIFIED or seconds
    rule: str = ""  # of a script: how c2d sampled it. The value is then that of the continuous system.
    delayed: bool = False  # of a script: its formula holds a delay
    keeps_poles: bool = False  # of a script: its formula holds a closed loop, or a system in state space
    joints: frozenset[Joint] = frozenset()  # of such a formula
    timing: frozenset[str] = frozenset()  # of a script: which of Ts and delay the systems had that it is made from
    derived: bool = False  # of a script: it is a part of a copy of another system, or of a sampled one

    @property
    def shape(self) -> tuple[int, int]:
        if not is_list(self.value):
            return 1, 1
        rows = len(self.value)
        return (rows, len(self.value[0])) if rows and is_list(self.value[0]) else (1, rows)

    def numbers(self, name: str) -> list[float]:
        """The entries, roughly, and NaN for one that is uncertain. They serve to compare, and never enter a problem."""

        def flat(value: Any) -> list[float]:
            if is_list(value):
                return [x for item in value for x in flat(item)]
            if self.uncertain and not self.uncertain.keys().isdisjoint(words_in(value)):
                return [math.nan]
            return [approximate(constant(scalar(value))[0]) if isinstance(value, str) else float(value)]

        with reading(name):
            return [] if self.fault else flat(self.value)


Variables = dict[str, Variable]


def unusable(kind: str) -> Variable:
    return Variable(fault=f"it is {kind}; save a plain matrix of real numbers")


def of_shape(shape: tuple[int, ...]) -> Variable | None:
    """The fault of an array that need not be read to be refused."""
    if len(shape) > 2:
        cure = "save one matrix, or bounds such as A_lower and A_upper"
        return Variable(fault=f"it has {len(shape)} dimensions, as a stack of models has; {cure}")
    if max(shape, default=0) > MAX_DIMENSION + 1:
        return Variable(fault=f"its dimension is above {MAX_DIMENSION}; reduce the model")
    return None


def of_array(array: Any) -> Variable:
    """A dense or sparse array as a matrix of real numbers, or as a text."""
    if refused := of_shape(array.shape):
        return refused
    array = array.toarray() if hasattr(array, "toarray") else array
    if array.dtype.kind == "U" and array.size == 1:
        return Variable(str(array.flat[0]))
    if array.dtype.kind == "c" and array.imag.any():
        return Variable(fault="it is complex, and entries are real; save a real form of the model")
    if array.dtype.kind in "iufc":
        return Variable(array.real)
    return unusable({"O": "a cell array", "U": "text", "b": "logical"}.get(array.dtype.kind, "not made of numbers"))


def of_object(kind: str) -> Variable:
    """An instance of one of MATLAB's classes, which it stores in a format of its own."""
    cures = {
        "ss": "give the script that makes it, or save its matrices, from [A, B, C, D] = ssdata(sys)",
        **dict.fromkeys(("uss", "umat", "ureal"), "give the script that makes it, as a .m file"),
        "string": "save the text in single quotes",
        **dict.fromkeys(
            ("tf", "zpk", "pid"),
            "give the script that makes it, or save its coefficients, from [num, den] = tfdata(sys, 'v')",
        ),
    }
    cure = cures.get(kind, "save a plain matrix of real numbers")
    return Variable(fault=f"it is a MATLAB {kind[:40]} object, which a .mat file stores in a format of its own; {cure}")


class MatrixPart(NamedTuple):
    matrix: str  # A, B, C or K
    role: str  # a key of a table of bounds, such as lower


def matrix_part(name: str) -> MatrixPart | None:
    """("A", "lower") for A_lower or Amin."""
    match = re.fullmatch(r"(?i)([ABCK])_?([a-z]*)", name)
    return MatrixPart(match[1].upper(), PARTS[match[2].lower()]) if match and match[2].lower() in PARTS else None


def is_key(name: str) -> bool:
    return name in KEYS or matrix_part(name) is not None


def undiscretized(name: str) -> str | None:
    """A for Ad or A_d, and A_lower for Ad_lower."""
    match = re.fullmatch(r"([ABCDK])_?d(\w*)", name)
    return match[1] + match[2] if match and is_key(match[1] + match[2]) else None


def own_name(name: str) -> str:
    """A for sys.A."""
    return name.rpartition(".")[2]


def timing_of(name: str, variables: Variables) -> frozenset[str]:
    """Which of Ts and delay belong with a variable, as it is a part of a system that has them, or was made from one."""
    period, delay = (variables.get(f"{name.rpartition('.')[0]}.{key}", Variable()) for key in ("Ts", "delay"))
    is_discrete = period.system and not period.fault and any(period.numbers("Ts"))
    return variables[name].timing.union(["Ts"] if is_discrete else [], ["delay"] if delay.system else [])
