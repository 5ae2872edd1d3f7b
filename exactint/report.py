"""One self-contained page: the verdict, the pictures, the problem and the certificate."""

import base64
import io
import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from html import escape
from typing import Any

from .checker.meaning.demands import FREQUENCY_CLAIMS
from .checker.meaning.steps import STEP_CLAIMS
from .errors import ExactintError
from .formats.certificates import dumps
from .model.budget import Budget
from .model.plant import family_of
from .model.results import Bounds
from .search.floats import proposing
from .views.render import as_html, printable, safe

SHOWN = 200_000  # characters of a certificate: a longer one is only offered for download
ENVELOPE = 8  # seconds at most to prove the envelope of one picture
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1d1d1d; max-width: 1100px; margin: 2em auto; padding: 0 1em }
p { margin: .5em 0 } h2 { margin-top: 1.6em; border-bottom: 1px solid #ddd }
table { border-collapse: collapse; margin: .6em 0; display: block; overflow-x: auto }
td, th { padding: .15em 1.2em .15em 0; font-variant-numeric: tabular-nums } th { border-bottom: 1px solid #bbb }
.verdict { padding: .7em 1em; border-left: 6px solid #b8860b; background: #fbf4df }
.proved, .valid { border-color: #3c8031; background: #e9f4e6 }
.refuted, .fails, .invalid { border-color: #c0182b; background: #fbe9ea }
.pictures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(440px, 100%), 1fr)); gap: 1em }
img { width: 100% }
pre { background: #f5f5f5; padding: 1em; white-space: pre-wrap; overflow-wrap: anywhere; font-size: 13px }
"""


def _embedded(kind: str, data: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(data).decode()}"


def _drawings(result: Any, budget: Budget) -> Iterator[tuple[Callable[..., Any], int]]:
    """Each picture that may suit a result, and its number of panels. An envelope's time starts at its turn."""
    from . import plot

    family = family_of(result.plant)
    if family.tuned:
        yield plot.tuning_map, 1
        return
    require, sheet = family.problem.get("require", {}), getattr(result, "measures", {})
    holds = getattr(result, "proved", False)
    if about_loop := not family.plain or sheet or {*FREQUENCY_CLAIMS, *STEP_CLAIMS} & set(require):
        masked = [mask["of"] for mask in require.get("magnitude", ())]
        peaks = [name.removeprefix("peak_") for name in sheet if name.startswith("peak_")]
        closed = "K" in family.problem or "controller" in family.problem
        panels = 2 if (family.inputs, family.outputs) == (1, 1) else 1
        for of in dict.fromkeys([*masked, "L" if closed else "plant", *peaks]):
            proved = holds and of in [*masked, *peaks][:1]
            yield partial(plot.bode, of=of, proved=proved, time_limit=budget.share(0.3, ENVELOPE)), panels
        yield plot.nyquist, 1
        timed = holds and bool({"overshoot", "settling_time"} & {*require, *sheet})
        yield partial(plot.step, proved=timed, time_limit=budget.share(0.4, ENVELOPE)), 1
    yield plot.poles, 1
    if not about_loop or "coefficients" in require or isinstance(result, Bounds):
        yield partial(plot.coefficients, time_limit=budget.share(0.5, 3)), 1
    if not about_loop:
        loops = (False, True) if "K" in family.problem or getattr(result, "best", None) else (False,)
        yield from ((partial(draw, closed_loop=closed), 1) for draw in (plot.step, plot.free) for closed in loops)
        yield plot.nyquist, 1
    yield plot.box, 1


def _pictures(result: Any, budget: Budget) -> Iterator[str]:
    no_time = "<p>The time limit left no room for more pictures.</p>"
    if not budget.left:
        yield no_time
        return
    try:
        import matplotlib.style
        from matplotlib.figure import Figure

    except (ValueError, OSError) as error:
        yield f"<p>Matplotlib cannot read its settings: {safe(str(error)[:200])}</p>"
        return
    for draw, panels in _drawings(result, budget):
        if not budget.left:
            yield no_time
            return
        # A picture that does not suit this problem is left out. The user's settings, such as TeX, may not work here.
        picture = None
        with proposing(), suppress(ExactintError), matplotlib.style.context("default"):
            figure, image = Figure((6, 4), layout="constrained"), io.BytesIO()
            ax = draw(result, ax=figure.subplots(panels, sharex=True))
            ax.title.set_fontsize(11)
            figure.savefig(image, format="png", dpi=130)
            picture = f'<img alt="{escape(ax.get_title())}" src="{_embedded("image/png", image.getvalue())}">'
        if picture:
            yield picture


def _listing(problem: dict[str, Any]) -> str:
    lines = []
    for key, value in problem.items():
        rows = value if key in ("A", "B", "C", "K") else [value]
        lines += [f"{key if k == 0 else '':10} {json.dumps(row, ensure_ascii=False)}" for k, row in enumerate(rows)]
    return "\n".join(escape(printable(line)) for line in lines)


def page(result: Any, command: str, budget: Budget | None = None) -> str:
    """With a budget, pictures are drawn only while it lasts."""
    model, certificate = getattr(result, "plant", None), getattr(result, "certificate", None)
    body = [f"<h1>exactint {command}</h1>", as_html(result)]
    if model is not None:
        body += [
            "<h2>Pictures</h2><p>Samples illustrate, and prove nothing. What is proved is labelled so.</p>",
            '<div class="pictures">',
        ]
        body += [*_pictures(result, budget or Budget()), "</div>"]
        body += ["<h2>Problem</h2>", f"<pre>{_listing(family_of(model).problem)}</pre>"]
    if certificate:
        content = dumps(certificate)
        link = f'<a download="certificate.json" href="{_embedded("application/json", content.encode())}">'
        body += [
            "<h2>Certificate</h2>",
            f"<p>{link}Save it</a>, then run <code>exactint check certificate.json</code>.</p>",
        ]
        if len(content) <= SHOWN:
            body.append(f'<details><summary>Show</summary><pre id="certificate">{escape(content)}</pre></details>')
    title = escape(printable(model.name)) if model is not None and model.name else safe(f"exactint {command}")
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">'
        f"<title>{title}</title><style>{STYLE}</style></head><body>\n" + "\n".join(body) + "\n</body></html>\n"
    )
