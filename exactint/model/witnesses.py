"""The members that results name."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

from flint import acb, fmpq

from ..algebra.roots import certified_roots
from ..arithmetic.numbers import approximate, exact, fraction, fractions
from ..checker import Invalid
from ..checker.algebra.caching import cached_property
from ..checker.algebra.expressions import evaluate, symbols_in
from ..checker.algebra.numbers import Point, Real, Span, is_nonzero, precise
from ..checker.problem.family import Family
from ..checker.problem.members.member import Member
from ..errors import InputError, reading
from .export.interconnections import Interconnection
from .export.member_lines import has_lines, own_delays
from .export.members import as_systems, statespace
from .export.netlists import netlist_of, values_at
from .export.systems import Systems
from .plant import Model, origin_of, problem_of
from .shown import Shown

if TYPE_CHECKING:
    from control import StateSpace


Matrix = list[list[Fraction]]
WIDEST_POLE = fmpq(1, 1000)  # of the greatest pole


class Witness(Shown):
    """One member of a family, as a result gives it. Irrational constants in its matrices are rounded to 30 digits.

    Parameters
    ----------
    model, family, point
        The problem, its box, and the member's place there. A question supplies them.
    frequency, time
        Where it fails, in rad/s or in seconds after the step, if its failure has such a place. That of a mask or
        a step requirement is exact. That of a margin or a pole is an estimate.
    """

    def __init__(
        self,
        model: Model,
        family: Family,
        point: Point,
        frequency: Fraction | None = None,
        time: Fraction | None = None,
    ) -> None:
        self._model, self._family, self._point = model, family, list(point)
        self.frequency, self.time = frequency, time

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in self.__dict__.items() if key != "_member"}

    @cached_property
    def _member(self) -> Member:
        return Member(self._family, self._point)

    @property
    def defined(self) -> bool:
        """False for the point at which a margin ends because a denominator vanishes. It has no matrices."""
        try:
            return bool(self._member)
        except Invalid:
            return False

    def _matrix(self, key: str) -> Matrix | None:
        rows = self._family.matrices.get(key)
        return fractions(self._member.rows(rows)) if rows and self.defined else None

    A = property(lambda self: self._matrix("A"), doc="The member's A, or None if the problem has none.")
    B = property(lambda self: self._matrix("B"), doc="The member's B, or None.")
    C = property(lambda self: self._matrix("C"), doc="The member's C, or None.")
    D = property(lambda self: self._matrix("D"), doc="The member's D, or None.")
    K = property(lambda self: self._matrix("K"), doc="The member's K, or None.")
    polynomial = property(lambda self: (self._matrix("polynomial") or [None])[0], doc="Its polynomial, or None.")

    @property
    def parameters(self) -> dict[str, Fraction]:
        """The value of each name."""
        found, point = {}, list[Real](self._point)
        for name, node in self._family.names.items():
            with precise(), suppress(Invalid, ZeroDivisionError):  # a margin may end where a formula is not defined
                if not (self._family.dynamics and symbols_in(node)):
                    found[name] = fraction(evaluate(node, point))
        return found

    @property
    def delay(self) -> Fraction | None:
        """The loop's whole delay in seconds, or None if the problem has none, or several."""
        if self._family.plain or not self._family.loop_parts.delays or not self.defined:
            return None
        if has_lines(self._family):
            stated = [delay for delays in self.delays.values() for delay in delays]
            return stated[0] if len(stated) == 1 else None
        return max(fraction(self._member.value(self._family.loop_parts.delay)), Fraction(0))

    @property
    def delays(self) -> dict[str, list[Fraction]]:
        """For each line of a diagram, or row of a matrix of formulas, the delays that are written in it, in seconds."""
        found: dict[str, list[Fraction]] = {}
        stated = own_delays(self._family) if has_lines(self._family) and self.defined else ()
        for place, delay in stated:
            name = place.partition(".")[2] or place
            found.setdefault(name, []).append(max(fraction(self._member.value(delay)), Fraction(0)))
        return found

    @property
    def dynamics(self) -> dict[str, dict[str, list[Fraction]]]:
        """For each block of unmodelled dynamics, the num and den of the stable system that it is here."""
        blocks = self._family.loop_parts.dynamics if self._family.dynamics and self.defined else {}
        passes = {name: self._member.loop.all_pass(block) for name, block in blocks.items()}
        return {
            name: dict(zip(("num", "den"), fractions(x[::-1] for x in parts), strict=True))
            for name, parts in passes.items()
        }

    @property
    def values(self) -> dict[str, Fraction]:
        """The value of each interval, named or not."""
        fixed = self._family.constants.union(*self._family.dynamics.values())
        return {label: fraction(self._point[i]) for i, label in enumerate(self._family.labels) if i not in fixed}

    @property
    def coefficients(self) -> list[Fraction]:
        """The characteristic coefficients, highest power first. A loop with a continuous delay has none."""
        return [fraction(c) for c in shown_coefficients(self._member)] if has_polynomial(self._member) else []

    @cached_property
    def poles(self) -> list[acb]:
        """Certified balls (flint.acb) around the poles, rightmost first; complex() takes their centres.

        A loop with a continuous delay has poles without end, and none is listed.
        """
        return poles_of(self._member) if has_polynomial(self._member) else []

    def to_statespace(self, closed_loop: bool = False) -> StateSpace:
        """This member as a python-control StateSpace.

        Parameters
        ----------
        closed_loop : bool
            Close the loop with K, and keep u as an added input; or with a controller, from r to y.
            A diagram's loops are always closed, and it runs from its inputs to its output.
        """
        return statespace(self._member, problem_of(self._model), origin_of(self._model).sources, closed_loop)

    def to_control(self) -> Systems | Interconnection:
        """This member's plant, controller and delay, or a diagram's lines and delays, for python-control."""
        return as_systems(self._member, problem_of(self._model), origin_of(self._model).sources)

    def to_netlist(self) -> str:
        """This member of a circuit as a netlist for ngspice, LTspice or PSpice, with its subcircuits opened."""
        if "parts" not in self._family.problem:
            raise InputError("only a member of a circuit has a netlist; use to_control() or parameters")
        rates = [self.frequency] if self.frequency else [fraction(abs(pole)) for pole in self.poles]
        with reading():
            values, title = values_at(self._family, self._point), f"{self._model.name or 'A circuit'}: a witness"
            return netlist_of(self._family.problem, values, title, list(map(exact, rates)))


