"""Move every point of a sample in a random direction.

A point takes a straight step in the coordinates of a largest orthant that holds it. Where a length reaches 0, the step
goes on along a rival axis, drawn at random: for a tree, by a nearest-neighbour interchange. Where there is no rival, as
on a pendant edge, it turns back. So a step of length r ends at most r from its start.
"""

from typing import Any

import numpy as np

from treemeans.arrays import Floats, Ids, Ints
from treemeans.kernels.forest import Forest
from treemeans.trees.binary import resolve
from treemeans.trees.building import from_forest
from treemeans.trees.sample import Sample, altered


def _steps(shape: tuple[int, ...], amount: float, rng: np.random.Generator) -> Floats:
    steps = rng.normal(size=shape)
    return np.asarray(steps * amount / np.linalg.norm(steps, axis=-1, keepdims=True))


def _crossings(lengths: Floats, steps: Floats) -> Floats:
    """When each length reaches 0, as a fraction of the step; infinity if it does not."""
    return np.asarray(np.divide(lengths, -steps, np.full(lengths.shape, np.inf), where=lengths + steps < 0))


class TreeNoise:
    """Moves trees. All take their first interchange together, then their second, and so on."""

    def __init__(self, sample: Sample, internal_only: bool, rng: np.random.Generator) -> None:
        self.sample, self.internal_only = sample, internal_only
        shapes = [resolve(tree, rng) for tree in sample]
        self.children = np.array([shape.children for shape in shapes])
        self.lengths = np.array([shape.lengths for shape in shapes])

    def moved(self, amount: float, rng: np.random.Generator) -> Sample:
        """The sample after a step of length `amount` for each tree."""
        sample, (count, edges) = self.sample, self.lengths.shape
        steps = _steps((count, edges + (0 if self.internal_only else len(sample.taxa))), amount, rng)
        pendants = sample.pendants if self.internal_only else np.abs(sample.pendants + steps[:, edges:])
        children = self._interchanged(_crossings(self.lengths, steps[:, :edges]), rng)
        lengths = np.abs(self.lengths + steps[:, :edges])
        # The last inner node is the root. The first taxon of an unrooted tree, which stands above it, hangs from it.
        parents, taxa = self._parents(children), len(sample.taxa)
        parents[parents < 0] = edges
        inner, leaves = parents[:, taxa : taxa + edges].flatten(), parents[:, :taxa].copy()
        forest = Forest(edges * np.arange(count + 1), inner, lengths.ravel(), leaves, pendants, sample.rooted)
        return altered(from_forest(sample.taxa, forest), weights=sample.weights, origins=sample.origins)

    def _parents(self, children: Ints) -> Ids:
        count, inner, _ = children.shape
        parents = np.full((count, len(self.sample.taxa) + inner), -1, np.int32)
        parents[np.arange(count)[:, None, None], children] = np.arange(inner)[:, None]
        return parents

    def _interchanged(self, times: Floats, rng: np.random.Generator) -> Ints:
        children, taxa = self.children.copy(), len(self.sample.taxa)
        parents, crossed = self._parents(children), np.isfinite(times).sum(axis=1)
        for turn, nodes in enumerate(np.argsort(times, axis=1).T[: crossed.max()]):
            trees = np.flatnonzero(crossed > turn)
            node, side = nodes[trees], rng.integers(2, size=len(trees))
            parent = parents[trees, taxa + node]
            other = (children[trees, parent, 0] == taxa + node).astype(np.int64)
            child, sibling = children[trees, node, side], children[trees, parent, other]
            children[trees, node, side], children[trees, parent, other] = sibling, child
            parents[trees, sibling], parents[trees, child] = node, parent
        return children


class OrthantNoise:
    """Moves points of the orthant space of `graph`."""

    def __init__(self, points: list[dict[Any, float]], graph: Any) -> None:
        self.points, self.joined = points, {axis: set(graph[axis]) - {axis} for axis in graph}

    def moved(self, amount: float, rng: np.random.Generator) -> list[dict[Any, float]]:
        """The points after a step of length `amount` each."""
        return [self._move(point, amount, rng) for point in self.points]

    def _fitting(self, axes: list[Any]) -> list[Any]:
        return [axis for axis, joined in self.joined.items() if joined.issuperset(axes)]

    def _move(self, point: dict[Any, float], amount: float, rng: np.random.Generator) -> dict[Any, float]:
        axes = list(point)
        while fitting := self._fitting(axes):
            axes.append(fitting[rng.integers(len(fitting))])
        lengths, steps = np.array([point.get(axis, 0.0) for axis in axes]), _steps((len(axes),), amount, rng)
        times = _crossings(lengths, steps)
        for place in np.argsort(times)[: np.isfinite(times).sum()]:
            if rivals := [axis for axis in self._fitting(axes[:place] + axes[place + 1 :]) if axis != axes[place]]:
                axes[place] = rivals[rng.integers(len(rivals))]
        return dict(zip(axes, np.abs(lengths + steps).tolist(), strict=True))
