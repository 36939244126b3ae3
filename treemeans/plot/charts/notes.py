"""Sentences under a chart: how to read it, and what it leaves out."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from treemeans.plot.canvas import LITERAL, points_across
from treemeans.plot.labels import wrapped
from treemeans.plot.palette import NOTE

SIZE = 8
# Points under the axes that their ticks and title take.
AXIS_DEPTH = 40


def whole_percent(share: float) -> str:
    """A share that is shown as 0% only if it is that."""
    return "<1%" if 0 < share < 0.005 else f"{share:.0%}"


def note_below(ax: Axes, notes: Sequence[str], width: float | None = None, key: Sequence[str] = ()) -> None:
    """Under the axes and their legend, in lines as wide as they or as `width`. Each item of a `key` starts a line."""
    width = width or points_across(ax)[0]
    lines = [
        line for part in [*([item] for item in key), notes] for line in wrapped([*filter(None, part)], width, SIZE)
    ]
    if lines:
        box = ax.get_legend()
        style: dict[str, Any] = {"textcoords": "offset points", "va": "top", "fontsize": SIZE, "color": NOTE}
        style |= {"linespacing": 1.35, "annotation_clip": False, "zorder": 6}
        place, drop = ("axes fraction", box or "axes fraction"), 2 if box else AXIS_DEPTH
        ax.annotate("\n".join(lines), (0, 0), (0, -drop), place, **style, **LITERAL)
