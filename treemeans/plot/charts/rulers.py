"""The axes of a chart that is made only to be written, at a fraction of matplotlib's cost.

matplotlib makes five artists for each tick, and lays all of them out again whenever it measures a title or a margin.
That is half the time of a small chart. Its locators and formatters are cheap, so they still choose the ticks here.
"""

from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection
from matplotlib.transforms import Affine2D, Bbox, Transform

from treemeans.plot import canvas
from treemeans.plot.labels import Label, Labels, text_width
from treemeans.plot.palette import FAINT, GREY

# In points: the sizes of numbers and of titles, the lengths of ticks, and the gap before each text.
NUMBERS, TITLES, MAJOR, MINOR, GAP = 9.0, 10.0, 3.5, 2.0, 3.5
# The shares of a font's size that its capitals rise, and its tails fall.
RISE, FALL = 0.76, 0.24


def chart(ax: Axes | None, width: float = 6.4, height: float = 4.2) -> Axes:
    """`ax` or new axes, with a light frame. An axis that is made visible again is left to matplotlib."""
    ax = canvas.chart(ax, width, height)
    formulas = mpl.rcParams["axes.formatter.use_mathtext"] or mpl.rcParams["text.usetex"]
    if isinstance(ax.figure, canvas.Cropped) and not formulas:
        ax.xaxis.set_visible(False)
        ax.yaxis.set_visible(False)
        ax.add_artist(Rulers(ax)).set_clip_on(False)
    return ax


class Rulers(Artist):
    """The ticks, grid, numbers and titles of each hidden axis, in points from the corner of the axes."""

    zorder = 0.5

    def __init__(self, ax: Axes) -> None:
        super().__init__()
        self.ax = ax

    def _points(self) -> Transform:
        return Affine2D().scale(self.ax.figure.dpi / 72).translate(self.ax.bbox.x0, self.ax.bbox.y0)

    def _ticks(self, axis: Axis, values: Any) -> list[tuple[int, float]]:
        """Those of the values that are in view: the place of each in the list, and along the axis."""
        scale, length = axis.get_transform().transform, canvas.points_across(self.ax)[axis is self.ax.yaxis]
        start, end = scale(np.array(axis.get_view_interval()))
        shares = (scale(np.array(values, np.float64)) - start) / (end - start) if len(values) else []
        return [(k, length * float(share)) for k, share in enumerate(shares) if -1e-9 <= share <= 1 + 1e-9]

    def _parts(self) -> tuple[list[Label], list[Any], list[Any]]:
        """The texts, the ticks and the lines of the grid."""
        texts, ticks, grid = list[Label](), list[Any](), list[Any]()
        width, height = canvas.points_across(self.ax)
        for axis, way, across in ((self.ax.xaxis, 1, height), (self.ax.yaxis, -1, width)):
            if axis.get_visible():
                continue
            values, formatter = axis.get_majorticklocs(), axis.get_major_formatter()
            written, major = formatter.format_ticks(list(values)), self._ticks(axis, values)
            for length, own in ((MAJOR, major), (MINOR, self._ticks(axis, axis.get_minorticklocs()))):
                ticks += [[(at, 0)[::way], (at, -length)[::way]] for _, at in own]
            grid += [[(at, 0)[::way], (at, across)[::way]] for _, at in major if axis.get_tick_params().get("gridOn")]
            # A formatter may take a common factor, or a common part, out of the numbers.
            title = " ".join(
                filter(None, [axis.get_label_text(), formatter.get_offset() and f"[{formatter.get_offset()}]"])
            )
            if way > 0:
                texts += [
                    Label(at, -MAJOR - GAP - RISE * NUMBERS, written[k], NUMBERS, "black", "center") for k, at in major
                ]
                below = MAJOR + 2 * GAP + NUMBERS + RISE * TITLES
                texts.append(Label(width / 2, -below, title, TITLES, "black", "center"))
            else:
                texts += [
                    Label(-MAJOR - GAP, at - 0.36 * NUMBERS, written[k], NUMBERS, "black", "right") for k, at in major
                ]
                left = MAJOR + 2 * GAP + max((text_width(written[k], NUMBERS) for k, _ in major), default=0)
                texts.append(Label(-left - FALL * TITLES - 1, height / 2, title, TITLES, "black", "center", 90))
        return [text for text in texts if text.text], ticks, grid

    def get_window_extent(self, renderer: RendererBase | None = None) -> Bbox:
        """The box of all the texts."""
        corners = [(0.0, 0.0)]
        for text in self._parts()[0]:
            long, start = text_width(text.text, text.size), -0.5 if text.align == "center" else -1.0
            box = np.array([(start * long, -FALL * text.size), ((start + 1) * long, RISE * text.size)])
            corners += ((box[:, ::-1] * (-1, 1) if text.rotation else box) + text[:2]).tolist()
        return Bbox([np.min(corners, axis=0), np.max(corners, axis=0)]).transformed(self._points())

    def draw(self, renderer: RendererBase) -> None:
        """Draw them."""
        labels = Labels()
        labels.labels, ticks, grid = self._parts()
        lines = LineCollection(grid + ticks, colors=[FAINT] * len(grid) + [GREY] * len(ticks), linewidths=0.7)
        for part in (lines, labels):
            part.set_figure(self.figure)
            part.set_transform(self._points())
            part.draw(renderer)
