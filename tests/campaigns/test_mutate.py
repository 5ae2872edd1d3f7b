import os

import pytest
from forgeries import all_forgeries

from campaigns.mutate_source import mutants_of

SOURCE = """
def check(x, y):
    need(0 < x <= 9 and y, "out of range")
    check_pairs(zip(x, y, strict=True))
    return x + rest
"""


def test_each_part_of_a_check_is_weakened_in_turn():
    mutants = {mutant.name: mutant for mutant in mutants_of("file.py", SOURCE, {"omit": [" + rest", ""]})}
    edits = {name: set(mutant.source.splitlines()) - set(SOURCE.splitlines()) for name, mutant in mutants.items()}
    assert {name.removeprefix("check: "): line.strip() for name, (line,) in edits.items()} == {
        "drop need: out of range": "pass",
        "drop 0 < x <= 9": 'need((True) and y, "out of range")',
        "drop 0 < x": 'need((True and x <= 9) and y, "out of range")',
        "loosen 0 < x": 'need((not (0) > (x) and x <= 9) and y, "out of range")',
        "drop x <= 9": 'need((0 < x and True) and y, "out of range")',
        "drop y": 'need(0 < x <= 9 and (True), "out of range")',
        "drop check_pairs(zip(x, y, strict=True))": "(None)",
        "lax zip(x, y)": "check_pairs(zip(x, y, strict=(False)))",
        "omit": "return x",
    }
    covered = {name for name, other in mutants.items() if mutants["check: drop 0 < x"].covers(other)}
    assert covered == {"check: drop 0 < x", "check: loosen 0 < x"}


@pytest.mark.parametrize("old", [" + remainder", "x"])
def test_an_edit_that_does_not_stand_once_stops_the_campaign(old):
    with pytest.raises(SystemExit, match="stale"):
        mutants_of("file.py", SOURCE, {"omit": [old, ""]})


@pytest.mark.skipif(not hasattr(os, "fork"), reason="the campaign forks")
def test_a_mutant_dies_by_its_own_forgery_and_by_no_other():
    from campaigns.mutate import CHECKER, Campaign

    file, forged = "rules/poles/anchor.py", all_forgeries()
    (mutant,) = (each for each in mutants_of(file, (CHECKER / file).read_text(), {}) if "poles differ" in each.name)
    names = "one anchor for poles that move", "an anchor that may be outside"
    assert [Campaign({name: forged[name]}).fate(mutant) for name in names] == ["let a forgery through", None]
