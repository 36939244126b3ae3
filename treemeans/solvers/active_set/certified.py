"""The certified solvers as one method, and as the judge of any other method's answer."""

import math
from dataclasses import replace

from treemeans.arrays import Floats
from treemeans.solvers.active_set.enclosing import EnclosingSolver
from treemeans.solvers.active_set.loop import ActiveSet
from treemeans.solvers.active_set.objectives import MeanObjective, PowerObjective
from treemeans.solvers.certificate import Evidence, judge
from treemeans.solvers.ledger import Ledger
from treemeans.solvers.problems import TOL, Balls, Convex, Power, Problem, Settings
from treemeans.spaces.protocols import Cloud, Coned, P, Survey, Surveyed
from treemeans.spaces.rounding import longest


def solve(cloud: Surveyed[P], problem: Problem, settings: Settings, ledger: Ledger) -> Evidence[P]:
    """Newton's method on each face, with a test of the faces around it."""
    if isinstance(problem, Balls):
        return EnclosingSolver(cloud, problem, settings, ledger).solve()
    if isinstance(problem, Convex):
        # Imported late, since it needs SciPy's optimisers, which take long to load.
        from treemeans.solvers.active_set.convex import ConvexSolver

        return ConvexSolver(cloud, problem, settings, ledger, solve).solve()
    ledger.spend(len(cloud.weights))
    first = cloud.survey(settings.starting(cloud).start)
    if problem.q == 2:
        return ActiveSet(MeanObjective(cloud, cloud.weights, settings.tol, first), ledger, settings.seed).solve()
    return ActiveSet(PowerObjective(cloud, problem, settings.tol, first), ledger, settings.seed).solve()


def reweighted_mean(cloud: Surveyed[P], weights: Floats, start: Survey[P], tol: float, seed: int) -> tuple[P, bool]:
    """The mean for other weights, and whether it converged. A survey serves for any weights, so `start` is free."""
    evidence = ActiveSet(MeanObjective(cloud, weights, tol, start), Ledger(), seed).solve()
    return evidence.point, judge(cloud, Power(2), evidence, tol, weights).converged


def tightened(settings: Settings, start: object) -> Settings:
    """The settings of a problem that is solved for its bounds, whose slack must not use up the tolerance."""
    return replace(settings, tol=min(settings.tol, TOL) / 10, start=start)


def bound(cloud: Cloud[P], problem: Problem, settings: Settings, ledger: Ledger) -> tuple[float, float]:
    """A lower bound on the objective, and a bound on the distance from `settings.start` to the answer.

    A `Surveyed` cloud is solved onward from that point, since the dual certificate is tightest near the answer.
    A `Coned` one is solved in its tangent cone there, where the mean's distance from the apex is the steepest slope.
    """
    if isinstance(cloud, Surveyed) and ledger.affords(len(cloud.weights)):
        best = solve(cloud, problem, tightened(settings, settings.start), ledger.inner(kept=1))
        if best.within == math.inf or not ledger.pay(1):
            return best.lower, math.inf
        return best.lower, longest(cloud.geodesic(settings.start, best.point)) + best.within
    if isinstance(cloud, Coned) and ledger.pay(len(cloud.weights)):
        # Imported late, so that spaces without cones do not load the engine of orthant spaces.
        from treemeans.spaces.orthants.axes import cone_cloud

        logs, apex = cone_cloud(cloud.cone(settings.start), cloud.weights)
        lower, within = bound(logs, problem, replace(settings, start=apex), Ledger())
        rounding = cloud.rounding(problem.stakes(cloud.weights))
        return problem.loosen(lower, rounding), within + rounding
    return -math.inf, math.inf
