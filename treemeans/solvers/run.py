"""The books of one run of a method: geodesics spent, the best point, the history, and the certificate."""

import math
import time
from dataclasses import replace
from typing import Generic, TypeVar

import numpy as np

from treemeans.arrays import Floats
from treemeans.solvers.active_set.certified import bound
from treemeans.solvers.problems import Problem, Settings
from treemeans.solvers.result import Result
from treemeans.spaces.protocols import Cloud, Coned, Surveyed

P = TypeVar("P")

# The range of the default budget, for methods that cannot tell when to stop.
FEWEST, MOST = 20_000, 2_000_000


class Stop(Exception):
    """The budget is spent, or a point in all the balls has been found."""


class Run(Generic[P]):
    """A method spends geodesics and offers points within ``with Run(...) as run:``, then returns `run.result()`.

    The block ends early when the budget would be passed. Part of the budget is kept back for the certificate.
    Without a budget, it ends after about `passes` passes. The first point, `start`, is evaluated at once.
    """

    def __init__(self, cloud: Cloud[P], problem: Problem, settings: Settings, *, passes: int | None = None) -> None:
        self.began = time.perf_counter()
        self.cloud, self.problem, self.settings, self.count = cloud, problem, settings, len(cloud.weights)
        kept = 60 if isinstance(cloud, Surveyed) else 1 if isinstance(cloud, Coned) else 0
        self.allowance = settings.budget - self.count * min(kept, np.floor(settings.budget / (4 * self.count)))
        if passes and settings.budget == math.inf:
            self.allowance = max(FEWEST, min(MOST, passes * self.count), 20 * self.count)
        self.geodesics, self.history, self.times = self.count, list[tuple[int, float]](), list[float]()
        self.point: P = cloud.guess() if settings.start is None else settings.start
        self.start, self.distances = self.point, np.sqrt(cloud.squared(self.point))
        self.value = problem.value(self.distances, cloud.weights)
        self._record()

    def __enter__(self) -> "Run[P]":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> bool:
        return kind is Stop

    def spend(self, geodesics: int) -> None:
        """Count geodesics that are about to be computed, or stop the run."""
        if self.geodesics + geodesics > self.allowance or self.problem.settled(self.value):
            raise Stop
        self.geodesics += geodesics

    def evaluate(self, point: P) -> Floats:
        """The distances from `point`, which is kept if it is the best so far."""
        self.spend(self.count)
        distances = np.sqrt(self.cloud.squared(point))
        self.offer(point, distances)
        return distances

    def offer(self, point: P, distances: Floats, *, slack: float = 0.0) -> None:
        """Keep `point` if it is the best so far. One that is known to be nearer the answer may be `slack` worse."""
        value = self.problem.value(distances, self.cloud.weights)
        if value < self.value + slack:
            self.point, self.distances, self.value = point, distances, value
            self._record()

    def result(self, lower_bound: float = -math.inf, *, within: float | None = None) -> Result[P]:
        """The best point, with the better of the method's own `lower_bound` and the certificate's.

        An exact method also says what distance the answer is `within`, and needs no certificate.
        """
        self._record()
        left = replace(self.settings, budget=self.settings.budget - self.geodesics, start=self.point)
        lower, distance, spent = bound(self.cloud, self.problem, left) if within is None else (lower_bound, within, 0)
        self.geodesics += spent
        verdict = self.problem.judge(self.cloud, self.distances, max(lower, lower_bound), distance, self.settings.tol)
        return Result(
            point=self.point,
            method="auto",
            distances=self.distances,
            geodesics=self.geodesics,
            history=self.history,
            times=self.times,
            seconds=time.perf_counter() - self.began,
            **verdict,
        )

    def _record(self) -> None:
        best = min(self.value, self.history[-1][1]) if self.history else self.value
        if self.history and self.history[-1][0] == self.geodesics:
            del self.history[-1], self.times[-1]
        self.history.append((self.geodesics, best))
        self.times.append(time.perf_counter() - self.began)
