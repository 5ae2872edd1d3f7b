"""What the pictures share: colours, axes, the key, and the way to draw members."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import MaxNLocator

from ..arithmetic.styles import prefixed_unit
from ..search.floats import Array
from .members import Marked

BLUE, ORANGE, RED, GREEN = "#2166ac", "#e08214", "#c0182b", "#d5ebd0"
PALE, DARK_GREEN = "#e3f1df", "#4d9221"
FORBIDDEN: dict[str, Any] = {"facecolor": (RED, 0.16), "edgecolor": RED, "lw": 0.8, "zorder": 0.5}
PROVED: dict[str, Any] = {"facecolor": PALE, "edgecolor": DARK_GREEN, "lw": 0.8, "zorder": 0}
BAR: dict[str, Any] = {"color": RED, "alpha": 0.3, "lw": 7, "solid_capstyle": "butt", "zorder": 0.5}
SAMPLES = "samples (no proof)"
LETTER, HANDLE, LINE = 0.5, 3.2, 1.45  # in the key, over the font's size: a letter's width, a symbol's, a row's height


def verbatim(words: str) -> str:
    """A user's names, such as those of a netlist's nodes, which Matplotlib must not read as mathematics."""
    return words.replace("$", r"\$")


def titled(ax: Axes | None, title: str, x: str, y: str) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    ax.set(title=title, xlabel=x, ylabel=y)
    ax.grid(alpha=0.25)
    return ax


def label_time(ax: Axes, end: float, counts_samples: bool) -> None:
    """The labels take the prefix that a text would give to `end`. The data stay in seconds."""
    if counts_samples:
        ax.set_xlabel("sample")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        return
    power, unit = prefixed_unit(end, "s")
    ax.set_xlabel(f"time ({unit})")
    if power:
        ax.xaxis.set_major_formatter(lambda seconds, _: f"{seconds / 10.0**power:g}")


def frame(ax: Axes, points: Array) -> None:
    """A view around these points of the complex plane, widened one way so that circles are round."""
    ax.ignore_existing_data_limits, ax.use_sticky_edges = True, False
    ax.update_datalim(np.column_stack([points.real, points.imag]))
    ax.autoscale()
    ax.set_aspect("equal", "datalim")


def with_key(ax: Axes) -> Axes:
    """The legend goes under the title, where it hides nothing, if the figure makes room by itself."""
    if ax.figure.get_layout_engine() is None:
        ax.legend(fontsize="small")
        return ax
    size = FontProperties(size="small").get_size_in_points()
    widths = np.array([LETTER * len(label) + HANDLE for label in ax.get_legend_handles_labels()[1]]) * size
    room = ax.get_position(original=True).width * ax.figure.bbox.width * 72 / ax.figure.dpi
    for rows in range(1, len(widths) + 1):
        columns = math.ceil(len(widths) / rows)
        if sum(column.max() for column in np.array_split(widths, columns)) <= room:
            break
    spacing = {"borderaxespad": 0, "columnspacing": 1.2, "handlelength": 1.5, "handletextpad": 0.5}
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns, fontsize=size, frameon=False, **spacing)
    ax.set_title(ax.get_title(), pad=8 + rows * LINE * size)
    return ax


def draw_members(ax: Axes, x: Array, y: Array, marked: Marked | None, colour: str = BLUE, steps: bool = False) -> None:
    """A column for each member, in the order of `sample_values`."""
    x, last = np.broadcast_to(x if x.ndim > 1 else x[:, None], y.shape), -1 if marked else None
    style: dict[str, Any] = {"drawstyle": "steps-post"} if steps else {}
    for line in ax.plot(x[:, 1:last], y[:, 1:last], color=colour, lw=0.7, alpha=0.4, **style)[:1]:
        line.set_label(SAMPLES)
    ax.plot(x[:, 0], y[:, 0], color="black", lw=1.5, label="nominal", **style)
    if marked:
        ax.plot(x[:, -1], y[:, -1], color=RED, lw=1.5, label=marked.label, **style)


def draw_place(ax: Axes, x: float, y: float, label: str = "") -> None:
    """The dot on a witness's curve, at the frequency or the time that its answer names."""
    ax.plot(x, y, "o", color=RED, mec="white", ms=7, zorder=5, label=label)


def draw_envelope(ax: Axes, x: Array | None, low: Array, high: Array) -> None:
    if x is None:
        ax.plot([], [], " ", label="no envelope was proved in time")
    else:
        ax.fill_between(x, low, high, label="proved envelope", **PROVED)
