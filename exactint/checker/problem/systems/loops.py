"""A plant and a controller as a system.

It is the diagram e = r - y, u = controller e, y = plant u, with a delay before the plant.
With no controller, u is the input, and e = u - y.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from flint import fmpq

from ...algebra.atoms import Atoms
from ...algebra.expressions import (
    Call,
    Node,
    Power,
    Product,
    Rows,
    diagonal,
    is_zero,
    negated,
    product_of,
    side_by_side,
    sum_of,
    symbols_in,
    zeros,
)
from ...algebra.numbers import ONE, ZERO
from ...algebra.variables import Variables
from ...limits import Clock, Exhausted, at, need
from .diagrams import RULES, Timing, asked_names, line_in_time, read_timing, wired
from .holding import delay_before
from .lines import Line, stop_at_zero
from .parts import Companion, Part, Realization, StateSpace, from_space, from_transfers, static
from .system import DELAY, Element, Names, Pair, Response, System
from .transfer_functions import (
    READING,
    Transfer,
    X,
    as_transfers,
    in_powers,
    is_one_delay,
    lowest_terms,
    read_formula,
    split_delay,
    substituted,
)

MAX_ENTRIES = 400  # of a matrix of formulas
RESPONSES = ("plant", "L", "S", "T", "CS", "PS")


class Side(NamedTuple):
    """A plant or a controller: one part with its delay, or else a matrix of formulas, each row of which is a line."""

    part: Part | None
    delay: Node = ZERO
    formulas: Rows | None = None
    letter: str = ""
    as_given: Transfer | None = None  # before any rule is applied to it

    @property
    def shape(self) -> tuple[int, int]:
        if self.formulas:
            return len(self.formulas), len(self.formulas[0])
        assert self.part
        return self.part.outputs, self.part.inputs


def _signals(letter: str, count: int) -> Names:
    return (letter,) if count == 1 else tuple(f"{letter}{k}" for k in range(1, count + 1))


def read_loop(
    variables: Variables, problem: Mapping[str, object], matrices: dict[str, Rows], sign: int, discrete: bool
) -> System:
    timing = read_timing(variables, problem, discrete)
    plant, controller = (
        _read_plant(variables, problem, matrices, discrete),
        _read_controller(variables, problem, timing),
    )
    if "K" in matrices:
        need(controller is None, "controller: it excludes K; keep one of the two")
        controller = Side(static(negated(matrices["K"]) if sign > 0 else matrices["K"]))
    terms = {"plant": plant.delay, "controller": controller.delay if controller else ZERO}
    terms["delay"] = variables.entry(problem.get("delay", "0"), "delay")
    delay, (p, m) = sum_of(terms.values()), plant.shape
    if not is_zero(delay):
        need(
            not discrete,
            "delay: in discrete time, write a delay of k samples as the factor z^-k in plant or controller",
        )
        with at("delay"):
            stop_at_zero(variables, delay)
    need(
        m or (controller is None and not timing.sampled and is_zero(delay)),
        "there is no B; a loop needs the input matrix",
    )
    need(
        controller is None or controller.shape == (m, p),
        f"{'K' if 'K' in matrices else 'controller'}: it must take the plant's {p} outputs and drive its {m} inputs; "
        "give the plant a C that fits, or the controller as A, B, C and D",
    )
    r, e, u, y = _signals("r", p), _signals("e", p), _signals("u", m), _signals("y", p)
    groups = {"u": u, "y": y} | ({"r": r, "e": e} if controller else {})
    groups |= {name: (name,) for names in groups.values() for name in names}
    named = {"T": Response("T", r if controller else u, y)}
    if controller or m == p:
        named["S"] = Response("S", r if controller else u, e)
    if controller:
        named |= {"L": Response("L", e, y, e), "CS": Response("CS", r, u), "PS": Response("PS", u, y)}
    difference = static(side_by_side(diagonal([ONE] * p), diagonal([-ONE] * p)))
    junction = [Element(difference, (*named["S"].inputs, *y), e, "e")] if "S" in named else []
    # Only a response from u or to u can tell the controller's delay from the plant's.
    told_apart = not is_zero(terms["controller"]) and "u" in asked_names(problem, "input") | asked_names(
        problem, "output"
    )
    if plant.part and (controller is None or controller.part) and not told_apart:
        system = _of_two_parts(variables, timing, plant, controller, delay, junction, groups)
        named["plant"] = Response("plant", system.elements[0].reads, y, system.elements[0].reads)
    else:
        delay = sum_of([terms["plant"], terms["delay"]])
        system = _of_lines(variables, problem, timing, plant, controller, delay, junction, groups, named["T"])
        named["plant"] = Response("plant", u, y, u)
    stated = [*((key, term) for key, term in terms.items() if not is_zero(term)), *system.stated_delays]
    return replace(system, own=named["T"], named=named, at=u if controller else (), stated_delays=stated).asked(problem)


def _of_two_parts(
    variables: Variables,
    timing: Timing,
    plant: Side,
    controller: Side | None,
    delay: Node,
    junction: Sequence[Element],
    groups: Mapping[str, Names],
) -> System:
    assert plant.part
    part, law, before = plant.part, controller and controller.part, delay_before(groups["u"], not is_zero(delay))
    if law:
        _check_proper(part, law, timing.discrete or timing.sampled)
    dynamics = {
        name: block for name, block in variables.dynamics.items() if any(name in symbols_in(x) for x in part.entries)
    }
    need(
        not (dynamics and timing.sampled),
        "sample_time: a hold cannot be combined with unmodelled dynamics; give the plant in z",
    )
    hold: Realization | None = part.space if timing.sampled else None
    if timing.sampled and part.transfer:
        hold = Companion(part.transfer)
        if not isinstance(lead := part.transfer.leading_divisor, fmpq):
            variables.divisors.setdefault(lead, "the leading coefficient of the sampled plant")
    need(hold is None or part.order, "sample_time: a plant with no poles has nothing to sample; give it in z")
    elements = [Element(part, before.gives, groups["y"], "plant")]
    elements += [Element(law, groups["e"], groups["u"], "controller")] if law else []
    elements += [*junction, *([before] if part.inputs else [])]
    given = {"plant": plant.as_given, "controller": controller and controller.as_given}
    return System(
        elements,
        part.order + (law.order if law else 0),
        {} if is_zero(delay) else {DELAY: delay},
        dynamics,
        timing.period,
        hold,
        groups,
        passed=frozenset([*groups["y"], *before.gives, *(() if law else (x for each in junction for x in each.gives))]),
        pair=Pair(part, law),
        cancelled={key: each.lost for key, each in given.items() if each and each.common.degrees[0]},
    )


def _delaying(seconds: Node) -> Node:
    return ONE if is_zero(seconds) else Call("exp", product_of(-ONE, seconds, X))


def _of_lines(
    variables: Variables,
    problem: Mapping[str, object],
    timing: Timing,
    plant: Side,
    controller: Side | None,
    delay: Node,
    junction: Sequence[Element],
    groups: Mapping[str, Names],
    own: Response,
) -> System:
    """Where a side is a matrix of formulas, or has delays within its sums."""
    late = _delaying(delay)
    u, y, others, digital = groups["u"], groups["y"], list(junction), timing.sampled or timing.discrete

    def lines(side: Side, key: str, reads: Names, gives: Names, factor: Node, at_samples: bool) -> list[Line]:
        rows = side.formulas or [[side.as_given.written]] if side.as_given or side.formulas else []  # type: ignore[union-attr]
        places = [key] if len(rows) == 1 else [f"{key}[{i}]" for i in range(1, len(rows) + 1)]
        terms = [{x: product_of(factor, c) for x, c in zip(reads, row, strict=True) if not is_zero(c)} for row in rows]
        return [
            line_in_time(Line(*each), side.letter, at_samples, timing)
            for each in zip(gives, terms, places, strict=True)
        ]

    if plant.part and plant.part.space:
        need(not timing.sampled, "controller: for a sampled plant in state space, give it as A, B, C and D")
        reads = tuple(f"{name} late" for name in u)
        of_plant = [Line(name, {x: late}, "delay") for name, x in zip(reads, u, strict=True)]
        others.append(Element(plant.part, reads, y, "plant"))
    else:
        of_plant = lines(plant, "plant", u, y, late, timing.discrete)
    of_law = []
    if controller and controller.part and not controller.as_given:
        others.append(Element(controller.part, groups["e"], u, "controller"))
    elif controller:
        of_law = lines(controller, "controller", groups["e"], u, _delaying(controller.delay), digital)
    kinds = (
        ([], [*of_plant, *of_law]) if timing.discrete else (of_plant, of_law) if digital else ([*of_plant, *of_law], [])
    )
    system = wired(variables, problem, timing, *kinds, groups, own, others)
    dense = any(part.in_state_space and min(part.inputs, part.outputs) > 1 for part in system.parts)
    late_in_lines = not timing.sampled and any(place != "delay" for place, _ in system.stated_delays)
    need(
        not dense or not (system.dynamics or late_in_lines),
        "beside a part in state space with several inputs and outputs, a plant or a controller of formulas may have "
        "no delay and no unmodelled dynamics; write the loop as a diagram",
    )
    for part, _, _, place in system.elements:
        if place.startswith("plant") or not system.sparse:
            need(
                part.proper,
                f"{place}: it is not proper, as it has more zeros than poles; add the poles that limit its gain",
            )
    return system


def _read_formulas(variables: Variables, given: object, key: str) -> Side:
    """A matrix of them. One alone whose delays make a factor comes back as it is."""
    if isinstance(given, list):
        need(given and all(isinstance(row, list) and row for row in given), f"{key}: write a list of rows")
        need(len({len(row) for row in given}) == 1, f"{key}: the rows differ in length; make them equal")
        need(len(given) * len(given[0]) <= MAX_ENTRIES, f"{key}: it may have {MAX_ENTRIES} entries; reduce the model")
        rows = [
            [read_formula(variables, x, f"{key}[{i},{j}]") for j, x in enumerate(row, 1)]
            for i, row in enumerate(given, 1)
        ]
    else:
        rows = [[read_formula(variables, given, key)]]
    letters = {entry.letter for row in rows for entry in row} - {""}
    need(len(letters) < 2, f"{key}: it mixes s with z; write it in one of them")
    return Side(None, ZERO, [[entry.node for entry in row] for row in rows], "".join(letters))


def _as_one_part(variables: Variables, side: Side, key: str) -> Side:
    assert side.formulas
    if side.shape != (1, 1) or not is_one_delay(side.formulas[0][0]):
        return side
    node, delay = split_delay(side.formulas[0][0])
    (transfer,) = as_transfers(variables, [node], key)
    return Side(from_transfers(transfer), delay, None, side.letter, transfer)


def _read_plant(variables: Variables, problem: Mapping[str, object], matrices: dict[str, Rows], discrete: bool) -> Side:
    if "plant" not in problem:
        A, n = matrices["A"], len(matrices["A"])
        B, C = matrices.get("B", zeros(n, 0)), matrices.get("C", diagonal([ONE] * n))
        return Side(from_space(StateSpace(A, B, C, matrices.get("D", zeros(len(C), len(B[0]))))))
    side = _read_formulas(variables, problem["plant"], "plant")
    with at("plant"):
        need(side.letter != "z" or discrete, 'it is written in z; add time = "discrete", or write it in s')
        need(
            side.letter != "s" or not discrete,
            'it is written in s; for a sampled plant give sample_time, and leave time = "discrete" out',
        )
        side = _as_one_part(variables, side, "plant")
        need(
            not side.part or side.part.proper,
            "it is not proper, as it has more zeros than poles; add the poles that limit its gain",
        )
    return side


def _read_controller(variables: Variables, problem: Mapping[str, object], timing: Timing) -> Side | None:
    given, digital = problem.get("controller"), timing.discrete or timing.sampled
    if "controller" not in problem:
        need(timing.rule is None, "discretize: there is no controller to discretize; remove it")
        return None
    if isinstance(given, dict) and "num" not in given and "den" not in given:
        return Side(from_space(_read_space(variables, given), *timing.rule or ()))
    side = _read_formulas(variables, given, "controller")
    with at("controller"):
        symbols = {name for row in side.formulas or () for node in row for name in symbols_in(node)}
        need(symbols <= {X.name}, "unmodelled dynamics can stand only in the formula of plant")
        need(side.letter != "z" or digital, "it is written in z, and the plant in s; add sample_time, or write it in s")
        need(side.letter != "z" or timing.rule is None, "it is written in z already; remove discretize")
        need(
            side.letter != "s" or not digital or timing.rule,
            f"it is written in s, but runs at samples; write it in z, or set discretize ({', '.join(RULES)})",
        )
        side = _as_one_part(variables, side, "controller")
        need(
            is_zero(side.delay) or not digital,
            "it runs at samples; give its delay as the key delay, or as the factor z^-k",
        )
        if timing.image and side.as_given:  # num and den have no letter, and are in s under a rule
            return side._replace(part=from_transfers(_discretized(side.as_given, timing.image)), letter="s")
    return side._replace(letter="s") if timing.rule else side


def _discretized(transfer: Transfer, image: Node) -> Transfer:
    """With the image in place of s. Several calls keep the order that they have in the sums of terms."""
    top, bottom = transfer.products
    if sum(isinstance(atom, Call) for atom in transfer.ring) > 1:
        with suppress(Exhausted):
            top, bottom = in_powers(transfer.top), in_powers(transfer.bottom)
    found = lowest_terms(substituted(Product((top, Power(bottom, -1))), image))
    return replace(found, written=substituted(transfer.written, image))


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


def _check_proper(plant: Part, controller: Part, digital: bool) -> None:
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
