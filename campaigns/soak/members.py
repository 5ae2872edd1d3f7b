"""One member of a family, as the polynomials of its loop."""

import math
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.linalg import expm

from .algebra import (
    Matrix,
    Number,
    Poly,
    companion,
    determinant,
    matrix,
    mp,
    plus,
    precise,
    rational,
    resolvent,
    substituted,
    times,
    transfer,
)
from .reading import MATRICES, Arithmetic, Beyond, Floats, Point, Problem, Transfer, compiled, constant, is_loop

Quasi = tuple[Poly, Poly]  # p(s) + q(s) exp(-delay * s)


class Member:
    def __init__(self, problem: Problem, point: Point, numbers: Arithmetic) -> None:
        self.problem, self.point, self.numbers = problem, point, numbers
        self.discrete = problem.get("time") == "discrete" or "sample_time" in problem
        self.sampled = self.discrete and problem.get("time") != "discrete"
        self.period = numbers.number(constant(problem.get("sample_time", "1")))
        self.closed = "controller" in problem or "K" in problem

    def named(self, name: str) -> Number:
        given = self.problem.get("parameters", {}).get(name)
        if f"{name}.phase" in self.point:
            gain, phase = self.point[name], self.point[f"{name}.phase"]
            return Transfer([gain * phase, gain * (phase - 1)], [phase, 1 - phase])
        if name in self.point:
            return self.point[name]
        return Transfer([0, 1], [1]) if given is None and name in ("s", "z") else self.entry(given, name)

    def entry(self, given: object, label: str) -> Number:
        if isinstance(given, list):
            return self.point[label]
        if not isinstance(given, str):
            raise Beyond(f"the entry {label}")
        return compiled(given)(self.named, self.numbers)

    def _matrices(self, table: Problem, prefix: str = "") -> dict[str, Matrix]:
        def read(key: str) -> Matrix:
            rows = enumerate(table[key], 1)
            return matrix([[self.entry(x, f"{prefix}{key}[{i},{j}]") for j, x in enumerate(row, 1)] for i, row in rows])

        found = {key: read(key) for key in MATRICES if key in table}
        found.setdefault("C", np.eye(len(found["A"]), dtype=object))
        found.setdefault("B", np.zeros((len(found["A"]), 1), dtype=object))
        return {"D": np.zeros((len(found["C"]), found["B"].shape[1]), dtype=object)} | found

    def _row(self, table: Problem, key: str, prefix: str = "") -> Poly:
        return [self.entry(x, f"{prefix}{key}[{j}]") for j, x in enumerate(table[key], 1)][::-1]

    def system(self, key: str) -> Transfer:
        given = self.problem[key]
        if isinstance(given, str):
            return Transfer.of(self.entry(given, key))
        if "num" in given:
            return Transfer(*(self._row(given, part, f"{key}.") for part in ("num", "den")))
        tops, den = transfer(*map(self._matrices(given, f"{key}.").get, "ABCD"))
        return Transfer(tops[0][0], den)

    @cached_property
    def matrices(self) -> dict[str, Matrix]:
        return self._matrices(self.problem)

    @cached_property
    def gain(self) -> Matrix:
        """G in u = -Gy."""
        return self.matrices["K"] * (1 if self.problem.get("feedback") == "u = -Kx" else -1)

    @cached_property
    def state_matrix(self) -> Matrix:
        """That of the closed loop, with no sampling, delay or feedthrough."""
        A, B, C = map(self.matrices.get, "ABC")
        return A - B @ self.gain @ C if self.closed else A

    @cached_property
    def _given_plant(self) -> Transfer:
        return self.system("plant")

    @cached_property
    def _whole_delay(self) -> Number:
        own = self._given_plant.delay if "plant" in self.problem else 0
        return own + self.entry(self.problem["delay"], "delay") if "delay" in self.problem else own

    @property
    def delay(self) -> Number:
        """The delay that stays in the characteristic function."""
        if self.discrete and not self.sampled and "delay" in self.problem:
            raise Beyond("a delay in discrete time")
        return 0 if self.discrete else self._whole_delay

    def _held(self, A: Matrix, B: Matrix, time: Number) -> tuple[Matrix, Matrix]:
        """exp(A time), and the state that a constant input leaves after that time."""
        n = len(A)
        block = np.block([[A, B], [np.zeros((B.shape[1], n + B.shape[1]), dtype=object)]]) * time
        if isinstance(self.numbers, Floats):
            flow = expm(block.astype(float)).astype(object)
        else:
            self.numbers.rounded = True
            rows = mp.expm(mp.matrix([[precise(x) for x in row] for row in block])).tolist()
            flow = matrix([[rational(x) for x in row] for row in rows])
        return flow[:n, :n], flow[:n, n:]

    @cached_property
    def plant(self) -> tuple[list[list[Poly]], Poly]:
        """The numerator from each input to each output, and the denominator; sampled, where there is a hold."""
        if "plant" in self.problem and not self.sampled:
            return [[self._given_plant.num]], self._given_plant.den
        if "plant" in self.problem:
            A, B, C, D = companion(self._given_plant.num, self._given_plant.den)
        else:
            A, B, C, D = map(self.matrices.get, "ABCD")
        if not self.sampled:
            return transfer(A, B, C, D)
        flow, whole = self._held(A, B, self.period)
        lag = math.ceil(self._whole_delay / self.period)
        if lag == 0:
            return transfer(flow, whole, C, D)
        newer = self._held(A, B, lag * self.period - self._whole_delay)[1]  # what the later of two inputs does
        (old, den), (new, _) = transfer(flow, whole - newer, C, D), transfer(flow, newer, C, D * 0)
        tops = [[plus(p, [0, *q[:-1]]) for p, q in zip(*rows, strict=True)] for rows in zip(old, new, strict=True)]
        return tops, [0] * lag + den

    @cached_property
    def controller(self) -> Transfer:
        if "K" in self.problem:
            return Transfer.of(self.gain[0, 0])
        given, T = self.system("controller"), self.period
        if "discretize" not in self.problem:
            return given
        bottom = {"tustin": [T / 2, T / 2], "forward": [T], "backward": [0, T]}[self.problem["discretize"]]
        degree = max(len(given.num), len(given.den)) - 1
        return Transfer(*(substituted(p, [-1, 1], bottom, degree) for p in (given.num, given.den)))

    @cached_property
    def _several(self) -> tuple[Matrix, Matrix, Matrix]:
        """A, B G and C of a static loop with several inputs or outputs."""
        if "K" not in self.problem or "D" in self.problem or "delay" in self.problem:
            raise Beyond("this loop with several inputs or outputs")
        A, B, C = map(self.matrices.get, "ABC")
        return *(self._held(A, B, self.period) if self.sampled else (A, B)), C

    @property
    def inputs(self) -> int:
        return self.matrices["B"].shape[1] if "A" in self.problem else 1

    def broken(self, at_input: int) -> Quasi:
        """The denominator and the numerator of L at one input, with the others closed."""
        if self.inputs == 1:
            tops, den = self.plant
            if "K" in self.problem:
                return den, plus(*(times([g], top) for g, [top] in zip(self.gain[0], tops, strict=True)))
            return times(den, self.controller.den), times(tops[0][0], self.controller.num)
        A, B, C = self._several
        others = B.copy()
        others[:, at_input] = 0
        rows, zero = self.gain @ C, matrix([[0]])
        [[num]], den = transfer(A - others @ rows, B[:, [at_input]], rows[[at_input]], zero)
        return den, num

    @cached_property
    def characteristic(self) -> Quasi:
        if "polynomial" in self.problem:
            return self._row(self.problem, "polynomial"), [0]
        if "A" in self.problem and not is_loop(self.problem):
            return resolvent(self.state_matrix)[0], [0]
        return self.broken(0) if self.closed else (self.plant[1], [0])

    @cached_property
    def polynomial(self) -> Poly:
        """The characteristic polynomial, where there is no delay."""
        return plus(*self.characteristic)

    def response(self, of: str) -> tuple[list[list[Quasi]], Quasi]:
        """The numerators and the denominator of a response that a mask can name."""
        tops, den = self.plant
        if of == "plant":
            return [[([0], top) for top in row] for row in tops], (den, [0])
        if len(tops) == self.inputs == 1:
            [[num]], own = tops, self.controller
            den_L, num_L = self.broken(0)
            parts = {"S": (den_L, [0]), "CS": (times(own.num, den), [0]), "PS": ([0], times(num, own.den))}
            return [[parts.get(of, ([0], num_L))]], (den_L, [0] if of == "L" else num_L)
        if of not in ("S", "T", "PS"):
            raise Beyond(f"{of} of several inputs or outputs")
        A, B, C = self._several
        drive = {"T": B @ self.gain, "S": -B @ self.gain, "PS": B}[of]
        through = np.eye(len(C), drive.shape[1], dtype=object) * int(of == "S")
        tops, den = transfer(A - B @ self.gain @ C, drive, C, through)
        return [[(top, [0]) for top in row] for row in tops], (den, [0])

    @cached_property
    def step(self) -> tuple[Poly, Poly]:
        """The numerator and the denominator of the response to a step."""
        [[top]], bottom = self.response("T" if self.closed else "plant")
        return plus(*top), plus(*bottom)

    def minors(self, question: str) -> list[Number]:
        """The rank is full unless they all vanish."""
        A, B, C = map(self.matrices.get, "ABC")
        if question == "regular":
            return [determinant(A)]
        A, blocks = (A, [B]) if question == "controllable" else (A.T, [C.T])
        while len(blocks) < len(A):
            blocks.append(A @ blocks[-1])
        krylov = np.hstack(blocks)
        return [determinant(krylov[:, list(chosen)]) for chosen in combinations(range(krylov.shape[1]), len(A))]
