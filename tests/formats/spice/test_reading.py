"""What each dialect's statements come to. Responses are held against formulas, by a plain nodal solution."""

import cmath
import math
from fractions import Fraction as F

import pytest

import exactint as xi
from campaigns.netlists import part_value, solved
from exactint.model.plant import origin_of

DIVIDER = "V1 in 0 AC 1\nR9 in out 1k\n"
S = 3000j


def read(lines, **keys):
    return xi.Circuit(f"A title\n{lines}\n", **keys)


def value_of(word, more=""):
    parts = read(f"V1 in 0 {word}\nR1 in 0 1\n{more}").problem["parts"]
    return part_value(parts[0], {}, 0)


def response(lines, node="out", **keys):
    problem = read(f"V1 in 0 AC 1\n{lines}", **keys).problem
    return solved(problem["parts"], problem.get("parameters", {}), S, "V1")[f"v({node})"]


def notes(circuit):
    return " ".join(origin_of(circuit).notes)


@pytest.mark.parametrize(
    ("word", "value"),
    {
        **{
            "4K7": "4700",
            "4R7": "4.7",
            "2n2F": "2.2e-9",
            "1M": "0.001",
            "1MEG": "1e6",
            "1Megohm": "1e6",
            "1F": "1e-15",
        },
        **{"1µF": "1e-6", "1μ": "1e-6", "10kΩ": "1e4", "2mil": "5.08e-5", "1.5e3k": "1.5e6", ".1": "0.1", "3.": "3"},
        **{"1A": "1", "5Volts": "5", "-1T": "-1e12", "−2": "-2", "{0.1+0.2}": "0.3", "'1/3'": "1/3", "{2**-2}": "0.25"},
    }.items(),
)
def test_a_number_is_exact(word, value):
    assert F(read(f"V1 in 0 {word}\nR1 in 0 1").problem["parts"][0]["value"]) == F(value)


@pytest.mark.parametrize(
    ("word", "value"),
    [
        ("{-2**2 + 8/2/2 - 1 - 1}", -4),
        ("{2*PI*sqrt(2)/(1+exp(1))**2}", 2 * math.pi * 2**0.5 / (1 + math.e) ** 2),
        ("{1/(1/pi)/(2*pi)**-2}", math.pi * (2 * math.pi) ** 2),
        ("{10**(3/20) + log10(2) + ln(3) + pwr(2, 3)}", 10**0.15 + math.log10(2) + math.log(3) + 8),
        ("{if(1 > 2 || !(3 == 3), 1/0, 5) + (pi <= 3 ? 1 : 2)}", 7),
        ("{abs(-pi) + min(1, 2) + max(1, 2) + limit(9, 0, 4) + int(-1.5) + floor(-1.5) + sgn(-3)}", math.pi + 3),
        ("{Twice(later)}", 6),
        ("later", 3),
        ("SINE(1 2 1k 0 0 30) AC 1", 2),
        ("PULSE (2 5 0 1n 1n)", 2),
        ("PWL(0, 4, 1m, 5)", 4),
        ("SIN(1 2 1k) DC 7", 7),
        ('"" AC 1 0', 0),
    ],
)
def test_an_expression_has_its_value(word, value):
    assert value_of(word, ".func twice(x) {2*x}\n.param later = first + 1, first=2") == pytest.approx(value)


def parallel(*impedances):
    return 1 / sum(1 / z for z in impedances)


