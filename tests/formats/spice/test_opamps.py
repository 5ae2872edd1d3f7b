"""Op-amps: stand-ins, where their loops are broken, and feedback of the wrong sign."""

import math

import pytest

import exactint as xi
from campaigns.netlists import solved
from exactint.model.plant import origin_of

VENDOR = ".subckt TL072 1 2 3 4 5\nJ1 1 2 3 JX\n.ends"
STAGE = "A stage\nV1 in 0 AC 1\nRg n 0 1k\nRf n out 9k\nRL out 0 100\nVp vp 0 15\n"
FIGURES = {"gain": "1e4", "gbw": "3 MHz", "rout": 50}
# Each has its op-amps' inputs as {0} and {1}, which are right in this order.
WIRINGS = {
    "inverting": ("R1 in n 1k\nR2 n out 10k\nE1 out 0 {0}", ["0 n"]),
    "follower": ("R1 in p 1k\nC1 p 0 1u\nE1 out 0 {0}", ["p out"]),
    "integrator": ("R1 in n 1k\nC1 n out 1u\nR2 n out 1Meg\nE1 out 0 {0}", ["0 n"]),
    "two stages": ("R1 in n 1k\nR2 n x 1k\nE1 x 0 {0}\nR3 x m 1k\nR4 m out 1k\nE2 out 0 {1}", ["0 n", "0 m"]),
    "biquad": (
        "R1 in n 1k\nC1 n x 1u\nR2 n x 5k\nE1 x 0 {0}\nR3 x m 1k\nC2 m out 1u\nE2 out 0 {1}\n"
        "E3 y 0 out 0 -1\nR4 y n 1k",
        ["0 n", "0 m"],
    ),
}


@pytest.mark.parametrize("model", ["", VENDOR, ".include TL072.301"])
def test_a_stand_in_replaces_a_model_and_the_answer_says_so(model):
    figures = FIGURES | {"second_pole": "9M", "offset": "1m"}
    circuit = xi.Circuit(f"{STAGE}XU1 in n vp 0 out TL072\n{model}", output="V(out)", opamps={"tl072": figures})
    s, problem = 1e6j, circuit.problem
    gain = 1 / (1e-4 + s / (6e6 * math.pi)) / (1 + s / (18e6 * math.pi)) / (1 + 50 / 100 + 50 / 10e3)
    assert solved(problem["parts"], {}, s, "V1")["v(out)"] == pytest.approx(gain / (1 + gain / 10))
    assert solved(problem["parts"], {}, 0)["v(out)"] == pytest.approx(0.01, rel=0.01)
    assert any("stand-in opamps.tl072 is used for XU1" in warning for warning in xi.verify(circuit).warnings)


def test_each_op_amp_has_intervals_of_its_own():
    lines = f"{STAGE}XU1 n in out amp\nXU2 b out b amp"
    stand_in = {"pins": "in- in+ out", "gain": [1e4, 1e5], "gbw": "1M ± 10%"}
    circuit = xi.Circuit(lines, opamps={"amp": stand_in}, parameters={"XU2.gbw": "5M"}, at=["U1", "xu2"])
    assert circuit.problem["at"] == ["XU1.G1", "XU2.G1"]
    assert circuit.problem["parameters"] == {
        **{f"XU{k}_gain": ["10000", "100000"] for k in (1, 2)},
        **{"XU1_gbw": ["900000", "1100000"], "XU2_gbw": "5000000"},
    }


@pytest.mark.parametrize(
    ("stand_in", "words"),
    [
        (FIGURES, "3 nodes, and amp has 5 pins; give the pins of opamps.amp"),
        ({"gain": 1e5}, "give its gain and its gbw"),
        (FIGURES | {"pins": "in+ in+ out"}, "once each"),
        (FIGURES | {"slew": 1}, "unknown key"),
        ({"ideal": True, "pins": "in+ in- out"}, "at: XU1 is an ideal op-amp"),
    ],
)
def test_a_stand_in_that_does_not_fit_is_refused(stand_in, words):
    with pytest.raises(xi.InputError, match=words):
        xi.Circuit(f"{STAGE}XU1 in n out amp", opamps={"amp": stand_in}, at="XU1")


@pytest.mark.parametrize("form", ["opamp {}", "{} 1e6"])
@pytest.mark.parametrize("name", WIRINGS)
def test_an_op_amp_with_no_pole_is_refused_just_where_its_inputs_are_swapped(name, form):
    lines, pairs = WIRINGS[name]
    for swapped in range(2 ** len(pairs)):
        inputs = [" ".join(pair.split()[:: -1 if swapped >> k & 1 else 1]) for k, pair in enumerate(pairs)]
        netlist = "A stage\nV1 in 0 AC 1\n" + lines.format(*map(form.format, inputs))
        if not swapped:
            assert "feedback" not in " ".join(origin_of(xi.Circuit(netlist)).notes)
            continue
        with pytest.raises(xi.InputError, match="feedback is not negative") as refusal:
            xi.Circuit(netlist)
        assert [f"E{k + 1} (" in str(refusal.value) for k in range(2)] == [bool(swapped >> k & 1) for k in range(2)]


def test_an_op_amp_with_a_pole_shows_the_latch_up():
    assert xi.verify(xi.Circuit(f"{STAGE}XU1 n in vp 0 out TL072", opamps={"TL072": FIGURES})).refuted
    with pytest.raises(xi.InputError, match=r"XU1.E1 \(line 7\): the feedback is not negative"):
        xi.Circuit(f"{STAGE}XU1 n in vp 0 out TL072", opamps={"TL072": "ideal"})


def test_the_loop_is_not_broken_at_a_reference_between_the_supplies():
    netlist = """A follower
V1 in 0 AC 1
Vp vcc 0 15
Vn vee 0 -15
XU1 in out vcc vee out OA
.subckt OA inp inn vcc vee out
Ra inp p 100
Rb inn n 100
Eref mid vee vcc vee 0.5
E1 out mid {} Laplace=1e5/(1+s/62.8)/(1+s/628k)
.ends"""
    with pytest.raises(xi.InputError, match=r"several sources; name one of XU1\.E1$"):
        xi.Circuit(netlist.format("p n"), at="XU1")
    with pytest.raises(xi.InputError, match="lies in no loop"):
        xi.Circuit(netlist.format("p n"), at="XU1.Eref")
    found = xi.verify(xi.Circuit(netlist.format("inp inn"), at="XU1"), phase_margin=60)
    assert found.refuted and any("broken at XU1.E1" in warning for warning in found.warnings)
