"""Algorithm 3.2 of Goodwin, Lewis, López-Acedo and Nicolae (2024): minimise over one cell after another."""

from collections.abc import Hashable, Iterator
from typing import Generic

import numpy as np
from scipy.optimize import nnls

from treemeans import progress
from treemeans.arrays import Floats
from treemeans.solvers.certificate import Evidence
from treemeans.solvers.cutting_planes.box import BoxResult
from treemeans.solvers.cutting_planes.minimise import minimise_on_box
from treemeans.solvers.ledger import Ledger
from treemeans.solvers.problems import Balls, Convex, Power, Problem, Settings
from treemeans.solvers.search import Search
from treemeans.spaces.protocols import Cell, Cellular, P, Survey, Surveyed
from treemeans.spaces.rounding import NOISE

# How often the weights of a maximum are fitted again at one point, each time to one more direction.
MOST_FITS = 30
# A cell is solved to this share of the tolerance, so that the slack for landing on a face stays within it.
CELL_SHARE = 0.01
# An input's own cell is seldom the last, and to solve one of more than LARGE_CELL dimensions takes thousands of calls.
# So from there the cells are first searched only to ROUGH_TOL of the objective, which is enough to choose among them.
LARGE_CELL, ROUGH_TOL = 30, 1e-2
# A point on a face may be this many cells' goals worse than one just off it, and still take its place.
FACE_SLACK = 10
# Values place a minimum only to the root of their rounding error. So lengths and slopes below this share of the
# farthest distance are not told from 0.
BLUR = 1e-7
# Inputs within this many goals of the maximum may be active at the true minimum.
ACTIVE_GOALS = 1e3
# The length of the step along an exit that names the cell beyond it.
PROBE = 1e-9
# How near a side, as shares of the farthest distance, coordinates are tried on it. The boldest comes first.
SNAPS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8, 1e-10, 1e-12)
# At a kink, coordinates within the first share are put on their side, and the others may move by the second.
KINK_SNAP, KINK_PLAY = 1e-6, 1e-3
# A mean is refined until its slope is this share of the tolerance, each box to this share of its squared size.
REFINED, BOX_SHARE = 0.2, 1e-5


def solve(cloud: Cellular[P], problem: Problem, settings: Settings, ledger: Ledger, method: str) -> Evidence[P]:
    """Run the algorithm with the cell solver `method`."""
    return Decomposition(cloud, problem, settings, ledger, method).solve()


