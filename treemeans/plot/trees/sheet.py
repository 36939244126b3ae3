"""Axes that are measured in points, and the quick ways to put many lines, marks and texts on them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection, PathCollection, PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.path import Path

from treemeans.plot.canvas import is_detached, points_across
from treemeans.plot.geology import Unit
from treemeans.plot.labels import Box, Label, Labels, text_width
from treemeans.plot.palette import FAINT, INK
from treemeans.plot.trees.figures import Slices

Point = tuple[float, float]

# Up to this many lines stay apart in a file, so that an editor can pick each. More are one path, which is
# several times quicker to make, to write and to show.
MOST_SEPARATE = 300
# The height of a row of geological units, and the colour behind the tree in every other one of the finest.
STRIP, BAND = 12.0, "#f1f1f1"
# Behind a label that has to cover lines.
BACKING = (1.0, 1.0, 1.0, 0.8)


class Sheet:
    """`zoom` is how much larger than usual the key and the scale must be, to be read with the picture seen whole."""

    def __init__(self, ax: Axes) -> None:
        self.ax, self.zoom = ax, 1.0
        self.width, self.height = points_across(ax)
        # In Python each label stays a `Text`, which a caller may restyle.
        self.labels = Labels() if is_detached() else None
        if self.labels:
            ax.add_artist(self.labels).set_clip_on(False)
        self._backings: _Backings | None = None

    def _lines(self, lines: Sequence[Any], colour: str, width: float, **style: Any) -> None:
        if not lines:
            return
        if len(lines) <= MOST_SEPARATE:
            strokes: Collection = LineCollection(lines, colors=colour, linewidths=width, **style)
        else:
            strokes = PathCollection([_joined(lines)], edgecolors=colour, facecolors="none", linewidths=width, **style)
        self.ax.add_collection(strokes, autolim=False)

    def _grid(self, lines: Sequence[Any]) -> None:
        self._lines(lines, FAINT, 0.5 * self.zoom, zorder=0.5)

    def _areas(self, outlines: Sequence[Any], colours: Any, **style: Any) -> None:
        if outlines:
            style.setdefault("linewidths", 0)
            areas = PolyCollection(outlines, facecolors=colours, clip_on=False, **style)
            self.ax.add_collection(areas, autolim=False)

    def _marks(self, places: Sequence[Point], **style: Any) -> None:
        if places:
            style["linestyle"], (x, y) = "", np.transpose(places)
            self.ax.add_line(Line2D(x, y, clip_on=False, **style))

    def _pies(self, places: Sequence[Point], pies: Sequence[Slices], radius: float) -> None:
        """Slices run clockwise from the top. Each pie has a white rim, so that those that overlap stay apart."""
        outlines, colours, sides = [], [], float(np.clip(6 * radius, 14, 48))
        for (x, y), slices in zip(places, pies, strict=True):
            start = 0.0
            for share, colour in [(1.0, "#ffffff"), *(one for one in slices if one[0] > 1e-9)]:
                steps, reach = int(share * sides) + 1, radius * (1 if start else 1.08)
                turns = (math.tau * (start + share * step / steps) for step in range(steps + 1))
                outlines.append([*((x + reach * math.sin(turn), y + reach * math.cos(turn)) for turn in turns), (x, y)])
                colours.append(colour)
                start += share
        self._areas(outlines, colours, zorder=3.5, gid="pies")

    def _text(self, x: float, y: float, text: str, size: float, colour: str, **how: Any) -> None:
        # Lowering the baseline by half a capital centres the text, and is much quicker than having it measured.
        self._label(Label(x, y - 0.36 * size, text, size, colour, **how))

    def _label(self, label: Label) -> None:
        if self.labels:
            self.labels.labels.append(label)
        else:
            label.add_to(self.ax)

    def _back(self, box: Box, colour: Any = BACKING) -> None:
        """Fill a box behind a text."""
        if self._backings is None:
            self._backings = _Backings()
            self.ax.add_collection(self._backings, autolim=False)
        self._backings.boxes.append((box, colour))

    def _strips(self, rows: Sequence[Sequence[tuple[Unit, float, float]]], top: float, zoom: float) -> float:
        """Rows of geological units, each between its two places, from `top` down. Returns where they end."""
        outlines, colours, height = [], [], STRIP * zoom
        for row in rows:
            for number, (unit, left, right) in enumerate(row):
                # The chart's own colours are too strong to be read on. Finer units are paler, and alternate.
                strength = 0.6 if row is rows[-1] else 0.28 + 0.14 * (number % 2)
                colours.append(1 - strength * (1 - np.array(to_rgb(unit.colour))))
                outlines.append(rectangle((left, top - height, right, top)))
                fitting = (name for name in unit.names() if text_width(name, 0.6 * height) + 1 <= right - left)
                if name := next(fitting, ""):
                    self._text((left + right) / 2, top - height / 2, name, 0.6 * height, INK, align="center")
            top -= height
        self._areas(outlines, colours, edgecolors="#888888", linewidths=0.4 * zoom, zorder=0.8, gid="geology")
        return top


class _Backings(PolyCollection):
    """Boxes that are gathered one at a time, and drawn together."""

    def __init__(self) -> None:
        super().__init__([], linewidths=0, zorder=4.5, clip_on=False)
        self.boxes = list[tuple[Box, Any]]()

    def draw(self, renderer: Any) -> None:
        self.set_verts([rectangle(box) for box, _ in self.boxes])
        self.set_facecolor([colour for _, colour in self.boxes])
        super().draw(renderer)


def rectangle(box: Box) -> list[Point]:
    """The corners of a box."""
    left, bottom, right, top = box
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def _joined(lines: Sequence[Any]) -> Path:
    sizes = np.array([*map(len, lines)])
    codes = np.full(sizes.sum(), Path.LINETO)
    codes[np.cumsum(sizes) - sizes] = Path.MOVETO
    path = Path(np.concatenate(lines), codes)
    # Simplifying is for curves of data, and would drop the shortest edges.
    path.should_simplify = False
    return path
