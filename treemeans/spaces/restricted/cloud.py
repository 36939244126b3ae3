"""Weighted trees that may lack taxa, and the geodesics to them from the restrictions of one tree."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from treemeans import progress
from treemeans.arrays import Bits, Flags, Floats, Ints, weighted_rows
from treemeans.io.reader import as_sample
from treemeans.kernels.forest import Forest
from treemeans.kernels.restricted.geodesics import RestrictedGeodesics, compare
from treemeans.kernels.restricted.pieces import random_keys
from treemeans.parallel import workers
from treemeans.spaces.orthants.survey import flow_rounding
from treemeans.spaces.orthants.trees import TreeCoding
from treemeans.trees.sample import Sample, forest_of
from treemeans.trees.tree import Tree, trusted_tree

# The taxa, summed over trees, in one chunk of work: about ten milliseconds' worth.
CHUNK = 12_000


class RestrictedCloud:
    """The inputs of a problem in which each tree counts on its own taxa alone. They need not lack any."""

    def __init__(self, sample: Sample, weights: Floats, internal_only: bool, pool: workers.Pool) -> None:
        self.sample = self.points = sample
        self.weights, self.internal_only, self.pool = weights, internal_only, pool
        self.forest, self.coding = forest_of(sample), TreeCoding(sample.taxa, sample.rooted, internal_only)
        self.present: Flags = self.forest.leaf_parents >= 0
        self.squared_norms: Floats = np.bincount(self.forest.owners, sample.lengths**2, len(sample)).astype(np.float64)
        if not internal_only:
            self.squared_norms += np.einsum("ij,ij->i", sample.pendants, sample.pendants)

    def rounding(self, weights: Floats) -> float:
        """A length that covers the rounding error of a distance or a gradient, as for complete trees."""
        return flow_rounding(self.squared_norms, weights)

    @cached_property
    def usual_norm(self) -> float:
        """The size of a large tree, which a few with wildly long edges do not change."""
        squares = self.squared_norms[self.squared_norms > 0]
        return float(np.sqrt(np.quantile(squares, 0.75, method="lower"))) if len(squares) else np.inf

    @property
    def magnitude(self) -> float:
        """The longest edge."""
        return float(max(self.sample.lengths.max(initial=0), self.sample.pendants.max()))

    @cached_property
    def usual_pendants(self) -> Floats:
        """Each taxon's average pendant length in the trees that have it. If those have no weight, they count alike."""
        cover = weighted_rows(self.weights, self.present.astype(np.float64))
        plain = self.sample.pendants.sum(axis=0) / self.present.sum(axis=0)
        return np.asarray(np.divide(weighted_rows(self.weights, self.sample.pendants), cover, plain, where=cover > 0))

    def canonical_order(self) -> Ints:
        """An order of the trees that does not depend on the one in which they came. Those of weight 0 are last.

        It goes by hashes: of the topology first, so that a change of unit moves only trees of one topology.
        """
        sample = self.sample
        of_taxa, of_splits = np.split(random_keys(len(sample.taxa) + len(sample.table)), [len(sample.taxa)])
        topologies, lengths = self.present @ of_taxa, _scrambled(sample.pendants) @ of_taxa
        np.add.at(topologies, self.forest.owners, of_splits[sample.indices])
        np.add.at(lengths, self.forest.owners, of_splits[sample.indices] * _scrambled(sample.lengths))
        return np.lexsort((self.weights, lengths, topologies, self.weights == 0))

    def taken(self, rows: Ints) -> RestrictedCloud:
        """Some of the trees, which have all the taxa and all the weight between them."""
        return RestrictedCloud(self.sample[rows], self.weights[rows], self.internal_only, self.pool)

    def accept(self, point: Any) -> Tree:
        """A tree on all the sample's taxa, with its rooting."""
        return as_sample([point], like=self.sample)[0]

    def squared(self, tree: Tree) -> Floats:
        """The squared distance to each input from the restriction of `tree`, which has all the taxa."""
        return self.survey(tree).squared

    def survey(self, tree: Tree) -> RestrictedSurvey:
        """The geodesics from the restrictions of `tree`, which has all the taxa, to the inputs."""
        return RestrictedSurvey(self, tree)


class RestrictedSurvey:
    """The `RestrictedGeodesics` of one tree. Its coordinates are its internal, then pendant, `lengths`."""

    def __init__(self, cloud: RestrictedCloud, tree: Tree) -> None:
        self.cloud, self.tree, self.own = cloud, tree, forest_of(tree)
        self.lengths = np.concatenate([tree.lengths, tree.pendants])
        spans = workers.ranges(len(cloud.weights), CHUNK * cloud.pool.grain // len(tree.taxa))
        parts = []
        with progress.task("Geodesics to the sample", len(cloud.weights)) as advance:
            for part in cloud.pool.map(_measure, cloud.forest, [(self.own, s, cloud.internal_only) for s in spans]):
                parts.append(part)
                advance(len(part.squared))
        self.found = RestrictedGeodesics(*map(np.concatenate, zip(*parts, strict=True)))
        self.squared, self.gradients = self.found.squared, self.found.gradients

    def moved(self, lengths: Floats) -> RestrictedSurvey:
        """The survey of the same splits with other lengths. An internal edge of length 0 is contracted."""
        tree, internal = self.tree, len(self.tree.lengths)
        kept = lengths[:internal] > 0
        splits, pendants = tree.splits[kept], np.maximum(lengths[internal:], 0)
        return RestrictedSurvey(
            self.cloud, trusted_tree(tree.taxa, tree.rooted, splits, lengths[:internal][kept], pendants)
        )

    def votes(self, weights: Floats) -> tuple[Floats, Floats]:
        """For each internal edge, the pulls against it and for it, of the trees that bear on it."""
        return weighted_rows(weights, self.found.against), weighted_rows(weights, self.found.agreeing)

    @cached_property
    def seen(self) -> Flags:
        """Trees × edges: whether the edge's length counts in the distance to the tree."""
        return self.found.images >= 0

    @cached_property
    def own_image(self) -> Flags:
        """Trees × edges: whether the edge stands for an edge of the restriction."""
        flags: Flags = self.found.images == np.arange(len(self.lengths))
        return flags

    def merged(self, lengths: Floats) -> Floats:
        """Trees × edges: the length of each edge's image if the edges had these `lengths`, or 0 if it has none."""
        trees, edges = self.seen.shape
        cells = np.where(self.seen, self.found.images + edges * np.arange(trees)[:, None], trees * edges)
        totals = np.bincount(cells.ravel(), (self.seen * lengths).ravel(), trees * edges + 1)
        return np.asarray(totals[cells], np.float64)


def _scrambled(lengths: Floats) -> Bits:
    """Their bits, with the high half folded onto the low. Round numbers end in zeros, which a product would keep."""
    bits = np.ascontiguousarray(lengths).view(np.uint64)
    return bits ^ (bits >> np.uint64(32))


def _measure(forest: Forest, job: tuple[Forest, range, bool]) -> RestrictedGeodesics:
    own, rows, internal_only = job
    return compare(own, 0, forest, rows, internal_only, detailed=True)
