"""The mutants of a source file: each is one edit that makes a check accept more."""

import ast
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

CHECKS = re.compile(r"_?(check|need)(_\w+)?|Defined")  # functions that are called only to raise Invalid
ORDERS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}
OPPOSITE = {"<": ">", ">": "<"}
OTHER_END = {"up": "down", "down": "up"}  # of an enclosure, as `Requirements` names them
LONGEST_QUOTE = 50  # characters of source in a mutant's name
Span = tuple[tuple[int, int], tuple[int, int]]  # from a line and a column, to another


@dataclass(frozen=True)
class Mutant:
    file: str
    function: str  # the qualified name of the outermost one
    name: str
    source: str  # of the whole file, edited
    lines: range | None = None  # where it matters only if an exception passes through these lines
    listed: bool = False
    span: Span | None = None  # of the condition that it weakens

    def covers(self, other: "Mutant") -> bool:
        """Whether this drops all of a condition, of which the other weakens a part."""
        if not (self.span and other.span and self.file == other.file and ": drop " in self.name):
            return False
        return self.span[0] <= other.span[0] and other.span[1] <= self.span[1]


class Change(NamedTuple):
    name: str
    node: ast.expr | ast.stmt
    text: str
    statement: ast.stmt | None = None  # that raises, where the change only keeps it from raising
    part: tuple[ast.expr, ast.expr] | None = None  # the two sides of one link, where the node is a chain

    @property
    def span(self) -> Span:
        first, last = self.part or (self.node, self.node)
        return (first.lineno, first.col_offset), (last.end_lineno or 0, last.end_col_offset or 0)


def _quoted(node: ast.AST) -> str:
    return ast.unparse(node)[:LONGEST_QUOTE].rstrip()


def _message(node: ast.expr) -> str:
    """The fixed words of an error."""
    parts = node.values if isinstance(node, ast.JoinedStr) else [node]
    words = "".join(str(part.value) if isinstance(part, ast.Constant) else "_" for part in parts)
    return words[:LONGEST_QUOTE].rstrip()


def _called(node: ast.AST | None) -> str:
    function = node.func if isinstance(node, ast.Call) else None
    return function.id if isinstance(function, ast.Name) else getattr(function, "attr", "")


def _pushed(node: ast.expr, to: bool) -> Iterator[Change]:
    """Edits after which a condition has the value `to` more often."""
    match node:
        case ast.BoolOp(op, values):
            for value in values:
                if isinstance(op, ast.And) == to:
                    yield Change(f"drop {_quoted(value)}", value, str(to))
                yield from _pushed(value, to)
        case ast.UnaryOp(ast.Not(), operand):
            yield from _pushed(operand, not to)
        case ast.IfExp(_, first, second):
            yield from _pushed(first, to)
            yield from _pushed(second, to)
        case ast.Call(ast.Name("all" | "any" | "bool"), [argument]):
            yield from _pushed(getattr(argument, "elt", argument), to)
        case ast.Compare():
            yield from _pushed_comparison(node, to)


def _pushed_comparison(node: ast.Compare, to: bool) -> Iterator[Change]:
    """`a < b` becomes `not a > b`, which admits equal numbers, and also balls that overlap."""
    sides = [node.left, *node.comparators]
    links = [ast.Compare(a, [op], [b]) for a, op, b in zip(sides, node.ops, sides[1:], strict=False)]
    for link in links:
        a, b, order = ast.unparse(link.left), ast.unparse(link.comparators[0]), ORDERS.get(type(link.ops[0]))
        edits = {"drop": "True"} if to and len(links) > 1 else {}
        if to and order in OPPOSITE:
            edits["loosen"] = f"not ({a}) {OPPOSITE[order]} ({b})"
        elif not to and order in ("<=", ">="):
            edits["loosen"] = f"({a}) {order[0]} ({b})"
        elif to and isinstance(link.ops[0], ast.Is) and b == "False":
            edits["loosen"] = f"({a}) is not True"
        for verb, text in edits.items():
            whole = " and ".join(text if each is link else ast.unparse(each) for each in links)
            yield Change(f"{verb} {_quoted(link)}", node, whole, part=(link.left, link.comparators[0]))


def _of_statement(node: ast.stmt) -> Iterator[Change]:
    """A `need`, a call of another check, or a `raise` of Invalid under a condition."""
    match node:
        case ast.Expr(ast.Call(ast.Name("need"), [condition, message])):
            yield Change(f"drop need: {_message(message)}", node, "pass")
            yield from _pushed(condition, True)
        case ast.Expr(ast.Call() as call) | ast.Return(ast.Call() as call) if CHECKS.fullmatch(_called(call)):
            yield Change(f"drop {_quoted(call)}", call, "None")
        case ast.If(test, [ast.Raise(ast.Call(ast.Name("Invalid"), [message]))]):
            yield Change(f"drop need: {_message(message)}", test, "False")
            yield from _pushed(test, False)
        case ast.If(test, [ast.Raise(ast.Call(ast.Name("UnknownName")))]):
            yield Change("drop need: unknown name", test, "False")


