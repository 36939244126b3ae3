"""The smallest tree spaces, drawn: the tripod of four taxa, and the Petersen graph of five."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, compress
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from treemeans.arrays import Flags, Floats
from treemeans.io.reader import Trees, as_sample
from treemeans.plot.canvas import (
    LITERAL,
    chart_figure,
    dots,
    groups,
    legend_below,
    mark_centre,
    points_across,
    shorten,
)
from treemeans.plot.charts.naming import LONGEST_NAME, numbers_note, shown_names
from treemeans.plot.charts.notes import note_below, whole_percent
from treemeans.plot.inputs import TreeLike, as_trees, named
from treemeans.plot.labels import text_width
from treemeans.plot.palette import FAINT, GREY, INK
from treemeans.plot.tip_labels import TipLabels
from treemeans.stats.projection import contested_groups, named_groups, pairs_of, project
from treemeans.trees.clade_names import REST, outermost, some_names
from treemeans.trees.node_names import CladeNames
from treemeans.trees.origins import origins_of
from treemeans.trees.sample import Sample
from treemeans.trees.tree import Tree
from treemeans.trees.weights import shares_of

Taxa = Sequence[str | Sequence[str]] | None
LETTERS = "abcde"
# The characters in which the key lists the clades and tips of a group.
KEY_ROOM = 220


@dataclass(frozen=True)
class _View:
    """A sample and its centres, as lengths of the splits between some groups of taxa."""

    sample: Sample
    groups: Flags
    lengths: Floats
    weights: Floats
    centres: dict[str, Floats]
    # The first centre, whose nodes name the groups.
    guide: Tree | None
    labels: TipLabels

    @classmethod
    def of(
        cls, trees: Trees, centres: Mapping[str, TreeLike] | None, taxa: Taxa, count: int, labels: TipLabels
    ) -> "_View":
        sample = as_sample(trees)
        marked = as_trees(list(named(centres, "centres", "{'mean': result}").values()), sample) if centres else None
        guide = None if marked is None else marked[0]
        chosen = contested_groups(sample, guide, count) if taxa is None else named_groups(sample, taxa, count)
        placed = dict(zip(centres, project(marked, chosen), strict=True)) if centres and marked else {}
        return cls(sample, chosen, project(sample, chosen), shares_of(sample), placed, guide, labels)

    @cached_property
    def members(self) -> list[list[str]]:
        """The taxa of each group."""
        return [list(compress(self.sample.taxa, group)) for group in self.groups]

    @cached_property
    def outer(self) -> int | None:
        """The group that has the root or, where the groups have all the taxa, leads to the rest of the tree."""
        if self.groups[:, -1].any():
            return int(self.groups[:, -1].argmax())
        return outermost(self.members) if self.groups[:, :-1].any(axis=0).all() else None

    @cached_property
    def names(self) -> list[tuple[str, str]]:
        """For each group, a short name, and what that stands for unless it says all."""
        shown, names = shown_names(self.sample.taxa, self.labels), list[tuple[str, str]]()
        naming, clades = None, list[frozenset[str]]()
        if self.guide is not None:
            naming, whole = CladeNames(self.guide, shown=shown.__getitem__), frozenset(self.guide.taxa)
            # With no root, a node is named by the smaller side of its edge.
            sides = (min(side, whole - side, key=len) if not self.guide.rooted else side for side in self.guide.edges())
            clades = sorted(sides, key=len, reverse=True)
        for k, own in enumerate(self.members):
            if k == self.outer and len(own) != (0 if self.groups[k, -1] else 1):
                few = len(own) <= 4 and ", ".join(shown[name] for name in own)
                names.append(
                    (REST, (few or f"the {len(own):,} other taxa") + " and the root" * bool(self.groups[k, -1]))
                )
                continue
            left, nodes = set(own), list[frozenset[str]]()
            for clade in clades:
                if clade <= left:
                    nodes.append(clade)
                    left -= clade
            tips = [shown[name] for name in own if name in left] or ["the root"] * (not own)
            parts = [naming.name(clade) for clade in nodes if naming] + tips
            if len(own) <= 1 or len(", ".join(shown[name] for name in own)) <= LONGEST_NAME:
                names.append((parts[0] if len(own) <= 1 else f"({', '.join(shown[name] for name in own)})", ""))
            elif naming and len(parts) == 1:
                names.append((naming.name(own, brief=True), parts[0]))
            else:
                names.append((f"group {LETTERS[k]}", some_names(parts, KEY_ROOM)))
        return names

    def share(self, chosen: Flags) -> str:
        """The weight of some trees, as a percentage."""
        return whole_percent(float(self.weights[chosen].sum()))


def tripod(
    sample: Trees,
    *,
    centres: Mapping[str, TreeLike] | None = None,
    taxa: Taxa = None,
    labels: TipLabels = None,
    ax: Axes | None = None,
) -> Axes:
    """The three resolutions of one branch as three legs, with each tree as far out as its branch is long.

    A leg is named by the two groups that its branch joins. Clades have their numbers in the first centre.

    Parameters
    ----------
    sample
        The trees.
    centres
        Trees to mark, such as the mean, by name.
    taxa
        Four taxa, or lists of taxa, to look between. In rooted trees three will do, with the root as the fourth. By
        default, the four branches around the edge of the first centre whose two rivals are commonest.
    labels
        As for `tree`.
    ax
        Where to draw. By default, new axes.

    Returns
    -------
    Axes
        Those drawn on.

    Raises
    ------
    InputError
        If a name is no taxon of the sample, or there are too few or too many `taxa`.
    """
    view = _View.of(sample, centres, taxa, 4, labels)
    key = [long if long.startswith(f"{short} (") else f"{short}: {long}" for short, long in view.names if long]
    ax, totals = _blank(ax, (-1.45, 1.45), (-0.98, 1.42)), view.lengths.sum(axis=1)
    # A few very long edges would crowd the rest into the middle.
    usual = 1.5 * float(np.quantile(totals[totals > 0], 0.95)) if totals.any() else 1.0
    reach = max([min(usual, totals.max() or 1), *(float(lengths.sum()) for lengths in view.centres.values())])
    legs = _around(np.array([90, 210, 330]))
    normals, ticks = legs[:, ::-1] * (1, -1), np.array(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(0, reach))
    ticks = ticks[(ticks > 0) & (ticks <= reach)]
    unit = min(points_across(ax)) / 2.9
    for leg, normal, pair, lengths in zip(legs, normals, pairs_of(4), view.lengths.T, strict=True):
        ax.plot([0, 1.04 * leg[0]], [0, 1.04 * leg[1]], color=GREY, linewidth=1.2, zorder=1)
        for tick in ticks:
            ax.plot(*(leg * tick / reach + np.outer([-0.1, 0.1], normal)).T, color=FAINT, linewidth=1, zorder=0)
        text = f"{_pair_name(view, pair)}\n{view.share(lengths > 0)} of trees"
        if leg[1] > 0:
            _say(ax, np.array([0, 1.1]), text, 9.5, va="bottom")
        else:  # Long names move inwards, to stay in the picture.
            half = max(text_width(line, 9.5) for line in text.split("\n")) / unit / 2
            _say(ax, np.array([np.sign(leg[0]) * min(0.92, 1.42 - half), -0.66]), text, 9.5, va="top")
    for tick in ticks:
        _say(ax, np.array([0.13, tick / reach]), f"{tick:g}", 8, ha="left", color=GREY)
    _say(ax, np.array([-0.18, 0.6]), "branch length", 8, color=GREY, rotation=90)
    leg_of, out = view.lengths.argmax(axis=1), np.minimum(totals / reach, 1.03)[:, None]
    spread = _jitter(len(totals)) * np.minimum(0.085, 0.02 + out)
    places = {name: lengths @ legs / reach for name, lengths in view.centres.items()}
    notes = ["Each point is a tree, on the arm of its grouping, as far out as that branch is long."]
    notes += [f"{view.share(totals == 0)} of the trees have none of the three."] * bool((totals == 0).any())
    notes += [f"Branches over {reach:.3g} are drawn at the ends."] * bool((totals > 1.03 * reach).any())
    return _finish(ax, view, legs[leg_of] * out + normals[leg_of] * spread, places, key, notes)


def _pair_name(view: _View, pair: tuple[int, int]) -> str:
    """The two groups that a split joins, away from the outer one or else from the last of the largest."""
    far = max(range(4), key=lambda k: (k == view.outer, len(view.members[k]), k))
    one, other = (view.names[k][0] for k in range(4) if (k in pair) != (far in pair))
    return f"{one} + {other}" if len(one + other) <= 26 else f"{one}\n+ {other}"


def petersen(
    sample: Trees,
    *,
    centres: Mapping[str, TreeLike] | None = None,
    taxa: Taxa = None,
    labels: TipLabels = None,
    ax: Axes | None = None,
) -> Axes:
    """The trees on five taxa, seen from the star tree: a vertex is a split, and an edge a resolved topology.

    A tree lies on its topology's edge, nearer to the split that is longer in it.

    Parameters
    ----------
    sample, centres, labels, ax
        As for `tripod`.
    taxa
        Five taxa, or lists of taxa. By default, the branches around the tripod's edge and its most contested neighbour.

    Returns
    -------
    Axes
        Those drawn on.

    Raises
    ------
    InputError
        If a name is no taxon of the sample, or there are too few or too many `taxa`.
    """
    view = _View.of(sample, centres, taxa, 5, labels)
    ax, pairs = _blank(ax, (-1.45, 1.45), (-1.16, 1.32)), pairs_of(5)
    # Successive pairs of the ring are disjoint, and each is joined to one disjoint pair of the star inside it.
    ring, star = [(0, 1), (2, 3), (0, 4), (1, 2), (3, 4)], [(2, 4), (1, 4), (1, 3), (0, 3), (0, 2)]
    order, angles = [(ring + star).index(pair) for pair in pairs], 90 + 72 * np.arange(10)
    vertices = (_around(angles) * np.repeat([1, 0.52], 5)[:, None])[order]
    names = (_around(angles - np.repeat([0, 21], 5)) * np.repeat([1.19, 0.61], 5)[:, None])[order]
    for a, b in combinations(range(10), 2):
        if not {*pairs[a]} & {*pairs[b]}:
            ax.plot(*vertices[[a, b]].T, color=FAINT, linewidth=1.5, zorder=0)
    ax.plot(*vertices.T, "o", color=GREY, markersize=4, zorder=1)
    for pair, place, lengths in zip(pairs, names, view.lengths.T, strict=True):
        share = f"\n{view.share(lengths > 0)}" * bool(lengths.any())
        _say(ax, place, "".join(LETTERS[k] for k in pair) + share, 9.5, color=INK if share else GREY)

    def on_graph(lengths: Floats) -> tuple[Floats, Floats]:
        """Each tree's place, by its angle in its quadrant, and the direction across its edge."""
        second, first = np.argsort(lengths, axis=1, kind="stable")[:, -2:].T
        rows, along = np.arange(len(lengths)), vertices[second] - vertices[first]
        turn = np.arctan2(lengths[rows, second], lengths[rows, first])[:, None] / (np.pi / 2)
        across = np.where(
            turn > 0, along[:, ::-1] * (1, -1) / np.linalg.norm(along, axis=1)[:, None], _around(rows * 97)
        )
        return vertices[first] + turn * along, across

    spots, across = on_graph(view.lengths)
    places = {name: on_graph(row[None])[0][0] if row.any() else np.zeros(2) for name, row in view.centres.items()}
    notes, starlike = (
        [
            "Each of the 15 lines is a topology, and its ends are its two branches:",
            "ab groups a with b, in this share of the trees.",
            "Each point is a tree, nearer to its longer branch.",
        ],
        view.lengths.sum(axis=1) == 0,
    )
    notes += [f"{view.share(starlike)} of the trees have none of these branches."] * bool(starlike.any())
    notes += ["A summary with none is drawn in the middle."] * any(not row.any() for row in view.centres.values())
    key = [f"{letter}: {long or short}" for letter, (short, long) in zip(LETTERS, view.names, strict=True)]
    return _finish(ax, view, spots + 0.04 * across * _jitter(len(spots)), places, key, notes)


