import json
import math
import random
import re
from fractions import Fraction

import pytest
from matplotlib.figure import Figure

import exactint as xi
from exactint.arithmetic.data_sheets import data_sheet_value
from exactint.arithmetic.styles import styled
from exactint.model.figures import bound_words

PARTS = {"R": "10 kΩ ± 1%", "C": "100pF +5% -20%"}
SERVO = xi.Loop("k/(s*(s/1000 + 1))", "1", parameters={"k": (1000, 2000)})
MASK = {"of": "plant", "band": [0, "160 kHz"], "above": "-3 dB"}


def read(words):
    value = data_sheet_value(words)
    return Fraction(words if value is None else value.entry)


@pytest.mark.parametrize(
    ("value", "unit", "words"),
    [
        ("1.05e-10", None, "105p"),
        ("1.555e-5", None, "15.55u"),
        ("0.002", None, "0.002"),
        ("18e6", None, "18M"),
        ("4700", None, "4700"),
        ("4700", "", "4.7k"),
        ("-0.047", "F", "-47 mF"),
        ("0.35", "s", "0.35 s"),
        ("3600", "s", "3600 s"),
        ("5e6", "N/m", "5 MN/m"),
        ("3e-5", "m^2", "3e-5 m^2"),
        ("2000", "kg", "2000 kg"),
        ("1/30000", None, "1/30000"),
        ("0", "V", "0 V"),
    ],
)
def test_one_style(value, unit, words):
    assert styled(Fraction(value), unit) == words


def test_what_is_printed_reads_back_as_the_same_number():
    draw = random.Random(0)
    for _ in range(300):
        value = draw.randrange(-999, 1000) * Fraction(10) ** draw.randrange(-18, 15)
        assert read(styled(value, draw.choice([None, "", "F", "s", "Hz", "kg", "N/m", "m^2", "1/s"]))) == value


def test_a_bracket_in_hertz_is_rounded_outward():
    draw = random.Random(1)
    for _ in range(200):
        lo = draw.randrange(1, 10**5) * Fraction(10) ** draw.randrange(-6, 5)
        hi = lo * draw.choice([1, Fraction(101, 100), 500])
        words = bound_words(SERVO.in_hertz(), lo, hi, "rad/s")
        low, high = words.split(" to ")
        low, high = (2 * math.pi * read(x if x.endswith("Hz") else f"{x} {words.split()[-1]}") for x in (low, high))
        assert 0.998 * lo < low <= lo and hi <= high < 1.002 * hi


def test_a_witness_has_its_units_and_its_places():
    shown = " ".join(str(xi.verify(xi.Loop("1/(R*C*s + 1)", parameters=PARTS), magnitude=MASK)).split())
    assert "C 105 pF (max) 80 to 105 pF R 10.1 kΩ (max) 9.9 to 10.1 kΩ" in shown
    assert (
        re.search(r"at 1(59.9\d*|60) kHz", shown)
        and "on [0, 160 kHz]" in shown
        and "rad/s" not in shown
        and "WARNING" not in shown
    )
    inside = xi.verify(xi.Polynomial([1, "(a - 3)^2"], parameters={"a": (2, 6)}))
    assert "3 (at 25 %)" in str(inside)


def test_hertz_change_the_words_and_not_the_data():
    plain, hertz = (xi.worst(model, "phase_margin") for model in (SERVO, SERVO.in_hertz()))
    assert "1.25 krad/s" in str(plain) and "198.9 Hz" in str(hertz)  # w^4 + 1e6 w^2 = 4e12 at w = 1249.6
    assert plain.to_dict() == hertz.to_dict()
    assert "198.88 Hz" in xi.verify(SERVO.in_hertz(), phase_margin=40).reason
    assert "hertz" in xi.verify(xi.Loop("1/(z - 0.5)", time="discrete").in_hertz()).warnings[0]


def test_the_flags(command_here, tmp_path):
    problem = {"plant": "1/(R*C*s + 1)", "parameters": PARTS, "require": {"magnitude": [MASK]}}
    (tmp_path / "rc.json").write_text(json.dumps(problem))
    assert "on [0, ~1.00531 Mrad/s]" in command_here("verify", "rc.json", "--no-hertz").stdout
    assert re.search(r"at 17\.1\d* kHz", command_here("verify", "converter", "--hertz").stdout)


