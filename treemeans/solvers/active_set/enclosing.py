"""The least t for which balls of radii baseᵢ + rateᵢ·t meet: circumcenters, and the problems about balls.

For weights λ, the variance V(λ) = min Σ λᵢ dᵢ² is at most Σ λᵢ radiusᵢ² if the balls meet. So each λ gives a lower
bound on t, and the best λ gives t itself, with its weighted mean as the common point. V is concave, with gradient
(dᵢ²) and Hessian −2 J H⁻¹ Jᵀ, so Newton's method on the simplex finds that λ.
"""

import math
import time
from typing import Generic, Self, TypeVar

import numpy as np

from treemeans.arrays import Floats
from treemeans.solvers.active_set.newton import MeanSolver, conjugate_gradients
from treemeans.solvers.problems import NOISE, Balls, Settings, excusable
from treemeans.solvers.result import Result
from treemeans.spaces.protocols import Survey, Surveyed

P = TypeVar("P")

MOST_MEANS = 300
# A gap near rounding error may never close. The solver gives up after this many means that leave it as it was.
PATIENCE = 20
# How many of the farthest inputs may gain weight in one step.
NEWCOMERS = 10
# daqp's codes for an inequality and an equality.
_INEQUALITY, _EQUALITY = 0, 5


class EnclosingSolver(Generic[P]):
    """One run. By default the bases are 0 and the rates 1. Inputs of weight 0 take no part.

    Attributes
    ----------
    lower
        The balls do not meet for any smaller t.
    best
        The survey of the point that is least outside the balls at t = `lower`.
    """

    def __init__(self, cloud: Surveyed[P], base: Floats | None, settings: Settings, rate: Floats | None = None) -> None:
        self.began = time.perf_counter()
        self.cloud, self.settings, self.counted = cloud, settings, cloud.weights > 0
        self.base = np.zeros(len(self.counted)) if base is None else base
        self.rate = np.ones(len(self.counted)) if rate is None else rate
        self.rounding = self.least_rounding = excusable(cloud, cloud.rounding(self.counted / self.counted.sum()))
        growing = self.counted & (self.rate > 0)
        self.floor = self.lower = float((-self.base[growing] / self.rate[growing]).max()) + 0.0
        self.best = cloud.survey(cloud.guess() if settings.start is None else settings.start)
        self.geodesics, self.history, self.times = len(self.counted), list[tuple[int, float]](), list[float]()
        self._record()

    def solve(self, first: Floats | None = None) -> Self:
        """Climb from the weights `first`, or from the input that is farthest outside its ball."""
        here, count, level, damping = self.best, len(self.counted), -math.inf, 1e-6
        weights = trial = np.eye(1, count, int(np.argmax(self._excess(here))))[0] if first is None else first
        gaps: list[float] = []
        for _ in range(MOST_MEANS):
            gaps.append(self.outside(self.best))
            if len(gaps) > PATIENCE and 0.999 * gaps[-1 - PATIENCE] < gaps[-1] < 1e3 * self.rounding:
                break
            if self.closed() or self.geodesics + count + np.count_nonzero(trial) > self.settings.budget:
                break
            accuracy = self._accuracy()
            mean, there = self._mean(trial, here, accuracy)
            proved = self._level(trial, mean.lower_bound)
            self.lower = max(self.lower, proved)
            self.best = min(self.best, there, key=self.outside)
            self._record()
            # The distances are the gradient of V, so a mean that is rough beside the gap that is left is redone.
            if (mean.distance_bound or 0) > 0.01 * self.outside(there) and self._accuracy() < 0.1 * accuracy:
                continue
            # Near the top V is too flat to measure, and the balls are the better guide.
            flat = self._level(trial, mean.objective * (1 + 2 * NOISE)) >= level
            if self._level(trial, mean.objective * (1 - 2 * NOISE)) > level or (
                flat and self.outside(there) < self.outside(here)
            ):
                # An inexact mean overstates V, and no later one could beat that, so the proved level is kept.
                here, weights, level, damping = there, trial, proved, max(damping / 10, 1e-9)
            elif (damping := max(10 * damping, 1e-2)) > 1e8:
                break
            if not self.closed():
                trial = self._newton_step(here, weights, level, damping)
        return self

    def outside(self, survey: Survey[P]) -> float:
        """How far a point is outside the balls at t = `lower`."""
        return float(self._excess(survey).max())

    def closed(self) -> bool:
        """Whether the best point is in those balls, to the tolerance."""
        return self.outside(self.best) <= max(self.settings.tol * self._reach(), 4 * self.rounding)

    def result(self, problem: Balls) -> Result[P]:
        """The answer to a problem whose rates are 1."""
        distances = np.sqrt(self.best.squared)
        return Result(
            point=self.best.point,
            method="auto",
            distances=distances,
            geodesics=self.geodesics,
            history=self.history,
            times=self.times,
            seconds=time.perf_counter() - self.began,
            **problem.judge(self.cloud, distances, self.lower, math.inf, self.settings.tol),
        )

    def _record(self) -> None:
        self.history.append((self.geodesics, float((np.sqrt(self.best.squared) - self.base)[self.counted].max())))
        self.times.append(time.perf_counter() - self.began)

    def _excess(self, survey: Survey[P]) -> Floats:
        return np.where(self.counted, np.sqrt(survey.squared) - self.base - self.rate * self.lower, -np.inf)

    def _reach(self) -> float:
        return math.sqrt(self.best.squared[self.counted].max())

    def _accuracy(self) -> float:
        """Far from the answer, an exact mean would be wasted."""
        return max(0.1 * self.settings.tol, 1e-3 * min(1.0, self.outside(self.best) / (self._reach() or 1.0)) ** 2)

    def _mean(self, weights: Floats, near: Survey[P], accuracy: float) -> tuple[Result[P], Survey[P]]:
        """The mean of the few inputs that have weight, and its survey of all."""
        rows, count, settings = np.flatnonzero(weights), len(weights), self.settings
        few, budget = self.cloud.take(rows, weights[rows]), settings.budget - self.geodesics - count
        solver = MeanSolver(few, accuracy, budget, settings.seed, first=near.point if len(rows) > 1 else None)
        mean = solver.solve()
        # The inputs on the boundary may be worse conditioned than the average.
        self.rounding = max(self.least_rounding, solver.rounding if len(rows) > 1 else 0.0)
        self.geodesics += mean.geodesics + count
        return mean, self.cloud.survey(mean.point)

    def _level(self, weights: Floats, variance: float) -> float:
        """The t at which Σ λᵢ radiusᵢ² reaches `variance`. Below the floor (a radius of 0) it is only a score."""
        radii = np.maximum(self.base + self.rate * self.floor, 0)
        a, b, c = weights @ self.rate**2, weights @ (self.rate * radii), variance - weights @ radii**2
        if c <= 0:
            return self.floor - math.sqrt(-c)
        return self.floor + float(c / (b + math.sqrt(b * b + a * c))) if a else -math.inf

    def _newton_step(self, here: Survey[P], weights: Floats, level: float, damping: float) -> Floats:
        """The weights that maximise a damped quadratic model of V(λ) − Σ λᵢ radiusᵢ², with the radii at `level`."""
        import daqp

        radii = self.base + self.rate * max(level, self.floor)
        gains = np.where(self.counted, here.squared - radii**2, -np.inf)
        farthest = np.argsort(-gains, kind="stable")[:NEWCOMERS]
        active = np.union1d(np.flatnonzero(weights), farthest[self.counted[farthest]])
        hessian, rays, count = here.hessian(weights), here.gradients[active], len(active)
        scale, rest, free = here.squared[active].max() or 1.0, np.zeros(rays.shape[1]), np.ones(rays.shape[1], np.bool_)
        curvature = rays @ np.array([conjugate_gradients(hessian, -ray, rest, free) for ray in rays]).T / scale
        step = daqp.solve(
            curvature + curvature.T + damping * np.eye(count),
            (gains.max() - gains[active]) / scale,
            np.ones((1, count)),
            np.append(np.full(count, 2.0), 0.0),
            np.append(-weights[active], 0.0),
            np.array([_INEQUALITY] * count + [_EQUALITY], np.intc),
            primal_tol=1e-13,
            dual_tol=1e-15,
        )[0]
        moved = weights.copy()
        # A failed solve only wastes a step: the caller keeps new weights only if they are better.
        moved[active] += np.nan_to_num(step)
        moved[moved < 1e-13] = 0
        return moved / moved.sum() if moved.any() else weights
