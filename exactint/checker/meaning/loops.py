"""A plant and a controller as the problem states them, in one form.

A *part* is a polynomial system matrix: T(s) w = U(s) u and y = V(s) w + W u. In state space, T = sI - A, and
U, V and W are B, C and D. For n(s)/d(s) they are d, 1, n and 0. Its poles are the roots of det T, so none is
ever cancelled against the other part. The loop is u = controller (r - y), with the delay before the plant.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple, cast

from flint import fmpq

from ..limits import Clock, Exhausted, Invalid, at, need
from .atoms import Atoms
from .caching import cached_property
from .expressions import (
    Call,
    Node,
    Power,
    Product,
    Rows,
    added,
    diagonal,
    has_calls,
    is_zero,
    leaves,
    multiply,
    negated,
    product_of,
    side_by_side,
    sum_of,
    symbols_in,
    zeros,
)
from .grammar import parse
from .numbers import ONE, ZERO
from .polynomials import cleared
from .transfers import (
    READING,
    Transfer,
    X,
    as_transfer,
    in_powers,
    lowest_terms,
    read_formula,
    split_delay,
    substituted,
)
from .variables import Dynamics, Variables

RULES = ("tustin", "forward", "backward")
FEW_TERMS = 100  # so many are multiplied out in a few milliseconds


class StateSpace(NamedTuple):
    A: Rows
    B: Rows
    C: Rows
    D: Rows


@dataclass(frozen=True, eq=False)
class Part:
    T: Rows
    U: Rows
    V: Rows
    W: Rows
    order: int
    space: StateSpace | None = None  # where it was given in state space
    transfer: Transfer | None = None  # where it was given as a transfer function
    before_rule: StateSpace | None = None  # where it was given in state space, and has been discretized

    @property
    def inputs(self) -> int:
        return len(self.W[0])

    @property
    def outputs(self) -> int:
        return len(self.W)

    @property
    def entries(self) -> list[Node]:
        return [entry for rows in (self.T, self.U, self.V, self.W) for row in rows for entry in row]

    @property
    def proper(self) -> bool:
        return self.transfer is None or self.transfer.zeros <= self.order

    @property
    def terms(self) -> tuple[int, int]:
        """About how many its numerators and its denominator have when they are multiplied out."""
        if self.transfer:
            return self.transfer.terms
        rows = side_by_side(self.T, self.U) + side_by_side(self.V, self.W)
        found = min(math.prod(len(leaves(row)) + 1 for row in rows), 2 ** len(leaves(self.entries)))
        return found * (self.order + 1), found * (self.order + 1)

    @property
    def multiplied_out(self) -> "Part":
        """With a transfer function as sums of terms, and not as products."""
        if self.transfer is None:
            return self
        return replace(self, T=[[in_powers(self.transfer.bottom)]], V=[[in_powers(self.transfer.top)]])

    def __eq__(self, other: object) -> bool:
        """A transfer function's factors depend on how it was written, and are not compared."""
        if not isinstance(other, Part):
            return NotImplemented
        return self.transfer == other.transfer if self.transfer else vars(self) == vars(other)


def from_space(space: StateSpace, top: Node = X, bottom: Node = ONE) -> Part:
    """With top / bottom in place of s."""
    scaled, n = diagonal([bottom] * len(space.A)), len(space.A)
    A, B = (rows if bottom == ONE else multiply(scaled, rows) for rows in (space.A, space.B))
    part = Part(added(diagonal([top] * n), negated(A)), B, space.C, space.D, n)
    return replace(part, space=space) if top == X else replace(part, before_rule=space)


def from_transfer(transfer: Transfer) -> Part:
    top, bottom = transfer.products
    return Part([[bottom]], [[ONE]], [[top]], [[ZERO]], transfer.order, transfer=transfer)


def static(gain: Rows) -> Part:
    return from_space(StateSpace([], [], [[] for _ in gain], gain))


def companion(transfer: Transfer) -> StateSpace:
    """A proper transfer function in state space. It divides by the denominator's leading coefficient."""
    return _companion(transfer.top, transfer.bottom)


