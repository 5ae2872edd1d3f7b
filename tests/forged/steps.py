"""Forgeries about step responses, under the words of the check that rejects them."""

import cmath
import json
import math
from fractions import Fraction as F
from itertools import pairwise

from . import DEFINED, FIXED, ball, failing, hull, hulls, named_ranges, proved, response, violated
from .forms import clear
from .loops import DISCRETE, LAG, requiring

WITHIN = [["within"]]
ONE, LATE_ONE = {"plant": "1"}, {"plant": "exp(-s)"}  # all of their response is its jump
SHIFT = DISCRETE | {"plant": "1/z"}
SWEPT = ["swept", [1], [hulls(hull(1, 1))]]
ANYWHERE = [clear()]
OCTAVES = ("1/16", "1/8", "1/4", "1/2", 1, 2)


def along(denominator, shift, cuts=OCTAVES, start=0, axis=0, way=0):
    """The cover of a mask, with the phase of the denominator in the middle of each cell."""
    cover = []
    for lo, hi in pairwise([start, *cuts, None]):
        middle = 2 * F(lo) if hi is None else (F(lo) + F(hi)) / 2
        turn = 99 * cmath.exp(1j * cmath.phase(denominator(complex(F(shift), math.pi * middle))))
        cover += [*([] if hi is None else [["cut", axis, hi]]), clear(round(turn.real), round(turn.imag), way)]
    return cover


def of_lag(shift="-1/2", **keys):
    return along(lambda s: s + 1, shift, **keys)


def fourier(masks=([0, 1, "1/1000", ANYWHERE],), windows=(), rate="1/2", scale=(), aliases=0, poles=None):
    return ["fourier", [], list(scale), aliases, poles, rate, list(masks), list(windows), WITHIN]


def in_z(masks=([0, 0, 2, ANYWHERE],), radius="1/2", **keys):
    return fourier(masks, poles=[radius, FIXED], **keys)


def window(period=2, shift=0, samples=2, first=0, last=2, masks=([1, 1, "1/1000", ANYWHERE],), cover=WITHIN):
    return [period, shift, samples, first, last, False, list(masks), cover]


def claiming(problem, proof, domain=DEFINED, stability=None, **require):
    (claim,), anchor = require, ["anchor", list(named_ranges(problem).values())]
    proofs = {claim: [proof] if claim == "step" else proof, "stability": stability or anchor}
    return proved(requiring(problem, **require), domain, **proofs)


def enveloped(problem, proof, **limits):
    return claiming(problem, proof, step=[limits])


def over(divisor, most, cover, below):
    """The gain is 1 over a divisor that rises from 1."""
    domain = DEFINED | {"denominators": [["factors", [], [["bernstein"]]]]}
    problem = {"plant": f"1/({divisor})", "parameters": {"k": [0, most]}}
    return claiming(problem, fourier([[0, 1, "1/1000", cover]]), domain, SWEPT, step=[{"below": below}])


def idle(problem=LATE_ONE, **keys):
    """It is true, and concerns only times before the response begins, so that no window is enclosed."""
    return enveloped(problem, fourier(**keys), below=1, during=[0, "0.5"])


def idle_cover(*cover):
    return idle({"plant": "k*exp(-s)", "parameters": {"k": [1, 2]}}, windows=[window(masks=[FAR], cover=list(cover))])


def leaving(problem, at, demand=0, **limits):
    return violated(requiring(problem, step=[limits]), at, demand)


def line(formula):
    return {"inputs": ["r"], "signals": {"y": f"({formula})*r"}, "output": "y"}


def lag_window(first, last, way=0):
    """Its times are quarters, and its period is 24."""
    return window(24, 0, 96, first, last, [[16, 1, "1.5", of_lag(0, cuts=(), start=16, way=way)]])


FAR = [2, 1, "1/1000", ANYWHERE]
LAG_MASK = [0, 1, 2, of_lag()]
QUICK = {"plant": "a/(s + a)", "parameters": {"a": [1, 4]}}  # the slowest rises in 2.197 s
PLATEAU = {"plant": "0.11 + 0.89*exp(-3*s)/(s + 1)"}  # it rises in 5.186 s
SLOW_IN_Z = DISCRETE | {"plant": "0.1/(z - 0.9)"}
NEAR_THE_LINE = [f"1/{2**k}" for k in range(20, -1, -1)]
STAIRS = DISCRETE | {"plant": "(0.2*z^2 + 0.7*z + 0.1)/z^2"}  # it reaches just 0.9 at its second sample
UNSTABLE = {"plant": "1/(s - 1)"}

