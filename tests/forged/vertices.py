"""Forged evidence of the rules `vertices`, `static` and `passive`, under the words of the check that rejects it."""

from circuits import circuit

from . import AGREE, FIXED, named_ranges, proved

VERTEX = ["vertex"]
SOURCE = "V1 a 0 v; R1 a 0 1"  # the output is v
FEEDBACK = "I1 0 a 1; R1 a 0 1; G1 a 0 a 0 v"  # the output is 1/(1 + v), and det A is 1 + v
CROSSED = "R1 a 0 1; R2 b 0 1; G1 a 0 b 0 v; G2 b 0 a 0 v"  # det A is 1 - v^2


def face(*ends, references=()):
    return ["face", list(ends), list(references)]


def at_most(bound, parts, *tree, sign=-1, divisors=0, **parameters):
    problem = circuit(parts, output="V(a)", parameters=parameters or {"v": [1, 2]}, require={"max_dc": bound})
    domain = {"denominators": [AGREE] * divisors, "arguments": []}
    stability = ["static"] if parts == FEEDBACK else ["anchor", list(named_ranges(problem).values())]
    return proved(problem, domain, max_dc=[["vertices", sign, list(tree)]], stability=stability)


def static(parts, span=(2, 3)):
    return proved(circuit(parts, parameters={"v": list(span)}), stability=["static"])


def passive(parts, span=(2, 3)):
    return proved(circuit(parts, parameters={"v": list(span)}), stability=["passive"])


