"""The rational enclosures that stand for a problem's irrational constants.

Proofs are about these very numbers, so a certificate states them, and the checker confirms each.
"""

from collections.abc import Mapping

from flint import fmpq

from ..limits import need
from .expressions import Node, enclose, evaluate, product_of, spell
from .grammar import call, constant
from .numbers import MAX_EXPONENT, Real, Span, precise, rational

CONFIRMING_BITS = 1024  # far finer than any enclosure that `enclose` makes


class Constants:
    def __init__(self, stated: Mapping[str, Span] | None = None) -> None:
        """With none stated, each enclosure is made when it is first needed."""
        self.stated = stated
        self.used: dict[str, Span] = {}

    def enclose(self, node: Node) -> Span:
        if isinstance(node, fmpq):
            return node, node
        name = spell(node)
        if name not in self.used:
            self.used[name] = enclose(node) if self.stated is None else self._confirmed(node, name, self.stated)
        return self.used[name]

    def read(self, given: object) -> Span:
        """The enclosure of a constant as a problem writes it."""
        return constant(given, self.enclose)

    def ratio(self, given: object) -> Span:
        """As `read`, for a ratio that may be written in decibels."""
        if not (isinstance(given, str) and given.endswith(" dB")):
            return self.read(given)
        decades = rational(given.removesuffix(" dB")) / 20
        need(abs(decades) <= MAX_EXPONENT, "that is too many decibels")
        if decades.q == 1:
            return self.enclose(fmpq(10) ** int(decades.p))
        return self.enclose(call("exp", product_of(decades, call("log", fmpq(10)))))

    def exact(self, given: object) -> fmpq:
        lo, hi = self.read(given)
        need(lo == hi, "a rational number is needed here; round it")
        return lo

    @staticmethod
    def _confirmed(node: Node, name: str, stated: Mapping[str, Span]) -> Span:
        need(name in stated, f"the constant {name[:60]} has no enclosure")
        lo, hi = stated[name]
        with precise(CONFIRMING_BITS):
            value = evaluate(node, list[Real]())
            need(lo <= value <= hi, f"the enclosure of {name[:60]} does not hold it")
        return lo, hi
