"""Algorithm 3.2 of Goodwin et al., steered by tangent cones so that it visits few cells.

The algorithm leaves the first point and the order of the cells free. Here both come from solving the problem for the
inputs' logs in the tangent cone at the iterate, which costs one geodesic to each input. If the apex is the optimum
there, the iterate is the answer. If not, the optimum points into a cell that holds a better point.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol, cast

import numpy as np

from treemeans.arrays import Floats
from treemeans.solvers.active_set import certified
from treemeans.solvers.certificate import Evidence, judge
from treemeans.solvers.cutting_planes.decomposition import FACE_SLACK, Decomposition
from treemeans.solvers.ledger import Ledger
from treemeans.solvers.problems import Problem, Settings
from treemeans.spaces.orthants.axes import Axes, cone_cloud
from treemeans.spaces.protocols import Cell, Cellular, Cone, Coned, P

# Cells are unit cubes. A jump shorter than this is left to the cell solver.
SHORTEST_JUMP = 0.5
MOST_POLISH = 30


class _Steerable(Cellular[P], Coned[P], Protocol[P]):
    pass


def solve(cloud: _Steerable[P], problem: Problem, settings: Settings, ledger: Ledger, method: str) -> Evidence[P]:
    """Run the algorithm with the cell solver `method`."""
    return Steered(cloud, problem, settings.starting(cloud), ledger, method).solve()


@dataclass(frozen=True)
class Heading:
    """The optimum in a tangent `cone`: its coordinates, and its distances from the apex and from the logs."""

    cone: Cone
    flat: Floats
    rays: Floats
    length: float
    distances: Floats
    # The bound that it gives on the apex's error, and whether that meets the tolerance.
    error: float
    converged: bool


class Steered(Decomposition[P]):
    """One run."""

    cloud: _Steerable[P]

    def _cells(self) -> Iterator[Cell[P]]:
        """The one cell into which the objective falls most steeply, if it falls."""
        heading = self._heading()
        while not self.solved and not heading.converged and self._jump(heading):
            heading = self._heading()
        if not heading.converged:
            yield self._cell(heading)
            # The caller asks for another cell only if that one gave no better value. Yet the cone shows a way down, so
            # the fall is below the rounding error of the values.
            if not (heading := self._polish(heading)).converged:
                yield self._cell(heading)

    def _cell(self, heading: Heading) -> Cell[P]:
        inside = heading.cone.enter(np.zeros_like(heading.flat), np.where(heading.rays > 0, 0.5, 0.0))
        return next(iter(self.cloud.cells(inside)))

    def _polish(self, heading: Heading) -> Heading:
        """Close in on an answer that values cannot tell from the iterate, by steps towards the cones' optima.

        That is needed within 1e-6 of a face, and near a vertex or an input, where the objective curves sharply.
        Within a face, the steps are those of Barzilai and Borwein.
        """
        best, kept, rate = heading, (self.point, self.distances), 1.0
        for _ in range(MOST_POLISH):
            self.point = heading.cone.enter(rate * heading.flat, rate * heading.rays)
            self.distances = self.search.evaluate(self.point)
            last, heading = heading, self._heading()
            value = self.problem.value(self.distances, self.cloud.weights)
            if heading.error < best.error and value < self.search.value + FACE_SLACK * self.goal:
                best, kept, self.value = heading, (self.point, self.distances), value
            if heading.converged:
                break
            if not last.rays.any() and len(last.flat) == len(heading.flat):
                change = last.flat - heading.flat
                along = float(last.flat @ change)
                rate = min(1.0, rate * along / float(change @ change)) if along > 0 else 1.0
            elif len(heading.flat) < len(last.flat):
                rate /= 10
        self.point, self.distances = kept
        return best

    def _heading(self) -> Heading:
        cloud, problem, settings = self.cloud, self.problem, self.search.settings
        self.search.spend(self.search.count)
        cone = cloud.cone(self.point)
        logs, apex = cone_cloud(cone, cloud.weights)
        best = certified.solve(logs, problem, certified.tightened(settings, apex), Ledger())
        flat = best.point.pendants - apex.pendants
        rays = np.zeros(len(cone.conflicts))
        rays[cast(Axes, logs.coding).numbers(best.point.splits)] = best.point.lengths
        length = math.hypot(*flat, *rays)
        evidence = Evidence(point=self.point, distances=self.distances, lower=best.lower, within=length + best.within)
        judgement = judge(cloud, problem, evidence, self.tol / 2)
        error = evidence.within if self.is_mean else judgement.objective - judgement.lower_bound
        return Heading(cone, flat, rays, length, best.distances, error, judgement.converged)

    def _jump(self, heading: Heading) -> bool:
        """Move along the geodesic to an input, if that leads to a better point in another part of the complex.

        Of the segments from the apex to the logs, it follows the one that comes nearest to the cone's optimum.
        """
        reach = np.where(self.distances > 0, self.distances, math.inf)
        ahead = (self.distances**2 + heading.length**2 - heading.distances**2) / (2 * reach)
        steps = np.clip(ahead, 0, self.distances)
        chosen = int(np.argmax(steps * (2 * ahead - steps)))
        self.search.spend(1)
        path, step = self.cloud.geodesic(self.point, self.cloud.points[chosen]), float(steps[chosen])
        while step >= SHORTEST_JUMP:
            point = path.at(min(1.0, step / path.length))
            distances = self.search.evaluate(point)
            if (value := self.problem.value(distances, self.cloud.weights)) < self.value:
                self.point, self.distances, self.value = point, distances, value
                return True
            step /= 3
        return False
