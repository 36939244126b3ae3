"""A tree on the two coordinates of a trait, such as a place, with the 80% region of each node."""

import math
import re
from functools import partial
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from treemeans.arrays import Floats
from treemeans.errors import InputError, option, worded
from treemeans.plot.budget import NO_PLACE, OF_A_PLACE
from treemeans.plot.canvas import legend_below, points_across, shorten, title
from treemeans.plot.charts.notes import note_below
from treemeans.plot.charts.rulers import chart
from treemeans.plot.inputs import TreeLike, as_trees, options_of, timeline_of
from treemeans.plot.options import PlotOptions
from treemeans.plot.palette import FAINT, GREY, INK
from treemeans.plot.timeline import Date, Timeline
from treemeans.plot.trees.ages import chosen_axis, on_the_axis, with_known_ages
from treemeans.summaries.traits import TREES
from treemeans.trees.linked import unfold
from treemeans.trees.names import listing
from treemeans.trees.node_table import NodeTable
from treemeans.trees.time.clocks import LEVEL
from treemeans.trees.tree import Tree
from treemeans.wording import counted

# The first side of a node's first ring, as TreeAnnotator names it: the trait, and the share that the region holds.
FIRST_RING = re.compile(r"(.+)1_(\d+(?:\.\d+)?%)HPD_1")
# Names of a place that put its longitude first.
LONGITUDE_FIRST = re.compile("lo?ng?.*lat", re.I)
# Support for the two other resolutions of an edge is no pair of coordinates.
OF_SUPPORT = re.compile(r"(discordance|quartet)_")
# An edge changes its colour along the way, in up to so many pieces. All edges together have about so many.
PIECES, MOST_PIECES = 8, 2000
# The density of fewer places than this has no shape of its own, and its ring is just the box around them.
FEWEST_TREES = 10
# The map's height over its width is within these.
SHAPES = 0.45, 1.2
# The yellow end of the colours would be lost on white paper.
COLOURS = ListedColormap(mpl.colormaps["viridis"](np.linspace(0.92, 0, 64)))


def regions(
    tree: TreeLike,
    trait: str | None = None,
    *,
    longitude: int | None = None,
    youngest: Date | None = None,
    time_unit: str | None = None,
    full: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """A tree on the two coordinates of a trait, with each node's 80% HPD region, coloured by age.

    Parameters
    ----------
    tree
        A rooted tree with the trait's figures, from `treemeans.dated` or `treemeans.annotate` of a sample that was read
        with its traits, or from `treemeans.read_tree` of TreeAnnotator's.
    trait
        The name of a pair of numbers, such as "location". By default the first that has regions.
    longitude
        Which of the pair, 1 or 2, is the longitude, or 0 if it is no place on the Earth. By default, the one that goes
        beyond ±90. If neither does, a trait that is named like a place has its latitude first, as is usual in BEAST.
        The picture says which it took.
    youngest, time_unit, ax
        As for `tree`.
    full
        Draw the regions of clades that fewer than ten trees have, too. Those are mostly chance.

    Returns
    -------
    Axes
        Those drawn on.

    Raises
    ------
    InputError
        If the tree has no such trait, or `longitude` does not fit it.
    """
    options = options_of(locals())
    return draw_regions(as_trees([tree])[0], options, ax, trait)


def _pairs(nodes: NodeTable) -> dict[str, str]:
    """The traits that are pairs of numbers, each with the share that its regions hold. Those with none come last."""
    ringed = {found[1]: found[2] for name in nodes.columns if (found := FIRST_RING.fullmatch(name))}
    stems = (name[:-1] for name in nodes.columns if name.endswith("1") and not OF_SUPPORT.match(name))
    paired = (stem for stem in stems if f"{stem}2" in nodes and f"{stem}3" not in nodes and not NO_PLACE.search(stem))
    numbers = (stem for stem in paired if not np.isnan([*map(_number, nodes[f"{stem}1"])]).all())
    return ringed | {stem: "" for stem in numbers if stem not in ringed}


def draw_regions(
    tree: Tree, options: PlotOptions, ax: Axes | None = None, trait: str | None = None, name: str = "tree"
) -> Axes:
    """The picture of `regions`. `name` is what to call the tree."""
    tree = with_known_ages(tree, options.dated)
    nodes, pairs = tree.nodes, _pairs(tree.nodes)
    trait = trait or next(iter(pairs), None)
    if trait not in pairs:
        advice = worded("", ' Read the sample with traits="all", and give the tree its figures with treemeans.dated.')
        have = f"the pairs are {listing([*pairs])}." if pairs else f"there is none, such as BEAST's location.{advice}"
        raise InputError(f"this picture needs a trait that is a pair of numbers: {have}".removesuffix("."))
    if not tree.rooted:
        raise InputError(f"only a rooted tree has ancestors to place: read the trees with {option('rooted', True)}")
    places = np.array([[_number(value) for value in nodes[f"{trait}{k}"]] for k in (1, 2)]).T
    east, said = _longitude(trait, places, options.longitude)
    sides = [1, 0] if east == 2 else [0, 1]
    places, rings = places[:, sides], [(row, ring[:, sides]) for row, ring in _rings(nodes, trait, pairs[trait])]
    rare = set[int]() if options.full else _rare(nodes) & {row for row, _ in rings}
    rings = [ring for ring in rings if ring[0] not in rare]
    low, high, aspect = _limits(np.vstack([places, *(ring for _, ring in rings)]), bool(east))
    shape = aspect * (high - low)[1] / (high - low)[0]
    across = min(6.8, 5.8 / shape)
    ax = chart(ax, across + 0.8, across * shape + 1.1)
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), box_aspect=shape)
    ages, times, level = _ages(tree, options)
    entries = _draw(ax, nodes, places, rings, ages / (ages.max() or 1))
    entries += [(Patch(facecolor=FAINT, edgecolor=GREY), f"{pairs[trait]} HPD region of a node")] * bool(rings)
    _axes(ax, [shorten(f"{trait}{side + 1}") for side in sides], bool(east))
    _colour_bar(ax, ages.max() or 1, times, level)
    title(ax, f"The {name}, placed by the trait {shorten(trait)}")
    legend_below(ax, entries)
    lost = int(np.isnan(places).any(axis=1).sum())
    left_out = [f"{lost:,} of the nodes have no place, and are passed over."] * bool(lost)
    if rare:
        few = f"{counted(len(rare), 'region')} would rest on fewer than {FEWEST_TREES} trees"
        left_out.append(f"{few}, and only {option('full', True)} draws those.")
    note_below(ax, [said, "Nodes stand at their mean places.", *left_out])
    return ax


