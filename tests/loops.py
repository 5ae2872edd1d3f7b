"""Seeded loops, and what python-control and plain grids say of their members. Nothing here uses exactint's engines."""

import itertools
import random

import control
import numpy as np

import exactint as xi

s = control.tf("s")
SHAPES = (
    ("k/((a*s + 1)*(s + b))", lambda k, a, b: k / ((a * s + 1) * (s + b))),
    ("k*(s + 4*b)/((s^2 + a*s + b + 1)*(s + 3))", lambda k, a, b: k * (s + 4 * b) / ((s**2 + a * s + b + 1) * (s + 3))),
    ("k*(1 - a*s/8)/((s + b)*(s + 2)^2)", lambda k, a, b: k * (1 - a * s / 8) / ((s + b) * (s + 2) ** 2)),
    ("k*sqrt(b)/(s^2 + 2*a*s + b*k)", lambda k, a, b: k * b**0.5 / (s**2 + 2 * a * s + b * k)),
)
FREQUENCIES = np.geomspace(1e-3, 1e3, 6000)


class Seeded:
    """A plant of three parameters under PI control."""

    def __init__(self, seed, spread=0.15):
        draw = random.Random(seed)
        self.formula, self.plant = SHAPES[seed % len(SHAPES)]
        self.centre = {name: draw.randint(6, 20) / 10 for name in "kab"}
        self.spread, self.gains = spread, (draw.randint(2, 8) / 10, draw.randint(1, 4) / 10)
        self.controller = self.gains[0] + self.gains[1] / s

    def loop(self, **keys):
        named = {name: f"{x} ± {100 * self.spread:g}%" for name, x in self.centre.items()}
        return xi.Loop(self.formula, "{} + {}/s".format(*self.gains), parameters=named, **keys)

    def grid(self, count, factor=1):
        steps = 1 + factor * self.spread * np.linspace(-1, 1, count)
        for shares in itertools.product(steps, repeat=3):
            yield {name: x * share for (name, x), share in zip(self.centre.items(), shares, strict=True)}

    def open_loop(self, values):
        return self.plant(**{name: float(values[name]) for name in "kab"}) * self.controller


def measure(L, name):
    """Of a stable loop with no delay."""
    if name in ("gain_margin", "phase_margin", "delay_margin"):
        gains, phases, _, _, crossovers, _ = control.stability_margins(L, returnall=True)
        if name == "gain_margin":
            return min((max(g, 1 / g) for g in gains), default=np.inf)
        rooms = abs(phases) if name == "phase_margin" else np.radians(phases % 360) / crossovers
        return min(rooms, default=np.inf)
    S, T = control.feedback(1, L), control.feedback(L)
    if name in ("decay", "damping"):
        poles = T.poles()
        return min(-poles.real / (1 if name == "decay" else abs(poles)))
    if name in ("overshoot", "settling_time"):
        times = np.linspace(0, 10 / min(-T.poles().real), 4000)
        info = control.step_info(control.step_response(T, times).outputs, times, yfinal=T.dcgain())
        return info["Overshoot" if name == "overshoot" else "SettlingTime"]
    values = {"disk_margin": S - 0.5, "peak_S": S, "peak_T": T}[name](1j * FREQUENCIES)
    return 1 / abs(values).max() if name == "disk_margin" else abs(values).max()


def delayed_is_stable(L, delay):
    """By the turn of the characteristic function up the axis, for a loop that is strictly proper."""
    w = 1j * np.concatenate([[0], np.geomspace(1e-4, 1e4, 20000)])
    top, bottom = L.num[0][0], L.den[0][0]
    angles = np.unwrap(np.angle(np.polyval(bottom, w) + np.polyval(top, w) * np.exp(-delay * w)))
    return round((angles[-1] - angles[0]) / (np.pi / 2)) == len(bottom) - 1


def sampled_radius(plant, controller, period, delay=0.0):
    """The greatest size of a pole, with the delay as states. The controller is in z."""
    A, B, C, _ = control.ssdata(plant)
    whole, part = divmod(delay, period)
    n = len(A)

    def held(time):
        return control.ssdata(control.ss(A, B, C, 0).sample(time))[:2] if time else (np.eye(n), 0 * B)

    (late, fresh), (early, stale) = held(period - part), held(part)
    grown = np.block([[late @ early, late @ stale], [np.zeros((1, n + 1))]])
    system = control.ss(grown, np.vstack([fresh, [[1]]]), np.hstack([C, [[0]]]), 0, period)
    system = system * control.ss(control.tf([1], [1] + [0] * int(whole), period))
    return abs(control.feedback(system * control.ss(controller)).poles()).max()
