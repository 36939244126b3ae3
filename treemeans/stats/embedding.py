"""Classical scaling: a flat map of a sample's distances, and how far to trust it."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from treemeans import progress
from treemeans.arrays import Floats, Ints
from treemeans.errors import InputWarning, require_whole
from treemeans.io.reader import as_sample
from treemeans.metric import distance_matrix, require_metric
from treemeans.parallel import workers
from treemeans.pickles import public
from treemeans.spaces.protocols import Space
from treemeans.stats.components import leading_eigenpairs
from treemeans.stats.inputs import gather, generator
from treemeans.trees.sample import Sample

# The whole matrix of this many points takes 72 MB and millions of geodesics. Beyond it, landmarks stand for the rest.
MOST_WITHOUT_LANDMARKS = 3000
LANDMARKS = 300
# With landmarks, the map is judged on all pairs of this many points, drawn afresh.
JUDGED = 1000
NEIGHBOURS = 10
# How many points are placed at once. Each takes a distance to every landmark.
POINTS_IN_A_CHUNK = 5000
# Distances that differ by under this share are tied. Otherwise rounding would rank equally near neighbours.
TIED = 1e-12


@public("treemeans.stats")
@dataclass(frozen=True, eq=False, kw_only=True)
class Scaling:
    """A map of a sample.

    Attributes
    ----------
    coordinates
        Points × dimensions.
    centres
        The coordinates of each further point that was placed on the map, by its name.
    stress
        √(Σ (map distance − distance)² / Σ distance²) over pairs of points. It is 0 for a perfect map.
    trustworthiness
        Up to 1: how far each point's 10 nearest on the map are near it in truth (Venna and Kaski).
    landmarks
        The places of the points that the map was built from, or None if it was built from all.
    metric
        The distance that was mapped.
    """

    coordinates: Floats = field(repr=False)
    centres: dict[str, Floats] = field(repr=False)
    stress: float
    trustworthiness: float
    landmarks: Ints | None = field(repr=False)
    metric: str = "bhv"

    def __repr__(self) -> str:
        fit = f"stress {self.stress:.2g}, trustworthiness {self.trustworthiness:.2f}"
        return f"<Scaling: {len(self.coordinates)} points, {fit}>"


def scaling(
    points: Any,
    space: Space[Any] | None = None,
    *,
    metric: str = "bhv",
    dimensions: int = 2,
    centres: Mapping[str, Any] | None = None,
    landmarks: int | None = None,
    judged: int = JUDGED,
    threads: int | None = None,
    seed: int = 0,
) -> Scaling:
    """Classical scaling of the distances between the points. Weights play no part.

    Parameters
    ----------
    points, space, threads, seed
        As for `treemeans.mean`.
    metric
        As for `treemeans.distance`. With any but "bhv" the trees may lack taxa.
    dimensions
        How many coordinates each point gets.
    centres
        Further points to place on the map without changing it, by name.
    landmarks
        Scale this many points, drawn at random, and place the rest by their distances to those (de Silva and
        Tenenbaum). By default 300 if there are over 3,000 points, and else all.
    judged
        With landmarks, how many points, drawn at random, give the stress and the trustworthiness.

    Returns
    -------
    Scaling
        The coordinates, and two measures of how far the map can be trusted.

    Raises
    ------
    InputError
        If the points, the centres or an option cannot be used.

    Examples
    --------
    >>> import treemeans as tm
    >>> found = tm.stats.scaling([f"((A:1,B:1):1,C:1,D:{length});" for length in (1, 2, 6)], dimensions=1)
    >>> found.coordinates.round(6).ravel().tolist()
    [-2.0, -1.0, 3.0]
    """
    dimensions = require_whole("dimensions", dimensions)
    require_metric(metric)
    points = _Points(points, space, metric, threads)
    count, rng = len(points.all), generator(seed)
    if landmarks is None:
        landmarks = LANDMARKS if count > MOST_WITHOUT_LANDMARKS else count
    landmarks = require_whole("landmarks", landmarks)
    judged = require_whole("judged", judged)

    def draw(size: int) -> Ints:
        return np.sort(rng.choice(count, min(size, count), replace=False))

    chosen = draw(landmarks)
    anchors = points.some(chosen)
    distances = points.distances(anchors)
    chart = _Chart(distances**2, dimensions)
    if len(chosen) == count:
        coordinates = shown = chart.place(distances**2)
    else:
        coordinates = np.empty((count, dimensions))
        with progress.task("Placing points", count) as advance:
            for rows in map(np.array, workers.ranges(count, POINTS_IN_A_CHUNK)):
                coordinates[rows] = chart.place(points.distances(points.some(rows), anchors) ** 2)
                advance(len(rows))
        rows = draw(judged)
        distances, shown = points.distances(points.some(rows)), coordinates[rows]
    if points.guessed:
        cause = "some pairs of trees share under two taxa and cannot be compared, so the map uses the average distance"
        warnings.warn(cause, InputWarning, stacklevel=2)
    # scipy.spatial has this, but takes longer to import than most maps take to make.
    flat = np.sqrt(sum(np.subtract.outer(axis, axis) ** 2 for axis in shown.T))
    return Scaling(
        coordinates=coordinates,
        centres={
            name: chart.place(points.distances(anchors, [point])[:, 0] ** 2) for name, point in (centres or {}).items()
        },
        stress=float(np.linalg.norm(flat - distances) / (np.linalg.norm(distances) or 1)),
        trustworthiness=trustworthiness(distances, flat),
        landmarks=None if len(chosen) == count else chosen,
        metric=metric,
    )


class _Points:
    """The checked points, and their distances by one metric."""

    def __init__(self, points: Any, space: Space[Any] | None, metric: str, threads: int | None) -> None:
        self._matrix = partial(distance_matrix, space=space, metric=metric, threads=threads)
        self.guessed = False
        self.all: Any = (
            gather(points, None, space, threads).points if metric == "bhv" else as_sample(points, missing=True)
        )

    def some(self, rows: Ints) -> Any:
        """The points at these places."""
        return self.all[rows] if isinstance(self.all, Sample) else [self.all[row] for row in rows]

    def distances(self, points: Any, others: Any = None) -> Floats:
        """As `distance_matrix`, but two trees that share too few taxa to have a distance get the mean one."""
        distances = self._matrix(points, others)
        if (unknown := np.isnan(distances)).any():
            distances[unknown] = 0 if unknown.all() else distances[~unknown].mean()
            self.guessed = True
        return distances


class _Chart:
    """The scaling of some points, on which any point has a place from its squared distances to them (Gower)."""

    def __init__(self, squared: Floats, dimensions: int) -> None:
        self.means = squared.mean(axis=0)
        gram = (self.means + self.means[:, None] - squared - self.means.mean()) / 2
        values, vectors = leading_eigenpairs(gram.__matmul__, len(gram), dimensions, float(np.trace(gram)))
        self.inverse = vectors / np.sqrt(np.where(values > 0, values, 1))

    def place(self, squared: Floats) -> Floats:
        """The coordinates of one point, or of a row each."""
        return np.asarray((self.means - squared) @ self.inverse / 2)


def trustworthiness(distances: Floats, flat: Floats) -> float:
    """1, less a penalty for each neighbour on the map by how far down it ranks in truth. Ties rank equal."""
    count = len(distances)
    if (k := min(NEIGHBOURS, (count - 1) // 2)) < 1:
        return 1.0
    penalty = 0
    for row in range(count):
        true, shown = np.delete(distances[row], row), np.delete(flat[row], row)
        ranks = 1 + (true < true[np.argpartition(shown, k - 1)[:k], None] * (1 - TIED)).sum(axis=1)
        penalty += int(np.maximum(ranks - k, 0).sum())
    return 1 - 2 * penalty / (count * k * (2 * count - 3 * k - 1))
