"""Points of tree space, or of any orthant space, as the solvers see them: geodesics to all, and their derivatives."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Generic, Self

import numpy as np

from treemeans import progress
from treemeans.arrays import Floats, Ids, Ints, weighted_rows, weighted_sum
from treemeans.kernels.orthants.flow import MARGIN
from treemeans.kernels.orthants.hessian import add_curvature
from treemeans.kernels.orthants.pairs import SAME_TABLE, Detail, Rows, squared_distances
from treemeans.kernels.orthants.totals import Totals, add_up
from treemeans.parallel import workers
from treemeans.spaces.orthants.candidates import Candidates
from treemeans.spaces.orthants.path import SplitGeodesic
from treemeans.spaces.orthants.polytomies import Proofs, settle_polytomies
from treemeans.spaces.orthants.vectors import Coding, Vector, Vectors, pack_rows, pairs_in_a_chunk
from treemeans.spaces.protocols import Exits, Hessian, P
from treemeans.trees.splits import locate, sizes, tabulate
from treemeans.trees.totals import majority

# The relative error that flows can leave in a gradient or a share: twice the margin by which they shrink supplies.
FLOW_ERROR = 2 * MARGIN
# The relative error of one addition. In a sum over N inputs such errors add up like a random walk, to √N times this.
SUM_ERROR = 2e-16
# How many members of blocks repay the cost of handing them to a thread, and how many rows of pendant lengths are copied
# at a time.
MEMBERS_IN_A_CHUNK, ROWS_IN_A_CHUNK = 50_000, 1000


def flow_rounding(squared_norms: Floats, weights: Floats) -> float:
    """The flows' margin, and the error of a sum over inputs of these squared norms."""
    return float(np.sqrt(weighted_sum(weights, squared_norms)) * (FLOW_ERROR + SUM_ERROR * np.sqrt(len(weights))))


class SplitCloud(ABC, Generic[P]):
    """Weighted points with their arrays: a `Surveyed` and `Cellular` cloud."""

    def __init__(
        self, points: Sequence[P], inputs: Vectors, weights: Floats, coding: Coding[P], pool: workers.Pool
    ) -> None:
        self.points, self.weights, self.coding, self.pool = points, weights, coding, pool
        self.rows = rows = pack_rows(inputs, coding)
        self.table, self._totals = inputs.table, self._add_up(weights)
        self.squared_norms = self._totals.squares + np.einsum("ij,ij->i", rows.forest.pendants, rows.forest.pendants)
        # A second sum, of what the first left over, makes the mean of equal lengths exact.
        average, pendants = weighted_rows(weights, inputs.forest.pendants), inputs.forest.pendants
        spans = (slice(span.start, span.stop) for span in workers.ranges(len(weights), ROWS_IN_A_CHUNK))
        self.pendants = np.maximum(
            average + sum(weighted_rows(weights[span], pendants[span] - average) for span in spans), 0
        )

    @abstractmethod
    def accept(self, point: Any) -> P:
        """Check one more point from a user."""

    @abstractmethod
    def take(self, rows: Ints, weights: Floats) -> Self:
        """Some of the inputs, with new weights."""

    def rounding(self, weights: Floats) -> float:
        """A length that covers the rounding error of a distance or a gradient."""
        return flow_rounding(self.squared_norms, weights)

    @property
    def magnitude(self) -> float:
        """The longest edge of an input that has weight."""
        rows, counted = self.rows, self.weights > 0
        internal = rows.forest.lengths.max(initial=0.0, where=np.repeat(counted, np.diff(rows.forest.indptr)))
        return float(rows.forest.pendants.max(initial=internal, where=counted[:, None]))

    def demand(self, weights: Floats) -> Floats:
        """The weighted mean length of each split, counting 0 where a point lacks it."""
        return (self._totals if weights is self.weights else self._add_up(weights)).demand

    def _add_up(self, weights: Floats) -> Totals:
        return add_up(self.rows.forest.indptr, self.rows.indices, self.rows.forest.lengths, self.rows.splits, weights)

    def guess(self) -> P:
        """The majority-rule tree, with mean lengths."""
        demand = self._totals.demand
        chosen = majority(self._totals.shares) & (demand > 0)
        # A mean that only rounding keeps from the first input's length is that, so copies of a tree give that tree.
        first, entries = np.zeros(len(demand)), slice(self.rows.forest.indptr[1])
        first[self.rows.indices[entries]] = self.rows.forest.lengths[entries]
        first, means = first[chosen], demand[chosen]
        lengths = np.where(np.abs(means - first) <= 4 * SUM_ERROR * first, first, means)
        return self.coding.decode(Vector(self.table[chosen], lengths, self.pendants))

    def geodesic(self, a: P, b: P) -> SplitGeodesic[P]:
        return SplitGeodesic(a, b, self.coding)

    def squared(self, point: P) -> Floats:
        return self.survey(point).squared

    def squared_pairs(self, firsts: Ints, seconds: Ints) -> Floats:
        """The squared distance from input `firsts[k]` to input `seconds[k]`, for each k."""
        order, squared = np.argsort(firsts, kind="stable"), np.empty(len(firsts))
        spans = workers.ranges(len(order), max(4, pairs_in_a_chunk(self.rows, self.rows)) * self.pool.grain)
        parts = [order[span.start : span.stop] for span in spans]
        jobs = [(firsts[part].astype(np.int64), seconds[part].astype(np.int64)) for part in parts]
        with progress.task("Distances", len(order)) as advance:
            for part, found in zip(parts, self.pool.map(_measure_pairs, self.rows, jobs), strict=True):
                squared[part] = found
                advance(len(part))
        return squared

    def survey_input(self, index: int) -> SplitSurvey[P]:
        return self.survey(self.points[index])

    def survey(self, point: P) -> SplitSurvey[P]:
        return SplitSurvey(self, self.coding.encode(point))

    def cells(self, point: P) -> list[SplitCell[P]]:
        """The face of `point`, cut down to a box that holds every centre."""
        return [SplitCell(self, self.coding.encode(point))]


