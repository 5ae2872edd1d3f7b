"""One small problem for each rule of the checker. `python tests/proofs.py` writes fixtures that are missing."""

from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
from circuits import circuit

import exactint as xi
from exactint.formats.certificates import dumps
from exactint.provers import loops
from exactint.provers.frequency import zero_exclusion as sweeps
from exactint.provers.frequency.log_forms import FormProver
from exactint.provers.frequency.trees import Tree
from exactint.provers.poles import regions as poles
from exactint.provers.poles.ways import by_sweeps
from exactint.ranges import coefficients
from exactint.search.forms import clearing
from exactint.search.forms.bands import Ridge

FIXTURES = Path(__file__).parent / "checker" / "format-1"
SPRING = xi.Plant([[0, 1], ["-k/m", "-c/m"]], parameters={"m": (1, 2), "k": (3, 4), "c": (2, 3)})
COUPLED = xi.Polynomial(
    [1, "2 + a*b", "3 + c^2 + a", "2 + d*a + b^2", "1 + c*d*b", "0.1 + a^2*d^2"],
    parameters=dict.fromkeys("abcd", (-0.5, 0.5)),
)
CENTRE = np.array([[-4, 1, 2, -1], [-2, -3, 1, 2], [1, -2, -3, 1], [2, -1, -1, -4]])
DENSE = xi.Plant({"center": CENTRE, "percent": 25})
NARROW = xi.Plant({"center": CENTRE, "percent": 5})
LARGE = np.random.default_rng(0).integers(1, 9, (9, 9)) * np.random.default_rng(1).choice([-1, 1], (9, 9))
BOX, TWO = xi.load("box").replace(K=[2.38, -2.69]), xi.load("two-state")
FREE = xi.Plant([[(-3, -2), (-8, 8)], [(0, 0.125), -2]])

QUESTIONS = {
    "coefficients": lambda: xi.verify(xi.load("helicopter-smagina")),
    "member": lambda: xi.verify(xi.load("helicopter-patre")),
    "kharitonov": lambda: xi.verify(xi.Polynomial([1, (3, 4), (2, 8), (0.5, 5.5)])),
    "anchor": lambda: xi.verify([[0, 1], ["-pi", -1]], decay=0.4),
    "hurwitz": lambda: xi.verify(SPRING, damping=0.35),
    "direction": lambda: xi.verify(COUPLED),
    "covered": lambda: xi.verify(
        xi.Polynomial([1, (3.8, 4.2), (4.2, 5.2)]), discs=[{"center": [-2, 0.6], "radius": 1}]
    ),
    "lyapunov": lambda: xi.verify(NARROW, decay=0.5),
    "multiplier": lambda: xi.verify(xi.Plant({"center": LARGE[:5, :5] / 16, "percent": 5}, time="discrete")),
    "box": lambda: xi.verify(BOX, box={"d": [1, 2], "rate": -0.5}),
    "free-box": lambda: xi.verify(FREE, box={"rate": -0.9}),
    "no-box": lambda: xi.verify(FREE, box={"rate": -1.1}),
    "degree": lambda: xi.verify(xi.Polynomial(["q^2 - 2", "q^2 - 2"], parameters={"q": (1, 2)})),
    "design": lambda: xi.design(xi.load("motor"), gain_limit=10),
    "dual": lambda: xi.design(TWO, coefficients=[1, (1, 2.5), (1, 11.5)]),
    "signs-dual": lambda: xi.design(xi.Plant([[0, 1], [0, 0]], [0, 1], [1, 0])),
    "fixed-mode": lambda: xi.design(xi.Plant([[(-2, 1), 0], [1, 1]], [0, 1])),
    "minor": lambda: xi.controllable(xi.Plant([[1]], [["t", "t - 1"]], parameters={"t": (-2, 3)})),
    "inverse": lambda: xi.regular(NARROW),
    "between": lambda: xi.controllable(xi.Plant([[0, 3], [1, 0]], [(-2, 2), 1])),
    "unobservable": lambda: xi.observable(xi.Plant([[1, 0], [0, 2]], C=[(-1, 1), 1])),
    "margin": lambda: xi.margin(SPRING, damping=0.35),
    "undefined": lambda: xi.margin(xi.Plant([["-1/m^2"]], parameters={"m": (1, 3)})),
    "bounds": lambda: xi.bounds(DENSE),
    "bernstein": lambda: xi.bounds(xi.Polynomial(["q - q^3", "q/(1 + q^2)"], parameters={"q": (0, 2)})),
    "enclosure": lambda: xi.bounds(xi.Plant({"center": LARGE, "percent": 0.01})),
    "blocks": lambda: xi.bounds(xi.Plant([[(-2, -1) if i == j else 0 for j in range(19)] for i in range(19)])),
}


