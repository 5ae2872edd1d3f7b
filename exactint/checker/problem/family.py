"""A problem as a family: its variables, its matrices or its loop, and what its poles depend on."""

from collections.abc import Sequence
from typing import Any, Literal

from flint import fmpq

from ..algebra.caching import cached_property
from ..algebra.constants import Constants
from ..algebra.expressions import Node, Rows, added, has_calls, is_zero, leaves, multiply, negated, symbols_in
from ..algebra.numbers import ONE, ZERO, Point, Real
from ..algebra.variables import Variables
from ..limits import Invalid, need
from .systems.circuits import names_of_parts, read_circuit
from .systems.closed_loop import closed_matrix, closed_polynomial, is_large, leading_coefficient
from .systems.diagrams import read_diagram
from .systems.loops import read_loop
from .systems.system import System
from .systems.transfer_functions import read_blocks, read_weights

Problem = dict[str, Any]  # the keys of a problem file, as a user or a certificate gives them
MATRICES = ("A", "B", "C", "D", "K", "polynomial")
DIAGRAM_KEYS = ("inputs", "signals", "sampled")
ASKING_KEYS = ("input", "output", "at")
LOOP_KEYS = (
    "plant",
    "controller",
    "D",
    "delay",
    "sample_time",
    "discretize",
    "blocks",
    *DIAGRAM_KEYS,
    "parts",
    *ASKING_KEYS,
)
_KEYS = {*MATRICES, *LOOP_KEYS, "name", "time", "feedback", "parameters", "tune", "require", "design"}