class Decomposition(Generic[P]):
    """One run. `solved` holds the names of the cells that have been optimised."""

    def __init__(self, cloud: Cellular[P], problem: Problem, settings: Settings, ledger: Ledger, method: str) -> None:
        self.cloud, self.problem, self.method, self.tol = cloud, problem, method, settings.tol
        self.search, self.rng = Search(cloud, problem, settings, ledger), np.random.default_rng(settings.seed)
        self.solved: set[Hashable] = set()
        # The iterate. The search's best point may be a shade better, but lie just off the face that this is on.
        self.point, self.distances, self.value = self.search.point, self.search.distances, self.search.value
        self.is_mean = problem == Power(2)

    def solve(self) -> Evidence[P]:
        """Optimise the cells at the iterate, until none is left that could improve on it."""
        with self.search, progress.task("Cutting planes") as self.advance:
            if self.search.settings.start is None and len(next(iter(self.cloud.cells(self.point))).low) > LARGE_CELL:
                self._sweep(max(self.tol, ROUGH_TOL ** (0.5 if self.is_mean else 1)))
            self._sweep(self.search.settings.tol)
        # A tangent cone certifies a point on its face, but not one that rounding has put a shade off it.
        self.search.offer(self.point, self.distances, slack=2 * FACE_SLACK * self.goal)
        return self.search.evidence()

    def _sweep(self, tol: float) -> None:
        self.tol, self.solved = tol, set()
        while any(self._optimise(cell) for cell in self._cells() if cell.name not in self.solved):
            pass

    @property
    def goal(self) -> float:
        """The gap to which a cell is solved. A mean's tolerance is on its distance, which is the root of the gap."""
        if isinstance(self.problem, Convex):
            return max(CELL_SHARE * self.tol * abs(self.value), NOISE * (abs(self.value) + self.rise))
        scale = self.value if isinstance(self.problem, Power) else self.reach
        return float(max(CELL_SHARE * (self.tol**2 if self.is_mean else self.tol), NOISE) * scale)

    @property
    def rise(self) -> float:
        """How much the objective rises, to first order, if the iterate's distances double."""
        return float(self.problem.slopes(self.distances, self.cloud.weights) @ self.distances)

    @property
    def reach(self) -> float:
        """The distance from the iterate to the farthest input."""
        return float(self.distances[self.cloud.weights > 0].max())

    def _cells(self) -> Iterator[Cell[P]]:
        """The cells around the iterate: all of them if the space lists them, else those that its exits lead into."""
        yield from self.cloud.cells(self.point)
        if not isinstance(self.cloud, Surveyed):
            return
        search = self.search
        search.spend(search.count)
        here: Survey[P] = self.cloud.survey(self.point)
        tried = np.empty((len(here.squared), 0))
        for _ in range(1 if isinstance(self.problem, Power) else MOST_FITS):
            weights = self._weights(here, tried)
            exits = here.exits(weights, BLUR, search.left, self.rng)
            search.ledger.spend(exits.geodesics)
            if exits.enter is None or exits.heading @ exits.heading < BLUR**2 * (weights @ here.squared):
                return
            search.spend(search.count)
            there = exits.enter(PROBE)
            yield from self.cloud.cells(there.point)
            if isinstance(self.problem, Convex):
                # The cut that rises that way may be one that the next fit has not seen.
                self.problem.cut(np.sqrt(there.squared))
            tried = np.column_stack([tried, there.gradients @ exits.heading / np.linalg.norm(exits.heading)])

    def _weights(self, here: Survey[P], tried: Floats) -> Floats:
        """The weights of the mean that has the objective's slopes here.

        Where it may have kinks they are fitted by least squares, so that the active cuts' gradients cancel, and no
        direction descends that has been `tried` in vain.
        Each column of that holds the slopes of the dᵢ²/2 in one direction.
        """
        given, distances = self.cloud.weights, np.sqrt(here.squared)
        reach = distances[given > 0].max()
        divisors = np.where(distances > BLUR * reach, distances, np.inf)
        if isinstance(self.problem, Power):
            weights = self.problem.slopes(distances, given) / divisors
            return given if self.is_mean or not weights.any() else weights / weights.sum()
        # A row for each active cut, with the weights of the mean that has its slopes.
        if isinstance(self.problem, Balls):
            excess = self.problem.excess(distances, given)
            tied = np.flatnonzero(excess >= excess.max() - max(BLUR * reach, ACTIVE_GOALS * self.goal))
            active = (tied[:, None] == np.arange(len(given))).astype(np.float64)
        else:
            active = np.maximum(self.problem.cuts.near(distances, max(BLUR * self.rise, ACTIVE_GOALS * self.goal)), 0)
            if not (active := active / divisors).any(axis=1).all():
                return given
            active /= active.sum(axis=1, keepdims=True)
        slopes = (active @ np.column_stack([here.gradients, tried])).T / (reach or 1.0)
        slack = -np.eye(len(slopes))[:, here.gradients.shape[1] :]
        system = np.block([[slopes, slack], [np.ones(len(active)), np.zeros(slack.shape[1])]])
        fitted = nnls(system, np.append(np.zeros(len(slopes)), 1.0), maxiter=50 * sum(system.shape))[0][: len(active)]
        return np.asarray(fitted / fitted.sum() @ active, np.float64)

    def _optimise(self, cell: Cell[P]) -> bool:
        """Solve one cell, and say whether the iterate moved."""
        self.solved.add(cell.name)
        start, before, goal = cell.coordinates(self.point), self.value, self.goal
        # The cell's optimum is no farther than the farthest input, which may be a tiny part of the cell.
        reach = 2 * self.reach
        found = self._minimise(cell, np.maximum(cell.low, start - reach), np.minimum(cell.high, start + reach), start)
        if found.value >= before - self.goal and len(self.solved) > 1:
            return False
        x = self._snap(cell, found.point, found.value)
        if self.is_mean:
            x = self._refine(cell, x)
        self.value, _, self.distances = self._measure(cell, x)
        self.point = cell.point(x)
        if isinstance(self.problem, Convex) and self.goal < CELL_SHARE * goal:
            # A steep function has fallen so far that the gap to which this cell was solved is now too wide.
            self.solved.discard(cell.name)
        self.search.offer(self.point, self.distances, slack=2 * FACE_SLACK * self.goal)
        return True

    def _minimise(self, cell: Cell[P], low: Floats, high: Floats, start: Floats) -> BoxResult:
        return minimise_on_box(
            lambda x: self._measure(cell, x)[:2], low, high, method=self.method, start=start, atol=self.goal
        )

    def _measure(self, cell: Cell[P], x: Floats) -> tuple[float, Floats, Floats]:
        """The objective, a subgradient and the distances at a point of a cell."""
        self.search.spend(self.search.count)
        self.advance(1)
        distances, slopes = cell.measure(x)
        value = self.problem.value(distances, self.cloud.weights)
        if value < self.search.value:
            self.search.offer(cell.point(x), distances)
        return value, self.problem.slopes(distances, self.cloud.weights) @ slopes, distances

    def _snap(self, cell: Cell[P], x: Floats, value: float) -> Floats:
        """Move onto the smallest face nearby on which the objective is as good, so that its other cells are met."""
        side, last = np.where(x - cell.low < cell.high - x, cell.low, cell.high), x
        for near in SNAPS:
            trial = np.where(np.abs(x - side) <= near * self.reach, side, x)
            if np.array_equal(trial, x):
                break
            if not np.array_equal(trial, last) and self._measure(cell, trial)[0] <= value + FACE_SLACK * self.goal:
                return trial
            last = trial
        # At a kink of a maximum, the other coordinates must move too.
        close = np.abs(x - side) <= KINK_SNAP * self.reach
        if not isinstance(self.problem, Power) and (x != side)[close].any():
            trial, play = np.where(close, side, x), np.where(close, 0.0, KINK_PLAY * self.reach)
            found = self._minimise(cell, np.maximum(cell.low, trial - play), np.minimum(cell.high, trial + play), trial)
            if found.value <= value + FACE_SLACK * self.goal:
                return found.point
        return x

    def _refine(self, cell: Cell[P], x: Floats) -> Floats:
        """Run the cell solver on ever smaller boxes in the face of `x`, where the mean's objective F is smooth.

        Values of F place its minimum only to 1e-8. So F(y) − F(x) is taken from the gradients at the two ends, which
        is exact for a quadratic and loses no digits. F/2 is 1-strongly convex, so its slope bounds the box.
        """
        free, (value, slope, _) = (cell.low < x) & (x < cell.high), self._measure(cell, x)
        while (size := float(np.linalg.norm(slope[free]))) > REFINED * self.tol * value**0.5:

            def oracle(y: Floats, x: Floats = x, slope: Floats = slope) -> tuple[float, Floats]:
                there = self._measure(cell, y)[1]
                return float((there + slope) @ (y - x)) / 2, there

            low = np.where(free, np.maximum(x - size, (x + cell.low) / 2), x)
            high = np.where(free, np.minimum(x + size, (x + cell.high) / 2), x)
            y = minimise_on_box(oracle, low, high, method=self.method, start=x, atol=BOX_SHARE * size**2).point
            after, slope, _ = self._measure(cell, y)
            if np.linalg.norm(slope[free]) >= size or after > value + self.goal:
                break
            x = y
            if np.linalg.norm(slope[free]) > size / 2:
                break
        return x
