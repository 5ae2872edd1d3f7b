"""systems.md, "Lines": their delays and their elements."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ...outcomes import require
from ..atoms import Atoms
from ..expressions import NOUGHT, UNIT, D, Node, S, power, product_of, rational, replaced, sum_of, symbol
from ..parts import StateSpace
from ..transfers import delay_of, holds_delay, transfer_of
from ..variables import Reader
from .equations import Element

MOST_DELAYS, MOST_SYMBOLS, HIGHEST_MULTIPLE = 128, 32, 16


@dataclass(frozen=True)
class Line:
    signal: str
    coefficients: Mapping[str, Node]  # by the signals that it reads; they are bound
    digital: bool = False
    beta: Node | None = None  # if it is discretized

    @property
    def reads(self) -> tuple[str, ...]:
        return tuple(sorted(self.coefficients))

    @property
    def trees(self) -> list[Node]:
        return [self.coefficients[signal] for signal in self.reads]


@dataclass(frozen=True)
class Wired:
    elements: list[Element]
    delays: dict[Node, Node]
    blocks: list[str]


def _sign_within(tree: Node, sign: int) -> int:
    return 1 if tree.kind == "sum" else -sign if tree.kind == "power" and tree.index < 0 else sign


def _stated_in(tree: Node, sign: int = 1) -> Iterator[Node]:
    if holds_delay(tree) and tree.kind == "call":
        yield product_of(rational(sign), delay_of(tree))
    elif holds_delay(tree):
        for child in tree.children:
            yield from _stated_in(child, _sign_within(tree, sign))


def _with_factors(tree: Node, factors: Mapping[Node, Node], sign: int = 1) -> Node:
    if not holds_delay(tree):
        return tree
    if tree.kind == "call":
        return power(factors[product_of(rational(sign), delay_of(tree))], sign)
    children = [_with_factors(child, factors, _sign_within(tree, sign)) for child in tree.children]
    if tree.kind == "power":
        return power(children[0], tree.index)
    return sum_of(*children) if tree.kind == "sum" else product_of(*children)


def stated_delays(lines: Sequence[Line], reader: Reader) -> list[Node]:
    """The different ones. Each may set a limit on its interval."""
    require(not any(line.digital and any(map(holds_delay, line.trees)) for line in lines), "a digital line has a delay")
    stated = list(dict.fromkeys(h for line in lines for tree in line.trees for h in _stated_in(tree)))
    require(len(stated) <= MOST_DELAYS, "there are more than 128 delays")
    for h in stated:
        require(not h.is_number or h.value > 0, "a delay is not positive")
        reader.limit_delay(h)
    return stated


def rational_value(tree: Node) -> Fraction | None:
    """That of a tree, if it is a rational as a quotient of polynomials in the atoms."""
    lowest = Atoms([tree], tree.symbols).quotient(tree)
    is_number = lowest.top.is_ground and lowest.bottom.is_ground
    return Fraction(int(lowest.top.LC), int(lowest.bottom.LC)) if is_number else None


def _factors(stated: Sequence[Node]) -> tuple[dict[Node, Node], dict[Node, Node]]:
    """The factor of each stated delay, and the delay of each symbol."""
    factors = {h: UNIT for h in stated if rational_value(h) == 0}
    delays: dict[Node, Node] = {}
    while left := [h for h in stated if h not in factors]:
        ratios = {h: rational_value(product_of(h, power(left[0], -1))) for h in left}
        multiples = {h: ratio for h, ratio in ratios.items() if ratio is not None and ratio > 0}
        made: dict[Node, Fraction] = {}
        for h, ratio in sorted(multiples.items(), key=lambda pair: pair[1]):
            whole = [
                (x, ratio // own) for x, own in made.items() if ratio % own == 0 and ratio <= HIGHEST_MULTIPLE * own
            ]
            factors[h] = power(*whole[0]) if whole else symbol(f"(d{len(delays) + 1:03})") if delays else D
            if not whole:
                made[factors[h]], delays[factors[h]] = ratio, h
    require(len(delays) <= MOST_SYMBOLS, "the delays need more than 32 symbols")
    return factors, delays


def element_of(line: Line, formulas: Sequence[Node], reader: Reader, delays: Sequence[Node] = ()) -> Element:
    """`formulas` are the line's coefficients, with no call that holds s."""
    if not formulas:
        return Element(StateSpace.static([[]]), (), (line.signal,))
    part = transfer_of(formulas, reader)
    if delays:  # without them, lowest terms leave no common root
        resting = [replaced(tree, {S: NOUGHT} | dict.fromkeys(delays, UNIT)) for tree in (part.q, *part.numerators)]
        require(any(rational_value(tree) != 0 for tree in resting), "a line has a pole at rest that is none")
    if line.beta is not None:
        part = part.discretized(line.beta)
    require(part.is_proper or not line.digital, "a digital line is not proper")
    return Element(part, line.reads, (line.signal,))


def blocks_of(lines: Sequence[Line]) -> list[str]:
    return sorted({name for line in lines for tree in line.trees for name in tree.symbols} - {S.name})


def wire(lines: Sequence[Line], reader: Reader) -> Wired:
    """The lines of a system that is not sampled."""
    factors, delays = _factors(stated_delays(lines, reader))
    elements = [element_of(x, [_with_factors(tree, factors) for tree in x.trees], reader, list(delays)) for x in lines]
    return Wired(elements, delays, blocks_of(lines))
