"""What the layouts of one tree share: its root, the order of its leaves, its depths and intervals, and its marks."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from treemeans.arrays import Floats
from treemeans.options import Root
from treemeans.plot import geology
from treemeans.plot.canvas import power_of_ten
from treemeans.plot.geology import Unit
from treemeans.plot.inputs import tip_names
from treemeans.plot.labels import BOLD, Box, Obstacles, Slant, text_width
from treemeans.plot.options import PlotOptions
from treemeans.plot.palette import BLUE, GREY, INK
from treemeans.plot.timeline import Timeline
from treemeans.plot.trees.ages import on_the_axis
from treemeans.plot.trees.figures import Slices
from treemeans.plot.trees.sheet import Point, Sheet
from treemeans.plot.trees.stretching import Stretch
from treemeans.trees.linked import Node, polytomies, reroot, unfold
from treemeans.trees.time.clocks import LEVEL
from treemeans.trees.tree import Tree

SMALLEST_FONT = 3.5
# A pale orange behind polytomies, and a dark one for their numbers.
HALO, HALO_TEXT = "#f5cf7a", "#8a5a00"
# An edge of fewer points than this cannot be told from none, so its node gets a ring.
SHORTEST_SEEN = 2.0
RING: dict[str, Any] = {"linestyle": "", "marker": "o", "color": INK, "markerfacecolor": "white"}
BAR_OPACITY = 0.35
# The pattern of the dots that lengthen short edges.
DOTS = (0, (1, 1.2))
# The number of a node is white on this, so that nobody takes it for support.
BADGE = "#555555"
# The costs of covering an interval's bar, a line, and text or a pie.
BAR_COVER, LINE, TEXT = 0.3, 1.0, 100.0
# How far from its node a number that must be shown may stand, in heights of its text.
LEADS = (1.5, 2.5, 4, 6, 9)


class Tips(Artist):
    """Unseen, for the report's search: where each taxon is, and the size of the names, which is 0 if there are none."""

    def __init__(self, places: Sequence[tuple[float, float]], font: float) -> None:
        super().__init__()
        self.places, self.font = places, font
        self.set_visible(False)

    def shares(self) -> Floats:
        """The places as shares of the figure's width and height, from the top left."""
        shares = (self.get_transform() + self.figure.transFigure.inverted()).transform(self.places)
        return np.column_stack([shares[:, 0], 1 - shares[:, 1]])


