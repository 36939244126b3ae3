"""Measure text, and put small labels where they cover least. All lengths are in points."""

import warnings
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.backend_bases import RendererBase
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from treemeans.arrays import Flags, Floats

Box = tuple[float, float, float, float]
# Behind a label that has to cover lines or points.
BACKING = {"boxstyle": "square,pad=0.05", "facecolor": "white", "edgecolor": "none", "alpha": 0.8}


@lru_cache(maxsize=4096)
def _advance(character: str) -> float:
    font = FontProperties(size=100)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # A missing glyph is reported when the picture is saved.
        inside, bare = (text_to_path.get_text_width_height_descent(f"|{c}|", font, False)[0] for c in (character, ""))
    return float(inside - bare) / 100


def text_width(text: str, size: float = 1) -> float:
    """About how wide a line of text is at a font size."""
    return size * sum(map(_advance, text))


class Label(Text):
    """One line of literal text that is anchored on its baseline, of which a tree has thousands.

    matplotlib measures each text that it draws, which takes most of the time. In SVG the viewer sets the text from its
    anchor, so there it is not measured.
    """

    def __init__(self, x: float, y: float, text: str, **style: Any) -> None:
        super().__init__(x, y, text, rotation_mode="anchor", parse_math=False, usetex=False, **style)
        self.set_clip_on(False)
        self.set_in_layout(False)

    def set_clip_path(self, path: Any, transform: Any = None) -> None:
        """Do nothing: a label is never clipped, and axes are slow to give each new artist their outline."""

    def draw(self, renderer: RendererBase) -> None:
        """Draw the text."""
        as_text = self.figure.canvas.get_default_filetype() == "svg" and mpl.rcParams["svg.fonttype"] == "none"
        plain = self.get_visible() and self.get_verticalalignment() == "baseline" and "\n" not in self.get_text()
        if not (as_text and plain) or self.get_bbox_patch() or self.get_path_effects():
            super().draw(renderer)
            return
        (x, y), pen = self.get_transform().transform(self.get_position()), renderer.new_gc()
        pen.set_foreground(to_rgba(self.get_color(), self.get_alpha()), isRGBA=True)
        down = renderer.get_canvas_width_height()[1] - y
        renderer.draw_text(pen, x, down, self.get_text(), self.get_fontproperties(), self.get_rotation(), mtext=self)
        pen.restore()


class Obstacles:
    """Boxes (left, bottom, right, top) that labels should keep off, each with the cost of covering it."""

    def __init__(self) -> None:
        self.boxes, self.costs = np.empty((0, 4)), np.empty(0)

    def add(self, boxes: Sequence[Box] | Floats, cost: float) -> None:
        """More boxes."""
        self.boxes = np.concatenate([self.boxes, np.reshape(boxes, (-1, 4))])
        self.costs = np.append(self.costs, np.full(len(self.boxes) - len(self.costs), cost))

    def place(self, choices: Sequence[Box], cost: float) -> Box | None:
        """The first of the cheapest `choices`, which becomes an obstacle of `cost`; None if all cost that much."""
        totals = self._covered(choices) @ self.costs
        if totals.min() >= cost:
            return None
        self.add([best := choices[int(np.argmin(totals))]], cost)
        return best

    def covers(self, box: Box) -> bool:
        """Whether a label that has been placed covers anything else."""
        return int(self._covered([box]).sum()) > 1

    def _covered(self, choices: Sequence[Box]) -> Flags:
        left, bottom, right, top = np.array(choices).T[..., None]
        others = self.boxes.T
        return np.asarray((left < others[2]) & (right > others[0]) & (bottom < others[3]) & (top > others[1]))
