"""The smallest region of the plane that holds most of some points, drawn as TreeAnnotator draws it."""

import math
from typing import Any

import numpy as np
from contourpy import FillType, LineType, SerialContourGenerator, ZInterp

from treemeans.arrays import Floats, weighted_sum
from treemeans.kernels.traits import add_gaussians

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


def rings_around(points: Floats, weights: Floats | None = None) -> list[Ring]:
    """The closed contours of the kernel density of two rows of coordinates. There are none unless both rows vary."""
    least = points.min(axis=1, keepdims=True, initial=np.inf)
    extents = points.max(axis=1, keepdims=True, initial=-np.inf) - least
    if not extents.min() > 0:
        return []
    # From here on, lengths are in steps of the grid.
    origin, steps = least - MARGIN * extents, extents * ((1 + 2 * MARGIN) / (GRID - 1))
    scaled = ((points - least) / extents + MARGIN) * ((GRID - 1) / (1 + 2 * MARGIN))
    shares = np.full(points.shape[1], 1 / points.shape[1]) if weights is None else weights / weights.sum()
    widths = _bandwidths(scaled, shares, even=weights is None)
    density, level = _density(scaled, shares, widths)
    # Points that crowd into a small part of their range can slip between the lines of the grid.
    if level is None:
        density, level = _density(scaled, shares, [max(width, 0.5) for width in widths])
    # The density is 0 all round the grid, so every contour closes.
    padded = np.zeros((GRID + 2, GRID + 2))
    padded[1:-1, 1:-1] = density.T
    digits = [min(-math.floor(math.log10(max(PRECISION * step, 1e-300))), 200) for step in steps.ravel().tolist()]
    rings = []
    for line in SerialContourGenerator(_X, _Y, padded, _NO_MASK, **_STYLE).lines(level or 0.0):
        x, y = origin + steps * _on_grid(np.asarray(line).T)
        rings.append((tuple(x.round(digits[0]).tolist()), tuple(y.round(digits[1]).tolist())))
    return rings


def _on_grid(corners: Floats) -> Floats:
    """A ring with its corners put within the grid, and without those midway along a border."""
    if corners.min() >= 0 and corners.max() <= GRID - 1:
        return corners
    corners = np.clip(corners[:, :-1], 0, GRID - 1)
    corners = corners[:, (corners != np.roll(corners, 1, axis=1)).any(axis=0)]
    midway = (corners == np.roll(corners, 1, axis=1)) & (corners == np.roll(corners, -1, axis=1))
    corners = corners[:, ~midway.any(axis=0)]
    return np.hstack([corners, corners[:, :1]])


def _bandwidths(points: Floats, weights: Floats, even: bool) -> list[float]:
    """The normal reference rule for each row. With uneven weights, the number of points is the effective one."""
    count, widths = 1 / weighted_sum(weights, weights), []
    for row in points:
        values, own = (np.sort(row), weights) if even else (row[(order := np.argsort(row))], weights[order])
        deviations = values - weighted_sum(own, values)
        spread = math.sqrt(weighted_sum(own, deviations * deviations) * count / max(count - 1, 1))
        # Each value stands at the middle of its weight, so that equal weights give the usual quartiles.
        ranks = own.cumsum() - (own + own[0]) / 2
        low, high = np.interp((ranks[-1] / 4, 3 * ranks[-1] / 4), ranks, values).tolist()
        widths.append(max(1.06 * min(spread, (high - low) / 1.34 or spread) * count**-0.2, _NARROWEST))
    return widths


def _density(points: Floats, weights: Floats, widths: list[float]) -> tuple[Floats, float | None]:
    """The density on the grid, and the level above which `REGION_MASS` lies, if the grid has caught enough to tell."""
    grid, heights = np.zeros((GRID, GRID)), weights / (2 * math.pi * widths[0] * widths[1])
    add_gaussians(points[0], points[1], heights, widths[0], widths[1], np.empty((2, GRID)), grid)
    levels = np.sort(grid, axis=None)
    below = np.cumsum(levels)
    return grid, float(np.interp(1 - REGION_MASS, below, levels)) if below[-1] > 1 - REGION_MASS else None