class Drawing(Sheet):
    """A tree that is to be drawn on `ax`. Its leaves follow `ranks`, a row for each taxon, as far as they can.

    With both `outgroup` and `midpoint`, the root is as central as it can be on the outgroup's edge. A layout says where
    things go, and this class draws them. Before it does, a caller may change the scale, and give colours and pies.
    """

    def __init__(
        self,
        ax: Axes,
        tree: Tree,
        options: PlotOptions,
        outgroup: str | Sequence[str] | None,
        midpoint: bool,
        ranks: Mapping[int, float] | None = None,
    ) -> None:
        super().__init__(ax)
        self.tree, self.table, root = tree, tree.nodes, unfold(tree)
        self.polytomies = list(polytomies(root, tree.rooted))
        self.root = reroot(root, tree.taxa, Root(outgroup, midpoint and not outgroup))
        if outgroup and midpoint:
            _balance(self.root)
        # Lengths that a tree lacks would be drawn as 0 or 1, against a scale that means nothing.
        self.cladogram = options.cladogram or bool(np.isnan(self.table.lengths[self.table.children == 0]).all())
        if self.cladogram:
            _level(self.root)
        self.leaves, self.nodes = _order(self.root, ranks), self.root.descent()
        names = tip_names(tree.taxa, options)
        self.slant: Slant = "taxon" if options.italic else "normal"
        self.names = {leaf: names[leaf.taxon or 0] for leaf in self.leaves}
        # Depths count from the root or, in a dated tree, from the oldest end of an interval. Its axis is `span` long.
        self.depths, self.intervals, self.span = self.root.depths(), dict[Node, tuple[float, float]](), 0.0
        self.obstacles, self.timeline = Obstacles(), Timeline()
        if self.table.dated and tree.rooted and not self.cladogram:
            Root(outgroup, midpoint and not outgroup).require_own()
            self.depths, self.intervals, self.span, self.timeline = on_the_axis(self.table, self.depths, options.offset)
        tips = [self.depths[leaf] for leaf in self.leaves]
        self.level = tree.rooted and max(tips) - min(tips) <= LEVEL * (max(tips) - self.depths[self.root])
        # Each layout sets these: the size of names, which is 0 if there is no room for them; the points between leaves,
        # and those that each has for its depth; the points to a unit of length; and the radius of a pie.
        self.font, self.row, self.room, self.scale, self.pie = 0.0, 1.0, dict[Node, float](), 1.0, 1.0
        self.stretch, self.rings, self.unit = Stretch(), not options.to_scale, ""
        self.coloured, self.compared, self.numbered_polytomies = bool(options.colour_by), False, 0
        # The colours of splits that stand out; and of each node, its colour, the shape of its state, and its pie.
        self.colours: Mapping[int, str] = {}
        self.paints, self.shapes, self.pies = dict[Node, str](), dict[Node, str](), dict[Node, Slices]()
        # How far each node is drawn from the start of the depths.
        self.along = dict[Node, float]()

    # What a layout provides.

    def fit(self) -> None:
        """Set the places of the leaves and the sizes of things, once the zoom and the time axis are known."""
        raise NotImplementedError

    def _at(self, node: Node, along: float) -> Point:
        """The point in line with a node's edge, so many points from the start of the depths."""
        raise NotImplementedError

    def _across(self, node: Node) -> float:
        """How far a node is in the direction of the row of leaves."""
        raise NotImplementedError

    def _joint(self, node: Node, one: Node, other: Node) -> list[Point]:
        """The line through a node, from the edge of one node to that of another."""
        raise NotImplementedError

    def _corners(self, node: Node, width: float, height: float, inside: bool) -> list[Point]:
        """Where a label may have its lower left corner, best first: by the edge, or else `inside` the node's fork."""
        raise NotImplementedError

    def _frame(self) -> None:
        """Draw the names and the scale, and keep labels off them."""
        raise NotImplementedError

    @property
    def ranks(self) -> dict[int, float]:
        """The row of each taxon."""
        return {leaf.taxon or 0: row for row, leaf in enumerate(self.leaves)}

    @property
    def outgroup(self) -> list[str]:
        """The taxa on the smallest branch at the root."""
        sides = ([n.taxon for n in top.descent() if n.taxon is not None] for top in self.root.children)
        return [self.tree.taxa[taxon] for taxon in min(sides, key=len)]

    @property
    def padded(self) -> list[Node]:
        """The nodes whose edges are drawn longer than they are, by enough to see."""
        return [node for node in self.nodes[1:] if self.stretch.dotted(node, self.scale) > 1]

    @property
    def cut(self) -> list[Node]:
        """The nodes whose edges are drawn shorter than they are."""
        return list(filter(self.stretch.is_cut, self.nodes[1:]))

    @property
    def ringed(self) -> list[Node]:
        """The nodes whose internal edges are too short to see, and are shown in no other way."""
        shown = {*self.padded, *self.pies, *self.shapes}
        inner = [n for n in self.nodes if n.split is not None and n.split not in self.colours]
        return [n for n in inner if self.rings and 0 < self.scale * n.length < SHORTEST_SEEN and n not in shown]

    @property
    def weight(self) -> float:
        """The width of an edge."""
        return float(np.clip(self.row / 11, 0.4, 1.3))

    @property
    def bar(self) -> float:
        """The width of an interval's bar."""
        return float(np.clip(0.4 * self.row, 1, 5))

    @property
    def bar_colour(self) -> str:
        """Blue, unless that could be taken for the colour of a value, or of a split that stands out."""
        return GREY if self.paints or self.compared else BLUE

    @property
    def halo(self) -> str:
        """The colour behind polytomies, likewise."""
        return "#e6e6e6" if self.paints else HALO

    @property
    def small_font(self) -> float:
        """The size of the figures beside the edges."""
        return max(0.78 * self.font, min(self.font, 5.5))

    def reach(self, leaf: Node) -> float:
        """How far the interval of a leaf runs on beyond it."""
        return max(0.0, self.intervals[leaf][1] - self.depths[leaf]) if leaf in self.intervals else 0.0

    def place(self, node: Node) -> Point:
        """Where a node is, once the tree is drawn."""
        return self._at(node, self.along[node])

    def largest_scale(self) -> float:
        """The most points to a unit of length at which the tree fits, as it is now stretched."""
        if not self.span:
            return self.stretch.largest_scale(self.nodes, self.room)
        ends = ((room, self.depths[leaf] + self.reach(leaf)) for leaf, room in self.room.items())
        return min([max(self.room.values()) / self.span, *(room / depth for room, depth in ends if depth)])

    def draw(self, colours: Mapping[int, str]) -> None:
        """Draw edges, names, polytomies, intervals, pies and the scale. The splits in `colours` stand out."""
        start, self.colours, weight = self.scale * self.depths[self.root], colours, self.weight
        self.along = {node: start + along for node, along in self.stretch.along(self.nodes, self.scale).items()}
        self.ax.set(xlim=(0, self.width), ylim=(0, self.height))
        self.ax.set_axis_off()
        self._edges()
        halos = [self._joint(node, node.children[0], node.children[-1]) for node in self.polytomies]
        self._lines(halos, self.halo, max(min(4, self.row / 2), 4.5 * weight), capstyle="round", zorder=1)
        self._intervals()
        size = float(np.clip(0.4 * self.row, 1.5, 4.5))
        self._marks([*map(self.place, self.ringed)], markersize=size, markeredgewidth=size / 5, zorder=3, **RING)
        self._standing_out()
        self._states()
        self._frame()
        for node in self.cut:
            self._break(node)

    def _edge(self, node: Node) -> list[Point]:
        return [self._at(node, self.along[node.parent or node]), self.place(node)]

    def _solid(self, node: Node) -> list[Point]:
        """An edge without the dots that extend it. Those come first, since a pie or a mark may cover its end."""
        added = self.stretch.dotted(node, self.scale)
        return [self._at(node, self.along[node.parent or node] + added * (added > 1)), self.place(node)]

    def _edges(self) -> None:
        """Where there are colours, each edge has its own from the corner on."""
        lines, dots = dict[str, list[list[Point]]](), dict[str, list[list[Point]]]()
        for node in self.nodes[1:]:
            lines.setdefault(self.paints.get(node, INK), []).append(self._solid(node))
        for node in self.padded:
            dots.setdefault(self.paints.get(node, INK), []).append([self._edge(node)[0], self._solid(node)[0]])
        for node in (node for node in self.nodes if node.children):
            if not self.paints:
                lines[INK].append(self._joint(node, node.children[0], node.children[-1]))
                continue
            # In a polytomy, each child has the part of the joint up to the next one nearer to the node.
            chain = sorted([node, *node.children], key=self._across)
            middle = chain.index(node)
            for place, (one, other) in enumerate(pairwise(chain)):
                lines[self.paints[one if place < middle else other]].append(self._joint(node, one, other))
        weight = self.weight * (1.5 if self.paints else 1)
        for colour, own in lines.items():
            self._lines(own, colour, weight, capstyle="projecting", zorder=2)
        for colour, own in dots.items():
            self._lines(own, colour, weight, linestyles=DOTS, zorder=2)

    def _intervals(self) -> None:
        """A bar can run along other nodes' edges, so a dot marks its own node."""
        bars = [[self._at(node, self.scale * end) for end in ends] for node, ends in self.intervals.items()]
        self._lines(bars, self.bar_colour, self.bar, alpha=BAR_OPACITY, capstyle="butt", zorder=1.2)
        dots = [self.place(node) for node in self.intervals if node not in self.shapes]
        self._marks(dots, marker="o", color=INK, markersize=0.7 * self.bar, markeredgewidth=0, zorder=2.2)

    def _standing_out(self) -> None:
        marked = {node: self.colours[node.split or 0] for node in self.nodes[1:] if node.split in self.colours}
        dot = min(max(4, 4 * self.weight) * min(self.zoom, 1.6), max(4, 0.9 * self.row))
        padded = set(self.padded)
        for colour in dict.fromkeys(marked.values()):
            chosen = [node for node in marked if marked[node] == colour]
            if self.paints:  # The edge's own colour must still show.
                self._lines([*map(self._edge, chosen)], colour, 1.6 * dot, alpha=0.3, zorder=1.5)
                continue
            self._lines([*map(self._solid, chosen)], colour, 0.75 * dot, alpha=0.75, zorder=1.5)
            # An edge can be too short to see, so its end gets a dot. That must not hide the dots that extend an edge.
            for own, size in ((False, dot), (True, min(dot, 0.6 * self.stretch.least))):
                ends = [self.place(node) for node in chosen if node not in self.pies and (node in padded) == own]
                self._marks(ends, marker="o", color=colour, markersize=size, markeredgewidth=0, zorder=4)

    def _states(self) -> None:
        """The pies, and the shape of the state at each node that has no pie."""
        marks: dict[tuple[str, str], list[Point]] = {}
        for node, shape in self.shapes.items():
            if node not in self.pies:
                marks.setdefault((self.paints[node], shape), []).append(self.place(node))
        for (colour, shape), places in marks.items():
            self._marks(places, marker=shape, color=colour, markersize=self.pie, markeredgewidth=0, zorder=3.2)
        places = [*map(self.place, self.pies)]
        self._pies(places, [*self.pies.values()], self.pie)
        self.obstacles.add(np.tile(np.reshape(places, (-1, 2)), 2) + 0.9 * self.pie * np.array([-1, -1, 1, 1]), TEXT)

    def _break(self, node: Node) -> None:
        """Two slashes across the middle of an edge, and its whole length."""
        (first, last), size = np.array(self._edge(node)), float(np.clip(0.25 * self.row, 1.5, 3.5))
        middle, forward = (first + last) / 2, (last - first) / np.linalg.norm(last - first)
        slash = size * (np.array([-forward[1], forward[0]]) + 0.5 * forward)
        ends = [middle + side * 0.6 * size * forward for side in (-1, 1)]
        self._lines([ends], "white", 2.5 * self.weight, capstyle="butt", zorder=2.1)
        self._lines([[end - slash, end + slash] for end in ends], INK, 0.8 * self.weight, zorder=2.2)
        if font := self.small_font:
            text = f"{node.length:.3g}"
            (x, y), width, height = middle, text_width(text, font), 0.8 * font
            corners = [(x - width / 2, y + size + 1), (x - width / 2, y - size - 1 - height), (x + 2 * size, y + 1.6)]
            self._put(text, font, INK, [(a, b, a + width, b + height) for a, b in corners], slant="italic")

    def mark(self, nodes: Sequence[Node], style: Mapping[str, Any]) -> None:
        """Mark some nodes. A mark goes over a ring, or a node in doubt would pass for one that has no mark."""
        size = min(float(np.clip(0.75 * self.row, 1.8, 5)), 0.7 * self.pie if self.pies else math.inf)
        self._marks([*map(self.place, nodes)], markersize=size, mew=size / 8, zorder=3.7, **style)

    def number_polytomies(self) -> None:
        """P1, P2 and so on, where there is room."""
        self.numbered_polytomies = len(self.polytomies) * bool(self.font)
        for number, node in enumerate(self.polytomies[: self.numbered_polytomies], 1):
            size, text = max(self.small_font, 5.5), f"P{number}"
            width, height = BOLD * text_width(text, size), 0.8 * size
            boxes = [(a, b, a + width, b + height) for a, b in self._by_the_joint(node, width, height)]
            self._put(text, size, HALO_TEXT, boxes, weight="bold")

    def _by_the_joint(self, node: Node, width: float, height: float) -> list[Point]:
        """Where the number of a polytomy may stand."""
        return self._corners(node, width, height, inside=False)

    def number_nodes(self, numbers: Mapping[Node, int], few: bool) -> int:
        """Put each number by its node, and return how many found no room. A `few` are large, however small the rest."""
        size = max(self.small_font, 7 * self.zoom) if few else 0.92 * self.small_font
        left_out, leaders = 0, []
        for node, number in numbers.items():
            width, height = text_width(str(number), size) + 0.4 * size, 1.05 * size
            corners, (x, y) = self._corners(node, width, height, inside=True), self.place(node)
            box = self.obstacles.place([(a, b, a + width, b + height) for a, b in corners], TEXT) if size else None
            for lead in LEADS[: len(LEADS) if few else 2] if size and not box else ():
                turns = np.radians([150, 210, 120, 240, 30, 330, 60, 300, 90, 270, 180, 0])
                middles = (x, y) + np.column_stack([np.cos(turns), np.sin(turns)]) * (lead * height + self.pie)
                boxes = np.tile(middles, 2) + np.array([-width, -height, width, height]) / 2
                if box := self.obstacles.place([*map(tuple, boxes.tolist())], TEXT):
                    leaders.append([(x, y), ((box[0] + box[2]) / 2, (box[1] + box[3]) / 2)])
                    break
            if box:
                self._text((box[0] + box[2]) / 2, box[1] + height / 2, str(number), size, "#ffffff", align="center")
                self._back(box, BADGE)
            left_out += not box
        self._lines(leaders, BADGE, size / 14, zorder=3.6)
        return left_out

    def annotate(self, labels: Mapping[Node, str]) -> int:
        """Put each label beside the edge of its node, and return how many found no room."""
        # Blue would be lost among bars, and would look like a value among colours.
        size, colour, left_out = self.small_font, INK if self.intervals or self.paints else "#005a8c", 0
        # Long edges have room for their labels, so the short ones choose first.
        for node in sorted(labels, key=lambda node: node.length):
            width, height = text_width(labels[node], size), 0.8 * size
            boxes = [(a, b, a + width, b + height) for a, b in self._corners(node, width, height, inside=False)]
            left_out += not self._put(labels[node], size, colour, boxes)
        return left_out

    def _put(self, text: str, size: float, colour: str, boxes: Sequence[Box], **style: Any) -> bool:
        """A text in the best of the boxes, unless all are taken."""
        if box := self.obstacles.place(boxes, TEXT):
            self._text(box[0], (box[1] + box[3]) / 2, text, size, colour, **style)
            if self.obstacles.covers(box, LINE):
                self._back(box)
        return box is not None

    def _record_tips(self, places: Mapping[Node, Point]) -> None:
        self.ax.add_artist(Tips([places[leaf] for leaf in sorted(places, key=lambda leaf: leaf.taxon or 0)], self.font))

    def _geology(self, right: float, most: int, zoom: float) -> list[list[tuple[Unit, float, float]]]:
        """At `most` so many rows of geological units, each with its ends on an axis that ends at `right`."""
        ma, end = self.timeline.ma, self.timeline.end
        found = geology.rows(ma * end, ma * (end + self.span), self.scale * self.span / zoom) if ma else []

        def place(age: float) -> float:
            return right - self.scale * (age / ma - end)

        return [[(unit, place(unit.base), place(unit.top)) for unit in row] for row in found[:most]]

    def _scale_bar(self, left: float, most: float) -> None:
        """A round length of at most so many points, at the foot."""
        if self.cladogram or not any(node.length for node in self.nodes):
            return
        power, zoom = math.floor(math.log10(most / self.scale)), self.zoom
        digit = max(step for step in (1, 2, 5) if step <= most / self.scale / 10.0**power + 1e-9)
        length = digit * 10.0**power
        end, number = left + length * self.scale, f"{length:g}"
        number = f"{digit} × {power_of_ten(power)}" if "e" in number else number
        self.ax.plot([left, end], [9 * zoom] * 2, "|-", color=GREY, linewidth=1.2 * zoom, markersize=5 * zoom)
        text = f"{number} {self.unit}".rstrip()
        size = min(8.5 * zoom, (self.width - end - 8 * zoom) / text_width(text))
        self._text(end + 5 * zoom, 9 * zoom, text, size, INK)
        self.obstacles.add([(left, 0, end + 5 * zoom + text_width(text, size), 14 * zoom)], TEXT)


