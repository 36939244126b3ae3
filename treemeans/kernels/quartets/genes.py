"""The topologies of a sample, in the form in which their quartets are counted."""

import math
from typing import NamedTuple

import numpy as np

from treemeans.arrays import Flags, Floats, Ids, Ints
from treemeans.kernels.forest import Forest
from treemeans.kernels.jit.decorators import kernel


class Genes(NamedTuple):
    """Distinct topologies with their total weights, in an order that does not depend on the sample's.

    A gene's inner nodes are numbered as in a `Forest`, but here the root has an entry too: the last of the gene's
    stretch, which starts at its `starts`. The root is its own parent. No count depends on where it is.
    """

    starts: Ints
    parents: Ids
    # The number of taxa below each node.
    sizes: Ids
    # Genes × taxa: the parent of each leaf, or −1.
    leaf_parents: Ids
    weights: Floats

    @property
    def widest(self) -> int:
        """The most inner nodes in one gene."""
        return int(np.diff(self.starts).max())

    @property
    def whole(self) -> bool:
        """Whether the weights are whole numbers, so that counts of quartets are."""
        return bool((self.weights % 1 == 0).all())

    @property
    def roots(self) -> Ints:
        """The entry of each gene's root."""
        return self.starts[1:] - 1

    @property
    def owners(self) -> Ints:
        """The gene of each entry."""
        return np.repeat(np.arange(len(self.weights)), np.diff(self.starts))

    @property
    def above(self) -> Ints:
        """The entry of each entry's parent."""
        entries: Ints = self.starts[self.owners] + self.parents
        return entries

    def below(self, taxa: Flags) -> Ids:
        """How many of these taxa are below each node."""
        counts = np.zeros(len(self.parents), np.int32)
        _count_below(self, np.flatnonzero(taxa), counts)
        return counts

    def with_outgroup(self) -> "Genes":
        """The genes with one more taxon, which hangs from each root. A quartet that has it is a rooted triplet."""
        sizes = self.sizes.copy()
        sizes[self.roots] += 1
        return self._replace(sizes=sizes, leaf_parents=np.column_stack([self.leaf_parents, self.parents[self.roots]]))

    def forest(self) -> Forest:
        """The same trees, unrooted, with internal edges of length 1 and pendant ones of length 0."""
        parents = np.delete(self.parents, self.roots)
        indptr, pendants = self.starts - np.arange(len(self.starts)), np.zeros(self.leaf_parents.shape)
        return Forest(indptr, parents, np.ones(len(parents)), self.leaf_parents, pendants, rooted=False)


def genes_of(forest: Forest, weights: Floats) -> Genes:
    """The topologies of the trees that have any weight."""
    rows_of: dict[tuple[bytes, bytes], list[int]] = {}
    for row in np.flatnonzero(weights).tolist():
        parents = forest.parents[forest.indptr[row] : forest.indptr[row + 1]]
        rows_of.setdefault((parents.tobytes(), forest.leaf_parents[row].tobytes()), []).append(row)
    groups = [rows_of[topology] for topology in sorted(rows_of)]
    kept = np.array([rows[0] for rows in groups])
    edges = np.diff(forest.indptr)[kept]
    starts = np.append(0, np.cumsum(edges + 1))
    stretches = [forest.parents[forest.indptr[row] : forest.indptr[row + 1]] for row in kept.tolist()]
    parents = np.insert(np.concatenate(stretches), np.cumsum(edges), edges)
    totals = np.array([math.fsum(weights[rows]) for rows in groups])
    genes = Genes(starts, parents, np.empty_like(parents), forest.leaf_parents[kept], totals)
    return genes._replace(sizes=genes.below(np.ones(forest.leaf_parents.shape[1], np.bool_)))


@kernel
def _count_below(genes: Genes, taxa: Ints, counts: Ids) -> None:
    for gene in range(len(genes.weights)):
        start = genes.starts[gene]
        for taxon in taxa:
            if genes.leaf_parents[gene, taxon] >= 0:
                counts[start + genes.leaf_parents[gene, taxon]] += 1
        for entry in range(start, genes.starts[gene + 1] - 1):
            counts[start + genes.parents[entry]] += counts[entry]
