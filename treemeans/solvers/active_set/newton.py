"""The certified mean: Newton's method within a face, and a test of all the faces around it."""

import time
from collections import Counter
from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from treemeans.arrays import Flags, Floats, weighted_rows, weighted_sum
from treemeans.solvers.problems import NOISE, excusable
from treemeans.solvers.result import Result
from treemeans.spaces.protocols import Exits, Hessian, Survey, Surveyed

P = TypeVar("P")

MOST_STEPS = 1000
# How often one face may be left. More is a cycle among edges too short for any step to be judged.
MOST_RETURNS = 40


class MeanSolver(Generic[P]):
    """One run. F is the weighted mean of d², and F/2 is 1-strongly convex, so slopes bound distances.

    It begins with a survey, `start`, that has been paid for; or at the point `first`; or at the cloud's guess.
    """

    def __init__(
        self,
        cloud: Surveyed[P],
        tol: float,
        budget: float,
        seed: int,
        weights: Floats | None = None,
        start: Survey[P] | None = None,
        first: P | None = None,
    ) -> None:
        self.began = time.perf_counter()
        self.cloud, self.tol, self.budget = cloud, tol, budget
        self.weights = cloud.weights if weights is None else weights
        self.least_rounding = excusable(cloud, cloud.rounding(self.weights))
        self.rng = np.random.default_rng(seed)
        self.geodesics = 0 if start else len(self.weights)
        self.history: list[tuple[int, float]] = []
        self.times: list[float] = []
        self.left: Counter[bytes] = Counter()
        self.tested: tuple[bytes, Exits[Survey[P]]] | None = None
        self._accept(start or cloud.survey(cloud.guess() if first is None else first))

    def solve(self) -> Result[P]:
        """Descend until the certificate holds, the budget is spent, or rounding error stops all progress."""
        for _ in range(MOST_STEPS):
            face, slope = self.here.face, float(np.linalg.norm(self.gradient))
            # Going on until the bound is well below the shortest edge weeds out edges whose limit is 0.
            goal = min(0.3 * self.tol * self.objective**0.5, 0.01 * float(self.here.room.min(initial=np.inf)))
            moved = slope > goal and slope > 1e-3 * self.rounding and self._step()
            at_rounding = slope < self.rounding and np.linalg.norm(self.gradient) > 0.5 * slope
            if moved and self.here.face != face:
                continue
            if not self._leave_face() and (not moved or at_rounding):
                break
        return self._result()

    def _accept(self, survey: Survey[P]) -> None:
        self.here, self.errors = survey, getattr(survey, "errors", np.zeros(len(self.weights)))
        self.rounding = max(
            self.least_rounding, weighted_sum(self.weights, self.errors) + getattr(survey, "grain", 0.0)
        )
        self.doubt = 2 * weighted_sum(self.weights, np.sqrt(survey.squared) * self.errors)
        self.objective = weighted_sum(self.weights, survey.squared)
        self.gradient: Floats = weighted_rows(self.weights, survey.gradients)
        best = min(self._reported(), self.history[-1][1]) if self.history else self._reported()
        self.history.append((self.geodesics, best))
        self.times.append(time.perf_counter() - self.began)

    def _reported(self) -> float:
        return self.objective

    def _fall(self, trial: Survey[P]) -> float:
        return self.objective - weighted_sum(self.weights, trial.squared)

    def _hessian(self) -> Hessian:
        return self.here.hessian(self.weights)

    def _slope(self) -> float:
        """No direction out of the current point has a slope of F/2 below minus this."""
        return float(np.hypot(np.linalg.norm(self.gradient), self._exits().steepest))

    def _exits(self) -> Exits[Survey[P]]:
        """The exits of the current face, which are tested once for each stay in it."""
        if self.tested is None or self.tested[0] != self.here.face:
            exits = self.here.exits(self.weights, 0.3 * self.tol, self.budget - self.geodesics, self.rng)
            self.geodesics += exits.geodesics
            self.tested = self.here.face, exits
        return self.tested[1]

    def _leave_face(self) -> bool:
        if self.tested is not None and self.tested[0] == self.here.face and self.tested[1].enter:
            self.tested = None  # That way down starts from an earlier point.
        exits = self._exits()
        gain = float(exits.heading @ exits.heading)
        if exits.enter is None or self.left[self.here.face] >= MOST_RETURNS:
            return False
        self.left[self.here.face] += 1
        # Being convex, F has fallen if it is still not rising.
        return self._search(exits.enter, gain, 40, lambda trial, _: self._along(trial, exits.heading) <= 0.01 * gain)

    def _step(self) -> bool:
        """A Newton step that drops many edges at once; else one that stops at the first; else a safe step."""
        here, gradient, hessian = self.here, self.gradient, self._hessian()
        rest, free = np.zeros_like(gradient), np.ones(len(gradient), np.bool_)
        step = conjugate_gradients(hessian, gradient, rest, free, self._accuracy())
        if (crossing := here.room + step <= 0).any():
            leaving = crossing & (gradient > 0)
            if self._follow(conjugate_gradients(hessian, gradient, np.where(leaving, -here.room, 0.0), ~leaving), 2):
                return True
            step = step * (here.room[crossing] / -step[crossing]).min()
        return self._follow(step, 20) or self._follow(here.safe_step(self.weights), 20)

    def _accuracy(self) -> float:
        """A step need be no more exact than Newton's model, or than the tolerance, unless it decides which edges go."""
        slope = float(np.linalg.norm(self.gradient)) / (self.objective**0.5 or 1.0)
        if not slope or np.isfinite(self.here.room).any():
            return 1e-8
        return min(0.03, max(1e-8, 1e-3 * slope, 0.03 * self.tol / slope))

    def _follow(self, step: Floats, tries: int) -> bool:
        here = self.here
        # What a step leaves of an edge by cancellation is noise. If it was real, the exits bring it back.
        noise = np.maximum(1e-7 * np.where(np.isinf(here.room), 0, here.room), 1e-14 * np.sqrt(self.objective))

        def part(fraction: float) -> Floats:
            return np.where(here.room + fraction * step <= noise, -here.room, fraction * step)

        def fell(trial: Survey[P], fraction: float) -> bool:
            """Newton's steps are trusted, until one has undone an exit. Then the slopes at both ends must agree."""
            if max(self.left.values(), default=0) < 2 or gain < self.rounding * np.linalg.norm(step):
                return True
            taken = part(fraction)
            if len(trial.room) != len(taken):
                if self.geodesics + len(self.weights) > self.budget:
                    return False
                trial, self.geodesics = here.moved(0.999 * taken), self.geodesics + len(self.weights)
            return self._along(trial, taken) <= -0.5 * float(self.gradient @ taken)

        gain = -float(self.gradient @ step)
        return gain > 0 and self._search(lambda fraction: here.moved(part(fraction)), gain, tries, fell)

    def _along(self, survey: Survey[P], direction: Floats) -> float:
        return float(weighted_rows(self.weights, survey.gradients) @ direction)

    def _search(
        self, along: Callable[[float], Survey[P]], gain: float, tries: int, fell: Callable[[Survey[P], float], bool]
    ) -> bool:
        """Backtrack until F falls by part of what the slope, −`gain`, promised. Where F is too flat, `fell` judges."""
        for halvings in range(tries):
            if self.geodesics + len(self.weights) > self.budget:
                break
            trial = along(0.5**halvings)
            self.geodesics += len(self.weights)
            fall, promised = self._fall(trial), gain * 0.5**halvings
            if max(promised, abs(fall)) > NOISE * self.objective + self.rounding**2 + self.doubt:
                descends = fall >= 1e-4 * promised
            else:
                descends = fell(trial, 0.5**halvings)
            if descends:
                self._accept(trial)
                return True
        return False

    def _result(self) -> Result[P]:
        slope = self._slope()
        deviation, rounding = float(np.sqrt(self.objective)), self.rounding
        # As F* ≥ 0, the mean is also within √F.
        bound = min(
            slope + rounding, deviation * (1 + NOISE) + float(np.sqrt(weighted_sum(self.weights, self.errors**2)))
        )
        return Result(
            point=self.here.point,
            objective=self.objective,
            lower_bound=max(0.0, self.objective * (1 - NOISE) - self.doubt - bound**2),
            distance_bound=bound,
            converged=bound <= max(self.tol * deviation, 2 * excusable(self.cloud, rounding)),
            method="auto",
            distances=np.sqrt(self.here.squared),
            geodesics=self.geodesics,
            history=self.history,
            times=self.times,
            seconds=time.perf_counter() - self.began,
        )


def conjugate_gradients(
    hessian: Hessian, gradient: Floats, step: Floats, free: Flags, accuracy: float = 1e-8
) -> Floats:
    """Minimise the quadratic model over the `free` coordinates of `step`. The diagonal preconditions."""
    scale = free / hessian.diagonal
    residual = -gradient - hessian.times(step) if step.any() else -gradient
    direction = scale * residual
    size = first = float(residual @ direction)
    for _ in range(2 * len(step) + 20):
        if size <= accuracy**2 * first:
            break
        image = hessian.times(direction)
        if (curvature := direction @ image) <= 0:
            break
        step = step + size / curvature * direction
        residual -= size / curvature * image
        scaled = scale * residual
        size, previous = float(residual @ scaled), size
        direction = scaled + size / previous * direction
    return step
