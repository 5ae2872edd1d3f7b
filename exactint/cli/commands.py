"""The commands and their options. Each loads its engine when it runs."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import exactint as xi

from ..errors import InputError, suggestion
from ..formats.files import load, shipped
from ..model.plant import Model, as_model
from ..model.problem import METHODS
from ..views.blocks import Table
from ..views.render import printable, set_text
from .running import Run, say

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None, no_args_is_help=True)


def _option(name: str, words: str, shape: str | None = None) -> Any:
    return typer.Option(name, help=words, metavar=shape, show_default=False)


Problem = Annotated[
    str, typer.Argument(metavar="PROBLEM", help="A TOML, JSON, .mat or .npz file, - for standard input, or an example.")
]
Json = Annotated[bool, _option("--json", "Print JSON.")]
Seconds = Annotated[float, typer.Option("--time-limit", metavar="SECONDS", help="Give the best sound answer by then.")]
Proof = Annotated[Path | None, _option("--certificate", "Write the certificate here.", "FILE")]
Report = Annotated[Path | None, _option("--report", "Write a page with pictures here.", "FILE.html")]
Jobs = Annotated[int, _option("--jobs", "Processes for long subdivisions.", "N")]
Scheduler = Annotated[str | None, _option("--scheduler", "Subdivide on this Dask cluster.", "ADDRESS")]
Percent = Annotated[str | None, _option("--percent", "Let each plain number of A and B vary by this much.", "P")]
Feedback = Annotated[str | None, _option("--feedback", "The sign: 'u = Kx' or 'u = -Kx'.", "LAW")]
Decay = Annotated[str | None, _option("--decay", "Require Re s < -A.", "A")]
Damping = Annotated[str | None, _option("--damping", "Require a damping ratio above Z.", "Z")]
Radius = Annotated[str | None, _option("--radius", "Require |s| < R.", "R")]


def _model(problem: str, percent: str | None, feedback: str | None = None, **require: str | None) -> Model:
    model = load(problem, percent=percent)
    return as_model(model if feedback is None else model.replace(feedback=feedback), **require)


def _version(asked: bool) -> None:
    if asked:
        say(f"exactint {xi.__version__}")
        raise typer.Exit


@app.callback()
def exactint(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_version, is_eager=True)
    ] = False,
) -> None:
    """Robust feedback for interval plants: a proof, or the plant that fails.

    Status: 0 proved, 1 refuted, 2 bad input, 3 undecided, 70 a fault in exactint.
    """


@app.command()
def bounds(
    problem: Problem,
    symbolic: Annotated[bool, _option("--symbolic", "Print the coefficients themselves too.")] = False,
    latex: Annotated[bool, _option("--latex", "Print LaTeX too.")] = False,
    as_json: Json = False,
    certificate: Proof = None,
    report: Report = None,
    time_limit: Seconds = 60,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    percent: Percent = None,
    feedback: Feedback = None,
) -> None:
    """The range of each characteristic coefficient."""
    run, model = (
        Run("bounds", problem, as_json, time_limit, certificate, report, jobs, scheduler),
        _model(problem, percent, feedback),
    )
    result, formula = run.ask(
        lambda budget: (
            xi.bounds(model, time_limit=budget),
            xi.charpoly(model, time_limit=budget) if symbolic else None,
        )
    )
    extra: dict[str, Any] = {"symbolic": formula.texts()} if formula else {}
    extra |= {"latex": (formula or result).latex()} if latex else {}
    lines = [f"power {entry.power}: {words}" for entry, words in zip(result, extra.get("symbolic", ()), strict=False)]
    lines += [extra["latex"]] if latex else []
    run.finish(result, 0, extra, "\n" * bool(lines) + "".join(f"\n{printable(line)}" for line in lines))


@app.command()
def verify(
    problem: Problem,
    decay: Decay = None,
    damping: Damping = None,
    radius: Radius = None,
    as_json: Json = False,
    certificate: Proof = None,
    report: Report = None,
    time_limit: Seconds = 60,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    percent: Percent = None,
    feedback: Feedback = None,
) -> None:
    """Does every member meet the requirements?"""
    run = Run("verify", problem, as_json, time_limit, certificate, report, jobs, scheduler)
    model = _model(problem, percent, feedback, decay=decay, damping=damping, radius=radius)
    run.finish(run.ask(lambda budget: xi.verify(model, time_limit=budget)))


@app.command()
def design(
    problem: Problem,
    method: Annotated[str | None, _option("--method", ", ".join(METHODS) + ".", "NAME")] = None,
    maximize: Annotated[str | None, _option("--maximize", "Seek the best rate that can be proved.", "decay")] = None,
    gain_limit: Annotated[str | None, _option("--gain-limit", "The largest size of an entry of K.", "SIZE")] = None,
    digits: Annotated[int | None, _option("--digits", "Significant digits of each entry of K.", "N")] = None,
    tolerances: Annotated[bool, _option("--tolerances", "Also prove a tolerance on K.")] = False,
    decay: Decay = None,
    damping: Damping = None,
    radius: Radius = None,
    as_json: Json = False,
    certificate: Proof = None,
    report: Report = None,
    time_limit: Seconds = 60,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    percent: Percent = None,
    feedback: Feedback = None,
) -> None:
    """A gain for which verify says proved."""
    run = Run("design", problem, as_json, time_limit, certificate, report, jobs, scheduler)
    model = _model(problem, percent, feedback, decay=decay, damping=damping, radius=radius)
    options: dict[str, Any] = {"method": method, "maximize": maximize, "gain_limit": gain_limit, "digits": digits}
    run.finish(run.ask(lambda budget: xi.design(model, tolerances=tolerances or None, time_limit=budget, **options)))


@app.command()
def margin(
    problem: Problem,
    tolerance: Annotated[str, typer.Option("--tolerance", metavar="GAP", help="The relative gap to reach.")] = "0.001",
    decay: Decay = None,
    damping: Damping = None,
    radius: Radius = None,
    as_json: Json = False,
    certificate: Proof = None,
    report: Report = None,
    time_limit: Seconds = 60,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    percent: Percent = None,
    feedback: Feedback = None,
) -> None:
    """By what factor can every interval grow?"""
    run = Run("margin", problem, as_json, time_limit, certificate, report, jobs, scheduler)
    model = _model(problem, percent, feedback, decay=decay, damping=damping, radius=radius)
    gap = f"({tolerance[:-1]})/100" if tolerance.endswith("%") else tolerance
    run.finish(run.ask(lambda budget: xi.margin(model, tolerance=gap, time_limit=budget)))


@app.command("controllable", help="Is every member controllable?")
@app.command("observable", help="Is every member observable?")
def rank(
    context: typer.Context,
    problem: Problem,
    as_json: Json = False,
    certificate: Proof = None,
    report: Report = None,
    time_limit: Seconds = 60,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    percent: Percent = None,
) -> None:
    name = str(context.info_name)
    run, model = (
        Run(name, problem, as_json, time_limit, certificate, report, jobs, scheduler),
        _model(problem, percent),
    )
    run.finish(run.ask(lambda budget: getattr(xi, name)(model, time_limit=budget)))


@app.command()
def check(
    certificate: Annotated[str, typer.Argument(metavar="CERTIFICATE")],
    problem: Annotated[str | None, _option("--problem", "Demand that it is about this problem.", "FILE")] = None,
    as_json: Json = False,
    report: Report = None,
    time_limit: Seconds = 600,
    jobs: Jobs = 1,
) -> None:
    """Is this proof valid?"""
    run = Run("check", certificate, as_json, time_limit, report=report, jobs=jobs)
    result = run.ask(lambda budget: xi.check(certificate, problem, time_limit=budget))
    run.finish(result, 0 if result.valid else 1)


@app.command()
def audit(
    paper: Annotated[
        str | None, typer.Argument(metavar="[PAPER]", help=f"A file, or one of {', '.join(shipped('papers'))}.")
    ] = None,
    as_json: Json = False,
    certificate: Proof = None,
    report: Report = None,
    time_limit: Seconds = 60,
    jobs: Jobs = 1,
) -> None:
    """Which printed claims of the published examples hold?"""
    run = Run("audit", paper, as_json, time_limit, certificate, report, jobs)
    run.finish(run.ask(lambda budget: xi.audit(paper, time_limit=budget)), 0)


@app.command()
def examples(name: Annotated[str | None, typer.Argument(metavar="[NAME]")] = None, as_json: Json = False) -> None:
    """List the shipped problems, or print one to start from."""
    known = shipped("examples")
    if name is None:
        titles = {key: load(path).name for key, path in known.items()}
        listing = {"examples": [{"name": key, "title": title} for key, title in titles.items()]}
        say(
            json.dumps(listing, indent=2) if as_json else set_text([Table([], [list(pair) for pair in titles.items()])])
        )
    elif name.lower() in known:
        path = known[name.lower()]
        say(json.dumps(load(path).problem, indent=2) if as_json else path.read_text(encoding="utf-8").rstrip())
    else:
        raise InputError(f"{name}: there is no such example; {suggestion(name, known)}")
