"""One member of any system, and the value that each demand bounds. docs/requirements.md has their definitions."""

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..algebra import at
from ..demands import Demand, Mask, Window
from ..reading import Point, Problem
from .equations import added
from .formulas import LETTER, Formula, evaluated
from .lines import equations_of, groups_of, named
from .netlists import AT_REST, equations_of_circuit

DECADES, FREQUENCIES = (-4, 6), 160  # about the unit of frequency; and how many of them, times the density
RESONANCE = 8  # more about each pole, times the density
HARMONICS = 768  # of a step response, times the density
LIFETIMES = 16  # of the slowest pole, after which a step response has settled
BLUR = 4.9  # the width of the Gaussian that smooths a step response, times the highest harmonic, which keeps 6e-6
INSTANT = 1e9  # times the unit: a value of s at which a response is its first jump
NEARLY_REAL = 1e-4  # S at the last frequency, where it has come to its limit
THREE_DB = 10 ** (-3 / 20)


def _zeros(of: np.ndarray, *courses: np.ndarray) -> list[np.ndarray]:
    """Some courses at the places where a real one changes its sign."""
    k = np.flatnonzero(of[:-1] * of[1:] < 0)
    share = of[k] / (of[k] - of[k + 1])
    return [course[k] + share * (course[k + 1] - course[k]) for course in courses]


def _greatest_gain(matrix: np.ndarray) -> np.ndarray:
    """Of a matrix with the frequencies on its last axis."""
    return abs(matrix[0, 0]) if matrix.shape[:2] == (1, 1) else np.linalg.norm(matrix, 2, axis=(0, 1))


