from fractions import Fraction

import pytest

import exactint as xi
from exactint.model.plant import origin_of

LAG = "1/(s/1000 + 1)"


def model(typed, **others):
    return xi.Plant([["-1 - 0*x" + "".join(f"*{name}" for name in others)]], parameters={"x": typed, **others})


def numbers(entry):
    if isinstance(entry, dict):
        return {key: numbers(part) for key, part in entry.items()}
    return [*map(numbers, entry)] if isinstance(entry, list) else entry if entry == "inf" else Fraction(entry)


def warnings(typed, **others):
    return " ".join(xi.verify(model(typed, **others)).warnings)


@pytest.mark.parametrize(
    ("typed", "entry", "unit"),
    [
        ("47uF ± 10%", ["42.3e-6", "51.7e-6"], "F"),
        ("47 µF +/- 4.7uF", ["42.3e-6", "51.7e-6"], "F"),
        ("47uf", "47e-6", "F"),
        ("4k7 ± 1%", ["4653", "4747"], ""),
        ("4R7", "4.7", "Ω"),
        ("2n2F", "2.2e-9", "F"),
        ("39K", "39000", ""),
        ("10 k", "10000", ""),
        ("2m", "0.002", ""),
        ("10kOhm 5%", ["9500", "10500"], "Ω"),
        ("100 1%", ["99", "101"], ""),
        ([100, "10k"], ["100", "10000"], ""),
        ("1k ± 50", ["950", "1050"], ""),
        ("1Meg ± 50ppm", ["999950", "1000050"], ""),
        ("10 k\u2126 ± 5 %", ["9500", "10500"], "Ω"),
        ("2.2 Mohm", "2.2e6", "Ω"),
        ("10fF", "1e-14", "F"),
        ("1.35 MHz", "1.35e6", "Hz"),
        ("-5 V ± 2%", ["-5.1", "-4.9"], "V"),
        ("10 ± 2 V", ["8", "12"], "V"),
        ("(10 ± 2) ms", ["0.008", "0.012"], "s"),
        ("2 kg", "2", "kg"),
        ("5 kN/mm", "5e6", "N/m"),
        ("0.8k N/m", "800", "N/m"),
        ("3 cm²", "3e-4", "m^2"),
        ("1e-3 kg·m^2", "0.001", "kg·m^2"),
        ("9.81 m s⁻²", "9.81", "m·s^-2"),
        ("13 V/us", "13e6", "V/s"),
        ("4 kJ/(kg K)", "4000", "J/(kg·K)"),
        ("5 1/ms", "5000", "1/s"),
        ("40 dB", "100", ""),
        ("-20dB", "0.1", ""),
        (["60 dB", "80 dB"], ["1000", "10000"], ""),
        (["100pF", "10n"], ["1e-10", "1e-8"], "F"),
        ([0, "5 mA"], ["0", "0.005"], "A"),
        ("[1 ms, 2 ms]", ["0.001", "0.002"], "s"),
        ("100u +20% -40%", {"range": ["60e-6", "120e-6"], "nominal": "1e-4"}, ""),
        ("100uF -20%/+80%", {"range": ["80e-6", "180e-6"], "nominal": "1e-4"}, "F"),
        ("1e-3 +0% -10%", {"range": ["9e-4", "1e-3"], "nominal": "1e-3"}, ""),
        ("5V +0.5V -250mV", {"range": ["4.75", "5.5"], "nominal": "5"}, "V"),
        (
            {"nominal": "2 mH", "range": ["1 mH", "4 mH"], "limits": ["1uH", "inf"]},
            {"nominal": "2e-3", "range": ["1e-3", "4e-3"], "limits": ["1e-6", "inf"]},
            "H",
        ),
    ],
)
def test_a_value_as_on_a_data_sheet(typed, entry, unit):
    found = model(typed)
    assert numbers(found.problem["parameters"]["x"]) == numbers(entry)
    assert origin_of(found.replace(name="changed")).notation.units == {"x": unit}
    assert not xi.verify(found).warnings or isinstance(typed, dict) or unit == "Hz"


