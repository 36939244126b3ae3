"""The subgradient method of Lewis, López-Acedo and Nicolae (2024), whose steps follow rays that support level sets."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from treemeans import progress, workers
from treemeans.arrays import Floats
from treemeans.errors import InputError, require_whole
from treemeans.solvers.problems import Balls, Settings
from treemeans.solvers.result import Result
from treemeans.solvers.run import Run
from treemeans.spaces.gather import gather, numbers
from treemeans.spaces.protocols import Cloud, Geodesic, Space

P = TypeVar("P")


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


class DistanceEnvelope(Generic[P]):
    """The objective max (scalesᵢ · d(x, centersᵢ) + offsetsᵢ), for `horospherical_descent` (Definition 2.3).

    By default the scales are 1 and the offsets 0, which makes it the distance to the farthest center.
    """

    def __init__(
        self, centers: Any, scales: ArrayLike = 1.0, offsets: ArrayLike = 0.0, *, space: Space[P] | None = None
    ) -> None:
        cloud = gather(space, centers, None, workers.Threads())
        self.cost, self.accept, self.geodesic, self._cloud = len(cloud.weights), cloud.accept, cloud.geodesic, cloud
        self.scales = numbers("scales", scales, self.cost)
        self.offsets = numbers("offsets", offsets, self.cost, signed=True)
        self.lipschitz = float(self.scales.max())

    def __call__(self, point: Any) -> float:
        """The value at a point."""
        return float((self.scales * np.sqrt(self._cloud.squared(self.accept(point))) + self.offsets).max())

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
        No point of the ball has a smaller value (Theorem 6.2).
    values
        The value at each iterate.
    geodesics
        Those of the oracle, and one for each projection.
    """

    point: P
    objective: float
    lower_bound: float
    values: Floats = field(repr=False)
    geodesics: int


def horospherical_descent(
    objective: Supported[P],
    center: Any,
    radius: float,
    iterations: int,
    *,
    start: Any = None,
    step: float | None = None,
) -> Descent[P]:
    """Algorithm 5.1 of Lewis et al.: minimise `objective` over the ball of this `center` and `radius`.

    It starts at the ball's nearest point to `start`, by default the center. With the default `step`, D/√n for the
    diameter D and n `iterations`, the mean of the values is within L·D/√n of the minimum (Theorem 6.2).
    """
    require_whole("iterations", iterations, 1)
    if not 0 <= radius < math.inf or not (step is None or 0 < step < math.inf):
        raise InputError(f"the radius must be finite and not negative, and any step positive, not {radius} and {step}")
    middle, length = objective.accept(center), step or 2 * radius / math.sqrt(iterations)
    point = best = middle if start is None else _project(objective.geodesic, middle, radius, objective.accept(start))
    values, lowest, geodesics, following = list[float](), math.inf, int(start is not None), None
    for _ in range(iterations):
        value, following = objective.support(point, length)
        values.append(value)
        geodesics += objective.cost
        if value < lowest:
            best, lowest = point, value
        if following is None or not radius:
            return Descent(
                point=best, objective=lowest, lower_bound=lowest, values=np.array(values), geodesics=geodesics
            )
        point, geodesics = _project(objective.geodesic, middle, radius, following), geodesics + 1
    lower = float(np.mean(values)) - objective.lipschitz * _excess(2 * radius, length, iterations)
    return Descent(point=best, objective=lowest, lower_bound=lower, values=np.array(values), geodesics=geodesics)


def subgradient_circumcenter(points: Any, iterations: int, *, space: Space[P] | None = None) -> Result[P]:
    """Algorithm 7.3 of Lewis et al., as printed: n ≥ 16 `iterations` from the first of k points.

    It computes k(n + 1) − 1 distances, and n convex combinations along those geodesics. The radius is within 2ρ/√n of
    the least, which gives `lower_bound`: ρ is the first radius, and at most the μ of Corollary 7.4.
    """
    require_whole("iterations", iterations, 16)
    began, cloud = time.perf_counter(), gather(space, points, None, workers.Threads())
    count, point = len(cloud.weights), cloud.points[0]
    cloud, others = cloud.take(np.arange(count), np.full(count, 1 / count)), np.arange(1, count)
    first = cloud.take(others, np.full(count - 1, 1 / (count - 1))).squared(point) if count > 1 else np.empty(0)
    best, distances, geodesics = point, np.sqrt(np.append(0.0, first)), count - 1
    step, history, times = 2 * distances.max() / math.sqrt(iterations), [(geodesics, float(distances.max()))], [0.0]
    for _ in range(iterations):
        reach, geodesics = np.sqrt(cloud.squared(point)), geodesics + count
        if reach.max() < distances.max():
            best, distances = point, reach
            history.append((geodesics, float(reach.max())))
            times.append(time.perf_counter() - began)
        if step:
            point = cloud.geodesic(point, cloud.points[int(np.argmax(reach))]).at(min(1.0, step / reach.max()))
    seconds = time.perf_counter() - began
    return Result(
        point=best,
        method="horospherical",
        distances=distances,
        geodesics=geodesics,
        history=[*history, (geodesics, history[-1][1])],
        times=[*times, seconds],
        seconds=seconds,
        **Balls().judge(cloud, distances, float(distances.max() - step), math.inf, Settings().tol),
    )


def solve(cloud: Cloud[P], problem: Balls, settings: Settings) -> Result[P]:
    """As many steps as the budget allows, from the centre of the smallest ball: Algorithm 7.3, or 5.1 for radii.

    The feasible region is the ball around that centre which holds every point at least as good. A circumcenter's
    iterates never leave it, so they need no projection. A step follows a geodesic that has been counted already.
    """
    radii = np.where(cloud.weights > 0, 0.0 if problem.radii is None else problem.radii, np.inf)
    middle = point = cloud.points[int(np.argmin(radii))]
    run = Run(cloud, problem, replace(settings, start=middle), passes=2500)
    projected, distances, radius = problem.radii is not None, run.distances, run.value + float(radii.min())
    iterations = 1 + max(0, int(run.allowance - run.geodesics)) // (run.count + projected)
    step, total, lower = 2 * radius / math.sqrt(max(iterations, 16)), run.value, -math.inf
    with run, progress.task("Steps", iterations) as advance:
        for _ in range(iterations - 1):
            run.spend(projected)
            following = _towards(cloud, point, int(np.argmax(problem.excess(distances, cloud.weights))), step)
            if following is None:
                break
            point = _project(cloud.geodesic, middle, radius, following) if projected else following
            distances = run.evaluate(point)
            total += problem.value(distances, cloud.weights)
            advance(1)
        else:
            lower = total / iterations - _excess(radius, step, iterations) if step else run.value
    return run.result(lower)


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
    return (reach**2 / (iterations * step) + step) / 2
