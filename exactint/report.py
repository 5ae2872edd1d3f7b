"""One self-contained page: the verdict, the pictures, the problem and the certificate."""

import base64
import io
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from html import escape
from typing import TYPE_CHECKING

from .arithmetic.axes import spans_decades
from .checker.certificates import Certificate
from .errors import ExactintError
from .formats.certificates import dumps
from .formats.saving import as_toml, toml_value
from .model.budget import Budget
from .model.designs import OfModel, TuningMap
from .model.plant import Model, family_of
from .model.results import Answer
from .search.floats import proposing
from .views.blocks import blocks_of, is_about_rank
from .views.drawing import diagram_html
from .views.layout import Sketch
from .views.maps import range_of
from .views.render import printable, safe, set_html

if TYPE_CHECKING:
    from .plot.choosing import Picture

SHOWN = 200_000  # characters of a certificate: a longer one is only offered for download
LONG_LIST = 80  # characters: a longer matrix has a line for each row, and a circuit one for each part
NO_TIME = "<p>The time limit left no room for more pictures.</p>"
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1d1d1d; max-width: 1100px; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.7em; margin: 0 0 .5em; overflow-wrap: anywhere } .command { color: #666; margin: 0 }
p { margin: .4em 0; overflow-wrap: anywhere }
h3 { font-size: 1em; margin: 1em 0 -.4em }
h2 { font-size: 1.25em; margin: 1.4em 0 .5em; border-bottom: 1px solid #ddd }
table { border-collapse: collapse; margin: .8em 0; display: block; overflow-x: auto }
td, th { padding: .15em 1.4em .15em 0; font-variant-numeric: tabular-nums; white-space: nowrap }
th { border-bottom: 1px solid #bbb }
.good { --ink: #2c6b22; --paper: #e9f4e6 } .bad { --ink: #b01527; --paper: #fbe9ea }
.open { --ink: #8a6400; --paper: #fbf4df } .plain { --ink: #2166ac; --paper: #e8f0f8 }
.verdict { margin: .9em 0; padding: .7em 1em; border-left: 6px solid var(--ink); background: var(--paper) }
.status, .verdict strong { color: var(--ink); font-weight: 600 } .verdict strong { margin-right: .5em }
.item { margin: .2em 0; padding: .15em .6em .15em 7em; border-left: 6px solid transparent }
.item.bad, .item.open { border-color: var(--ink); background: var(--paper) }
.item p, .item table { margin: .15em 0 } .item > :not(:first-child) { font-size: .92em; color: #444 }
.item .status { float: left; margin-left: -6.4em } .item.bad > :first-child { font-weight: 600 }
@media (max-width: 600px) { .item { padding-left: .6em } .item .status { float: none; margin: 0 } }
.pictures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(440px, 100%), 1fr)); gap: 1em }
img { width: 100% } .diagram { overflow-x: auto }
pre { background: #f5f5f5; padding: 1em; white-space: pre-wrap; overflow-wrap: anywhere; font-size: 13px }
"""


def _embedded(kind: str, data: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(data).decode()}"


def _image(result: OfModel, picture: "Picture") -> tuple[str, bytes] | None:
    """Its title and its PNG; None if it does not suit this problem. The user's settings, such as TeX, may not work."""
    import matplotlib.style
    from matplotlib.figure import Figure

    with proposing(), suppress(ExactintError), matplotlib.style.context(["default", {"axes.titlesize": 11}]):
        figure, image = Figure((6, picture.height), layout="constrained"), io.BytesIO()
        ax = picture.draw(result, ax=figure.subplots(picture.panels, sharex=True))
        figure.savefig(image, format="png", dpi=150)
        return ax.get_title(), image.getvalue()
    return None


def _pictures(result: OfModel, budget: Budget) -> Iterator[str]:
    if not budget.left:
        yield NO_TIME
        return
    try:
        from .plot.choosing import Picture, pictures_for
        from .plot.roots import ZOOMED, poles
    except (ValueError, OSError) as error:
        yield f"<p>Matplotlib cannot read its settings: {safe(str(error)[:200])}</p>"
        return
    waiting = pictures_for(result, budget)
    while waiting and budget.left:
        if image := _image(result, waiting.pop(0)):
            title, data = image
            yield f'<img alt="{escape(title)}" src="{_embedded("image/png", data)}">'
            waiting += [Picture(partial(poles, zoom=False))] * (ZOOMED in title)
    yield from [NO_TIME] * bool(waiting)


def _picture_section(result: Answer, pictures: list[str]) -> list[str]:
    note = "Samples illustrate, and prove nothing. What is proved is labelled so."
    if isinstance(result, TuningMap):
        note = "Each green or red cell is proved as a whole, for every member. Nothing here is sampled."
        if any(spans_decades(*range_of(result, name)) for cell in result.cells[:1] for name in cell.box):
            note += " The percentages above are of the plain ranges, and not of the area on a logarithmic axis."
    elif getattr(result, "best", None):
        note = f"These are of the best choice found, which is NOT proved to meet the request. {note}"
    return [f"<h2>Pictures</h2><p>{note}</p>", '<div class="pictures">', *pictures, "</div>"] if pictures else []


def _diagram_section(model: Model | None) -> list[str]:
    drawing = None if model is None else diagram_html(family_of(model))
    return ["<h2>The diagram, as it was understood</h2>", drawing] if drawing else []


def _listing(model: Model) -> str:
    """As a problem file. The sign of K would mislead where there can be no K."""
    problem = model.problem
    if problem.keys() & {"controller", "polynomial", "signals", "parts"}:
        problem.pop("feedback", None)
    listing = as_toml(problem)
    for key in (key for key in (*"ABCDK", "parts") if len(toml_value(problem.get(key, []))) > LONG_LIST):
        rows = "".join(f"  {toml_value(row)},\n" for row in problem[key])
        listing = listing.replace(f"\n{key} = {toml_value(problem[key])}\n", f"\n{key} = [\n{rows}]\n")
    return "\n".join(escape(printable(line)) for line in listing.split("\n"))


def _certificate_section(certificate: Certificate) -> list[str]:
    content = dumps(certificate)
    link = f'<a download="certificate.json" href="{_embedded("application/json", content.encode())}">'
    shown = f'<details><summary>Show</summary><pre id="certificate">{escape(content)}</pre></details>'
    return [
        "<h2>Certificate</h2>",
        f"<p>{link}Save it</a>, then run <code>exactint check certificate.json</code>.</p>",
        *[shown] * (len(content) <= SHOWN),
    ]


def page(result: Answer, command: str, budget: Budget | None = None, keep: Callable[[str], None] | None = None) -> str:
    """With a budget, pictures are drawn only while it lasts. `keep` gets the page so far, as one may overrun it."""
    certificate, pictures = getattr(result, "certificate", None), []
    proof = _certificate_section(certificate) if certificate else []
    if isinstance(result, OfModel) and not is_about_rank(result):
        for picture in _pictures(result, budget or Budget()):
            pictures.append(picture)
            if keep and picture != NO_TIME:
                keep(_assembled(result, command, [*pictures, NO_TIME], proof))
    return _assembled(result, command, pictures, proof)


def _assembled(result: Answer, command: str, pictures: list[str], proof: list[str]) -> str:
    model = getattr(result, "plant", None)
    name, blocks = "" if model is None else model.name, blocks_of(result)
    body = [f'<p class="command">exactint {command}</p>'] * bool(name)
    title = escape(printable(name or f"exactint {command}"))
    drawn = any(part.startswith("<img") for part in pictures)
    blocks = [block for block in blocks if block != name and not (drawn and isinstance(block, Sketch))]
    body += [f"<h1>{title}</h1>", set_html(blocks), *_diagram_section(model), *_picture_section(result, pictures)]
    body += [] if model is None else ["<h2>Problem</h2>", f"<pre>{_listing(model)}</pre>"]
    body += proof
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">'
        f"<title>{title}</title><style>{STYLE}</style></head><body>\n" + "\n".join(body) + "\n</body></html>\n"
    )