def test_decibels_that_are_irrational():
    found = xi.bounds(xi.Polynomial([1, "x"], parameters={"x": "6 dB ± 3 dB"}))
    assert [float(found[1].lo), float(found[1].hi)] == pytest.approx([10 ** (3 / 20), 10 ** (9 / 20)], rel=1e-12)
    assert found.plant.problem["parameters"]["x"]["nominal"] == "1.99526"


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("10 ± 2 ms", "after both"),
        ([1, "2 kHz"], "after both"),
        ("40 ± 3 dB", "after both"),
        ("40 dB ± 10%", "decibels or of the ratio"),
        ("100 +20 -40%", "after both"),
        (["1 s", "2 min"], "never converted"),
        ("300 K", "kelvins"),
        *((typed, "one unit or two") for typed in ("10 kNm^-1", "9.81 ms^-2", "3 ms⁻¹", "2 kVs^-1", "2 W/mK")),
        ("1 mhz", "unknown name"),
        ("5 V ± -1%", "negative"),
        ("2*47uF", "within a formula"),
        ({"nominal": "1V ± 1%", "range": [0, 2]}, "one number"),
    ],
)
def test_a_doubtful_value_is_refused(typed, cause):
    with pytest.raises(xi.InputError, match=cause):
        model(typed)


@pytest.mark.parametrize(
    ("typed", "names", "value"),
    [
        ("800 N/m", {"N": 3, "m": 2}, 1200),
        ("2m*g", {"g": 10}, Fraction(1, 50)),
        ("4k7", {"k7": 3}, 12),
        ("2R1", {"R1": 3}, 6),
        ("100u +20u -40u", {}, Fraction(8, 10**5)),
        ("1 +0.5 -0.25", {}, Fraction(5, 4)),
    ],
)
def test_a_formula_stays_one(typed, names, value):
    assert xi.bounds(xi.Polynomial([1, "x"], parameters={"x": typed, **names}))[1].lo == value


def test_a_second_reading_is_told():
    assert "two readings" in warnings("800 N/m", m=2) and "two readings" in warnings("47uF", F=2)
    assert "metres" in warnings("0.5 m") and "not converted" in warnings("3000 rpm")
    assert not warnings("10 kΩ", k=2)


def lag(band, **keys):
    return xi.Loop(LAG, require={"magnitude": {"of": "plant", "band": band, "above": 0.707}}, **keys)


@pytest.mark.parametrize(
    ("typed", "entry"),
    [
        ("500 Hz", "2*pi*500"),
        ("1.2MHz", "2*pi*1200000"),
        ("2k Hz", "2*pi*2000"),
        ("1/3 Hz", "2*pi*1/3"),
        ("sqrt(2) kHz", "2*pi*(sqrt(2))*1e3"),
        ("990 rad/s", "990"),
        ("2 krad/sec", "2000"),
        ("10k", "10000"),
    ],
)
def test_a_frequency(typed, entry):
    found = lag(["0 Hz", typed])
    assert found.problem["require"]["magnitude"][0]["band"] == ["0", entry]


def test_a_band_in_hertz_is_not_off_by_a_turn():
    assert xi.verify(lag([0, "159 Hz"])).proved and xi.verify(lag([0, "160 Hz"])).refuted  # 1000 rad/s is 159.15 Hz


def test_a_band_may_end_at_the_nyquist_frequency():
    mask = {"of": "plant", "band": ["10 Hz", "50 Hz"], "above": 0.6}
    loop = xi.Loop("1/(z - 0.5)", sample_time=0.01)
    assert loop.time == "discrete"
    assert xi.verify(loop, magnitude=mask).proved and xi.verify(loop, magnitude=mask | {"above": 0.67}).refuted
    with pytest.raises(xi.InputError, match="sample_time"):
        xi.verify(loop.replace(sample_time=None), magnitude=mask)


@pytest.mark.parametrize("typed", ["1 mhz", "3000 rpm", "1 + 2 Hz", "1 rad/min", "Hz"])
def test_a_doubtful_frequency_is_refused(typed):
    with pytest.raises(xi.InputError, match="band"):
        lag([0, typed])


def test_a_turn_that_may_be_missing_is_told():
    assert "plain frequency 10 " in xi.verify(lag([10, "100 Hz"])).warnings[0]
    assert not xi.verify(lag(["10 rad/s", "100 Hz"]).replace(name="changed")).warnings
    assert not xi.verify(lag([10, 100])).warnings
    assert "2*pi*f" in xi.verify(xi.Loop("1/(s/f + 1)", parameters={"f": "1 kHz"})).warnings[0]
    assert not xi.verify(xi.Loop("1/(s/w + 1)", parameters={"f": "1 kHz", "w": "2*pi*f"})).warnings