@pytest.mark.parametrize(
    ("lines", "impedance"),
    [
        ('C1 out 0 1u V=16 Rser=30 Lser=2m Rpar=5k pn="x, y"', parallel(1 / (1e-6 * S) + 30 + 2e-3 * S, 5000)),
        ("L1 out 0 0.1 Rser=30 Cpar=1u Rpar=0 ic=1", parallel(0.1 * S + 30, 1 / (1e-6 * S))),
        ("R1 out GND R=2k m=4 noiseless", 500),
        ("R1 out 0 1k tc=0.01,0.001\n.temp 37", 1200),
        ("R1 out 0 RMOD 1k\n.model RMOD RES(R=2 TC1=0.01)\n.options tnom=17", 2200),
        ("R1 out 0 sheet\n.model sheet R r=300", 300),
        ("R1 out x 0\nR2 x 0 50", 50),
        ("R1 out 0 20\n.step param R1 1 2 1", 20),
        ("V2 out 0 5 Rser=70", 70),
        ("R1 (out 0) 1k ; remark\n* remark\n\n+ m=2 $ remark", 500),
        ("L1 out 0 1\nL2 a 0 4\nL3 b 0 9\nR2 a 0 1e15\nR3 b out 1e15\nK1 L1 l2 L3 0.5", S),
        ("X1 out part z=3\n.subckt part a params: z=1 w={2*z}\n.param u={w*k}\nR1 a 0 {u}\n.ends\n.param k=10 z=7", 60),
        ("X1 out one\n.subckt one a\nX1 a two\n.subckt two b\nR1 b g 5\n.ends\n.ends\n.global g\nR1 g 0 6", 11),
        ("X1 out part\n.param z=8\n.subckt part a z={z}\nR1 a 0 {z}\n.ends", 8),
    ],
)
def test_a_load_has_its_impedance(lines, impedance):
    assert response(f"R9 in out 1k\n{lines}") == pytest.approx(impedance / (1000 + impedance))


LAG = 2 / (1 + S / 1000)
SENSE = "R1 in x 2\nVs x 0 0\n"


@pytest.mark.parametrize(
    ("lines", "gain"),
    [
        ("E1 out 0 in 0 Laplace=2/(1+s/1k)", LAG),
        ("E1 out 0 in 0 laplace = 2 / (1 + s/w) nfft=4096\n.param w=1k", LAG),
        ("E1 out 0 LAPLACE {V(in)} = {2/(1+s/1k)}", LAG),
        ("G1 0 out LAPLACE {2*V(in,0)} {1/(1+s/1k)}", LAG),
        ("B1 out 0 V=V(in) Laplace=2/(1+s/1k)", LAG),
        ("E1 out 0 in 0 Laplace=exp(-1m*s)/(1+s/1k)^2", cmath.exp(-S / 1000) * LAG**2 / 4),
        ("E1 out 0 VALUE {3*V(in) - V(0,in) + 1}", 4),
        ("E1 out 0 POLY(2) (in,0) (0,in) 1 5 2", 3),
        ("E1 out 0 (in, 0) 5", 5),
        (SENSE + "F1 0 out vs 6", 3),
        (SENSE + "H1 out 0 POLY(1) Vs 0 6 0", 3),
        (SENSE + "B1 0 out I=I(Vs)*4 + V(in)", 3),
        ("XU1 out in out opamp\n.inc opamp.sub", 1e5 / (1e5 + 2 + S / (200 * math.pi))),
        ("R1 in n 1k\nR2 n out 3k\nE1 out 0 opamp 0 n", -3),
        ("XU1 out in out opamp Aol=100 GBW=1k", 100 / (102 + 100 * S / (2000 * math.pi))),
    ],
)
def test_a_source_has_its_gain(lines, gain):
    assert response(f"{lines}\nR9 out 0 1") == pytest.approx(gain)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "latin-1", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("name", ["lag.net", "lag.txt"])
def test_a_file_is_read_in_any_encoding(encoding, name, tmp_path):
    text = "* C:\\lag.asc\r\nV1 N001 0 AC 1\r\nR§top N001 OUT 1k\r\nC1 out 0 2.2µ\r\n.backanno\r\n.end\r\n"
    (tmp_path / name).write_bytes(text.encode(encoding))
    problem = xi.load(tmp_path / name).replace(output="v(Out)", parameters={"Rtop": "2k ± 1%"}).problem
    assert (problem["output"], problem["parts"][2]["value"]) == ("V(OUT)", "0.0000022")
    assert problem["parameters"] == {"R§top": ["1980", "2020"]}


