"""The log map at the mean, and principal components there."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from treemeans.arrays import Floats
from treemeans.errors import require_whole
from treemeans.pickles import public
from treemeans.points import point_of
from treemeans.spaces.orthants.survey import SplitSurvey
from treemeans.spaces.protocols import Space
from treemeans.stats.inputs import gather_splits, generator, mean_of
from treemeans.stats.polytomies.fans import length_matrix, name_splits
from treemeans.trees.tree import Tree

# Up to this order a matrix is decomposed whole, which is then faster than iterating for a few eigenvectors.
SMALL = 300
# On its way through an operator, a column can have an entry for each of millions of splits.
COLUMNS_AT_A_TIME = 8
# An eigenvalue under this share of the whole variance is rounding error, and its eigenvector is arbitrary.
NEGLIGIBLE = 1e-12


@public("treemeans.stats")
@dataclass(frozen=True, eq=False, kw_only=True)
class LogMap:
    """Each point as a vector from `base`: the first direction of the geodesic to it, times its distance.

    Attributes
    ----------
    base
        The point that the vectors start from.
    flat, edges
        Points × the edges of `base`: the change in each one's length. `edges` names them: internal splits as in
        `Tree.edges`, then the taxa of pendant edges.
    rays, splits
        Points × the splits that could resolve a polytomy of `base`, sparse and not negative, and their names.
    weights
        The weight of each point.
    """

    base: Any
    flat: Floats = field(repr=False)
    edges: list[Any] = field(repr=False)
    rays: csr_array = field(repr=False)
    splits: list[Any] = field(repr=False)
    weights: Floats = field(repr=False)

    def __repr__(self) -> str:
        return f"<LogMap: {len(self.weights)} points, {len(self.edges)} edges, {len(self.splits)} resolving splits>"


@public("treemeans.stats")
@dataclass(frozen=True, eq=False, kw_only=True)
class Components:
    """The principal components of a log map.

    Attributes
    ----------
    coordinates
        Points × components.
    loadings, names
        Components × coordinates of the log map, and the names of those: its `edges`, then its `splits`.
    variances, explained
        The variance along each component, and its share of the whole.
    """

    coordinates: Floats = field(repr=False)
    loadings: Floats = field(repr=False)
    names: list[Any] = field(repr=False)
    variances: Floats
    explained: Floats

    def __repr__(self) -> str:
        size = f"{len(self.variances)} of {len(self.coordinates)} points"
        return f"<Components: {size}, with {self.explained.sum():.1%} of the variance>"


def log_map(
    points: Any,
    weights: ArrayLike | None = None,
    space: Space[Any] | None = None,
    *,
    base: Any = None,
    threads: int | None = None,
) -> LogMap:
    """The points as vectors at `base`, by default the mean. The length of each is its distance from there.

    Parameters
    ----------
    points, weights, space, threads
        As for `treemeans.mean`. The space is tree space or an `OrthantSpace`.
    base
        A point, or a solver's `Result`.

    Returns
    -------
    LogMap
        A row for each point, with a column for each edge of `base` and for each split that could resolve it.

    Raises
    ------
    InputError
        If the points, the weights or an option cannot be used, or the space has no topologies.

    Examples
    --------
    >>> import treemeans as tm
    >>> logs = tm.stats.log_map(["((A:1,B:1):1,C:1,D:1);", "((A:1,B:1):3,C:1,D:1);"])
    >>> sorted(logs.edges[0]), logs.flat[:, 0].tolist()
    (['C', 'D'], [-1.0, 1.0])
    """
    cloud = gather_splits(points, weights, space, threads)
    base = cloud.accept(point_of(mean_of(cloud, space, threads) if base is None else base))
    survey = cloud.survey(base)
    pendants = base.taxa[: cloud.rows.forest.pendants.shape[1]] if isinstance(base, Tree) else ()
    return LogMap(
        base=base,
        flat=-survey.gradients,
        edges=[*name_splits(cloud.coding, survey.vector.splits), *pendants],
        rays=_rays(survey),
        splits=name_splits(cloud.coding, cloud.table[survey.detail.candidates]),
        weights=cloud.weights,
    )


def _rays(survey: SplitSurvey[Any]) -> csr_array:
    return length_matrix(survey.cloud.rows)[:, np.flatnonzero(survey.detail.candidates)]


def pca(
    points: Any,
    weights: ArrayLike | None = None,
    space: Space[Any] | None = None,
    *,
    components: int = 2,
    base: Any = None,
    threads: int | None = None,
) -> Components:
    """The principal components of the `log_map`.

    Rival resolutions of a polytomy count as perpendicular, although in tree space they are opposite.

    Parameters
    ----------
    points, weights, space, base, threads
        As for `log_map`.
    components
        How many to find. Those that the sample lacks are 0.

    Returns
    -------
    Components
        The points' coordinates, the loadings of the edges and splits, and the variances.

    Raises
    ------
    InputError
        If the points, the weights or an option cannot be used, or the space has no topologies.

    Examples
    --------
    >>> import treemeans as tm
    >>> found = tm.stats.pca([f"((A:1,B:1):1,C:1,D:{length});" for length in (1, 2, 6)], components=1)
    >>> found.names[found.loadings[0].argmax()], found.explained.round(6).tolist()
    ('D', [1.0])
    """
    components = require_whole("components", components)
    logs = log_map(points, weights, space, base=base, threads=threads)
    return _components(logs.flat, logs.rays, logs.weights, components, logs.edges + logs.splits)


def leading_components(survey: SplitSurvey[Any], components: int, most: int) -> Components:
    """The `pca` at a survey's point, a tree, with only the edges that are among the `most` to load some component.

    A picture needs no more, and a large sample has millions of splits to name.
    """
    cloud, own, flat = survey.cloud, survey.vector.splits, survey.gradients.shape[1]
    found = _components(-survey.gradients, _rays(survey), cloud.weights, components, [])
    last = min(most, found.loadings.shape[1]) - 1
    kept = np.unique(np.argpartition(-np.abs(found.loadings), last, axis=1)[:, :most])
    resolving = np.flatnonzero(survey.detail.candidates)[kept[kept >= flat] - flat]
    names = name_splits(cloud.coding, own[kept[kept < len(own)]])
    names += [survey.point.taxa[column - len(own)] for column in kept.tolist() if len(own) <= column < flat]
    return replace(
        found, loadings=found.loadings[:, kept], names=names + name_splits(cloud.coding, cloud.table[resolving])
    )


def _components(flat: Floats, rays: csr_array, shares: Floats, components: int, names: list[Any]) -> Components:
    flat, centre, roots = flat - shares @ flat, shares @ rays, np.sqrt(shares)[:, None]
    count, edges = flat.shape

    def scores(vectors: Floats) -> Floats:
        return np.asarray(flat @ vectors[:edges] + rays @ vectors[edges:] - centre @ vectors[edges:])

    def sums(weights: Floats) -> Floats:
        return np.vstack([flat.T @ weights, rays.T @ weights - np.outer(centre, weights.sum(axis=0))])

    total = float((shares @ flat**2).sum() + (shares @ rays.power(2)).sum() - centre @ centre)
    if (order := edges + len(centre)) <= count:
        variances, axes = leading_eigenpairs(lambda v: sums(roots**2 * scores(v)), order, components, total)
    else:
        # Large trees have far more splits than there are trees. The trees' own products have the same eigenvalues.
        variances, among = leading_eigenpairs(lambda v: roots * scores(sums(roots * v)), count, components, total)
        axes = sums(roots * among) / np.sqrt(np.where(variances > 0, variances, 1))
        axes *= np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(components)])
    return Components(
        coordinates=scores(axes),
        loadings=axes.T,
        names=names,
        variances=variances,
        explained=variances / total if total > 0 else variances,
    )


def leading_eigenpairs(times: Any, order: int, count: int, scale: float) -> tuple[Floats, Floats]:
    """The `count` largest eigenvalues of a symmetric operator on columns, and its eigenvectors as columns.

    Those that are missing, or not positive at the `scale` given, are 0. Each vector's largest entry is positive.
    """
    values, vectors = np.zeros(count), np.zeros((order, count))
    if scale <= 0:
        return values, vectors
    if order <= max(SMALL, 2 * count):
        parts = np.array_split(np.eye(order), -(-order // COLUMNS_AT_A_TIME), axis=1)
        found, axes = np.linalg.eigh(np.hstack([times(part) for part in parts]) / scale)
    else:
        from scipy.sparse.linalg import LinearOperator, eigsh

        operator: Any = LinearOperator((order, order), lambda vector: times(vector.reshape(-1, 1)) / scale, dtype=float)
        found, axes = eigsh(operator, count, which="LA", v0=generator(0).normal(size=order))
    for place, index in enumerate(np.argsort(-found)[: min(count, np.count_nonzero(found > NEGLIGIBLE))]):
        axis = axes[:, index]
        values[place], vectors[:, place] = found[index] * scale, axis * np.sign(axis[np.argmax(np.abs(axis))])
    return values, vectors
