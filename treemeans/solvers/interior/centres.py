"""The mean, the median and the enclosing ball as programs for path following (sections 6.2 to 6.4).

The paper starts at an input, as this does by default, and bounds each domain by the diameter of the inputs. Here the
bound is the start's distance to the farthest input. The same proofs hold for any start, and for one geodesic an input.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import Any, Generic

import numpy as np
from scipy.optimize import brentq

from treemeans import progress
from treemeans.arrays import Floats, rows_error, weighted_rows, weighted_sum
from treemeans.errors import InputError
from treemeans.solvers.active_set.loop import MOST_STEPS
from treemeans.solvers.certificate import Evidence
from treemeans.solvers.interior.barriers import Barrier, ball, enclosing_barrier, first_factor, median_barrier
from treemeans.solvers.interior.functions import Expansion, Function, LogCache, mean_square
from treemeans.solvers.interior.minimise import concordance
from treemeans.solvers.interior.steps import Iterate, Program, central_path, unconstrained
from treemeans.solvers.ledger import Ledger
from treemeans.solvers.problems import Balls, Power, Problem, Settings
from treemeans.solvers.search import Search
from treemeans.spaces.euclidean import Euclidean
from treemeans.spaces.manifolds.product import Parts, Product, ProductFrame
from treemeans.spaces.manifolds.protocol import Frame, Framed, Logs
from treemeans.spaces.protocols import P
from treemeans.spaces.rounding import NOISE

Gauge = Callable[[Iterate[Any], Logs], tuple[float, float]]

# The mean is sought within this many times the distance to the farthest input, so that it is well off the boundary.
BALL = 1.1
# The relative error of the best S. A line search needs it only roughly.
LEVEL_ERROR = 1e-3
# The least part of its multiplier that an input keeps, so that they cannot all be 0.
LEAST_SHARE = 1e-9
# Distances must lie between this and its inverse, since the barriers' Hessians hold their fourth powers.
RANGE = 1e50
# A method stops at this share of the tolerance, since the certificate adds errors of its own.
TOL_SHARE = 0.25


@dataclass(frozen=True)
class Formulation(Generic[P]):
    """A centre as a program.

    `place` takes the program's frame to the manifold's. `gauge` takes an iterate and the logs of the inputs from it.
    It gives a lower bound on the problem's objective, and the relative error that is to meet the tolerance.
    """

    program: Program[Any]
    start: Any
    gauge: Gauge
    place: Callable[[Frame[Any]], Frame[P]] = lambda frame: frame


def barycenter(distances: LogCache[P], start: P, reach: Floats) -> Formulation[P]:
    """Section 6.4: minimise Σ wᵢ dᵢ² over a ball around the start, whose distances to the inputs are `reach`."""
    space, radius = distances.space, BALL * float(reach.max())
    center, stiffness = LogCache(space.gather([start], None)), 1 / space.concordance
    if space.constant_curvature:
        # Theorem 5.16(iii), with ζ ≤ 1/2, makes the objective compatible.
        barrier, alpha = ball(center, radius, space.steepest_curvature), concordance(math.sqrt(0.5), math.sqrt(2))
    else:
        # No such estimate is known on PD(n). With every dᵢ²/α in the barrier, t·f + F is a sum of
        # 1-self-concordant terms whatever t is.
        pulls = np.full(len(reach), stiffness)
        squares = Barrier[P](lambda frame: distances.weighted(frame, pulls), float(2 * pulls @ (radius + reach) ** 2))
        barrier, alpha = ball(center, radius, stiffness) + squares, 1.0
    program = Program(space, mean_square(distances), barrier, barrier.theta, alpha)
    return Formulation(program, start, _mean_gauge(distances.cloud.weights))


def enclosing_ball(distances: LogCache[P], start: P, reach: Floats, radii: Floats | None = None) -> Formulation[P]:
    """Section 6.2: minimise S, where dᵢ² − radiiᵢ² < S for each input. With no radii, S is the squared radius."""
    offsets, size = np.zeros(len(reach)) if radii is None else radii**2, float(reach.max()) ** 2
    first = float((reach**2 - offsets).max())
    barrier = enclosing_barrier(distances, offsets, first + size)

    def gauge(here: Iterate[Any], logs: Logs) -> tuple[float, float]:
        """Multipliers λ give min Σ λᵢ (dᵢ² − radiiᵢ²) ≤ S*, far sooner than Proposition 4.16 would."""
        slacks = here.frame.point[1][0] + offsets - logs.squared
        # The slacks that the Newton step foresees make the gradients balance.
        shares = np.maximum(1 - (here.step[-1] + 2 * logs.vectors @ here.step[:-1]) / slacks, LEAST_SHARE) / slacks
        shares /= shares.sum()
        least = _variance(logs, shares) - weighted_sum(shares, offsets)
        if radii is not None and least > 0:
            # Every point is outside some ball, by this much or more. That settles whether they meet.
            return least / (math.sqrt(offsets.max() + least) + radii.max()), 0.0
        error = float((logs.squared - offsets).max() - least) / float(logs.squared.max() or 1.0)
        return math.sqrt(least) if least > 0 else -math.inf, error

    def relax(frame: Frame[Parts], t: float) -> Frame[Parts]:
        """Take the best S for the new centre. Straight steps in S would crawl along the curved boundary."""
        place = first_factor(frame)
        level = _best_level(distances.logs(place).squared - offsets, first + size, t)
        return ProductFrame((place, line.frame(np.array([level]))))

    line = Euclidean(1)
    program = Program(Product(distances.space, line), _linear(np.ones(1)), barrier, barrier.theta, 1.0, relax)
    return Formulation(program, (start, np.array([first + size / 2])), gauge, first_factor)


def _best_level(heights: Floats, cap: float, t: float) -> float:
    """The S that minimises tS − log(cap − S) − Σ log(S − heightsᵢ). If there is no such S, `cap`."""
    top, count = float(heights.max()), len(heights)
    if not (span := cap - top) > 0:
        return cap
    depths, low, high = top - heights, 0.5 / (t + 2 / span), span * (count + 1) / (count + 2)
    return top + brentq(lambda u: t + 1 / (span - u) - (1 / (u + depths)).sum(), low, high, xtol=LEVEL_ERROR * low)


def median(distances: LogCache[P], start: P, reach: Floats) -> Formulation[P]:
    """Section 6.3: minimise Σ wᵢ Rᵢ, where dᵢ < Rᵢ for each input. The curvature must be constant."""
    weights, size = distances.cloud.weights, float(reach.max())
    barrier = median_barrier(distances, 2 * size)
    program = Program(Product(distances.space, Euclidean(len(reach))), _linear(weights), barrier, barrier.theta, 1.0)

    def gauge(here: Iterate[Any], logs: Logs) -> tuple[float, float]:
        value = here.objective.value
        return value * (1 - NOISE) - here.gap - float(weights @ logs.errors), here.gap / value

    return Formulation(program, (start, np.full(len(reach), 1.5 * size)), gauge, first_factor)


def _formulate(problem: Problem, distances: LogCache[P], start: P, reach: Floats, barrier: bool) -> Formulation[P]:
    weights = distances.cloud.weights
    if isinstance(problem, Balls):
        radii = None if problem.radii is None else problem.trimmed(reach, weights)
        return enclosing_ball(distances, start, reach, radii)
    if barrier:
        return (barycenter if problem == Power(2) else median)(distances, start, reach)
    function = mean_square(distances)
    return Formulation(unconstrained(distances.space, function, function.alpha), start, _mean_gauge(weights))


def solve(cloud: Framed[P], problem: Problem, settings: Settings, ledger: Ledger, method: str) -> Evidence[P]:
    """Follow the central path of the problem's program, with long steps or, for "short-step", those of Theorem 4.17.

    A mean needs no barrier, and "newton" has none: it is Newton's method for a self-concordant function.
    """
    short, barrier = method == "short-step", method != "newton"
    search, rows = Search(cloud, problem, settings, ledger), np.flatnonzero(cloud.weights)
    whole, reach = len(rows) == search.count, search.distances[rows]
    distances = LogCache(cloud if whole else cloud.take(rows, cloud.weights[rows]), search.spend)
    lower = -math.inf
    if not reach.any() or problem.settled(search.value):
        return search.evidence()
    if not 1 / RANGE < reach.max() < RANGE:
        raise InputError(f"distances of {reach.max():.3g} would overflow this method's Hessians: rescale the points")
    with search, progress.task("Newton steps") as advance:
        posed = _formulate(problem, distances, cloud.frame(search.start).point, reach, barrier)
        first = posed.program.at(posed.start, 0.0)
        for move in islice(central_path(first, short), None if short else MOST_STEPS) if first else ():
            frame = posed.place(move.after.frame)
            logs = distances.logs(frame)
            reached = np.sqrt(logs.squared) if whole else search.evaluate(frame.point)
            errors = np.bincount(rows, logs.errors, search.count).astype(np.float64)
            # Near the answer the objective cannot tell points apart, and the later is the better.
            value_error = 2 * float(problem.slopes(reached, cloud.weights) @ errors)
            search.offer(frame.point, reached, errors, slack=NOISE * abs(search.value) + value_error)
            advance(1)
            proved, error = posed.gauge(move.after, logs)
            lower = max(lower, proved)
            if error <= settings.tol * TOL_SHARE:
                break
    return search.evidence(lower)


def _linear(costs: Floats) -> Function[Parts]:
    """A linear function of the variables of an epigraph."""
    return lambda frame: Expansion(costs @ frame.point[1], np.append(np.zeros(frame.dimension - len(costs)), costs))


def _variance(logs: Logs, weights: Floats) -> float:
    """A lower bound on min Σ wᵢ dᵢ², from its strong convexity, that allows for rounding."""
    distances = np.sqrt(logs.squared)
    error = weights @ (logs.errors + rows_error(len(weights)) * distances)
    slope = float(np.linalg.norm(weighted_rows(weights, logs.vectors)) + error)
    return weighted_sum(weights, np.maximum(distances - logs.errors, 0) ** 2) * (1 - NOISE) - slope**2


def _mean_gauge(weights: Floats) -> Gauge:
    """A point's distance from the mean is at most the slope of F/2."""

    def gauge(here: Iterate[Any], logs: Logs) -> tuple[float, float]:
        deviation = math.sqrt(weights @ logs.squared) or 1.0
        return _variance(logs, weights), float(np.linalg.norm(weights @ logs.vectors)) / deviation

    return gauge
