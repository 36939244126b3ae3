"""How a sample resolves the quartets around each edge of a tree."""

from functools import lru_cache

import numpy as np

from treemeans import progress
from treemeans.arrays import Flags, Floats, weighted_sum
from treemeans.kernels.quartets.genes import Genes, genes_of
from treemeans.kernels.quartets.pairs import pairs_by_node, quartets_between
from treemeans.kernels.quartets.table import resolutions
from treemeans.parallel import workers
from treemeans.summaries.job import Job, on_edges
from treemeans.trees.node_table import Column
from treemeans.trees.sample import forest_of
from treemeans.trees.splits import unpack
from treemeans.trees.tree import Tree

COLUMNS = ("quartet", "quartet_1", "quartet_2")


def quartet_columns(job: Job) -> dict[str, Column]:
    """The annotator of the shares AB|CD, AC|BD and BC|AD of the trees' quartets with a taxon in each of four branches.

    Beside a polytomy, any two branches at each end count, and there are no two alternatives to name. A quartet that a
    tree leaves unresolved is in none of the shares. An edge around which no tree has a quartet has no figures.
    """
    genes = genes_of(forest_of(job.sample), job.weights / job.weights.max())
    branches, edges = _Branches(job.tree, genes), range(len(job.tree.lengths))
    columns: dict[str, list[float | None]] = {name: [None] * len(edges) for name in COLUMNS}
    # The edges below one polytomy are taken together, as they share its sums.
    order = sorted(edges, key=branches.above.__getitem__)
    with progress.task("Counting quartets", len(edges)) as advance:
        found = workers.each(branches.shares, order, workers.count(job.request.threads))
        for edge, shares in zip(order, found, strict=True):
            for column, share in zip(columns.values(), shares, strict=False):
                column[edge] = share
            advance(1)
    return {name: on_edges(job.tree, column, "quartets") for name, column in columns.items()}


class _Branches:
    """The branches at the nodes of a tree. A branch is the number of a split or, after those, of a taxon.

    The complement ``~split`` stands for the taxa that are outside that split.
    """

    def __init__(self, tree: Tree, genes: Genes) -> None:
        own, taxa, self.genes = forest_of(tree), len(tree.taxa), genes
        self.clades, self.top = unpack(tree.splits, taxa), len(tree.lengths)
        self.above = np.concatenate([own.parents, own.leaf_parents[0]]).tolist()
        # How many of each branch's taxa each gene has.
        self.had = np.concatenate([np.zeros((self.top, len(genes.weights)), np.int32), genes.leaf_parents.T >= 0])
        self.children: list[list[int]] = [[] for _ in range(self.top + 1)]
        firsts = np.append(self.clades.argmax(axis=1), np.arange(taxa))
        for branch in np.argsort(firsts, kind="stable").tolist():
            self.children[self.above[branch]].append(branch)
        for node in range(self.top):
            self.had[node] = self.had[self.children[node]].sum(axis=0)
        self._within = lru_cache(maxsize=2)(self._pairs_within)

    def shares(self, edge: int) -> list[float]:
        """An edge's own share and, if it has four branches, those of the alternatives. Nothing, with no quartets."""
        near, far = self.children[edge], self._beyond(edge)
        total = weighted_sum(self.genes.weights, self._pairs_across(near) * self._pairs_across(far))
        if not total:
            return []
        if len(near) == len(far) == 2:
            branch_of = np.array([self._taxa(branch) for branch in near + far]).argmax(axis=0)
            counts = resolutions(self.genes, branch_of)
        else:
            # The pairs in two branches at one end: all on that side, less those that lie within one branch.
            sides = self._pairs(edge) + self._pairs(~edge)
            ends = (sides - self._within(frozenset(end)) for end in ([*near, ~edge], [*far, edge]))
            counts = np.array([quartets_between(self.genes, *ends)])
        return list(map(float, np.clip(counts / total, 0, 1)))

    def _beyond(self, edge: int) -> list[int]:
        """The branches at the upper end. The last is the rest of the tree or, at the top, has their first taxon."""
        parent = self.above[edge]
        others = [branch for branch in self.children[parent] if branch != edge]
        if parent < self.top:
            return [*others, ~parent]
        # A root with two children is no node of the unrooted tree.
        return (self.children[others[0]] if len(others) == 1 and others[0] < self.top else others)[::-1]

    def _taxa(self, branch: int) -> Flags:
        if branch >= self.top:
            taxa: Flags = np.arange(self.clades.shape[1]) == branch - self.top
        else:
            taxa = self.clades[branch] if branch >= 0 else ~self.clades[~branch]
        return taxa

    def _pairs_across(self, branches: list[int]) -> Floats:
        """For each gene, its pairs of taxa in two different ones of these branches."""
        sizes = self.genes.sizes[self.genes.roots]
        counts = np.array(
            [self.had[branch] if branch >= 0 else sizes - self.had[~branch] for branch in branches], float
        )
        pairs: Floats = (counts.sum(axis=0) ** 2 - (counts**2).sum(axis=0)) / 2
        return pairs

    def _pairs(self, branch: int) -> Floats:
        return pairs_by_node(self.genes, self._taxa(branch))

    def _pairs_within(self, branches: frozenset[int]) -> Floats:
        """The sum of `pairs_by_node` over the branches at one node. A single taxon has no pairs."""
        none = np.zeros((2, len(self.genes.sizes)))
        return sum((self._pairs(branch) for branch in sorted(branches) if branch < self.top), none)
