"""Certificates that every checker must reject. The folder `forged` lists them, and this gathers them."""

import json

from forged.edits.evidence import BROKEN_EVIDENCE, BROKEN_IN_FORMAT_2
from forged.edits.statements import FALSE_OF_FORMS, FALSE_OF_LOOPS, FALSE_OF_SYSTEMS, FALSE_STATEMENTS
from forged.edits.steps import FALSE_OF_STEPS
from forged.forms import FORMS
from forged.loops import LOOPS
from forged.members import MEMBERS
from forged.poles import POLES
from forged.problems import PROBLEMS
from forged.ranges import SIGNS_AND_RANKS
from forged.staircases import STAIRCASES
from forged.steps import STEPS
from forged.systems import SYSTEMS
from forged.vertices import VERTICES
from proofs import saved

EDITS = FALSE_STATEMENTS + BROKEN_EVIDENCE + FALSE_OF_LOOPS + BROKEN_IN_FORMAT_2 + FALSE_OF_FORMS
EDITS += [edit for edits in FALSE_OF_STEPS.values() for edit in edits] + FALSE_OF_SYSTEMS
SPELLED_OUT = (PROBLEMS, POLES, SIGNS_AND_RANKS, LOOPS, FORMS, MEMBERS, SYSTEMS, VERTICES, STEPS, STAIRCASES)


def edited(name, path, value):
    certificate = node = json.loads(saved(name))
    *keys, last = (
        [int(key) if key.lstrip("-").isdigit() else key for key in path.split("/")] if isinstance(path, str) else path
    )
    for key in keys:
        node = node[key]
    if value is None:
        del node[last]
    else:
        node[last] = value(node[last]) if callable(value) else value
    return certificate


def places(node, path=()):
    for key, child in node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ():
        yield (*path, key), child
        yield from places(child, (*path, key))


def all_forgeries():
    """Each forged certificate as plain JSON, under a name."""
    edits = {f"{k} {name} {path}": edited(name, path, value) for k, (name, path, value) in enumerate(EDITS)}
    spelled = {name: forged for table in SPELLED_OUT for name, forged in table.items()}
    assert len(spelled) == sum(map(len, SPELLED_OUT)), "two forgeries have one name"
    return edits | json.loads(json.dumps(spelled))
