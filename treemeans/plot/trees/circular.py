"""Draw one tree as a fan: depth is the distance from the centre, and the names stand in a circle."""

import math
from collections.abc import Sequence

import numpy as np

from treemeans.plot.canvas import PAGE_WIDTH
from treemeans.plot.labels import Label, text_width
from treemeans.plot.palette import FAINT, INK
from treemeans.plot.trees.drawing import LINE, SMALLEST_FONT, TEXT, Drawing
from treemeans.plot.trees.sheet import BAND, Point
from treemeans.trees.linked import Node

# The angle that the leaves take up. A dated tree leaves a wider gap, for its axis.
SWEEP, DATED_SWEEP = math.radians(356), math.radians(340)
# The share of the radius at which depths start, so that the first branches have room to part.
HOLE = 0.05
# A name's size as a share of the room that it has on the circle, and the points between a tip and its name.
FILL, GAP = 0.9, 4.0
# Names take at most this share of the way from the centre to the rim, and larger trees than this have none.
NAMES_SHARE, MOST_NAMED = 0.38, 2000


def natural_side(names: Sequence[str]) -> float:
    """The points across a fan whose names can be read, or one that fills a page if there are too many for that."""
    taxa = len(names)
    if taxa > MOST_NAMED:
        return PAGE_WIDTH
    font = float(np.interp(taxa, [50, 200, 900, MOST_NAMED], [9, 7, 4.5, SMALLEST_FONT + 0.1]))
    widest = font * max(map(text_width, names))
    return 2 * (max(taxa * font / FILL / DATED_SWEEP, 200, widest / NAMES_SHARE - widest) + widest + 3 * GAP)


class Circular(Drawing):
    """The circular layout. The leaves run anticlockwise from the right."""

    def fit(self) -> None:
        """Set the angles and the size of the names."""
        self.sweep = DATED_SWEEP if self.span else SWEEP
        step, outer = self.sweep / len(self.leaves), max(min(self.width, self.height) / 2 - 3 * GAP, 1)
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
        self.pie = float(np.clip(0.62 * self.row, 1.8, 6))
        self.room = dict.fromkeys(self.leaves, (1 - HOLE) * self.radius)

    def _point(self, radius: float, angle: float) -> Point:
        return self.width / 2 + radius * math.cos(angle), self.height / 2 + radius * math.sin(angle)

    def _at(self, node: Node, along: float) -> Point:
        return self._point(HOLE * self.radius + along, self.angles[node])

    def _across(self, node: Node) -> float:
        return self.angles[node]

    def _arc(self, along: float, start: float, stop: float) -> list[Point]:
        """In steps of at most a degree."""
        radius, steps = HOLE * self.radius + along, 1 + int(math.degrees(abs(stop - start)))
        return [self._point(radius, start + (stop - start) * step / steps) for step in range(steps + 1)]

    def _joint(self, node: Node, one: Node, other: Node) -> list[Point]:
        return self._arc(self.along[node], self.angles[one], self.angles[other])

    def _corners(self, node: Node, width: float, height: float, inside: bool) -> list[Point]:
        (x, y), gap = self.place(node), 0.8 * self.pie + 1 if node in self.pies else 1.5
        corners = [(x + a, y + b) for a in (-width - gap, gap) for b in (gap, -height - gap)]
        # A node has its branches on the side away from the centre.
        corners.sort(key=lambda at: math.dist((at[0] + width / 2, at[1] + height / 2), self._point(0, 0)))
        return corners[::-1] if inside else corners

    def _frame(self) -> None:
        # Names stand on the rim, however shallow their tips are.
        rim = {leaf: self._point(self.radius, self.angles[leaf]) for leaf in self.leaves}
        self._record_tips(rim if self.font else {leaf: self.place(leaf) for leaf in self.leaves})
        self.obstacles.circle = (*self._point(0, 0), self.radius + GAP - 0.5)
        self.obstacles.add(np.tile([*map(self.place, self.nodes)], 2) + np.array([-0.5, -0.5, 0.5, 0.5]), LINE)
        if self.font:
            self._lines([[self.place(leaf), rim[leaf]] for leaf in self.leaves], FAINT, 0.4, zorder=0.6)
            self._names()
        if self.span:
            self._time_axis()
        else:
            self._scale_bar(12 * self.zoom, 0.1 * self.width)

    def _names(self) -> None:
        for leaf, name in self.names.items():
            # Names on the left are turned over, to read from left to right. A shift of the baseline centres them.
            angle, radius = self.angles[leaf], self.radius + GAP + self.pie / 2 * self.coloured
            turned = math.cos(angle) < 0
            x, y = self._point(radius, angle + (0.36 if turned else -0.36) * self.font / radius)
            rotation, side = math.degrees(angle) + 180 * turned, "right" if turned else "left"
            self._label(Label(x, y, name, self.font, INK, side, rotation, slant=self.slant))

    def _time_axis(self) -> None:
        """In the gap, along the radius that points to the right."""
        zoom, (x, y) = min(self.zoom, self.radius / 200), self._point(0, 0)
        y, start = y - 3 * zoom, x + HOLE * self.radius
        end = start + self.scale * self.span
        ticks = self.timeline.ticks(self.span, (end - start) / zoom)
        if rows := self._geology(end, 2, zoom):
            rings = ([self._arc(place - start, 0, self.sweep) for place in ends] for _, *ends in rows[0][1::2])
            self._areas([inner + outer[::-1] for inner, outer in rings], BAND, zorder=0.4)
            y = self._strips(rows, y, zoom)
        else:
            self._grid([self._arc(self.scale * (self.span - age), 0, self.sweep) for age, _ in ticks])
        marks = [[(end - self.scale * age, y - down) for down in (0, 3.5 * zoom)] for age, _ in ticks]
        self._lines([[(start, y), (end, y)], *marks], INK, 0.8 * zoom, capstyle="projecting")
        texts = sorted((end - self.scale * age, y - 10 * zoom, label, 0.5) for age, label in ticks)
        # The gap narrows towards the centre, where a label would lie on the tree. Two are needed to read the axis.
        narrowest = x + (self.height / 2 - y + 14.5 * zoom) / math.tan(math.tau - self.sweep)
        while len(texts) > 2 and texts[0][0] - text_width(texts[0][2], 8.5 * zoom) / 2 < narrowest:
            del texts[0]
        for x, row, text, before in [*texts, (end - 4 * zoom, y - 22 * zoom, self.timeline.title(self.level), 1.0)]:
            width = text_width(text, 8.5 * zoom)
            self._text(x, row, text, 8.5 * zoom, INK, align="right" if before == 1 else "center")
            self._back((x - before * width, row - 4.5 * zoom, x + (1 - before) * width, row + 4.5 * zoom))
        self.obstacles.add([(start - 20 * zoom, y - 28 * zoom, end + 20 * zoom, self.height / 2 - 3 * zoom)], TEXT)