class SplitSurvey(Generic[P]):
    """A `Survey` whose coordinates are the point's internal, then pendant, lengths.

    `link` has the places of the point's splits in the cloud's table. It and the `proofs` come from an earlier survey.
    """

    def __init__(
        self, cloud: SplitCloud[P], vector: Vector, link: Ids | None = None, proofs: Proofs | None = None
    ) -> None:
        self.cloud, self.vector, self._proofs = cloud, vector, proofs
        self._own, rows = pack_rows(vector, cloud.coding), cloud.rows
        own, self.link = self._own, cloud.table.locate(vector.splits) if link is None else link
        self.detail = Detail.blank(len(vector.lengths), rows)
        self.gradients = self.detail.gradients
        self.room = np.concatenate([vector.lengths, np.full(own.forest.pendants.size, np.inf)])
        self.face = vector.splits.tobytes()

        self.squared = np.empty(len(cloud.weights))
        spans = workers.ranges(len(cloud.weights), max(4, pairs_in_a_chunk(own, rows) // 5) * cloud.pool.grain)
        # Threads write in place. Workers elsewhere send their part back.
        jobs = [(own, self.link, span, self.detail.part(span) if cloud.pool.grain == 1 else None) for span in spans]
        with progress.task("Geodesics to the sample", len(cloud.weights)) as advance:
            for (*_, span, in_place), (squared, part) in zip(jobs, cloud.pool.map(_measure, rows, jobs), strict=True):
                self.squared[span.start : span.stop] = squared
                if in_place is None:
                    self.detail.part(span).copy_from(part)
                advance(len(span))

    @cached_property
    def point(self) -> P:
        """The point surveyed. Pendant edges that do not count have the inputs' average lengths."""
        coding = self.cloud.coding
        return coding.decode(
            self.vector._replace(pendants=self.cloud.pendants) if coding.internal_only else self.vector
        )

    def hessian(self, weights: Floats) -> Hessian:
        lengths, threads = self.vector.lengths, self.cloud.pool.threads
        (_, members, ratios, filled, *_), count = self.detail, len(weights)
        spans = workers.ranges(count, MEMBERS_IN_A_CHUNK * count // (int(filled.sum()) + count))
        chunks = [[array[span.start : span.stop] for array in (members, ratios, filled, weights)] for span in spans]

        def plus_curvature(vector: Floats, out: Floats) -> Floats:
            vector = np.ascontiguousarray(vector)  # A column of a matrix would compile the kernel a second time.

            def add(chunk: list[Any]) -> Floats:
                total = np.zeros(len(out))
                add_curvature(chunk[0], chunk[1], chunk[2], chunk[3], lengths, vector, total)
                return total

            return sum(workers.each(add, chunks, threads), out)

        diagonal = plus_curvature(np.empty(0), np.ones(len(self.room)))
        return Hessian(lambda vector: plus_curvature(vector, vector), diagonal)

    def safe_step(self, weights: Floats) -> Floats:
        """The step to the minimum of a quadratic that touches F here and lies above it."""
        step: Floats = -(weighted_rows(weights, self.gradients))
        demand = np.append(self.cloud.demand(weights), 0.0)[self.link]
        lengths, internal = self.vector.lengths, slice(len(self.link))
        step[internal] *= lengths / np.maximum(demand - step[internal], lengths)
        return step

    def moved(self, step: Floats) -> SplitSurvey[P]:
        """The survey at `step`. Edges whose lengths reach 0 are dropped."""
        (splits, lengths, pendants), internal = self.vector, len(self.link)
        lengths = lengths + step[:internal]
        if not self.cloud.coding.internal_only:
            pendants = np.maximum(pendants + step[internal:], 0)
        kept = lengths > 0
        return SplitSurvey(self.cloud, Vector(splits[kept], lengths[kept], pendants), self.link[kept], self._proofs)

    def candidates(self, weights: Floats) -> Candidates | None:
        """The splits of the inputs with weight that could resolve a polytomy, if there are any."""
        cloud, demand = self.cloud, self.cloud.demand(weights)
        if not (fitting := self.detail.candidates & (demand > 0)).any():
            return None
        return Candidates.find(
            cloud.rows,
            cloud.table,
            weights,
            demand,
            fitting,
            self._own.forest,
            sizes(self.vector.splits),
            cloud.pool.threads,
        )

    def exits(self, weights: Floats, tol: float, budget: float, rng: np.random.Generator) -> Exits[SplitSurvey[P]]:
        """Test all resolutions of all the point's polytomies."""
        own, cloud = self.vector, self.cloud
        if (candidates := self.candidates(weights)) is None:
            return Exits(0.0, 0)
        floor = FLOW_ERROR * weighted_sum(weights, self.squared) ** 0.5
        found = settle_polytomies(candidates, tol, floor, budget, rng, cloud.pool.threads, self._proofs)
        if not len(found.splits):
            return Exits(found.steepest, found.geodesics)
        splits, places = tabulate(np.concatenate([own.splits, cloud.table[found.splits]]))
        lengths, heading = np.zeros(len(splits)), np.zeros(len(self.room) + len(found.splits))
        lengths[places[: len(own.lengths)]] = own.lengths
        heading[places[len(own.lengths) :]] = found.lengths
        link = np.concatenate([self.link, found.splits])[np.argsort(places)]

        def enter(t: float) -> SplitSurvey[P]:
            vector = Vector(splits, lengths + t * heading[: len(splits)], own.pendants)
            return SplitSurvey(cloud, vector, link, found.proofs)

        return Exits(found.steepest, found.geodesics, heading, enter)


def _measure(rows: Rows, job: tuple[Rows, Ids, range, Detail | None]) -> tuple[Floats, Detail]:
    """One chunk of a survey."""
    own, link, span, detail = job
    detail, seconds = detail or Detail.blank(len(link), rows, len(span)), np.arange(span.start, span.stop)
    return squared_distances(own, np.zeros_like(seconds), rows, seconds, link, detail), detail


def _measure_pairs(rows: Rows, job: tuple[Ints, Ints]) -> Floats:
    return squared_distances(rows, job[0], rows, job[1], SAME_TABLE)


class SplitCell(Generic[P]):
    """The closed orthant of some splits, with no length beyond those of the inputs: a `Cell`.

    Each length is convex along geodesics, and pendant lengths are linear. So the points within the inputs' ranges
    form a convex set, and moving any other point to the nearest of them brings it nearer to every input.
    """

    def __init__(self, cloud: SplitCloud[P], vector: Vector) -> None:
        self.cloud, self.splits, rows = cloud, vector.splits, cloud.rows
        self.name = frozenset(split.tobytes() for split in vector.splits)
        link = cloud.table.locate(vector.splits)
        columns = np.full(rows.splits + 1, -1)
        columns[link] = np.arange(len(link))
        entries = np.flatnonzero(columns[rows.indices] >= 0)
        self.shared = np.zeros((len(cloud.weights), len(link)))
        owners = np.searchsorted(rows.forest.indptr, entries, side="right") - 1
        self.shared[owners, columns[rows.indices[entries]]] = rows.forest.lengths[entries]
        self.low = np.concatenate([np.zeros(len(link)), rows.forest.pendants.min(axis=0)])
        self.high = np.concatenate([self.shared.max(axis=0), rows.forest.pendants.max(axis=0)])

    def coordinates(self, point: P) -> Floats:
        """The lengths of the cell's splits in `point`, then those of its pendant edges."""
        vector, coordinates = self.cloud.coding.encode(point), np.zeros(len(self.low))
        coordinates[locate(self.splits, vector.splits)] = vector.lengths
        coordinates[len(self.splits) :] = vector.pendants[: len(self.low) - len(self.splits)]
        return coordinates

    def point(self, coordinates: Floats) -> P:
        return self.cloud.coding.decode(self._vector(coordinates))

    def measure(self, coordinates: Floats) -> tuple[Floats, Floats]:
        """The distances and their subgradients. A split of length 0 starts to grow only towards inputs that have it."""
        survey, internal = SplitSurvey(self.cloud, self._vector(coordinates)), len(self.splits)
        present = np.concatenate([coordinates[:internal] > 0, np.ones(len(coordinates) - internal, np.bool_)])
        slopes = np.empty((len(self.shared), len(coordinates)))
        slopes[:, :internal] = -self.shared
        slopes[:, present] = survey.gradients
        distances = np.sqrt(survey.squared)
        return distances, slopes / np.where(distances > 0, distances, 1)[:, None]

    def _vector(self, coordinates: Floats) -> Vector:
        lengths, pendants = coordinates[: len(self.splits)], coordinates[len(self.splits) :].copy()
        counted = not self.cloud.coding.internal_only
        return Vector(self.splits[lengths > 0], lengths[lengths > 0], pendants if counted else self.cloud.pendants)
