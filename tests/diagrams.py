"""Random diagrams, each both as a problem and as python-control's `interconnect` joins it."""

from functools import cached_property
from itertools import count
from random import Random
from typing import NamedTuple

import control
import diagram_oracle
import numpy as np
from flint import arb
from scipy.linalg import expm

from exactint.checker.problem.members.member import Member
from exactint.model.asking import as_model
from exactint.model.plant import family_of

PERIOD, GAINS = 0.5, (0.9, 1.1)
KINDS = ("continuous", "discrete", "sampled", "late")  # the last is sampled, with delays


class Line(NamedTuple):
    digital: bool
    bottom: list
    tops: dict  # by the signal that each multiplies. The first is multiplied by k too.

    def text(self, delays):
        def poly(coefficients):
            powers = (f"({c})*{'sz'[self.digital]}^{k}" for k, c in enumerate(coefficients[::-1]) if k)
            return f"({' + '.join([f'({coefficients[-1]})', *powers])})"

        late = {name: f"exp(-{delay}*s)*" for name, delay in delays.items() if delay and not self.digital}
        terms = [late.get(name, "") + f"{poly(top)}*{name}" for name, top in self.tops.items()]
        return f"(k*{' + '.join(terms)})/{poly(self.bottom)}"

    def system(self, name, k, cut):
        """In observer form, with one more input that is added to the signal."""
        a, n = np.array(self.bottom[1:]), len(self.bottom) - 1
        tops = np.array([[0] * (n + 1 - len(top)) + top for top in [*self.tops.values(), [0]]], float).T
        tops[:, 0] *= k
        A, B, D = np.eye(n, k=1) - np.outer(a, np.eye(1, n)), tops[1:] - np.outer(a, tops[0]), tops[:1].copy()
        D[0, -1] = 1
        reads = ["cut" if x == cut else x for x in self.tops]
        return control.ss(A, B, np.eye(1, n), D, PERIOD * self.digital, inputs=[*reads, f"{name}_added"], outputs=name)


def _held(plant, delay):
    """Behind a hold and a delay, with a state for each of the earlier inputs."""
    (n, m), lag = plant.B.shape, int(np.ceil(delay / PERIOD))
    if not lag:
        return plant.sample(PERIOD)
    block = np.block([[plant.A, plant.B], [np.zeros((m, n + m))]])
    whole, newer = expm(block * PERIOD)[:n], expm(block * (lag * PERIOD - delay))[:n, n:]
    ages = np.split(np.roll(np.eye(m * (lag + 1)), -m, axis=1), lag + 1)  # the inputs come after the states
    step = np.block(
        [[whole[:, :n], (whole[:, n:] - newer) @ ages[lag] + newer @ ages[lag - 1]]]
        + [[np.zeros((m, n)), age] for age in ages[:-1]]
    )
    seen = np.hstack([plant.C, plant.D @ ages[lag]])
    names = {"inputs": plant.input_labels, "outputs": plant.output_labels}
    return control.ss(step[:, :-m], step[:, -m:], seen[:, :-m], seen[:, -m:], PERIOD, **names)


def _joined(systems, outputs):
    """It follows feedthroughs for only as many steps as there are systems, so it is given some idle ones."""
    systems += [control.ss([], [], [], 0, None, inputs="r", outputs=f"idle{k}") for k in range(2)]
    given = {name for system in systems for name in system.output_labels}
    inputs = sorted({name for system in systems for name in system.input_labels} - given)
    return control.interconnect(systems, inputs=inputs, outputs=outputs, check_unused=False)