def _companion(numerator: list[Node], denominator: list[Node]) -> StateSpace:
    lead, n = denominator[0], len(denominator) - 1
    over = 1 / lead if isinstance(lead, fmpq) else Power(lead, -1)
    top = [ZERO] * (n + 1 - len(numerator)) + [product_of(c, over) for c in numerator]
    last = [product_of(-ONE, c, over) for c in denominator[:0:-1]]
    A: Rows = [last if i == n - 1 else [fmpq(j == i + 1) for j in range(n)] for i in range(n)]
    C = [sum_of([c, product_of(top[0], a)]) for c, a in zip(top[:0:-1], last, strict=True)]
    return StateSpace(A, [[fmpq(i == n - 1)] for i in range(n)], [C], [[top[0]]])


@dataclass(frozen=True)
class Companion:
    """The companion form of a transfer function, which is multiplied out only when a matrix is asked for."""

    transfer: Transfer

    @cached_property
    def _space(self) -> StateSpace:
        return companion(self.transfer)

    @property
    def A(self) -> Rows:
        return self._space.A

    @property
    def B(self) -> Rows:
        return [[fmpq(i == self.transfer.order)] for i in range(1, self.transfer.order + 1)]

    @property
    def C(self) -> Rows:
        return self._space.C

    @property
    def D(self) -> Rows:
        return self._space.D if self.transfer.zeros == self.transfer.order else [[ZERO]]


Realization = StateSpace | Companion


@dataclass(frozen=True)
class LoopParts:
    plant: Part
    controller: Part | None
    delay: Node
    period: fmpq | None  # seconds between samples, where the problem gives them
    hold: Realization | None  # the plant, where it is continuous and driven through a zero-order hold
    dynamics: dict[str, Dynamics]
    cancelled: dict[str, Node]  # the factor that each part lost, where it holds s or z
    delays: dict[str, Node]  # the terms of `delay` other than 0, by the key that gives each
    inverted: frozenset[int] = frozenset()  # its polynomials are in the reciprocals of these variables
    known: dict[object, object] = field(default_factory=dict, compare=False)  # polynomials that have been expanded

    @property
    def order(self) -> int:
        """The number of poles, less those that a delay adds."""
        return self.plant.order + (self.controller.order if self.controller else 0)

    @property
    def delayed(self) -> bool:
        """Whether a delay lies within a continuous loop, which then has no end of poles."""
        return self.hold is None and self.controller is not None and not is_zero(self.delay)

    @property
    def is_finite(self) -> bool:
        return self.hold is None and not self.delayed and not self.dynamics

    @cached_property
    def terms(self) -> int:
        """About how many the characteristic function has when it is multiplied out, with a hold left out of account."""
        (a, b), (c, d) = self.plant.terms, self.controller.terms if self.controller else (1, 1)
        return a * c + b * d

    @property
    def large(self) -> bool:
        """Whether one member is found sooner from its own numbers than from the polynomials of the whole family."""
        return self.terms > FEW_TERMS

    @cached_property
    def transfers(self) -> tuple[Transfer, Transfer | None] | None:
        """The plant and any controller, if both are transfer functions. A gain that divides by nothing is one too."""
        plant, law = self.plant.transfer, self.controller
        if plant is None or law is None or law.transfer:
            return (plant, law.transfer if law else None) if plant else None
        gain = None if law.order else lowest_terms(law.W[0][0])
        return (plant, gain) if gain and not gain.denominator.factors else None

    @cached_property
    def multiplied_out(self) -> "LoopParts":
        """The trees that Taylor models are made of, and that order the calls. It raises Exhausted if too large."""
        return replace(
            self, plant=self.plant.multiplied_out, controller=self.controller and self.controller.multiplied_out
        )

    @property
    def entries(self) -> list[Node]:
        return [*self.plant.entries, *(self.controller.entries if self.controller else ())]

    @property
    def variables(self) -> list[int]:
        return sorted(leaves([*self.entries, self.delay]).union(*self.dynamics.values()))


def in_reciprocals(loop: LoopParts, inverted: frozenset[int]) -> LoopParts:
    """The same loop, for a cell on which these variables are not 0."""
    if inverted and inverted not in loop.known:
        hold, transfer = loop.hold, loop.plant.transfer
        if hold and transfer:
            nodes = [in_powers(transfer.bottom), in_powers(transfer.top)]
            ring = Atoms(nodes, [X], Clock(READING))
            polys = ring.split_all(cleared(list(map(ring.ratio, nodes)))[0], inverted)
            bottom, top = ([poly.get((k,), ZERO) for k in range(loop.plant.order, -1, -1)] for poly in polys)
            hold = _companion(top, bottom)
        loop.known[inverted] = replace(loop, hold=hold, inverted=inverted, known={})
    return cast(LoopParts, loop.known[inverted]) if inverted else loop


