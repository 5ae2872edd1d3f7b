"""The lines of one member of a diagram, with its numbers put in. They serve to show it, and decide nothing."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, cast

from flint import arb, fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly

from ...checker.algebra.expressions import Call, Node, Symbol, evaluate
from ...checker.algebra.numbers import ONE, ZERO, Point, Real, precise
from ...checker.problem.family import Family
from ...checker.problem.members.member import Member
from ...checker.problem.systems.lines import Line, Phasors, element_of
from ...checker.problem.systems.system import Element
from ...checker.problem.systems.transfer_functions import X
from ..lint.wiring import lines_of

BITS = 400  # of a function's value: finer than the balls of a member's characteristic function
Quasi = dict[fmpq, fmpq_poly]  # by its delay in seconds, each polynomial that is not 0


class MemberLine(NamedTuple):
    """bottom * signal = the sum of tops[source] * source."""

    signal: str
    place: str
    bottom: Quasi
    tops: dict[str, Quasi]
    continuous: bool


def has_lines(family: Family) -> bool:
    """Whether it is a diagram, or a loop whose plant or controller is read row by row."""
    return not family.plain and family.kind != "circuit" and family.loop_parts.pair is None


def own_delays(family: Family) -> list[tuple[str, Node]]:
    """Each with its place. The key `delay` counts once, and not again in each row of the plant."""
    stated = list(dict.fromkeys(family.loop_parts.stated_delays))
    shared = [delay for place, delay in stated if place == "delay"][:1]
    if not shared:
        return stated
    rows = [line for line, _ in lines_of(family, delayed=False)]
    return [("delay", shared[0]), *Phasors(family.scaled(ONE), rows).stated]


def with_phasors(family: Family, lines: Sequence[Line]) -> tuple[list[Line], dict[Symbol, Node]]:
    """The lines with a symbol for each delay, and the h of each symbol."""
    phasors = Phasors(family.scaled(ONE), lines)
    placed = [line._replace(terms={x: phasors.in_place(node) for x, node in line.terms.items()}) for line in lines]
    return placed, phasors.delays


def _is_held(place: str) -> bool:
    return place.startswith(("signals", "plant", "delay"))


def elements_of(family: Family) -> tuple[list[Element], Mapping[Symbol, Node]]:
    """With the lines behind a hold one by one again, and the h of each delay's symbol."""
    system = family.loop_parts
    if system.hold is None:
        return list(system.elements), system.delays
    lines, delays = with_phasors(family, [line for line, _ in lines_of(family) if _is_held(line.place)])
    held = [element_of(family.scaled(ONE), line, {}) for line in lines]
    return held + [element for element in system.elements if not _is_held(element.place)], delays


def _rational(node: Node, point: Point) -> fmpq:
    with precise(BITS):
        value = evaluate(node, list[Real](point))
    return value.mid().fmpq() if isinstance(value, arb) else value


def _quasi_polynomials(member: Member, nodes: Iterable[Node], delays: Mapping[Symbol, Node]) -> list[Quasi]:
    """All times the denominators of any unmodelled dynamics in them."""
    dynamics = member.family.loop_parts.dynamics
    symbols = [X, *map(Symbol, dynamics), *delays]
    ring = fmpq_mpoly_ctx.get(("x", len(symbols)))
    seconds = [max(_rational(delay, member.point), ZERO) for delay in delays.values()]
    passes = [
        [fmpq_poly(cast(list[fmpq], poly)) for poly in member.loop.all_pass(block)] for block in dynamics.values()
    ]

    def atom(node: Call | Symbol) -> fmpq_mpoly:
        return (
            ring.gen(symbols.index(node)) if isinstance(node, Symbol) else ring.constant(_rational(node, member.point))
        )

    values = list(map(ring.constant, member.point))
    polys = [evaluate(node, values, ring.constant, other=atom) for node in nodes]
    most, found = [max(poly.degrees()[k] for poly in polys) for k in range(1, len(passes) + 1)], []
    for poly in polys:
        quasi = defaultdict[fmpq, fmpq_poly](fmpq_poly)
        for (k, *powers), c in poly.terms():
            term = fmpq_poly([*[ZERO] * k, c])
            for (top, bottom), power, degree in zip(passes, powers, most, strict=False):
                term *= top ** int(power) * bottom ** int(degree - power)
            quasi[sum((h * power for h, power in zip(seconds, powers[len(passes) :], strict=True)), ZERO)] += term
        found.append({late: each for late, each in quasi.items() if not each.is_zero()})
    return found


def member_lines(member: Member) -> tuple[list[MemberLine], list[Element]]:
    """Those that are transfer functions, and the elements in state space, such as a loop's junction."""
    family, lines, others = member.family, [], []
    elements, delays = elements_of(family)
    for element in elements:
        part, reads, gives, place = element
        if reads and not part.transfers:
            others.append(element)
            continue
        nodes = [part.transfers[0].products[1] if reads else ONE, *(each.products[0] for each in part.transfers)]
        bottom, *tops = _quasi_polynomials(member, nodes, delays)
        continuous = not family.discrete or (family.loop_parts.hold is not None and _is_held(place))
        lines.append(MemberLine(gives[0], place, bottom, dict(zip(reads, tops, strict=True)), continuous))
    return lines, others