class Family(Variables):
    """The members of a problem.

    The variables are the named intervals, then those of A, B, C, D, K and the polynomial, row by row, then those of
    the plant, the controller, the delay, the weights and the formulas. A *plain* family has none of LOOP_KEYS.
    """

    def __init__(self, problem: Problem, enclosures: Constants | None = None) -> None:
        super().__init__(enclosures or Constants())
        need(set(problem) <= _KEYS, "the problem has an unknown key")
        need(isinstance(problem.get("name", ""), str), "name: it is not a text")
        self.problem, self.plain = problem, set(problem).isdisjoint(LOOP_KEYS)
        self.sign = {"u=Kx": 1, "u=-Kx": -1}[problem.get("feedback", "u = Kx").replace(" ", "")]
        self.discrete = {"continuous": False, "discrete": True}[problem.get("time", "continuous")]
        self.last_member: list[tuple[list[fmpq], list[list[Real]]]] = []  # its point and its polynomials, if any
        self.read_parameters(problem.get("parameters", {}), problem.get("tune", {}), names_of_parts(problem))
        read_blocks(self, problem.get("blocks", {}))
        self.matrices = {key: self._matrix(key) for key in MATRICES if key in problem}
        self._check_shapes()
        self.is_polynomial = "polynomial" in self.matrices
        if not self.plain:
            system = self.loop_parts = self._read_system()
            self.discrete = self.discrete or system.period is not None  # the time base of the poles
            self.outputs, self.inputs = system.named["plant"].shape if system.named else (0, 0)
            self.order, self.is_polynomial = system.order, closed_matrix(system) is None
        held = not self.plain and self.loop_parts.hold is not None
        self.weights = read_weights(self, problem.get("require", {}), self.discrete, held)
        given = [name for name, entry in problem.get("parameters", {}).items() if isinstance(entry, str)]
        varying = [name for name in sorted(given) if leaves([self.names[name]]) and not symbols_in(self.names[name])]
        self.formulas = {name: self.bind(self.names[name], f"parameters.{name}") for name in varying}
        self.resize(ONE)

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"last_member": []}  # balls do not pickle

    @property
    def kind(self) -> Literal["circuit", "diagram", "loop"]:
        """How the problem states its system."""
        return (
            "circuit"
            if "parts" in self.problem
            else "loop"
            if self.problem.keys().isdisjoint(DIAGRAM_KEYS)
            else "diagram"
        )

    def _read_system(self) -> System:
        if self.kind == "loop":
            return read_loop(self, self.problem, self.matrices, self.sign, self.discrete)
        return (
            read_diagram(self, self.problem, self.discrete)
            if self.kind == "diagram"
            else read_circuit(self, self.problem)
        )

    def _matrix(self, key: str) -> Rows:
        return [self.row(self.problem[key], key)] if key == "polynomial" else self.rows(self.problem[key], key)

    def _check_shapes(self) -> None:
        shape = {key: (len(rows), len(rows[0])) for key, rows in self.matrices.items()}
        if self.kind != "loop":
            others = {"plant", "controller", "delay", *MATRICES}
            others |= {*DIAGRAM_KEYS, "blocks", "sample_time", "discretize"} if self.kind == "circuit" else set()
            for key in sorted(others & self.problem.keys()):
                raise Invalid(
                    f"{key}: it has no place in a {self.kind}; "
                    + ("write it into a line" if self.kind == "diagram" else "remove it")
                )
            need(self.kind == "diagram" or not self.discrete, "time: a circuit is continuous; remove it")
            return
        if "plant" in self.problem:
            need(set(shape) <= {"K"}, "plant: it stands in place of A, B, C, D and polynomial; remove them")
            single = shape.get("K", (1, 1)) == (1, 1) or isinstance(self.problem["plant"], list)
            need(single, "K: a transfer function has one input and one output; make it 1 x 1")
            return
        need("A" in shape or "polynomial" in shape, "there is no A; give the matrix A, a plant, or a polynomial")
        if "polynomial" in shape:
            need(
                len(shape) == 1 and self.plain, "polynomial: it replaces A, B, C, K and the keys of a loop; remove them"
            )
        need("B" in shape or "K" not in shape, "K: a gain needs the input matrix; add B")
        n = self.order = shape["polynomial"][1] - 1 if "polynomial" in shape else shape["A"][0]
        m, p = self.inputs, self.outputs = shape.get("B", (0, 0))[1], shape.get("C", (n, n))[0]
        need("D" not in shape or {"B", "C"} <= set(shape), "D: a feedthrough needs B and C; add them")
        due = {"A": (n, n), "B": (n, m), "C": (p, n), "D": (p, m), "K": (m, p)}
        for key in sorted(set(due) & set(shape)):
            found, wanted = ("{} x {}".format(*size) for size in (shape[key], due[key]))
            need(found == wanted, f"{key}: it is {found} (rows x columns); make it {wanted}")

    @cached_property
    def loop_parts(self) -> System:
        """A plain family's A, B, C and K as a loop, for the requirements that are about one."""
        need(not self.is_polynomial, "a polynomial has no loop; give a plant")
        return self._read_system()

    @property
    def finite(self) -> bool:
        """Whether the poles are the roots of a polynomial, or the eigenvalues of a matrix, of expressions."""
        return self.plain or self.loop_parts.is_finite

    @cached_property
    def rational(self) -> bool:
        """Whether those expressions can be expanded, as they call no function of the parameters."""
        if self.factored:
            return not has_calls(self.loop_parts.entries)
        return self.finite and not has_calls(entry for row in self.spectral for entry in row)

    @property
    def factored(self) -> bool:
        """Whether the poles are the roots of a polynomial that is too long to be multiplied out without need.

        `active` and `rational` then go by the parts, and count what would cancel as the loop is closed.
        """
        return not self.plain and self.finite and self.is_polynomial and is_large(self.loop_parts)

    @cached_property
    def leading(self) -> Node:
        """A rational multiple of a polynomial's leading coefficient."""
        found = leading_coefficient(self.loop_parts) if self.factored else None
        return self.spectral[0][0] if found is None else found

    @cached_property
    def loop(self) -> Rows:
        """The closed loop's matrix: for a plain family A ± BKC, or A where there is no gain."""
        given = self.matrices
        if not self.plain:
            matrix = closed_matrix(self.loop_parts)
            if matrix is None:
                raise Invalid("the loop has no state matrix")
            return matrix
        if "K" not in given:
            return given["A"]
        gain = given["K"] if self.sign > 0 else negated(given["K"])
        return added(given["A"], multiply(given["B"], multiply(gain, given["C"]) if "C" in given else gain))

    @cached_property
    def blocks(self) -> list[list[int]]:
        """The states of each diagonal block of the loop's block-triangular form."""
        states = range(self.order)
        reach = [sum(1 << j for j in states if j == i or not is_zero(self.loop[i][j])) for i in states]  # sets, as bits
        for k in states:  # Warshall's closure
            reach = [row | reach[k] if row >> k & 1 else row for row in reach]
        blocks = [[j for j in states if reach[i] >> j & 1 and reach[j] >> i & 1] for i in states]
        return [block for i, block in enumerate(blocks) if block[0] == i]

    def block(self, states: Sequence[int], member: Point) -> "Family":
        """One diagonal block as a plain family of its own. The variables that it lacks are held at a member's."""
        rows = [[self.loop[i][j] for j in states] for i in states]
        kept = leaves(entry for row in rows for entry in row) | self.constants
        part = self.within({i: (x, x) for i, x in enumerate(member) if i not in kept})
        for name in ("loop_parts", "rational", "loop", "blocks", "spectral", "active"):
            part.__dict__.pop(name, None)
        part.problem, part.plain, part.matrices, part.weights, part.last_member = {}, True, {"A": rows}, [], []
        part.order, part.inputs, part.outputs = len(states), 0, len(states)
        return part

    @cached_property
    def spectral(self) -> Rows:
        """What the poles depend on: the polynomial's row, or the loop with 0 outside its blocks."""
        need(self.finite, "the rule does not hold with sampling, delay or unmodelled dynamics")
        if self.is_polynomial:
            return self.matrices["polynomial"] if self.plain else [closed_polynomial(self.loop_parts)]
        home = {i: block[0] for block in self.blocks for i in block}
        return [
            [entry if home[i] == home[j] else ZERO for j, entry in enumerate(row)] for i, row in enumerate(self.loop)
        ]

    @cached_property
    def active(self) -> list[int]:
        """The variables that the poles depend on."""
        if self.finite and not self.factored:
            return sorted(leaves(entry for row in self.spectral for entry in row))
        return self.loop_parts.variables