def test_comments_may_be_in_any_code_page(tmp_path):
    (tmp_path / "a.cir").write_bytes("フィルタ、\nV1 a 0 1\nR1 a 0 2 ; 抵抗、".encode("shift_jis"))
    assert xi.load(tmp_path / "a.cir").problem["parts"][1]["value"] == "2"


def test_included_files_are_found_from_the_file_that_names_them(tmp_path):
    (tmp_path / "My Models").mkdir()
    (tmp_path / "My Models" / "Load.inc").write_text("R1 out 0 {r}\n.lib corners.lib fast\n.end")
    (tmp_path / "My Models" / "corners.lib").write_text(".lib slow\n.param r=1\n.endl\n.lib fast\n.param r=2\n.endl")
    (tmp_path / "a.cir").write_text(f"t\n{DIVIDER}.inc My Models\\load.INC\n.lib C:\\LTC\\lib\\cmp\\standard.dio")
    circuit = xi.load(tmp_path / "a.cir")
    assert circuit.problem["parts"][2] == {"name": "R1", "kind": "R", "nodes": ["out", "0"], "value": "2"}
    assert "no file" not in notes(circuit)
    (tmp_path / "My Models" / "Load.inc").write_text("* one\n.include ../a.cir")
    with pytest.raises(xi.InputError, match="includes itself"):
        xi.load(tmp_path / "a.cir")


