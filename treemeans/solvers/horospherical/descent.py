"""The subgradient method of Lewis, López-Acedo and Nicolae (2024), whose steps follow rays that support level sets."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from treemeans import progress
from treemeans.arrays import Floats
from treemeans.errors import InputError, require_whole
from treemeans.parallel import workers
from treemeans.pickles import public
from treemeans.points import point_of, points_of
from treemeans.solvers.certificate import Evidence, certify
from treemeans.solvers.ledger import Ledger
from treemeans.solvers.problems import TOL, Balls, Settings
from treemeans.solvers.result import Result
from treemeans.solvers.search import Search, first_input
from treemeans.spaces.gather import gather, numbers
from treemeans.spaces.protocols import Cloud, Geodesic, P, Space
from treemeans.spaces.rounding import NOISE, UNDERFLOW, measure, require_range
from treemeans.wording import at_least

# Algorithm 7.3 asks for this many steps, which keeps each one short of the farthest input.
FEWEST_STEPS = 16
# The default budget. The error falls as the root of the number of steps, so this leaves about 2% of the radius.
PASSES = 2500
# A user's projection may be off by this share of the radius and the step before it is refused.
PROJECTION_SLACK = 1e-6


class Supported(Protocol[P]):
    """An objective whose level sets are horospherically convex, with the support oracle of Assumption 4.2."""

    @property
    def lipschitz(self) -> float:
        """A Lipschitz constant."""

    @property
    def cost(self) -> int:
        """The geodesics, or rays, that one call of `support` takes."""

    def accept(self, point: Any) -> P:
        """Check a point from a user."""

    def geodesic(self, a: P, b: P) -> Geodesic[P]:
        """The geodesic between two checked points."""

    def support(self, point: P, step: float) -> tuple[float, P | None]:
        """The value at `point`, and the point `step` along a supporting ray; None if `point` is a minimiser."""


@runtime_checkable
class Inexact(Protocol):
    """A `Supported` objective whose values may be wrong in more than their last digits."""

    def error_at(self, point: Any) -> float:
        """The most that rounding can have changed the value at a checked point."""


@public("treemeans.solvers")
class DistanceEnvelope(Generic[P]):
    """The objective max (scalesᵢ · d(x, centersᵢ) + offsetsᵢ), for `horospherical_descent` (Definition 2.3).

    By default the scales are 1 and the offsets 0, which makes it the distance to the farthest center.
    """

    def __init__(
        self, centers: Any, scales: ArrayLike = 1.0, offsets: ArrayLike = 0.0, *, space: Space[P] | None = None
    ) -> None:
        cloud = gather(space, points_of(centers), None, workers.Threads())
        self.cost, self.accept, self.geodesic, self._cloud = len(cloud.weights), cloud.accept, cloud.geodesic, cloud
        self.scales = numbers("scales", scales, self.cost)
        self.offsets = numbers("offsets", offsets, self.cost, signed=True)
        self.lipschitz, self._rounding = float(self.scales.max()), cloud.rounding(cloud.weights) + UNDERFLOW

    def __repr__(self) -> str:
        return f"<DistanceEnvelope of {self.cost} centres>"

    def __call__(self, point: Any) -> float:
        """The value at a point."""
        return float((self.scales * np.sqrt(self._cloud.squared(self.accept(point_of(point)))) + self.offsets).max())

    def error_at(self, point: P) -> float:
        """The most that rounding can have changed the value at a checked point."""
        distances, errors = measure(self._cloud, point)
        return float((self.scales * (NOISE * distances + errors + self._rounding)).max())

    def support(self, point: P, step: float) -> tuple[float, P | None]:
        """Step towards a center that attains the maximum, and past it if it is near (Example 4.4)."""
        values = self.scales * np.sqrt(self._cloud.squared(point)) + self.offsets
        top = int(np.argmax(values))
        return float(values[top]), _towards(self._cloud, point, top, step) if self.scales[top] else None


@dataclass(frozen=True, eq=False, kw_only=True)
class Descent(Generic[P]):
    """What Algorithm 5.1 found.

    Attributes
    ----------
    point, objective
        The best iterate, and its value.
    lower_bound
        No point of the set has a smaller value (Theorem 6.2).
    values
        The value at each iterate.
    geodesics
        Those of the oracle, and one for each projection, or three to check a user's.
    """

    point: P
    objective: float
    lower_bound: float
    values: Floats
    geodesics: int

    def __repr__(self) -> str:
        bounds = f"objective {self.objective:.6g}, lower bound {at_least(self.lower_bound)}"
        return f"<Descent: {bounds}, {len(self.values)} steps>"


def horospherical_descent(
    objective: Supported[P],
    center: Any,
    radius: float,
    iterations: int,
    *,
    start: Any = None,
    step: float | None = None,
    project: Callable[[P], Any] | None = None,
) -> Descent[P]:
    """Algorithm 5.1 of Lewis et al.: minimise an objective over a convex set, by steps along its supporting rays.

    Parameters
    ----------
    objective
        A `DistanceEnvelope`, a `BusemannEnvelope`, or anything else that is `Supported`.
    center, radius
        The set, if it is a ball. With `project`, a ball that holds the set.
    iterations
        The number n of steps.
    start
        It starts at the set's nearest point to this. By default, to the center.
    step
        The length of each step. With the default, D/√n for the diameter D, the mean of the values is within L·D/√n of
        the minimum (Theorem 6.2).
    project
        For any other closed convex set: takes a point, and returns the set's nearest point (Assumption 4.1).

    Returns
    -------
    Descent
        The best iterate, and a lower bound.

    Raises
    ------
    InputError
        If a point is not one of the space, a number is out of its range, or `project` is seen to leave the ball or
        not to give nearest points.

    Examples
    --------
    >>> import treemeans as tm
    >>> farthest = tm.solvers.DistanceEnvelope([[-1, 0], [1, 0]], space=tm.spaces.Euclidean(2))
    >>> found = tm.solvers.horospherical_descent(farthest, [0, 1], 2, 400)
    >>> found.lower_bound <= 1 <= found.objective < 1.1
    True
    """
    iterations = require_whole("iterations", iterations, 1)
    if not 0 <= radius < math.inf or not (step is None or 0 < step < math.inf):
        raise InputError(f"the radius must be finite and not negative, and any step positive, not {radius} and {step}")
    middle, length = objective.accept(point_of(center)), step or 2 * radius / math.sqrt(iterations)
    nearest: Callable[[P], P] = partial(_project, objective.geodesic, middle, radius)
    cost, projected = 1, start is not None or project is not None
    if project is not None:
        nearest, cost = _held(objective, project, middle, radius, length), 3
    point = nearest(middle if start is None else objective.accept(point_of(start))) if projected else middle
    values, best, lowest, geodesics = list[float](), point, math.inf, cost * projected
    for _ in range(iterations):
        value, following = objective.support(point, length)
        values.append(value)
        geodesics += objective.cost
        if value < lowest:
            best, lowest = point, value
        if following is None or not radius:
            break
        point, geodesics = nearest(following), geodesics + cost
    lower = lowest
    # At a minimiser of an envelope, the value is one of its offsets, and has no rounding error.
    if following is not None:
        lower = float(np.mean(values)) - objective.lipschitz * _excess(2 * radius, length, iterations)
        lower -= NOISE * abs(lowest) + (objective.error_at(best) if isinstance(objective, Inexact) else 0.0)
    return Descent(point=best, objective=lowest, lower_bound=lower, values=np.array(values), geodesics=geodesics)


def _held(
    objective: Supported[P], project: Callable[[P], Any], middle: P, radius: float, step: float
) -> Callable[[P], P]:
    """A user's projection, held to what the bound needs: it stays in the ball, and moves no farther from the set."""
    path, slack, last = objective.geodesic, PROJECTION_SLACK * (radius + step), list[P]()

    def nearest(point: P) -> P:
        found = objective.accept(point_of(project(point)))
        if (far := path(middle, found).length) > radius + slack:
            raise InputError(f"the ball must hold the set, but the projection gave a point {far:.6g} from the center")
        # The last iterate is in the set, and a step from `point`. So the angle at the nearest point is not acute.
        if last and math.hypot(path(point, found).length, path(last.pop(), found).length) > step + slack:
            raise InputError("the projection must give the nearest point of a convex set, and does not")
        last.append(found)
        return found

    return nearest


