"""loops.md: a plant and a controller, read as a system."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

from ...arithmetic.algebra import degree
from ...arithmetic.matrices import beside, each
from ...outcomes import needed, require
from ...shapes import Json, items, only_keys
from ..atoms import Atoms
from ..expressions import NOUGHT, UNIT, D, Node, S, minus, node, product_of, sum_of
from ..parts import StateSpace, Trees, entries_of, identity, times, zeros
from ..transfers import Transfer, beta_of, read_formula, split_delay, transfer_of
from ..variables import Reader
from .equations import Element, Response, Signals, part_determinants
from .held import named_under, sampled_system
from .lines import Line, wire
from .system import System, TwoParts, has_states, order_of

MOST_ENTRIES = 400


@dataclass(frozen=True)
class _Side:
    """The plant or the controller. Formulas are one `part` only if there is just one, and its `delay` splits off."""

    part: StateSpace | Transfer | None
    formulas: Trees | None = None  # without that delay
    letter: str | None = None
    delay: Node = NOUGHT

    @property
    def shape(self) -> tuple[int, int]:
        rows = self.part.d if isinstance(self.part, StateSpace) else self.formulas or []
        return len(rows), len(rows[0])


def _read_formulas(value: Json, label: str, reader: Reader) -> _Side:
    if isinstance(value, list):
        reader.needs_format_3("a matrix of formulas")
        width = len(items(value[0])) if value else 0
        require(1 <= len(value) * width <= MOST_ENTRIES, f"{label} has no entries, or too many")
        read = [
            [read_formula(entry, f"{label}[{i + 1},{j + 1}]", reader) for j, entry in enumerate(items(row, width))]
            for i, row in enumerate(value)
        ]
    else:
        read = [[read_formula(value, label, reader)]]
    letters = {formula.letter for row in read for formula in row} - {None}
    require(len(letters) <= 1, f"{label} has both letters")
    trees, letter = each(lambda formula: formula.tree, read), next(iter(letters), None)
    first, *others = entries = entries_of([trees])
    require(label == "plant" or all(x.symbols <= {S.name} for x in entries), f"{label} holds a block of dynamics")
    if others or (split := split_delay(first)) is None:
        reader.needs_format_3("a delay that cannot be split off")
        return _Side(None, trees, letter)
    return _Side(transfer_of([split[0]], reader), [[split[0]]], letter, split[1])


def _read_plant(problem: dict[str, Json], given: dict[str, Trees], reader: Reader) -> _Side:
    if "plant" in problem:
        return _read_formulas(problem["plant"], "plant", reader)
    n = len(given["A"])
    require("K" not in given or "B" in given, "K needs B")
    require("D" not in given or ("B" in given and "C" in given), "D needs B and C")
    b, c = given.get("B", zeros(n, 0)), given.get("C", identity(n))
    return _Side(StateSpace(given["A"], b, c, given.get("D", zeros(len(c), len(b[0])))))


def _read_controller(value: Json, reader: Reader) -> _Side:
    if not isinstance(value, dict) or "num" in value or "den" in value:
        return _read_formulas(value, "controller", reader)
    keys = "".join(sorted(only_keys(value, ("A", "B", "C", "D"))))
    require(keys in ("ABC", "ABCD", "D"), "a controller needs A, B and C, or D alone")
    given = {key: reader.matrix(value[key], f"controller.{key}") for key in keys}
    if keys == "D":
        return _Side(StateSpace.static(given["D"]))
    a, b, c = (given[key] for key in "ABC")
    return _Side(StateSpace(a, b, c, given.get("D", zeros(len(c), len(b[0])))))


def _numbered(name: str, count: int) -> Signals:
    return (name,) if count == 1 else tuple(f"{name}{k + 1}" for k in range(count))


class _Wiring:
    """The signals of u = controller·(r − y)."""

    def __init__(self, outputs: int, inputs: int, controlled: bool) -> None:
        self.r, self.e, self.y = (_numbered(name, outputs) for name in "rey")
        self.u, self.controlled = _numbered("u", inputs), controlled
        self.late = tuple(f"{signal} late" for signal in self.u)
        self.source = self.r if controlled else self.u
        gain = StateSpace.static(beside(identity(outputs), times(minus(UNIT), identity(outputs))))
        self.junction = [Element(gain, self.source + self.y, self.e)] if len(self.source) == outputs else []

    def named(self, system: System, plant_inputs: Signals) -> System:
        """The system with the loop's names, its responses and its default ends."""
        groups = {"u": self.u, "y": self.y} | ({"r": self.r, "e": self.e} if self.controlled else {})
        names = {signal: (signal,) for group in groups.values() for signal in group} | groups
        responses = {
            "T": Response(self.source, self.y),
            "plant": Response(plant_inputs, self.y, frozenset(plant_inputs)),
        }
        if self.junction:
            responses["S"] = Response(self.source, self.e)
        if self.controlled:
            responses["CS"], responses["PS"] = Response(self.r, self.u), Response(self.u, self.y)
            responses["L"] = Response(self.e, self.y, frozenset(self.e))
        breaks = self.u if self.controlled else ()
        return replace(system, names=names, responses=responses, inputs=self.source, outputs=self.y, breaks=breaks)


