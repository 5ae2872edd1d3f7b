"""What to show of each result, as lines and tables that any medium can set."""

import re
import textwrap
from collections.abc import Iterable
from fractions import Fraction
from functools import partial
from typing import Any

from ..arithmetic.interval import Interval
from ..arithmetic.numbers import brief, directed, exact, fraction, marked, readable, rounded
from ..arithmetic.styles import styled, takes_prefix
from ..checker.algebra.numbers import text
from ..checker.problem.family import Problem
from ..checker.problem.measures import MEASURES
from ..checker.problem.wording import interval_count, is_by_signal, scaling, step_subject, unit_of
from ..model.designs import Design, MapCell, TuningMap
from ..model.figures import band_words, bound_words, required_quantity, unit_of_name
from ..model.plant import Model, family_of, origin_of
from ..model.results import Bounds, Check, Margin, Measure, Range, Result, Tolerance, Unproved, Worst
from ..model.witnesses import Between, Witness, located_poles, member_of
from ..words import pair_text, pole_text, term_name
from .layout import LEAST_SHARE, MOST_SHARES, Block, Heading, Headline, Status, Table, Verbatim, spelled
from .maps import map_blocks
from .members import member_table
from .models import model_blocks
from .sheets import bracket_words, share_rows, sheet_rows, unproved_words, where_words
from .wiring import delay_lines, wiring_blocks

MOST_LISTED = 8  # numbers that fit one line
LONGEST_FORMULA = 200  # characters of a plant or a controller in the header
LONGEST_DEMAND = 60  # characters of a requirement in its table
_SLACK_OF = {"magnitude": "bounds", "coefficients": "half-widths"}  # what a relative slack is a share of
_RANKED = {"controllable": "controllability matrix", "observable": "observability matrix", "regular": "matrix"}


def _title(model: Model) -> list[Block]:
    problem = family_of(model).problem
    parts = [f"{key} = {spelled(problem[key])}" for key in ("plant", "controller") if key in problem]
    lines = [line if len(line) <= LONGEST_FORMULA else line[:LONGEST_FORMULA] + " ..." for line in parts]
    # A controller's law has a line to itself, or it would be wrapped in the middle of its formula.
    summary = model.summary().rsplit("; ", 1) if "controller" in problem else [model.summary()]
    return [*map(Verbatim, [model.name, *lines] if model.name else lines), *summary, *wiring_blocks(model), ""]


def _whole(value: Interval | Fraction) -> str:
    """Never rounded: what is proved of a gain or within an interval is not proved beside it."""
    return f"[{text(value.lo)}, {text(value.hi)}]" if isinstance(value, Interval) else text(value)


def _matrix(name: str, rows: Iterable[Iterable[Fraction | Interval]]) -> list[Block]:
    return [Heading(name, 3), Table([], [list(map(_whole, row)) for row in rows])]


def _named(model: Model, values: dict[str, Fraction], title: str) -> Table:
    return Table([title, "value"], [[name, styled(x, unit_of_name(model, name), text)] for name, x in values.items()])


def _map(result: TuningMap) -> list[Block]:
    blocks = [*_title(result.plant), Headline("mapped" if result.proved else "undecided", result.reason)]
    return [*blocks, *(block for part in map_blocks(result) for block in ("", part))]


def _span(entry: Range) -> list[str]:
    ends = [
        styled(entry.lo, None, partial(directed, direction=-1)),
        styled(entry.hi, None, partial(directed, direction=1)),
    ]
    cut = ends != [styled(x, None, text) for x in (entry.lo, entry.hi)]
    if entry.exact:
        return [*ends, "exact, rounded outward" if cut else "exact"]
    if not entry.inner:
        return [*ends, "enclosure"]
    least, most = entry.inner
    if rounded(least, 8, 1) > rounded(most, 8, -1):  # rounding inward would cross them
        return [*ends, f"enclosure; members reach {styled(least)}"]
    return [*ends, f"enclosure; members reach [{styled(rounded(least, 8, 1))}, {styled(rounded(most, 8, -1))}]"]


