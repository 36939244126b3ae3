"""Draw one tree from left to right."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from treemeans.plot.labels import text_width
from treemeans.plot.options import PlotOptions
from treemeans.plot.palette import INK
from treemeans.plot.trees.drawing import BAR_COVER, LINE, SMALLEST_FONT, TEXT, Drawing
from treemeans.plot.trees.sheet import BAND, STRIP, Point, rectangle
from treemeans.trees.linked import Node
from treemeans.trees.tree import Tree

# Room at the left for the root's marks, and at the foot for the scale bar or for a time axis.
MARGIN, FOOT, AXIS_FOOT = 12.0, 24.0, 36.0
# A time axis is enlarged no more than this, or that of a narrow panel would have no room for ticks.
AXIS_ZOOM = 1.25
# Room at the right of the names.
CLEARANCE = 8.0
# A picture taller than this is not seen whole, so it has the times at its head too, in this much room.
TALL, AXIS_HEAD = 750.0, 14.0


def natural_height(taxa: int) -> float:
    """The height in points at which a tree's labels can be read, up to the 200 inches that a PDF allows."""
    row = float(np.interp(taxa, [8, 40, 200, 800], [26, 14, 10, 8]))
    return min(FOOT + max(taxa * row, 110), 13_800)


class Phylogram(Drawing):
    """The rectangular layout."""

    def __init__(
        self,
        ax: Axes,
        tree: Tree,
        options: PlotOptions,
        outgroup: str | Sequence[str] | None,
        midpoint: bool,
        ranks: Mapping[int, float] | None = None,
    ) -> None:
        super().__init__(ax, tree, options, outgroup, midpoint, ranks)
        self.top = self.height - (AXIS_HEAD if self.span and self.height > TALL else 0)
        self.y, self.widths, self.gap = dict[Node, float](), dict[Node, float](), 3.0
        self.foot = FOOT

    def fit(self) -> None:
        """Set the rows and the size of the names, once the zoom and the time axis are known."""
        strips = 3 * STRIP if self.timeline.ma else 0
        self.foot = min(self.zoom, AXIS_ZOOM) * (AXIS_FOOT + strips) if self.span else FOOT * self.zoom
        self.row = max(self.top - self.foot, 1) / len(self.leaves)
        self.y = {leaf: self.top - (place + 0.5) * self.row for place, leaf in enumerate(self.leaves)}
        for node in reversed(self.nodes):
            if node.children:
                self.y[node] = (self.y[node.children[0]] + self.y[node.children[-1]]) / 2
        widths = {leaf: text_width(name) for leaf, name in self.names.items()}
        self.font = min(10, 0.8 * self.row, 0.7 * self.width / max(*widths.values(), 1))
        if self.font < SMALLEST_FONT:
            self.font = 0
        self.pie = float(np.clip(0.42 * self.row, 2, 8))
        self.gap = max(self.gap, (self.pie + 2) * self.coloured)
        self.widths = {leaf: self.gap + self.font * width for leaf, width in widths.items()}
        self.room = {leaf: max(self.width - MARGIN - CLEARANCE - width, 1) for leaf, width in self.widths.items()}

    @property
    def x(self) -> dict[Node, float]:
        """How far each node is from the left, once the tree is drawn."""
        return {node: MARGIN + along for node, along in self.along.items()}

    def _at(self, node: Node, along: float) -> Point:
        return MARGIN + along, self.y[node]

    def _across(self, node: Node) -> float:
        return self.y[node]

    def _joint(self, node: Node, one: Node, other: Node) -> list[Point]:
        return [self._at(end, self.along[node]) for end in sorted((one, other), key=self._across)]

    def _frame(self) -> None:
        self._record_tips({leaf: self.place(leaf) for leaf in self.leaves})
        lines = [*map(self._edge, self.nodes[1:])]
        lines += [self._joint(node, node.children[0], node.children[-1]) for node in self.nodes if node.children]
        self.obstacles.add(np.reshape(lines, (-1, 4)) + np.array([-0.5, -0.5, 0.5, 0.5]), LINE)
        bars = [[self._at(node, self.scale * end) for end in ends] for node, ends in self.intervals.items()]
        self.obstacles.add(np.reshape(bars, (-1, 4)) + self.bar * np.array([0, -0.5, 0, 0.5]), BAR_COVER)
        # Names have tails below their lines.
        boxes, above, below = [], 0.45 * self.font, 0.6 * self.font
        for leaf in self.names if self.font else ():
            (x, y), reach = self.place(leaf), self.scale * self.reach(leaf)
            self.write_name(leaf, x + reach + self.gap, y)
            boxes.append((x, y - below, x + reach + self.widths[leaf], y + above))
        edges = [(-1e3, 0, 0, self.height), (self.width, 0, 1e6, self.height), (0, self.top + 2, self.width, 1e6)]
        self.obstacles.add([*boxes, *edges, (0, -1e3, self.width, self.foot - 5)], TEXT)
        self.draw_scale()

    def write_name(self, leaf: Node, x: float, y: float) -> None:
        """The name of a leaf, from this point on."""
        self._text(x, y, self.names[leaf], self.font, INK, slant=self.slant)

    def draw_scale(self) -> None:
        """The time axis or the scale bar."""
        if self.span:
            self._time_axis()
        else:
            self._scale_bar(MARGIN, 0.25 * self.width)

    def _gap(self, node: Node) -> float:
        return self.pie + 1.2 if node in self.pies else 3.5 if node in self.polytomies or node in self.shapes else 2.4

    def _corners(self, node: Node, width: float, height: float, inside: bool) -> list[Point]:
        (x, y), gap = self.place(node), self._gap(node)
        clear = max(1.6, self.bar / 2 + 0.6) if node in self.intervals else 1.6
        left, right, above, below, level = x - gap - width, x + gap, y + clear, y - clear - height, y - height / 2
        if inside:
            return [(right, level), (left, below), (right, above), (right, below), (left, above), (left, level)]
        return [(left, above), (left, below), (right, level), (right, above), (right, below)]

    def _by_the_joint(self, node: Node, width: float, height: float) -> list[Point]:
        (x, y), low, high = self.place(node), self.y[node.children[-1]], self.y[node.children[0]] - height
        # The support belongs just above the node, and its number may be just below, so this tries further down first.
        along = sorted(np.linspace(low, high, 15).tolist(), key=lambda place: abs(place - y + 1.6 + 2.2 * height))
        return [(side, place) for place in along for side in (x - 3.5 - width, x + 3.5)]

    def _time_axis(self) -> None:
        points, zoom = self.scale * self.span, min(self.zoom, AXIS_ZOOM)
        y = self.foot - 5 * zoom
        ages = self.timeline.ticks(self.span, points / zoom)
        ticks = [(MARGIN + points - self.scale * age, label) for age, label in ages]
        if rows := self._geology(MARGIN + points, 3, zoom):
            self._areas([rectangle((a, y, b, self.top)) for _, a, b in rows[0][1::2]], BAND, zorder=0.4)
            y = self._strips(rows, y, zoom)
        else:
            self._grid([[(x, y), (x, self.top)] for x, _ in ticks])
        marks = [[(x, y), (x, y - 3.5 * zoom)] for x, _ in ticks]
        self._lines([[(MARGIN, y), (MARGIN + points, y)], *marks], INK, 0.8 * zoom, capstyle="projecting")
        for x, label in ticks:
            half = text_width(label, 9 * zoom) / 2
            if half - 4 <= x <= self.width - half:
                self._text(x, y - 10 * zoom, label, 9 * zoom, INK, align="center")
                if self.top < self.height:
                    self._text(x, self.top + AXIS_HEAD / 2 + 1, label, 9, INK, align="center")
        title = self.timeline.title(self.level)
        size = min(10 * zoom, (self.width - 4) / text_width(title))
        self._text(
            max(MARGIN + points / 2, text_width(title, size) / 2), y - 24 * zoom, title, size, INK, align="center"
        )
