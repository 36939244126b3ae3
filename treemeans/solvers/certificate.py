"""From a solver's evidence to a `Result`. No other module builds one, or decides what has converged.

Each rule asks that what is still unknown be within the tolerance, or else at rounding level. Rounding error counts as
convergence only up to the cloud's resolution, so an answer that ill-conditioned input has blurred does not pass.
The solvers that take a user's own function have outcomes of their own, and ask `meets` or `judge_minimum`.
"""

import math
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple

import numpy as np

from treemeans.arrays import Floats
from treemeans.errors import InputError
from treemeans.solvers.ledger import Ledger
from treemeans.solvers.problems import Balls, Convex, Nearest, Power, Problem
from treemeans.solvers.result import Result, SearchNotes
from treemeans.spaces.protocols import Cloud, P
from treemeans.spaces.rounding import EPS, NOISE, UNDERFLOW, harmless_rounding, resolution, rounding_of

# Rounding level, in rounding errors. A bound has one added to it, and the slope beneath it is noise of the same size.
# A gap between two objectives has such a bound at each end, and is allowed twice as many.
ROUNDINGS = 4
# An input is on a circumcenter's boundary if it is within this fraction of the radius, or within `tol` if that is more.
TOUCHING = 1e-8
# The relative error of the value of a user's function, beyond any that it declares.
LAST_DIGITS = 4 * EPS
# A value that rounding may have changed by more than this share, and by more than the tolerance, has not converged.
BLURRED = 1e-7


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
    local
        Whether it comes from a search among topologies. `lower` then holds only for the topology of `point`, and is
        left out if the search did not end by its own rule.
    search
        How that search went.
    """

    point: P
    distances: Floats
    value: float | None = None
    lower: float = -math.inf
    within: float = math.inf
    errors: Floats | float = 0.0
    rounding: float = 0.0
    shortfall: float = math.inf
    local: bool = False
    search: SearchNotes | None = None


class Judgement(NamedTuple):
    """The fields of a `Result` that say how good its point is."""

    objective: float
    lower_bound: float
    distance_bound: float | None
    converged: bool
    boundary: tuple[int, ...] | None = None
    feasible: bool | None = None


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
    judgement, optimality = judge(cloud, problem, evidence, tol), "local" if evidence.local else "global"
    return _result(evidence.point, distances, judgement, ledger, method, optimality=optimality, search=evidence.search)


def certify_value(point: P, value: float, lower: float, allowed: float, ledger: Ledger, method: str) -> Result[P]:
    """The result for a function that has no inputs, and so says itself what gap is `allowed`."""
    return _result(point, np.empty(0), Judgement(value, lower, None, meets(value - lower, allowed)), ledger, method)


def _result(point: P, distances: Floats, judgement: Judgement, ledger: Ledger, method: str, **more: Any) -> Result[P]:
    spent = {name: getattr(ledger, name) for name in ("geodesics", "history", "times", "seconds")}
    return Result(point=point, method=method, distances=distances, **spent, **judgement._asdict(), **more)


def meets(unknown: float, *allowed: float) -> bool:
    """The rule of all solvers: what is still `unknown` is finite, and within the largest amount that is `allowed`."""
    return bool(unknown < math.inf and unknown <= max(allowed))


def judge(
    cloud: Cloud[P], problem: Problem | Nearest, evidence: Evidence[P], tol: float, weights: Floats | None = None
) -> Judgement:
    """How good a point is, by the evidence. The `weights` are by default the cloud's own."""
    weights = cloud.weights if weights is None else weights
    if evidence.local and isinstance(problem, Power):
        # Of all points it claims only that none is below 0.
        value = problem.value(evidence.distances, weights)
        closed = evidence.lower > -math.inf and _gap_closed(problem, value, evidence.lower, tol, evidence.rounding)
        return Judgement(value, 0.0, None, closed)
    rounding = max(harmless_rounding(cloud, problem.stakes(weights)), min(evidence.rounding, resolution(cloud)))
    if not math.isfinite(rounding + evidence.distances[weights > 0].max()):
        raise InputError("a point is too far off for floating-point numbers to hold the squares of its distances")
    if isinstance(problem, Power):
        return _power(problem, weights, evidence, tol, rounding)
    if isinstance(problem, Convex):
        return _convex(cloud, problem, evidence, tol)
    if isinstance(problem, Nearest):
        return _nearest(cloud, problem, evidence, tol, rounding)
    if problem.radii is None:
        return _circumcenter(problem, weights, evidence, tol, rounding)
    return _meeting(cloud, problem, weights, evidence, tol, rounding)