def test_the_names_of_kicad_serve_as_outputs():
    circuit = read('V1 /in GND DC 0 AC 1\nR1 /in Net-(C1-Pad1) 1k\nC1 "Net-(C1-Pad1)" GND 1u')
    assert circuit.replace(output="V(in, net-(c1-pad1))").problem["output"] == "V(/in,Net-(C1-Pad1))"


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("D1 out 0 small", "line 4: D1: a diode .*stand-in"),
        ("X1 out amp\n.subckt amp a\nQ7 a 0 0 npn\n.ends", "line 4: X1: in amp: line 6: Q7: a transistor .*opamps"),
        ("XU1 in out a b out TL072\n.lib TL072.301", r"line 4: XU1: .*TL072.301 cannot be found.*\[opamps.TL072\]"),
        ("XU1 in out out opamp", "add .lib opamp.sub"),
        ("U1 in out out TL072", "line 4: U1: it is no part"),
        ("V2 x 0 AC 1 the source", "AC takes a size and a phase, and not '1 the source'"),
        ("J1 __J1", "KiCad has no model"),
        ("R1 out 0 RMOD 1k", "no model RMOD"),
        ("R1 lost astray 1k", r"nodes lost, astray, at R1 \(line 4\)"),
        ("I1 out x 1m", "node x, at I1"),
        ("E1 y 0 typo 0 2", "node typo, at E1"),
        ("R1 in x 0\nE1 x 0 out 0 1", r"V1 \(line 2\), R1 \(line 4\), E1 \(line 5\): a loop"),
        ("r9 out 0 1", r"line 4: r9: R9 \(line 3\) has the same name"),
        ("R1 out 0 4,7k", "not one value"),
        ("R1 out 0 4.7 k", "not one value"),
        ("R1 out 0 1k*2", "not one value"),
        ("C1 out 0 1Âµ", "not a number"),
        ("R1 out 0 1k ac=2k", "ac= is not read"),
        ("R1 out 0 {a}\n.param a={b} b={a}", "depends on itself"),
        ("R1 out 0 {f(1)}\n.func f(x) {f(x)}", "calls itself"),
        ("R1 out 0 {rr}\n.param r=1", "rr has no value"),
        ("R1 out 0 {2^3}\n.backanno", "exclusive or"),
        ("R1 out 0 {2**3**2}", "chain of powers"),
        ("R1 out 0 {2*-2**2}", "a sign before it"),
        ("R1 out 0 1k tc1={V(in)}\n.temp 50", "not linear"),
        ("X1 in out out opamp Aol=1k GBW={1/(1+V(in))}", "not linear"),
        ("R1 out 0 {1k+time}", "depends on time"),
        ("R1 out 0 R=V(in)", "not linear"),
        ("B1 out 0 I=V(in)*V(out)", "not linear"),
        ("B1 out 0 I=limit(V(in), 0, 1)", "not linear"),
        ("G1 out 0 POLY(1) in 0 0 1 2", "not linear"),
        ("G1 out 0 TABLE {V(in)} = (0,0) (1,1)", "TABLE"),
        ("F1 out 0 R9 2", r"R9 \(line 3\) is not a voltage source"),
        ("L1 out 0 1\nL2 out 0 1\nK1 L1 L2 1.1", "at most 1"),
        ("X1 out a m=2\n.subckt a p\nR1 p 0 1\n.ends", "no parameter m"),
        ("X1 out in a\n.subckt a p\nR1 p 0 1\n.ends", "2 nodes, and a has 1 pins"),
        ("X1 out a\n.subckt a p\nX1 p a\n.ends", "holds itself"),
        ("X1 out a\n.subckt a p\nR1 p 0 1\n.ends\n.subckt A p\nR1 p 0 2\n.ends", "defined twice"),
        (".subckt a p", "line 4: the subcircuit has no .ends"),
        (".if (1)", "line 4: .if is not read"),
        (".options rshunt=1e6", "rshunt adds parts"),
        (".control\nalter R9 2k\n.endc", "line 5: alter changes the circuit"),
        ("*# alter R9 2k", "line 4: alter changes the circuit"),
        (".options reltol=1e-4,rshunt=100", "rshunt adds parts"),
        (".control\nset rshunt=100\n.endc", "line 5: the option rshunt adds parts"),
        ("R1 out 0 1 tc1=1\n.temp 27\n.control\noption temp=125\n.endc", "temp is set twice, at line 5 and line 7"),
        ("R1 out 0 1 tc1=1\n.control\nset temp=0\nrun\nset temp=85\nrun\n.endc", "line 8: the temperature may change"),
        ("R1 out 0 {temp}\n.param temp=85\n.temp 27", "temp is set twice"),
        ("R1 out 0 1 tc1=1\n.param temp=85", r"whether the parameter temp \(line 5\) is the temperature"),
        ("R1 out 0 {temper}\n.param temp=85", "is the temperature"),
        ("X1 out a\n.subckt a p tnom=0\nR1 p 0 1 tc1=1\n.ends", "is the temperature"),
        ("X1 out s b={a}\n.param a=1\n.subckt s p a=3 b=1\nR1 p 0 {b}\n.ends", "a in the value of b"),
        ("X1 in out s\n.subckt s p GND\nR1 p GND 1\n.ends", "whether the pin GND of s is the global node"),
        ("R1 out 0 1k rm\n.model rm res r=2k", "whether the model rm multiplies"),
        ("L1 out 0 1 m=2\nL2 out 0 1\nK1 L1 L2 0.5", "the m of a coupled inductor"),
        ("X1 out a\n.subckt a p\nR1 p 0 1\n.ends\n.step X1.R1 1 2 1", "line 8: X1.R1 is no part outside"),
        (".control\nop\noption temp=127\nop\n.endc", "line 6: the temperature may change between runs"),
        ("R1 out 0 1 tc=0,0,1e-6", "only tc1 and tc2 are read"),
        ("R1 out 0 RM\n.model RM R r=1k\n.param RM=3k", "both a model and a parameter"),
        (".global vcc\nX1 out 0 s\n.subckt s a vcc\nR1 a vcc 1\n.ends", "the pin VCC of s is the global node"),
        (".include standard.inc", "there is no file standard.inc"),
        (".param r={unif(9,0.1)}\nX1 out s\n.subckt s a r=1\nR1 a 0 {r}\n.ends", "r hides the random .param"),
        (".param k=2\n.func f(x) {x*k}\n.func g(k) {f(1)+k}\nR1 out 0 {g(9)}", "f sees its caller's k"),
        ("R1 out 0 {9+pwr(-2,3)}", "the power of a negative number"),
        ("R1 out 0 {9+aunif(-2,0.01)**3}", "the power of a negative number"),
        ("R1 out 0 {1+u(0)}", r"differ on u\(0\)"),
        (".include lost.inc", "line 4: there is no file lost.inc"),
    ],
)
def test_what_is_not_read_is_refused_by_name_and_line(lines, words):
    with pytest.raises(xi.InputError, match=words):
        read(DIVIDER + lines)


