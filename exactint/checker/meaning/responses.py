"""One member of a loop: its polynomials, where its poles lie, and its response at a frequency or a time."""

from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import zip_longest
from operator import add

from flint import acb, acb_poly, arb, fmpq

from ..limits import Clock, Invalid, need
from .atoms import Exponents
from .caching import cached_property
from .closing import POLES, Channel, expanded
from .counting import has_right_root
from .expressions import apply, evaluate
from .family import Family
from .forms import Forms
from .jets import Cell
from .numbers import ONE, ZERO, Point, Real, precise
from .regions import Discs, Region, Wedge
from .variables import Dynamics

Coefficients = list[Real]  # lowest power first
Quasi = dict[tuple[int, int], Coefficients]  # by the powers of the delay's factor and of the varied factor
Pair = tuple[Real, Real]  # a complex number, exact where it can be
BITS = 320  # a sampled plant is known to about 1e-52, and poles crowd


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
        self.forms: dict[Channel, Forms] = {}
        with precise(BITS):
            delay = evaluate(self.loop.delay, values) if self.loop.delayed else ZERO
            need(delay <= 0 or delay > 0, "the member's delay is too near 0")
            self.delay = delay if delay > 0 else ZERO  # a delay stops at 0

    def polynomials(self, channel: Channel) -> list[Quasi]:
        """The first has a leading coefficient of 0, rather than a lower degree, where the loop is not well posed."""
        with precise(BITS):
            if self.loop.hold:
                return self._sampled(channel)
            fixed = {i: x for i, x in enumerate(self.point) if i not in self.family.constants}
            polys = expanded(self.loop, channel, self.clock, None if self.loop.plant.transfer else fixed)
            terms = [{powers: evaluate(c, self.values) for powers, c in poly.items()} for poly in polys]
            if not channel.response:
                terms[0].setdefault((self.loop.order, 0, 0, *[0] * len(self.loop.dynamics)), ZERO)
            most = [max(each) for each in zip(*(powers[3:] for poly in terms for powers in poly), strict=True)]
            return [self._gathered(poly, most) for poly in terms]

    def all_pass(self, block: Dynamics) -> tuple[Coefficients, Coefficients]:
        gain, phase = self.point[block.gain], self.point[block.phase]
        if self.family.discrete:  # with (z - 1) / (z + 1) for s
            return [gain, gain * (2 * phase - 1)], [2 * phase - 1, ONE]
        return [gain * phase, gain * (phase - 1)], [phase, 1 - phase]

    def _gathered(self, terms: dict[Exponents, Real], most: list[int]) -> Quasi:
        found: Quasi = {}
        for (k, late, varied, *blocks), c in terms.items():
            poly: Coefficients = [*[ZERO] * k, c]
            for block, power, degree in zip(self.loop.dynamics.values(), blocks, most, strict=True):
                top, bottom = self.all_pass(block)
                poly = convolved(poly, convolved(_raised(top, power), _raised(bottom, degree - power)))
            key = late if self.delay != 0 else 0, varied
            found[key] = summed([found.get(key, []), poly])
        return found

    def _forms(self, channel: Channel) -> Forms:
        if channel not in self.forms:
            box = [self.family.box[i] if i in self.family.constants else (x, x) for i, x in enumerate(self.point)]
            with precise(BITS):
                self.forms[channel] = Forms(self.loop, channel, Cell(self.family, box, 1, self.clock))
        return self.forms[channel]

    def _sampled(self, channel: Channel) -> list[Quasi]:
        forms = self._forms(channel)
        most = self.loop.plant.inputs if self.loop.controller and channel.response != "plant" else 1
        if self.loop.controller is None and not channel.response:
            most = 0
        found = []
        for number, form in enumerate(forms.polys):
            quasi: Quasi = {(0, 0): [ZERO] * (self.loop.order + most * forms.lag + 1)} if not channel.response else {}
            for (k, late, varied), jet in form.items():
                if number and (self.loop.controller is None or channel.response == "plant"):
                    late = 1  # the equations of a plant alone leave the delay out
                shift: Coefficients = [*[ZERO] * ((most - late) * forms.lag), jet.terms[0]]
                quasi[0, varied] = summed([quasi.get((0, varied), []), convolved(shift, _raised([-ONE, ONE], k))])
            found.append(quasi)
        return found

    @cached_property
    def characteristic(self) -> Quasi:
        return self.polynomials(POLES)[0]

    def located(self, region: Region) -> bool | None:
        """Whether all the poles lie in a region, which with a delay is a half-plane."""
        if (
            self.loop.hold
            and all(k > 0 for k, _, _ in self._forms(POLES).polys[0])
            and not region.contains([ONE, -ONE])
        ):
            return False  # a pole exactly at 1, which the coefficients in z are too rounded to show
        return self._inside({late: poly for (late, _), poly in self.characteristic.items()}, region)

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
            if Discs(((ZERO, ZERO, ONE),)).contains(leads) is False:  # a chain of roots that does not lie inside
                return False
            if region.apex == 0 and reduce(add, (poly[0] for poly in polys.values())) == 0:
                return False
            moved = acb_poly([region.apex, 1])
            terms = [(acb_poly(polys[k])(moved) * acb(growth**k), arb(self.delay * k)) for k in sorted(polys)]
        found = has_right_root(terms, self.clock)
        return None if found is None else not found

    def blocks_constants(self) -> bool:
        """Whether a sampled response is exactly 0 at z = 1, which its coefficients in z are too rounded to show."""
        return self.loop.hold is not None and all(k > 0 for k, _, _ in self._forms(Channel(response="T")).polys[1])

    def survives_gain(self, channel: Channel, factor: fmpq, region: Region) -> bool | None:
        polys: dict[int, Coefficients] = {}
        with precise(BITS):
            for (late, varied), poly in self.polynomials(channel)[0].items():
                polys[late] = summed([polys.get(late, []), [c * factor**varied for c in poly]])
        return self._inside(polys, region)

    def survives(self, channel: Channel, degrees: fmpq, seconds: fmpq) -> bool | None:
        """Whether the loop is stable with so much phase and delay added at the varied input."""
        with precise(BITS):
            turn, quasi = acb(arb(degrees / 180)).exp_pi_i(), self.polynomials(channel)[0]
            n = max(map(len, quasi.values())) - 1
            terms = {fmpq(0): acb_poly([])}  # by their delays, where those are rational
            others = []
            for (late, varied), poly in quasi.items():
                if self.family.discrete:  # z = (1 + s) / (1 - s)
                    plane = summed(
                        convolved([c], convolved(_raised([ONE, ONE], k), _raised([ONE, -ONE], n - k)))
                        for k, c in enumerate(poly)
                    )
                term = acb_poly(plane if self.family.discrete else poly) * turn**varied
                if isinstance(delay := self.delay * late + seconds * varied if late else seconds * varied, fmpq):
                    terms[delay] = terms.get(delay, acb_poly([])) + term
                else:
                    others.append((term, delay))
            undelayed = terms[ZERO]
            if seconds > 0 and len(terms) == 2 and not others and abs(terms[max(terms)][n]) >= abs(undelayed[n]):
                return False  # a chain of roots that is not left of the axis
            found = has_right_root([*((poly, arb(delay)) for delay, poly in terms.items()), *others], self.clock)
        return None if found is None else not found

    def at_frequency(self, channel: Channel, frequency: fmpq) -> list[dict[int, Pair]]:
        """The values of a channel's polynomials, by the power of the varied factor."""
        found = []
        with precise(BITS):
            point = phasor(frequency * (self.loop.period or ONE)) if self.family.discrete else (ZERO, frequency)
            for quasi in self.polynomials(channel):
                values: dict[int, Pair] = {}
                for (late, varied), poly in quasi.items():
                    value: Pair = ZERO, ZERO
                    for c in reversed(poly):
                        re, im = pair_product(value, point)
                        value = re + c, im
                    if late and frequency != 0:
                        value = pair_product(value, phasor(-frequency * late * self.delay))
                    before = values.get(varied, (ZERO, ZERO))
                    values[varied] = before[0] + value[0], before[1] + value[1]
                found.append(values)
        return found
