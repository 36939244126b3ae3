"""Drawings of cube complexes, with points, geodesics and centres."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.ticker import MaxNLocator

from treemeans.errors import InputError, int_if_whole
from treemeans.plot.canvas import chart, dots, legend_below, mark_centre, new_figure, shorten
from treemeans.plot.palette import BLUE, GREY, ORANGE, SKY
from treemeans.points import point_of
from treemeans.spaces.cubes import CubeComplex
from treemeans.spaces.cubes.path import CubeGeodesic
from treemeans.spaces.cubes.sketch import Sketch


def cube_complex(
    space: CubeComplex[Any],
    points: Iterable[Any] = (),
    *,
    geodesics: Iterable[CubeGeodesic[Any]] = (),
    centres: Mapping[str, Any] | None = None,
    dimension: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a cube complex.

    A complex in a lattice of up to three dimensions is drawn to scale. Any other is laid out with its cells as
    parallelepipeds, which may overlap, so a geodesic may seem to bend where it is straight.

    Parameters
    ----------
    space
        The complex.
    points
        Points to mark.
    geodesics
        Paths from ``space.geodesic``.
    centres
        Named points or results, such as ``{"mean": tm.mean(points, space=space)}``.
    dimension
        2 or 3. By default that of `ax`, or else 3 if a cell or the lattice needs it.
    ax
        Where to draw. For three dimensions it must have ``projection="3d"``.

    Returns
    -------
    Axes
        Those drawn on.

    Raises
    ------
    InputError
        If the space is no cube complex or is too large to draw, a point is outside it, or the dimension does not fit.
    """
    if not isinstance(space, CubeComplex):
        raise InputError(f"only a CubeComplex can be drawn here, not {type(space).__name__}")
    possible = (2, 3) if ax is None else (3,) if ax.name == "3d" else (2,)
    if dimension is not None and dimension not in possible:
        raise InputError(f"the dimension must be {' or '.join(map(str, possible))} here, not {dimension!r}")
    sketch = Sketch(space, int_if_whole(dimension) if ax is None else possible[0])
    places = np.array([sketch.place(point) for point in points])
    paths = [np.array([sketch.place(point) for point in path.breaks]) for path in geodesics]
    marks = {name: sketch.place(point_of(c)) for name, c in (centres or {}).items()}

    ax = _plane(sketch, ax) if sketch.dimension == 2 else _solid(sketch, ax)
    for edge in sketch.edges:
        ax.plot(*edge.T, color=GREY, linewidth=1, marker="o", markersize=2, zorder=2)
    lines = [ax.plot(*path.T, color=ORANGE, linewidth=1.6, zorder=3)[0] for path in paths]
    entries: list[tuple[Artist, str]] = [(line, "geodesics" if len(lines) > 1 else "geodesic") for line in lines[:1]]
    if len(places):
        style = dots(len(places))
        [marked] = ax.plot(*places.T, "o", color=BLUE, markersize=style["s"] ** 0.5, mew=0, zorder=4)
        entries.insert(0, (marked, "points"))
    entries += [(mark_centre(ax, name, k, list(at)), shorten(str(name))) for k, (name, at) in enumerate(marks.items())]
    if entries:
        legend_below(ax, entries, 24 if sketch.to_scale else 6)
    if not sketch.to_scale:
        ax.set_axis_off()
    return ax


def _style(sketch: Sketch) -> dict[str, Any]:
    """Squares are see-through where some may lie behind others."""
    opacity = 0.22 if sketch.to_scale and sketch.dimension == 2 else 0.13
    width = float(np.clip(12 / (1 + len(sketch.squares)) ** 0.5, 0.2, 0.7))
    return {"facecolors": [to_rgba(SKY, opacity)], "edgecolors": [to_rgba(GREY, 0.7)], "linewidths": width, "zorder": 1}


def _plane(sketch: Sketch, ax: Axes | None) -> Axes:
    ax = chart(ax, 6, 5.4)
    ax.add_collection(PolyCollection(sketch.squares, **_style(sketch)))
    ax.autoscale_view()
    ax.set_aspect("equal")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    return ax


def _solid(sketch: Sketch, given: Axes | None) -> Axes:
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection  # type: ignore[import-untyped]

    ax: Any = given or new_figure(6, 5.8).add_subplot(projection="3d")
    # Marks must show through the squares, whatever their depth.
    ax.computed_zorder = False
    if sketch.squares:
        ax.add_collection3d(Poly3DCollection(sketch.squares, **_style(sketch)))
    corners = np.concatenate([*sketch.squares, *sketch.edges])
    low, high = corners.min(axis=0) - 0.1, corners.max(axis=0) + 0.1
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), zlim=(low[2], high[2]))
    ax.set_box_aspect(high - low, zoom=0.9 if sketch.to_scale else 1.15)
    if not sketch.to_scale and given is None:
        # A layout is flattest along its last axis.
        ax.view_init(elev=55, azim=-75)
    ax.grid(False)
    ax.tick_params(labelsize=9)
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        axis.set_pane_color("white", 0)
    return ax  # type: ignore[no-any-return]