CUBE = xi.Loop("k/(s + 1)^3", "1", parameters={"k": (1, 2)})
TUNED = CUBE.replace(controller="Kp", tune={"Kp": (0, 10)})
LOW_ERROR = {"of": "S", "below": 0.5, "band": (0, 0.1)}
HEATER = xi.Loop("k*exp(-h*s)/(5*s + 1)", "1 + 0.2/s", parameters={"k": (1, 1.5), "h": (1, 2)})
HELD = xi.Loop("k/(tau*s + 1)", "0.3*z/(z - 1)", parameters={"k": (1, 1.2), "tau": (1, 1.5)}, sample_time=0.5)
SWING = xi.Plant([[0, 1], ["-10*cos(q)/(2 + sin(q))", "-sqrt(b)"]], parameters={"q": (-1, 1), "b": (1, 2)})
MANY = xi.Plant({"center": CENTRE, "percent": 2}, [1, 2, 1, 1], K=[-1, -2, -1, -1])
UNMODELLED = xi.Loop("(1 + d*s/(s + 2))*k/(s*(s + 1))", "1", parameters={"k": (1, 2), "d": {"dynamics": 1}})

STAGES = xi.Plant({"center": np.kron(np.eye(3), [[-1, 2], [-2, -1]]) + np.eye(6, k=2), "percent": 10})


def chain(count):
    """Masses in a row, fixed at one end and pushed at the other, with one mass, spring and damper for all."""
    links = np.eye(count, k=1, dtype=int) + np.eye(count, k=-1, dtype=int) - np.diag([2] * (count - 1) + [1])
    forces = [[f"{x}*{name}/m" for name in "kc" for x in row] for row in links]
    named = {"k": (0.8, 1.2), "m": (0.8, 1.2), "c": (0.04, 0.06)}
    return xi.Plant(
        [*np.eye(count, 2 * count, count).tolist(), *forces], [0] * (2 * count - 1) + ["1/m"], parameters=named
    )


def flexible(count, gain):
    """Modes with 2 % of damping and uncertain frequencies, under feedback of a velocity that some see reversed."""
    A = [[0] * (2 * count) for _ in range(2 * count)]
    for k in range(count):
        A[2 * k][2 * k + 1], A[2 * k + 1][2 * k : 2 * k + 2] = 1, (f"-w{k}^2", f"-w{k}/25")
    K = [x for k in range(count) for x in (0, f"{gain}*{(-1) ** (k + 1)}")]
    return xi.Plant(A, [0, 1] * count, K=K, parameters={f"w{k}": f"{2**k} ± 30%" for k in range(count)})


def enclosed(plant, **options):
    """Bounds as for a matrix that is too large to expand."""
    with mock.patch.multiple(coefficients, QUICK_TERMS=0, MOST_TERMS=0, FEW_TERMS=0):
        return xi.bounds(plant, **options)


SQUARED = xi.Plant([["q^2 - q", 2, 1], [1, "-1 - q", 3], [2, 1, "r"]], parameters={"q": (0, 1), "r": (1, 2)})

