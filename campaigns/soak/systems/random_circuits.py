"""Random circuits, as the text of a netlist with its tolerances."""

import re
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from itertools import pairwise
from random import Random

from ..reading import Problem

UNITS = {"R": "k", "C": "n", "L": "m"}  # which put the corners near 1e6 rad/s
TOLERANCES = ("1%", "2%", "5%", "5%", "10%", "+20% -10%")
PARAMETERS = {"t": ["0.8", "1.3"], "wiper": ["0.2", "0.7"]}
FACTORS = ("t", "t*t", "wiper", "(1-wiper)", "(1+4*(t-1)**2)", "sqrt(t)", "exp(1-t)", "(1+log(t))", "sin(2*t)", "1/t")
COUNTS = (2, 4, 6, 8, 10, 12, 16)  # of parts with a tolerance


class _Netlist:
    def __init__(self, rng: Random) -> None:
        self.rng, self.lines, self.keys = rng, [], {"input": "V1", "parameters": {}, "tolerances": {}}
        self.formulas = rng.choice((0, 0, 0.25))  # the share of the values that are formulas
        self.part("V", "in 0", f"DC {rng.choice(('5', '3.3', '-2'))} AC {rng.choice(('1', '1', '2'))}")

    def part(self, kind: str, ends: str, value: str = "", alike: bool = False) -> str:
        """Parts that are `alike` have one value, so that the nominal circuit is balanced."""
        rng, name = self.rng, f"{kind}{1 + sum(line[0] == kind for line in self.lines)}"
        value = value or f"{1 if alike else rng.choice((0.47, 0.68, 1, 1.5, 2.2, 3.3))}{UNITS[kind]}"
        if kind in UNITS and not alike and rng.random() < self.formulas:
            size = Fraction(value[:-1]) * {"k": 1000, "m": Fraction(1, 1000), "n": Fraction(1, 10**9)}[value[-1]]
            value = f"{{{float(size):g}*{rng.choice(FACTORS)}}}"
        self.lines.append(f"{name} {ends} {value}")
        return name

    def branch(self, kinds: str, a: str, b: str) -> str:
        return self.part(self.rng.choice(kinds), f"{a} {b}" if self.rng.random() < 0.5 else f"{b} {a}")

    def problem(self, output: str, counts: tuple[int, ...] = COUNTS) -> Problem:
        """Each tolerance is given in one of the ways that there are."""
        rng, keys = self.rng, self.keys
        words = re.findall(r"\w+", " ".join(line.partition("{")[2] for line in self.lines))
        keys["parameters"] |= {name: ends for name, ends in PARAMETERS.items() if name in words}
        places = [k for k, line in enumerate(self.lines) if line[0] in UNITS]
        for k in rng.sample(places, min(len(places), max(rng.choice(counts) - len(keys["parameters"]), 0))):
            if rng.random() < 0.3 and "{" not in self.lines[k]:
                self.lines[k] += f" tol={rng.choice((1, 5, 10))}"
            else:
                keys["tolerances"][self.lines[k].split()[0]] = rng.choice(TOLERANCES)
        if 0 < sum(line[0] == "C" for line in self.lines) < 4 and len(places) < 14 and rng.random() < 0.3:
            keys["tolerances"]["C*"] = "3%"
        declared = [f".param {name}=0.5" for name in PARAMETERS if name in keys["parameters"]]
        text = "\n".join(["* random", *declared, *rng.sample(self.lines, len(self.lines)), ".end\n"])
        return {"netlist": text, "output": output} | {key: x for key, x in keys.items() if x}


def passive(rng: Random, sizes: tuple[int, int] = (2, 4), counts: tuple[int, ...] = COUNTS) -> Problem:
    """A ladder with bridges, and some of the shapes that lower the order or hide a motion from the resistors."""
    net, nodes = _Netlist(rng), [f"n{k}" for k in range(rng.randint(*sizes))]
    for a, b in pairwise(["in", *nodes]):
        net.branch("RRRRLC" if a == "in" else "RRLLC", a, b)
        net.branch("RCCCL", b, "0")
    net.branch("RRRRC", nodes[-1], "0")
    for k in range(rng.randint(0, 3)):
        (a, b, c), shape = rng.sample([*nodes, "0", "in"], 3), rng.randrange(6)
        if shape == 0:  # a loop of capacitors
            for ends in ((a, b), (b, c), (c, a)):
                net.branch("C", *ends)
        elif shape == 1:  # a cut of inductors
            for end in (a, b, c)[: rng.choice((2, 3))]:
                net.branch("L", f"star{k}", end)
        elif shape == 2:  # two traps, between which a current can ring where they are tuned alike
            for middle in (f"left{k}", f"right{k}"):
                net.part("L", f"{a} {middle}", alike=True)
                net.part("C", f"{middle} {b}", alike=rng.random() < 0.8)
        elif shape == 3:  # a transformer, whose second winding may have no loss
            first = net.part("L", f"{a} tap{k}", f"1m{rng.choice(('', ' Rser=100'))}", alike=True)
            second = net.branch("L", f"coil{k}", "0")
            net.branch("RRC", f"tap{k}", b)
            net.branch("RRC", f"coil{k}", rng.choice(("0", c)))
            net.part("K", f"{first} {second}", rng.choice(("0.5", "0.9", "-0.7", "1")))
        else:
            net.branch("RRLC", a, b)
    return net.problem(
        rng.choice((f"V({nodes[-1]})", f"V({nodes[-1]})", f"V({nodes[0]},{nodes[-1]})", "I(V1)")), counts
    )


