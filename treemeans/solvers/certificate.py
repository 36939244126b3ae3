"""From a solver's evidence to a `Result`. No other module builds one, or decides whether it has converged.

Each rule asks that what is still unknown be within the tolerance, or else at rounding level. Rounding error counts as
convergence only up to the cloud's resolution, so an answer that ill-conditioned input has blurred does not pass.
"""

import math
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from treemeans.arrays import Floats
from treemeans.solvers.ledger import Ledger
from treemeans.solvers.problems import Balls, Nearest, Power, Problem
from treemeans.solvers.result import Result, SearchNotes
from treemeans.spaces.protocols import Cloud
from treemeans.spaces.rounding import EPS, NOISE, resolution, rounding_of

P = TypeVar("P")

# Rounding level, in rounding errors. A bound has one added to it, and the slope beneath it is noise of the same size.
# A gap between two objectives has such a bound at each end, and is allowed twice as many.
ROUNDINGS = 4
# An input is on a circumcenter's boundary if it is within this fraction of the radius, or within `tol` if that is more.
TOUCHING = 1e-8


@dataclass(frozen=True, eq=False, kw_only=True)
class Evidence(Generic[P]):
    """What a solver found and what it proved. Its bounds allow for its own rounding errors.

    Attributes
    ----------
    point, distances
        Its best point, and the distance from there to each input.
    value
        For `Power`: the objective there, if the solver has it from squared distances, whose roots lose a digit.
    lower
        No point has a smaller objective.
    within
        The exact answer is at most this far from `point`.
    errors
        Those of the `distances`, where the space declares any.
    rounding
        The rounding error at `point`, where that may be above the cloud's own.
    shortfall
        For `Nearest`: if any point is in all the balls, one is at most this far from `point`.
    """

    point: P
    distances: Floats
    value: float | None = None
    lower: float = -math.inf
    within: float = math.inf
    errors: Floats | float = 0.0
    rounding: float = 0.0
    shortfall: float = math.inf


@dataclass(frozen=True, eq=False, kw_only=True)
class LocalEvidence(Generic[P]):
    """What a search found for an objective that is convex only within each topology.

    Attributes
    ----------
    point, distances
        Its best point, and the distance from there to each input.
    lower
        No point of the same topology has a smaller objective.
    ended
        Whether the search ended by its own rule, and not for want of budget.
    rounding
        A length that covers the rounding error of the distances, as `Cloud.rounding` does.
    search
        What the result is to say of the search.
    """

    point: P
    distances: Floats
    lower: float
    ended: bool
    rounding: float = 0.0
    search: SearchNotes | None = None


class Judgement(NamedTuple):
    """The fields of a `Result` that say how good its point is."""

    objective: float
    lower_bound: float
    distance_bound: float | None
    converged: bool
    boundary: tuple[int, ...] | None = None
    feasible: bool | None = None
    optimality: str = "global"
    search: SearchNotes | None = None


def certify(
    cloud: Cloud[P],
    problem: Problem | Nearest,
    evidence: Evidence[P],
    ledger: Ledger,
    tol: float,
    method: str = "auto",
) -> Result[P]:
    """The result that this evidence supports."""
    distances = evidence.distances[1:] if isinstance(problem, Nearest) else evidence.distances
    return _result(evidence.point, distances, judge(cloud, problem, evidence, tol), ledger, method)


def certify_local(
    weights: Floats, problem: Power, evidence: LocalEvidence[P], ledger: Ledger, tol: float, method: str = "auto"
) -> Result[P]:
    """The result of a local search, for `weights` that sum to 1. Of all points it claims only that none is below 0."""
    value = problem.value(evidence.distances, weights)
    converged = bool(evidence.ended) and _gap_closed(problem, value, evidence.lower, tol, evidence.rounding)
    judgement = Judgement(value, 0.0, None, converged, optimality="local", search=evidence.search)
    return _result(evidence.point, evidence.distances, judgement, ledger, method)


def judge(
    cloud: Cloud[P], problem: Problem | Nearest, evidence: Evidence[P], tol: float, weights: Floats | None = None
) -> Judgement:
    """How good a point is, by the evidence. The `weights` are by default the cloud's own."""
    weights = cloud.weights if weights is None else weights
    rounding = min(max(cloud.rounding(problem.stakes(weights)), evidence.rounding), resolution(cloud))
    if isinstance(problem, Power):
        return _power(problem, weights, evidence, tol, rounding)
    if isinstance(problem, Nearest):
        return _nearest(cloud, problem, evidence, tol, rounding)
    if problem.radii is None:
        return _circumcenter(problem, weights, evidence, tol, rounding)
    return _meeting(cloud, problem, weights, evidence, tol, rounding)


def _result(point: P, distances: Floats, judgement: Judgement, ledger: Ledger, method: str) -> Result[P]:
    return Result(
        point=point,
        method=method,
        distances=distances,
        geodesics=ledger.geodesics,
        history=ledger.history,
        times=ledger.times,
        seconds=ledger.seconds,
        **judgement._asdict(),
    )