FORMAT_2 = {
    "descriptor": lambda: xi.verify(chain(5), [0] * 8 + [0.5, -1], decay=0.07),
    "lifted": lambda: xi.verify(flexible(5, "0.053")),
    "branches": lambda: enclosed(xi.Plant({"center": CENTRE, "percent": 30})),
    "halves": lambda: enclosed(SQUARED),
    "factors": lambda: xi.verify(SPRING.replace(A=[[0, 1], ["-k/((4 - m)*(c - m + 1)^2)", "-c/m"]]), damping=0.3),
    "functions": lambda: xi.verify(SWING, decay=0.45),
    "formulas": lambda: xi.bounds(HEATER.replace(parameters={"k": (1, 2), "h": "sqrt(k)", "g": "k*(3 - k)"})),
    "held-bounds": lambda: xi.bounds(HELD),
    "outside": lambda: xi.margin(xi.Loop("1/(s + 1 + sqrt(a))", parameters={"a": (1, 3)}), tolerance=0.1),
    "delay": lambda: xi.verify(HEATER, decay=0.1),
    "delayed-member": lambda: xi.verify(HEATER.replace(controller="3 + 1/s")),
    "held": lambda: xi.verify(HELD.replace(delay=(0.6, 0.8)), radius=0.95),
    "gain": lambda: xi.verify(CUBE, gain_margin="12 dB"),
    "phase": lambda: xi.verify(HEATER, phase_margin=53),
    "more-delay": lambda: xi.verify(CUBE, delay_margin=1.5),
    "disk": lambda: xi.verify(HELD, disk_margin=0.84),
    "masks": lambda: xi.verify(CUBE, magnitude=[{"of": "S", "below": 1.7}, {"of": "L", "above": 0.35, "band": (0, 1)}]),
    "matrix-gain": lambda: xi.verify(
        xi.Plant([[(-2, -1), 1], [0, -3]], [[1, 0], [1, 1]]), magnitude={"of": "plant", "below": 1.5}
    ),
    "dynamics": lambda: xi.verify(UNMODELLED, disk_margin=0.1),
    "weights": lambda: xi.verify(MANY, disk_margin=1.9, magnitude={"of": "PS", "below": 0.3}),
    "held-weights": lambda: xi.verify(xi.Loop(MANY, sample_time=0.05, delay=(0.06, 0.07)), phase_margin=20),
    "overshoot": lambda: xi.verify(CUBE, overshoot=30.5),
    "settling": lambda: xi.verify(CUBE, settling_time={"time": 8, "percent": 5}),
    "held-step": lambda: xi.verify(HELD, overshoot=18.6, steady_state_error=0),
    "final": lambda: xi.verify(CUBE, steady_state_error=50),
    "no-gain-margin": lambda: xi.verify(CUBE, gain_margin=4.1),
    "no-phase-margin": lambda: xi.verify(HELD, phase_margin=60),
    "no-delay-margin": lambda: xi.verify(CUBE, delay_margin=1.6),
    "no-disk": lambda: xi.verify(CUBE, disk_margin=0.82),
    "no-mask": lambda: xi.verify(CUBE, magnitude={"of": "T", "below": 1, "band": (0.5, 2)}),
    "no-overshoot": lambda: xi.verify(CUBE, overshoot=29),
    "no-settling": lambda: xi.verify(HELD, settling_time=5),
    "resultants": lambda: xi.verify(chain(4), [0, 0, 0, -1, 0, 0, 0, -1], decay=0.005),
    "mechanical": lambda: xi.verify(chain(4)),
    "parted": lambda: xi.verify(STAGES, damping=0.2),
    "hautus": lambda: xi.controllable(xi.Plant({"center": LARGE[:7, :7], "percent": 0.5}, LARGE[:7, 7:])),
    "map": lambda: xi.tuning_map(TUNED, tolerance=0.2),
    "no-choice": lambda: xi.design(TUNED, phase_margin=40, steady_state_error=25),
    "no-choice-step": lambda: xi.design(TUNED, tune={"Kp": (0.5, 2)}, overshoot=20, magnitude=[LOW_ERROR]),
    "worst": lambda: xi.worst(CUBE, "damping", "phase_margin", "peak_S", "overshoot"),
}


