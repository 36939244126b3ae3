"""Draw one tree from left to right."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from treemeans.plot.labels import text_width
from treemeans.plot.palette import INK
from treemeans.plot.trees.drawing import BAR_COVER, HALO, HALO_TEXT, LINE, SMALLEST_FONT, TEXT, Drawing
from treemeans.trees.linked import Node
from treemeans.trees.tree import Tree

# The pattern of the dots that lengthen short edges.
DOTS = (0, (1, 1.2))
# Room at the left for the root's marks, and at the foot for the scale bar or for a time axis.
MARGIN, FOOT, AXIS_FOOT = 12.0, 24.0, 36.0
# Room at the right of the names.
CLEARANCE = 8.0
# A picture taller than this is not seen whole, so it has the times at its head too, in this much room.
TALL, AXIS_HEAD = 750.0, 14.0


def natural_height(taxa: int) -> float:
    """The height in points at which a tree's labels can be read, up to the 200 inches that a PDF allows."""
    row = float(np.interp(taxa, [8, 40, 200, 800], [26, 14, 10, 8]))
    return min(FOOT + max(taxa * row, 110), 14_000)


class Phylogram(Drawing):
    """The rectangular layout.

    Dots lengthen each internal edge to `least` points, if there is room. That moves all nodes below, so it is never
    done to a tree that is dated or ultrametric.
    """

    def __init__(
        self,
        ax: Axes,
        tree: Tree,
        outgroup: str | Sequence[str] | None,
        midpoint: bool,
        least: float,
        zoom: float,
        ranks: Mapping[int, float] | None = None,
        cladogram: bool = False,
    ) -> None:
        super().__init__(ax, tree, outgroup, midpoint, ranks, cladogram)
        self.top = self.height - (AXIS_HEAD if self.span and self.height > TALL else 0)
        self.zoom = zoom
        self.row = max(self.top - (AXIS_FOOT if self.span else FOOT * self.zoom), 1) / len(self.leaves)
        self.y = {leaf: self.top - (place + 0.5) * self.row for place, leaf in enumerate(self.leaves)}
        for node in reversed(self.nodes):
            if node.children:
                self.y[node] = (self.y[node.children[0]] + self.y[node.children[-1]]) / 2
        widths = {leaf: text_width(name) for leaf, name in self.names.items()}
        self.font = min(10, 0.8 * self.row, 0.55 * self.width / max(*widths.values(), 1))
        if self.font < SMALLEST_FONT:
            self.font = 0
        self.widths = {leaf: 3 + self.font * width for leaf, width in widths.items()}
        self.least = 0.0
        if least and not self.level and not self.span:
            levels = max(len(leaf.ancestry()) for leaf in self.leaves)
            self.least = min(least, 0.6 * (self.width - max(self.widths.values())) / levels)
        # The most that fits, which a caller may lower before drawing.
        self.scale = self._largest_scale()
        self.pie = float(np.clip(0.4 * self.row, 2, 8))
        self.x, self.bar = dict[Node, float](), float(np.clip(0.36 * self.row, 1, 5))

    def _padding(self, node: Node, scale: float) -> float:
        return max(0.0, self.least - scale * node.length) if node.split is not None and node.length else 0.0

    def _across(self, scale: float) -> dict[Node, float]:
        added = {self.root: 0.0}
        for node in self.nodes:
            added.update((child, added[node] + self._padding(child, scale)) for child in node.children)
        return {node: MARGIN + scale * depth + added[node] for node, depth in self.depths.items()}

    def _largest_scale(self) -> float:
        if not (deepest := max(self.span, *self.depths.values())):
            return 1.0
        low, high = 1 / deepest, max(self.width - 2 * MARGIN, 1) / deepest
        if not self.least:
            ends = ((self.depths[leaf] + self.reach(leaf), width) for leaf, width in self.widths.items())
            fitting = ((self.width - MARGIN - CLEARANCE - width) / depth for depth, width in ends if depth)
            return max(low, min([high, *fitting]))
        for _ in range(10):
            x = self._across(middle := (low + high) / 2)
            right = max(x[leaf] + width for leaf, width in self.widths.items())
            low, high = (middle, high) if right + CLEARANCE <= self.width else (low, middle)
        return low

    @property
    def padded(self) -> list[Node]:
        """The nodes whose edges are drawn longer than they are, by enough to see."""
        return [node for node in self.nodes if self._padding(node, self.scale) > 1] if self.least else []

    def draw(self, colours: Mapping[int, str]) -> None:
        """Draw edges, names, polytomies, intervals and the scale. The splits in `colours` stand out."""
        self.x, self.colours = self._across(self.scale), colours
        ax, x, y, nodes = self.ax, self.x.__getitem__, self.y, self.nodes
        ax.set(xlim=(0, self.width), ylim=(0, self.height))
        ax.set_axis_off()
        self._record_tips({leaf: (x(leaf), y[leaf]) for leaf in self.leaves})
        weight = float(np.clip(self.row / 12, 0.4, 1.3))
        across = {n: [(x(n.parent), y[n]), (x(n), y[n])] for n in nodes if n.parent}
        down = {n: [(x(n), y[n.children[-1]]), (x(n), y[n.children[0]])] for n in nodes if n.children}
        dotted = {n: [(across[n][0][0] + self.scale * n.length, y[n]), across[n][1]] for n in self.padded}
        solid = [(n, [line[0], dotted[n][0]] if n in dotted else line) for n, line in across.items()]
        self._edges([*solid, *down.items()], weight)
        self._lines([*dotted.values()], INK, weight, linestyles=DOTS, zorder=2)
        lines = [*across.values(), *down.values()]
        self.obstacles.add(np.reshape(lines, (-1, 4)) + np.array([-0.5, -0.5, 0.5, 0.5]), LINE)
        self._lines([down[node] for node in self.polytomies], HALO, max(4, 4.5 * weight), capstyle="round", zorder=1)

        bars = [[(MARGIN + self.scale * end, y[node]) for end in ends] for node, ends in self.intervals.items()]
        self._bars(bars, [(x(node), y[node]) for node in self.intervals], self.bar)
        self.obstacles.add(np.reshape(bars, (-1, 4)) + self.bar * np.array([0, -0.5, 0, 0.5]), BAR_COVER)
        self._rings([(x(node), y[node]) for node in self.ringed], float(np.clip(0.3 * self.row, 1.5, 4.5)))
        if self.pies:
            self._pies({node: (x(node), y[node]) for node in nodes}, self.pie)
        marked = {node: colours[node.split] for node in across if node.split is not None and node.split in colours}
        for colour in dict.fromkeys(marked.values()):
            chosen = [across[node] for node in marked if marked[node] == colour]
            dot = min(max(4, 4 * weight) * self.zoom, max(4, 0.9 * self.row))
            self._lines(chosen, colour, 0.75 * dot, alpha=0.75, zorder=1.5)
            # An edge can be too short to see, so its end gets a dot.
            ends = np.array(chosen)[:, 1]
            ax.plot(ends[:, 0], ends[:, 1], "o", color=colour, markersize=dot, markeredgewidth=0, zorder=4)
        if self.font:
            starts, half = {leaf: x(leaf) + self.scale * self.reach(leaf) for leaf in self.leaves}, 0.45 * self.font
            for leaf, name in self.names.items():
                self._text(starts[leaf] + 3, y[leaf], name, self.font, INK)
            self.obstacles.add([(x(n), y[n] - half, starts[n] + w, y[n] + half) for n, w in self.widths.items()], TEXT)
        self.obstacles.add([(-1e3, 0, 0, self.height)], TEXT)
        if self.span:
            self._time_axis()
        else:
            self._scale_bar(MARGIN, 0.25 * self.width)

    def annotate(self, labels: Mapping[int, str]) -> int:
        """Number the polytomies, put the label of each row beside its edge, and return how many found no room."""
        if not self.font:
            return 0
        size, placed = max(0.78 * self.font, min(self.font, 5.5)), dict[int, bool]()
        colour = INK if self.intervals else "#005a8c"  # Blue would be lost among the bars.
        for number, node in enumerate(self.polytomies, 1):
            self._beside(node, f"P{number}", size, HALO_TEXT, weight="bold")
        # Long edges have room for their labels, so the short ones choose first.
        for node in sorted(self.nodes, key=lambda node: node.length):
            if node.parent and node.edge in labels and not placed.get(node.edge):
                placed[node.edge] = self._beside(node, labels[node.edge], size, colour)
        return len(placed) - sum(placed.values())

    def _beside(self, node: Node, text: str, size: float, colour: str, **style: Any) -> bool:
        width, height = text_width(text, size) * (1.15 if style else 1), 0.8 * size
        x, y, gap = self.x[node], self.y[node], 3.5 if node in self.polytomies else 2.4
        gap += self.pie * (node.edge in self.pies)
        clear = max(1.6, self.bar / 2 + 0.6) if node in self.intervals else 1.6
        left, right, above, below, level = x - gap - width, x + gap, y + clear, y - clear - height, y - height / 2
        corners = [(left, above), (left, below), (right, level), (right, above), (right, below)]
        if style:  # A polytomy's number can stand anywhere along its bar.
            low, high = self.y[node.children[-1]], self.y[node.children[0]] - height
            # The support belongs just above the node, so this tries below it first.
            along = sorted(np.linspace(low, high, 15).tolist(), key=lambda place: abs(place - below + height))
            corners = [(side, place) for place in along for side in (left, right)]
        box = self.obstacles.place([(a, b, a + width, b + height) for a, b in corners], TEXT)
        if box:
            self._text(
                box[0], box[1] + height / 2, text, size, colour, backed=self.obstacles.covers(box, LINE), **style
            )
        return box is not None

    def _time_axis(self) -> None:
        points, y = self.scale * self.span, AXIS_FOOT - 5
        ticks = [(MARGIN + points - self.scale * age, label) for age, label in self.timeline.ticks(self.span, points)]
        self._grid([[(x, y), (x, self.top)] for x, _ in ticks])
        marks = [[(x, y), (x, y - 3.5)] for x, _ in ticks]
        self._lines([[(MARGIN, y), (MARGIN + points, y)], *marks], INK, 0.8, capstyle="projecting")
        for x, label in ticks:
            if x >= text_width(label, 9) / 2 - 4:
                for row in [y - 10] + [self.top + AXIS_HEAD / 2] * (self.top < self.height):
                    self._text(x, row, label, 9, INK, align="center")
        title = self.timeline.title(self.level)
        self._text(max(MARGIN + points / 2, text_width(title, 10) / 2), y - 24, title, 10, INK, align="center")
