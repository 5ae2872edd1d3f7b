import re
from xml.etree import ElementTree

import control
import matplotlib.pyplot as plt
import numpy as np
import pytest

import exactint as xi
from exactint.model.budget import Budget
from exactint.model.lint.wiring import wiring_of
from exactint.model.plant import family_of, from_problem
from exactint.plot.choosing import pictures_for
from exactint.report import page
from exactint.views.drawing import Drawing

s = control.tf("s")
INNER, OUTER, FLOW, TANK = 3 + 0 * s, 1 + 1 / s, 2 / (s + 2), 1 / (s + 1)  # of the nominal member
AT_U, AT_AIM = INNER * FLOW * (1 + OUTER * TANK), OUTER * control.feedback(INNER * FLOW) * TANK


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


def cascade(**keys):
    signals = {"aim": "(1 + 1/s)*(r - y)", "u": "3*(aim - f)", "f": "k/(s + 2)*(u + d)", "y": "f/(s + 1)"}
    problem = {"inputs": ["r", "d"], "output": "y", "at": ["u", "aim"], "signals": signals}
    return from_problem(problem | {"parameters": {"k": [1.8, 2.2]}} | keys)


def line(ax, label):
    return next(each for each in ax.lines if each.get_label() == label).get_xydata()


def labels(ax):
    return {text.get_text() for text in ax.get_legend().get_texts()}


def titles(result):
    pictures = pictures_for(result, Budget(0.01))
    return [each.draw(result, ax=plt.subplots(each.panels)[1]).get_title() for each in pictures]


@pytest.mark.parametrize(
    ("keys", "response"),
    [
        ({}, control.feedback(AT_AIM)),
        ({"input": "d"}, FLOW * TANK / (1 + AT_U)),
        ({"of": "L"}, AT_U),
        ({"of": "S", "at": "aim"}, 1 / (1 + AT_AIM)),
        ({"of": "T", "at": "u"}, control.feedback(AT_U)),
    ],
)
def test_bode_shows_the_response_that_was_named(keys, response):
    size, phase = xi.plot.bode(cascade(), samples=2, **keys).figure.axes
    (w, decibels), degrees = line(size, "nominal").T, line(phase, "nominal")[:, 1]
    assert np.allclose(10 ** (decibels / 20) * np.exp(1j * np.radians(degrees)), response(1j * w))


def test_an_envelope_at_a_signal_holds_that_loop(monkeypatch):
    monkeypatch.setattr("exactint.plot.frequency.BANDS", 4)
    ax = xi.plot.bode(cascade(), of="S", at="aim", proved=True, samples=2)
    envelope = next(each for each in ax.collections if each.get_label() == "proved envelope").get_paths()[0]
    assert envelope.contains_points(line(ax, "nominal")[2:-2]).all()


def test_nyquist_shows_what_is_required_at_its_own_signal():
    answer = xi.verify(cascade(), gain_margin_up={"aim": 4}, phase_margin={"u": 100})
    at_u, at_aim = (xi.plot.nyquist(answer, at=signal, samples=2) for signal in ("u", "aim"))
    assert line(at_aim, "forbidden: gain margin up 4")[:, 0].tolist() == [-1, -0.25]
    assert "forbidden: phase margin 100" in labels(at_u) - labels(at_aim)
    assert [any(label.startswith("at ") for label in labels(ax)) for ax in (at_u, at_aim)] == [True, False]
    drawn = line(at_aim, "nominal") @ [1, 1j]
    assert abs(drawn - AT_AIM(1j)).min() < 0.02


@pytest.mark.parametrize(
    ("draw", "keys", "message"),
    [
        (xi.plot.bode, {"of": "S", "input": "d"}, "names its own input"),
        (xi.plot.bode, {"of": "PS"}, "a diagram has no PS"),
        (xi.plot.bode, {"output": "lost"}, "lost"),
        (xi.plot.nyquist, {"at": "r"}, "r lies in no loop"),
        (xi.plot.nyquist, {"at": ["u", "aim"]}, "name one signal"),
    ],
)
def test_a_picture_of_nothing_is_an_error(draw, keys, message):
    with pytest.raises(xi.InputError, match=message):
        draw(cascade(), **keys)


def test_the_pictures_start_with_what_fails(monkeypatch):
    monkeypatch.setattr("exactint.plot.choosing.LARGE", 0)  # for few samples
    assert titles(xi.verify(cascade(at="u"), magnitude={"input": "d", "below": 0.01}))[:4] == [
        "Bode plot from d to y",
        "Nyquist plot of L at u",
        "Bode plot from r to y",
        "Bode plot of the loop L at u",
    ]
    states = from_problem({"signals": {"x": "-(exp(-h*s) + exp(-0.2*s))*x/s"}, "parameters": {"h": [0.1, 0.15]}})
    assert titles(xi.verify(states)) == ["Poles of 101 sampled members; the delays add more without end"]


def test_a_circuit_has_its_pictures_whatever_its_nodes_are_named():
    parts = [
        {"name": "V1", "kind": "V", "nodes": ["in", "0"]},
        {"name": "R1", "kind": "R", "nodes": ["in", "N$1^$"], "value": "R"},
        {"name": "C1", "kind": "C", "nodes": ["N$1^$", "0"], "value": "1e-6"},
    ]
    circuit = from_problem({"parts": parts, "parameters": {"R": [900, 1100]}, "input": "V1", "output": "V(N$1^$)"})
    ax = xi.plot.bode(xi.verify(circuit.in_hertz(), min_bandwidth="1 kHz"), samples=2)
    ax.figure.canvas.draw()
    f, decibels = line(ax, "nominal").T
    assert "min bandwidth 1 kHz" in labels(ax) and np.allclose(decibels, -10 * np.log10(1 + (2e-3 * np.pi * f) ** 2))


def test_the_report_draws_the_diagram():
    signals = {"u": "r - y", "y": "exp(-h*s)/(s + 1)*u", "seen": "2*y"}
    model = from_problem({"inputs": ["r"], "at": "u", "signals": signals, "parameters": {"h": [0.1, 0.2]}})
    drawing = ElementTree.fromstring(re.search("<svg.*</svg>", page(xi.verify(model), "verify", Budget(1).share(0)))[0])
    texts = [each.text for each in drawing.iter("text")]
    assert {"r (input)", "u (at)", "delay h", "= r - y"} <= set(texts) and texts.count("\N{MINUS SIGN}") == 1
    wires = [each.get("stroke") for each in drawing.iter("path") if each.get("stroke")]
    assert sorted(map(wires.count, set(wires))) == [2, 2]  # in the loop, and outside it


def test_no_two_boxes_of_a_random_diagram_overlap():
    draw = np.random.default_rng(0)
    for count in range(1, 9):
        names = [f"x{k}" for k in range(count)]
        signals = {name: f"({' + '.join(draw.choice(['r', *names], 3))})/(s + 9)" for name in names}
        family = family_of(from_problem({"inputs": ["r", "idle"], "signals": signals}))
        drawing = Drawing(family, wiring_of(family))
        assert len(ElementTree.fromstring(drawing.svg()).findall("path")) == 2 * len(wiring_of(family).edges)
        boxes = list(drawing.boxes.values())
        for k, a in enumerate(boxes):
            assert a.left >= 0 and a.right <= drawing.width and a.top + a.height <= drawing.height
            assert all(a.right < b.left or a.top + a.height < b.top for b in boxes[k + 1 :])
