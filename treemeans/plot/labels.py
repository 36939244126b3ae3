"""Measure text, draw much of it quickly, and put small labels where they cover least. All lengths are in points."""

import math
import unicodedata
import warnings
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import accumulate
from typing import Any, Literal, NamedTuple, cast

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D

from treemeans.arrays import Flags, Floats
from treemeans.plot.italics import italic_runs

Box = tuple[float, float, float, float]
# A "taxon" has only its genus and epithets in italics.
Slant = Literal["normal", "italic", "taxon"]
# Behind a label that has to cover lines or points.
BACKING = {"boxstyle": "square,pad=0.05", "facecolor": "white", "edgecolor": "none", "alpha": 0.8}
_ANCHORS = {"left": "start", "center": "middle", "right": "end"}
# An image with more labels than this has their letters filled as shapes, which is quicker, and a little less sharp.
MOST_HINTED = 1000
# How much wider bold text is.
BOLD = 1.15
# The share of a text that comes before its anchor.
_BACK = {"left": 0.0, "center": 0.5, "right": 1.0}


@lru_cache(maxsize=4096)
def _advance(character: str) -> float:
    font = FontProperties(size=100)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # A missing glyph is reported when the picture is saved.
        inside, bare = (text_to_path.get_text_width_height_descent(f"|{c}|", font, False)[0] for c in (character, ""))
    # A viewer of SVG sets Chinese, Japanese and Korean in squares, though the font here may lack them.
    return max(float(inside - bare) / 100, unicodedata.east_asian_width(character) in "WF")


def text_width(text: str, size: float = 1) -> float:
    """About how wide a line of text is at a font size."""
    return size * sum(map(_advance, text))


def wrapped(parts: Sequence[str], width: float, size: float) -> list[str]:
    """Parts run together, in lines of at most so many points. A part is broken only if it is longer than a line."""
    lines = list[str]()
    for part in parts:
        for piece in [part] if text_width(part, size) <= width else part.split():
            if lines and text_width(f"{lines[-1]} {piece}", size) <= width:
                lines[-1] += f" {piece}"
            else:
                lines.append(piece)
    return lines


class Label(NamedTuple):
    """One line of literal text. Its place is on its baseline, at the end or the middle that `align` names."""

    x: float
    y: float
    text: str
    size: float
    colour: str
    align: str = "left"
    rotation: float = 0.0
    weight: str = "normal"
    slant: Slant = "normal"

    def runs(self) -> list["Label"]:
        """The parts that have one slant each."""
        if self.slant != "taxon":
            return [self]
        return [self._replace(text=text, slant="italic" if on else "normal") for text, on in italic_runs(self.text)]

    def add_to(self, ax: Axes) -> None:
        """As matplotlib's own text, which a caller may restyle, unless it has two slants, which that cannot have."""
        if len(runs := self.runs()) != 1:
            ax.add_artist(Labels([self])).set_clip_on(False)
            return
        style: dict[str, Any] = {"fontsize": self.size, "color": self.colour, "ha": self.align, "weight": self.weight}
        style |= {"rotation": self.rotation, "rotation_mode": "anchor", "clip_on": False, "in_layout": False}
        style |= {"fontstyle": runs[0].slant, "zorder": 5}
        ax.add_artist(Text(self.x, self.y, self.text, parse_math=False, usetex=False, **style))


class Labels(Artist):
    """Many labels as one artist. To make and measure a `Text` for each would take most of a large tree's time.

    In SVG the viewer sets a text from its anchor, so there they are written as they are.
    """

    zorder = 5

    def __init__(self, labels: Sequence[Label] = ()) -> None:
        super().__init__()
        self.labels = list(labels)

    def draw(self, renderer: RendererBase) -> None:
        """Draw the labels."""
        writer = getattr(renderer, "writer", None)
        places = self.get_transform().transform(np.reshape([label[:2] for label in self.labels], (-1, 2))).tolist()
        if writer is None or mpl.rcParams["svg.fonttype"] != "none":
            self._set(renderer, places)
        else:
            self._write(writer, places, renderer.get_canvas_width_height()[1])

    def _set(self, renderer: RendererBase, places: list[list[float]]) -> None:
        outlines = _Outlines() if isinstance(renderer, RendererAgg) and len(places) > MOST_HINTED else None
        pen, dots = renderer.new_gc(), cast(float, renderer.points_to_pixels(1))
        height, fonts = renderer.get_canvas_width_height()[1], cache(FontProperties)
        pen.set_linewidth(0)
        pen.set_snap(False)

        def font(label: Label) -> FontProperties:
            return fonts(size=label.size, weight=label.weight, style=label.slant)

        def width(run: Label, more: str = "") -> float:
            return renderer.get_text_width_height_descent(run.text + more, font(run), False)[0]

        for (x, y), label in zip(places, self.labels, strict=True):
            runs, angle = label.runs(), label.rotation % 360
            pen.set_foreground(label.colour)
            if outlines and label.text.isascii():
                turn = Affine2D().scale(label.size * dots).rotate_deg(angle).translate(x, y)
                renderer.draw_path(pen, outlines.of(label), turn, pen.get_rgb())
                continue
            # A space at the end of a run is not measured unless something follows it.
            starts = [0.0, *accumulate(width(run, "|") - width(run._replace(text="|")) for run in runs[:-1])]
            # Only to measure a text warns of the characters that the font lacks.
            if (back := _BACK[label.align]) or not label.text.isascii():
                back *= starts[-1] + sum(map(width, runs[-1:]))
            for run, start in zip(runs, starts, strict=False):
                right, up = ((start - back) * part(math.radians(angle)) for part in (math.cos, math.sin))
                row = height - y - up if renderer.flipy() else y + up
                renderer.draw_text(pen, x + right, row, run.text, font(run), angle)
        pen.restore()

    def _write(self, writer: Any, places: list[list[float]], height: float) -> None:
        writer.start("g", style=f"font-family: {_families()}; white-space: pre")
        for (x, y), label in zip(places, self.labels, strict=True):
            place = {"x": f"{x:.2f}", "y": f"{height - y:.2f}"}
            if label.rotation:
                place["transform"] = f"rotate({-label.rotation:.3f} {place['x']} {place['y']})"
            style = f"font-size: {label.size:.3g}px; fill: {label.colour}; text-anchor: {_ANCHORS[label.align]}"
            style += "; font-weight: 700" * (label.weight == "bold")
            if len(runs := label.runs()) < 2:
                style += "; font-style: italic" * any(part.slant == "italic" for part in runs)
                writer.element("text", label.text, place, style=style)
                continue
            # The writer indents each part. Parts meet at spaces, and the viewer merges the indentation with those.
            writer.start("text", place, style=f"{style}; white-space: normal")
            for part in runs:
                writer.element("tspan", part.text, style=f"font-style: {part.slant}")
            writer.end("text")
        writer.end("g")


