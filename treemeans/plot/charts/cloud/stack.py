"""The nodes of many trees in one set of arrays, so that all trees are rooted and measured at once."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from treemeans.arrays import Flags, Floats, Ints
from treemeans.kernels.forest import Forest
from treemeans.trees.linked import Node


@dataclass(frozen=True)
class Stack:
    """For each node: its parent or −1, the length of the edge above it, its taxon or −1, and the number of its tree."""

    parents: Ints
    lengths: Floats
    taxon: Ints
    tree: Ints

    @classmethod
    def of(cls, forest: Forest, rows: Ints) -> "Stack":
        """Some trees of a forest. Inner nodes come first, tree by tree, and then the tips."""
        edges = np.diff(forest.indptr)[rows]
        firsts, owners = np.cumsum(edges + 1) - edges - 1, np.repeat(np.arange(len(rows)), edges)
        parents, lengths = np.full(len(owners) + len(rows), -1), np.zeros(len(owners) + len(rows))
        nodes = np.arange(len(owners)) + owners
        entries = forest.indptr[rows][owners] + nodes - firsts[owners]
        parents[nodes], lengths[nodes] = firsts[owners] + forest.parents[entries], forest.lengths[entries]
        trees, taxa = np.nonzero(forest.leaf_parents[rows] >= 0)
        return cls(
            np.append(parents, firsts[trees] + forest.leaf_parents[rows[trees], taxa]),
            np.append(lengths, forest.pendants[rows[trees], taxa]),
            np.append(np.full(len(parents), -1), taxa),
            np.append(np.repeat(np.arange(len(rows)), edges + 1), trees),
        )

    def with_tree(self, nodes: list[Node]) -> "Stack":
        """These trees and one more, whose `nodes` come last and in their order."""
        places = {node: place for place, node in enumerate(nodes, len(self.parents))}
        return Stack(
            np.append(self.parents, [places[node.parent] if node.parent else -1 for node in nodes]),
            np.append(self.lengths, [node.length if node.parent else 0.0 for node in nodes]),
            np.append(self.taxon, [-1 if node.taxon is None else node.taxon for node in nodes]),
            np.append(self.tree, np.full(len(nodes), self.tree.max() + 1)),
        )

    @cached_property
    def _levels(self) -> list[Ints]:
        """The children of the roots, then their children, and so on."""
        steps, above = (self.parents >= 0).astype(np.int64), self.parents.copy()
        # Each round doubles how far a node has looked towards its root.
        while len(climbing := np.flatnonzero(above >= 0)):
            steps[climbing], above[climbing] = steps[climbing] + steps[above[climbing]], above[above[climbing]]
        return np.split(np.argsort(steps, kind="stable"), np.cumsum(np.bincount(steps))[:-1])[1:]

    def below(self, of_taxa: NDArray[Any]) -> NDArray[Any]:
        """For each node, the sum of a number of each taxon below it."""
        return self.summed(np.append(of_taxa, np.zeros(1, of_taxa.dtype))[self.taxon])

    def summed(self, of_nodes: NDArray[Any]) -> NDArray[Any]:
        """For each node, the sum of a number of itself and of each node below it."""
        sums = of_nodes.copy()
        for level in reversed(self._levels):
            np.add.at(sums, self.parents[level], sums[level])
        return sums

    @cached_property
    def depths(self) -> Floats:
        """The distance of each node from its root."""
        depths = np.zeros(len(self.parents))
        for level in self._levels:
            depths[level] = depths[self.parents[level]] + self.lengths[level]
        return depths

    @cached_property
    def sizes(self) -> Ints:
        """How many tips are below each node."""
        return self.summed((self.taxon >= 0).astype(np.int64))

    @cached_property
    def clades(self) -> Ints:
        """A number for each node, which nodes with the same taxa share. Others do so by a chance of 2⁻⁶⁴."""
        keys = np.random.default_rng(0).integers(0, 1 << 64, self.taxon.max() + 1, np.uint64)
        return np.unique(self.below(keys), return_inverse=True)[1]

    @cached_property
    def _runs(self) -> tuple[Ints, Ints]:
        """All tips' taxa in an order in which those below any node are together, and where each node's begin."""
        by_parent = np.argsort(self.parents, kind="stable")
        before, families = np.cumsum(self.sizes[by_parent]) - self.sizes[by_parent], self.parents[by_parent]
        starts = np.empty(len(by_parent), np.int64)
        starts[by_parent] = before - before[np.searchsorted(families, families)]
        for level in self._levels:
            starts[level] += starts[self.parents[level]]
        tips = np.flatnonzero(self.taxon >= 0)
        return self.taxon[tips[np.argsort(starts[tips])]], starts

    def members(self, nodes: Ints) -> Flags:
        """Those nodes × taxa: which are below each."""
        (taxa, starts), flags = self._runs, np.zeros((len(nodes), self.taxon.max() + 1), np.bool_)
        for row, start, size in zip(flags, starts[nodes].tolist(), self.sizes[nodes].tolist(), strict=True):
            row[taxa[start : start + size]] = True
        return flags

    def rooted_like(self, model: Node) -> "Stack":
        """Each tree rooted on the edge that comes nearest to parting its taxa as the root of `model` does.

        A tree that has taxa on only one side of that root goes by the first node of the model that does part them.
        """
        count, tips = self.tree.max() + 1, np.flatnonzero(self.taxon >= 0)
        rows, forks, shares = _forks(model)
        own = rows[self.taxon[tips]]
        firsts, lasts = np.full(count, len(rows)), np.zeros(count, np.int64)
        np.minimum.at(firsts, self.tree[tips], own)
        np.maximum.at(lasts, self.tree[tips], own)
        cuts = np.array([a + forks[a : max(b, a + 1)].argmin() for a, b in zip(firsts, lasts, strict=True)])
        upper = np.zeros(len(self.parents), np.int64)
        upper[tips] = own <= cuts[self.tree[tips]]
        wanted, total = (np.bincount(self.tree, flags)[self.tree] for flags in (upper, self.taxon >= 0))
        # How many taxa are on the wrong side, if the upper ones are to be below the edge; and if they are to be above.
        wrong = self.sizes + wanted - 2 * self.summed(upper)
        misfit = np.where(self.parents < 0, np.inf, np.minimum(wrong, total - wrong))
        # Of edges that fit equally well, the longest is the likeliest to hold the root.
        ranked = np.lexsort((-self.lengths, misfit, self.tree))
        chosen = ranked[np.searchsorted(self.tree[ranked], np.arange(count))]
        return self._rooted_above(chosen, np.where(2 * wrong[chosen] <= total[chosen], shares[cuts], 1 - shares[cuts]))

    def _rooted_above(self, chosen: Ints, shares: Floats) -> "Stack":
        """With a new root on the edge above each tree's `chosen` node, which keeps its share of that edge."""
        roots = len(self.parents) + np.arange(len(chosen))
        parents, lengths = np.append(self.parents, np.full(len(roots), -1)), np.pad(self.lengths, (0, len(roots)))
        parents[chosen], lengths[chosen] = roots, shares * self.lengths[chosen]
        # The edges on the way to the old root turn round.
        nodes, children, edges = self.parents[chosen], roots, (1 - shares) * self.lengths[chosen]
        while (climbing := nodes >= 0).any():
            nodes = nodes[climbing]
            parents[nodes], lengths[nodes] = children[climbing], edges[climbing]
            nodes, children, edges = self.parents[nodes], nodes, self.lengths[nodes]
        taxon = np.append(self.taxon, np.full(len(roots), -1))
        return Stack(parents, lengths, taxon, np.append(self.tree, np.arange(len(roots))))


def _forks(root: Node) -> tuple[Ints, Floats, Floats]:
    """The row of each taxon; and for each row, the node at which it parts from the next.

    Such a node is given by how many lie above it, and by the upper branch's share of the two branches that part.
    """
    taxa, forks, shares = list[int](), list[float](), list[float]()
    waiting: list[tuple[Node, int, Node | None]] = [(root, 0, None)]
    while waiting:
        node, level, before = waiting.pop()
        if before:
            forks.append(level)
            shares.append(before.length / both if (both := before.length + node.length) > 0 else 0.5)
        taxa += [] if node.taxon is None else [node.taxon]
        pairs = zip(node.children, [None, *node.children], strict=False)
        waiting += reversed([(child, level + 1, sister) for child, sister in pairs])
    return np.argsort(taxa), np.array([*forks, np.inf]), np.array([*shares, 0.5])
