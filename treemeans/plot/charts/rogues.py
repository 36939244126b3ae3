"""Where the trees put each rogue, on the tree of the other taxa. Layouts are in points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from treemeans.errors import InputError, option, worded
from treemeans.io.reader import Trees, as_sample
from treemeans.options import Outgroup, Root
from treemeans.plot.canvas import LITERAL, PAGE_WIDTH, chart_figure, shorten
from treemeans.plot.charts.notes import wrapped
from treemeans.plot.inputs import options_of, tip_names
from treemeans.plot.labels import text_width
from treemeans.plot.options import PlotOptions
from treemeans.plot.palette import FAINT, GREY, INK, VERMILION
from treemeans.plot.tip_labels import TipLabels
from treemeans.stats.rogue_taxa import finding
from treemeans.stats.rogue_taxa.places import Place, commonest_places
from treemeans.trees.linked import Node, reroot, unfold
from treemeans.trees.names import find_taxa, listing
from treemeans.trees.node_names import CladeNames
from treemeans.trees.pruning import pruned
from treemeans.trees.sample import Sample
from treemeans.trees.tree import Tree
from treemeans.trees.weights import shares_of
from treemeans.wording import counted

# So many rogues get a panel, with so many of their places, unless all are asked for. Rarer places get no mark.
MOST_ROGUES, MOST_PLACES, LEAST_SHARE = 4, 12, 0.01
# A larger tree shows only the way to each place, and its other clades are folded.
MOST_UNFOLDED = 32
FONT, SHARE_FONT, ROW, HEAD, GAP = 9.0, 8.0, 15.0, 34.0, 24.0
# The room across for a branch, and for a folded clade.
STEP, WEDGE = 9.0, 14.0
# The width of the mark of a place that all the trees agree on.
LARGEST_MARK = 15.0
# Vermilion is darkened for text.
_SHARE: dict[str, Any] = {"fontsize": SHARE_FONT, "color": "#9c4400"}


def rogues(
    sample: Trees,
    found: finding.Rogues | None = None,
    *,
    taxa: str | Sequence[str] | None = None,
    outgroup: Outgroup = None,
    midpoint: bool = False,
    labels: TipLabels = None,
    italic: bool = False,
    full: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """For each rogue, the majority-rule tree of the other taxa, with the share of the trees that put it at each place.

    Parameters
    ----------
    sample
        The trees, which may lack taxa.
    found
        What `treemeans.stats.rogues` returns for them. By default that is worked out.
    taxa
        The taxa to place, which need not be rogues. By default the four worst rogues.
    outgroup, midpoint, labels, italic, ax
        As for `tree`.
    full
        Show every rogue, every place and every taxon. By default a large tree is folded but for the commonest places.

    Returns
    -------
    Axes
        Those drawn on.

    Raises
    ------
    InputError
        If `found` is not of this sample, or a name is none of its taxa.
    """
    options = options_of(locals())
    trees, chosen = as_sample(sample, missing=True), [taxa] if isinstance(taxa, str) else taxa or ()
    found = finding.rogues(trees, places=0) if found is None else found
    if not isinstance(found, finding.Rogues):
        raise InputError(f"this takes what treemeans.stats.rogues returns, not a {type(found).__name__}")
    if not {*found.taxa, *found.tree.taxa} <= set(trees.taxa):
        raise InputError("these rogues were found in a sample with other taxa")
    return draw_rogues(trees, found, replace(options, rogues=chosen), ax)


def draw_rogues(sample: Sample, found: finding.Rogues, options: PlotOptions, ax: Axes | None = None) -> Axes:
    """The picture of `rogues`."""
    asked = [sample.taxa[taxon] for name in options.rogues for taxon in find_taxa([name], sample.taxa)]
    shown = list(dict.fromkeys(asked)) or found.taxa[: None if options.full else MOST_ROGUES]
    if not shown:
        advice = f"To see where the trees put any taxon, name it with {worded('--rogue NAME', 'taxa=')}."
        return _draw([], ["No rogues were found.", advice], options, ax)
    others, names = _without(found.tree, shown), dict(zip(sample.taxa, tip_names(sample.taxa, options), strict=True))
    places, root = _places(sample, others, options.full), _rooted(others, sample, options)
    tips, folded = [names[name] for name in others.taxa], len(others.taxa) > MOST_UNFOLDED and not options.full
    number = CladeNames(others).number
    panels = [_panel(names[name], places.get(name, ()), root, others, tips, folded, number) for name in shown]
    left_out = len(sample.taxa) - len(others.taxa)
    what = "majority-rule tree" if sample.present is None else "tree of the branches with majority support,"
    notes = [f"The {what} without {shown[0] if left_out == 1 else f'{left_out:,} taxa'}. Branch lengths are not shown."]
    notes += ["Shares are of the trees that have the rogue."] * (sample.present is not None)
    notes += ["The tree is unrooted, and drawn from its midpoint."] * (not sample.rooted and not options.outgroup)
    notes += [f"Triangles are folded clades, which {option('full', True)} unfolds."] * folded
    if rest := found.taxa[len(shown) :] * (not asked):
        remedy = f"{worded('--rogue NAME', 'taxa=')} or {option('full', True)}"
        notes.append(
            f"{counted(len(rest), 'more rogue')} ({listing([names[name] for name in rest], 2)}): see {remedy}."
        )
    return _draw(panels, notes, options, ax)


def _without(tree: Tree, taxa: Sequence[str]) -> Tree:
    kept = np.array([name not in taxa for name in tree.taxa])
    if kept.sum() < 2:
        raise InputError("a taxon can be placed only on a tree of two others or more")
    return pruned(Sample.from_trees([tree]), kept)[0]


def _places(sample: Sample, others: Tree, full: bool) -> dict[str, Sequence[Place]]:
    """Those that are worth a mark, for each taxon that the tree lacks."""
    shares, own = shares_of(sample), set(others.taxa)
    kept = np.array([name in own for name in sample.taxa])
    found = commonest_places(sample, shares, kept, others, len(sample) if full else MOST_PLACES)
    return {
        name: [place for place in places if full or place.share >= min(LEAST_SHARE, places[0].share)]
        for name, places in zip(compress(sample.taxa, ~kept), found, strict=False)
    }


def _rooted(others: Tree, sample: Sample, options: PlotOptions) -> Node:
    """The tree as it is drawn, with larger clades first. A rogue cannot serve in its outgroup."""
    given = [options.outgroup] if isinstance(options.outgroup, str) else options.outgroup or []
    outgroup = [sample.taxa[taxon] for taxon in find_taxa(given, sample.taxa) if sample.taxa[taxon] in others.taxa]
    if given and not outgroup:
        raise InputError(f"the outgroup is left out of this tree as a rogue: give {option('outgroup')} another taxon")
    root = reroot(unfold(others), others.taxa, Root(outgroup, not outgroup and (options.midpoint or not others.rooted)))
    sizes = dict[Node, int]()
    for node in reversed(root.descent()):
        sizes[node] = sum(map(sizes.__getitem__, node.children)) or 1
        node.children.sort(key=lambda child: -sizes[child])
    return root


class _Mark(NamedTuple):
    """A place: its share of the trees, and the number of its node, if that has one."""

    share: float
    node: int | None

    @property
    def text(self) -> str:
        return _percent(self.share) + (f", node {self.node}" if self.node else "")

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
    # The marks of the rogue on the branch, and at or within its clade.
    sister: _Mark | None = None
    within: _Mark | None = None
    x: float = 0.0
    y: float = 0.0


@dataclass(frozen=True)
class _Panel:
    """The `branches` have parents first. Names start at `breadth`, and `y` counts down from the top."""

    rogue: str
    heading: str
    branches: list[_Branch]
    breadth: float
    width: float
    height: float


def _panel(
    rogue: str,
    places: Sequence[Place],
    root: Node,
    tree: Tree,
    tips: list[str],
    folded: bool,
    number: Callable[[Sequence[str]], int | None],
) -> _Panel:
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
                    _Branch(name=f"{len(taxa):,} more taxa, on {len(apart):,} branches", taxa=len(taxa))
                )
    share = sum(place.share for place in places)
    heading = f"{counted(len(places), 'place')} shown, for {_percent(share)} of the trees"
    return _laid_out(rogue, heading, branches[root])


def _name(taxa: list[str]) -> str:
    """A tip, or a clade by its first and last tips, whose common ancestor it is."""
    if len(taxa) == 1:
        return taxa[0]
    first, last = shorten(taxa[0], 26), shorten(taxa[-1], 26)
    return f"{first} and {last}" if len(taxa) == 2 else f"{first} to {last} ({len(taxa):,} taxa)"


def _laid_out(rogue: str, heading: str, root: _Branch) -> _Panel:
    """Each mark has a stretch of its branch to itself, so no two labels can meet."""
    branches, waiting = list[_Branch](), [(root, 0.0)]
    while waiting:
        branch, start = waiting.pop()
        branch.x = start + max(STEP, sum(mark.room for mark in (branch.sister, branch.within) if mark))
        branches.append(branch)
        waiting += [(child, branch.x) for child in reversed(branch.children)]
    ends = [branch for branch in branches if not branch.children]
    down = HEAD
    for branch in ends:
        branch.y = down = down + ROW + max((mark.radius for mark in (branch.sister, branch.within) if mark), default=0)
    for branch in reversed(branches):
        branch.y = (branch.children[0].y + branch.children[-1].y) / 2 if branch.children else branch.y
    breadth = max(branch.x for branch in ends) + WEDGE + 4
    width = max(breadth + max(text_width(branch.name, FONT) for branch in ends), 1.15 * text_width(rogue, 10.5))
    return _Panel(rogue, heading, branches, breadth, max(width, text_width(heading, FONT)), ends[-1].y + ROW)


def _percent(share: float) -> str:
    return "<1%" if share < 0.005 else f"{share:.0%}"


def _draw(panels: list[_Panel], notes: list[str], options: PlotOptions, ax: Axes | None) -> Axes:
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
            ax, panel, columns[0] * (number % count), tops[number // count], "italic" if options.italic else "normal"
        )
    for row, (face, text) in enumerate(keys):
        ax.scatter([5], [tops[-1] + ROW * (row + 0.5)], 50, face, edgecolors=VERMILION, linewidths=1.2)
        _say(ax, 14, tops[-1] + ROW * (row + 0.5), text)
    _say(ax, 0, tops[-1] + ROW * len(keys) + 4, "\n".join(lines), va="top", fontsize=8, color=GREY if panels else INK)
    return ax


def _draw_panel(ax: Axes, panel: _Panel, left: float, top: float, style: str) -> None:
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
            _say(ax, right, y, branch.name, fontstyle=style if branch.taxa == 1 else "normal")
        if mark := branch.sister:
            marks.append((middle := starts[branch] + mark.room / 2, y, mark.radius, VERMILION))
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
    _say(ax, left, top + 12, panel.rogue, fontsize=10.5, weight="bold", fontstyle=style)
    _say(ax, left, top + 25, panel.heading, color=GREY)


def _say(ax: Axes, x: float, y: float, text: str, **style: Any) -> None:
    ax.text(x, y, text, **{"va": "center", "fontsize": FONT, "color": INK} | style | LITERAL)