def test_a_bode_picture_in_hertz_is_the_same_but_for_its_axis():
    mask = {"of": "T", "band": ["100 rad/s", "1 krad/s"], "below": 1.2}
    plain, hertz = (
        xi.plot.bode(xi.verify(model, magnitude=mask), samples=2, ax=Figure().subplots(2))
        for model in (SERVO, SERVO.in_hertz())
    )
    assert [ax.figure.axes[1].get_xlabel() for ax in (plain, hertz)] == ["frequency (rad/s)", "frequency (Hz)"]

    def abscissas(ax):
        curves = [x for each in ax.figure.axes for line in each.lines for x in line.get_xdata()]
        return [*ax.get_xlim(), *curves, *ax.collections[0].get_paths()[0].vertices[:, 0]]

    assert [2 * math.pi * x for x in abscissas(hertz)] == pytest.approx(abscissas(plain))


def test_a_model_shows_itself_in_a_notebook():
    parameters = PARTS | {"tau": "R*C", "g": "2k"}
    loop = xi.Loop("g/(tau*s + 1)", "Kp", parameters=parameters, tune={"Kp": (1, 2)}, name="<b>", require={"decay": 3})
    html = loop._repr_html_()
    for words in ("plant = g/(tau*s + 1)", "100 pF", "80 to 105 pF", "R*C", "2k", "to be tuned", "decay", "&lt;b&gt;"):
        assert words in html
    assert "[1, 2]" in xi.Plant([[(1, 2)]])._repr_html_() and "<b>" not in html


def test_bounds_takes_parameters_alone(command_here, tmp_path):
    (tmp_path / "p.toml").write_text('[parameters]\nR = "1k ± 1%"\nC = "1uF"\ntau = "R*C"')
    shown = command_here("bounds", "p.toml", "--certificate", "c.json").stdout
    assert re.search(r"tau +990u +0\.00101 +exact", shown) and "coefficient" not in shown
    assert command_here("check", "c.json", "--problem", "p.toml").returncode == 0
    for command in ("verify", "worst", "margin", "design", "controllable"):
        refused = command_here(command, "p.toml")
        assert refused.returncode == 2 and "there is no A" in refused.stderr


def test_bounds_gives_the_formulas_in_which_nothing_varies():
    found = xi.bounds({"parameters": {"f": "1 kHz", "w": "2*pi*f", "half": "f/2"}}).parameters
    assert set(found) == {"w", "half"} and (found["half"].lo, found["half"].exact) == (500, True)
    assert found["w"].lo < found["w"].hi and float(found["w"].lo) == pytest.approx(2000 * math.pi)


def test_a_sentence_has_its_times_with_prefixes():
    lag = xi.Loop("1e5/s", "1")  # its delay margin is pi/2e5, and it settles at log(50)/1e5
    assert "about 15.708 us at 100 krad/s, and must be above 20 us" in xi.verify(lag, delay_margin=2e-5).reason
    slow = xi.verify(lag, settling_time=3e-5)
    assert re.search(r"only at about t = 39\.1\d* us", slow.reason) and "settling_time  30 us" in str(slow)


def test_a_measure_that_is_a_frequency_follows_the_choice():
    lag = xi.Loop("1/(R*C*s + 1)", parameters=PARTS)
    sheet = xi.worst(lag.in_hertz(), "min_bandwidth")
    low, high = map(float, re.search(r"([\d.]+) to ([\d.]+) kHz", str(sheet)).groups())
    known = math.sqrt(10**0.3 - 1) / (10100 * 105e-12)
    assert low <= known / (2000 * math.pi) <= high and sheet["min_bandwidth"].lo <= known <= sheet["min_bandwidth"].hi
    failed = xi.verify(SERVO.replace(require={"min_crossover": {"u": "150 Hz"}}))
    assert "about 125.12 Hz, which must be above 150 Hz" in failed.reason and "150 Hz at u" in str(failed)


@pytest.mark.parametrize(("rate", "unit", "seconds"), [(1, "s", 1), (1000, "ms", 1e-3), (10**6, "us", 1e-6)])
def test_a_time_axis_takes_a_prefix_and_its_data_stay_in_seconds(rate, unit, seconds):
    lag = xi.plot.step(xi.Loop(f"{rate}/s", "1"), ax=Figure().subplots())
    for ax in (lag, xi.plot.free(xi.Plant([[-rate]]), ax=Figure().subplots())):
        ax.figure.draw_without_rendering()
        assert ax.get_xlabel() == f"time ({unit})" and 3 < ax.get_xlim()[1] * rate < 10
        assert [float(label.get_text()) * seconds for label in ax.get_xticklabels()] == pytest.approx(ax.get_xticks())


def test_a_picture_names_the_time_of_a_failure_as_the_text_does():
    failed = xi.verify(SERVO, overshoot=5)
    labels = xi.plot.step(failed, ax=Figure().subplots()).get_legend_handles_labels()[1]
    assert re.search(r"at t = [\d.]+ ms", failed.reason)[0] in labels
