"""One node of a tree, and what trees that lack taxa say of the splits that would resolve it."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from treemeans.arrays import Flags, Floats, Ids, Ints, weighted_sum
from treemeans.kernels.restricted import votes
from treemeans.kernels.restricted.pieces import PartialPieces, cut, path_totals, sides_of, stand_ins
from treemeans.parallel import workers
from treemeans.spaces.restricted.cloud import RestrictedCloud
from treemeans.spaces.restricted.joining import neighbour_joining, path_averages
from treemeans.trees.sample import forest_of
from treemeans.trees.splits import unpack
from treemeans.trees.tree import Tree

# Up to this many branches, all 2ᵏ⁻¹ − k − 1 splits of a node are listed.
LISTED_BRANCHES = 12
# Trees × splits × branches in one chunk of work: about ten milliseconds' worth.
CHUNK = 3_000_000
# The kernel takes splits side by side, which pays only with this many.
FEWEST_SPLITS = 64


class Tally(NamedTuple):
    """For each of some splits, the figures of `treemeans.kernels.restricted.votes` as weighted sums over the trees."""

    against: Floats
    agreeing: Floats
    merging: Floats
    having: Floats
    bearing: Floats


class Junction:
    """A node with the `branch_of` each taxon. The last branch holds the root, or in an unrooted tree the first taxon.

    Here a split is a row of flags for the branches on one *side*. `edges` are those of the branches in the tree, the
    pendant ones numbered after the internal ones, with −1 for the root's own branch.
    """

    def __init__(self, cloud: RestrictedCloud, branch_of: Ids, edges: Ints) -> None:
        self.cloud, self.branch_of, self.edges, self.branches = cloud, branch_of, edges, len(edges)

    @property
    def name(self) -> bytes:
        """Equal for nodes with the same branches. Those are counted too, since a root's own branch has no taxon."""
        return np.append(self.branch_of, self.branches).tobytes()

    @cached_property
    def pieces(self) -> PartialPieces:
        """The trees, cut down to this node."""
        return cut(self.cloud.forest, self.branch_of, self.branches)

    def lacking(self, weights: Floats) -> float:
        """The share of the branches that the trees lack, on average by these weights."""
        return weighted_sum(weights, 1 - self.pieces.counts / self.branches) / float(weights.sum())

    def gradients(self, on_edges: Floats | None) -> Floats:
        """Trees × branches, from a survey's gradients. With none, no split merges with an edge to any effect."""
        if on_edges is None:
            return np.zeros(self.pieces.leaf_parents.shape)
        return np.ascontiguousarray(on_edges[:, self.edges] * (self.edges >= 0))

    def poll(self, sides: Flags, count: Callable[[Flags, Floats], Floats], on_edges: Floats | None = None) -> Floats:
        """A row for each split, from `count(sides, ballots)` for a few at a time. The ballots are `votes.ballots`."""
        pieces, gradients = self.pieces, self.gradients(on_edges)

        def work(span: range) -> Floats:
            some = sides[span.start : span.stop]
            return count(some, votes.ballots(pieces, gradients, some))

        spans = workers.ranges(len(sides) or 1, max(FEWEST_SPLITS, CHUNK // (gradients.size + 20 * len(gradients))))
        return np.concatenate(list(workers.each(work, spans, self.cloud.pool.threads)))

    def tally(self, sides: Flags, weights: Floats, on_edges: Floats | None = None) -> Tally:
        """What the trees say of these splits."""
        return Tally(*self.poll(sides, lambda _, ballots: np.einsum("i,fis->sf", weights, ballots), on_edges).T)

    def every_split(self) -> Flags:
        """All splits with two branches or more on each side, of a node that is small enough to list them."""
        numbers = np.arange(1 << self.branches - 1)
        return self._proper((numbers[:, None] >> np.arange(self.branches) & 1).astype(np.bool_))

    def candidates(self, weights: Floats, most: int) -> Flags:
        """Every split of a small node. Of a larger one, the likeliest: about `most` of the inputs' own, and others.

        An input's split says nothing of the branches that the input lacks. Each of those is put with the branch that is
        nearest to it in the other trees. Large splits are seldom completed alike, so neighbour joining adds its own.
        """
        if self.branches <= LISTED_BRANCHES:
            return self.every_split()
        pieces = self.pieces
        steps = self.apart(weights, np.ones(len(pieces.lengths)))
        homes, names = stand_ins(pieces, np.argsort(steps, axis=1, kind="stable").astype(np.int32))
        _, witnesses, kinds = np.unique(names, return_index=True, return_inverse=True)
        shares = np.repeat(weights, np.diff(pieces.indptr))
        # The longest in all, and the commonest: an edge may be held by its length, or by lack of rivals.
        tops = [np.argsort(-np.bincount(kinds, size), kind="stable") for size in (shares * pieces.lengths, shares)]
        chosen = np.union1d(*(top[: most // 2] for top in tops))
        joined = [neighbour_joining(matrix) for matrix in (steps, self.apart(weights, pieces.lengths))]
        return self._proper(np.concatenate([sides_of(pieces, homes, witnesses[chosen]), *joined]))

    def apart(self, weights: Floats, lengths: Floats) -> Floats:
        """The average path between each two branches, when the pieces' edges have these `lengths`."""
        return path_averages(path_totals(self.pieces, lengths, weights), self.pieces.leaf_parents >= 0, weights)

    def together(self, weights: Floats) -> Floats:
        """Branches × branches: how many trees have both, of those with any weight."""
        present = (self.pieces.leaf_parents[weights > 0] >= 0).astype(np.float64)
        return present.T @ present

    def _proper(self, sides: Flags) -> Flags:
        sizes = sides.sum(axis=1)
        return distinct(sides[(sizes >= 2) & (sizes <= self.branches - 2)])

    def taxa(self, sides: Flags) -> Flags:
        """Splits × taxa: each split as a `Tree` has it."""
        return (sides ^ sides[:, -1:])[:, self.branch_of]


def distinct(sides: Flags) -> Flags:
    """The different splits among `sides`, each as the side that lacks the last branch, in the order first met."""
    sides = sides ^ sides[:, -1:]
    first = {key.tobytes(): place for place, key in reversed(list(enumerate(np.packbits(sides, axis=1))))}
    return sides[sorted(first.values())]


def junctions(cloud: RestrictedCloud, tree: Tree) -> Iterator[tuple[int, Junction]]:
    """Each polytomy of `tree`, after the number of its node."""
    own, clades, internal = forest_of(tree), unpack(tree.splits, len(tree.taxa)), len(tree.lengths)
    above = np.concatenate([own.parents, own.leaf_parents[0]])
    for node in np.flatnonzero(np.bincount(above) >= 3).tolist():
        junction = junction_at(cloud, clades, np.flatnonzero(above == node), node if node < internal else -1)
        if junction.branches > 3:
            yield node, junction


def junction_at(cloud: RestrictedCloud, clades: Flags, children: Ints, upper: int) -> Junction:
    """The node of a tree with these `clades` that has the edges `children` below it, and `upper` or −1 above it."""
    internal, taxa = clades.shape
    if upper < 0 and not cloud.sample.rooted:
        children, upper = children[children != internal], internal
    # In the order of their first taxa, so that the same node of another tree has the same branches.
    members = [np.flatnonzero(clades[edge]) if edge < internal else np.array([edge - internal]) for edge in children]
    order, branch_of = np.argsort([branch[0] for branch in members]), np.full(taxa, len(children), np.int32)
    for branch, place in enumerate(order):
        branch_of[members[place]] = branch
    return Junction(cloud, branch_of, np.append(children[order], upper))
