"""The smallest region of the plane that holds most of some points, drawn as TreeAnnotator draws it."""

from itertools import pairwise
from typing import Any, cast

import numpy as np
from contourpy import FillType, LineType, SerialContourGenerator, ZInterp

from treemeans.arrays import Floats, running_sums, sorted_rows
from treemeans.kernels.traits import add_gaussians, find_bandwidths

# The share of the density that a region holds.
REGION_MASS = 0.8
# The density is worked out on so many lines each way, which span the points and this share more on each side.
GRID, MARGIN = 50, 0.1
# Corners are rounded to the decimal place below this share of a step of the grid.
PRECISION = 1e-2
# A kernel is at least this share of a step wide, so that its height is a number.
_NARROWEST = 1e-6

Ring = tuple[tuple[float, ...], tuple[float, ...]]

# contourpy's own function would work these out for each node, which takes longer than the contours do.
_X, _Y = np.meshgrid(np.arange(-1.0, GRID + 1), np.arange(-1.0, GRID + 1))
_NO_MASK: Any = None
_STYLE: dict[str, Any] = {"line_type": LineType.Separate, "fill_type": FillType.OuterOffset, "z_interp": ZInterp.Linear}
_STYLE |= {"corner_mask": False, "quad_as_tri": False}


def rings_around(points: Floats, weights: Floats) -> list[list[Ring]]:
    """The closed contours of some kernel densities. A density has none unless both its coordinates vary.

    `points` are 2 coordinates × the densities × the `weights`. A point with a NaN is left out.
    """
    points = np.where(np.isnan(points).any(axis=0), np.nan, points)
    least = np.fmin.reduce(points, axis=2, keepdims=True)
    extents = np.fmax.reduce(points, axis=2, keepdims=True) - least
    rings, varied = [list[Ring]() for _ in points[0]], np.flatnonzero((extents > 0).all(axis=(0, 2)))
    points, least, extents = (each.take(varied, axis=1) for each in (points, least, extents))
    # From here on, lengths are in steps of the grid.
    origins, steps = least - MARGIN * extents, extents * ((1 + 2 * MARGIN) / (GRID - 1))
    scaled = ((points - least) / extents + MARGIN) * ((GRID - 1) / (1 + 2 * MARGIN))
    found = np.empty(2 * len(varied))
    find_bandwidths(*sorted_rows(scaled.reshape(-1, len(weights)), weights), np.empty(len(weights) + 1), found)
    widths = np.maximum(found, _NARROWEST).reshape(2, -1)
    densities, levels = _densities(scaled, weights, widths)
    # Points that crowd into a small part of their range can slip between the lines of the grid.
    if len(missed := np.flatnonzero(np.isnan(levels))):
        wider = np.maximum(widths.take(missed, axis=1), 0.5)
        densities[missed], levels[missed] = _densities(scaled.take(missed, axis=1), weights, wider)
    owners, lines = _contours(densities, levels)
    if not lines:
        return rings
    # All the rings are scaled and rounded at once, since NumPy's calls would take longer than their work.
    sizes = np.array(list(map(len, lines)))
    each = np.repeat(owners, sizes)
    corners = origins[:, each, 0] + steps[:, each, 0] * np.concatenate(lines).T
    digits = np.minimum(-np.floor(np.log10(np.maximum(PRECISION * steps[:, :, 0], 1e-300))), 200)
    # Only the powers of ten above 1 are exact, so a corner is multiplied by one or divided by one, as in `np.round`.
    up, down = (10.0 ** np.maximum(digits, 0))[:, each], (10.0 ** np.maximum(-digits, 0))[:, each]
    x, y = (np.rint(corners * up / down) / up * down).tolist()
    for place, (start, stop) in zip(varied[owners].tolist(), pairwise(running_sums(sizes).tolist()), strict=True):
        rings[place].append((tuple(x[start:stop]), tuple(y[start:stop])))
    return rings


def _contours(densities: Floats, levels: Floats) -> tuple[list[int], list[Floats]]:
    """For each contour at its density's level: which density that is, and its corners in steps of the grid."""
    # The density is 0 all round the grid, so every contour closes.
    padded = np.pad(densities.transpose(0, 2, 1), ((0, 0), (1, 1), (1, 1)))
    owners, lines = list[int](), list[Floats]()
    for owner, (grid, level) in enumerate(zip(padded, np.nan_to_num(levels).tolist(), strict=True)):
        lines += cast(list[Floats], SerialContourGenerator(_X, _Y, grid, _NO_MASK, **_STYLE).lines(level))
        owners += [owner] * (len(lines) - len(owners))
    if lines:
        starts = running_sums(np.array(list(map(len, lines))))
        beyond = (np.abs(np.concatenate(lines) - (GRID - 1) / 2) > (GRID - 1) / 2).any(axis=1)
        for ring in np.flatnonzero(np.logical_or.reduceat(beyond, starts[:-1])).tolist():
            lines[ring] = _on_grid(lines[ring].T).T
    return owners, lines


def _on_grid(corners: Floats) -> Floats:
    """A ring with its corners put within the grid, and without those midway along a border."""
    # Interpolation along a line of the grid is not exact, and corners are compared here.
    corners = np.clip(corners[:, :-1], 0, GRID - 1).round(9)
    corners = corners[:, (corners != np.roll(corners, 1, axis=1)).any(axis=0)]
    midway = (corners == np.roll(corners, 1, axis=1)) & (corners == np.roll(corners, -1, axis=1))
    corners = corners[:, ~midway.any(axis=0)]
    return np.hstack([corners, corners[:, :1]])


def _densities(points: Floats, weights: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """The densities on the grid, and the levels above which `REGION_MASS` lies: NaN if the grid caught too little."""
    grids = np.zeros((widths.shape[1], GRID, GRID))
    add_gaussians(points, weights, widths, np.empty((2, GRID)), grids)
    heights = np.sort(grids.reshape(-1, GRID * GRID))
    pairs = zip(heights.cumsum(axis=1), heights, strict=True)
    return grids, np.array([np.interp(1 - REGION_MASS, below, own, right=np.nan) for below, own in pairs])