def test_a_missing_ground_and_a_schematic_are_named(tmp_path):
    with pytest.raises(xi.InputError, match="no ground; name one node 0 or GND, among a, b"):
        read("V1 a b 1\nR1 a b 1")
    (tmp_path / "lag.asc").write_text("Version 4\nSHEET 1 880 680\nWIRE 1 2 3 4\n")
    with pytest.raises(xi.InputError, match="LTspice schematic"):
        xi.load(tmp_path / "lag.asc")


def doubling(levels, leaf):
    nests = [f".subckt s{k} a\nX1 a s{k + 1}\nX2 a s{k + 1}\n.ends" for k in range(levels)]
    return "\n".join(["X1 out s0", *nests, f".subckt s{levels} a\n{leaf}\n.ends"])


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (doubling(18, "R1 a 0 1"), "more than 500 parts"),
        (doubling(18, ""), "be used 2000 times"),
        (doubling(25, ""), "nest 20 deep"),
        (
            "R1 out 0 {f30(1)}\n.func f0(x) x\n" + "".join(f".func f{k + 1}(x) f{k}(x)+f{k}(x)\n" for k in range(30)),
            "steps",
        ),
        ("R1 out 0 {a30}\n.param a0=3 " + " ".join(f"a{k + 1}={{a{k}*a{k}}}" for k in range(30)), "too many digits"),
        ("R1 out 0 {a30}\n.param a0=pi " + " ".join(f"a{k + 1}={{a{k}*a{k}}}" for k in range(30)), "formula grows"),
    ],
    ids=range(6),
)
def test_what_would_not_end_is_refused(lines, words):
    with pytest.raises(xi.InputError, match=words):
        read(DIVIDER + lines)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("R1 out 0 1M", "line 4: R1: 1M is in thousandths"),
        ("R1 out 0 {r}\n.param r=10M", "line 5: r: 10M is in thousandths"),
        ("C1 out 0 1F", "femtofarads"),
        ("R1 out 0 {2^3}", "^ is read as a power"),
        ("R1 out 0 1\n.end\nR2 out 0 1", "line 6: all that follows .end"),
        ("L1 out 0 1m\n.backanno", "LTspice gives an inductor 1 mΩ"),
        ("C1 out x 1u\nC2 x 0 1u", "no DC path to the ground from the node x"),
        ("L1 in 0 1m", "has no resistance"),
        ("R1 out 0 1\nC1 uot 0 1u\nR2 out uto 1", "Nothing else is joined to the nodes uot, uto"),
        ("R1 out 0 {r}\n.param r=1\n.param r=2", "line 6: r is defined again"),
    ],
)
def test_a_likely_slip_is_told(lines, words):
    assert words in notes(read(DIVIDER + lines))


def test_several_ac_sources_leave_the_input_open():
    circuit = read(DIVIDER + "I1 0 out AC 1", output="V(out)")
    assert "input" not in circuit.problem and "There is no input" in notes(circuit)
    assert "AC value of V1 plays no part" in notes(circuit.replace(input="i1"))