def _around(degrees: Any) -> Floats:
    return np.column_stack([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


def _jitter(count: int) -> Floats:
    """Evenly spread numbers from −1 to 1, the first 0, to keep trees from hiding each other."""
    return 2 * ((0.5 + np.arange(count)[:, None] * (5**0.5 - 1) / 2) % 1) - 1


def _blank(ax: Axes | None, across: tuple[float, float], up: tuple[float, float]) -> Axes:
    ax = ax or chart_figure(6.2, 2.14 * (up[1] - up[0]) + 0.6, framed=False).add_subplot()
    ax.set(xlim=across, ylim=up, aspect="equal")
    ax.set_axis_off()
    return ax


def _say(ax: Axes, place: Floats, text: str, size: float, **style: Any) -> None:
    style = {"ha": "center", "va": "center", "color": INK, **style, **LITERAL}
    ax.text(place[0], place[1], text, fontsize=size, **style)


def _finish(ax: Axes, view: _View, spots: Floats, centres: dict[str, Floats], key: list[str], notes: list[str]) -> Axes:
    """Draw the trees and centres. Under them go the legend, a line of the `key` for each group, and the notes."""
    entries, drawn = list[tuple[Artist, str]](), view.lengths.sum(axis=1) > 0
    for label, rows, colour, marker in groups(origins_of(view.sample, len(spots))):
        ax.scatter(*spots[rows[drawn[rows]]].T, color=colour, marker=marker, zorder=2, **dots(len(spots)))
        entries.append((Line2D([], [], linestyle="", marker=marker, color=colour, markersize=5), label))
    for number, (name, place) in enumerate(centres.items()):
        entries.append((mark_centre(ax, name, number, place.tolist()), shorten(name, 30)))
    legend_below(ax, entries, 4)
    note_below(ax, [*notes, *numbers_note(key)], key=key)
    return ax