def _amplifier(net: _Netlist, plus: str, minus: str, out: str) -> None:
    rng = net.rng
    way = rng.choice(("ideal", "stand-in", "stand-in", "Laplace"))
    if way == "Laplace":
        name = net.part("E", f"{out} 0 {plus} {minus}", f"Laplace={{{rng.choice((50, 2000))}/(1+s/2e4)}}")
    else:
        figures = {"gain": rng.choice(("1000", ["500", "2000"])), "gbw": rng.choice(("5e6", ["2e6", "4e6"]))}
        figures |= rng.choice(({}, {"rout": "75"}, {"second_pole": "8e6"}))
        model = f"AMP{len(net.keys.setdefault('opamps', {}))}"
        net.keys["opamps"][model] = {"ideal": True} if way == "ideal" else figures
        name = net.part("X", f"{plus} {minus} vcc vee {out}", model)
    if way != "ideal":
        net.keys.setdefault("at", []).append(name)


def active(rng: Random) -> Problem:
    """One or two stages, of which the last may also feed the first."""
    net, last = _Netlist(rng), "in"
    for k in range(rng.choice((1, 1, 2))):
        (a, p, n, out), shape = (f"{name}{k}" for name in ("a", "p", "n", "out")), rng.randrange(4)
        if shape == 0:  # Sallen and Key's low-pass
            branches = [("R", last, a), ("R", a, p), ("C", a, out), ("C", p, "0"), ("R", n, "0"), ("R", out, n)]
        elif shape == 1:  # multiple feedback
            p, branches = "0", [("R", last, a), ("R", a, n), ("R", a, out), ("C", a, "0"), ("C", n, out)]
        elif shape == 2:  # an inverter with a capacitive load
            p, branches = "0", [("R", last, n), ("R", n, out), ("RC", n, out), ("C", n, "0"), ("C", out, "0")]
        else:  # a controlled source between two lags
            branches = [("R", last, a), ("C", a, "0"), ("R", p, out), ("RC", out, "0"), ("R", p, "0"), ("RC", out, a)]
        for branch in branches:
            net.branch(*branch)
        if shape == 3:
            net.keys.setdefault("at", []).append(_controlled(net, f"{p} 0", a))
        else:
            _amplifier(net, p, n, out)
        last = out
    return net.problem(f"V({last})")


def _controlled(net: _Netlist, ends: str, node: str) -> str:
    """A source that follows the voltage of a node, or the current in a resistor from it to the ground."""
    kind, sign = net.rng.choice("EGFH"), net.rng.choice(("", "-", "-"))
    control = f"{node} 0"
    if kind in "FH":
        net.branch("R", node, probe := f"probe{len(net.lines)}")
        control = net.part("V", f"{probe} 0", "0")
    return net.part(kind, f"{ends} {control}", sign + {"E": "1.5", "G": "2m", "F": "1.5", "H": "2k"}[kind])


def resistive(rng: Random, sizes: tuple[int, int] = (3, 6), counts: tuple[int, ...] = COUNTS) -> Problem:
    """A mesh of resistors between several sources, in which currents may have either sign."""
    net, nodes = _Netlist(rng), [f"n{k}" for k in range(rng.randint(*sizes))]
    for k, node in enumerate(nodes):
        for other in rng.sample(["in", "0", *nodes[:k]], 2):
            net.branch("R", node, other)
    for k in range(rng.randint(0, 3)):
        (a, b), shape = rng.sample(nodes, 2), rng.randrange(4)
        if shape == 0:
            net.part("I", f"{a} {rng.choice((b, '0'))}", rng.choice(("1m", "-2m", "DC 0.5m")))
        elif shape == 1:
            net.keys["parameters"][net.part("V", f"{a} cell{k}", "1.2")] = ["1.1", "1.3"]
            net.branch("R", f"cell{k}", b)
        elif shape == 2:
            _controlled(net, f"drive{k} 0", a)
            net.branch("R", f"drive{k}", b)
            net.branch("R", f"drive{k}", "0")
        else:
            net.branch("LC", a, b)
    return net.problem(rng.choice((f"V({nodes[-1]})", f"V({nodes[-1]},{nodes[-2]})", "I(V1)")), counts)


def bridge(rng: Random) -> Problem:
    """Balanced, so that the currents across it change their sign within the tolerances."""
    net, rows = (
        _Netlist(rng),
        [("in", "in"), *((f"a{k}", f"b{k}") for k in range(rng.choice((1, 2, 2, 2)))), ("0", "0")],
    )
    for upper, lower in pairwise(rows):
        for ends in (*zip(upper, lower, strict=True), *[lower] * (lower != rows[-1])):
            net.part("R", " ".join(ends), alike=True)
    net.keys["tolerances"]["R*"] = rng.choice(("5%", "50%", *["+900% -90%"] * 3))
    return net.problem(rng.choice(("V(a0)", "V(a0,b0)", "I(V1)")), counts=(0, 2))


FORMS: dict[str, Callable[[Random], Problem]] = {
    "passive_circuit": passive,
    "active_circuit": active,
    "resistive_circuit": resistive,
    "large_passive_circuit": partial(passive, sizes=(5, 6), counts=(16,)),
    "large_resistive_circuit": partial(resistive, sizes=(7, 8), counts=(16,)),
    "bridge_circuit": bridge,
}