def read_loop(
    variables: Variables, problem: Mapping[str, object], matrices: dict[str, Rows], sign: int, discrete: bool
) -> LoopParts:
    period = None
    if "sample_time" in problem:
        with at("sample_time"):
            node = (
                parse(problem["sample_time"], variables.names) if not isinstance(problem["sample_time"], list) else None
            )
            if not (isinstance(node, fmpq) and node > 0):
                raise Invalid("give one rational number of seconds, above 0")
            period = node
    plant, delay = _read_plant(variables, problem, matrices, discrete)
    sampled = period is not None and not discrete
    controller, more, as_given = _read_controller(variables, problem, period, discrete or sampled)
    if "K" in matrices:
        need(controller is None, "controller: it excludes K; keep one of the two")
        controller = static(negated(matrices["K"]) if sign > 0 else matrices["K"])
    terms = {"plant": delay, "controller": more, "delay": variables.entry(problem.get("delay", "0"), "delay")}
    delay, delays = sum_of(terms.values()), {key: term for key, term in terms.items() if not is_zero(term)}
    if not is_zero(delay):
        need(
            not discrete,
            "delay: in discrete time, write a delay of k samples as the factor z^-k in plant or controller",
        )
        _stop_at_zero(variables, delay)
    need(
        plant.inputs or (controller is None and not sampled and is_zero(delay)),
        "there is no B; a loop needs the input matrix",
    )
    if controller is not None:
        _check_fit(plant, controller, discrete or sampled)
    dynamics = {
        name: block for name, block in variables.dynamics.items() if any(name in symbols_in(x) for x in plant.entries)
    }
    need(
        not (dynamics and sampled),
        "sample_time: a hold cannot be combined with unmodelled dynamics; give the plant in z",
    )
    hold: Realization | None = plant.space if sampled else None
    if sampled and plant.transfer:
        hold = Companion(plant.transfer)
        if not isinstance(lead := plant.transfer.leading_divisor, fmpq):
            variables.divisors.setdefault(lead, "the leading coefficient of the sampled plant")
    need(hold is None or plant.order, "sample_time: a plant with no poles has nothing to sample; give it in z")
    parts = {"plant": plant.transfer, "controller": as_given}
    cancelled = {key: part.lost for key, part in parts.items() if part and part.common.degrees[0]}
    return LoopParts(plant, controller, delay, period, hold, dynamics, cancelled, delays)


def _read_plant(
    variables: Variables, problem: Mapping[str, object], matrices: dict[str, Rows], discrete: bool
) -> tuple[Part, Node]:
    if "plant" not in problem:
        A, n = matrices["A"], len(matrices["A"])
        B, C = matrices.get("B", zeros(n, 0)), matrices.get("C", diagonal([ONE] * n))
        return from_space(StateSpace(A, B, C, matrices.get("D", zeros(len(C), len(B[0]))))), ZERO
    node, letter = read_formula(variables, problem["plant"], "plant")
    with at("plant"):
        need(letter != "z" or discrete, 'it is written in z; add time = "discrete", or write it in s')
        need(
            letter != "s" or not discrete,
            'it is written in s; for a sampled plant give sample_time, and leave time = "discrete" out',
        )
        node, delay = split_delay(node)
        plant = from_transfer(as_transfer(variables, node, "plant"))
        need(plant.proper, "it is not proper, as it has more zeros than poles; add the poles that limit its gain")
    return plant, delay


def _read_controller(
    variables: Variables, problem: Mapping[str, object], period: fmpq | None, digital: bool
) -> tuple[Part | None, Node, Transfer | None]:
    """The controller, its delay, and its transfer function before any rule is applied to it."""
    given, rule = problem.get("controller"), problem.get("discretize")
    top, bottom = _rule(rule, period) if "discretize" in problem else (X, ONE)
    if "controller" not in problem:
        need(rule is None, "discretize: there is no controller to discretize; remove it")
        return None, ZERO, None
    if isinstance(given, dict) and "num" not in given and "den" not in given:
        return from_space(_read_space(variables, given), top, bottom), ZERO, None
    node, letter = read_formula(variables, given, "controller")
    with at("controller"):
        need(symbols_in(node) <= {X.name}, "unmodelled dynamics can stand only in the formula of plant")
        need(letter != "z" or digital, "it is written in z, and the plant in s; add sample_time, or write it in s")
        need(letter != "z" or rule is None, "it is written in z already; remove discretize")
        choices = ", ".join(RULES)
        need(
            letter != "s" or not digital or rule,
            f"it is written in s, but runs at samples; write it in z, or set discretize ({choices})",
        )
        node, delay = split_delay(node)
        need(
            is_zero(delay) or not digital, "it runs at samples; give its delay as the key delay, or as the factor z^-k"
        )
        transfer = as_transfer(variables, node, "controller")
        part = from_transfer(transfer if rule is None else _discretized(transfer, Product((top, Power(bottom, -1)))))
    return part, delay, transfer


