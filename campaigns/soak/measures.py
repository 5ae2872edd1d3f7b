"""The value that a demand bounds, for one member: in floats, or at 80 digits at the places that floats propose.

A precise value is one that the member attains, at some pole, frequency or time. Floats that miss the worst place can
make a member seem better than it is, but never worse.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from .algebra import Number, Poly, at, derivative, mp, plus, precise, times
from .demands import MARGINS, RANKS, Demand, Mask
from .members import Member, Quasi
from .reading import Beyond, Transfer

Curve = Callable[["Gauge", Number], Number]  # of a frequency or a time; in floats, of an array of them

ZERO, INFINITY = mp.mpf("1e-30"), mp.mpf("1e30")  # frequencies that stand for the limits
SETTLED = mp.mpf("1e-24")  # the last step of an iteration that has found its root
PADE = [math.comb(8, k) / math.perm(16, k) for k in range(9)]  # exp(x) is near PADE(x) / PADE(-x)
ZOOM = np.linspace(0, 1, 65)
CLUSTER = np.array([-2, -1, -0.5, -0.2, 0, 0.2, 0.5, 1, 2])  # of a root's real part, about its frequency
LIFETIMES = 25  # time constants after which a mode no longer counts
MOST_SAMPLES = 4000  # of a discrete step response


def roots(p: Poly) -> np.ndarray:
    return np.roots(np.array(p[::-1], dtype=float)).astype(complex)


class Gauge:
    """Measures a member in floats. Given `rough`, the same member's gauge in floats, it measures precisely."""

    def __init__(self, member: Member, rough: "Gauge | None" = None, hints: Sequence[Fraction] = ()) -> None:
        self.member, self.rough, self.hints = member, rough or self, hints
        self.lib, self.number, self.angle = (mp, precise, mp.arg) if rough else (np, float, np.angle)
        self.is_precise = rough is not None
        self.period = self.number(member.period)

    def poly(self, p: Poly) -> Poly:
        return [self.number(c) for c in p]

    @cached_property
    def delay(self) -> Number:
        return self.number(self.member.delay)

    def quasi(self, parts: Quasi, s: Number) -> Number:
        late = at(self.poly(parts[1]), s)
        return at(self.poly(parts[0]), s) + (late * self.lib.exp(-self.delay * s) if self.delay else late)

    def value(self, demand: Demand) -> Number:
        name, detail = demand.name, demand.detail
        if name in ("stability", "decay", "damping", "radius", "discs"):
            if self.member.polynomial[-1] == 0 and not self.delay:
                return demand.worse * math.inf
            values = [demand.worse * self._of_pole(name, detail, pole) for pole in self.poles(demand)]
            return demand.worse * max(values, default=-math.inf)
        if name in ("quantity", "box"):
            return max(map(self.number, bounded_terms(self.member, demand, abs)))
        if name in RANKS:
            minors = self.poly(self.member.minors(name))
            return minors[0] if len(minors) == 1 else max(map(abs, minors))
        if name in ("below", "above"):
            return demand.worse * self._over_band(lambda g, w: demand.worse * g.magnitude(detail, w), detail)
        if name in ("overshoot", "settling_time", "steady_state_error"):
            return 100 * self._of_step(name, detail)
        if name not in MARGINS:
            raise Beyond(f"the measure {name}")
        return min(getattr(self, f"_{name}")(i) for i in range(self.member.inputs))

    # Poles

    def _of_pole(self, name: str, discs: Sequence[Sequence[Fraction]], pole: Number) -> Number:
        if name == "discs":
            pole = pole.real + 1j * abs(pole.imag)
            return min(abs(pole - x - 1j * abs(y)) / r for x, y, r in map(self.poly, discs))
        if name == "damping":
            return -pole.real / abs(pole) if pole else 0
        if name == "radius":
            return abs(pole)
        growth = self.lib.log(abs(pole)) / self.period if self.member.discrete else pole.real
        return growth if name == "stability" else -growth

    def _newton(self, s: Number) -> Number:
        p, q = map(self.poly, self.member.characteristic)
        slope = derivative(p), plus(derivative(q), [-self.delay * c for c in q])
        return self.quasi((p, q), s) / self.quasi(slope, s)

    @cached_property
    def _float_poles(self) -> np.ndarray:
        p, q = self.member.characteristic
        if not self.delay:
            return roots(self.member.polynomial)
        ahead, behind = ([c * (sign * self.delay) ** k for k, c in enumerate(PADE)] for sign in (1, -1))
        found = roots(plus(times(p, ahead), times(q, behind)))
        for _ in range(6):
            found = found - (step := self._newton(found))
        return found[abs(step) <= 1e-6 * abs(found)]

    def poles(self, demand: Demand) -> list[Number]:
        """In floats all of them, and else the two that seem worst. With a delay, also where their chain tends."""
        found = list(self.rough._float_poles)
        if self.is_precise:
            upper = [pole for pole in found if pole.imag >= -1e-9 * abs(pole)]
            upper.sort(key=lambda pole: demand.worse * self.rough._of_pole(demand.name, demand.detail, pole))
            found = [pole for start in upper[-2:] if (pole := self._polished(start)) is not None]
        if self.delay and (gain := abs(self._far_gain(*self.member.characteristic))):
            found.append(self.lib.log(gain) / self.delay + 0j)
        return found

    def _polished(self, start: complex) -> Number | None:
        pole = mp.mpc(start * (1 + 1e-12j))  # off the real axis, in case the root is
        for _ in range(200):
            if self.quasi(self.member.characteristic, pole) == 0:
                return pole
            pole -= (step := self._newton(pole + ZERO**2))
            if abs(step) < SETTLED:
                return pole
        return None

    # Frequency

    def _far_gain(self, den: Poly, num: Poly) -> Number:
        return self.number(num[-1]) / self.number(den[-1]) if len(num) == len(den) else 0

    def _point(self, w: Number) -> Number:
        return self.lib.exp(1j * self.period * w) if self.member.discrete else 1j * w

    @cached_property
    def _grid(self) -> np.ndarray:
        """Frequencies from far below the loop's own to far above, and more of them about each resonance."""
        corners = np.concatenate([self._float_poles, *map(roots, self.member.characteristic)])
        if self.member.discrete:
            corners = np.log(corners[abs(corners) > 1e-9]) / self.period
        sizes = abs(corners)[abs(corners) > 1e-6 * abs(corners).max(initial=0)]
        lo, hi = (sizes.min() / 100, sizes.max() * 1000) if len(sizes) else (0.01, 100)
        top = np.pi / self.period if self.member.discrete else hi * 1e4
        near = abs(corners.imag)[:, None] + abs(corners.real)[:, None] * CLUSTER
        grid = np.concatenate([[lo / 1e3, top], np.geomspace(lo, min(hi, top), 240)[:-1], near.ravel()])
        return np.unique(grid[(grid >= lo / 1e3) & (grid <= top)])

    @cached_property
    def _ends(self) -> tuple[Number, Number]:
        if not self.is_precise:
            return self._grid[0], self._grid[-1]
        return ZERO, mp.pi / self.period - ZERO if self.member.discrete else INFINITY

    def _highest(self, curve: Curve, grid: np.ndarray, places: list[Number]) -> Number:
        """The greatest value of a curve at some places, and at its two highest tops on a grid."""
        heights = np.nan_to_num(curve(self.rough, grid), nan=-np.inf)
        padded = np.concatenate([[-np.inf], heights, [-np.inf]])
        tops = np.flatnonzero((heights >= padded[:-2]) & (heights >= padded[2:]))
        found = []
        for k in tops[np.argsort(heights[tops])[-2:]]:
            near = grid
            for _ in range(3 if self.is_precise else 1):
                near = np.interp(ZOOM, [0, 1], near[[max(k - 1, 0), min(k + 1, len(near) - 1)]])
                k = np.argmax(curve(self.rough, near))
            found += [self.number(near[k])] if grid[0] < near[k] < grid[-1] else []
        if self.is_precise:
            return max(curve(self, x) for x in places + found)
        return np.nanmax(curve(self, np.array(places + found)))

    def _over_band(self, curve: Curve, mask: Mask | None = None) -> Number:
        lo, hi = self._ends
        if mask:
            lo, hi = self.number(mask.lo) or lo, hi if mask.hi is None else self.number(mask.hi) or lo
            hi = min(hi, self._ends[1]) if self.member.discrete else hi
        grid = self.rough._grid
        first, last = (float(x) if ZERO < x < INFINITY else grid[k] for x, k in ((lo, 0), (hi, -1)))
        grid = np.concatenate([[first], grid[(grid > first) & (grid < last)], [last]])
        return self._highest(curve, grid, [lo, hi, *(w for w in self.poly(self.hints) if lo <= w <= hi)])

    def _response(self, of: str) -> tuple[list[list[Quasi]], Quasi]:
        return self._responses.get(of) or self._responses.setdefault(of, self.member.response(of))

    @cached_property
    def _responses(self) -> dict[str, tuple[list[list[Quasi]], Quasi]]:
        return {}

    def magnitude(self, mask: Mask, w: Number) -> Number:
        (tops, bottom), s = self._response(mask.of), self._point(w)
        weight = Transfer.of(self.member.entry(mask.weight, "weight"))
        scale = abs(at(self.poly(weight.num), s) / at(self.poly(weight.den), s) / self.quasi(bottom, s))
        rows = [[self.quasi(top, s) for top in row] for row in tops]
        squares = sum(abs(x) ** 2 for row in rows for x in row)
        if min(len(rows), len(rows[0])) == 1:
            return scale * self.lib.sqrt(squares)
        if (len(rows), len(rows[0])) != (2, 2):
            raise Beyond("the singular values of a larger matrix")
        area = abs(rows[0][0] * rows[1][1] - rows[0][1] * rows[1][0])  # the product of the two
        return scale * (self.lib.sqrt(squares + 2 * area) + self.lib.sqrt(abs(squares - 2 * area))) / 2

    @cached_property
    def _broken(self) -> list[Quasi]:
        return [tuple(map(self.poly, self.member.broken(i))) for i in range(self.member.inputs)]

    def loop(self, i: int, w: Number) -> Number:
        (den, num), s = self._broken[i], self._point(w)
        return self.quasi(([0], num), s) / at(den, s)

    def _crossings(self, curve: Curve, margin: Curve) -> list[Number]:
        """The margin at the two roots of a curve where it seems least."""
        grid = self.rough._grid
        heights = curve(self.rough, grid)
        starts = np.flatnonzero(heights[:-1] * heights[1:] < 0)
        fine = grid[starts, None] + (grid[starts + 1] - grid[starts])[:, None] * ZOOM
        heights = curve(self.rough, fine)
        rows, k = np.nonzero(heights[:, :-1] * heights[:, 1:] <= 0)
        left, right, before, after = fine[rows, k], fine[rows, k + 1], heights[rows, k], heights[rows, k + 1]
        places = left + (right - left) * np.nan_to_num(before / (before - after))
        margins = np.nan_to_num(margin(self.rough, places), nan=np.inf, posinf=np.inf)
        if not self.is_precise:
            return list(margins)
        found = (_secant(lambda w: curve(self, w), places[j]) for j in np.argsort(margins)[:2])
        return [margin(self, w) for w in found if w is not None]

    def _gain_margin(self, i: int) -> Number:
        def factor(gauge: Gauge, w: Number) -> Number:
            L = gauge.loop(i, w)
            both = abs(L), 1 / abs(L)
            if gauge.is_precise:
                return max(both) if L.real < 0 else math.inf
            return np.where(L.real < 0, np.maximum(*both), np.inf)

        found = self._crossings(lambda gauge, w: gauge.loop(i, w).imag / abs(gauge.loop(i, w)), factor)
        real = SETTLED if self.is_precise else 1e-3
        found += [factor(self, w) for w in self._ends if abs(self.loop(i, w).imag) < real * abs(self.loop(i, w))]
        if self.delay and (gain := abs(self._far_gain(*self._broken[i]))):
            found.append(1 / gain)
        return min(found, default=math.inf)

    def _at_crossover(self, i: int, margin: Curve) -> Number:
        return min(self._crossings(lambda gauge, w: abs(gauge.loop(i, w)) - 1, margin), default=math.inf)

    def _phase_margin(self, i: int) -> Number:
        return self._at_crossover(i, lambda gauge, w: abs(gauge.angle(-gauge.loop(i, w))) * 180 / gauge.lib.pi)

    def _delay_margin(self, i: int) -> Number:
        if abs(self._far_gain(*self._broken[i])) >= 1:  # any delay at all is too much
            return ZERO
        return self._at_crossover(i, lambda gauge, w: gauge.angle(-gauge.loop(i, w)) % (2 * gauge.lib.pi) / w)

    def _disk_margin(self, i: int) -> Number:
        return 1 / self._over_band(lambda gauge, w: abs(1 / (1 + gauge.loop(i, w)) - 0.5))

    # Time

    def _of_step(self, name: str, start: Fraction | None) -> Number:
        num, den = map(self.poly, self.member.step)
        rest = 1 if self.member.discrete else 0
        final = at(num, rest) / at(den, rest)
        if name == "steady_state_error":
            return abs(1 - final)
        if abs(final) < ZERO:
            return math.inf
        side, start = abs if name == "settling_time" else lambda x: x, start or Fraction(0)
        if self.member.discrete:
            return max(side(y / final - 1) for y in self._samples(num, den, int(start))[int(start) :])
        poles = self.rough._float_poles
        lives = LIFETIMES / abs(poles.real)
        periods = np.minimum(lives, 60 / abs(poles))  # about the first ten
        grid = float(start) + np.unique(np.outer(np.concatenate([lives, periods]), np.linspace(0, 1, 120)))
        places = [self.number(t) for t in (start, *self.hints) if t >= start]
        return self._highest(lambda gauge, t: side(gauge.error(t)), grid, places)

    def _samples(self, num: Poly, den: Poly, start: int) -> list[Number]:
        slowest = min(abs(self.rough._float_poles).max(), 0.999)
        count = start + len(den) + min(int(LIFETIMES / 2 / (1 - slowest)), MOST_SAMPLES)
        num, den, outputs = plus(num, [0] * len(den))[::-1], den[::-1], []
        for k in range(count):
            past = sum(a * y for a, y in zip(den[1:], outputs[: -len(den) : -1], strict=False))
            outputs.append((sum(num[: k + 1]) - past) / den[0])
        return outputs

    @cached_property
    def _error(self) -> tuple[Poly, Poly]:
        """The transform of y(t) / y(inf) - 1, with a monic denominator."""
        num, den = map(self.poly, self.member.step)
        top = plus([c * den[0] / num[0] for c in num], [-c for c in den])[1:]
        return [c / den[-1] for c in top], [c / den[-1] for c in den]

    def error(self, t: Number) -> Number:
        top, den = self._error
        if self.is_precise:
            return _impulse_response(top, den, t)
        poles = self._float_poles * (1 + 1e-9 * np.arange(len(den) - 1))  # no two the same
        gaps = poles[:, None] - poles + np.eye(len(poles))
        return (np.exp(np.outer(t, poles)) @ (at(top, poles) / gaps.prod(axis=1))).real