def test_the_first_line_is_the_title():
    circuit = xi.Circuit(f"R5 out 0 1k\n{DIVIDER}")
    assert [part["name"] for part in circuit.problem["parts"]] == ["V1", "R9"]
    assert "is the netlist's title" in notes(circuit)
    assert xi.Circuit(f"\nA lag\n{DIVIDER}").name == "A lag"
    assert len(xi.Circuit(f"\n{DIVIDER}").problem["parts"]) == 2


@pytest.mark.parametrize(
    "lines",
    [
        ".options reltol=1e-4,temp=125",
        ".options temp=125,reltol=1e-4",
        ".options temp='100 + 25'",
        ".temp 125\n.options temp=125.0",
        ".control\nset reltol=1e-4 temp=125\n.endc",
        ".control\nsetcs temp = 125\n.endc",
        ".control\nset tnom=-71\n.endc",
        "*# option temp=125",
    ],
)
def test_the_temperature_is_read_wherever_ngspice_reads_it(lines):
    assert response(f"R1 in out 1k\nR2 out 0 1k tc1=0.004\n{lines}") == pytest.approx(1392 / 2392)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("R1 out 0 {1M}", "M is milli"),
        ("C1 out 0 {c}\n.param c=1F", "F is femto"),
        ("R1 out 0 10milliohm", "mil is 25.4e-6"),
        ("R1 out 0 RM 1k\n.model RM RES R=2", "multiplies"),
        ("R1 out 0 1\n.step param R1 1 2 1", "R1 is stepped, but no part takes its value from that"),
        ("R1 out 0 1 tc1=1m\n.dc temp -40 125 5", "line 5: the sweep of .dc is passed over"),
        ("R1 out 0 1\n.temp 0 85", "temp is stepped, but no part"),
        ("R1 out 0 {if(m==0,1,9)}\nR2 out 0 {if(m==1,9,1)}\n.step param m list 0 1", "no run of the simulator"),
    ],
)
def test_a_reading_that_may_surprise_is_told(lines, words):
    assert words in notes(read(DIVIDER + lines))


@pytest.mark.parametrize(
    ("lines", "load"),
    [
        (".param k=0.01\n.temp 127\n.model RM R tc1={k}\nX1 out s\n.subckt s a k=0\nR2 a 0 1k RM\n.ends", 2000),
        (".param k=3k\n.model RM R r={k}\nX1 out s\n.subckt s a k=1\nR2 a 0 RM\n.ends", 3000),
        (".param k=3k\nX1 out s\n.subckt s a k=2k\n.model RM R r={k}\nR2 a 0 RM\n.ends", 2000),
        ("X1 out s\nX2 t\n.subckt s a\nR2 a low 1k\n.ends\n.subckt t\n.global low\nR3 low 0 1k\n.ends", 2000),
        ("R2 out a 1k\nL1 a 0 1 Rpar={r}\n.param r=0", 1000 + S),
    ],
)
def test_a_model_sees_the_names_where_it_stands_and_a_global_node_is_one(lines, load):
    assert response(f"R1 in out 1k\n{lines}") == pytest.approx(load / (1000 + load))


def test_no_other_file_is_taken_in_silence(tmp_path):
    def circuit(line):
        (tmp_path / "a.cir").write_text(f"t\n{DIVIDER}R1 out 0 {{r}}\n{line}")
        return xi.Circuit(tmp_path / "a.cir")

    (tmp_path / "values.inc").write_text(".param r=2")
    (tmp_path / "c.lib").write_text(".lib slow\n.param r=3\n.endl\n.lib fast\n.param r=4\n.endl")
    assert "values.inc is taken from" in notes(circuit(".include C:\\slow\\values.inc"))
    assert circuit(".lib 'c.lib' 'slow'").problem["parts"][-1]["value"] == "3"
    with pytest.raises(xi.InputError, match="r has no value"):
        circuit(".include slow/values.inc")
    with pytest.raises(xi.InputError, match="has sections; name one"):
        circuit(".lib c.lib")
