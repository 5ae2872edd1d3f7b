import base64
import json
import re
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib.figure import Figure

import exactint as xi
from exactint.report import page

HOSTILE = "<script>alert(1)</script> $\\input{x}$ \x1b[2J\nPROVED [bold]"


def axes():
    return Figure().subplots()


def test_users_text_stays_text():
    result = xi.verify(xi.Plant([[(0, 1)]], name=HOSTILE))
    assert "\x1b" not in str(result) and "\nPROVED" not in str(result) and "[bold]" in str(result)
    for html in (result._repr_html_(), page(result, "verify")):
        tags = []
        parser = HTMLParser()
        parser.handle_starttag = lambda tag, _, tags=tags: tags.append(tag)
        parser.feed(html)
        assert "script" not in tags and "&lt;script&gt;" in html
    assert "input" not in xi.bounds(result.plant).latex()


def test_the_report_is_self_contained_and_carries_the_certificate():
    result = xi.design(xi.load("box"))
    html = page(result, "design")
    links = re.findall(r'(?:src|href)="([^"]*)"', html)
    assert len(links) == 7 and all(link.startswith("data:") for link in links)
    assert json.loads(base64.b64decode(links[-1].partition(",")[2])) == result.certificate


@pytest.mark.parametrize(
    "model",
    [
        xi.Polynomial([(0, 1), 2, 1]),
        xi.Polynomial([2]),
        xi.Plant([[0]]),
        xi.Plant([[1e300, 1], [1, -1e300]]),
        xi.Plant([[(0, 0.5)]], [1], K=[0.1], time="discrete"),
    ],
)
def test_odd_problems_have_a_report(model):
    assert str(xi.verify(model).verdict).upper() in page(xi.verify(model), "verify")


def test_printed_bounds_round_outward():
    found = xi.bounds(xi.Polynomial([("1/3 + 1e-20", "2/3 - 1e-20"), "1/3"]))
    assert "0.33333333  0.66666667" in str(found)
    assert found.latex() == r"\left[0.33333333,\ 0.66666667\right]s + \left[\frac{1}{3},\ \frac{1}{3}\right]"


def test_the_witness_is_marked_among_the_poles():
    result = xi.verify(xi.load("two-state"), decay=1.2)
    ax = xi.plot.poles(result, ax=axes())
    marked = next(line for line in ax.lines if line.get_label() == "witness: fails")
    assert max(marked.get_xdata()) >= -1.2 and "sampled" in ax.get_title()


@pytest.mark.parametrize("time", ["continuous", "discrete"])
def test_responses_and_nyquist_follow_the_closed_loop(time):
    plant = xi.Plant([[(0.4, 0.6)]], [2], K=[0.375], feedback="u = -Kx", time=time)  # the midpoint's pole is -1/4
    t, y = xi.plot.step(plant, ax=axes()).lines[-1].get_data()
    assert np.allclose(y, 8 * (1 - np.exp(-t / 4)) if time == "continuous" else 1.6 * (1 - (-0.25) ** t))
    t, y = xi.plot.free(plant, closed_loop=False, ax=axes()).lines[-1].get_data()
    assert np.allclose(y, np.exp(t / 2) if time == "continuous" else 0.5**t)
    assert xi.plot.nyquist(plant, ax=axes()).lines[-2].get_xdata()[0] == pytest.approx(
        -1.5 if time == "continuous" else 1.5, rel=1e-3
    )


def test_trajectories_stay_in_a_proved_box():
    ax = xi.plot.box(xi.design(xi.load("box")))
    assert all((abs(line.get_ydata()) <= np.exp(-0.1 * line.get_xdata()) + 1e-9).all() for line in ax.lines)


def test_a_missed_target_is_drawn_past_its_end():
    ax = xi.plot.coefficients(xi.load("helicopter-patre"), ax=axes())
    assert [min(line.get_xdata()) < 0 for line in ax.lines] == [True, True, False]
