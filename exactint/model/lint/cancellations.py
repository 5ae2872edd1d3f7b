"""Which of the factors that cancel within a formula are worth a warning.

One that is stable in every member hides nothing. Nor does one that only clears a fraction within a fraction, as s does
in (1/(s*C))/(R + 1/(s*C)), or the denominator of G in G/(1 + G).
"""

from collections.abc import Iterator
from contextlib import suppress

from ...arithmetic.interval import Interval
from ...arithmetic.numbers import exact
from ...checker import Exhausted, Invalid
from ...checker.algebra.expressions import (
    Call,
    Node,
    Power,
    Product,
    Sum,
    Symbol,
    children,
    evaluate,
    has_calls,
    product_of,
    sum_of,
    symbols_in,
)
from ...checker.algebra.numbers import ONE
from ...checker.algebra.products import Factored
from ...checker.problem.family import Family
from ...checker.problem.regions import kharitonov
from ...checker.problem.systems.lines import signal_symbols
from ...checker.problem.systems.transfer_functions import SHORT, X, lowest_terms, read_formula, substituted
from ...checker.problem.wording import plainly
from ..export.member_lines import has_lines
from .wiring import lines_of

_DISC_TO_HALF_PLANE = Product((Sum((ONE, X)), Power(Sum((ONE, product_of(-ONE, X))), -1)))


def _irreducible(polynomial: Node) -> Iterator[Node]:
    """Its factors that hold s or z, or are a sum with a delay. A long one is left whole."""
    whole = lowest_terms(polynomial)
    for poly, _ in whole.numerator.factors:
        for part in [part for part, _ in poly.factor()[1]] if len(poly) <= SHORT else [poly]:
            factor = Factored(whole.numerator.one, ONE, [(part, 1)])
            node = whole.as_product(factor.scaled(1 / factor.first))
            if part.degrees()[0] or (len(part) > 1 and symbols_in(node)):
                yield node


def _is_stable(factor: Node, family: Family, discrete: bool) -> bool:
    """A sufficient test: Kharitonov's, on enclosures of the coefficients."""
    if symbols_in(factor) != {X.name} or has_calls([factor]):
        return False
    given = lowest_terms(factor)
    mapped = lowest_terms(substituted(factor, _DISC_TO_HALF_PLANE)) if discrete else given
    if mapped.zeros != given.zeros or given.terms[0] > SHORT:  # a root at -1 has no image
        return False
    box = [Interval(lo, hi) for lo, hi in family.box]
    ranges = [evaluate(coefficient, box, Interval) for coefficient in mapped.top]
    return kharitonov([(exact(span.lo), exact(span.hi)) for span in ranges])


def _factors(node: Node, power: int = 1) -> Iterator[tuple[Node, int]]:
    if isinstance(node, Product):
        for factor in node.factors:
            yield from _factors(factor, power)
    elif isinstance(node, Power):
        yield from _factors(node.base, power * node.exponent)
    else:
        yield node, power


def _has_poles(node: Node) -> bool:
    """As it is written."""
    return any(
        bool(symbols_in(factor)) and (power < 0 or (isinstance(factor, Sum) and any(map(_has_poles, factor.terms))))
        for factor, power in _factors(node)
    )


def _quotient(node: Node) -> Node:
    top, bottom = lowest_terms(node).products
    return Product((top, Power(bottom, -1)))


def _meetings(node: Node) -> Iterator[Node]:
    """What cancels in each product and each sum, if the denominators of a sum that divides are not taken for zeros."""
    if not _has_poles(node):
        return
    parts = []
    for factor, power in _factors(node):
        if isinstance(factor, Sum) and _has_poles(factor):
            for term in factor.terms:
                yield from _meetings(term)
            total = lowest_terms(sum_of(map(_quotient, factor.terms)))
            yield total.lost
            top, bottom = total.products
            factor = top if power < 0 else Product((top, Power(bottom, -1)))
        parts.append(Power(factor, power))
    yield lowest_terms(product_of(*parts)).lost


def _delays_as_symbols(node: Node, family: Family) -> Node:
    if isinstance(node, Call):
        return Symbol(plainly(node, family.labels)) if symbols_in(node) else node
    parts = tuple(_delays_as_symbols(part, family) for part in children(node))
    if isinstance(node, Power):
        return Power(parts[0], node.exponent)
    return type(node)(parts) if isinstance(node, Sum | Product) else node


def _as_written(family: Family, place: str) -> tuple[Node | None, str]:
    """The formula at a place, unless it is given in another form, and its letter."""
    problem = family.problem
    if isinstance(given := problem.get(place), str):
        node, letter = read_formula(family.scaled(ONE), given, place)
        return _delays_as_symbols(node, family), letter
    for line, letter in lines_of(family) if has_lines(family) else ():
        if line.place == place:
            symbols = signal_symbols(line.terms)
            node = sum_of(product_of(term, symbols[name]) for name, term in line.terms.items())
            return _delays_as_symbols(node, family), letter
    if place == "controller":
        return None, "z" if family.discrete and "discretize" not in problem else "s"
    return None, "z" if problem["time"] == "discrete" else "s"


def _doubtful(family: Family, lost: Node, written: Node | None, discrete: bool) -> list[Node]:
    def among(*polynomials: Node) -> list[Node]:
        factors = dict.fromkeys(factor for each in polynomials for factor in _irreducible(each))
        return [factor for factor in factors if not _is_stable(factor, family, discrete)]

    with suppress(Exhausted, Invalid):
        found = among(lost)
        return among(*_meetings(written)) if found and written is not None else found
    return [lost]


def hidden_factors(family: Family) -> Iterator[tuple[str, str]]:
    """Each factor that has cancelled and may hide a pole which fails, after its place."""
    for place, lost in ({} if family.plain else family.loop_parts.cancelled).items():
        written, letter = _as_written(family, place)
        for factor in _doubtful(family, lost, written, discrete=letter == "z"):
            yield place, plainly(factor, family.labels, letter)


def lost_at_joint(family: Family, first: str, second: str) -> Iterator[str]:
    """Each factor that may fail, and that cancels within one formula or is a pole of both of two."""
    scratch = family.scaled(ONE)
    blocks = [read_formula(scratch, formula, "a part") for formula in (first, second) if formula]
    nodes, letter = [_delays_as_symbols(node, scratch) for node, _ in blocks], blocks[0].letter or "s"
    if second:
        one, other = (lowest_terms(node).products[1] for node in nodes)
        lost, written = lowest_terms(Product((one, Power(other, -1)))).lost, None
    else:
        lost, written = lowest_terms(nodes[0]).lost, nodes[0]
    for factor in _doubtful(scratch, lost, written, discrete=letter == "z"):
        yield plainly(factor, scratch.labels, letter)
