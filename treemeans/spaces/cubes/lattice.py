"""Cube complexes made of cells of an integer lattice."""

import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from treemeans.arrays import Floats, Ints
from treemeans.errors import InputError
from treemeans.spaces.cubes.cube import SLACK, Cube, Cubical, as_coordinates
from treemeans.spaces.cubes.gluing import Gluing
from treemeans.spaces.cubes.hyperplanes import Hyperplanes

# Beyond these, coordinates keep too few digits, and the cells of a box do not fit in memory.
_LARGEST_COORDINATE = 10**9
_MOST_CELLS = 10**6


class LatticeCells(Cubical[Floats]):
    """See `CubeComplex.from_lattice`. A cell's coordinates are those of the lattice, on the axes that it spans."""

    def __init__(self, cells: ArrayLike) -> None:
        units = _unit_cells(_boxes(cells))
        glued = Gluing(units)
        self._planes = Hyperplanes(glued.below, glued.crossing)
        self._low, self._high = (np.array(units[:, :, end].T, np.float64, order="C") for end in (0, 1))
        self._largest_coordinate = float(max(1, np.abs(units).max()))
        self._root = self._low[:, 0]
        self._bases, self._axes = glued.bases, [np.array(axes, np.int64) for axes in glued.planes]
        # For each hyperplane: the axis along which it is crossed, and whether that goes up or down from the root.
        self._axis, self._sign = np.array(glued.axis, np.int64), np.array(glued.sign, np.float64)

    def _embedding(self) -> tuple[Floats, Floats]:
        return self._root, self._sign[:, None] * (self._axis[:, None] == np.arange(len(self._root)))

    def _holding(self, point: Floats) -> Ints:
        column = point[:, None]
        return np.flatnonzero(((self._low <= column) & (column <= self._high)).all(axis=0))

    def _find(self, point: Any) -> tuple[Floats, int]:
        """A user's point, put on the boundary if only rounding keeps it outside, and a cell that holds it."""
        given = near = as_coordinates(point, len(self._root))
        cells = self._holding(given)
        if not len(cells):
            whole = np.rint(given)
            near = np.where(np.abs(given - whole) <= SLACK * (1 + np.abs(whole)), whole, given)
            cells = self._holding(near)
        if not len(cells):
            raise InputError(f"the point {tuple(given.tolist())} is outside the complex: no cell holds it")
        return near, int(cells[0])

    def _accept(self, point: Any) -> Floats:
        return self._find(point)[0]

    def _translate(self, point: Any) -> Floats:
        near, cell = self._find(point)
        axes = self._axes[cell]
        along = self._axis[axes]
        up, down = near[along] - self._low[along, cell], self._high[along, cell] - near[along]
        return self._planes.position(self._bases[cell], axes, np.where(self._sign[axes] > 0, up, down))

    def _point(self, position: Floats) -> Floats:
        # Whole steps are summed first, so that a coordinate is rounded only once.
        whole = np.floor(position)
        corner = self._root + np.bincount(self._axis, self._sign * whole, len(self._root))
        return corner + np.bincount(self._axis, self._sign * (position - whole), len(self._root))

    def _cube(self, base: int, axes: Ints) -> Cube[Floats]:
        axes = axes[np.argsort(self._axis[axes])]
        centre = self._point(self._planes.position(base, axes, np.full(len(axes), 0.5)))
        name = tuple((math.floor(middle), math.ceil(middle)) for middle in centre.tolist())
        return Cube(name, np.floor(centre[self._axis[axes]]), self, base, axes, self._sign[axes] < 0)


def _boxes(cells: Any) -> Ints:
    """Cells × axes × (low, high)."""
    shape = "each cell must have one (low, high) pair of integers for each axis, the same number of axes for all"
    try:
        boxes = np.array(list(cells), np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(shape) from None
    if not len(boxes):
        raise InputError("a complex needs at least one cell")
    if boxes.ndim != 3 or boxes.shape[2] != 2:
        raise InputError(f"{shape}, as in [[(0, 1), (0, 1)], [(1, 2), (0, 0)]]")
    for wrong, fault in (
        (boxes != np.rint(boxes), "an end that is not an integer"),
        (np.abs(boxes) > _LARGEST_COORDINATE, f"an end beyond ±{_LARGEST_COORDINATE:,}"),
        (boxes[:, :, :1] > boxes[:, :, 1:], "a low end above its high end"),
    ):
        if wrong.any():
            cell = int(np.argmax(wrong.any(axis=(1, 2))))
            raise InputError(f"cell {cell}, {boxes[cell].tolist()}, has {fault}")
    return boxes.astype(np.int64)


def _unit_cells(boxes: Ints) -> Ints:
    """The distinct unit cells of some boxes, in lexical order."""
    sides = boxes[:, :, 1] - boxes[:, :, 0]
    if np.logaddexp.reduce(np.log(np.maximum(sides, 1)).sum(axis=1)) > math.log(_MOST_CELLS):
        raise InputError(f"the boxes hold more than {_MOST_CELLS:,} unit cells")
    long = (sides > 1).any(axis=1)
    parts = [boxes[~long]]
    for box in boxes[long].tolist():
        steps = [list(itertools.pairwise(range(low, high + 1))) or [(low, high)] for low, high in box]
        parts.append(np.array(list(itertools.product(*steps))))
    return np.unique(np.concatenate(parts), axis=0)