def _of_call(node: ast.Call, statement: ast.stmt) -> Iterator[Change]:
    for keyword in node.keywords:
        if _called(node) == "zip" and ast.unparse(keyword) == "strict=True":
            yield Change(
                f"lax zip({', '.join(map(ast.unparse, node.args))[:LONGEST_QUOTE].rstrip()})",
                keyword.value,
                "False",
                statement,
            )
    for argument in (*node.args, *(keyword.value for keyword in node.keywords)):
        if isinstance(argument, ast.Constant) and isinstance(argument.value, bool):
            if _called(node) == "Requirements":
                yield Change(f"other side in {_quoted(node)}", argument, str(not argument.value))
            elif CHECKS.fullmatch(_called(node)) and argument.value and argument in node.args:
                yield Change(f"lenient {_quoted(node)}", argument, "False", statement)


def _of_predicate(function: ast.FunctionDef) -> Iterator[Change]:
    """True is a verdict. So is False, in a function that answers None where it cannot tell."""
    verdicts = {"bool": [True], "bool | None": [True, False]}.get(ast.unparse(function.returns or ast.Pass()), [])

    def guard(test: ast.expr, answer: ast.expr | None) -> Iterator[Change]:
        if isinstance(answer, ast.Constant):
            if answer.value not in verdicts:
                yield Change(f"drop if {_quoted(test)}", test, "False")
            yield from _pushed(test, answer.value in verdicts)

    for node in ast.walk(function) if verdicts else ():
        match node:
            case ast.If(test, [ast.Return(answer)]) | ast.IfExp(test, answer):
                yield from guard(test, answer)
            case ast.Return(ast.expr() as answer):
                yield from _pushed(answer, True)


def _changes(function: ast.FunctionDef) -> Iterator[Change]:
    def within(node: ast.AST, statement: ast.stmt) -> Iterator[Change]:
        if isinstance(node, ast.stmt):
            statement = node
            yield from (change._replace(statement=node) for change in _of_statement(node))
        elif isinstance(node, ast.Call):
            yield from _of_call(node, statement)
        elif isinstance(node, ast.Attribute) and node.attr in OTHER_END and isinstance(node.ctx, ast.Load):
            yield Change(f"other side for {node.attr} in {_quoted(statement)}", node, f"self.{OTHER_END[node.attr]}")
        for child in ast.iter_child_nodes(node):
            yield from within(child, statement)

    yield from within(function, function)
    yield from _of_predicate(function)


def _functions(body: Sequence[ast.stmt], prefix: str = "") -> Iterator[tuple[str, ast.FunctionDef]]:
    for node in body:
        if isinstance(node, ast.ClassDef):
            yield from _functions(node.body, f"{prefix}{node.name}.")
        elif isinstance(node, ast.FunctionDef):
            yield prefix + node.name, node


def _lines(node: ast.expr | ast.stmt) -> range:
    return range(node.lineno, (node.end_lineno or node.lineno) + 1)


def _edited(source: str, change: Change) -> str:
    node, rows = change.node, source.encode().splitlines(keepends=True)  # columns count bytes
    first, last = rows[node.lineno - 1], rows[_lines(node)[-1] - 1]
    text = change.text if isinstance(node, ast.stmt) else f"({change.text})"
    rows[node.lineno - 1 : node.end_lineno] = [first[: node.col_offset], text.encode(), last[node.end_col_offset :]]
    return b"".join(rows).decode()


def mutants_of(file: str, source: str, listed: Mapping[str, Sequence[str]]) -> list[Mutant]:
    """Those that the syntax suggests, and those listed by name as [old text, new text]."""
    functions, found = list(_functions(ast.parse(source).body)), []
    for qualified, function in functions:
        for change in _changes(function):
            lines = _lines(change.statement) if change.statement else None
            name = f"{qualified}: {change.name}"
            found.append(Mutant(file, qualified, name, _edited(source, change), lines, span=change.span))
    for name, (old, new) in listed.items():
        line = source.partition(old)[0].count("\n") + 1
        homes = [qualified for qualified, function in functions if line in _lines(function)]
        if source.count(old) != 1 or not homes:
            raise SystemExit(f"{file}: the edit {name!r} is stale: {old!r} must stand once, within a function")
        found.append(Mutant(file, homes[0], f"{homes[0]}: {name}", source.replace(old, new), listed=True))
    seen = Counter[str]()
    for k, mutant in enumerate(found):
        seen[mutant.name] += 1
        if seen[mutant.name] > 1:
            found[k] = replace(mutant, name=f"{mutant.name} #{seen[mutant.name]}")
    return found