def by_forms(problem, ridge=None, spare=0.15, **require):
    """Proved with the rule `forms` alone. A ridge is a band of frequencies and the exponents that tilt it."""

    def swept(sweep, seeker, budget, effort):
        prover = FormProver(sweep, seeker, budget)
        if ridge:
            prover.tree = Tree(prover.plan, prover.tree.places, [Ridge(*ridge[:2], np.array(ridge[2]))])
        return prover.prove(budget, effort)

    provers = [poles.RegionProver("forms", lambda *_: True, by_sweeps)]
    roomy = mock.patch.object(clearing, "SPARE", spare)  # so that no cell rests on the last digits of a lemma
    with roomy, mock.patch.object(sweeps, "swept", swept), mock.patch.object(poles, "PROVERS", provers):
        return xi.verify(problem, **require)


def multiplied_out(problem, **require):
    with mock.patch.object(loops, "by_vertices", lambda *_: None):
        return xi.verify(problem, **require)


RESONANT = xi.Loop("1/(m*s^2 + 0.4*s + k)", parameters={"k": (2, 4), "m": (1, 1.5)})
TWO_BY_TWO = xi.Plant([[(-2, -1.5), 1], [0, -3]], [[1, 0], [1, 1]])
SERVO = xi.Plant([[0, 1], ["-a", "-b"]], [0, 1], K=[-1, -1], parameters={"a": (1, 1.5), "b": (2, 3)})
LADDER = xi.Plant(
    [["-1/(R*C)", "1/C", 0], ["-1/L", "-R/L", "1/L"], [0, "-1/C", "-2/(R*C)"]],
    [1, 0, 0],
    [1, 0, 0],
    parameters={"R": (1, 1.2), "L": (1, 1.2), "C": (1, 1.2)},
)
IN_Z = xi.Loop("k/(z^2 - a*z + 0.1)", "0.2", parameters={"k": (1, 1.2), "a": (0.5, 0.6)}, time="discrete")
CURVED = xi.Loop(
    "sqrt(a)*exp(q)*cos(q)/((s + log(b))*(s + 2 + sin(q)))",
    "1",
    parameters={"a": (1, 2), "b": (3, 4), "q": (-0.2, 0.3)},
)


def feedthroughs(first, second):
    """Two delayed loops, each with its own gain at infinity."""
    lags = xi.Plant([[(-2, -1), 0], [0, -1]], np.eye(2), np.eye(2) / 10, D=np.eye(2))
    return xi.Loop(lags, {"D": [[first, 0], [0, second]]}, delay=1)


FORMAT_3 = {
    "forms-gain": lambda: by_forms(CUBE, gain_margin=2),
    "forms-phase": lambda: by_forms(HEATER, phase_margin=30),
    "forms-more-delay": lambda: by_forms(CUBE, delay_margin=0.5),
    "forms-disk": lambda: by_forms(CUBE, disk_margin=0.5),
    "forms-masks": lambda: by_forms(
        CUBE, magnitude=[{"of": "S", "below": 2.5, "weight": "s/(s + 0.1)"}, {"of": "L", "above": 0.2, "band": (0, 1)}]
    ),
    "forms-decay": lambda: by_forms(HEATER, decay=0.05),
    "forms-damping": lambda: by_forms(SPRING, damping=0.2),
    "forms-polynomial": lambda: by_forms(COUPLED.replace(parameters=dict.fromkeys("abcd", (-0.2, 0.2)))),
    "forms-in-z": lambda: by_forms(IN_Z, radius=0.9, phase_margin=30),
    "forms-held": lambda: by_forms(HELD.replace(plant="k/((tau*s + 1)*(s + 2))"), gain_margin=1.5),
    "forms-held-tail": lambda: by_forms(HELD, disk_margin=0.4),
    "forms-held-late": lambda: by_forms(HELD.replace(controller="0.3", delay=(0.6, 0.7)), radius=0.9),
    "forms-dynamics": lambda: by_forms(
        UNMODELLED.replace(parameters={"k": (1, 1.2), "d": {"dynamics": 0.3}}), magnitude={"of": "T", "below": 3}
    ),
    "forms-functions": lambda: by_forms(CURVED, magnitude={"of": "S", "below": 1.6}),
    "forms-tilt": lambda: by_forms(RESONANT, (1, 2.2, [0.5, -0.5, 0]), magnitude={"of": "plant", "below": 3.5}),
    "forms-nested": lambda: by_forms(LADDER, magnitude={"of": "plant", "below": 1.5}),
    "forms-matrix": lambda: by_forms(
        TWO_BY_TWO, magnitude=[{"of": "plant", "below": 1.5}, {"of": "plant", "above": 0.3, "band": (0, 1)}]
    ),
    "forms-one-input": lambda: by_forms(SERVO, magnitude=[{"of": "S", "below": 1.6}, {"of": "T", "below": 1.1}]),
    "forms-vector": lambda: by_forms(SERVO, magnitude={"of": "PS", "below": 0.8}),
    "forms-feedthroughs": lambda: by_forms(feedthroughs(0.5, 0.4)),
}

