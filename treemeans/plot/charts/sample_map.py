"""A flat map of a sample."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import Affine2D, ScaledTranslation

from treemeans.arrays import Floats, Ints
from treemeans.errors import InputError
from treemeans.plot.canvas import (
    LITERAL,
    MARKERS,
    dots,
    groups,
    legend_below,
    mark_centre,
    points_across,
    shorten,
    title,
)
from treemeans.plot.charts.islands import Colouring, colouring_of
from treemeans.plot.charts.rulers import chart
from treemeans.plot.labels import BACKING, Obstacles, text_width
from treemeans.plot.palette import INK
from treemeans.stats.components import Components
from treemeans.stats.divisions.results import Division, Islands
from treemeans.stats.embedding import Scaling
from treemeans.stats.outliers.spread import Spread
from treemeans.trees.origins import Origins, origins_of
from treemeans.trees.sample import Sample

MOST_NAMED = 8
UNITS = {
    "bhv": "BHV distance",
    "rf": "Robinson–Foulds distance",
    "weighted-rf": "weighted Robinson–Foulds distance",
    "branch-score": "branch score",
}
# The height of a map over its width.
SHAPE = 0.8
# Landmarks are marked if they lie this many times as far from the middle as the other points.
FARTHER = 1.5
# In points: the width of an outlier's ring, and how far from its middle the line to its name ends.
RING, LEADER = 8, 11
# A label may cover fewer points than this, and nothing else.
TEXT = 10
# An island gets its number on the map if this share of the points around its middle are its own.
APART = 0.8
_AROUND = [(np.cos(turn), np.sin(turn)) for turn in np.radians([0, 180, 90, 270, 45, 315, 135, 225])]


def sample_map(
    embedding: Scaling | Components,
    sample: Sample | None = None,
    *,
    spread: Spread | None = None,
    islands: Islands | Division | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The first two coordinates of what `treemeans.stats.scaling` or `treemeans.stats.pca` returns.

    Parameters
    ----------
    embedding
        The coordinates. A scaling's centres are marked, and its stress and trustworthiness stated.
    sample
        The trees, to colour them by file or run and to name the outliers.
    spread
        What `treemeans.stats.spread` returns, to ring the outliers.
    islands
        What `treemeans.stats.islands` returns, or one of its divisions. The islands then give the colours, and the
        files or runs only the shapes.
    ax
        Where to draw. By default, new axes.

    Returns
    -------
    Axes
        Those drawn on.

    Raises
    ------
    InputError
        If `embedding` is something else, or the sample or the spread has another number of trees than the map.
    """
    if not isinstance(embedding, Scaling | Components):
        raise InputError(f"this takes what treemeans.stats.scaling or pca returns, not a {type(embedding).__name__}")
    return draw_map(embedding, sample, spread, colouring_of(islands, len(embedding.coordinates)), ax)


