import random
import re
from dataclasses import replace
from fractions import Fraction

import pytest

import exactint as xi
from exactint.published.audit import Finding
from exactint.views.render import Screen, as_text, with_decimals


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        ("13/14", "13/14 (~0.928571)"),
        ("in [-22/7, 100/3].", "in [-22/7 (~-3.14286), 100/3 (~33.3333)]."),
        ("by 1/300; at 40/9. Then", "by 1/300 (~0.00333333); at 40/9 (~4.44444). Then"),
        *((same, same) for same in ("2/3", "s^2/13", "k/(s + 1/13)", "1/13*s", "1/13 + s", "1.5/13", "x1/13", "10/0")),
    ],
)
def test_a_long_fraction_has_its_decimal_and_a_formula_is_left_alone(line, shown):
    assert with_decimals(line) == shown


def test_the_decimal_is_the_nearest_even_past_the_reach_of_floats():
    draw = random.Random(0)
    for _ in range(100):
        value = Fraction(draw.randrange(-(10**9), 10**9), 3 * 7 ** draw.randrange(1, 500))
        decimal = Fraction(re.search(r"\(~(.*)\)", with_decimals(str(value)))[1])
        assert abs(decimal / value - 1) <= Fraction(5, 10**6)


def test_every_medium_has_the_decimal_and_json_stays_exact():
    failed = xi.verify(xi.Plant([[(-1, "13/14")]], name="Run 11/12"))
    ranges = xi.bounds(xi.Polynomial([1, ("13/14", 2)]))
    for answer in (failed, ranges, xi.check(failed), xi.check(ranges)):
        assert "13/14 (~0.928571)" in " ".join(str(answer).split()) and "13/14 (~0.928571)" in answer._repr_html_()
    assert str(failed).startswith("Run 11/12\n") and failed.to_dict()["witness"]["A"] == [["13/14"]]


@pytest.mark.parametrize(
    ("coefficients", "words"),
    [
        ([1, -0.1], "pole 0.1 is"),
        ([1, 0, -2], "pole ~1.41421 is"),
        ([1, -6, 25], "3 ± 4i"),
        ([1, -2, 3], "~1 ± 1.41421i"),
    ],
)
def test_a_pole_is_marked_only_where_it_is_rounded(coefficients, words):
    reason = xi.verify(xi.Polynomial(coefficients)).reason
    assert words in reason and reason.count("~") == words.count("~")


def test_a_complex_pole_in_discrete_time_shows_its_size():
    assert "0.9 ± 1.2i, of size 1.5, is not" in xi.verify(xi.Polynomial([1, -1.8, 2.25], time="discrete")).reason


def test_a_data_sheet_does_not_pass_for_a_proof_of_the_requirements():
    sheet = xi.worst(xi.Loop("k/s", "1", parameters={"k": (1, 2)}, require={"decay": 5}), "decay")
    words = " ".join(str(sheet).split())
    assert sheet.proved and "No bearing on this answer: require." in words and words.count("requirements") == 1


def test_an_audit_has_headings_and_its_failures_stand_out():
    verdicts = [("<One>", "holds"), ("<One>", "fails"), ("Two", "undecided"), ("Two", "holds to the printed digits")]
    audit = xi.Audit([Finding(paper=paper, claim="fails", verdict=word, printed=1) for paper, word in verdicts])
    html, coloured = audit._repr_html_(), as_text(audit, Screen(colour=True))
    assert re.findall("<h2>(.*?)</h2>", html) == ["&lt;One&gt;", "Two"] and html.count('class="item bad"') == 1
    assert re.findall(r"\x1b\[1;31m(\w+)", coloured) == ["FAILS"]
    assert str(audit).endswith("4 claims, of which 1 fails and 1 is undecided.")


def test_a_proved_tolerance_is_never_printed_wider_than_it_is():
    found = xi.design(xi.Plant([[(0, 1)]], [1]), tolerances=True)
    narrow = xi.IntervalMatrix([[("-2.000000000000001", "-1.999999999999999")]])
    assert "[-2.000000000000001, -1.999999999999999]" in str(replace(found, tolerances=narrow))
