"""What to show of each result, as lines and tables that any medium can set."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ..arithmetic.interval import Interval
from ..arithmetic.numbers import brief, directed, readable
from ..checker.meaning.numbers import text
from ..checker.meaning.wording import interval_count
from ..model.designs import Design, MapCell, TuningMap
from ..model.plant import Model, family_of
from ..model.results import Bounds, Check, Margin, Measure, Range, Result, Tolerance, Worst
from ..model.witnesses import Between, Witness, member_of
from ..words import pole_text, power_name, term_name
from .maps import map_tables
from .sheets import bracket_words, sheet_rows

MOST_VALUES = 24
LONGEST_FORMULA = 200  # characters of a plant or a controller in the header


@dataclass
class Table:
    header: list[str]
    rows: list[list[str]]


@dataclass
class Headline:
    word: str
    text: str = ""


Block = str | Table | Headline


def _title(model: Model) -> list[Block]:
    problem = family_of(model).problem
    parts = [f"{key} = {_spelled(problem[key])}" for key in ("plant", "controller") if key in problem]
    lines = [line if len(line) <= LONGEST_FORMULA else line[:LONGEST_FORMULA] + " ..." for line in parts]
    return [*([model.name] if model.name else []), *lines, model.summary(), ""]


def _matrix(name: str, rows: Any) -> list[Block]:
    return [name, Table([], [[str(x) if isinstance(x, Interval) else text(x) for x in row] for row in rows])]


def _named(values: dict[str, Fraction], title: str) -> Table:
    return Table([title, "value"], [[name, text(value)] for name, value in values.items()])


def _map(result: TuningMap) -> list[Block]:
    blocks = [*_title(result.plant), Headline("mapped" if result.proved else "undecided", result.reason)]
    tables: list[Block] = [Table(header, rows) for header, rows in map_tables(result)]
    return [*blocks, *(block for table in tables for block in ("", table))]


def _spelled(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_spelled(item)}" for key, item in value.items())
    return "[" + ", ".join(map(_spelled, value)) + "]" if isinstance(value, list) else str(value)


def _span(entry: Range) -> list[str]:
    ends = [directed(entry.lo, -1), directed(entry.hi, 1)]
    cut = any(len(text(x)) > 12 for x in (entry.lo, entry.hi))
    if entry.exact:
        return [*ends, "exact, rounded outward" if cut else "exact"]
    inner = entry.inner and f"; members reach [{brief(entry.inner[0], 1, 8)}, {brief(entry.inner[1], -1, 8)}]"
    return [*ends, f"enclosure{inner or ''}"]


def _witness(witness: Witness | Between, label: str = "Witness") -> list[Block]:
    members = witness.between if isinstance(witness, Between) else (witness,)
    values = [member.values for member in members]
    names = sorted(values[0], key=lambda name: values[0][name] == values[-1][name])[:MOST_VALUES]
    blocks: list[Block] = ["", label]
    if names:
        header = ["interval", *(["value"] if len(members) == 1 else ["first", "second"])]
        blocks.append(Table(header, [[name, *(readable(each[name]) for each in values)] for name in names]))
    if len(values[0]) > len(names):
        blocks.append(f"  and {len(values[0]) - len(names)} more; --json has them all")
    if isinstance(witness, Witness):
        blocks += [f"  {name} = {_system(witness, name)}" for name in witness.dynamics]
    if isinstance(witness, Witness) and witness.defined and witness.poles:
        poles = list(dict.fromkeys(map(pole_text, witness.poles)))
        blocks.append("  poles: " + ", ".join([*poles[:8], "..."] if len(poles) > 8 else poles))
    return blocks


def _system(witness: Witness, name: str) -> str:
    letter = "z" if member_of(witness).family.discrete else "s"
    top, bottom = (f"({brief(a)} {letter} + {brief(b)})" for a, b in witness.dynamics[name].values())
    return f"{top}/{bottom}".replace("+ -", "- ")


def _worst(result: Worst) -> list[Block]:
    blocks = [*_title(result.plant), Headline(result.verdict.value, result.reason)]
    rows, members = sheet_rows(result.measures.values())
    if rows:
        blocks += ["", Table(["measure", "nominal (estimate)", "worst (proved)", "at", "member", ""], rows)]
    if members:
        names = list(members[0].values)
        values = [[name, *(readable(each.values[name]) for each in members)] for name in names[:MOST_VALUES]]
        values += [[name, *(_system(each, name) for each in members)] for name in members[0].dynamics]
        blocks += ["", Table(["member", *(f"#{k}" for k in range(1, len(members) + 1))], values)]
        if len(names) > MOST_VALUES:
            blocks.append(f"  and {len(names) - MOST_VALUES} more; --json has them all")
    return blocks + (_witness(result.witness) if result.witness else [])


def _bounds(result: Bounds) -> list[Block]:
    family = family_of(result.plant)
    rows = [[term_name(family, entry.power or 0, entry.delays or 0), *_span(entry)] for entry in result]
    blocks = [*_title(result.plant), Table(["coefficient", "lower", "upper", ""], rows)]
    if named := [[name, *_span(entry)] for name, entry in result.parameters.items()]:
        blocks += ["", Table(["parameter", "lower", "upper", ""], named)]
    return blocks


def _claims(result: Result) -> list[Block]:
    require, how = family_of(result.plant).problem.get("require", {}), result.details.get("how", {})
    slack = result.slack if isinstance(result, Design) else {}
    rows = []
    for claim, verdict in result.claims.items():
        spare = slack.get(claim)
        note = how.get(claim, "") if verdict.proved else ""
        if spare is not None:
            note = (
                f"slack {brief(100 * spare, -1, 3)} % of the bounds"
                if claim == "magnitude"
                else "slack "
                + (
                    f"{brief(100 * spare, -1, 3)} % of the half-widths"
                    if claim == "coefficients"
                    else brief(spare, -1, 4)
                )
            )
        elif claim == "stability" and not require and slack:
            note = "slack " + " ".join(f"{brief(value, -1, 4)} in {key}" for key, value in slack.items())
        asked = _spelled(require.get(claim, ""))
        rows.append([claim, asked if len(asked) <= 48 else asked[:45] + "...", str(verdict), note])
    return ["", Table(["requirement", "", "verdict", ""], rows)] if rows else []


def _rank(details: dict[str, Any]) -> list[Block]:
    names = {
        "determinant": "certified range of the determinant",
        "natural_determinant": "its natural interval extension",
        "interval_rank": "interval rank of [Y]",
    }
    rows = [[words, str(details[key])] for key, words in names.items() if key in details]
    return ["", Table([f"columns {', '.join(map(str, details['columns']))}", ""], rows)] if rows else []


def _pole(parts: list[Fraction]) -> str:
    return f"{brief(parts[0])} ± {brief(abs(parts[1]))}i" if parts[1] else brief(parts[0])


def _result(result: Result) -> list[Block]:
    blocks = [*_title(result.plant), Headline(result.verdict.value, result.reason)]
    ranked = not set(result.claims).isdisjoint({"controllable", "observable", "regular"})
    if isinstance(result, Design):
        blocks += ["", *_matrix(f"K (method {result.method})", result.K)] if result.K else []
        if result.tolerances:
            blocks += [
                "",
                *_matrix(
                    f"Proved for every K within ±{readable(100 * result.details['tolerance'])} %", result.tolerances
                ),
            ]
        blocks += ["", _named(result.tuned, "tuned")] if result.tuned else []
        if "tolerance" in result.details and not result.tolerances:
            blocks.append(
                f"  Each may be off by ±{readable(100 * result.details['tolerance'])} %, all at once (proved)."
            )
        if isinstance(result.best, dict):
            blocks += ["", "Best choice found, which is NOT proved to meet the request", _named(result.best, "name")]
        elif result.best:
            blocks += ["", *_matrix("Best gain found, which is NOT proved to meet the request", result.best)]
    if placed := result.details.get("poles"):
        rows = [[_pole(pair["asked"]), _pole(pair["reached"])] for pair in placed]
        blocks += [
            "",
            Table(["pole asked for", "reached at the midpoint"], list(map(list, dict.fromkeys(map(tuple, rows))))),
        ]
    blocks += _rank(result.details) if ranked else _claims(result)
    if len(worst := result.details.get("worst", ())) > 1:
        family = family_of(result.plant)
        reached = (
            f"{power_name(family, family.order - miss['power'])}: {readable(miss['value'])}" for miss in worst[:8]
        )
        blocks.append(f"  Outside the target, members reach {', '.join(reached)}.")
    if "rate" in result.details:
        blocks.append(f"  The box shrinks at the rate {readable(result.details['rate'])}.")
    if "d" in result.details and "d" not in family_of(result.plant).problem["require"]["box"]:
        blocks.append(f"  The box has d = [{', '.join(map(readable, result.details['d']))}].")
    blocks += _witness(result.witness) if result.witness else []
    for other in result.instead if isinstance(result, Design) else ():
        target = f" {_spelled(other['require']['coefficients'])}" if "coefficients" in other.get("require", {}) else ""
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
    if interval_count(family_of(result.plant)):
        blocks += ["", Table(["factor", ""], rows)]
    if shares := [[name, f"{share:.0%}"] for name, share in result.sensitivities.items() if share >= 0.005][:6]:
        blocks += ["", Table(["matters most", "share (estimated)"], shares)]
    return blocks + (_witness(result.witness) if result.witness else [])


def _findings(findings: list[Any]) -> list[Block]:
    blocks: list[Block] = []
    for paper in dict.fromkeys(finding.paper for finding in findings):
        rows = []
        for finding in (finding for finding in findings if finding.paper == paper):
            rows.append([finding.verdict, finding.claim])
            for wrong in finding.differences:
                if wrong["computed"] not in ("proved", "refuted"):
                    where = f"{_spelled(wrong['at'])} " if wrong["at"] else ""
                    rows.append(["", f"  {where}printed {wrong['printed']}, computed {wrong['computed']}"])
            rows += [["", f"  {line}"] for line in finding.note.splitlines()]
            if isinstance(finding.witness, Witness):
                rows.append(
                    [
                        "",
                        "  at "
                        + ", ".join(
                            f"{k} = {readable(x)}" for k, x in list(finding.witness.values.items())[:MOST_VALUES]
                        ),
                    ]
                )
        blocks += [paper, Table([], rows), ""]
    failed = sum(finding.verdict == "fails" for finding in findings)
    return [*blocks, f"{len(findings)} claims, of which {failed} fail."]


def blocks_of(result: Any) -> list[Block]:
    warnings: list[Block] = [Headline("warning", sentence) for sentence in getattr(result, "warnings", ())]
    return [*_body(result), "", *warnings] if warnings else _body(result)


def _body(result: Any) -> list[Block]:
    if isinstance(result, Result):
        return _result(result)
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
        return [f"worst {result.name}: {bracket_words(result)}"]
    if isinstance(result, Range):
        return ["[{}, {}] ({})".format(*_span(result))]
    if isinstance(result, Witness | Between):
        return _witness(result, "Member")[1:]
    if isinstance(result, Check):
        lines = [line for part in (result.reason, result.statement) if part for line in part.split("\n")]
        return [Headline("valid" if result.valid else "invalid"), *lines]
    if isinstance(result, Tolerance):
        rows = [[readable(x), str(span)] for x, span in zip(result.point or [], result.box or [], strict=True)]
        return [Headline(result.verdict.value, result.reason), *([Table(["point", "inner box"], rows)] if rows else [])]
    return _findings(getattr(result, "findings", [result]))
