"""A cladogram for each rogue, with a mark at each of its places. Layouts are in points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from treemeans.plot.canvas import LITERAL, PAGE_WIDTH, chart_figure, shorten
from treemeans.plot.charts.notes import whole_percent
from treemeans.plot.labels import BOLD, Label, Slant, text_width, wrapped
from treemeans.plot.options import PlotOptions
from treemeans.plot.palette import FAINT, GREY, INK, NOTE, VERMILION
from treemeans.stats.rogue_taxa.places import Place
from treemeans.trees.linked import Node
from treemeans.trees.tree import Tree
from treemeans.wording import counted

FONT, SHARE_FONT, ROW, HEAD, GAP = 9.0, 8.0, 15.0, 34.0, 24.0
# How far the baseline of a name is below its row.
BASELINE = 3.0
# The room across for a branch, and for a folded clade.
STEP, WEDGE = 9.0, 14.0
# Letters that are fitted to pixels take up to so many times their room.
HINTED = 1.03
# The width of the mark of a place that all the trees agree on.
LARGEST_MARK = 15.0
# Vermilion is darkened for text.
_SHARE: dict[str, Any] = {"fontsize": SHARE_FONT, "color": "#9c4400"}


class _Mark(NamedTuple):
    """A place: its share of the trees, and the number of its node, if that has one."""

    share: float
    node: int | None

    @property
    def text(self) -> str:
        return whole_percent(self.share) + (f", node {self.node}" if self.node else "")

    @property
    def radius(self) -> float:
        return max(LARGEST_MARK * self.share**0.5, 2.5) / 2

    @property
    def room(self) -> float:
        return text_width(self.text, SHARE_FONT) + 12


@dataclass(eq=False)
class _Branch:
    """A node of a panel. One that has no children has a `name`, and stands for so many `taxa`."""

    children: list["_Branch"] = field(default_factory=list)
    name: str = ""
    taxa: int = 1
    # Whether the name is made of those of taxa, and is not just their number.
    named: bool = True
    # The marks of the rogue on the branch, and at or within its clade.
    sister: _Mark | None = None
    within: _Mark | None = None
    x: float = 0.0
    y: float = 0.0


@dataclass(frozen=True)
class Panel:
    """The `branches` have parents first. Names start at `breadth`, and `y` counts down from the top."""

    rogue: str
    heading: str
    branches: list[_Branch]
    breadth: float
    width: float
    height: float


def panel_of(
    rogue: str,
    places: Sequence[Place],
    root: Node,
    tree: Tree,
    tips: list[str],
    folded: bool,
    number: Callable[[Sequence[str]], int | None],
) -> Panel:
    """That of the `tree` as it is rooted, with these names at its `tips`. `number` gives the node of some taxa."""
    nodes, below = root.descent(), dict[Node, list[int]]()
    for node in reversed(nodes):
        below[node] = [taxon for child in node.children for taxon in below[child]] or [node.taxon or 0]
    node_of, branches = {frozenset(own): node for node, own in below.items()}, {node: _Branch() for node in nodes}
    numbers, wanted = {name: taxon for taxon, name in enumerate(tree.taxa)}, set[Node]() if folded else set(nodes)
    for place in places:
        side = frozenset(map(numbers.__getitem__, place.taxa))
        # With no root, the drawing may have the other side of an edge as its clade. The node is then at the upper end.
        node = node_of.get(side) or node_of[frozenset(below[root]) - side]
        if place.relation == "sister":
            branches[node].sister = _Mark(place.share, number(place.taxa))
        else:
            node = node if side in node_of else node.parent or node
            # Several sides can meet at one node of an unrooted tree.
            known = branches[node].within or _Mark(0, number(place.taxa))
            branches[node].within = known._replace(share=known.share + place.share)
        wanted.update(node.ancestry())
    for node in nodes:
        own, apart = branches[node], [child for child in node.children if child not in wanted]
        own.name, own.taxa = _name([tips[taxon] for taxon in below[node]]), len(below[node])
        if len(apart) < len(node.children):
            own.children = [branches[child] for child in node.children if child in wanted or len(apart) <= 2]
            if len(apart) > 2:
                taxa = [tips[taxon] for child in apart for taxon in below[child]]
                own.children.append(
                    _Branch(name=f"{len(taxa):,} more taxa, on {len(apart):,} branches", taxa=len(taxa), named=False)
                )
    share = sum(place.share for place in places)
    heading = f"{counted(len(places), 'place')} shown, for {whole_percent(share)} of the trees"
    return _laid_out(rogue, heading, branches[root])


def _name(taxa: list[str]) -> str:
    """A tip, or a clade by its first and last tips, whose common ancestor it is."""
    if len(taxa) == 1:
        return taxa[0]
    first, last = shorten(taxa[0], 26), shorten(taxa[-1], 26)
    return f"{first} and {last}" if len(taxa) == 2 else f"{first} to {last} ({len(taxa):,} taxa)"


def _laid_out(rogue: str, heading: str, root: _Branch) -> Panel:
    """Each mark has a stretch of its branch to itself, so no two labels can meet."""
    branches, waiting = list[_Branch](), [(root, 0.0)]
    while waiting:
        branch, start = waiting.pop()
        branch.x = start + max(STEP, sum(mark.room for mark in (branch.sister, branch.within) if mark))
        branches.append(branch)
        ring = branch.within.radius if branch.within else 0
        waiting += [(child, branch.x + ring) for child in reversed(branch.children)]
    ends = [branch for branch in branches if not branch.children]
    down = HEAD
    for branch in ends:
        branch.y = down = down + ROW + max((mark.radius for mark in (branch.sister, branch.within) if mark), default=0)
    for branch in reversed(branches):
        branch.y = (branch.children[0].y + branch.children[-1].y) / 2 if branch.children else branch.y
    breadth = max(branch.x for branch in ends) + WEDGE + 4
    width = max(breadth + HINTED * max(text_width(one.name, FONT) for one in ends), BOLD * text_width(rogue, 10.5))
    return Panel(rogue, heading, branches, breadth, max(width, text_width(heading, FONT)), ends[-1].y + ROW)


def draw_panels(panels: list[Panel], notes: list[str], options: PlotOptions, ax: Axes | None) -> Axes:
    """Panels in two columns if a page has room for those, over their key."""
    columns = [max(panel.width for panel in panels[k::2]) + GAP for k in range(min(2, len(panels)))]
    columns = columns if sum(columns) <= PAGE_WIDTH else [max(columns)]
    count = max(len(columns), 1)
    tops = np.cumsum([0, *(max(one.height for one in panels[k : k + count]) for k in range(0, len(panels), count))])
    width, keys = max(sum(columns) - GAP, 380), list[tuple[str, str]]()
    if any(branch.sister for panel in panels for branch in panel.branches):
        keys.append((VERMILION, "the rogue joins this branch, in this share of the trees"))
    if any(branch.within for panel in panels for branch in panel.branches):
        keys.append(("white", "it joins at this node, or beside a group within it that this tree lacks"))
    lines = wrapped(notes, width, 8)
    height = tops[-1] + ROW * len(keys) + 11 * len(lines) + 6
    ax = ax or chart_figure(width / 72, height / 72 + 0.4, framed=False).add_subplot()
    ax.set(xlim=(0, width), ylim=(height, 0))
    ax.set_axis_off()
    for number, panel in enumerate(panels):
        _draw_panel(
            ax, panel, columns[0] * (number % count), tops[number // count], "taxon" if options.italic else "normal"
        )
    for row, (face, text) in enumerate(keys):
        ax.scatter([5], [tops[-1] + ROW * (row + 0.5)], 50, face, edgecolors=VERMILION, linewidths=1.2)
        _say(ax, 14, tops[-1] + ROW * (row + 0.5), text)
    _say(ax, 0, tops[-1] + ROW * len(keys) + 4, "\n".join(lines), va="top", fontsize=8, color=NOTE if panels else INK)
    return ax


def _draw_panel(ax: Axes, panel: Panel, left: float, top: float, slant: Slant) -> None:
    lines, wedges, marks = list[Any](), list[Any](), list[tuple[float, float, float, str]]()
    starts, right = {panel.branches[0]: left}, left + panel.breadth
    for branch in panel.branches:
        x, y = left + branch.x, top + branch.y
        starts |= dict.fromkeys(branch.children, x)
        if branch.children:
            lines += [[(starts[branch], y), (x, y)], [(x, top + branch.children[end].y) for end in (0, -1)]]
        else:
            lines.append([(starts[branch], y), (right - 4 - WEDGE * (branch.taxa > 1), y)])
            wedges += [[(right - 4 - WEDGE, y), (right - 4, y - 5), (right - 4, y + 5)]] * (branch.taxa > 1)
            own = slant if branch.named else "normal"
            Label(right, y + BASELINE, branch.name, FONT, INK, slant=own).add_to(ax)
        if mark := branch.sister:
            marks.append(
                (middle := x - (branch.within.room if branch.within else 0) - mark.room / 2, y, mark.radius, VERMILION)
            )
            _say(ax, middle, y - mark.radius - 4.5, mark.text, ha="center", **_SHARE)
        if mark := branch.within:
            marks.append((x, y, mark.radius, "white"))
            _say(ax, x - 3, y - mark.radius - 4.5, mark.text, ha="right", **_SHARE)
    ax.add_collection(LineCollection(lines, colors=INK, linewidths=0.9, capstyle="projecting"), autolim=False)
    ax.add_collection(PolyCollection(wedges, facecolors=FAINT, edgecolors=INK, linewidths=0.7), autolim=False)
    if marks:
        across, down, radii, faces = zip(*marks, strict=True)
        sizes = [(2 * radius) ** 2 for radius in radii]
        ax.scatter(across, down, sizes, list(faces), edgecolors=VERMILION, linewidths=1.2, zorder=3, clip_on=False)
    Label(left, top + 15, panel.rogue, 10.5, INK, weight="bold", slant=slant).add_to(ax)
    _say(ax, left, top + 25, panel.heading, color=GREY)


def _say(ax: Axes, x: float, y: float, text: str, **style: Any) -> None:
    style = {"va": "center", "fontsize": FONT, "color": INK, **style, **LITERAL}
    ax.text(x, y, text, **style)
