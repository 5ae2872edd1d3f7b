"""Edits of the proofs by the rule `fourier`, and of the violations of step requirements."""

from fractions import Fraction as F

OVERSHOOT, RISE, CRUDE = "evidence/claims/overshoot", "evidence/claims/rise_time", "evidence/claims/peak_step"
SETTLING, BAND = "evidence/claims/settling_time", "problem/require/step/0"
# A proof is [rule, order, scale, aliases, poles, rate, masks, windows, cover], a mask is [start, slope, level, cover],
# and a window is [period, shift, samples, first, last, by parts, masks, cover]. Each is under its check's words.
FALSE_OF_STEPS = {
    "a response leaves its bounds": [
        ("fourier-overshoot", "problem/require/overshoot", "16.33"),
        ("fourier-envelopes", f"{BAND}/below", "0.0116"),
        ("fourier-envelopes", f"{BAND}/above", "-0.0112"),
        ("fourier-envelopes", "problem/require/step/1/below", "1.67"),
    ],
    "may leave its bounds after the windows": [
        ("fourier-crude", "problem/require/peak_step", "1.16"),
        ("fourier-sampled", "problem/require/peak_step", "1.001"),
        ("fourier-overshoot", f"{OVERSHOOT}/7", []),
        ("fourier-settling", f"{SETTLING}/7/-1/4", lambda last: last - 12),
    ],
    "does not rise in time": [
        ("fourier-rise", "problem/require/rise_time", "1.555"),
        ("fourier-rise", f"{RISE}/7/0/4", 3),
        ("fourier-crude", "problem/require/rise_time", "1.555"),
        ("fourier-sampled", "problem/require/rise_time", "2.99"),
    ],
    "in a window from 0": [("fourier-rise", f"{RISE}/7/0/3", 1)],
    "begin too late": [
        ("fourier-overshoot", f"{OVERSHOOT}/7/0/3", 1),
        ("fourier-settling", "problem/require/settling_time", "6.77"),
    ],
    "leave a gap": [
        (
            "fourier-overshoot",
            f"{OVERSHOOT}/7",
            lambda given: [[*given[0][:4], 2, *given[0][5:]], [*given[0][:3], 3, *given[0][4:]], *given[1:]],
        )
    ],
    "may not have begun": [("fourier-settling", "problem/require/settling_time", "0.4")],
    "to keep a factor from 0": [("fourier-final", "problem/parameters/k", ["1", "3"])],
    "not clear of 0": [
        ("fourier-overshoot", f"{OVERSHOOT}/6/0/2", "0.5"),
        ("fourier-overshoot", f"{OVERSHOOT}/7/0/6/0/2", "0.001"),
    ],
    "a pole may lie to the right": [
        ("fourier-final", f"{OVERSHOOT}/5", "1.3"),
        ("fourier-final", f"{OVERSHOOT}/4", ["0.5", ["anchor", ["2"]]]),
    ],
    "a pole may lie outside": [
        ("fourier-sampled", f"{CRUDE}/4/0", "0.99"),
        ("fourier-sampled", f"{CRUDE}/4", lambda _: None),
    ],
    "do not cover a line": [
        ("fourier-final", f"{OVERSHOOT}/5", "0"),
        ("fourier-final", f"{OVERSHOOT}/6/0", None),
        ("fourier-final", f"{OVERSHOOT}/6", []),
    ],
    "not in order": [("fourier-final", f"{OVERSHOOT}/6/1/0", "0")],
    "a mask is out of range": [
        ("fourier-final", f"{OVERSHOOT}/6/0/1", -1),
        ("fourier-final", f"{OVERSHOOT}/6/0/2", "-4.6"),
    ],
    "does not fall": [("fourier-final", f"{OVERSHOOT}/6/1", None), ("fourier-overshoot", f"{OVERSHOOT}/7/0/6", [])],
    "beyond the half circle": [("fourier-sampled", f"{CRUDE}/6", lambda masks: [*masks, ["1", *masks[0][1:]]])],
    "between two terms": [("fourier-overshoot", f"{OVERSHOOT}/7/0/6/0/0", lambda start: str(F(start) * F(1001, 1000)))],
    "within its period": [
        ("fourier-overshoot", f"{OVERSHOOT}/7/-1/4", 100_000),
        ("fourier-overshoot", f"{OVERSHOOT}/7/0/3", -1),
    ],
    "too far to the left": [("fourier-overshoot", f"{OVERSHOOT}/7/0/1", "-99")],
    "misses the samples": [
        ("fourier-sampled", f"{RISE}/7/0/2", lambda samples: 2 * samples),
        ("fourier-sampled", f"{RISE}/7/0", lambda given: [*given[:4], given[2], *given[5:]]),
        ("fourier-sampled", f"{RISE}/7/0/5", True),
    ],
    "a scale is out of range": [("fourier-overshoot", "problem/parameters/k", ["0", "1.5"])],
    "a scale is for continuous time": [
        ("fourier-sampled", f"{CRUDE}/2", [[0, 8]]),
        ("fourier-final", f"{OVERSHOOT}/3", 1),
    ],
    "leaves a cell out": [("fourier-overshoot", f"{OVERSHOOT}/7/0/7", []), ("fourier-overshoot", f"{OVERSHOOT}/8", [])],
    "a node too many": [("fourier-overshoot", f"{OVERSHOOT}/7/0/7", lambda cover: [*cover, ["within"]])],
    "a cut lies outside": [
        ("fourier-overshoot", f"{OVERSHOOT}/7/0/7", lambda cover: [["cut", 0, "2"], *cover, *cover])
    ],
    "no terms are left": [
        ("fourier-overshoot", f"{OVERSHOOT}/7/0/7", lambda cover: [["enclose", 0], *cover]),
        ("fourier-rise", f"{RISE}/7/0/7", lambda cover: [["enclose", 9999], *cover]),
    ],
    "each envelope needs one proof": [("fourier-envelopes", "evidence/claims/step/1", None)],
    "does not violate": [
        ("late-overshoot", "problem/require/overshoot", "16.34"),
        ("late-overshoot", "evidence/demand", 1),
        ("late-rise", "problem/require/rise_time", "1.556"),
        ("late-rise", "evidence/at", "0.6"),
        ("late-envelope", f"{BAND}/below", "0.0117"),
        ("late-envelope", f"{BAND}/during", ["7", "9"]),
        ("late-envelope", f"{BAND}/during", ["5", "5.9"]),
    ],
}