def two_parts(
    parts: TwoParts, delay: Node = NOUGHT, discrete: bool = False, sampled: bool = False, period: Fraction | None = None
) -> System:
    plant, controller = parts.plant, parts.controller
    wiring = _Wiring(plant.outputs, plant.inputs, controller is not None)
    elements = [Element(plant, wiring.late, wiring.y)]
    elements += [Element(controller, wiring.e, wiring.u)] if controller else []
    elements += wiring.junction
    if plant.inputs:
        gain = times(UNIT if delay is NOUGHT else D, identity(plant.inputs))
        elements.append(Element(StateSpace.static(gain), wiring.u, wiring.late))
    symbols = plant.q.symbols | plant.n.symbols if isinstance(plant, Transfer) else frozenset[str]()
    system = System(
        tuple(elements),
        order=plant.order + (controller.order if controller else 0),
        names={},
        delays={} if delay is NOUGHT else {D: delay},
        blocks=sorted(symbols - {S.name}),
        discrete=discrete,
        sampled=sampled,
        sample_time=period,
        passed=frozenset([*wiring.y, *wiring.late, *(() if controller else wiring.e)]),
        two_parts=parts,
    )
    return wiring.named(system, wiring.late)


def _check_two_parts(system: System, parts: TwoParts, reader: Reader) -> None:
    plant, controller = parts.plant, parts.controller
    require(not isinstance(plant, Transfer) or plant.is_proper, "the plant is not proper")
    if isinstance(controller, Transfer) and not controller.is_proper:
        require(not system.discrete, "a discrete controller is not proper")
        _, bordered = part_determinants(plant)
        numerator = Atoms(entries_of([bordered]), system.blocks).determinant(bordered).top
        require(not numerator or controller.top_degree + degree(numerator, 0) <= system.order, "the loop is not proper")
    if system.sampled:
        require(plant.order >= 1 and not system.blocks, "a sampled plant is static, or holds a block of dynamics")
        if isinstance(plant, Transfer):
            reader.add_unless_rational(plant.coefficients()[0][-1])
    reader.limit_delay(system.delay)


def _lines(rows: Trees, h: Node, reads: Signals, gives: Signals) -> list[Line]:
    late = UNIT if h is NOUGHT else node("call", [product_of(minus(h), S)], name="exp")
    return [
        Line(y, {x: product_of(late, entry) for x, entry in zip(reads, row, strict=True) if entry is not NOUGHT})
        for y, row in zip(gives, rows, strict=True)
    ]


@dataclass(frozen=True)
class _Timing:
    period: Fraction | None
    sampled: bool
    discrete: bool
    beta: Node | None  # if the controller is discretized


