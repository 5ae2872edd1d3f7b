"""The lines of a diagram: each gives one signal by a formula that is linear in the others.

A line is one system with several inputs, in lowest terms over one denominator. Each exp(-h*s) in it is a *phasor*: a
symbol of its own, which stays wherever it was written.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from flint import fmpq

from ...algebra.atoms import Atoms
from ...algebra.expressions import (
    Call,
    Node,
    Power,
    Product,
    Sum,
    Symbol,
    children,
    has_calls,
    is_zero,
    leaves,
    product_of,
    sum_of,
    symbols_in,
)
from ...algebra.numbers import ONE, ZERO
from ...algebra.products import Factored
from ...algebra.variables import Variables
from ...limits import Clock, Invalid, at, need
from .parts import from_transfers, static
from .system import DELAY, Element
from .transfer_functions import READING, Transfer, X, as_transfers, delay_of, over_one_denominator, substituted

MAX_DELAYS = 32  # that are no multiples of each other
MOST_MULTIPLE = 16  # of a delay, that shares its phasor
_SIGNAL = "the signal "


class Line(NamedTuple):
    signal: str
    terms: Mapping[str, Node]  # the coefficient of each signal that it reads
    place: str
    image: Node | None = None  # what stands for s, where a rule discretizes it


def signal_symbols(names: Iterable[str]) -> dict[str, Node]:
    return {name: Symbol(_SIGNAL + name) for name in names}


def _signals_in(node: Node) -> list[str]:
    return sorted(name.removeprefix(_SIGNAL) for name in symbols_in(node) if name.startswith(_SIGNAL))


def coefficients(node: Node) -> dict[str, Node]:
    """Of each signal, as it is written."""
    if is_zero(node):
        return {}
    need(names := _signals_in(node), "a term holds no signal, so the line is not linear; make that term an input")
    if isinstance(node, Symbol):
        return {names[0]: ONE}
    if isinstance(node, Sum):
        parts = list(map(coefficients, node.terms))
        return {name: sum_of(part[name] for part in parts if name in part) for name in names}
    if not isinstance(node, Product):
        what = "a function" if isinstance(node, Call) else "a power or a divisor"
        raise Invalid(f"the signal {names[0]} stands in {what}, and a line must be linear in its signals")
    first, *others = [factor for factor in node.factors if _signals_in(factor)]
    inner = coefficients(first)
    for other in others:
        coefficients(other)
        raise Invalid(
            f"it multiplies {min(inner)} by {_signals_in(other)[0]}, and a line must be linear in its signals"
        )
    rest = [factor for factor in node.factors if factor is not first]
    return {name: product_of(*rest, coefficient) for name, coefficient in inner.items()}


def _sign_within(node: Node, sign: int) -> int:
    """1/exp(h*s) is a delay, and so is the exp(-h*s) of 1/(1 + exp(-h*s))."""
    return 1 if isinstance(node, Sum) else -sign if isinstance(node, Power) and node.exponent < 0 else sign


def _delays_in(node: Node, sign: int = 1) -> Iterator[Node]:
    if isinstance(node, Call) and symbols_in(node):
        yield product_of(fmpq(sign), delay_of(node))
    elif not isinstance(node, Call):
        for part in children(node):
            yield from _delays_in(part, _sign_within(node, sign))


def ratio_of(first: Node, second: Node) -> fmpq | None:
    """first / second, if that is a number."""
    ring = Atoms([first, second], [*map(Symbol, sorted(symbols_in(first) | symbols_in(second)))], Clock(READING))
    top, bottom = ring.ratio(first), ring.ratio(second)
    if bottom.top.is_zero():
        return None
    found = top * bottom**-1
    constant = found.top.is_constant() and found.bottom.is_constant()
    return fmpq(found.top.leading_coefficient(), found.bottom.leading_coefficient()) if constant else None


def stop_at_zero(variables: Variables, delay: Node) -> None:
    """A delay that is a positive multiple of one interval is not negative, and does not grow past 0."""
    if isinstance(delay, fmpq):
        need(delay > 0, "it is negative, which would be a prediction; write exp(-h*s) or delay = h, with h >= 0")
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


class Phasors:
    """Those of some lines. Equal delays have one, and so have a delay and its small multiples."""

    def __init__(self, variables: Variables, lines: Sequence[Line]) -> None:
        self.stated: list[tuple[str, Node]] = []
        for line in lines:
            with at(line.place):
                met = dict.fromkeys(delay for node in line.terms.values() for delay in _delays_in(node))
                for delay in met:
                    stop_at_zero(variables, delay)
            self.stated += [(line.place, delay) for delay in met]
        self.delays: dict[Symbol, Node] = {}
        self.factors: dict[Node, Node] = {}  # for each delay as it is written
        written = list(dict.fromkeys(delay for _, delay in self.stated))
        need(len(written) <= 4 * MAX_DELAYS, f"there may be {MAX_DELAYS} different delays; join some")
        for delay in written:
            if delay not in self.factors:
                ratios = {other: ratio_of(other, delay) for other in written if other not in self.factors}
                self._share({other: ratio for other, ratio in ratios.items() if ratio is not None and ratio > 0})
                self.factors.setdefault(delay, ONE)  # it is 0 in every member
        need(len(self.delays) <= MAX_DELAYS, f"there may be {MAX_DELAYS} different delays; join some")

    def _share(self, sizes: Mapping[Node, fmpq]) -> None:
        """Among delays that have rational ratios, from the shortest up."""
        units: dict[Symbol, fmpq] = {}
        for delay, size in sorted(sizes.items(), key=lambda pair: pair[1]):
            symbol = next(
                (x for x, unit in units.items() if (size / unit).q == 1 and size <= MOST_MULTIPLE * unit), None
            )
            if symbol is None:
                symbol = Symbol(f"delay {len(self.delays) + 1}") if self.delays else DELAY
                self.delays[symbol], units[symbol] = delay, size
            self.factors[delay] = product_of(*[symbol] * int(size / units[symbol]))

    def in_place(self, node: Node, sign: int = 1) -> Node:
        """The node with them in place of its delays."""
        if isinstance(node, Call) and symbols_in(node):
            factor = self.factors[product_of(fmpq(sign), delay_of(node))]
            return factor if sign > 0 else Power(factor, -1)
        if not isinstance(node, Sum | Product | Power):
            return node
        parts = [self.in_place(part, _sign_within(node, sign)) for part in children(node)]
        return Power(parts[0], node.exponent) if isinstance(node, Power) else type(node)(tuple(parts))


def _vanishes_at_rest(variables: Variables, transfer: Transfer, poly: Factored) -> bool:
    """At s = 0, where every phasor is 1."""
    symbols = (atom for atom in transfer.ring if isinstance(atom, Symbol))
    rest: dict[int | str, int] = {k: int(x != X) for k, x in enumerate(symbols) if x.name not in variables.dynamics}
    return poly.number == 0 or any(factor.subs(rest).is_zero() for factor, _ in poly.factors)


def element_of(variables: Variables, line: Line, cancelled: dict[str, Node]) -> Element:
    """A line whose phasors are in place. A factor with s, z or a delay that it loses is noted under its place."""
    reads = tuple(sorted(line.terms))
    if not reads:
        return Element(static([[]]), (), (line.signal,), line.place)
    with at(line.place):
        transfers = as_transfers(variables, [line.terms[name] for name in reads], line.place)
        need(
            not _vanishes_at_rest(variables, transfers[0], transfers[0].denominator)
            or not all(_vanishes_at_rest(variables, each, each.numerator) for each in transfers),
            "its delays cancel its pole at 0, as in (1 - exp(-T*s))/s, and a line cannot lose a pole so; "
            "for a hold give sample_time, and for a true integrator give it a line of its own",
        )
        if symbols_in(transfers[0].as_product(transfers[0].common)):
            cancelled[line.place] = transfers[0].lost
        if line.image is not None:
            lowest = [Product((each.products[0], Power(each.products[1], -1))) for each in transfers]
            images = over_one_denominator([substituted(node, line.image) for node in lowest])
            written = (substituted(each.written, line.image) for each in transfers)
            transfers = [replace(each, written=node) for each, node in zip(images, written, strict=True)]
    return Element(from_transfers(*transfers), reads, (line.signal,), line.place)