def _impulse_response(top: Poly, den: Poly, t: Number) -> Number:
    """The leading coefficient of top(s) exp(st) modulo a monic den, by a series and then squaring."""

    def reduced(p: Poly) -> Poly:
        while len(p) >= len(den):
            lead = p.pop()
            for k, c in enumerate(den[:-1], len(p) + 1 - len(den)):
                p[k] -= lead * c
        return p

    reach = 2 * max(abs(c) ** (mp.one / (len(den) - 1 - k)) for k, c in enumerate(den[:-1]))  # of every root
    squarings = 10 + int(mp.log(1 + reach * t, 2))
    flow = reduced([(t / 2**squarings) ** k / math.factorial(k) for k in range(14)])
    for _ in range(squarings):
        flow = reduced(times(flow, flow))
    return reduced(times(top, flow))[len(den) - 2]


def _secant(curve: Callable[[Number], Number], start: float) -> Number | None:
    old, new = mp.mpf(start) * (1 - 1e-9), mp.mpf(start)
    before = curve(old)
    for _ in range(30):
        if (height := curve(new)) == before:
            break
        old, new, before = new, new - height * (new - old) / (height - before), height
        if abs(new - old) < SETTLED * new:
            return new if abs(curve(new)) < SETTLED else None
    return None


def bounded_terms(member: Member, demand: Demand, size: Callable[[Number], Number]) -> list[Number]:
    """The terms of a quantity or a box, of which none may be above the bound."""
    if demand.name == "quantity":
        place, side = demand.detail
        if isinstance(place, str):
            return [side * member.named(place)]
        return [side * member.polynomial[place]]
    sides, rows = list(map(member.numbers.number, demand.detail)), member.state_matrix
    return [
        sum((x if i == j and not member.discrete else size(x)) * sides[j] for j, x in enumerate(row)) / sides[i]
        for i, row in enumerate(rows)
    ]