def draw_map(
    embedding: Scaling | Components,
    sample: Sample | None,
    spread: Spread | None,
    colouring: Colouring | None,
    ax: Axes | None = None,
) -> Axes:
    """The picture of `sample_map`."""
    places = _plane(embedding.coordinates)
    origins, ax = origins_of(sample, len(places)), chart(ax, 6.4, 5.8)
    if len(origins.run) != len(places) or (spread and len(spread.distances) != len(places)):
        raise InputError(f"the map has {len(places)} points, and the sample or spread has another number")
    entries = _draw_trees(ax, places, origins, colouring)
    if isinstance(embedding, Scaling):
        for number, (name, place) in enumerate(embedding.centres.items()):
            entries.append((mark_centre(ax, name, number, _plane(place[None])[0].tolist()), shorten(name, 30)))
            if colouring:  # The islands have taken the centres' colours.
                for mark in (ax.lines[-1], entries[-1][0]):
                    mark.set(color=INK, markerfacecolor="none")
        if embedding.landmarks is not None and _stand_out(places, embedding.landmarks):
            [crosses] = ax.plot(*places[embedding.landmarks].T, "+", color=INK, markersize=8, markeredgewidth=0.7)
            entries.append((crosses, "trees that the axes were fitted to (not outliers)"))
        basis = "" if embedding.landmarks is None else f", from {len(embedding.landmarks):,} landmarks"
        fit = f"Stress {embedding.stress:.2f} (0 is exact), trustworthiness {embedding.trustworthiness:.2f} (1 is best)"
        title(ax, f"Multidimensional scaling (MDS){basis}\n{fit}")
        ax.set(xlabel=f"MDS axis 1 ({UNITS[embedding.metric]})", ylabel="MDS axis 2")
    else:
        first, second = _plane(embedding.explained[None])[0]
        title(ax, "Principal components of the trees, around their mean")
        ax.set(xlabel=f"PC 1 ({first:.1%} of the variance)", ylabel=f"PC 2 ({second:.1%})")
    _set_scales(ax)
    centres = [_plane(place[None])[0] for place in embedding.centres.values()] if isinstance(embedding, Scaling) else []
    spots, obstacles = _obstacles(ax, places, np.reshape(centres, (-1, 2)))
    if spread:
        obstacles.add(np.column_stack([spots - 4, spots + 4])[spread.outliers], TEXT)
    if colouring:
        _number_islands(ax, spots, obstacles, colouring)
    if spread and spread.outliers.any():
        style = {"markerfacecolor": "none", "markeredgecolor": INK, "markersize": RING, "markeredgewidth": 0.8}
        [rings] = ax.plot(places[spread.outliers, 0], places[spread.outliers, 1], "o", **style)  # type: ignore[arg-type]
        entries.append((rings, f"outliers ({spread.outliers.sum():,})"))
        _name_outliers(ax, places, spots, obstacles, spread, origins)
    legend_below(ax, entries)
    return ax


def _draw_trees(ax: Axes, places: Floats, origins: Origins, colouring: Colouring | None) -> list[tuple[Artist, str]]:
    """A point for each, and the entries of their legend."""
    runs, entries = groups(origins), list[tuple[Artist, str]]()
    islands = colouring.groups() if colouring else []
    # Shapes tell the runs apart. With one run they are free to repeat the islands' colours.
    if islands and len(runs) == 1:
        pairs = zip(islands, MARKERS, strict=False)
        runs, islands = [(label, np.flatnonzero(flags), colour, shape) for (label, flags, colour), shape in pairs], []
    entries += [(Patch(color=colour), label) for label, _, colour in islands]
    for label, rows, colour, marker in runs:
        for own, paint in [(rows[flags[rows]], paint) for _, flags, paint in islands] or [(rows, colour)]:
            if len(own):
                ax.scatter(places[own, 0], places[own, 1], color=paint, marker=marker, **dots(len(places)))
        mark = Line2D([], [], linestyle="", marker=marker, color=INK if islands else colour, markersize=5)
        entries.append((mark, label))
    return entries


def _plane(coordinates: Floats) -> Floats:
    return np.pad(coordinates, ((0, 0), (0, 1)))[:, :2]


def _stand_out(places: Floats, landmarks: Ints) -> bool:
    """The axes are fitted to the landmarks, so few of them in many dimensions lie far out, and look like outliers."""
    radii = np.linalg.norm(places - places[landmarks].mean(axis=0), axis=1)
    return bool(np.median(radii[landmarks]) > FARTHER * np.median(np.delete(radii, landmarks)))