class Drawn:
    """A ring with more paths. Only a path to a later signal may have a feedthrough, so no loop is algebraic."""

    def __init__(self, kind, rng, signals=None):
        names = [f"x{k}" for k in range(signals or rng.randint(3, 5))]
        held = {"continuous": [], "discrete": names}.get(kind) if kind in KINDS[:2] else rng.sample(names, 2)
        self.delay, self.lines, self.held = rng.choice((0.2, 0.5, 0.8)) if kind == "late" else 0, {}, held
        lagging = next((name for name in names if name not in held), None)  # so that there is something to sample
        for k, name in enumerate(names):
            bottoms = [[1, -0.6], [1, -1], [1, -0.9, 0.3]] if name in held else [[1, 1.3], [1, 0], [1, 1.1, 2]]
            bottom, tops = rng.choice([*bottoms, bottoms[0], *[[1]] * (k > 0 and name != lagging)]), {}
            others = names[:k] if bottom == [1] else names
            for source in [names[k - 1], *rng.sample(others, 1), *{0: "r", 1: "d"}.get(k, "")]:
                gain = rng.randint(2, 12) / 20 * (-1 if source in names[k:] else 1)
                prompt = bottom != [1] and source not in names[k:] and rng.random() < 0.5
                tops[source] = [gain, round(gain * (-0.7 if name in held else 0.8), 3)] if prompt else [gain]
            self.lines[name] = Line(name in held, bottom, tops)
        late = dict.fromkeys([*held, "r", "d"], self.delay)
        self.problem = {"inputs": ["r", "d"], "parameters": {"k": GAINS}, **({"sample_time": PERIOD} if held else {})}
        for name, line in self.lines.items():
            self.problem.setdefault("sampled" if line.digital else "signals", {})[name] = line.text(late)
        self.problem["input"] = rng.choice(["r", "d", rng.choice(held if self.delay else names)])
        self.problem |= {"output": rng.choice(names), "at": rng.sample(held or names, 2)}

    def system(self, k, cut=None):
        """With an input "x_added" for each signal x. With a cut, its readers read the input "cut" in its place."""
        systems = {name: line.system(name, k, cut) for name, line in self.lines.items()}
        if continuous := [name for name in systems if self.held and name not in self.held]:
            plant = _held(_joined([systems.pop(name) for name in continuous], continuous), self.delay)
            systems["plant"] = plant
        return _joined(list(systems.values()), list(self.lines))


class Joined(diagram_oracle.Member):
    """One member, with the soak's ways to read the measures off its responses."""

    def __init__(self, drawn, k, cut=None):
        self.problem, self.system, self.discrete = drawn.problem, drawn.system(k, cut), bool(drawn.held)
        angles = np.append(2 * np.arctan(diagram_oracle.GRID), np.pi)
        self.frequencies = angles / PERIOD if self.discrete else diagram_oracle.GRID
        self.poles = self.system.poles()
        self.decay = 1 - abs(self.poles).max() if self.discrete else -self.poles.real.max()
        self.stable = self.decay > 0

    def at(self, frequencies):
        x, system = np.exp(1j * frequencies * PERIOD) if self.discrete else 1j * frequencies, self.system
        return system.C @ np.linalg.solve(x[:, None, None] * np.eye(system.nstates) - system.A, system.B) + system.D

    @cached_property
    def _responses(self):
        return self.at(self.frequencies)

    def place(self, source, signal):
        inputs = self.system.input_index
        return slice(None), self.system.output_index[signal], inputs.get(f"{source}_added", inputs.get(source))

    def response(self, source, signal):
        return self._responses[self.place(source, signal)]


def stable_diagram(kind, seed, signals=None):
    """With the members at both ends of k."""
    for attempt in count():
        drawn = Drawn(kind, Random(f"{kind} {seed} {attempt}"), signals)
        if (last := Joined(drawn, GAINS[1])).decay > 0.02 and (first := Joined(drawn, GAINS[0])).decay > 0.02:
            return drawn, [first, last]


def member_of(problem, **values):
    family = family_of(as_model(problem))
    return Member(family, [values.get(label, lo) for label, (lo, _) in zip(family.labels, family.box, strict=True)])


def value_at(member, channel, frequency):
    """A response, or for a varied signal the return ratio."""
    found = member.loop.at_frequency(channel, frequency)
    pairs = [found[0][0], found[0].get(1, (0, 0))] if channel.varied else [each.get(0, (0, 0)) for each in found]
    bottom, top = (complex(*(float(arb(x)) for x in pair)) for pair in pairs)
    return top / bottom