def _number(value: Any) -> float:
    return float(value) if isinstance(value, int | float) else math.nan


def _longitude(trait: str, places: Floats, asked: int | None) -> tuple[int, str]:
    """Which of the pair is the longitude, or 0 if neither is, and a sentence that says so."""
    if asked not in (None, 0, 1, 2):
        raise InputError(f"{option('longitude')} takes 1 or 2, or 0 if the pair is no place, not {asked!r}")
    far, name = np.nanmax(np.abs(places), axis=0), shorten(trait)
    possible = [k for k in (2, 1) if far[k - 1] <= 360 and far[2 - k] <= 90]
    if asked and asked not in possible:
        raise InputError(f"{name}{asked} and {name}{3 - asked} are out of the range of a longitude and a latitude")
    if asked is not None:
        return asked, ""
    if not possible or not OF_A_PLACE.search(trait):
        return (
            0,
            f"If these are a latitude and a longitude, give {option('longitude', possible[0])}." if possible else "",
        )
    if len(possible) == 1:
        return possible[0], f"{name}{possible[0]} is taken as the longitude, since it goes beyond ±90°."
    east, why = (1, "as the name suggests") if LONGITUDE_FIRST.search(trait) else (2, "as is usual in BEAST")
    return (
        east,
        f"{name}{east} is taken as the longitude, {why}. If it is the latitude, give {option('longitude', 3 - east)}.",
    )


def _rings(nodes: NodeTable, trait: str, mass: str) -> list[tuple[int, Floats]]:
    """Each ring, as its node's row and its corners."""
    rings, number = list[tuple[int, Floats]](), 1
    while {*(names := [f"{trait}{k}_{mass}HPD_{number}" for k in (1, 2)])} <= nodes.columns.keys():
        sides = enumerate(zip(nodes[names[0]], nodes[names[1]], strict=True))
        whole = ((row, a, b) for row, (a, b) in sides if isinstance(a, tuple) and isinstance(b, tuple))
        rings += [
            (row, np.array([[*map(_number, a)], [*map(_number, b)]]).T) for row, a, b in whole if len(a) == len(b) > 2
        ]
        number += 1
    return rings


def _rare(nodes: NodeTable) -> set[int]:
    """The rows whose clades are in too few trees for a region, unless the whole sample is about as small."""
    counts = [_number(count) for count in nodes.columns.get(TREES, ())]
    return {row for row, count in enumerate(counts) if count < FEWEST_TREES <= counts[0] / 2}


def _limits(points: Floats, on_earth: bool) -> tuple[Floats, Floats, float]:
    """The corners of the map, and how much longer a unit is up than across. A degree east shrinks towards the poles."""
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    middle, extent = (low + high) / 2, 1.08 * (high - low)
    aspect = 1 / max(math.cos(math.radians(middle[1])), 0.2) if on_earth else 1.0
    # Two measures in different units share no scale.
    if not on_earth and extent.all() and not 0.2 < extent[1] / extent[0] < 5:
        aspect = 0.75 * extent[0] / extent[1]
    across = max(extent[0], aspect * extent[1] / SHAPES[1]) or 1.0
    extent = np.array([across, max(extent[1], SHAPES[0] * across / aspect)])
    return middle - extent / 2, middle + extent / 2, aspect


