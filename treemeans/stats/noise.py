"""Move every point of a sample in a random direction.

A point takes a straight step in the coordinates of a largest orthant that holds it. Where a length reaches 0, the step
goes on along a rival axis, drawn at random: for a tree, by a nearest-neighbour interchange. Where there is no rival, as
on a pendant edge, it turns back. So a step of length r ends at most r from its start.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from treemeans.arrays import Bits, Floats, Ints
from treemeans.trees.binary import resolve
from treemeans.trees.sample import Sample
from treemeans.trees.splits import tabulate
from treemeans.trees.table import BitTable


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
        splits, places = tabulate(self._clades(children)[lengths > 0])
        order, counts = np.lexsort((places, np.nonzero(lengths)[0])), np.count_nonzero(lengths, axis=1)
        indptr, lengths = np.append(0, np.cumsum(counts)), lengths[lengths > 0][order]
        return replace(
            sample, table=BitTable(splits), indptr=indptr, indices=places[order], lengths=lengths, pendants=pendants
        )

    def _parents(self, children: Ints) -> Ints:
        count, inner, _ = children.shape
        parents = np.full((count, len(self.sample.taxa) + inner), -1)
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

    def _clades(self, children: Ints) -> Bits:
        """Trees × edges × words. Each node hands its clade up once both its children have handed it theirs."""
        (count, edges), taxa = self.lengths.shape, len(self.sample.taxa)
        parents, leaves = self._parents(children), np.arange(taxa)
        clades = np.zeros((count, parents.shape[1], self.sample.table.words), np.uint64)
        clades[:, leaves, leaves >> 6] = np.uint64(1) << (leaves & 63).astype(np.uint64)
        done = np.broadcast_to(np.arange(parents.shape[1]) < taxa, parents.shape).copy()
        trees, nodes = np.nonzero(done & (parents >= 0))
        while len(trees):
            trees, nodes = np.divmod(np.unique(trees * parents.shape[1] + parents[trees, nodes]), parents.shape[1])
            left, right = children[trees, nodes].T
            ready = done[trees, left] & done[trees, right] & (nodes < edges)
            trees, nodes = trees[ready], taxa + nodes[ready]
            clades[trees, nodes] = clades[trees, left[ready]] | clades[trees, right[ready]]
            done[trees, nodes] = True
        return clades[:, taxa : taxa + edges]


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
