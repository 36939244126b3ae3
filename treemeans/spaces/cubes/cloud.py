"""A problem's inputs in a cube complex: distances to all at once, cells with subgradients, and tangent cones."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Generic, Self

import numpy as np
from numpy.typing import ArrayLike

from treemeans.arrays import Floats, Ints
from treemeans.kernels.cubes.paths import Paths
from treemeans.parallel import workers
from treemeans.spaces.cloud import PlainCloud
from treemeans.spaces.cubes.cube import Cube, Cubical
from treemeans.spaces.cubes.hyperplanes import mask_of, straddled
from treemeans.spaces.cubes.path import CubeGeodesic
from treemeans.spaces.protocols import Cone, P

# The relative error of a geodesic's first velocity. The kernel lets a break point be out of balance by 3e-14.
_PATH_ERROR = 1e-13
# Inputs × hyperplanes in one call of the kernel: enough to be worth a thread, and few enough for Ctrl-C.
_CHUNK = 8192


class CubeCloud(PlainCloud[P]):
    """A cloud that is `Cellular` and `Coned`."""

    def __init__(self, space: Cubical[P], points: Any, weights: ArrayLike | None, pool: workers.Pool) -> None:
        super().__init__(points, weights, space._accept, partial(CubeGeodesic, space))
        self._space, self._threads = space, pool.threads
        self._positions = np.array([space._locate(point) for point in self.points])

    def take(self, rows: Ints, weights: Floats) -> Self:
        part = super().take(rows, weights)
        part._positions = self._positions[rows]
        return part

    def rounding(self, weights: Floats) -> float:
        """The error of the geodesics, whose lengths are at most their ℓ¹ lengths, and that of the coordinates."""
        spread = weights @ np.abs(self._positions - self._positions[np.argmax(weights)]).sum(axis=1)
        return float(_PATH_ERROR * spread + 8 * np.spacing(self._space._largest_coordinate))

    def squared(self, point: P) -> Floats:
        return self._paths(self._space._locate(point), np.empty(0, np.int64)).lengths ** 2

    def cells(self, point: P) -> Iterator["MeasuredCube[P]"]:
        return (MeasuredCube(cube, self._paths) for cube in self._space.cells(point))

    def cone(self, point: P) -> Cone:
        """The tangent cone at `point`. Edges along which no geodesic to an input sets out are left out."""
        planes, position = self._space._planes, self._space._locate(point)
        inside, exits = straddled(position), planes.exits(position)
        flat, rays = np.hsplit(self._paths(position, np.concatenate([inside, exits])).logs, [len(inside)])
        used = rays.any(axis=0)
        exits, outwards = exits[used], 1 - 2 * position[exits[used]]

        def enter(along: Floats, across: Floats) -> P:
            axes, step = np.concatenate([inside, exits]), np.concatenate([along, outwards * across])
            moved = np.clip(position[axes] + step, 0, 1)
            return self._space._point(planes.position(mask_of(position == 1), axes, moved))

        return Cone(np.ascontiguousarray(flat), np.abs(rays[:, used], order="C"), planes.conflicts(exits), enter)

    def _paths(self, position: Floats, watched: Ints) -> Paths:
        def work(rows: range) -> Paths:
            return self._space._planes.paths(position, self._positions[rows.start : rows.stop], watched)

        chunks = workers.ranges(len(self._positions), _CHUNK // (len(position) + 1))
        lengths, logs, timetables = zip(*workers.each(work, chunks, self._threads), strict=True)
        return Paths(np.concatenate(lengths), np.concatenate(logs), timetables[-1])


class MeasuredCube(Generic[P]):
    """A `Cell`: a cube that can measure the way to a cloud's inputs."""

    def __init__(self, cube: Cube[P], paths: Callable[[Floats, Ints], Paths]) -> None:
        self._cube, self._paths = cube, paths
        self.name, self.low, self.high = cube.name, cube.low, cube.high
        self.coordinates, self.point = cube.coordinates, cube.point

    def measure(self, coordinates: Floats) -> tuple[Floats, Floats]:
        paths = self._paths(self._cube._position(coordinates), self._cube._axes)
        return paths.lengths, self._cube._subgradients(paths)
