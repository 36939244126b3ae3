"""The certified solvers as one method, and as the judge of any other method's answer."""

import math
from dataclasses import replace
from typing import TypeVar

from treemeans.solvers.active_set.enclosing import EnclosingSolver
from treemeans.solvers.active_set.newton import MeanSolver
from treemeans.solvers.active_set.power import PowerSolver
from treemeans.solvers.problems import Balls, Problem, Settings, longest
from treemeans.solvers.result import Result
from treemeans.spaces.protocols import Cloud, Coned, Surveyed

P = TypeVar("P")


def solve(cloud: Surveyed[P], problem: Problem, settings: Settings) -> Result[P]:
    """Newton's method on each face, with a test of the faces around it."""
    if isinstance(problem, Balls):
        return EnclosingSolver(cloud, problem.radii, settings).solve().result(problem)
    if problem.q != 2:
        return PowerSolver(cloud, problem, settings).solve()
    return MeanSolver(cloud, settings.tol, settings.budget, settings.seed, first=settings.start).solve()


def bound(cloud: Cloud[P], problem: Problem, settings: Settings) -> tuple[float, float, int]:
    """A lower bound on the objective, a bound on the distance from `settings.start` to the answer, and their cost.

    A `Surveyed` cloud is solved onward from that point, since the dual certificate is tightest near the answer.
    A `Coned` one is solved in its tangent cone there, where the mean's distance from the apex is the steepest slope.
    """
    count, tight = len(cloud.weights), replace(settings, tol=min(settings.tol, 1e-10) / 10)
    if isinstance(cloud, Surveyed) and settings.budget >= count:
        best = solve(cloud, problem, replace(tight, budget=settings.budget - 1))
        if best.distance_bound is None or best.geodesics >= settings.budget:
            return best.lower_bound, math.inf, best.geodesics
        apart = longest(cloud.geodesic(settings.start, best.point))
        return best.lower_bound, apart + best.distance_bound, best.geodesics + 1
    if isinstance(cloud, Coned) and settings.budget >= count:
        from treemeans.spaces.orthants.axes import cone_cloud

        logs, apex = cone_cloud(cloud.cone(settings.start), cloud.weights)
        lower, within, _ = bound(logs, problem, replace(settings, budget=math.inf, start=apex))
        counted = cloud.weights > 0
        rounding = cloud.rounding(counted / counted.sum() if isinstance(problem, Balls) else cloud.weights)
        return problem.loosen(lower, rounding), within + rounding, count
    return -math.inf, math.inf, 0
