"""What the layouts of one tree share: its root, the order of its leaves, its depths and intervals, and its marks."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection, PatchCollection, PathCollection
from matplotlib.patches import Wedge
from matplotlib.path import Path

from treemeans.arrays import Floats
from treemeans.options import Root
from treemeans.plot.canvas import is_detached, points_across, power_of_ten, short_names
from treemeans.plot.labels import BACKING, Label, Labels, Obstacles
from treemeans.plot.palette import BLUE, FAINT, GREY, INK
from treemeans.plot.timeline import Timeline
from treemeans.trees.linked import Node, polytomies, reroot, unfold
from treemeans.trees.node_table import AGE, AGE_INTERVAL
from treemeans.trees.time.clocks import LEVEL
from treemeans.trees.time.time_scale import year_zero, youngest_age
from treemeans.trees.tree import Tree

SMALLEST_FONT = 3.5
# A pale orange behind polytomies, and a dark one for their numbers.
HALO, HALO_TEXT = "#f5cf7a", "#8a5a00"
# An edge of fewer points than this cannot be told from none, so its node gets a ring.
SHORTEST_SEEN = 2.0
RING: dict[str, Any] = {"linestyle": "", "marker": "o", "color": INK, "markerfacecolor": "white"}
BAR: dict[str, Any] = {"color": BLUE, "alpha": 0.35}
# The costs of covering an interval's bar, a line, and text.
BAR_COVER, LINE, TEXT = 0.3, 1.0, 100.0
# Up to this many lines stay apart in a file, so that an editor can pick each. More are one path, which is
# several times quicker to make, to write and to show.
MOST_SEPARATE = 300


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


class Drawing:
    """A tree that is to be drawn on `ax`. Its leaves follow `ranks`, a row for each taxon, as far as they can.

    With both `outgroup` and `midpoint`, the root is as central as it can be on the outgroup's edge. Layouts are worked
    out in points, so that labels can be kept apart.
    """

    def __init__(
        self,
        ax: Axes,
        tree: Tree,
        outgroup: str | Sequence[str] | None,
        midpoint: bool,
        ranks: Mapping[int, float] | None = None,
        cladogram: bool = False,
    ) -> None:
        self.ax, self.tree, self.table, root = ax, tree, tree.nodes, unfold(tree)
        self.polytomies = list(polytomies(root, tree.rooted))
        self.root = reroot(root, tree.taxa, Root(outgroup, midpoint and not outgroup))
        if outgroup and midpoint:
            _balance(self.root)
        # Lengths that a tree lacks would be drawn as 0 or 1, against a scale that means nothing.
        self.cladogram = cladogram or bool(np.isnan(self.table.lengths[self.table.children == 0]).all())
        if self.cladogram:
            _level(self.root)
        self.leaves, self.nodes = _order(self.root, ranks), self.root.descent()
        names = short_names(tree.taxa)
        self.names = {leaf: names[tree.taxa[leaf.taxon or 0]] for leaf in self.leaves}
        self.width, self.height = points_across(ax)
        # Depths count from the root or, in a dated tree, from the oldest end of an interval. Its axis is `span` long.
        self.depths, self.intervals, self.span = self.root.depths(), dict[Node, tuple[float, float]](), 0.0
        self.obstacles, self.timeline = Obstacles(), Timeline()
        if self.table.dated and tree.rooted and not self.cladogram:
            Root(outgroup, midpoint and not outgroup).require_own()
            self._take_ages()
        tips = [self.depths[leaf] for leaf in self.leaves]
        self.level = tree.rooted and max(tips) - min(tips) <= LEVEL * (max(tips) - self.depths[self.root])
        # Each layout sets these: the size of names, which is 0 if there is no room for them; the points to a unit of
        # length; and how much larger than usual the key and the scale must be, to be read with the picture seen whole.
        self.font, self.scale, self.zoom = 0.0, 1.0, 1.0
        self.colours: Mapping[int, str] = {}
        # By row of the table: the share and colour of each slice of its pie, and the colour of its edge, if not ink.
        self.pies: Mapping[int, Sequence[tuple[float, str]]] = {}
        self.paints: Mapping[int, str] = {}
        self.rings, self.unit = True, ""
        # In Python each label stays a `Text`, which a caller may restyle.
        self.labels = Labels() if is_detached() else None
        if self.labels:
            ax.add_artist(self.labels).set_clip_on(False)

    def _take_ages(self) -> None:
        # Nodes stand where the lengths put them, which in a file may be at median ages and not at the column's means.
        deepest, intervals = max(self.leaves, key=self.depths.__getitem__), self.table.columns.get(AGE_INTERVAL, ())
        oldest = self.depths[deepest] + (self.table[AGE][deepest.row] if deepest.row >= 0 else 0.0)
        ends = {node: pair for node in self.nodes if intervals and node.row >= 0 and (pair := intervals[node.row])}
        # Only rounding gives an interval to a tip of known date, or a small age to the youngest.
        rounding, youngest = LEVEL * self.depths[deepest], youngest_age(self.table)
        wide = {node: pair for node, pair in ends.items() if pair[1] - pair[0] > rounding}
        offset, zero = youngest if youngest > rounding else 0.0, year_zero(self.table)
        start = max([oldest, *(high for _, high in ends.values())])
        end = min([offset, *(low for low, _ in wide.values())])
        self.span, self.timeline = start - end, Timeline(None if zero is None else zero - offset, None, offset, end)
        self.depths = {node: start - oldest + depth for node, depth in self.depths.items()}
        self.intervals = {node: (start - high, start - low) for node, (low, high) in wide.items()}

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
        return []

    @property
    def ringed(self) -> list[Node]:
        """The nodes whose internal edges are too short to see, and are shown in no other way."""
        shown, inner = set(self.padded), [n for n in self.nodes if n.split is not None and n.split not in self.colours]
        return [n for n in inner if self.rings and 0 < self.scale * n.length < SHORTEST_SEEN and n not in shown]

    def reach(self, leaf: Node) -> float:
        """How far the interval of a leaf runs on beyond it."""
        return max(0.0, self.intervals[leaf][1] - self.depths[leaf]) if leaf in self.intervals else 0.0

    def _record_tips(self, places: Mapping[Node, tuple[float, float]]) -> None:
        self.ax.add_artist(Tips([places[leaf] for leaf in sorted(places, key=lambda leaf: leaf.taxon or 0)], self.font))

    def _lines(self, lines: Sequence[Any], colour: str, width: float, **style: Any) -> None:
        if len(lines) <= MOST_SEPARATE:
            strokes: Collection = LineCollection(lines, colors=colour, linewidths=width, **style)
        else:
            strokes = PathCollection([_joined(lines)], edgecolors=colour, facecolors="none", linewidths=width, **style)
        self.ax.add_collection(strokes, autolim=False)

    def _edges(self, lines: Sequence[tuple[Node, Any]], width: float) -> None:
        """The lines of the tree itself, each with its node."""
        by_colour: dict[str, list[Any]] = {}
        for node, line in lines:
            by_colour.setdefault(self.paints.get(node.row, INK), []).append(line)
        for colour, own in by_colour.items():
            self._lines(own, colour, width if colour == INK else 1.6 * width, capstyle="projecting", zorder=2)

    def _grid(self, lines: Sequence[Any]) -> None:
        self._lines(lines, FAINT, 0.5 * self.zoom, zorder=0.5)

    def _bars(self, lines: Sequence[Any], places: Sequence[tuple[float, float]], width: float) -> None:
        """The intervals. A bar can run along other nodes' edges, so a dot marks its own node."""
        self._lines(lines, BAR["color"], width, alpha=BAR["alpha"], capstyle="butt", zorder=1.2)
        if places:
            style: dict[str, Any] = {"color": INK, "markersize": 0.7 * width, "markeredgewidth": 0}
            self.ax.plot(*zip(*places, strict=True), "o", zorder=2.2, **style)

    def _rings(self, places: Sequence[tuple[float, float]], size: float) -> None:
        if places:
            self.ax.plot(*zip(*places, strict=True), markersize=size, markeredgewidth=size / 5, zorder=3, **RING)

    def _pies(self, places: Mapping[Node, tuple[float, float]], radius: float) -> None:
        """A pie at each node whose edge has one."""
        wedges, colours = list[Wedge](), list[str]()
        for node, (x, y) in places.items():
            angle = 90.0
            for share, colour in self.pies.get(node.edge, ()) if node.parent and node.children else ():
                if share > 0:
                    wedges.append(Wedge((x, y), radius, angle - 360 * share, angle))
                    colours.append(colour)
                angle -= 360 * share
            if angle != 90:
                self.obstacles.add([(x - radius, y - radius, x + radius, y + radius)], TEXT)
        self.ax.add_collection(PatchCollection(wedges, facecolors=colours, linewidths=0, zorder=3.5), autolim=False)

    def _text(self, x: float, y: float, text: str, size: float, colour: str, backed: bool = False, **how: Any) -> None:
        # Lowering the baseline by half a capital centres the text, and is much quicker than having it measured.
        self._label(Label(x, y - 0.36 * size, text, size, colour, **how), backed)

    def _label(self, label: Label, backed: bool = False) -> None:
        if self.labels and not backed:
            self.labels.labels.append(label)
        else:
            self.ax.add_artist(label.artist(bbox=BACKING if backed else None))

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
        self._text(end + 5 * zoom, 9 * zoom, f"{number} {self.unit}".rstrip(), 8.5 * zoom, INK)


def _joined(lines: Sequence[Any]) -> Path:
    sizes = np.array([*map(len, lines)])
    codes = np.full(sizes.sum(), Path.LINETO)
    codes[np.cumsum(sizes) - sizes] = Path.MOVETO
    path = Path(np.concatenate(lines), codes)
    # Simplifying is for curves of data, and would drop the shortest edges.
    path.should_simplify = False
    return path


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