def _wired(
    plant: _Side, controller: _Side | None, delay: Node, timing: _Timing, problem: dict[str, Json], reader: Reader
) -> System:
    """loops.md, "Matrices of formulas". `delay` is that of the plant's inputs."""
    wiring = _Wiring(*plant.shape, controller is not None)
    others = list(wiring.junction)
    if isinstance(plant.part, StateSpace):
        require(not timing.sampled, "a plant in state space is sampled, and its controller is not one part")
        others.append(Element(plant.part, wiring.late, wiring.y))
        lines = _lines(identity(len(wiring.u)), delay, wiring.u, wiring.late)
    else:
        lines = _lines(plant.formulas or [], delay, wiring.u, wiring.y)
    of_plant = len(lines)
    if controller and isinstance(controller.part, StateSpace):
        part = controller.part.discretized(timing.beta) if timing.beta else controller.part
        others.append(Element(part, wiring.e, wiring.u))
    elif controller:
        own = _lines(controller.formulas or [], controller.delay, wiring.e, wiring.u)
        lines += [replace(line, digital=timing.discrete, beta=timing.beta) for line in own]

    if timing.sampled and timing.period:
        named = named_under("input", problem)
        asked = [*wiring.u, *(y for y in wiring.y if named & {"y", y})]
        return wiring.named(sampled_system(lines, others, asked, wiring.y, timing.period, reader), wiring.u)
    wired = wire(lines, reader)
    elements = (*others, *wired.elements)
    require(timing.sampled or not (timing.discrete and wired.delays), "a loop in discrete time has a delay")
    proper = wired.elements if any(map(has_states, others)) else wired.elements[:of_plant]
    require(all(x.part.is_proper for x in proper if isinstance(x.part, Transfer)), "a line of the loop is not proper")
    if any(has_states(x) and min(len(x.reads), len(x.gives)) > 1 for x in others):
        late = wired.elements[of_plant if isinstance(plant.part, StateSpace) else 0 :]
        plain = all(piece.value.symbols <= {S.name} for x in late for piece in x.part.network.pieces)
        require(plain and not wired.blocks, "a large part in state space is wired to a delay or a block")
    system = System(elements, order_of(elements), {}, wired.delays, wired.blocks, timing.discrete)
    return wiring.named(replace(system, sample_time=timing.period), wiring.u)


def _read_timing(problem: dict[str, Json], reader: Reader) -> _Timing:
    period, in_z, beta = reader.sample_time(problem), problem.get("time") == "discrete", None
    if "discretize" in problem:
        require("controller" in problem, "discretize needs a controller")
        beta = beta_of(problem["discretize"], needed(period, "discretize needs sample_time"))
    return _Timing(period, period is not None and not in_z, period is not None or in_z, beta)


def read_loop(problem: dict[str, Json], given: dict[str, Trees], sign: int, reader: Reader) -> System:
    timing, in_z = _read_timing(problem, reader), problem.get("time") == "discrete"
    plant, controller = _read_plant(problem, given, reader), None
    if "controller" in problem:
        require("K" not in given, "the problem has both K and a controller")
        controller = _read_controller(problem["controller"], reader)
    elif "K" in given:
        controller = _Side(StateSpace.static(each(minus, given["K"]) if sign == 1 else given["K"]))
    stated = reader.entry(problem.get("delay", 0), "delay")
    early = controller.delay if controller else NOUGHT
    delay = sum_of(plant.delay, early, stated)

    require(plant.letter in (None, "z" if in_z else "s"), "the plant's letter does not fit its time")
    if controller:
        require(controller.letter != "z" or (timing.discrete and not timing.beta), "z is out of place")
        require(controller.letter != "s" or not timing.discrete or timing.beta, "the controller needs discretize")
        require(not timing.discrete or early is NOUGHT, "a discrete controller has a delay")
        require(controller.shape[::-1] == plant.shape, "the controller does not fit")
    require(not in_z or delay is NOUGHT, "a loop in discrete time has a delay")
    require(not delay.is_number or delay.value >= 0, "the delay is negative")
    require(plant.shape[1] or not (controller or timing.sampled or delay is not NOUGHT), "the plant has no input")

    tells_delays_apart = early is not NOUGHT and "u" in named_under("input", problem) | named_under("output", problem)
    if plant.part is None or (controller and controller.part is None) or tells_delays_apart:
        system = _wired(plant, controller, sum_of(plant.delay, stated), timing, problem, reader)
    else:
        part = controller.part if controller else None
        parts = TwoParts(plant.part, part.discretized(timing.beta) if part and timing.beta else part)
        system = two_parts(parts, delay, timing.discrete, timing.sampled, timing.period)
        _check_two_parts(system, parts, reader)
    return system