LATE = xi.Loop("k/(2*s + 1)", "1.2 + 0.9/s", delay=0.5, parameters={"k": (1, 1.5)})
STAIRS = xi.Loop("k/(s + 1)", "(0.5*z - 0.3)/(z - 1)", sample_time=0.5, delay=0.7, parameters={"k": (1, 1.1)})
BAND = {"input": "u", "during": (6, 9), "above": -0.02, "below": 0.02}
OF_STEPS = {
    "fourier-overshoot": lambda: xi.verify(LATE, overshoot=17),
    "fourier-settling": lambda: xi.verify(LATE, settling_time=7.2),
    "fourier-rise": lambda: xi.verify(LATE, rise_time=1.7),
    "fourier-crude": lambda: xi.verify(LATE, rise_time=60, peak_step=20),
    "fourier-envelopes": lambda: xi.verify(LATE, step=[BAND, {"output": "u", "below": 2}]),
    "fourier-final": lambda: xi.verify(xi.Loop("(k - 1)/(s + 1)", delay=1, parameters={"k": (1.1, 3)}), overshoot=2000),
    "fourier-sampled": lambda: xi.verify(STAIRS, rise_time=3.5, peak_step=1.1),
    "late-overshoot": lambda: xi.verify(LATE, overshoot=16),
    "late-rise": lambda: xi.verify(LATE, rise_time=1.5),
    "late-envelope": lambda: xi.verify(LATE, step=BAND | {"below": 0.011}),
}

CASCADE = {
    "inputs": ["r"],
    "blocks": {"lag": "k/(s + 1)"},
    "signals": {"aim": "r - y", "f": "lag*(aim - f)", "y": "f/(s + 1)^2"},
    "output": "y",
    "at": ["aim", "f"],
    "parameters": {"k": (1, 1.2)},
}
SMITH = {
    "inputs": ["r"],
    "signals": {"u": "r - ahead - y + exp(-s)*ahead", "ahead": "u/(s + 1)", "y": "k*exp(-h*s)/(s + 1)*u"},
    "at": "u",
    "parameters": {"k": (0.9, 1.1), "h": (0.9, 1.1)},
}
TWO_HELD = {
    "inputs": ["r"],
    "signals": {"y": "exp(-0.2*s)*(k*u - v)/(s + 1)"},
    "sampled": {"u": "(r - y)/2", "v": "y/(4*z)"},
    "sample_time": 0.5,
    "output": "y",
    "parameters": {"k": (1, 1.2)},
}
LOPSIDED = {  # S - I/2 is far smaller once it is scaled
    "signals": {"a": "(10*b - k*a)/(s + 1)", "b": "-(a/50 + b)/(s + 2)"},
    "at": ["a", "b"],
    "parameters": {"k": (1, 1.1)},
}
NOTCH = {"plant": "(s^2 + s/5 + a)/(s^2 + s + a)", "parameters": {"a": (1, 4)}}  # no frequency is down in all members
AMPLIFIER = circuit(
    "V1 in 0 2; R1 in m 1; R2 m out R; E1 out 0 0 m 20/(s+1); C1 m 0 0.01",
    input="V1",
    output="V(out)",
    at="E1",
    parameters={"R": (1.8, 2.2)},
)
BRIDGE = circuit(  # its supply has either sign, and its output is greatest inside the range of t
    "V1 a 0 v; R1 a p t; R2 p 0 1; R3 a m 1+t*t/4; R4 m 0 r; R5 p m 10",
    output="V(m,p)",
    parameters={"v": (-1, 2), "t": (1, 4), "r": (0.95, 1.05)},
)
CHAIN = circuit(
    "I1 0 n0 1;" + ";".join(f"Ra{k} n{k} 0 a{k}; Rb{k} n{k} n{k + 1} 1" for k in range(8)) + "; Rc n8 0 1",
    output="V(n8)",
    parameters={f"a{k}": (0.8, 1.2) for k in range(8)},
)
LADDER = circuit(
    "V1 a 0; Rs a n0 1;" + ";".join(f"L{k} n{k} n{k + 1} a{k}; C{k} n{k + 1} 0 b{k}" for k in range(6)) + "; R n6 0 1",
    parameters={f"{letter}{k}": (0.5, 2) for k in range(6) for letter in "ab"},
)
TUNED_CUBE = {"plant": "Kp/(s + 1)^3", "controller": "1", "tune": {"Kp": (2, 3)}}