def _set_scales(ax: Axes) -> None:
    """Give a unit one length both ways, unless the map would be a thin line. The limits are then final."""
    box, shape = ax.dataLim, np.array([1, SHAPE])
    reach = 0.56 * shape * (max(box.width, box.height / SHAPE) or 1)
    if 1e-6 * reach[1] < box.height < 0.35 * reach[1]:
        stretch = float(f"{reach[1] / box.height:.1g}")
        reach[1] /= stretch
        ax.set_ylabel(f"{ax.get_ylabel()}, stretched {stretch:g} times")
    x, y = (box.x0 + box.x1) / 2, (box.y0 + box.y1) / 2
    ax.set(xlim=(x - reach[0], x + reach[0]), ylim=(y - reach[1], y + reach[1]), box_aspect=SHAPE)


def _obstacles(ax: Axes, places: Floats, centres: Floats) -> tuple[Floats, Obstacles]:
    """The trees' places in points, and what labels must keep off: those, the centres, and all beyond the axes."""
    (left, right), (bottom, top), width = ax.get_xlim(), ax.get_ylim(), points_across(ax)[0]
    height, far, obstacles = SHAPE * width, 1e4, Obstacles()
    spots, marks = (
        (own - (left, bottom)) * (width / (right - left), height / (top - bottom)) for own in (places, centres)
    )
    obstacles.add([(-far, -far, 0, far), (width, -far, far, far), (-far, -far, far, 0), (-far, height, far, far)], TEXT)
    obstacles.add(np.column_stack([spots - 2, spots + 2]), 1)
    obstacles.add(np.column_stack([marks - 8, marks + 8]), TEXT)
    return spots, obstacles


def _number_islands(ax: Axes, spots: Floats, obstacles: Obstacles, colouring: Colouring) -> None:
    """Beside each that lies apart, since not every reader can tell many colours from each other."""
    for number in range(1, len(colouring.shares) + 1):
        if not (own := colouring.labels == number).any():
            continue
        middle = np.median(spots[own], axis=0)
        distances = np.linalg.norm(spots - middle, axis=1)
        radius, half = np.quantile(distances[own], APART), np.array([text_width(f"island {number}", 8) / 2 + 2, 5])
        if own[distances <= radius + 1].mean() >= APART:
            middles = (middle + np.array(way) * (radius + half + gap) for gap in (6, 14) for way in _AROUND)
            if box := obstacles.place([tuple(np.append(one - half, one + half)) for one in middles], TEXT):
                style: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 8, "color": INK}
                x, y = (box[:2] + half) / points_across(ax)[0]
                ax.text(x, y / SHAPE, f"island {number}", transform=ax.transAxes, **style)


def _name_outliers(
    ax: Axes, places: Floats, spots: Floats, obstacles: Obstacles, spread: Spread, origins: Origins
) -> None:
    """Name the farthest, where there is room."""
    merged = len(groups(origins)) < len(origins.runs)  # Else a point's colour tells its file.
    for row in np.argsort(-spread.distances, kind="stable")[: min(MOST_NAMED, spread.outliers.sum())]:
        name, (x, y) = shorten(origins.label(row, with_file=merged), 36), spots[row]
        size = text_width(name, 8) + 4
        # A short line leads from the ring to the name, which could else be taken for a neighbour's.
        ends = {}
        for cos, sin in _AROUND:
            a, b = x + LEADER * cos + (np.clip(2 * cos, -1, 1) - 1) * size / 2, y + (LEADER + 4) * sin - 5
            ends[a, b, a + size, b + 10] = np.outer([RING / 2, LEADER], (cos, sin))
        if box := obstacles.place([*ends], TEXT):
            style = {"ha": "center", "va": "center", "fontsize": 8, "color": INK, "zorder": 10, **LITERAL}
            style["bbox"] = BACKING
            ax.annotate(name, places[row], (box[0] - x + size / 2, box[1] - y + 5), textcoords="offset points", **style)
            at_tree = ScaledTranslation(places[row, 0], places[row, 1], ax.transData)  # type: ignore[arg-type]
            in_points = Affine2D().scale(1 / 72) + ax.figure.dpi_scale_trans + at_tree
            ax.add_artist(Line2D(*ends[box].T, color=INK, linewidth=0.6, transform=in_points))