def subgradient_circumcenter(points: Any, iterations: int, *, space: Space[P] | None = None) -> Result[P]:
    """Algorithm 7.3 of Lewis et al., as printed, from the first of k points.

    It computes k(n + 1) − 1 distances, and n − 1 convex combinations along those geodesics. The paper ends with one
    more, which is never measured.

    Parameters
    ----------
    points, space
        As for `treemeans.circumcenter`.
    iterations
        The number n of steps, from 16 on.

    Returns
    -------
    Result
        The radius is within 2ρ/√n of the least, which gives `lower_bound`: ρ is the first radius, and at most the μ of
        Corollary 7.4.

    Raises
    ------
    InputError
        If a point is not one of the space, or there are too few iterations.
    """
    iterations = require_whole("iterations", iterations, FEWEST_STEPS)
    ledger, cloud = Ledger(), gather(space, points_of(points), None, workers.Threads())
    require_range(cloud)
    count, point = len(cloud.weights), cloud.points[0]
    cloud, others = cloud.take(np.arange(count), np.full(count, 1 / count)), np.arange(1, count)
    first = cloud.take(others, np.full(count - 1, 1 / (count - 1))).squared(point) if count > 1 else np.empty(0)
    radius = math.sqrt(first.max(initial=0.0))
    ledger.spend(count - 1)
    ledger.record(radius)
    search, step = Search(cloud, Balls(), Settings(), ledger), 2 * radius / math.sqrt(iterations)
    _walk(search, Balls(), step, iterations, radius)
    evidence = search.evidence(search.value - step - _error(search), within=math.inf)
    return certify(cloud, Balls(), evidence, ledger, TOL, "horospherical")


