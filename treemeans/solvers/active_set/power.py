"""Certified medians and power means.

At any point, Σ wᵢ dᵢ^q has the slopes of the mean's objective for the weights wᵢ dᵢ^(q−2), up to a factor. So
the mean's steps, its test of polytomies and its certificate all carry over.
"""

import time
from dataclasses import replace
from typing import TypeVar

import numpy as np

from treemeans.arrays import Floats, weighted_rows, weighted_sum
from treemeans.solvers.active_set.newton import MOST_STEPS, MeanSolver
from treemeans.solvers.problems import NOISE, Power, Settings, excusable
from treemeans.solvers.result import Result
from treemeans.spaces.protocols import Hessian, Survey, Surveyed

P = TypeVar("P")

# An input within this fraction of a median's objective counts as lying at the point. The gap pays for moving it there.
NEAR = 2e-11


class PowerSolver(MeanSolver[P]):
    """One run. `weights` and `objective` are those of the mean that has the slopes of the current point."""

    def __init__(self, cloud: Surveyed[P], problem: Power, settings: Settings) -> None:
        began, start = time.perf_counter(), cloud.survey(cloud.guess() if settings.start is None else settings.start)
        self.q, self.counted = problem.q, cloud.weights > 0
        # Distances are taken in this unit, so that high powers stay in range.
        self.unit = float(np.sqrt(start.squared[self.counted].max())) or 1.0
        problem.require_range(self.unit)
        self.tried: set[int] = set()
        self.last_tested: bytes | None = None
        # The relative gap is up to 2q times the relative slope, which is what the mean's tolerance bounds.
        self.goal = settings.tol
        super().__init__(cloud, settings.tol / (2 * self.q), settings.budget, settings.seed, start=start)
        self.began, self.geodesics = began, len(self.weights)
        self.history, self.times = [(self.geodesics, self._reported())], [time.perf_counter() - began]

    def solve(self) -> Result[P]:
        """Descend until the gap closes, the budget is spent, or rounding error stops all progress."""
        for _ in range(MOST_STEPS):
            if self.q < 2 and (settled := self._try_inputs()):
                return settled
            face, slope = self.here.face, float(np.linalg.norm(self.gradient))
            moved = self._gap(slope) > 0.1 * self.goal * self.value and self._step()
            if moved and self.here.face != face:
                continue
            at_rounding = slope < self.rounding and np.linalg.norm(self.gradient) > 0.5 * slope
            # The exits change with the weights, so they are worth testing only once those have nearly settled.
            if moved and not at_rounding and (slope**2 > 1e-4 * self.objective or self.last_tested == face):
                continue
            self.last_tested = self.here.face
            if not self._leave_face() and (not moved or at_rounding):
                break
        return self._result()

    def _value(self, survey: Survey[P]) -> float:
        return weighted_sum(
            self.cloud.weights[self.counted], (survey.squared[self.counted] / self.unit**2) ** (self.q / 2)
        )

    def _reported(self) -> float:
        return float(self.value * self.unit**self.q)

    def _accept(self, survey: Survey[P]) -> None:
        """Inputs that coincide with the point have no gradient. They are left out, with the weight `resting`."""
        # For a median, so are those so near that their pull would drown the others' in its rounding error.
        near = NEAR * self._value(survey) * self.unit if self.q == 1 else 0.0
        given, apart = self.cloud.weights, self.counted & (survey.squared > near**2)
        self.shift = float(given[~apart] @ np.sqrt(survey.squared[~apart])) / self.unit
        pulls = np.zeros(len(given))
        pulls[apart] = given[apart] * (survey.squared[apart] / self.unit**2) ** (self.q / 2 - 1)
        self.pull, self.resting, self.value = float(pulls.sum()), float(given[~apart].sum()), self._value(survey)
        self.weights = pulls / self.pull if self.pull else given
        self.least_rounding, self.tested = excusable(self.cloud, self.cloud.rounding(self.weights)), None
        super()._accept(survey)

    def _fall(self, trial: Survey[P]) -> float:
        return 2 * (self.value - self._value(trial)) * self.unit**2 / (self.q * self.pull)

    def _hessian(self) -> Hessian:
        plain, rays = super()._hessian(), self.here.gradients
        # The median's objective can be flat along a line. The margin keeps its Hessian invertible.
        radial: Floats = max(self.q - 2, 1e-4 - 1) * self.weights / np.where(self.weights > 0, self.here.squared, 1)
        return Hessian(
            lambda vector: plain.times(vector) + weighted_rows(radial * np.einsum("ij,j->i", rays, vector), rays),
            plain.diagonal,
        )

    def _try_inputs(self) -> Result[P] | None:
        """The objective has a kink, or nearly, at each input. Test one that is drawing the iterates in."""
        nearest = int(np.argmin(np.where(self.counted, self.here.squared, np.inf)))
        closest = self.here.squared[nearest]
        drawn = self.resting > 0 or self.weights[self.here.squared <= closest * (1 + 1e-9)].sum() > 0.25
        if not drawn or nearest in self.tried or self.geodesics + len(self.weights) > self.budget:
            return None
        self.tried.add(nearest)
        self.geodesics += len(self.weights)
        there = self.cloud.survey_input(nearest)
        if self._value(there) > self.value * (1 + NOISE):
            return None
        self._accept(there)
        if (result := self._result()).converged:
            return result
        self._leave_input()
        return None

    def _leave_input(self) -> None:
        """Step off an input along its steepest descent. Once below its value, no later step can fall back into it."""
        there, exits, gradient = self.here, self._exits(), self.gradient
        for halvings in range(50):
            if self.geodesics + 2 * len(self.weights) > self.budget:
                return
            trial, step = there, -(0.5**halvings) * gradient
            if exits.enter:
                trial, step = exits.enter(0.5**halvings), np.zeros(len(exits.heading))
                step[exits.heading == 0] = -(0.5**halvings) * gradient
            trial = trial.moved(step)
            self.geodesics += len(self.weights) * (2 if exits.enter else 1)
            if self._value(trial) < self.value:
                self._accept(trial)
                return

    def _gap(self, slope: float) -> float:
        """The most that the value can fall, if no slope of the mean's F/2 is below −`slope`."""
        # At a distance t, convexity allows a fall of rate·t, less resting·t^q. The optimum is within `reach`.
        rate, reach = self.q * self.pull * slope / self.unit, 2 * self.value ** (1 / self.q)
        if rate < self.q * self.resting * reach ** (self.q - 1):
            reach = (rate / (self.q * self.resting)) ** (1 / (self.q - 1)) if self.q > 1 else 0.0
        return float(rate * reach - self.resting * reach**self.q)

    def _curved_gap(self, slope: float) -> float:
        """The same, from (d^q)'' ≥ q(q − 1) d^(q−2) for 1 < q < 2. Next to an input, only this survives rounding."""
        if not (1 < self.q < 2 and self.value):
            return np.inf
        farthest = np.sqrt(self.here.squared) / self.unit + 2 * self.value ** (1 / self.q)
        bend = self.q * (self.q - 1) * float(self.cloud.weights @ farthest ** (self.q - 2))
        return (self.q * self.pull * slope / self.unit) ** 2 / (2 * bend)

    def _result(self) -> Result[P]:
        mean = super()._result()
        slope = self._slope()
        gap = min(self._gap(slope + self.rounding), self._curved_gap(slope + self.rounding)) + 2 * self.shift
        noise = NOISE * self.q * self.value + self._doubt()
        return replace(
            mean,
            objective=self._reported(),
            lower_bound=max(0.0, self.value - gap - noise) * self.unit**self.q,
            distance_bound=None,
            converged=gap + noise <= self.goal * self.value or gap + self._doubt() <= self._size_error(),
        )

    def _doubt(self) -> float:
        """The most that the survey's errors can have raised the value."""
        slopes = Power(self.q).slopes(np.sqrt(self.here.squared) / self.unit, self.cloud.weights)
        return float(slopes @ self.errors) / self.unit

    def _size_error(self) -> float:
        """The change in the value if every distance were off by the rounding error of the lengths."""
        radius = self.value ** (1 / self.q)
        return float((radius + 8 * excusable(self.cloud, self.rounding) / self.unit) ** self.q - self.value)
