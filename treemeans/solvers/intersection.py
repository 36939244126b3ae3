"""The distance from a point to an intersection of balls. The point is input 0 of the cloud, and the centres follow."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Generic, TypeVar

import numpy as np

from treemeans.arrays import Floats
from treemeans.solvers.active_set.enclosing import EnclosingSolver
from treemeans.solvers.problems import Balls, Settings, excusable, rounding_of
from treemeans.solvers.result import Result
from treemeans.spaces.protocols import Cloud, Surveyed

P = TypeVar("P")

Solve = Callable[[Cloud[P], Balls, Settings], Result[P]]


class Nearest(Generic[P]):
    """One run, which narrows the distance down from `lower` and from `upper`, that of the feasible `point`."""

    def __init__(self, cloud: Cloud[P], radii: Floats, settings: Settings, solve: Solve[P]) -> None:
        self.began = time.perf_counter()
        self.cloud, self.radii, self.settings, self.solve = cloud, radii, settings, solve
        self.count, self.history, self.times = len(cloud.weights), list[tuple[int, float]](), list[float]()
        self.point, self.distances = cloud.points[0], np.sqrt(cloud.squared(cloud.points[0]))
        self.geodesics, self.upper = self.count, math.inf
        farthest = 1 + int(np.argmax(self.distances[1:] - radii))
        self.rounding = max(cloud.rounding(cloud.weights), rounding_of(cloud, 0) + rounding_of(cloud, farthest))
        # The intersection is no nearer than any one ball.
        self.lower = max(0.0, float((self.distances[1:] - radii).max()) - self.rounding)
        self.feasible: bool | None = None
        if (self.distances[1:] <= radii).all():
            self._offer(self.point, self.distances)
        elif self._affordable(2):
            self._find_any()

    def by_bisection(self) -> Result[P]:
        """Add a ball around the point, and halve the range of its radius (Goodwin et al., section 6)."""
        while self._open() and self._affordable(2):
            radius = (self.lower + self.upper) / 2
            answer = self.solve(self.cloud, Balls(np.append(radius, self.radii)), self._left(1, start=self.point))
            self.geodesics += answer.geodesics
            # Moving a distance t changes no distance by more, so a proof of a gap rules out more than this radius.
            self.lower = max(self.lower, radius + answer.lower_bound) if answer.lower_bound > 0 else self.lower
            before = self.upper
            self._pull_inside(answer.point, answer.distances)
            if self.lower < radius and self.upper > (radius + before) / 2:
                break
        return self._result()

    def by_duality(self, cloud: Surveyed[P]) -> Result[P]:
        """Grow only the ball around the point, in the solver of enclosing balls."""
        if self._open() and self._affordable(2):
            rate = np.eye(1, self.count)[0]
            solver = EnclosingSolver(cloud, np.append(0.0, self.radii), self._left(1), rate).solve(rate)
            self.geodesics += solver.geodesics
            self.lower = max(self.lower, solver.lower)
            self._pull_inside(solver.best.point, np.sqrt(solver.best.squared))
        return self._result()

    def _find_any(self) -> None:
        centres = self.cloud.take(np.arange(1, self.count), np.full(self.count - 1, 1 / (self.count - 1)))
        answer = self.solve(centres, Balls(self.radii), replace(self._left(1), tol=self.settings.tol))
        self.geodesics += answer.geodesics + 1
        self.point, self.feasible = answer.point, answer.feasible
        self.distances = np.append(self.cloud.geodesic(self.cloud.points[0], self.point).length, answer.distances)
        if answer.feasible:
            self.inner = self.point, answer.objective
            self._offer(self.point, self.distances)
        if answer.feasible is False:
            self.lower = math.inf
        elif answer.feasible:
            # The intersection lies within its smallest ball, which may be a single point.
            smallest = 1 + int(np.argmin(self.radii))
            self.lower = max(self.lower, self.upper - self.distances[smallest] - self.radii.min() - self.rounding)

    def _pull_inside(self, point: P, distances: Floats) -> None:
        """Offer the first point on the way to the `inner` one that convexity shows to be in all the balls."""
        inner, depth = self.inner
        if (outside := float((distances[1:] - self.radii).max())) > max(depth, 0.0):
            if depth >= 0 or not self._affordable(1):
                return
            point = self.cloud.geodesic(point, inner).at(outside / (outside - depth))
            distances, self.geodesics = np.sqrt(self.cloud.squared(point)), self.geodesics + self.count + 1
        self._offer(point, distances)

    def _offer(self, point: P, distances: Floats) -> None:
        if distances[0] < self.upper:
            self.point, self.distances, self.upper, self.feasible = point, distances, float(distances[0]), True
        self.history.append((self.geodesics, self.upper))
        self.times.append(time.perf_counter() - self.began)

    def _open(self) -> bool:
        slack = max(self.settings.tol * self.upper, 8 * excusable(self.cloud, self.rounding))
        return self.feasible is True and self.upper - self.lower > slack

    def _affordable(self, passes: int) -> bool:
        return self.geodesics + passes * (self.count + 1) <= self.settings.budget

    def _left(self, kept: int, start: P | None = None) -> Settings:
        """The settings of an inner problem, which is solved more tightly and leaves `kept` passes of the budget."""
        budget = self.settings.budget - self.geodesics - kept * (self.count + 1)
        return replace(self.settings, tol=self.settings.tol / 100, budget=budget, start=start)

    def _result(self) -> Result[P]:
        lower = min(self.lower, self.upper)
        return Result(
            point=self.point,
            objective=self.upper,
            lower_bound=lower,
            # The nearest point x* of a convex set has d(b, x)² ≥ d(b, x*)² + d(x*, x)² for each x in it.
            distance_bound=math.sqrt(self.upper**2 - lower**2) + self.rounding if self.feasible else None,
            converged=self.feasible is not None and not self._open(),
            method="auto",
            distances=self.distances[1:],
            geodesics=self.geodesics,
            history=self.history,
            times=self.times,
            seconds=time.perf_counter() - self.began,
            feasible=self.feasible,
        )