def _witness(witness: Witness | Between, label: str = "Witness") -> list[Block]:
    members = witness.between if isinstance(witness, Between) else (witness,)
    header = ["interval", *(["value"] if len(members) == 1 else ["first", "second"])]
    blocks: list[Block] = ["", Heading(label), *member_table(header, members)]
    if isinstance(witness, Witness):
        blocks += [f"  {name} = {_system(witness, name)}" for name in witness.dynamics]
        blocks += delay_lines(witness)
    if isinstance(witness, Witness) and witness.defined and located_poles(witness):
        poles = list(dict.fromkeys(map(pole_text, witness.poles)))
        blocks.append("  poles: " + ", ".join([*poles[:MOST_LISTED], "..."] if len(poles) > MOST_LISTED else poles))
    return blocks


def _system(witness: Witness, name: str) -> str:
    letter = "z" if member_of(witness).family.discrete else "s"
    top, bottom = (f"({marked(a)} {letter} + {marked(b)})" for a, b in witness.dynamics[name].values())
    return f"{top}/{bottom}".replace("+ -", "- ")


def _worst(result: Worst) -> list[Block]:
    blocks = [*_title(result.plant), Headline(result.verdict.value, result.reason)]
    rows, members = sheet_rows((result.unproved or result.measures).values())
    if rows:
        worst = "worst found (estimate)" if result.unproved else "worst (proved)"
        at = "at" * any(row[3] for row in rows)
        blocks += ["", Table(["measure", "nominal (estimate)", worst, at, "near", "member", ""], rows)]
    if members:
        systems = [[name, *(_system(each, name) for each in members)] for name in members[0].dynamics]
        blocks += ["", *member_table(["member", *(f"#{k}" for k in range(1, len(members) + 1))], members, systems)]
    if shares := share_rows((result.unproved or result.measures).values()):
        blocks += ["", Table(["measure", "causes of the gap from the nominal value (estimated shares)"], shares)]
    return blocks + (_witness(result.witness) if result.witness else [])


def _bounds(result: Bounds) -> list[Block]:
    family = family_of(result.plant)
    rows = [[term_name(family, entry.power or 0, entry.delays or 0), *_span(entry)] for entry in result]
    named = [[name, *_span(entry)] for name, entry in result.parameters.items()]
    formulas: list[Block] = ["", Table(["parameter", "lower", "upper", ""], named)] if named else []
    if origin_of(result.plant).bare:
        return [*_title(result.plant), *model_blocks(result.plant), *formulas]
    return [*_title(result.plant), Table(["coefficient", "lower", "upper", ""], rows), *formulas]


def _claims(result: Result) -> list[Block]:
    require, how = family_of(result.plant).problem.get("require", {}), result.details.get("how", {})
    slack = result.slack if isinstance(result, Design) else {}
    rows = []
    for claim, verdict in result.claims.items():
        spare = slack.get(claim)
        note = how.get(claim, "") if verdict.proved else ""
        if spare is not None and claim in _SLACK_OF:
            note = f"slack {brief(100 * spare, -1, 3)} % of the {_SLACK_OF[claim]}"
        elif spare is not None:
            unit = unit_of(family_of(result.plant), claim) if claim in MEASURES else ""
            note = (
                f"slack {bound_words(result.plant, fraction(rounded(spare, 4, -1)), None, unit * takes_prefix(unit))}"
            )
        elif claim == "stability" and not require and slack:
            note = "slack " + " ".join(f"{brief(value, -1, 4)} in {key}" for key, value in slack.items())
        asked = _asked(result.plant, claim, require.get(claim, ""))
        asked = [textwrap.shorten(words, LONGEST_DEMAND, placeholder=" ...") for words in asked]
        rows += [[claim, asked[0], Status(verdict), note], *(["", words, "", ""] for words in asked[1:])]
    header = ["requirement", "asked" * any(row[1] for row in rows), "verdict", ""]
    return ["", Table(header, rows)] if rows else []