def judge_minimum(value: float, error: float, gap: float, tol: float) -> tuple[float, bool]:
    """The `gap` of a user's function with the `error` of its `value` added, and whether that meets the tolerance."""
    gap, scale = gap + error + LAST_DIGITS * abs(value) + UNDERFLOW**2, max(1.0, abs(value))
    return gap, meets(gap, tol * scale + min(error, NOISE * scale))


def _gap_closed(problem: Power, value: float, lower: float, tol: float, rounding: float) -> bool:
    """A solver has taken q·NOISE of the value off its lower bound, so rounding level must allow more."""
    at_rounding = problem.loosen(value, 2 * ROUNDINGS * rounding) * (1 - 2 * problem.q * NOISE)
    return meets(value - max(lower, 0.0), tol * value, value - at_rounding)


def _power(problem: Power, weights: Floats, evidence: Evidence[Any], tol: float, rounding: float) -> Judgement:
    value = problem.value(evidence.distances, weights) if evidence.value is None else evidence.value
    lower = min(problem.loosen(evidence.lower, UNDERFLOW), value)
    if problem.q != 2 and value < UNDERFLOW**2:
        # The objective has underflowed, so only the distances themselves can show that the point is the answer.
        return Judgement(value, 0.0, None, meets(evidence.distances[weights > 0].max(), 2 * ROUNDINGS * rounding))
    if problem.q != 2:
        return Judgement(value, lower, None, _gap_closed(problem, value, lower, tol, rounding))
    # Strong convexity: d(x, x*)² ≤ F(x) − F(x*). Points within rounding of each other may have been measured as one.
    upper = problem.value(evidence.distances + evidence.errors, weights) * (1 + NOISE)
    within = float(min(evidence.within, math.sqrt(max(upper, value) - lower) + rounding))
    return Judgement(value, lower, within, meets(within, tol * math.sqrt(value), ROUNDINGS * rounding))


def _convex(cloud: Cloud[Any], problem: Convex, evidence: Evidence[Any], tol: float) -> Judgement:
    error, (value, slopes) = problem.error(evidence.distances), problem.cut(evidence.distances)
    rise = float(slopes @ evidence.distances)
    # No distance is below 0, so the point's own cut is a bound too.
    lower = min(max(evidence.lower, value - rise - NOISE * (abs(value) + rise)), value) - 2 * error
    # Slopes turn errors of the distances into errors of the value, so an input that is ignored excuses nothing. Nor
    # does the steep side of a kink, such as a penalty's, if the bound rests on gentler slopes.
    pull = min(slopes, problem.pull, key=np.sum)
    rounding = float(pull.sum()) * harmless_rounding(cloud, pull / pull.sum()) if pull.any() else 0.0
    at_rounding = rounding + NOISE * (abs(value) + float(pull @ evidence.distances))
    upper = value + float((slopes * evidence.errors).sum())
    return Judgement(value, lower, None, meets(upper - lower, tol * abs(value), 2 * ROUNDINGS * at_rounding))


def _circumcenter(problem: Balls, weights: Floats, evidence: Evidence[Any], tol: float, rounding: float) -> Judgement:
    distances = problem.excess(evidence.distances, weights)
    radius, upper = float(distances.max()), float((distances + evidence.errors).max())
    lower = float(min(max(0.0, evidence.lower - UNDERFLOW), radius))
    gap = max(radius, upper - ROUNDINGS * rounding) - lower
    # Strong convexity again, of max d².
    within = math.sqrt(upper**2 * (1 + NOISE) - lower**2) + rounding
    boundary = tuple(np.flatnonzero(distances >= radius * (1 - max(TOUCHING, tol))).tolist())
    return Judgement(radius, lower, within, meets(gap, tol * radius, ROUNDINGS * rounding), boundary)


def _meeting(
    cloud: Cloud[Any], problem: Balls, weights: Floats, evidence: Evidence[Any], tol: float, rounding: float
) -> Judgement:
    """A proof that the balls do not meet outranks a point that is in them only to the tolerance."""
    value = problem.value(evidence.distances, weights)
    # No point is deeper in a ball than its centre.
    deepest = problem.value(np.zeros(len(weights)), weights)
    # Beside a huge radius, the last subtraction rounds away more than the solvers allow for.
    lower = float(min(max(evidence.lower - 2 * EPS * abs(value) - UNDERFLOW, deepest), value))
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
    return meets((excess + np.maximum(errors - harmless, 0)).max(), tol * reach, ROUNDINGS * rounding)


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
    # A point that is outside by more than rounding leaves it open whether the balls meet at all.
    inside = meets(balls.value(evidence.distances, cloud.weights), at_rounding)
    closed = meets(upper - lower, tol * distance, at_rounding)
    return Judgement(distance, lower, float(within), inside and closed, feasible=True)