BY_REASON = {
    "passivity shows only that a circuit is stable": {
        "a passive plant": proved({"plant": "1/(s - 1)"}, stability=["passive"]),
        "a decay by passivity": proved(
            circuit("R1 a 0 1; C1 a 0 v", parameters={"v": [2, 3]}, require={"decay": 1}), decay=["passive"]
        ),
    },
    "the circuit has a controlled source": {"a passive amplifier": passive("V1 b 0; R1 a b 1; C1 a 0 v; F1 a 0 V1 -2")},
    "a value may not be positive": {
        "a passive capacitor below 0": passive("R1 a 0 1; C1 a 0 v", (-1, 1)),
        "a passive capacitor that may be 0": passive("R1 a 0 1; C1 a 0 v", (0, 1)),
        "a passive resistor below 0": passive("R1 a 0 -1; C1 a 0 v"),
    },
    "a node floats at rest": {"a passive capacitor that keeps its charge": passive("R1 a b 1; C1 a 0 v; C2 b 0 1")},
    "inductors and voltage sources form a loop": {
        "a passive inductor that keeps its current": passive("V1 a 0; L1 a 0 v; R1 a 0 1")
    },
    "a motion may reach no resistor": {
        "a passive tank behind a resistor": passive("R1 a b 1; L1 b 0 v; C1 b 0 1"),
        "a passive tank across a source": passive("V1 a 0; R1 a 0 1; L1 a b v; C1 b 0 1"),
        "two passive branches that ring together": passive("R1 a 0 1; L1 a b v; C1 b 0 1; L2 a c v; C2 c 0 1"),
    },
    "the output passes the bound at a vertex": {
        "the worst vertex is past the bound": at_most("1.99", SOURCE, face([0, 1]), VERTEX),
        "a face at the better end": at_most("1.99", SOURCE, face([0, -1]), VERTEX),
        "the upper of both ends": at_most("1.99", SOURCE, ["ends", 0], VERTEX, VERTEX),
        "the lower of both ends": at_most("0.49", FEEDBACK, ["ends", 0], VERTEX, VERTEX, sign=1),
        "a face past a maximum": at_most("0.9", "V1 a 0 v*(2-v); R1 a 0 1", face([0, 1]), VERTEX, v=[0, 2]),
        "a face at the better end of a wide range": at_most(3, SOURCE, face([0, -1]), VERTEX, v=[1, 4]),
        "a face past a steep rise": at_most(1, "V1 a 0 v*v; R1 a 0 1", face([0, -1]), VERTEX, v=[0, 2]),
        "slack before both ends": at_most(
            "3.9", "V1 a 0 v+w; R1 a 0 1", face([0, -1]), ["ends", 1], VERTEX, VERTEX, v=[1, 2], w=[1, 2]
        ),
        "slack before a cut": at_most(
            "3.9",
            "V1 a 0 v+w; R1 a 0 1",
            face([0, -1]),
            ["cut", 1, "1.5"],
            *[face([1, 1]), VERTEX] * 2,
            v=[1, 2],
            w=[1, 2],
        ),
    },
    "the determinant has another sign at a vertex": {
        "a pole between the ends": at_most(5, FEEDBACK, ["ends", 0], VERTEX, VERTEX, sign=1, v=[-2, 0]),
        "the other sign of a determinant": at_most(2, SOURCE, face([0, 1]), VERTEX, sign=1),
    },
    "a vertex has a free variable": {"a vertex that is a whole cell": at_most("1.5", SOURCE, VERTEX)},
    "the tree leaves a cell out": {
        "only one end": at_most("1.5", SOURCE, ["ends", 0], VERTEX),
        "no vertex at all": at_most("1.5", SOURCE),
    },
    "the tree has a node too many": {"a second vertex": at_most(2, SOURCE, face([0, 1]), VERTEX, VERTEX)},
    "the output may be worst between the ends": {
        "the ends of a value that turns": at_most(
            "0.5", "V1 a 0 v*(2-v); R1 a 0 1", ["ends", 0], VERTEX, VERTEX, v=[0, 2]
        ),
        "the ends of a shared variable": at_most(
            "0.5", "V1 b 0 v; R1 a 0 1; E1 a 0 b 0 2-v", ["ends", 0], VERTEX, VERTEX, sign=1, v=[0, 2]
        ),
    },
    "a face must fix free variables": {
        "a face of nothing": at_most(2, SOURCE, face(), face([0, 1]), VERTEX),
        "a face of no variable": at_most("1.5", SOURCE, face([-1, -1]), VERTEX),
    },
    "a face fixes a variable twice": {"both ends in one face": at_most(9, SOURCE, face([0, 1], [0, -1]), VERTEX)},
    "a part varies too much": {
        "a face across a pole": at_most(5, FEEDBACK, face([0, 1]), VERTEX, sign=1, v=[-2, 1]),
        "a static circuit with a singular member": static(FEEDBACK, [-2, 1]),
    },
    "the parts vary too much": {
        "a face across a pole of two parts": at_most(
            99,
            "I1 0 a 1; R1 a 0 1; R2 b 0 1; G1 a 0 b 0 v; G2 b 0 a 0 w",
            face([0, 1], [1, 1]),
            VERTEX,
            v=[-2, 2],
            w=[-2, 2],
        ),
        "a static circuit with a pole of two parts": static(CROSSED, [-2, 2]),
    },
    "not shown to have a solution": {
        "a vertex at a pole": at_most(5, FEEDBACK, ["ends", 0], VERTEX, VERTEX, sign=1, v=[-1, 0]),
        "a static circuit whose scale may be 0": static("O1 o 0 0 m; E1 m 0 o 0 v/(s+v); G1 m 0 m 0 v", (-1, 1)),
    },
    "a reference is no free variable": {
        "a reference to nothing": at_most(2, SOURCE, face([0, 1], references=[[1, False]]), VERTEX),
        "a reference that is fixed": at_most(
            4, "V1 a 0 v+w; R1 a 0 1", face([1, 1]), face([0, 1], references=[[1, False]]), VERTEX, v=[1, 2], w=[1, 2]
        ),
    },
    "a reference may be 0": {
        "a reference with no voltage": at_most(
            9, "V1 a 0 1; R1 a b v; R2 b c 1; C1 c 0 1", face([0, 1], references=[[0, False]]), VERTEX, divisors=1
        )
    },
    "a value may call only": {"a face of a sine": at_most("0.95", "V1 a 0 sin(v); R1 a 0 1", face([0, 1]), VERTEX)},
    "the circuit has poles": {
        "a static circuit with a capacitor": static("R1 a 0 1; G1 a 0 a 0 v; C1 a 0 -1"),
        "a static circuit with a delay": static("R1 a 0 1; G1 a 0 a 0 v*exp(-s)"),
    },
    "the equations do not vary": {"a static circuit with one member": static("V1 a 0 v; R1 a 0 1")},
    "the rule holds for circuits only": {
        "vertices of a plant": proved(
            {"plant": "1/(s + 1)", "require": {"max_dc": 2}}, max_dc=[["vertices", 1, [VERTEX]]], stability=FIXED
        )
    },
}
VERTICES = {name: forged for group in BY_REASON.values() for name, forged in group.items()}