def _gap_closed(problem: Power, value: float, lower: float, tol: float, rounding: float) -> bool:
    """A solver has taken q·NOISE of the value off its lower bound, so rounding level must allow more."""
    at_rounding = problem.loosen(value, 2 * ROUNDINGS * rounding) * (1 - 2 * problem.q * NOISE)
    return bool(value - max(lower, 0.0) <= tol * value or max(lower, 0.0) >= at_rounding)


def _power(problem: Power, weights: Floats, evidence: Evidence[Any], tol: float, rounding: float) -> Judgement:
    value = problem.value(evidence.distances, weights) if evidence.value is None else evidence.value
    lower = float(min(max(0.0, evidence.lower), value))
    if problem.q != 2:
        return Judgement(value, lower, None, _gap_closed(problem, value, lower, tol, rounding))
    # Strong convexity: d(x, x*)² ≤ F(x) − F(x*).
    upper = problem.value(evidence.distances + evidence.errors, weights) * (1 + NOISE)
    within = float(min(evidence.within, math.sqrt(max(upper, value) - lower)))
    return Judgement(value, lower, within, bool(within <= max(tol * math.sqrt(value), ROUNDINGS * rounding)))


def _circumcenter(problem: Balls, weights: Floats, evidence: Evidence[Any], tol: float, rounding: float) -> Judgement:
    distances = problem.excess(evidence.distances, weights)
    radius, upper = float(distances.max()), float((distances + evidence.errors).max())
    lower = float(min(max(0.0, evidence.lower), radius))
    gap = max(radius, upper - ROUNDINGS * rounding) - lower
    return Judgement(
        radius,
        lower,
        # Strong convexity again, of max d².
        math.sqrt(upper**2 * (1 + NOISE) - lower**2),
        bool(gap <= max(tol * radius, ROUNDINGS * rounding)),
        boundary=tuple(np.flatnonzero(distances >= radius * (1 - max(TOUCHING, tol))).tolist()),
    )


def _meeting(
    cloud: Cloud[Any], problem: Balls, weights: Floats, evidence: Evidence[Any], tol: float, rounding: float
) -> Judgement:
    """A proof that the balls do not meet outranks a point that is in them only to the tolerance."""
    value = problem.value(evidence.distances, weights)
    # No point is deeper in a ball than its centre.
    deepest = problem.value(np.zeros(len(weights)), weights)
    # Beside a huge radius, the last subtraction rounds away more than the solvers allow for.
    lower = float(min(max(evidence.lower - 2 * EPS * abs(value), deepest), value))
    feasible = False if lower > 0 else _inside(cloud, problem, weights, evidence, tol, rounding) or None
    return Judgement(value, lower, None, feasible is not None, feasible=feasible)


def _inside(
    cloud: Cloud[Any], balls: Balls, weights: Floats, evidence: Evidence[Any], tol: float, rounding: float
) -> bool:
    """Whether the point is in all the balls to the tolerance, even if its distances err as far as they may."""
    excess, harmless = balls.excess(evidence.distances, weights), resolution(cloud)
    errors = np.zeros(len(weights)) + evidence.errors
    worst = int(np.argmax(excess + errors))
    errors[worst] = max(errors[worst], rounding_of(cloud, worst))
    reach = float(evidence.distances[weights > 0].max())
    return bool((excess + np.maximum(errors - harmless, 0)).max() <= max(tol * reach, ROUNDINGS * rounding))


def _nearest(cloud: Cloud[Any], problem: Nearest, evidence: Evidence[Any], tol: float, rounding: float) -> Judgement:
    """A point just outside the balls may be far nearer than any inside them, so it bounds nothing by itself."""
    if evidence.lower == math.inf:
        return Judgement(math.inf, math.inf, None, True, feasible=False)
    balls, distance, lower = problem.around(math.inf), float(evidence.distances[0]), float(max(0.0, evidence.lower))
    if not _inside(cloud, balls, cloud.weights, evidence, max(tol, NOISE), rounding):
        return Judgement(math.inf, lower, None, False)
    lower, error = min(lower, distance), float(np.ravel(evidence.errors)[0])
    upper = distance * (1 + NOISE) + error + evidence.shortfall
    # The nearest point x* of a convex set to b has d(x*, x)² ≤ d(b, x)² − d(b, x*)² for each x in that set.
    within = min(evidence.within, math.sqrt((upper - lower) * (upper + lower)) + evidence.shortfall) + rounding
    at_rounding = 2 * ROUNDINGS * (rounding + NOISE * float(evidence.distances.max()))
    converged = upper - lower <= max(tol * distance, at_rounding)
    # A point that is outside by more than rounding leaves it open whether the balls meet at all.
    converged = converged and balls.value(evidence.distances, cloud.weights) <= at_rounding
    return Judgement(distance, lower, float(within), bool(converged), feasible=True)
