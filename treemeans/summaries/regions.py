"""The smallest region of the plane that holds most of some points, drawn as TreeAnnotator draws it."""

import math

import numpy as np
from contourpy import contour_generator

from treemeans.arrays import Floats
from treemeans.kernels.traits import add_gaussians

# The share of the density that a region holds.
REGION_MASS = 0.8
# The density is worked out on so many lines each way, which span the points and this share more on each side.
GRID, MARGIN = 50, 0.1
# Corners are rounded to the decimal place below this share of a step of the grid.
PRECISION = 1e-2

Ring = tuple[tuple[float, ...], tuple[float, ...]]


def rings_around(x: Floats, y: Floats, weights: Floats) -> list[Ring]:
    """The closed contours of a kernel density, each as its two coordinates. Both must vary, and `weights` sum to 1."""
    lows, steps, scaled, widths = list[float](), list[float](), list[Floats](), list[float]()
    for values in (x, y):
        least, extent = float(values.min()), float(np.ptp(values))
        lows.append(least - MARGIN * extent)
        steps.append(extent * (1 + 2 * MARGIN) / (GRID - 1))
        scaled.append(((values - least) / extent + MARGIN) * ((GRID - 1) / (1 + 2 * MARGIN)))
        widths.append(_bandwidth(scaled[-1], weights))
    density, level = _density(scaled, weights, widths)
    # Points that crowd into a small part of their range can slip between the lines of the grid.
    if level is None:
        density, level = _density(scaled, weights, [max(width, 0.5) for width in widths])
    # The density is 0 all round the grid, so every contour closes.
    padded = np.zeros((GRID + 2, GRID + 2))
    padded[1:-1, 1:-1] = density.T
    rings = []
    for line in contour_generator(z=padded, line_type="Separate").lines(level or 0.0):
        corners = _on_grid(np.asarray(line).T - 1)
        sides = (_rounded(low + step * side, step) for low, step, side in zip(lows, steps, corners, strict=True))
        rings.append((next(sides), next(sides)))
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


def _bandwidth(values: Floats, weights: Floats) -> float:
    """The normal reference rule. With unequal weights, the number of points is the effective one."""
    count = 1 / float((weights * weights).sum())
    deviations = values - (weights * values).sum()
    spread = math.sqrt(float((weights * deviations * deviations).sum()) * count / max(count - 1, 1))
    if weights.min() == weights.max():
        values = np.sort(values)
    else:
        order = np.argsort(values)
        values, weights = values[order], weights[order]
    # Each value stands at the middle of its weight, so that equal weights give the usual quartiles.
    ranks = np.cumsum(weights) - (weights + weights[0]) / 2
    low, high = np.interp([ranks[-1] / 4, 3 * ranks[-1] / 4], ranks, values)
    return max(1.06 * min(spread, float(high - low) / 1.34 or spread) * math.pow(count, -0.2), 1e-6)


def _density(points: list[Floats], weights: Floats, widths: list[float]) -> tuple[Floats, float | None]:
    """The density on the grid, and the level above which `REGION_MASS` lies, if the grid has caught enough to tell."""
    grid, heights = np.zeros((GRID, GRID)), weights / (2 * math.pi * widths[0] * widths[1])
    add_gaussians(points[0], points[1], heights, widths[0], widths[1], np.empty((2, GRID)), grid)
    levels = np.sort(grid, axis=None)
    below = np.cumsum(levels)
    return grid, float(np.interp(1 - REGION_MASS, below, levels)) if below[-1] > 1 - REGION_MASS else None


def _rounded(values: Floats, step: float) -> tuple[float, ...]:
    return tuple(values.round(min(-math.floor(math.log10(max(PRECISION * step, 1e-300))), 200)).tolist())
