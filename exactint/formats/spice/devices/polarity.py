"""Op-amps whose feedback is positive.

An op-amp with no pole gives the same equations whichever way round its inputs are, and so the same poles. A real one
has a pole, however fast: x' = w (v+ - v- - x/A). Beside it the rest of the circuit stands still, and feeds back
v+ - v- = -B x with the B of high frequencies. So the real circuit is stable only if -(B + 1/A) is a stable matrix.
"""

from collections.abc import Mapping, Sequence

from flint import fmpq, fmpq_mat

from ....arithmetic.numbers import nearly, rounded
from ....checker.algebra.expressions import Call, Node, Symbol, evaluate, symbols_in
from ....checker.algebra.numbers import ONE, ZERO
from ....checker.problem.regions import hurwitz
from ....errors import InputError
from ....model.export.netlists import value_at
from ..topology import listing
from .parts import GROUND, Part

HIGH_GAINS = {"E": 100, "G": 1}  # from which a source with no pole is taken for an op-amp, in V/V and in A/V
FAST = fmpq(10) ** 24  # a value of s, in 1/s, beyond every time constant of a real circuit
DIGITS = 6  # of each value: the polarity does not hang on more
Vector = dict[int, fmpq]


def _when_fast(value: Node) -> fmpq:
    def other(node: Call | Symbol) -> fmpq:
        """A delay passes nothing."""
        return FAST if isinstance(node, Symbol) else ZERO if symbols_in(node) else nearly(node, [])

    return rounded(evaluate(value, list[fmpq](), other=other), DIGITS)


def _add_to(row: Vector, other: Vector, times: fmpq) -> None:
    for j, x in other.items():
        row[j] = row.get(j, ZERO) + times * x
        if row[j] == 0:
            del row[j]


class _Equations:
    """The nodal equations at s = FAST. A last row and column for each op-amp are its input and its output."""

    def __init__(self, parts: Sequence[Part], values: Mapping[str, fmpq], amplifiers: Sequence[Part]) -> None:
        nodes = dict.fromkeys(node for part in parts for node in part.nodes if node != GROUND)
        self.nodes = {node: k for k, node in enumerate(nodes)}
        branches = [part.name for part in parts if part.kind in "VLEHO"]
        self.currents = {name: {k: ONE} for k, name in enumerate(branches, len(nodes))}
        self.size, self.values = len(nodes) + len(branches), values
        self.rows: list[Vector] = [{} for _ in range(self.size + len(amplifiers))]
        for part in parts:
            self._stamp(part, is_driven=any(part is each for each in amplifiers))
        for k, part in enumerate(amplifiers, self.size):
            self._add(self.currents.get(part.name) or self.across(part.nodes[1::-1]), {k: ONE}, -ONE)
            self._add({k: ONE}, self.across(part.nodes[2:]), ONE if values[part.name] < 0 else -ONE)
            self._add({k: ONE}, {k: ONE}, ZERO if part.kind == "O" else 1 / abs(values[part.name]))

    def feedback(self) -> list[list[fmpq]]:
        """B + 1/A, which is left when the circuit's unknowns are eliminated. Short rows go first."""
        waiting, last = self.rows[: self.size], self.rows[self.size :]
        while waiting:
            pivot = waiting.pop(min(range(len(waiting)), key=lambda i: len(waiting[i])))
            if (column := min(pivot, default=self.size)) >= self.size:
                raise ZeroDivisionError
            for row in (row for row in (*waiting, *last) if column in row):
                _add_to(row, pivot, -row[column] / pivot[column])
        return [[row.get(j, ZERO) for j in range(self.size, len(self.rows))] for row in last]

    def across(self, nodes: Sequence[str]) -> Vector:
        signs = {nodes[0]: ONE, nodes[1]: -ONE} if nodes[0] != nodes[1] else {}
        return {self.nodes[node]: sign for node, sign in signs.items() if node != GROUND}

    def _add(self, rows: Vector, columns: Vector, value: fmpq) -> None:
        for i, a in rows.items():
            _add_to(self.rows[i], columns, a * value)

    def _stamp(self, part: Part, is_driven: bool) -> None:
        value = self.values[part.name]
        if part.kind == "K":
            first, second = (self.currents[name] for name in part.of)
            root = nearly(Call("sqrt", abs(self.values[part.of[0]] * self.values[part.of[1]])), [])
            mutual = -FAST * value * rounded(root, 2 * DIGITS, -1)  # rounded down, to stay passive
            self._add(first, second, mutual)
            self._add(second, first, mutual)
            return
        port, own = self.across(part.nodes), self.currents.get(part.name, {})
        self._add(port, own, ONE)
        self._add(own, port, ONE)
        if part.kind in "RC":
            self._add(port, port, 1 / value if part.kind == "R" else FAST * value)
        elif part.kind == "L":
            self._add(own, own, -FAST * value)
        elif part.kind in "EFGH" and not is_driven:
            control = self.currents[part.of[0]] if part.of else self.across(part.nodes[2:])
            self._add(own or port, control, -value if own else value)


def _groups(matrix: list[list[fmpq]]) -> list[list[int]]:
    """The op-amps that feed one another."""
    reach = [{i, *(j for j, x in enumerate(row) if x != 0)} for i, row in enumerate(matrix)]
    for k, through in enumerate(reach):
        for each in reach:
            each.update(through if k in each else ())
    groups = (tuple(j for j in sorted(each) if i in reach[j]) for i, each in enumerate(reach))
    return [list(group) for group in dict.fromkeys(groups)]


def _is_negative(feedback: list[list[fmpq]]) -> bool:
    if all(2 * row[i] > sum(map(abs, row), ZERO) for i, row in enumerate(feedback)):  # Gershgorin's discs
        return True
    return bool(hurwitz((-fmpq_mat(feedback)).charpoly().coeffs()[::-1]))


def refuse_positive_feedback(parts: Sequence[Part], parameters: Mapping[str, fmpq]) -> None:
    """In the nominal member. Where the sign changes within a family, a member loses its order, and fails."""
    try:
        exact = {part.name: value_at(part.entry, parameters) for part in parts}
        amplifiers = [
            part
            for part in parts
            if isinstance(gain := exact[part.name], fmpq)
            and (part.kind == "O" or (part.kind in HIGH_GAINS and abs(gain) >= HIGH_GAINS[part.kind]))
        ]
        values = {name: _when_fast(value) for name, value in exact.items()}
        feedback = _Equations(parts, values, amplifiers).feedback() if amplifiers else []
    except ZeroDivisionError:  # the circuit has no solution with their outputs given, so they are no op-amps
        return
    culprits = []
    for group in _groups(feedback):
        if not _is_negative([[feedback[i][j] for j in group] for i in group]):
            culprits += [i for i in group if feedback[i][i] < 0] or group
    if culprits:
        raise InputError(
            f"{listing([amplifiers[i].label for i in culprits])}: the feedback is not negative, so a real op-amp would "
            "latch or oscillate, which one with no pole hides; swap its inputs, or give it a pole to see that"
        )
