"""The inputs of a problem on a manifold, which the certified solvers see as one face with no exits."""

import math
from typing import Any, Generic, Self

import numpy as np
from numpy.typing import ArrayLike

from treemeans.arrays import Floats, Ints
from treemeans.spaces.cloud import PlainCloud
from treemeans.spaces.manifolds.protocol import Frame, Geometry, OutOfRange
from treemeans.spaces.protocols import Exits, Hessian, P

# Rounding error may count as convergence up to these shares of the radius of curvature and of the inputs' spread. The
# certificate allows four rounding errors, so a converged answer is good to nine digits, however small `tol` is.
CURVED_SHARE, SPREAD_SHARE = 1e-12, 2.5e-10
# How often a step is halved to bring its end within floating-point numbers. By then it is too short to matter.
MOST_HALVINGS = 30


class ManifoldCloud(PlainCloud[P]):
    """A `Surveyed` cloud that takes the geodesics to all its inputs in one batch."""

    def __init__(self, space: Geometry[P], points: Any, weights: ArrayLike | None) -> None:
        super().__init__(space.accept_all(points), weights, lambda point: point, space.join)
        self.space, self._accept = space, space.accept
        self._pack()

    def _pack(self) -> None:
        self.packed = self.space.pack(self.points)
        self._guess = self.space.guess(self.packed, self.weights)
        self._first: ManifoldSurvey[P] | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A survey's Hessian may be a closure, which does not pickle."""
        return vars(self) | {"_first": None}

    def guess(self) -> P:
        return self._guess

    def frame(self, point: P) -> Frame[P]:
        """A frame at `point`, which is complex if any input is."""
        return self.space.frame(point, self._guess)

    def rounding(self, weights: Floats) -> float:
        """The error of the geodesics from the guess. Each survey has the errors of its own."""
        first = self.survey(self._guess)
        return float(weights @ first.errors) + first.grain

    @property
    def magnitude(self) -> float:
        """The largest coordinate of the log of an input that has weight, or the radius of curvature if that is more."""
        kappa, logs = self.space.steepest_curvature, self.survey(self._guess).gradients
        return float(np.abs(logs[self.weights > 0]).max(initial=kappa**-0.5 if kappa else 0.0))

    @property
    def resolution(self) -> float:
        """The most rounding error that may count as convergence, given the curvature and the inputs' spread."""
        if not (kappa := self.space.steepest_curvature):
            return math.inf
        return CURVED_SHARE / math.sqrt(kappa) + SPREAD_SHARE * math.sqrt(self.weights @ self.squared(self._guess))

    def squared(self, point: P) -> Floats:
        return self.survey(point).squared

    def survey(self, point: P) -> "ManifoldSurvey[P]":
        if point is not self._guess:
            return ManifoldSurvey(self, point)
        self._first = self._first or ManifoldSurvey(self, point)
        return self._first

    def survey_input(self, index: int) -> "ManifoldSurvey[P]":
        return self.survey(self.points[index])

    def take(self, rows: Ints, weights: Floats) -> Self:
        part = super().take(rows, weights)
        part._pack()
        return part


class ManifoldSurvey(Generic[P]):
    """A `Survey`, in a frame at its point."""

    face = b""

    def __init__(self, cloud: ManifoldCloud[P], point: P) -> None:
        self.cloud, self.frame = cloud, cloud.frame(point)
        self._logs = logs = self.frame.logs(cloud.packed)
        self.point, self.squared, self.gradients = self.frame.point, logs.squared, -logs.vectors
        self.errors, self.grain, self.room = logs.errors, logs.grain, np.full(self.frame.dimension, np.inf)

    def hessian(self, weights: Floats) -> Hessian:
        return self._logs.hessian(weights)

    def safe_step(self, weights: Floats) -> Floats:
        """A gradient step. The Hessian of d²/2 is at most 1 + √κ d, by comparison with constant curvature −κ."""
        gradient: Floats = weights @ self.gradients
        farthest = float(weights @ np.sqrt(self.squared) + np.linalg.norm(gradient))
        return -gradient / (1 + float(np.sqrt(self.cloud.space.steepest_curvature)) * farthest)

    def moved(self, step: Floats) -> "ManifoldSurvey[P]":
        """The survey at `step`, cut short at the farthest input, as no centre lies beyond that."""
        length, reach = float(np.linalg.norm(step)), float(np.sqrt(self.squared.max()))
        step = step * (reach / length) if length > reach else step
        for halvings in range(MOST_HALVINGS):
            try:
                return self.cloud.survey(self.frame.exp(step * 0.5**halvings))
            except OutOfRange:
                continue
        return self

    def exits(self, weights: Floats, tol: float, budget: float, rng: np.random.Generator) -> Exits[Self]:
        """No direction leaves a manifold."""
        return Exits(0.0, 0)
