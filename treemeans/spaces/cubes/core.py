"""Cubes glued on one common face, the core. Every such complex is CAT(0) (Goodwin et al., Proposition A.3)."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from treemeans.arrays import Floats, Ints
from treemeans.errors import InputError, int_if_whole, require_whole
from treemeans.spaces.cubes.cube import Cube, Cubical, in_box
from treemeans.spaces.cubes.hyperplanes import Hyperplanes, together


class CoreCells(Cubical[tuple[int, Floats]]):
    """See `CubeComplex.from_core`. A cell's name is a cube, and a ``(low, high)`` pair for each of its axes.

    Points and faces of the core are put in cube 0.
    """

    def __init__(self, core: int, dimensions: Iterable[int]) -> None:
        core = require_whole("the core's dimension", core, 0)
        sizes = list(map(int_if_whole, dimensions)) if isinstance(dimensions, Iterable) else []
        if not sizes or not all(isinstance(size, int) and size > core for size in sizes):
            raise InputError(f"dimensions must list a whole number above {core} for each cube, not {dimensions!r}")
        # The core's hyperplanes come first, and belong to no cube in particular.
        self._owners: Ints = np.repeat(np.arange(-1, len(sizes)), [core, *(size - core for size in sizes)])
        self._axes: list[Ints] = [np.flatnonzero(np.isin(self._owners, (-1, cube))) for cube in range(len(sizes))]
        count = len(self._owners)
        self._planes = Hyperplanes([0] * count, together((axes.tolist() for axes in self._axes), count))

    def _translate(self, point: Any) -> Floats:
        try:
            cube, coordinates = point
        except (TypeError, ValueError):
            raise InputError(f"a point must be (cube, coordinates), not {point!r}") from None
        if not isinstance(cube := int_if_whole(cube), int) or not 0 <= cube < len(self._axes):
            raise InputError(
                f"the point is outside the complex: the cubes are 0 to {len(self._axes) - 1}, not {cube!r}"
            )
        axes = self._axes[cube]
        return self._planes.position(0, axes, in_box(coordinates, np.zeros(len(axes))))

    def _point(self, position: Floats) -> tuple[int, Floats]:
        cube = int(self._owners[position > 0].max(initial=0))
        return cube, position[self._axes[cube]]

    def _cube(self, base: int, axes: Ints) -> Cube[tuple[int, Floats]]:
        cube, centre = self._point(self._planes.position(base, axes, np.full(len(axes), 0.5)))
        return Cube.unit((cube, tuple((int(middle == 1), int(middle > 0)) for middle in centre)), self, base, axes)