def has_polynomial(member: Member) -> bool:
    return member.family.finite or not member.loop.delayed


def shown_coefficients(member: Member) -> list[Real]:
    """A large diagram's or circuit's are made monic, as the family's own scale needs its whole polynomial."""
    family = member.family
    if not family.factored or family.loop_parts.pair or "coefficients" in family.problem.get("require", ()):
        return member.coefficients
    found = member.factors[0]
    with precise():
        return [c / found[0] for c in found] if is_nonzero(found[0]) else found


def located_poles(witness: Witness) -> list[acb]:
    """Its poles, or none where time left their balls so wide that the centres would mislead."""
    size = max((abs(pole.mid()) for pole in witness.poles), default=0)
    return witness.poles if all(pole.rad() <= WIDEST_POLE * size for pole in witness.poles) else []


def point_of(witness: Witness) -> Point:
    return witness._point


def model_of_witness(witness: Witness) -> Model:
    return witness._model


def ranges_of(witness: Witness) -> dict[str, Span]:
    """The interval in which each of its values lies."""
    return dict(zip(witness._family.labels, witness._family.inner, strict=True))


def member_of(witness: Witness) -> Member:
    """The checker's form of a witness that is defined."""
    return witness._member


def poles_of(member: Member) -> list[acb]:
    """A large matrix's eigenvalues start the search, as floats cannot hold its polynomial."""
    guesses: list[complex] = []
    if not member.family.is_polynomial:
        import numpy as np

        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            rows = member.rows(member.family.spectral)
            guesses = list(
                np.linalg.eigvals(
                    [[approximate(x if isinstance(x, fmpq) else fraction(x)) for x in row] for row in rows]
                )
            )
    return certified_roots(shown_coefficients(member), guesses)


def is_rounded(witness: Witness) -> bool:
    return bool(witness._family.constants)


@dataclass(frozen=True, repr=False)
class Between(Shown):
    """Two points of the family. On the segment that joins them, a polynomial passes through 0.

    Attributes
    ----------
    between : tuple of Witness
        The two ends.
    """

    between: tuple[Witness, Witness]
