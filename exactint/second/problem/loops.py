"""loops.md: reading a loop, its conditions, and closing it."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

from ..arithmetic.algebra import cleared, common_divisor, degree, exact_quotient, pivot_columns, quotient_determinant
from ..arithmetic.matrices import beside, each, inverse
from ..arithmetic.reals import ONE, lower
from ..outcomes import needed, require
from ..shapes import Json, one_of
from .atoms import Atoms, Normalised
from .expressions import NOUGHT, UNIT, D, G, Node, minus, parse, product_of, rational, sum_of, tree_product, tree_sum
from .parts import (
    Equations,
    Part,
    StateSpace,
    Transfer,
    Trees,
    beta_of,
    identity,
    read_controller,
    read_transfer,
    times,
    zeros,
)
from .variables import Reader


@dataclass(frozen=True)
class Channel:
    """χ, perhaps with one input varied, or a weighted response."""

    response: str | None = None
    varied: int | None = None
    weight: Transfer | None = None


CHI = Channel()


def determinants(plant: Equations, controller: Equations | None, delay: Node, channel: Channel) -> list[Trees]:
    """The matrices whose determinants are the channel's polynomials, before any weight."""
    states, m, p = len(plant.t), len(plant.w[0]), len(plant.w)
    if controller is None or channel.response == "plant":
        matrix, feeds, reads, through = plant.t, plant.u, plant.v, plant.w
        if channel.response == "S":
            reads, through = each(minus, reads), tree_sum(identity(1), each(minus, through))
    else:
        own = len(controller.t)
        gains = [minus(G if i == channel.varied else UNIT) for i in range(m)]
        driven = beside(controller.v, controller.w)
        driven = [[product_of(gain, entry) for entry in row] for gain, row in zip(gains, driven, strict=True)]
        y = beside(plant.v, zeros(p, own), times(delay, plant.w), zeros(p, p))
        e = beside(zeros(p, states + own + m), identity(p))
        u = beside(zeros(m, states + own), identity(m), zeros(m, p))
        matrix = [
            *beside(plant.t, zeros(states, own), times(minus(delay), plant.u), zeros(states, p)),
            *beside(zeros(own, states), controller.t, zeros(own, m), each(minus, controller.u)),
            *beside(zeros(m, states), [row[:own] for row in driven], identity(m), [row[own:] for row in driven]),
            *(e if channel.response == "L" else tree_sum(y, e)),
        ]
        if channel.response == "PS":
            feeds = [*zeros(states + own, m), *identity(m), *zeros(p, m)]
        else:
            feeds = [*zeros(states + own + m, p), *identity(p)]
        reads = e if channel.response == "S" else u if channel.response == "CS" else y
        through = zeros(len(reads), len(feeds[0]))
    if channel.response is None:
        return [matrix]
    return [matrix] + [
        [*beside(matrix, [[minus(row[j])] for row in feeds]), [*read, through[i][j]]]
        for i, read in enumerate(reads)
        for j in range(len(feeds[0]))
    ]


def weights_of(channel: Channel, count: int) -> list[Node]:
    """What multiplies each of the channel's determinants."""
    return [UNIT] * count if channel.weight is None else [channel.weight.q] + [channel.weight.n] * (count - 1)


def entries_of(matrices: list[Trees]) -> list[Node]:
    return [entry for matrix in matrices for row in matrix for entry in row]


@dataclass(frozen=True, eq=False)
class Loop:
    plant: Part
    controller: Part | None = None
    discrete: bool = False
    sampled: bool = False
    sample_time: Fraction | None = None
    delay: Node = NOUGHT
    _polynomials: dict[Channel, Normalised] = field(default_factory=dict)

    @property
    def period(self) -> Fraction:
        return self.sample_time or ONE

    @property
    def order(self) -> int:
        return self.plant.order + (self.controller.order if self.controller else 0)

    @property
    def blocks(self) -> list[str]:
        return self.plant.blocks if isinstance(self.plant, Transfer) else []

    @property
    def has_delay(self) -> bool:
        return self.delay is not NOUGHT

    @property
    def delayed(self) -> bool:
        return self.has_delay and self.controller is not None and not self.sampled

    @property
    def finite(self) -> bool:
        return not (self.sampled or self.delayed or self.blocks)

    @cached_property
    def trees(self) -> list[Node]:
        """Every entry of the two parts."""
        parts = [part.equations() for part in (self.plant, self.controller) if part]
        return entries_of([matrix for part in parts for matrix in (part.t, part.u, part.v, part.w)])

    def shape(self, response: str) -> tuple[int, int]:
        m, p = self.plant.inputs, self.plant.outputs
        if self.controller is None or response in ("plant", "PS"):
            return p, m
        return (m, p) if response == "CS" else (p, p)

    def polynomials(self, channel: Channel) -> Normalised:
        """Those of a loop that is not sampled."""
        if channel not in self._polynomials:
            controller = self.controller.equations() if self.controller else None
            matrices = determinants(self.plant.equations(), controller, D if self.has_delay else UNIT, channel)
            weights = weights_of(channel, len(matrices))
            atoms = Atoms([*reversed(weights), *entries_of(matrices)], self.blocks)
            quotients = [
                quotient_determinant(each(atoms.quotient, matrix)) * atoms.quotient(weight)
                for matrix, weight in zip(matrices, weights, strict=True)
            ]
            polynomials, _ = cleared(quotients)
            if channel.response is not None and polynomials[0]:
                common = common_divisor(polynomials)
                polynomials = [exact_quotient(p, common) for p in polynomials]
            self._polynomials[channel] = Normalised(atoms, polynomials)
        return self._polynomials[channel]

    def chi_coefficients(self) -> list[Node]:
        """Those of a finite loop's normalised χ, from the power `order` down."""
        (chi,) = self.polynomials(CHI).collected()
        require(all(powers[0] <= self.order for powers in chi), "the loop's degree is above its order")
        return [chi.get((k, 0, 0), NOUGHT) for k in range(self.order, -1, -1)]

    def state_matrix(self) -> Trees | None:
        """That of a finite loop, if it has one."""
        plant = self.plant
        if not isinstance(plant, StateSpace):
            return None
        if self.controller is None:
            return plant.a
        controller = self.controller.state_space()
        if controller is None:
            return None
        direct = tree_sum(identity(plant.inputs), tree_product(controller.d, plant.d))
        values = each(lambda entry: entry.value, direct)
        if not all(entry.is_number for entry in entries_of([direct])) or len(pivot_columns(values)) < len(direct):
            return None
        undone = each(lambda x: rational(lower(x)), inverse(values)[0])
        f = tree_product(undone, beside(each(minus, tree_product(controller.d, plant.c)), controller.c))
        y = tree_sum(beside(plant.c, zeros(plant.outputs, controller.order)), tree_product(plant.d, f))
        return [
            *tree_sum(beside(plant.a, zeros(plant.order, controller.order)), tree_product(plant.b, f)),
            *tree_sum(
                beside(zeros(controller.order, plant.order), controller.a), each(minus, tree_product(controller.b, y))
            ),
        ]