UNREADABLE = {
    "it has an unknown key": [{"below": 1, "until": 1}],
    "give above, below or both": [{"during": [0, 1]}],
    "above is the lower limit": [{"above": 1, "below": 1}],
    "give during as [from, to]; the second": [{"below": 1, "during": each} for each in ("01", [0, 1, 2])],
    "in order, from 0 or later": [{"below": 1, "during": [-1, 1]}],
}
BY_REASON = {
    reason: {f"the envelope {json.dumps(each)}": failing(requiring(UNSTABLE, step=[each])) for each in listed}
    for reason, listed in UNREADABLE.items()
}
BY_REASON |= {
    "holds none; widen it": {
        "an envelope between two samples": failing(
            requiring(DISCRETE | {"plant": "1/(z - 2)"}, step=[{"below": 1, "during": ["0.2", "0.8"]}])
        )
    },
    "envelopes": {f"{n} envelopes": failing(requiring(UNSTABLE, step=[{"below": 1}] * n)) for n in (0, 201)},
    "give a time that is not negative": {"a negative rise time": failing(requiring(UNSTABLE, rise_time=-1))},
    "give a size above 0": {"a step of no size": failing(requiring(UNSTABLE, peak_step=0))},
    "the member does not violate": {
        "an envelope counted from the end": leaving(ONE, 0, -1, below="0.5"),
        "a second demand on the final value": violated(requiring({"plant": "2"}, steady_state_error=1), 0, 1),
        "a lower limit that may be kept": leaving(ONE, 0, above=ball("0.5", 2)),
        "an upper limit that may be kept": leaving(ONE, 0, below=ball("0.5", 2)),
        "a time that may be before the envelope": leaving(LATE_ONE, 0, above="0.5", during=[ball(0, 2), 3]),
        "a time that may be after the envelope": leaving(LATE_ONE, 2, below="0.5", during=[0, ball(0, 2)]),
        "a sample after the envelope": leaving(SHIFT, 1, below="0.5", during=[0, "0.5"]),
        "a peak that may be allowed": violated(requiring(ONE, peak_step=ball("0.5", 2)), 0),
        "a rise that starts before the step": violated(requiring({"plant": "1/(s + 1)^2"}, rise_time=4), -1),
        "a rise that just ends in time": violated(requiring(STAIRS, rise_time=1), 0),
        "a final value that is 0 over 0": violated(
            {"inputs": ["r"], "signals": {"w": "r/s", "y": "s/(s + 1)*w"}, "output": "y", "require": {"overshoot": 1}},
            0,
        ),
    },
    "the response is not proper": {
        "an impulse in a member": leaving(line("s + 1"), 1, below="0.5"),
        "a late impulse in a member": leaving(line("s^2*exp(-s)/(s + 1)"), "1.25", below="-0.5", during=[1, "1.5"]),
    },
    "takes no delay in continuous time": {
        "a series that drops a delay": claiming(LAG | {"delay": 1}, response(), settling_time="4.5")
    },
    "the masks are not in order": {
        "a band that runs back": enveloped(
            LAG, fourier([[0, 1, 2, of_lag()], [4, 1, 102, [clear(0, 1)]], [2, 1, 2, [clear(0, 1)]]]), above="0.5"
        )
    },
    "a mask is out of range": {
        "a level below 0": enveloped(
            LAG, fourier([[0, 1, 2, of_lag(cuts=OCTAVES[:4])], [1, 1, -23, [clear(0, -1)]]]), above="0.5"
        ),
        "a mask that rises": idle(masks=[[0, -1, 1, ANYWHERE], FAR]),
        "a mask that is too steep": idle(masks=[[0, 5, 1, ANYWHERE]]),
    },
    "the last mask does not fall": {"a flat last mask": idle(masks=[[0, 0, 1, ANYWHERE]])},
    "beyond the half circle": {
        "a mask at the end of the circle": claiming(
            DISCRETE | ONE, in_z([[0, 0, 2, ANYWHERE], [1, 0, 2, ANYWHERE]]), peak_step=9
        )
    },
    "do not cover a line": {"no decay": idle(rate=0)},
    "may not have begun": {
        "an envelope within the delay": enveloped(LATE_ONE, fourier(), above="0.5", during=["0.5", 9])
    },
    "may leave its bounds after the windows": {
        "a lag at its final value from the start": enveloped(LAG, fourier([LAG_MASK]), above="0.5"),
        "a final value without its blur": over("k + 1", 38, ANYWHERE, "0.6"),
    },
    "to keep a divisor from 0": {
        "a final value over a wide divisor": over("k^2 + 1", 6, [["cut", 0, "0.9"], clear(), clear()], "0.5")
    },
    "does not rise in time": {
        "a rise that ends where the decay is 1": claiming(LAG, fourier([LAG_MASK]), rise_time=2),
        "a rise of the quickest member": claiming(
            QUICK, fourier([[0, 1, 2, of_lag(axis=1)]], scale=[[0, 8]]), stability=SWEPT, rise_time=2
        ),
        "a rise to the upper polygon": claiming(LAG, fourier([LAG_MASK], [lag_window(0, 16)]), rise_time="2.1"),
        "a rise from the lower polygon": claiming(
            PLATEAU, fourier([[0, 1, 9, of_lag(way=3)]], [lag_window(0, 40, 3)]), rise_time=5
        ),
    },
    "a response leaves its bounds": {
        "an envelope of one instant": enveloped(
            LAG, fourier([LAG_MASK], [lag_window(3, 5)]), above="0.9", during=[1, 1]
        )
    },
    "within its period": {
        "a window in the next period": enveloped(
            LAG, fourier([LAG_MASK], [lag_window(112, 116)]), below="0.5", during=[28, 29]
        ),
        "a window of one time": idle(windows=[window(last=0)]),
    },
    "between two terms": {
        f"a window's mask from {x}": idle(windows=[window(masks=[[x, *FAR[1:]]])]) for x in (0, "1.5")
    },
    "too far to the left": {"a window on the line of the decay": idle(windows=[window(shift="-1/2")])},
    "leave a gap, or are not in order": {"a window that ends sooner": idle(windows=[window(), window(last=1)])},
    "misses the samples": {
        "a step of half a sample": claiming(DISCRETE | ONE, in_z(windows=[window(4, 0, 8, masks=[])]), peak_step=99)
    },
    "a cut lies outside its cell": {f"a window's cut at {x}": idle_cover(["cut", 0, x], *WITHIN * 2) for x in (1, 2)},
    "no terms are left": {f"terms enclosed from {k}": idle_cover(["enclose", k], *WITHIN) for k in (0, 2)},
    "a scale is out of range": {
        "a scale by a variable from 0": idle(LATE_ONE | {"parameters": {"k": [0, 1]}}, scale=[[0, 0]]),
        "a scale by a variable up to 0": idle(LATE_ONE | {"parameters": {"k": [-1, 0]}}, scale=[[0, 0]]),
        "a scale that is too steep": idle({"plant": "k*exp(-s)", "parameters": {"k": [1, 2]}}, scale=[[0, 65]]),
    },
    "a pole may lie to the right": {
        "a circle in continuous time": idle(poles=["1/2", FIXED]),
        "poles that balls do not place": claiming(
            {"plant": "1/(s + 0.49999)^4"},
            fourier([[0, 1, 10**30, along(lambda s: (s + 0.49999) ** 4, "-1/2", NEAR_THE_LINE)]]),
            peak_step=10**31,
        ),
    },
    "a pole may lie outside the circle": {
        f"poles within {radius}": claiming(DISCRETE | ONE, in_z(radius=radius), peak_step=9)
        for radius in (0, "0.606530659712633423603799535")  # the second is just above exp(-1/2)
    },
    "the anchor member is not inside": {
        "a pole outside the circle": enveloped(
            SLOW_IN_Z,
            in_z([[0, 0, 2, along(lambda s: cmath.exp(s) - 0.9, "-1/2", OCTAVES[:4])]]),
            above="0.9",
            during=[10, "inf"],
        )
    },
    "aliases are those of a sampled plant": {
        "a series with aliases and no hold": claiming(DISCRETE | ONE, in_z(aliases=1), peak_step=9)
    },
}
STEPS = {name: forged for group in BY_REASON.values() for name, forged in group.items()}