SYSTEMS = {
    "one-way": lambda: xi.verify(CASCADE, gain_margin_up={"aim": 3}, gain_margin_down=2),
    "peaks": lambda: xi.verify(CASCADE, peak=0.5, peak_S=1.6),
    "smith": lambda: xi.verify(SMITH, disk_margin=0.5),
    "two-held": lambda: xi.verify(TWO_HELD, peak=0.5, min_dc=0.28),
    "formula-matrix": lambda: xi.verify({"plant": [["1/(s + 1)", "2/(s + 1)"]], "controller": [["1 || 1"], ["1/s"]]}),
    "crossovers": lambda: by_forms(CUBE.replace(parameters={"k": (2, 2.2)}), min_crossover=0.6, max_crossover=1),
    "bandwidths": lambda: by_forms(CASCADE, min_bandwidth=0.8, max_bandwidth=1.6),
    "falls": lambda: xi.verify(NOTCH, max_bandwidth=2.5),
    "rest": lambda: multiplied_out(AMPLIFIER, min_dc=-3.8, max_dc=-3.15),
    "vertices": lambda: xi.verify(BRIDGE, max_dc=0.07),
    "static": lambda: xi.verify(CHAIN),
    "passive": lambda: xi.verify(LADDER),
    "references": lambda: xi.verify(CHAIN, min_dc=0.0001596),
    "scaled": lambda: by_forms(LOPSIDED, joint_disk_margin=1),
    "no-gain-down": lambda: xi.verify({"plant": "2/(s - 1)", "controller": "1"}, gain_margin_down=2.5),
    "no-crossover": lambda: xi.verify(AMPLIFIER, min_crossover=7),
    "no-min-bandwidth": lambda: xi.verify(CASCADE, min_bandwidth=1.3),
    "no-max-bandwidth": lambda: xi.verify(CASCADE, max_bandwidth=0.9),
    "no-dc": lambda: xi.verify(AMPLIFIER, max_dc=-3.2),
    "no-joint": lambda: xi.verify(LOPSIDED, joint_disk_margin=1.9),
    "no-choice-crossover": lambda: xi.design(TUNED_CUBE, max_crossover=0.5),
    "no-choice-bandwidth": lambda: xi.design(TUNED_CUBE, min_bandwidth=2),
    "worst-ranges": lambda: xi.worst(AMPLIFIER, "min_dc", "max_bandwidth", "min_crossover", tolerance=0.1),
}
FORMAT_3 |= SYSTEMS


def path_of(name):
    return FIXTURES.with_name(f"format-{format_of(name)}") / f"{name}.json"


def format_of(name):
    return 1 if name in QUESTIONS else 2 if name in FORMAT_2 else 3


@cache
def saved(name):
    return path_of(name).read_text()


if __name__ == "__main__":
    for name, ask in (FORMAT_2 | FORMAT_3 | OF_STEPS).items():
        if not (path := path_of(name)).exists():
            path.write_text(dumps(ask().certificate))