def _level(root: Node) -> None:
    """Give the edges lengths that set all tips level, with each node one step before the deepest of its children."""
    heights: dict[Node, int] = {}
    for node in reversed(root.descent()):
        heights[node] = max((heights[child] + 1 for child in node.children), default=0)
        for child in node.children:
            child.length = heights[node] - heights[child]


def _balance(root: Node) -> None:
    one, other = root.children
    excess = (one.length + max(one.depths().values()) - other.length - max(other.depths().values())) / 2
    shift = min(max(excess, -0.9 * other.length), 0.9 * one.length)
    one.length, other.length = one.length - shift, other.length + shift


def _order(root: Node, ranks: Mapping[int, float] | None) -> list[Node]:
    """Sort every node's children, by their mean rank or else larger first, and return the leaves from the top."""
    counts, sums = dict[Node, int](), dict[Node, float]()
    for node in reversed(root.descent()):
        counts[node] = sum(counts[child] for child in node.children) or 1
        sums[node] = (
            sum(sums[child] for child in node.children) if node.taxon is None else (ranks or {}).get(node.taxon, 0)
        )
        node.children.sort(key=lambda child: (sums[child] / counts[child], -counts[child]))
    leaves, todo = list[Node](), [root]
    while todo:
        node = todo.pop()
        todo += reversed(node.children)
        leaves += [] if node.children else [node]
    return leaves