def _discretized(transfer: Transfer, image: Node) -> Transfer:
    """With the image in place of s. Several calls keep the order that they have in the sums of terms."""
    top, bottom = transfer.products
    if sum(isinstance(atom, Call) for atom in transfer.ring) > 1:
        with suppress(Exhausted):
            top, bottom = in_powers(transfer.top), in_powers(transfer.bottom)
    found = lowest_terms(substituted(Product((top, Power(bottom, -1))), image))
    return replace(found, written=substituted(transfer.written, image))


def _rule(rule: object, period: fmpq | None) -> tuple[Node, Node]:
    """What stands for s, as a numerator and a denominator in z."""
    if period is None:
        raise Invalid("discretize: it needs the period; add sample_time")
    need(rule in RULES, f"discretize: give one of {', '.join(RULES)}")
    bottoms = {"tustin": product_of(period / 2, sum_of([X, ONE])), "forward": period, "backward": product_of(period, X)}
    return sum_of([X, -ONE]), bottoms[str(rule)]


def _read_space(variables: Variables, given: Mapping[str, object]) -> StateSpace:
    need(set(given) in ({"A", "B", "C"}, {"A", "B", "C", "D"}, {"D"}), "controller: give A, B, C and D, or num and den")
    parts = {key: variables.rows(given[key], f"controller.{key}") for key in "ABCD" if key in given}
    if "A" not in parts:
        return StateSpace([], [], [[] for _ in parts["D"]], parts["D"])
    n, inputs, outputs = len(parts["A"]), len(parts["B"][0]), len(parts["C"])
    space = StateSpace(parts["A"], parts["B"], parts["C"], parts.get("D", zeros(outputs, inputs)))
    for key, rows, (height, width) in zip(
        "ABCD", space, ((n, n), (n, inputs), (outputs, n), (outputs, inputs)), strict=True
    ):
        need(
            (len(rows), len(rows[0])) == (height, width),
            f"controller.{key}: make it {height} x {width} (rows x columns)",
        )
    return space


def _check_fit(plant: Part, controller: Part, digital: bool) -> None:
    need(
        (controller.inputs, controller.outputs) == (plant.outputs, plant.inputs),
        f"controller: it must take the plant's {plant.outputs} outputs and drive its {plant.inputs} inputs; "
        "give the plant a C that fits, or the controller as A, B, C and D",
    )
    if controller.transfer is None or controller.proper:
        return
    need(
        not digital,
        "controller: it is not proper in z, and needs future samples; add poles, or discretize by tustin or backward",
    )
    if plant.transfer:
        zeros_count = plant.transfer.zeros
    else:
        rows = side_by_side(plant.T, negated(plant.U)) + side_by_side(plant.V, plant.W)
        zeros_count = int(Atoms(plant.entries, [X], Clock(READING)).determinant(rows).top.degrees()[0])
    proper = zeros_count + controller.transfer.zeros <= plant.order + controller.order
    need(proper, "controller: the loop is not proper, as it has more zeros than poles; add a filter to the derivative")


def _stop_at_zero(variables: Variables, delay: Node) -> None:
    """A delay that is a positive multiple of one interval is not negative, and does not grow past 0."""
    if isinstance(delay, fmpq):
        need(delay > 0, "delay: it is negative, which would be a prediction; write exp(-h*s) or delay = h, with h >= 0")
    used = leaves([delay]) - variables.constants
    if len(used) == 1 and not has_calls([delay]):
        ratio, i = Atoms([delay], [], Clock(READING)).ratio(delay), min(used)
        if (
            len(ratio.top) == 1 == ratio.top.total_degree()
            and ratio.bottom.is_constant()
            and variables.ends[i][0][0] >= 0
        ):
            least, most = variables.limits.get(i, (None, None))
            variables.limits[i] = max(least or ZERO, ZERO), most
