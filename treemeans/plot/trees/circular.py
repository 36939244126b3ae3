"""Draw one tree as a fan: depth is the distance from the centre, and the names stand in a circle."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from treemeans.plot.canvas import PAGE_WIDTH, short_names, zoom_of
from treemeans.plot.labels import Label, text_width
from treemeans.plot.palette import FAINT, GREEN, INK, VERMILION
from treemeans.plot.trees.drawing import HALO, HALO_TEXT, SMALLEST_FONT, TEXT, Drawing
from treemeans.trees.linked import Node
from treemeans.trees.tree import Tree

# The angle that the leaves take up. A dated tree leaves a wider gap, for its axis.
SWEEP, DATED_SWEEP = math.radians(356), math.radians(340)
# The share of the radius at which depths start, so that the first branches have room to part.
HOLE = 0.05
# A name's size as a share of the room that it has on the circle, and the points between a tip and its name.
FILL, GAP = 0.9, 4.0
# Names take at most this share of the way from the centre to the rim, and larger trees than this have none.
NAMES_SHARE, MOST_NAMED = 0.38, 2000
# Numbers would bury a fan. So a node gets a mark if its support is below one of these, and the first such applies.
DOUBTS: list[tuple[float, dict[str, Any], str]] = [
    (0.5, {"color": VERMILION, "marker": "D"}, "under 50%"),
    (0.95, {"color": GREEN, "marker": "s"}, "50 to 95%"),
]


def natural_side(tree: Tree) -> float:
    """The points across a fan whose names can be read, or one that fills a page if there are too many for that."""
    taxa = len(tree.taxa)
    if taxa > MOST_NAMED:
        return PAGE_WIDTH
    font = float(np.interp(taxa, [50, 200, 900, MOST_NAMED], [9, 7, 4.5, SMALLEST_FONT + 0.1]))
    names = font * max(map(text_width, short_names(tree.taxa).values()))
    return 2 * (max(taxa * font / FILL / DATED_SWEEP, 200, names / NAMES_SHARE - names) + names + 2 * GAP)


class Circular(Drawing):
    """The circular layout. The leaves run anticlockwise from the right."""

    def __init__(
        self, ax: Axes, tree: Tree, outgroup: str | Sequence[str] | None, midpoint: bool, cladogram: bool = False
    ) -> None:
        super().__init__(ax, tree, outgroup, midpoint, cladogram=cladogram)
        side = min(self.width, self.height)
        self.sweep, self.zoom = DATED_SWEEP if self.span else SWEEP, zoom_of(side)
        step, outer = self.sweep / len(self.leaves), max(side / 2 - 2 * GAP, 1)
        self.angles = {leaf: (place + 0.5) * step for place, leaf in enumerate(self.leaves)}
        for node in reversed(self.nodes):
            if node.children:
                self.angles[node] = (self.angles[node.children[0]] + self.angles[node.children[-1]]) / 2
        # Larger names leave a smaller circle to stand on. This is the size at which they just fill it.
        widest = max(1.0, *map(text_width, self.names.values()))
        self.font = min(9, FILL * step * outer / (1 + FILL * step * widest), NAMES_SHARE * outer / widest)
        if self.font < SMALLEST_FONT:
            self.font = 0
        self.radius = outer - self.font * widest
        self.row = step * self.radius
        self.scale = (1 - HOLE) * self.radius / (max(self.span, *self.depths.values()) or 1.0)
        self.dot = float(np.clip(0.75 * self.row, 1.8, 5))

    def _radius(self, depth: float) -> float:
        return HOLE * self.radius + self.scale * depth

    def _point(self, radius: float, angle: float) -> tuple[float, float]:
        return self.width / 2 + radius * math.cos(angle), self.height / 2 + radius * math.sin(angle)

    def _place(self, node: Node) -> tuple[float, float]:
        return self._point(self._radius(self.depths[node]), self.angles[node])

    def _spoke(self, node: Node, depths: Sequence[float]) -> list[tuple[float, float]]:
        return [self._point(self._radius(depth), self.angles[node]) for depth in depths]

    def _arc(self, depth: float, start: float, stop: float) -> list[tuple[float, float]]:
        """In steps of at most a degree."""
        radius, steps = self._radius(depth), 1 + int(math.degrees(stop - start))
        return [self._point(radius, start + (stop - start) * step / steps) for step in range(steps + 1)]

    def draw(self) -> None:
        """Draw edges, names, polytomies, intervals and the scale."""
        self.ax.set(xlim=(0, self.width), ylim=(0, self.height))
        self.ax.set_axis_off()
        # Names stand on the rim, however shallow their tips are.
        self._record_tips(
            {n: self._point(self.radius, self.angles[n]) if self.font else self._place(n) for n in self.leaves}
        )
        depths, angles, weight = self.depths, self.angles, float(np.clip(self.row / 5, 0.3, 1.3))
        spokes = [(n, self._spoke(n, (depths[n.parent], depths[n]))) for n in self.nodes if n.parent]
        inner = (node for node in self.nodes if node.children)
        arcs = {n: self._arc(depths[n], angles[n.children[0]], angles[n.children[-1]]) for n in inner}
        self._edges([*spokes, *arcs.items()], weight)
        self._lines([arcs[node] for node in self.polytomies], HALO, max(2.5, 4.5 * weight), capstyle="round", zorder=1)
        bars = [self._spoke(node, ends) for node, ends in self.intervals.items()]
        self._bars(bars, [*map(self._place, self.intervals)], float(np.clip(0.6 * self.row, 1, 5)))
        self._rings([self._place(node) for node in self.ringed], 0.75 * self.dot)
        if self.pies:
            self._pies({node: self._place(node) for node in self.nodes}, self.dot)
        if self.font:
            self._names()
        if self.span:
            self._time_axis()
        else:
            self._scale_bar(12 * self.zoom, 0.14 * self.width)

    def annotate(self, shares: Mapping[int, float]) -> list[tuple[dict[str, Any], str]]:
        """Number the polytomies, mark the rows whose `shares` are in doubt, and return the marks that were used."""
        for number, node in enumerate(self.polytomies if self.font else [], 1):
            (x, y), size = self._place(node), max(self.font, 5.5)
            width, height = 1.15 * text_width(f"P{number}", size), 0.8 * size
            corners = [(x + a, y + b) for a in (-width - 2, 2) for b in (2, -height - 2)]
            # The first choice is on the side of the centre, where the polytomy has no branches.
            corners.sort(key=lambda corner: math.dist((corner[0] + width / 2, corner[1]), self._point(0, 0)))
            if box := self.obstacles.place([(a, b, a + width, b + height) for a, b in corners], TEXT):
                self._text(box[0], box[1] + height / 2, f"P{number}", size, HALO_TEXT, backed=True, weight="bold")
        left, used = {node: shares[node.edge] for node in self.nodes if node.parent and node.edge in shares}, []
        for limit, mark, label in DOUBTS:
            if places := [self._place(node) for node, share in left.items() if share < limit]:
                # Under the rings, and larger, so that a node can have both.
                self.ax.plot(*zip(*places, strict=True), linestyle="", mew=0, markersize=self.dot, zorder=2.5, **mark)
                used.append((mark, label))
            left = {node: share for node, share in left.items() if share >= limit}
        return used

    def _names(self) -> None:
        guides = [[self._place(leaf), self._point(self.radius, self.angles[leaf])] for leaf in self.leaves]
        self._lines(guides, FAINT, 0.4, zorder=0.6)
        for leaf, name in self.names.items():
            # Names on the left are turned over, to read from left to right. A shift of the baseline centres them.
            angle, radius = self.angles[leaf], self.radius + GAP
            turned = math.cos(angle) < 0
            x, y = self._point(radius, angle + (0.36 if turned else -0.36) * self.font / radius)
            rotation = math.degrees(angle) + 180 * turned
            side = "right" if turned else "left"
            self._label(Label(x, y, name, self.font, INK, side, rotation))

    def _time_axis(self) -> None:
        """In the gap, along the radius that points to the right."""
        zoom, (_, y) = self.zoom, self._point(0, 0)
        y, start, end = y - 3 * zoom, *(self._point(self._radius(depth), 0)[0] for depth in (0, self.span))
        ticks = self.timeline.ticks(self.span, (end - start) / zoom)
        self._grid([self._arc(self.span - age, 0, self.sweep) for age, _ in ticks])
        marks = [[(end - self.scale * age, y - down) for down in (0, 3.5 * zoom)] for age, _ in ticks]
        self._lines([[(start, y), (end, y)], *marks], INK, 0.8 * zoom, capstyle="projecting")
        for age, label in ticks:
            self._text(end - self.scale * age, y - 10 * zoom, label, 8.5 * zoom, INK, backed=True, align="center")
        self._text(end, y - 24 * zoom, self.timeline.title(self.level), 9 * zoom, INK, backed=True, align="right")