class Member:
    def __init__(self, problem: Problem, point: Point, density: int = 8, hints: Sequence[float] = ()) -> None:
        """The work grows with `density`, and the error falls. `hints` are frequencies to look at as well."""
        self.problem, self.point, self.density, self.hints = problem, point, density, hints
        if "netlist" in problem:
            self.equations = equations_of_circuit(problem, point)
        else:
            entries = [x for given in problem.get("require", {}).values() if isinstance(given, list) for x in given]
            asked = {name for entry in [{}, *entries] for name in self.signals("input", entry.get("input"))}
            self.equations = equations_of(problem, point, asked)
        self.discrete = self.equations.period is not None
        self._solutions: dict[str, np.ndarray] = {}

    def signals(self, key: str, own: Any = None) -> list[str]:
        """Those that `input`, `output` or `at` stands for."""
        default = {"input": self.problem.get("inputs", ["r"])[:1], "output": "y", "at": "u"}[key]
        given, groups = own or self.problem.get(key, default), groups_of(self.problem)
        return [x for name in ([given] if isinstance(given, str) else given) for x in groups.get(name, [name])]

    def value(self, demand: Demand) -> float:
        name, detail = demand.name, demand.detail
        if name in ("stability", "decay"):
            return demand.worse * self.poles.real.max(initial=-math.inf)
        if name == "damping":
            return (-self.poles.real / abs(self.poles)).min(initial=1)
        if name in ("min_dc", "max_dc"):
            return self._at_rest(AT_REST) if "netlist" in self.problem else self._own_response()[0].real
        if name in ("below", "above"):
            return self._over_band(detail, demand.worse)
        if name.startswith("peak") and name != "peak_step":
            return self._over_band(Mask(name[5:], 0, None, "1"), 1)
        if name in ("min_bandwidth", "max_bandwidth"):
            own = abs(self._own_response())
            falls = _zeros(own - own[0] * THREE_DB, self.frequencies)[0]
            return falls.min(initial=math.inf) if own[0] > 1e-9 * own.max() else 0
        if name == "joint_disk_margin":
            return self._joint_disk_margin()
        if name.endswith(("margin", "margin_up", "margin_down", "crossover")):
            values = (self._broken_at(signal)[name] for signal in self.signals("at", detail))
            return (max if demand.worse > 0 else min)(values)
        return self._of_step(demand)

    @cached_property
    def poles(self) -> np.ndarray:
        """In s. Those of a discrete system are the logarithms of those in z."""
        found = self.equations.poles(pade_order=4 + self.density // 3)
        return np.log(found[abs(found) > 1e-9]) / self.equations.period if self.discrete else found

    def _at_rest(self, source: str | None = None, output: str | None = None) -> float:
        return self._transfer(np.array([float(self.discrete)]), source, output)[0].real

    def _transfer(self, points: np.ndarray, source: str | None, output: str | None) -> np.ndarray:
        [source], [output] = self.signals("input", source), self.signals("output", output)
        return self.equations.solved(points, added(source))[:, self.equations.unknowns[output]]

    # Frequency

    @cached_property
    def frequencies(self) -> np.ndarray:
        period, poles = self.equations.period, self.poles[self.poles.imag > 0]
        top = math.pi / period if period else self.equations.unit * 10 ** DECADES[1]
        spread = np.geomspace(self.equations.unit * 10 ** DECADES[0], top, FREQUENCIES * self.density)
        angles = np.linspace(-1.45, 1.45, RESONANCE * self.density + 1)  # equal steps in the phase of a resonance
        near = poles.imag[:, None] + poles.real[:, None] * np.tan(angles)
        bands = [
            float(x) for mask in self.problem.get("require", {}).get("magnitude", ()) for x in mask.get("band", ())
        ]
        return np.unique(np.clip(np.concatenate([[0], spread, near.ravel(), bands, self.hints]), 0, top))

    @cached_property
    def _points(self) -> np.ndarray:
        return np.exp(1j * self.frequencies * self.equations.period) if self.discrete else 1j * self.frequencies

    def response(self, source: str, signal: str) -> np.ndarray:
        if source not in self._solutions:
            self._solutions[source] = self.equations.solved(self._points, added(source))
        return self._solutions[source][:, self.equations.unknowns[signal]]

    def _own_response(self) -> np.ndarray:
        return self.response(*self.signals("input"), *self.signals("output"))

    def _matrix(self, sources: list[str], signals: list[str]) -> np.ndarray:
        return np.array([[self.response(source, signal) for source in sources] for signal in signals])

    def _sizes(self, mask: Mask) -> list[np.ndarray]:
        if not mask.of:
            return [
                _greatest_gain(self._matrix(self.signals("input", mask.input), self.signals("output", mask.output)))
            ]
        if "at" not in self.problem:  # at the plant's output
            r, e, _, y = groups_of(self.problem).values()
            return [_greatest_gain(self._matrix(r, {"S": e, "T": y}[mask.of]))]
        each = [self.response(signal, signal) for signal in self.signals("at")]
        return [abs(S if mask.of == "S" else 1 - S if mask.of == "T" else 1 / S - 1) for S in each]

    def _over_band(self, mask: Mask, side: int) -> float:
        inside = (self.frequencies >= float(mask.lo)) & (self.frequencies <= float(mask.hi or math.inf))
        sizes = np.array(self._sizes(mask))
        if mask.weight != "1":
            weight = Formula.of(evaluated(mask.weight, partial(named, self.problem, self.point, LETTER)))
            sizes *= abs(at(weight.tops["", 0], self._points) / at(weight.bottom, self._points))
        return side * (side * sizes[:, inside]).max()

    def _broken_at(self, signal: str) -> dict[str, float]:
        """From S, as the loop times the factor S / (S - 1) has a pole at that frequency."""
        S = self.response(signal, signal)
        ends = [0, -1] if abs(S[-1].imag) < NEARLY_REAL * abs(S[-1]) else [0]
        real = np.concatenate([_zeros(S.imag, S.real)[0], S.real[ends]])
        crossing, crossovers = _zeros(S.real - 0.5, S, self.frequencies)
        with np.errstate(all="ignore"):
            gains, angles = real / (real - 1), np.angle(crossing / (crossing - 1))
            up, down = gains[gains > 1].min(initial=np.inf), 1 / gains[(gains > 1e-9) & (gains < 1)].max(initial=0)
        return {
            "gain_margin": min(up, down),
            "gain_margin_up": up,
            "gain_margin_down": down,
            "phase_margin": np.degrees(abs(angles)).min(initial=np.inf),
            "delay_margin": (-angles % (2 * np.pi) / crossovers).min(initial=np.inf) if S[-1].real > 0.5 else 0,
            "disk_margin": 1 / abs(S - 0.5).max(),
            "min_crossover": crossovers.min(initial=np.inf),
            "max_crossover": crossovers.max(initial=0),
        }

    def _joint_disk_margin(self) -> float:
        """For two signals. The best scaling gives the two other entries one size."""
        (a, b), (c, d) = self._matrix(self.signals("at"), self.signals("at")) - np.eye(2)[:, :, None] / 2
        squares, determinant = abs(a) ** 2 + abs(d) ** 2 + 2 * abs(b * c), abs(a * d - b * c)
        return 2 / (np.sqrt(squares + 2 * determinant) + np.sqrt(abs(squares - 2 * determinant))).max()

    # Time

    def _step(self, window: Window, final: float) -> tuple[np.ndarray, np.ndarray]:
        """Times and values, by a Fourier series of what is left when a lag to the final value is taken away."""
        rate, period = min(-self.poles.real.max(initial=-math.inf), self.equations.unit), self.equations.period
        if rate <= 0:
            raise ArithmeticError("the member is not stable")
        length = LIFETIMES / rate + 2 * sum(self.equations.delays)
        if period:
            count = min(2 * math.ceil(length / period) + 32, HARMONICS * self.density)
            z = np.exp(2j * np.pi * (np.arange(count) + 0.5) / count)
            error = np.fft.ifft((self._transfer(z, window.input, window.output) - final) * z / (z - 1))
            return period * np.arange(count), final + (error * np.exp(1j * np.pi * np.arange(count) / count)).real
        count = HARMONICS * self.density
        s = 2j * np.pi * (np.arange(count) + 0.5) / length
        blur, times = BLUR / abs(s[-1]), np.arange(4 * count) * length / (4 * count)
        left = (self._transfer(s, window.input, window.output) - final * rate / (s + rate)) / s
        series = np.fft.ifft(left * np.exp((blur * s) ** 2 / 2), len(times)) * np.exp(1j * np.pi * times / length)
        values = series.real * 2 * len(times) / length + final * (1 - np.exp(-rate * times))
        clear = (times > 5 * blur) & (times < length - 5 * blur)  # of a jump at 0
        first = self._transfer(np.array([INSTANT * self.equations.unit]), window.input, window.output)[0].real
        if abs(first) > INSTANT**0.5:
            raise ArithmeticError("the response is not proper")
        return np.append(0, times[clear]), np.append(first, values[clear])

    def _of_step(self, demand: Demand) -> float:
        name, window = demand.name, demand.detail or Window()
        final = self._at_rest(window.input, window.output)
        if name == "steady_state_error":
            return 100 * abs(1 - final)
        times, values = self._step(window, final)
        if name in ("overshoot", "settling_time", "rise_time"):
            if abs(final) < 1e-9 * abs(values).max():
                return math.inf
            values = values / final
        if name == "rise_time":
            return self._first_time(times, values, 0.9) - self._first_time(times, values, 0.1)
        start, end = float(window.start), math.inf if window.end is None else float(window.end)
        inside = list(values[(times >= start * (1 - 1e-12)) & (times <= end * (1 + 1e-12))])
        inside += [np.interp(t, times, values) for t in (start, end) if not self.discrete or t > times[-1]]
        lo, hi = min(inside), max(inside)
        return {
            "overshoot": 100 * (hi - 1),
            "settling_time": 100 * max(hi - 1, 1 - lo),
            "peak_step": max(hi, -lo),
            "step_below": hi,
            "step_above": lo,
        }[name]

    def _first_time(self, times: np.ndarray, values: np.ndarray, level: float) -> float:
        k = int(np.argmax(values >= level))
        return times[k] if self.discrete or not k else np.interp(level, values[k - 1 : k + 1], times[k - 1 : k + 1])