def solve(cloud: Cloud[P], problem: Balls, settings: Settings, ledger: Ledger) -> Evidence[P]:
    """As many steps as the budget allows: Algorithm 7.3, or 5.1 for radii.

    The feasible region is the ball around the smallest ball's centre that holds every point as good as the start. A
    circumcenter's iterates need no projection onto it. A step follows a geodesic that has been counted already.
    """
    search, smallest = Search(cloud, problem, settings, ledger, passes=PASSES), first_input(problem, cloud.weights)
    projected = problem.radii is not None
    radius = search.value + (0.0 if problem.radii is None else float(problem.radii[smallest]))
    # The answer is at most this far from the start.
    reach = radius + float(search.distances[smallest]) if projected else radius
    iterations = 1 + max(0, int(search.left)) // (search.count + projected)
    step = 2 * reach / math.sqrt(max(iterations, FEWEST_STEPS))
    lower = _walk(search, problem, step, iterations, radius) - _excess(reach, step, iterations)
    return search.evidence(lower - _error(search))


def _walk(search: Search[P], problem: Balls, step: float, iterations: int, radius: float) -> float:
    """Step towards the input that is farthest outside its ball. Returns the mean value, or −∞ if it was cut short.

    Where there are radii, it stays within `radius` of the smallest ball's centre.
    """
    cloud, point, distances, total = search.cloud, search.start, search.distances, search.value
    middle, projected = cloud.points[first_input(problem, cloud.weights)], problem.radii is not None
    with search, progress.task("Steps", iterations) as advance:
        for _ in range(iterations - 1):
            search.spend(projected)
            following = _towards(cloud, point, int(np.argmax(problem.excess(distances, cloud.weights))), step)
            if following is None:
                return -math.inf
            point = _project(cloud.geodesic, middle, radius, following) if projected else following
            distances = search.evaluate(point)
            total += problem.value(distances, cloud.weights)
            advance(1)
        return total / iterations
    return -math.inf


def _error(search: Search[P]) -> float:
    """The most that rounding can have raised the best value."""
    return float(np.max(search.errors)) + search.cloud.rounding(search.problem.stakes(search.cloud.weights))


def _towards(cloud: Cloud[P], point: P, index: int, step: float) -> P | None:
    """The point `step` along the ray from `point` through an input. None if they coincide."""
    path = cloud.geodesic(point, cloud.points[index])
    if not path.length:
        return None
    return path.at(step / path.length) if step <= path.length else path.beyond(step / path.length)


def _project(geodesic: Callable[[P, P], Geodesic[P]], middle: P, radius: float, point: P) -> P:
    """The projection oracle of a ball."""
    path = geodesic(middle, point)
    return point if path.length <= radius else path.at(radius / path.length)


def _excess(reach: float, step: float, iterations: int) -> float:
    """Theorem 6.2 for any step: how far the mean value may be above the minimum, if that is within `reach`."""
    return (reach / (iterations * step) * reach + step) / 2 if reach and step else 0.0
