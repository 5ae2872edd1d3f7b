"""One member of a loop: its polynomials, where its poles lie, and its response at a frequency or a time."""

from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import zip_longest
from operator import add

from flint import acb, acb_poly, arb, fmpq

from ..limits import Clock, Invalid, need
from .caching import cached_property
from .closing import POLES, Channel, expanded
from .counting import Term, has_outer_root, has_right_root
from .expressions import apply, evaluate
from .family import Family
from .forms import Forms
from .hidden import has_pole_outside
from .jets import Cell
from .numbers import ONE, ZERO, Point, Real, is_nonzero, precise
from .regions import UNIT_DISC, Discs, Region, Wedge
from .sampling import lag_of
from .substitution import Substitution, Terms
from .variables import Dynamics

Coefficients = list[Real]  # lowest power first
Quasi = dict[tuple[int, int], Coefficients]  # by the powers of the delay's factor and of the varied factor
Pair = tuple[Real, Real]  # a complex number, exact where it can be
BITS = 320  # a sampled plant is known to about 1e-52, and poles crowd
FEW_HELD_STATES = 6  # up to here, the determinant of a sampled loop is quick to expand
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


class LoopMember:
    """Its polynomials are in s or z. Unmodelled dynamics and whole samples of delay are multiplied out."""

    def __init__(self, family: Family, point: Point, values: Sequence[Real], clock: Clock) -> None:
        self.family, self.loop, self.point, self.values, self.clock = family, family.loop_parts, point, values, clock
        self.fixed = {i: x for i, x in enumerate(point) if i not in family.constants}
        self._known: dict[Channel, list[Terms]] = {}
        with precise(BITS):
            delay = evaluate(self.loop.delay, values) if self.loop.delayed else ZERO
            need(delay <= 0 or delay > 0, "the member's delay is too near 0")
            self.delay = delay if delay > 0 else ZERO  # a delay stops at 0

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
        if not (loop.transfers and (loop.large or (loop.hold and loop.plant.order > FEW_HELD_STATES))):
            return None
        if loop.hold and loop.period and not self._lag[1]:
            return Substitution(loop, self.values, self._lag[0] * loop.period - evaluate(loop.delay, self.values))
        return Substitution(loop, self.values)

    def _terms(self, channel: Channel) -> list[Terms]:
        """The channel's polynomials, with the exponents of forms.py."""
        if channel not in self._known:
            with precise(BITS):
                if self._substitution:
                    found = self._substitution.polynomials(channel)
                elif self.loop.hold:
                    forms = Forms(self.loop, channel, self._cell).polys
                    found = [{powers: jet.terms[0] for powers, jet in form.items()} for form in forms]
                else:
                    found = self._expanded(channel, bool(self.loop.plant.transfer) and not self.loop.large)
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
            terms = [{(self.loop.order, 0, 0, *[0] * len(self.loop.dynamics)): ZERO} | terms[0]]
        most = [max(each) for each in zip(*(powers[3:] for poly in terms for powers in poly), strict=True)]
        return [self._gathered(poly, most) for poly in terms]

    def all_pass(self, block: Dynamics) -> tuple[Coefficients, Coefficients]:
        gain, phase = self.point[block.gain], self.point[block.phase]
        if self.family.discrete:  # with (z - 1) / (z + 1) for s
            return [gain, gain * (2 * phase - 1)], [2 * phase - 1, ONE]
        return [gain * phase, gain * (phase - 1)], [phase, 1 - phase]

    def _gathered(self, terms: Terms, most: list[int]) -> Quasi:
        found: Quasi = {}
        for (k, late, varied, *blocks), c in terms.items():
            poly: Coefficients = [*[ZERO] * k, c]
            for block, power, degree in zip(self.loop.dynamics.values(), blocks, most, strict=True):
                top, bottom = self.all_pass(block)
                poly = convolved(poly, convolved(_raised(top, power), _raised(bottom, degree - power)))
            key = late if self.delay != 0 else 0, varied
            found[key] = summed([found.get(key, []), poly])
        return found

    def _shifted(self, channel: Channel) -> list[dict[tuple[int, int], Coefficients]]:
        """A sampled member's polynomials in v, by the power of z that clears their delay and by the varied factor's."""
        alone = self.loop.controller is None or channel.response == "plant"  # its equations leave the delay out
        found = []
        for number, terms in enumerate(self._terms(channel)):
            parts: dict[tuple[int, int], Coefficients] = {}
            for (k, late, varied), c in terms.items():
                lags = int(number == 0 and bool(channel.response)) if alone else self.loop.plant.inputs - late
                key = lags * self._lag[0], varied
                parts[key] = summed([parts.get(key, []), [*[ZERO] * k, c]])
            found.append(parts)
        return found

    def _sampled(self, channel: Channel) -> list[Quasi]:
        found = []
        for parts in self._shifted(channel):
            quasi: Quasi = {} if channel.response else {(0, 0): [ZERO] * (self.loop.order + self._samples + 1)}
            for (shift, varied), poly in parts.items():
                quasi[0, varied] = summed([quasi.get((0, varied), []), [*[ZERO] * shift, *_in_z(poly)]])
            found.append(quasi)
        return found

    @property
    def _samples(self) -> int:
        """The poles that a sampled member's delay adds."""
        return self._lag[0] * self.loop.plant.inputs if self.loop.controller else 0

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

    def _inside(self, polys: dict[int, Coefficients], region: Region) -> bool | None:
        if set(polys) <= {0}:
            return region.contains(polys[0][::-1])
        if not (isinstance(region, Wedge) and region.square == 0):
            raise Invalid("with a delay, a region must be a half-plane")
        with precise(BITS):
            n, growth = len(polys[0]) - 1, apply("exp", -region.apex * self.delay)
            leads = [
                polys.get(k, [])[n] * growth**k if len(polys.get(k, [])) > n else ZERO for k in range(max(polys) + 1)
            ]
            if UNIT_DISC.contains(leads) is False:  # a chain of roots that does not lie inside
                return False
            if region.apex == 0 and reduce(add, (poly[0] for poly in polys.values())) == 0:
                return False
            moved = acb_poly([region.apex, 1])
            terms = [
                (acb_poly(polys.get(k, []))(moved) * acb(growth**k), arb(self.delay * k)) for k in range(len(leads))
            ]
        found = has_right_root(terms, self.clock, len(terms))
        return None if found is None else not found

    def blocks_constants(self) -> bool:
        """Whether a sampled response is exactly 0 at z = 1, which its coefficients in z are too rounded to show."""
        return self.loop.hold is not None and all(k > 0 for k, _, _ in self._terms(Channel(response="T"))[1])

    def survives_gain(self, channel: Channel, factor: fmpq, region: Region) -> bool | None:
        """Routh's test is the quicker for a short polynomial, and balls grow too wide in it for a long one."""
        radius = _radius_of(region) if self.loop.hold else None
        if radius is None or self.loop.order + self._samples <= SHORT_DEGREE:
            polys: dict[int, Coefficients] = {}
            with precise(BITS):
                for (late, varied), poly in self.polynomials(channel)[0].items():
                    polys[late] = summed([polys.get(late, []), [c * factor**varied for c in poly]])
            if (found := self._inside(polys, region)) is not None or radius is None:
                return found
        with precise(BITS):
            return self._by_turns(channel, acb(arb(factor)), radius)

    def survives(self, channel: Channel, degrees: fmpq, seconds: fmpq) -> bool | None:
        """Whether the loop is stable with so much phase and delay added at the varied input."""
        with precise(BITS):
            turn = acb(arb(degrees / 180)).exp_pi_i()
            if self.loop.hold and seconds == 0:
                return self._by_turns(channel, turn, ONE)
            quasi = self.polynomials(channel)[0]
            n = max(map(len, quasi.values())) - 1
            chain = [acb_poly([]) for _ in range(max(late for late, _ in quasi) + 1)]  # by the loop's own delays
            added: list[Term] = []
            for (late, varied), poly in quasi.items():
                if self.family.discrete:  # z = (1 + s) / (1 - s)
                    above, below = acb_poly([1, 1]), acb_poly([1, -1])
                    term = sum((above**k * below ** (n - k) * acb(arb(c)) for k, c in enumerate(poly)), acb_poly([]))
                else:
                    term = acb_poly(poly)
                if varied and seconds > 0:
                    added.append((term * turn**varied, arb(self.delay * late + seconds * varied)))
                else:
                    chain[late] += term * turn**varied
            if (
                len(added) == 1
                and all(poly.degree() < 0 for poly in chain[1:])
                and abs(added[0][0][n]) >= abs(chain[0][n])
            ):
                return False  # a chain of roots that is not left of the axis
            terms = [(poly, arb(self.delay * late)) for late, poly in enumerate(chain)]
            found = has_right_root([*terms, *added], self.clock, len(chain))
        return None if found is None else not found

    def at_frequency(self, channel: Channel, frequency: fmpq) -> list[dict[int, Pair]]:
        """The values of a channel's polynomials, by the power of the varied factor."""
        with precise(BITS):
            if self.loop.hold:
                angle: Real = frequency * (self.loop.period or ONE)
                re, im = phasor(angle)
                return [_values(parts, (re - 1, im), angle) for parts in self._shifted(channel)]
            point = phasor(frequency * (self.loop.period or ONE)) if self.family.discrete else (ZERO, frequency)
            angle = -frequency * self.delay if frequency != 0 else ZERO
            found = [_values(quasi, point, angle) for quasi in self.polynomials(channel)]
            if channel.response and self._substitution and not any(map(is_nonzero, found[0][0])):
                lowest = self._unsampled(channel, self._expanded(channel, False))  # a pole may have met a zero
                return [_values(quasi, point, angle) for quasi in lowest]
        return found


def _values(quasi: Quasi, point: Pair, angle: Real) -> dict[int, Pair]:
    """By the power of the varied factor. The other power of each polynomial is that of exp(i angle)."""
    values: dict[int, Pair] = {}
    for (turns, varied), poly in quasi.items():
        value: Pair = ZERO, ZERO
        for c in reversed(poly):
            re, im = pair_product(value, point)
            value = re + c, im
        if turns:
            value = pair_product(value, phasor(angle * turns))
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