def _asked(model: Model, claim: str, given: Any) -> list[str]:
    if claim == "magnitude":
        return [_mask(model, mask) for mask in given]
    if is_by_signal(claim, given):
        return [f"{_asked(model, claim, bound)[0]} at {signal}" for signal, bound in given.items()]
    if claim == "step":
        return [_envelope(model, entry) for entry in given]
    return [required_quantity(model, claim, given) or spelled(given)]


def _envelope(model: Model, entry: Problem) -> str:
    path = step_subject(family_of(model), entry).removeprefix("step response").strip()
    sides = [
        f"at {word} {spelled(entry[key])}" for key, word in (("above", "least"), ("below", "most")) if key in entry
    ]
    during = f" during {spelled(entry['during'])}" if "during" in entry else ""
    return f"{path}: " * bool(path) + " and ".join(sides) + during


def _quotient(model: Model, mask: Problem) -> str:
    """A response by its ends, as in y/d."""
    response = family_of(model).loop_parts.response(mask)
    ends = response.outputs, [name.removesuffix(" added") for name in response.inputs]
    return "/".join(names[0] if len(names) == 1 else f"({', '.join(names)})" for names in ends)


def _mask(model: Model, mask: Problem) -> str:
    words = f"|{'weight * ' * ('weight' in mask)}{mask.get('of') or _quotient(model, mask)}|"
    words = (f"{mask['above']} < " if "above" in mask else "") + words
    words += f" < {mask['below']}" if "below" in mask else ""
    return words + (f" on {band_words(model, mask['band'])}" if "band" in mask else "")


def is_about_rank(result: object) -> bool:
    return not set(getattr(result, "claims", ())).isdisjoint(_RANKED)


def _rank(result: Result) -> list[Block]:
    details, matrix = result.details, _RANKED[next(claim for claim in result.claims if claim in _RANKED)]
    names = {
        "determinant": "certified range of the determinant",
        "natural_determinant": "its natural interval extension",
        "interval_rank": "interval rank",
    }
    rows = [[words, str(details[key])] for key, words in names.items() if key in details]
    return ["", Table([f"{matrix}, columns {', '.join(map(str, details['columns']))}", ""], rows)] if rows else []


def _chosen(result: Design) -> list[Block]:
    blocks: list[Block] = ["", *_matrix(f"K (method {result.method})", result.K)] if result.K else []
    blocks += ["", _named(result.plant, result.tuned, "tuned")] if result.tuned else []
    if "tolerance" in result.details:
        within = f"±{readable(100 * result.details['tolerance'])} %"
        if result.tolerances:
            blocks += ["", *_matrix(f"Proved for every K within {within}", result.tolerances)]
        else:
            blocks.append(f"  Each may be off by {within}, all at once (proved).")
    unproved = "which is NOT proved to meet the request"
    if isinstance(result.best, dict):
        blocks += ["", Heading(f"Best choice found, {unproved}", 3), _named(result.plant, result.best, "name")]
    elif result.best:
        blocks += ["", *_matrix(f"Best gain found, {unproved}", result.best)]
    return blocks


def _result(result: Result) -> list[Block]:
    blocks = [*_title(result.plant), Headline(result.verdict.value, result.reason)]
    blocks += _chosen(result) if isinstance(result, Design) else []
    if placed := result.details.get("poles"):
        rows = [[pair_text(*pair["asked"]), pair_text(*pair["reached"])] for pair in placed]
        blocks += [
            "",
            Table(["pole asked for", "reached at the midpoint"], list(map(list, dict.fromkeys(map(tuple, rows))))),
        ]
    blocks += _rank(result) if is_about_rank(result) else _claims(result)
    if len(worst := result.details.get("worst", ())) > 1:
        family = family_of(result.plant)
        reached = (f"{term_name(family, miss['power'])}: {readable(miss['value'])}" for miss in worst[:MOST_LISTED])
        blocks.append(f"  Outside the target, members reach {', '.join(reached)}.")
    if "rate" in result.details:
        blocks.append(f"  The box shrinks at the rate {readable(result.details['rate'])}.")
    if "d" in result.details and "d" not in family_of(result.plant).problem["require"]["box"]:
        blocks.append(f"  The box has d = [{', '.join(map(readable, result.details['d']))}].")
    blocks += _witness(result.witness) if result.witness else []
    for other in result.instead if isinstance(result, Design) else ():
        target = f" {spelled(other['require']['coefficients'])}" if "coefficients" in other.get("require", {}) else ""
        blocks += [
            "",
            *_matrix(f"Proved instead, NOT meeting the request: {other['statement']}{target}, with K", other["K"]),
        ]
    return blocks


