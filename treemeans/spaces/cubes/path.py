"""The geodesic between two points of a cube complex, and how it goes on past its end."""

import math
from functools import cached_property
from itertools import pairwise
from typing import Any, Generic

import numpy as np

from treemeans.arrays import Floats, Ints
from treemeans.spaces.cloud import require_beyond, require_fraction
from treemeans.spaces.cubes.cube import Cube, Cubical
from treemeans.spaces.cubes.hyperplanes import Hyperplanes, mask_of
from treemeans.spaces.protocols import P

# Times whose odds differ by less than this fraction make one break point: they differ by rounding alone.
_INSTANT = 1e-14


class CubeGeodesic(Generic[P]):
    """The shortest path between two points of a `CubeComplex`, which is `length` long.

    It runs straight from ``breaks[i]`` to ``breaks[i + 1]``, within ``cells[i]``.
    """

    def __init__(self, space: Cubical[P], a: Any, b: Any) -> None:
        self._space, self._x, self._y = space, space._locate(a), space._locate(b)
        paths = space._planes.paths(self._x, self._y[None], np.empty(0, np.int64))
        self.length = float(paths.lengths[0])
        self._moved = np.flatnonzero(self._x != self._y)
        self._starts, self._ends, self._velocities = paths.timetable[:, self._moved]

    def __repr__(self) -> str:
        return f"<geodesic of length {self.length:.6g} through {len(self._stops) - 1} cells>"

    def at(self, t: float) -> P:
        """The point a fraction `t` of the way along."""
        require_fraction(t)
        odds = t / (1 - t) if t < 1 else np.inf
        return self._space._point(self._position(odds, odds))

    def beyond(self, t: float) -> P:
        """The point at t ≥ 1 on a geodesic that goes on past the end. It stops where it finds no way on."""
        require_beyond(t)
        velocity = np.zeros_like(self._y)
        velocity[self._moved] = np.where(self._ends == np.inf, self._velocities, 0.0)
        return self._space._point(_extend(self._space._planes, self._y, velocity, t - 1))

    @property
    def times(self) -> Floats:
        """The fraction of the way at which each of `breaks` lies, from 0 to 1."""
        return _fraction(self._stops[:, 0])

    @cached_property
    def breaks(self) -> list[P]:
        """The start, each point where the path passes from one cell to another, and the end."""
        return [self._space._point(self._position(first, last)) for first, last in self._stops]

    @cached_property
    def cells(self) -> list[Cube[P]]:
        """For each straight piece, the smallest cell that holds it."""
        cells = []
        for a, b in pairwise(self._position(first, last) for first, last in self._stops):
            least, most = np.minimum(a, b), np.maximum(a, b)
            cells.append(self._space._cube(mask_of(least == 1), np.flatnonzero((least < 1) & (most > 0))))
        return cells

    @cached_property
    def _stops(self) -> Floats:
        """For each break point, the least and the greatest of the odds that make it."""
        odds = np.unique(np.concatenate([[0.0, np.inf], self._starts, self._ends]))
        apart = odds[1:] > odds[:-1] * (1 + _INSTANT)
        return np.column_stack([odds[np.r_[True, apart]], odds[np.r_[apart, True]]])

    def _position(self, first: float, last: float) -> Floats:
        """The position at the moment whose odds are from `first` to `last`."""
        x, y = self._x[self._moved], self._y[self._moved]
        between = x + self._velocities * (_fraction(np.array(first)) - _fraction(self._starts))
        between = np.clip(between, np.minimum(x, y), np.maximum(x, y))
        position = self._x.copy()
        position[self._moved] = np.where(self._ends <= last, y, np.where(self._starts >= first, x, between))
        return position


def _fraction(odds: Floats) -> Floats:
    return np.divide(odds, 1 + odds, out=np.ones_like(odds), where=odds < np.inf)


def _extend(planes: Hyperplanes, position: Floats, velocity: Floats, duration: float) -> Floats:
    """Where a geodesic that reaches `position` with `velocity` is after `duration` more, or where it has to stop."""
    position, velocity = position.copy(), velocity.copy()
    while duration > 0 and velocity.any():
        arrived = np.flatnonzero(np.where(velocity > 0, position == 1, (velocity < 0) & (position == 0)))
        if len(arrived) and not _hand_over(planes, position, velocity, arrived):
            break
        moving = np.flatnonzero(velocity)
        goals = (velocity[moving] > 0).astype(np.float64)
        waits = (goals - position[moving]) / velocity[moving]
        step = min(duration, waits.min())
        position[moving] = np.where(waits <= step, goals, np.clip(position[moving] + step * velocity[moving], 0, 1))
        duration -= step
    return position


def _hand_over(planes: Hyperplanes, position: Floats, velocity: Floats, arrived: Ints) -> bool:
    """Pass the speed across each hyperplane that is done to one that does not cross it, or return False.

    The squared speeds then form a flow along conflicts, which is Owen and Provan's test for an angle of π.
    """
    speeds = np.abs(velocity[arrived])
    velocity[arrived] = 0
    open_ = set(planes.exits(position).tolist()) - set(arrived.tolist())
    for h in np.flatnonzero(velocity).tolist():
        open_ &= planes.crossing[h]
    for h, speed in zip(arrived.tolist(), speeds, strict=True):
        heirs = open_ - planes.crossing[h]
        if not heirs:
            return False
        heir = min(heirs, key=lambda k: (abs(velocity[k]), -len(planes.crossing[k] & open_), k))
        velocity[heir] = math.copysign(math.hypot(velocity[heir], speed), 0.5 - position[heir])
        open_ &= planes.crossing[heir] | {heir}
    return True
