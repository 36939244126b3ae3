"""Sentences under a chart: how to read it, and what it leaves out."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from treemeans.plot.canvas import LITERAL, points_across
from treemeans.plot.labels import text_width

SIZE, COLOUR = 8, "#555555"
# Points under the axes that their ticks and title take.
AXIS_DEPTH = 40


def wrapped(notes: Sequence[str], width: float, size: float) -> list[str]:
    """Sentences run together, in lines of at most so many points."""
    lines = list[str]()
    for word in " ".join(notes).split():
        if lines and text_width(f"{lines[-1]} {word}", size) <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


def note_below(ax: Axes, notes: Sequence[str], width: float | None = None, key: Sequence[str] = ()) -> None:
    """Under the axes and their legend, in lines as wide as they or as `width`. Each item of a `key` starts a line."""
    width = width or points_across(ax)[0]
    lines = [line for part in [*([item] for item in key), notes] for line in wrapped(part, width, SIZE)]
    if lines:
        box = ax.get_legend()
        style: dict[str, Any] = {"textcoords": "offset points", "va": "top", "fontsize": SIZE, "color": COLOUR}
        style |= {"linespacing": 1.35, "annotation_clip": False, "zorder": 6}
        place, drop = ("axes fraction", box or "axes fraction"), 2 if box else AXIS_DEPTH
        ax.annotate("\n".join(lines), (0, 0), (0, -drop), place, **style, **LITERAL)