class _Outlines:
    """Texts of size 1 as shapes, from those of their letters. To fill them is much quicker than to set them."""

    def __init__(self) -> None:
        self.letters = dict[tuple[str, str, str], tuple[Floats, Any]]()

    def of(self, label: Label) -> Path:
        """The outline of a label's text, with its anchor at 0."""
        keys = [(letter, label.weight, run.slant) for run in label.runs() for letter in run.text]
        for key in set(keys) - self.letters.keys():
            font = FontProperties(weight=label.weight, style=cast(Any, key[2]))
            corners, codes = text_to_path.get_text_path(font, key[0]) if key[0] != " " else ((), ())
            self.letters[key] = np.reshape(corners, (-1, 2)) / text_to_path.FONT_SCALE, np.array(codes, Path.code_type)
        shapes, wider = [self.letters[key] for key in keys], BOLD if label.weight == "bold" else 1
        starts = wider * np.cumsum([0, *map(_advance, label.text)])
        corners = np.concatenate([np.empty((0, 2)), *(own for own, _ in shapes)])
        corners[:, 0] += np.repeat(starts[:-1] - _BACK[label.align] * starts[-1], [len(own) for own, _ in shapes])
        return Path(corners, np.concatenate([codes for _, codes in shapes]) if len(corners) else None)


def _families() -> str:
    """The default fonts in CSS. A generic family follows the fonts that matplotlib takes it for."""
    names, settings = list[str](), cast(dict[str, Any], mpl.rcParams)
    for family in FontProperties().get_family():
        members = settings.get(f"font.{family}")
        names += [*(repr(member) for member in members if member != family), family] if members else [repr(family)]
    return ", ".join(names)


class Obstacles:
    """Boxes (left, bottom, right, top) that labels should keep off, each with the cost of covering it."""

    def __init__(self) -> None:
        self.boxes, self.costs = np.empty((0, 4)), np.empty(0)
        # The centre and the radius of a circle that labels must stay within, if there is one.
        self.circle: tuple[float, float, float] | None = None

    def add(self, boxes: Sequence[Box] | Floats, cost: float) -> None:
        """More boxes."""
        self.boxes = np.concatenate([self.boxes, np.reshape(boxes, (-1, 4))])
        self.costs = np.append(self.costs, np.full(len(self.boxes) - len(self.costs), cost))

    def place(self, choices: Sequence[Box], cost: float) -> Box | None:
        """The first of the cheapest `choices`, which becomes an obstacle of `cost`; None if all cost that much."""
        if self.circle:
            x, y, radius = self.circle
            choices = [b for b in choices if math.hypot(max(x - b[0], b[2] - x), max(y - b[1], b[3] - y)) <= radius]
        if not choices:
            return None
        covered, costs = self._covered(choices)
        totals = covered @ costs
        if totals.min() >= cost:
            return None
        self.add([best := choices[int(np.argmin(totals))]], cost)
        return best

    def covers(self, box: Box, cost: float) -> bool:
        """Whether a label that has been placed covers anything else of at least this cost."""
        covered, costs = self._covered([box])
        return int((covered & (costs >= cost)).sum()) > 1

    def _covered(self, choices: Sequence[Box]) -> tuple[Flags, Floats]:
        """Which of the obstacles at their height each choice covers, and the costs of those."""
        left, bottom, right, top = np.array(choices).T[..., None]
        near = np.flatnonzero((self.boxes[:, 3] > bottom.min()) & (self.boxes[:, 1] < top.max()))
        others = self.boxes[near].T
        return (left < others[2]) & (right > others[0]) & (bottom < others[3]) & (top > others[1]), self.costs[near]
