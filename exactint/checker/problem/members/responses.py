"""One member of a loop: its polynomials, where its poles lie, and its response at a frequency or a time."""

from collections.abc import Collection, Iterable, Sequence
from functools import reduce
from itertools import zip_longest
from operator import add
from typing import cast

from flint import acb, acb_poly, arb, fmpq

from ...algebra.caching import cached_property
from ...algebra.expressions import apply, evaluate
from ...algebra.numbers import ONE, ZERO, Point, Real, is_exactly_zero, is_nonzero, precise
from ...algebra.variables import Dynamics
from ...enclosures.argument_principle import Term, has_outer_root, has_right_root
from ...enclosures.taylor_models import Cell
from ...limits import Clock, Invalid, need
from ..cells.polynomial_models import Forms
from ..cells.zero_order_hold import lag_of
from ..family import Family
from ..regions import UNIT_DISC, Discs, Region, Wedge
from ..systems.closed_loop import expanded, is_large
from ..systems.equations import POLES, Channel, highest_power
from .boundary_poles import has_pole_outside
from .substitution import Substitution, Terms

Coefficients = list[Real]  # lowest power first
Late = tuple[int, ...]  # the power of each delay's phasor, up to the last that is not 0
Quasi = dict[tuple[Late, int], Coefficients]  # by those, and by the power of the varied factor
PLAIN: tuple[Late, int] = (), 0
Pair = tuple[Real, Real]  # a complex number, exact where it can be
BITS = 320  # a sampled plant is known to about 1e-52, and poles crowd
FEW_HELD_STATES = 6  # up to here, the determinant of a sampled loop is quick to expand
LONGEST_CHAIN = 200  # multiples of one delay, whose terms at the highest power of s are weighed together
SHORT_DEGREE = 30  # up to here, Routh's test is quicker than following the circle


def convolved(first: Sequence[Real], second: Sequence[Real]) -> Coefficients:
    found: Coefficients = [ZERO] * (len(first) + len(second) - 1)
    for i, a in enumerate(first):
        for j, b in enumerate(second):
            found[i + j] += a * b
    return found


def summed(polys: Iterable[Sequence[Real]]) -> Coefficients:
    return [reduce(add, column) for column in zip_longest(*polys, fillvalue=ZERO)]


def _raised(poly: Sequence[Real], power: int) -> Coefficients:
    return reduce(convolved, [list(poly)] * power, list[Real]([ONE]))


def pair_product(a: Pair, b: Pair) -> Pair:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


def phasor(angle: Real) -> Pair:
    return apply("cos", angle), apply("sin", angle)


def _trimmed(late: Iterable[int]) -> Late:
    found = list(late)
    while found and not found[-1]:
        found.pop()
    return tuple(found)


