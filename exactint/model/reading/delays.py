"""Predictions: factors such as exp(2*s), which no system can realise, and which must not cancel a true delay."""

from collections.abc import Iterator
from contextlib import suppress

from flint import fmpq

from ...arithmetic.numbers import nearly
from ...checker import Invalid
from ...checker.algebra.expressions import Call, Node, Power, Sum, children, product_of, symbols_in
from ...checker.algebra.numbers import ONE
from ...checker.problem.family import Family
from ...checker.problem.systems.transfer_functions import read_formula, split_delay
from ...errors import InputError
from ..nominal import midpoint


def prediction_error(place: str, where: str = "") -> InputError:
    subject = "it" if place == "delay" else "its delay"
    return InputError(
        f"{place}: {subject} is negative{f' {where}' if where else ''}, which would be a prediction; "
        "write exp(-h*s) or delay = h, with h >= 0"
    )


def refuse_predictions(family: Family) -> None:
    """Those that are numbers. A delay that varies is bounded when a question is asked, as that takes a search."""
    for place, delay in () if family.plain else family.loop_parts.stated_delays:
        if isinstance(delay, fmpq) and delay < 0:
            raise prediction_error(place)


def _factors(node: Node, power: int = 1) -> Iterator[Node]:
    """The h of each factor exp(-h*s)."""
    if isinstance(node, Call) and symbols_in(node):
        yield product_of(fmpq(power), split_delay(node)[1])
    else:
        power = 1 if isinstance(node, Sum) else power  # the term of 1/(1 + exp(-h*s)) is a delay
        for part in children(node):
            yield from _factors(part, power * node.exponent if isinstance(node, Power) else power)


def merged_predictions(family: Family) -> Iterator[str]:
    """One formula is one system, so its factors multiply. But it may be a plant and a controller written as one."""
    for key in ("plant", "controller"):
        if isinstance(given := family.problem.get(key), str) and given.count("exp") > 1:
            node = read_formula(family.scaled(ONE), given, key)[0]
            with suppress(Invalid, ZeroDivisionError):
                if any(nearly(delay, midpoint(family)) < 0 for delay in _factors(node)):
                    yield (
                        f"{key}: one of its factors is a prediction, and cancels a delay of the same formula. "
                        "No real controller can do that to a plant."
                    )