def _plant_in_state_space(given: dict[str, Trees]) -> StateSpace:
    n = len(given["A"])
    require("K" not in given or "B" in given, "K needs B")
    require("D" not in given or ("B" in given and "C" in given), "D needs B and C")
    b, c = given.get("B", zeros(n, 0)), given.get("C", identity(n))
    return StateSpace(given["A"], b, c, given.get("D", zeros(len(c), len(b[0]))))


def read_loop(problem: dict[str, Json], given: dict[str, Trees], sign: int, reader: Reader) -> Loop:
    in_z = problem.get("time") == "discrete"
    period = None
    if "sample_time" in problem:
        tree = parse(problem["sample_time"], reader.named)
        require(tree.is_number and tree.value > 0, "sample_time is not a positive rational")
        period = tree.value
    sampled = period is not None and not in_z
    discrete = sampled or in_z

    plant = read_transfer(problem["plant"], "plant", reader) if "plant" in problem else _plant_in_state_space(given)
    controller: Part | None = None
    if "controller" in problem:
        require("K" not in given, "the problem has both K and a controller")
        controller = read_controller(problem["controller"], reader)
    elif "K" in given:
        controller = StateSpace.static(each(minus, given["K"]) if sign == 1 else given["K"])
    split = [part.delay for part in (plant, controller) if isinstance(part, Transfer)]
    delay = sum_of(*split, reader.entry(problem.get("delay", 0), "delay"))

    if isinstance(plant, Transfer):
        require(plant.is_proper, "the plant is not proper")
        require(plant.letter in (None, "z" if in_z else "s"), "the plant's letter does not fit its time")
    if isinstance(controller, Transfer):
        require(controller.letter != "z" or (discrete and "discretize" not in problem), "z is out of place")
        require(controller.letter != "s" or not discrete or "discretize" in problem, "the controller needs discretize")
        require(not discrete or controller.delay is NOUGHT, "a discrete controller has a delay")
    if "discretize" in problem:
        require("controller" in problem, "discretize needs a controller")
        rule = one_of(problem["discretize"], ("tustin", "forward", "backward"))
        beta = beta_of(rule, needed(period, "discretize needs sample_time"))
        controller = needed(controller, "discretize needs a controller").discretized(beta)
    loop = Loop(plant, controller, discrete, sampled, period, delay)

    require(not (in_z and loop.has_delay), "a loop in discrete time has a delay")
    require(not delay.is_number or delay.value >= 0, "the delay is negative")
    require(plant.inputs or not (controller or sampled or loop.has_delay), "the plant has no input")
    if controller:
        require((controller.inputs, controller.outputs) == (plant.outputs, plant.inputs), "the controller does not fit")
    if isinstance(controller, Transfer) and not controller.is_proper:
        require(not discrete, "a discrete controller is not proper")
        _, zeros_matrix = determinants(plant.equations(), None, UNIT, Channel("plant"))
        atoms = Atoms(entries_of([zeros_matrix]), loop.blocks)
        numerator = quotient_determinant(each(atoms.quotient, zeros_matrix)).top
        require(not numerator or controller.top_degree + degree(numerator, 0) <= loop.order, "the loop is not proper")
    if sampled:
        require(plant.order >= 1 and not loop.blocks, "a sampled plant is static, or holds a block of dynamics")
        if isinstance(plant, Transfer) and not (lead := plant.coefficients()[0][-1]).is_number:
            reader.add_divisor(lead)
    return loop


def read_weight(value: Json, label: str, loop: Loop, reader: Reader) -> Transfer:
    weight = read_transfer(value, label, reader)
    require(weight.delay is NOUGHT, "a weight has a delay")
    require(weight.letter in (None, "z" if loop.discrete else "s"), "a weight's letter does not fit the loop")
    require(not (loop.sampled and isinstance(value, dict)), "the weight of a sampled loop must be a formula")
    return weight
