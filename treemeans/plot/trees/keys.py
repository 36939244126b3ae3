"""The key under a picture of trees: what its colours and marks mean, and its notes."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.transforms import Affine2D, ScaledTranslation

from treemeans.errors import option, worded
from treemeans.options import Outgroup
from treemeans.plot.canvas import LITERAL, figure_of, legend, legend_columns
from treemeans.plot.labels import text_width, wrapped
from treemeans.plot.options import PlotOptions
from treemeans.plot.palette import INK, NOTE
from treemeans.plot.timeline import timeline
from treemeans.plot.trees.colouring import SHADES
from treemeans.plot.trees.drawing import BAR_OPACITY, DOTS, RING, Drawing
from treemeans.plot.trees.panels import make_room_below
from treemeans.plot.trees.sheet import rectangle
from treemeans.trees.node_table import AGE
from treemeans.trees.sample import Sample
from treemeans.trees.time.clocks import dates_lost
from treemeans.trees.tree import Tree

Entry = tuple[Artist, str]

# The points of a line of the key, and of its notes; and the least length of a colour bar.
LINE, NOTE_LINE, BAR_LENGTH = 14.0, 10.5, 220.0


class Group(NamedTuple):
    """A part of a key under its own title: a bar of the shades of numbers, if it has `ticks`, and some entries."""

    title: str
    entries: Sequence[Entry]
    ticks: Sequence[tuple[float, str]] = ()


def key(drawings: Sequence[Drawing], marks: Sequence[Entry], notes: list[str], groups: Sequence[Group] = ()) -> None:
    """Under the first tree: the `groups`, what the other marks mean, and then the notes."""
    first, page = drawings[0], _Page(drawings)
    for group in [*groups, Group("", [*marks, *_own_marks(drawings)])]:
        if group.title:
            page.paragraph([group.title], 9, INK, LINE + 1)
        if group.ticks:
            page.colour_bar(group.ticks)
        page.entries(group.entries)
    own = ["Branch lengths are not shown."] * first.cladogram + ["There is no room for names."] * (not first.font)
    page.paragraph([*_scale_note(drawings), *own, *notes], 8, NOTE, NOTE_LINE)
    make_room_below(first.ax, (page.down + 6) * first.zoom)


def _own_marks(drawings: Sequence[Drawing]) -> list[Entry]:
    zoom, entries = drawings[0].zoom, list[Entry]()
    if any(drawing.intervals for drawing in drawings):
        style: dict[str, Any] = {"color": drawings[0].bar_colour, "alpha": BAR_OPACITY, "solid_capstyle": "butt"}
        entries.append((Line2D([], [], linewidth=5 * zoom, **style), "95% HPD of age"))
    if any(drawing.polytomies for drawing in drawings):
        count = drawings[0].numbered_polytomies
        numbers = "" if not count else " (P1)" if count == 1 else f" (P1 to P{count})"
        halo = Line2D([], [], color=drawings[0].halo, linewidth=5 * zoom, solid_capstyle="butt")
        entries.append((halo, f"polytomy{numbers}"))
    if any(drawing.ringed for drawing in drawings):
        entries.append((Line2D([], [], markersize=4.5, markeredgewidth=0.9 * zoom, **RING), "branch too short to see"))
    if any(drawing.padded for drawing in drawings):
        entries.append(
            (Line2D([], [], color=INK, linestyle=DOTS, linewidth=1.3 * zoom), "added to show a short branch")
        )
    return entries


def _scale_note(drawings: Sequence[Drawing]) -> list[str]:
    """How the picture is not to scale, if so."""
    changes = ["short branches are extended by dots"] * any(drawing.padded for drawing in drawings)
    changes += ["very long branches are cut (//) and labelled with their length"] * any(one.cut for one in drawings)
    said = f"Not to scale: {', and '.join(changes)}."
    return [said, f"Use {option('to_scale', True)} for true lengths."] * bool(changes)


class _Page:
    """The room under the trees, which is filled from the top. It is measured in points as they are at no zoom."""

    def __init__(self, drawings: Sequence[Drawing]) -> None:
        self.ax, self.zoom, self.down = drawings[0].ax, drawings[0].zoom, 5.0
        self.width = (sum(drawing.width for drawing in drawings) - 12) / self.zoom - 6
        points = Affine2D().translate(6, 0).scale(self.zoom / 72, -self.zoom / 72) + figure_of(self.ax).dpi_scale_trans
        self.place = points + ScaledTranslation(0, 0, cast(Affine2D, self.ax.transAxes))
        # A layout engine would take a key that runs on under other axes for a part of the first.
        self.in_layout = len(drawings) == 1 or not figure_of(self.ax).get_constrained_layout()

    def _text(self, x: float, text: str, size: float, colour: str, **style: Any) -> None:
        style |= {"transform": self.place, "in_layout": self.in_layout, **LITERAL}
        self.ax.text(x, self.down + size, text, fontsize=size * self.zoom, color=colour, **style)

    def paragraph(self, sentences: Sequence[str], size: float, colour: str, spacing: float) -> None:
        """A sentence is broken only if it is longer than a line."""
        for line in wrapped(sentences, self.width, size):
            self._text(0, line, size, colour)
            self.down += spacing

    def colour_bar(self, ticks: Sequence[tuple[float, str]]) -> None:
        """The shades, with labels at some shares of their length."""
        widths, top = [text_width(text, 8.5) for _, text in ticks], self.down
        apart = min(np.diff([share for share, _ in ticks]), default=1.0)
        left = max(0.0, widths[0] / 2 - ticks[0][0] * BAR_LENGTH)
        length = min(max(BAR_LENGTH, (max(widths) + 6) / apart), self.width - left - widths[-1] / 2)
        ends = (left + np.linspace(0, length, len(SHADES) + 1)).tolist()
        # Each shade runs on under the next, or a viewer would show hairlines between them.
        boxes = [rectangle((start, top, ends[-1], top + 9)) for start in ends[:-1]]
        boxes += [rectangle((x - 0.3, top + 9, x + 0.3, top + 12)) for x in (left + s * length for s, _ in ticks)]
        bar = PolyCollection(boxes, facecolors=[*SHADES, *[INK] * len(ticks)], linewidths=0, transform=self.place)
        bar.set(clip_on=False, gid="colour-bar", in_layout=False)
        self.ax.add_collection(bar, autolim=False)
        self.down += 12
        for share, text in ticks:
            self._text(left + share * length, text, 8.5, INK, ha="center")
        self.down += LINE + 3

    def entries(self, entries: Sequence[Entry]) -> None:
        """A legend in as many columns as fit."""
        if not entries:
            return
        if earlier := self.ax.get_legend():
            self.ax.add_artist(earlier).set_clip_on(False)
        columns = legend_columns(entries, self.width)
        options = {"borderaxespad": 0, "borderpad": 0, "handlelength": 1.5, "labelspacing": 0.4, "ncols": columns}
        options |= {"fontsize": 9 * self.zoom, "markerscale": self.zoom}
        legend(self.ax, entries, loc="upper left", bbox_to_anchor=(0, self.down), bbox_transform=self.place, **options)
        self.down += LINE * math.ceil(len(entries) / columns) + 1


def geology_note(drawing: Drawing, options: PlotOptions) -> list[str]:
    """Where the periods come from, and what it takes to place them if the youngest tip may be a fossil."""
    if not drawing.span or not timeline(options.youngest, options.time_unit, options.time_axis).ma:
        return []
    offset = option("offset")
    if not drawing.timeline.ma:
        present = f"or {option('time_axis', 'geological')} if it is alive today."
        return [f"For geological periods, give the youngest tip's age with {offset},", present]
    assumed = not (drawing.level or drawing.timeline.offset)
    return ["Time scale: ICS 2024."] + [f"The youngest tip is put at the present: see {offset}."] * assumed


def rooting_note(shown: Tree, outgroup: Outgroup) -> list[str]:
    """That the root in the picture means nothing, if so."""
    return [] if shown.rooted or outgroup else ["The tree is unrooted, and drawn from its midpoint."]


def dating_note(trees: Sequence[Tree], sample: Sample | None) -> list[str]:
    """What the ages are, or that the trees lack those of their sample."""
    if any(one.nodes.dated for one in trees):
        # Another program's tree may have them at their median ages.
        return ["Nodes are at their mean ages."] * all(not one.nodes[AGE].spelling for one in trees if one.nodes.dated)
    if sample is None or not dates_lost(sample):
        return []
    return [f"The input trees are dated: {worded('--dated', 'treemeans.dated')} adds ages and a time axis."]
