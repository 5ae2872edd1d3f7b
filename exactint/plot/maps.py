"""The picture of a map."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from ..arithmetic.axes import spans_decades
from ..errors import InputError
from ..model.designs import TuningMap
from ..search.floats import floats
from ..views.maps import range_of
from .canvas import titled, with_key
from .members import Subject

KINDS = {
    "proved": ("#7fbf7b", "all serve (proved)"),
    "refuted": ("#f3d4d4", "none serves (proved)"),
    "undecided": ("#555555", "undecided"),
}


def tuning_map(subject: Subject, *, ax: Axes | None = None) -> Axes:
    """The three kinds of cell of a map. A range that spans two decades or more has a logarithmic axis.

    Parameters
    ----------
    subject
        A `TuningMap`.
    ax : matplotlib.axes.Axes
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if not isinstance(subject, TuningMap) or not subject.cells:
        raise InputError("this picture needs the result of tuning_map")
    across, *up = subject.cells[0].box
    ax = titled(ax, "Which choices serve", across, "".join(up))
    for verdict, (colour, words) in KINDS.items():
        spans = (floats([*cell.box.values(), (0, 1)]) for cell in subject.cells if cell.verdict == verdict)
        shapes = [[(a, c), (b, c), (b, d), (a, d)] for (a, b), (c, d), *_ in spans]
        edge = "white" if verdict != "undecided" else colour
        ax.add_collection(PolyCollection(shapes, facecolors=colour, edgecolors=edge, linewidths=0.2, label=words))
    for axis, name in zip("xy", [across, *up], strict=False):
        lo, hi = range_of(subject, name)
        if spans_decades(lo, hi):
            scale = getattr(ax, f"set_{axis}scale")
            scale("log" if lo > 0 else "symlog", **({} if lo > 0 else {"linthresh": float(-hi)}))
        ax.set(**{f"{axis}lim": (float(lo), float(hi))})
    ax.grid(False)
    if not up:
        ax.set_yticks([])
        ax.set_box_aspect(0.15)
    return with_key(ax)