class LoopMember:
    """Its polynomials are in s or z. Unmodelled dynamics and whole samples of delay are multiplied out."""

    def __init__(self, family: Family, point: Point, values: Sequence[Real], clock: Clock) -> None:
        self.family, self.loop, self.point, self.values, self.clock = family, family.loop_parts, point, values, clock
        self.fixed = {i: x for i, x in enumerate(point) if i not in family.constants}
        self._known: dict[Channel, list[Terms]] = {}
        with precise(BITS):
            delays = [evaluate(node, values) for node in self.loop.delays.values() if self.loop.hold is None]
            need(all(delay <= 0 or delay > 0 for delay in delays), "the member's delay is too near 0")
            self.delays = [delay if delay > 0 else ZERO for delay in delays]  # a delay stops at 0

    @property
    def delayed(self) -> bool:
        """Whether it has a delay within a continuous loop."""
        return self.loop.delayed and any(delay > 0 for delay in self.delays)

    def seconds(self, late: Late) -> Real:
        """It must run inside `precise`."""
        return reduce(add, (delay * power for delay, power in zip(self.delays, late, strict=False) if power), ZERO)

    @cached_property
    def _cell(self) -> Cell:
        box = [self.family.box[i] if i in self.family.constants else (x, x) for i, x in enumerate(self.point)]
        return Cell(self.family, box, 1, self.clock)

    @cached_property
    def _lag(self) -> tuple[int, bool]:
        with precise(BITS):
            return lag_of(self.loop, self._cell)

    @cached_property
    def _substitution(self) -> Substitution | None:
        """For a loop whose polynomials would be slow to find for the whole family."""
        loop = self.loop
        if not (
            loop.sparse and (not loop.pair or is_large(loop) or (loop.hold and loop.parts[0].order > FEW_HELD_STATES))
        ):
            return None
        if loop.hold and loop.period and not self._lag[1]:
            newer = self._lag[0] * loop.period - evaluate(loop.delay, self.values)
            return Substitution(loop, self.values, self.clock, newer)
        return Substitution(loop, self.values, self.clock)

    def _terms(self, channel: Channel) -> list[Terms]:
        """The channel's polynomials, with the exponents of cells/polynomial_models.py."""
        if channel not in self._known:
            with precise(BITS):
                if self._substitution:
                    found = self._substitution.polynomials(channel)
                elif self.loop.hold:
                    forms = Forms(self.loop, channel, self._cell).polys
                    found = [{powers: jet.terms[0] for powers, jet in form.items()} for form in forms]
                else:
                    found = self._expanded(channel, bool(self.loop.parts[0].transfer) and not is_large(self.loop))
            self._known[channel] = found
        return self._known[channel]

    def _expanded(self, channel: Channel, for_all: bool) -> list[Terms]:
        """From the polynomials of the whole family, or from those with this member's rationals put in."""
        polys = expanded(self.loop, channel, self.clock, None if for_all else self.fixed)
        return [{powers: evaluate(c, self.values) for powers, c in poly.items()} for poly in polys]

    def polynomials(self, channel: Channel) -> list[Quasi]:
        """The first has a leading coefficient of 0, rather than a lower degree, where the loop is not well posed."""
        with precise(BITS):
            return self._sampled(channel) if self.loop.hold else self._unsampled(channel, self._terms(channel))

    def _unsampled(self, channel: Channel, terms: list[Terms]) -> list[Quasi]:
        if not channel.response:
            terms = [{highest_power(self.loop): ZERO} | terms[0]]
        most = [max(each) for each in zip(*(powers[3:] for poly in terms for powers in poly), strict=True)]
        return [self._gathered(poly, most) for poly in terms]

    def all_pass(self, block: Dynamics) -> tuple[Coefficients, Coefficients]:
        gain, phase = self.point[block.gain], self.point[block.phase]
        if self.family.discrete:  # with (z - 1) / (z + 1) for s
            return [gain, gain * (2 * phase - 1)], [2 * phase - 1, ONE]
        return [gain * phase, gain * (phase - 1)], [phase, 1 - phase]

    def _gathered(self, terms: Terms, most: list[int]) -> Quasi:
        found: Quasi = {}
        for (k, first, varied, *others), c in terms.items():
            poly: Coefficients = [*[ZERO] * k, c]
            for block, power, degree in zip(self.loop.dynamics.values(), others, most, strict=False):
                top, bottom = self.all_pass(block)
                poly = convolved(poly, convolved(_raised(top, power), _raised(bottom, degree - power)))
            late = zip([first, *others[len(self.loop.dynamics) :]], self.delays, strict=False)
            key = _trimmed(power if delay > 0 else 0 for power, delay in late), varied
            found[key] = summed([found.get(key, []), poly])
        return found

    def _shifted(self, channel: Channel) -> list[dict[tuple[int, int], Coefficients]]:
        """A sampled member's polynomials in v, by the power of z that clears their delay and by the varied factor's."""
        found, polys = [], self._terms(channel)
        most = max([self.loop.held_loops, *(late for terms in polys for _, late, _ in terms)])
        for terms in polys:
            parts: dict[tuple[int, int], Coefficients] = {}
            for (k, late, varied), c in terms.items():
                key = (most - late) * self._lag[0], varied
                parts[key] = summed([parts.get(key, []), [*[ZERO] * k, c]])
            found.append(parts)
        return found

    def _sampled(self, channel: Channel) -> list[Quasi]:
        found = []
        for parts in self._shifted(channel):
            quasi: Quasi = {} if channel.response else {PLAIN: [ZERO] * (self.loop.order + self._samples + 1)}
            for (shift, varied), poly in parts.items():
                quasi[(), varied] = summed([quasi.get(((), varied), []), [*[ZERO] * shift, *_in_z(poly)]])
            found.append(quasi)
        return found

    @property
    def _samples(self) -> int:
        """The poles that a sampled member's delay adds."""
        return self._lag[0] * self.loop.held_loops

    @cached_property
    def characteristic(self) -> Quasi:
        return self.polynomials(POLES)[0]

    def located(self, region: Region) -> bool | None:
        """Whether all the poles lie in a region, which with a delay is a half-plane."""
        at_one = self.loop.hold and all(k > 0 for k, _, _ in self._terms(POLES)[0])
        if at_one and region.contains([ONE, -ONE]) is False:
            return False  # a pole exactly at 1, which the coefficients in z are too rounded to show
        found = self.survives_gain(POLES, ONE, region)
        return False if found is None and self.hides_pole(region) else found

    def hides_pole(self, region: Region) -> bool:
        """Whether algebra shows a pole that is not in the region."""
        with precise(BITS):
            return has_pole_outside(self.loop, self.fixed, self.values, region, self.clock)

    def _by_turns(self, channel: Channel, factor: acb, radius: fmpq) -> bool | None:
        """Whether a sampled member has its poles within a circle about 0. It keeps the delay apart, however long."""
        polys = {0: acb_poly([])}
        for (shift, varied), poly in self._shifted(channel)[0].items():
            lag = self._samples - shift
            polys[lag] = polys.get(lag, acb_poly([])) + acb_poly(poly) * factor**varied
        found = has_outer_root([(poly, arb(lag)) for lag, poly in polys.items()], self.loop.order, radius, self.clock)
        return None if found is None else not found

    def _chain(self, leading: Collection[Late]) -> tuple[Real, list[list[Late]]]:
        """Some terms by the multiple that their delay is of one unit, and that unit. If they have none, only the term
        with no delay."""
        involved = {k for late in leading for k, power in enumerate(late) if power}
        seconds = [self.seconds(late) for late in leading if late]
        unit: Real = self.delays[min(involved)] if involved else ZERO
        multiples = {late: sum(late) for late in leading}
        if len(involved) > 1:
            if not all(isinstance(each, fmpq) for each in seconds):
                return ZERO, [[()]]
            unit = reduce(fmpq.gcd, cast(list[fmpq], seconds))
            multiples = {late: int(cast(fmpq, self.seconds(late)) / unit) for late in leading}
        if (count := max(multiples.values(), default=0) + 1) > LONGEST_CHAIN:
            return ZERO, [[()]]
        return unit, [[()], *([late for late in leading if multiples[late] == k] for k in range(1, count))]

    def _has_right_root(self, polys: dict[Late, acb_poly], added: Sequence[Term] = ()) -> bool | None:
        """The terms with the highest power of s are a chain, where their delays are multiples of one."""
        n = polys[()].degree()
        unit, chain = self._chain([late for late, poly in polys.items() if poly.degree() >= n])
        terms = [(sum((polys[late] for late in each), acb_poly([])), arb(unit * k)) for k, each in enumerate(chain)]
        others = [(poly, arb(self.seconds(late))) for late, poly in polys.items() if all(late not in x for x in chain)]
        return has_right_root([*terms, *others, *added], self.clock, len(terms))

    def _inside(self, polys: dict[Late, Coefficients], region: Region) -> bool | None:
        if set(polys) <= {()}:
            return region.contains(polys[()][::-1])
        if not (isinstance(region, Wedge) and region.square == 0):
            raise Invalid("with a delay, a region must be a half-plane")
        with precise(BITS):
            n, growth = len(polys[()]) - 1, {late: apply("exp", -region.apex * self.seconds(late)) for late in polys}
            leads = {late: poly[n] * growth[late] for late, poly in polys.items() if len(poly) > n}
            chain = self._chain([late for late, lead in leads.items() if not is_exactly_zero(lead)])[1]
            if UNIT_DISC.contains([reduce(add, (leads[late] for late in each), ZERO) for each in chain]) is False:
                return False  # a lost degree, or a chain of roots that does not lie inside
            if region.apex == 0 and reduce(add, (poly[0] for poly in polys.values())) == 0:
                return False
            moved = acb_poly([region.apex, 1])
            found = self._has_right_root(
                {late: acb_poly(poly)(moved) * acb(growth[late]) for late, poly in polys.items()}
            )
        return None if found is None else not found

    def blocks_constants(self, channel: Channel) -> bool:
        """Whether a sampled response is exactly 0 at z = 1, which its coefficients in z are too rounded to show."""
        return self.loop.hold is not None and all(k > 0 for k, _, _ in self._terms(channel)[1])

    def survives_gain(self, channel: Channel, factor: fmpq, region: Region) -> bool | None:
        """Routh's test is the quicker for a short polynomial, and balls grow too wide in it for a long one."""
        channel = POLES if factor == 1 else channel  # a circuit can have a higher degree where a signal is varied
        radius = _radius_of(region) if self.loop.hold else None
        if radius is None or self.loop.order + self._samples <= SHORT_DEGREE:
            polys: dict[Late, Coefficients] = {}
            with precise(BITS):
                for (late, varied), poly in self.polynomials(channel)[0].items():
                    polys[late] = summed([polys.get(late, []), [c * factor**varied for c in poly]])
            if (found := self._inside(polys, region)) is not None or radius is None:
                return found
        with precise(BITS):
            return self._by_turns(channel, acb(arb(factor)), radius)

    def survives(self, channel: Channel, degrees: fmpq, seconds: fmpq) -> bool | None:
        """Whether the loop is stable with so much phase and delay added at the varied input."""
        channel = POLES if degrees == seconds == 0 else channel
        with precise(BITS):
            turn = acb(arb(degrees / 180)).exp_pi_i()
            if self.loop.hold and seconds == 0:
                return self._by_turns(channel, turn, ONE)
            quasi = self.polynomials(channel)[0]
            n = max(map(len, quasi.values())) - 1
            own: dict[Late, acb_poly] = {}
            added: list[Term] = []
            for (late, varied), poly in quasi.items():
                if self.family.discrete:  # z = (1 + s) / (1 - s)
                    above, below = acb_poly([1, 1]), acb_poly([1, -1])
                    term = sum((above**k * below ** (n - k) * acb(arb(c)) for k, c in enumerate(poly)), acb_poly([]))
                else:
                    term = acb_poly(poly)
                if varied and seconds > 0:
                    added.append((term * turn**varied, arb(self.seconds(late) + seconds * varied)))
                else:
                    own[late] = own.get(late, acb_poly([])) + term * turn**varied
            leads = [poly[n] for poly, _ in added if poly.degree() == n]
            retarded = all(poly.degree() < n for late, poly in own.items() if late)
            if len(leads) == 1 and retarded and abs(leads[0]) >= abs(own[()][n]):
                return False  # a chain of roots that is not left of the axis
            found = self._has_right_root(own, added)
        return None if found is None else not found

    def courses(self, channel: Channel) -> list[list[Term]]:
        """A response's polynomials as terms for the argument principle: in s, or in discrete time in v = z - 1."""
        with precise(BITS):
            if self.loop.hold:
                shifted = self._shifted(channel)
                most = max(shift for parts in shifted for shift, _ in parts)
                return [[(acb_poly(poly), arb(most - shift)) for (shift, _), poly in each.items()] for each in shifted]
            x = acb_poly([int(self.family.discrete), 1])
            polys = self.polynomials(channel)
            return [
                [(acb_poly(poly)(x), arb(self.seconds(late))) for (late, _), poly in each.items()] for each in polys
            ]

    def at_frequency(self, channel: Channel, frequency: Real) -> list[dict[int, Pair]]:
        """The values of a channel's polynomials, by the power of the varied factor."""

        def values(polys: list[Quasi]) -> list[dict[int, Pair]]:
            turned = ([(p, -frequency * self.seconds(late), varied) for (late, varied), p in x.items()] for x in polys)
            return [_values(terms, point) for terms in turned]

        with precise(BITS):
            angle = frequency * (self.loop.period or ONE)
            point = phasor(angle) if self.family.discrete else (ZERO, frequency)
            if self.loop.hold:
                turned = (
                    [(p, angle * shift, varied) for (shift, varied), p in x.items()] for x in self._shifted(channel)
                )
                return [_values(terms, (point[0] - 1, point[1])) for terms in turned]
            found = values(self.polynomials(channel))
            if channel.response and self._substitution and not any(map(is_nonzero, found[0].get(0, ()))):
                return values(self._unsampled(channel, self._expanded(channel, False)))  # a pole may have met a zero
        return found


def _values(terms: Iterable[tuple[Coefficients, Real, int]], point: Pair) -> dict[int, Pair]:
    """Each term is a polynomial, the angle that it is turned by, and the power of the varied factor."""
    values: dict[int, Pair] = {}
    for poly, angle, varied in terms:
        value: Pair = ZERO, ZERO
        for c in reversed(poly):
            re, im = pair_product(value, point)
            value = re + c, im
        if not is_exactly_zero(angle):
            value = pair_product(value, phasor(angle))
        before = values.get(varied, (ZERO, ZERO))
        values[varied] = before[0] + value[0], before[1] + value[1]
    return values


def _in_z(poly: Sequence[Real]) -> Coefficients:
    """From a polynomial in v = z - 1."""
    found = list(poly)
    for first in range(len(found) - 1):
        for k in range(len(found) - 2, first - 1, -1):
            found[k] = found[k] - found[k + 1]
    return found


def _radius_of(region: Region) -> fmpq | None:
    """That of one disc about 0."""
    if isinstance(region, Discs) and len(region.discs) == 1 and region.discs[0][:2] == (ZERO, ZERO):
        return region.discs[0][2]
    return None
