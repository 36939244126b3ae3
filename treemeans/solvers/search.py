"""The frame of a method that offers points and has no certificate of its own: it keeps the best, and gets one."""

import math
from dataclasses import replace
from typing import Generic, Self

import numpy as np

from treemeans.arrays import Floats
from treemeans.solvers.active_set.certified import bound
from treemeans.solvers.certificate import Evidence
from treemeans.solvers.ledger import Ledger
from treemeans.solvers.problems import Balls, Power, Problem, Settings
from treemeans.spaces.protocols import Cloud, Coned, P, Surveyed
from treemeans.spaces.rounding import measure

# The default budget of a method that cannot tell when to stop: its range in geodesics, and the least in passes.
FEWEST, MOST, FEWEST_PASSES = 20_000, 2_000_000, 20
# The passes kept back for the certified solver, but at most this share of the budget. A tangent cone needs one.
KEPT_PASSES, KEPT_SHARE = 60, 0.25


class Stop(Exception):
    """The budget is spent, or a point in all the balls has been found."""


class Search(Generic[P]):
    """A method spends geodesics and offers points within ``with Search(...) as search:``, then returns `evidence()`.

    The block ends early when the budget would be passed. Without a budget, it ends after about `passes` passes.
    The first point, `start`, is evaluated at once. Unless the settings give one it is an input, as in the papers:
    the first that has weight, or the centre of the smallest ball.
    """

    def __init__(
        self, cloud: Cloud[P], problem: Problem, settings: Settings, ledger: Ledger, *, passes: int | None = None
    ) -> None:
        self.cloud, self.problem, self.settings, self.ledger = cloud, problem, settings, ledger
        self.count = len(cloud.weights)
        kept = KEPT_PASSES if isinstance(cloud, Surveyed) else 1 if isinstance(cloud, Coned) else 0
        self.allowance = ledger.budget - self.count * min(kept, np.floor(KEPT_SHARE * ledger.budget / self.count))
        if passes and ledger.budget == math.inf:
            self.allowance = max(FEWEST, min(MOST, passes * self.count), FEWEST_PASSES * self.count)
        self.start: P = cloud.points[first_input(problem, cloud.weights)] if settings.start is None else settings.start
        ledger.spend(self.count)
        self.point, (self.distances, self.errors) = self.start, measure(cloud, self.start)
        if isinstance(problem, Power):
            problem.require_range(self.distances[cloud.weights > 0].max())
        self.value = problem.value(self.distances, cloud.weights)
        ledger.record(self.value)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> bool:
        return kind is Stop

    @property
    def left(self) -> float:
        """The geodesics that the method may still spend."""
        return float(self.allowance - self.ledger.geodesics)

    def spend(self, geodesics: int) -> None:
        """Count geodesics that are about to be computed, or stop the search."""
        if geodesics > self.left or self.problem.settled(self.value):
            raise Stop
        self.ledger.spend(geodesics)

    def evaluate(self, point: P, *, slack: float = 0.0) -> Floats:
        """The distances from `point`, which is offered."""
        self.spend(self.count)
        distances, errors = measure(self.cloud, point)
        self.offer(point, distances, errors, slack=slack)
        return distances

    def offer(self, point: P, distances: Floats, errors: Floats | float = 0.0, *, slack: float = 0.0) -> None:
        """Keep `point` if it is the best so far. One that is known to be nearer the answer may be `slack` worse."""
        value = self.problem.value(distances, self.cloud.weights)
        if value < self.value + slack:
            self.point, self.distances, self.errors, self.value = point, distances, errors, value
            self.ledger.record(value)

    def evidence(self, lower: float = -math.inf, *, within: float | None = None) -> Evidence[P]:
        """The method's best point, with the better of its own `lower` bound and the certified solver's.

        That solver gives bounds only, never the point. An exact method says what distance the answer is `within`, and
        has no need of it.
        """
        self.ledger.record(self.value)
        if within is None:
            proved, within = bound(self.cloud, self.problem, replace(self.settings, start=self.point), self.ledger)
            lower = max(lower, proved)
        return Evidence(point=self.point, distances=self.distances, errors=self.errors, lower=lower, within=within)


def first_input(problem: Problem, weights: Floats) -> int:
    """The first input that has weight, or the centre of the smallest ball."""
    if not isinstance(problem, Balls):
        return int(np.argmax(weights > 0))
    return int(np.argmax(problem.excess(np.zeros(len(weights)), weights)))