def _ages(tree: Tree, options: PlotOptions) -> tuple[Floats, Timeline | None, bool]:
    """How much older each node is than the youngest; its axis, if that is time; and whether the tips are level."""
    nodes, depths, asked = tree.nodes, unfold(tree).depths(), timeline_of([tree], options)
    placed = on_the_axis(nodes, depths, options.offset) if nodes.dated else None
    rows = {node.row: depth for node, depth in (placed.depths if placed else depths).items()}
    below = np.array([rows[row] for row in range(len(nodes))])
    ages = below.max() - below
    level = bool(ages[nodes.taxon >= 0].max() <= LEVEL * ages.max())
    if placed is None:
        return ages, None, level
    own = placed.timeline._replace(end=placed.timeline.end + placed.span - below.max())
    return ages, chosen_axis(own, asked, nodes, level, options), level


def _draw(
    ax: Axes, nodes: NodeTable, places: Floats, rings: list[tuple[int, Floats]], ages: Floats
) -> list[tuple[Artist, str]]:
    """The regions, the edges and the nodes, with the older over the younger. `ages` run up to 1.

    Returns the entries of the legend.
    """
    rings = sorted(rings, key=lambda ring: ages[ring[0]])
    colours, opacity = (
        COLOURS(ages[[row for row, _ in rings]]),
        float(np.clip(1.6 / (1 + len(rings)) ** 0.5, 0.04, 0.16)),
    )
    style = {"facecolors": colours * (1, 1, 1, opacity), "edgecolors": colours * (1, 1, 1, 2.5 * opacity)}
    ax.add_collection(PolyCollection([ring for _, ring in rings], linewidths=0.4, **style), autolim=False)
    placed, above = np.asarray(~np.isnan(places).any(axis=1)), nodes.parents.copy()
    for row, parent in enumerate(above[1:].tolist(), 1):
        above[row] = parent if placed[parent] else above[parent]
    order = np.argsort(ages, kind="stable")
    rows = order[(placed & (above >= 0))[order]]
    along = np.linspace(0, 1, 1 + int(np.clip(MOST_PIECES // len(nodes), 1, PIECES)))[:, None]
    points = np.column_stack([places, ages])
    ways = points[above[rows], None] * (1 - along) + points[rows, None] * along
    pieces = np.stack([ways[:, :-1], ways[:, 1:]], axis=2).reshape(-1, 2, 3)
    size = float(np.clip(50 / len(nodes) ** 0.5, 2, 6))
    lines = LineCollection(list(pieces[..., :2]), colors=COLOURS(pieces[..., 2].mean(axis=1)), linewidths=0.22 * size)
    ax.add_collection(lines, autolim=False)
    tips, root, entries = nodes.taxon >= 0, np.arange(len(nodes)) == 0, list[tuple[Artist, str]]()
    for label, own, marker, width in (
        ("tip", tips, "s", size),
        ("ancestor", ~tips & ~root, "o", size),
        ("root", root, "*", 13),
    ):
        if len(rows := order[(own & placed)[order]]):
            faces, face = ("white", "white") if label == "root" else (COLOURS(ages[rows]), GREY)
            x, y = places[rows].T
            ax.scatter(x, y, width**2, faces, marker=marker, edgecolors=INK, linewidths=0.5, zorder=3)
            mark: dict[str, Any] = {"marker": marker, "mfc": face, "mec": INK, "mew": 0.5, "ms": min(width + 2, 11)}
            entries.append((Line2D([], [], linestyle="", **mark), label))
    return entries


def _axes(ax: Axes, names: list[str], on_earth: bool) -> None:
    ax.grid(color=FAINT, linewidth=0.5)
    ax.set_axisbelow(True)
    for axis, name, meaning, ends in zip(
        (ax.xaxis, ax.yaxis), names, ("Longitude", "Latitude"), ("EW", "NS"), strict=True
    ):
        axis.set_label_text(f"{meaning} ({name})" if on_earth else name, parse_math=False)
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        if on_earth:
            axis.set_major_formatter(partial(_degrees, ends))


def _degrees(ends: str, value: float, _: int) -> str:
    if ends == "NS" and abs(value) > 90:
        return ""
    value = round((float(value) + 180) % 360 - 180, 8)
    return f"{abs(value):.10g}°" + ends[int(value < 0)] * (0 < abs(value) < 180)


def _colour_bar(ax: Axes, span: float, times: Timeline | None, level: bool) -> None:
    """At the right, with the root at the foot."""
    bar = ax.inset_axes((1.02, 0.1, 0.025, 0.8))
    bar.imshow([[shade] for shade in range(COLOURS.N)], COLOURS, aspect="auto", extent=(0, 1, 0, span))
    bar.set_xticks([])
    bar.yaxis.set(ticks_position="right", label_position="right")
    bar.tick_params(color=GREY, labelsize=9)
    bar.spines[:].set_visible(False)
    bar.set_ylabel(times.title(level) if times else "Distance from the root", parse_math=False)
    if times:
        ticks = times.ticks(span, 1.6 * points_across(ax)[1])
        bar.set_yticks([span - age for age, _ in ticks], [label for _, label in ticks])