def _margin(result: Margin) -> list[Block]:
    rows = [
        ["proved at", text(result.lo) if result.proved else "none"],
        ["fails within", "none found" if result.hi is None else text(result.hi)],
    ]
    word = {True: "proved", False: "fails", None: "undecided"}[result.holds]  # of the family as stated
    blocks = [*_title(result.plant), Headline("refuted" if result.refuted else word, result.reason)]
    if interval_count(family := family_of(result.plant)):
        blocks += ["", Table(["factor", ""], rows)]
    if shares := [[name, f"{share:.0%}"] for name, share in result.sensitivities.items() if share >= LEAST_SHARE]:
        blocks += ["", Table(["matters most", "share (estimated)"], shares[:MOST_SHARES])]
    label = "Witness" if result.hi is None else f"Witness, with {scaling(family, exact(result.hi))}"
    return blocks + (_witness(result.witness, label) if result.witness else [])


def _check(result: Check) -> list[Block]:
    """A line for each clause, as a statement may have dozens."""
    blocks: list[Block] = [Headline("valid" if result.valid else "invalid")]
    blocks += result.reason.split("\n") if result.reason else []
    for statement in result.statement.split("\n") if result.statement else ():
        for sentence in re.split(r"(?<=\.) (?=The family has |The problem also |A design is )", statement):
            first, *others = re.split(r"(?<=;) ", sentence)
            blocks += [first, *(f"  {clause}" for clause in others)]
    if result.second is not None:
        blocks += ["", "The second checker agrees:", *(f"  {line}" for line in result.second.split("\n"))]
    return blocks


def blocks_of(result: object) -> list[Block]:
    warnings: list[Block] = [Headline("warning", sentence) for sentence in getattr(result, "warnings", ())]
    advice: list[Block] = ["", words] if (words := getattr(result, "advice", None)) else []
    return [*_body(result), *advice, *[""] * bool(warnings), *warnings]


def _body(result: object) -> list[Block]:
    if isinstance(result, Result):
        return _result(result)
    if isinstance(result, Model):
        return [*_title(result), *model_blocks(result)]
    if isinstance(result, Margin):
        return _margin(result)
    if isinstance(result, Bounds):
        return _bounds(result)
    if isinstance(result, Worst):
        return _worst(result)
    if isinstance(result, TuningMap):
        return _map(result)
    if isinstance(result, MapCell):
        return [
            f"{result.verdict}: "
            + ", ".join(f"{name} in [{text(a)}, {text(b)}]" for name, (a, b) in result.box.items())
        ]
    if isinstance(result, Measure):
        return [f"worst {result.name}: {bracket_words(result)}{where_words(result)}"]
    if isinstance(result, Unproved):
        return [f"worst {result.name} found: {unproved_words(result)}{where_words(result)} (unproved)"]
    if isinstance(result, Range):
        return ["[{}, {}] ({})".format(*_span(result))]
    if isinstance(result, Witness | Between):
        return _witness(result, "Member")[1:]
    if isinstance(result, Check):
        return _check(result)
    if isinstance(result, Tolerance):
        rows = [[_whole(x), _whole(span)] for x, span in zip(result.point or [], result.box or [], strict=True)]
        return [Headline(result.verdict.value, result.reason), *([Table(["point", "inner box"], rows)] if rows else [])]
    from .findings import finding_blocks  # it loads the audit, and with it every engine

    return finding_blocks(getattr(result, "findings", [result]))
